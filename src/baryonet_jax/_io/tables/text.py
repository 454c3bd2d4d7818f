"""The one place where a text file's bytes become text."""

import codecs
import io
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import chardet

from ..._core.errors import InputError, InputNotice, warn

MAX_BYTES = 500_000_000
_ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"


def check_file(path: Path, limit: int = MAX_BYTES) -> None:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    if path.stat().st_size > limit:
        raise InputError(f"{path} has {path.stat().st_size:,} bytes, and the limit is {limit:,}.")


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    check_file(path, limit)
    return decode(path, path.read_bytes())


def _encoding(content: bytes) -> str:
    """The name of a codec. chardet has none for what is no text, which UTF-8 then refuses."""
    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS)
    return codecs.lookup(found["encoding"] or "utf-8").name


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
            letters = codecs.getincrementaldecoder(_encoding(block))(errors="replace")
            decoder = io.IncrementalNewlineDecoder(letters, translate=True)
        if "\0" in (text := decoder.decode(block)):
            raise _not_text(path)
        yield text


def decode(path: Path, content: bytes) -> str:
    """Text in UTF-8, -16 or -32, or in Windows-1252, with every line end as a newline."""
    try:
        text = content.decode(encoding := _encoding(content))
    except UnicodeDecodeError:
        raise _not_text(path) from None
    if "\0" in text:
        raise _not_text(path)
    if encoding == "cp1252" and not content.isascii():
        warn(
            f"{path} is not UTF-8, so it was read as Windows-1252. Check its accents.", InputNotice
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # a byte-order mark, and DOS's end
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")
