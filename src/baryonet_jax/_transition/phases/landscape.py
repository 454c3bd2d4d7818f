"""A first look at a potential: its hottest and coldest minima, its scales and its mirrors."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._models.base import Fields, Potential
from ..._models.declared import field_count, field_limits, hints
from ..._models.surface import Fineness, Surface, sign_changes
from ..._numerics.descent import FAR, Minimum
from ..._numerics.implicit import held, search
from ..._numerics.spread import PRIMES, spread
from .minima import minima

_ELECTROWEAK = 246.0  # GeV
_STARTS = 12  # for each scalar field
_USUAL_T_MAX = 400.0  # GeV: a model that starts hotter may have features larger than electroweak
_LONG = 4.0  # of the scale: a field that goes further has units of its own
_PASSES = 5  # of the survey, each of which reaches up to FAR times as far as the last
_KEPT = 3  # how many of the deepest cold minima later searches start from
_TIE = 1e-9  # of the scale to the fourth: depths this close differ by rounding alone
_EXACT = 1e-13  # the relative change of V under a mirror that is a symmetry


def _within_limits(
    surface: Surface, points: Float[Array, "... field"]
) -> Float[Array, "... field"]:
    """Each point, with any coordinate that is beyond the model's limits folded back inside them."""
    if surface.limits is None:
        return points
    far = FAR * surface.reach * surface.units
    low, high = jnp.clip(surface.limits, -far, far)
    inside = (points >= low) & (points <= high)
    return jnp.where(inside, points, low + (points - low) % (high - low))


def scattered(
    surface: Surface, each: int, nearest: float, furthest: float
) -> Float[Array, "point field"]:
    """Starts for descents: `each` for every field, spread over this range of the reach."""
    n = surface.leans.size
    points = surface.reach * surface.units * spread(n, each * n, nearest, furthest)
    return _within_limits(surface, points)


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
    bounded: Bool[Array, ""]  # the deepest cold descent did not run away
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
    point = _within_limits(surface, surface.scale / 2 * jnp.asarray(np.sqrt(PRIMES[:fields]) % 1))
    values = jax.vmap(surface.V_within_limits, (0, None))(point * sign_changes(fields), T)
    same = jnp.abs(values - values[0]) < _EXACT * (jnp.abs(values[0]) + surface.scale**4)
    return same.at[0].set(True)


def _stretch(surface: Surface, points: Float[Array, "point field"]) -> Fields:
    """For each field that is long at any of these points, its size over the scale. Otherwise 1."""
    extent = jnp.max(jnp.abs(points), axis=0, initial=0.0) / surface.scale
    return jnp.where(extent > _LONG, extent, 1.0)


def _fitted(surface: Surface, main: Array, every: Array) -> Surface:
    """With units that suit the `main` points, and a reach that holds `every` point.

    A Higgs field keeps its unit, since a transition is always judged by that on the scale.
    """
    is_higgs = surface.higgs(surface.scale * jnp.eye(main.shape[1])) > 0
    surface = dataclasses.replace(surface, units=jnp.where(is_higgs, 1.0, _stretch(surface, main)))
    return dataclasses.replace(surface, reach=jnp.max(surface.size(every), initial=surface.scale))


class _Pass(NamedTuple):
    found: Minimum  # at the coldest temperature, and then at the hottest
    ran_away: Bool[Array, " 2"]  # the deepest descent at each did
    units: Fields  # for the next pass
    number: Int[Array, ""] | int


def _descend_everywhere(surface: Surface, given: Array, T: Float[Array, " 2"]) -> _Pass:
    """A descent that runs away may be on its way to a far minimum, so the search then widens."""

    def look(units: Fields, number: Any) -> _Pass:
        wide = dataclasses.replace(surface, units=units)
        own = scattered(wide, _STARTS, 0.01, 8.0)
        starts = jnp.concatenate([own, jnp.where(jnp.isnan(given), own[0], given)])
        found = minima(wide, starts, T[:, None], rough=True)
        lowest = jnp.argmin(jnp.nan_to_num(found.value, nan=jnp.inf), axis=1)
        deepest = found.x[np.arange(2), lowest]
        away = wide.size(deepest) >= FAR * wide.reach
        stretch = _stretch(wide, jnp.where(away[:, None], deepest / units, 0.0))
        return _Pass(found, away, jnp.maximum(units * stretch, T[1] / _USUAL_T_MAX), number + 1)

    blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(look, surface.units, 0).found)
    return jax.lax.while_loop(
        lambda last: jnp.any(last.ran_away) & (last.number < _PASSES),
        lambda last: look(last.units, last.number),
        _Pass(blank, jnp.ones(2, dtype=bool), surface.units, 0),
    )


