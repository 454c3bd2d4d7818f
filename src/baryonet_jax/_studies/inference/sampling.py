"""The steps of one run, from the pilot to the diagnostics."""

import dataclasses
import json
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from numpyro.distributions import Distribution
from scipy.special import softmax

from ..._core.fields import Range, check_choice, one_number
from ..._core.progress import Wait
from ..._solve.flags import spell
from ..._solve.setup import Setup, describe
from ..._solve.validity import count_flags
from ..._transport.networks.asymmetry import ETA_OBS
from ..._waves.flags import MESSAGES as WAVE_FLAGS
from . import diagnostics, screened
from .arviz_versions import from_groups
from .branches import choose_coordinates
from .chains import run_jumps
from .coordinates import Plain, Ridge
from .likelihood import relative_error
from .modes.landscape import Landscape
from .modes.search import Search
from .modes.territories import warm_up_with
from .modes.visited import Shortfall
from .nuts import has_gradient, run_nuts
from .pilot import NothingToSample, Pilot, batch_size
from .posterior import Batches, Posterior
from .priors import checked_priors, describe_distribution, rate_priors
from .terms import Terms
from .warmup import MOST_TRIES, ROUNDS, Warm, WarmUp

_STUCK = 0.5  # if the most tries would move a smaller share of the draws than this, NUTS joins in
_MOST_REPEATS = 2  # of the warm-up and the chains, for modes that the draws lack
_SMALLEST_ROUND = 200  # points in a round of the warm-up, however small `warmup` is


@dataclasses.dataclass(frozen=True)
class Sampling:
    """How the chains are run."""

    chains: int
    warmup: int
    samples: int
    seed: int
    target_accept: float
    sampler: str

    def __post_init__(self) -> None:
        check_choice("sampler", self.sampler, ("auto", "jumps", "nuts", "screened"))
        one_number("target_accept", self.target_accept, Range(0.5, 0.9999))
        for name, least in (("chains", 1), ("warmup", 1), ("samples", 4), ("seed", 0)):
            check_choice(name, getattr(self, name), range(least, 2**31))


def checked_posterior(
    setup: Setup,
    priors: Mapping[str, Distribution],
    theory_error: float,
    marginalise_rates: bool = False,
    **terms: Any,
) -> Posterior:
    priors = checked_priors(setup, priors)
    check_choice("marginalise_rates", marginalise_rates, (False, True))
    priors = priors | (rate_priors(setup, priors) if marginalise_rates else {})
    error = one_number("theory_error (a fraction, so 0.2 for 20%)", theory_error, Range(0.0, 5.0))
    extra = Terms.checked(setup, list(priors), **terms)
    return Posterior(setup, tuple(priors.values()), tuple(priors), error, extra)


def settings_of(posterior: Posterior, sampling: Sampling) -> dict[str, Any]:
    """Everything that the draws depend on, laid out like a run file."""
    priors = dict(zip(posterior.names, map(describe_distribution, posterior.priors), strict=True))
    run = {"priors": priors, "theory_error": posterior.theory_error} | dataclasses.asdict(sampling)
    return posterior.setup.settings(posterior.names) | {
        "infer": describe(run) | posterior.terms.settings()
    }


class _Run(NamedTuple):
    stats: dict[str, np.ndarray]  # with the `record` of each draw
    sampler: str


def _run_chains(warm: Warm, sampling: Sampling, rng: np.random.Generator) -> _Run:
    """Make the draws by jumps, or with NUTS if it was asked for or the jumps would stick."""
    _, warmup, samples, _, target_accept, sampler = dataclasses.astuple(sampling)
    proposal, starts, moving = warm
    is_screened = isinstance(proposal, screened.Screen)
    stuck = not is_screened and moving[-1] < _STUCK and isinstance(proposal.coordinates, Plain)
    if sampler == "auto" and stuck and has_gradient(proposal.coordinates.solve.posterior):
        sampler = "nuts"
    if sampler == "nuts":
        with Wait("NUTS", warmup + samples) as bar:
            stats = run_nuts(proposal, starts, warmup, samples, target_accept, rng, bar)
        return _Run(stats, "nuts")
    tries = min(1 + int(np.sum(moving < target_accept)), MOST_TRIES)
    with Wait("chains") as bar:
        return _Run(
            run_jumps(proposal, starts, samples, tries, rng, bar),
            "screened" if is_screened else "jumps",
        )


