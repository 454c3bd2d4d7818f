"""How far printing may have moved the numbers of a column."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .cells import parts

_DIGITS = re.compile(r"[+-]?(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?", re.ASCII)
_FEW_FIGURES = 3  # so few, with no padding, are more likely round numbers than rounded ones
_ROWS_TRIED = 1000  # about as many cells of each other column are read to learn the writer's digits
_EVEN = 1e-14  # steps that differ by less than this, over the largest value, are exactly equal


class _Digits(NamedTuple):
    """For each cell, the powers of ten of its first and last digits. Zero has no first."""

    first: Float[np.ndarray, " row"]
    last: Float[np.ndarray, " row"]
    printed: np.ndarray  # false for a fraction, a gap or text
    padded: bool  # whether the writer keeps trailing zeros

    @property
    def figures(self) -> float:
        """The most significant figures in any cell."""
        return float(np.max(self.first - self.last + 1, initial=0))


def _digits(texts: Iterable[str]) -> _Digits:
    rows: list[tuple[float, float]] = []
    padded = False
    for text in texts:
        if match := _DIGITS.fullmatch(text):
            whole, decimals, exponent = match.groups("0")
            figures = len((whole + decimals).lstrip("0"))
            last = int(exponent) - len(decimals)
            # A zero with an exponent is exactly zero, and tells nothing of the decimals.
            zero = (-np.inf, np.inf if match[3] else last)
            rows.append((last + figures - 1, last) if figures else zero)
            padded |= len(decimals) > 1 and decimals.endswith("0")
        else:
            rows.append((-np.inf, np.inf))
    first, last_digits = np.reshape(rows, (-1, 2)).T
    return _Digits(first, last_digits, np.isfinite(last_digits), padded)


def _half_units(digits: _Digits, others: Iterable[list[str]]) -> Float[np.ndarray, " row"]:
    """Half a unit of the last digit that the writing program kept, for each cell.

    A program keeps a fixed number of decimals or of figures, and may drop trailing zeros. The
    finest digit in the column shows the first, and the longest number the second. The coarser of
    the two is right for either kind of program. A column of short, round numbers shows neither, so
    the `others` are consulted.
    """
    finest, figures = digits.last.min(), digits.figures
    if not digits.padded and figures <= _FEW_FIGURES:
        if finest >= 0:
            return np.zeros(digits.last.size)
        for cells in others:
            other = _digits(parts(cell)[0] for cell in cells[:: 1 + len(cells) // _ROWS_TRIED])
            finest, figures = min(finest, other.last.min()), max(figures, other.figures)
    place = np.maximum(finest, digits.first - figures + 1)
    return np.where(digits.printed, 0.5 * 10.0 ** np.minimum(place, 300), 0.0)


def half_units(
    cells: list[str], values: np.ndarray, table: Iterable[list[str]]
) -> Float[np.ndarray, " row"]:
    """Half a unit of the last digit that was kept in each cell.

    For a complex cell it is the larger of its two parts'. Whole numbers, fractions, and values in
    exactly equal steps are taken to be exact.
    """
    steps = np.diff(values)
    if steps.size > 1 and np.all(np.abs(steps - steps[0]) <= _EVEN * np.abs(values).max()):
        return np.zeros(len(cells))
    split, others = [parts(cell) for cell in cells], list(table)
    real = _half_units(_digits(pair[0] for pair in split), others)
    if not np.iscomplexobj(values):
        return real
    imaginary = _digits(pair[1] if len(pair) > 1 else "" for pair in split)
    return np.maximum(real, _half_units(imaginary, others))
