"""The folder in which a scan or a posterior keeps its finished blocks until it is complete."""

import contextlib
import functools
import hashlib
import io
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, InputNotice, warn
from ..._solve.flags import flag_names
from ..._version import __version__
from .atomic import atomic, check_destination
from .lock import FolderLock
from .settings import changes, how_to_restore

# The relative difference within which a stored result is the same as a new one. It is far above the
# rounding of another machine, and far below a solve's error.
SAME = 1e-7
_EARLIER_LOCK = "lock"  # an unfinished run of release 0.2 may have this file


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Checkpoint:
    """The folder `<out>.partial`: a manifest, and one file per block. Each is whole or absent.

    A block is a table of results for consecutive points. Every block comes from the settings and
    the code that the manifest names. `program` gives the `fingerprint` of the present code, and is
    a function because that takes a moment. `defaults` is `Setup.defaults()`.

    A scan's blocks have the columns of its `Task`. Before version 4 only the first two are read:
    eta_B at the wall, and the status.
    """

    kind, version = "scan", 4

    def __init__(
        self,
        out: Path,
        settings: dict[str, Any],
        defaults: dict[str, Any],
        program: Callable[[], str],
        overwrite: bool,
    ) -> None:
        self._out, self._program, self._overwrite = out, program, overwrite
        self._described = {"settings": settings, "defaults": defaults}
        self._stored: dict[str, Any] = {}  # the manifest in the folder
        self.folder = out.with_name(out.name + ".partial")
        self._manifest = self.folder / "manifest.json"

    @functools.cached_property
    def _release(self) -> dict[str, Any]:
        return {
            "format_version": self.version,
            "baryonet_jax_version": __version__,
            "flags": list(flag_names()),
        }

    @functools.cached_property
    def _own(self) -> dict[str, Any]:
        """The manifest that this run would write, as it would be read back."""
        manifest = self._release | self._described | {"program": self._program()}
        return json.loads(json.dumps(manifest))

    @property
    def from_another_release(self) -> bool:
        return any(self._stored.get(key) != value for key, value in self._release.items())

    @property
    def stored_version(self) -> int:
        return self._stored["format_version"]

    @property
    def same_program(self) -> bool:
        """Whether the blocks are known to come from the code that would solve them now."""
        return self._stored.get("program") == self._own["program"]

    def _wrote_result(self) -> bool:
        """Whether this very run was killed between writing its result and clearing its folder."""
        try:
            stored = json.loads(self._manifest.read_text())
            return stored["result"] == _digest(self._out) and all(
                stored[key] == self._own[key] for key in (*self._release, "settings", "program")
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def _may_replace_result(self) -> bool:
        return self._overwrite or self._wrote_result()

    @contextlib.contextmanager
    def held(self, suffixes: tuple[str, ...], sizes: dict[str, int]) -> Iterator[dict[str, int]]:
        """Lock the folder, and resume its work or else start afresh.

        `sizes` are the points in a call and in a block. It yields those in force, which are the
        stored ones if it resumes. `suffixes` are those that the result's name may have.
        """
        replace = self._may_replace_result()
        if not replace and self._out.is_file() and self._manifest.exists():
            raise InputError(
                f"{self._out} exists, and {self.folder} holds an unfinished {self.kind} for the "
                "same name. Pass --overwrite (overwrite=True) to replace the result: that resumes "
                f"the {self.kind} if its code and settings are these. Or choose another name."
            )
        check_destination(self._out, suffixes, replace)
        own = self._own  # an error in the user's code then leaves no folder
        try:
            self.folder.mkdir(exist_ok=True)
            self._lock = FolderLock(self.folder)
            try:
                for leftover in self.folder.glob(".*.tmp.*"):
                    leftover.unlink()
                if not self._resumes():
                    own["sizes"] = sizes
                    self.start()
                yield own["sizes"]
            finally:
                self._lock.release()
        except OSError as error:
            text = (
                f"{error.strerror or error}. The finished blocks are kept in {self.folder}: "
                f"run the same {self.kind} again to resume"
            )
            raise (OSError(error.errno, text) if error.errno else type(error)(text)) from error

    def _refuse(self, reason: str, how: str = "") -> InputError:
        return InputError(
            f"{self.folder} holds an unfinished {self.kind} that cannot be resumed: {reason}. "
            "Restore its code and settings, choose another output name, or pass --overwrite "
            "(overwrite=True) to start again." + f"\n{how}" * bool(how)
        )

    def _resumes(self) -> bool:
        """Whether to go on with the folder as it now stands."""
        if not self._manifest.exists():
            return False
        try:
            new_fields = self._read_manifest()
        except InputError:
            if not self._overwrite:
                raise
            self._announce_loss("it has other settings, or cannot be read")
            return False
        if new_fields:
            self.reject(new_fields)
        if self._overwrite and not self.same_program:  # a check takes as long as a new start
            self._announce_loss("it was begun with other code")
            return False
        return True

    def _announce_loss(self, reason: str) -> None:
        if self.last_index() >= 0:
            warn(
                f"The unfinished {self.kind} in {self.folder} is overwritten: {reason}.",
                InputNotice,
            )

    def _read_manifest(self) -> str:
        """Read the stored manifest, and refuse it if its settings differ from this run's.

        Returns a text about any settings that are new since then and not at their defaults.
        """
        try:
            stored = json.loads(self._manifest.read_text())
            version, sizes, settings = (stored[k] for k in ("format_version", "sizes", "settings"))
        except (ValueError, KeyError, TypeError):
            raise self._refuse("its manifest is damaged") from None
        if version not in range(1, self.version + 1):
            raise self._refuse(
                f"its format version is {version}, and this release reads up to {self.version}"
            )
        own = self._own
        changed = list(changes(settings, own["settings"], stored.get("defaults"), own["defaults"]))
        if edited := [change for change in changed if not change.new_field]:
            raise self._refuse("; ".join(one.text for one in edited), how_to_restore(edited))
        self._stored, own["sizes"] = stored, sizes
        return "; ".join(change.text for change in changed)

    def announce_check(self) -> None:
        warn(
            f"{self.folder} was begun with other code, or by another release. Each of its points "
            "is solved again, to check that it still holds.",
            InputNotice,
        )

    def reject(self, reason: str) -> None:
        """The blocks are not what this code gives. Start again if that is allowed, or refuse."""
        if self.from_another_release:
            release = self._stored.get("baryonet_jax_version", "unknown")
            reason = f"another release ({release}) began it, and {reason}"
        else:
            reason = f"{reason}, so the code has changed"
        if not self._overwrite:
            raise self._refuse(reason) from None
        self._announce_loss(reason)
        self.start()

    @contextlib.contextmanager
    def _writing(self, path: Path, overwrite: bool = True) -> Iterator[Path]:
        """`atomic`, for as long as this run holds the folder."""
        self._lock.confirm()
        with atomic(path, overwrite, self.folder) as temporary:
            yield temporary
            self._lock.confirm()

    def start(self) -> None:
        """Discard every block."""
        self._lock.confirm()
        self._manifest.unlink(missing_ok=True)
        for path in self.folder.glob("block_*.npy"):
            path.unlink()
        self.adopt()

    def adopt(self, **more: str) -> None:
        """Record that every block in the folder is as this code would write it."""
        with self._writing(self._manifest) as path:
            path.write_text(json.dumps(self._own | more))
        self._stored = self._own

    def last_index(self) -> int:
        """The index of the last stored block, or -1."""
        paths = self.folder.glob("block_" + "[0-9]" * 7 + ".npy")
        return max((int(path.stem.removeprefix("block_")) for path in paths), default=-1)

    def _path(self, index: int) -> Path:
        return self.folder / f"block_{index:07d}.npy"

    def read(self, index: int) -> np.ndarray | None:
        """A finished block, or None if it is missing or damaged."""
        try:
            return np.load(self._path(index))
        except (OSError, ValueError, EOFError):
            return None

    def save(self, index: int, block: np.ndarray) -> None:
        content = io.BytesIO()
        np.save(content, block)  # to a file, NumPy hides the reason when a write fails
        with self._writing(self._path(index)) as path:
            path.write_bytes(content.getvalue())

    def finish(self, write: Callable[[Path], Any]) -> None:
        """Have `write` make the result, put it in its place, and clear the folder."""
        with self._writing(self._out, self._may_replace_result()) as temporary:
            write(temporary)
            self.adopt(result=_digest(temporary))
        self.remove()

    def remove(self) -> None:
        """Only what is ours to delete: once the lease is released, another run may move in."""
        self._lock.confirm()
        self._manifest.unlink()  # first, so that what a kill leaves is never taken for a whole run
        for path in [*self.folder.glob("block_*.npy"), self.folder / _EARLIER_LOCK]:
            path.unlink(missing_ok=True)
        self._lock.release()
        with contextlib.suppress(OSError):
            self.folder.rmdir()
