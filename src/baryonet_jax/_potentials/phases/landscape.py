"""A search of field space for anything deeper than the two phases that are being followed."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._numerics.descent import FAR, Minimum, length
from ..._numerics.implicit import search
from ..base import Potential, field_scale
from ..bounce.nucleation import Nucleation
from .minima import COLD, DISTINCT, Critical, minima

_TIE = 1e-9  # of the fields' scale to the fourth: depths this close differ by rounding alone


def spread_starts(fields: int) -> Float[np.ndarray, "start field"]:
    """Points in evenly spread directions, from 0.05 to 8 times the fields' scale."""
    count = 12 * fields
    steps = np.sqrt([2.0, 3.0, 5.0, 7.0])[:fields]
    directions = 2 * (np.arange(1, count + 1)[:, None] * steps % 1) - 1
    radii = np.geomspace(0.05, 8.0, count) / np.linalg.norm(directions, axis=1)
    return directions * radii[:, None]


def descend_widely(
    model: Potential, own: Float[Array, "... start field"], T: Float[Array, "..."]
) -> Minimum:
    """The minima below the starts in `own`, and then below `spread_starts`, at each T."""
    spread = field_scale(model) * spread_starts(own.shape[-1])
    spread = jnp.broadcast_to(spread, (*own.shape[:-2], *spread.shape))
    return minima(model, jnp.concatenate([own, spread], axis=-2), T[..., None])


class ColdVacuum(NamedTuple):
    """What descents at T = 0 say of the minimum that the first of them reached."""

    bounded: Bool[Array, ""]  # none of them ran away
    deepest: Bool[Array, ""]  # it breaks the electroweak symmetry, and none found a deeper one

    @classmethod
    def of(cls, model: Potential, descents: Minimum) -> "ColdVacuum":
        scale = field_scale(model)
        breaks = model.higgs(descents.x[0]) > DISTINCT * scale
        deeper = descents.value < descents.value[0] - _TIE * scale**4
        return cls(~jnp.any(length(descents.x) >= FAR * scale), breaks & ~jnp.any(deeper))


class Landscape(NamedTuple):
    bounded: Bool[Array, ""]
    electroweak: Bool[Array, ""]  # the deepest minimum at T = 0 is the broken one
    right_start: Bool[Array, ""]  # no symmetric phase is deeper where the broken one gives way
    alone_at_T_c: Bool[Array, ""]
    alone_at_T_n: Bool[Array, ""]  # one of the descents starts at the centre of the bounce


@search
def explore(model: Potential, critical: Critical, nucleation: Nucleation) -> Landscape:
    """Descend from many points at T = 0, T_c and T_n. Depths are compared, so mirror images tie."""
    scale, cold, bounce = field_scale(model), critical.cold, nucleation.bounce
    own = [
        jnp.concatenate([cold.x, cold.x[:1]]),
        jnp.concatenate([critical.vacua, critical.vacua[:1]]),
        jnp.concatenate([bounce.vacua, bounce.fields[:1]]),
    ]
    ends = descend_widely(model, jnp.stack(own), jnp.stack([COLD, critical.T, bounce.T]))
    broken, symmetric, tie = ends.value[:, :1], ends.value[:, 1:2], _TIE * scale**4
    # In a nearly flat valley a descent may stop short of any minimum.
    other = (ends.value < broken - tie) | (ends.stable & (ends.value > broken + tie))
    rival = other & (ends.value < symmetric - tie)
    today = ColdVacuum.of(model, jax.tree.map(lambda leaf: leaf[0], ends))
    return Landscape(
        bounded=today.bounded,
        electroweak=cold.stable[0] & today.deepest,
        right_start=~jnp.any(rival[1] & (jax.vmap(model.higgs)(ends.x[1]) < 1e-6 * scale)),
        alone_at_T_c=~jnp.any(rival[1]),
        alone_at_T_n=~jnp.any(rival[2]),
    )
