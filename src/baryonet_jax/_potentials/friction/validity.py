"""When a wall with friction is doubtful. These are two of the validity flags."""

from typing import NamedTuple


class Doubt(NamedTuple):
    flag: str
    measure: str  # the attribute of a `Transition` that it tests
    limit: float
    finding: str
    summary: str
    advice: str


DOUBTS = (
    Doubt(
        "far_from_equilibrium",
        "departure",
        0.5,
        "In the wall, the top's delta f is {value:.2g} of its equilibrium distribution f.",
        "a top whose delta f is over half of f in the wall",
        "Friction takes delta f as small and all other particles as thermal, so v_w is rough.",
    ),
    Doubt(
        "nonlinear_collisions",
        "nonlinearity",
        0.1,
        "Linearising the top's collisions may put the friction off by {value:.0%}.",
        "friction that linearised collisions may put off by over 10%",
        "Vary collision_strength to see how much v_w depends on them.",
    ),
)
