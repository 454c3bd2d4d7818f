"""The text of one cell as a number."""

import re

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?(?:{_DECIMAL}|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_MATHEMATICA_PRECISION = re.compile(r"`+[\d.]*")
_FORTRAN_BARE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})$")  # 1.0-100: no room for the letter
_FRACTION = re.compile(r"([+-]?\d{1,300})/([1-9]\d{0,299})", re.ASCII)
# As in Fortran, C++ and Mathematica. But (1,000) is a spreadsheet's way to write -1000.
_PAIR = re.compile(r"(?:\(|Complex\[)([^,]+),(?!0\d\d\))([^,]+)[\])]")
# A complex number as a sum, such as 1+2j, 1+2*I or -(3*I)/4.
_SUM = re.compile(
    rf"(?:(?P<real>[+-]?(?:{_DECIMAL}(?:/\d+)?|nan|inf))(?=[+-]))?\+?(?P<sign>-?)"
    rf"\(?(?P<minus>-?)(?P<size>{_DECIMAL}|nan|inf)?\*?(?:im|i|j)\)?(?P<over>/\d+)?",
    re.ASCII,
)
# Nothing, dashes, and the words of pandas, R, Mathematica and spreadsheets for a missing value.
_GAP = re.compile(
    r"|-+|[\u2013\u2014?]|#?n/?a|<na>|none|null|missing(\[.*\])?|indeterminate|\$failed"
    r"|#[a-z/0]+[!?]",
    re.IGNORECASE,
)


def _standard(cell: str) -> str:
    """A cell with Fortran's and Mathematica's exponents, and a decimal comma, as in Python."""
    cell = _MATHEMATICA_PRECISION.sub("", cell).replace("*^", "e").replace("\u2212", "-")
    return _FORTRAN_BARE_EXPONENT.sub(r"\1e\2", cell.lower().replace("d", "e").replace(",", "."))


def to_number(cell: str) -> float | None:
    """A number as C, Fortran or Mathematica writes it, with a decimal point or comma."""
    if not _NUMBER.fullmatch(cell):
        cell = _standard(cell)
        if not _NUMBER.fullmatch(cell):
            return None
    return float(cell)


def parts(cell: str) -> list[str]:
    """The text of a real number, or of a complex number's two parts, in a standard spelling."""
    if _NUMBER.fullmatch(cell):
        return [cell.lower()]
    if pair := _PAIR.fullmatch(cell):
        return [_standard(part.strip()) for part in pair.groups()]
    cell = _standard(cell)
    bare = cell[1:-1] if cell.startswith("(") and cell.endswith(")") else cell
    terms = _SUM.fullmatch(re.sub(r" *([+*-]) *| +(?=i)", r"\1", bare.strip()))
    if terms is None:
        return [cell]
    sign = "-" * (terms["sign"] != terms["minus"])
    return [terms["real"] or "0", sign + (terms["size"] or "1") + (terms["over"] or "")]


def _real(text: str) -> float | None:
    fraction = _FRACTION.fullmatch(text)
    return int(fraction[1]) / int(fraction[2]) if fraction else to_number(text)


def to_value(cell: str) -> complex | None:
    """As `to_number`, but an exact fraction or a complex number will do too."""
    if _NUMBER.fullmatch(cell):
        return float(cell)
    real, *rest = map(_real, parts(cell))
    if real is None or not rest:
        return real
    return None if rest[0] is None else complex(real, rest[0])


def is_value(cell: str) -> bool:
    """Whether a cell is a number. A lone `i` or `j` is more likely a column's name."""
    return cell.lower() not in ("i", "j", "im") and to_value(cell) is not None


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or is a program's word for a missing value."""
    return _GAP.fullmatch(cell) is not None
