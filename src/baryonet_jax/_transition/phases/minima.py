"""A minimum at a given temperature, with its thermodynamics and its derivatives."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._models.surface import Surface
from ..._numerics.descent import (
    AT_A_TIME,
    FAR,
    Minimum,
    descend,
    descend_in_turns,
    expand,
    solve_small,
)
from ..._numerics.implicit import implicit

Pair = Float[Array, "2 field"]  # the new phase of a step, and then the old one


def minima(
    surface: Surface, starts: Float[Array, "... field"], T: Float[Array, "..."], rough: bool = False
) -> Minimum:
    """The minimum downhill from each start, at its own temperature."""
    shape, far = jnp.broadcast_shapes(starts.shape[:-1], jnp.shape(T)), FAR * surface.reach

    def V(x: Fields, T: Scalar) -> Scalar:
        return surface.V_within_limits(x * surface.units, T)

    def below(start: Fields, T: Scalar) -> Minimum:
        return descend(lambda x: V(x, T), start, surface.scale, far, rough)

    starts = jnp.broadcast_to(starts / surface.units, (*shape, starts.shape[-1])).reshape(
        -1, starts.shape[-1]
    )
    T = jnp.broadcast_to(T, shape).ravel()
    if surface.is_costly and rough and T.size > 2 * AT_A_TIME:
        flat = descend_in_turns(V, starts, T, surface.scale, far, rough)
    else:
        flat = jax.vmap(below)(starts, T)
    flat = flat._replace(x=flat.x * surface.units)
    return jax.tree.map(lambda leaf: leaf.reshape((*shape, *leaf.shape[1:])), flat)


def vacuum(surface: Surface, fields: Fields, T: Scalar) -> Fields:
    """`fields`, a known minimum, with its derivatives."""
    return implicit(lambda x, args: jax.grad(args[0].V)(x, args[1]), fields, (surface, T))


class Phase(NamedTuple):
    """A minimum and its thermodynamics."""

    fields: Float[Array, "... field"]
    p: Float[Array, "..."]
    w: Float[Array, "..."]
    power: Float[Array, "..."]  # d ln w/d ln T, which is 1 + 1/c_s^2


def phase(surface: Surface, fields: Fields, T: Scalar) -> Phase:
    """p = -V and w = T dp/dT, at a known minimum."""
    fields = vacuum(surface, fields, T)
    V, slope, hessian = expand(lambda x: surface.V(x[:-1], x[-1]), jnp.append(fields, T))
    drift = -solve_small(hessian[:-1, :-1], hessian[:-1, -1])[0]
    curvature = hessian[-1, -1] + sum(hessian[-1, :-1] * drift)
    return Phase(fields, -V, -T * slope[-1], 1 + T * curvature / slope[-1])


def phases_at(surface: Surface, fields: Float[Array, "... field"], T: Array) -> Phase:
    """`phase`, for each of many minima at its own temperature."""
    flat = jax.vmap(phase, (None, 0, 0))(surface, fields.reshape(T.size, -1), T.ravel())
    return jax.tree.map(lambda leaf: leaf.reshape(*T.shape, *leaf.shape[1:]), flat)
