"""How finely phase space is resolved."""

import math
from typing import NamedTuple

from ..._walls.base import Wall
from ..networks.builtin import NAMES
from ..networks.frameworks import Boltzmann
from ..networks.outline import outline

_REFINEMENT = 0.5  # what the error estimate's second solve adds to the framework's `resolution`
# At resolution 1 the wall has this many times fewer elements than the moment solvers give it,
# within these bounds. The balance is a dense system, whose cost rises steeply with their number.
_COARSENING, _FEWEST_ELEMENTS, _MOST_ELEMENTS = 1.5, 12, 24
# The resolutions at which an element gains its fourth node, and a fifth trajectory that turns.
_FOURTH_NODE_FROM, _FIFTH_TURN_ABOVE = 0.75, 1.25
# Four counts, each a + b * resolution for its pair (a, b): the elements behind the wall and ahead
# of it, the trajectories that pass, and the energies. The second set is for a network with more
# than the paper's four species, which may be light, and diffuse fifty times as far.
_COUNTS = (2, 2), (2, 4), (2, 12), (1, 4)
_WIDER_COUNTS = (4, 2), (4, 2), (4, 16), (1, 4)


class Resolution(NamedTuple):
    """How many nodes there are in each direction of phase space."""

    wall: int  # elements across the wall
    behind: int  # elements behind it
    ahead: int  # and ahead of it
    stages: int  # nodes in each element, for mu and along a beam
    bound: int  # trajectories that turn, each with its own E_z
    passing: int  # trajectories whose E_z clears the highest mass
    energies: int  # values of E on each trajectory
    reach: float  # the tails' length, over that at the default resolution

    @classmethod
    def of(cls, wall: Wall, framework: Boltzmann, refined: bool = False) -> "Resolution":
        factor = framework.resolution + _REFINEMENT * refined
        usual = outline(wall, framework.species).default_elements / _COARSENING
        usual = min(max(usual, _FEWEST_ELEMENTS), _MOST_ELEMENTS)
        elements = math.ceil(usual * (1 + 2 * factor) / 3)
        stages = 3 if factor < _FOURTH_NODE_FROM else 4
        # With fewer turning points than stages in an element, mu has spurious modes.
        bound = elements * (stages + (factor > _FIFTH_TURN_ABOVE))
        counts = _COUNTS if framework.species_count == len(NAMES["paper"]) else _WIDER_COUNTS
        behind, ahead, passing, energies = (math.ceil(a + b * factor) for a, b in counts)
        return cls(elements, behind, ahead, stages, bound, passing, energies, factor**0.5)
