"""Local minima in a few variables, by arithmetic that vectorises over many starts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar

FAR = 40.0  # in units of the scale: a descent that gets this far has no end
_STEPS = 80


def solve_small(
    matrix: Float[Array, "n n"], right: Float[Array, "n ..."], floor: Any = None
) -> tuple[Float[Array, "n ..."], Bool[Array, ""]]:
    """Gaussian elimination without exchanges, and whether every pivot was positive.

    With a `floor`, each pivot is replaced by its size. A Newton step then always leads downhill.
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


def descend(function: Callable[[Array], Scalar], x: Float[Array, " n"], scale: Scalar) -> Minimum:
    """Newton's method, made to go downhill, from `x`. `scale` is a typical distance.

    A start on a plane of symmetry stays on it, and so may end on a saddle.
    """

    def going(state: Any) -> Bool[Array, ""]:
        best, step, count = state
        moving = (length(step) > 1e-9 * scale) & (length(best.x) < FAR * scale)
        return (count == 0) | (moving & (count < _STEPS))

    def advance(state: Any) -> Any:
        best, step, count = state
        trial = best.x + step
        value, slope, hessian = expand(function, trial)
        newton, convex = solve_small(hessian, -slope, floor=1e-12 * scale**2)
        newton *= jnp.minimum(1.0, 0.25 * jnp.maximum(scale, length(trial)) / length(newton))
        lower = value <= best.value + 1e-14 * (jnp.abs(value) + scale**4)
        kept = jax.tree.map(
            lambda new, old: jnp.where(lower, new, old),
            (Minimum(trial, value, convex), newton),
            (best, step / 4),
        )
        return *kept, count + 1

    start = Minimum(x, jnp.array(jnp.inf), jnp.array(False))
    best, step, _ = jax.lax.while_loop(going, advance, (start, jnp.zeros_like(x), 0))
    x = best.x + step
    x = jnp.where(jnp.abs(x) < 1e-9 * scale, 0.0, x)
    return Minimum(x, best.value, best.stable & (length(step) < 1e-6 * scale))
