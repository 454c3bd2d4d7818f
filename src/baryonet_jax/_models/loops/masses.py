"""Functions of squared masses whose derivatives stay finite, for a potential of your own."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact

from ..._core.errors import InputError
from ..._core.fields import is_concrete
from ..._numerics import eigenvalues as small

_SKEW = 1e-6  # of its largest element: a matrix further than this from Hermitian is a mistake


def hermitian(matrix: ArrayLike) -> Inexact[Array, "n n"]:
    """A user's matrix of squared masses, checked. Under jit, one that is not Hermitian is NaN."""
    matrix = jnp.asarray(matrix)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise InputError(f"A mass matrix must be square, but this has the shape {matrix.shape}.")
    matrix = matrix.astype(complex if matrix.dtype.kind == "c" else float)
    mirror = jnp.conj(matrix.T)
    skewed = jnp.max(jnp.abs(matrix - mirror)) > _SKEW * (jnp.max(jnp.abs(matrix)) + 1.0)
    if is_concrete(skewed) and skewed:
        raise InputError(
            "A matrix of squared masses must be Hermitian. For fermions with the mass matrix M, "
            "give M @ M.conj().T."
        )
    return (matrix + mirror) / 2 + jnp.where(skewed, jnp.nan, 0.0)


def eigenvalues(matrix: ArrayLike) -> Float[Array, " n"]:
    """The squared masses of states that mix: the eigenvalues of a small Hermitian matrix.

    A sum of one function of each eigenvalue is smooth where two of them meet, as they do wherever a
    symmetry is restored. These keep the derivatives of such a sum finite there, by holding two
    equal eigenvalues 2e-7 of their size apart. `one_loop` calls this for you.

    Parameters
    ----------
    matrix : array of shape (n, n), in GeV^2
        It may be real or complex. For fermions with the mass matrix M, give M M^dagger.

    Returns
    -------
    array of shape (n,), in GeV^2
        The eigenvalues, in no particular order. They are NaN if the matrix is not Hermitian.

    Raises
    ------
    InputError
        If the matrix is not square, or is known not to be Hermitian.

    Examples
    --------
    >>> print(sorted(bj.eigenvalues([[200.0, 100j], [-100j, 200.0]]).round(3).tolist()))
    [100.0, 300.0]
    """
    return small.eigenvalues(hermitian(matrix))


def mass_cubed(m2: ArrayLike) -> Float[Array, "..."]:
    """The real part of (m^2)^(3/2), as in a thermal cubic term or a ring diagram.

    Unlike `m2**1.5` or `jnp.sqrt(m2)**3`, it is 0 for a negative m^2, and has finite derivatives
    where m^2 is 0.

    Parameters
    ----------
    m2 : float or array, in GeV^2
        The squared mass.

    Returns
    -------
    float or array, in GeV^3

    Examples
    --------
    >>> print(bj.mass_cubed([4.0, 0.0, -4.0]))
    [8. 0. 0.]
    """
    m2 = jnp.asarray(m2, dtype=float)
    return jnp.where(m2 <= 0, 0.0, m2 * jnp.sqrt(jnp.where(m2 <= 0, 1.0, m2)))
