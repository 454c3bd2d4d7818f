"""`scan`: eta_B at many points, with the result and its finished blocks kept on disk if asked."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ..._constraints.limits import Limits
from ..._core.errors import InputError
from ..._core.fields import check_choice
from ..._core.progress import Wait
from ..._io.storage import datasets
from ..._io.storage.checkpoint import Checkpoint
from ..._models.base import Potential, require_model
from ..._plasma.rates.rates import Rates
from ..._solve.setup import Setup
from ..._solve.validity import warn_about_many
from ..._transport.moments.problem import Solver
from ..._transport.networks.frameworks import Framework
from ..._walls.base import Wall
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
    cuts: Mapping[str, Any] | None = None,
    skip_excluded: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    cluster: str | None = None,
    chunk: int | None = None,
    solver: Solver | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The asymmetry, its status and its validity flags at many points.

    Give the points in one of three ways: `over` for a grid, `over` and `sobol` for a sample, or
    `points` for a table. They are solved in batches on every core, as by `evaluate`. A bad point
    gets NaN and a status, and never stops the scan. There may be up to 50 million points.

    Any number of the wall, the model or the rates can be scanned, in its own unit, by its name. If
    two share a name, write it in full, as "model.v_w" (for a wall too) or "rates.yukawa".

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`, or a model (a scalar potential) such as `Singlet`. A
        parameter that is not scanned keeps its value here.
    framework : Framework, default Scattering()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    over : mapping of str to sequence of float, optional
        Each parameter's values along its axis of the grid. With `sobol`, its (low, high).
    sobol : int, optional
        The number of points of a Sobol sample, which is quasi-random and fills the box evenly.
    seed : int, default 0
        Chooses the Sobol sample.
    points : mapping, DataFrame, xarray Dataset or structured array, optional
        A table with a row for each point, such as `read_points` returns. Columns with a
        parameter's exact name are scanned, and the others pass through to the result. A unit in a
        name, as in "Lambda [TeV]", is converted.
    gradients : bool, default False
        Whether to find the derivative of eta_B by each scanned parameter too.
    cuts : mapping of str to limit, optional
        For a model, changes to the limits whose verdicts are stored, as in `constraints`.
    skip_excluded : bool, default False
        For a model, whether to leave a point that fails a cut unsolved, with the status
        `excluded_by_cuts`. The cuts take far less time than a transition.
    out : str or path, optional
        A .nc (NetCDF) or .csv file for the result, which `read_results` opens. Until it is whole,
        finished blocks of points are kept in the folder `<out>.partial`, and the same call resumes
        an interrupted scan.
    overwrite : bool, default False
        Whether to replace an existing result, and unfinished blocks of other settings or code.
    cluster : str, optional
        The address of a Dask scheduler, such as "tcp://host:8786", whose workers then solve the
        points. It needs the package's `dask` extra.
    chunk : int, optional
        The number of points that a device gets in one call. The default is about 0.15 s of work
        on a CPU.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. `Scattering` and `Boltzmann` take none.
    progress : bool, optional
        By default a terminal or a notebook shows a moving line once the call has taken 2 s, and a
        log gets a line each minute. True draws the line at once, on any stream. False shows
        nothing, which is also the default if BARYONET_JAX_PROGRESS is "off" in the environment.

    Returns
    -------
    xarray.Dataset
        A grid has a dimension for each parameter, and a sample or a table has the one dimension
        `point`. The scanned values are its coordinates, and `plot` draws it. Its variables are:

        - `eta_B`: the signed ratio of baryon to entropy density, or NaN.
        - `eta_B_error`: its numerical error.
        - `eta_B_at_wall`: eta_B just behind the wall, before a model's dilution and washout.
        - `status`: the name of one of `RESULTS`.
        - `flags`: the names of the `Flags` that are raised, with spaces between them, or "".
        - `d_eta_B_d_<name>`: with `gradients`, each derivative, per unit of that parameter.
        - The columns of `points` that passed through.

        A model adds these numbers of its `Transition`, as far as that could be followed. One whose
        name is also scanned becomes `transition_<name>`.

        - `T_c`, `T_n`, `T_plus`: the critical and the nucleation temperature, and that just ahead
          of the wall, in GeV.
        - `T_p`, `T_f`: those of percolation and of completion, unless the transition is timed by
          its action.
        - `T_minus`, `T_reheat`: the temperature just behind the wall, and after the transition.
        - `h_over_T`, `dilution`, `washout`: the Higgs field over T at `T_reheat`, the factor by
          which the heat dilutes the baryons, and the exponent W of their later washout.
        - `alpha`, `beta_over_H`: the transition's strength, and its rate over the Hubble rate.
        - `v_w`, `v_plus`, `v_J`: the wall's true speed, the plasma's speed just ahead of the wall
          in the wall's frame, and the Jouguet speed, in units of c.
        - `width_0`, `width_1`, ...: the width of each scalar field's profile, in 1/GeV.
        - `offset_1`, ...: the displacement of each profile from the Higgs's, in its own widths.
        - `ahead_0`, `behind_0`, ...: each scalar field on the two sides of the wall, in GeV.
        - `width_h`, `behind_h`, `offset_s` and so on: the same again by name, if the model has
          `scalar_names`.
        - `electron_edm`: the electron's electric dipole moment in e cm, or NaN if there is none.
        - `cut_bounded`, `cut_edm`, ...: 1 for each cut of `constraints` that is passed, 0 if it
          fails, and NaN if it could not be made. `passes` is the verdict of them all.
        - `K`, `R_H`, `f_1`, `f_2`, `f_peak`, `h2_Omega_peak`, `snr`, `wave_flags`: those of
          `gravitational_waves` at its defaults. A wall that runs away has them too.

    Raises
    ------
    InputError
        For an unknown parameter or a malformed table, or if `out` holds other work and `overwrite`
        is False.
    OSError
        If the disk fills or the cluster fails. With `out`, the scan can be resumed.

    Warns
    -----
    ValidityWarning
        For each flag that is raised, with a count. Also if every point fails, with the parameter
        that is at fault.
    InputNotice
        If a column is converted, or passes through although it resembles a parameter.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> data = bj.scan(wall, bj.CK(), over={"xi": [0.5, 1.0], "L_w": [5.0, 8.0]})
    >>> print(f"{float(data['eta_B'].sel(xi=1.0, L_w=5.0)):.3e}")
    -1.007e-10
    >>> data["status"].sel(L_w=5.0).values.tolist()
    ['washed_out', 'successful']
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
    check_choice("skip_excluded", skip_excluded, (False, True))
    if cuts is not None or skip_excluded:
        require_model(wall, "A scan with `cuts` or `skip_excluded`")
    limits = Limits.of(cuts)
    settings = scan_settings(setup, made, gradients, limits, skip_excluded)
    names, chunk = tuple(made.varied), chunk or default_chunk(setup, gradients, made.size)
    sizes = {"chunk": chunk, "block": default_block(setup, chunk, made.size, skip_excluded)}
    one_by_one = setup.varying(names).gains_nothing_from_batches(made.size)

    def compute(sizes: dict[str, int], checkpoint: Checkpoint | None) -> xr.Dataset:
        task = Task(setup, names, gradients, sizes["chunk"], one_by_one, limits, skip_excluded)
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
            program = functools.partial(scan_fingerprint, setup, names, gradients)
            checkpoint = Checkpoint(Path(out), settings, setup.defaults(), program, overwrite)
            with checkpoint.held(datasets.SUFFIXES, sizes) as stored_sizes:
                data = compute(stored_sizes, checkpoint)
                checkpoint.finish(functools.partial(datasets.write, data))
    warn_about_many(datasets.flags_of(data), "points")
    task = Task(setup, names, gradients, chunk, one_by_one, limits)
    warn_if_all_failed(task, made, data["status"].values)
    return data
