"""Where a text table's header is, if it has one, and how its lines split into cells."""

import bisect
import csv
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ..._core.errors import InputError
from .cells import is_gap, is_value
from .headers import plain_name
from .records import Record

COMMENT_MARKS = "#%!"
_DELIMITERS = (";", "\t", ",", "|", None)  # None is any run of spaces and tabs
_ROWS_TRIED = 20  # on which a header or a delimiter is judged
# A header's score is the mean count of numbers in the rows that fit it. These adjustments are below
# one number a row, so they only decide between headers that explain the rows about equally well.
_IF_INDEXED = 0.9  # a factor, if the rows fit only with an unnamed first column of row numbers
_IF_NAMED = 0.5  # added, if it has a name that the caller expects
_IF_COMMENT, _IF_RESPLIT = 0.01, 0.02  # taken off, if it is a comment or has another delimiter
_TEXT_PENALTY = 0.1  # with no header: what a cell of text costs a delimiter, if a number earns 1
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")
_LABEL = re.compile(r"^(columns?|fields|names)\s*:\s+", re.IGNORECASE)
_IMAGINARY = re.compile(r"(?<=[\d.]) ([+-]) (?=\S*(?:I|[\d.](?:im|i|j))\b)")  # 1 + 2*I
_BRACKETS = r"[\[(][^\[\]()]*[\])]"
# A cell between spaces, and a comma between cells.
# These keep `z [1/T]`, `m(h, s)` and `(1.0, 2.0)` whole.
_SPACED = re.compile(
    rf'"((?:[^"]|"")*)"|((?:{_BRACKETS}|\S)+(?:(?<![\d.]j\))(?<!\d\)) (?!\( *[-+]?[\d.]+[-+,e.])'
    rf"{_BRACKETS})?)"
)
_COMMA_OUTSIDE = re.compile(r",(?![^\[\](),]*[\])])")


class Layout(NamedTuple):
    """Where a table's rows start, what its columns are called, and what separates them."""

    start: int  # how many records come before the rows
    line: int  # the number of the header's line, or else of the first row's
    names: list[str]  # all empty if there is no header
    delimiter: str | None


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's cells. A delimiter within quotation marks or brackets does not split it."""
    bracketed = "[" in line or "(" in line
    if delimiter is None:
        line = _IMAGINARY.sub(r"\1", line) if " + " in line or " - " in line else line
        if '"' in line or bracketed:
            return [quoted.replace('""', '"') or bare for quoted, bare in _SPACED.findall(line)]
        return line.split()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a line break outside quotes, so this is not the file's delimiter
            cells = [line]
    elif delimiter == "," and bracketed and _balanced(pieces := _COMMA_OUTSIDE.split(line)):
        cells = pieces
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _balanced(cells: list[str]) -> bool:
    return all(sum(map(cell.count, "[(")) == sum(map(cell.count, "])")) for cell in cells)


def is_comment(line: str) -> bool:
    """Whether a line starts with a comment's mark, other than in an error such as #N/A."""
    return line.lstrip().startswith(tuple(COMMENT_MARKS)) and not _SPREADSHEET_ERROR.match(line)


def _trimmed(cells: list[str]) -> list[str]:
    """The cells without any empty ones at the end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _is_data(cell: str) -> bool:
    """Whether a cell belongs in a row, and could not be a name."""
    return is_value(cell) or cell.lower() in ("n/a", "#n/a", "indeterminate")


def _fits(names: list[str], row: list[str]) -> bool:
    """Whether a row has a cell for each name, and nothing but empty cells beyond them."""
    return len(_trimmed(row)) <= len(names) <= len(row)


def names_in(line: str, delimiter: str | None, row: list[str]) -> tuple[list[str], bool]:
    """A line as the names of `row`, and whether that took another delimiter than the row's."""
    line = _LABEL.sub("", line.lstrip(COMMENT_MARKS + " ")) if is_comment(line) else line
    own = _trimmed(split(line, delimiter))
    if delimiter is None:
        own = [name.rstrip(",;") for name in own]
    if not _fits(own, row):
        for other in _DELIMITERS if len(own) == 1 or delimiter is None else ():
            names = _trimmed(split(line, other))
            if len(names) > 1 and _fits(names, row) and not any(map(is_value, names)):
                return names, True
    return own, False


def _has_name(line: str, delimiter: str | None, expected: Collection[str]) -> bool:
    """Whether a line has an expected name and no data."""
    cells = split(line, delimiter)
    return not any(map(_is_data, cells)) and any(plain_name(cell) in expected for cell in cells)


