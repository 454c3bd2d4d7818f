"""The two phases at a given temperature, and the temperature at which they are degenerate."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._numerics.descent import Minimum, descend, expand, length, solve_small
from ..._numerics.implicit import implicit, search
from ..base import Fields, Potential, field_scale, rough_vacua

COLD = 1e-3  # GeV: stands for T = 0
DISTINCT = 1e-2  # of the fields' scale: minima any closer are one phase
_POINTS, _ROUNDS = 16, 5
Pair = Float[Array, "2 field"]  # the broken phase, and then the symmetric one


def minima(model: Potential, starts: Float[Array, "... field"], T: Float[Array, "..."]) -> Minimum:
    """The minimum downhill from each start, at its own temperature."""
    shape, scale = jnp.broadcast_shapes(starts.shape[:-1], jnp.shape(T)), field_scale(model)
    flat = jax.vmap(lambda start, T: descend(lambda fields: model.V(fields, T), start, scale))(
        jnp.broadcast_to(starts, (*shape, starts.shape[-1])).reshape(-1, starts.shape[-1]),
        jnp.broadcast_to(T, shape).ravel(),
    )
    return jax.tree.map(lambda leaf: leaf.reshape(*shape, *leaf.shape[1:]), flat)


def vacuum(model: Potential, fields: Fields, T: Scalar) -> Fields:
    """`fields`, a known minimum, with its derivatives."""
    return implicit(lambda x, args: jax.grad(args[0].V)(x, args[1]), fields, (model, T))


class Phase(NamedTuple):
    """A minimum and its thermodynamics."""

    fields: Float[Array, "... field"]
    drift: Float[Array, "... field"]  # d fields/dT
    p: Float[Array, "..."]
    w: Float[Array, "..."]
    power: Float[Array, "..."]  # d ln w/d ln T, which is 1 + 1/c_s^2


def phase(model: Potential, fields: Fields, T: Scalar) -> Phase:
    """p = -V and w = T dp/dT, at a known minimum."""
    fields = vacuum(model, fields, T)
    V, slope, hessian = expand(lambda x: model.V(x[:-1], x[-1]), jnp.append(fields, T))
    drift = -solve_small(hessian[:-1, :-1], hessian[:-1, -1])[0]
    curvature = hessian[-1, -1] + sum(hessian[-1, :-1] * drift)
    return Phase(fields, drift, -V, -T * slope[-1], 1 + T * curvature / slope[-1])


def continues(before: Phase, after: Phase, step: Float[Array, "..."]) -> Bool[Array, "..."]:
    """Whether two minima, `step` apart in T, lie on one smooth branch.

    A phase may end by a jump, or by merging into another, where its drift diverges and then drops.
    """
    drift = length(before.drift) + length(after.drift) + 0.1
    missed = after.fields - before.fields - (before.drift + after.drift) / 2 * step[..., None]
    smooth = length(after.drift - before.drift) < 0.6 * drift
    return smooth & (length(missed) <= 0.25 * drift * jnp.abs(step) + 1e-5)


class Critical(NamedTuple):
    T: Scalar
    vacua: Pair
    cold: Minimum  # both phases at T = 0
    first_order: Bool[Array, ""]


@search
def find_critical(model: Potential) -> Critical:
    """Heat the broken phase until it is no longer the deeper, on ever finer grids."""
    rough, apart = rough_vacua(model), DISTINCT * field_scale(model)

    def narrow(state: Any, _: None) -> Any:
        low, high, broken = state
        T = low + (high - low) * np.linspace(0, 1, _POINTS)
        both = minima(model, jnp.stack([broken, rough[1]]), T[:, None])
        distinct = length(both.x[:, 0] - both.x[:, 1]) > apart
        gap = both.value[:, 1] - both.value[:, 0]
        # Without a barrier both descents end in one place, and the Higgs field tells which.
        holds = (jax.vmap(model.higgs)(both.x[:, 0]) > apart) & ((gap > 0) | ~distinct)
        above = jnp.argmin(holds.at[0].set(True).at[-1].set(False))
        rows = jnp.stack([0, above - 1, above])
        kept = jax.tree.map(lambda leaf: leaf[rows], (T, both, distinct, gap))
        return (T[above - 1], T[above], both.x[above - 1, 0]), kept

    start = jnp.array(COLD), model.T_max, rough[0]
    rounds = jax.lax.scan(narrow, start, length=_ROUNDS)[1]
    T, both, distinct, gap = jax.tree.map(lambda leaf: leaf[-1, 1:], rounds)
    share = gap[0] / (gap[0] - gap[1])
    unmoved = jnp.all(length(both.x[1] - both.x[0]) < apart)
    return Critical(
        T[0] + share * (T[1] - T[0]),
        both.x[0] + share * (both.x[1] - both.x[0]),
        jax.tree.map(lambda leaf: leaf[0, 0], rounds[1]),
        jnp.all(both.stable) & jnp.all(distinct) & unmoved & (gap[0] > 0) & (gap[1] <= 0),
    )


def critical_temperature(model: Potential, critical: Critical) -> Scalar:
    """T_c, with its derivatives."""

    def gap(T: Scalar, args: tuple[Potential, Pair]) -> Scalar:
        model, vacua = args
        depths = jax.vmap(lambda fields: model.V(vacuum(model, fields, T), T))(vacua)
        return depths[1] - depths[0]

    return implicit(gap, critical.T, (model, critical.vacua))
