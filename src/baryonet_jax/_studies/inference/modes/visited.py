"""Where the chains have been, and whether they gave each mode its weight."""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq
from scipy.special import expit

from ...scan.execution import Rows
from ..arviz_versions import arviz
from ..coordinates import Column, on_one_branch
from ..mixture import Mixture
from .landscape import Landscape
from .mode import Mode

_SURE = 3.5  # standard errors, so that a sound run is all but never doubted
_LEAST_SHARE = 0.002  # of the posterior: a smaller shortfall is let pass
_SLOW = 0.1  # effective draws for each draw, below which the jumps into a mode are too rare


class Shortfall(NamedTuple):
    mode: Mode
    missing: float  # the weight that the draws lack, over that of all they visited; or zero
    slow: bool  # whether the chains seldom enter or leave it


def _bridge(of_draws: Column, of_fresh: Column) -> tuple[float, float]:
    """The log evidence and its error, by bridge sampling (Meng and Wong, 1996).

    The arguments are ln w, the log of the posterior over a proposal, at the n draws and at m fresh
    points from that proposal. The evidence Z, which is the posterior's integral, solves

        sum over all n + m points of n w/(n w + m Z) = n

    Unlike the mean of w, this is not thrown by one point in a mode that the draws lack.
    """
    logs = np.concatenate([of_draws, of_fresh]) + np.log(len(of_draws) / len(of_fresh))
    finite = logs[np.isfinite(logs)]
    if len(finite) == len(of_draws):
        return float(np.median(of_draws)), np.inf
    ends = finite.min() - 50, finite.max() + 50
    evidence = brentq(lambda log: expit(logs - log).sum() - len(of_draws), *ends, maxiter=2000)
    overlap = np.sum(expit(logs - evidence) * expit(evidence - logs))
    return evidence, max(overlap, 1e-300) ** -0.5


@dataclasses.dataclass(frozen=True)
class Visited:
    """The draws in a landscape's coordinates, their density, and the posterior's integral there."""

    draws: Float[np.ndarray, "chain draw parameter"]
    records: np.ndarray  # of `points`
    density: Mixture
    log_evidence: float
    error: float  # of `log_evidence`

    @classmethod
    def of(
        cls, landscape: Landscape, records: np.ndarray, count: int, rng: np.random.Generator
    ) -> "Visited":
        """The density is fitted to the first half of each chain, and judged on the second."""
        draws = landscape.from_values(records["values"].reshape(records.size, -1))
        draws = draws.reshape(*records.shape, -1)
        half, size = records.shape[1] // 2, draws.shape[2]
        first, repeats = np.unique(draws[:, :half].reshape(-1, size), axis=0, return_counts=True)
        points, weight = on_one_branch(first), repeats / repeats.sum()
        envelope = Mixture.envelope(points, weight, first.var(axis=0) + 1e-12)
        density = Mixture.fit(points, weight, envelope, rng)
        second, fresh = on_one_branch(draws[:, half:].reshape(-1, size)), density.sample(rng, count)
        evidence = _bridge(
            records["log_density"][:, half:].ravel() - density.log_density(second),
            landscape.records(fresh.x)["log_density"] - density.log_density(fresh),
        )
        return cls(draws, records.ravel(), density, *evidence)

    @property
    def points(self) -> Rows:
        return self.draws.reshape(-1, self.draws.shape[2])

    def surprise(self, u: Rows, heights: Column) -> Column:
        """The log of the posterior over the density of the draws."""
        return heights - self.log_evidence - self.density.log_density(on_one_branch(u))

    def _shortfall(self, mode: Mode, others: list[Mode]) -> Shortfall:
        """Compare the share of the draws that a mode is due with the share seen, within errors."""
        inside = mode.holds(self.points)
        for other in others:
            inside &= ~other.holds(self.points)
        share, effective = inside.mean(), float(inside.size)
        if 0 < share < 1:
            series = 1.0 * inside.reshape(self.draws.shape[:2])
            effective = float(np.fmin(arviz.ess(series, method="mean"), effective))
        log_mass, error = mode.mass(others)
        log_due = min(log_mass - self.log_evidence, 100.0)  # past which it is all that counts
        least_due = np.exp(log_due - _SURE * min(np.hypot(error, self.error), 1.0))
        most_seen = share + _SURE * np.sqrt((share * (1 - share) + _SURE / effective) / effective)
        missing = np.exp(log_due) - share if least_due > most_seen + _LEAST_SHARE else 0.0
        return Shortfall(mode, missing, effective < _SLOW * inside.size)

    def shortfalls(self, modes: list[Mode]) -> list[Shortfall]:
        """One for each mode. Where regions overlap, the smaller one has the part in common."""
        modes = sorted(modes, key=lambda mode: np.log(np.diag(mode.region.factor)).sum())
        return [self._shortfall(mode, modes[:index]) for index, mode in enumerate(modes)]
