"""The highest temperature at which S_3/T falls to a target, and its derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Int

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS, first_failure
from ..._models.base import target_action
from ..._models.surface import Fineness, Surface
from ..._numerics.elementwise import choose
from ..._numerics.implicit import implicit, with_rule
from ..phases.critical import Paths, near_both
from ..phases.minima import Pair, minima
from .action import Mesh, Shape, empty_guess, first_guess, remeshed
from .relax import Bounce, action, pin_for, relax

_STEPS = 60
_AFRESH = 1  # the stage of `bounce_at` that makes a new guess
# For each stage after it. A potential's cusp upsets a mesh only if it lies badly among the nodes.
_SHRINKS = 1.0, 1.04, 0.96, 1.02, 0.93, 1.06
_COLDEST = 1e-3  # in T_c: a universe that cools further is taken to stay in the old phase
_FIRST_TRY = 0.96  # in T_c
_CLOSED = 1e-7  # a bracket this much narrower than its distance from T_c holds a jump, and no root
_MET, _MET_AT_JUMP = 1e-10, 1e-3  # in ln(S_3/T). Another mesh can make it jump at a cusp.
_ROUGHLY = 0.2  # in ln(S_3/T)
_FAR_ABOVE = (
    0.7  # in ln(S_3/T): even a bounce that failed its checks is then surely above the target
)


def blank_bounce(vacua: Pair, fine: Fineness = None) -> Bounce:
    mesh, shape = empty_guess(vacua.shape[1], fine)
    nan = jnp.full((), jnp.nan, dtype=float)
    return Bounce(nan, vacua, mesh, shape, shape, nan, nan, nan, nan, jnp.array(False))


def bounce_at(
    surface: Surface, T: Scalar, starts: Pair, near: Bounce, reuse: Bool[Array, ""]
) -> tuple[Bounce, Bool[Array, ""]]:
    """The bounce between the minima below `starts`, and whether both exist.

    With `reuse`, the search starts from the bounce `near`, and afresh if that fails. A profile
    that its mesh cannot resolve goes on to one that suits it better.
    """
    both = minima(surface, starts, T)
    distinct = surface.apart(both.x[1], both.x[0]) > 1
    exists = jnp.all(both.stable) & distinct & (both.value[0] < both.value[1])
    near = near._replace(T=T, vacua=both.x, solved=jnp.array(False))

    def going(state: tuple[Bounce, Array]) -> Bool[Array, ""]:
        last, stage = state
        hopeful = (stage <= _AFRESH) | jnp.isfinite(last.action)
        return exists & ~last.solved & hopeful & (stage <= _AFRESH + len(_SHRINKS))

    def advance(state: tuple[Bounce, Array]) -> tuple[Bounce, Array]:
        last, stage = state

        def on(mesh: Mesh, shape: Shape) -> Bounce:
            return near._replace(mesh=mesh, shape=shape, pin=pin_for(mesh, shape))

        starts = (
            lambda: near,
            lambda: on(*first_guess(surface, both.x, T)),
            lambda: on(
                *remeshed(surface, last.mesh, last.shape, jnp.array(_SHRINKS)[stage - _AFRESH - 1])
            ),
        )
        found = relax(surface, jax.lax.switch(stage, starts), stage == _AFRESH + len(_SHRINKS))
        return choose((stage <= _AFRESH) | jnp.isfinite(found.action), found, last), stage + 1

    return jax.lax.while_loop(going, advance, (near, jnp.where(reuse, 0, _AFRESH)))[0], exists


def can_reuse(bounce: Bounce, T: Scalar, T_c: Scalar) -> Bool[Array, ""]:
    """Whether a bounce is much like the one at T."""
    change = jnp.abs(T - bounce.T)
    similar = change * jnp.abs(bounce.beta_over_H) < 0.3 * bounce.action * bounce.T
    return bounce.solved & similar & (change < 0.1 * jnp.minimum(T_c - bounce.T, 2 * bounce.T))


class Window(NamedTuple):
    """The temperatures at which the universe could take a step between two phases."""

    paths: Paths
    T_c: Scalar  # or just above `hottest`, if the phases never cross
    coldest: Scalar
    hottest: Scalar
    if_too_cold: RESULTS  # the status if S_3/T is still too high at `coldest`
    decisive: Bool[Array, ""]  # the step turns the Higgs on. Any other need only be timed roughly.
    only: Scalar  # the one temperature to try, if the user has given T_n. Otherwise NaN.


class _End(NamedTuple):
    """One end of the bracket on T_n."""

    T: Scalar
    excess: Scalar  # ln(S_3/T over its target): NaN if not known, inf if no trial is thin enough
    slope: Scalar  # of that, in ln T
    sure: Bool[Array, ""]


class _Cooling(NamedTuple):
    bounce: Bounce
    T: Scalar  # the next to try
    low: _End
    high: _End
    done: Bool[Array, ""]
    result: RESULTS
    steps: Int[Array, ""] | int


def _end(bounce: Bounce, exists: Bool[Array, ""], target: Callable[[Scalar], Scalar]) -> _End:
    level, rise = jax.jvp(target, (bounce.T,), (bounce.T,))
    excess = jnp.log(bounce.action / level)
    measured = jnp.stack([excess, bounce.beta_over_H / bounce.action - rise / level])
    excess, slope = jnp.where(exists, jnp.where(jnp.isnan(excess), jnp.inf, measured), jnp.nan)
    return _End(bounce.T, excess, slope, bounce.solved | ~exists | (excess > _FAR_ABOVE))


def _stays_above(low: _End, high: _End) -> Bool[Array, ""]:
    """Whether the tangents on either side of the minimum of ln(S_3/T) cross above the target."""
    rise = high.excess - low.excess - high.slope * jnp.log(high.T / low.T)
    lowest = low.excess + low.slope * rise / (low.slope - high.slope)
    return (low.slope < 0) & (lowest > 0)


def _next_try(window: Window, here: _End, low: _End, high: _End) -> Scalar:
    """Newton's step in ln(T_c - T), in which a thin wall's ln S_3 is linear, or else bisection."""
    gap = window.T_c - here.T
    newton = window.T_c - gap * jnp.exp(here.excess * here.T / (here.slope * gap))
    inside = (newton > low.T) & (newton < high.T) & (here.slope > 0)
    # Where another phase has nucleated at the window's cold end, one bounce there settles it.
    beaten = (window.if_too_cold == RESULTS.no_nucleation) & (low.T > 0.8 * high.T)
    at_end = beaten & jnp.isnan(low.excess) & (window.coldest == low.T) & (here.T != low.T)
    return jnp.where(inside, newton, jnp.where(at_end, low.T, (low.T + high.T) / 2))


def cool(
    surface: Surface, window: Window, target: Callable[[Scalar], Scalar]
) -> tuple[Bounce, RESULTS]:
    """The bounce at the highest T at which S_3/T is `target(T)`, and whether there is one."""
    T_c, forced = window.T_c, ~jnp.isnan(window.only)

    def advance(last: _Cooling) -> _Cooling:
        T, starts = last.T, near_both(surface, window.paths, last.T)
        bounce, exists = bounce_at(surface, T, starts, last.bounce, can_reuse(last.bounce, T, T_c))
        here = _end(bounce, exists, target)
        low, high = choose(
            (here.excess > 0) & (here.slope > 0),
            (last.low, here),
            (here, last.high),
        )
        closed = _CLOSED * (T_c - low.T) > high.T - low.T
        met = jnp.abs(here.excess) < jnp.where(closed, _MET_AT_JUMP, _MET + bounce.noise)
        met = jnp.where(window.decisive, met, jnp.abs(here.excess) < _MET_AT_JUMP) & (
            here.slope > 0
        )
        never = _stays_above(low, high) | (2 * _COLDEST * T_c > high.T)
        never |= closed & (low.excess > 0)
        sure = low.sure & high.sure
        at_once = closed & jnp.isnan(high.excess) & (low.excess < 0) & (window.hottest < T_c)
        near = jnp.abs(here.excess) < _ROUGHLY
        searched = first_failure(
            [
                (met | ~(never & sure), RESULTS.no_nucleation),
                (met | ~(closed & sure & jnp.isnan(low.excess)), window.if_too_cold),
                (met | ~at_once, RESULTS.third_phase),
                (jnp.where(window.decisive, met & bounce.solved, near), RESULTS.not_converged),
            ]
        )
        exists &= window.paths[0].spans(T) & window.paths[1].spans(T) & (window.hottest >= T)
        given = first_failure(
            [
                (T_c > T, RESULTS.no_nucleation),
                (exists, RESULTS.phase_ends),
                (bounce.solved, RESULTS.not_converged),
            ]
        )
        done, result = forced | met | closed | never, RESULTS.where(forced, given, searched)
        return _Cooling(
            bounce, _next_try(window, here, low, high), low, high, done, result, last.steps + 1
        )

    unknown, yes = jnp.full((), jnp.nan, dtype=float), jnp.array(True)
    low, high = jnp.maximum(window.coldest, _COLDEST * T_c), window.hottest
    first = jnp.clip(_FIRST_TRY * T_c, (low + high) / 2, high)
    start = _Cooling(
        blank_bounce(near_both(surface, window.paths, high), surface.fine),
        jnp.where(forced, window.only, first),
        _End(low, unknown, unknown, yes),
        _End(high, unknown, unknown, yes),
        ~forced & ~(low < high),
        first_failure([(~yes, window.if_too_cold)]),
        0,
    )
    last = jax.lax.while_loop(lambda state: ~state.done & (state.steps < _STEPS), advance, start)
    return last.bounce, last.result


def nucleation_temperature(surface: Surface, bounce: Bounce) -> Scalar:
    """T_n, with its derivatives, where it is defined by `nucleation_action`."""

    def excess(T: Scalar, args: tuple[Surface, Bounce]) -> Scalar:
        return action(args[0], T, args[1]) - target_action(args[0].model)

    given = surface.model.T_n
    return implicit(excess, bounce.T, (surface, bounce)) if given is None else given


def beta_over_H(surface: Surface, T: Scalar, bounce: Bounce) -> Scalar:
    """T d(S_3/T)/dT, with its derivatives."""

    def slope(args: tuple[Surface, Scalar, Bounce]) -> Scalar:
        surface, T, bounce = args
        return jax.jvp(lambda T: action(surface, T, bounce), (T,), (T,))[1]

    return with_rule(bounce.beta_over_H, (surface, T, bounce), lambda _, __, change: change(slope))
