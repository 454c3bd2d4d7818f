"""One process at a time in a folder, also on a file system with no `flock`.

There a lock is a file, which outlives a killed job, and another host cannot ask whether its owner
lives. So the owner keeps touching it, and a lock that falls silent is taken over.
"""

import contextlib
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import filelock

from .._core.errors import InputError, InputNotice, warn

HEARTBEAT = 2.0  # seconds between touches
SILENCE = 30.0  # seconds without one, after which the owner counts as dead
_CLOCK_SKEW = 600.0  # the most by which two hosts' clocks are taken to differ


def _has_flock(folder: Path) -> bool:
    """Whether the operating system can hold a lock here, which then ends with its owner."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _touched(path: Path) -> float | None:
    try:
        with open(path, "rb") as file:  # opening makes NFS refresh the time
            return os.fstat(file.fileno()).st_mtime
    except FileNotFoundError:
        return None


def _abandoned(path: Path) -> bool:
    """Whether the lock's owner is gone. Finding out may mean watching it for `SILENCE` seconds."""
    last = _touched(path)
    if last is None or time.time() - last > SILENCE + _CLOCK_SKEW:
        return True
    began, told = time.monotonic(), False
    while (waited := time.monotonic() - began) < SILENCE:
        time.sleep(HEARTBEAT / 2)
        if (now := _touched(path)) != last:
            return now is None
        if waited > 2 * HEARTBEAT and not told:
            told = True
            warn(
                f"{path} seems to be left by a job that was killed. This run takes it over once "
                f"it has been silent for {SILENCE:g} s.",
                InputNotice,
            )
    return True


class FolderLock:
    """A lock on a folder that exists. It is held from now until `release`."""

    def __init__(self, folder: Path) -> None:
        path, native = folder / "lock", _has_flock(folder)
        self._lock = (filelock.FileLock if native else filelock.SoftFileLock)(path, timeout=0)
        taken = self._take()
        if not taken and not native and _abandoned(path):
            path.unlink(missing_ok=True)
            taken = self._take()
        if not taken:
            raise InputError(f"Another process is at work in {folder}.")
        self._released = threading.Event()
        threading.Thread(target=self._beat, args=(path,), daemon=True).start()

    def _take(self) -> bool:
        with contextlib.suppress(filelock.Timeout):
            self._lock.acquire()
        return self._lock.is_locked

    def _beat(self, path: Path) -> None:
        while not self._released.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(path)

    def release(self) -> None:
        self._released.set()
        self._lock.release()