@search
def _explore(surface: Surface, given: Float[Array, "point field"]) -> tuple[Surface, Landscape]:
    n, T = given.shape[1], jnp.stack([surface.coldest, surface.model.T_max])
    known, exists = jnp.nan_to_num(given), jnp.append(jnp.isfinite(given[:, 0]), True)
    both, ran_away, _, passes = _descend_everywhere(_fitted(surface, known, known), given, T)
    cold, hot = (jax.tree.map(lambda leaf, row=row: leaf[row], both) for row in range(2))

    def deepest(found: Minimum, among: Bool[Array, " start"]) -> Array:
        return jnp.argmin(jnp.where(among, found.value, jnp.inf))

    broken = cold.stable & surface.is_broken(cold.x)
    today, few = deepest(cold, broken), _deepest_few(surface, cold)
    scale = jnp.where(broken[today], surface.higgs(cold.x[today]), jnp.inf)
    largest = _ELECTROWEAK * jnp.maximum(1.0, T[1] / _USUAL_T_MAX)
    # Far out, a potential may cease to be finite, or loops may turn it up again.
    ends_near = jnp.any(cold.stable) & (surface.higgs(few[0]) < FAR * largest)
    ends_near &= ~deeper(surface, jnp.nanmin(cold.value), cold.value[deepest(cold, cold.stable)])
    surface = dataclasses.replace(surface, scale=jnp.minimum(scale, largest))
    hottest, warm = hot.x[deepest(hot, hot.stable)], (3 * T[0] + T[1]) / 4
    main = jnp.stack([hottest * jnp.any(hot.stable), cold.x[today] * broken[today]])
    surface = _fitted(surface, main, jnp.where(both.stable[..., None], both.x, 0.0))
    symmetries, leans = _symmetries(surface, n, warm), surface.tilt(hottest, warm)
    surface = dataclasses.replace(surface, symmetries=symmetries, leans=leans)
    lowest = cold.value[deepest(cold, cold.stable)]
    return surface, Landscape(
        hot=surface.nearest_image(hottest, jnp.zeros(n)),
        cold=few,
        today=surface.nearest_image(cold.x[today], jnp.zeros(n)),
        stated=cold.x[jnp.append(np.arange(-len(given), 0), today)[jnp.argmax(exists)]],
        finite=jnp.all(jnp.any(jnp.isfinite(both.value), axis=1)),
        smooth=cold.smooth[deepest(cold, cold.free)] & hot.smooth[deepest(hot, hot.free)],
        bounded=~ran_away[0] & ((passes == 1) | ends_near),
        electroweak=broken[today] & ~deeper(surface, lowest, cold.value[today]),
        starts=jnp.any(hot.stable),
    )


def given_starts(model: Potential) -> Float[Array, "point field"]:
    """The model's stated vacuum and its hints, if it has them. One that is NaN is missing."""
    given = model.known_vacuum(), hints(model)
    count = field_count(model)
    usable = [jnp.atleast_2d(one) for one in given if one is not None and one.shape[-1] == count]
    return held(jnp.concatenate([jnp.zeros((0, count)), *usable]))


def survey(model: Potential, fine: Fineness = None) -> tuple[Surface, Landscape]:
    """The model's surface, which has the model's derivatives, and what is on it."""
    given, scale = given_starts(model), jnp.array(_ELECTROWEAK, dtype=float)
    unknown = jnp.zeros(2 ** field_count(model), dtype=bool), jnp.ones(field_count(model))
    first = Surface(model, model.prepared(), held(field_limits(model)), scale, scale, *unknown)
    found, landscape = _explore(first, given)
    return dataclasses.replace(found, model=model, source=first.source, fine=fine), landscape
