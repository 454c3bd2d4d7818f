"""The whole chain, from a potential to its wall."""

import dataclasses
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np

from .._core.errors import ValidityWarning, warn
from .._core.fields import Scalar, is_concrete
from .._core.progress import SOLVING, Wait
from .._core.statuses import RESULTS, first_failure
from .._jax.compile import compiled
from .._jax.memory import remembered
from .._jax.stages import for_both, is_plain, stage
from .._models.base import Potential, has_friction, require_model, timing
from .._models.declared import check_model
from .._models.plain import for_history, forms_of
from .._models.surface import Surface
from .._numerics.implicit import at_fixed_point, held, held_unless, search, with_rule
from .._numerics.inverse import one_point_at_a_time
from .bounce import percolation
from .bounce.nucleation import beta_over_H
from .bounce.relax import Bounce, relax, wall_width
from .cooling import Cooled, Nucleation, Values, cool, if_passed, nucleate, plasma_ahead
from .friction.validity import DOUBTS
from .moving import Moving
from .phases.critical import critical_temperature
from .phases.minima import Pair
from .result import Transition
from .settling import Settled, settle, waits_for_speed
from .steps import list_steps
from .verdict import Checks, doubts, our_universe, passed
from .wall.profile import find_profile
from .washout.survival import aftermath


class Searched(NamedTuple):
    """What the searches of one pass have found. It has no derivatives."""

    cooled: Cooled
    settled: Settled

    @property
    def bare(self) -> "Searched":
        """Without what only derivatives need."""
        return Searched(self.cooled, self.settled._replace(searches={}))


class _Expansion(NamedTuple):
    """The two phases at one temperature, and the flow around a wall between them."""

    values: Values
    checks: Checks
    moving: Moving


def _expand(growth: Scalar, args: tuple[Searched, Nucleation]) -> tuple[Scalar, _Expansion]:
    """The wall's speed and flow, for bubbles that have grown at the speed `growth`."""
    (cooled, settled), nucleation = args
    plasma, _, values, checks = plasma_ahead(cooled, nucleation, growth)
    moving = settled.moving_in(held_unless(passed(checks), cooled.surface), plasma)
    flow, T, beside, result = moving.flow, moving.T, moving.sides.vacua, settled.moving.result
    values |= if_passed(checks, v_J=moving.v_J)
    checks = [*checks, (result == RESULTS.successful, result)]
    values |= if_passed(checks, v_w=flow.v_w, v_plus=flow.v_plus, v_minus=flow.v_minus)
    values |= if_passed(checks, T_minus=T[0], T_plus=T[1], behind=beside[0], ahead=beside[1])
    enthalpy = moving.sides.flux * (1 - flow.v_plus**2) / flow.v_plus
    values |= if_passed(checks, g_star=enthalpy * 45 / (2 * np.pi**2 * T[1] ** 4))
    return jnp.where(passed(checks), flow.v_w, 1.0), _Expansion(values, checks, moving)


@search
def _bounce_at(surface: Surface, near: Bounce, T: Scalar, vacua: Pair) -> Bounce:
    return one_point_at_a_time(relax)(surface, near._replace(T=T, vacua=vacua))


def _timed(found: Searched) -> tuple[_Expansion, Bounce]:
    """The temperatures and the flow, and the bounce at T_star. Runaway walls count as light."""
    cooled, model = found.cooled, found.cooled.surface.model
    T_n, course, checks = nucleation = nucleate(cooled)
    if waits_for_speed(model):
        v_w, expansion = at_fixed_point(_expand, found.settled.growth, (found, nucleation))
    else:
        v_w, expansion = _expand(model.v_w, (found, nucleation))  # type: ignore[arg-type]
    if course is None:
        times = {"T_n": T_n} | dict.fromkeys(("T_p", "T_f"), jnp.full((), jnp.nan, dtype=float))
        values: Values = times | expansion.values | {"_separation": None}
        return expansion._replace(values=values), cooled.history.step.bounce

    v_w = v_w if model.v_w is None else model.v_w
    result, flow = percolation.outcome(cooled.table, course, v_w), first_failure(expansion.checks)
    has_speed = (model.v_w is not None) | (flow == RESULTS.successful) | (flow == RESULTS.runaway)
    completes = [*checks, (~has_speed | (result == RESULTS.successful), result)]
    T_star = expansion.values["T_star"]
    T_p = T_star if timing(model) == "percolation" else course.percolation(v_w)[0]
    values = if_passed(completes, **expansion.values) | {"T_n": T_n}
    values |= if_passed([*completes, (has_speed, flow)], T_p=T_p, T_f=course.completion(v_w)[0])
    separation = percolation.Growth.separation(*held_unless(passed(completes), (course, v_w)))
    values |= if_passed(completes, _separation=separation)
    vacua = jnp.stack([values["broken"], values["symmetric"]])
    bounce = _bounce_at(cooled.surface, cooled.table.nearest(T_star), T_star, vacua)
    solved = bounce.solved | ~passed(completes), RESULTS.not_converged
    return _Expansion(values, [*completes, *expansion.checks, solved], expansion.moving), bounce


