"""How large a table may be, and the errors for one that is larger."""

import contextlib
import math
import traceback
from collections.abc import Iterator
from pathlib import Path

import psutil

from ..._core.errors import InputError
from ..._jax.devices import host_memory
from .text import MAX_BYTES

MAX_ROWS = 1_000_000
_SMALLER = "Split it, drop the columns that are not needed, or save it as .npz or HDF5."


def too_long(path: Path, what: str = "rows") -> InputError:
    return InputError(
        f"{path} has more than {MAX_ROWS:,} {what}, which is the limit. Thin it out, or split it."
    )


def check_unpacked(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} unpacks to more than {MAX_BYTES:,} bytes, which is the limit. "
            "Thin it out, or split it."
        )


def check_shape(path: Path, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_ROWS:
        raise too_long(path)


def spare_memory() -> float:
    """The bytes that this process may still take, by the machine's, its job's or its own limit."""
    process = psutil.Process()
    used = process.memory_info()
    spare: float = host_memory() - used.rss
    if hasattr(process, "rlimit"):  # ulimit -v
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        spare = min(spare, math.inf if limit == psutil.RLIM_INFINITY else limit - used.vms)
    return spare


def check_memory(path: Path, needed: float) -> None:
    """Refuse in advance: a batch system ends a job that outgrows its memory, with no message."""
    if needed > (spare := spare_memory()):
        raise InputError(
            f"Reading {path} needs about {needed / 1e9:.2g} GB of memory, and "
            f"{max(spare, 0) / 1e9:.2g} GB are left. {_SMALLER}"
        )


@contextlib.contextmanager
def explaining_memory(path: Path) -> Iterator[None]:
    """Turn a `MemoryError` into an `InputError` that says how to make the table smaller."""
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # they hold the cells that were read
        raise InputError(f"There is not enough memory to read {path}. {_SMALLER}") from None
