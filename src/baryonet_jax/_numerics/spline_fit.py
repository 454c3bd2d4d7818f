"""A least-squares quintic spline through tabulated profiles.

The source needs a second derivative, and an interpolating spline would pass every rounding error
on to it. This fit has a few dozen knots however long the table is, has four continuous
derivatives, and is linear in the data, so the gradient with respect to a table is smooth too.
"""

from typing import NamedTuple

import interpax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .inverse import inverse

_DEGREE = 5
_ORDER = _DEGREE + 1
_ROWS_PER_INTERVAL = 1.5  # the fewest rows between two knots, so that the rows fix the spline
_SETTLED = 1e-7  # a profile is constant once it stays this near its end value, over its range
_NEGLIGIBLE = 1e-5  # a column this small beside the largest has no say in where the knots go
_GOOD_FIT = 1e-5  # a misfit, over the profile's size, that draws no more knots
_MEDIANS = 3  # nor does one within so many times the median misfit, which rounding could cause
_TRIALS = 5  # the most fits that are tried in choosing the knots
_CAPPING_PASSES = 12  # how often `_place` caps the shares and scales them back to a sum of 1
_PENALTY = 1e-9  # on each interval's powers from the cubic up, beside rows' weights of order 1
_NOISE_MULTIPLE = 3  # an end's slope counts as noise up to so many times its expected error


class _Trial(NamedTuple):
    """One fit in the search for good knots. A "gap" is the stretch between two rows."""

    left: Int[Array, ""]  # how many more trials may follow
    share: Float[Array, " gap"]  # of the knots, that each gap gets in the next trial
    knots: Float[Array, " knot"]
    scatter: Float[Array, " column"]  # the largest misfit in each column


def most_intervals(rows: int) -> int:
    """The most intervals that a table with so many rows can support."""
    return int((rows - 1) / _ROWS_PER_INTERVAL) - 4


def _first_shares(
    z: Float[Array, " row"], values: Float[Array, "row column"], intervals: int
) -> Float[Array, " gap"]:
    """Each gap's share of the knots: large where a profile changes, and none at constant ends."""
    from_left = jax.lax.cummax(jnp.abs(values - values[0]))
    from_right = jax.lax.cummax(jnp.abs(values - values[-1]), reverse=True)
    spread = from_left[-1]
    to_go = jnp.minimum(from_left[1:], from_right[:-1]) / (spread + 1e-300)
    to_go *= spread > _NEGLIGIBLE * jnp.max(spread)
    # The error of a quintic goes as the sixth power of the spacing.
    share = jnp.where(to_go > _SETTLED, to_go, 0.0) ** (1 / _ORDER) * jnp.diff(z)[:, None]
    share = jnp.sum(share / (jnp.sum(share, axis=0) + 1e-300), axis=1)
    # If the profiles change over too few rows for all the knots, the rest go to constant rows.
    most, index = 1 / (_ROWS_PER_INTERVAL * intervals), np.arange(share.size)
    changing = share > 0
    middle = jnp.clip(
        jnp.sum(index * changing) / jnp.sum(changing), 0.5 / most, share.size - 0.5 / most
    )
    return jnp.where(
        ~changing & (jnp.abs(index - middle) <= 0.5 / most), most, share / jnp.sum(share)
    )


def _place(
    z: Float[Array, " row"], share: Float[Array, " gap"], intervals: int
) -> Float[Array, " knot"]:
    """Knots that give each gap its `share`, as far as `_ROWS_PER_INTERVAL` allows."""
    most = 1 / (_ROWS_PER_INTERVAL * intervals)

    def limit(share: Float[Array, " gap"], _: None) -> tuple[Float[Array, " gap"], None]:
        return jnp.minimum(share / jnp.sum(share), most), None

    share, _ = jax.lax.scan(limit, share, length=_CAPPING_PASSES)
    total = jnp.append(0.0, jnp.cumsum(share))
    # Just inside 0 and 1, so that the outer knots are where the constant ends begin.
    return jnp.interp(np.linspace(1e-12, 1 - 1e-12, intervals + 1), total / total[-1], z)


