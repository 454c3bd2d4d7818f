"""The error of a solve, from its levels of fineness and from what they are all known to miss.

Each level has few functions of a momentum's size, so all of them smooth the distribution that a
thin wall leaves, and they can agree while they are off. The numbers here were fitted to half of the
walls of benchmarks/scattering_errors.py. The rest added the rule for a mass with a peak.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..networks.asymmetry import ETA_OBS

# The share of the magnitude that is missed at this width or less, in 1/T. It falls as the cube of
# the width, and grows with a mass above this, in T.
_SMOOTHED, _THIN, _HEAVY = 0.02, 2.5, 6.0
_OF_SLOW = 0.01  # the error of the part that slow particles make
_CHANCE = 2e-3  # of the magnitude: by how much the first two levels can agree by chance
_FINER_WEIGHTS = 0.5, 0.1  # of the last change between levels, and of the one before
_ENOUGH, _REMAINDER = 0.015, 0.1  # the error that needs no third level: see `needs_finer`
_PEAK = 1.01  # of m^2, over its larger value outside the wall
_ALWAYS_FINER = 4.0, 5.0, 0.05  # below this width, or above this mass or share from slow particles


class Signs(NamedTuple):
    """What the usual level shows. None of it has derivatives."""

    eta_B: Scalar
    change: Scalar  # the size of its difference from the coarser level
    magnitude: Scalar
    from_slow: Scalar  # the size of the part of eta_B that slow particles make
    width: Scalar  # the wall's narrowest
    m2: Float[Array, "species z"]  # the squared masses, from behind the wall to ahead of it
    fineness: float

    @property
    def mass(self) -> Scalar:
        return jnp.sqrt(jnp.max(self.m2))

    @property
    def _traps(self) -> Bool[Array, ""]:
        """Whether a mass peaks within the wall, as it does for a large CP phase."""
        ends = jnp.maximum(self.m2[:, 0], self.m2[:, -1])
        return jnp.any(jnp.max(self.m2, axis=1) > _PEAK * ends)

    @property
    def _missed(self) -> Scalar:
        thin = jnp.minimum(1, _THIN / self.width) ** 3 * jnp.maximum(1, self.mass / _HEAVY)
        return _SMOOTHED * thin * self.magnitude + _OF_SLOW * self.from_slow

    @property
    def error(self) -> Scalar:
        return self.change + _CHANCE / self.fineness**3 * self.magnitude + self._missed

    @property
    def needs_finer(self) -> Bool[Array, ""]:
        """A small remainder is judged by a part of the magnitude, or of eta_obs if that is less."""
        scale = jnp.maximum(jnp.abs(self.eta_B), _REMAINDER * jnp.minimum(self.magnitude, ETA_OBS))
        width, mass, slow = _ALWAYS_FINER
        hard = (self.width < width) | (self.mass > mass) | (self.from_slow > slow * self.magnitude)
        return hard | self._traps | (self.error > _ENOUGH * scale)

    def error_of_finer(self, eta_B: Scalar) -> Scalar:
        last, before = _FINER_WEIGHTS
        return last * jnp.abs(eta_B - self.eta_B) + before * self.change + self._missed
