"""A posterior over the parameters of a wall and its rates, from the pilot to the diagnostics."""

import dataclasses
import json
import time
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from numpyro.distributions import Distribution
from scipy.special import softmax

from .._fields import Range, check_choice, one_number
from .._networks.asymmetry import ETA_OBS
from .._progress import progress_bar
from .._scan.execution import flag_bits
from .._solve.flags import spell
from .._solve.model import Model, describe
from .._solve.validity import count_flags
from . import diagnostics
from .arviz_versions import from_groups
from .branches import choose_coordinates
from .chains import run_jumps
from .coordinates import Plain, Ridge
from .likelihood import relative_error
from .nuts import has_gradient, run_nuts
from .pilot import NothingToSample, Pilot
from .posterior import Batches, Posterior
from .priors import checked_priors, describe_distribution, rate_priors
from .terms import Terms
from .warmup import MOST_TRIES, ROUNDS, warm_up

_STUCK = 0.5  # if the most tries would move a smaller share of the draws than this, NUTS joins in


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
        check_choice("sampler", self.sampler, ("auto", "jumps", "nuts"))
        one_number("target_accept", self.target_accept, Range(0.5, 0.9999))
        for name, least in (("chains", 1), ("warmup", 1), ("samples", 4), ("seed", 0)):
            check_choice(name, getattr(self, name), range(least, 2**31))


def checked_posterior(
    model: Model,
    priors: Mapping[str, Distribution],
    theory_error: float,
    marginalise_rates: bool = False,
    **terms: Any,
) -> Posterior:
    priors = checked_priors(model, priors)
    check_choice("marginalise_rates", marginalise_rates, (False, True))
    priors = priors | (rate_priors(model, priors) if marginalise_rates else {})
    error = one_number("theory_error (a fraction, so 0.2 for 20%)", theory_error, Range(0.0, 5.0))
    extra = Terms.checked(model, list(priors), **terms)
    return Posterior(model, tuple(priors.values()), tuple(priors), error, extra)


def settings_of(posterior: Posterior, sampling: Sampling) -> dict[str, Any]:
    """Everything that the draws depend on, laid out like a run file."""
    priors = dict(zip(posterior.names, map(describe_distribution, posterior.priors), strict=True))
    run = {"priors": priors, "theory_error": posterior.theory_error} | dataclasses.asdict(sampling)
    return posterior.model.settings() | {"infer": describe(run) | posterior.terms.settings()}


def _run_chains(
    coordinates: Plain | Ridge,
    pilot: Pilot,
    sampling: Sampling,
    rng: np.random.Generator,
    progress: bool | None,
) -> tuple[dict[str, np.ndarray], str]:
    """The draws, and the sampler's name."""
    chains, warmup, samples, _, target_accept, sampler = dataclasses.astuple(sampling)
    size = max(chains * warmup // 2, 200)
    with progress_bar(progress, total=ROUNDS, desc="warm-up") as bar:
        proposal, starts, moving = warm_up(coordinates, pilot, size, chains, rng, bar)
    stuck = moving[-1] < _STUCK and isinstance(coordinates, Plain)
    if sampler == "auto" and stuck and has_gradient(coordinates.solve.posterior):
        sampler = "nuts"
    if sampler == "nuts":
        with progress_bar(progress, total=warmup + samples, desc="NUTS") as bar:
            return run_nuts(proposal, starts, warmup, samples, target_accept, rng, bar), "nuts"
    tries = min(1 + int(np.sum(moving < target_accept)), MOST_TRIES)
    with progress_bar(progress, desc="proposals") as bar:
        return run_jumps(proposal, starts, samples, tries, rng, bar), "jumps"


def _as_arviz(solve: Batches, records: np.ndarray, stats: dict[str, np.ndarray]) -> Any:
    posterior, terms = solve.posterior, solve.posterior.terms

    def named(field: str, names: Any) -> dict[str, np.ndarray]:
        return dict(zip(names, np.moveaxis(records[field], -1, 0).copy(), strict=True))

    bits = records["flags"].astype(int)
    if solve.journal.from_another_release:  # whose flags may be others
        values = records["values"].reshape(bits.size, -1)
        bits = flag_bits(posterior.model, posterior.names, values).reshape(bits.shape)
    return from_groups(
        posterior=named("values", posterior.names)
        | named("derived", dict(terms.derived))
        | {"eta_B": records["ratio"] * ETA_OBS},
        sample_stats=stats | {"lp": records["lp"].copy(), "flags": spell(bits)},
        log_likelihood=named("log_likelihoods", ["eta_B", *dict(terms.likelihoods)]),
    )


def sample_posterior(solve: Batches, sampling: Sampling, progress: bool | None) -> Any:
    """The draws as ArviZ data, with the settings and diagnostics in the posterior's attributes."""
    posterior, start = solve.posterior, time.perf_counter()
    only_plain = sampling.sampler == "nuts"
    if only_plain and not has_gradient(posterior):
        raise NothingToSample('JAX cannot differentiate this posterior. Use sampler="jumps".')
    pilot = Pilot.run(solve, jax.random.key(sampling.seed), 2 * sampling.chains * sampling.warmup)
    rng = np.random.default_rng(sampling.seed)
    coordinates, note = (Plain(solve), "") if only_plain else choose_coordinates(solve, pilot, rng)
    stats, sampler = _run_chains(coordinates, pilot, sampling, rng, progress)
    seconds = time.perf_counter() - start - solve.compile_seconds

    records = stats.pop("record")
    data = _as_arviz(solve, records, stats)
    attrs = {
        "settings": json.dumps(settings_of(posterior, sampling)),
        "theory_error": float(posterior.theory_error),
        "coordinates": type(coordinates).__name__.lower(),
        "sampler": sampler,
        "divergences": int(stats["diverging"].sum()),
        "unexplained_divergences": int((stats["diverging"] & (stats["no_solution"] == 0)).sum()),
        "no_solution": int(stats["no_solution"].sum()),
        "no_solution_prior_share": float(np.isnan(pilot.records["ratio"]).mean()),
        "flag_counts": json.dumps(count_flags(data.sample_stats["flags"].values)),
        "missed_share": diagnostics.missed_share(
            records["values"].reshape(records.size, -1),
            pilot.records["values"],
            softmax(pilot.log_weight),
        ),
        "solves": solve.points,
        "sampling_seconds": seconds,
    }
    table, width = diagnostics.summarise(data), float(relative_error(posterior.theory_error))
    lines = diagnostics.advice(table, attrs, sampling.chains, records["ratio"].mean(), width)
    data.posterior.attrs.update(attrs, advice="\n".join(filter(None, [note, *lines])))
    return data
