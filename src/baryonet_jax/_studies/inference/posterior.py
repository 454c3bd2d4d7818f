"""The posterior at one point, and at batches of them on every core."""

import concurrent.futures
import functools
import time
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.distributions import Distribution

from ..._core.fields import Scalar, is_concrete
from ..._core.progress import add_note
from ..._core.statuses import RESULTS
from ..._jax.compile import compiled
from ..._jax.devices import on_cpu, threads
from ..._jax.memory import Memory
from ..._solve.setup import Setup
from ..._transport.networks.asymmetry import ETA_OBS
from ..._waves.waves import COLUMNS, columns_of
from ..scan.execution import Rows, default_chunk, in_calls, transition_names
from . import priors
from .likelihood import log_likelihood
from .quantities import wave_names
from .terms import ASYMMETRIES, Terms

_Point = Float[Array, " parameter"]
_BLOCK_WORK = 4096  # in units of `Setup.cost`: what an interruption can lose
_FEWEST_CALLS = 16  # in a block, whose calls are shared among the threads
_SMALLER_CALLS = 12  # than a scan's, on a CPU, since a search for roots ends in small batches


class Posterior(eqx.Module):
    """The posterior over unconstrained parameters y."""

    setup: Setup
    priors: tuple[Distribution, ...]
    names: tuple[str, ...] = eqx.field(static=True)
    theory_error: Scalar
    terms: Terms = Terms()

    def draw_from_prior(self, key: Array, count: int) -> Rows:
        keys = jax.random.split(key, len(self.priors))
        pairs = zip(self.priors, keys, strict=True)
        return np.column_stack([priors.draw(prior, k, count) for prior, k in pairs])

    @property
    def record(self) -> np.dtype:
        """The structured type that holds what `at` returns, in the order of a stored row."""
        scalars = ("ratio", "flags", "log_density", "lp", "log_terms")
        sizes = {
            "values": len(self.names),
            "derived": len(self.terms.derived),
            "log_likelihoods": 1 + len(self.terms.likelihoods),
        }
        vectors = [(name, float, (size,)) for name, size in sizes.items()]
        # Batches before version 3 lack these.
        last = [("error", float), ("not_converged", float), ("waves", float, (len(self.waves),))]
        return np.dtype([(name, float) for name in scalars] + vectors + last)

    @property
    def waves(self) -> tuple[str, ...]:
        return COLUMNS if self.setup.model else ()

    def at(self, y: _Point) -> dict[str, Array]:
        """All that is recorded of a point. `ratio` is eta_B/eta_obs, or NaN if there is none.

        `log_density` is a density in y, and `lp` in the parameters. `log_terms` is the part of
        either that comes from the user's bounds and likelihood terms.
        """
        values, log_priors = zip(*map(priors.constrain, self.priors, y), strict=True)
        named = dict(zip(self.names, values, strict=True))
        setup = self.setup.replace(named)
        estimate = setup.evaluate()
        known = dict(zip(transition_names(setup), estimate.scan_columns, strict=True))
        waves = columns_of(estimate.bubbles) if self.waves else np.zeros(0)
        of_waves = (np if is_concrete(waves) else jnp).asarray(waves)
        known |= {name: of_waves[COLUMNS.index(name)] for name in wave_names(setup)}
        known |= named | {name: getattr(estimate, name) for name in ASYMMETRIES}
        derived, logs, inside = self.terms.evaluate(setup, known)
        log_terms = jnp.where(inside, sum(logs), -jnp.inf)
        own = log_likelihood(estimate.eta_B, theory_error=self.theory_error)
        log_density = sum(log_priors) + own + log_terms
        lp = sum(p.log_prob(x) for p, x in zip(self.priors, values, strict=True)) + own + log_terms
        return {
            "ratio": estimate.eta_B / ETA_OBS,
            "flags": estimate.flags.packed_bits,
            "log_density": jnp.where(jnp.isfinite(log_density), log_density, -jnp.inf),
            "lp": lp,
            "log_terms": log_terms,
            "values": jnp.array(values),
            "derived": jnp.array(derived),
            "log_likelihoods": jnp.array([own, *logs]),
            "error": estimate.eta_B_error,
            "not_converged": estimate.result == RESULTS.not_converged,
            "waves": of_waves,
        }


@compiled
def _batch(
    posterior: Posterior, y: Float[Array, "point parameter"]
) -> Float[Array, "point column"]:
    records = jax.vmap(posterior.at)(y)
    return jnp.column_stack([records[name] for name in posterior.record.names or ()])


def _one_by_one(posterior: Posterior, y: Rows) -> Rows:
    names, records = posterior.record.names or (), map(posterior.at, y)
    return np.array([np.hstack([record[name] for name in names]) for record in records])


class Journal:
    """Every costly step of a run passes through here, so that a subclass can store and replay it.

    All else follows from the seed and from the results of these steps.
    """

    def __call__(self, step: Callable[[Rows], Rows], rows: Rows, rowwise: bool = True) -> Rows:
        """`step(rows)`. If `rowwise`, it can be given any of the rows alone."""
        return step(rows)


def default_sizes(setup: Setup, draws: int) -> dict[str, int]:
    """The points in a call and in a stored block, for a posterior of so many draws in all."""
    chunk = max(1, default_chunk(setup, False, draws) // (_SMALLER_CALLS if on_cpu() else 1))
    return {
        "chunk": chunk,
        "block": chunk * max(_FEWEST_CALLS, int(_BLOCK_WORK / setup.cost / chunk)),
    }


class Batches:
    """Turns points y into records, with one compiled program and one thread per core."""

    def __init__(self, posterior: Posterior, sizes: dict[str, int], journal: Journal) -> None:
        self.posterior, self.journal, self._sizes = posterior, journal, sizes
        self.points = self._solved = 0  # all that were asked for, and those not replayed
        self.compile_seconds, self._memory = 0.0, Memory()

    def _solve(self, y: Rows) -> Rows:
        chunk = self._sizes["chunk"]
        solve = functools.partial(in_calls, functools.partial(_batch, self.posterior), size=chunk)
        if self.posterior.setup.varying(self.posterior.names).gains_nothing_from_batches():
            solve = functools.partial(self._memory.during, _one_by_one, self.posterior)
        if not self.compile_seconds:  # once, before the threads start
            start = time.perf_counter()
            solve(y[:1])
            self.compile_seconds = time.perf_counter() - start
        with concurrent.futures.ThreadPoolExecutor(threads(self.posterior.setup.workspace)) as pool:
            parts = []
            for part in pool.map(solve, np.split(y, range(chunk, len(y), chunk))):
                parts.append(part)
                self._solved += len(part)
                add_note(f"{self._solved:,} solves")
            return np.concatenate(parts)

    def __call__(self, y: Rows) -> np.ndarray:
        record, block = self.posterior.record, self._sizes["block"]
        rows = np.empty((len(y), record.itemsize // 8))
        for start in range(0, len(y), block):
            rows[start : start + block] = self.journal(self._solve, y[start : start + block])
        self.points += len(y)
        return rows.view(record)[:, 0]
