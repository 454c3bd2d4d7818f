"""`minimal_phase`: the smallest required CP phase over a box of other parameters."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import ArrayLike
from scipy.stats import qmc

from ..._constraints.cuts import Constraints, apply
from ..._core.errors import InputError, ValidityWarning, warn
from ..._core.fields import Bounds, as_float, check_bounds, check_choice
from ..._core.progress import Wait, each_step
from ..._core.statuses import RESULTS
from ..._models.base import Potential
from ..._numerics.stepwise import Objective, minimise
from ..._plasma.rates.rates import Rates
from ..._solve.flags import Flags
from ..._solve.setup import COSTLY, Setup
from ..._solve.validity import warn_about_point
from ..._transport.moments.problem import Solver
from ..._transport.networks.asymmetry import ETA_OBS
from ..._transport.networks.frameworks import Framework
from ..._walls.base import Wall
from .box import Box, Descent, Problem, trial
from .limits import Phase, descend_within_limit
from .required import Question, SearchResult, cited_by_search

# Distances in the unit cube.
_ON_BOUND = 1e-5  # a descent that ends this near a bound is put on it
_INSET = 0.002  # of the screened points from the bounds, on which a descent would have no slope
_APART = 0.2  # two starts differ by more than this, so that they do not just share a valley

_SCREENED, _SCREENED_IF_COSTLY = 16, 4  # points for each start, or twice that for each parameter
_TIE = 1e-6  # a point that has not converged must be better by this share, to beat one that has


@dataclasses.dataclass(frozen=True, repr=False)
class MinimalPhase(SearchResult):
    """What `minimal_phase` returns. `plot` draws it.

    Every parameter is in its own unit. If the cuts, or the limit on the electron's electric dipole
    moment (EDM), exclude every point, then `flags`, `electron_edm` and `constraints` are those of
    the nearest miss.

    Attributes
    ----------
    parameter : str
        The name of the parameter that was solved for.
    value : float
        Its signed value of smallest size, or of largest size for a model's `Lambda`. It is NaN
        unless `result` is `RESULTS.successful`.
    at : dict of str to float
        The values of the parameters in `over` at which that is reached.
    on_bound : dict of str to str
        "lower" or "upper" for each of those that ended on a bound. The answer then depends on
        that bound.
    result : RESULTS
        `successful`, `target_unreachable`, `excluded_by_edm` or `excluded_by_cuts`.
    flags : Flags
        The validity flags at the minimum.
    eta_B_error : float
        The numerical error of eta_B there.
    largest_eta_B : float
        The furthest that any screened point got in the target's direction.
    trials : dict of str to array
        The screened points: the values of each parameter in `over`, the value of `parameter`
        that each point requires, and with a limit its "electron_edm".
    edm_limit : float or None, in e cm
        The limit on the EDM, if one was given.
    electron_edm : float or None, in e cm
        With a limit, the EDM at the minimum.
    constraints : Constraints or None
        With `cuts`, the table of `constraints` there.
    """

    value: float
    at: dict[str, float]
    on_bound: dict[str, str]
    result: RESULTS
    largest_eta_B: float
    parameter: str
    trials: dict[str, np.ndarray] = dataclasses.field(repr=False)
    flags: Flags
    eta_B_error: float
    electron_edm: float | None = None
    edm_limit: float | None = None
    constraints: Constraints | None = None
    _cited: Any = dataclasses.field(default=None, compare=False)
    _own_units: dict[str, str] | None = dataclasses.field(default=None, compare=False, repr=False)


class _End(NamedTuple):
    """A screened point of the unit cube, or the point at which a descent ended."""

    unit: np.ndarray
    trial: Any  # a `Trial`, with NumPy arrays
    converged: bool


def _spread_starts(points: np.ndarray, sizes: np.ndarray, count: int) -> list[int]:
    """The best points, except those that lie beside a better one."""
    chosen: list[int] = []
    for index in np.argsort(sizes)[: np.isfinite(sizes).sum()]:
        if all(np.abs(points[index] - points[other]).max() > _APART for other in chosen):
            chosen.append(index)
    return chosen[:count]


def _descend_from(problem: Problem, start: _End) -> _End:
    descent = Descent(problem, float(start.trial.value))

    def once(objective: Objective, unit: np.ndarray) -> tuple[np.ndarray, bool]:
        unit, converged = minimise(objective, descent.plane, unit)
        return np.where(np.abs(unit - 0.5) > 0.5 - _ON_BOUND, np.round(unit), unit), bool(converged)

    if not problem.question.is_limited:
        unit, converged = once(Phase(), start.unit)
    else:
        unit, converged = descend_within_limit(once, descent.over_limit, start.unit)
    return _End(unit, jax.device_get(trial(problem, unit)), converged)


def _best(problem: Problem, screened: list[_End], descents: list[_End]) -> MinimalPhase:
    """The result, from the smallest CP phase among the points that respect any limits."""
    setup, question, names = problem.setup, problem.question, problem.box.names
    rows = jax.tree.map(lambda *column: np.array(column), *(end.trial for end in screened))
    sign = float(np.sign(np.asarray(problem.target)))
    trials = {name: rows.at[name] for name in names} | {question.parameter: rows.value}
    shared: dict[str, Any] = {
        "largest_eta_B": float(sign * np.fmax.reduce(sign * rows.largest_eta_B)),
        "parameter": question.parameter,
        "trials": trials,
        "_own_units": setup.own_units(),
    }
    reached = [end for end in (*descents, *screened) if np.isfinite(end.trial.value)]
    allowed = [end for end in reached if end.trial.over_limit <= 1]
    best = min(
        allowed,
        key=lambda end: abs(end.trial.value) ** problem.power * (1 if end.converged else 1 + _TIE),
        default=None,
    )
    # If the limit excludes every point, the EDM and the flags are those of the nearest miss.
    shown = best or min(
        reached, key=lambda end: np.nan_to_num(end.trial.over_limit, nan=np.inf), default=None
    )
    nowhere = dict.fromkeys(names, np.nan)
    point = nowhere if shown is None else shown.trial.at | {question.parameter: shown.trial.value}
    there = setup.estimate_at(point)
    shared |= {"flags": there.flags, "eta_B_error": float(there.eta_B_error)}
    warn_about_point(shared["flags"], setup.framework)
    if question.edm_limit is not None:
        shared["edm_limit"] = limit = float(question.edm_limit)
        shared["electron_edm"] = limit * float(shown.trial.over_limit if shown else np.nan)
        trials["electron_edm"] = limit * rows.over_limit
    if question.cuts is not None:
        shared["constraints"] = apply(question.cuts, setup.replace(point).wall)
    shared["_cited"] = cited_by_search(setup, question.edm_limit, shared.get("constraints"))
    if best is None:
        excluded = RESULTS.excluded_by_edm if question.cuts is None else RESULTS.excluded_by_cuts
        result = excluded if reached else RESULTS.target_unreachable
        return MinimalPhase(np.nan, nowhere, {}, result, **shared)
    if not best.converged:
        warn(
            "The best descent was still moving when it stopped, so a slightly smaller value may "
            "exist. This happens at the edge of the region that has solutions.",
            ValidityWarning,
        )
    pairs = zip(names, best.unit, strict=True)
    on_bound = {name: "upper" if u else "lower" for name, u in pairs if u in (0, 1)}
    value, at = float(best.trial.value), {name: float(best.trial.at[name]) for name in names}
    return MinimalPhase(value, at, on_bound, RESULTS.successful, **shared)


def _minimise(problem: Problem, starts: int) -> MinimalPhase:
    """Screen the box at Sobol points, and descend from the best of them."""
    size = len(problem.box.names)
    count = (_SCREENED_IF_COSTLY if problem.setup.cost > COSTLY else _SCREENED) * max(
        starts, 2 * size
    )
    sample = qmc.Sobol(size, rng=0).random_base2(int(np.ceil(np.log2(count))))
    points = _INSET + (1 - 2 * _INSET) * sample
    screened = [
        _End(point, jax.device_get(trial(problem, point)), False)
        for point in each_step("screening", points, len(points))
    ]
    # A start beyond the limit may still lead into a thin region that is within it.
    sizes = [
        abs(end.trial.value) ** problem.power * np.maximum(end.trial.over_limit, 1)
        for end in screened
    ]
    chosen = _spread_starts(points, np.array(sizes), starts)
    descents = [
        _descend_from(problem, screened[start])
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
    cuts: bool | Mapping[str, Any] | None = None,
    starts: int = 4,
    solver: Solver | None = None,
    progress: bool | None = None,
) -> MinimalPhase:
    """The smallest CP phase that can give the observed asymmetry, as other parameters vary.

    It minimises the size of `required_phase` over a box of other parameters. A model's `Lambda`
    suppresses the CP phase, so its size is maximised instead.

    eta_B changes sign within a typical box, so one descent could end in the wrong valley. The box
    is therefore screened first at Sobol points, which are a quasi-random sample that fills it
    evenly. The BFGS method then descends from several good points that lie apart. It does not work
    under jit or grad.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`. Or a model (a scalar potential) such as `Singlet`, whose
        wall is then found first.
    parameter : str
        The name of the parameter to solve for, such as "s_over_Lambda" or "delta_theta". It may
        be any number of the wall, the model or the rates. If two share a name, write it in full,
        as "model.v_w" (for a wall too) or "rates.yukawa".
    framework : Framework, default Scattering()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    over : mapping of str to (float, float)
        The box: the lowest and the highest value of each parameter that may vary, in its own unit.
    target : float, default ETA_OBS
        The signed eta_B to reach. It must not be zero.
    bounds : (float, float), in the parameter's unit, optional
        The range of `parameter` to search at each point. The default is that of `required_phase`.
    edm_limit : {"JILA", "ACME"} or float, in e cm, optional
        For a model, an upper limit on its `electron_edm`: one of `EDM_LIMITS`, or a number. The
        minimum is sought among the points that respect it.
    cuts : bool or mapping of str to limit, optional
        In place of `edm_limit`: True applies every cut of `constraints`, and a mapping applies them
        with its changes.
    starts : int, from 1 to 1000, default 4
        The most descents to make. The number of screened points grows with it.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. `Scattering` and `Boltzmann` take none.
    progress : bool, optional
        By default a terminal or a notebook shows a moving line once the call has taken 2 s, and a
        log gets a line each minute. True draws the line at once, on any stream. False shows
        nothing, which is also the default if BARYONET_JAX_PROGRESS is "off" in the environment.

    Returns
    -------
    MinimalPhase
        The smallest `value`, the point `at` which it is reached, the status and the flags.

    Raises
    ------
    InputError
        For an unknown parameter, bounds outside its range, or an `edm_limit` for a wall.

    Warns
    -----
    ValidityWarning
        For each of the `Flags` that is raised at the minimum, and if the best descent stopped
        before it had converged.

    Examples
    --------
    A thinner wall needs less CP violation, so this minimum lies on a bound:

    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> minimum = bj.minimal_phase(wall, "s_over_Lambda", bj.CK(), over={"L_w": (5, 10)}, starts=1)
    >>> print(f"{minimum.value:.4f}", minimum.at, minimum.on_bound)
    -0.1727 {'L_w': 5.0} {'L_w': 'lower'}
    """
    setup = Setup(wall, framework, rates, solver)
    if not isinstance(over, Mapping) or not over:
        raise InputError(
            '`over` must map at least one parameter to its bounds, as {"v_w": (0.01, 0.6)}.'
        )
    setup.check_distinct([parameter, *over])
    check_choice("starts", starts, range(1, 1001))
    limits = [check_bounds(name, over[name], setup.parameter(name).allowed) for name in over]
    with Wait("searching", progress=progress):
        question = Question(setup, parameter, target, bounds, edm_limit, cuts)
        problem = Problem(
            setup, question, as_float(target), Box(tuple(over), *np.transpose(limits))
        )
        return _minimise(problem, starts)
