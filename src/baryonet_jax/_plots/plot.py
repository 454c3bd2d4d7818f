"""The figure for any result."""

import json
import os
from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from .._constraints.edm_limits import limit_in_e_cm
from .._core.errors import InputError
from .._core.progress import Wait
from .._core.statuses import RESULTS, throw_if_failed
from .._models.base import Potential
from .._solve.solution import Solution
from .._studies.search.minimal import MinimalPhase
from .._studies.search.required import RequiredPhase
from .._studies.uncertainty.budget import Uncertainty
from .._transition.result import Transition
from .._transition.transition import transition
from .._waves.waves import Waves
from . import solution as solutions
from . import studies
from .budget import budget
from .posterior import posterior
from .scans import scan
from .style import check_path, figure, finish
from .transition import draw_transition, panel_count
from .waves import spectrum, spread


def _transition_alone(model: Potential, its_transition: Transition) -> Figure:
    drawn = figure(12, 1.75 * panel_count(model))
    draw_transition(drawn, model, its_transition, columns=2)
    return drawn


def _solution(solution: Solution) -> Figure:
    """The profiles. A model's transition is drawn beside them, or alone if there is no eta_B."""
    height = 10 if solution.n_B is None else 12
    if solution.model is None or solution.transition is None:
        throw_if_failed(solution.eta_B, solution.result)
        drawn = figure(8, height)
        solutions.profiles(drawn, solution)
        return drawn
    if solution.result != RESULTS.successful:
        return _transition_alone(solution.model, solution.transition)
    drawn = figure(14, max(height, 2.2 * panel_count(solution.model)))
    halves = drawn.add_gridspec(1, 2, width_ratios=(6, 8))
    draw_transition(drawn.add_subfigure(halves[0]), solution.model, solution.transition, columns=1)
    solutions.profiles(drawn.add_subfigure(halves[1]), solution)
    return drawn


def _limit_of(data: xr.Dataset) -> str | float:
    """That on the EDM among a scan's own cuts."""
    settings = json.loads(data.attrs.get("settings", "{}"))
    own = settings.get("scan", {}).get("cuts", {}).get("edm") or "JILA"
    return own if isinstance(own, str) else own[1] or "JILA"


def _figure_of(result: Any, edm_limit: str | float | None) -> Figure:
    has_edm = isinstance(result, xr.Dataset) and "electron_edm" in result.data_vars
    if edm_limit is not None and not has_edm:
        raise InputError("`edm_limit` applies only to the figure of a model's scan. Leave it out.")
    edm_limit = _limit_of(result) if has_edm and edm_limit is None else edm_limit
    limit = float(limit_in_e_cm(edm_limit)) if has_edm else None
    if isinstance(result, Waves):
        return spectrum(result)
    if isinstance(result, Solution):
        return _solution(result)
    if isinstance(result, Potential):
        return _transition_alone(result, transition(result))
    if isinstance(result, RequiredPhase):
        return studies.required(result)
    if isinstance(result, MinimalPhase):
        return studies.minimal(result)
    if isinstance(result, Uncertainty):
        return budget(result)
    if isinstance(result, xr.Dataset) and "status" in result:
        return studies.comparison(result) if "framework" in result.dims else scan(result, limit)
    if hasattr(result, "posterior"):
        return posterior(result)
    if isinstance(result, Mapping) and any(str(k).startswith(("model.", "rates.")) for k in result):
        return studies.sensitivities(result)
    raise InputError(
        f"There is no figure for a {type(result).__name__}. See help(plot) for what it takes."
    )