def choose_knots(
    z: Float[Array, " row"], values: Float[Array, "row column"], intervals: int
) -> tuple[Float[Array, " knot"], Float[Array, " column"]]:
    """The knots, and how far the rows of each column scatter about the spline on them.

    Trial fits draw knots to where they miss, which finds a narrow step within a wide one.
    """
    size = jnp.max(jnp.abs(values), axis=0)
    size += _NEGLIGIBLE * jnp.max(size)

    def improve(trial: _Trial) -> _Trial:
        knots = _place(z, trial.share, intervals)
        missed = jnp.abs(within(fit(z, values, knots), z) - values)
        cell = jnp.clip(jnp.searchsorted(knots, (z[1:] + z[:-1]) / 2) - 1, 0, intervals - 1)
        worst = jnp.max(jnp.maximum(missed[1:], missed[:-1]) / size, axis=1)
        worst = jnp.zeros(intervals).at[cell].max(worst)
        # Rounding misses everywhere alike, and so moves nothing.
        excess = jnp.maximum(worst / (_GOOD_FIT + _MEDIANS * jnp.median(worst)), 1.0)
        left = jnp.where(jnp.max(excess) > 1, trial.left - 1, 0)
        return _Trial(left, trial.share * excess[cell] ** (1 / _ORDER), knots, missed.max(axis=0))

    first = _Trial(
        jnp.array(_TRIALS), _first_shares(z, values, intervals), jnp.zeros(intervals + 1), 0 * size
    )
    last = jax.lax.while_loop(lambda trial: trial.left > 0, improve, first)
    return last.knots, last.scatter


def within(spline: interpax.PPoly, z: Float[Array, " row"]) -> Float[Array, "row column"]:
    """The spline, which is constant beyond its knots."""
    return spline(jnp.clip(z, spline.x[0], spline.x[-1]))


def _basis(knots: Float[Array, " knot"]) -> Float[Array, "interval spline power"]:
    """The B-splines that live on each interval, as polynomials in the fraction of it (de Boor)."""
    padded = jnp.pad(knots, _DEGREE, mode="edge")
    start, width = knots[:-1, None], jnp.diff(knots)[:, None]
    here = _DEGREE + np.arange(knots.size - 1)[:, None]
    splines = jnp.ones((knots.size - 1, 1, 1))
    for degree in range(1, _ORDER):
        low, high = padded[here + np.arange(1 - degree, 1)], padded[here + np.arange(1, degree + 1)]
        raised = jnp.pad(splines, [(0, 0), (0, 0), (1, 0)])
        splines = jnp.pad(splines, [(0, 0), (0, 0), (0, 1)])
        rising = (start - low)[..., None] * splines + width[..., None] * raised
        rising /= (high - low)[..., None]
        falling = jnp.pad(splines - rising, [(0, 0), (0, 1), (0, 0)])
        splines = falling + jnp.pad(rising, [(0, 0), (1, 0), (0, 0)])
    return splines


def fit(
    z: Float[Array, " row"],
    values: Float[Array, "row column"],
    knots: Float[Array, " knot"],
    scatter: Float[Array, " column"] | None = None,
) -> interpax.PPoly:
    """The spline nearest to the rows that lie within the knots. Memory is linear in the rows.

    Rounding leaves a slope at the first knot, behind the wall, which would read as a wall that
    does not level off. As much of that slope as the rows' `scatter` could have caused is taken out.
    """
    intervals, widths = knots.size - 1, jnp.diff(knots)
    cell = jnp.clip(jnp.searchsorted(knots, z) - 1, 0, intervals - 1)
    fraction = (z - knots[cell]) / widths[cell]
    gaps = jnp.pad(jnp.diff(z), 1, mode="edge")
    weight = (gaps[1:] + gaps[:-1]) / widths[cell] * (jnp.abs(fraction - 0.5) < 0.5 + 1e-6)
    powers = weight[:, None] * jnp.vander(jnp.clip(fraction, 0, 1), 2 * _ORDER - 1, increasing=True)
    moments = jax.ops.segment_sum(powers, cell, intervals)
    sums = jax.ops.segment_sum(powers[:, :_ORDER, None] * values[:, None], cell, intervals)

    # From all the B-splines' coefficients to each interval's polynomial.
    owners = np.eye(intervals + _DEGREE)[np.arange(intervals)[:, None] + np.arange(_ORDER)]
    to_powers = jnp.einsum("isp,isn->ipn", _basis(knots), owners)
    gram = moments[:, np.add.outer(np.arange(_ORDER), np.arange(_ORDER))]
    # A faint penalty on the high powers settles any spline that too few rows touch.
    gram += _PENALTY * np.diag(np.arange(_ORDER) >= 3)
    normal = jnp.einsum("ipn,ipq,iqm->nm", to_powers, gram, to_powers)
    covariance = inverse(normal)
    amplitudes = covariance @ jnp.einsum("ipn,ipc->nc", to_powers, sums)
    if scatter is not None:
        slope = to_powers[0, 1]
        response = covariance @ slope  # the change of slope that costs the fit least
        noise = _NOISE_MULTIPLE * scatter * jnp.sqrt(slope @ response)
        excess = jnp.clip(slope @ amplitudes, -noise, noise)
        amplitudes -= jnp.outer(response / (slope @ response), excess)
    coefficients = to_powers @ amplitudes
    coefficients /= (widths[:, None] ** np.arange(_ORDER))[..., None]
    return interpax.PPoly.construct_fast(coefficients.swapaxes(0, 1)[::-1], knots, True)
