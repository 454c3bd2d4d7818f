"""A table that has been read: its columns as numbers, and where each cell came from."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, InputNotice, warn
from . import marks
from .cells import is_gap, parts, to_value
from .headers import plain_name, stem, unit_of
from .labels import are_measurements, names_labels, prints_back
from .limits import explaining_memory
from .rounding import half_units

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)  # fits 64 bits, and prints back the same


@dataclasses.dataclass(frozen=True)
class Table:
    """A file's columns by header. Text stays text until a caller asks for a column as numbers.

    So a bad cell matters only in a column that is used, and its error can name its line.
    """

    path: Path
    columns: dict[str, Any]  # lists of cells from text, or arrays from a binary file
    lines: list[int] | None  # the file's line for each row, or None for a binary file
    delimiter: str | None = None
    named: bool = True  # false if the file has no header, so that columns go by position
    repeats: dict[str, str] = dataclasses.field(default_factory=dict)  # as {"note.1": "note"}
    turned: bool = False  # whether each line of the file is a column
    quoted: Collection[str] = ()  # the columns whose numbers the file marks as text

    def where(self, row: int, name: str) -> str:
        """The words that locate a cell in an error message."""
        if self.lines is None:
            return f"{self.path}, array {name!r}, index {row}"
        column = list(self.columns).index(name)
        if self.turned:
            row, column = column, row
        return f"{self.path}, line {self.lines[row]}, column {column + 1} ({name})"

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the file's numbers show to be its decimal one, if they do."""
        columns = self.columns.values()
        if not marks.is_used(",", columns):
            # Semicolons are the sign of a country where 1.000 is a thousand.
            return "." if self.delimiter != ";" or marks.is_decimal(".", columns) else None
        return "," if marks.is_decimal(",", columns) and not marks.is_used(".", columns) else None

    def plain(self, header: str) -> str:
        """The header's `plain_name`. In `xi[1]` with no other index beside it, 1 is a unit."""
        name = plain_name(self.repeats.get(header, header))
        if name.endswith(("[1]", "(1)")):
            family = [key for key in self.columns if plain_name(key).startswith(name[:-2])]
            return name[:-3] if len(family) == 1 else name
        return name

    def upright(self) -> "Table":
        """The table, transposed if it has no names and more columns than rows."""
        columns = list(self.columns.values())
        if self.named or len(columns) <= len(columns[0]):
            return self
        binary = self.lines is None
        rows = np.transpose(columns) if binary else map(list, zip(*columns, strict=True))
        turned = {f"column_{i + 1}": row for i, row in enumerate(rows)}
        return dataclasses.replace(self, columns=turned, turned=True)

    def _at(self, position: int) -> str:
        """The header at a position, counted from 0."""
        headers = list(self.columns)
        if isinstance(position, bool) or not -len(headers) <= position < len(headers):
            raise InputError(
                f"{self.path} has no column at position {position}: "
                f"its {len(headers)} columns are counted from 0 to {len(headers) - 1}."
            )
        if str(position) in headers and headers[position] != str(position):
            message = (
                f"{self.path}: position {position} is the column {headers[position]!r}. "
                f'For the column that is named {position}, give "{position}" in quotes.'
            )
            warn(message, InputNotice)
        return headers[position]

    def find(self, wanted: str | int | np.integer) -> str | None:
        """The header at a position (from 0), or the one that is `wanted`.

        The very name wins, and next that name with a unit. Failing those, a name matches whatever
        its letter case, spaces and underscores.
        """
        if not isinstance(wanted, str):
            return self._at(wanted if isinstance(wanted, int) else int(wanted))
        matches = [key for key in self.columns if self.repeats.get(key, key) == wanted]
        if not matches:
            matches = [key for key in self.columns if stem(self.repeats.get(key, key)) == wanted]
        if not matches:
            name = plain_name(wanted)
            matches = [key for key in self.columns if name in (self.plain(key), plain_name(key))]
        if len(matches) < 2:
            return matches[0] if matches else None
        if self.repeats.get(matches[1]) == matches[0]:
            first, second = (list(self.columns).index(key) for key in matches[:2])
            raise InputError(
                f"{self.path}, column {second + 1}: the name {matches[0]!r} is used twice. "
                f"Rename one, or choose position {first} or {second} with `columns`."
            )
        raise InputError(
            f"{self.path}: both {matches[0]!r} and {matches[1]!r} could be {wanted}. "
            "Choose one with `columns`."
        )

    def quantity(
        self, name: str, units: Collection[str], gaps: bool = False, real: bool = False
    ) -> np.ndarray:
        """A column whose header has no unit or one of `units`. Degrees become radians."""
        unit = unit_of(self.repeats.get(name, name))
        if unit in ("deg", "degree", "degrees", "°") and "rad" in units:
            warn(f"{name!r} was converted from degrees.", InputNotice)
            return np.radians(self.numbers(name, gaps, real=True))
        if unit not in ("", *(allowed.lower() for allowed in units)):
            advice = f"it must be in {' or '.join(units)}" if units else "it must have no unit"
            if unit in ("gev", "1/gev") and {"T", "1/T"} & set(units):
                advice = f"it is in GeV, and {advice}. Give `T` to convert it"
            raise InputError(f"{self.path}: cannot use the unit of the column {name!r}: {advice}.")
        return self.numbers(name, gaps, real)

    def numbers(self, name: str, gaps: bool = False, real: bool = False) -> np.ndarray:
        """A column as numbers, which are complex only if some imaginary part is not zero.

        With `gaps`, an empty cell or an `n/a` is NaN. With `real`, a complex cell is an error.
        """
        values = self.columns[name]
        if not isinstance(values, np.ndarray):
            with explaining_memory(self.path):
                values = self._parsed(name, gaps)
        elif values.dtype.kind not in "iufc":
            raise InputError(f"{self.path}: the array {name!r} holds {values.dtype}, not numbers.")
        if not np.iscomplexobj(values):
            return values
        rows = np.flatnonzero((values.imag != 0) & ~np.isnan(values.real))
        if real and rows.size:
            raise InputError(
                f"{self.where(int(rows[0]), name)} holds {values[rows[0]]:g}, "
                "but this column must be real."
            )
        return values if rows.size else values.real

    def passed_through(self, name: str) -> np.ndarray:
        """A column that nothing here uses: numbers if it is numerical, or else its own text."""
        cells = self.columns[name]
        if isinstance(cells, np.ndarray):
            return cells
        with explaining_memory(self.path):
            return self._typed(name, cells)

    def _typed(self, name: str, cells: list[str]) -> np.ndarray:
        """Cells as integers or floats if that loses nothing of their meaning, or else as text."""
        if all(map(_WHOLE.fullmatch, cells)):
            return np.array(cells, dtype=np.int64)
        if name in self.quoted or names_labels(self.repeats.get(name, name)):
            numerical = all(map(prints_back, cells))
        else:
            others = (column for column in self.columns.values() if column is not cells)
            numerical = are_measurements(cells, others)
        if numerical:
            with contextlib.suppress(InputError):  # a mark that could be one of thousands
                return self.numbers(name, gaps=True)
        if numerical or marks.has_thousands(cells):
            message = (
                f"{self.path}: the column {name!r} passes through as text, since its numbers may "
                "group thousands. To get numbers, save it with one decimal mark and no grouping."
            )
            warn(message, InputNotice)
        return np.array(cells, dtype=object)

    def rounding(self, name: str) -> np.ndarray:
        """Half a unit of the last printed digit of each row, in the units of `quantity`.

        It is zero for exact values and for binary files.
        """
        cells = self.columns[name]
        if isinstance(cells, np.ndarray):
            return np.zeros(len(cells))
        with explaining_memory(self.path):
            halves = half_units(cells, self.numbers(name, gaps=True), self.columns.values())
        return np.radians(halves) if unit_of(name).startswith(("deg", "°")) else halves

    def _parsed(self, name: str, gaps: bool) -> np.ndarray:
        """A column of text as numbers. The first cell that is none is an error."""
        cells = self.columns[name]
        values = [to_value(cell) for cell in cells]
        for row in (row for row, value in enumerate(values) if value is None):
            if not (gaps and is_gap(cells[row])):
                cell = cells[row]
                problem = f"holds {cell!r:.40}, which is not a number" if cell else "is empty"
                raise InputError(
                    f"{self.where(row, name)} {problem}. Correct it, or remove the row."
                )
            values[row] = np.nan
        self._check_marks(name)
        return np.array(values)

    def _check_marks(self, name: str) -> None:
        """Refuse a comma or a point that could mark thousands."""
        cells = self.columns[name]
        commas = [row for row, cell in enumerate(cells) if "," in cell and len(parts(cell)) == 1]
        points = [row for row, cell in enumerate(cells) if "." in cell]
        for mark, word, rows in ((",", "comma", commas), (".", "point", points)):
            grouped = rows and all(marks.could_be_grouped(cells[row]) for row in rows)
            if grouped and self._decimal_mark != mark:
                raise InputError(
                    f"{self.where(rows[0], name)} holds {cells[rows[0]]!r}, whose {word} could "
                    "mark decimals or thousands. Save the numbers with one decimal mark and no "
                    "grouping. If they are decimals, a fourth digit says so."
                )
        if points and commas:
            raise InputError(
                f"{self.where(points[0], name)} holds {cells[points[0]]!r}, but the column has "
                "commas too, so one of the two could mark thousands. Use one decimal mark."
            )