@stage
def assemble(cooled: Cooled, settled: Settled, whole: bool) -> Transition:
    """From what the searches have found to the `Transition`, with its washout.

    Unless `whole`, what eta_B ignores is left out: the list of steps, and the derivatives of T_c
    and beta/H.
    """
    surface, landscape, history = cooled[:3]
    (values, checks, moving), bounce = _timed(Searched(cooled, settled))
    critical, T_star, beta = history.step.critical, values["T_star"], bounce.beta_over_H
    T_c, crosses, timed = critical.T, cooled.has_step & critical.crosses, jnp.isfinite(T_star)
    if whole:
        T_c = critical_temperature(held_unless(crosses, surface), critical)
        beta = beta_over_H(*held_unless(timed, (surface, T_star)), bounce)
    values["T_c"] = jnp.where(crosses, T_c, jnp.nan)
    values["beta_over_H"] = jnp.where(timed & bounce.solved, beta, jnp.nan)

    vacua = jnp.stack([values["broken"], values["symmetric"]])
    later = aftermath(*held_unless(timed, (surface, history, vacua, T_star)))
    values |= if_passed([(timed, RESULTS.successful)], **later._asdict())

    width = jnp.where(passed(checks), wall_width(surface, bounce), np.nan)
    wall = moving.wall or find_profile(surface, moving.sides, moving.T, width)
    checks += [(~wall.spreads, RESULTS.no_steady_wall), (wall.converged, RESULTS.not_converged)]
    (widths, offsets, series), friction = jax.tree.map(
        lambda leaf: jnp.where(passed(checks), leaf, jnp.nan if leaf.dtype != bool else False),
        (wall.shape, moving.friction),
    )
    measures = {one.flag: getattr(friction, one.measure) for one in DOUBTS if friction}
    return Transition(
        **values,
        widths=widths,
        offsets=offsets,
        result=first_failure(checks),
        _fluids=moving.fluids,
        _series=series,
        _friction=friction,
        _steps=list_steps(held(surface), history, held(T_star), cooled.starts) if whole else None,
        _doubts=doubts(held(surface), landscape, history) | measures,
        _universe=our_universe(held(surface), history),
    )


def with_derivatives(model: Potential, found: Searched, whole: bool) -> Transition:
    """The transition again, as a function of the model's numbers. No search is repeated."""
    surface = dataclasses.replace(found.cooled.surface, model=model, source=model.prepared())
    return assemble(found.cooled._replace(surface=surface), found.settled, whole)


class Passes(NamedTuple):
    """A model's transition, and a second one with other resolutions, which gives it its error."""

    first: Transition
    second: Transition
    searched: Searched | None  # for the first


def _search(model: Potential, first: Settled | None = None) -> Searched:
    """One pass of a plain call. A search gets only what it reads, so that a scan can reuse it."""
    shared = remembered(cool, for_history(model), np.array(first is not None))
    cooled = shared._replace(surface=dataclasses.replace(shared.surface, model=model))
    return Searched(cooled, remembered(settle, cooled if has_friction(model) else shared, first))


def follow(model: Potential) -> tuple[Transition, Searched]:
    """Every step in turn. In a plain call it shares the programs of `follow_twice`."""
    if is_plain(model):
        found = _search(model)
        return assemble(*found.bare, True), found
    cooled = cool(held(check_model(model)), None)
    found = Searched(cooled, settle(cooled))
    return with_derivatives(model, found, True), found


