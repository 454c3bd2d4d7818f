"""The whole chain, from a potential to its wall."""

import operator
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np

from .._core.errors import InputError, ValidityWarning, warn
from .._core.fields import Scalar, is_concrete
from .._core.statuses import RESULTS, first_failure
from .._jax.compile import compiled
from .._jax.options import runs_by_itself
from .._models.base import Potential, check_options, has_friction, timing
from .._models.declared import check_methods
from .._models.plain import forms_of
from .._models.surface import Fineness, Surface
from .._numerics.implicit import by_forward_mode, held, held_unless, search
from .._numerics.inverse import one_point_at_a_time
from .bounce import percolation
from .bounce.nucleation import beta_over_H, nucleation_temperature
from .bounce.relax import Bounce, relax, wall_width
from .flow.fluids import strength
from .flow.hydrodynamics import Plasma, exact_fluids, find_steady_flow, flows
from .flow.junction import checked
from .friction.validity import DOUBTS
from .friction.wall import brake
from .history import History, find_history
from .moving import Moving
from .phases.critical import Paths, critical_temperature
from .phases.landscape import survey
from .phases.minima import Pair, minima, phases_at, vacuum
from .result import Transition
from .steps import list_steps
from .verdict import Checks, doubts, our_universe, passed, reaches_step, starts_well, survives
from .wall.plasma import sides_of
from .wall.profile import find_profile
from .washout.survival import aftermath

Values = dict[str, Any]
# T_p depends on the wall's speed, which depends on T_p. Each pass gains a factor of 20 or more.
_PASSES, _FIRST_SPEED = 4, 0.6


class _Expansion(NamedTuple):
    """The two phases at one temperature, and the flow around a wall between them."""

    values: Values
    checks: Checks
    moving: Moving


def _if_passed(checks: Checks, **values: Any) -> Values:
    return {name: jnp.where(passed(checks), value, jnp.nan) for name, value in values.items()}


def _without_friction(surface: Surface, plasma: Plasma) -> Moving:
    """The flow at the model's own speed, or in local equilibrium. The wall is found later."""
    traced, roots, beside = find_steady_flow(surface, plasma)
    fluids = exact_fluids(surface, traced)
    u_n = jnp.log(plasma.T / fluids.origin)
    flow, v_J = flows(fluids, u_n, surface.model.v_w, roots, surface.fine)
    surface, fluids, flow = held_unless(roots.result == RESULTS.successful, (surface, fluids, flow))
    T = fluids.origin * jnp.exp(jnp.stack([flow.u_minus, flow.u_plus]))
    beside = jax.vmap(vacuum, (None, 0, 0))(surface, beside, T)
    result = checked(roots.result, flow, fluids)
    return Moving(flow, v_J, result, sides_of(fluids, flow, beside, roots.detonates), T)


def _expand(
    surface: Surface, paths: Paths, T_star: Scalar, near: Bounce, checks: Checks
) -> _Expansion:
    """The hydrodynamics in a plasma at `T_star`. `near` has the vacua there."""
    surface, T_star = held_unless(passed(checks), (surface, T_star))
    phases = phases_at(surface, near.vacua, jnp.full(2, T_star))
    values = _if_passed(checks, broken=phases.fields[0], symmetric=phases.fields[1])
    checks = [*checks, (jnp.all((phases.w > 0) & (phases.power > 2)), RESULTS.invalid_potential)]
    values |= _if_passed(checks, alpha=strength(phases))
    alpha, T_star = held(values["alpha"]), jnp.where(passed(checks), T_star, jnp.nan)
    surface, plasma = held_unless(passed(checks), surface), Plasma(paths, near.vacua, T_star, alpha)
    if has_friction(surface.model):
        steady = brake(surface, plasma, wall_width(surface, near))
    else:
        steady = _without_friction(surface, plasma)
    flow, T, beside = steady.flow, steady.T, steady.sides.vacua
    values |= _if_passed(checks, v_J=steady.v_J)
    checks.append((steady.result == RESULTS.successful, steady.result))
    values |= _if_passed(checks, v_w=flow.v_w, v_plus=flow.v_plus, v_minus=flow.v_minus)
    values |= _if_passed(checks, T_minus=T[0], T_plus=T[1], behind=beside[0], ahead=beside[1])
    enthalpy = steady.sides.flux * (1 - flow.v_plus**2) / flow.v_plus
    values |= _if_passed(checks, g_star=enthalpy * 45 / (2 * np.pi**2 * T[1] ** 4))
    return _Expansion(values, checks, steady)


def _by_action(surface: Surface, history: History, checks: Checks) -> tuple[_Expansion, Bounce]:
    """The transition at the T_n that is given, or at which S_3/T falls to its target."""
    bounce, nan = history.step.bounce, jnp.full((), jnp.nan, dtype=float)
    T_n = nucleation_temperature(held_unless(passed(checks), surface), bounce)
    times = _if_passed(checks, T_n=T_n, T_star=T_n, T_p=nan, T_f=nan)
    expansion = _expand(surface, history.step.paths, times["T_n"], bounce, checks)
    return expansion._replace(values=times | expansion.values), bounce


@search
def _vacua_at(surface: Surface, near: Bounce, T: Scalar) -> Pair:
    return minima(surface, near.vacua, T).x


@search
def _bounce_at(surface: Surface, near: Bounce, T: Scalar, vacua: Pair) -> Bounce:
    return one_point_at_a_time(relax)(surface, near._replace(T=T, vacua=vacua))


