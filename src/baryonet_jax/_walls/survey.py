"""Where the profiles of a user's wall change, found by sampling them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .optional import OPTIONAL_PROFILES, optional_profile

_PROBES = 0.5 * np.sinh(np.linspace(-7, 7, 193))  # in L_w: dense at the wall, and out to 270
_TAIL = 1e-6  # the share of a profile's change that may lie beyond its ends
_CONSTANT = 1e-12  # a profile that changes by less than this in all has no shape of its own


class Features(NamedTuple):
    """The shape of h, of each mass and of each CP phase, in that order and in units of L_w.

    A constant profile is given the shape of h, so that it does not steer the mesh.
    """

    centre: Float[Array, " profile"]  # where it is steepest
    width: Float[Array, " profile"]  # of the tanh that is as steep
    left: Float[Array, " profile"]  # where it starts to change
    right: Float[Array, " profile"]  # where it stops


_TANH = Features(*np.array([0.0, 1.0, -7.0, 7.0]))  # tanh(z/L_w), which stands in if h is constant


def turn(change: Float[Array, "..."]) -> Float[Array, "..."]:
    """A change of CP phase, less any jump by a multiple of pi from arctan or a branch cut."""
    return change - jnp.pi * jnp.round(change / jnp.pi)


def complex_masses(wall: Any, z: Array) -> list[tuple[Array, Array]]:
    """The masses of the top, the bottom, the tau and the Higgs at z, each with its CP phase."""
    theta_b, m_tau, theta_tau = (optional_profile(wall, name, z) for name in OPTIONAL_PROFILES)
    higgs = jnp.sqrt(jnp.abs(wall.higgs_m2_profile(z))), jnp.zeros(())
    return [(wall.m_t(z), wall.theta(z)), (wall.m_b(z), theta_b), (m_tau, theta_tau), higgs]


def survey(wall: Any) -> Features:
    """The shape of each of a wall's profiles, from its changes between the probes."""

    def profiles(z: Array) -> Array:
        masses, phases = zip(*wall.masses_and_phases(z), strict=True)
        every = [wall.h(z), *masses, *phases]
        return jnp.stack([jnp.asarray(value, dtype=float).reshape(()) for value in every])

    values = jax.lax.stop_gradient(jax.vmap(profiles, out_axes=1)(wall.L_w * _PROBES))
    first_phase = 1 + len(values) // 2
    changes, m2 = jnp.diff(values), values[1:first_phase] ** 2
    # A CP phase is weighted by m^2, as in the source. A user's formula may overflow this far out.
    phase = turn(changes[first_phase:]) * jnp.minimum(m2[:, 1:], m2[:, :-1])
    changes = jnp.abs(changes.at[first_phase:].set(phase))
    changes = jnp.where(jnp.isfinite(changes), changes, 0.0)
    total, slopes = jnp.sum(changes, axis=1), changes / np.diff(_PROBES)
    share, z = jnp.cumsum(changes, axis=1) / total[:, None], jnp.asarray(_PROBES)
    steepest = jnp.argmax(slopes, axis=1)
    shapes = Features(
        (z[steepest] + z[steepest + 1]) / 2,
        total / (2 * jnp.max(slopes, axis=1)),
        z[jnp.argmax(share > _TAIL, axis=1)],
        z[jnp.argmax(share > 1 - _TAIL, axis=1) + 1],
    )
    like_h = jax.tree.map(lambda own, other: jnp.where(total[0] > 0, own[0], other), shapes, _TANH)
    return jax.tree.map(lambda own, h: jnp.where(total > _CONSTANT, own, h), shapes, like_h)
