"""Eigenvalues of a small symmetric matrix, whose derivatives stay finite where two of them meet."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

# Two eigenvalues are kept apart by this share of their size. Where they met, the square root in
# their difference would have no derivative.
_SPLIT = 1e-7
# How often Jacobi's method rotates in every plane. A fixed count lets the loop be differentiated.
_SWEEPS_3_BY_3, _SWEEPS_LARGER = 4, 6


def _rotate(matrix: Array, pair: Array) -> tuple[Array, None]:
    """One of Jacobi's rotations, in the plane of the two unit vectors in `pair`."""
    u, v = pair
    a, b, c = (jnp.sum(matrix * jnp.outer(*ends)) for ends in ((u, u), (v, v), (u, v)))
    gap = jnp.abs(b - a) + _SPLIT * jnp.sqrt(a**2 + b**2 + 1.0)
    tangent = jnp.where(b >= a, 2 * c, -2 * c) / (gap + jnp.sqrt(gap**2 + 4 * c**2))
    cosine = jax.lax.rsqrt(1 + tangent**2)
    for _ in range(2):
        along_u, along_v = jnp.sum(matrix * u, axis=1), jnp.sum(matrix * v, axis=1)
        matrix = (
            matrix.T
            + jnp.outer(u, cosine * (along_u - tangent * along_v) - along_u)
            + jnp.outer(v, cosine * (along_v + tangent * along_u) - along_v)
        )
    return matrix, None


def eigenvalues(matrix: Float[Array, "n n"]) -> Float[Array, " n"]:
    """The eigenvalues, in no particular order. They are meant for a sum of one function of each."""
    n = len(matrix)
    if n == 1:
        return matrix[0]
    if n == 2:
        mean, half = (matrix[0, 0] + matrix[1, 1]) / 2, (matrix[0, 0] - matrix[1, 1]) / 2
        gap = jnp.sqrt(half**2 + matrix[0, 1] * matrix[1, 0] + _SPLIT**2 * (mean**2 + 1.0))
        return jnp.stack([mean - gap, mean + gap])
    sweeps = _SWEEPS_3_BY_3 if n == 3 else _SWEEPS_LARGER
    pairs = np.eye(n)[list(itertools.combinations(range(n), 2)) * sweeps]
    return jnp.diagonal(jax.lax.scan(_rotate, matrix, jnp.asarray(pairs))[0])
