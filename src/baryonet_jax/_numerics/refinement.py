"""Iterative refinement, which turns an approximate inverse into a checked solution."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from .._jax.contraction import contract
from .._jax.materialise import materialise

_Tree = TypeVar("_Tree")
_TOLERANCE = 1e-9  # the largest residual that is accepted, over the size of the solution
_MOST_STEPS = 30  # one is usually enough, so a solve that needs more than this has failed


class _Iteration(NamedTuple):
    value: Any
    moving: Bool[Array, ""]
    steps: Int[Array, ""] | int


class _Refinement(NamedTuple):
    x: Any
    residual: Any


def iterate(
    step: Callable[[_Tree], tuple[_Tree, Bool[Array, ""]]], start: _Tree, limit: int
) -> _Tree:
    """Repeat `step` while it says that its result is still moving. NaN after `limit` steps."""
    last = jax.lax.while_loop(
        lambda state: state.moving & (state.steps < limit),
        lambda state: _Iteration(*step(state.value), state.steps + 1),
        _Iteration(start, jnp.array(True), 0),
    )
    return jax.tree.map(lambda leaf: jnp.where(last.moving, jnp.nan, leaf), last.value)


def squared_norm(tree: Any) -> Float[Array, ""]:
    """The sum of the squares of every number in `tree`."""
    leaves = [leaf.reshape(-1, leaf.shape[-1]) for leaf in jax.tree.leaves(tree)]
    return sum((jnp.sum(contract("ie,ie->e", leaf, leaf)) for leaf in leaves), jnp.zeros(()))


def refine(
    operator: Callable[[_Tree], _Tree],
    precondition: Callable[[_Tree], _Tree],
    right: _Tree,
    floor: float = 0.0,
    polish: bool = False,
) -> _Tree:
    """The x of operator(x) = right, or NaN, by repeating

        x <- x + precondition(right - operator(x))

    `precondition` is an approximate inverse of `operator`. With a good one this takes one step. A
    residual below `floor` is accepted however small x is. With `polish`, one more step follows the
    one that is accepted.
    """

    def step(last: _Refinement) -> tuple[_Refinement, Bool[Array, ""]]:
        x = materialise(jax.tree.map(jnp.add, last.x, precondition(last.residual)))
        residual = materialise(jax.tree.map(jnp.subtract, right, operator(x)))
        miss = squared_norm(last.residual if polish else residual)
        return _Refinement(x, residual), miss > _TOLERANCE**2 * squared_norm(x) + floor**2

    return iterate(step, _Refinement(jax.tree.map(jnp.zeros_like, right), right), _MOST_STEPS).x


def transposed(linear: Callable[[_Tree], _Tree]) -> Callable[[_Tree], _Tree]:
    """The transpose of a linear map whose input and output have the same shape."""
    return lambda x: jax.linear_transpose(linear, x)(x)[0]
