"""Figures of comparisons, searches and sensitivities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._core.statuses import status_name
from .._networks.asymmetry import ETA_OBS
from .._search.march import is_cutoff
from .._search.minimal import MinimalPhase
from .._search.required import RequiredPhase
from .scales import set_scale
from .style import figure, flag_words, in_words, legend_above
from .symbols import RATIO, bare_label, equation, label, number, plain


def _bars(names: list[str], values: np.ndarray, texts: list[str], title: str, **style: Any) -> Any:
    """An axis of labelled bars, with the first at the top."""
    axis = figure(6.5, 1.2 + 0.3 * len(names)).subplots()
    bars = axis.barh(np.arange(len(names)), np.nan_to_num(values), tick_label=names, **style)
    axis.bar_label(bars, texts, padding=3, fontsize=9)
    axis.axvline(0, color="k", linewidth=0.8)
    axis.use_sticky_edges = False
    axis.margins(x=0.22)
    axis.set(xlabel=title, ylim=(len(names) - 0.3, -0.7))
    set_scale(axis, "x", values, log=False)
    return axis


def comparison(data: xr.Dataset) -> Figure:
    names, ratios = list(map(str, data["framework"].values)), data["eta_B"].values / ETA_OBS
    families = [name.split("(")[0] for name in names]
    colours = [f"C{list(dict.fromkeys(families)).index(family)}" for family in families]
    texts = [
        f"${number(ratio)}$" if status == "successful" else in_words(status)
        for ratio, status in zip(ratios, data["status"].values, strict=True)
    ]
    names = [plain(in_words(name)).replace("for2HDM", " for 2HDM") for name in names]
    axis = _bars(names, ratios, texts, RATIO, color=colours)
    flags = np.where(np.isfinite(ratios), data["flags"].values if "flags" in data else "", "")
    for bar, words in zip(axis.patches, flags, strict=True):
        bar.set_hatch("///" if words else None)
    if any(flags):
        legend_above(axis.figure, [Patch(fill=False, hatch="///", label=flag_words(flags))])
    return axis.figure


def required(found: RequiredPhase) -> Figure:
    """eta_B against the parameter, around the value that was found."""
    low, high = np.asarray(found.searched)
    if is_cutoff(found.setup, found.parameter):
        near = found.value if np.isfinite(found.value) else found.setup.value(found.parameter)
        low, high = np.sort(np.array([0.3, 3.0]) * float(near))
    elif np.isfinite(found.value) and found.value != 0:
        low, high = np.clip(np.array([-2, 2]) * abs(float(found.value)), low, high)
    values = np.linspace(low, high, 15 if found.setup.cost > 1000 else 121)
    ratios = np.array([found.setup.eta_B({found.parameter: value}) for value in values]) / ETA_OBS
    drawn, target = figure(6, 4), float(found.target) / ETA_OBS
    axis = drawn.subplots()
    axis.plot(values, ratios)
    if np.isfinite(found.value):
        axis.axhline(target, color="C1", linestyle="--", label="target")
        axis.plot(found.value, target, "ko", label=equation(found.parameter, found.value, 6))
    else:
        axis.axhline(target, color="C1", linestyle="--", label=in_words(status_name(found.result)))
    axis.set(xlabel=label(found.parameter), ylabel=RATIO)
    set_scale(axis, "x", values, log=False)
    set_scale(axis, "y", ratios, log=False)
    legend_above(drawn, axis.get_legend_handles_labels()[0])
    return drawn


def minimal(found: MinimalPhase) -> Figure:
    """The size of the required value at the screened points, and any EDM, by each parameter."""
    values = found.trials[found.parameter]
    rows = {f"required {label(found.parameter, size=True)}": (np.abs(values), abs(found.value))}
    if found.edm_limit is not None:
        edm: Any = found.trials["electron_edm"], found.electron_edm
        rows[label("electron_edm", size=True)] = edm
    drawn = figure(2.5 + 3 * len(found.at), 1 + 2.8 * len(rows))
    grid = drawn.subplots(len(rows), len(found.at), sharex="col", sharey="row", squeeze=False)
    for axes, (title, (sizes, best)) in zip(grid, rows.items(), strict=True):
        for axis, (name, at) in zip(axes, found.at.items(), strict=True):
            for sign, relation, colour in ((1, ">", "C0"), (-1, "<", "C1")):
                if (chosen := sign * values > 0).any():
                    text = f"{bare_label(found.parameter)}${relation} 0$".replace("$$", "")
                    axis.plot(found.trials[name][chosen], sizes[chosen], f"{colour}.", label=text)
            if np.isfinite(found.value):
                text = f"best, {equation(found.parameter, found.value, 4)}"
                axis.plot(at, best, "k*", markersize=12, label=text)
            set_scale(axis, "x", found.trials[name])
        set_scale(axes[0], "y", sizes[sizes > 0], log=True)
        axes[0].set_ylabel(title)
    for axis, name in zip(grid[-1], found.at, strict=True):
        axis.set_xlabel(label(name))
        if found.edm_limit is not None:
            axis.axhline(found.edm_limit, color="C3", linestyle="--", label="limit")
    if not np.isfinite(found.value):
        grid[-1, 0].plot([], [], " ", label=in_words(status_name(found.result)))
    legend_above(drawn, grid[-1, 0].get_legend_handles_labels()[0])
    return drawn


def sensitivities(slopes: Mapping[str, Any]) -> Figure:
    """A bar for each parameter that has any effect, with the largest first."""
    found = {name: float(slope) for name, slope in slopes.items()}
    names = [name for name, slope in found.items() if slope != 0] or list(found)
    names.sort(key=lambda name: -abs(found[name]))
    values = np.array([found[name] for name in names])
    texts = [f"${number(value)}$" for value in values]
    axis = _bars(list(map(bare_label, names)), values, texts, r"$d\ln|\eta_B|\,/\,d\ln p$")
    axis.set_ylabel("parameter $p$")
    return axis.figure
