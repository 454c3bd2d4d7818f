"""Rates as functions of the couplings, from the appendices of the BARYONET paper.

The paper is arXiv:2510.21915. docs/conventions.md lists where we differ from it as printed.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from ..._core.fields import NON_NEGATIVE, Checked, Range, Scalar, check_choice, number
from .rates import Rates

ZETA_3 = 1.2020569031595942
# The paper takes a slowly varying logarithm out of each thermal average, at the momentum x_n
# (over T) that dominates the weight x^n f'(x). Here f is the equilibrium distribution.
_X_2, _X_4 = 2.399, 4.131
_X_2_BOSON, _X_4_BOSON = 1.593, 3.83
# Whether each fermion feels SU(3) and SU(2), and its hypercharge.
_CHARGES = {
    "q_L": (1, 1, 1 / 6),
    "u_R": (1, 0, 2 / 3),
    "d_R": (1, 0, -1 / 3),
    "l_L": (0, 1, -1 / 2),
    "l_R": (0, 0, -1.0),
}
# A Gauss rule in the cube root of the momentum k, so that its nodes crowd below the thermal masses.
# It ends at 40 T, where the thermal weight is exp(-40).
_node, _weight = np.polynomial.legendre.leggauss(96)
_K, _DK = 40 * ((_node + 1) / 2) ** 3, 60 * ((_node + 1) / 2) ** 2 * _weight


def helicity_flip_integral(mass: ArrayLike, width: ArrayLike, colours: int = 1) -> Scalar:
    """C in Gamma_m = C m^2, for a fermion with this thermal mass and width in units of T.

    With omega^2 = k^2 + mass^2, the pole e = omega - i width and h(e) = 1/(4 cosh^2(e/2)), the
    paper's appendix on the helicity flipping rate has

        C = 3 colours/pi^2 int dk (k/omega)^2
            Im[-(h(e) + h(e*)) (e e* - k^2)/(e* - e) + h(e) (e^2 + k^2)/e]
    """
    omega = jnp.sqrt(_K**2 + jnp.square(mass))
    pole = omega - 1j * jnp.asarray(width)
    h = 1 / (4 * jnp.cosh(pole / 2) ** 2)
    crossed = -(h + h.conj()) / (pole.conj() - pole) * (pole * pole.conj() - _K**2)
    integrand = _DK * (_K / omega) ** 2 * (crossed + h / pole * (pole**2 + _K**2)).imag
    return 3 * colours / np.pi**2 * jnp.sum(integrand)


def higgs_damping_integral(mass: ArrayLike) -> Scalar:
    """C_h in Gamma_h = C_h m_W^2, for a narrow W with this asymptotic mass in units of T.

    With omega^2 = k^2 + mass^2, the paper's appendix on the helicity flipping rate has

        C_h = 12/pi^2 int dk k^2/(4 omega sinh^2(omega/2))
    """
    omega = jnp.sqrt(_K**2 + jnp.square(mass))
    return 12 / np.pi**2 * jnp.sum(_DK * _K**2 / omega / (4 * jnp.sinh(omega / 2) ** 2))


class Couplings(Checked):
    """Standard Model couplings, from which to compute rates in units of the temperature T.

    `Couplings.rates` gives all that a solve needs, and the other methods give single quantities.
    Each can be differentiated with JAX. The formulas keep only the leading logarithm.

    A Yukawa coupling y is normalised as in the Standard Model, so that a mass is y h/sqrt(2) in the
    Higgs field h. A wall's `y_t` usually includes that 1/sqrt(2).

    The methods name the fermions as follows: `q_L` is a left-handed quark, `u_R` and `d_R` are
    right-handed quarks of the up and the down type, and `l_L` and `l_R` are leptons.

    References
    ----------
    G. Barni, arXiv:2510.21915, appendices.

    Examples
    --------
    >>> rates = bj.Couplings(alpha_s=0.1).rates()
    >>> print(f"{rates.strong_sphaleron:.2e}")
    1.40e-03
    """

    # The gauge couplings have upper limits since the leading logarithms must stay positive.
    alpha_s: Scalar = number(
        Range(0.0, 1.0, open=True), default=0.1179, doc="The strong coupling, g_s^2/(4 pi)."
    )
    alpha_w: Scalar = number(
        Range(0.0, 0.3, open=True), default=0.0338, doc="The weak coupling, g^2/(4 pi)."
    )
    tan2_theta_w: Scalar = number(
        Range(0.0, 1.0, open=True),
        default=0.302,
        doc="The squared tangent of the weak mixing angle, (g'/g)^2.",
    )
    y_t: Scalar = number(NON_NEGATIVE, default=1.0, doc="The top quark's Yukawa coupling.")
    y_b: Scalar = number(NON_NEGATIVE, default=0.017, doc="The bottom quark's Yukawa coupling.")
    y_tau: Scalar = number(NON_NEGATIVE, default=0.01, doc="The tau lepton's Yukawa coupling.")

    def _casimirs(self, fermion: str) -> Scalar:
        """The sum over the gauge groups of alpha times the fermion's quadratic Casimir."""
        check_choice("fermion", fermion, _CHARGES)
        colour, isospin, hypercharge = _CHARGES[fermion]
        electroweak = 3 / 4 * isospin + self.tan2_theta_w * hypercharge**2
        return 4 / 3 * colour * self.alpha_s + self.alpha_w * electroweak

    def thermal_mass(self, fermion: str) -> Scalar:
        """A fermion's thermal mass M, from gauge interactions alone.

        With Y its hypercharge, and the first two terms only if it feels those forces:

            M^2 = (pi/2) [(4/3) alpha_s + (3/4) alpha_w + Y^2 alpha_w tan2_theta_w]

        Parameters
        ----------
        fermion : {'q_L', 'u_R', 'd_R', 'l_L', 'l_R'}
            A quark or a lepton, as `Couplings` names them.

        Returns
        -------
        float, in units of T

        Examples
        --------
        >>> print(f"{bj.Couplings().thermal_mass('q_L'):.3f}")
        0.536
        """
        return jnp.sqrt(math.pi / 2 * self._casimirs(fermion))

    def _drag(self, boson: str, peak: float) -> Scalar:
        """alpha^2 times the Coulomb logarithm, cut off at the boson's Debye mass."""
        alpha = {"B": self.alpha_w * self.tan2_theta_w, "W": self.alpha_w, "G": self.alpha_s}[boson]
        debye2 = 4 * math.pi * alpha * (2 if boson == "G" else 11 / 6)
        return alpha**2 * jnp.log(4 * peak / debye2)

    def diffusion(self, name: str) -> Scalar:
        """A particle's diffusion constant D, or that from the exchange of one gauge boson.

        For the hypercharge boson B, the W and the gluon G, let L = alpha^2 ln(4 x/M^2). Here M is
        the boson's Debye mass, and x is a product of two typical momenta: 9.91 for a fermion, and
        6.10 for the Higgs. Then

            1/D_B = 100 L_B/(7 pi),   1/D_W = 45 L_W/(7 pi),   1/D_G = 80 L_G/(7 pi)
            1/D_fermion = Y^2/D_B + 1/D_W + 1/D_G
            1/D_h = 80 (4 L_B + 36 L_W)/(49 pi)

        A fermion of hypercharge Y has only the terms of the forces that it feels.

        Parameters
        ----------
        name : {'q_L', 'u_R', 'd_R', 'l_L', 'l_R', 'h', 'B', 'W', 'G'}
            A fermion as `Couplings` names them, the Higgs, or the boson that is exchanged.

        Returns
        -------
        float, in units of 1/T

        Examples
        --------
        >>> print(f"{bj.Couplings().diffusion('q_L'):.2f}")
        7.12
        """
        check_choice("particle", name, [*_CHARGES, "h", "B", "W", "G"])
        if name == "h":
            peak = _X_2_BOSON * _X_4_BOSON
            return 49 * math.pi / (80 * (4 * self._drag("B", peak) + 36 * self._drag("W", peak)))
        if name in _CHARGES:
            colour, isospin, hypercharge = _CHARGES[name]
            shares = {"G": colour, "W": isospin, "B": hypercharge**2}
            return 1 / jnp.stack([n / self.diffusion(boson) for boson, n in shares.items()]).sum()
        return 7 * math.pi / ({"B": 100, "W": 45, "G": 80}[name] * self._drag(name, _X_2 * _X_4))

    def _leading_log(self, fermion: str) -> Scalar:
        """LL = ln(4 x_2/M^2), for the fermion's thermal mass M."""
        return jnp.log(4 * _X_2 / self.thermal_mass(fermion) ** 2)

    def top_yukawa_rate(self) -> Scalar:
        """The rate, per colour, at which a top quark emits or absorbs a Higgs particle.

        With M the `thermal_mass` of `q_L`, and the typical momentum x_2 = 2.399:

            Gamma_y = 2 zeta(3)/(9 pi^2) alpha_s y_t^2 ln(4 x_2/M^2)

        Returns
        -------
        float, in units of T
            The `yukawa` of `Rates`.

        Examples
        --------
        >>> print(f"{bj.Couplings().top_yukawa_rate():.4f}")
        0.0112
        """
        return self._quark_yukawa_rate(self.y_t)

    def _quark_yukawa_rate(self, y: Scalar) -> Scalar:
        return 2 * ZETA_3 / (9 * math.pi**2) * self.alpha_s * y**2 * self._leading_log("q_L")

    def lepton_yukawa_rate(self, y: ArrayLike) -> Scalar:
        """The rate at which a right-handed lepton emits or absorbs a Higgs particle.

        It is twice a left-handed lepton's. With t = `tan2_theta_w`, and LL = ln(4 x_2/M^2) for a
        lepton of thermal mass M and the typical momentum x_2 = 2.399:

            Gamma = 3 zeta(3)/(8 pi^2) alpha_w y^2 [(1 + t/6) LL_lL + (2/3) t LL_lR]

        Parameters
        ----------
        y : float
            The lepton's Yukawa coupling.

        Returns
        -------
        float, in units of T

        Examples
        --------
        >>> print(f"{bj.Couplings().lepton_yukawa_rate(0.01):.2e}")
        1.07e-06
        """
        t = self.tan2_theta_w
        logs = (1 + t / 6) * self._leading_log("l_L") + 2 / 3 * t * self._leading_log("l_R")
        return 3 * ZETA_3 / (8 * math.pi**2) * self.alpha_w * jnp.square(y) * logs

    def helicity_flip(self, fermion: str) -> Scalar:
        """The coefficient C of the rate at which a fermion's mass m flips its helicity.

            Gamma_m = C m^2/T

        C is an integral over momentum, which depends on the fermion's thermal mass and width.

        Parameters
        ----------
        fermion : {'t', 'l_L', 'l_R'}
            The top quark, or a left- or right-handed lepton.

        Returns
        -------
        float
            C, per colour. For the top it is the `helicity_flip` of `Rates`.

        Examples
        --------
        >>> print(f"{bj.Couplings().helicity_flip('t'):.3f}")
        0.259
        """
        check_choice("fermion", fermion, ("t", "l_L", "l_R"))
        if fermion == "t":  # its mass has a Yukawa part, and its width is that from QCD
            mass = jnp.sqrt(self.thermal_mass("q_L") ** 2 + self.y_t**2 / 16)
            return helicity_flip_integral(mass, 4 / 3 * self.alpha_s)
        return helicity_flip_integral(self.thermal_mass(fermion), self._casimirs(fermion))

    def rates(self, **overrides: Any) -> Rates:
        """All the rates and diffusion constants that these couplings give.

        Most come from the other methods of `Couplings`. `higgs` is an integral over the momentum
        of a W whose squared thermal mass is (5/6) g^2. The sphalerons' rates are

            strong_sphaleron = 14 alpha_s^4
            weak_sphaleron = 18 alpha_w^5

        `sphaleron_prefactor`, `sphaleron_exponent` and `g_star` keep their defaults.

        Parameters
        ----------
        **overrides
            Any parameter of `Rates`, in place of the computed value.

        Returns
        -------
        Rates

        Examples
        --------
        >>> rates = bj.Couplings().rates(D_h=20.0)
        >>> print(f"{rates.yukawa:.4f} {rates.D_h:.0f}")
        0.0112 20
        """
        computed = {
            "yukawa": self.top_yukawa_rate(),
            "helicity_flip": self.helicity_flip("t"),
            "higgs": higgs_damping_integral(jnp.sqrt(10 * math.pi / 3 * self.alpha_w)),
            "strong_sphaleron": 14 * self.alpha_s**4,
            "weak_sphaleron": 18 * self.alpha_w**5,
            "D_qL": self.diffusion("q_L"),
            "D_qR": self.diffusion("u_R"),
            "D_h": self.diffusion("h"),
            "D_lL": self.diffusion("l_L"),
            "D_lR": self.diffusion("l_R"),
            "yukawa_b": self._quark_yukawa_rate(self.y_b),
            # A right-handed tau has two reactions, one with each member of the doublet.
            "yukawa_tau": self.lepton_yukawa_rate(self.y_tau) / 2,
            "helicity_flip_tau": self.helicity_flip("l_L"),
        }
        return Rates(**computed | overrides)
