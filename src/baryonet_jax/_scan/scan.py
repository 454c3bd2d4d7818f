"""eta_B at many points."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._atomic import check_destination
from .._fields import check_choice
from .._networks.frameworks import Framework
from .._progress import progress_bar
from .._rates.rates import Rates
from .._results import NAMES, InputError
from .._solve.model import Model, describe
from .._solvers.problem import Solver
from .._walls.base import Wall
from . import storage
from .checkpoint import Checkpoint
from .execution import Task, default_block, default_chunk, run_locally, run_on_cluster
from .points import Points, make_points


def _dataset(points: Points, results: np.ndarray, settings: dict[str, Any]) -> xr.Dataset:
    dims = list(points.varied) if points.grid else ["point"]
    outputs = {
        "eta_B": results[:, 0].copy(),
        "status": np.array(NAMES, dtype=object)[results[:, 1].astype(int)],
    }
    outputs |= {
        f"d_eta_B_d_{name}": slope.copy()
        for name, slope in zip(points.varied, results.T[2:], strict=False)
    }
    taken = {*points.varied, *dims, *storage.METADATA}
    for name, values in points.extra.items():
        name = name.replace("/", "_per_")  # NetCDF takes a slash for a group
        while name in outputs or name in taken or not name.strip("."):
            name = f"input_{name}"
        outputs[name] = (
            values
            if values.dtype.kind in "fiub"
            else np.array(list(map(str, values)), dtype=object)
        )
    return xr.Dataset(
        {name: (dims, values.reshape(points.shape)) for name, values in outputs.items()},
        coords={
            name: (name if points.grid else "point", values)
            for name, values in points.varied.items()
        },
        attrs=storage.attributes(settings),
    )


def _compute(
    task: Task,
    block: int,
    points: Points,
    checkpoint: Checkpoint | None,
    cluster: str | None,
    progress: bool | None,
) -> np.ndarray:
    results = np.empty((points.size, 2 + task.gradients * len(task.names)))
    parts = [results[start : start + block] for start in range(0, points.size, block)]
    missing = []
    for index, part in enumerate(parts):
        stored = checkpoint.load(index, part.shape) if checkpoint else None
        if stored is None:
            missing.append(index)
        else:
            part[:] = stored
    if checkpoint and len(missing) < len(parts):
        # Settings cannot show that a user's wall class, or this package, has changed. Results do.
        index = min(set(range(len(parts))) - set(missing))
        again = task(points.rows(index * block, index * block + task.chunk))
        if not np.allclose(
            again[:, :2], parts[index][: len(again), :2], rtol=1e-7, atol=0, equal_nan=True
        ):
            raise checkpoint.refuse(
                "the same points now give other results, so the code has changed"
            )

    blocks = ((index, points.rows(index * block, (index + 1) * block)) for index in missing)
    finished = run_on_cluster(cluster, task, blocks) if cluster else run_locally(task, blocks)
    done = points.size - sum(len(parts[index]) for index in missing)
    with (
        progress_bar(progress, total=points.size, initial=done, unit="point", delay=1) as bar,
        contextlib.closing(finished),
    ):
        for index, part in finished:
            parts[index][:] = part
            if checkpoint:
                checkpoint.save(index, part)
            bar.update(len(part))
    return results


def _already_written(out: Path, settings: dict[str, Any]) -> bool:
    """Whether a scan was killed between writing its result and clearing its checkpoint."""
    try:
        return (
            out.exists()
            and storage.read_results(out).attrs["settings"]
            == storage.attributes(settings)["settings"]
        )
    except InputError:
        return False


def scan(
    wall: Wall,
    framework: Framework | None = None,
    rates: Rates | None = None,
    *,
    over: Mapping[str, Any] | None = None,
    sobol: int | None = None,
    seed: int = 0,
    points: Any = None,
    gradients: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    cluster: str | None = None,
    chunk: int | None = None,
    solver: Solver | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """eta_B and a status at every point. A bad point gets NaN, and never stops the scan.

    `over` maps names to the axes of a grid or, with `sobol` points, to (low, high). Or `points`
    is a table: a mapping or DataFrame whose other columns pass through. `gradients` adds
    `d_eta_B_d_<name>`. With `out` (.nc or .csv) finished blocks are kept on disk, and the same
    call resumes an interrupted scan. `cluster` is the address of a Dask scheduler.
    """
    model = Model(wall, framework, rates, solver)
    made = make_points(model, over, points, sobol, seed)
    check_choice("gradients", gradients, (False, True))
    if not isinstance(cluster, str | None):
        raise InputError(
            f'`cluster` must be an address such as "tcp://host:8786", not {cluster!r}.'
        )
    if chunk is not None:
        check_choice("chunk", chunk, range(1, 2**20))
    described = {
        "grid": made.grid,
        "order": list(made.varied),
        "varied": made.varied,
        "extra": made.extra,
    }
    settings = model.settings() | {"scan": describe(described) | {"gradients": gradients}}
    chunk = chunk or default_chunk(model, gradients)
    sizes = {"chunk": chunk, "block": default_block(model, chunk, made.size)}

    def compute(sizes: dict[str, int], checkpoint: Checkpoint | None) -> xr.Dataset:
        task = Task(model, tuple(made.varied), gradients, sizes["chunk"])
        return _dataset(
            made, _compute(task, sizes["block"], made, checkpoint, cluster, progress), settings
        )

    if out is None:
        return compute(sizes, None)
    out, checkpoint = Path(out), Checkpoint(Path(out))
    written = checkpoint.folder.exists() and _already_written(out, settings)
    check_destination(out, storage.SUFFIXES, overwrite or written)
    try:
        with checkpoint:
            if written and not overwrite:
                data = storage.read_results(out)
            else:
                data = compute(checkpoint.open(settings, sizes, overwrite), checkpoint)
                storage.save(data, out, overwrite, checkpoint.folder)
            checkpoint.remove()
    except OSError as error:
        advice = (
            f"The finished blocks are kept in {checkpoint.folder}: "
            "run the same scan again to resume"
        )
        raise OSError(error.errno, f"{error.strerror or error}. {advice}") from error
    return data
