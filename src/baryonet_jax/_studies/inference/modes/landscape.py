"""The posterior as the search for modes sees it."""

import dataclasses

import numpy as np
from scipy import stats

from ...scan.execution import Rows
from ..coordinates import Column, Vector
from ..pilot import Pilot
from ..posterior import Batches
from ..priors import unconstrain


@dataclasses.dataclass(frozen=True)
class Landscape:
    """Its coordinates u are y, shifted and scaled so that each prior has about unit width."""

    solve: Batches
    pilot: Pilot
    middle: Vector
    scale: Vector

    @classmethod
    def of(cls, solve: Batches, pilot: Pilot) -> "Landscape":
        scale = stats.iqr(pilot.y, axis=0, scale="normal")  # a prior may have no variance
        return cls(solve, pilot, np.median(pilot.y, axis=0), scale)

    def to_y(self, u: Rows) -> Rows:
        return self.middle + self.scale * u

    def from_y(self, y: Rows) -> Rows:
        return (y - self.middle) / self.scale

    def from_values(self, values: Rows) -> Rows:
        pairs = zip(self.solve.posterior.priors, values.T, strict=True)
        return self.from_y(np.column_stack([unconstrain(*pair) for pair in pairs]))

    def records(self, u: Rows) -> np.ndarray:
        return self.solve(self.to_y(u))

    def softened(self, records: np.ndarray) -> Column:
        """The log density with the pilot's wider likelihood, in which a thin ridge is a slope."""
        allowed = np.isfinite(records["log_density"])
        own = np.where(allowed, records["log_likelihoods"][:, 0], 0.0)
        wider = stats.norm.logpdf(np.where(allowed, records["ratio"], 1.0), 1.0, self.pilot.width)
        return records["log_density"] - own + wider

    def height(self, u: Rows) -> Column:
        return self.softened(self.records(u))
