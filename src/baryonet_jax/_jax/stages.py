"""Stages: the steps of a calculation, each of which can be a program of its own.

Called plainly on a CPU, a stage is compiled when it is first reached, and Python takes the branches
and the loops between stages. So a step that a point never needs is never compiled, and every caller
shares the programs. Under jit, vmap or grad the same code is traced into the caller's one program.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from equinox.internal import unvmap_any

from .._core.fields import is_concrete, is_real
from .compile import Frame, Packed, Program
from .devices import on_cpu
from .options import runs_by_itself
from .untraceable import naming_the_method

_Out = TypeVar("_Out")
_State = TypeVar("_State")


def is_plain(*given: Any) -> bool:
    """Whether a call with these arguments is on a CPU, with no transformation around it."""
    return runs_by_itself() and is_concrete(given)


def as_arrays(given: _Out) -> _Out:
    """A user's objects as a stage takes them: with every real number as a 64-bit array."""

    def convert(leaf: Any) -> Any:
        if is_real(leaf) or isinstance(leaf, complex):
            return np.asarray(leaf, dtype=float if is_real(leaf) else complex)
        return leaf

    return jax.tree.map(convert, given)


def stage(function: Callable[..., _Out]) -> Callable[..., _Out]:
    """Make `function` a stage. It is compiled for each shape of its arrays, and any other leaf."""

    def run(arrays: list[Any], frame: Frame) -> Packed:
        leaves = eqx.combine(arrays, list(frame.others))
        with naming_the_method():
            return Packed(function(*jax.tree.unflatten(frame.structure, leaves)))

    program = Program(run, f"{function.__module__}.{function.__qualname__}")

    @functools.wraps(function)
    def call(*args: Any) -> _Out:
        if not is_plain(args):
            return function(*args)
        leaves, structure = jax.tree.flatten(args)
        # JAX's own arrays differ in ways that would each be compiled anew.
        arrays = [np.asarray(leaf) if eqx.is_array(leaf) else None for leaf in leaves]
        others = tuple(None if eqx.is_array(leaf) else leaf for leaf in leaves)
        return program(arrays, Frame(others, structure)).value

    return call


def _blank(function: Callable[..., _Out], *args: Any) -> _Out:
    return jax.tree.map(jnp.zeros_like, jax.eval_shape(function, *args))


def seldom(condition: Any, costly: Callable[[], _Out], otherwise: Callable[[], _Out]) -> _Out:
    """`lax.cond`. Under vmap that takes both branches, unless no point of the tile needs `costly`.

    A CPU has no need of that test, since it takes the points of a costly solve one at a time.
    """
    each = functools.partial(jax.lax.cond, condition, costly, otherwise)
    return each() if on_cpu() else jax.lax.cond(unvmap_any(condition), each, otherwise)


def branch(condition: Any, if_true: Callable[[], _Out], if_false: Callable[[], _Out]) -> _Out:
    if is_plain(condition):
        return if_true() if condition else if_false()
    return seldom(condition, if_true, if_false)


def only_if(condition: Any, function: Callable[[], _Out]) -> _Out | None:
    """`function()` if it is needed. Otherwise None, or in a traced program zeros."""
    if is_plain(condition):
        return function() if condition else None
    once = jax.jit(function)
    return seldom(condition, once, lambda: _blank(once))


def repeat(step: Callable[[_State], tuple[_State, _Out, Any]], state: _State) -> _Out:
    """The last result of `step`, which returns its next state, a result, and whether to go on."""
    if is_plain(state):
        going = True
        while going:
            state, out, going = step(state)
        return out
    step = jax.jit(step)
    start = state, _blank(step, state)[1], jnp.array(True)
    return jax.lax.while_loop(lambda last: last[2], lambda last: step(last[0]), start)[1]


def for_both(function: Callable[..., _Out], first: tuple, second: tuple) -> tuple[_Out, _Out]:
    """`function` of two sets of arguments that differ only in their numbers, compiled once."""
    if is_plain(first, second):
        return function(*first), function(*second)
    (arrays, others), (more, _) = (eqx.partition(one, eqx.is_array) for one in (first, second))
    stacked = jax.tree.map(lambda *two: jnp.stack(two), arrays, more)
    both = jax.lax.map(lambda own: Packed(function(*eqx.combine(own, others))), stacked)
    one, other = (jax.tree.map(operator.itemgetter(index), both).value for index in range(2))
    return one, other
