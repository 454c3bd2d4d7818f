"""Figures of comparisons, searches and sensitivities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._core.statuses import status_name
from .._solve.setup import COSTLY
from .._studies.search.march import is_cutoff
from .._studies.search.minimal import MinimalPhase
from .._studies.search.required import RequiredPhase
from .._transport.networks.asymmetry import ETA_OBS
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


def required(answer: RequiredPhase) -> Figure:
    """eta_B against the parameter, around the value that was found."""
    low, high = np.asarray(answer.searched)
    if is_cutoff(answer.setup, answer.parameter):
        near = answer.value if np.isfinite(answer.value) else answer.setup.value(answer.parameter)
        low, high = np.sort(np.array([0.3, 3.0]) * float(near))
    elif np.isfinite(answer.value) and answer.value != 0:
        low, high = np.clip(np.array([-2, 2]) * abs(float(answer.value)), low, high)
    values = np.linspace(low, high, 15 if answer.setup.cost > COSTLY else 121)
    ratios = np.array([answer.setup.eta_B({answer.parameter: value}) for value in values]) / ETA_OBS
    drawn, target = figure(6, 4), float(answer.target) / ETA_OBS
    axis, own = drawn.subplots(), answer.setup.own_units()
    axis.plot(values, ratios)
    if np.isfinite(answer.value):
        axis.axhline(target, color="C1", linestyle="--", label="target")
        text = equation(answer.parameter, answer.value, 6, own)
        axis.plot(answer.value, target, "ko", label=text)
    else:
        axis.axhline(target, color="C1", linestyle="--", label=in_words(status_name(answer.result)))
    axis.set(xlabel=label(answer.parameter, own=own), ylabel=RATIO)
    set_scale(axis, "x", values, log=False)
    set_scale(axis, "y", ratios, log=False)
    legend_above(drawn, axis.get_legend_handles_labels()[0])
    return drawn


def minimal(minimum: MinimalPhase) -> Figure:
    """The size of the required value at the screened points, and any EDM, by each parameter."""
    values, own = minimum.trials[minimum.parameter], minimum._own_units  # noqa: SLF001
    size = label(minimum.parameter, size=True, own=own)
    rows = {f"required {size}": (np.abs(values), abs(minimum.value))}
    if minimum.edm_limit is not None:
        edm: Any = minimum.trials["electron_edm"], minimum.electron_edm
        rows[label("electron_edm", size=True)] = edm
    drawn = figure(2.5 + 3 * len(minimum.at), 1 + 2.8 * len(rows))
    grid = drawn.subplots(len(rows), len(minimum.at), sharex="col", sharey="row", squeeze=False)
    for axes, (title, (sizes, best)) in zip(grid, rows.items(), strict=True):
        for axis, (name, at) in zip(axes, minimum.at.items(), strict=True):
            for sign, relation, colour in ((1, ">", "C0"), (-1, "<", "C1")):
                if (chosen := sign * values > 0).any():
                    text = f"{bare_label(minimum.parameter)}${relation} 0$".replace("$$", "")
                    axis.plot(minimum.trials[name][chosen], sizes[chosen], f"{colour}.", label=text)
            if np.isfinite(minimum.value):
                text = f"best, {equation(minimum.parameter, minimum.value, 4, own)}"
                axis.plot(at, best, "k*", markersize=12, label=text)
            set_scale(axis, "x", minimum.trials[name])
        set_scale(axes[0], "y", sizes[sizes > 0], log=True)
        axes[0].set_ylabel(title)
    for axis, name in zip(grid[-1], minimum.at, strict=True):
        axis.set_xlabel(label(name, own=own))
        if minimum.edm_limit is not None:
            axis.axhline(minimum.edm_limit, color="C3", linestyle="--", label="limit")
    if not np.isfinite(minimum.value):
        grid[-1, 0].plot([], [], " ", label=in_words(status_name(minimum.result)))
    legend_above(drawn, grid[-1, 0].get_legend_handles_labels()[0])
    return drawn


def sensitivities(slopes: Mapping[str, Any]) -> Figure:
    """A bar for each parameter that has any effect, with the largest first."""
    numbers = {name: float(slope) for name, slope in slopes.items()}
    names = [name for name, slope in numbers.items() if slope != 0] or list(numbers)
    names.sort(key=lambda name: -abs(numbers[name]))
    values = np.array([numbers[name] for name in names])
    texts = [f"${number(value)}$" for value in values]
    axis = _bars(list(map(bare_label, names)), values, texts, r"$d\ln|\eta_B|\,/\,d\ln p$")
    axis.set_ylabel("parameter $p$")
    return axis.figure
