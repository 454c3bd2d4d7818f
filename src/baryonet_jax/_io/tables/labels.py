"""Whether cells that could be read as numbers are really labels, such as `007` or `1.10`."""

import re
from collections.abc import Iterable

from .cells import is_gap, to_number
from .headers import stem

_LABEL_WORDS = re.compile(
    r"(label|name|id|tag|version|release|code|key|hash|commit|note|comment"
    r"|run|case|point|sample|batch|model|benchmark|scenario|section)s?"
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")  # of run_id, runID or `Run ID`
# Leading zeros, a telephone's plus, more digits than a float holds, and 2D1 with no point.
_CODE = re.compile(r"[+-]?0\d.*|\+\d+|-?\d{16,}|\d+[dD]\d+")
_BARE_EXPONENT = re.compile(r"\d+[eE]\d+")  # programs write a point or a sign too: 1e+05
_SECTION = re.compile(r"[1-9](\.\d\d?)?")  # as versions and sections are numbered
_TENTH = re.compile(r"\d+\.\d*[1-9]0")  # 1.10, which as a number is 1.1
_PADDED = re.compile(r"[+-]?\d+[.,]\d+0([eEdD].*)?")
_ROWS_TRIED = 1000  # of each other column, to see whether the writer pads numbers with zeros


def names_labels(header: str) -> bool:
    """Whether a column's name ends in a word such as `label`, `id` or `version`."""
    words = _WORD.findall(stem(header))
    return bool(words and _LABEL_WORDS.fullmatch(words[-1].lower()))


def prints_back(cell: str) -> bool:
    """Whether a cell is just what its number would be printed as."""
    return str(to_number(cell)) == cell.replace(",", ".")


def _lose_a_zero(cells: set[str], others: Iterable[list[str]]) -> bool:
    """Whether the last zero of 1.10 means something, and does not only pad it to a fixed width."""
    tenths = [cell for cell in cells if _TENTH.fullmatch(cell)]
    if any(cell[:-1] in cells for cell in tenths):
        return True
    if not tenths or not all(_SECTION.fullmatch(cell) for cell in cells):
        return False
    return len(set(map(len, cells))) > 1 or not (
        any(".0" in cell for cell in cells)
        or any(_PADDED.fullmatch(cell) for column in others for cell in column[:_ROWS_TRIED])
    )


def are_measurements(cells: list[str], others: Iterable[list[str]]) -> bool:
    """Whether a column holds numbers, and perhaps gaps, spelled as no label would be."""
    if not all(to_number(cell) is not None or is_gap(cell) for cell in cells):
        return False
    filled = {cell.replace(",", ".") for cell in cells if not is_gap(cell)}
    if not filled or any(map(_CODE.fullmatch, filled)):
        return False
    exponents = [cell for cell in filled if "e" in cell or "E" in cell]
    if exponents and all(map(_BARE_EXPONENT.fullmatch, exponents)):
        return False
    return not _lose_a_zero(filled, others)
