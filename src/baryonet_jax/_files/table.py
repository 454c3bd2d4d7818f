"""The one reader of tables, for walls and for scan points."""

import csv
import dataclasses
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._results import InputError
from .._walls.table_checks import MAX_ROWS
from .text import MAX_BYTES, check_file, read_text

_COMMENT = "#%!"
_NUMBER = re.compile(
    r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII
)
_MATHEMATICA_PRECISION = re.compile(r"`+[\d.]*")
_FORTRAN_BARE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})$")  # 1.0-100: no room for the letter
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACED = re.compile(r'"((?:[^"]|"")*)"|(\S+(?: [\[(][^\])]*[\])])?)')  # keeps `z [1/T]` whole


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
        if commas and any("." in cell for cell in cells):
            raise InputError(
                f"{self.where(commas[0], name)} has a decimal comma, but "
                "other rows have a point. Use one."
            )
        return np.array(values, dtype=float)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        if '"' in line or "[" in line or "(" in line:
            return [quoted.replace('""', '"') or bare for quoted, bare in _SPACED.findall(line)]
        return line.split()
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Lines that hold something, with their numbers. A quoted cell may run over several."""
    numbered = enumerate(text.split("\n"), 1)
    for number, line in numbered:
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line.replace('""', "")):
            for _, more in numbered:
                line += "\n" + more
                if more.count('"') % 2:
                    break
        if line.strip(' \t,;|"'):
            yield number, line


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(tuple(_COMMENT))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _find_header(path: Path, top: list[tuple[int, str]]) -> tuple[int, list[str], str | None]:
    """The header's line, names and delimiter: those that explain the most cells below."""
    best: tuple[float, int, list[str], str | None] | None = None
    for delimiter in (";", "\t", ",", "|", None):
        rows = [
            _split(line.lstrip(_COMMENT + " ") if _is_comment(line) else line, delimiter)
            for _, line in top
        ]
        counts = [sum(to_number(cell) is not None for cell in row) for row in rows]
        for index, row in enumerate(rows[:100]):
            below = [i for i in range(index + 1, len(top)) if not _is_comment(top[i][1])][:20]
            names = _trimmed(row)
            if counts[index] or not names or not below or not counts[below[0]]:
                continue
            fitting = sum(
                counts[i] for i in below if len(_trimmed(rows[i])) <= len(names) <= len(rows[i])
            )
            # Among equals, prefer a plain line to a comment, and then the line nearest the data.
            score = fitting / len(below) - 0.01 * _is_comment(top[index][1])
            if best is None or score > best[0] or (score == best[0] and delimiter == best[3]):
                best = score, index, names, delimiter
            if not _is_comment(top[index + 1][1]):
                break
    if best is None:
        raise InputError(f"{path} needs a line of column names, with rows of numbers below it.")
    for number, line in top[: best[1]]:
        cells = _trimmed(_split(line, best[3]))
        if len(cells) == len(best[2]) > 1 and all(to_number(cell) is not None for cell in cells):
            raise InputError(
                f"{path}, line {number}: numbers come before the column "
                f"names, on line {top[best[1]][0]}."
            )
    return top[best[1]][0], best[2], best[3]


def _too_long(path: Path) -> InputError:
    return InputError(
        f"{path} has more than {MAX_ROWS:,} rows, which is the limit. Thin it out, or split it."
    )


def _read_text(path: Path) -> Table:
    text = read_text(path)
    if text.count("\n") > MAX_ROWS + 1000 and len(re.findall(r"\d\s*\n", text)) > MAX_ROWS + 1000:
        raise _too_long(path)
    header, names, delimiter = _find_header(path, list(itertools.islice(_records(text), 130)))
    names = [name or f"column_{i + 1}" for i, name in enumerate(names)]
    for i, name in enumerate(names):
        if name in names[:i]:
            raise InputError(
                f"{path}, line {header}, column {i + 1}: the name "
                f"{name!r} is used twice. Rename one."
            )
    lines, columns = [], [[] for _ in names]  # type: list[int], list[list[str]]
    for number, line in _records(text):
        if number <= header or (_is_comment(line) and not _is_row(line, delimiter, len(names))):
            continue
        cells = _split(line, delimiter)
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {number}, column {min(len(cells), len(names)) + 1}: "
                f"this row has {len(cells)} "
                f"values, but line {header} names {len(names)} columns ({', '.join(names):.80})."
            )
        lines.append(number)
        if len(lines) > MAX_ROWS:
            raise _too_long(path)
        for column, cell in zip(columns, cells, strict=False):
            column.append(cell)
    return Table(path, dict(zip(names, columns, strict=True)), lines, delimiter)


def _is_row(line: str, delimiter: str | None, width: int) -> bool:
    """Whether a line that starts like a comment is a row that starts with a spreadsheet error."""
    return bool(re.match(r"\s*#(N/A|[A-Z/0]+[!?])", line)) and len(_split(line, delimiter)) >= width


def _read_npz(path: Path) -> Table:
    check_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise _too_long(path)
        with np.load(path, allow_pickle=False) as arrays:
            columns = {
                name: np.squeeze(arrays[name]) if arrays[name].ndim > 1 else arrays[name]
                for name in arrays.files
            }
    except InputError:
        raise
    except (zipfile.BadZipFile, ValueError, OSError, EOFError) as error:
        raise InputError(f"{path} is not a NumPy .npz file of plain arrays: {error}") from None
    if any(values.size > MAX_ROWS for values in columns.values()):
        raise _too_long(path)
    return Table(path, {name: values for name, values in columns.items() if values.ndim}, None)


def read_table(path: Path) -> Table:
    """A table with named columns, from delimited or spaced text, or from an .npz file."""
    try:
        return _read_npz(path) if path.suffix.lower() == ".npz" else _read_text(path)
    except csv.Error as error:
        raise InputError(f"{path} has a quotation mark that is never closed ({error}).") from None


def plain_name(header: str) -> str:
    """A column's name without its unit, letter case, spaces and underscores."""
    name = re.sub(r"\s*[\[(][^\])]*[\])]$", "", header.strip()) or header
    return re.sub(r"[\s_-]+", "", name).lower().replace("θ", "theta").replace("ξ", "xi")
