"""A search of field space for a phase that is deeper than the universe's, and not yet known."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._models.surface import Surface
from .landscape import Landscape, deeper, given_starts, scattered
from .minima import minima
from .path import Path, nudged, same_minimum

# The temperatures of the search, as shares of the leg from its cold end. They crowd there, where a
# rival has had the longest to nucleate.
_TIMES = np.array([0.0, 0.02, 0.07, 0.16, 0.3, 0.55, 1.0])
# The first three starts. After a very weak step the next phase may not exist until the old one has
# ended, so the way out is also tried at a T that is lower by a little over a path's finest spacing.
_OWN, _WAY_OUT, _LATE, _JUST_AFTER = 0, 1, 2, 3e-6
_BESIDE = np.array([[0.8], [1.25]])  # starts for the other half of a minimum that a cusp has split
_FRESH = 3  # starts for each scalar field that are new at each temperature


class Sighting(NamedTuple):
    found: Bool[Array, ""]
    fields: Fields
    T: Scalar
    deeper: Bool[Array, ""]
    is_way_out: Bool[Array, ""]  # it is where the earliest way out leads, which is looked at first
    arrival: Int[Array, ""]  # the known rival to which that leads, or -1


def look_for_rivals(
    surface: Surface,
    landscape: Landscape,
    path: Path,
    known: Path,
    towards: Fields,
    leaves: Bool[Array, ""],
    coldest: Scalar,
    hottest: Scalar,
) -> Sighting:
    """The hottest new rival of `path` between two temperatures.

    `known` holds the rivals so far. If the universe `leaves` its phase at `coldest`, it rolls
    down from the point `towards`.
    """
    times, n = coldest + (hottest - coldest) * _TIMES, towards.size
    own = jax.vmap(path.at)(times)[:, None]
    fresh = scattered(surface, times.size * _FRESH, 0.1, 1.5).reshape(times.size, -1, n)
    given = jnp.nan_to_num(given_starts(surface.model), nan=landscape.cold[0])
    always = jnp.concatenate([jnp.stack([towards] * 2), landscape.cold, given])
    starts = jnp.hstack([own, jnp.tile(always, (times.size, 1, 1)), own * _BESIDE, fresh])
    # Until the way out is known, nothing else is looked at. The other descents then end with its.
    first = leaves & jnp.all(jnp.isnan(known.coldest)) & jnp.all(jnp.isfinite(towards))
    starts = starts.at[:, _WAY_OUT:].set(jnp.where(first, towards, starts[:, _WAY_OUT:]))
    late = np.arange(starts.shape[1]) == _LATE
    T = times[:, None] * (1 - _JUST_AFTER * late)
    found = minima(surface, nudged(surface, starts, T), T, rough=True)
    # Right at the end of its path, the universe's own descent may roll away.
    apart = ~same_minimum(surface, own, surface.nearest_image(found.x, own))
    on_path = jax.vmap(surface.V)(own[:, 0], times)
    depth = jnp.where(apart[:, _OWN], on_path, found.value[:, _OWN])[:, None]

    def matches(rival: Path) -> Bool[Array, "T start"]:
        at = jax.vmap(jax.vmap(rival.at))(T[:, [_OWN, _LATE]])[:, late.astype(int)]
        return rival.spans(T) & same_minimum(surface, at, surface.nearest_image(found.x, at))

    matched = jax.vmap(matches)(known)
    new = (
        found.stable
        & deeper(surface, found.value, depth)
        & apart
        & ~late
        & ~jnp.any(matched, axis=0)
    )
    way = jnp.where(apart[0, _WAY_OUT], _WAY_OUT, _LATE)
    arrives = jnp.any(matched[:, 0, way])
    is_way_out = leaves & found.free[0, way] & ~arrives
    row = jnp.max(jnp.where(jnp.any(new, axis=1), np.arange(times.size), 0))
    start = jnp.argmin(jnp.where(new[row], found.value[row], jnp.inf))
    row, start = jnp.where(is_way_out, 0, row), jnp.where(is_way_out, way, start)
    return Sighting(
        found=is_way_out | jnp.any(new),
        fields=surface.nearest_image(found.x[row, start], own[row, 0]),
        T=T[row, start],
        deeper=(found.value[row, start] < depth[row, 0]) & (start != _LATE),
        is_way_out=is_way_out,
        arrival=jnp.where(arrives, jnp.argmax(matched[:, 0, way]), -1),
    )
