"""Local minima in a few variables, by arithmetic that vectorises over many starts."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from .._core.fields import Scalar
from .elementwise import choose

# These lengths are in units of the `scale` that a descent is given.
FAR = 40.0  # a descent that gets this far from the origin has no end
_TOLERANCE = 1e-9  # a step this short ends the descent, and a coordinate this small becomes zero
_ROUGH_TOLERANCE = 1e-5
_LONGEST_STEP = 0.25  # or that share of the distance from the origin, if this is more
_FLATTEST = 1e-12  # a floor on the curvature, over scale^2, which keeps a Newton step finite
_ROUNDING = 1e-14  # a relative rise of the function this small still counts as downhill
_SHORTENING = 4  # a step that leads uphill is tried again, this many times shorter
_MOST_STEPS = 80  # rejected ones included
_MOST_BLOCKED = 6  # steps to where the function is not finite. More mean sliding off its edge.
_SETTLED = 1e-6  # if the last step was longer, no minimum was reached
AT_A_TIME = 16  # descents, in `descend_in_turns`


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
    free: Bool[Array, "..."]  # it neither ran away, nor into where the function is not finite
    smooth: Bool[Array, "..."]  # false if the function is finite there, but not its derivatives


class _Descent(NamedTuple):
    x: Float[Array, " n"]  # the lowest point so far
    value: Scalar
    convex: Bool[Array, ""]
    step: Float[Array, " n"]  # the next one to try from there
    tries: Int[Array, ""] | int
    blocked: Int[Array, ""] | int  # how many of those found no finite value


class _Rules(NamedTuple):
    """What every step of a descent shares."""

    scale: Scalar
    far: Scalar
    rough: bool

    @property
    def tolerance(self) -> float:
        return _ROUGH_TOLERANCE if self.rough else _TOLERANCE

    def start(self, x: Float[Array, " n"]) -> _Descent:
        return _Descent(x, jnp.array(jnp.inf), jnp.array(False), jnp.zeros_like(x), 0, 0)

    def free(self, state: _Descent) -> Bool[Array, ""]:
        return (length(state.x) < self.far) & (state.blocked < _MOST_BLOCKED)

    def going(self, state: _Descent) -> Bool[Array, ""]:
        least = jnp.where(state.convex, self.tolerance, _TOLERANCE) * self.scale
        moving = (length(state.step) > least) & self.free(state)
        most = _MOST_STEPS // 2 if self.rough else _MOST_STEPS
        return (state.tries == 0) | (moving & (state.tries < most))

    def advance(self, function: Callable[[Array], Scalar], state: _Descent) -> _Descent:
        trial, scale = state.x + state.step, self.scale
        value, slope, hessian = expand(function, trial)
        newton, convex = solve_small(hessian, -slope, floor=_FLATTEST * scale**2)
        longest = _LONGEST_STEP * jnp.maximum(scale, length(trial))
        newton *= jnp.minimum(1.0, longest / length(newton))
        lower = value <= state.value + _ROUNDING * (jnp.abs(value) + scale**4)
        x, lowest, convex, step = choose(
            lower,
            (trial, value, convex, newton),
            (state.x, state.value, state.convex, state.step / _SHORTENING),
        )
        return _Descent(
            x, lowest, convex, step, state.tries + 1, state.blocked + ~jnp.isfinite(value)
        )

    def finish(self, last: _Descent) -> Minimum:
        stride = length(last.step)
        smooth, ended = ~jnp.isnan(stride), self.free(last) & jnp.isfinite(last.value)
        x = last.x + jnp.where(smooth, last.step, 0.0)
        x = jnp.where(jnp.abs(x) < _TOLERANCE * self.scale, 0.0, x)
        stable = ended & last.convex & (stride < max(_SETTLED, self.tolerance) * self.scale)
        return Minimum(x, last.value, stable, ended, smooth)


def descend(
    function: Callable[[Array], Scalar],
    x: Float[Array, " n"],
    scale: Scalar,
    far: Scalar | None = None,
    rough: bool = False,
) -> Minimum:
    """Newton's method, made to go downhill, from `x`. `scale` is a typical distance.

    `function` should be of order scale^4, as a potential is. A start on a plane of symmetry stays
    on it, and so may end on a saddle. A descent that gets `far` from the origin has run away. A
    `rough` one is quicker: it only tells one minimum from another.
    """
    rules = _Rules(scale, FAR * scale if far is None else far, rough)
    advance = functools.partial(rules.advance, function)
    return rules.finish(jax.lax.while_loop(rules.going, advance, rules.start(x)))


def descend_in_turns(
    function: Callable[[Array, Scalar], Scalar],
    starts: Float[Array, "start n"],
    parameters: Float[Array, " start"],
    scale: Scalar,
    far: Scalar,
    rough: bool,
) -> Minimum:
    """`descend` on `function(x, parameter)` from each start, a few at a time.

    Under vmap every descent would take as many steps as the slowest, which is three times the
    mean. Here one that has ended gives its place to the next. That pays if the function is costly.
    """
    rules = _Rules(scale, far, rough)
    going = jax.vmap(rules.going)

    def advance(state: _Descent, parameter: Scalar) -> _Descent:
        return rules.advance(lambda x: function(x, parameter), state)

    def turn(states: _Descent) -> _Descent:
        chosen = jnp.nonzero(going(states), size=AT_A_TIME, fill_value=len(starts))[0]
        given = jax.tree.map(lambda leaf: leaf.take(chosen, 0, mode="clip"), (states, parameters))
        moved = jax.vmap(advance)(*given)
        return jax.tree.map(lambda old, new: old.at[chosen].set(new, mode="drop"), states, moved)

    last = jax.lax.while_loop(lambda one: jnp.any(going(one)), turn, jax.vmap(rules.start)(starts))
    return jax.vmap(rules.finish)(last)
