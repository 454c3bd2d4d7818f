"""The bounce at one temperature, as the minimum of the action that `action.py` describes.

Neither a constant nor an excited bounce is a minimum of it. A Cholesky factor of its Hessian
exists only at a minimum, and the virial identity then tests the mesh.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._jax.contraction import matmul
from ..._models.base import Fields
from ..._models.declared import has_several_doublets
from ..._models.surface import Surface
from ..._numerics.descent import expand, length, solve_small
from ..._numerics.elementwise import choose
from ..._numerics.implicit import held, implicit, with_rule
from ..phases.minima import Pair, vacuum
from .action import Mesh, Shape, gradient_energy, peak_action, potential_energy, screening

_STEPS = 60
_PIN = 10.0  # the stiffness of the spring that holds the profile in place on its mesh
_VIRIAL = 2e-2  # S_3 is then right to about 1%. A smooth potential gives 1e-5 or less.
_STEEP = 50.0  # d ln(S_3/T)/d ln T


class Bounce(NamedTuple):
    T: Scalar
    vacua: Pair
    mesh: Mesh
    shape: Shape
    pin: Shape  # shape . pin = 0 fixes the size of the profile on the mesh
    width: Scalar  # the mesh's unit, in 1/GeV
    action: Scalar  # S_3/T
    beta_over_H: Scalar
    noise: Scalar  # the relative rounding error of the action
    solved: Bool[Array, ""]

    @property
    def r(self) -> Float[Array, " node"]:
        return self.width * self.mesh.r

    @property
    def fields(self) -> Shape:
        return self.vacua[1] + self.shape


def core(surface: Surface, bounce: Bounce) -> Fields:
    """The fields at the bubble's centre, where V is lowest.

    The innermost node will not do: under a thin wall it has no volume, and may lie anywhere.
    """
    V = jax.vmap(surface.V, (0, None))(bounce.fields, bounce.T)
    return bounce.fields[jnp.argmin(jnp.nan_to_num(V, nan=jnp.inf))]


def wall_width(surface: Surface, bounce: Bounce) -> Scalar:
    """A guess, in 1/GeV. A long field must go all the way in a wall, but not in a bubble."""
    further = length(bounce.vacua[0] - bounce.vacua[1]) / length(bounce.shape[1])
    return bounce.width * held(jnp.where(jnp.any(surface.units > 1), further, 1.0))


def pin_for(mesh: Mesh, shape: Shape) -> Shape:
    """The direction in which stretching moves `shape`, less its part along `shape`."""
    force, stretch = matmul(mesh.stiffness, shape), matmul(mesh.stretch, shape)
    stretch -= shape * jnp.sum(stretch * force) / jnp.sum(shape * force)
    pin = matmul(mesh.stiffness, stretch)
    return pin / jnp.sqrt(jnp.sum(pin * stretch))


def _objective(K: Scalar, U: Scalar, slip: Scalar) -> Scalar:
    return jnp.log(peak_action(K, U)) + 0.75 * _PIN * slip**2 / K


class _Trial(NamedTuple):
    bounce: Bounce
    objective: Scalar
    gradient: Shape  # of the objective, times K/1.5
    equation: Shape  # the field equation, which is `gradient` without the spring
    force: Shape  # the gradient of K
    curvature: Float[Array, "node field field"]  # of the potential energy
    K: Scalar


def _try(surface: Surface, bounce: Bounce, shape: Shape) -> _Trial:
    mesh, T = bounce.mesh, bounce.T
    points = bounce.vacua[1] + jnp.pad(shape, ((0, 1), (0, 0)))
    V, slope, hessian = jax.vmap(
        lambda fields: expand(lambda x: surface.V(x[:-1], x[-1]), jnp.append(fields, T))
    )(points)
    force, slip = matmul(mesh.stiffness, shape), jnp.sum(bounce.pin * shape)
    K, U = jnp.sum(shape * force) / 2, jnp.sum(mesh.volumes * (V[:-1] - V[-1]))
    if has_several_doublets(surface.model):
        screened, pull = jax.value_and_grad(screening, 2)(surface, mesh, shape, bounce.vacua)
        K, force = K - screened, force - pull
    width2, pull = K / (-3 * U), mesh.volumes[:, None] * slope[:-1, :-1]
    # The profile moves with the false vacuum. That counts if its tail outreaches the mesh.
    drift = jnp.append(-solve_small(hessian[-1, :-1, :-1], hessian[-1, :-1, -1])[0], 1.0)
    heating = jnp.sum(mesh.volumes[:, None] * (slope[:-1] - slope[-1]) * drift)
    action = peak_action(K, U) / T
    measured = bounce._replace(
        shape=shape,
        width=jnp.sqrt(width2),
        action=action,
        beta_over_H=width2**1.5 * heating - action,
        noise=1e-15 * jnp.abs(V[-1] / U) * jnp.sum(mesh.volumes) + 1e-11,
    )
    spring = _PIN * slip * (bounce.pin - slip * force / (2 * K))
    curvature = width2 * mesh.volumes[:, None, None] * hessian[:-1, :-1, :-1]
    equation = force + width2 * pull
    return _Trial(
        measured, _objective(K, U, slip), equation + spring, equation, force, curvature, K
    )


def _virial(trial: _Trial) -> Scalar:
    """The field equation times r d(fields)/dr, over the sizes of both.

    K = -3U holds by construction. It is the virial identity only if this vanishes too, which a
    mesh that is too short or too coarse prevents.
    """
    mesh = trial.bounce.mesh
    stretch = matmul(mesh.stretch, trial.bounce.shape)
    sizes = 2 * jnp.sqrt(trial.K * gradient_energy(mesh, stretch))
    return jnp.sum(stretch * trial.equation) / sizes


def _newton_step(surface: Surface, trial: _Trial, damping: Scalar) -> Shape:
    """Levenberg's step, or NaN if the damped Hessian is not positive definite."""
    mesh, (nodes, n) = trial.bounce.mesh, trial.force.shape
    pin, force = trial.bounce.pin.T.ravel(), trial.force.T.ravel()
    metric = (1 + damping) * mesh.stiffness + damping * mesh.volumes * np.eye(nodes)
    blocks = np.eye(n)[:, None, :, None] * metric[:, None]
    blocks += trial.curvature.transpose(1, 0, 2)[..., None] * np.eye(nodes)[:, None]
    if has_several_doublets(surface.model):
        screened = jax.hessian(screening, 2)(surface, mesh, trial.bounce.shape, trial.bounce.vacua)
        blocks -= screened.transpose(1, 0, 3, 2)
    hessian = jnp.reshape(blocks, (n * nodes, -1))
    hessian += 2 / trial.K * jnp.outer(force, force) + _PIN * jnp.outer(pin, pin)
    factor = jax.lax.linalg.cholesky(hessian, symmetrize_input=False)
    return -cho_solve((factor, True), trial.gradient.T.ravel()).reshape(n, nodes).T


