"""What the custom derivative rules share."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._core.fields import is_concrete
from .._core.statuses import RESULTS

_Out = TypeVar("_Out")


def captures_tracers(jitted: Callable[..., Any], *args: Any) -> bool:
    """Whether a traced value enters other than through `args`, as in a user's closure.

    JAX's custom rules can neither batch nor differentiate such a value.
    """
    return not is_concrete(eqx.filter_make_jaxpr(jitted)(*args)[0].consts)


def split_moving(primal: Any, tangent: Any) -> tuple[Any, Any, Any]:
    """For a `custom_jvp` rule: the leaves that have a tangent, the others, and those tangents."""
    moves = jax.tree.map(lambda t: not isinstance(t, jax.custom_derivatives.SymbolicZero), tangent)
    return *eqx.partition(primal, moves), eqx.filter(tangent, moves)


@jax.custom_jvp
def _marker(x: Array) -> Array:
    return jnp.zeros(())


_marker.defjvp(lambda primals, tangents: (jnp.ones(()), jnp.zeros(())))


def is_differentiated(x: Array) -> Bool[Array, ""]:
    """Whether a derivative of `x` is being taken. Use it to skip work that changes no value."""
    return _marker(x) > 0


def isolate_failures(function: Callable[..., _Out]) -> Callable[..., _Out]:
    """Give zero derivatives wherever the output's `result` is not a success.

    A failed point is full of NaN inside. Masking its output is not enough in reverse mode,
    where 0 * NaN would reach the parameters that it shares with the rest of a batch, so the
    mask goes on the tangents of the inputs too. A function that `captures_tracers` gets none.
    """
    jitted = eqx.filter_jit(function)

    @functools.wraps(function)
    def call(*args: Any) -> _Out:
        if captures_tracers(jitted, *args):
            return jitted(*args)
        dynamic, static = eqx.partition(args, eqx.is_inexact_array)

        @jax.custom_jvp
        def isolated(dynamic: Any) -> _Out:
            return jitted(*eqx.combine(dynamic, static))

        @functools.partial(isolated.defjvp, symbolic_zeros=True)
        def _(primals: Any, tangents: Any) -> tuple[_Out, _Out]:
            moving, fixed, change = split_moving(primals[0], tangents[0])
            out, linear = jax.linearize(
                lambda moving: function(*eqx.combine(moving, fixed, static)), moving
            )
            solved = out.result == RESULTS.successful

            def mask(tangent: Any) -> Any:
                return tangent if tangent.dtype == jax.float0 else jnp.where(solved, tangent, 0.0)

            return out, jax.tree.map(mask, linear(jax.tree.map(mask, change)))

        return isolated(dynamic)

    return call
