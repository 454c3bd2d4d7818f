"""One phase, followed up and down in temperature to where it ends.

A phase goes on through a second-order step, a crossover, or the small jump of a minimum that meets
a cusp of a one-loop potential. It ends where its minimum vanishes and the fields roll far away.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._models.surface import Surface
from ..._numerics.elementwise import choose
from .minima import minima

_AT_ONCE = 8  # temperatures that are tried together
_ROOM = 400  # nodes on each side of the first
_FIRST_SPACING, _WIDEST_SPACING = 1 / 64, 1 / 24  # as shares of the whole range of temperatures
_FINEST_SPACING = 1e-6  # over T. A change that is still abrupt over this is a jump.
_CUSP_SPACING = 3e-4  # over T. A small jump need be placed no better than this.
_HEATED = 2.0  # no step needs a phase beyond this many times the T at which it was found
_NUDGE = 1e-3  # of T or of the scale: enough to leave a saddle, but not to cross a barrier
# In `Surface.resolution`: the longest jump within one phase, the same if it turns the Higgs field
# on or off, and how well a path knows its minimum.
_CUSP, _FAINT, _BLUR = 10.0, 2.5, 2.0


class Path(NamedTuple):
    """A phase's minimum at rising temperatures. Unused nodes at the two ends have an infinite T."""

    T: Float[Array, " node"]
    fields: Float[Array, "node field"]
    coldest: Scalar
    hottest: Scalar
    ends: Bool[Array, ""]  # it ends at `coldest`, and does not merely reach the end of the history
    landing: Fields  # the minimum to which the fields then roll. NaN if there is none.
    smooth: Bool[Array, ""]  # false if it was ended by derivatives that are NaN
    resolved: Bool[Array, ""]  # false if the nodes ran out too soon

    def at(self, T: Scalar) -> Fields:
        """The fields, interpolated well enough to start a descent."""
        T = jnp.clip(T, self.coldest, self.hottest)
        below = jnp.sum(self.T <= T) - 1
        low, high = self.T[below], self.T[below + 1]
        share = (T - low) / (high - low)
        return self.fields[below] + share * (self.fields[below + 1] - self.fields[below])

    def spans(self, T: Float[Array, "..."]) -> Bool[Array, "..."]:
        return (self.coldest <= T * (1 + 1e-14)) & (self.hottest >= T * (1 - 1e-14))


def nudged(
    surface: Surface, fields: Float[Array, "... field"], T: Array, sides: Fields | None = None
) -> Array:
    """Starts for descents, moved off any mirror to these `sides`, or else as the surface leans."""
    sides = surface.leans if sides is None else sides
    size = _NUDGE * jnp.minimum(surface.scale, T)
    return fields + size[..., None] * sides * 0.7 ** np.arange(fields.shape[-1])


def same_phase(surface: Surface, one: Array, other: Array) -> Bool[Array, "..."]:
    """Whether two minima at one temperature are no further apart than a cusp could put them."""
    distance = surface.apart(one, other)
    return distance < jnp.where(surface.is_broken(one) == surface.is_broken(other), _CUSP, _FAINT)


def same_minimum(surface: Surface, one: Array, other: Array) -> Bool[Array, "..."]:
    return surface.apart(one, other) < _BLUR


def blank_path(fields: Fields, T: Scalar) -> Path:
    """A path of one node."""
    side = jnp.full(_ROOM + _AT_ONCE, jnp.inf)
    nodes, yes = jnp.concatenate([-side, T[None], side]), jnp.array(True)
    return Path(nodes, jnp.tile(fields, (nodes.size, 1)), T, T, ~yes, fields, yes, yes)


class _Front(NamedTuple):
    """The end of the path that is being extended."""

    path: Path
    sense: Int[Array, ""]  # -1 while cooling, then +1 while heating, and then 0
    node: Int[Array, ""]
    drift: Fields  # the last change of the fields, over that of T
    spacing: Scalar


