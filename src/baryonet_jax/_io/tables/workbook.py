"""An .xlsx workbook as tab-separated records, so that a sheet is read as any text table is."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ..._core.errors import InputError
from .cells import to_number
from .limits import MAX_ROWS, too_long
from .packing import blocks
from .records import Record, is_blank

_SHEET = re.compile(rb"<(\w+:)?sheetData[\s>]")
_NUMBER_CELL = re.compile(rb'<(?:\w+:)?c\b(?![^>]*\bt="[^n])[^>]*(?<!/)>')
_TOP_ROWS = 1000  # in which to look for the header


def _filled_rows(path: Path, part: IO[bytes]) -> Iterator[bytes]:
    """The XML of each row with a value, if this part of the workbook is a sheet."""
    prefix, unfinished = None, b""
    for block in blocks(path, part):
        if prefix is None:
            if (start := _SHEET.search(block)) is None:
                return
            prefix = start[1] or b""
            row_end, value, text = (b"</%b%b>" % (prefix, tag) for tag in (b"row", b"v", b"is"))
        *rows, unfinished = (unfinished + block).split(row_end)
        if len(unfinished) > len(block):  # an endless row, which needs no more than one value
            unfinished = unfinished[-len(block) :]
        yield from (row for row in rows if value in row or text in row)


def check_rows(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse a workbook with too many rows in a sheet.

    They are counted in the sheet's XML, since parsing so many would take a minute and the size that
    a sheet states may be false. Titles and names do not count: they are taken to end with the last
    row near the top that has no number.
    """
    for member in archive.infolist():
        if member.file_size < MAX_ROWS:  # fewer bytes than that cannot be as many rows
            continue
        with archive.open(member) as part:
            header = 1
            for count, row in enumerate(_filled_rows(path, part), 1):
                if count <= _TOP_ROWS and not _NUMBER_CELL.search(row):
                    header = count
                if count - header > MAX_ROWS:
                    raise too_long(path, "rows in a sheet")


def _cell(value: Any) -> str:
    """A cell's text, in quotation marks if it needs them or is text that reads as a number."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = value.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").strip()
    if re.search(r'["\t\n]', text) or to_number(text) is not None:
        return '"' + text.replace('"', '""') + '"'
    return text


def _records(sheet: Any) -> list[Record]:
    """A sheet's rows that are not empty, as tab-separated lines of equal width."""
    sheet.reset_dimensions()  # some programs record a wrong size
    rows = []
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_cell(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if not is_blank(line := "\t".join(cells)):
            rows.append((number, line, len(cells)))
    width = max((count for _, _, count in rows), default=0)
    return [(number, line + "\t" * (width - count)) for number, line, count in rows]


def sheets(path: Path, stream: IO[bytes]) -> dict[str, list[Record]]:
    """The rows of each sheet that is not empty. Hidden ones are last."""
    import openpyxl  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            ordered = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            rows = {sheet.title: _records(sheet) for sheet in ordered}
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"{path} cannot be read as an .xlsx workbook: {error}") from None
    return {title: records for title, records in rows.items() if records}
