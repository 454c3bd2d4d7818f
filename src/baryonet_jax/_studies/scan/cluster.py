"""Evaluating blocks of points on a Dask cluster."""

import concurrent.futures
import functools
import pickle
import threading
from collections.abc import Generator, Iterable
from typing import Any

import numpy as np

from ..._core.errors import InputError, InputNotice, warn
from .execution import Rows, Task, as_finished, has_solution
from .points import Points

_SAME = 1e-6  # the relative difference allowed, which leaves room for another processor's rounding
_NEAR_ZERO = 1e-3  # of its column's largest: a smaller number is not held to a smaller difference
_TEST_COST, _TEST_POINTS = 100, (3, 16)  # of a worker's test: its `Setup.cost`, the fewest and most
_PATIENCE = 3.0  # seconds without a result, after which the workers are counted
_LONGEST_PAUSE = 20  # such waits in a row with every worker paused, after which the scan gives up
_LOADING = threading.Lock()


def _require_same(remote: Rows, local: Rows) -> None:
    """Raise unless a worker's results are this machine's, in every column but the flags."""
    remote, local = remote[:, :-1], local[:, :-1]
    floor = _NEAR_ZERO * _SAME * np.abs(np.nan_to_num(local)).max(axis=0)
    same = np.isclose(remote, local, rtol=_SAME, atol=floor, equal_nan=True).all(axis=1)
    if not same.all():
        point = np.argmin(same)
        raise InputError(
            f"A Dask worker disagrees with this machine: at one point it finds eta_B = "
            f"{remote[point, 0]:.7g} for {local[point, 0]:.7g}, or another status or gradient. "
            "Install the same versions of baryonet-jax and of your own modules everywhere, and "
            "keep what the wall depends on in its fields, not in files or the environment."
        )


@functools.lru_cache(maxsize=4)
def _load(payload: bytes) -> Task:
    """A worker's task, once it has reproduced the local results.

    It is kept because each copy of a script's function or class would compile anew.
    """
    try:
        task, rows, expected = pickle.loads(payload)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A Dask worker cannot load the scan: {error}. Install the same modules on every "
            "worker, or define the wall in the script that runs the scan."
        ) from None
    _require_same(task(rows), expected)
    return task


def _solve_block(payload: bytes, rows: Rows) -> Rows:
    with _LOADING:
        task = _load(payload)
    return task(rows)


def _pack(task: Task, points: Points) -> bytes:
    """The task, with a few points from all over the scan and their results on this machine."""
    from .pickling import dumps  # cloudpickle comes with Dask

    count = min(points.size, int(np.clip(_TEST_COST / task.setup.cost, *_TEST_POINTS)))
    chosen = np.random.default_rng(0).choice(points.size, count, replace=False)
    rows = np.concatenate([points.rows(index, index + 1) for index in chosen])
    content = task, rows, task(rows)
    try:
        return dumps(content)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The scan cannot be sent to a Dask worker: {error}. Keep open files and the like "
            "out of the wall and of the global variables that it reads."
        ) from None


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A cluster scan needs Dask: install baryonet-jax with its [dask] extra."
        ) from None
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        keys = "\nA tls:// address needs the keys: see docs/scans.md." * address.startswith("tls:")
        raise InputError(f"No Dask scheduler answers at {address}: {error}{keys}") from None


def _is_busy(worker: dict[str, Any]) -> bool:
    """A paused worker still finishes what it has begun."""
    return bool(worker["metrics"].get("task_counts", {}).get("executing"))


def _short_of_memory(what: str) -> ChildProcessError:
    return ChildProcessError(
        f"{what}. Give each more (`dask worker --memory-limit`) or fewer threads (`--nthreads 1`)"
    )


def _wait(client: Any, futures: list[Any]) -> Iterable[Any]:
    """The futures that finish first. A batch system may still be starting the workers.

    Dask pauses a worker that is short of memory. JAX gives none back, so the pause may never end.
    """
    import distributed

    told, address, pauses = False, client.scheduler.address, 0
    while not (done := [future for future in futures if future.done()]):
        try:
            with client.as_current():
                distributed.wait(futures, _PATIENCE, return_when="FIRST_COMPLETED")
        except TimeoutError:
            workers = client.scheduler_info(n_workers=-1)["workers"].values()
            stuck = [one["status"] == "paused" and not _is_busy(one) for one in workers]
            pauses = pauses + 1 if stuck and all(stuck) else 0
            if pauses == _LONGEST_PAUSE:
                raise _short_of_memory(
                    "Every Dask worker stays paused for lack of memory"
                ) from None
            if pauses == 1:
                warn("Every Dask worker is paused for lack of memory.", InputNotice)
            if not told and not workers:
                told = True
                warn(
                    f"The Dask scheduler at {address} has no workers, so the scan is waiting. "
                    f"Start some with `dask worker {address}`.",
                    InputNotice,
                )
    return done


def run_on_cluster(
    address: str, task: Task, points: Points, blocks: Iterable[tuple[int, Rows]], block: int
) -> Generator[tuple[int, Rows], None, None]:
    """The blocks' results, in any order. The scheduler repeats those of a worker that dies."""
    with _connect(address) as client:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        # The scheduler keeps this one copy, and makes it again if the workers that hold it die.
        payload = client.submit(bytes, _pack(task, points), pure=False)
        finished = as_finished(
            functools.partial(client.submit, _solve_block, payload, pure=False, retries=2),
            functools.partial(_wait, client),
            lambda: 2 * max(sum(client.nthreads().values()), 1),
            iter(blocks),
        )
        checked = False
        try:
            for index, part in finished:
                # The workers' test points might all lack a solution, so check one that has one.
                if not checked and (solved := np.flatnonzero(has_solution(part))[:1]).size:
                    point = index * block + solved[0]
                    _require_same(part[solved], task(points.rows(point, point + 1)))
                    checked = True
                yield index, part
        except KilledWorker:
            raise _short_of_memory(
                "Each Dask worker that took one of the blocks was killed, most likely for lack of "
                "memory: their logs will say"
            ) from None
        except (concurrent.futures.CancelledError, CommClosedError):
            raise ConnectionError(
                f"The Dask scheduler at {address} stopped, or cancelled the scan. Start it again"
            ) from None
