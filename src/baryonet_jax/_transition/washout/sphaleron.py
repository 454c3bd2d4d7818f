"""The sphaleron of a model's own potential (Klinkhamer and Manton, Phys. Rev. D 30, 2212).

Let h be the Higgs field of the phase around it. At the radius x/(g h), the gauge field has the
profile f(x), the scalar fields are h phi(x), and the Higgs field is h u(x). With a prime for d/dx,
and U for the rise of the potential over g^2 h^4, its energy is 4 pi h B/g. B is the minimum of

    B = int dx [4 f'^2 + 8 f^2 (1 - f)^2/x^2 + u^2 (1 - f)^2 + x^2 (phi'^2/2 + U)]

Hypercharge is neglected. A profile is a polynomial, given at Gauss nodes. Only f(0) = 0 is imposed:
the minimum meets the other conditions by itself.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._numerics.descent import expand
from ..._numerics.elementwise import choose
from ..._numerics.gauss import gauss_rule, lagrange

Profiles = Float[Array, "profile node"]  # f, and then each phi less its value far away
# From those departures of the scalar fields at one point, to u^2 and U there.
Medium = Callable[[Float[Array, " field"]], tuple[Scalar, Scalar]]

_NODES, _CORE, _REACH = 32, 2.0, 200.0  # the nodes lie at x = core sinh(t), out to the reach
_STEPS = 60
_SETTLED = 1e-10  # what the next Newton step would take from B
_ROUNDING = 1e-6  # a rise of B this small counts as none


class _Mesh(NamedTuple):
    x: Float[np.ndarray, " node"]
    dx: Float[np.ndarray, " node"]
    gauge: Float[np.ndarray, "node node"]  # the gradient energy of f is f . gauge . f/2
    scalar: Float[np.ndarray, "node node"]  # and likewise for a scalar field


@functools.cache
def _mesh() -> _Mesh:
    (t, weights), span = gauss_rule(_NODES), np.arcsinh(_REACH / _CORE)
    x, stretch = _CORE * np.sinh(span * t), _CORE * span * np.cosh(span * t)
    dx, slope, end = weights * stretch, lagrange(t, t, 1), lagrange(t, np.ones(1))
    of_f = (t[:, None] * slope + np.eye(_NODES)) / t / stretch[:, None]  # f is t times a polynomial
    of_phi = slope / stretch[:, None]
    # Beyond the reach a massless field falls as 1/x, and any other has died away.
    scalar = of_phi.T * (x**2 * dx) @ of_phi + _REACH * end.T @ end
    return _Mesh(x, dx, 8 * of_f.T * dx @ of_f, scalar)


def _stiffness(count: int) -> Float[np.ndarray, "profile node node"]:
    return np.stack([_mesh().gauge, *[_mesh().scalar] * (count - 1)])


def _at_node(medium: Medium, values: Float[Array, " profile"], x: Any, dx: Any) -> Scalar:
    """One node's share of B, without the gradients."""
    f, (u2, U) = values[0], medium(values[1:])
    return dx * ((8 * f**2 / x**2 + u2) * (1 - f) ** 2 + x**2 * U)


def _pulls(profiles: Profiles) -> Profiles:
    return jnp.einsum("pab,pb->pa", _stiffness(len(profiles)), profiles)


def energy(medium: Medium, profiles: Profiles) -> Scalar:
    """B of these profiles."""
    local = jax.vmap(functools.partial(_at_node, medium))(profiles.T, *_mesh()[:2])
    return jnp.sum(profiles * _pulls(profiles)) / 2 + jnp.sum(local)


def first_guess(core: Float[Array, " field"]) -> Profiles:
    """Profiles whose scalar fields depart by `core` at the centre."""
    x = _mesh().x
    return jnp.vstack([np.tanh(x / 3) ** 2, core[:, None] * (1 - np.tanh(x / 2.5))])


class _Trial(NamedTuple):
    profiles: Profiles
    B: Scalar
    slope: Profiles
    curvature: Float[Array, "node profile profile"]  # of the terms without gradients


class _Descent(NamedTuple):
    best: _Trial
    step: Profiles
    damping: Scalar
    settled: Bool[Array, ""]
    tries: Int[Array, ""] | int


def _try(medium: Medium, profiles: Profiles) -> _Trial:
    def expanded(values: Array, x: Any, dx: Any) -> tuple[Array, ...]:
        return expand(lambda values: _at_node(medium, values, x, dx), values)

    local, slope, curvature = jax.vmap(expanded)(profiles.T, *_mesh()[:2])
    pulls = _pulls(profiles)
    B = jnp.sum(profiles * pulls) / 2 + jnp.sum(local)
    return _Trial(profiles, B, pulls + slope.T, curvature)


def _newton_step(trial: _Trial, damping: Scalar) -> Profiles:
    """Levenberg's step, or NaN if the damped Hessian is not positive definite."""
    count = len(trial.profiles)
    hessian = (1 + damping) * np.eye(count)[:, None, :, None] * _stiffness(count)[:, :, None]
    hessian += trial.curvature.transpose(1, 0, 2)[..., None] * np.eye(_NODES)[:, None]
    factor = jax.lax.linalg.cholesky(hessian.reshape(count * _NODES, -1), symmetrize_input=False)
    return -cho_solve((factor, True), trial.slope.ravel()).reshape(count, -1)


def minimise(medium: Medium, start: Profiles) -> tuple[Profiles, Scalar]:
    """The sphaleron's profiles and its B, which is NaN unless a true minimum was reached."""

    def advance(last: _Descent) -> _Descent:
        trial = _try(medium, last.best.profiles + last.step)
        lower = (last.tries == 0) | (trial.B - last.best.B <= _ROUNDING)
        best = choose(lower, trial, last.best)
        eased = jnp.where(last.damping > 0.02, last.damping / 3, 0.0)
        damping = jnp.where(lower, eased, jnp.maximum(4 * last.damping, 0.05))
        step = _newton_step(best, damping)
        settled = (damping == 0) & (-jnp.sum(step * best.slope) < _SETTLED)
        return _Descent(best, step, damping, settled, last.tries + 1)

    def going(last: _Descent) -> Bool[Array, ""]:
        return ~last.settled & jnp.isfinite(last.best.B) & (last.tries < _STEPS)

    zero, flat = jnp.zeros(()), jnp.zeros_like(start)
    blank = _Trial(start, zero, flat, flat.T[:, None] * flat.T[..., None])
    last = jax.lax.while_loop(going, advance, _Descent(blank, flat, zero, jnp.array(False), 0))
    profiles = last.best.profiles + jnp.where(last.settled, last.step, 0.0)
    return profiles, jnp.where(last.settled, last.best.B, jnp.nan)


def change_of_profiles(medium: Medium, profiles: Profiles, pushed: Profiles) -> Profiles:
    """How a minimum moves when the slope of B there changes by `pushed`."""
    return _newton_step(_try(medium, profiles)._replace(slope=pushed), jnp.zeros(()))