def _by_rate(surface: Surface, history: History, checks: Checks) -> tuple[_Expansion, Bounce]:
    """The transition, timed by the rate of bubbles. Runaway walls have the speed of light."""
    model, table = surface.model, cast(percolation.Table, history.step.table)
    course = percolation.growth(held_unless(passed(checks), surface), table)
    (T_n, nucleates), at_T_p = course.nucleation(), timing(model) == "percolation"
    stalled = history.step.result == RESULTS.never_completes
    times = _if_passed(
        [*checks[:-1], (nucleates & (stalled | checks[-1][0]), RESULTS.no_nucleation)], T_n=T_n
    )
    checks = checks if at_T_p else [*checks, (nucleates, RESULTS.no_nucleation)]

    def expand(v_w: Any, _: None = None) -> tuple[Scalar, tuple[Scalar, _Expansion]]:
        T, found = course.percolation(v_w) if at_T_p else (T_n, nucleates)
        timed = [*checks, (found, table.stopped)]
        T = jnp.where(passed(timed), T, jnp.nan)
        near = table.nearest(T)
        near = near._replace(vacua=_vacua_at(surface, near, T))
        expansion = _expand(surface, history.step.paths, T, near, timed)
        found_v_w = jnp.where(passed(expansion.checks), expansion.values["v_w"], 1.0)
        return found_v_w if model.v_w is None else model.v_w, (T, expansion)

    if at_T_p and model.v_w is None:
        v_w, passes = jax.lax.scan(expand, jnp.array(_FIRST_SPEED), length=_PASSES)
        T_star, expansion = jax.tree.map(lambda leaf: leaf[-1], passes)
    else:
        v_w, (T_star, expansion) = expand(model.v_w)
    result = percolation.outcome(table, course, v_w)
    flow = first_failure(expansion.checks)
    has_speed = (model.v_w is not None) | (flow == RESULTS.successful) | (flow == RESULTS.runaway)
    completes = [*checks, (~has_speed | (result == RESULTS.successful), result)]
    T_p = T_star if at_T_p else course.percolation(v_w)[0]
    times |= _if_passed([*completes, (has_speed, flow)], T_p=T_p, T_f=course.completion(v_w)[0])
    values = _if_passed(completes, T_star=T_star, **expansion.values)
    vacua = jnp.stack([values["broken"], values["symmetric"]])
    bounce = _bounce_at(surface, table.nearest(T_star), T_star, vacua)
    solved = bounce.solved | ~passed(completes), RESULTS.not_converged
    checks = [*completes, *expansion.checks, solved]
    return expansion._replace(values=times | values, checks=checks), bounce


def follow(model: Potential, whole: bool = True, fine: Fineness = None) -> Transition:
    """Every step in turn.

    Unless `whole`, what eta_B ignores is left out: the list of steps, and the derivatives of T_c
    and beta/H.
    """
    model.require_scalars()
    check_methods(model)
    check_options(model)
    surface, landscape = survey(model, fine)
    checks = starts_well(surface, landscape)
    history = find_history(surface, landscape, passed(checks))
    known = passed(checks)
    checks += reaches_step(surface, landscape, history)
    critical = history.step.critical
    T_c = (
        critical_temperature(held_unless(passed(checks) & critical.crosses, surface), critical)
        if whole
        else critical.T
    )
    values = _if_passed([*checks, (critical.crosses, RESULTS.no_transition)], T_c=T_c)
    checks += survives(surface, landscape, history)
    timed = _by_action if timing(model) == "action" else _by_rate
    (found, checks, moving), bounce = timed(surface, history, checks)
    T_star, beta = found["T_star"], bounce.beta_over_H
    if whole:
        beta = beta_over_H(*held_unless(jnp.isfinite(T_star), (surface, T_star)), bounce)
    values |= found | {
        "beta_over_H": jnp.where(jnp.isfinite(T_star) & bounce.solved, beta, jnp.nan)
    }

    vacua = jnp.stack([found["broken"], found["symmetric"]])
    later = aftermath(*held_unless(jnp.isfinite(T_star), (surface, history, vacua, T_star)))
    values |= _if_passed([(jnp.isfinite(T_star), RESULTS.successful)], **later._asdict())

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
        _series=series,
        _friction=friction,
        _steps=list_steps(held(surface), history, held(T_star), known) if whole else None,
        _doubts=doubts(held(surface), landscape, history) | measures,
        _universe=our_universe(held(surface), history),
    )


def follow_twice(model: Potential, whole: bool) -> tuple[Transition, Transition]:
    """The transition, and without derivatives that and a second pass, on a first axis."""

    def twice(model: Potential) -> tuple[Transition, Transition]:
        both = jax.lax.map(
            lambda fine: follow(held_unless(~fine, model), whole, fine), np.array([False, True])
        )
        return jax.tree.map(operator.itemgetter(0), both), both

    first, both = by_forward_mode(twice, model) if has_friction(model) else twice(model)
    return first, held(both)


@compiled(once=True)
def one_pass(model: Potential, fine: Fineness) -> Transition:
    """The usual pass or the finer one. Every plain call of one model shares this program."""
    return follow(model, True, fine)


_follow = compiled(follow)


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
    `jax.vmap` and `jax.grad`. Its first call for each shape of model compiles a program, which
    takes a minute or two.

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
    successful 108.1 0.45
    """
    if not isinstance(model, Potential):
        raise InputError(f"`model` must be an object such as Singlet(...), not {model!r:.60}.")
    alone = is_concrete(model) and runs_by_itself()
    found = one_pass(forms_of(model).for_transition, np.array(False)) if alone else _follow(model)
    for doubt in DOUBTS * (has_friction(model) and is_concrete(found)):
        value = float(cast(Scalar, found.doubt(doubt.flag)))
        if value < doubt.valid.low or value > doubt.valid.high:
            warn(f"{doubt.finding.format(value=value)} {doubt.advice}", ValidityWarning)
    return found
