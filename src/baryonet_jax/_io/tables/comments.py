"""What follows `#`, `%` or `!`: a comment, a row that was commented out, a label or a header."""

import re
from collections.abc import Collection
from pathlib import Path

from ..._core.errors import InputError, InputNotice, warn
from .cells import is_gap, is_value
from .headers import plain_name, unit_of
from .labels import are_measurements
from .layout import COMMENT_MARKS, Layout, is_comment, names_in, split
from .records import Record

_MARK = re.compile(rf"(?<=[\s\d.])[{COMMENT_MARKS}]")
_REMARK = re.compile(rf"(?<=[\d.])\s*[{COMMENT_MARKS}](?!\d).+")
_PLAINLY_REMARK = re.compile(rf'(?<=[\d.])\s+[{COMMENT_MARKS}]\s(?![^"]*"|.*[,;\t|]\s*[-\d]).*')


def without_plain_remarks(top: list[Record]) -> list[Record]:
    """To judge a layout by: the records, less any ending that could be nothing but a comment."""
    return [(n, line if is_comment(line) else _PLAINLY_REMARK.sub("", line)) for n, line in top]


def cells_before_remark(line: str, layout: Layout) -> list[str] | None:
    """A row's cells, if it is complete before a mark that starts a comment."""
    for mark in _MARK.finditer(line):
        cells = split(row := line[: mark.start()].rstrip(" "), layout.delimiter)
        if row.count('"') % 2 == 0 and len(cells) >= len(layout.names):
            return None if any(cells[len(layout.names) :]) else cells
    return None


def without_remarks(cells: list[str]) -> list[str]:
    """The last column, less its comments if numbers are all that is left. Labels stay whole."""
    bare = [_REMARK.sub("", cell) for cell in cells] if any(map(_REMARK.search, cells)) else cells
    return bare if bare is cells or all(is_value(one) or is_gap(one) for one in bare) else cells


def repeats_header(path: Path, number: int, line: str, layout: Layout) -> bool:
    """Whether a comment among the rows does, as in joined files. Another header is refused."""
    names = names_in(line, layout.delimiter, layout.names)[0]
    own, first = ([(plain_name(n), unit_of(n)) for n in row] for row in (names, layout.names))
    shared = {name for name, _ in own} & {name for name, _ in first}
    if own != first and len(own) == len(first) <= 2 * len(shared) and not any(map(is_value, names)):
        raise InputError(
            f"{path}, line {number}: this looks like the header of a second table, with other "
            f"columns than line {layout.line} has. Read the tables apart, or give them the same "
            "columns in the same order. If it is only a comment, reword it."
        )
    return own == first


def may_be_row(line: str) -> bool:
    """Whether a line is no comment, or has its mark joined to a word as a label would."""
    return not is_comment(line) or line.lstrip()[1:2].strip() != ""


class MarkedLines:
    """Decides whether each line that starts like a comment is a row, such as one labelled #12.

    It remembers those that it kept, and those that it skipped although they resemble rows, so that
    `report` can tell the user. `below` are the first records under the header. In a workbook's
    `sheet`, a marked row is never taken to have been commented out.
    """

    def __init__(
        self, layout: Layout, below: list[Record], expected: Collection[str], sheet: bool
    ) -> None:
        self.delimiter, self.width, self.sheet = layout.delimiter, len(layout.names), sheet
        self.kept: list[int] = []
        self.skipped: list[int] = []
        firsts = [split(line, self.delimiter)[0] for _, line in below if not is_comment(line)]
        # Whether the first column may hold labels, by its name, and whether its cells show it to.
        self.may_label = layout.names[0] != "" and plain_name(layout.names[0]) not in expected
        self.has_labels = not all(is_value(cell) or is_gap(cell) for cell in firsts) or (
            (self.may_label or not firsts) and not are_measurements(firsts, [])
        )

    def _is_labelled(self, line: str, first: str, rest: list[str]) -> bool:
        """Whether a line of the right length is a row with the mark in its label."""
        if not any(cell and (is_value(cell) or is_gap(cell)) for cell in rest):
            return False
        if not may_be_row(line) and not (self.sheet and 2 * sum(map(bool, rest)) > len(rest)):
            return False
        commented_out = is_value(first.lstrip(COMMENT_MARKS)) and not self.sheet
        return self.has_labels or (self.may_label and not commented_out)

    def _resembles_row(self, line: str, cells: list[str], fits: bool, after_rows: bool) -> bool:
        """Whether a skipped line is so like a row that the user should hear of it."""
        unmarked = split(line.lstrip().lstrip(COMMENT_MARKS), self.delimiter)
        numbers = sum(map(is_value, unmarked))
        if self.delimiter is None:  # where any sentence with a number may have the right length
            least = 0 if after_rows or self.has_labels else self.width / 2
            return (fits or len(unmarked) == self.width) and numbers > least
        if fits:
            return numbers > 0 or (after_rows and any(cells[1:]))
        return after_rows and any(map(is_value, cells[1:]))

    def is_row(self, number: int, line: str, after_rows: bool) -> bool:
        """Whether to read this line. `after_rows` says whether any row has come before it."""
        cells = split(line, self.delimiter)
        fits = len(cells) >= self.width and not any(cells[self.width :])
        if fits and self._is_labelled(line, cells[0], cells[1 : self.width]):
            self.kept.append(number)
            return True
        if self._resembles_row(line, cells, fits, after_rows):
            self.skipped.append(number)
        return False

    def report(self, path: Path) -> None:
        for lines, fate in (
            (self.kept, "but were read, with the mark in their labels. Delete any unwanted row"),
            (self.skipped, "and were skipped. To keep one, put its label in quotation marks"),
        ):
            if lines:
                message = (
                    f"{path}: {len(lines)} row(s), from line {lines[0]}, "
                    f"start like comments {fate}."
                )
                warn(message, InputNotice)
