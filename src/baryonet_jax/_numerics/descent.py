"""Local minima in a few variables, by arithmetic that vectorises over many starts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from .._core.fields import Scalar

# These lengths are in units of the `scale` that a descent is given.
FAR = 40.0  # a descent that gets this far from the origin has no end
_TOLERANCE = 1e-9  # a step this short ends the descent, and a coordinate this small becomes zero
_SETTLED = 1e-6  # if the last step was longer, no minimum was reached
_LONGEST_STEP = 0.25  # or that share of the distance from the origin, if this is more
_FLATTEST = 1e-12  # a floor on the curvature, over scale^2, which keeps a Newton step finite
_ROUNDING = 1e-14  # a relative rise of the function this small still counts as downhill
_SHORTENING = 4  # a step that leads uphill is tried again, this many times shorter
_MOST_STEPS = 80  # rejected ones included


def solve_small(
    matrix: Float[Array, "n n"], right: Float[Array, "n ..."], floor: Any = None
) -> tuple[Float[Array, "n ..."], Bool[Array, ""]]:
    """The x of matrix x = right, without row exchanges, and whether every pivot was positive.

    For a symmetric matrix, that is whether it is positive definite. With a `floor`, each pivot is
    replaced by its size, or by the floor if that is more. A Newton step then always leads downhill.
    """
    n = len(matrix)
    a, b = [[matrix[i, j] for j in range(n)] for i in range(n)], list(right)
    positive = jnp.array(True)
    for k in range(n):
        positive &= a[k][k] > 0
        if floor is not None:
            a[k][k] = jnp.maximum(jnp.abs(a[k][k]), floor)
        for i in range(k + 1, n):
            factor = a[i][k] / a[k][k]
            a[i] = [a[i][j] - factor * a[k][j] if j > k else a[i][j] for j in range(n)]
            b[i] = b[i] - factor * b[k]
    for k in reversed(range(n)):
        b[k] = (b[k] - sum(a[k][j] * b[j] for j in range(k + 1, n))) / a[k][k]
    return jnp.stack(b), positive


def length(vector: Float[Array, "... n"]) -> Float[Array, "..."]:
    """The Euclidean length along the last axis."""
    return jnp.sqrt(sum(part**2 for part in jnp.moveaxis(vector, -1, 0)))


def expand(
    function: Callable[[Array], Scalar], x: Float[Array, " n"]
) -> tuple[Scalar, Float[Array, " n"], Float[Array, "n n"]]:
    """The value, the gradient and the Hessian."""

    def gradient(x: Array) -> tuple[Array, tuple[Array, Array]]:
        both = jax.value_and_grad(function)(x)
        return both[1], both

    hessian, (value, slope) = jax.jacfwd(gradient, has_aux=True)(x)
    return value, slope, hessian


class Minimum(NamedTuple):
    x: Float[Array, "... n"]
    value: Float[Array, "..."]
    stable: Bool[Array, "..."]  # false at a saddle, and if the descent did not end


class _Descent(NamedTuple):
    best: Minimum  # the lowest point so far
    step: Float[Array, " n"]  # the next one to try from there
    tries: Int[Array, ""] | int


def descend(function: Callable[[Array], Scalar], x: Float[Array, " n"], scale: Scalar) -> Minimum:
    """Newton's method, made to go downhill, from `x`. `scale` is a typical distance.

    `function` should be of order scale^4, as a potential is. A start on a plane of symmetry stays
    on it, and so may end on a saddle.
    """

    def going(state: _Descent) -> Bool[Array, ""]:
        moving = (length(state.step) > _TOLERANCE * scale) & (length(state.best.x) < FAR * scale)
        return (state.tries == 0) | (moving & (state.tries < _MOST_STEPS))

    def advance(state: _Descent) -> _Descent:
        trial = state.best.x + state.step
        value, slope, hessian = expand(function, trial)
        newton, convex = solve_small(hessian, -slope, floor=_FLATTEST * scale**2)
        longest = _LONGEST_STEP * jnp.maximum(scale, length(trial))
        newton *= jnp.minimum(1.0, longest / length(newton))
        lower = value <= state.best.value + _ROUNDING * (jnp.abs(value) + scale**4)
        best, step = jax.tree.map(
            lambda accepted, rejected: jnp.where(lower, accepted, rejected),
            (Minimum(trial, value, convex), newton),
            (state.best, state.step / _SHORTENING),
        )
        return _Descent(best, step, state.tries + 1)

    start = Minimum(x, jnp.array(jnp.inf), jnp.array(False))
    last = jax.lax.while_loop(going, advance, _Descent(start, jnp.zeros_like(x), 0))
    x = last.best.x + last.step
    x = jnp.where(jnp.abs(x) < _TOLERANCE * scale, 0.0, x)
    return Minimum(x, last.best.value, last.best.stable & (length(last.step) < _SETTLED * scale))
