"""Keeping an unfinished posterior, as the batches that have been solved for it.

A run is fixed by its seed and by the results of those batches. So it resumes by running again with
the stored results, whether it was in its pilot, its warm-up or its chains.
"""

from collections.abc import Callable

import numpy as np

from ..._io.storage.checkpoint import SAME, Checkpoint
from ..._io.storage.fingerprint import fingerprint
from ..scan.execution import Rows
from .posterior import Journal, Posterior

_Step = Callable[[Rows], Rows]
_CHECKED = 16  # rows of a block that a spot check solves again
_FLAGS = 1  # their column in a record


class PosteriorCheckpoint(Checkpoint):
    """Block n holds the nth batch: a row has a point's coordinates, and then its results."""

    kind, version = "posterior", 3


class Changed(Exception):
    """The stored batches are not those that this code would give."""


def _same(new: Rows, old: Rows, floor: float) -> bool:
    return new.shape == old.shape and np.allclose(new, old, SAME, floor, equal_nan=True)


def posterior_fingerprint(posterior: Posterior) -> str:
    """It covers the solve, the priors, the derived quantities and the likelihood terms.

    The priors may not be arguments of a jit here: the order of their leaves varies with Python's
    hash seed.
    """
    return fingerprint(posterior.at, len(posterior.names))


class Replay(Journal):
    """A journal that stores each batch, and answers from the stored ones as long as they last.

    Every stored batch must be for the points that are asked for now. If other code stored them, all
    are solved again, since an edit may change only a few. If this code did, they are trusted, but a
    few points of the first batch and of the last are checked, for what a fingerprint cannot see.
    """

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, self._index = checkpoint, 0
        self._unchecked: tuple[_Step, Rows, Rows] | None = None
        self._last_stored = checkpoint.last_index()
        self._trusted = checkpoint.same_program and not checkpoint.from_another_release

    def _check_latest(self) -> None:
        """Solve a few points of the batch that was replayed last, unless that has been done."""
        if self._unchecked:
            (step, rows, results), self._unchecked = self._unchecked, None
            some = slice(None, None, max(1, len(rows) // _CHECKED))
            if not _same(step(rows[some]), results[some], 0.0):
                raise Changed("the same points now give other results")

    def _check_whole(self, index: int, new: Rows, rows: Rows, results: Rows, rowwise: bool) -> Rows:
        """Compare a stored batch with its `new` results. That is what is returned.

        Another release's flags are replaced, and the last columns are added if it lacks them.
        """
        new_flags = rowwise and self._checkpoint.from_another_release
        if new_flags:
            results = np.hstack([results, new[:, results.shape[1] :]])
            results[:, _FLAGS] = new[:, _FLAGS]
        if not _same(new, results, 0.0):
            raise Changed("the same points now give other results")
        if new_flags:
            self._checkpoint.save(index, np.hstack([rows, results]))
        return results

    def finish(self) -> None:
        """Call this once the run has asked for its last batch."""
        self._check_latest()
        if self._index <= self._last_stored:
            raise Changed("the sampler now asks for fewer points")

    def __call__(self, step: _Step, rows: Rows, rowwise: bool = True) -> Rows:
        index, self._index = self._index, self._index + 1
        if not self._trusted and index > self._last_stored:
            self._checkpoint.adopt()
            self._trusted = True
        block = self._checkpoint.read(index)
        if block is None:
            self._check_latest()
            results = step(rows)
            if self._trusted:  # or the folder would mix two programs
                self._checkpoint.save(index, np.hstack([rows, results]))
            return results
        stored, results = np.hsplit(block, [rows.shape[1]])
        if not _same(rows, stored, SAME):
            raise Changed("the sampler now asks for other points")
        if not self._trusted:
            results = self._check_whole(index, step(stored), stored, results, rowwise)
            if index == 0 and self._last_stored:
                self._checkpoint.announce_check()
        elif rowwise:
            self._unchecked = step, stored, results
        if index == 0:
            self._check_latest()
        return results
