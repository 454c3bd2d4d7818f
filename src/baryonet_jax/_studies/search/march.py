"""The march: the values that a search for one parameter steps through, in order."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.errors import InputError
from ..._core.fields import Bounds
from ..._solve.setup import Setup

# Shares of the way to a bound. The steps grow, since the root that is sought is the nearest one.
_STEPS = np.expm1(np.linspace(0, 4, 17)) / np.expm1(4)
_FINE_STEPS = np.expm1(np.linspace(0, 6, 33)) / np.expm1(6)  # for a model's couplings
_FACTORS = np.geomspace(1e-2, 1e2, 33)  # times the present value, for a positive parameter
_IF_UNSET = 0.1  # stands in for that value if it is zero or unknown
_REACH = 10.0  # the default bound of a signed parameter, or in its own size of a model's coupling
LOWEST_CUTOFF, _HIGHEST_CUTOFF = 20.0, 1e8  # GeV: the default bounds on a cutoff's size


class March(NamedTuple):
    """The points in order of their distance from the first, and the point before each."""

    points: Float[Array, " k"]
    inner: Float[Array, " k"]


def is_cutoff(setup: Setup, parameter: str) -> bool:
    """Whether the CP phase falls as the parameter grows. The march is then in its inverse."""
    name = setup.short_names()[parameter].removeprefix("model.")
    return setup.model is not None and name in setup.model.cutoffs


def check_cutoff_bounds(parameter: str, bounds: Bounds) -> None:
    if bounds[0] * bounds[1] <= 0:
        raise InputError(
            f"The bounds of {parameter} must have one sign, as (100, 1e4). "
            "Without bounds, both signs are searched."
        )


def _outwards(origin: Any, ends: list[Any], steps: np.ndarray = _STEPS) -> March:
    """From `origin` to each of `ends`, with the sides' steps merged by their distance."""
    sides = [origin + (end - origin) * steps for end in ends]
    outer, inner = (jnp.concatenate([side[part] for side in sides]) for part in np.s_[1:, :-1])
    order = jnp.argsort(jnp.abs(inner - origin), stable=True)
    return March(jnp.append(origin, outer[order]), jnp.append(origin, inner[order]))


def march(setup: Setup, parameter: str, bounds: Bounds | None) -> March:
    """The march within `bounds`, or within the defaults that `required_phase` describes."""
    allowed, given = setup.parameter(parameter).allowed, setup.value(parameter)
    if is_cutoff(setup, parameter):
        if bounds is not None:
            near, far = sorted((1 / bound for bound in bounds), key=abs)
            return _outwards(near, [far])
        ends = [1 / LOWEST_CUTOFF, -1 / LOWEST_CUTOFF]
        return _outwards(1 / _HIGHEST_CUTOFF, ends if allowed.low < 0 else ends[:1])
    coupling = setup.short_names()[parameter].startswith("model.") and allowed.high == math.inf
    if bounds is None and coupling and setup.model:
        # A transition needs a narrow range of most couplings, so start from the model's own.
        own = jax.lax.stop_gradient(jnp.where(jnp.isfinite(given), given, 0.0))
        span = _REACH * jnp.where(own == 0, 1.0, jnp.abs(own))
        limits = [own + span, jnp.maximum(own - span, allowed.closed[0])]
        return _outwards(own, limits, _FINE_STEPS)
    if bounds is None and allowed.low >= 0:
        centre = jax.lax.stop_gradient(jnp.where(given > 0, given, _IF_UNSET))
        points = jnp.clip(centre * _FACTORS, *allowed.closed)
        return March(points, jnp.append(points[0], points[:-1]))
    reach = math.pi if parameter.endswith("delta_theta") else _REACH
    low, high = bounds or (max(allowed.low, -reach), min(allowed.high, reach))
    origin = np.clip(0.0, low, high)
    return _outwards(origin, [end for end in (high, low) if end != origin])