def follow_twice(model: Potential, whole: bool) -> Passes:
    """Both passes. `whole` is that of `assemble`, and only the first has derivatives."""
    if is_plain(model):
        first, found = follow(model)
        if np.isnan(first.v_w):
            return Passes(first, first, found)
        return Passes(first, assemble(*_search(model, found.settled).bare, True), found)

    known = held(check_model(model))
    cooled, finer = for_both(cool, (known, np.array(False)), (known, np.array(True)))
    if has_friction(model):
        settled = settle(cooled)
        second = settle(finer, settled)
    else:
        settled, second = for_both(settle, (cooled,), (finer,))
    found, again = Searched(cooled, settled), Searched(finer, second)
    first, other = for_both(assemble, (*found.bare, whole), (*again.bare, whole))

    def tangent(_: Transition, __: Any, change: Any) -> Transition:
        return change(lambda args: with_derivatives(args[0], args[1], whole))

    return Passes(with_rule(first, (model, found), tangent), other, None)


@compiled
def _traced(model: Potential) -> Transition:
    return follow(model)[0]


def transition_of(model: Potential) -> Transition:
    """`transition`, without its warnings."""
    if not is_plain(model):
        return _traced(model)
    with Wait(SOLVING):
        return follow(forms_of(model).for_transition)[0]


def transition(model: Potential) -> Transition:
    """Find a model's phase transition, and the speed and the shape of its bubbles' wall.

    1. The universe starts in the deepest phase at the model's `T_max`. It leaves a phase when that
       ends, or when bubbles of a deeper one appear. The rest is about the step that turns the Higgs
       field on. At its T_c, the two phases have the same free energy.
    2. Below T_c, bubbles of the broken phase appear at a rate that their critical energy S_3 sets.
       By default the wall is solved at T_p, where they have filled 29% of space, and the
       transition must go on to complete. The model's `nucleation` offers simpler rules.
    3. Energy and momentum are conserved across the wall and in the flow ahead of it. That fixes the
       plasma's temperature T and speed v on each side. The wall's own speed is the slowest at which
       the pressure on it vanishes, with the top quark out of equilibrium. With `friction=False` it
       is the one at which T/sqrt(1 - v^2) is the same on both sides (local equilibrium).
    4. Each scalar field crosses the wall as a tanh, with the width and the offset that make the
       action stationary. Where that is far from the solution of the field equations, with several
       doublets, or on request, the wall is that solution.
    5. The transition's heat dilutes the baryons, and sphalerons go on destroying them.

    A `T_n` or a `v_w` that the model is given replaces the one that would be found. `eta_B` and
    `solve` take these steps themselves when given a model. This function works under `jax.jit`,
    `jax.vmap` and `jax.grad`. Its first call for each shape of model compiles, which takes
    about half a minute.

    Parameters
    ----------
    model : Potential
        A model, such as `Singlet`, `Sextic` or a subclass of your own.

    Returns
    -------
    Transition
        The temperatures, the speeds and the wall. A model that has no wall raises no error: the
        `result` says what happened, and the numbers that are missing are NaN.

    Raises
    ------
    InputError
        If `model` is not a `Potential`, or one of its methods returns the wrong kind of value.

    Warns
    -----
    ValidityWarning
        If friction is doubtful here. Under jit or vmap, `evaluate` has the same `Flags`.

    References
    ----------
    The speed in local equilibrium: Ai, Laurent and van de Vis, arXiv:2303.10171. The widths, the
    offsets and friction: Laurent and Cline, arXiv:2204.13120.

    Examples
    --------
    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    >>> transition = bj.transition(model)
    >>> print(bj.status_name(transition.result), f"{transition.T_c:.1f} {transition.v_w:.2f}")
    successful 108.1 0.47
    """
    require_model(model, "`transition`", "which potential it came from")
    found = transition_of(model)
    for doubt in DOUBTS * (has_friction(model) and is_concrete(found)):
        value = float(cast(Scalar, found.doubt(doubt.flag)))
        if value < doubt.valid.low or value > doubt.valid.high:
            warn(f"{doubt.finding.format(value=value)} {doubt.advice}", ValidityWarning)
    return found
