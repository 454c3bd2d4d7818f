"""The CP-violating source, integrated against each function of momentum.

With a prime for d/dz, theta for the mass's CP phase and h for the helicity, the source is

    E S = -v gamma h (V/p_z) [(m^2 theta')' f'/2 - m^2 (m^2)' theta' (f'/E - gamma f'')/(4E)]

V is |p_z|/E_z in the spin basis, and (p_z/E_z)^2 w/q in the helicity basis, where E_z^2 is
p_z^2 + m^2 (docs/conventions.md, "Real collisions"). So S changes sign at p_z = 0, where for a
light particle it is sharply peaked. The angular integral is split there, and taken in the y of
p_z = m sinh(y). That in q is split where p_z can first be positive.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.gauss import gauss_rule
from ..._plasma.collisions.basis import Basis, ladder, occupation, radial
from ..._plasma.kernels.boost import lorentz_factor

_LIGHTEST = 1e-5  # stands in for a mass of 0
_HIGHEST = 20.0  # the kinetic energy at which the integral ends
_MOST_MOMENTA = 24  # nodes in q. Only light particles need many values of l, and they need few.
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
) -> list[Float[Array, "term l n z"]]:
    """The integrals of the two terms' coefficients, without -v gamma h and the wall's gradients.

    `kind` is the source's basis. The second array is that of particles with E_z L_w below 1.
    """
    m, gamma = jnp.sqrt(jnp.where(m2 < 0, 0.0, m2) + _LIGHTEST**2), lorentz_factor(v)
    q, dq = materialise(_momenta(v, m, min(max(len(basis.counts) // 2, 10), _MOST_MOMENTA)))
    w = jnp.hypot(q, m)
    f, falling = occupation(w, basis.boson)
    bending = falling * (1 + 2 * f if basis.boson else 1 - 2 * f)  # f''

    # On the axes (side, q, z): y runs from `inner` to `outer`, with more nodes near the second.
    low, high = (jnp.arcsinh(gamma * (cosine * q - v * w) / m) for cosine in (-1, 1))
    inner, outer = (
        jnp.stack([jnp.minimum(high, 0.0), 0 * high]),
        jnp.stack([low, jnp.maximum(high, 0.0)]),
    )
    x, dx = (part[:, None, None, None] for part in gauss_rule(max(len(basis.counts) - 4, 12)))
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
    cosine, terms, slow = materialise(
        [
            one.swapaxes(-4, -3).reshape(*one.shape[:-4], 2, -1, q.size)
            for one in (cosine, terms, slow)
        ]
    )

    def level(last: tuple[Array, Array], ladders: Any) -> tuple[Any, list[Array]]:
        """The angular integrals of one l, and the recurrence of `basis.angular`."""
        following = (cosine * last[1] - ladders[0] * last[0]) / ladders[1]
        return (last[1], following), [
            contract("tsxp,sxp->tsp", one, last[1]).sum(axis=1) for one in (terms, slow)
        ]

    l = np.arange(len(basis.counts))
    start = jnp.zeros_like(cosine), jnp.ones_like(cosine)
    by_l = jax.lax.scan(level, start, np.stack([ladder(l), ladder(l + 1)], axis=1))[1]
    radials = materialise(
        radial(q, max(basis.counts), basis.boson) * 3 / np.pi**2 * q * dq / (gamma * w)
    )
    present = jnp.asarray(basis.places < basis.size)[..., None]
    whole, slow = (
        present
        * jnp.sum(
            one.swapaxes(0, 1).reshape(2, len(l), 1, *q.shape) * radials[np.minimum(l, 1)], axis=3
        )
        for one in by_l
    )
    return [whole, jax.lax.stop_gradient(slow)]
