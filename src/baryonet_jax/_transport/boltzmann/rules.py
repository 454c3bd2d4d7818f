"""Gauss rules for thermal weights, which need a third of the nodes of a general-purpose rule."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.polynomial import chebyshev

from ..._core.fields import Scalar
from ..._numerics.gauss import gauss_rule

_Vector = Float[np.ndarray, " n"]

# The weight exp(-t^2) is sampled at so many points, out to where it is far below rounding.
_HERMITE_POINTS, _HERMITE_END = 200, 14

# The map of `passing_rule`. These numbers were fitted to minimise the error of eta_B.
_RANGE, _RANGE_PER_MASS, _DRIFT_POWER = 0.5, 0.22, 0.4  # the scale of p_z
_LINEAR_TERM = 0.85  # p_z is linear in t below this, and quadratic above
_LIGHT_MASS = 0.05  # a fermion below this mass counts as light
_SLOWING, _SLOW_BELOW, _STRETCH = 6, 0.35, 0.15  # how a light one's slow and fast nodes move

# `energy_rule` is a Chebyshev series of so many terms in ln(threshold), between these thresholds.
# Beyond them the nearest one's rule serves.
_TERMS, _LOWEST, _HIGHEST = 24, 1e-3, 50.0
_INSIDE = 0.9999  # keeps its argument from +-1, where arccos has no derivative
# Its weight is sampled at so many points, out to this w - threshold and further for each node.
_ENERGY_POINTS, _ENERGY_END, _ENERGY_END_PER_NODE = 100, 40, 5
_FERMION_SHIFT = 0.3  # a fermion's rule is for polynomials in ln(w + this), and a boson's in ln w


def _gauss(points: _Vector, masses: _Vector, count: int) -> tuple[_Vector, _Vector]:
    """The Gauss rule with `count` nodes for a weight of `masses` at `points`, by Lanczos."""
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
    """The nodes and weights on (0, 1) for a polynomial in sqrt(x), with every count up to `most`.

    x is a turning point's distance from where its family starts (see `turning.py`).
    """
    t, dt = gauss_rule(most + 1)
    table = np.zeros((2, most + 1, most))
    for count in range(1, most + 1):
        roots, weights = _gauss(t, 2 * t * dt, count)
        table[:, count, :count] = roots**2, weights
    return table


@functools.cache
def _half_hermite_rule(count: int) -> tuple[_Vector, _Vector]:
    """Nodes and weights on (0, infinity), for a smooth function that falls like exp(-t^2)."""
    t, dt = (_HERMITE_END * part for part in gauss_rule(_HERMITE_POINTS))
    nodes, weights = _gauss(t, dt * np.exp(-(t**2)), count)
    return nodes, weights * np.exp(nodes**2)


def passing_rule(
    top: Scalar, v: Scalar, count: int, sourced: Array | bool
) -> tuple[Float[Array, " k"], Float[Array, " k"]]:
    """The nodes E_z^2, and the weights E_z dE_z, of the trajectories that clear the highest mass.

    That mass is `top`, and E_z^2 = top^2 + p_z^2, with p_z the momentum that is left there. p_z is
    a smooth map of the nodes t of a rule for exp(-t^2). The mass and the plasma's drift `v` stretch
    its range. If the species is `sourced` and light, its source goes as 1/E_z down to its mass, so
    it gets more slow nodes.
    """
    scale = (_RANGE + _RANGE_PER_MASS * top) * ((1 + v) / (1 - v)) ** _DRIFT_POWER
    light = sourced / (1 + (top / _LIGHT_MASS) ** 3)

    def momentum(t: Array) -> Array:
        slower = (1 + _STRETCH * light) * (t**2 + _SLOW_BELOW)
        slower /= t**2 + _SLOW_BELOW + _SLOWING * light
        return scale * t * (t + _LINEAR_TERM) * slower

    t, dt = map(jnp.asarray, _half_hermite_rule(count))
    p_z, dp_z = jax.jvp(momentum, (t,), (dt,))
    return top**2 + p_z**2, p_z * dp_z


@functools.cache
def _energy_series(sign: float, count: int) -> Float[np.ndarray, "2 n term"]:
    """The logarithms of the nodes and weights of `energy_rule`, as series in its threshold."""
    x, dx = gauss_rule(_ENERGY_POINTS)
    # The bosons' pole at w = 0 calls for more nodes near it, and for a weight that softens it.
    power, shift = (0, _FERMION_SHIFT) if sign > 0 else (1, 0.0)

    def rule(threshold: float) -> Float[np.ndarray, "2 n"]:
        def weight(excess: _Vector) -> _Vector:
            w = threshold + excess
            return w**power * np.exp(-excess) / (1 + sign * np.exp(-w)) ** 2

        scale = threshold + shift
        top = np.log1p((_ENERGY_END + _ENERGY_END_PER_NODE * count) / scale)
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
    """Nodes and weights in w - `threshold`, for f'(w) times a smooth function of ln w.

    f = 1/(exp(w) + sign) is the equilibrium distribution, and `threshold` a lower bound of w on
    each trajectory.
    """
    series = np.stack([_energy_series(sign, count) for sign in signs], axis=1)
    unit = 2 * jnp.log(threshold / _LOWEST) / np.log(_HIGHEST / _LOWEST) - 1
    angle = jnp.arccos(jnp.clip(unit, -_INSIDE, _INSIDE))
    polynomials = jnp.cos(np.arange(_TERMS)[:, None] * angle[:, None])
    nodes, weights = jnp.exp(jnp.einsum("xant,atk->xank", series, polynomials))
    return nodes, weights
