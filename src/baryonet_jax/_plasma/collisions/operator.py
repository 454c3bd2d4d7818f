"""QCD's collision operator for a quark, read from its tables.

It conserves l, so between the functions of a `Basis` it has one block for each. The tables are made
by kernel_tables/collision_integrals.py, and docs/conventions.md has the matrix elements.
"""

import functools

import interpax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.compile import constant
from ..kernels.layout import X_MAX
from . import layout
from .basis import MOST_ANGULAR, MOST_RADIAL, Basis
from .streaming import averages


@functools.cache
def _spline(screening: str, part: str, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """The cubics of a matrix's distinct elements, and each element's place among them."""
    from scipy.interpolate import CubicSpline  # slow to import

    (i, j), l, n = np.triu_indices(basis.size), basis.l, basis.n
    i, j = i[l[i] == l[j]], j[l[i] == l[j]]
    # By the table's last l only the loss term is left, to 1e-3, and that is the same for every l.
    table = np.load(layout.path_of(screening, part), mmap_mode="r")
    table = table[:, np.minimum(l[i], MOST_ANGULAR - 1), n[i], n[j]]
    places = np.zeros((basis.size,) * 2, dtype=int)
    places[i, j] = places[j, i] = 1 + np.arange(i.size)
    return CubicSpline(layout.KNOTS, np.pad(table, ((0, 0), (1, 0)))).c, basis.arranged(places)


def operator(
    screening: str, part: str, basis: Basis, m2: Float[Array, " z"]
) -> Float[Array, "z i j"]:
    """The integral over q of psi_i C[psi_j] at each squared mass, for one of `layout.PARTS`."""
    cubics, places = _spline(screening, part, basis)
    spline = interpax.PPoly.construct_fast(jnp.asarray(cubics), jnp.asarray(layout.KNOTS), True)
    m2 = jnp.where(m2 < 0, 0.0, jnp.minimum(m2, X_MAX**2))
    values = spline(layout.mass_variable(m2, jnp)) * layout.mass_factor(part, m2, jnp)[:, None]
    return values[:, places]


def diffusion_constant(screening: str, m2: Float[Array, " z"]) -> Float[Array, " z"]:
    """A quark's, in 1/T: the mean of (q_z/w) chi, where C[chi] = -f' q_z/w."""
    basis = Basis((1, MOST_RADIAL))
    means, rates = averages(basis, m2), operator(screening, "odd", basis, m2)[:, 1:, 1:]
    speeds = means.speed[:, 1:, :1]
    return (speeds.mT @ jnp.linalg.solve(rates, speeds))[:, 0, 0] / means.overlap[:, 0, 0]


@functools.cache
def massless_diffusion(screening: str) -> float:
    return float(constant(lambda: diffusion_constant(screening, jnp.zeros(1)))[0])
