"""The rates and the trilinear coupling of the 125 GeV scalar."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .._core.fields import Scalar
from .._core.printing import record, text_of, with_unit
from .._numerics.elementwise import squared
from .constants import CHARGES, COLOURS, DQ, Q, W
from .scalars import Scalars

_WIDTH = 0.0041  # GeV, in the Standard Model
# Its shares of decays, to bottoms, W and Z, gluons, taus, charm and photons.
_DECAYS = np.array([0.582, 0.240, 0.082, 0.063, 0.029, 0.004])
_PRODUCTION = np.array([0.88, 0.11, 0.01])  # by gluons, by W and Z, and with tops
_SERIES = 1e-3  # below this tau, A_0 would lose digits


class Higgs(NamedTuple):
    """`Constraints` says what each of these is."""

    mass: Scalar
    kappa_V: Scalar
    kappa_t: Complex[Array, ""]
    kappa_b: Complex[Array, ""]
    kappa_tau: Complex[Array, ""]
    kappa_gluon: Scalar
    kappa_photon: Scalar
    width_ratio: Scalar
    exotic_width: Scalar
    exotic_branching: Scalar
    mu: Scalar
    mu_diphoton: Scalar
    trilinear_tree: Scalar
    trilinear: Scalar
    kappa_lambda: Scalar

    def __repr__(self) -> str:
        in_GeV = "mass", "exotic_width", "trilinear_tree", "trilinear"
        entries = self._asdict() | {name: with_unit(getattr(self, name), "GeV") for name in in_GeV}
        return text_of(record("Higgs", entries))


def _f(tau: Array) -> Complex[Array, "..."]:
    below, above = jnp.minimum(tau, 1 - 1e-15), jnp.maximum(tau, 1 + 1e-15)
    beyond = -((jnp.arccosh(jnp.sqrt(above)) - 0.5j * np.pi) ** 2)
    return jnp.where(tau <= 1, jnp.arcsin(jnp.sqrt(below)) ** 2, beyond)


def loops(tau: Array) -> tuple[Array, Array, Array, Array]:
    """A_0, A_f, A_odd and A_W, for tau = m_h^2/(4 m^2)."""
    f = _f(tau)
    A_0 = jnp.where(tau < _SERIES, 1 / 3 + 8 * tau / 45 + 4 * tau**2 / 35, (f - tau) / tau**2)
    A_W = -2 - (3 * tau + 3 * (2 * tau - 1) * f) / tau**2
    return A_0, 2 * (tau + (tau - 1) * f) / tau**2, 2 * f / tau, A_W


def _photons_and_gluons(
    scalars: Scalars, m2: Scalar, kappa_V: Any, kappa_f: Any, ell: Any
) -> Float[Array, " 2"]:
    """The two widths, up to constants."""
    _, A_f, A_odd, _ = loops(m2 / (4 * scalars.fermions**2))
    fermions = jnp.stack([kappa_f.real * A_f, kappa_f.imag * A_odd])
    charged = ell * scalars.v**2 * loops(m2 / (4 * scalars.charged))[0] / (2 * scalars.charged)
    bosons = kappa_V * loops(m2 / (4 * W))[3] + jnp.sum(charged)
    photons = fermions @ (COLOURS * CHARGES**2) + bosons * np.array([1, 0])
    return jnp.sum(squared(jnp.stack([photons, fermions[:, :2].sum(axis=1)])), axis=1)


def _exotic_width(m2: Scalar, every: Float[Array, " state"], to_pairs: Array) -> Scalar:
    a, b = every, every[:, None]
    is_open = jnp.sqrt(a) + jnp.sqrt(b) < jnp.sqrt(m2)
    momentum = jnp.sqrt(jnp.where(is_open, (m2 - a - b) ** 2 - 4 * a * b, 1.0))
    return jnp.sum(is_open * to_pairs**2 * momentum) / (32 * np.pi * m2**1.5)


def _triangles(m2: Scalar, every: Float[Array, " state"], to_pairs: Array) -> Scalar:
    """The loop of the scalars that are heavier than half of the Higgs boson."""
    steps = to_pairs * ((every > m2 / 4) / (Q[:, None] + every))[:, None]
    return (DQ * Q) @ jnp.einsum("qij,qjk,qki->q", steps, steps, steps) / (16 * np.pi**2)


def higgs_of(scalars: Scalars) -> Higgs:
    """That of the neutral scalar with the largest kappa_V."""
    h, v = jnp.argmax(scalars.kappa_V), scalars.v
    m2, kappa_V, kappa_f = scalars.neutral[h], scalars.kappa_V[h], scalars.kappa_f[:, h]
    own = _photons_and_gluons(scalars, m2, kappa_V, kappa_f, scalars.ell[:, h])
    photons, gluons = own / _photons_and_gluons(scalars, m2, 1.0, np.ones(3), 0.0)
    top, bottom, tau = squared(kappa_f)
    ratio = _DECAYS @ jnp.stack([bottom, kappa_V**2, gluons, tau, top, photons])
    width = _exotic_width(m2, scalars.every, scalars.cubic[h])
    branching = width / (width + _WIDTH * ratio)
    mu = _PRODUCTION @ jnp.stack([gluons, kappa_V**2, top]) * (1 - branching)
    tree = scalars.cubic[h, h, h]
    of_top = 3 * kappa_f[0].real ** 3 * scalars.fermions[0] ** 4 / (np.pi**2 * v**3)
    trilinear = tree - of_top + _triangles(m2, scalars.every, scalars.cubic[h])
    return Higgs(
        mass=jnp.sqrt(m2),
        kappa_V=kappa_V,
        kappa_t=kappa_f[0],
        kappa_b=kappa_f[1],
        kappa_tau=kappa_f[2],
        kappa_gluon=jnp.sqrt(gluons),
        kappa_photon=jnp.sqrt(photons),
        width_ratio=ratio,
        exotic_width=width,
        exotic_branching=branching,
        mu=mu,
        mu_diphoton=mu * photons / ratio,
        trilinear_tree=tree,
        trilinear=trilinear,
        kappa_lambda=trilinear * v / (3 * m2),
    )
