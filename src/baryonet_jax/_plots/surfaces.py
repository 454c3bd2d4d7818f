"""A quantity over two parameters, from a grid or a sample, and what is known between its points."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .scales import is_logarithmic, stretched, unstretched

_PIXELS, _MOST_POINTS = 300, 30_000  # on each axis of a sample's map, and the points that it uses
_CELLS, _LEAST_FILLED = 4, 12  # a sample covers a plane if it is in 12 of 4 x 4 cells
_THIN = 2.5  # a triangle is long and thin if its longest side is this many times the typical one
_JUMP = 2.5  # a change of sign is a jump if it is this many times as steep as the slopes beside it
_FINE = 200  # nodes on an axis, at which the corner that a contour cuts off cannot be seen
_EITHER_SIDE = 0.5 - 1e-6, 0.5 + 1e-6  # from a node's index to those of the cells that it touches


class Surface(NamedTuple):
    """Values on rising axes, indexed (y, x). `smooth` is NaN where a contour would be a guess."""

    x: np.ndarray
    y: np.ndarray
    logs: tuple[bool, bool]
    values: np.ndarray
    smooth: np.ndarray


def _in_unit_square(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    points = np.stack([stretched(one, is_logarithmic(one)) for one in (x, y)], axis=1)
    return (points - points.min(axis=0)) / np.ptp(points, axis=0)


def fills_box(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether points cover a plane, as 16 of a Sobol sample do, and do not follow a curve."""
    if not all(np.isfinite(one).all() and np.ptp(one) > 0 for one in (x, y)):
        return False
    return bool(np.count_nonzero(np.histogramdd(_in_unit_square(x, y), _CELLS)[0]) >= _LEAST_FILLED)


def from_grid(x: np.ndarray, y: np.ndarray, values: np.ndarray) -> Surface:
    return Surface(x, y, (is_logarithmic(x), is_logarithmic(y)), values, values)


def _linear(points: np.ndarray, values: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Values at the pixels, linear within triangles of points.

    It is NaN in the long, thin triangles along the edge of a sample, which would bend its contours,
    and in those across which the sign jumps.
    """
    from scipy.interpolate import LinearNDInterpolator  # slow to import

    interpolate = LinearNDInterpolator(points, values)
    corners = points[interpolate.tri.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    compact = longest < _THIN * np.median(longest)
    heights = values[interpolate.tri.simplices]
    slopes, turns = np.ptp(heights, axis=1) / longest, heights.min(1) * heights.max(1) < 0
    beside = np.full(len(points), np.nan)  # the steepest slope of one sign that touches each point
    np.fmax.at(beside, interpolate.tri.simplices[~turns], slopes[~turns, None])
    compact &= ~(turns & (slopes > _JUMP * np.fmax.reduce(beside[interpolate.tri.simplices], 1)))
    return np.where(compact[interpolate.tri.find_simplex(pixels)], interpolate(pixels), np.nan)


def from_sample(x: np.ndarray, y: np.ndarray, values: np.ndarray, linear: bool = True) -> Surface:
    """A surface that is linear between points that have values, unless `linear` is False.

    Elsewhere it takes the value of the nearest point, which is NaN if that has no solution.
    """
    from scipy.interpolate import griddata  # slow to import

    logs, steps = (is_logarithmic(x), is_logarithmic(y)), np.linspace(0, 1, _PIXELS)
    kept = np.random.default_rng(0).permutation(x.size)[:_MOST_POINTS]
    points, pixels = _in_unit_square(x, y)[kept], np.dstack(np.meshgrid(steps, steps))
    nearest = griddata(points, values[kept], pixels, "nearest")
    smooth = _linear(points, values[kept], pixels) if linear else nearest
    x, y = (
        unstretched(even.min() + np.ptp(even) * steps, log, one[0])
        for one, log in zip((x, y), logs, strict=True)
        for even in [stretched(one, log)]
    )
    return Surface(x, y, logs, np.where(np.isnan(smooth), nearest, smooth), smooth)


def _edges(centres: np.ndarray, log: bool) -> np.ndarray:
    even = stretched(centres, log)
    return unstretched(np.r_[even[0], (even[1:] + even[:-1]) / 2, even[-1]], log, centres[0])


def cell_edges(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    return _edges(surface.x, surface.logs[0]), _edges(surface.y, surface.logs[1])


def _jumps(values: np.ndarray) -> np.ndarray:
    """Whether each cell between four nodes has a jump in sign from one row to the next."""
    steps = np.abs(np.diff(values, axis=0))
    beside = np.pad(steps, ((1, 1), (0, 0)), constant_values=np.nan)
    jumps = (values[1:] * values[:-1] < 0) & (steps > _JUMP * np.fmax(beside[2:], beside[:-2]))
    return jumps[:, 1:] | jumps[:, :-1]


def refined(surface: Surface, function: Callable[[np.ndarray], np.ndarray] = np.asarray) -> Surface:
    """A `function` of the values on a fine grid, for contours and for regions with those as edges.

    It is linear between the nodes. Beside a hole or across a jump, `values` are the nearest node's.
    """
    from scipy.ndimage import map_coordinates  # slow to import

    known = np.isfinite(surface.smooth)
    whole = known[1:, 1:] & known[1:, :-1] & known[:-1, 1:] & known[:-1, :-1]
    whole &= ~(_jumps(surface.smooth) | _jumps(surface.smooth.T).T)
    rows, columns = (np.linspace(0, n, n * max(_FINE // n, 1) + 1) for n in whole.shape)
    at = np.meshgrid(rows, columns, indexing="ij")

    def of_cells(shift: tuple[float, ...]) -> np.ndarray:
        return map_coordinates(whole, [at[0] - shift[0], at[1] - shift[1]], order=0, mode="nearest")

    inside = np.any([of_cells(shift) for shift in itertools.product(_EITHER_SIDE, repeat=2)], 0)
    linear = map_coordinates(np.nan_to_num(function(surface.smooth)), at, order=1, mode="nearest")
    nearest = function(surface.values)[np.ix_(*(np.rint(t).astype(int) for t in (rows, columns)))]
    x, y = (
        unstretched(np.interp(t, np.arange(one.size), stretched(one, log)), log, one[0])
        for t, one, log in zip((columns, rows), surface[:2], surface.logs, strict=True)
    )
    values, smooth = (np.where(inside, linear, other) for other in (nearest, np.nan))
    return Surface(x, y, surface.logs, values, smooth)
