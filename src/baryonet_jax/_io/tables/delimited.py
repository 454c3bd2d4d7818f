"""From the records of a text or of a workbook's sheet to the columns of a table."""

import itertools
import re
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ..._core.errors import InputError, InputNotice, warn
from .cells import to_number
from .comments import (
    MarkedLines,
    cells_before_remark,
    may_be_row,
    repeats_header,
    without_plain_remarks,
    without_remarks,
)
from .headers import distinct
from .layout import Layout, find_layout, is_comment, split
from .limits import MAX_ROWS, check_memory, too_long
from .records import Record, take_top
from .table import Table

_TOTAL = re.compile(r"((grand |sub)?totals?|sum):?", re.IGNORECASE)
_POINTER = 8  # bytes
_FEW_CHARACTERS = 1_000_000  # a shorter text needs no check of the memory that is left


def _has_unnamed_index(top: list[Record], layout: Layout) -> bool:
    """Whether each row starts with a row number that the header skips, as in pandas and R."""
    lines = [line for _, line in top[layout.start :] if not is_comment(line)]
    rows = [split(line, layout.delimiter) for line in lines]
    if not all(len(row) == len(layout.names) + 1 and row[0].isdecimal() for row in rows):
        return False
    if not any(layout.names) or not any(row[-1] for row in rows):
        return False
    index = [int(row[0]) for row in rows]
    if layout.delimiter is None and top[layout.start - 1][1].startswith(" "):
        return len(set(index)) == len(index)
    return len(index) > 1 and index[0] <= 1 and index == [*range(index[0], index[0] + len(index))]


def _quoted_numbers(below: list[Record], delimiter: str | None) -> set[int]:
    """The columns with numbers in quotation marks, if the writer leaves other numbers bare."""
    quoted, any_bare = set(), False
    for _, line in below if any('"' in line for _, line in below) else ():
        cells = split(line, delimiter)
        for position, cell in enumerate(cells):
            if to_number(cell) is None or "," in cell:  # a comma may be why it is quoted
                continue
            if line.count(f'"{cell}"') >= cells.count(cell):
                quoted.add(position)
            else:
                any_bare = True
    return quoted if any_bare else set()


def _columns(
    path: Path, rows: Iterable[Record], layout: Layout, marked: MarkedLines
) -> tuple[list[list[str]], list[int]]:
    """The cells of each column, and the line of each row."""
    _, line_named, names, delimiter = layout
    lines: list[int] = []
    columns: list[list[str]] = [[] for _ in names]
    for number, line in rows:
        if is_comment(line) and (
            (lines and repeats_header(path, number, line, layout))
            or not marked.is_row(number, line, after_rows=bool(lines))
        ):
            continue
        cells = split(line, delimiter)
        if any(cells[len(names) :]) and not marked.sheet:
            cells = cells_before_remark(line, layout) or cells
        if len(cells) < len(names) or any(cells[len(names) :]):
            listed = f"names {len(names)} columns ({', '.join(names):.80})"
            raise InputError(
                f"{path}, line {number}, column {min(len(cells), len(names)) + 1}: this row has "
                f"{len(cells)} values, but line {line_named} "
                + (f"{listed}." if any(names) else f"has {len(names)}.")
            )
        lines.append(number)
        if len(lines) > MAX_ROWS:
            raise too_long(path)
        for column, cell in zip(columns, cells, strict=False):
            column.append(cell)
    if not lines:
        raise InputError(f"{path} has no rows of numbers, but for any that start like comments.")
    marked.report(path)
    if not marked.sheet:
        columns[-1] = without_remarks(columns[-1])
    return columns, lines


def check_size(path: Path, rows: Iterator[Record], expected: Collection[str]) -> None:
    """Refuse a text with too many rows, or with more cells than memory holds.

    Only the first records are kept, so a refusal needs little memory itself.
    """
    top = take_top(rows)
    count = characters = 0
    for _, line in itertools.chain(top, rows):
        characters += len(line)
        count += may_be_row(line)
        if count > MAX_ROWS + len(top):
            raise too_long(path)
    if count <= MAX_ROWS and characters < _FEW_CHARACTERS:
        return
    layout = find_layout(path, without_plain_remarks(top), expected)
    count -= sum(may_be_row(line) for _, line in top[: layout.start])
    if count > MAX_ROWS:
        raise too_long(path)
    sample = [line for _, line in top[layout.start :]]
    cells = (cell for line in sample for cell in split(line, layout.delimiter))
    # Python keeps one copy of each single character, and a whole object for any longer cell.
    size = sum(_POINTER + sys.getsizeof(cell) * (len(cell) > 1) for cell in cells)
    check_memory(path, characters * (1 + size / sum(map(len, sample))))


def from_records(
    path: Path, rows: Iterator[Record], expected: Collection[str], sheet: bool = False
) -> Table:
    """The table in a text or a `sheet`. `expected` has the plain names that its header may have."""
    top = take_top(rows)
    layout = find_layout(path, top if sheet else without_plain_remarks(top), expected)
    if _has_unnamed_index(top, layout):
        layout = layout._replace(names=["", *layout.names])
        message = f"{path} has one name too few, so its first column was taken for row numbers."
        warn(message, InputNotice)
    if sheet:  # where a name may be wrapped
        layout = layout._replace(names=[" ".join(name.split()) for name in layout.names])
    below = top[layout.start :]
    marked = MarkedLines(layout, below, expected, sheet)
    columns, lines = _columns(path, itertools.chain(below, rows), layout, marked)
    if len(lines) > 1 and _TOTAL.fullmatch(columns[0][-1]):
        warn(f"{path}: line {lines.pop()} was skipped, as it holds totals.", InputNotice)
        columns = [cells[:-1] for cells in columns]
    keys, repeats = distinct(layout.names)
    cells = dict(zip(keys, columns, strict=True))
    positions = _quoted_numbers(below, layout.delimiter)
    quoted = {key for position, key in enumerate(keys) if position in positions}
    return Table(path, cells, lines, layout.delimiter, any(layout.names), repeats, quoted=quoted)
