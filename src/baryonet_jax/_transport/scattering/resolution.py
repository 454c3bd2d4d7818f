"""How many elements there are in z, and how many functions of momentum each species has.

A point is solved at two levels of fineness, whose difference is its error, and at a third if that
is too large. Each level is finer in every respect, since any one can hold the largest error.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._plasma.collisions.basis import MOST_RADIAL, Basis
from ..._walls.base import Wall
from ..._walls.kink_base import KINK_ELEMENTS
from ..networks.frameworks import Scattering
from ..networks.outline import outline

COARSER, USUAL, FINER = 0.6, 1.0, 1.6  # each level's fineness, over the framework's `resolution`
_COARSEST, _FINEST = 0.5, 2.1  # beyond the second a solve takes minutes and gigabytes
_EXTRA_ELEMENTS = 0.3  # for each that the moment solvers give a wall beyond those of a tanh


def fineness(framework: Scattering, level: float) -> float:
    """Coarser levels than the default's would leave errors unseen, so only the first gets any."""
    least = level if level >= USUAL else _COARSEST
    return min(max(framework.resolution * level, least), _FINEST)


def _even(count: float) -> int:
    """An even number of values of l converges sooner."""
    return 2 * math.ceil(count / 2)


def _basis(*reaches: int, boson: bool = False) -> Basis:
    """From how many values of l have each n."""
    return Basis(tuple(np.sum(np.arange(reaches[0])[:, None] < reaches, axis=1).tolist()), boson)


class Resolution(NamedTuple):
    wall: int  # elements across the wall
    behind: int  # elements behind it
    ahead: int  # and ahead of it
    stages: int  # nodes in each element
    reach: float  # the tails' length, over that of `Boltzmann` at its default resolution
    tails: tuple[int, int]  # the most values of l behind the wall and ahead, where all is smoother
    sharp: Basis  # of a species with a source, on its first flight. It holds those below.
    massive: Basis  # of a fermion with a mass, which the wall may push
    boson: Basis
    massless: Basis  # of a fermion without one

    @classmethod
    def of(cls, wall: Wall, framework: Scattering, level: float = USUAL) -> "Resolution":
        """A first flight has no more values of n than the massive basis at any l of that.

        It knows nothing of the reactions, and at low l that would spoil a slow wall's result.
        """
        r = fineness(framework, level)
        extra = _EXTRA_ELEMENTS * (
            outline(wall, framework.species).default_elements - KINK_ELEMENTS
        )
        low, light = _even(2 + 11 * r), _even(4 + 18 * r)
        high, radial = _even(12 + 44 * r**2.5), min(round(3 + 2 * r), MOST_RADIAL)
        higher_n = [_even(1 + 6 * r)] * (radial - 3)
        return cls(
            wall=math.ceil(2 + 8 * r + extra * (1 + r) / 2),
            behind=math.ceil(3 + 4 * r),
            ahead=math.ceil(8 + 10 * r),
            stages=3,
            reach=1.6 * r**0.5,
            tails=(_even(1 + 6 * r), _even(1 + 7 * r)),
            sharp=_basis(high, high, high, *higher_n),
            massive=_basis(low, low, low, *higher_n),
            boson=_basis(*[light] * (1 + (r > 0.8) + (r > 1.3)), boson=True),
            massless=_basis(*[light] * min(radial - 1, 3)),
        )
