"""The smallest required phase over a box of other parameters."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import ArrayLike
from scipy.stats import qmc

from .._core.errors import InputError, ValidityWarning, warn
from .._core.fields import Bounds, as_float, check_bounds, check_choice
from .._core.progress import Wait, each_step
from .._core.statuses import RESULTS
from .._moments.problem import Solver
from .._networks.asymmetry import ETA_OBS
from .._networks.frameworks import Framework
from .._numerics.stepwise import Objective, minimise
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._solve.flags import Flags
from .._solve.setup import Setup
from .._solve.validity import warn_about_point
from .._walls.base import Wall
from .box import Box, Problem, plane, trial
from .edm_limit import Phase, descend_within_limit
from .required import Question, SearchResult, cited_by_search

_ON_BOUND = 1e-5  # of the width of the box


@dataclasses.dataclass(frozen=True, repr=False)
class MinimalPhase(SearchResult):
    """The signed `value` of smallest size, and the parameters `at` which it is reached.

    `on_bound` maps each parameter that ended on a bound to "lower" or "upper". `trials` holds
    the points that were screened for starts, and the value that each requires. `flags` are
    those of the minimum, and with an `edm_limit` so is `electron_edm`. If that limit excludes
    every point, both are those of the point with the smallest EDM.
    """

    value: float
    at: dict[str, float]
    on_bound: dict[str, str]
    result: RESULTS
    largest_eta_B: float
    parameter: str
    trials: dict[str, np.ndarray] = dataclasses.field(repr=False)
    flags: Flags
    electron_edm: float | None = None
    edm_limit: float | None = None
    _cited: Any = dataclasses.field(default=None, compare=False)


class _End(NamedTuple):
    unit: np.ndarray
    found: Any  # a `Trial`, in NumPy
    converged: bool


def _spread_starts(points: np.ndarray, sizes: np.ndarray, count: int) -> list[int]:
    """The best points, except those that lie beside a better one."""
    chosen: list[int] = []
    for index in np.argsort(sizes)[: np.isfinite(sizes).sum()]:
        if all(np.abs(points[index] - points[other]).max() > 0.2 for other in chosen):
            chosen.append(index)
    return chosen[:count]


def _descend_from(problem: Problem, start: np.ndarray) -> _End:
    def once(objective: Objective, unit: np.ndarray) -> tuple[np.ndarray, bool]:
        unit, converged = minimise(objective, functools.partial(plane, problem), unit)
        return np.where(np.abs(unit - 0.5) > 0.5 - _ON_BOUND, np.round(unit), unit), bool(converged)

    if problem.question.edm_limit is None:
        unit, converged = once(Phase(), start)
    else:
        unit, converged = descend_within_limit(
            once, lambda unit: float(trial(problem, unit).edm_over_limit), start
        )
    return _End(unit, jax.device_get(trial(problem, unit)), converged)


def _best(problem: Problem, screened: list[_End], descents: list[_End]) -> MinimalPhase:
    setup, question, names = problem.setup, problem.question, problem.box.names
    rows = jax.tree.map(lambda *column: np.array(column), *(end.found for end in screened))
    sign = float(np.sign(np.asarray(problem.target)))
    trials = {name: rows.at[name] for name in names} | {question.parameter: rows.value}
    shared: dict[str, Any] = {
        "largest_eta_B": float(sign * np.fmax.reduce(sign * rows.largest_eta_B)),
        "parameter": question.parameter,
        "trials": trials,
        "_cited": cited_by_search(setup, question.edm_limit),
    }
    reached = [end for end in (*descents, *screened) if np.isfinite(end.found.value)]
    allowed = [end for end in reached if end.found.edm_over_limit <= 1]
    best = min(
        allowed,
        key=lambda end: abs(end.found.value) ** problem.power * (1 if end.converged else 1 + 1e-6),
        default=None,
    )
    # If the limit excludes every point, the EDM and the flags are those of the nearest miss.
    shown = best or min(
        reached, key=lambda end: np.nan_to_num(end.found.edm_over_limit, nan=np.inf), default=None
    )
    nowhere = dict.fromkeys(names, np.nan)
    point = nowhere if shown is None else shown.found.at | {question.parameter: shown.found.value}
    shared["flags"] = setup.replace(point).flags()
    warn_about_point(shared["flags"], setup.framework)
    if question.edm_limit is not None:
        shared["edm_limit"] = limit = float(question.edm_limit)
        shared["electron_edm"] = limit * float(shown.found.edm_over_limit if shown else np.nan)
        trials["electron_edm"] = limit * rows.edm_over_limit
    if best is None:
        result = RESULTS.excluded_by_edm if reached else RESULTS.target_unreachable
        return MinimalPhase(np.nan, nowhere, {}, result, **shared)
    if not best.converged:
        warn(
            "The best descent was still moving when it stopped, so a slightly smaller value may "
            "exist. This happens at the edge of the region that has solutions.",
            ValidityWarning,
        )
    pairs = zip(names, best.unit, strict=True)
    on_bound = {name: "upper" if u else "lower" for name, u in pairs if u in (0, 1)}
    value, at = float(best.found.value), {name: float(best.found.at[name]) for name in names}
    return MinimalPhase(value, at, on_bound, RESULTS.successful, **shared)


def _minimise(problem: Problem, starts: int) -> MinimalPhase:
    """Screen the box at Sobol points, and descend from the best of them."""
    size = len(problem.box.names)
    count = (4 if problem.setup.cost > 1000 else 16) * max(starts, 2 * size)
    points = 0.002 + 0.996 * qmc.Sobol(size, rng=0).random_base2(int(np.ceil(np.log2(count))))
    screened = [
        _End(point, jax.device_get(trial(problem, point)), False)
        for point in each_step("screening", points, len(points))
    ]
    # A start beyond the limit may still lead into a thin region that is within it.
    sizes = [
        abs(end.found.value) ** problem.power * np.maximum(end.found.edm_over_limit, 1)
        for end in screened
    ]
    chosen = _spread_starts(points, np.array(sizes), starts)
    descents = [
        _descend_from(problem, points[start])
        for start in each_step("descending", chosen, len(chosen))
    ]
    return _best(problem, screened, descents)


def minimal_phase(
    wall: Wall | Potential,
    parameter: str,
    framework: Framework | None = None,
    rates: Rates | None = None,
    *,
    over: Mapping[str, Bounds],
    target: ArrayLike = ETA_OBS,
    bounds: Bounds | None = None,
    edm_limit: str | float | None = None,
    starts: int = 4,
    solver: Solver | None = None,
    progress: bool | None = None,
) -> MinimalPhase:
    """Minimise the size of `required_phase` over the box `over`, a mapping of names to bounds.

    eta_B changes sign within a typical box, so it is first screened at Sobol points, and BFGS
    then runs from up to `starts` good ones that lie apart. A model's `Lambda` is maximised.

    `edm_limit` ("JILA", "ACME" or a number in e cm) keeps a model's `electron_edm` below it. If no
    point that gives the target does, the result is `excluded_by_edm`.
    """
    setup = Setup(wall, framework, rates, solver)
    if not isinstance(over, Mapping) or not over:
        raise InputError(
            '`over` must map at least one parameter to its bounds, as {"v_w": (0.01, 0.6)}.'
        )
    setup.check_distinct([parameter, *over])
    check_choice("starts", starts, range(1, 1001))
    limits = np.array(
        [check_bounds(name, over[name], setup.parameter(name).allowed) for name in over]
    )
    with Wait("searching", progress=progress):
        question = Question(setup, parameter, target, bounds, edm_limit)
        problem = Problem(setup, question, as_float(target), Box(tuple(over), *limits.T))
        return _minimise(problem, starts)
