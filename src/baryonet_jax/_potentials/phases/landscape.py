"""A first look at a potential: its hottest and coldest minima, its scales and its mirrors."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._numerics.descent import FAR, Minimum, length
from ..._numerics.implicit import held, search
from ..base import Fields, Potential
from ..declared import field_count, field_limits, hints
from ..sizes import Fineness
from ..surface import Surface, sign_changes
from .minima import minima

_ELECTROWEAK = 246.0  # GeV
_PRIMES = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23])  # whose roots spread points evenly
_STARTS = 12  # for each scalar field
_KEPT = 3  # how many of the deepest cold minima later searches start from
_TIE = 1e-9  # of the scale to the fourth: depths this close differ by rounding alone
_EXACT = 1e-13  # the relative change of V under a mirror that is a symmetry


def spread(
    fields: int, count: int, nearest: float, furthest: float
) -> Float[np.ndarray, "point field"]:
    """Points in evenly spread directions, whose distances from the origin span this range."""
    steps = np.arange(1, count + 1)[:, None] * np.sqrt(_PRIMES[: fields + 1]) % 1
    directions = 2 * steps[:, :-1] - 1
    radii = nearest * (furthest / nearest) ** steps[:, -1]
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


def within_limits(surface: Surface, points: Float[Array, "... field"]) -> Float[Array, "... field"]:
    """Each point, with any coordinate that is beyond the model's limits folded back inside them."""
    if surface.limits is None:
        return points
    low, high = jnp.clip(surface.limits, -FAR * surface.reach, FAR * surface.reach)
    inside = (points >= low) & (points <= high)
    return jnp.where(inside, points, low + (points - low) % (high - low))


def deeper(surface: Surface, value: Array, than: Array) -> Bool[Array, "..."]:
    """Whether one value of V is below another by more than rounding. Mirror images tie."""
    return value < than - _TIE * surface.scale**4 - _EXACT * jnp.abs(than)


class Landscape(NamedTuple):
    """What descents from all over field space find, at `T_max` and at the coldest temperature."""

    hot: Fields  # the deepest minimum
    cold: Float[Array, "minimum field"]  # the deepest few in order, of which the last may repeat
    today: Fields  # the deepest cold one that breaks the electroweak symmetry, if any does
    stated: Fields  # the cold one below the first of `given_starts`, if there are any
    finite: Bool[Array, ""]  # V is, somewhere at each temperature
    smooth: Bool[Array, ""]  # so are its derivatives, at the deepest point of each
    bounded: Bool[Array, ""]  # no cold descent ran away
    electroweak: Bool[Array, ""]  # `today` is the deepest cold minimum
    starts: Bool[Array, ""]  # there is a hot minimum


def _deepest_few(surface: Surface, found: Minimum) -> Float[Array, "minimum field"]:
    values = jnp.where(found.stable, found.value, jnp.inf)
    chosen = [jnp.argmin(values)]
    for _ in range(_KEPT - 1):
        higher = found.stable & deeper(surface, values[chosen[-1]], found.value)
        next_one = jnp.argmin(jnp.where(higher, values, jnp.inf))
        chosen.append(jnp.where(jnp.any(higher), next_one, chosen[-1]))
    return found.x[jnp.stack(chosen)]


def _symmetries(surface: Surface, fields: int, T: Scalar) -> Bool[Array, " change"]:
    point = within_limits(surface, surface.scale / 2 * jnp.asarray(np.sqrt(_PRIMES[:fields]) % 1))
    values = jax.vmap(surface.V_within_limits, (0, None))(point * sign_changes(fields), T)
    same = jnp.abs(values - values[0]) < _EXACT * (jnp.abs(values[0]) + surface.scale**4)
    return same.at[0].set(True)


@search
def _explore(surface: Surface, given: Float[Array, "point field"]) -> tuple[Surface, Landscape]:
    n = given.shape[1]
    starts = within_limits(surface, surface.reach * spread(n, _STARTS * n, 0.01, 8.0))
    T = jnp.stack([surface.coldest, surface.model.T_max])
    both = minima(surface, jnp.concatenate([starts, given]), T[:, None], rough=True)
    cold, hot = (jax.tree.map(lambda leaf, row=row: leaf[row], both) for row in range(2))

    def deepest(found: Minimum, among: Bool[Array, " start"]) -> Array:
        return jnp.argmin(jnp.where(among, found.value, jnp.inf))

    broken = cold.stable & surface.is_broken(cold.x)
    today, few = deepest(cold, broken), _deepest_few(surface, cold)
    scale = jnp.where(broken[today], surface.higgs(cold.x[today]), jnp.inf)
    scale, far = jnp.minimum(scale, _ELECTROWEAK), FAR * surface.reach
    reach = jnp.maximum(scale, jnp.max(jnp.where(both.stable, length(both.x), 0.0)))
    surface = dataclasses.replace(surface, scale=scale, reach=reach)
    hottest, warm = hot.x[deepest(hot, hot.stable)], (3 * T[0] + T[1]) / 4
    symmetries, leans = _symmetries(surface, n, warm), surface.tilt(hottest, warm)
    surface = dataclasses.replace(surface, symmetries=symmetries, leans=leans)
    lowest = cold.value[deepest(cold, cold.stable)]
    return surface, Landscape(
        hot=surface.nearest_image(hottest, jnp.zeros(n)),
        cold=few,
        today=surface.nearest_image(cold.x[today], jnp.zeros(n)),
        stated=cold.x[len(starts) if len(given) else today],
        finite=jnp.all(jnp.any(jnp.isfinite(both.value), axis=1)),
        smooth=cold.smooth[deepest(cold, cold.free)] & hot.smooth[deepest(hot, hot.free)],
        bounded=~jnp.any(length(cold.x) >= far),
        electroweak=broken[today] & ~deeper(surface, lowest, cold.value[today]),
        starts=jnp.any(hot.stable),
    )


def given_starts(model: Potential) -> Float[Array, "point field"]:
    """The model's stated vacuum and its hints, if it has them."""
    given = model.known_vacuum(), hints(model)
    count = field_count(model)
    usable = [jnp.atleast_2d(one) for one in given if one is not None and one.shape[-1] == count]
    return held(jnp.concatenate([jnp.zeros((0, count)), *usable]))


def survey(model: Potential, fine: Fineness = None) -> tuple[Surface, Landscape]:
    """The model's surface, which has the model's derivatives, and what is on it."""
    given, scale = given_starts(model), jnp.array(_ELECTROWEAK, dtype=float)
    reach: Scalar = jnp.max(length(given), initial=_ELECTROWEAK)
    unknown = jnp.zeros(2 ** field_count(model), dtype=bool), jnp.ones(field_count(model))
    first = Surface(model, model.prepared(), held(field_limits(model)), scale, reach, *unknown)
    found, landscape = _explore(first, given)
    return dataclasses.replace(found, model=model, source=first.source, fine=fine), landscape
