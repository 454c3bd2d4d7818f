"""A table that has been read: its columns as numbers, and where each cell came from."""

import dataclasses
import functools
import itertools
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from .._results import InputError, InputNotice

_NUMBER = re.compile(
    r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII
)
_MATHEMATICA_PRECISION = re.compile(r"`+[\d.]*")
_FORTRAN_BARE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})$")  # 1.0-100: no room for the letter
_UNIT = re.compile(r"\s*[\[(]([^\])]*)[\])]$")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def to_number(cell: str) -> float | None:
    """A number as C, Fortran or Mathematica writes it, with a decimal point or comma."""
    if not _NUMBER.fullmatch(cell):
        cell = _MATHEMATICA_PRECISION.sub("", cell).replace("*^", "e").replace("\u2212", "-")
        cell = _FORTRAN_BARE_EXPONENT.sub(
            r"\1e\2", cell.lower().replace("d", "e").replace(",", ".")
        )
        if not _NUMBER.fullmatch(cell):
            return None
    return float(cell)


@dataclasses.dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, Any]  # lists of cells from a text file, or arrays from an .npz
    lines: list[int] | None
    delimiter: str | None = None

    def where(self, row: int, name: str) -> str:
        if self.lines is None:
            return f"{self.path}, array {name!r}, index {row}"
        return (
            f"{self.path}, line {self.lines[row]}, column "
            f"{list(self.columns).index(name) + 1} ({name})"
        )

    @functools.cached_property
    def _has_decimal_commas(self) -> bool:
        cells = itertools.chain.from_iterable(self.columns.values())
        return any("," in cell and to_number(cell) is not None for cell in cells)

    def find(self, wanted: str, exact_first: bool = False) -> str | None:
        """The header that is `wanted`, but for its unit, letter case, spaces and underscores."""
        if exact_first and wanted in self.columns:
            return wanted
        matches = [header for header in self.columns if plain_name(header) == plain_name(wanted)]
        if len(matches) > 1:
            raise InputError(
                f"{self.path}: both {matches[0]!r} and {matches[1]!r} could be {wanted}. "
                "Choose one with `columns`."
            )
        return matches[0] if matches else None

    def quantity(self, name: str, units: Collection[str], gaps: bool = False) -> np.ndarray:
        """A column whose header has no unit or one of `units`. Degrees become radians."""
        unit = unit_of(name)
        if unit in ("deg", "degree", "degrees", "°") and "rad" in units:
            warnings.warn(f"{name!r} was converted from degrees.", InputNotice, stacklevel=3)
            return np.radians(self.numbers(name, gaps))
        if unit not in ("", *(allowed.lower() for allowed in units)):
            advice = f"it must be in {' or '.join(units)}" if units else "it must have no unit"
            if "gev" in unit:
                advice = f"it is in GeV, and {advice} (only a wall can be converted, given `T`)"
            raise InputError(f"{self.path}: cannot use the unit of the column {name!r}: {advice}.")
        return self.numbers(name, gaps)

    def numbers(self, name: str, gaps: bool = False) -> np.ndarray:
        """A column as numbers. With `gaps`, an empty cell is NaN."""
        cells = self.columns[name]
        if isinstance(cells, np.ndarray):
            if cells.dtype.kind not in "iufc":
                raise InputError(
                    f"{self.path}: the array {name!r} holds {cells.dtype}, not numbers."
                )
            return cells
        values = [np.nan if gaps and not cell else to_number(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            problem = (
                f"holds {cells[row]!r:.40}, which is not a number" if cells[row] else "is empty"
            )
            raise InputError(f"{self.where(row, name)} {problem}. Correct it, or remove the row.")
        commas = [row for row, cell in enumerate(cells) if "," in cell]
        if (
            commas
            and self.delimiter != ";"
            and all(_GROUPED.fullmatch(cells[row]) for row in commas)
        ):
            raise InputError(
                f"{self.where(commas[0], name)} holds {cells[commas[0]]!r}, "
                "whose comma could mark decimals "
                "or thousands. Save the numbers with a decimal point and no grouping."
            )
        points = [row for row, cell in enumerate(cells) if "." in cell]
        grouped = points and all(_GROUPED.fullmatch(cells[row].replace(".", ",")) for row in points)
        if points and (commas or (grouped and self._has_decimal_commas)):
            raise InputError(
                f"{self.where(points[0], name)} holds {cells[points[0]]!r}, but the file has "
                "decimal commas too, so the point could mark thousands. Use one decimal mark."
            )
        return np.array(values, dtype=float)


def plain_name(header: str) -> str:
    """A column's name without its unit, letter case, spaces and underscores."""
    name = _UNIT.sub("", header.strip()) or header
    return re.sub(r"[\s_-]+", "", name).lower().replace("θ", "theta").replace("ξ", "xi")


def unit_of(header: str) -> str:
    """The unit in brackets after a name, in a standard spelling. `h(z)` has none."""
    found = _UNIT.search(header.strip())
    unit = re.sub(r"[\s{}^*]|_[nc]$", "", found[1].lower()) if found else ""
    unit = re.sub(r"^(\w+)(-1|⁻¹)$", r"1/\1", unit)
    return {"z": "", "-": "", "1": "", "radian": "rad", "radians": "rad"}.get(unit, unit)
