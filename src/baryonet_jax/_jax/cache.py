"""Keeping the compilation cache private, whole and small.

JAX writes an entry in place and never replaces it, so one that a kill or a full disk cut short
would fail in every later run. Its own size limit takes a lock for each read, which a killed job
can leave behind, and fails on entries that were written without it.
"""

import contextlib
import importlib
import json
import os
import stat
import sys
import time
import zlib
from pathlib import Path

MAX_BYTES = 2**30  # of all entries together
_CHECK_SECONDS = 0.1  # that a process may spend on checks. Other entries wait for the next one.
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def _is_whole(content: bytes) -> bool:
    """Whether an entry decompresses. JAX uses Zstandard if it is installed, and otherwise zlib."""
    libraries = ("compression.zstd", "zstandard") if content[:4] == _ZSTD_MAGIC else ("zlib",)
    for name in libraries:
        with contextlib.suppress(ImportError):
            library = importlib.import_module(name)
            try:
                return bool(library.decompress(content))
            except getattr(library, "ZstdError", zlib.error):
                return False
    return True  # an environment with Zstandard wrote it, and this one cannot check it


def _remove_damaged(folder: Path, entries: dict[Path, os.stat_result]) -> None:
    """Check entries, newest first. `checked.json` lists the whole ones, so each is read once."""
    record = folder / "checked.json"
    try:
        before = set(json.loads(record.read_text()))
    except (OSError, ValueError, TypeError):
        before = set()
    whole, deadline = set(), time.monotonic() + _CHECK_SECONDS
    for path in sorted(entries, key=lambda path: -entries[path].st_mtime):
        state = f"{path.name} {entries[path].st_size} {entries[path].st_mtime_ns}"
        if state in before:
            whole.add(state)
        elif time.monotonic() < deadline:
            if _is_whole(path.read_bytes()):
                whole.add(state)
            else:
                path.unlink(missing_ok=True)
    if whole != before:
        record.write_text(json.dumps(sorted(whole)))


def _remove_oldest(entries: dict[Path, os.stat_result]) -> None:
    total = 0
    for path in sorted(entries, key=lambda p: -max(entries[p].st_atime, entries[p].st_mtime)):
        total += entries[path].st_size
        if total > MAX_BYTES:
            path.unlink(missing_ok=True)


def _entries(folder: Path) -> dict[Path, os.stat_result]:
    return {path: path.stat() for path in folder.glob("jit*-cache") if path.is_file()}


def open_to_others(folder: Path) -> str:
    """How another user could have put a program in the folder, if one could."""
    if sys.platform == "win32":  # where these numbers mean nothing
        return ""
    status = folder.stat()
    if status.st_uid != os.geteuid():
        return "belongs to another user"
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return "can be written to by other users"
    with contextlib.suppress(FileNotFoundError):  # another process is tidying
        if any(entry.st_uid != status.st_uid for entry in _entries(folder).values()):
            return "holds files of another user"
    return ""


def prepare_for_eviction(folder: Path) -> None:
    """Give each entry the file in which JAX's own size limit keeps the time of its last use."""
    with contextlib.suppress(OSError):
        for path in _entries(folder):
            path.with_name(path.name.removesuffix("cache") + "atime").touch()


def tidy(folder: Path, jax_evicts: bool) -> None:
    """Delete damaged entries and, unless JAX has a limit of its own, the least recently used."""
    with contextlib.suppress(OSError):  # such as another process that is tidying too
        entries = _entries(folder)
        if not jax_evicts:
            _remove_oldest(entries)
        _remove_damaged(folder, {path: one for path, one in entries.items() if path.exists()})
