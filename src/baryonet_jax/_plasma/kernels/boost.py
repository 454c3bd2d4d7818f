"""The boost between the wall's frame and the plasma's."""

import jax.numpy as jnp
from jaxtyping import Array, Float


def lorentz_factor(v: Float[Array, "..."]) -> Float[Array, "..."]:
    return 1 / jnp.sqrt(1 - v**2)
