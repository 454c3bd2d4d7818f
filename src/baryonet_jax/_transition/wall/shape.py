"""The scalar fields across a wall: a tanh in each, or a series that solves their equations."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..phases.minima import Pair

SPAN = 3.9  # a series covers z = unit sinh(SPAN x) for x from -1 to 1, which is 25 units each way
_EDGE = 1 - 1e-9  # in x. At 1, the derivative of the arccosine is infinite.
_FLAT = 25.0  # in widths. Further out, the derivatives of the CP phase would underflow.


def kinks(vacua: Pair, x: Float[ArrayLike, "... field"]) -> Float[Array, "... field"]:
    """The fields where z/L + offset = x. Those that vanish ahead keep their relative accuracy."""
    return vacua[1] + (vacua[0] - vacua[1]) * jax.nn.sigmoid(-2 * x)


def rise(vacua: Pair, x: Float[ArrayLike, "... field"]) -> Float[Array, "... field"]:
    """The slopes of `kinks` in x."""
    return 2 * (vacua[1] - vacua[0]) * jax.nn.sigmoid(2 * x) * jax.nn.sigmoid(-2 * x)


class Series(NamedTuple):
    """A solution of the field equations: a tanh of one width, and Chebyshev series in x."""

    unit: Scalar  # that width, in 1/GeV
    departure: Float[Array, "term field"]  # of the scalar fields from the tanh
    phases: dict[str, Float[Array, " term"]]  # each fermion's physical CP phase
    used: Bool[Array, ""] | bool = True  # false if it only keeps the place, beside a tanh

    def sum(self, coefficients: Float[Array, "term ..."], z: Scalar) -> Array:
        x = jnp.clip(jnp.arcsinh(z / self.unit) / SPAN, -_EDGE, _EDGE)
        terms = jnp.cos(np.arange(len(coefficients)) * jnp.arccos(x))
        return jnp.sum(terms * coefficients.T, axis=-1)


class Shape(NamedTuple):
    """With a `series` in use, the widths and offsets are those of a tanh with the same moments."""

    widths: Fields  # in 1/GeV
    offsets: Fields
    series: Series | None

    def fields(self, vacua: Pair, z: Scalar) -> Fields:
        """At z in 1/GeV, between the vacua behind the wall and ahead of it."""
        tanh = kinks(vacua, jnp.clip(z / self.widths + self.offsets, -_FLAT, _FLAT))
        if (series := self.series) is None:
            return tanh
        plain = kinks(vacua, jnp.clip(z / series.unit, -_FLAT, _FLAT))
        return jnp.where(series.used, plain + series.sum(series.departure, z), tanh)


class Found(NamedTuple):
    shape: Shape
    converged: Bool[Array, ""]
    spreads: Bool[Array, ""]  # there is no steady wall: it grows wider without end
