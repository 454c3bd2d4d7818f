"""Meshes that are graded around a wall."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import Scalar


class Grading(NamedTuple):
    """A mesh's ends, the point that it is finest around, and its scale on either side."""

    left: Scalar
    right: Scalar
    centre: Scalar
    core_behind: Scalar
    core_ahead: Scalar


def graded(grading: Grading, kink: Scalar, elements: int, reach: float) -> Float[Array, " breaks"]:
    """Break points, with one at `kink`. The ends are `reach` times as far from it as laid out."""
    cores = jnp.stack([grading.core_behind, grading.core_ahead])
    ends = kink + reach * (jnp.stack([grading.left, grading.right]) - kink)
    # sinh of evenly spaced values on each side. Spelt out, it compiles to far less.
    marks = (jnp.stack([jnp.full(2, kink), ends]) - grading.centre) / cores
    start, end = jnp.log(marks + jnp.sqrt(1 + marks**2))
    steps = np.arange(elements + 1) - round(2 * elements / 3)
    side = np.stack([steps < 0, steps >= 0]).astype(float)
    growth = jnp.exp(start @ side + (end - start) @ (side * steps / steps[[0, -1], None]))
    return grading.centre + cores @ side * (growth - 1 / growth) / 2


def crossing(profile: Callable[[Scalar], Scalar], level: Scalar, z: Float[Array, " z"]) -> Scalar:
    """Where `profile` last falls through `level`, bracketed on the grid `z` and then polished.

    The level is first moved inside the profile's range, so there always is an answer.

    It needs no status. Five Newton steps reach rounding unless the profile is steeper than the
    grid, and even then stay within two cells. The answer only places a mesh's break: moving it
    by two cells changed eta_B by 3e-4 at most. optimistix would add to every start-up.
    """
    values = jax.vmap(profile)(z)
    level = jnp.clip(level, 0.01 * values[0], 0.99 * values[0])
    index = jnp.clip(z.size - 1 - jnp.argmax(values[::-1] > level), 0, z.size - 2)
    low, high = z[index], z[index + 1]

    def newton(point: Scalar, _: None) -> tuple[Scalar, None]:
        value, slope = jax.jvp(profile, (point,), (jnp.ones_like(point),))
        step = (value - level) / jnp.where(slope < 0, slope, -1.0)
        return jnp.clip(point - step, 2 * low - high, 2 * high - low), None

    return jax.lax.scan(newton, (low + high) / 2, length=5)[0]
