"""A dense factorisation that solves with a matrix and with its transpose."""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .inverse import one_at_a_time

_triangular_solve = functools.partial(jax.lax.linalg.triangular_solve, left_side=True)


def factored(matrix: Float[Array, "..."]) -> Callable[[Array, bool], Array]:
    """Factor a square matrix once, and return `solve(right, transposed)`.

    The matrix may have several axes for its rows, and then as many for its columns.
    """
    size = math.isqrt(matrix.size)
    # LAPACK stores columns, so factoring the transpose saves a copy.
    lu, _, order = one_at_a_time(jax.lax.linalg.lu)(matrix.reshape(size, size).T)

    def solve(right: Array, transposed: bool) -> Array:
        def substitute(lu: Array, order: Array, right: Array) -> Array:
            x = right[order, None] if transposed else right[:, None]
            for lower in (transposed, not transposed):
                x = _triangular_solve(
                    lu, x, lower=lower, unit_diagonal=lower, transpose_a=not transposed
                )
            return x[:, 0] if transposed else jnp.zeros(size).at[order].set(x[:, 0])

        return one_at_a_time(substitute)(lu, order, right.ravel()).reshape(right.shape)

    return solve
