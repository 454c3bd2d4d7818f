"""Evaluating blocks of points on this machine's devices."""

import concurrent.futures
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array, Float

from ..._constraints.limits import Limits
from ..._core.statuses import RESULTS, code
from ..._jax.compile import compiled
from ..._jax.devices import on_cpu, threads, tile_size
from ..._jax.memory import Memory
from ..._jax.pointwise import GRADIENT_COST
from ..._models.base import timing
from ..._models.declared import field_count
from ..._solve.eta_B import Estimate
from ..._solve.setup import Setup
from ..._transition.result import named_numbers, number_names
from ..._waves.waves import COLUMNS, columns_of
from .verdicts import fails, verdict_names, verdicts_of

Rows = Float[np.ndarray, "point column"]
ETA_B, STATUS, ERROR, AT_WALL = range(4)  # the first columns of a `Task`'s rows
# Work is in units of `Setup.cost`, about 0.2 ms. Each call wakes XLA's threads and allocates its
# workspace, which should be a small part of its time. A small scan still pays for one whole call.
_CALL_WORK = 768
_BLOCK_WORK = 4000  # under a second, which is what each thread loses if the scan is interrupted
_FEWEST_BLOCKS = 64  # if there are points enough. With few blocks, cores idle at the end.
_SKIPPED = 16  # points for each one that is solved, at a guess, if a scan skips those that fail


def default_chunk(setup: Setup, gradients: bool, points: int) -> int:
    """How many of the `points` each device is given in one call. `vmap` solves them tile by tile.

    An accelerator gets a whole tile, if there are points enough. Each size is compiled anew, so a
    smaller one is a power of two.
    """
    factor = GRADIENT_COST if gradients else 1
    usual = max(1, int(_CALL_WORK / setup.cost / factor))
    if on_cpu():
        return usual
    enough = 2 ** math.ceil(math.log2(max(points / jax.local_device_count(), 1)))
    return min(max(tile_size(factor * setup.workspace), usual), enough)


