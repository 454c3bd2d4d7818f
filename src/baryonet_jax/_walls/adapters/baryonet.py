"""Walls from BARYONET's model classes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import POSITIVE, one_number
from ..tabulated import TabulatedWall
from .common import require


def from_baryonet(
    model: Any, *, h: Callable[[float], float] | None = None, T: ArrayLike | None = None
) -> TabulatedWall:
    """The wall of a model written for BARYONET, in plain NumPy.

    It needs `vw`, `Lw`, `f`, `mt` and `Theta`; `mb`, `mh` and `g` are used if present. `f(z)` is
    taken as the Higgs field: if it is something else, give the field as `h`.
    """
    require(model, ("vw", "Lw", "f", "mt", "Theta"), "an instance of a BARYONET model class")
    one_number("Lw", model.Lw, POSITIVE)
    z = float(model.Lw) * 2 * np.sinh(np.linspace(-3.4, 3.4, 2001))  # to 30 widths each side
    methods = {"h": h or model.f, "m_t": model.mt, "theta": model.Theta}
    methods |= {
        name: getattr(model, own)
        for name, own in (("m_b", "mb"), ("m_h", "mh"))
        if hasattr(model, own)
    }
    with np.errstate(over="ignore"):
        columns: dict[str, Any] = {
            name: np.array([method(point) for point in z]).reshape(-1)
            for name, method in methods.items()
        }
    largest = np.abs(columns["h"]).max()
    if (
        h is None
        and T is None
        and np.isclose(largest, 1)
        and not np.isclose(getattr(model, "xi", 1), 1)
    ):
        raise InputError(
            f"f(z) rises to 1 but the model has xi = {model.xi:g}, so "
            "f is a unit kink and not the Higgs "
            "field. Pass h=lambda z: model.xi * model.f(z)."
        )
    if h is None and T is None and np.isclose(largest, 1) and not hasattr(model, "xi"):
        message = (
            "f(z) rises to exactly 1 and was taken as h/T. If it is "
            "a unit kink, pass the field as `h`."
        )
        warn(message, InputNotice)
    return TabulatedWall(v_w=model.vw, z=z, T=T, g=getattr(model, "g", 0.65), **columns)
