"""The corner plot of a posterior."""

import json
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._core.errors import InputError
from .._transport.networks.asymmetry import ETA_OBS
from .pairs import LEVELS, draw_pair
from .scales import LOGARITHMIC, tick_label, tick_logarithmically
from .style import figure
from .symbols import RATIO, label, number, own_units

_TAILS = 0.001  # of the draws, which may be left out at each end so as not to squeeze the rest


class _Column(NamedTuple):
    label: str
    values: np.ndarray
    log: bool


def _columns(data: Any) -> list[_Column]:
    """The parameters, the derived quantities that vary, and eta_B."""
    settings = json.loads(data.posterior.attrs.get("settings", "{}"))
    priors = settings.get("infer", {}).get("priors", {})
    draws = {str(name): values.values.ravel() for name, values in data.posterior.items()}
    columns, own = [], own_units(data.posterior.attrs)
    for name in sorted(draws, key=lambda name: name == "eta_B"):
        values, kind = draws[name], priors.get(name, {}).get("name")
        if name == "eta_B":
            columns.append(_Column(RATIO, values / ETA_OBS, False))
        elif name in LOGARITHMIC and np.all(values != 0):
            columns.append(_Column(label(name, size=True), np.abs(values), True))
        else:
            log = kind in ("LogUniform", "LogNormal")
            columns.append(_Column(label(name, own=own), values, log))
        if np.unique(values[np.isfinite(values)]).size < 2:
            if name in priors or (name == "eta_B" and len(columns) == 1):
                raise InputError(
                    "The chains never moved, so there is nothing to plot. See the run's advice."
                )
            columns.pop()
    return columns


def _ends(column: _Column) -> tuple[float, float]:
    values = column.values[np.isfinite(column.values)]
    low, high = np.quantile(values, [_TAILS, 1 - _TAILS])
    return (low, high) if low < high else (values.min(), values.max())


def _interval(values: np.ndarray) -> str:
    """The median and the central 68%, to two digits of the smaller error."""
    low, median, high = np.quantile(values[np.isfinite(values)], [0.16, 0.5, 0.84])
    error, size = min(median - low, high - median), max(abs(low), abs(high))
    if error <= 0:
        return f"${number(median)}$"
    power = int(np.floor(np.log10(size)))
    power *= not -3 < power < 4
    places = int(np.clip(1 - np.floor(np.log10(error)) + power, 0, 8))
    middle, above, below = (
        f"{one / 10.0**power:.{places}f}" for one in (median, high - median, median - low)
    )
    return f"${middle}^{{+{above}}}_{{-{below}}}" + rf"\times 10^{{{power}}}" * bool(power) + "$"


def _tick(ruler: Any, column: _Column, labelled: bool) -> None:
    if column.log:
        tick_logarithmically(ruler, most=4)
    else:
        ruler.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    ruler.set_major_formatter(tick_label if labelled else "")
    ruler.set_label_text(column.label * labelled)


def posterior(data: Any) -> Figure:
    """Each pair's 68% and 95% regions, with a log axis wherever the prior has one."""
    columns = _columns(data)
    count, size = len(columns), 1.6 + 1.55 * len(columns)
    drawn = figure(size, size)
    axes: Any = drawn.subplots(count, count, squeeze=False)
    for row, column in np.ndindex(count, count):
        axis, x, y = axes[row, column], columns[column], columns[row]
        if column > row:
            axis.remove()
            continue
        kept = np.isfinite(x.values) & np.isfinite(y.values)
        axis.set_xscale("log" if x.log else "linear")
        if row == column:
            bins = (np.geomspace if x.log else np.linspace)(*_ends(x), 26)
            axis.hist(x.values[kept], bins, histtype="step", color="C0", linewidth=1.3)
            axis.set_title(_interval(x.values), fontsize=10)
            axis.set(xlim=_ends(x), yticks=[])
        else:
            axis.set_yscale("log" if y.log else "linear")
            draw_pair(axis, x.values[kept], y.values[kept], (_ends(x), _ends(y)), (x.log, y.log))
            axis.set(xlim=_ends(x), ylim=_ends(y))
            _tick(axis.yaxis, y, labelled=column == 0)
        _tick(axis.xaxis, x, labelled=row == count - 1)
        axis.tick_params(axis="x", labelrotation=45)
    keys = [Patch(facecolor=c, edgecolor="C0", label=f"{p:.0%}") for p, c in LEVELS.items()]
    title = "share of the draws"
    drawn.legend(handles=keys, loc="upper right", frameon=False, title=title, borderaxespad=1.5)
    drawn.align_labels()
    return drawn
