"""The phases that the universe passes through as it cools from `T_max`.

A leg of the history is the time spent in one phase. That phase is followed down to its end, and
descents from all over field space look for rivals: other phases that are deeper at some time during
the leg. Each rival is followed too, and its bubbles may end the leg sooner. When no new rival turns
up, the universe takes the earliest way out, and the next leg begins.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from .._core.fields import Scalar
from .._core.statuses import RESULTS, first_failure
from .._models.base import Fields
from .._models.surface import Surface
from .._numerics.elementwise import choose
from .._numerics.implicit import search
from .._numerics.inverse import one_point_at_a_time
from .bounce.attempt import Attempt, attempt, blank_attempt, turns_higgs_on, window_for
from .bounce.relax import core
from .phases.critical import find_critical
from .phases.landscape import Landscape
from .phases.minima import minima
from .phases.path import Path, blank_path, follow, same_minimum, same_phase
from .phases.rivals import Sighting, look_for_rivals

LEGS, _RIVALS = 7, 6  # the most phases in a history, and the most rivals of each
_SAME_TIME = 1e-3  # two searches that find T this near, relatively, have found one bubble
_BRIEF = 1e-2  # a step that must happen within this share of T need not be timed any better
_ELSEWHERE = 10.0  # in `Surface.resolution`: further than a cusp could put two minima of one phase
_DIP = 0.9  # if h/T falls below 1, and below this share of its value after a step, that is undone


def _stacked(tree: Any, count: int) -> Any:
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (count, *leaf.shape)), tree)


def _stored(stack: Any, index: Array, tree: Any) -> Any:
    return jax.tree.map(lambda leaves, leaf: leaves.at[index].set(leaf), stack, tree)


class Legs(NamedTuple):
    """Each phase that the universe was in. Those of a shorter history have a NaN for `entered`."""

    paths: Path
    entered: Float[Array, " leg"]
    T_c: Float[Array, " leg"]  # of the step by which it was entered


class _Leg(NamedTuple):
    path: Path
    entered: Scalar
    left: Scalar  # the temperature of the earliest way out so far, or the coldest one
    leaves: Bool[Array, ""]  # whether there is a way out
    towards: Fields  # a point that lies in the valley to which it leads
    way_out: Attempt
    rivals: Path  # stacked
    rival_count: Int[Array, ""]


class History(NamedTuple):
    legs: Legs
    step: Attempt  # the one that turns the Higgs on, or if none does, the last phase's first try
    leg: Int[Array, ""]  # the one that this step starts, or 0
    merit: Scalar  # `turns_higgs_on` of a step that was taken
    strength: Scalar  # h/T just after it
    erased: Bool[Array, ""]
    last: Fields  # at the coldest temperature
    result: RESULTS  # whether the history could be followed to its end
    doubtful: Bool[Array, ""]  # a bounce that could have changed it was not found


class _State(NamedTuple):
    history: History
    leg: _Leg
    legs: Int[Array, ""]  # how many there have been
    sighting: Sighting  # the phase to follow next
    done: Bool[Array, ""]


def _new_leg(surface: Surface, path: Path, T: Scalar) -> _Leg:
    way_out = blank_attempt(surface, jnp.stack([path.landing, path.at(path.coldest)]))
    none = blank_path(path.landing, jnp.full((), jnp.nan, dtype=float))
    rivals, count = _stacked(none, _RIVALS), jnp.zeros((), dtype=int)
    return _Leg(path, T, path.coldest, path.ends, path.landing, way_out, rivals, count)


def _enter(surface: Surface, state: _State, path: Path, T: Scalar, T_c: Scalar) -> _State:
    legs = _stored(state.history.legs, state.legs, Legs(path, T, T_c))
    leg = _new_leg(surface, path, T)
    # A step that was missed in an earlier phase says nothing of this one.
    step = choose(state.history.leg == 0, leg.way_out, state.history.step)
    history = state.history._replace(legs=legs, step=step)
    return state._replace(history=history, leg=leg, legs=state.legs + 1)


def _challenge(surface: Surface, state: _State, rival: Path) -> _State:
    """Find when bubbles of a rival appear, and keep it as the way out if that is the earliest."""
    history, leg, seen = state.history, state.leg, state.sighting
    paths = rival, leg.path
    critical = find_critical(surface, paths, seen.T)
    leaves_early = leg.left > leg.path.coldest
    beaten = jnp.where(leaves_early, leg.left * (1 - _SAME_TIME), 0.0)
    window = window_for(surface, paths, critical, leg.entered, beaten, seen.is_way_out)
    # If a cusp has split the minimum, the barrier is slight, and the deeper half is taken at once.
    split = seen.deeper & same_phase(surface, *critical.vacua)
    tried, T = jax.lax.cond(
        seen.deeper & ~split,
        lambda: attempt(surface, window, critical),
        lambda: (blank_attempt(surface, critical.vacua), window.hottest),
    )
    # Bubbles that are sought as those of this rival may hold a phase that lies on the way to it.
    centre = core(surface, tried.bounce)
    centres = jnp.stack([centre, tried.bounce.vacua[0], leg.towards])
    held, sought, known = minima(surface, centres, tried.bounce.T, rough=True).x
    astray = surface.apart(sought, surface.nearest_image(held, sought)) > _ELSEWHERE
    timed_already = leaves_early & same_minimum(surface, known, surface.nearest_image(held, known))
    happens = tried.happens & ~(astray & timed_already)
    wins = (happens | split) & ((leg.left < T) | (seen.is_way_out & ~split))
    leg = leg._replace(
        left=jnp.where(wins, T, leg.left),
        leaves=leg.leaves | wins,
        towards=jnp.where(wins, jnp.where(split, critical.vacua[0], centre), leg.towards),
        way_out=choose(wins | (seen.is_way_out & ~leaves_early), tried, leg.way_out),
        rivals=_stored(leg.rivals, leg.rival_count, rival),
        rival_count=leg.rival_count + 1,
    )
    undecided = history.leg == 0
    would_serve = undecided & (turns_higgs_on(surface, critical.vacua, critical.T) > 0)
    first = would_serve & seen.deeper & ~split & ~(critical.T < history.step.critical.T)
    matters = undecided | (surface.higgs(critical.vacua[0]) < critical.T)
    unsure = (tried.result == RESULTS.not_converged) & matters & ~(seen.is_way_out & would_serve)
    unsure &= ~seen.is_way_out | (window.hottest > (1 + _BRIEF) * window.coldest)
    history = history._replace(
        step=choose(first, tried, history.step), doubtful=history.doubtful | unsure
    )
    return state._replace(history=history, leg=leg)


def _close_leg(surface: Surface, state: _State) -> History:
    """The history with what happened during a leg: the Higgs field may have turned off again."""
    history, leg, path = state.history, state.leg, state.leg.path
    during = (leg.left <= path.T) & (leg.entered >= path.T)
    weakest = jnp.min(jnp.where(during, surface.higgs(path.fields) / path.T, jnp.inf))
    erased = (history.leg > 0) & (weakest < jnp.minimum(1.0, _DIP * history.strength))
    lost = leg.leaves & ~jnp.all(jnp.isfinite(leg.towards))
    result = first_failure(
        [
            (path.smooth, RESULTS.undefined_derivatives),
            (~lost, RESULTS.beyond_limits),
            (path.resolved & ~state.sighting.found, RESULTS.not_converged),
            (
                ~leg.leaves | ((state.legs < LEGS) & (state.sighting.arrival >= 0)),
                RESULTS.not_converged,
            ),
        ]
    )
    return history._replace(erased=history.erased | erased, last=path.at(leg.left), result=result)


def _take_step(surface: Surface, state: _State) -> _State:
    history, leg = state.history, state.leg
    path = jax.tree.map(lambda leaf: leaf[state.sighting.arrival], leg.rivals)
    old = leg.path.at(leg.left)
    vacua, step = jnp.stack([path.at(leg.left), old]), leg.way_out
    # Bubbles that were sought as those of one rival may turn out to hold another.
    sought = surface.nearest_image(step.bounce.vacua[0], vacua[0]) - vacua[0]
    astray = step.happens & (surface.size(sought) > 0.5 * surface.size(vacua[0] - old))
    step = step._replace(
        result=first_failure([(~astray, RESULTS.third_phase), (False, step.result)])
    )
    merit = turns_higgs_on(surface, vacua, leg.left) * (step.result != RESULTS.no_transition)
    better = (merit > 0) & (history.erased | (merit > history.merit))
    chosen = history._replace(
        step=step,
        leg=state.legs,
        merit=merit,
        strength=surface.higgs(vacua[0]) / leg.left,
        erased=~better,
    )
    state = state._replace(history=choose(better, chosen, history))
    return _enter(
        surface, state, path, leg.left, jnp.where(step.critical.crosses, step.critical.T, jnp.nan)
    )


def _move_on(surface: Surface, landscape: Landscape, state: _State) -> _State:
    """Look for a new rival. If there is none, end the leg."""
    leg = state.leg
    sighting = look_for_rivals(
        surface, landscape, leg.path, leg.rivals, leg.towards, leg.leaves, leg.left, leg.entered
    )
    state = state._replace(sighting=sighting)
    over = ~sighting.found | (leg.rival_count == _RIVALS)
    history = choose(over, _close_leg(surface, state), state.history)
    done = over & (~leg.leaves | (history.result != RESULTS.successful))
    state = state._replace(history=history, done=done)
    return jax.lax.cond(over & ~done, lambda: _take_step(surface, state), lambda: state)


def _trace(surface: Surface, landscape: Landscape, possible: Bool[Array, ""]) -> History:
    T_max, nan = surface.model.T_max, jnp.full((), jnp.nan, dtype=float)
    no, zero, blank = jnp.array(False), jnp.zeros((), dtype=int), blank_path(landscape.hot, T_max)
    leg, legs = _new_leg(surface, blank, T_max), _stacked(Legs(blank, nan, nan), LEGS)
    history = History(
        legs, leg.way_out, zero, jnp.zeros(()), nan, no, landscape.hot, first_failure([]), no
    )
    hottest = Sighting(~no, landscape.hot, T_max, no, no, zero)

    def advance(state: _State) -> _State:
        path = follow(surface, state.sighting.fields, state.sighting.T)
        state = jax.lax.cond(
            state.legs == 0,
            lambda: _enter(surface, state, path, T_max, nan),
            lambda: _challenge(surface, state, path),
        )
        return jax.lax.while_loop(
            lambda state: ~state.sighting.found & ~state.done,
            lambda state: _move_on(surface, landscape, state),
            state._replace(sighting=state.sighting._replace(found=no)),
        )

    start = _State(history, leg, zero, hottest, ~possible)
    return jax.lax.while_loop(lambda state: ~state.done, advance, start).history


find_history = search(one_point_at_a_time(_trace))