def default_block(setup: Setup, chunk: int, points: int, skips: bool = False) -> int:
    """The points that are handed to a thread, and saved, at a time: a whole number of calls."""
    size, calls = chunk * jax.local_device_count(), max(1, int(_BLOCK_WORK / setup.cost / chunk))
    return size * max(1, min(calls * (_SKIPPED if skips else 1), points // (_FEWEST_BLOCKS * size)))


def in_calls(function: Callable[[Rows], Any], rows: Rows, size: int) -> np.ndarray:
    """`function` of exactly `size` rows at a time, so that it compiles once."""
    padded = np.pad(rows, [(0, -len(rows) % size), (0, 0)], mode="edge")
    parts = padded.reshape(-1, size, rows.shape[1])
    return np.concatenate([np.asarray(function(part)) for part in parts])[: len(rows)]


def solve_row(
    setup: Setup, names: tuple[str, ...], gradients: bool, row: Float[Array, " parameter"]
) -> Float[Array, " column"]:
    """The columns that `Task` lists, but for a model's verdicts."""

    def value(row: Float[Array, " parameter"]) -> tuple[Array, Estimate]:
        estimate = setup.replace(dict(zip(names, row, strict=True))).evaluate()
        return estimate.eta_B, estimate

    if gradients:
        slopes, found = jax.grad(value, has_aux=True)(row)
    else:
        slopes, found = row[:0], value(row)[1]
    status, of_model = code(found.result), found.scan_columns
    if setup.model:
        of_model = jnp.append(of_model, columns_of(found.bubbles))
    first = found.eta_B, status, found.eta_B_error, found.eta_B_at_wall
    slopes = jnp.where(status == 0, slopes, jnp.nan)
    return jnp.hstack([*first, slopes, of_model, found.flags.packed_bits])


@compiled
def _in_batch(
    function: Callable[..., Array], given: tuple[Any, ...], rows: Float[Array, "point parameter"]
) -> Float[Array, "point column"]:
    """`function(*given, row)` for a batch, which is shared out among this machine's devices."""
    point = functools.partial(function, *given)
    if jax.local_device_count() == 1:
        return jax.vmap(point)(rows)
    mesh, split = Mesh(np.array(jax.local_devices()), "points"), PartitionSpec("points")
    return jax.shard_map(jax.vmap(point), mesh=mesh, in_specs=split, out_specs=split)(rows)


def transition_names(setup: Setup) -> list[str]:
    """The names of `Estimate.scan_columns`: the numbers of a model's transition, or none."""
    model = setup.model
    return number_names(field_count(model), timed=timing(model) != "action") if model else []


def aliases(setup: Setup) -> dict[str, str]:
    """Other names for some of `transition_names`, such as "width_h" for "width_0"."""
    return named_numbers(setup.model) if setup.model else {}


def model_columns(setup: Setup, limits: Limits) -> list[str]:
    """What a scan stores for a model, and not for a wall."""
    names = transition_names(setup)
    return [*names, *COLUMNS, *verdict_names(limits)] if names else []


@dataclasses.dataclass(frozen=True)
class Task:
    """Turns rows with the values of the parameters `names` into rows of results.

    The columns are eta_B, the status's code, the error, eta_B at the wall, any gradients, any
    `model_columns`, and the flags as bits. `chunk` is the number of points that a device gets in
    one call.
    """

    setup: Setup
    names: tuple[str, ...]
    gradients: bool
    chunk: int
    one_by_one: bool = False  # whether each point is a plain call
    limits: Limits = dataclasses.field(default_factory=Limits)
    skips: bool = False  # whether a point that fails a cut is left unsolved
    memory: Memory = dataclasses.field(default_factory=Memory, compare=False)

    @property
    def of_model(self) -> list[str]:
        return model_columns(self.setup.varying(self.names), self.limits)

    @property
    def columns(self) -> int:
        return 5 + self.gradients * len(self.names) + len(self.of_model)

    def _each(self, function: Callable[..., Array], option: Any, rows: Rows) -> Rows:
        given = self.setup, self.names, option
        if self.one_by_one:
            return np.stack([self.memory.during(function, *given, row) for row in rows])
        batch = functools.partial(_in_batch, function, given)
        return in_calls(batch, rows, self.chunk * jax.local_device_count())

    def __call__(self, rows: Rows) -> Rows:
        if not self.setup.model:
            return self._each(solve_row, self.gradients, rows)
        verdicts = self._each(verdicts_of, self.limits, rows)
        solved = np.full((len(rows), self.columns - verdicts.shape[1]), np.nan)
        solved[:, STATUS], solved[:, -1] = code(RESULTS.excluded_by_cuts), 0
        if (wanted := ~(fails(verdicts) & self.skips)).any():
            solved[wanted] = self._each(solve_row, self.gradients, rows[wanted])
        return np.hstack([solved[:, :-1], verdicts, solved[:, -1:]])


def has_solution(results: Rows) -> np.ndarray:
    """Whether each of a `Task`'s rows has the status `successful`."""
    return results[:, STATUS] == 0


def as_finished(
    submit: Callable[[Rows], Any],
    wait: Callable[[list[Any]], Iterable[Any]],
    window: Callable[[], int],
    blocks: Iterator[tuple[int, Rows]],
) -> Iterator[tuple[int, Rows]]:
    """Each block's index and results, as it finishes.

    `submit` starts a block and returns its future, and `wait` returns those futures that are done.
    Only `window()` blocks are under way at once, so that memory does not grow with the scan.
    """
    pending: dict[Any, int] = {}
    while True:
        for index, rows in itertools.islice(blocks, max(window() - len(pending), 0)):
            pending[submit(rows)] = index
        if not pending:
            return
        for future in wait(list(pending)):
            yield pending.pop(future), future.result()


def run_locally(
    task: Task, blocks: Iterable[tuple[int, Rows]]
) -> Generator[tuple[int, Rows], None, None]:
    """The blocks' results, in any order. One thread per core keeps a CPU busy."""
    blocks = iter(blocks)
    for first in itertools.islice(blocks, 1):
        dataclasses.replace(task, skips=False)(first[1][:1])  # compile before the threads start
        blocks = itertools.chain([first], blocks)
    count = threads(task.setup.workspace * (GRADIENT_COST if task.gradients else 1))
    with concurrent.futures.ThreadPoolExecutor(count) as pool:
        yield from as_finished(
            lambda rows: pool.submit(task, rows),
            lambda futures: concurrent.futures.wait(futures, return_when="FIRST_COMPLETED").done,
            lambda: 2 * count,
            blocks,
        )
