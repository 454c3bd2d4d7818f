"""The flow and the wall of a model with friction, with their derivatives."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS
from ..._models.declared import profile_of
from ..._models.surface import Surface
from ..._numerics.implicit import held, held_unless, with_rule
from ..._numerics.inverse import one_point_at_a_time
from ..._numerics.lu import factored
from ..flow.fluids import Fluids
from ..flow.hydrodynamics import Plasma, Roots, exact_fluids, find_steady_flow
from ..flow.junction import checked, deflagration, jouguet_limit
from ..moving import Friction, Moving
from ..sizes import KINK_POINTS
from ..wall.profile import find_profile, with_spare_series
from .balance import Known, Layout, Readings, Setting, balance, sides_at
from .speed import find_speed
from .trial import Trial, search_of


def _roots(
    layout: Layout, surface: Surface, plasma: Plasma, fluids: Fluids, width: Scalar
) -> Roots:
    search, root = search_of(surface, plasma, fluids, layout, width)
    trial, result = one_point_at_a_time(find_speed)(search)
    return Roots(root, trial.readings.x, jnp.array(False), result, (trial, search.setting.energy))


def _change_of_solution(solution: Array, args: Any, change: Callable) -> Array:
    """The search's last Jacobian undoes the change of the equations."""
    setting, known, jacobian = args
    solve = factored(held(jacobian))
    return -jax.lax.custom_linear_solve(
        jax.linearize(lambda at: balance(setting, known, at)[0], solution)[1],
        change(lambda args: balance(args[0], args[1], solution)[0]),
        lambda _, right: solve(right, False),
        lambda _, right: solve(right, True),
    )


def _brake(layout: Layout, surface: Surface, plasma: Plasma, width: Scalar) -> Moving:
    steady = find_steady_flow(surface, plasma, functools.partial(_roots, layout), width)
    (trial, energy), solved = steady.roots.wall, steady.roots.result == RESULTS.successful
    fluids = exact_fluids(surface, steady.traced)
    u_n = jnp.log(plasma.T / fluids.origin)
    v_J = jouguet_limit(steady.roots.jouguet, fluids, u_n).v_w

    setting = held_unless(solved, Setting(surface, fluids, u_n, energy, jnp.ones(()), layout))
    known = Known(steady.roots.x, steady.beside, trial.known.T)
    solution = with_rule(trial.at, (setting, known, trial.jacobian), _change_of_solution)
    sides, x = sides_at(setting, known, solution[-1])
    wall = layout.ansatz.found(setting.surface, sides, solution[: -1 - 2 * layout.grid.nodes])
    flow = deflagration(x, setting.fluids)[1]
    T = fluids.origin * jnp.exp(x[1::-1])
    friction = _summary(surface, trial, balance(setting, known, solution)[1])
    result = checked(steady.roots.result, flow, setting.fluids)
    return Moving(flow, v_J, result, sides, T, wall, friction)


def _summary(surface: Surface, trial: Trial, moving: Readings) -> Friction:
    """The rate of collisions is off by about half of delta f/f, and the friction follows it.

    `moving` has the derivatives of T(z).
    """
    read, room = trial.readings, KINK_POINTS.room(surface.fine) + 1
    z, T = (
        jnp.pad(one, (0, room - one.size), "edge")
        for one in (moving.z, read.T + (moving.T - held(moving.T)))
    )
    friction = jnp.abs(read.friction) + 1e-300
    nonlinearity = read.size / 2 * jnp.abs(trial.softening) / friction
    return Friction(z, T, friction / (read.equilibrium + 1e-300), nonlinearity, read.opacity)


def _with_best_profile(second: bool, surface: Surface, plasma: Plasma, width: Scalar) -> Moving:
    """Unless the model chooses: a tanh, or the field equations if there is none or it is far off.

    How far off it is, is judged at its speed with both profiles in local equilibrium.
    """

    def solved() -> Moving:
        return _brake(Layout.of(True, second), surface, plasma, width)

    if (profile := profile_of(surface.model)) == "field_equations":
        return solved()
    tanh = _brake(Layout.of(False, second), surface, plasma, width)
    if profile == "tanh":
        return tanh
    moves = tanh.result == RESULTS.successful
    judged = find_profile(*held((surface, tanh.sides, tanh.T, jnp.where(moves, width, jnp.nan))))
    failed = (tanh.result == RESULTS.not_converged) | (tanh.result == RESULTS.no_steady_wall)
    found: Any = tanh.wall
    far = failed | (moves & (judged.shape.series.used | ~found.converged))  # type: ignore[union-attr]
    return jax.lax.cond(far, solved, lambda: tanh._replace(wall=with_spare_series(found, judged)))


def brake(surface: Surface, plasma: Plasma, width: Scalar) -> Moving:
    """The slowest stable wall in this plasma. `width` is a guess, in 1/GeV."""
    if surface.fine is None:
        return _with_best_profile(False, surface, plasma, width)
    return jax.lax.cond(
        surface.fine,
        lambda: _with_best_profile(True, *held((surface, plasma, width))),
        lambda: _with_best_profile(False, surface, plasma, width),
    )
