"""How many elements there are in z, and how many functions of momentum each species has."""

import math
from typing import NamedTuple

from .._collisions.basis import Basis
from .._networks.frameworks import Scattering
from .._networks.outline import outline
from .._walls.base import Wall

_REFINEMENT = 0.5  # what the error estimate's second solve adds to the framework's `resolution`
# At resolution 1 the wall has this many times fewer elements than the moment solvers give it.
_COARSENING, _FEWEST_ELEMENTS = 2.0, 9
_LOW = 4  # the lowest values of l, which have more values of n


def _basis(angular: float, low: float, high: float, boson: bool = False) -> Basis:
    """With `low` values of n for each of the lowest l, and `high` for the rest."""
    return Basis(tuple(int(low if l < _LOW else high) for l in range(round(angular))), boson)


class Resolution(NamedTuple):
    wall: int  # elements across the wall
    behind: int  # elements behind it
    ahead: int  # and ahead of it
    stages: int  # nodes in each element
    reach: float  # the tails' length, over that at the default resolution
    tails: int  # the most values of l beyond the wall, where nothing sharpens a distribution
    massive: Basis  # of a fermion with a mass, which the wall may push
    massless: Basis  # of one without
    boson: Basis

    @classmethod
    def of(cls, wall: Wall, framework: Scattering, refined: bool = False) -> "Resolution":
        r = framework.resolution + _REFINEMENT * refined
        usual = max(
            outline(wall, framework.species).default_elements / _COARSENING, _FEWEST_ELEMENTS
        )
        return cls(
            wall=math.ceil(usual * (2 + r) / 3),
            behind=math.ceil(2 + 2 * r),
            ahead=math.ceil(7 + 4 * r),
            stages=3,
            reach=r**0.5,
            tails=round(2 + 3 * r),
            massive=_basis(20 * r, 2 + 2 * r, min(2.5 + r, 4)),
            massless=_basis(4 + 8 * r, 1.5 + r, 0.5 + r),
            boson=_basis(4 + 6 * r, 0.5 + r, 0.5 + r, boson=True),
        )
