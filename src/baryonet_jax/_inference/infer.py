"""NUTS over the parameters of a wall and its rates."""

import itertools
import json
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.distributions import Distribution
from numpyro.infer import NUTS
from numpyro.infer.util import ParamInfo
from tqdm.auto import tqdm

from .._asymmetry import ETA_OBS
from .._atomic import atomic, check_destination
from .._fields import Range, Scalar, as_float, check_choice, one_number
from .._networks.frameworks import Framework
from .._rates.rates import Rates
from .._results import InputError
from .._solve.model import Model, describe
from .._solve.validity import warn_about_validity
from .._solvers.problem import Solver
from .._version import __version__
from .._walls.base import Wall
from . import diagnostics
from .coordinates import Plain, Posterior, Ridge, check_priors
from .diagnostics import arviz
from .likelihood import relative_error
from .pilot import Pilot, choose_coordinates

FORMAT_VERSION = 1
_STATS = {
    "diverging": "diverging",
    "n_steps": "num_steps",
    "acceptance_rate": "accept_prob",
    "energy": "energy",
}


@eqx.filter_jit
def _locate(
    coordinates: Plain | Ridge, x: Float[Array, " parameter"]
) -> tuple[Array, Scalar, Scalar]:
    y, ratio, density = coordinates.to_y(x)
    return coordinates.posterior.values(y), ratio, density


def _run_chains(
    coordinates: Plain | Ridge,
    starts: list[Array],
    key: Array,
    warmup: int,
    samples: int,
    target_accept: float,
    progress: bool | None,
) -> dict[str, np.ndarray]:
    """The chains one after another, so that they share one compiled step."""
    failures = jax.new_ref(jnp.zeros((), dtype=int))

    @jax.custom_vjp
    def potential(x: Array) -> Scalar:
        return -coordinates.log_density(x)[0]

    def potential_and_gradient(x: Array) -> tuple[Scalar, Array]:
        (density, ratio), gradient = jax.value_and_grad(coordinates.log_density, has_aux=True)(x)
        failures[...] += jnp.isnan(ratio)
        return -density, -jnp.where(jnp.isfinite(density), gradient, 0.0)

    potential.defvjp(potential_and_gradient, lambda gradient, out: (out * gradient,))
    kernel = NUTS(
        potential_fn=potential, step_size=0.1, dense_mass=True, target_accept_prob=target_accept
    )
    step = jax.jit(lambda state: kernel.sample(state, (), {}))
    rows, seconds = [], 0.0
    with tqdm(
        total=len(starts) * (warmup + samples),
        desc="NUTS",
        disable=None if progress is None else not progress,
    ) as bar:
        for start, chain_key in zip(starts, jax.random.split(key, len(starts)), strict=True):
            # A zero first gradient costs one poor warm-up step, and saves compiling a second copy.
            first = ParamInfo(start, -_locate(coordinates, start)[2], jnp.zeros_like(start))
            state = jax.tree.map(_strongly_typed, kernel.init(chain_key, warmup, first))
            for iteration in range(warmup + samples):
                began, before = time.perf_counter(), int(failures[...])
                state = step(state)
                row = {name: np.asarray(getattr(state, field)) for name, field in _STATS.items()}
                seconds += (time.perf_counter() - began) * (iteration > 0)
                if iteration >= warmup:
                    values, ratio, _ = jax.device_get(_locate(coordinates, state.z))
                    rows.append(
                        row
                        | {
                            "values": values,
                            "ratio": ratio,
                            "no_solution": int(failures[...]) - before,
                        }
                    )
                bar.update()
    draws = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return {
        name: values.reshape(len(starts), samples, *values.shape[1:])
        for name, values in draws.items()
    } | {"seconds": np.array(seconds)}


def _strongly_typed(leaf: Any) -> Any:
    """A weakly typed first state would compile the step twice."""
    return jnp.asarray(leaf, dtype=jnp.result_type(leaf))


def _starts(
    coordinates: Plain | Ridge, pilot: Pilot, rng: np.random.Generator, chains: int
) -> list[Array]:
    candidates = (
        jnp.asarray(coordinates.from_y(pilot.y[i])) for i in pilot.resample(rng, 20 * chains)
    )
    starts = list(
        itertools.islice((x for x in candidates if np.isfinite(_locate(coordinates, x)[2])), chains)
    )
    if len(starts) < chains:
        raise InputError(
            "Too few points in the priors give the observed eta_B to start from. Widen them."
        )
    return starts


