"""The two-loop Barr-Zee diagrams with a top loop, for any number of neutral scalars.

A mass eigenstate of mass m has the CP-even coupling kappa_e to the electron and the CP-odd coupling
kappa_t to the top. With z = m_t^2/m^2 and z_Z = m_t^2/m_Z^2, the sum over the eigenstates is

    |d_e|/e = 8 sqrt(2) alpha G_F m_e/(4 pi)^3 |sum 2 kappa_e kappa_t [(2/3) g(z) - g_Z g(z, z_Z)]|
    g(z, z_Z) = (z_Z g(z) - z g(z_Z))/(z_Z - z)

(docs/edm.md, after Barr and Zee, Phys. Rev. Lett. 65, 21). The first term has a photon in the outer
loop, and the second a Z. Both are integrals over that loop's momentum,

    g(z) = int dt w(t) Q^2/(Q^2 + m^2)        g(z, z_Z) = the same, times Q^2/(Q^2 + m_Z^2)

with Q^2 = m_t^2/t and w(t) = (1/2) int dx 1/(t + x(1 - x)). The sum over eigenstates is then the
propagator (Q^2 + M^2)^-1 of the mass matrix. Nothing is diagonalised, so nothing is singular where
two masses meet, or where one meets m_Z.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._numerics.descent import solve_small
from .._potentials.base import Fields

M_T = 172.5  # GeV, like the other constants
# The Z's and electron's masses, Fermi's constant, the fine-structure constant and sin^2 theta_W.
_M_Z, _M_E, _G_F, _ALPHA, _S_W2 = 91.1876, 0.51099895e-3, 1.1663787e-5, 1 / 137.036, 0.223
_HBAR_C = 1.973269804e-14  # GeV cm
_UNIT = 8 * np.sqrt(2) * _ALPHA * _G_F * _M_E / (4 * np.pi) ** 3 * _HBAR_C  # the prefactor, in cm
_G_Z = (_S_W2 - 1 / 4) * (1 / 4 - 2 / 3 * _S_W2) / (_S_W2 * (1 - _S_W2))

# The trapezium rule in ln t. It holds to 1e-9 for masses from 0.1 GeV to 100 TeV.
_STEP = 0.75
_T = np.exp(np.arange(-36, 40, _STEP))
_Q2, _ROOT = M_T**2 / _T, np.sqrt(1 + 4 * _T)
_TOP_LOOP = np.log1p((_ROOT + 1) / (2 * _T)) / _ROOT  # w(t)
_WEIGHTS = _STEP * _T * _TOP_LOOP * _Q2 * (2 / 3 - _G_Z * _Q2 / (_Q2 + _M_Z**2))


def barr_zee(
    masses_squared: Float[Array, "field field"], to_electron: Fields, to_top: Fields
) -> Scalar:
    """|d_e| in e cm, from the scalars' mass matrix in GeV^2 and their couplings.

    Each scalar field has a CP-even coupling to the electron and a CP-odd one to the top. Both are
    relative to the couplings of the Standard Model's Higgs.
    """

    def exchange(Q2: Scalar) -> Scalar:
        inverse_propagator = Q2 * jnp.eye(len(to_top)) + masses_squared
        return jnp.sum(to_electron * solve_small(inverse_propagator, to_top)[0])

    return _UNIT * jnp.abs(2 * jnp.sum(_WEIGHTS * jax.vmap(exchange)(jnp.asarray(_Q2))))
