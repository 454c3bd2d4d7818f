"""Taking up the finished blocks of an interrupted scan."""

import functools
from collections.abc import Callable

import numpy as np
from jaxtyping import Array

from ..._constraints.limits import Limits
from ..._io.storage.checkpoint import SAME, Checkpoint
from ..._io.storage.fingerprint import fingerprint
from ..._jax.compile import compiled
from ..._solve.setup import Setup
from .execution import AT_WALL, ETA_B, STATUS, Rows, Task, has_solution, solve_row
from .points import Points
from .verdicts import verdicts_of

_SAMPLE_COST, _SAMPLE_POINTS = 4000, (4, 48)  # of a spot check: `Setup.cost`, the fewest and most
_TODAYS = 4  # the format version from which the first column has a model's dilution and washout


class _Differs(Exception):
    """Stored results are not those that this code gives."""


def _point(setup: Setup, names: tuple[str, ...], gradients: bool, row: Array) -> list[Array]:
    of_model = [verdicts_of(setup, names, Limits(), row)] if setup.model else []
    return [solve_row(setup, names, gradients, row), *of_model]


def scan_fingerprint(setup: Setup, names: tuple[str, ...], gradients: bool) -> str:
    """The digest of the code that solves one point, which is the same on any number of devices."""
    return fingerprint(functools.partial(compiled(_point), setup, names, gradients), len(names))


def _spread(indices: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of the indices, evenly spaced."""
    return indices[np.linspace(0, indices.size - 1, min(count, indices.size)).astype(int)]


def _sample(task: Task, results: Rows, done: np.ndarray) -> np.ndarray:
    """Some of the finished points with a solution, and a third as many without."""
    solved = has_solution(results)[done]
    count = int(np.clip(_SAMPLE_COST / task.setup.cost, *_SAMPLE_POINTS))
    return np.concatenate([_spread(done[solved], count), _spread(done[~solved], count // 3)])


def _compare_values(new: Rows, old: Rows, column: int = ETA_B) -> None:
    """Raise `_Differs` unless the statuses agree, and the `old` eta_B is that `column` of `new`."""
    if not np.array_equal(new[:, STATUS], old[:, STATUS]):
        raise _Differs("the same points now give other statuses")
    now, before = new[:, column], old[:, ETA_B]
    if not np.allclose(now, before, rtol=SAME, atol=0, equal_nan=True):
        worst = np.nanmax(np.abs(now - before) / (np.abs(before) + 1e-300))
        raise _Differs(
            f"the same points now give results that differ by up to {worst:.1e} of their size"
        )


def _compare(new: Rows, old: Rows) -> None:
    """Raise `_Differs` unless two sets of a `Task`'s rows agree."""
    _compare_values(new, old)
    # A gradient or an offset may pass through zero, so its whole column sets the scale. The error
    # is a small difference, and is left out.
    rest = slice(AT_WALL, -1)
    scale = np.nan_to_num(np.abs(old[:, rest]), posinf=0).max(axis=0)
    if not np.allclose(new[:, rest], old[:, rest], SAME, SAME * scale, equal_nan=True):
        raise _Differs("the same points now give other gradients or transitions")
    if not np.array_equal(new[:, -1], old[:, -1], equal_nan=True):
        raise _Differs("the same points now give other flags")


def restore(
    checkpoint: Checkpoint,
    task: Task,
    points: Points,
    block: int,
    solve: Callable[..., Rows],
    results: Rows,
) -> set[int]:
    """Fill `results` from the stored blocks that this code would give too, and say which.

    `solve` is `solve_blocks`, with all but its `restore` and `keep` given. Another release may have
    had other columns and other flags, so only its eta_B and its statuses are compared.
    """
    parts = [results[start : start + block] for start in range(0, points.size, block)]
    same_release, kept = not checkpoint.from_another_release, {}
    for index, part in enumerate(parts):
        stored = checkpoint.read(index)
        if stored is not None and stored.ndim == 2 and len(stored) == len(part):
            if stored.shape == part.shape:
                part[:] = stored
            if not same_release or stored.shape == part.shape:
                kept[index] = stored
    if not kept:
        if not (same_release and checkpoint.same_program):
            checkpoint.start()
        return set()

    def check(index: int, new: Rows) -> None:
        if same_release:
            return _compare(new, kept[index])
        column = ETA_B if checkpoint.stored_version >= _TODAYS else AT_WALL
        _compare_values(new, kept[index], column)
        parts[index][:] = new

    done = np.concatenate([index * block + np.arange(len(part)) for index, part in kept.items()])
    sample = _sample(task, results, done) if same_release else done[:0]
    try:
        if same_release:  # a sample shows most edits at once, and some that a fingerprint cannot
            rows = np.concatenate([points.rows(i, i + 1) for i in sample])
            _compare(task(rows), results[sample])
        if not (same_release and checkpoint.same_program) and len(sample) < len(done):
            checkpoint.announce_check()
            solve(restore=lambda _: set(range(len(parts))) - set(kept), keep=check)
    except _Differs as difference:
        checkpoint.reject(str(difference))
        return set()
    for index in () if same_release else kept:
        checkpoint.save(index, parts[index])
    if not (same_release and checkpoint.same_program):
        checkpoint.adopt()
    return set(kept)
