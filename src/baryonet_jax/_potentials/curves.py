"""The phases, the action and the bounce as curves, for plotting."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._jax.compile import compiled
from .base import Potential, field_scale, rough_vacua
from .bounce.nucleation import blank_bounce, bounce_at
from .phases.minima import COLD, DISTINCT, minima
from .transition import DEFAULT


class History(NamedTuple):
    """Everything is NaN where it does not exist."""

    T: Float[Array, " T"]
    phases: Float[Array, "T 2 field"]  # the broken one, and the symmetric one
    T_bounce: Float[Array, " cooled"]
    action: Float[Array, " cooled"]  # S_3/T
    r: Float[Array, " node"]  # in 1/GeV
    bounce: Float[Array, "node field"]  # at T_n


@compiled(once=True)
def history(model: Potential, T_c: Scalar, T_n: Scalar) -> History:
    """`T_c` and `T_n` set the ranges, and may be NaN."""
    rough = rough_vacua(model)
    T = jnp.linspace(COLD, jnp.where(jnp.isnan(T_c), model.T_max / 2, 1.5 * T_c), 400)
    # A phase may exist only very near T_c, so the grid always includes that.
    T = jnp.sort(jnp.append(T, T_c))
    both = minima(model, rough, T[:, None])
    broken = jax.vmap(jax.vmap(model.higgs))(both.x) > DISTINCT * field_scale(model)
    exists = both.stable & (broken == np.array([True, False]))
    vacua = both.x[jnp.argmin(jnp.where(T_c == T, 0, 1))]

    coldest = jnp.where(jnp.isnan(T_n), 0.05 * T_c, jnp.maximum(T_c - 1.6 * (T_c - T_n), T_n / 2))
    cooled = jnp.append(coldest + (T_c - coldest) * np.linspace(0, 0.9, 30), T_n)
    blank, no = blank_bounce(vacua, DEFAULT.bounce), jnp.array(False)
    bounces = jax.lax.map(lambda T: bounce_at(model, T, vacua, blank, no)[0], cooled)
    last = jax.tree.map(lambda leaf: leaf[-1], bounces)
    return History(
        T,
        jnp.where(exists[..., None], both.x, jnp.nan),
        cooled[:-1],
        jnp.where(bounces.solved, bounces.action, jnp.nan)[:-1],
        last.r,
        jnp.where(last.solved, last.fields, jnp.nan),
    )
