"""Whether the comma of `1,000`, or the point of `1.000`, marks decimals or thousands."""

import re
from collections.abc import Iterable

from .cells import is_gap, to_number

_GROUPED = re.compile(r"[+\u2212-]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS = re.compile(r"[+\u2212-]?[1-9]\d{0,2}([.,' \u2019\u2009\u202f]\d{3})+([.,]\d+)?")


def has_thousands(cells: list[str]) -> bool:
    """Whether a column would be numbers but for some, such as 1,234.5, that group their digits."""
    odd = (cell for cell in cells if to_number(cell) is None and not is_gap(cell))
    first = next(odd, "")
    return bool(_THOUSANDS.fullmatch(first)) and all(map(_THOUSANDS.fullmatch, odd))


def could_be_grouped(cell: str) -> bool:
    """Whether a cell is like 1,000 or 12.345, which could be a whole number of thousands."""
    return _GROUPED.fullmatch(cell) is not None


def is_used(mark: str, columns: Iterable[list[str]]) -> bool:
    """Whether any number has this mark."""
    return any(mark in cell and to_number(cell) is not None for cells in columns for cell in cells)


def is_decimal(mark: str, columns: Iterable[list[str]]) -> bool:
    """Whether a column of numbers has this mark where it cannot mark thousands, as in 0,5."""
    return any(
        any(mark in cell and not could_be_grouped(cell) for cell in cells)
        and all(to_number(cell) is not None or is_gap(cell) for cell in cells)
        for cells in columns
    )
