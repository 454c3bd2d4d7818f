"""The one reader of tables, for walls and for scan points."""

import bisect
import csv
import itertools
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from .._results import InputError, InputNotice
from .._walls.table_checks import MAX_ROWS
from .table import Table, plain_name, to_number
from .text import MAX_BYTES, check_file, read_text

_TOP_LINES = 1000  # in which to look for the header
_COMMENT = "#%!"
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")
_SPACED = re.compile(r'"((?:[^"]|"")*)"|(\S+(?: [\[(][^\])]*[\])])?)')  # keeps `z [1/T]` whole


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


def _find_header(
    path: Path, top: list[tuple[int, str]], expected: Collection[str]
) -> tuple[int, list[str], str | None]:
    """The header's line, names and delimiter: those that explain the most cells below."""
    best: tuple[float, int, list[str], str | None] | None = None
    plain = [i for i, (_, line) in enumerate(top) if not _is_comment(line)]
    for delimiter in (";", "\t", ",", "|", None):
        rows = [
            _split(line.lstrip(_COMMENT + " ") if _is_comment(line) else line, delimiter)
            for _, line in top
        ]
        counts = [sum(to_number(cell) is not None for cell in row) for row in rows]
        for index, row in enumerate(rows):
            below = plain[bisect.bisect(plain, index) :][:20]
            names = _trimmed(row)
            # With an expected name, a line of units or gaps may follow: that is reported later.
            named = not counts[index] and any(plain_name(name) in expected for name in names)
            if counts[index] or not names or not any(counts[i] for i in below[: 1 + named]):
                continue
            fitting = sum(
                counts[i] for i in below if len(_trimmed(rows[i])) <= len(names) <= len(rows[i])
            )
            # Among equals, prefer the expected names, then a plain line, then the lowest line.
            score = fitting / len(below) - 0.01 * _is_comment(top[index][1])
            score += 0.5 * named
            if best is None or score > best[0] or (score == best[0] and delimiter == best[3]):
                best = score, index, names, delimiter
            if below[0] == index + 1 and counts[below[0]]:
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


def _read_text(path: Path, expected: Collection[str]) -> Table:
    text = read_text(path)
    if text.count("\n") > MAX_ROWS + 1000 and len(re.findall(r"\d\s*\n", text)) > MAX_ROWS + 1000:
        raise _too_long(path)
    header, names, delimiter = _find_header(
        path, list(itertools.islice(_records(text), _TOP_LINES)), expected
    )
    names = [name or f"column_{i + 1}" for i, name in enumerate(names)]
    for i, name in enumerate(names):
        if name in names[:i]:
            raise InputError(
                f"{path}, line {header}, column {i + 1}: the name "
                f"{name!r} is used twice. Rename one."
            )
    lines: list[int] = []
    row_like: list[int] = []
    columns: list[list[str]] = [[] for _ in names]
    for number, line in _records(text):
        if number <= header:
            continue
        cells = _split(line, delimiter)
        if _is_comment(line) and not _SPREADSHEET_ERROR.match(line):
            if (
                len(cells) == len(names)
                and to_number(cells[-1]) is not None
                and (lines or delimiter)
            ):
                row_like.append(number)
            continue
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
    if row_like:
        message = (
            f"{path}: {len(row_like)} row(s), from line {row_like[0]}, "
            "start like comments and were skipped."
        )
        warnings.warn(message, InputNotice, stacklevel=4)
    return Table(path, dict(zip(names, columns, strict=True)), lines, delimiter)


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


def read_table(path: Path, names: Iterable[str]) -> Table:
    """A table with named columns, from delimited or spaced text, or from an .npz file.

    `names` are those that the caller will look for, which helps to tell the header from a comment.
    """
    try:
        return (
            _read_npz(path)
            if path.suffix.lower() == ".npz"
            else _read_text(path, set(map(plain_name, names)))
        )
    except csv.Error as error:
        raise InputError(f"{path} has a quotation mark that is never closed ({error}).") from None
