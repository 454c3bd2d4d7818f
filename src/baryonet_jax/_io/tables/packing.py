"""A file's content without its compression, as a stream, so that it need not be held whole."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..._core.errors import InputError
from .limits import check_unpacked

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_CLUTTER = ("__macosx", ".ds_store", "thumbs.db", "desktop.ini")  # from macOS and Windows
_LAYERS = 3  # a zipped .csv.gz has two
_HEAD = 512  # bytes, in which every format names itself
BLOCK = 2**22  # bytes: enough that Python's share of the time is small


def head(stream: IO[bytes]) -> bytes:
    """The first bytes of a stream, which is left at its start."""
    stream.seek(0)
    start = stream.read(_HEAD)
    stream.seek(0)
    return start


def blocks(path: Path, stream: IO[bytes]) -> Iterator[bytes]:
    """The stream from its start, as long as it stays within the limit."""
    stream.seek(0)
    size = 0
    while block := stream.read(BLOCK):
        size += len(block)
        check_unpacked(path, size)
        yield block


def in_memory(path: Path, stream: IO[bytes]) -> io.BytesIO:
    content = io.BytesIO()
    content.writelines(blocks(path, stream))
    content.seek(0)
    return content


def seekable(path: Path, stream: IO[bytes]) -> IO[bytes]:
    """The stream, for a reader that jumps about in it.

    A compressed one is first unpacked into memory, or it would be unpacked anew at each jump.
    """
    return stream if isinstance(stream, io.BufferedReader | io.BytesIO) else in_memory(path, stream)


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files in an archive, without its folders and what a file manager adds."""
    names = {name: name.replace("\\", "/").lower() for name in archive.namelist()}
    return [
        name
        for name, plain in names.items()
        if not plain.endswith("/")
        and not any(
            part in _CLUTTER or part.startswith("._") for part in PurePosixPath(plain).parts
        )
    ]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "[Content_Types].xml" in archive.namelist()


def _only_member(path: Path, archive: zipfile.ZipFile) -> str | None:
    """The one file in an archive, or None if the archive is itself a table: .xlsx or .npz."""
    check_unpacked(path, sum(member.file_size for member in archive.infolist()))
    names = members(archive)
    if is_workbook(archive) or (names and all(name.endswith(".npy") for name in names)):
        return None
    if {"mimetype", "content.xml"} <= set(names):
        raise InputError(f"{path} is an OpenDocument file. Save it as CSV or .xlsx.")
    if len(names) != 1:
        listed = f" ({', '.join(names):.200})" * bool(names)
        raise InputError(
            f"{path} holds {len(names)} files{listed}. Unpack it, and give the table's own path."
        )
    return names[0]


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[tuple[IO[bytes], zipfile.ZipFile | None]]:
    """The innermost content, and its archive if it is an .npz or a workbook."""
    with contextlib.ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(path.open("rb"))
        archive = None
        try:
            for _ in range(_LAYERS):
                start = head(stream)
                if mark := next((mark for mark in _COMPRESSED if re.match(mark, start)), None):
                    stream = stack.enter_context(_COMPRESSED[mark](stream))
                    continue
                if not start.startswith(b"PK"):
                    break
                if not zipfile.is_zipfile(stream := seekable(path, stream)):
                    break
                opened = stack.enter_context(zipfile.ZipFile(stream))
                if (member := _only_member(path, opened)) is None:
                    archive = opened
                    break
                stream = stack.enter_context(opened.open(member))
            yield stream, archive
        except _DAMAGED as error:
            raise InputError(f"{path} cannot be unpacked, and may be cut short: {error}") from None