def _extend(surface: Surface, front: _Front) -> tuple[_Front, Bool[Array, ""]]:
    """Try the next few temperatures, and keep those that continue the path. Is that its end?"""
    path, sense = front.path, front.sense
    T_0, x_0, steps = path.T[front.node], path.fields[front.node], np.arange(1, _AT_ONCE + 1)
    limit = jnp.where(sense < 0, surface.coldest, surface.model.T_max)
    left = jnp.abs(limit - T_0)
    spacing = jnp.minimum(front.spacing, left / _AT_ONCE)
    last_round = spacing < front.spacing
    T = jnp.where(last_round & (steps == _AT_ONCE), limit, T_0 + sense * spacing * steps)
    found = minima(surface, nudged(surface, x_0, T, surface.tilt(x_0, T_0)), T, rough=True)

    before = jnp.concatenate([x_0[None], found.x[:-1]])
    moves = found.x - before
    expected = jnp.concatenate([spacing * front.drift[None], moves[:-1]])
    surprise = jnp.minimum(*map(surface.size, (moves - expected, moves))) / surface.resolution(
        before
    )
    finest = spacing < _FINEST_SPACING * T_0
    at_cusp = spacing < _CUSP_SPACING * T_0
    fits = ((surprise < 1) & found.stable) | (at_cusp & same_phase(surface, before, found.x))
    kept = jnp.sum(jnp.cumprod(fits & found.free & found.smooth)) * (left > 0)
    whole, first_lost = kept == _AT_ONCE, jnp.minimum(kept, _AT_ONCE - 1)

    places = front.node + sense * steps
    nodes = path.T.at[places].set(jnp.where(steps <= kept, T, sense * jnp.inf))
    # Right at a second-order step or a phase's end, a descent may be too slow to settle.
    settled = jnp.where(found.stable[:, None], found.x, x_0)
    path = path._replace(T=nodes, fields=path.fields.at[places].set(settled))
    node, ends = front.node + sense * kept, finest & ~whole & (left > 0)
    cooling, full = sense < 0, jnp.abs(node - nodes.size // 2) >= _ROOM
    landing = jnp.where(found.free[first_lost], found.x[first_lost], jnp.nan)
    path = path._replace(
        coldest=jnp.minimum(path.coldest, nodes[node]),
        hottest=jnp.maximum(path.hottest, nodes[node]),
        ends=jnp.where(cooling, ends, path.ends),
        landing=jnp.where(cooling, landing, path.landing),
        smooth=path.smooth & (found.smooth[first_lost] | ~ends),
        resolved=path.resolved & ~(full & (nodes[node] < _HEATED * nodes[nodes.size // 2])),
    )
    # The surprise on a smooth branch goes as the square of the spacing.
    wider = jnp.clip(0.7 / jnp.sqrt(jnp.max(surprise)), 1.0, _AT_ONCE)
    narrower = jnp.where(fits[first_lost] | (surprise[first_lost] > 3), 1 / _AT_ONCE, 0.4)
    widest = _WIDEST_SPACING * (surface.model.T_max - surface.coldest)
    next_spacing = jnp.minimum(spacing * jnp.where(whole, wider, narrower), widest)
    drift = jnp.where(kept > 0, moves[kept - 1] / spacing, front.drift)
    over = ends | full | (whole & last_round) | ~(left > 0)
    return _Front(path, sense, node, drift, next_spacing), over


def follow(surface: Surface, fields: Fields, T: Scalar) -> Path:
    """The phase that has a minimum at these fields and this temperature."""
    path = blank_path(fields, T)
    spacing = _FIRST_SPACING * (surface.model.T_max - surface.coldest)
    middle = jnp.array(path.T.size // 2, dtype=int)
    start = _Front(path, jnp.array(-1, dtype=int), middle, jnp.zeros_like(fields), spacing)

    def advance(front: _Front) -> _Front:
        front, over = _extend(surface, front)
        turned = start._replace(sense=jnp.where(front.sense < 0, 1, 0))
        rest = choose(over, turned[1:], front[1:])
        return _Front(front.path, *rest)

    return jax.lax.while_loop(lambda front: front.sense != 0, advance, start).path
