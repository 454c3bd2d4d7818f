"""Writing a file so that it is either whole or absent."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from ..._core.errors import InputError


def check_destination(path: Path, suffixes: tuple[str, ...], overwrite: bool) -> None:
    """Refuse now, before any work is done, a path that could not be written at the end."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in one of: {', '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: it is a folder, or its folder is read-only.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists. Choose another name, or pass --overwrite (overwrite=True)."
        )


@contextlib.contextmanager
def atomic(path: Path, overwrite: bool, scratch: Path | None = None) -> Iterator[Path]:
    """A temporary path, in `scratch` or beside `path`, that becomes `path` if all goes well."""
    temporary = (scratch or path.parent) / f".{path.stem}.{uuid.uuid4().hex[:8]}.tmp{path.suffix}"
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        check_destination(path, (path.suffix.lower(),), overwrite)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
