"""What is known of a wall once its speed is found, with friction or without."""

from typing import NamedTuple

from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._core.statuses import RESULTS
from .flow.junction import Flow
from .wall.plasma import Sides
from .wall.shape import Found


class Friction(NamedTuple):
    """What friction adds to a `Transition`."""

    z: Float[Array, " z"]  # in 1/GeV
    T: Float[Array, " z"]  # in GeV
    departure: Scalar  # the friction, over the pressure that the top has in equilibrium
    nonlinearity: Scalar  # the relative error of the friction from linearising the collisions
    opacity: Scalar  # the wall's width, times T and the strength of the collisions


class Moving(NamedTuple):
    flow: Flow
    v_J: Scalar
    result: RESULTS
    sides: Sides
    T: Float[Array, " 2"]  # behind the wall and ahead of it
    wall: Found | None = None  # with friction, it is found together with the speed
    friction: Friction | None = None
