"""Figures of a model's transition."""

from typing import Any

import jax
import numpy as np

from .._core.statuses import status_name
from .._potentials.base import Potential
from .._potentials.history import History, history
from .._potentials.profile import kinks
from .._potentials.transition import Transition
from .scales import set_scale
from .style import in_words, legend_beside
from .symbols import equation

_FIELD = r"$\phi$ [GeV]"


def _name(field: int) -> str:
    return rf"$\phi_{field}$" + (" (Higgs)" if field == 0 else "")


def _mark_temperatures(axis: Any, found: Transition) -> None:
    for name, T, style in (("T_c", found.T_c, ":"), ("T_n", found.T_n, "-.")):
        if np.isfinite(T):
            axis.axvline(T, color="0.4", linestyle=style, linewidth=1, label=equation(name, T, 5))


def _phases(axis: Any, curves: History, found: Transition) -> None:
    for field in range(curves.phases.shape[-1]):
        axis.plot(curves.T, curves.phases[:, 0, field], f"C{field}-", label=_name(field))
        axis.plot(curves.T, curves.phases[:, 1, field], f"C{field}--")
    _mark_temperatures(axis, found)
    axis.set(xlabel="$T$ [GeV]", ylabel=_FIELD, title="Broken (solid) and symmetric phases")


def _action(axis: Any, curves: History, found: Transition, model: Potential) -> None:
    if np.isfinite(curves.action).any():
        axis.plot(curves.T_bounce, curves.action)
        set_scale(axis, "y", np.asarray(curves.action[curves.action > 0]), log=True)
        axis.axhline(float(model.nucleation_action), color="C1", linestyle="--", label="nucleation")
        _mark_temperatures(axis, found)
    axis.set(xlabel="$T$ [GeV]", ylabel="$S_3/T$", title="Action")


def _bounce(axis: Any, curves: History) -> None:
    if np.isfinite(curves.bounce).all():
        from scipy.interpolate import CubicSpline  # slow to import

        change = np.abs(curves.bounce - curves.bounce[-1]).max(axis=1)
        r = np.linspace(0, 1.2 * np.max(curves.r[change > 0.005 * change.max()]), 200)
        for field, values in enumerate(CubicSpline(curves.r, curves.bounce)(r).T):
            axis.plot(r, values, label=_name(field))
    axis.set(xlabel="$r$ [1/GeV]", ylabel=_FIELD, title="Bounce at $T_n$")


def _wall(axis: Any, found: Transition) -> None:
    title = "Wall"
    if np.isfinite(found.widths).all():
        z = np.max(found.widths) * np.linspace(-5, 5, 200)
        vacua: Any = np.stack([found.behind, found.ahead])
        for field, values in enumerate(kinks(vacua, z[:, None] / found.widths + found.offsets).T):
            axis.plot(z, values, label=_name(field))
        title += f": {equation('v_w', found.v_w, 3)}, {equation('v_plus', found.v_plus, 3)}"
    axis.set(xlabel="$z$ [1/GeV]", ylabel=_FIELD, title=title)


def draw_transition(canvas: Any, model: Potential, found: Transition, columns: int) -> None:
    """The phases, S_3/T, the bounce and the wall, as far as the chain got."""
    curves = jax.device_get(history(model, found.T_c, found.T_n))
    axes = canvas.subplots(4 // columns, columns).ravel()
    _phases(axes[0], curves, found)
    _action(axes[1], curves, found, model)
    _bounce(axes[2], curves)
    _wall(axes[3], found)
    for axis in axes:
        if axis.lines:
            legend_beside(axis)
        else:
            words = in_words(status_name(found.result))
            axis.text(0.5, 0.5, words, ha="center", transform=axis.transAxes)
            axis.set(xticks=[], yticks=[])
