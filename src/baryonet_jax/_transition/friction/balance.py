"""The equations of a wall with friction, at one speed.

    pressure = -integral dz fields' . (dV/d(fields) + 6 Delta d(m^2)/d(fields))

Delta is the integral of the top's delta f/E over its momenta. The pressure is positive if it slows
the wall. The unknowns are those of the profile, and then delta f's share of T^03 and of T^33 at
each node. From them follow the fluid's T(z) and v(z), then delta f (`top.py`), and then the forces.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._models.surface import Surface
from ..._numerics.elementwise import squared
from ..._numerics.implicit import held, implicit, to_first_order
from ..._plasma.collisions.basis import Basis
from ..flow.deflagration import conditions
from ..flow.fluids import Fluids
from ..flow.junction import deflagration
from ..phases.minima import Pair, vacuum
from ..sizes import KINK_POINTS, WALL_INTERVALS
from ..wall.plasma import SONIC, Sides, newton_step, sides_of
from .grid import Grid
from .shapes import Ansatz, Solved, Tanh
from .top import Background, departure

# The breaks in t on each side of the wall, and the basis: for the result, and for the second pass,
# whose difference from it bounds the error.
_USUAL = (0.4, 0.8, 1.2, 1.7, 2.3, 3.0, 3.9, 5.2), Basis((5,) * 12)
_SMALLER = (0.5, 1.0, 1.6, 2.3, 3.3, 4.6), Basis((3,) * 10)
_REFRESHES = 3  # steps that bring T(z) up to date


class Layout(NamedTuple):
    """What is fixed when the program is compiled."""

    grid: Grid
    ansatz: Ansatz

    @classmethod
    def of(cls, field_equations: bool, second: bool) -> "Layout":
        ahead, basis = _SMALLER if second else _USUAL
        grid = Grid((*(-t for t in ahead[::-1]), 0.0, *ahead), basis)
        return cls(
            grid, Solved(WALL_INTERVALS[second]) if field_equations else Tanh(KINK_POINTS[second])
        )

    @property
    def t(self) -> Float[np.ndarray, " point"]:
        """The points of the grid, and then those of the profile."""
        return np.append(self.grid.t, self.ansatz.rule[0])


class Setting(eqx.Module):
    """What stays the same while the wall is sought."""

    surface: Surface
    fluids: Fluids
    u_n: Scalar  # the plasma far ahead
    energy: Scalar  # the scale of the pressure, and of delta f's shares, in GeV^4
    share: Scalar  # of delta f that acts: 1, or 0 for the pressure in local equilibrium
    layout: Layout = eqx.field(static=True)


class Known(NamedTuple):
    """What is found by searches of its own at each trial, without derivatives."""

    x: Float[Array, " 3"]  # u_+, u_- and v_w
    vacua: Pair  # behind the wall and ahead of it
    T: Float[Array, " point"]


class Readings(NamedTuple):
    """What else the equations give."""

    x: Float[Array, " 3"]
    friction: Scalar  # delta f's part of the pressure, over `energy`
    equilibrium: Scalar  # the same for the top's f itself
    size: Scalar  # delta f/f, averaged over the rise of the mass
    opacity: Scalar  # the unit of z, times T and the strength of the collisions
    z: Float[Array, " point"]  # of the profile's points
    T: Float[Array, " point"]


def sides_at(setting: Setting, known: Known, v_w: Scalar) -> tuple[Sides, Float[Array, " 3"]]:
    """The plasma beside the wall, and `known.x`, with their derivatives."""
    surface, fluids = setting.surface, setting.fluids
    x = implicit(conditions, known.x, (fluids, setting.u_n, v_w, surface.fine))
    vacua = jax.vmap(vacuum, (None, 0, 0))(surface, known.vacua, fluids.origin * jnp.exp(x[1::-1]))
    return with_flow(fluids, x, vacua), x


def with_flow(fluids: Fluids, x: Float[Array, " 3"], vacua: Pair) -> Sides:
    sides = sides_of(fluids, deflagration(x, fluids)[1], vacua, jnp.array(False))
    return sides._replace(rounding=SONIC)


def _local_states(setting: Setting, sides: Sides, unknowns: Array) -> tuple[Array, Any]:
    """At each point: the fields, their kinetic energy, and the fluid's own T^03 and T^33."""
    (grid, ansatz), t = setting.layout, setting.layout.t
    profile, shares = jnp.split(unknowns, [unknowns.size - 2 * grid.nodes])
    placed = ansatz.at(setting.surface, sides, profile, t)
    flux, stress = setting.energy * shares.reshape(2, -1) @ grid.sampling(t).T
    # The fluid moves towards z < 0, and `Sides.flux` counts that as positive.
    rest = [placed.kinetic, sides.flux + flux, sides.stress - stress]
    return jnp.column_stack([placed.fields, *rest]), placed


