"""Derivatives for a solution that was searched for without them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.custom_derivatives import zero_from_primal
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float

from .._jax.contraction import matvec
from .._jax.derivatives import captures_tracers, split_moving
from .._jax.materialise import materialise
from .descent import solve_small
from .inverse import inverse

_Tree = TypeVar("_Tree")


def _each_float(function: Callable[[Array], Array], tree: _Tree) -> _Tree:
    return jax.tree.map(lambda leaf: function(leaf) if eqx.is_inexact_array(leaf) else leaf, tree)


def held(tree: _Tree) -> _Tree:
    """`tree`, with no derivatives."""
    return _each_float(jax.lax.stop_gradient, tree)


def held_unless(moves: Bool[Array, ""], tree: _Tree) -> _Tree:
    """`tree`, with no derivatives unless `moves`.

    Apply it to the input of a step that may fail. Where the step has failed, its NaN then stays out
    of the gradients of the steps before it.
    """
    return _each_float(lambda leaf: jnp.where(moves, leaf, jax.lax.stop_gradient(leaf)), tree)


def search(function: Callable[..., _Tree]) -> Callable[..., _Tree]:
    """Mark a function whose loops are not to be differentiated.

    Its arguments lose their derivatives, and it is traced only once. `implicit` can give
    derivatives back to what it finds.
    """
    jitted = eqx.filter_jit(function)
    return functools.wraps(function)(lambda *args: jitted(*held(args)))


def with_rule(value: _Tree, args: Any, rule: Callable[[_Tree, Any, Callable], Any]) -> _Tree:
    """`value`, whose tangent is `rule(value, args, change)`.

    `change(function)` is the tangent of `function(args)`. Higher derivatives come from
    differentiating the rule.
    """
    arrays, static = eqx.partition(args, eqx.is_array)

    @jax.custom_jvp
    def known(value: _Tree, arrays: Any) -> _Tree:
        return value

    @functools.partial(known.defjvp, symbolic_zeros=True)
    def _(primals: Any, tangents: Any) -> Any:
        value = known(*primals)
        moving, fixed, tangent = split_moving(primals[1], tangents[1])

        def change(function: Callable[[Any], Any]) -> Any:
            return jax.jvp(
                lambda moving: function(eqx.combine(moving, fixed, static)), (moving,), (tangent,)
            )[1]

        return value, rule(value, eqx.combine(primals[1], static), change)

    return known(held(value), arrays)


def implicit(
    residual: Callable[[Array, Any], Array], root: Float[Array, "..."], args: Any
) -> Float[Array, "..."]:
    """`root`, a known zero of `residual(x, args)`, with implicit derivatives of every order.

        dx = -(d residual/dx)^-1 (d residual/d args) d args

    `residual` may not close over a traced value: all must be in `args`. Without derivatives this
    costs nothing.
    """

    def rule(x: Array, args: Any, change: Callable) -> Array:
        jacobian = jax.jacfwd(residual)(x, args).reshape(x.size, x.size)
        tiny = x.size <= 2  # these need no row exchanges, so long as the diagonal is not zero
        undo = solve_small(jacobian, jnp.eye(x.size))[0] if tiny else inverse(jacobian, pivot=True)
        return -matvec(undo, change(lambda args: residual(x, args)).ravel()).reshape(x.shape)

    return with_rule(root, args, rule)


def in_both_modes(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Give reverse mode to a function of one short vector that has only forward mode.

    Its whole Jacobian is found in forward mode, and a product with that can be transposed.
    """
    wrapped = jax.custom_jvp(function)

    def with_jacobian(x: Array) -> Array:
        jacobian, value = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(x)
        return jnp.concatenate([value[..., None], jacobian], axis=-1)

    jitted = jax.jit(with_jacobian)

    @wrapped.defjvp
    def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        both = in_both_modes(jitted)(primals[0])
        return both[..., 0], jnp.sum(both[..., 1:] * tangents[0], axis=-1)

    return wrapped


def by_forward_mode(function: Callable[[Any], _Tree], given: Any) -> _Tree:
    """`function(given)`, whose derivatives of every kind go through its Jacobian in forward mode.

    Reverse mode keeps each intermediate value, and hands it through every loop and branch around
    it. For deep nests of those, that is too much to compile. `given` should have few numbers.
    """
    arrays, static = eqx.partition(given, eqx.is_array)
    if captures_tracers(jitted := eqx.filter_jit(function), given):
        return jitted(given)
    wrapped = jax.custom_jvp(lambda arrays: jitted(eqx.combine(arrays, static)))

    @functools.partial(wrapped.defjvp, symbolic_zeros=True)
    def _(primals: Any, tangents: Any) -> Any:
        moving, fixed, change = split_moving(primals[0], tangents[0])
        (x, unravel), step = ravel_pytree(moving), ravel_pytree(change)[0]

        def at(x: Array) -> Any:
            return jitted(eqx.combine(unravel(x), fixed, static))

        def tangent(value: Array, slopes: Array) -> Any:
            """A value that is missing has no slope, or its NaN would reach all the others'."""
            if not eqx.is_inexact_array(value):
                return zero_from_primal(value, symbolic_zeros=True)
            return jnp.sum(jnp.where(jnp.isfinite(value)[..., None], slopes, 0) * step, axis=-1)

        out, jacobian = jax.vmap(lambda way: jax.jvp(at, (x,), (way,)), 0, (None, -1))(
            jnp.eye(x.size)
        )
        return out, jax.tree.map(tangent, out, jacobian)

    return wrapped(arrays)


def to_first_order(function: Callable[..., _Tree]) -> Callable[..., _Tree]:
    """`function`, replaced by its tangent in its first argument, which is a short vector.

    Its Jacobian is found once, so that derivatives in many directions cost one product each. Those
    of second order are zero, and the other arguments must have none.
    """

    def tangent(x: Array, *rest: Any) -> _Tree:
        slopes, values = jax.jacfwd(lambda x: (function(x, *rest),) * 2, has_aux=True)(held(x))
        slopes = materialise(slopes)
        return jax.tree.map(lambda value, slope: value + slope @ (x - held(x)), values, slopes)

    return tangent
