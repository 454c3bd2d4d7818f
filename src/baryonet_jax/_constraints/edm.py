"""The electron's electric dipole moment at two loops, for one or two doublets and any singlets.

It is the result of Altmannshofer, Gori, Hamer and Patel (arXiv:2009.01258), as integrals that have
no poles. With x' = 1 - x and a weight p(x), most are of the form

    I[p](a, b; d, e) = int dx dq p q/((q x x' + a x' + b x)(q + d)(q + e))
"""

import decimal
import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import Scalar
from . import constants as c
from .constants import DQ, DX, SIN2, X_BAR, Q, W, X, Z
from .scalars import Scalars

TERMS = (
    "fermion_photon", "fermion_Z", "charged_photon", "charged_Z", "W_photon", "W_Z",
    "charged_W", "W_W", "kite_Z", "kite_W",
)  # fmt: skip
UNIT = np.sqrt(2) * c.ALPHA * c.G_FERMI * c.M_ELECTRON * c.HBAR_C / (64 * np.pi**3)  # e cm
# The squared mass of the photon and of the Z, and their couplings.
_BOSONS, _SC = np.array([0.0, Z]), np.sqrt(SIN2 * c.COS2)
_TO_E, _TO_H, _TO_W = ([1.0, g / _SC] for g in (1 / 4 - SIN2, 1 / 2 - SIN2, c.COS2))
_TO_F = np.stack([c.CHARGES, (c.ISOSPINS / 2 - c.CHARGES * SIN2) / _SC])
_DIGITS = 120  # the kites' densities cancel by up to 70


def _inner(weights: Any, a: Any, b: Any) -> Float[Array, "... weight q"]:
    """The integral over x, for each of the `weights`. `a` and `b` may have a first axis."""
    masses = jnp.asarray(a)[..., None] * X_BAR + jnp.asarray(b)[..., None] * X
    return (np.asarray(weights) * DX) @ (1 / ((X * X_BAR)[:, None] * Q + masses[..., None]))


@functools.cache
def kite_densities() -> Float[np.ndarray, "3 t"]:
    """rho_A, rho_B and rho_W."""

    def at(logarithm: float) -> list[float]:
        t = decimal.Decimal(logarithm).exp()
        eta, L = (1 + 4 / t).sqrt(), (1 + t).ln()
        P = 2 / eta * ((eta + 1) / (eta - 1)).ln()
        A = 2 * t + (t**3 + 4 * t**2) * t.ln() - 2 * (t**3 + 4 * t**2 + t) * L
        A += (t**3 + 6 * t**2 + 8 * t) * P / 2
        B = 8 / t - 2 - 2 * (t - 3 / t + 4 / t**2) * L + (t + 2 - 8 / t) * P
        of_W = 16 / t - 16 - (16 * t - 12 / t + 16 / t**2) * L + (8 * t + 16 - 4 / t) * P
        return [float(A), float(B), float(of_W / 3)]

    with decimal.localcontext(prec=_DIGITS):
        return np.transpose([at(one) for one in c.LOGARITHMS])


def kites(xi: Float[Array, " k"]) -> Float[Array, "3 k"]:
    """K_A, K_B and K_W."""
    t = np.exp(c.LOGARITHMS)
    return (c.STEP * t * kite_densities()) @ (1 / (t[:, None] + xi))


def edm_terms(scalars: Scalars) -> dict[str, Scalar]:
    """Each of the `TERMS`, in e cm, summed over the neutral scalars."""
    m2, e, f, pair = scalars.neutral, scalars.kappa_e, scalars.kappa_f, X * X_BAR
    # The outer loop's integral over q, with the photon or the Z and each neutral scalar.
    outer = (_TO_E * (DQ * Q)[:, None] / (Q[:, None] + _BOSONS)).T[:, None] / (Q + m2[:, None])

    f2 = scalars.fermions**2
    even, odd = jnp.einsum("fpq,bkq->pbfk", _inner([1 - 2 * pair, X + X_BAR], f2, f2), outer)
    each = even * f.real * e.imag + odd * f.imag * e.real
    terms = [*jnp.einsum("bf,bfk->b", 4 * c.COLOURS * c.CHARGES * _TO_F * f2, each)]
    if scalars.charged.size:
        terms += _of_bosons(scalars, outer)
    return dict.fromkeys(TERMS, jnp.zeros(())) | {
        name: UNIT * value for name, value in zip(TERMS, terms, strict=False)
    }


def _of_bosons(scalars: Scalars, outer: Float[Array, "2 k q"]) -> list[Scalar]:
    """The terms that only a second doublet brings."""
    m2, C, pair, r = scalars.neutral, scalars.charged[0], X * X_BAR, _BOSONS[:, None] / W
    by_V = scalars.kappa_V * scalars.kappa_e.imag
    by_H = scalars.v**2 * scalars.ell[0] * scalars.kappa_e.imag

    charged = 2 * np.array(_TO_H) * (outer @ _inner([pair], C, C)[0] @ by_H)
    plain, paired = jnp.einsum("pq,bkq->pbk", _inner([X + X_BAR, pair], W, W), outer)
    of_W = (16 - 4 * r) * W * plain - ((12 - 2 * r) * W + (2 - r) * m2) * paired

    with_W = -DQ * Q / ((Q + W) * (Q + C)) / (2 * SIN2)
    charged_W = _inner([X * X_BAR**2], C, m2)[:, 0] @ with_W
    first, second = (_inner([X_BAR**2, X * X_BAR**2], W, m2) @ with_W).T
    W_W = 4 * W * first - (W + C - m2) * second

    (K_A, K_B, _), y = kites(m2 / Z), (1 - 4 * SIN2) ** 2
    kite_Z = (3 * (y - 1) * K_A + (y + 1) * K_B) / (24 * SIN2 * c.COS2)
    kite_W = kites(m2 / W)[2] / (4 * SIN2)
    others = charged_W @ by_H, W_W @ by_V, kite_Z @ by_V, kite_W @ by_V
    return [*charged, *(-np.array(_TO_W) * (of_W @ by_V)), *others]
