"""What the machine has, and so how many points to solve at once."""

import contextlib
import functools
import math
import os
from pathlib import Path

import jax
import psutil

# Bytes. A solve's workspace is the memory that it works in. A CPU is fastest while a tile's
# workspace stays in its cache: beyond this, it is half as fast.
CACHE_PER_CORE = 3_500_000
_CORES_PER_CALL = 2  # that one call can keep busy
# The share of a device's memory that workspaces may take. Estimates can be low by a factor of two.
MEMORY_SHARE = 0.25
_MOST_COMPILATIONS = 4  # each can take a gigabyte
_UNREPORTED_MEMORY = 4e9  # the bytes assumed for an accelerator that does not report its own


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def compiling_threads() -> int:
    """How many programs to compile at once."""
    return min(cores(), _MOST_COMPILATIONS)


def _cores_per_device() -> int:
    return max(1, cores() // jax.local_device_count())


def on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def memory_budget() -> float:
    """The bytes that all workspaces on one device may take together."""
    if on_cpu():
        return MEMORY_SHARE * host_memory() / jax.local_device_count()
    reported = jax.local_devices()[0].memory_stats() or {}
    return MEMORY_SHARE * reported.get("bytes_limit", _UNREPORTED_MEMORY)


@functools.cache
def host_memory() -> int:
    """The machine's memory, or a container's or batch job's limit if that is lower."""
    limits = [psutil.virtual_memory().total]
    try:
        groups = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return limits[0]
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # in versions 1 and 2
        for folder in (own := Path(group.lstrip("/")), *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int(Path("/sys/fs/cgroup", controllers, folder, name).read_text()))
    return min(limits)


def spare_memory_maps() -> float:
    """How many more Linux allows this process. Every kernel of a compiled program takes some."""
    with contextlib.suppress(OSError):
        limit = int(Path("/proc/sys/vm/max_map_count").read_text())
        return limit - Path("/proc/self/maps").read_bytes().count(b"\n")
    return math.inf


def tile_size(workspace: float) -> int:
    """How many points, of this many bytes each, one device solves together."""
    room = memory_budget()
    if on_cpu():
        room = min(room, CACHE_PER_CORE * min(_cores_per_device(), _CORES_PER_CALL))
    return max(1, int(room / workspace))


def threads(workspace: float) -> int:
    """How many calls to keep under way at once, each of which runs on every local device."""
    if not on_cpu():
        return 2  # one computes while the other's results are fetched
    fit = memory_budget() / (workspace * tile_size(workspace))
    return max(1, min(_cores_per_device(), int(fit)))
