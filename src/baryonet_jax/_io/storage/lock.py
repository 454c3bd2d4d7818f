"""One process at a time in a folder, whichever hosts share it.

`flock` would not do: on some shared file systems it succeeds but binds only its own host. So the
lock is a lease. Its owner keeps touching a file, and one that falls silent is taken over.
"""

import contextlib
from pathlib import Path

import filelock

from ..._core.errors import InputError, InputNotice, warn

HEARTBEAT = 2.0  # seconds between touches
SILENCE = 30.0  # seconds without one, after which the owner counts as dead


def _touched(path: Path) -> int | None:
    with contextlib.suppress(FileNotFoundError):
        return path.stat().st_mtime_ns
    return None


class FolderLock:
    """A lock on a folder that exists. It is held from now until `release`, unless it is lost."""

    def __init__(self, folder: Path) -> None:
        self._folder, path = folder, folder / "lease"
        self._lease = filelock.SoftFileLease(
            path, lease_duration=SILENCE, heartbeat_interval=HEARTBEAT, thread_local=False
        )
        first = _touched(path)

        def owner_lives() -> bool:
            return _touched(path) != first

        def taken_within(seconds: float) -> bool:
            with contextlib.suppress(filelock.Timeout):
                self._lease.acquire(seconds, cancel_check=owner_lives)
            return self._lease.is_locked

        if not taken_within(2 * HEARTBEAT) and not owner_lives():
            warn(
                f"{path} seems to be left by a job that was killed. This run takes it over once "
                f"it has been silent for {SILENCE:g} s.",
                InputNotice,
            )
            taken_within(SILENCE + HEARTBEAT)
        if not self._lease.is_locked:
            raise InputError(f"Another process is at work in {folder}.")

    def confirm(self) -> None:
        """Call this before each write. The file is read, since the heartbeat learns too late."""
        owner = self._lease.owner
        if owner is None or owner.token != self._lease.token:
            raise InputError(
                f"This run has lost its hold on {self._folder}, so it stops and writes nothing "
                f"more. Another run takes over if this one is suspended for {SILENCE:g} s. Wait "
                "for that one, or if there is none, run this again to resume."
            )

    def release(self) -> None:
        self._lease.release()