def _better_T(surface: Surface, exact: bool, state: Array, T: Scalar) -> Scalar:
    sides = Sides(state[:-3], state[-2], state[-1], jnp.array(False), SONIC)
    return newton_step(surface, sides, exact, state[:-3], state[-3], T)


def refreshed(setting: Setting, known: Known, unknowns: Array) -> Known:
    """With T(z) brought up to date."""
    states = _local_states(setting, with_flow(setting.fluids, known.x, known.vacua), unknowns)[0]
    better = jax.vmap(lambda *point: _better_T(setting.surface, False, *point))
    return known._replace(
        T=jax.lax.fori_loop(0, _REFRESHES, lambda _, T: better(states, T), known.T)
    )


def _plasma(surface: Surface, state: Array, T: Scalar) -> tuple[Array, ...]:
    """At one point: T, v, m^2, and the slopes of V and of m^2 in the fields."""
    T = implicit(lambda T, args: _better_T(args[0], True, args[1], T) - T, T, (surface, state))
    by_fields, by_T = jax.grad(surface.V, (0, 1))(state[:-3], T)
    ratio = -T * by_T / state[-2]  # w over T^03, which is (1 - v^2)/v
    m2, by_m2 = jax.value_and_grad(lambda x: squared(surface.model.top_mass(x)))(state[:-3])
    return T, 2 / (ratio + jnp.sqrt(ratio**2 + 4)), m2, by_fields, by_m2


def balance(
    setting: Setting, known: Known, trial: Array, first_order: bool = False, stronger: Any = 0.0
) -> tuple[Array, Readings]:
    """The equations, of which the pressure is the last. `trial` is the unknowns, and then v_w.

    With `first_order`, only the first derivatives in `trial` and in `stronger` are right. The
    second is added to the logarithm of the collisions' strength.
    """
    surface, (grid, ansatz), unknowns = setting.surface, setting.layout, trial[:-1]
    quickly = to_first_order if first_order else lambda function: function

    def beside(v_w: Array) -> tuple[Array, ...]:
        sides, x = sides_at(setting, known, v_w[0])
        return *sides[:3], x

    vacua, flux, stress, x = quickly(beside)(trial[-1:])
    sides = Sides(vacua, flux, stress, jnp.array(False), SONIC)
    states, placed = _local_states(setting, sides, unknowns)
    plasma = jax.vmap(quickly(lambda state, T: _plasma(surface, state, T)))(states, known.T)
    T, v, m2 = (one[: grid.t.size] for one in plasma[:3])
    by_fields, by_m2, slopes = (one[grid.t.size :] for one in (*plasma[3:], placed.slopes))

    path = placed.unit * surface.model.collision_strength * jnp.exp(stronger)
    top = departure(grid, Background(m2, T, v, path), first_order)
    (t, dz), count = ansatz.rule, unknowns.size - 2 * grid.nodes
    pull = setting.share * (grid.sampling(t) @ top.density)[:, None] / 2 * by_m2
    friction, driving = (
        -placed.unit * dz @ jnp.sum(slopes * one, axis=1) / setting.energy
        for one in (pull, by_fields)
    )
    equations = [
        ansatz.equations(surface, sides, unknowns[:count], by_fields + pull),
        unknowns[count:] - setting.share * jnp.append(top.flux, top.stress) / setting.energy,
        (friction + driving)[None],
    ]
    rise = held(jnp.abs(grid.change(m2)))
    readings = Readings(
        x,
        friction,
        rise @ top.equilibrium / (2 * setting.energy),
        rise @ top.size / (jnp.sum(rise) + 1e-300),
        path * jnp.mean(T),
        placed.centre + placed.unit * np.sinh(t),
        plasma[0][grid.t.size :],
    )
    return jnp.concatenate(equations), readings
