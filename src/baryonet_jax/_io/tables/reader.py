"""The one reader of tables, for walls and for scan points. A file's bytes tell its format."""

import contextlib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import IO

from ..._core.errors import InputError, InputNotice, warn
from ..._core.progress import Wait
from .arrays import from_npy, from_npz
from .delimited import check_size, from_records
from .hdf5 import from_hdf5
from .headers import plain_name
from .limits import explaining_memory
from .packing import BLOCK, blocks, head, in_memory, is_workbook, seekable, unpacked
from .records import Record, records
from .table import Table
from .text import check_file, decode, decode_roughly
from .workbook import check_rows, sheets

# The first bytes of formats that are recognised only to say why they are not read.
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, and loading one could run code",
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    rb"PAR1|ARROW1": "a Parquet or Feather file",
    rb"MATLAB \d": "a MATLAB file",
}
_TAR = re.compile(rb".{257}ustar( {2})?\0", re.DOTALL)


def _from_workbook(path: Path, stream: IO[bytes], expected: Collection[str]) -> Table:
    """The table in the first sheet that has an expected column name, or else in the first sheet."""
    rows = sheets(path, stream)
    if len(rows) < 2:
        return from_records(path, iter(next(iter(rows.values()), [])), expected, sheet=True)

    def is_expected(title: str) -> bool:
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            table = from_records(path, iter(rows[title]), expected, sheet=True)
            return any(plain_name(header) in expected for header in table.columns)
        return False

    title = next(filter(is_expected, rows), next(iter(rows)))
    warn(f"{path} has {len(rows)} sheets, and only {title!r} was read.", InputNotice)
    return from_records(path, iter(rows[title]), expected, sheet=True)


def _text_records(path: Path, stream: IO[bytes], expected: Collection[str]) -> Iterator[Record]:
    """The records of a text. A first pass, which keeps nothing, checks it against the limits."""
    check_size(path, records(path, decode_roughly(path, blocks(path, stream))), expected)
    text = decode(path, in_memory(path, stream).getvalue())
    return records(path, (text[start : start + BLOCK] for start in range(0, len(text), BLOCK)))


def _read(path: Path, expected: Collection[str]) -> Table:
    check_file(path)
    with explaining_memory(path), unpacked(path) as (stream, archive):
        if archive is not None and is_workbook(archive):
            check_rows(path, archive)
            return _from_workbook(path, stream, expected)
        if archive is not None:
            return from_npz(path, archive)
        start = head(stream)
        for mark, kind in _REFUSED.items():
            if re.match(mark, start):
                raise InputError(f"{path} is {kind}. Save it as CSV, .xlsx, .npz or HDF5.")
        if _TAR.match(start):
            raise InputError(f"{path} is a tar archive. Unpack it, and give the table's own path.")
        if start.startswith(b"\x93NUMPY"):
            return from_npy(path, stream)
        if start.startswith(b"\x89HDF"):
            return from_hdf5(path, seekable(path, stream))
        return from_records(path, _text_records(path, stream, expected), expected)


def read_table(path: Path, names: Iterable[object], tall: bool = True) -> Table:
    """A table from text, .xlsx, .npy, .npz or HDF5, which may be compressed.

    `names` are those that the caller will look for, which helps to tell the header from a comment.
    If the table is known to be `tall`, with more rows than columns, then a file with no names and a
    line for each column is transposed.
    """
    with Wait(f"reading {path.name}"):
        table = _read(path, {plain_name(name) for name in names if isinstance(name, str)})
    with explaining_memory(path):
        return table.upright() if tall else table
