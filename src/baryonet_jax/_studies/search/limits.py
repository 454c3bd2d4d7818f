"""Keeping a descent within the cuts, or a limit on the EDM, by an augmented Lagrangian.

An objective takes the two values of `Descent.plane`: ln|CP phase|, and `Question.over_limit`. With
c the `_excess` over the limit, each round minimises

    ln|CP phase| + max(multiplier + stiffness c, 0)^2/(2 stiffness)

The max(...) is the force with which the limit pushes back. It becomes the next round's multiplier.
"""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from ..._core.fields import Scalar
from ..._numerics.stepwise import Objective, Values

_MARGIN = 1e-4  # a descent aims this far inside the limit, so that it does not end outside
_ROUNDS = 12  # the most descents, each with a new multiplier
_PROGRESS, _STIFFER = 4, 10  # unless a round cuts the miss by the one, stiffness grows by the other
_OFF_BOUND = 1e-3  # of the box. On a bound a descent has no slope, so each starts this far inside.


def _excess(ratio: ArrayLike) -> Scalar:
    """Positive beyond the limit. It grows as a logarithm, and is smooth where the EDM is zero."""
    return jnp.log((1 + jnp.square(ratio / (1 - _MARGIN))) / 2)


class Phase(eqx.Module):
    """The objective when there is no limit."""

    def __call__(self, values: Values) -> Scalar:
        return values[0]


class _Excess(eqx.Module):
    """The objective that first leads from beyond the limit to within it."""

    def __call__(self, values: Values) -> Scalar:
        return jnp.maximum(_excess(values[1]), 0.0) / 2


class _Penalised(eqx.Module):
    """The augmented Lagrangian. The defaults are those of the first round."""

    multiplier: Any = 0.0
    stiffness: Any = 3.0

    def force(self, ratio: ArrayLike) -> Scalar:
        return jnp.maximum(self.multiplier + self.stiffness * _excess(ratio), 0.0)

    def __call__(self, values: Values) -> Scalar:
        return values[0] + self.force(values[1]) ** 2 / (2 * self.stiffness)


def descend_within_limit(
    descend: Callable[[Objective, np.ndarray], tuple[np.ndarray, bool]],
    ratio_at: Callable[[np.ndarray], float],
    unit: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """Where the descent from `unit` ends, and whether it converged.

    `ratio_at` gives `Question.over_limit`. If that cannot be brought to 1, the end is its least.
    """
    if ratio_at(unit) > 1:
        unit, converged = descend(_Excess(), unit)
        if not ratio_at(unit) <= 1:
            return unit, converged
    allowed, objective, missed = unit, _Penalised(), np.inf
    for _ in range(_ROUNDS):
        unit, converged = descend(objective, np.clip(unit, _OFF_BOUND, 1 - _OFF_BOUND))
        ratio = ratio_at(unit)
        if np.isnan(ratio):
            break
        allowed, force = unit if ratio <= 1 else allowed, float(objective.force(ratio))
        before, missed = missed, abs(force - objective.multiplier) / objective.stiffness
        if missed < _MARGIN / 2:
            return unit, converged
        growth = _STIFFER if missed > before / _PROGRESS else 1
        objective = _Penalised(force, objective.stiffness * growth)
    return allowed, False
