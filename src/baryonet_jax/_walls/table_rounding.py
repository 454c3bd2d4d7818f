"""How coarsely a table's values were rounded, for the checks that it must pass."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float, Inexact

from .optional import PHASES

# Each column's step between rounded values: over its largest value, or in radians for a CP phase.
Steps = dict[str, float]
_OFF_LATTICE = 0.02  # in steps: how far a gap may be from a whole number of them
_MOST_STEPS = 1e7  # in one gap. With more, the smallest gap is not taken for a step of rounding.


def step_of(values: Float[np.ndarray, " row"]) -> float:
    """The step in which a column seems to be rounded, or 0 if it shows none.

    Rounded values differ by whole multiples of one step, even after a change of units. All the
    values are tried first, which finds a fixed number of decimals. The upper half of their range is
    tried next, which finds a fixed number of figures. An evenly rising ramp does not count.
    """
    levels, counts = np.unique(np.abs(values), return_counts=True)
    for lowest in (0.0, levels[-1] / 2):
        gaps = np.diff(levels[levels >= lowest])
        if gaps.size < 2:
            break
        multiples = gaps / gaps.min()
        is_ramp = multiples.max() < 1.5 and np.sum(counts > 2) < 3
        is_whole = np.abs(multiples - multiples.round()).max() < _OFF_LATTICE
        if is_whole and multiples.max() < _MOST_STEPS and not is_ramp:
            return float(gaps.min())
    return 0.0


def steps_of(columns: Mapping[str, Inexact[np.ndarray, " row"]], known: Steps) -> Steps:
    """The steps that the values show, or the `known` ones if those are larger."""
    steps = dict.fromkeys(PHASES.values(), 0.0)
    for name, values in columns.items():
        if name != "z":
            step = max(step_of(values.real), step_of(values.imag))
            size = np.abs(values).max() or 1.0
            steps[name] = step if name in PHASES.values() else step / size
            if np.iscomplexobj(values):
                steps[PHASES[name]] = step_of(values.imag) / size
    return {name: max(step, known.get(name, 0.0)) for name, step in steps.items()}
