"""The widths and offsets of a tanh wall (the ansatz of Laurent and Cline, arXiv:2204.13120).

They make the integral of phi'^2/2 + V(phi, T(z)) stationary at fixed T(z), while T(z) keeps the
total T^03 and T^33 constant. The unknowns are each ln L_i, and then each offset but the Higgs's.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._numerics.descent import solve_small
from ..._numerics.implicit import held, held_unless, implicit, search
from ..base import Fields, Potential
from ..phases.minima import Pair

_STEPS = 50
_SONIC = 1e-6  # rounds off the square root where the flow inside the wall reaches c_s
_Along = Float[Array, " z"]


class Sides(NamedTuple):
    """What the hydrodynamics fixes."""

    vacua: Pair
    flux: Scalar  # T^03
    stress: Scalar  # T^33
    supersonic: Bool[Array, ""]


def kinks(vacua: Pair, x: Float[Array, "... field"]) -> Float[Array, "... field"]:
    """The fields where z/L + offset = x. Those that vanish ahead keep their relative accuracy."""
    return vacua[1] + (vacua[0] - vacua[1]) * jax.nn.sigmoid(-2 * x)


def _unpack(unknowns: Float[Array, " unknown"]) -> tuple[Fields, Fields]:
    n = (unknowns.size + 1) // 2
    return jnp.exp(unknowns[:n]), jnp.pad(unknowns[n:], (1, 0))


def _grid(unknowns: Float[Array, " unknown"], points: int) -> tuple[Array, Array]:
    """z/L + offset for each field, and the weights of the trapezoidal rule in z."""
    widths, offsets = _unpack(unknowns)
    core, t = jnp.exp(jnp.mean(jnp.log(widths))), np.linspace(-3.7, 3.7, points)
    z = core * np.sinh(t) - jnp.mean(widths * offsets)
    return z[:, None] / widths + offsets, core * np.cosh(t) * (t[1] - t[0])


def _temperature(
    model: Potential, sides: Sides, exact: bool, fields: Fields, kinetic: Scalar, T: Scalar
) -> Scalar:
    """A Newton step for T: the flow that conserves both, if p were linear in w about this T.

    Where no flow does, it is the sonic one, which comes closest. A search need not be `exact`,
    which spares it the third derivatives of V.
    """

    def pressure(T: Scalar) -> tuple[Scalar, Scalar]:
        return jax.jvp(lambda T: -model.V(fields, T), (T,), (T,))

    (p, w), (_, dw) = jax.jvp(pressure, (T,), (T,))
    slope = w / dw if exact else held(w / dw)
    total = (sides.stress - kinetic - p + slope * w) / sides.flux  # = slope/v + (1 - slope) v
    room = total**2 - 4 * slope * (1 - slope)
    root = jnp.sqrt((room + jnp.sqrt(room**2 + _SONIC**2)) / 2 + 1e-30)
    total = jnp.sqrt(root**2 + 4 * slope * (1 - slope))
    v = 2 * slope / (total + jnp.where(sides.supersonic, -root, root))
    return T * (sides.flux * (1 - v**2) / (v * w)) ** slope


def _forces(unknowns: Array, args: Any, exact: bool) -> tuple[Float[Array, " unknown"], _Along]:
    """The slope of the integral in each unknown, over its gradient energy, and the new T(z)."""
    model, sides, T = args
    (widths, offsets), (x, dz) = _unpack(unknowns), _grid(unknowns, T.size)
    change, fields = sides.vacua[1] - sides.vacua[0], kinks(sides.vacua, x)
    dfields = 2 * change * jax.nn.sigmoid(2 * x) * jax.nn.sigmoid(-2 * x)  # in x
    kinetic = jnp.sum((dfields / widths) ** 2, axis=1) / 2

    def improve(T: _Along, _: None) -> tuple[_Along, None]:
        step = functools.partial(_temperature, model, sides, exact)
        return jax.vmap(step)(fields, kinetic, T), None

    # Each Newton step doubles the number of derivatives that are right.
    T = jax.lax.scan(improve, T, length=2)[0] if exact else improve(T, None)[0]
    work = dz[:, None] * jax.vmap(jax.grad(model.V))(fields, T) * dfields
    energy = change**2 / (6 * widths)
    slopes = [-jnp.sum(work * (x - offsets), axis=0) - energy, jnp.sum(work, axis=0)[1:]]
    # A field that does not change has no wall. This gives it the Higgs's.
    idle = jnp.concatenate([jnp.log(widths / widths[0]), offsets[1:]])
    return jnp.concatenate(slopes) / jnp.sum(energy) + 1e-10 * idle, T


class Profile(NamedTuple):
    widths: Fields
    offsets: Fields
    found: Bool[Array, ""]
    spreads: Bool[Array, ""]  # the integral has no minimum: a width or an offset grows without end


@search
def _find(model: Potential, sides: Sides, T: _Along, width: Scalar) -> Any:
    n = sides.vacua.shape[1]

    def spreads(unknowns: Array) -> Bool[Array, ""]:
        return jnp.any(jnp.abs(unknowns - start) > 6.0)

    def going(state: Any) -> Bool[Array, ""]:
        unknowns, _, size, count = state
        return (size > 1e-9) & (count < _STEPS) & ~spreads(unknowns)

    def advance(state: Any) -> Any:
        unknowns, T, _, count = state

        def forces(unknowns: Array) -> Any:
            both = _forces(unknowns, (model, sides, T), exact=False)
            return both[0], both

        J, (miss, new_T) = jax.jacfwd(forces, has_aux=True)(unknowns)
        step = -solve_small(J, miss, floor=1e-12)[0]
        size = jnp.max(jnp.abs(step))
        unknowns += step * jnp.minimum(1.0, 0.4 / size)
        return unknowns, new_T, size + jnp.max(jnp.abs(new_T / T - 1)), count + 1

    start = jnp.concatenate([jnp.full(n, jnp.log(width)), jnp.zeros(n - 1)])
    unknowns, T, size, _ = jax.lax.while_loop(going, advance, (start, T, jnp.ones(()), 0))
    # The grid resolves a kink if it integrates the kink's slope correctly.
    x, dz = _grid(unknowns, T.size)
    rise = jnp.sum(dz[:, None] / jnp.cosh(x) ** 2, axis=0) / (2 * _unpack(unknowns)[0])
    return unknowns, T, (size < 1e-6) & jnp.all(jnp.abs(rise - 1) < 1e-3), spreads(unknowns)


def find_profile(
    model: Potential, sides: Sides, T: Float[Array, " 2"], width: Scalar, points: int
) -> Profile:
    """The wall between (T_-, T_+), searched for from a common `width`."""
    along = T[0] + (T[1] - T[0]) * np.linspace(0, 1, points)
    unknowns, along, found, spreads = _find(model, sides, along, width)
    args = *held_unless(found, (model, sides)), along
    unknowns = implicit(lambda q, args: _forces(q, args, True)[0], unknowns, args)
    return Profile(*_unpack(unknowns), found, spreads)
