"""The profiles that a wall may define for the Standard Model's network.

`Wall` does not define them itself, since a user's subclass may have parameters of these names.
"""

from typing import Any

import jax.numpy as jnp

from .._core.fields import Scalar

OPTIONAL_PROFILES = ("theta_b", "m_tau", "theta_tau")
PHASES = {"m_t": "theta", "m_b": "theta_b", "m_tau": "theta_tau"}  # each mass's CP phase
# The Standard Model's masses over the Higgs field, at the electroweak scale.
LIGHT_COUPLINGS = {"bottom": 0.012, "tau": 0.007}


def standard_mass(wall: Any, fermion: str, z: Scalar) -> Scalar:
    """The mass at z of a bottom or a tau for which the wall gives none."""
    if not wall.light_masses:
        return jnp.zeros_like(z)
    return LIGHT_COUPLINGS[fermion] * jnp.abs(wall.h(z))


def optional_profile(wall: Any, name: str, z: Scalar) -> Scalar:
    """The wall's profile of this name at z. If the wall does not define it, a CP phase is zero."""
    if callable(profile := getattr(wall, name, None)):
        return profile(z)
    return standard_mass(wall, "tau", z) if name == "m_tau" else jnp.zeros_like(z)
