"""Gauss rules for thermal weights, which need a third of the nodes of a general-purpose rule."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.polynomial import chebyshev

from .._core.fields import Scalar
from .._numerics.gauss import gauss_rule

_Vector = Float[np.ndarray, " n"]
_LOWEST, _HIGHEST = 1e-3, 50.0  # beyond these thresholds the nearest one's rule serves
_TERMS = 24


def _gauss(points: _Vector, masses: _Vector, count: int) -> tuple[_Vector, _Vector]:
    """The Gauss rule of a discrete measure, by Lanczos's recurrence."""
    basis = np.sqrt(masses / masses.sum())[None]
    for _ in range(count - 1):
        new = points * basis[-1]
        for _ in range(2):  # once does not leave it orthogonal
            new -= basis @ new @ basis
        basis = np.vstack([basis, new / np.linalg.norm(new)])
    nodes, vectors = np.linalg.eigh(basis * points @ basis.T)
    return nodes, masses.sum() * vectors[0] ** 2


@functools.cache
def turning_rules(most: int) -> Float[np.ndarray, "2 count node"]:
    """The Gauss rules on (0, 1) for a polynomial in sqrt(x), with every count up to `most`."""
    t, dt = gauss_rule(most + 1)
    table = np.zeros((2, most + 1, most))
    for count in range(1, most + 1):
        roots, weights = _gauss(t, 2 * t * dt, count)
        table[:, count, :count] = roots**2, weights
    return table


@functools.cache
def _half_hermite_rule(count: int) -> tuple[_Vector, _Vector]:
    """Nodes and weights on (0, infinity), for a smooth function that falls like exp(-t^2)."""
    t, dt = (14 * part for part in gauss_rule(200))
    nodes, weights = _gauss(t, dt * np.exp(-(t**2)), count)
    return nodes, weights * np.exp(nodes**2)


def passing_rule(
    top: Scalar, v: Scalar, count: int, sourced: Array | bool
) -> tuple[Float[Array, " k"], Float[Array, " k"]]:
    """E_z^2 and E_z dE_z above the highest mass, from a rule in the p_z that is left there.

    The mass and the plasma's drift stretch its range. A light fermion's source goes as 1/E_z down
    to its mass, so it gets more slow nodes. The numbers minimise the error of eta_B.
    """
    scale = (0.5 + 0.22 * top) * ((1 + v) / (1 - v)) ** 0.4
    light = sourced / (1 + (top / 0.05) ** 3)

    def momentum(t: Array) -> Array:
        slower = (1 + 0.15 * light) * (t**2 + 0.35) / (t**2 + 0.35 + 6 * light)
        return scale * t * (t + 0.85) * slower

    t, dt = map(jnp.asarray, _half_hermite_rule(count))
    p_z, dp_z = jax.jvp(momentum, (t,), (dt,))
    return top**2 + p_z**2, p_z * dp_z


@functools.cache
def _energy_series(sign: float, count: int) -> Float[np.ndarray, "2 n term"]:
    """The logarithms of the nodes and weights of `energy_rule`, as series in its threshold."""
    x, dx = gauss_rule(100)
    # The bosons' pole at w = 0 calls for more nodes near it, and for a weight that softens it.
    power, shift = (0, 0.3) if sign > 0 else (1, 0.0)

    def rule(threshold: float) -> Float[np.ndarray, "2 n"]:
        def weight(excess: _Vector) -> _Vector:
            w = threshold + excess
            return w**power * np.exp(-excess) / (1 + sign * np.exp(-w)) ** 2

        scale = threshold + shift
        top = np.log1p((40 + 5 * count) / scale)
        y = top * x**2
        masses = 2 * top * x * dx * scale * np.exp(y) * weight(scale * np.expm1(y))
        nodes, weights = _gauss(y, masses, count)
        excess = scale * np.expm1(nodes)
        return np.log([excess, weights / weight(excess)])

    unit = chebyshev.chebpts1(_TERMS)
    rules = np.array([rule(_LOWEST * (_HIGHEST / _LOWEST) ** ((u + 1) / 2)) for u in unit])
    return chebyshev.chebfit(unit, rules.reshape(_TERMS, -1), _TERMS - 1).T.reshape(2, count, -1)


def energy_rule(
    signs: Float[np.ndarray, " species"], threshold: Float[Array, "species k"], count: int
) -> tuple[Float[Array, "species n k"], Float[Array, "species n k"]]:
    """Nodes and weights in w - `threshold`, for f'(w) times a smooth function of ln w."""
    series = np.stack([_energy_series(sign, count) for sign in signs], axis=1)
    unit = 2 * jnp.log(threshold / _LOWEST) / np.log(_HIGHEST / _LOWEST) - 1
    angle = jnp.arccos(jnp.clip(unit, -0.9999, 0.9999))
    polynomials = jnp.cos(np.arange(_TERMS)[:, None] * angle[:, None])
    nodes, weights = jnp.exp(jnp.einsum("xant,atk->xank", series, polynomials))
    return nodes, weights
