"""The profiles that a wall may define for the Standard Model's network.

`Wall` does not define them itself, since a user's subclass may have parameters of these names.
"""

from typing import Any

import jax.numpy as jnp

from .._core.fields import Scalar

OPTIONAL_PROFILES = ("theta_b", "m_tau", "theta_tau")
PHASES = {"m_t": "theta", "m_b": "theta_b", "m_tau": "theta_tau"}  # each mass's CP phase


def optional_profile(wall: Any, name: str, z: Scalar) -> Scalar:
    """The wall's profile of this name at z, or zero if the wall does not define it."""
    profile = getattr(wall, name, None)
    return profile(z) if callable(profile) else jnp.zeros_like(z)