def plot(
    result: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    edm_limit: str | float | None = None,
    waves: bool = False,
) -> Figure:
    """Draw the figure that suits a result.

    - From `solve`: the wall, the sources, the chemical potentials and the growth of eta_B along z,
      beside the transition if a model was solved. That follows the phases and the wall again, so
      it takes longer than the solve, and compiles the first time.
    - A model, such as `Singlet`: its broken and symmetric phases against the temperature, the
      bounce's action and profile, and the wall. With friction, also the pressure against the
      wall's speed, with friction and without, and the temperature across the wall.
    - From `gravitational_waves`: the spectrum, over the detector's noise and the power laws that it
      would just detect.
    - From `compare`, `sensitivities` or `uncertainty`: a bar for each framework, parameter or
      source of error.
    - From `required_phase` with `full_output=True`: eta_B against the parameter, which takes more
      solves.
    - From `minimal_phase`: the value that each screened point requires, and the minimum.
    - From `scan`, or a scan from `read_results`: a map of eta_B/eta_obs if two parameters cover a
      plane, and otherwise a panel for each parameter. Flagged points are hatched or crossed.
    - From `infer`: a corner plot, with the regions that hold 68% and 95% of the draws of each pair
      of quantities. Where smoothing would widen a thin band, the draws are shown as points.

    The scan of a model also shows the electron's electric dipole moment (EDM) and its limit. A map
    gains a panel of the allowed region, where eta_B is at least the observed value and no cut
    fails. A larger eta_B counts as allowed, since a smaller CP phase would bring it down. Without a
    map, the allowed points are ringed. If other cuts remove points, one more panel shows which.

    Parameters
    ----------
    result : object
        One of the results above, or a model.
    path : str or path, optional
        A .png, .pdf or .svg file to save the figure to. An existing one is replaced.
    edm_limit : {"JILA", "ACME"} or float, in e cm, optional
        For the scan of a model, the upper limit on the EDM: one of `EDM_LIMITS`, or a number. The
        default is that of the scan's cuts, or else "JILA".
    waves : bool, default False
        For the scan or the posterior of a model, whether to draw its gravitational waves instead:
        every peak and a sample of the spectra, coloured by eta_B.

    Returns
    -------
    matplotlib.figure.Figure
        It is built without pyplot, so it needs no screen. Change it through its `axes`, and save
        it again with its `savefig`.

    Raises
    ------
    InputError
        If there is no figure for `result`, `path` cannot be written, or `edm_limit` is given for
        anything but the scan of a model.
    SolveError
        For a wall's `Solution` that failed.

    Examples
    --------
    >>> solution = bj.solve(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2), bj.CK())
    >>> figure = bj.plot(solution, "profiles.pdf")
    >>> figure.axes[1].get_ylabel()
    'sources'
    """
    check_path(path)
    with Wait("drawing"):
        if waves and not isinstance(result, Waves):
            if edm_limit is not None:
                raise InputError("The figure of the waves has no `edm_limit`. Leave it out.")
            return finish(spread(result), path)
        return finish(_figure_of(result, edm_limit), path)


def plot_distribution(
    solution: Solution,
    path: str | os.PathLike[str] | None = None,
    *,
    species: str | None = None,
    p_perp: float = 1.0,
) -> Figure:
    """Draw a species' deviation from kinetic equilibrium, over position and momentum.

    It is a colour map of `Solution.delta_f` over z and p_z, within six widths of the wall. For a
    species with a CP phase, dashed lines enclose the particles that the wall reflects.

    Parameters
    ----------
    solution : Solution
        What `solve` returned with `Scattering` or `Boltzmann`.
    path : str or path, optional
        A .png, .pdf or .svg file to save the figure to. An existing one is replaced.
    species : str, optional
        One of the keys of the solution's `mu`. The default is the first that has a source, which
        is "t_L" if the top has a CP phase.
    p_perp : float, in units of T, default 1
        The size of the momentum parallel to the wall.

    Returns
    -------
    matplotlib.figure.Figure
        It is built without pyplot, so it needs no screen. Change it through its `axes`, and save
        it again with its `savefig`.

    Raises
    ------
    InputError
        If the framework keeps only moments or has no such species, or `path` cannot be written.
    SolveError
        If the solve failed.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> solution = bj.solve(wall, bj.Boltzmann(resolution=0.5))
    >>> figure = bj.plot_distribution(solution, "delta_f.png")
    >>> figure.axes[0].get_ylabel()
    '$p_z/T$'
    """
    check_path(path)
    throw_if_failed(solution.eta_B, solution.result)
    with Wait("drawing"):
        return finish(solutions.distribution(solution, species, p_perp), path)