def _best_header(top: list[Record], expected: Collection[str]) -> Layout | None:
    """The header and the delimiter that explain the most numbers in the rows below, if any do.

    Each delimiter is tried with each line as the header. The search stops at the first candidate
    that has a row of numbers directly beneath it.
    """
    best: Layout | None = None
    most = 0.0
    plain = [i for i, (_, line) in enumerate(top) if not is_comment(line)]
    for delimiter in _DELIMITERS:
        rows = [split(line, delimiter) for _, line in top]
        counts = [sum(map(is_value, row)) for row in rows]
        for index, (number, line) in enumerate(top):
            below = plain[bisect.bisect(plain, index) :][:_ROWS_TRIED]
            if not any(counts[i] for i in below) and _has_name(line, delimiter, expected):
                below = list(range(index + 1, len(top)))[:_ROWS_TRIED]  # labels: #1, #2, ...
            first = next((rows[i] for i in below if counts[i]), None)
            if first is None or (2 * counts[index] >= len(rows[index]) and not is_comment(line)):
                continue
            names, resplit = names_in(line, delimiter, first)
            named = any(plain_name(name) in expected for name in names)
            # A few names may be numbers, but not in a comment or a setting such as `v_w = 0.1`.
            doubtful = not (named and _fits(names, first)) or is_comment(line) or "=" in line
            if all(map(is_gap, names)) or (doubtful and any(map(_is_data, names))):
                continue
            # With an expected name, a line of units or gaps may follow: that is reported later.
            if not named and not counts[below[0]]:
                continue
            # Such lines must not lower the score, or one of them would be taken for the names.
            if named and not is_comment(line):
                below = below[[counts[i] > 0 for i in below].index(True) :]
            fitting = sum(counts[i] for i in below if _fits(names, rows[i]))
            indexed = sum(counts[i] - 1 for i in below if _fits(["", *names], rows[i]))
            if not (fitting or named or (indexed and not is_comment(line))):
                continue
            # Among equals, prefer the expected names, then a plain line, then the lowest line.
            score = (fitting or _IF_INDEXED * indexed) / len(below) + _IF_NAMED * named
            score -= _IF_COMMENT * is_comment(line) + _IF_RESPLIT * resplit
            if best is None or score > most or (score == most and delimiter == best.delimiter):
                most, best = score, Layout(index + 1, number, names, delimiter)
            if below[0] == index + 1 and counts[below[0]]:
                break
    return best


def _without_header(path: Path, top: list[Record]) -> Layout:
    """The layout of bare rows. Its delimiter gives the most numbers and the least text."""
    plain = [(index, line) for index, (_, line) in enumerate(top) if not is_comment(line)]

    def score(delimiter: str | None) -> float:
        cells = [cell for _, line in plain[-_ROWS_TRIED:] for cell in split(line, delimiter)]
        return sum(1 if is_value(cell) else -_TEXT_PENALTY for cell in cells if cell)

    delimiter = max(_DELIMITERS, key=score)
    rows = [(index, split(line, delimiter)) for index, line in plain]
    if not any(is_value(cell) for _, row in rows for cell in row):
        raise InputError(f"{path} has no rows of numbers.")
    rows = [
        (index, row)
        for index, row in rows
        if any(map(_is_data, row)) or (all(map(is_gap, row)) and len(row) == len(rows[-1][1]))
    ]
    index, first = rows[0]
    labels = _trimmed(first)[not first[0] :]
    if len(labels) > 1 and labels == [str(i) for i in range(len(labels))] and len(rows) > 1:
        # That is how pandas heads columns with no names.
        return Layout(index + 1, top[index][0], _trimmed(first), delimiter)
    width = min(len(first), max(len(_trimmed(row)) for _, row in rows))
    start = index
    while start and is_comment(top[start - 1][1]):  # these may be rows with labels such as #1
        start -= 1
    return Layout(start, top[index][0], [""] * width, delimiter)


def find_layout(path: Path, top: list[Record], expected: Collection[str]) -> Layout:
    """The layout of a file, from its first numbered lines and the plain names that it may have."""
    layout = _best_header(top, expected)
    if layout is None:
        return _without_header(path, top)
    for number, line in top[: layout.start - 1]:
        cells = _trimmed(split(line, layout.delimiter))
        if len(cells) == len(layout.names) > 1 and all(map(is_value, cells)):
            if is_comment(top[layout.start - 1][1]) and not any(
                plain_name(name) in expected for name in layout.names
            ):
                return _without_header(path, top)
            raise InputError(
                f"{path}, line {number}: numbers come before the column "
                f"names, on line {layout.line}."
            )
    return layout
