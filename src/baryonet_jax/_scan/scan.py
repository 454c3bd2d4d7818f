"""The public `scan`: a scan, with its result and its finished blocks kept on disk if asked."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from .._core.errors import InputError
from .._core.fields import check_choice
from .._core.progress import Wait
from .._moments.problem import Solver
from .._networks.frameworks import Framework
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._solve.setup import Setup
from .._solve.validity import warn_about_many
from .._storage import datasets
from .._storage.checkpoint import Checkpoint
from .._walls.base import Wall
from .blocks import dataset, scan_settings, solve_blocks
from .diagnosis import warn_if_all_failed
from .execution import Task, default_block, default_chunk
from .points import make_points
from .resume import restore, scan_fingerprint


def scan(
    wall: Wall | Potential,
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
    """eta_B, a status and validity flags at every point. A bad point never stops the scan.

    `over` maps names to the axes of a grid or, with `sobol` points, to (low, high). Or `points`
    is a table: a mapping or DataFrame whose other columns pass through. `gradients` adds
    `d_eta_B_d_<name>`. With `out` (.nc or .csv) finished blocks are kept on disk, and the same
    call resumes an interrupted scan. `cluster` is the address of a Dask scheduler. A model adds
    T_c, T_n, alpha, beta_over_H, v_w, the widths, electron_edm and more.
    """
    setup = Setup(wall, framework, rates, solver)
    made = make_points(setup, over, points, sobol, seed)
    check_choice("gradients", gradients, (False, True))
    if not isinstance(cluster, str | None):
        raise InputError(
            f'`cluster` must be an address such as "tcp://host:8786", not {cluster!r}.'
        )
    if chunk is not None:
        check_choice("chunk", chunk, range(1, 2**20))
    settings = scan_settings(setup, made, gradients)
    chunk = chunk or default_chunk(setup, gradients)
    sizes = {"chunk": chunk, "block": default_block(setup, chunk, made.size)}

    def compute(sizes: dict[str, int], checkpoint: Checkpoint | None) -> xr.Dataset:
        task = Task(setup, tuple(made.varied), gradients, sizes["chunk"])
        solve = functools.partial(solve_blocks, task, made, sizes["block"], cluster)
        if checkpoint:
            stored = functools.partial(restore, checkpoint, task, made, sizes["block"], solve)
            solve = functools.partial(solve, restore=stored, keep=checkpoint.save)
        data = dataset(task, made, solve(), datasets.METADATA)
        return data.assign_attrs(datasets.attributes(settings))

    with Wait("scan", progress=progress):
        if out is None:
            data = compute(sizes, None)
        else:
            program = functools.partial(scan_fingerprint, setup, tuple(made.varied), gradients)
            checkpoint = Checkpoint(Path(out), settings, setup.defaults(), program, overwrite)
            with checkpoint.held(datasets.SUFFIXES, sizes) as stored_sizes:
                data = compute(stored_sizes, checkpoint)
                checkpoint.finish(functools.partial(datasets.write, data))
    warn_about_many(datasets.flags_of(data), "points")
    warn_if_all_failed(
        Task(setup, tuple(made.varied), gradients, chunk), made, data["status"].values
    )
    return data
