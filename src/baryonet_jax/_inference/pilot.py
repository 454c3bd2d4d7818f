"""A first look at the posterior, by importance sampling from the prior.

It supplies the first proposal, the directions across a ridge, and a check that the chains have not
missed a region.
"""

import dataclasses

import jax
import numpy as np
from jaxtyping import Array, Float

from .._core.errors import InputError
from .._core.statuses import message
from .._scan.execution import Rows
from .likelihood import relative_error
from .posterior import Batches

NEAR = 1.5  # the misfit of a point that is near the observed value
_MOST_BATCHES = 8


class NothingToSample(InputError):
    """The run cannot start, and none of its work is worth keeping."""


@dataclasses.dataclass(frozen=True)
class Pilot:
    y: Rows
    records: np.ndarray
    width: float  # that of the likelihood, but at least 10%

    @classmethod
    def run(cls, solve: Batches, key: Array, least: int) -> "Pilot":
        """One batch, or more if few of its points are of use."""
        posterior = solve.posterior
        count = int(np.clip(max(2e4 / posterior.setup.cost, least), 256, 8192))
        width = max(float(relative_error(posterior.theory_error)), 0.1)
        ys, records = [], []
        for batch_key in jax.random.split(key, _MOST_BATCHES):
            ys.append(posterior.draw_from_prior(batch_key, count))
            records.append(solve(ys[-1]))
            pilot = cls(np.concatenate(ys), np.concatenate(records), width)
            if np.isnan(records[0]["ratio"]).all():
                first = dict(zip(posterior.names, records[0]["values"][0], strict=True))
                reason = message(posterior.setup.replace(first).evaluate().result)
                raise NothingToSample(
                    f"None of {count} draws from the priors has a solution. {reason}"
                )
            allowed = pilot.misfit[np.isfinite(pilot.log_weight)]
            out_of_reach = len(allowed) >= count / 4 and allowed.min() >= NEAR
            if out_of_reach or np.sum(allowed < NEAR) >= count / 32:
                break
        if not len(allowed):
            raise NothingToSample(
                f"Of {len(pilot.y)} draws from the priors, none that has a solution is allowed by "
                "`bounds` and `likelihoods`. Loosen them, or narrow the priors to where they hold."
            )
        return pilot

    @property
    def misfit(self) -> Float[np.ndarray, " point"]:
        """Of eta_B, in units of `width`. It is infinite where there is no solution."""
        misfit = np.abs(self.records["ratio"] - 1) / self.width
        return np.where(np.isnan(misfit), np.inf, misfit)

    @property
    def log_weight(self) -> Float[np.ndarray, " point"]:
        return self.records["log_terms"] - self.misfit**2 / 2
