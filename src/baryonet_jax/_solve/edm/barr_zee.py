"""The two-loop Barr-Zee diagrams with a fermion's loop, for any number of neutral scalars.

A mass eigenstate of mass m has the CP-even coupling kappa_e to the electron and the CP-odd coupling
kappa_f to a fermion of mass m_f, charge Q and N colours. With z = m_f^2/m^2 and z_Z = m_f^2/m_Z^2,

    |d_e|/e = 8 sqrt(2) alpha G_F m_e/(4 pi)^3 |sum N Q kappa_e kappa_f [Q g(z) - g_Z g(z, z_Z)]|
    g(z, z_Z) = (z_Z g(z) - z g(z_Z))/(z_Z - z)
    g_Z = (s_W^2 - 1/4) (T_3/2 - Q s_W^2)/(s_W^2 (1 - s_W^2))

where the sum is over the eigenstates and the fermions (docs/edm.md, after Barr and Zee, Phys. Rev.
Lett. 65, 21). The first term has a photon in the outer loop, and the second a Z. Both are integrals
over that loop's momentum,

    g(z) = int dt w(t) Q^2/(Q^2 + m^2)        g(z, z_Z) = the same, times Q^2/(Q^2 + m_Z^2)

with Q^2 = m_f^2/t and w(t) = (1/2) int dx 1/(t + x(1 - x)). The sum over eigenstates is then the
propagator (Q^2 + M^2)^-1 of the mass matrix. Nothing is diagonalised, so nothing is singular where
two masses meet, or where one meets m_Z.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._numerics.descent import solve_small

M_T = 172.5  # GeV, like the other constants
# The Z's and electron's masses, Fermi's constant, the fine-structure constant and sin^2 theta_W.
_M_Z, _M_E, _G_F, _ALPHA, _S_W2 = 91.1876, 0.51099895e-3, 1.1663787e-5, 1 / 137.036, 0.223
_HBAR_C = 1.973269804e-14  # GeV cm
_UNIT = 8 * np.sqrt(2) * _ALPHA * _G_F * _M_E / (4 * np.pi) ** 3 * _HBAR_C  # the prefactor, in cm
_CHARGES = {"top": (3, 2 / 3, 1 / 2), "bottom": (3, -1 / 3, -1 / 2), "tau": (1, -1.0, -1 / 2)}

# The trapezium rule in ln Q^2. It holds to 1e-9 for scalars from 0.1 GeV to 100 TeV.
_STEP = 0.75
_Q2 = M_T**2 / np.exp(np.arange(-36, 45, _STEP))


class Loop(NamedTuple):
    """One fermion. Its couplings are relative to those of the Standard Model's Higgs."""

    name: str
    mass: Scalar | float  # in GeV
    couplings: Fields  # the CP-odd one of each scalar field


def _weights(loop: Loop) -> Float[Array, " Q2"]:
    colours, charge, isospin = _CHARGES[loop.name]
    g_Z = (_S_W2 - 1 / 4) * (isospin / 2 - charge * _S_W2) / (_S_W2 * (1 - _S_W2))
    t = loop.mass**2 / _Q2
    root = jnp.sqrt(1 + 4 * t)
    w = jnp.log1p((root + 1) / (2 * t)) / root
    return _STEP * t * w * _Q2 * colours * charge * (charge - g_Z * _Q2 / (_Q2 + _M_Z**2))


def barr_zee(
    masses_squared: Float[Array, "field field"], to_electron: Fields, loops: list[Loop]
) -> Scalar:
    """|d_e| in e cm, from the scalars' mass matrix in GeV^2 and their couplings.

    `to_electron` has each scalar field's CP-even coupling, relative to that of the Standard Model's
    Higgs.
    """

    def exchange(Q2: Scalar) -> Fields:
        return solve_small(Q2 * jnp.eye(len(to_electron)) + masses_squared, to_electron)[0]

    carried = jax.vmap(exchange)(jnp.asarray(_Q2))
    return _UNIT * jnp.abs(sum(_weights(loop) @ carried @ loop.couplings for loop in loops))
