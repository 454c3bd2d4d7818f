"""When a wall with friction is doubtful. These are validity flags."""

import math
from typing import NamedTuple

from ..._core.fields import Range


class Doubt(NamedTuple):
    flag: str
    measure: str  # the attribute of `Friction` that it tests
    valid: Range
    finding: str
    summary: str
    advice: str


DOUBTS = (
    Doubt(
        "far_from_equilibrium",
        "departure",
        Range(-math.inf, 0.5),
        "In the wall, the top's delta f is {value:.2g} of its equilibrium distribution f.",
        "a top whose delta f is over half of f in the wall",
        "Friction takes delta f as small and all other particles as thermal, so v_w is rough.",
    ),
    Doubt(
        "nonlinear_collisions",
        "nonlinearity",
        Range(-math.inf, 0.1),
        "Linearising the top's collisions may put the friction off by {value:.0%}.",
        "friction that linearised collisions may put off by over 10%",
        "Vary collision_strength to see how much v_w depends on them.",
    ),
    Doubt(
        "rare_collisions",
        "opacity",
        Range(1.5),
        "The wall's width, times T and collision_strength, is only {value:.2g}.",
        "a width below 1.5/(T collision_strength), with friction",
        "Friction's expansion in momentum then converges slowly. `solve` estimates v_w's error.",
    ),
)
