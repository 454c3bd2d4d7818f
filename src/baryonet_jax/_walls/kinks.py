"""The paper's analytic walls, which all have h = xi k(z)."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import NON_NEGATIVE, POSITIVE, Range, Scalar, number
from .._core.registry import built_in
from .base import Pointwise, Wall
from .mesh import Grading

KINK_ELEMENTS = 12


def kink(z: Scalar, width: Scalar) -> Scalar:
    """k = (1 - tanh(z/width))/2."""
    return jax.nn.sigmoid(-2 * z / width)


class KinkProfiles(Wall):
    """h = xi k(z), with the masses, and the phases of the bottom and the tau, in proportion."""

    xi: Scalar = number(
        POSITIVE,
        unit="T",
        doc="The strength of the transition: the Higgs field inside the bubble, over the "
        "temperature. Below about 1, sphalerons there erase the asymmetry.",
    )
    y_t: Scalar = number(
        NON_NEGATIVE,
        default=0.7,
        doc="The top quark's coupling to the Higgs field, with m_t = y_t h. It is the usual "
        "Yukawa coupling over sqrt(2).",
    )
    y_b: Scalar = number(
        NON_NEGATIVE,
        default=0.0,
        doc="The bottom quark's coupling to the Higgs field, normalised like y_t.",
    )
    y_tau: Scalar = number(
        NON_NEGATIVE,
        default=0.0,
        doc='The tau lepton\'s coupling, normalised like y_t. Only network="standard_model" reads '
        "it.",
    )
    delta_theta_b: Scalar = number(
        default=0.0,
        unit="rad",
        doc="How much the phase of the bottom's mass changes across the wall. Only "
        'network="standard_model" reads it.',
    )
    delta_theta_tau: Scalar = number(
        default=0.0,
        unit="rad",
        doc="How much the phase of the tau's mass changes across the wall. Only "
        'network="standard_model" reads it.',
    )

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


class _KinkWall(KinkProfiles):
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
        # With a copy of the parameters for each point, a gradient sums over z once for each
        # parameter, and not for each use of one. Closed forms cost little to repeat.
        numbers, rest = eqx.partition(self, lambda leaf: eqx.is_array(leaf) and leaf.ndim == 0)
        copies = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, z.shape), numbers)
        return jax.vmap(lambda own, z: function(eqx.combine(own, rest), z))(copies, z)

    def _grading(self, kink: Scalar) -> Grading:
        if self.has_own_profiles:
            return super()._grading(kink)
        # The factors minimise the error over the range that docs/accuracy.md lists.
        width = self.L_w
        return Grading(-7.2 * width, kink + 3.5 * width, 0.75 * kink, 0.78 * width, 0.5 * width)

    def _where(self, h: Scalar) -> Scalar:
        if self.has_own_profiles:
            return super()._where(h)
        return self.L_w / 2 * jnp.log(1 / jnp.clip(h / self.xi, 0.01, 0.9) - 1)


@built_in()
class ModelIndependent(_KinkWall):
    """m_t = y_t h and theta = delta_theta k(z), with h = xi k(z) and k = (1 - tanh(z/L_w))/2."""

    delta_theta: Scalar = number(
        unit="rad",
        doc="How much the phase of the top quark's mass changes across the wall. This is the CP "
        "violation that makes the asymmetry.",
    )

    def theta(self, z: Scalar) -> Scalar:
        return self.delta_theta * kink(z, self.L_w)


@built_in("ClineKainulainen2020")
class XSM(_KinkWall):
    """A singlet s coupled to the top by a dimension-five operator.

    With s = s_over_Lambda (1 + tanh(z/L_s + offset))/2: m_t = y_t h sqrt(1 + s^2),
    theta = arctan s, and m_h^2 = 2 lambda_h h^2. If `L_s` is not given it follows `L_w`, in
    derivatives too. A positive `offset` moves the singlet's wall behind the Higgs's.
    """

    s_over_Lambda: Scalar = number(
        doc="The singlet field outside the bubble, over the energy scale of its coupling to the "
        "top. It sets the size and the sign of the CP violation."
    )
    L_s: Scalar | None = number(
        POSITIVE,
        default=None,
        unit="1/T",
        doc="The thickness of the singlet's wall. It follows L_w unless given.",
    )
    lambda_h: Scalar = number(
        NON_NEGATIVE,
        default=0.0,
        doc="The Higgs field's quartic coupling, which gives the Higgs particles a mass in the "
        "wall.",
    )
    offset: Scalar | None = number(
        default=None,
        doc="How far the singlet's wall lies behind the Higgs's, in units of L_s. It is 0 unless "
        "given.",
    )

    @property
    def _singlet_width(self) -> Scalar:
        return self.L_w if self.L_s is None else self.L_s

    def unset_values(self) -> dict[str, Any]:
        return {"L_s": self.L_w, "offset": 0.0}

    def _singlet(self, z: Scalar) -> Scalar:
        if self.offset is not None:
            z = z + self.offset * self._singlet_width
        return self.s_over_Lambda * kink(-z, self._singlet_width)

    def m_t(self, z: Scalar) -> Scalar:
        return self.y_t * self.h(z) * jnp.sqrt(1 + self._singlet(z) ** 2)

    def theta(self, z: Scalar) -> Scalar:
        return jnp.arctan(self._singlet(z))

    def m_h(self, z: Scalar) -> Scalar:
        return jnp.sqrt(2 * self.lambda_h) * self.h(z)

    def higgs_m2_profile(self, z: Scalar) -> Scalar:
        return 2 * self.lambda_h * self.h(z) ** 2

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        m_h = np.sqrt(2 * np.asarray(self.lambda_h)) * np.asarray(self.xi)
        return super()._largest_masses() | {"m_h = sqrt(2 lambda_h) xi": m_h}

    @property
    def default_elements(self) -> int:
        two_kinks = 24 if self.offset is None else 36
        return max(super().default_elements, 0 if self._one_kink else two_kinks)

    @property
    def _one_kink(self) -> bool:
        return self.L_s is None and self.offset is None

    def _two_kinks(self, kink: Scalar) -> Grading:
        """A mesh that is finest at the narrower kink, and reaches the tails of both."""
        L_w, L_s = self.L_w, self._singlet_width
        centre = 0.0 if self.offset is None else -self.offset * L_s
        # Every larger-of and smaller-of is smooth, so that eta_B is too.
        narrow = (L_w**-4 + L_s**-4) ** -0.25
        share = (narrow / L_s) ** 4
        behind = 7.6 * L_s + L_s * jax.nn.softplus(-centre / L_s)
        # The phase is idle where m_t = 0, so only a narrow singlet ahead of the wall adds reach.
        ahead = share * L_s * jax.nn.softplus(centre / L_s)
        return Grading(
            -(((7.2 * L_w) ** 8 + behind**8) ** 0.125),
            kink + 5.5 * L_w + ahead,
            (1 - share) * 0.45 * kink + share * centre,
            narrow,
            narrow,
        )

    def _grading(self, kink: Scalar) -> Grading:
        if self.has_own_profiles:
            return super()._grading(kink)
        grading = super()._grading(kink) if self._one_kink else self._two_kinks(kink)
        # A boson's kernels are linear in its mass, so they level off half as fast as a fermion's.
        further = 1.3 * self.L_w * self.lambda_h / (self.lambda_h + 0.003)
        return grading._replace(right=grading.right + further)


@built_in("FrommeHuber2006")
class Higgs6(_KinkWall):
    """The Standard Model with dimension-six operators.

    m_t = y_t h and theta = arctan(sin_phi x_over_y h^2 / (2 M_over_T^2)).
    """

    M_over_T: Scalar = number(
        POSITIVE,
        unit="T",
        doc="The energy scale of the dimension-six operators, over the temperature. A higher "
        "scale gives a smaller phase.",
    )
    sin_phi: Scalar = number(
        Range(-1.0, 1.0),
        default=1.0,
        doc="The sine of the CP-violating phase of the dimension-six coupling of the top quark.",
    )
    x_over_y: Scalar = number(
        default=1.0,
        doc="The size of the top's dimension-six coupling, over its ordinary Yukawa coupling.",
    )

    def theta(self, z: Scalar) -> Scalar:
        return jnp.arctan(self.sin_phi * self.x_over_y * self.h(z) ** 2 / (2 * self.M_over_T**2))


@built_in("FrommeHuberSeniuch2006")
class TwoHDM(_KinkWall):
    """Two Higgs doublets.

    m_t = y_t h sin(beta)/sqrt(2), m_b = y_b h cos(beta)/sqrt(2), m_tau likewise, and
    theta = delta_theta k(z)/(1 + tan_beta^2).
    """

    delta_theta: Scalar = number(
        unit="rad",
        doc="How much the relative phase of the two doublets changes across the wall. The top's "
        "mass gets the share 1/(1 + tan_beta^2) of it.",
    )
    tan_beta: Scalar = number(
        POSITIVE,
        doc="The ratio of the two doublets' fields, with the one that couples to the top above.",
    )
    y_t: Scalar = number(
        NON_NEGATIVE,
        default=1.0,
        doc="The top quark's Yukawa coupling to its doublet, with m_t = y_t h sin(beta)/sqrt(2).",
    )

    def m_t(self, z: Scalar) -> Scalar:
        return self.y_t * self.tan_beta * self.h(z) / jnp.sqrt(2 * (1 + self.tan_beta**2))

    def m_b(self, z: Scalar) -> Scalar:
        return self.y_b * self.h(z) / jnp.sqrt(2 * (1 + self.tan_beta**2))

    def m_tau(self, z: Scalar) -> Scalar:
        return self.y_tau * self.h(z) / jnp.sqrt(2 * (1 + self.tan_beta**2))

    def theta(self, z: Scalar) -> Scalar:
        return self.delta_theta * kink(z, self.L_w) / (1 + self.tan_beta**2)

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        tan_beta = np.asarray(self.tan_beta)
        h_1 = np.asarray(self.xi) / np.sqrt(2 * (1 + tan_beta**2))
        return {"m_t": np.asarray(self.y_t) * tan_beta * h_1, "m_b": np.asarray(self.y_b) * h_1}
