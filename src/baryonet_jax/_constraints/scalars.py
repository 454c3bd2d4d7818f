"""The scalars' masses and couplings, from the derivatives of the potential in the vacuum.

A neutral eigenstate h_k shifts the doublets' values v_i by z_ki h_k, and a charged one is a unit
vector u_ai among the doublets.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from .._core.fields import Scalar
from .._numerics.elementwise import squared
from .._numerics.implicit import held, with_rule
from .._numerics.inverse import one_at_a_time

_APART = 2e-7  # of a squared mass: how far two equal ones are parted for a derivative
_PLAIN = 1e-8  # how far a fermion's couplings may be from those to one doublet


class Expansion(NamedTuple):
    """All in GeV."""

    doublets: Complex[Array, " doublet"]  # each neutral component, times sqrt(2)
    second: Float[Array, "scalar scalar"]  # the derivatives of V
    third: Float[Array, "scalar scalar scalar"]
    masses: Float[Array, " 3"]  # of the top, the bottom and the tau
    slopes: Complex[Array, "3 scalar"]  # of the logarithms of their complex masses


def complement(direction: Any) -> Array:
    """Orthonormal columns that are orthogonal to a unit vector, which may be complex."""
    size = jnp.sqrt(squared(direction[0]) + 1e-300)
    mirror = direction.at[0].add(jnp.where(size > 1e-9, direction[0] / size, 1.0))
    reflection = 2 * jnp.outer(mirror, jnp.conj(mirror)) / jnp.sum(squared(mirror))
    return (jnp.eye(direction.size) - reflection)[:, 1:]


def _moved(found: tuple[Array, Array], _: Array, change: Callable) -> tuple[Array, Array]:
    values, vectors = found
    within = jnp.conj(vectors.T) @ change(lambda matrix: matrix) @ vectors
    gaps = values - values[:, None]
    turns = within * ((gaps != 0) / jnp.where(gaps == 0, 1.0, gaps))
    return jnp.diagonal(within).real, vectors @ turns


def eigenstates(matrix: Array) -> tuple[Array, Array]:
    """A Hermitian matrix's rising eigenvalues, and its eigenvectors as columns."""
    if len(matrix) < 2:
        return jnp.diagonal(matrix).real, jnp.eye(len(matrix), dtype=matrix.dtype)
    found = one_at_a_time(lambda matrix: tuple(jnp.linalg.eigh(matrix)))(held(matrix))
    return with_rule(found, matrix, _moved)


def _states(matrix: Array, goldstone: Array, parted: bool) -> tuple[Array, Array]:
    """The squared masses, and a row for each state, with the Goldstone boson left out."""
    others = complement(goldstone)
    matrix = jnp.conj(others.T) @ matrix @ others
    if parted and len(matrix) > 1:
        values, vectors = eigenstates(held(matrix))
        lifts = jnp.pad(jnp.cumsum(jnp.maximum(_APART * values[1:] - jnp.diff(values), 0)), (1, 0))
        matrix += vectors * lifts @ jnp.conj(vectors.T)
    values, vectors = eigenstates(matrix)
    return values, (others @ vectors).T


class Scalars(NamedTuple):
    """The physical scalars, lightest first. Each neutral one has kappa_V >= 0."""

    v: Scalar  # in GeV
    neutral: Float[Array, " k"]  # the squared masses, in GeV^2
    charged: Float[Array, " a"]
    z: Complex[Array, "k doublet"]
    kappa_V: Float[Array, " k"]
    kappa_f: Complex[Array, "3 k"]  # kappa + i kappa~, of the top, the bottom and the tau
    kappa_e: Complex[Array, " k"]
    w: Complex[Array, "a k"]
    ell: Float[Array, "a k"]
    cubic: Float[Array, "state state state"]  # in GeV. Each charged scalar is two real ones.
    fermions: Float[Array, " 3"]  # their masses, in GeV

    @property
    def zeta(self) -> Float[Array, "k k"]:
        return jnp.imag(jnp.conj(self.z) @ self.z.T)

    @property
    def every(self) -> Float[Array, " state"]:
        """The squared masses of the states of `cubic`."""
        return jnp.concatenate([self.neutral, self.charged, self.charged])


def scalars_of(around: Expansion, parted: bool = False) -> Scalars:
    """With `parted`, equal masses are moved slightly apart, so that the states have derivatives."""
    k, v = around.doublets.size, jnp.sqrt(jnp.sum(squared(around.doublets)))
    along, n = around.doublets / v, len(around.second) - 2 * k
    goldstone = jnp.hstack([-along.imag, along.real, np.zeros(n - 2 * k)])
    neutral, rows = _states(around.second[:n, :n], goldstone, parted)
    real, imaginary = jnp.split(around.second[n:, n : n + k], 2)
    charged, u = _states(jax.lax.complex(real, imaginary), along, parted)

    rows *= jnp.where(rows[:, : 2 * k] @ jnp.append(along.real, along.imag) < 0, -1, 1)[:, None]
    z = jax.lax.complex(rows[:, :k], rows[:, k : 2 * k])
    in_pairs = jnp.block([[u.real, u.imag], [-u.imag, u.real]])
    states = jnp.vstack([jnp.pad(rows, ((0, 0), (0, 2 * k))), jnp.pad(in_pairs, ((0, 0), (n, 0)))])
    cubic = jnp.einsum("ia,jb,kc,abc->ijk", states, states, states, around.third)
    kappa_V, kappa_f = jnp.real(z @ jnp.conj(along)), v * around.slopes[:, :n] @ rows.T
    pairs = n - 1 + np.arange(k - 1)
    return Scalars(
        v=v,
        neutral=neutral,
        charged=charged,
        z=z,
        kappa_V=kappa_V,
        kappa_f=kappa_f,
        kappa_e=kappa_V + 0j if k == 1 else kappa_f[2],
        w=jnp.conj(u) @ z.T,
        ell=cubic[pairs, pairs, : n - 1] / v,
        cubic=cubic,
        fermions=around.masses,
    )


def has_plain_yukawas(around: Expansion) -> Bool[Array, ""]:
    """Whether each fermion's mass is in proportion to one doublet. The bottom may have none."""
    k, unit = around.doublets.size, np.eye(len(around.second))
    slopes = around.slopes.at[0].set(jnp.conj(around.slopes[0]))
    misses = slopes[:, None] * around.doublets[:, None] - (unit[:k] + 1j * unit[k : 2 * k])
    plain = jnp.any(jnp.sum(squared(misses), axis=-1) < _PLAIN**2, axis=1)
    return jnp.all(plain | ((around.masses < _PLAIN) & (np.arange(3) == 1)))


def mixing_angles(scalars: Scalars, doublets: Complex[Array, " 2"]) -> Float[Array, " 3"]:
    """Those of ScannerS, for two doublets and no singlet, with the lightest scalar first."""
    sizes = jnp.sqrt(squared(doublets) + 1e-100)
    z = scalars.z * jnp.conj(doublets) / sizes
    R = jnp.column_stack([z.real, z.imag @ (sizes[::-1] * np.array([-1, 1])) / scalars.v])
    first, third = (R[i] * jnp.where(R[i, i] < 0, -1, 1) for i in (0, 2))
    second = jnp.cross(third, first)
    across = jnp.sqrt(first[0] ** 2 + first[1] ** 2)
    return jnp.arctan2(
        jnp.stack([first[1], first[2], second[2]]), jnp.stack([first[0], across, third[2]])
    )
