"""The values that a search for one parameter tries, in order."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.errors import InputError
from .._core.fields import Bounds
from .._potentials.base import Potential
from .._solve.setup import Setup

_STEPS = np.expm1(np.linspace(0, 4, 17)) / np.expm1(4)
LOWEST_CUTOFF, _HIGHEST_CUTOFF = 20.0, 1e8  # GeV


class March(NamedTuple):
    """The points in order of their distance from the first, and the point before each."""

    points: Float[Array, " k"]
    inner: Float[Array, " k"]


def is_cutoff(setup: Setup, parameter: str) -> bool:
    """Whether the phase falls as the parameter grows. The march is then in its inverse."""
    name = setup.short_names()[parameter].removeprefix("model.")
    return isinstance(setup.wall, Potential) and name in setup.wall.cutoffs


def check_cutoff_bounds(parameter: str, bounds: Bounds) -> None:
    if bounds[0] * bounds[1] <= 0:
        raise InputError(
            f"The bounds of {parameter} must have one sign, as (100, 1e4). "
            "Without bounds, both signs are searched."
        )


def _outwards(origin: Any, ends: list[Any], steps: np.ndarray = _STEPS) -> March:
    sides = [origin + (end - origin) * steps for end in ends]
    outer, inner = (jnp.concatenate([side[part] for side in sides]) for part in np.s_[1:, :-1])
    order = jnp.argsort(jnp.abs(inner - origin), stable=True)
    return March(jnp.append(origin, outer[order]), jnp.append(origin, inner[order]))


def march(setup: Setup, parameter: str, bounds: Bounds | None) -> March:
    allowed, given = setup.parameter(parameter).allowed, setup.value(parameter)
    if is_cutoff(setup, parameter):
        if bounds is not None:
            near, far = sorted((1 / bound for bound in bounds), key=abs)
            return _outwards(near, [far])
        ends = [1 / LOWEST_CUTOFF, -1 / LOWEST_CUTOFF]
        return _outwards(1 / _HIGHEST_CUTOFF, ends if allowed.low < 0 else ends[:1])
    coupling = setup.short_names()[parameter].startswith("model.") and allowed.high == math.inf
    if bounds is None and coupling and isinstance(setup.wall, Potential):
        # A transition needs a narrow range of most couplings, so start from the model's own.
        own = jax.lax.stop_gradient(jnp.where(jnp.isfinite(given), given, 0.0))
        span = 10 * jnp.where(own == 0, 1.0, jnp.abs(own))
        limits = [own + span, jnp.maximum(own - span, allowed.closed[0])]
        return _outwards(own, limits, np.expm1(np.linspace(0, 6, 33)) / np.expm1(6))
    if bounds is None and allowed.low >= 0:
        centre = jax.lax.stop_gradient(jnp.where(given > 0, given, 0.1))
        points = jnp.clip(centre * np.geomspace(1e-2, 1e2, 33), *allowed.closed)
        return March(points, jnp.append(points[0], points[:-1]))
    reach = math.pi if parameter.endswith("delta_theta") else 10.0
    low, high = bounds or (max(allowed.low, -reach), min(allowed.high, reach))
    origin = np.clip(0.0, low, high)
    return _outwards(origin, [end for end in (high, low) if end != origin])
