"""The equilibrium distribution and the WKB source, at points of phase space."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from ..._core.fields import Scalar
from ..._jax.materialise import materialise
from ..._plasma.kernels.boost import lorentz_factor
from ..networks.gradients import Gradients


class Momentum(NamedTuple):
    """A particle's energy and momentum, in the wall's frame."""

    energy: Array
    p_z: Array
    E_z: Array  # sqrt(p_z^2 + m^2)


class Terms(NamedTuple):
    f: Array
    df: Array  # f' = df/dw
    source: Array


def kinetic_terms(
    basis: str, v: Scalar, sign: Any, helicity: Any, at: Gradients, p: Momentum
) -> Terms:
    """The equilibrium distribution f, its derivative f' in w, and the source S.

        f = 1/(exp(w) + sign)        w = gamma (E + v p_z)
        S = -v gamma helicity (V/p_z) [(m^2 theta')' f'/(2E)
                                       - m^2 (m^2)' theta' (f'/E - gamma f'')/(4E^2)]

    `sign` is +1 for a fermion and -1 for a boson, and theta is the mass's CP phase. V is |p_z|/E_z
    in the spin basis, and (p_z/E_z)^2/sqrt(1 - m^2/w^2) in the helicity basis. Source:
    docs/conventions.md, "Real collisions" and "Kernels".
    """
    gamma = lorentz_factor(v)
    w = gamma * (p.energy + v * p.p_z)
    decay = jnp.exp(-w)
    f = materialise(decay / (1 + sign * decay))
    df = -f * (1 - sign * f)
    ddf = -df * (1 - 2 * sign * f)
    half, over_E_z = materialise((0.5 / p.energy, 1 / p.E_z))
    if basis == "spin":
        v_over_p_z = jnp.sign(p.p_z) * over_E_z
    else:
        v_over_p_z = p.p_z * over_E_z**2 * w / jnp.sqrt(jnp.maximum(w**2 - at.m2, 1e-14))
    bracket = at.dflow * df * half - at.flow * at.dm2 * (2 * half * df - gamma * ddf) * half**2
    return Terms(f, df, -v * gamma * helicity * v_over_p_z * bracket)
