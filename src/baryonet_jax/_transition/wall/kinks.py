"""The widths and offsets of a tanh wall (the ansatz of Laurent and Cline, arXiv:2204.13120).

They make the integral of phi'^2/2 + V(phi, T(z)) stationary at fixed T(z), while T(z) keeps the
total T^03 and T^33 constant. The unknowns are each ln L_i, and then each offset but the Higgs's.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._models.surface import Surface
from ..._numerics.descent import solve_small
from ..._numerics.implicit import held_unless, implicit, search
from ..phases.minima import Pair
from ..sizes import KINK_POINTS, KINK_POINTS_WITH_CUSPS
from .plasma import Sides, temperature
from .shape import Found, Shape, kinks, rise

_STEPS = 50
LONGEST_STEP = 0.4  # of any unknown, in one of Newton's steps
_REACH = 3.7  # of the grid, in the t of z = width sinh(t)
_Along = Float[Array, " z"]


def unpack(unknowns: Float[Array, " unknown"]) -> tuple[Fields, Fields]:
    n = (unknowns.size + 1) // 2
    return jnp.exp(unknowns[:n]), jnp.pad(unknowns[n:], (1, 0))


def even_grid(points: int, room: int) -> tuple[np.ndarray, np.ndarray]:
    """Points in t, and their weights. Spare ones repeat the last."""
    t, step = np.linspace(-_REACH, _REACH, points, retstep=True)
    return np.pad(t, (0, room - points), "edge"), step * (np.arange(room) < points)


def _points(surface: Surface) -> tuple[Any, Any]:
    size = KINK_POINTS_WITH_CUSPS if surface.is_costly else KINK_POINTS
    return size.of_pass(surface.fine, even_grid)


def placed(unknowns: Float[Array, " unknown"], t: Any) -> tuple[Array, Scalar, Scalar]:
    """Each field's x = z/L + offset, and the unit and the centre of z = centre + unit sinh(t)."""
    widths, offsets = unpack(unknowns)
    unit, centre = jnp.exp(jnp.mean(jnp.log(widths))), -jnp.mean(widths * offsets)
    return (centre + unit * jnp.sinh(t))[:, None] / widths + offsets, unit, centre


def _grid(surface: Surface, unknowns: Float[Array, " unknown"]) -> tuple[Array, Array]:
    """x, and the weights of the trapezoidal rule in z."""
    t, dt = _points(surface)
    x, unit, _ = placed(unknowns, t)
    return x, unit * jnp.cosh(t) * dt


def profile(vacua: Pair, unknowns: Array, x: Array) -> tuple[Array, Array, _Along]:
    """The fields, their slopes in z, and the energy density of those slopes."""
    slopes = rise(vacua, x) / unpack(unknowns)[0]
    return kinks(vacua, x), slopes, jnp.sum(slopes**2, axis=1) / 2


def imbalance(unknowns: Array, vacua: Pair, x: Array, dz: _Along, force: Array) -> Array:
    """The slope of the integral in each unknown, over its gradient energy."""
    widths, offsets = unpack(unknowns)
    work, energy = dz[:, None] * force * rise(vacua, x), (vacua[1] - vacua[0]) ** 2 / (6 * widths)
    slopes = [-jnp.sum(work * (x - offsets), axis=0) - energy, jnp.sum(work, axis=0)[1:]]
    # A field that does not change has no wall. This gives it the Higgs's.
    idle = jnp.concatenate([jnp.log(widths / widths[0]), offsets[1:]])
    return jnp.concatenate(slopes) / jnp.sum(energy) + 1e-10 * idle


def resolves(unknowns: Array, x: Array, dz: _Along) -> Bool[Array, ""]:
    """A grid resolves a kink if it integrates the kink's slope correctly."""
    whole = jnp.sum(dz[:, None] / jnp.cosh(x) ** 2, axis=0) / (2 * unpack(unknowns)[0])
    return jnp.all(jnp.abs(whole - 1) < 1e-3)


def _spreads(unknowns: Array, start: Array) -> Bool[Array, ""]:
    return jnp.any(jnp.abs(unknowns - start) > 6.0)


def _forces(unknowns: Array, args: Any, exact: bool) -> tuple[Float[Array, " unknown"], _Along]:
    """The `imbalance`, and the new T(z)."""
    (surface, sides, T), (x, dz) = args, _grid(args[0], unknowns)
    fields, _, kinetic = profile(sides.vacua, unknowns, x)
    T = jax.vmap(functools.partial(temperature, surface, sides, exact))(fields, kinetic, T)
    return imbalance(unknowns, sides.vacua, x, dz, jax.vmap(jax.grad(surface.V))(fields, T)), T


@search
def _find(surface: Surface, sides: Sides, T: _Along, width: Scalar) -> Any:
    n = sides.vacua.shape[1]

    def going(state: Any) -> Bool[Array, ""]:
        unknowns, _, size, count = state
        return (size > 1e-9) & (count < _STEPS) & ~_spreads(unknowns, start)

    def advance(state: Any) -> Any:
        unknowns, T, _, count = state

        def forces(unknowns: Array) -> Any:
            both = _forces(unknowns, (surface, sides, T), exact=False)
            return both[0], both

        J, (miss, new_T) = jax.jacfwd(forces, has_aux=True)(unknowns)
        step = -solve_small(J, miss, floor=1e-12)[0]
        size = jnp.max(jnp.abs(step))
        unknowns += step * jnp.minimum(1.0, LONGEST_STEP / size)
        return unknowns, new_T, size + jnp.max(jnp.abs(new_T / T - 1)), count + 1

    start = jnp.concatenate([jnp.full(n, jnp.log(width)), jnp.zeros(n - 1)])
    unknowns, T, size, _ = jax.lax.while_loop(going, advance, (start, T, jnp.ones(()), 0))
    found = (size < 1e-6) & resolves(unknowns, *_grid(surface, unknowns))
    return unknowns, T, found, _spreads(unknowns, start)


def search_from(surface: Surface, sides: Sides, T: Float[Array, " 2"], width: Scalar) -> Any:
    """The unknowns, T(z), whether they were found, and whether the wall spreads."""
    t = _points(surface)[0]
    return _find(surface, sides, T[0] + (T[1] - T[0]) * (1 + t / _REACH) / 2, width)


def find_kinks(surface: Surface, sides: Sides, T: Float[Array, " 2"], width: Scalar) -> Found:
    """The wall between (T_-, T_+), searched for from a common `width`."""
    unknowns, along, found, spread = search_from(surface, sides, T, width)
    args = *held_unless(found, (surface, sides)), along
    unknowns = implicit(lambda q, args: _forces(q, args, True)[0], unknowns, args)
    return Found(Shape(*unpack(unknowns), None), found, spread)
