"""Running the chains of NUTS."""

import itertools
import time
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.infer import NUTS
from numpyro.infer.util import ParamInfo

from .._fields import Scalar
from .._progress import progress_bar
from .._results import InputError
from .coordinates import Plain, Ridge
from .pilot import Pilot

STATS = {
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


def run_chains(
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
    with progress_bar(
        progress,
        total=len(starts) * (warmup + samples),
        desc="NUTS",
    ) as bar:
        for start, chain_key in zip(starts, jax.random.split(key, len(starts)), strict=True):
            # A zero first gradient costs one poor warm-up step, and saves compiling a second copy.
            first = ParamInfo(start, -_locate(coordinates, start)[2], jnp.zeros_like(start))
            state = jax.tree.map(_strongly_typed, kernel.init(chain_key, warmup, first))
            for iteration in range(warmup + samples):
                began, before = time.perf_counter(), int(failures[...])
                state = step(state)
                row = {name: np.asarray(getattr(state, field)) for name, field in STATS.items()}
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


def starting_points(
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
