"""The folder in which a scan keeps its finished blocks until it is complete."""

import io
import json
import shutil
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from .._atomic import atomic
from .._results import InputError

FORMAT_VERSION = 1


def _differences(old: Any, new: Any, where: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            line
            for key in old | new
            for line in _differences(old.get(key), new.get(key), f"{where}.{key}".lstrip("."))
        ]
    return [] if old == new else [f"{where} was {old} and is now {new}"]


class Checkpoint:
    """`<out>.partial`: a manifest, and one file per block. Each file is whole or absent."""

    def __init__(self, out: Path) -> None:
        self.folder = out.with_name(out.name + ".partial")
        self._manifest = self.folder / "manifest.json"
        self._lock = filelock.FileLock(self.folder / "lock", timeout=0)

    def __enter__(self) -> "Checkpoint":
        self.folder.mkdir(exist_ok=True)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise InputError(f"Another process is running the scan in {self.folder}.") from None
        for leftover in self.folder.glob(".*.tmp.*"):
            leftover.unlink()
        return self

    def __exit__(self, *_: Any) -> None:
        self._lock.release()

    def refuse(self, reason: str) -> InputError:
        return InputError(
            f"{self.folder} holds an unfinished scan that cannot be resumed: {reason}. Restore its "
            "settings, choose another output name, or delete that folder to start again."
        )

    def open(
        self, settings: dict[str, Any], sizes: dict[str, int], overwrite: bool
    ) -> dict[str, int]:
        """Resume if possible, or else start with `sizes`. Returns the sizes that are in force."""
        if self._manifest.exists():
            try:
                return self._resume(settings)
            except InputError:
                if not overwrite:
                    raise
        self._start(settings, sizes)
        return sizes

    def _resume(self, settings: dict[str, Any]) -> dict[str, int]:
        """The stored sizes of a chunk and a block, if the stored settings are these."""
        try:
            stored = json.loads(self._manifest.read_text())
            version, sizes = stored["format_version"], stored["sizes"]
        except (ValueError, KeyError, TypeError):
            raise self.refuse("its manifest is damaged") from None
        if version != FORMAT_VERSION:
            raise self.refuse(
                f"its format version is {version}, and this release reads {FORMAT_VERSION}"
            )
        if changes := _differences(stored["settings"], json.loads(json.dumps(settings))):
            raise self.refuse("; ".join(changes))
        return sizes

    def _start(self, settings: dict[str, Any], sizes: dict[str, int]) -> None:
        self._manifest.unlink(missing_ok=True)
        for path in self.folder.glob("block_*.npy"):
            path.unlink()
        with atomic(self._manifest, True) as path:
            path.write_text(
                json.dumps({"format_version": FORMAT_VERSION, "settings": settings, "sizes": sizes})
            )

    def _path(self, index: int) -> Path:
        return self.folder / f"block_{index:07d}.npy"

    def load(self, index: int, shape: tuple[int, ...]) -> np.ndarray | None:
        """A finished block, or None if it is missing or damaged."""
        try:
            block = np.load(self._path(index))
        except (OSError, ValueError, EOFError):
            return None
        return block if block.shape == shape else None

    def save(self, index: int, block: np.ndarray) -> None:
        content = io.BytesIO()
        np.save(content, block)  # to a file, NumPy hides the reason when a write fails
        with atomic(self._path(index), True) as path:
            path.write_bytes(content.getvalue())

    def remove(self) -> None:
        self._lock.release()
        shutil.rmtree(self.folder, ignore_errors=True)
