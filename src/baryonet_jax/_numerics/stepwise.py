"""optimistix's BFGS over the unit cube, a step at a time, for a function that is costly to compile.

BFGS is shown only the function's tangent plane at each point that it asks about. So the function
is compiled once and alone, and a descent can be interrupted, or stopped when it stalls.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optimistix as optx
from jaxtyping import Array, Float

from .._core.fields import Scalar

Values = Float[Array, " value"]
Objective = Callable[[Values], Scalar]  # from the function's values to the cost; it is a pytree
_BFGS = optx.BFGS(rtol=1e-6, atol=1e-6)
_MOST_STEPS = 400  # each evaluates the function and its gradient once
# A descent has stalled if so many steps lower the objective by so little. That happens where it
# creeps along the edge of the region in which the function exists.
_PATIENCE, _GAIN = 25, 1e-4
_NO_VALUE = 1e30  # the cost where the function is NaN: so high that the line search steps back


class Plane(NamedTuple):
    """A function's values and slopes at one point. They are NaN where it does not exist."""

    at: Float[np.ndarray, " x"]
    values: Float[np.ndarray, " value"]
    slopes: Float[np.ndarray, "value x"]


def _cost(angles: Array, args: tuple[Objective, Plane]) -> tuple[Scalar, None]:
    """The objective, with the function replaced by its tangent plane.

    The point is sin(angles)^2, which fills the cube. So a minimum on a face of the cube is an
    ordinary minimum in the angles, and BFGS needs no bounds.
    """
    objective, (at, values, slopes) = args
    exists = jnp.isfinite(values).all() & jnp.isfinite(slopes).all()
    change = jnp.where(exists, slopes, 0.0) @ (jnp.sin(angles) ** 2 - at)
    return jnp.where(exists, objective(jnp.where(exists, values, 1.0) + change), _NO_VALUE), None


@eqx.filter_jit
def _start(angles: Array, args: Any) -> Any:
    shape = jax.ShapeDtypeStruct((), angles.dtype)
    return _BFGS.init(_cost, angles, args, {}, shape, None, frozenset())


@eqx.filter_jit
def _step(angles: Array, args: Any, state: Any) -> tuple[Array, Any, Array, Scalar]:
    """The best angles so far, the new state, whether BFGS has converged, and this trial's cost."""
    cost = _cost(state.y_eval, args)[0]
    angles, state, _ = _BFGS.step(_cost, angles, args, {}, state, frozenset())
    return angles, state, _BFGS.terminate(_cost, angles, args, {}, state, frozenset())[0], cost


def minimise(
    objective: Objective, plane_at: Callable[[np.ndarray], Plane], start: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Where `objective` of the function's values is least, and whether the descent converged."""
    objective = jax.tree.map(lambda number: np.asarray(number, dtype=float), objective)
    angles, plane = jnp.arcsin(jnp.sqrt(start)), plane_at(start)
    state, best = _start(angles, (objective, plane)), [np.inf] * _PATIENCE
    for _ in range(_MOST_STEPS):
        angles, state, converged, cost = _step(angles, (objective, plane), state)
        best.append(min(best[-1], float(cost)))
        if converged or best[-1 - _PATIENCE] - best[-1] < _GAIN:
            break
        plane = plane_at(np.sin(np.asarray(state.y_eval)) ** 2)
    return np.sin(np.asarray(angles)) ** 2, bool(converged)
