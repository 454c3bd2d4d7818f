"""Cells of a CSV that a spreadsheet cannot run, and the cells of one that it has saved again."""

import csv
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from ..._core.errors import InputError, InputNotice, warn

# A spreadsheet that splits at semicolons or tabs does not see our quotes, so it can begin a cell
# after any of those, or after a line break. It may then drop blanks and quotes before a formula.
_CELL_START = r"(?:\A|(?<=[;\t\r\n]))"
_FORMULA = r"""(?:[^\S\t\r\n]|")*[-=+@'\uff0d\uff1d\uff0b\uff20]"""  # also in full width
_RISKY = re.compile(rf"\A(?=[\t\r\n])|{_CELL_START}(?={_FORMULA})")
_GUARD = re.compile(_CELL_START + "'")
_DELIMITERS = ",;\t"


def escape(text: str) -> str:
    """An apostrophe stops a spreadsheet from running what follows as a formula."""
    return _RISKY.sub("'", text)


def unescape(text: str) -> str:
    return _GUARD.sub("", text)


def _delimiter(path: Path, encoding: str, needed: Collection[str]) -> str:
    for delimiter in _DELIMITERS:
        with path.open(newline="", encoding=encoding) as file:
            try:
                if set(needed) <= set(next(csv.reader(file, delimiter=delimiter), [])):
                    return delimiter
            except csv.Error:
                continue
    raise ValueError(f"its first line must name the columns {', '.join(needed)}")


def _cells(path: Path, encoding: str, needed: Collection[str]) -> pd.DataFrame:
    delimiter = _delimiter(path, encoding, needed)
    return pd.read_csv(
        path, sep=delimiter, header=None, dtype=object, na_filter=False, encoding=encoding
    )


def read_cells(path: Path, needed: Collection[str]) -> pd.DataFrame:
    """Every cell as the text that it is, under a header that has the `needed` names."""
    try:
        cells = _cells(path, "utf-8-sig", needed)
    except UnicodeDecodeError:
        cells = _cells(path, "cp1252", needed)
        warn(
            f"{path} is not UTF-8, so it was read as Windows-1252. Check its accents.", InputNotice
        )
    filled = (cells != "").to_numpy()
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]  # a spreadsheet may add empty ones
    header = cells.iloc[0].tolist()
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path} has two columns named {twice[0]!r}. Remove or rename one.")
    return cells.iloc[1:].set_axis(header, axis="columns")
