"""A species' mass and CP phase along a wall, in the combinations that the equations use."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._walls.base import Wall
from .species import Profile


class Gradients(eqx.Module):
    """Of a mass m with the CP phase theta. A prime is d/dz."""

    m2: Float[Array, "*z"]
    dm2: Float[Array, "*z"]  # (m^2)'
    flow: Float[Array, "*z"]  # m^2 theta'
    dflow: Float[Array, "*z"]  # (m^2 theta')'


def value_at(profile: Profile | None, wall: Wall, z: Scalar) -> Scalar:
    """A function of (wall, z) at one z, as a float. None stands for zero."""
    return jnp.asarray(0.0 if profile is None else profile(wall, z), dtype=float).reshape(())


def gradients_at(
    mass_squared: Profile | None, phase: Profile | None, wall: Wall, z: Scalar
) -> Gradients:
    """The `Gradients` at one z, by automatic differentiation."""

    def mass_and_flow(z: Scalar) -> tuple[Scalar, Scalar]:
        m2 = value_at(mass_squared, wall, z)
        return m2, m2 * jax.jvp(functools.partial(value_at, phase, wall), (z,), (1.0,))[1]

    (m2, flow), (dm2, dflow) = jax.jvp(mass_and_flow, (z,), (1.0,))
    return Gradients(m2, dm2, flow, dflow)
