"""What the analytic walls share: a Higgs field of the shape h = xi k(z), and a mesh to suit it."""

from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import NON_NEGATIVE, POSITIVE, Scalar, number
from .base import Pointwise, Wall
from .mesh import Grading
from .optional import LIGHT_COUPLINGS

KINK_ELEMENTS = 12  # gives eta_B to 4e-5 at 99% of the points of benchmarks/accuracy.py
# These minimise the error over those points. The first four are in L_w: how far the mesh reaches
# behind z = 0 and ahead of where the sphalerons start to stop, and its scale on each side. It is
# finest at the share _CENTRE of the way from the first of those two places to the second.
REACH_BEHIND, _REACH_AHEAD, _CORE_BEHIND, _CORE_AHEAD, _CENTRE = 7.2, 3.5, 0.78, 0.5, 0.75
_BREAK_RANGE = 0.01, 0.9  # of h/xi at the mesh's fixed break, which must lie within the wall
_FULL_NETWORK = 'Only network="standard_model" reads it.'


def kink(z: Scalar, width: Scalar) -> Scalar:
    """k = (1 - tanh(z/width))/2, which falls from 1 in the broken phase to 0 in the symmetric."""
    return jax.nn.sigmoid(-2 * z / width)


def coupling(default: float | None, doc: str) -> Any:
    """The declaration of a coupling, which is a pure number and not negative."""
    return number(NON_NEGATIVE, default=default, doc=doc)


def top_phase_change() -> Any:
    """The declaration of `delta_theta`."""
    return number(
        unit="rad",
        doc="How much the CP phase of the top quark's mass changes across the wall. This is the "
        "CP violation that makes the asymmetry.",
    )


def _light_phase_change(fermion: str) -> Any:
    doc = f"How much the CP phase of the {fermion}'s mass changes across the wall. {_FULL_NETWORK}"
    return number(default=0.0, unit="rad", doc=doc)


class KinkProfiles(Wall):
    """h = xi k(z), with the masses and the bottom's and tau's CP phases in proportion to it."""

    xi: Scalar = number(
        POSITIVE,
        unit="T",
        doc="The strength of the transition: the Higgs field inside the bubble, over the "
        "temperature. Below about 1, sphalerons there erase the asymmetry.",
    )
    y_t: Scalar = coupling(
        0.7, "The top quark's coupling to the Higgs field: the usual Yukawa coupling over sqrt(2)."
    )
    y_b: Scalar = coupling(
        LIGHT_COUPLINGS["bottom"], "The bottom quark's coupling, normalised like y_t."
    )
    y_tau: Scalar = coupling(
        LIGHT_COUPLINGS["tau"], f"The tau's coupling, normalised like y_t. {_FULL_NETWORK}"
    )
    delta_theta_b: Scalar = _light_phase_change("bottom")
    delta_theta_tau: Scalar = _light_phase_change("tau")

    light_masses: ClassVar[bool] = True  # type: ignore[misc]  # no option here: y_b and y_tau say it

    def h(self, z: Scalar) -> Scalar:
        return self.xi * kink(z, self.L_w)

    def m_t(self, z: Scalar) -> Scalar:
        return self.y_t * self.h(z)

    def m_b(self, z: Scalar) -> Scalar:
        return self.y_b * self.h(z)

    def m_tau(self, z: Scalar) -> Scalar:
        return self.y_tau * self.h(z)

    def theta_b(self, z: Scalar) -> Scalar:
        return self.delta_theta_b * kink(z, self.L_w)

    def theta_tau(self, z: Scalar) -> Scalar:
        return self.delta_theta_tau * kink(z, self.L_w)

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        return {
            "m_t = y_t xi": np.multiply(self.y_t, self.xi),
            "m_b = y_b xi": np.multiply(self.y_b, self.xi),
            "m_tau = y_tau xi": np.multiply(self.y_tau, self.xi),
        }


class KinkWall(KinkProfiles):
    """A kink of a given width, whose known shape allows a small mesh.

    If a user's subclass replaces a profile, the shape is no longer known, and each method here
    falls back on that of `Wall`.
    """

    L_w: Scalar = number(
        POSITIVE,
        unit="1/T",
        doc="The wall's thickness: the Higgs field changes as tanh(z/L_w). The calculation "
        "assumes that it is well above 1.",
    )

    @property
    def default_elements(self) -> int:
        return super().default_elements if self.has_own_profiles else KINK_ELEMENTS

    @property
    def broken_field(self) -> Scalar:
        return super().broken_field if self.has_own_profiles else self.xi

    def evaluate_along(self, function: Pointwise, z: Float[Array, " z"]) -> Any:
        # Each point gets its own copy of the parameters. A gradient then sums over z once for each
        # parameter, and not once for each use of one. The copies cost little in closed forms.
        numbers, rest = eqx.partition(self, lambda leaf: eqx.is_array(leaf) and leaf.ndim == 0)
        copies = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, z.shape), numbers)
        return jax.vmap(lambda own, z: function(eqx.combine(own, rest), z))(copies, z)

    def _grading(self, z_sphaleron: Scalar) -> Grading:
        if self.has_own_profiles:
            return super()._grading(z_sphaleron)
        L_w = self.L_w
        ends = -REACH_BEHIND * L_w, z_sphaleron + _REACH_AHEAD * L_w
        return Grading(*ends, _CENTRE * z_sphaleron, _CORE_BEHIND * L_w, _CORE_AHEAD * L_w)

    def _where(self, h: Scalar) -> Scalar:
        if self.has_own_profiles:
            return super()._where(h)
        return self.L_w / 2 * jnp.log(1 / jnp.clip(h / self.xi, *_BREAK_RANGE) - 1)
