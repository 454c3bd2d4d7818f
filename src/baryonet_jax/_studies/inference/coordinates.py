"""The coordinates in which the chains move: a point x, on one of a few branches.

Each prior is first mapped to the whole real line, as y. With a broad likelihood that is enough.
With a narrow one the posterior is a thin, curved sheet around eta_B = eta_obs, and one coordinate
is replaced by eta_B itself, in which the sheet is flat and has unit thickness.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..scan.execution import Rows
from .lines import roots_along
from .posterior import Batches

_STEP = 1e-3  # of the difference for the slope across the sheet
_REACH = 12.0  # of a line, in widths of the prior
_SAME_POINT = 0.01  # a root this close to a point is that point, in the same units
_THICKNESS = 8.0  # of the sheet to either side, in widths of the likelihood
_REST_EVERY = 8  # one in so many of the pilot's points seeds the proposal on REST
REST = -1  # the branch for what the lines miss
Vector = Float[np.ndarray, " parameter"]
Column = Float[np.ndarray, " point"]
_PerBranch = Float[np.ndarray, "branch parameter"]


class Points(NamedTuple):
    branch: Int[np.ndarray, " point"]
    x: Rows


def on_one_branch(x: Rows) -> Points:
    return Points(np.zeros(len(x), dtype=int), x)


@dataclasses.dataclass(frozen=True)
class Plain:
    """The coordinates are y, and there is one branch."""

    solve: Batches

    def from_y(self, y: Rows, rng: np.random.Generator) -> Points:
        return on_one_branch(y)

    def locate(self, y: Rows, ratio: Column) -> Points:
        """The coordinates of each y, which has this eta_B/eta_obs."""
        return on_one_branch(y)

    def evaluate(self, points: Points) -> tuple[Column, np.ndarray]:
        """The log density of x, and the posterior's records."""
        records = self.solve(points.x)
        return records["log_density"], records


@dataclasses.dataclass(frozen=True)
class Ridge:
    """The first coordinate is (eta_B - eta_obs)/width. The others move across a direction.

    The branches are boxes in y that fill the space. Within each, eta_B rises along `axes[0]`
    wherever it is near eta_obs, so y is the one point on that line which has the given eta_B. That
    direction mixes the parameters: if it were one alone, that one's prior bound would be a cliff.

    A line may still meet the sheet twice, or hide it between gaps. So that nothing is left out,
    every such point is on one more branch, `REST`, where x is y less `middle`, over `scale`.
    """

    solve: Batches
    width: float
    low: _PerBranch
    high: _PerBranch
    centre: _PerBranch
    axes: Float[np.ndarray, "branch parameter parameter"]
    slope: Float[np.ndarray, " branch"]  # typical slope of eta_B/eta_obs along axes[0]
    middle: Vector
    scale: Vector
    missed: Rows  # points y that are known to be on REST

    def on_rest(self, y: Rows) -> Points:
        return Points(np.full(len(y), REST), (y - self.middle) / self.scale)

    def project(self, y: Rows) -> tuple[Points, Column]:
        """The point on the same line that has the observed eta_B, and y's place on that line."""
        inside = ((y[:, None] >= self.low) & (y[:, None] < self.high)).all(axis=2)
        branch = inside.argmax(axis=1)
        x = np.einsum("pi,pij->pj", y - self.centre[branch], np.linalg.inv(self.axes)[branch])
        return Points(branch, np.column_stack([np.zeros(len(y)), x[:, 1:]])), x[:, 0]

    def from_y(self, y: Rows, rng: np.random.Generator) -> Points:
        """For each y, a typical point of the sheet on the same line. Some go to `REST` instead."""
        points = self.project(y)[0]
        points.x[:, 0] = rng.standard_normal(len(y))
        some = slice(None, None, _REST_EVERY)
        points.branch[some], points.x[some] = self.on_rest(y[some])
        return points

    def locate(self, y: Rows, ratio: Column) -> Points:
        """The coordinates of each y, which has this eta_B/eta_obs."""
        points, missed = self.project(y)[0], self.misses(y, ratio)
        points.x[:, 0] = (ratio - 1) / self.width
        points.branch[missed], points.x[missed] = self.on_rest(y[missed])
        return points

    def _lines(self, points: Points) -> tuple[Rows, Rows]:
        """The start and the direction, in y, of each point's line."""
        axes = self.axes[points.branch]
        across = np.einsum("pi,pij->pj", points.x[:, 1:], axes[:, 1:])
        return self.centre[points.branch] + across, axes[:, 0]

    def roots(self, points: Points, level: Column) -> tuple[Column, np.ndarray]:
        """How far along each line eta_B/eta_obs is `level` (NaN if nowhere), and the records."""
        start, direction = self._lines(points)
        with np.errstate(divide="ignore"):
            ends = np.stack([(edge[points.branch] - start) for edge in (self.low, self.high)])
            ends /= direction
        low = np.maximum(ends.min(axis=0).max(axis=1), -_REACH)
        high = np.minimum(ends.max(axis=0).min(axis=1), _REACH)
        slope = self.slope[points.branch]
        return roots_along(self.solve, start, direction, level, (low, high), slope)

    def misses(self, y: Rows, ratio: Column) -> Bool[np.ndarray, " point"]:
        """Whether each point is not found again from its line and its eta_B/eta_obs."""
        points, place = self.project(y)
        return ~(np.abs(self.roots(points, ratio)[0] - place) < _SAME_POINT)

    def _on_lines(self, points: Points) -> tuple[Column, np.ndarray]:
        """`evaluate`, for points on the lines. With t the distance along a line,

        density in x = density in y * width |det axes|/(d(eta_B/eta_obs)/dt)
        """
        t, records = self.roots(points, 1 + self.width * points.x[:, 0])
        start, direction = self._lines(points)
        on_sheet = np.isfinite(t) & np.isfinite(records["log_density"])
        ahead = self.solve((start + (t + _STEP)[:, None] * direction)[on_sheet])["ratio"]
        slope = np.zeros(len(t))
        slope[on_sheet] = (ahead - records["ratio"][on_sheet]) / _STEP
        on_sheet &= slope > 0
        volume = self.width * np.abs(np.linalg.det(self.axes))[points.branch]
        jacobian = volume / np.where(on_sheet, slope, 1.0)
        return np.where(on_sheet, records["log_density"] + np.log(jacobian), -np.inf), records

    def _on_rest(self, x: Rows) -> tuple[Column, np.ndarray]:
        """`evaluate` on `REST`. A point that a line reaches has no weight, or it counts twice."""
        y = self.middle + self.scale * x
        records = self.solve(y)
        own = np.isfinite(records["log_density"])
        own &= np.abs(records["ratio"] - 1) < _THICKNESS * self.width
        own[own] = self.misses(y[own], records["ratio"][own])
        return np.where(own, records["log_density"] + np.log(self.scale).sum(), -np.inf), records

    def evaluate(self, points: Points) -> tuple[Column, np.ndarray]:
        """The log density of x, and the posterior's records."""
        rest = points.branch == REST
        density, records = np.empty(len(rest)), np.empty(len(rest), self.solve.posterior.record)
        density[~rest], records[~rest] = self._on_lines(Points(*(part[~rest] for part in points)))
        density[rest], records[rest] = self._on_rest(points.x[rest])
        return density, records
