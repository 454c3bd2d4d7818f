"""The figure for any result."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from .._core.errors import InputError
from .._core.progress import Wait
from .._core.statuses import RESULTS, throw_if_failed
from .._edm.limits import limit_in_e_cm
from .._potentials.base import Potential
from .._potentials.transition import transition
from .._search.minimal import MinimalPhase
from .._search.required import RequiredPhase
from .._solve.solution import Solution
from .._uncertainty.budget import Uncertainty
from . import solution as solutions
from . import studies
from .budget import budget
from .posterior import posterior
from .scans import scan
from .style import figure, finish
from .transition import draw_transition


def _solution(solution: Solution) -> Figure:
    """For a model the transition is drawn too, and alone if there is no eta_B."""
    model, found = solution.model, solution.transition
    height = 10 if solution.n_B is None else 12
    if model is None or found is None:
        throw_if_failed(solution.eta_B, solution.result)
        drawn = figure(8, height)
        solutions.profiles(drawn, solution)
    elif solution.result == RESULTS.successful:
        drawn = figure(14, height)
        halves = drawn.add_gridspec(1, 2, width_ratios=(6, 8))
        draw_transition(drawn.add_subfigure(halves[0]), model, found, columns=1)
        solutions.profiles(drawn.add_subfigure(halves[1]), solution)
    else:
        drawn = figure(12, 7)
        draw_transition(drawn, model, found, columns=2)
    return drawn


def _figure_of(result: Any, edm_limit: str | float | None) -> Figure:
    has_edm = isinstance(result, xr.Dataset) and "electron_edm" in result.data_vars
    if edm_limit is not None and not has_edm:
        raise InputError("`edm_limit` applies only to the figure of a model's scan. Leave it out.")
    limit = float(limit_in_e_cm("JILA" if edm_limit is None else edm_limit)) if has_edm else None
    if isinstance(result, Solution):
        drawn = _solution(result)
    elif isinstance(result, Potential):
        drawn = figure(12, 7)
        draw_transition(drawn, result, transition(result), columns=2)
    elif isinstance(result, RequiredPhase):
        drawn = studies.required(result)
    elif isinstance(result, MinimalPhase):
        drawn = studies.minimal(result)
    elif isinstance(result, Uncertainty):
        drawn = budget(result)
    elif isinstance(result, xr.Dataset) and "status" in result:
        drawn = studies.comparison(result) if "framework" in result.dims else scan(result, limit)
    elif hasattr(result, "posterior"):
        drawn = posterior(result)
    elif isinstance(result, Mapping) and any(
        str(k).startswith(("model.", "rates.")) for k in result
    ):
        drawn = studies.sensitivities(result)
    else:
        raise InputError(
            f"There is no figure for a {type(result).__name__}. See help(plot) for what it takes."
        )
    return drawn


def plot(
    result: Any, path: str | os.PathLike[str] | None = None, *, edm_limit: str | float | None = None
) -> Figure:
    """DOC"""
    with Wait("drawing"):
        return finish(_figure_of(result, edm_limit), path)


def plot_distribution(
    solution: Solution,
    path: str | os.PathLike[str] | None = None,
    *,
    species: str | None = None,
    p_perp: float = 1.0,
) -> Figure:
    """Draw delta f(z, p_z) of a Boltzmann solution, at one transverse momentum.

    The default species is the first that has a source: t_L, if the top has a phase.
    """
    throw_if_failed(solution.eta_B, solution.result)
    with Wait("drawing"):
        return finish(solutions.distribution(solution, species, p_perp), path)
