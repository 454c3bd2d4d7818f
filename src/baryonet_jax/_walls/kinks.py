"""The analytic walls of the BARYONET paper (arXiv:2510.21915), whose profiles are tanh kinks."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from .._core.fields import POSITIVE, Range, Scalar, number
from .._core.registry import built_in
from .kink_base import REACH_BEHIND, KinkWall, coupling, kink, top_phase_change
from .mesh import KINKS_CENTRE, KINKS_REACH_AHEAD, Grading
from .optional import LIGHT_COUPLINGS

# XSM's mesh. benchmarks/README.md has the errors that these give.
_TWO_WIDTHS_ELEMENTS, _OFFSET_ELEMENTS = 24, 36
_SINGLET_REACH_BEHIND = 7.6  # in L_s
_HIGGS_MASS_REACH, _SMALL_LAMBDA_H = (
    1.3,
    0.003,
)  # more reach in L_w, and the lambda_h for half of it


@built_in()
class ModelIndependent(KinkWall):
    """The simplest wall: the Higgs field and the top's CP phase are tanh kinks of one width.

    With h the Higgs field, m_t the modulus of the top quark's mass and theta its CP phase:

        k = (1 - tanh(z/L_w))/2
        h = xi k,   m_t = y_t h,   theta = delta_theta k

    The broken phase is at z < 0, and everything is in units of the temperature T.
    The bottom and the tau likewise have m_b = y_b h and theta_b = delta_theta_b k, and so on.

    References
    ----------
    G. Barni, arXiv:2510.21915.

    Examples
    --------
    >>> wall = bj.ModelIndependent(v_w=0.1, L_w=5.0, xi=1.2, delta_theta=0.3)
    >>> print(f"{wall.h(0.0):.2f} {wall.m_t(0.0):.2f} {wall.theta(0.0):.2f}")
    0.60 0.42 0.15
    """

    delta_theta: Scalar = top_phase_change()

    def theta(self, z: Scalar) -> Scalar:
        return self.delta_theta * kink(z, self.L_w)


@built_in("ClineKainulainen2020")
class XSM(KinkWall):
    """The wall of the Standard Model with a singlet scalar field, which couples to the top quark.

    A dimension-five operator at the scale Lambda makes the top's mass y_t h (1 + i s), where h is
    the Higgs field and s is the singlet over Lambda. The singlet is on outside the bubble and off
    inside it. With m_t the modulus of that mass, theta its CP phase and m_h the Higgs's mass:

        h = xi (1 - tanh(z/L_w))/2
        s = s_over_Lambda (1 + tanh(z/L_s + offset))/2
        m_t = y_t h sqrt(1 + s^2),   theta = arctan s,   m_h^2 = 2 lambda_h h^2

    The broken phase is at z < 0, and everything is in units of the temperature T.
    The bottom and the tau are as in `ModelIndependent`. To derive such a wall from a scalar
    potential, use `Singlet`.

    References
    ----------
    J. M. Cline and K. Kainulainen, arXiv:2001.00568.

    G. Barni, arXiv:2510.21915.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{wall.h(0.0):.3f} {wall.m_t(0.0):.3f} {wall.theta(0.0):.3f}")
    0.500 0.352 0.100
    >>> print(f"{bj.eta_B(wall, bj.CK()):.2e}")
    -1.01e-10
    """

    s_over_Lambda: Scalar = number(
        doc="The singlet field outside the bubble, over the energy scale of its coupling to the "
        "top. It sets the size and the sign of the CP violation."
    )
    L_s: Scalar | None = number(
        POSITIVE,
        default=None,
        unit="1/T",
        doc="The thickness of the singlet's wall. Unless given it is L_w, in derivatives too.",
    )
    lambda_h: Scalar | None = coupling(
        None,
        "The Higgs field's quartic coupling, which gives the Higgs particles a mass. Unless it is "
        "given they have none. eta_B goes as its square root, so at 0 the derivative is NaN.",
    )
    offset: Scalar | None = number(
        default=None,
        doc="How far the singlet's wall lies behind the Higgs's, in units of L_s. It is 0 unless "
        "given.",
    )

    @property
    def _singlet_width(self) -> Scalar:
        return self.L_w if self.L_s is None else self.L_s

    @property
    def _quartic(self) -> Scalar | float:
        return 0.0 if self.lambda_h is None else self.lambda_h

    def unset_values(self) -> dict[str, Any]:
        return {"L_s": self.L_w, "offset": 0.0, "lambda_h": 0.0}

    def _singlet(self, z: Scalar) -> Scalar:
        if self.offset is not None:
            z = z + self.offset * self._singlet_width
        return self.s_over_Lambda * kink(-z, self._singlet_width)

    def m_t(self, z: Scalar) -> Scalar:
        return self.y_t * self.h(z) * jnp.sqrt(1 + self._singlet(z) ** 2)

    def theta(self, z: Scalar) -> Scalar:
        return jnp.arctan(self._singlet(z))

    def m_h(self, z: Scalar) -> Scalar:
        return jnp.sqrt(2 * self._quartic) * self.h(z)

    @property
    def over_cutoff(self) -> Scalar:
        return jnp.abs(self.s_over_Lambda)

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        m_h = np.sqrt(2 * np.asarray(self._quartic)) * np.asarray(self.xi)
        return super()._largest_masses() | {"m_h = sqrt(2 lambda_h) xi": m_h}

    @property
    def default_elements(self) -> int:
        two_kinks = _TWO_WIDTHS_ELEMENTS if self.offset is None else _OFFSET_ELEMENTS
        return max(super().default_elements, 0 if self._one_kink else two_kinks)

    @property
    def _one_kink(self) -> bool:
        return self.L_s is None and self.offset is None

    def _two_kinks(self, z_sphaleron: Scalar) -> Grading:
        """A mesh that is finest at the narrower kink, and reaches the tails of both."""
        L_w, L_s = self.L_w, self._singlet_width
        centre = 0.0 if self.offset is None else -self.offset * L_s
        # Powers and softplus stand in for min and max, so that eta_B is smooth in the parameters.
        narrow = (L_w**-4 + L_s**-4) ** -0.25
        share = (narrow / L_s) ** 4  # near 1 if the singlet's kink is the narrower, else near 0
        behind = _SINGLET_REACH_BEHIND * L_s + L_s * jax.nn.softplus(-centre / L_s)
        # theta sources nothing where m_t = 0, so a singlet ahead adds reach only if it is narrow.
        ahead = share * L_s * jax.nn.softplus(centre / L_s)
        return Grading(
            -(((REACH_BEHIND * L_w) ** 8 + behind**8) ** 0.125),
            z_sphaleron + KINKS_REACH_AHEAD * L_w + ahead,
            (1 - share) * KINKS_CENTRE * z_sphaleron + share * centre,
            narrow,
            narrow,
        )

    def _grading(self, z_sphaleron: Scalar) -> Grading:
        if self.has_own_profiles:
            return super()._grading(z_sphaleron)
        grading = (super()._grading if self._one_kink else self._two_kinks)(z_sphaleron)
        # A boson's kernels are linear in its mass, so they level off half as fast as a fermion's.
        further = _HIGGS_MASS_REACH * self.L_w * self._quartic / (self._quartic + _SMALL_LAMBDA_H)
        return grading._replace(right=grading.right + further)


@built_in("FrommeHuber2006")
class Higgs6(KinkWall):
    """The wall of the Standard Model with dimension-six operators at a scale M.

    One of them adds a complex coupling x h^2/(2 M^2) to the top quark's Yukawa coupling y. With h
    the Higgs field, m_t the modulus of the top's mass and theta its CP phase:

        h = xi (1 - tanh(z/L_w))/2,   m_t = y_t h
        theta = arctan(sin_phi x_over_y h^2/(2 M_over_T^2))

    The broken phase is at z < 0, and everything is in units of the temperature T.
    The bottom and the tau are as in `ModelIndependent`. To derive such a wall from a scalar
    potential, use `Sextic`.

    References
    ----------
    L. Fromme and S. J. Huber, arXiv:hep-ph/0604159.

    Examples
    --------
    >>> wall = bj.Higgs6(v_w=0.1, L_w=8.0, xi=1.5, M_over_T=6.0)
    >>> print(f"{wall.theta(-100.0):.3f}")  # deep inside the bubble
    0.031
    """

    M_over_T: Scalar = number(
        POSITIVE,
        unit="T",
        doc="The energy scale of the dimension-six operators, over the temperature. A higher "
        "scale gives a smaller CP phase.",
    )
    sin_phi: Scalar = number(
        Range(-1.0, 1.0),
        default=1.0,
        doc="The sine of the CP phase of the dimension-six coupling of the top quark.",
    )
    x_over_y: Scalar = number(
        default=1.0,
        doc="The size of the top's dimension-six coupling, over its ordinary Yukawa coupling.",
    )

    def theta(self, z: Scalar) -> Scalar:
        return jnp.arctan(self.sin_phi * self.x_over_y * self.h(z) ** 2 / (2 * self.M_over_T**2))

    @property
    def over_cutoff(self) -> Scalar:
        return jnp.maximum(self.xi, 1.0) / self.M_over_T


@built_in("FrommeHuberSeniuch2006")
class TwoHDM(KinkWall):
    """A wall with two Higgs doublets, whose relative CP phase changes across it.

    The doublets keep the fixed ratio tan(beta), and h is their combined Higgs field. The top
    quark couples to one of them, and the bottom and the tau to the other. With m_t the modulus of
    the top's mass and theta its CP phase:

        k = (1 - tanh(z/L_w))/2,   h = xi k
        m_t = y_t h sin(beta)/sqrt(2),   theta = delta_theta k/(1 + tan_beta^2)
        m_b = y_b h cos(beta)/sqrt(2),   m_tau = y_tau h cos(beta)/sqrt(2)

    The broken phase is at z < 0, and everything is in units of the temperature T.
    The paper below solves it in the framework `FH06for2HDM`.

    References
    ----------
    L. Fromme, S. J. Huber and M. Seniuch, arXiv:hep-ph/0605242.

    Examples
    --------
    >>> wall = bj.TwoHDM(v_w=0.1, L_w=5.0, xi=1.2, delta_theta=0.4, tan_beta=1.0)
    >>> print(f"{wall.m_t(-100.0):.2f} {wall.theta(-100.0):.2f}")  # deep inside the bubble
    0.60 0.20
    """

    delta_theta: Scalar = number(
        unit="rad",
        doc="How much the relative CP phase of the two doublets changes across the wall. The "
        "top's mass gets the share 1/(1 + tan_beta^2) of it.",
    )
    tan_beta: Scalar = number(
        POSITIVE, doc="The value of the doublet that couples to the top, over that of the other."
    )
    y_t: Scalar = coupling(1.0, "The top quark's Yukawa coupling to its doublet.")
    y_b: Scalar | None = coupling(  # type: ignore[assignment]
        None, "The bottom's Yukawa coupling to its doublet. By default it has its usual mass."
    )
    y_tau: Scalar | None = coupling(None, "The same for the tau.")  # type: ignore[assignment]

    def unset_values(self) -> dict[str, Any]:
        factor = (2 * (1 + self.tan_beta**2)) ** 0.5
        return {"y_b": LIGHT_COUPLINGS["bottom"] * factor, "y_tau": LIGHT_COUPLINGS["tau"] * factor}

    def _yukawa(self, name: str) -> Scalar:
        return self.unset_values()[name] if getattr(self, name) is None else getattr(self, name)

    def m_t(self, z: Scalar) -> Scalar:
        return self.y_t * self.tan_beta * self.h(z) / jnp.sqrt(2 * (1 + self.tan_beta**2))

    def m_b(self, z: Scalar) -> Scalar:
        return self._yukawa("y_b") * self.h(z) / jnp.sqrt(2 * (1 + self.tan_beta**2))

    def m_tau(self, z: Scalar) -> Scalar:
        return self._yukawa("y_tau") * self.h(z) / jnp.sqrt(2 * (1 + self.tan_beta**2))

    def theta(self, z: Scalar) -> Scalar:
        return self.delta_theta * kink(z, self.L_w) / (1 + self.tan_beta**2)

    def _largest_masses(self) -> dict[str, Float[np.ndarray, "..."]]:
        tan_beta = np.asarray(self.tan_beta)
        h_1 = np.asarray(self.xi) / np.sqrt(2 * (1 + tan_beta**2))
        top = {"m_t": np.asarray(self.y_t) * tan_beta * h_1}
        return top if self.y_b is None else top | {"m_b": np.asarray(self.y_b) * h_1}
