"""Keeping a descent within a limit on the electron's EDM, by an augmented Lagrangian."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from .._core.fields import Scalar
from .._numerics.stepwise import Objective, Values

_MARGIN = 1e-4  # a descent aims this far inside the limit, so that it does not end outside
_ROUNDS = 12


def _excess(ratio: ArrayLike) -> Scalar:
    """Positive beyond the limit. It grows as a logarithm, and is smooth where the EDM is zero."""
    return jnp.log((1 + jnp.square(ratio / (1 - _MARGIN))) / 2)


class Phase(eqx.Module):
    """The objective when there is no limit."""

    def __call__(self, values: Values) -> Scalar:
        return values[0]


class _Excess(eqx.Module):
    def __call__(self, values: Values) -> Scalar:
        return jnp.maximum(_excess(values[1]), 0.0) / 2


class _Penalised(eqx.Module):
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
    """The end, and whether it converged. If the limit cannot be met, the EDM is least there."""
    if ratio_at(unit) > 1:
        unit, converged = descend(_Excess(), unit)
        if not ratio_at(unit) <= 1:
            return unit, converged
    allowed, objective, missed = unit, _Penalised(), np.inf
    for _ in range(_ROUNDS):
        # On a bound the descent's coordinates have no slope, so it could never leave one.
        unit, converged = descend(objective, np.clip(unit, 1e-3, 1 - 1e-3))
        ratio = ratio_at(unit)
        if np.isnan(ratio):
            break
        allowed, force = unit if ratio <= 1 else allowed, float(objective.force(ratio))
        before, missed = missed, abs(force - objective.multiplier) / objective.stiffness
        if missed < _MARGIN / 2:
            return unit, converged
        objective = _Penalised(force, objective.stiffness * (10 if missed > before / 4 else 1))
    return allowed, False
