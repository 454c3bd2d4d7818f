"""Linear and logarithmic axes, with ticks that can be read."""

from typing import Any

import numpy as np
from matplotlib import ticker

from .symbols import number

LOGARITHMIC = ("electron_edm",)  # drawn by their size, which spans decades


def tick_label(value: float, _position: int) -> str:
    return f"${number(value, 10)}$"


def is_logarithmic(values: np.ndarray) -> bool:
    """Whether values are spaced by equal ratios, or span two decades and crowd towards zero.

    The values alone decide, so a file of any version gives the axes that it was scanned on.
    """
    values = np.unique(values[np.isfinite(values)])
    if values.size < 3 or not (values[0] > 0 or values[-1] < 0):
        return False
    sizes = np.sort(np.abs(values))
    if np.ptp(np.diff(np.log(sizes))) < 0.01 * np.log(sizes[1] / sizes[0]):
        return bool(np.ptp(np.diff(sizes)) > 0.01 * np.diff(sizes).max())
    return bool(sizes[-1] > 99 * sizes[0] and np.median(sizes) < 0.2 * sizes[-1])


def stretched(values: np.ndarray, log: bool) -> np.ndarray:
    """The coordinate in which an axis is even."""
    return np.log(np.abs(values)) if log else values


def unstretched(values: np.ndarray, log: bool, sign: float) -> np.ndarray:
    return np.sign(sign) * np.exp(values) if log else values


class RoundNumbers(ticker.Locator):
    """Ticks for a logarithmic axis of either sign: decades, or 1, 2 and 5 if there are too few."""

    def __init__(self, most: int = 8) -> None:
        self._most = most

    def __call__(self) -> Any:
        view: Any = self.axis
        return self.tick_values(*view.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = np.clip(np.sort(np.abs([vmin, vmax])), 1e-300, 1e300)
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        for steps in ((1, 2, 5), (1, 3), (1,)):
            ticks = np.outer(decades, steps).ravel()
            ticks = ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]
            if ticks.size <= self._most:
                break
        if high < 5 * low:
            ticks = np.asarray(ticker.MaxNLocator(min(self._most, 5)).tick_values(low, high))
        return np.sign(vmin + vmax) * ticks[:: -(-ticks.size // self._most) or 1]


def tick_logarithmically(ruler: Any, most: int = 8) -> None:
    ruler.set_major_locator(RoundNumbers(most))
    ruler.set_major_formatter(tick_label)
    ruler.set_minor_formatter(ticker.NullFormatter())


def set_scale(axis: Any, which: str, values: np.ndarray, log: bool | None = None) -> None:
    """Give the "x" or the "y" axis the scale that suits `values`."""
    values = values[np.isfinite(values)]
    if not (is_logarithmic(values) if log is None else log and values.size):
        if getattr(axis, f"get_{which}scale")() == "linear":
            axis.ticklabel_format(axis=which, scilimits=(-3, 5), useMathText=True, useOffset=False)
        return
    if values.max() > 0:
        getattr(axis, f"set_{which}scale")("log")
    else:  # all are negative, and this scale is logarithmic wherever there are any
        smallest = np.abs(values).min()
        getattr(axis, f"set_{which}scale")("symlog", linthresh=1e-3 * smallest, subs=range(2, 10))
    tick_logarithmically(getattr(axis, f"{which}axis"), 6 if which == "x" else 8)
