"""A mass profile as a cubic between samples, for finding its extrema and where it has a value."""

from typing import NamedTuple

import interpax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ..._jax.materialise import materialise

Samples = Float[Array, " sample"]
PARTS = 4  # samples of the mass in each element, of which the first is on the break
LIGHTEST = 1e-9  # stands in for a mass of zero, where the square root has no derivative
_FLATTEST = 1e-6 * LIGHTEST  # a floor on the slope at a crossing, which is divided by


class Landscape(NamedTuple):
    """Samples of the mass m(z) and of its slope. Call it for m at any z."""

    z: Samples
    m: Samples
    slope: Samples

    @classmethod
    def through(cls, z: Samples, m2: Samples, dm2: Samples) -> "Landscape":
        """From m^2 and (m^2)' at `z`.

        Where the slope changes sign, a neighbouring sample is moved on to the extremum, so that m
        is monotonic between samples. Those on the breaks of the mesh stay where they are.
        """
        m = jnp.sqrt(jnp.maximum(m2, 0.0) + LIGHTEST**2)
        plain = materialise(cls(z, m, dm2 / (2 * m)))
        before, after = plain.slope[:-1], plain.slope[1:]
        turns = before * after < -(LIGHTEST**2)
        t = before / jnp.where(turns, before - after, 1.0)
        start, a, b, c = plain.cubic(slice(None, -1), slice(1, None))
        extrema = z[:-1] + t * jnp.diff(z), start + t * (a + t * (b + t * c)), jnp.zeros_like(t)
        part = np.arange(z.size) % PARTS
        from_right = jnp.append(turns, False) & (part > 0)
        from_left = jnp.append(False, turns) & (part == 1)

        def moved(new: Float[Array, " sample-1"], old: Samples) -> Samples:
            old = jnp.where(from_left, jnp.append(0.0, new), old)
            return jnp.where(from_right, jnp.append(new, 0.0), old)

        return materialise(cls(*map(moved, extrema, plain)))

    def __call__(self, z: Float[Array, " k"]) -> Float[Array, " k"]:
        return interpax.interp1d(z, self.z, self.m, fx=self.slope, extrap=True)

    def cubic(self, start: Array | slice, end: Array | slice) -> tuple[Array, ...]:
        """m = m_0 + a t + b t^2 + c t^3, as t goes from 0 at sample `start` to 1 at `end`."""
        width, rise = self.z[end] - self.z[start], self.m[end] - self.m[start]
        first, last = width * self.slope[start], width * self.slope[end]
        return self.m[start], first, 3 * rise - 2 * first - last, first + last - 2 * rise

    def crossing(self, above: Int[Array, "..."], below: Int[Array, "..."], level: Array) -> Array:
        """The z at which m = `level`, between the neighbouring samples `above` and `below` it.

        It is a parabola's root, improved by one step of Newton's method. It need not be exact,
        since a trajectory takes its E_z from the wall itself at that point.
        """
        start, a, b, c = materialise(self.cubic(above, below))
        height = jnp.maximum(start - level, 0.0)
        slope, bend = a - c / 2, b + 1.5 * c
        steepness = jnp.sqrt(jnp.maximum(slope**2 - 4 * bend * height, _FLATTEST**2))
        t = jnp.minimum(2 * height / jnp.maximum(steepness - slope, _FLATTEST), 1.0)
        miss = height + t * (a + t * (b + t * c))
        t += miss / jnp.maximum(-(a + t * (2 * b + 3 * t * c)), steepness / 2)
        return self.z[above] + jnp.clip(t, 0.0, 1.0) * (self.z[below] - self.z[above])
