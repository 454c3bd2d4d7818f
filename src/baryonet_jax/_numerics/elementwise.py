"""Two operations that JAX lacks in the form that is needed."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float


def choose(condition: Bool[ArrayLike, ""], one: Any, other: Any) -> Any:
    """`jnp.where` for two trees of arrays that have the same structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), one, other)


def squared(x: ArrayLike) -> Float[Array, "..."]:
    """|x|^2, whose derivatives are finite at 0, unlike those of `abs(x) ** 2`."""
    return jnp.real(x) ** 2 + jnp.imag(x) ** 2