def _run_until_whole(
    coordinates: Plain | Ridge, pilot: Pilot, sampling: Sampling, rng: np.random.Generator
) -> tuple[_Run, Search, list[Shortfall]]:
    """Run the chains, search for modes that they lack, and if there are any start again with them.

    The search comes last so that it tests the draws themselves. The solves before it are then also
    those of an unfinished posterior that was stored with no search, which can therefore resume.
    """
    size = max(sampling.chains * sampling.warmup // 2, _SMALLEST_ROUND)
    with Wait("warm-up", ROUNDS) as bar:
        warm_up, from_pilot = WarmUp.from_pilot(coordinates, pilot, size, sampling.chains, rng)
        first = warm_up.run(from_pilot, warm_up.fit, bar)
    run = _run_chains(first, sampling, rng)
    search = Search(Landscape.of(coordinates.solve, pilot), coordinates.solve.points, rng)
    for repeats in range(_MOST_REPEATS + 1):
        with Wait("search for modes"):
            shortfalls = search.check(run.stats["record"])
        # Slow jumps between modes are worth one more try. Those beside NUTS are always slow.
        hurry = not repeats and run.sampler == "jumps" and len(shortfalls) > 1
        lacking = any(each.missing or (hurry and each.slow) for each in shortfalls)
        if not lacking or repeats == _MOST_REPEATS:
            break
        with Wait("warm-up with new modes", ROUNDS) as bar:
            warm = warm_up_with(search.modes, search.landscape, warm_up, first.proposal, bar)
        run = _run_chains(warm, sampling, rng)
    return run, search, shortfalls


class _Sampled(NamedTuple):
    run: _Run
    pilot: Pilot
    coordinates: str = "plain"
    notes: tuple[str, str] = "", ""  # on the coordinates, and on modes
    missing: float = 0.0  # the weight of modes that the draws lack, over that of the draws


def _by_mixture(solve: Batches, sampling: Sampling, key: Any, rng: np.random.Generator) -> _Sampled:
    only_plain = sampling.sampler == "nuts"
    with Wait("pilot"):
        if only_plain and not has_gradient(solve.posterior):
            raise NothingToSample('JAX cannot differentiate this posterior. Use sampler="jumps".')
        pilot = Pilot.run(solve, key, batch_size(solve, 2 * sampling.chains * sampling.warmup))
        coordinates, note = (
            (Plain(solve), "") if only_plain else choose_coordinates(solve, pilot, rng)
        )
    run, search, shortfalls = _run_until_whole(coordinates, pilot, sampling, rng)
    modes = diagnostics.about_modes(shortfalls, search.unweighed, solve.posterior.names)
    missing = float(sum(shortfall.missing for shortfall in shortfalls))
    return _Sampled(run, pilot, type(coordinates).__name__.lower(), (note, modes), missing)


def _by_screen(solve: Batches, sampling: Sampling, key: Any, rng: np.random.Generator) -> _Sampled:
    with Wait("pilot"):
        pilot = Pilot.run(solve, key, screened.PILOT_POINTS * len(solve.posterior.names))
    with Wait("warm-up", screened.MOST_ROUNDS) as bar:
        warm = screened.warm_up(solve, pilot, sampling.chains, rng, bar)
    return _Sampled(_run_chains(warm, sampling, rng), pilot)


def _as_arviz(posterior: Posterior, records: np.ndarray, stats: dict[str, np.ndarray]) -> Any:
    terms = posterior.terms

    def named(field: str, names: Any) -> dict[str, np.ndarray]:
        return dict(zip(names, np.moveaxis(records[field], -1, 0).copy(), strict=True))

    waves = named("waves", posterior.waves)
    if waves:
        waves["wave_flags"] = spell(waves["wave_flags"], WAVE_FLAGS)
    return from_groups(
        posterior=named("values", posterior.names)
        | named("derived", dict(terms.derived))
        | {"eta_B": records["ratio"] * ETA_OBS},
        sample_stats=stats
        | {"lp": records["lp"].copy(), "flags": spell(records["flags"])}
        | {"eta_B_error": records["error"].copy()}
        | waves,
        log_likelihood=named("log_likelihoods", ["eta_B", *dict(terms.likelihoods)]),
    )


def sample_posterior(solve: Batches, sampling: Sampling) -> Any:
    """The draws as ArviZ data, with the settings and diagnostics in the posterior's attributes."""
    posterior, start = solve.posterior, time.perf_counter()
    rng, key = np.random.default_rng(sampling.seed), jax.random.key(sampling.seed)
    chosen = sampling.sampler
    screens = chosen == "screened" or (chosen == "auto" and screened.suits(posterior))
    sampled = (_by_screen if screens else _by_mixture)(solve, sampling, key, rng)
    (stats, sampler), pilot, coordinates, (note, modes), missing = sampled
    seconds = time.perf_counter() - start - solve.compile_seconds

    records = stats.pop("record")
    data = _as_arviz(posterior, records, stats)
    drawn, weight = records["values"].reshape(records.size, -1), softmax(pilot.log_weight)
    beyond_draws = diagnostics.missed_share(drawn, pilot.records["values"], weight)
    attrs = {
        "settings": json.dumps(settings_of(posterior, sampling)),
        "theory_error": float(posterior.theory_error),
        "coordinates": coordinates,
        "sampler": sampler,
        "divergences": int(stats["diverging"].sum()),
        "unexplained_divergences": int((stats["diverging"] & (stats["no_solution"] == 0)).sum()),
        "no_solution": int(stats["no_solution"].sum()),
        "no_solution_prior_share": float(np.isnan(pilot.records["ratio"]).mean()),
        "not_converged_prior_share": float(pilot.records["not_converged"].mean()),
        "flag_counts": json.dumps(count_flags(data.sample_stats["flags"].values)),
        "missed_share": max(beyond_draws, missing / (1 + missing)),
        "solves": solve.points,
        "sampling_seconds": seconds,
    }
    table, width = diagnostics.summarise(data), float(relative_error(posterior.theory_error))
    lines = diagnostics.advice(table, attrs, sampling.chains, records["ratio"].mean(), width)
    data.posterior.attrs.update(attrs, advice="\n".join(filter(None, [note, *lines, modes])))
    return data
