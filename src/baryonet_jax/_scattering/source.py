"""The CP-violating source, integrated against each function of momentum.

With a prime for d/dz, theta for the mass's CP phase and h for the helicity, the source is

    E S = -v gamma h (V/p_z) [(m^2 theta')' f'/2 - m^2 (m^2)' theta' (f'/E - gamma f'')/(4E)]

V is |p_z|/E_z in the spin basis, and (p_z/E_z)^2 w/q in the helicity basis, where E_z^2 is
p_z^2 + m^2 (docs/conventions.md, "Without a closure"). So S changes sign at p_z = 0, where for a
light particle it is sharply peaked. The angular integral is split there, and taken in the y of
p_z = m sinh(y). That in q is split where p_z can first be positive.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._collisions.basis import Basis, angular, occupation, radial
from .._core.fields import Scalar
from .._jax.materialise import materialise
from .._numerics.gauss import gauss_rule
from .._walls.base import lorentz_factor

_LIGHTEST = 1e-5  # stands in for a mass of 0
_HIGHEST = 20.0  # the kinetic energy at which the integral ends
_SCALE = 1.0  # of the nodes in q, which are evenly spread in ln(q + this)


def _momenta(v: Scalar, m: Float[Array, " z"], count: int) -> tuple[Array, Array]:
    """Nodes in q and their weights, on the axes (q, z)."""
    end = jnp.sqrt(_HIGHEST * (_HIGHEST + 2 * m))
    turn = lorentz_factor(v) * v * m
    ends = jnp.log1p(jnp.stack([0 * m, turn * end / jnp.hypot(turn, end), end]) / _SCALE)
    rules = [gauss_rule(count // 2), gauss_rule(count)]
    x, dx = (
        jnp.concatenate(
            [
                rule[part][:, None] * width
                for rule, width in zip(rules, jnp.diff(ends, axis=0), strict=True)
            ]
        )
        for part in range(2)
    )
    q = _SCALE * jnp.expm1(x + (np.arange(len(x)) >= count // 2)[:, None] * ends[1])
    return q, (q + _SCALE) * dx


def source_integrals(
    kind: str, basis: Basis, v: Scalar, m2: Float[Array, " z"], L_w: Scalar
) -> Float[Array, "share term z function"]:
    """The integrals of the two terms' coefficients, without -v gamma h and the wall's gradients.

    `kind` is the source's basis. The second share is that of particles with E_z L_w below 1.
    """
    m, gamma = jnp.sqrt(jnp.where(m2 < 0, 0.0, m2) + _LIGHTEST**2), lorentz_factor(v)
    q, dq = materialise(_momenta(v, m, 8 + 2 * max(basis.counts)))
    w = jnp.hypot(q, m)
    f, falling = occupation(w, basis.boson)
    bending = falling * (1 + 2 * f if basis.boson else 1 - 2 * f)  # f''

    # On the axes (side, q, z): y runs from `inner` to `outer`, with more nodes near the second.
    low, high = (jnp.arcsinh(gamma * (cosine * q - v * w) / m) for cosine in (-1, 1))
    inner, outer = (
        jnp.stack([jnp.minimum(high, 0.0), 0 * high]),
        jnp.stack([low, jnp.maximum(high, 0.0)]),
    )
    x, dx = (part[:, None, None, None] for part in gauss_rule(len(basis.counts) + 3))
    inner, span = materialise((inner, outer - inner))
    growth = materialise(jnp.exp(inner + span * x * (3 - x) / 2))
    p_z, E_z = m * (growth - 1 / growth) / 2, m * (growth + 1 / growth) / 2
    cosine = jnp.clip((p_z / gamma + v * w) / q, -1, 1)
    dy = span * (1.5 - x) * dx  # it has the sign of p_z
    if kind == "helicity":
        dy *= jnp.abs(p_z) / E_z * w / q
    over_E = 1 / (gamma * (w - v * q * cosine))
    terms = jnp.stack([-falling / 2 * dy, (falling * over_E + gamma * bending) * over_E / 4 * dy])
    slow = jax.lax.stop_gradient(terms / (1 + (E_z * L_w) ** 8))
    angles, terms, slow = materialise((jnp.stack(angular(cosine, len(basis.counts))), terms, slow))

    radials = radial(q, max(basis.counts), basis.boson)[basis.family, basis.n]
    radials *= 3 / np.pi**2 * q * dq / (gamma * w)

    def integrated(terms: Array) -> Array:
        by_l = jnp.sum(terms[:, None] * angles, axis=(2, 3))
        return jnp.sum(by_l[:, basis.l] * radials, axis=2).mT

    return jnp.stack([integrated(terms), jax.lax.stop_gradient(integrated(slow))])
