"""Taking up the finished blocks of an interrupted scan."""

import functools
from collections.abc import Callable

import numpy as np

from .._jax.compile import compiled
from .._solve.setup import Setup
from .._storage.checkpoint import SAME, Checkpoint
from .._storage.fingerprint import fingerprint
from .execution import Rows, Task, flag_bits, has_solution, solve_row
from .points import Points

_SAMPLE_COST, _SAMPLE_POINTS = 4000, (4, 48)  # of a spot check: `Setup.cost`, the fewest and most


class _Differs(Exception):
    """Stored results are not those that this code gives."""


def scan_fingerprint(setup: Setup, names: tuple[str, ...], gradients: bool) -> str:
    """The digest of the code that solves one point, which is the same on any number of devices."""
    return fingerprint(functools.partial(compiled(solve_row), setup, names, gradients), len(names))


def _spread(indices: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of the indices, evenly spaced."""
    return indices[np.linspace(0, indices.size - 1, min(count, indices.size)).astype(int)]


def _sample(task: Task, results: Rows, done: np.ndarray) -> np.ndarray:
    """Some of the finished points with a solution, and a third as many without."""
    solved = has_solution(results)[done]
    count = int(np.clip(_SAMPLE_COST / task.setup.cost, *_SAMPLE_POINTS))
    return np.concatenate([_spread(done[solved], count), _spread(done[~solved], count // 3)])


def _compare(new: Rows, old: Rows, with_flags: bool) -> None:
    """Raise `_Differs` unless two sets of a `Task`'s rows agree."""
    if not np.array_equal(new[:, 1], old[:, 1]):
        raise _Differs("the same points now give other statuses")
    if not np.allclose(new[:, 0], old[:, 0], rtol=SAME, atol=0, equal_nan=True):
        worst = np.nanmax(np.abs(new[:, 0] - old[:, 0]) / (np.abs(old[:, 0]) + 1e-300))
        raise _Differs(
            f"the same points now give results that differ by up to {worst:.1e} of their size"
        )
    # A gradient or an offset may pass through zero, so its whole column sets the scale.
    scale = np.nan_to_num(np.abs(old[:, 2:-1]), posinf=0).max(axis=0)
    if not np.allclose(new[:, 2:-1], old[:, 2:-1], SAME, SAME * scale, equal_nan=True):
        raise _Differs("the same points now give other gradients or transitions")
    if with_flags and not np.array_equal(new[:, -1], old[:, -1], equal_nan=True):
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

    `solve` is `solve_blocks`, with all but its `restore` and `keep` given.
    """
    kept, starts = {}, range(0, points.size, block)
    for index, start in enumerate(starts):
        part = results[start : start + block]
        if (stored := checkpoint.load(index, part.shape)) is not None:
            part[:] = stored
            kept[index] = part
    same_release = not checkpoint.from_another_release
    if not kept:
        if not (same_release and checkpoint.same_program):
            checkpoint.start()
        return set()
    done = np.concatenate([index * block + np.arange(len(part)) for index, part in kept.items()])
    sample = _sample(task, results, done)
    try:
        # A sample shows most edits at once, and some that a fingerprint cannot see.
        rows = np.concatenate([points.rows(i, i + 1) for i in sample])
        _compare(task(rows), results[sample], same_release)
        if not checkpoint.same_program and len(sample) < len(done):
            checkpoint.announce_check()
            solve(
                restore=lambda _: set(range(len(starts))) - set(kept),
                keep=lambda index, part: _compare(part, kept[index], same_release),
            )
    except _Differs as difference:
        checkpoint.reject(str(difference))
        return set()
    if not same_release:  # which may have had other flags
        for index, part in kept.items():
            rows = points.rows(index * block, (index + 1) * block)
            part[:, -1] = flag_bits(task.setup, task.names, rows)
            checkpoint.save(index, part)
    if not (same_release and checkpoint.same_program):
        checkpoint.adopt()
    return set(kept)
