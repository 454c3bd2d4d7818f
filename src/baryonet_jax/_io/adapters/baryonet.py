"""Walls from the classes that users write for the program BARYONET."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import POSITIVE, one_number
from ..._walls.tabulated import TabulatedWall
from .common import require

_SAMPLES = 2 * np.sinh(np.linspace(-3.4, 3.4, 2001))  # in L_w: dense at the wall, and out to 30


def from_baryonet(
    model: Any, *, h: Callable[[float], float] | None = None, T: ArrayLike | None = None
) -> TabulatedWall:
    """The wall that a class written for the program BARYONET describes.

    The object's profiles are sampled out to 30 widths on each side, so they may use plain NumPy.

    Parameters
    ----------
    model : object
        An instance of such a class. Despite BARYONET's name for it, it is a wall and no scalar
        potential. It needs the numbers `vw` (taken as v_+, the plasma's speed just ahead of the
        wall) and `Lw` (the width). It also needs three functions of z: `f` (the Higgs field), `mt`
        (the modulus of the top's mass) and `Theta` (its CP phase). The masses `mb` and `mh` and
        the SU(2) coupling `g` are used if it has them.
    h : callable, optional
        The Higgs field as a function of z, in place of `f`. Give it if `f` is a kink of height 1.
    T : float, in GeV, optional
        The temperature. Give it if z and `Lw` are in 1/GeV, and the Higgs field and the masses in
        GeV. Without it, all are in units of T.

    Returns
    -------
    TabulatedWall

    Raises
    ------
    InputError
        If an attribute is missing, or if `f` rises to 1 although the object has another `xi`.

    References
    ----------
    G. Barni, arXiv:2510.21915.

    Examples
    --------
    >>> import numpy as np
    >>> class Kink:
    ...     vw, Lw = 0.1, 5.0
    ...
    ...     def f(self, z):
    ...         return 1.2 * (1 - np.tanh(z / self.Lw)) / 2
    ...
    ...     def mt(self, z):
    ...         return 0.7 * self.f(z)
    ...
    ...     def Theta(self, z):
    ...         return 0.2 * self.f(z)
    >>> wall = bj.from_baryonet(Kink())
    >>> print(f"v_w = {wall.v_w:.1f}, xi = {wall.h.max():.1f}")
    v_w = 0.1, xi = 1.2
    """
    require(model, ("vw", "Lw", "f", "mt", "Theta"), "an instance of a BARYONET model class")
    one_number("Lw", model.Lw, POSITIVE)
    z = float(model.Lw) * _SAMPLES
    methods = {"h": h or model.f, "m_t": model.mt, "theta": model.Theta}
    optional = {"m_b": "mb", "m_h": "mh"}
    methods |= {name: getattr(model, own) for name, own in optional.items() if hasattr(model, own)}
    with np.errstate(over="ignore"):
        columns: dict[str, Any] = {
            name: np.array([method(point) for point in z]).reshape(-1)
            for name, method in methods.items()
        }
    may_be_unit_kink = h is None and T is None and np.isclose(np.abs(columns["h"]).max(), 1)
    if may_be_unit_kink and not np.isclose(getattr(model, "xi", 1), 1):
        raise InputError(
            f"f(z) rises to 1 but the model has xi = {model.xi:g}, so f is a unit kink and not the "
            "Higgs field. Pass h=lambda z: model.xi * model.f(z)."
        )
    if may_be_unit_kink and not hasattr(model, "xi"):
        warn(
            "f(z) rises to exactly 1 and was taken as h/T. If it is a unit kink, pass the field as "
            "`h`.",
            InputNotice,
        )
    return TabulatedWall(v_w=model.vw, z=z, T=T, g=getattr(model, "g", 0.65), **columns)
