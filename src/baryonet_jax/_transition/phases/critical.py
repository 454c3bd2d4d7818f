"""The critical temperature, at which two phases have the same free energy."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from ..._core.fields import Scalar
from ..._models.surface import Surface
from ..._numerics.implicit import implicit
from .minima import Pair, minima, vacuum
from .path import Path, nudged

_POINTS, _ROUNDS = 6, 9  # which narrow 400 GeV to 2e-4 GeV, before a last interpolation
Paths = tuple[Path, Path]  # the new phase of a step, and then the old one


def near_both(surface: Surface, paths: Paths, T: Scalar) -> Pair:
    """Where to start descents into the two phases. The new one is the nearest mirror image."""
    new, old = (path.at(T) for path in paths)
    return nudged(surface, jnp.stack([surface.nearest_image(new, old), old]), T)


class Critical(NamedTuple):
    T: Scalar  # or, if the phases do not cross, the highest T at which the new one is the deeper
    vacua: Pair
    crosses: Bool[Array, ""]


def find_critical(surface: Surface, paths: Paths, T_cold: Scalar) -> Critical:
    """Heat from `T_cold` until the new phase is no longer the deeper, on ever finer grids."""

    def narrow(bracket: Any, _: None) -> Any:
        T = bracket[0] + (bracket[1] - bracket[0]) * np.linspace(0, 1, _POINTS)
        both = minima(surface, jax.vmap(lambda T: near_both(surface, paths, T))(T), T[:, None])
        distinct = surface.apart(both.x[:, 1], both.x[:, 0]) > 1
        gap = both.value[:, 1] - both.value[:, 0]
        above = jnp.argmin(((gap > 0) & distinct).at[0].set(True).at[-1].set(False))
        ends = jax.tree.map(
            lambda leaf: jax.lax.dynamic_slice_in_dim(leaf, above - 1, 2),
            (T, both.x, distinct, gap),
        )
        return ends[0], ends

    hottest = jnp.minimum(paths[0].hottest, paths[1].hottest)
    rounds = jax.lax.scan(narrow, jnp.stack([T_cold, hottest]), length=_ROUNDS)[1]
    T, vacua, distinct, gap = jax.tree.map(lambda leaf: leaf[-1], rounds)
    crosses = jnp.all(distinct) & (gap[0] > 0) & (gap[1] <= 0)
    share = jnp.where(crosses, gap[0] / (gap[0] - gap[1]), 0.0)
    return Critical(T[0] + share * (T[1] - T[0]), vacua[0] + share * (vacua[1] - vacua[0]), crosses)


def critical_temperature(surface: Surface, critical: Critical) -> Scalar:
    """T_c, with its derivatives."""

    def gap(T: Scalar, args: tuple[Surface, Pair]) -> Scalar:
        surface, vacua = args
        depths = jax.vmap(lambda fields: surface.V(vacuum(surface, fields, T), T))(vacua)
        return depths[1] - depths[0]

    return implicit(gap, critical.T, (surface, critical.vacua))