def relax(surface: Surface, start: Bounce, last_try: Any = True) -> Bounce:
    """Minimise the action, from the `T`, `vacua`, `mesh`, `shape` and `pin` of `start`.

    On its `last_try` it takes a bounce that a cusp has left a few percent off, if the action is so
    steep that this moves T_n by under 0.1%. The finer pass always does, which only adds to the
    estimate of the usual pass's error.
    """

    def going(state: Any) -> Bool[Array, ""]:
        best, _, damping, gain, count = state
        unsettled = ~(gain < 1e-18) | (damping > 0)
        return (count == 0) | (unsettled & jnp.isfinite(best.objective) & (count < _STEPS))

    def advance(state: Any) -> Any:
        best, step, damping, _, count = state
        trial = _try(surface, start, best.bounce.shape + step)
        lower = (count == 0) | (trial.objective <= best.objective + best.bounce.noise)
        best = choose(lower, trial, best)
        eased = jnp.where(damping > 2e-3, damping / 6, 0.0)
        damping = jnp.where(lower, eased, jnp.maximum(4 * damping, 0.02))
        step = _newton_step(surface, best, damping)
        return best, step, damping, -jnp.sum(step * best.gradient) / best.K, count + 1

    zero, flat = jnp.zeros(()), jnp.zeros_like(start.shape)
    blank = _Trial(start, zero, flat, flat, flat, flat[..., None] * flat[:, None], zero)
    best, step, damping, _, _ = jax.lax.while_loop(going, advance, (blank, flat, zero, zero, 0))
    stopped, virial = -jnp.sum(step * best.gradient) / best.K < 1e-6, jnp.abs(_virial(best))
    # Damping can hide a second negative mode, such as one that leads off a plane of symmetry.
    step = jax.lax.cond(damping > 0, lambda: _newton_step(surface, best, zero), lambda: step)
    settled = -jnp.sum(step * best.gradient) / best.K < 1e-8
    will_do = settled & (best.bounce.beta_over_H > _STEEP * best.bounce.action)
    will_do |= stopped & (False if surface.fine is None else surface.fine)
    rough = last_try & will_do & (virial < 5 * _VIRIAL)
    return best.bounce._replace(solved=(settled & (virial < _VIRIAL)) | rough)


def action(surface: Surface, T: Scalar, bounce: Bounce) -> Scalar:
    """S_3/T of a known bounce. It is stationary, so only second derivatives move the profile."""

    def objective(shape: Shape, args: tuple[Surface, Scalar, Bounce]) -> Scalar:
        surface, T, bounce = args
        vacua = bounce.vacua.at[1].set(vacuum(surface, bounce.vacua[1], T))
        U = potential_energy(surface, bounce.mesh.volumes, shape, vacua[1], T)
        K = gradient_energy(bounce.mesh, shape)
        if has_several_doublets(surface.model):
            K -= screening(surface, bounce.mesh, shape, vacua)
        return _objective(K, U, jnp.sum(bounce.pin * shape)) - jnp.log(T)

    def rule(value: Scalar, args: Any, change: Callable) -> Scalar:
        shape = implicit(jax.grad(objective), args[2].shape, args)
        return value * change(lambda args: objective(shape, args))

    return with_rule(bounce.action, (surface, T, bounce), rule)
