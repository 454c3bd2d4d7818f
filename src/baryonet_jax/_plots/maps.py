"""A map of a quantity over two parameters: its colours, its contours and its flags."""

from typing import Any

import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .scales import set_scale, tick_logarithmically
from .surfaces import Surface, cell_edges, refined
from .symbols import number

_BLANK = 30  # a linear colour scale would look blank if the median size is this far below the top
_CONSTANT = 1e-4  # values that differ by a smaller share are drawn as one
_HATCH = "///"
_SIZES = colors.ListedColormap(colormaps["Purples"](np.linspace(0, 0.7, 256)))  # black reads on it


def set_axes(axis: Any, surface: Surface) -> None:
    set_scale(axis, "x", surface.x, surface.logs[0])
    set_scale(axis, "y", surface.y, surface.logs[1])
    x, y = cell_edges(surface)
    axis.set(xlim=x[[0, -1]], ylim=y[[0, -1]])


def _colours(finite: np.ndarray, log: bool) -> tuple[Any, Any, np.ndarray]:
    """The norm, the colour map and the contour levels. Red is positive and blue negative."""
    low, high, sizes = finite.min(), finite.max(), np.abs(finite[finite != 0])
    if sizes.size and high - low < _CONSTANT * sizes.max():  # it differs by rounding alone
        flat = (
            colors.LogNorm(high / 3, high * 3) if log else colors.CenteredNorm(0, 2 * sizes.max())
        )
        return flat, _SIZES if log else "RdBu_r", np.zeros(0)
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
    bar = axis.figure.colorbar(mesh, ax=axis, label=title)
    if isinstance(norm, colors.LogNorm):
        tick_logarithmically(bar.ax.yaxis)
    elif levels.size and finite.size and np.ptp(finite) > 0:
        bar.ax.set_ylim(finite.min(), finite.max())
        set_scale(bar.ax, "y", finite, log=False)
    keys: list[Any] = []
    surface = refined(surface, np.log10) if log else refined(surface)
    surface = surface._replace(smooth=10**surface.smooth) if log else surface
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
    return keys


def hatch(axis: Any, flagged: Surface, words: str) -> Patch:
    """Mark each whole cell in which `flagged` is 1. Its corners become nodes with that value."""
    x, y = (np.repeat(edges, 2)[1:-1] for edges in cell_edges(flagged))
    corners = np.kron(flagged.values, np.ones((2, 2)))
    region = axis.contourf(x, y, corners, [0.5, 1.5], colors="none", hatches=[_HATCH])
    region.set(edgecolor="0.5", linewidth=0, zorder=1.5, gid="flagged")
    return Patch(facecolor="none", edgecolor="0.5", hatch=_HATCH, label=words)