def _describe_prior(prior: Distribution) -> dict[str, Any]:
    parts = (
        (getattr(prior, "base_dist", prior), prior)
        if "Truncated" in type(prior).__name__
        else (prior,)
    )
    arguments = {key: getattr(part, key, None) for part in parts for key in part.arg_constraints}
    return {"name": "/".join(type(part).__name__ for part in parts)} | describe(arguments)


def infer(
    wall: Wall,
    framework: Framework | None = None,
    rates: Rates | None = None,
    *,
    priors: Mapping[str, Distribution],
    theory_error: float = 0.2,
    chains: int = 4,
    warmup: int = 500,
    samples: int = 1000,
    seed: int = 0,
    target_accept: float = 0.95,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    solver: Solver | None = None,
    progress: bool | None = None,
    verbose: bool = True,
) -> Any:
    """Sample the posterior of the parameters in `priors`, given the observed asymmetry.

    `theory_error` is the prediction's uncertainty as a fraction of eta_obs. Returns ArviZ
    `InferenceData`, saves it to `out` (.nc) if given, and prints its diagnostics if `verbose`.
    """
    model = Model(wall, framework, rates, solver)
    check_priors(model, priors)
    one_number("theory_error (a fraction, so 0.2 for 20%)", theory_error, Range(0.0, 5.0))
    one_number("target_accept", target_accept, Range(0.5, 0.9999))
    for name, value, least in (
        ("chains", chains, 1),
        ("warmup", warmup, 1),
        ("samples", samples, 4),
        ("seed", seed, 0),
    ):
        check_choice(name, value, range(least, 2**31))
    if out is not None:
        check_destination(Path(out), (".nc",), overwrite)

    posterior = Posterior(model, tuple(priors.values()), tuple(priors), as_float(theory_error))
    rng, keys = np.random.default_rng(seed), jax.random.split(jax.random.key(seed))
    pilot = Pilot.run(posterior, keys[0])
    coordinates, note = choose_coordinates(posterior, pilot, rng)
    draws = _run_chains(
        coordinates,
        _starts(coordinates, pilot, rng, chains),
        keys[1],
        warmup,
        samples,
        target_accept,
        progress,
    )

    values = dict(zip(priors, np.moveaxis(draws["values"], -1, 0), strict=True))
    data = arviz.from_dict(
        posterior=values | {"eta_B": draws["ratio"] * ETA_OBS},
        sample_stats={name: draws[name] for name in (*_STATS, "no_solution")},
    )
    described = {name: _describe_prior(prior) for name, prior in priors.items()}
    run = {
        "priors": described,
        "chains": chains,
        "warmup": warmup,
        "samples": samples,
        "seed": seed,
        "target_accept": target_accept,
    }
    attrs = {
        "format_version": FORMAT_VERSION,
        "baryonet_jax_version": __version__,
        "settings": json.dumps(model.settings() | {"infer": describe(run)}),
        "theory_error": float(theory_error),
        "coordinates": type(coordinates).__name__.lower(),
        "divergences": int(draws["diverging"].sum()),
        "unexplained_divergences": int((draws["diverging"] & (draws["no_solution"] == 0)).sum()),
        "no_solution": int(draws["no_solution"].sum()),
        "no_solution_prior_share": float(np.isnan(pilot.ratio).mean()),
        "missed_share": diagnostics.missed_share(
            draws["values"].reshape(-1, len(priors)),
            np.asarray(jax.vmap(posterior.values)(jnp.asarray(pilot.y))),
            pilot.weight,
        ),
        "sampling_seconds": float(draws["seconds"]),
    }
    table = diagnostics.summarise(data)
    lines = diagnostics.advice(
        table, attrs, chains, draws["ratio"].mean(), float(relative_error(theory_error))
    )
    data.posterior.attrs |= attrs | {"advice": "\n".join(filter(None, [note, *lines]))}
    typical = model.replace({name: np.median(drawn) for name, drawn in values.items()})
    warn_about_validity(typical.wall, typical.framework)
    if verbose:
        print(diagnostics.report(table, data.posterior.attrs))
    if out is not None:
        with atomic(Path(out), overwrite) as temporary:
            data.to_netcdf(str(temporary))
    return data
