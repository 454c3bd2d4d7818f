"""How many elements there are in z, and how many functions of momentum each species has."""

import math
from typing import NamedTuple

import numpy as np

from .._collisions.basis import MOST_ANGULAR, Basis
from .._networks.frameworks import Scattering
from .._networks.outline import outline
from .._walls.base import Wall

_REFINEMENT = 0.5  # what the error estimate's second solve adds to the framework's `resolution`
# At resolution 1 the wall has this many times fewer elements than the moment solvers give it.
_COARSENING, _FEWEST_ELEMENTS = 2.3, 7
# At resolution 1: for each n from 0, how many values of l have it. These are the cheapest found
# that hold the box of docs/scattering.md, corners included, to 1%.
_SHARP, _MASSIVE, _MASSLESS, _BOSON = (22, 22, 10, 5), (10, 10, 4, 3), (12, 6, 2), (10,)
_TAILS = 4, 5


def _longer(count: int, r: float) -> int:
    """A number of values of l. Below resolution 1 it falls more slowly, since it soon matters."""
    return min(math.ceil(count * max(r, (1 + 2 * r) / 3)), MOST_ANGULAR)


def _basis(reaches: tuple[int, ...], r: float, boson: bool = False) -> Basis:
    """The number of l is even, which converges sooner.

    Above resolution 1 every l has all n. That costs more, but converges steadily, where a basis
    that tapers scatters by half a percent.
    """
    ends = np.array([_longer(reach, r) for reach in reaches])
    ends[ends == ends[0]] += ends[0] % 2
    if r > 1:
        return Basis((len(reaches) + math.ceil(2 * r - 2),) * ends[0].item(), boson)
    return Basis(tuple(np.sum(np.arange(ends[0])[:, None] < ends, axis=1).tolist()), boson)


class Resolution(NamedTuple):
    wall: int  # elements across the wall
    behind: int  # elements behind it
    ahead: int  # and ahead of it
    stages: int  # nodes in each element
    reach: float  # the tails' length, over that at the default resolution
    tails: tuple[int, int]  # the most values of l behind the wall and ahead, where all is smooth
    shares_flight: bool  # whether a quark's two helicities have one first flight between them
    sharp: Basis  # of a species with a source, on its first flight. It holds the two below.
    massive: Basis  # of a fermion with a mass, which the wall may push
    boson: Basis
    massless: Basis  # of a fermion without one

    @classmethod
    def of(cls, wall: Wall, framework: Scattering, refined: bool = False) -> "Resolution":
        r = framework.resolution + _REFINEMENT * refined
        usual = max(
            outline(wall, framework.species).default_elements / _COARSENING, _FEWEST_ELEMENTS
        )
        return cls(
            wall=math.ceil(usual * max(1, (1 + r) / 2)),
            behind=math.ceil(2 + 2 * r),
            ahead=math.ceil(6 + 4 * r),
            stages=3,
            reach=r**0.5,
            tails=(_longer(_TAILS[0], r), _longer(_TAILS[1], r)),
            shares_flight=r <= 1,
            sharp=_basis(_SHARP, r),
            massive=_basis(_MASSIVE, r),
            boson=_basis(_BOSON, r, boson=True),
            massless=_basis(_MASSLESS, r),
        )
