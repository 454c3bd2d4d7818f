"""The one place where a text file's bytes become text."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from .._core.errors import InputError, InputNotice, warn

MAX_BYTES = 500_000_000
# In UTF-16 every other byte of plain text is NUL. One stray NUL, or a run, is no sign of it.
_UNMARKED_UTF16 = re.compile(rb"\0[^\0]\0")
_SNIFFED = 64  # the bytes in which to look for that
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_file(path: Path, limit: int = MAX_BYTES) -> None:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    if path.stat().st_size > limit:
        raise InputError(f"{path} has {path.stat().st_size:,} bytes, and the limit is {limit:,}.")


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    check_file(path, limit)
    return decode(path, path.read_bytes())


def _encodings(start: bytes) -> list[str]:
    """The encodings that a file with these first bytes may have, the likeliest first."""
    marked = [encoding for mark, encoding in _MARKS if start.startswith(mark)]
    if marked or not _UNMARKED_UTF16.search(start := start[:_SNIFFED]):
        return marked[:1] or ["utf-8", "cp1252"]
    return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]


def _not_text(path: Path) -> InputError:
    return InputError(
        f"{path} is not a text file in a known encoding, or holds a NUL character. "
        "Save it as plain text or CSV, in UTF-8."
    )


def decode_roughly(path: Path, blocks: Iterator[bytes]) -> Iterator[str]:
    """As `decode`, a block at a time. Accents may be wrong, but the lines are right."""
    decoder = None
    for block in blocks:
        if decoder is None:
            letters = codecs.getincrementaldecoder(_encodings(block)[0])(errors="replace")
            decoder = io.IncrementalNewlineDecoder(letters, translate=True)
        if "\0" in (text := decoder.decode(block)):
            raise _not_text(path)
        yield text


def decode(path: Path, content: bytes) -> str:
    """Text in UTF-8, -16 or -32, or else in Windows-1252, with every line end as a newline."""
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and not content.startswith(b"PK\3\4"):
            if encoding == "cp1252":
                message = f"{path} is not UTF-8, so it was read as Windows-1252. Check its accents."
                warn(message, InputNotice)
            text = text.lstrip("\ufeff").removesuffix("\x1a")  # a byte-order mark, and DOS's end
            text = text.replace("\r\n", "\n").replace("\r", "\n")
            return unicodedata.normalize("NFC", text).replace("\u00a0", " ")
    raise _not_text(path)
