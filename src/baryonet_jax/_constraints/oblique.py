"""S, T and U, after Grimus, Lavoura, Ogreid and Osland (arXiv:0802.4353).

They hold for any number of doublets and singlets.
"""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._numerics.elementwise import squared
from .._numerics.implicit import held
from .constants import DX, SIN2, X_BAR, W, X, Z
from .scalars import Scalars

_REFERENCE = 125.0**2  # the squared mass of the Standard Model's Higgs boson, which is subtracted


@jnp.vectorize
def F(a: Scalar, b: Scalar) -> Scalar:
    return (a - b) ** 2 * jnp.sum(DX * X * X_BAR / (X * a + X_BAR * b))


@jnp.vectorize
def G(a: Scalar, b: Scalar, q: Scalar) -> Scalar:
    """Its integral is split where the logarithm's argument is least, and where that is zero."""
    middle = (q + b - a) / (2 * q)
    half = jnp.sqrt(jnp.maximum(held(middle**2 - b / q), 0.0))
    ends = jnp.hstack([0.0, jnp.clip(held(middle) + half * np.array([-1, 0, 1]), 0, 1), 1.0])
    low, high = ends[:-1, None], ends[1:, None]
    x, x_bar = low + (high - low) * X, 1 - high + (high - low) * X_BAR
    at_rest = x * a + x_bar * b
    moving = at_rest - x * x_bar * q
    terms = moving * jnp.log(moving**2 + 1e-200) / 2 - at_rest * jnp.log(at_rest)
    return -2 - jnp.log(a * b) - 12 / q * jnp.sum((high - low) * DX * terms)


@jnp.vectorize
def G_hat(a: Scalar, q: Scalar) -> Scalar:
    return G(a, q, q) + 24 * jnp.sum(DX * jnp.log((X * a + X_BAR**2 * q) / (X * a + X_BAR * q)))


def oblique(scalars: Scalars) -> Float[Array, " 3"]:
    m2, charged = scalars.neutral, scalars.charged
    j, k = np.triu_indices(m2.size, 1)
    zeta2, w2 = scalars.zeta[j, k] ** 2, squared(scalars.w)
    # These have the Standard Model's Higgs boson at the end, with a negative weight.
    each, kappa2 = jnp.append(m2, _REFERENCE), jnp.append(scalars.kappa_V**2, -1.0)
    shares = jnp.append(jnp.sum(squared(scalars.z), axis=1), -1.0)
    G_Z, G_W = G_hat(each, np.array([[Z], [W]])) @ kappa2
    F_Z, F_W = F(np.array([[Z], [W]]), each) @ kappa2
    S, T, U = shares @ jnp.log(each) + G_Z, 3 * (F_Z - F_W), G_W - G_Z
    if charged.size:  # with one doublet, zeta is zero

        def total(function: Any, weights: Any, *arguments: Any) -> Scalar:
            return jnp.sum(weights * function(*arguments))

        at_Z = functools.partial(total, lambda a, b: G(a, b, Z))
        D = at_Z((1 - 2 * SIN2) ** 2, charged, charged) + at_Z(zeta2, m2[j], m2[k])
        S += D - 2 * jnp.sum(jnp.log(charged))
        T += total(F, w2, charged[:, None], m2) - total(F, zeta2, m2[j], m2[k])
        U += total(G, w2, charged[:, None], m2, W) - D
    return jnp.stack([S / 24, T / (16 * SIN2 * W), U / 24]) / np.pi
