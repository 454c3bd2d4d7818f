"""A quantity over two parameters, from a grid or from a sample that fills their box."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .scales import is_logarithmic, set_scale, stretched, tick_logarithmically, unstretched
from .symbols import number

_PIXELS, _MOST_POINTS = 300, 30_000  # on each axis of a sample's map, and the points that it uses
_CELLS, _LEAST_FILLED = 4, 12  # a sample covers a plane if it is in 12 of 4 x 4 cells
_THIN = 2.5  # a triangle is long and thin if its longest side is this many times the typical one
_BLANK = 30  # a linear colour scale would look blank if the median size is this far below the top
GREY, _HATCH = "0.75", "///"
_SIZES = colors.ListedColormap(colormaps["Purples"](np.linspace(0, 0.7, 256)))  # black reads on it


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

    It is NaN in the long, thin triangles along the edge of a sample, which would bend its contours.
    """
    from scipy.interpolate import LinearNDInterpolator  # slow to import

    interpolate = LinearNDInterpolator(points, values)
    corners = points[interpolate.tri.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    compact = longest < _THIN * np.median(longest)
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


def set_axes(axis: Any, surface: Surface) -> None:
    set_scale(axis, "x", surface.x, surface.logs[0])
    set_scale(axis, "y", surface.y, surface.logs[1])
    x, y = cell_edges(surface)
    axis.set(xlim=x[[0, -1]], ylim=y[[0, -1]])


def _colours(finite: np.ndarray, log: bool) -> tuple[Any, Any, np.ndarray]:
    """The norm, the colour map and the contour levels. Red is positive and blue negative."""
    low, high, sizes = finite.min(), finite.max(), np.abs(finite[finite != 0])
    if log and sizes.size:
        ends = sizes.min(), sizes.max()
        levels = ticker.LogLocator(subs=(1,) if ends[1] > 300 * ends[0] else (1, 3), numticks=8)
        return colors.LogNorm(*ends), _SIZES, np.asarray(levels.tick_values(*ends))
    largest = max(-low, high) or 1.0
    if sizes.size and np.median(sizes) < largest / _BLANK:
        least = 10.0 ** np.floor(np.log10(max(np.quantile(sizes, 0.2), 1e-6 * largest)))
        decades = least * 10.0 ** np.arange(8)
        norm = colors.SymLogNorm(least, vmin=-1.3 * largest, vmax=1.3 * largest)
        return norm, "RdBu_r", np.r_[-decades[::-1], 0, decades]
    even = ticker.MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
    return colors.CenteredNorm(halfrange=1.3 * largest), "RdBu_r", np.asarray(even)


def _contours(axis: Any, surface: Surface, levels: Any, **style: Any) -> bool:
    finite = surface.smooth[np.isfinite(surface.smooth)]
    levels = [level for level in levels if finite.size and finite.min() < level < finite.max()]
    if levels:
        lines = axis.contour(surface.x, surface.y, surface.smooth, levels, colors="k", **style)
        axis.clabel(lines, fmt=lambda level: f"${number(level, 6)}$", fontsize=9)
    return bool(levels)


def draw_map(axis: Any, surface: Surface, title: str, log: bool = False) -> list[Any]:
    """Colours and labelled contours, of eta_B/eta_obs unless `log`. Returns what a legend needs."""
    finite = surface.values[np.isfinite(surface.values)]
    norm, palette, levels = _colours(finite if finite.size else np.zeros(1), log)
    edges = cell_edges(surface)
    mesh = axis.pcolormesh(*edges, surface.values, cmap=palette, norm=norm, rasterized=True)
    set_axes(axis, surface)
    axis.set_facecolor(GREY)
    bar = axis.figure.colorbar(mesh, ax=axis, label=title)
    if isinstance(norm, colors.LogNorm):
        tick_logarithmically(bar.ax.yaxis)
    elif finite.size and np.ptp(finite) > 0:
        bar.ax.set_ylim(finite.min(), finite.max())
        set_scale(bar.ax, "y", finite, log=False)
    keys: list[Any] = []
    others = levels if log else levels[~np.isclose(levels, 1)]
    thin = {"linewidths": 0.6, "linestyles": "solid"}
    if isinstance(norm, colors.SymLogNorm):  # every decade would crowd into a change of sign
        for sign in (1, -1):
            one_sign = np.where(sign * surface.smooth > 0, surface.smooth, np.nan)
            _contours(axis, surface._replace(smooth=one_sign), others, **thin)
        others = np.zeros(1)
    _contours(axis, surface, others, **thin)
    if not log and _contours(axis, surface, [1], linewidths=2):
        keys.append(Line2D([], [], color="k", linewidth=2, label="observed"))
    if finite.size < surface.values.size:
        keys.append(Patch(color=GREY, label="no solution"))
    return keys


def hatch(axis: Any, flagged: Surface, words: str) -> Patch:
    """Mark where the values of `flagged` are 1."""
    region = axis.contourf(
        flagged.x, flagged.y, flagged.values, [0.5, 1.5], colors="none", hatches=[_HATCH]
    )
    region.set(edgecolor="0.5", linewidth=0, zorder=1.5)
    return Patch(facecolor="none", edgecolor="0.5", hatch=_HATCH, label=words)
