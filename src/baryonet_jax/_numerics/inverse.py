"""Matrix inverses: by array operations that vectorise for small blocks, by LAPACK for large."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._jax.contraction import contract
from .._jax.materialise import materialise

_Matrices = Float[Array, "n n ..."]
# The largest matrix for each method. Halving takes over from plain elimination, and beyond the
# other two sizes LAPACK is faster.
_PLAIN_UP_TO, _PIVOT_UP_TO, HALVE_UP_TO = 12, 24, 32
_BLOCKS = range(14, 28)  # the numbers of rows that `dense_inverse` may eliminate at once


@functools.partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def inverse(a: _Matrices, pivot: bool = False, halve_up_to: int = HALVE_UP_TO) -> _Matrices:
    """The inverse over the first two axes, by the method that is fastest at its size.

    `pivot` allows row exchanges, and is for one matrix, with no further axes. Without it, a small
    `a` should be positive definite or near the identity. The callers check the residual of their
    final solution, which turns an unlucky pivot into a status.

    A caller that has measured block elimination to beat LAPACK on its own, larger matrices may
    raise `halve_up_to`.
    """
    if len(a) <= _PIVOT_UP_TO and pivot:
        return _pivoted_inverse(a)
    if len(a) <= halve_up_to and not pivot:
        return _plain_inverse(a) if len(a) <= _PLAIN_UP_TO else _inverse_by_halves(a)
    stack = a.reshape(len(a), len(a), -1)
    return jax.vmap(one_at_a_time(jnp.linalg.inv), -1, -1)(stack).reshape(a.shape)


@inverse.defjvp
def _(pivot: bool, halve_up_to: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """d(A^-1) = -A^-1 dA A^-1."""
    result = inverse(primals[0], pivot, halve_up_to)
    return result, -_product(_product(result, tangents[0]), result)


def _product(a: Array, b: Array) -> Array:
    rest = "abcdefg"[: a.ndim - 2]
    return contract(f"ik{rest},kj{rest}->ij{rest}", a, b)


def one_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    """On a CPU, make vmap loop over a function that calls LAPACK.

    jaxlib 0.10 spreads a batched LAPACK call over its thread pool and waits for it in a thread
    of that pool. As many such calls at once as there are cores deadlock.
    """
    looped = jax.custom_batching.sequential_vmap(function)
    return functools.partial(jax.lax.platform_dependent, cpu=looped, default=function)


def one_point_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    """`one_at_a_time`, for arguments that hold more than arrays.

    It also lets each point of a batch make only the steps and the branches that it needs.
    """

    def call(*args: Any) -> Any:
        arrays, static = eqx.partition(args, eqx.is_array)
        traced = jax.make_jaxpr(lambda own: function(*eqx.combine(own, static)), return_shape=True)
        closed, shapes = traced(arrays)
        # The constants are arguments: a batched branch batches them, which a closure forbids.
        looped = one_at_a_time(functools.partial(jax.core.eval_jaxpr, closed.jaxpr))
        found = looped(closed.consts, *jax.tree.leaves(arrays))
        return jax.tree.unflatten(jax.tree.structure(shapes), found)

    return call


def _entry(a: Array, k: Any, axis: int) -> Array:
    """Row or column `k`, which may be traced. The axis is kept, with length 1."""
    return jax.lax.dynamic_slice_in_dim(a, k, 1, axis=axis, allow_negative_indices=False)


def _each_pivot(eliminate: Callable[[Any, Array], Array], a: Array) -> Array:
    """Apply `eliminate` for every row in turn.

    The loop takes two rows at a time, so that two buffers alternate and XLA copies nothing.
    """

    def pair(k: Any, a: Array) -> Array:
        return eliminate(2 * k + 1, materialise(eliminate(2 * k, a)))

    a = jax.lax.fori_loop(0, len(a) // 2, pair, a)
    return eliminate(len(a) - 1, a) if len(a) % 2 else a


def _plain_inverse(a: _Matrices) -> _Matrices:
    """Gauss-Jordan elimination in place."""

    def eliminate(k: int, a: _Matrices) -> _Matrices:
        row, column = _entry(a, k, 0), _entry(a, k, 1)
        in_row = jax.lax.broadcasted_iota(int, column.shape, 0) == k
        in_column = jax.lax.broadcasted_iota(int, row.shape, 1) == k
        row = jax.lax.select(in_column, jnp.ones_like(row), row) / _entry(row, k, 1)
        return jnp.where(in_row, row, jnp.where(in_column, 0.0, a) - column * row)

    return _each_pivot(eliminate, a)


def _inverse_by_halves(a: _Matrices) -> _Matrices:
    """Two steps of block elimination, which pass over memory far less than n single steps.

    For the blocks [[A, B], [C, D]], only A and the Schur complement D - C A^-1 B are inverted.
    """
    half = len(a) // 2
    upper, lower = a[:half], a[half:]
    first = inverse(upper[:, :half])
    right, below = materialise((_product(first, upper[:, half:]), _product(lower[:, :half], first)))
    second = inverse(lower[:, half:] - _product(lower[:, :half], right))
    bottom = materialise(jnp.concatenate([-_product(second, below), second], axis=1))
    top = jnp.concatenate([first, jnp.zeros_like(right)], axis=1) - _product(right, bottom)
    return jnp.concatenate([materialise(top), bottom])


def dense_inverse(a: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The inverse of one matrix of tens or hundreds of rows, without row exchanges.

    It is Gauss-Jordan elimination by blocks, in which XLA's matrix products make it twice as fast
    as LAPACK. The caller checks the residual of its solution.
    """
    size = len(a)
    block = min(_BLOCKS, key=lambda rows: (-size % rows, -rows))
    a = jnp.pad(a, (0, -size % block))
    index = jnp.arange(len(a))
    diagonal = index == index[:, None]

    def eliminate(k: Any, a: Array) -> Array:
        def part(values: Array, axis: int) -> Array:
            return jax.lax.dynamic_slice_in_dim(
                values, k * block, block, axis, allow_negative_indices=False
            )

        own, rows = index // block == k, part(a, 0)
        unit = index == k * block + jnp.arange(block)[:, None]
        rows = _plain_inverse(part(rows, 1)) @ jnp.where(own, unit, rows)
        return jnp.where(own, diagonal, a) - (part(a, 1) - unit.T) @ rows

    padded = jnp.where(diagonal & (index >= size), 1.0, a)
    return jax.lax.fori_loop(0, len(a) // block, eliminate, padded)[:size, :size]


def _pivoted_inverse(a: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Gauss-Jordan elimination of [a | 1], with row exchanges."""

    def eliminate(k: int, a: Array) -> Array:
        index = jnp.arange(len(a))[:, None]
        column = _entry(a, k, 1)
        best = jnp.argmax(jnp.where(index >= k, jnp.abs(column), -1.0))
        row = _entry(a, best, 0)
        row /= _entry(row, k, 1)
        swapped = jnp.where(
            index == best, _entry(a, k, 0) - _entry(column, k, 0) * row, a - column * row
        )
        return jnp.where(index == k, row, swapped)

    return _each_pivot(eliminate, jnp.hstack([a, jnp.eye(len(a))]))[:, len(a) :]
