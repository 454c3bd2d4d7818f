"""The profiles that a wall may define for the full network.

`Wall` does not define them itself, since a user's subclass may have fields of these names.
"""

from typing import Any

import jax.numpy as jnp

from .._core.fields import Scalar

OPTIONAL_PROFILES = ("theta_b", "m_tau", "theta_tau")
PHASES = {"m_t": "theta", "m_b": "theta_b", "m_tau": "theta_tau"}  # of each fermion's mass


def optional_profile(wall: Any, name: str, z: Scalar) -> Scalar:
    """Zero if the wall does not define it."""
    profile = getattr(wall, name, None)
    return profile(z) if callable(profile) else jnp.zeros_like(z)
