"""Where eta_B takes a given value, along each of many lines at once.

This is not optimistix under vmap for two reasons. Here a line leaves the batch when it is done, so
the others do not pay for the slowest. And the search can step back from a gap, which is a stretch
with no solution, where optimistix's solvers lose the root.
"""

import dataclasses

import numpy as np
from jaxtyping import Float

from ..scan.execution import Rows
from .posterior import Batches

_Column = Float[np.ndarray, " line"]
_TOLERANCE = 1e-5  # about a thousandth of the observational error
_STEPS = 50  # the most solves on one line
_SQUEEZE = 3  # the search is in asinh(this * eta_B/eta_obs), which tames a large eta_B
# Lengths are in widths of the prior.
_CLOSED = 1e-4  # how closely the edge of a gap is found
_INSET = 0.25  # of the first point from the ends of its line
_LONGEST_SECANT, _LONGEST_HALVING = 2.0, 1.0  # steps, by the secant and by halving the bracket
# Where to look, in turn, along a line that has had no solution yet.
_PROBES = np.array([0.25, -0.5, 0.75, -1.0, 1.5, -2.0, 2.5, -3.0])


@dataclasses.dataclass
class _Search:
    """Secant steps in the distance `t` along each line, within a bracket from `low` to `high`.

    The miss is how far eta_B is above the level that is sought. It is NaN in a gap.
    """

    low: _Column
    high: _Column
    slope: _Column

    def __post_init__(self) -> None:
        margin = np.minimum((self.high - self.low) / 2, _INSET)
        self.t = self.origin = np.clip(0.0, self.low + margin, self.high - margin)
        self.last_t, self.last_miss = np.full((2, len(self.t)), np.nan)  # last solved point
        self.outer = self.low, self.high  # the bracket that points with a solution give
        self.probes = np.zeros(len(self.t), dtype=int)
        self.crossed = np.zeros(len(self.t), dtype=bool)

    def _narrow(self, miss: _Column) -> None:
        """A point with no solution is taken to lie beyond the root, as seen from the last one."""
        t, failed = self.t, np.isnan(miss)
        self.low = np.where(np.where(failed, self.last_miss > 0, miss < 0), t, self.low)
        self.high = np.where(np.where(failed, self.last_miss < 0, miss > 0), t, self.high)
        self.outer = np.where(miss < 0, t, self.outer[0]), np.where(miss > 0, t, self.outer[1])
        with np.errstate(invalid="ignore", divide="ignore"):
            secant = (miss - self.last_miss) / (t - self.last_t)
        self.slope = np.where(secant > 0, secant, self.slope)
        self.last_t = np.where(failed, self.last_t, t)
        self.last_miss = np.where(failed, self.last_miss, miss)

    def _cross(self) -> None:
        """Where the bracket has closed on the edge of a gap, start again beyond it, once."""
        now = (self.high - self.low < _CLOSED) & (self.outer[1] - self.outer[0] >= _CLOSED)
        now &= ~self.crossed
        self.low, self.high = np.where(now, self.outer, (self.low, self.high))
        self.origin = np.where(now, self.last_t, self.origin)
        self.last_miss = np.where(now, np.nan, self.last_miss)
        self.probes[now] = 0
        self.crossed |= now

    def step(self, miss: _Column) -> np.ndarray:
        """Move `t`, given the miss there. Returns whether each line may still have a root."""
        self._narrow(miss)
        self._cross()
        low, high, lost = self.low, self.high, np.isnan(self.last_miss)
        guess = self.t - np.clip(miss / self.slope, -_LONGEST_SECANT, _LONGEST_SECANT)
        fallback = np.clip((low + high) / 2, self.t - _LONGEST_HALVING, self.t + _LONGEST_HALVING)
        offset = _PROBES.take(self.probes, mode="clip")
        ahead, behind = self.origin + offset, self.origin - offset
        probe = np.where((ahead > low) & (ahead < high), ahead, np.clip(behind, low, high))
        self.t = np.where(lost, probe, np.where((guess > low) & (guess < high), guess, fallback))
        self.probes += lost
        least = np.where(self.outer[1] - self.outer[0] < _CLOSED, 1e-3 * _CLOSED, _CLOSED)
        return (high - low >= least) & (self.probes <= len(_PROBES))


def roots_along(
    solve: Batches,
    start: Rows,
    direction: Rows,
    level: _Column,
    ends: tuple[_Column, _Column],
    slope: _Column,
) -> tuple[_Column, np.ndarray]:
    """The t between `ends` at which eta_B/eta_obs rises through `level`, and the record there.

    A line is start + t direction, and `slope` is the first guess for the secant. If there is no
    root, t is NaN and the record is that of the last try.
    """
    search, active = _Search(*ends, slope), ends[0] < ends[1]
    root, records = np.full(len(level), np.nan), np.zeros(len(level), solve.posterior.record)
    for _ in range(_STEPS):
        if not active.any():
            break
        records[active] = solve((start + search.t[:, None] * direction)[active])
        miss = np.arcsinh(_SQUEEZE * records["ratio"]) - np.arcsinh(_SQUEEZE * level)
        root = np.where(active & (np.abs(miss) < _TOLERANCE), search.t, root)
        active &= search.step(miss) & np.isnan(root)
    return root, records
