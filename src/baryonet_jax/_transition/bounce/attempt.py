"""Whether, and when, the universe leaves one phase for another."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS, first_failure
from ..._models.base import target_action, timing
from ..._models.surface import Surface
from ..phases.critical import Critical, Paths
from ..phases.minima import Pair
from ..phases.path import blank_path
from . import percolation
from .nucleation import Window, blank_bounce, cool
from .percolation import Table
from .relax import Bounce

_ABOVE = 1.01  # where T_c is put, over the hottest temperature of two phases that never cross


class Attempt(NamedTuple):
    paths: Paths
    critical: Critical
    bounce: Bounce  # at T_n, or with a table, the last that is near T_p
    table: Table | None  # with nucleation="rate" or "percolation"
    result: RESULTS

    @property
    def happens(self) -> Bool[Array, ""]:
        return (self.result == RESULTS.successful) | (self.result == RESULTS.third_phase)


def blank_attempt(surface: Surface, vacua: Pair) -> Attempt:
    bounce = blank_bounce(vacua, surface.fine)
    table = None if timing(surface.model) == "action" else percolation.blank_table(bounce)
    result = first_failure([(False, RESULTS.no_transition)])
    paths = blank_path(vacua[0], bounce.T), blank_path(vacua[1], bounce.T)
    return Attempt(paths, Critical(bounce.T, vacua, jnp.array(False)), bounce, table, result)


def turns_higgs_on(surface: Surface, vacua: Pair, T: Scalar) -> Scalar:
    """How well a step suits baryogenesis: the rise of h/T, as far as that lies below 1.

    It is 0 unless h rises. A large rise of an h/T that is above 1 already counts for very little.
    """
    new, old = surface.higgs(vacua)
    rise = jnp.minimum(new / T, 1.0) - jnp.minimum(old / T, 1.0)
    rise += jnp.where(new - old > 0.1 * surface.scale, 1e-6, 0.0)
    return jnp.where(new - old > surface.resolution(0 * vacua[1]), rise, 0.0)


def window_for(
    surface: Surface,
    paths: Paths,
    critical: Critical,
    entered: Scalar,
    beaten: Scalar,
    lands: Bool[Array, ""],
) -> Window:
    """For a universe that `entered` the old phase at that T, and leaves it by the T `beaten`.

    If it `lands` in the new phase when the old one ends, bubbles must form before that.
    """
    new, old = paths
    coldest = jnp.maximum(jnp.maximum(new.coldest, old.coldest), beaten)
    if_too_cold = first_failure(
        [
            (~(lands & old.ends & (coldest == old.coldest)), RESULTS.not_converged),
            (coldest != surface.model.T_min, RESULTS.beyond_limits),
            (False, RESULTS.no_nucleation),
        ]
    )
    given = surface.model.T_n
    applies = turns_higgs_on(surface, critical.vacua, critical.T) > 0
    only = jnp.where(applies, jnp.nan if given is None else given, jnp.nan)
    T_c = jnp.where(critical.crosses, critical.T, _ABOVE * critical.T)
    return Window(paths, T_c, coldest, jnp.minimum(critical.T, entered), if_too_cold, applies, only)


def attempt(surface: Surface, window: Window, critical: Critical) -> tuple[Attempt, Scalar]:
    """The step, and the temperature at which it is taken if it `happens`.

    Its wall is not known yet, so bubbles grow at the speed of light unless the model has a v_w.
    """
    model = surface.model
    if timing(model) == "action":
        bounce, result = cool(surface, window, lambda _: jnp.asarray(target_action(model)))
        return Attempt(window.paths, critical, bounce, None, result), bounce.T
    first, result = cool(surface, window, percolation.first_action)
    starts = result == RESULTS.successful
    table = percolation.tabulate(surface, window, first, starts)
    course, v_w = percolation.measured_growth(table), 1.0 if model.v_w is None else model.v_w
    result = RESULTS.where(starts, percolation.outcome(table, course, v_w), result)
    T = jnp.where(starts, course.percolation(v_w)[0], first.T)
    return Attempt(window.paths, critical, table.nearest(T), table, result), T
