"""Keeping the compilation cache whole and small.

JAX writes an entry in place and never replaces it, so one that a kill or a full disk cut short
would fail in every later run. Its own size limit takes a lock for each read, which a killed job
can leave behind, and fails on entries that were written without it.
"""

import contextlib
import importlib
import json
import os
import time
import zlib
from pathlib import Path

MAX_BYTES = 2**30  # of all entries together
_CHECK_SECONDS = 0.1  # that an import may spend on checks. Other entries wait for the next one.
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


def tidy(folder: Path, jax_evicts: bool) -> None:
    """Delete damaged entries and, unless JAX has a limit of its own, the least recently used."""
    with contextlib.suppress(OSError):  # such as another process that is tidying too
        entries = {path: path.stat() for path in folder.glob("jit*-cache") if path.is_file()}
        if not jax_evicts:
            _remove_oldest(entries)
        _remove_damaged(folder, {path: stat for path, stat in entries.items() if path.exists()})
        for path in entries if jax_evicts else ():
            path.with_name(path.name.removesuffix("cache") + "atime").touch()
