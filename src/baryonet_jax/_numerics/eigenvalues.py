"""Eigenvalues of a small Hermitian matrix, with derivatives that stay finite where they meet."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact

from .._jax.contraction import matmul
from .elementwise import squared

# Two eigenvalues are kept apart by this share of their size. A sum over both changes at its square,
# and the sum's second derivative, a difference over that gap, keeps nine digits.
_SPLIT = 2e-7
_SMALLEST = 5.0  # the size that counts for eigenvalues nearer to zero, such as masses in GeV^2
_DIAGONAL = 1e-26  # the off-diagonal elements' share of the squared norm at which rotations stop
_WORTH_A_TURN = 1e-2  # of the mean squared element off the diagonal
_MOST_SWEEPS = 16  # Jacobi's method converges quadratically, and needs about five

Matrix = Inexact[Array, "n n"]


def _product(a: Matrix, b: Matrix) -> Matrix:
    return a @ b if jnp.iscomplexobj(a) or jnp.iscomplexobj(b) else matmul(a, b)


def _off_diagonal(matrix: Matrix) -> Array:
    return jnp.sum(squared(matrix) * (1 - np.eye(len(matrix))))


def _rotate(matrix: Matrix, vectors: Matrix, partner: Array) -> tuple[Matrix, Matrix]:
    """Jacobi's rotations in the planes of every index and its `partner`, all at once."""
    own = np.arange(len(matrix))
    diagonal, coupling = jnp.real(jnp.diagonal(matrix)), matrix[partner, own]
    # Between equal eigenvalues, a wide turn for the sake of a tiny element would undo the others.
    coupling *= squared(coupling) > _WORTH_A_TURN * _off_diagonal(matrix) / matrix.size
    gap = diagonal - diagonal[partner]
    side = jnp.where(gap == 0, jnp.sign(partner - own), jnp.sign(gap))
    tangent = (
        2 * side * coupling / (jnp.abs(gap) + jnp.sqrt(gap**2 + 4 * squared(coupling)) + 1e-150)
    )
    cosine = jax.lax.rsqrt(1 + squared(tangent))
    both = jnp.concatenate([matrix, vectors])
    matrix, vectors = jnp.split(cosine * (both + tangent * both[:, partner]), 2)
    return cosine[:, None] * (matrix + jnp.conj(tangent)[:, None] * matrix[partner]), vectors


def _jacobi(matrix: Matrix) -> tuple[Float[Array, " n"], Matrix]:
    n = len(matrix)
    rounds = 1 << (n - 1).bit_length()  # in round k, index i meets i xor k, if there is one
    meets = np.arange(n) ^ np.arange(1, rounds)[:, None]
    partners = jnp.asarray(np.where(meets < n, meets, np.arange(n)))
    enough = _DIAGONAL * jnp.sum(squared(matrix))

    def going(state: tuple) -> Array:
        matrix, _, count = state
        return (_off_diagonal(matrix) > enough) & (count < _MOST_SWEEPS * len(partners))

    def advance(state: tuple) -> tuple:
        matrix, vectors, count = state
        return *_rotate(matrix, vectors, partners[count % len(partners)]), count + 1

    matrix, vectors, _ = jax.lax.while_loop(
        going, advance, (matrix, jnp.eye(n, dtype=matrix.dtype), 0)
    )
    return jnp.real(jnp.diagonal(matrix)), vectors


def _least_gap(mean: Array) -> Array:
    """Its square."""
    return _SPLIT**2 * (mean**2 + _SMALLEST**2)


@jax.custom_jvp
def eigensystem(matrix: Matrix) -> tuple[Float[Array, " n"], Matrix]:
    """The eigenvalues, unsorted and kept slightly apart, and the eigenvectors as columns."""
    values, vectors = _jacobi(matrix)
    gap, index = values[:, None] - values, np.arange(len(values))
    side = jnp.where(gap == 0, np.sign(index[:, None] - index), jnp.sign(gap))
    widened = jnp.sqrt(gap**2 + _least_gap((values[:, None] + values) / 2))
    return values + jnp.sum(side * (widened - jnp.abs(gap)), axis=1) / 2, vectors


@eigensystem.defjvp
def _(primals: tuple[Matrix], tangents: tuple[Matrix]) -> tuple:
    """First-order perturbation theory."""
    values, vectors = eigensystem(*primals)
    change, same = (
        _product(jnp.conj(vectors.T), _product(tangents[0], vectors)),
        np.eye(len(values)),
    )
    mixing = change * ((1 - same) / (values - values[:, None] + same))
    return (values, vectors), (jnp.real(jnp.sum(change * same, axis=0)), _product(vectors, mixing))


def eigenvalues(matrix: Matrix) -> Float[Array, " n"]:
    """The eigenvalues, in no particular order. They are meant for a sum of one function of each."""
    if len(matrix) == 1:
        return jnp.real(matrix[0])
    if len(matrix) > 2:
        return eigensystem(matrix)[0]
    first, second = jnp.real(matrix[0, 0]), jnp.real(matrix[1, 1])
    mean, coupling = (first + second) / 2, jnp.real(matrix[0, 1] * matrix[1, 0])
    half = jnp.sqrt((first - second) ** 2 + 4 * coupling + _least_gap(mean)) / 2
    return mean + half * np.array([-1.0, 1.0])
