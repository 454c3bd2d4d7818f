"""One panel of a corner plot: the regions that hold 68% and 95% of a pair's draws.

Contours need a smoothed histogram, which would turn a thin band or a curve into a wide one. So the
smoothing is first tried on the draws, and where it would widen them they are drawn as points.
"""

from typing import Any

import numpy as np
from jaxtyping import Float

from .._core.fields import Bounds

_Points = Float[np.ndarray, "draw 2"]  # within the unit square
LEVELS = {0.68: "#5b9bd0", 0.95: "#c3dbee"}  # the share of the draws inside, and the colour
_BINS = (25, 40)  # on each axis. More would leave too few of the usual 4,000 draws in a cell.
_MOST_WIDENING = 1.1  # of the area. At 25 bins a round normal distribution gains 7%.
_NEIGHBOUR = 10  # whose distance measures the density at a draw, to about a third
_MOST_DRAWS = 20_000  # that are tried, or drawn as points


def _spacing(points: _Points) -> Float[np.ndarray, " draw"]:
    """The distance from each point to a near neighbour."""
    from scipy.spatial import KDTree  # slow to import

    return KDTree(points).query(points, [min(_NEIGHBOUR + 1, len(points))])[0][:, 0] + 1e-300


def _widening(points: _Points, bins: int) -> float:
    """The factor by which smoothing over one bin enlarges the area that the points fill."""
    width = np.sqrt(1 + 1 / 12) / bins  # the Gaussian filter's, with that of a bin itself
    moved = points + width * np.random.default_rng(0).standard_normal(points.shape)
    moved = 1 - np.abs(1 - np.abs(moved))  # the filter reflects at the edges
    return float(np.exp(2 * np.mean(np.log(_spacing(moved)) - np.log(_spacing(points)))))


def _as_points(axis: Any, draws: np.ndarray, points: _Points) -> None:
    """Each draw has the colour of its region, and the densest lie on top."""
    sparsest_first = np.argsort(-_spacing(points))
    denser = np.linspace(1, 0, len(points))
    colours = np.select([denser <= share for share in LEVELS], list(LEVELS.values()), "0.8")
    axis.scatter(*draws[sparsest_first].T, s=2, c=colours, linewidths=0, rasterized=True)


def draw_pair(
    axis: Any, x: np.ndarray, y: np.ndarray, ends: tuple[Bounds, Bounds], logs: tuple[bool, bool]
) -> None:
    """Draw the draws of x and y within `ends`. `logs` says which axes are logarithmic."""
    from .._studies.inference import arviz_versions  # noqa: F401, I001  (corner imports ArviZ)
    import corner  # slow to import

    low, high = np.transpose(ends)
    draws = np.unique(np.column_stack([x, y]), axis=0)  # a chain repeats a draw when it stays
    draws = draws[np.all((draws >= low) & (draws <= high), axis=1)]
    draws = np.random.default_rng(0).permutation(draws)[:_MOST_DRAWS]
    if len(draws) < 2:
        return
    even = np.vstack([draws, low, high])
    even[:, list(logs)] = np.log(even[:, list(logs)])
    points = (even[:-2] - even[-2]) / (even[-1] - even[-2])
    bins = next((one for one in _BINS if _widening(points, one) < _MOST_WIDENING), None)
    if bins is None:
        _as_points(axis, draws, points)
        return
    corner.hist2d(
        x,
        y,
        ax=axis,
        range=list(ends),
        axes_scale=[axis.get_xscale(), axis.get_yscale()],
        bins=bins,
        smooth=1.0,
        levels=list(LEVELS),
        color="C0",
        plot_density=False,
        fill_contours=True,
        contourf_kwargs={"colors": ["none", *list(LEVELS.values())[::-1]]},
        contour_kwargs={"linewidths": 0.8},
        data_kwargs={"alpha": 0.25, "ms": 1.5},
        quiet=True,
    )
