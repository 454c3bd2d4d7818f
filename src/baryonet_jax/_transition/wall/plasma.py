"""The plasma inside a wall, whose T(z) keeps the total T^03 and T^33 constant."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._models.surface import Surface
from ..._numerics.implicit import held
from ..flow.fluids import SYMMETRIC, Fluids
from ..flow.junction import Flow
from ..phases.minima import Pair

SONIC = 2e-4  # a `Sides.rounding` at which a hybrid's flow, sonic at many points, does not chatter


class Sides(NamedTuple):
    """What the hydrodynamics fixes."""

    vacua: Pair
    flux: Scalar  # T^03
    stress: Scalar  # T^33
    supersonic: Bool[Array, ""]
    rounding: float = 1e-6  # of the square root, where the flow inside the wall reaches c_s


def sides_of(fluids: Fluids, flow: Flow, vacua: Pair, supersonic: Bool[Array, ""]) -> Sides:
    ahead = fluids(SYMMETRIC, flow.u_plus)
    flux = ahead.w * flow.v_plus / (1 - flow.v_plus**2)
    return Sides(vacua, flux, ahead.p + flux * flow.v_plus, supersonic)


def newton_step(
    surface: Surface, sides: Sides, exact: bool, fields: Fields, kinetic: Scalar, T: Scalar
) -> Scalar:
    """A Newton step for T: the flow that conserves both, if p were linear in w about this T.

    Where no flow does, it is the sonic one, which comes closest. A search need not be `exact`,
    which spares it the third derivatives of V.
    """

    def pressure(T: Scalar) -> tuple[Scalar, Scalar]:
        return jax.jvp(lambda T: -surface.V(fields, T), (T,), (T,))

    (p, w), (_, dw) = jax.jvp(pressure, (T,), (T,))
    slope = w / dw if exact else held(w / dw)
    total = (sides.stress - kinetic - p + slope * w) / sides.flux  # = slope/v + (1 - slope) v
    room = total**2 - 4 * slope * (1 - slope)
    root = jnp.sqrt((room + jnp.sqrt(room**2 + sides.rounding**2)) / 2 + 1e-30)
    total = jnp.sqrt(root**2 + 4 * slope * (1 - slope))
    v = 2 * slope / (total + jnp.where(sides.supersonic, -root, root))
    return T * (sides.flux * (1 - v**2) / (v * w)) ** slope


def temperature(
    surface: Surface, sides: Sides, exact: bool, fields: Fields, kinetic: Scalar, T: Scalar
) -> Scalar:
    """A better T at one point of the wall, whose fields have the energy density `kinetic`."""

    def improve(T: Scalar, _: None = None) -> tuple[Scalar, None]:
        return newton_step(surface, sides, exact, fields, kinetic, T), None

    # Each Newton step doubles the number of derivatives that are right.
    return jax.lax.scan(improve, T, length=2)[0] if exact else improve(T)[0]
