"""Splitting a text, which arrives in pieces, into records.

A record is what may become one row of a table. It is usually a line, but may be several if a
quoted cell holds a line break, or one innermost list in Mathematica's notation.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..._core.errors import InputError
from .limits import MAX_ROWS, too_long

Record = tuple[int, str]  # the number of its first line, and its text

_MATHEMATICA_LIST = re.compile(r'\s*(\(\*.*\*\)\s*)*(?=\{(?!\s*"[^"]*"\s*:)[^{}]*[{,])')
_INNERMOST_LIST = re.compile(r"\{([^{}]*)\}")
_CODE_FENCE = re.compile(r"```\w*")  # around a table that was copied from Markdown
_LONGEST_LINE = 64 * MAX_ROWS  # characters: a line of complex numbers in full, for a whole column
_LONGEST_QUOTE = 2**17  # characters: the most that the csv module takes in a cell
_TOP_RECORDS, _TOP_CHARACTERS = 1000, 1_000_000  # in which to look for the header
_WIDE_RECORDS = 3  # a header and two rows, however wide they are


def _check_width(path: Path, line: str) -> None:
    """Refuse a line that is too long even to be a whole column."""
    if len(line) <= MAX_ROWS:
        return
    if max(map(line.count, ",;|")) > MAX_ROWS or len(line.split(None, MAX_ROWS + 1)) > MAX_ROWS + 1:
        raise too_long(path, "values on a line")
    if len(line) > _LONGEST_LINE:
        raise InputError(
            f"{path} has a line of more than {_LONGEST_LINE:,} characters, which is the limit. "
            "Save it with a line for each row."
        )


def _mathematica_rows(path: Path, pieces: Iterable[str], number: int) -> Iterator[Record]:
    """The innermost lists of `{{1, 2}, {3, 4}}`, which may be wrapped, or of one list a line."""
    unfinished = ""
    for piece in pieces:
        text, start = unfinished + piece, 0
        for innermost in _INNERMOST_LIST.finditer(text):
            number += text.count("\n", start, innermost.start())
            start, row = innermost.start(), innermost[1]
            _check_width(path, row)
            wrapped = "\n" in row or "\t" in row
            yield number, " ".join(row.replace("\\\n", "").split()) if wrapped else row.strip()
        opening = text.rfind("{")
        end = opening if opening > text.rfind("}") else len(text)
        number += text.count("\n", start, end)
        _check_width(path, unfinished := text[end:])


def _lines(path: Path, pieces: Iterable[str]) -> Iterator[str]:
    unfinished = ""
    for piece in pieces:
        lines = (unfinished + piece).split("\n")
        _check_width(path, max(lines, key=len))
        unfinished = lines.pop()
        yield from lines
    yield unfinished


def is_blank(line: str) -> bool:
    """Whether a line has nothing but spaces, delimiters and quotation marks."""
    return not line.lstrip(' \t,;|"')


def records(path: Path, pieces: Iterator[str]) -> Iterator[Record]:
    """Lines that hold something, with their numbers. A quoted cell may run over several."""
    first = next(pieces, "")
    if listed := _MATHEMATICA_LIST.match(first):
        pieces = itertools.chain([first[listed.end() :]], pieces)
        yield from _mathematica_rows(path, pieces, 1 + listed[0].count("\n"))
        return
    numbered = enumerate(_lines(path, itertools.chain([first], pieces)), 1)
    for number, line in numbered:
        odd = '"' in line and line.count('"') % 2
        if odd and re.search(r'(^|[,;\t])"[^"]*$', line.replace('""', "")):
            limit, closed = len(line) + _LONGEST_QUOTE, False
            for _, more in numbered:
                line += "\n" + more
                if (closed := more.count('"') % 2 == 1) or len(line) > limit:
                    break
            if not closed:
                raise InputError(f"{path}, line {number}: a quotation mark is never closed.")
        if not (is_blank(line) or _CODE_FENCE.fullmatch(line)):
            yield number, line


def take_top(rows: Iterator[Record]) -> list[Record]:
    """The first records, from which the layout is judged."""
    top, size = [], 0
    for record in itertools.islice(rows, _TOP_RECORDS):
        top.append(record)
        size += len(record[1])
        if size > _TOP_CHARACTERS:
            return [*top, *itertools.islice(rows, _WIDE_RECORDS)]
    return top
