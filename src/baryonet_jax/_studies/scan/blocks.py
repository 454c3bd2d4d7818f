"""Solving a scan's points in blocks, which are the units of storage, and naming the results."""

import contextlib
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import xarray as xr

from ..._constraints.limits import Limits
from ..._core.progress import Wait
from ..._core.statuses import NAMES
from ..._solve.flags import spell
from ..._solve.setup import Setup, describe
from ..._waves.flags import MESSAGES as WAVE_FLAGS
from .cluster import run_on_cluster
from .execution import Task, aliases, run_locally, transition_names
from .points import Points


def scan_settings(
    setup: Setup, points: Points, gradients: bool, limits: Limits, skips: bool
) -> dict[str, Any]:
    """Everything that a scan's result depends on."""
    described: dict[str, Any] = {"grid": points.grid, "order": list(points.varied)}
    described |= {"varied": points.varied, "extra": points.extra}
    of_model = {"electron_edm": setup.model is not None, "cuts": limits.settings()}
    of_model |= {"skip_excluded": skips}
    stored = {"gradients": gradients} | {key: value for key, value in of_model.items() if value}
    return setup.settings(points.varied) | {"scan": describe(described) | stored}


def solve_blocks(
    task: Task,
    points: Points,
    block: int,
    cluster: str | None,
    restore: Callable[[np.ndarray], Collection[int]] = lambda results: (),
    keep: Callable[[int, np.ndarray], None] = lambda index, part: None,
) -> np.ndarray:
    """A row of results for each point, solved in blocks of `block` points.

    `restore` fills in the blocks that are already known, and returns their indices. `keep` is
    called with the index and the results of each new one.
    """
    results = np.empty((points.size, task.columns))
    parts = [results[start : start + block] for start in range(0, points.size, block)]
    kept = restore(results)
    missing = [index for index in range(len(parts)) if index not in kept]
    blocks = ((index, points.rows(index * block, (index + 1) * block)) for index in missing)
    finished = (
        run_on_cluster(cluster, task, points, blocks, block)
        if cluster
        else run_locally(task, blocks)
    )
    done = points.size - sum(len(parts[index]) for index in missing)
    with Wait("scanning", points.size, done) as bar, contextlib.closing(finished):
        for index, part in finished:
            parts[index][:] = part
            keep(index, part)
            bar.update(len(part))
    return results


def dataset(
    task: Task, points: Points, results: np.ndarray, reserved: Collection[str]
) -> xr.Dataset:
    """The results by name. A column that passes through never takes a `reserved` name."""
    dims = list(points.varied) if points.grid else ["point"]
    outputs = {
        "eta_B": results[:, 0].copy(),
        "status": np.array(NAMES, dtype=object)[results[:, 1].astype(int)],
    }
    names = ["eta_B_error", "eta_B_at_wall"]
    names += [f"d_eta_B_d_{name}" for name in points.varied if task.gradients]
    # A scanned v_w or T_n, or a coupling called alpha, already has the name.
    first = {*transition_names(task.setup.varying(task.names)), "electron_edm"}
    users = {*points.varied, *(points.extra.keys() - first)}
    own = {name: f"transition_{name}" if name in users else name for name in task.of_model}
    names += own.values()
    outputs |= {name: column.copy() for name, column in zip(names, results.T[2:-1], strict=True)}
    if own:
        outputs[own["wave_flags"]] = spell(outputs[own["wave_flags"]], WAVE_FLAGS)
        outputs[own["passes"]] = outputs[own["passes"]] == 1
    for alias, name in aliases(task.setup).items():
        if alias not in (*points.varied, *points.extra):  # a user's own column keeps its name
            outputs[alias] = outputs[own[name]].copy()
    taken = {*points.varied, *dims, *reserved, "flags"}
    for name, values in points.extra.items():
        name = name.replace("/", "_per_")  # NetCDF takes a slash for a group
        while name in outputs or name in taken or not name.strip("."):
            name = f"input_{name}"
        numeric = values.dtype.kind in "fiub"
        outputs[name] = values if numeric else np.array(list(map(str, values)), dtype=object)
    outputs["flags"] = spell(results[:, -1])
    variables = {name: (dims, values.reshape(points.shape)) for name, values in outputs.items()}
    coords = {name: (name if points.grid else "point", row) for name, row in points.varied.items()}
    return xr.Dataset(variables, coords)
