"""How finely each step is resolved: usually, and for the second pass of an error estimate.

Compiling the steps takes far longer than running them, so both passes use one program. Its arrays
have room for the finer pass, and the usual one fills the spare room with nodes that have no effect.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from .._models.base import Potential, has_friction
from .._models.declared import field_count
from .._models.surface import Fineness
from .._numerics.elementwise import choose

_Tree = TypeVar("_Tree")


class Size(NamedTuple):
    usual: int
    finer: int

    def room(self, fine: Fineness) -> int:
        return self.usual if fine is None else self.finer

    def of_pass(self, fine: Fineness, make: Callable[[int, int], _Tree]) -> _Tree:
        """This pass's `make(used, room)`, whose arrays' shapes may depend on `room` alone."""
        usual = make(self.usual, self.room(fine))
        if fine is None:
            return usual
        finer = make(self.finer, self.finer)
        return choose(fine, finer, usual)


BOUNCE_NODES = Size(32, 48)
TABLE_NODES = Size(27, 48)  # of each phase's equation of state
SHOCK_STRETCHES = Size(1, 2)
KINK_POINTS = Size(56, 96)
KINK_POINTS_WITH_CUSPS = Size(112, 192)  # a sum across a cusp converges only as their power 3/2
WALL_INTERVALS = Size(56, 80)  # of the field equations

# Bytes, fitted to XLA's own counts: for each pair of fields, and for each unknown of a wall with
# friction, of which delta f has about 100.
_PER_PAIR, _PER_UNKNOWN, _OF_DELTA_F = 4e6, 5e5, 100


def search_workspace(model: Potential) -> float:
    """About how many bytes the searches for one point's transition need."""
    fields = field_count(model)
    unknowns = WALL_INTERVALS.usual * fields + _OF_DELTA_F
    return _PER_PAIR * fields**2 + _PER_UNKNOWN * unknowns * has_friction(model)
