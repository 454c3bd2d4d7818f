"""Rates as functions of the gauge couplings, from the appendices of the BARYONET paper."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from .._core.fields import NON_NEGATIVE, Checked, Range, Scalar, check_choice, number
from .rates import Rates

ZETA_3 = 1.2020569031595942
_X_2, _X_4 = 2.399, 4.131  # where the thermal weights peak, for fermions
_X_2_BOSON, _X_4_BOSON = 1.593, 3.83
# Whether each fermion feels SU(3) and SU(2), and its hypercharge.
_CHARGES = {
    "q_L": (1, 1, 1 / 6),
    "u_R": (1, 0, 2 / 3),
    "d_R": (1, 0, -1 / 3),
    "l_L": (0, 1, -1 / 2),
    "l_R": (0, 0, -1.0),
}
_node, _weight = np.polynomial.legendre.leggauss(96)
_K, _DK = 40 * ((_node + 1) / 2) ** 3, 60 * ((_node + 1) / 2) ** 2 * _weight  # momenta up to 40 T


def helicity_flip_integral(mass: ArrayLike, width: ArrayLike, colours: int = 1) -> Scalar:
    """C in Gamma_M = C m^2/T, for a fermion with this thermal mass and width in units of T."""
    omega = jnp.sqrt(_K**2 + jnp.square(mass))
    pole = omega - 1j * jnp.asarray(width)
    h = 1 / (4 * jnp.cosh(pole / 2) ** 2)
    crossed = -(h + h.conj()) / (pole.conj() - pole) * (pole * pole.conj() - _K**2)
    return (
        3
        * colours
        / np.pi**2
        * jnp.sum(_DK * (_K / omega) ** 2 * (crossed + h / pole * (pole**2 + _K**2)).imag)
    )


def higgs_damping_integral(mass: ArrayLike) -> Scalar:
    """C_h in Gamma_h = C_h m_W^2/T, for a narrow W with this asymptotic mass in units of T."""
    omega = jnp.sqrt(_K**2 + jnp.square(mass))
    return 12 / np.pi**2 * jnp.sum(_DK * _K**2 / omega / (4 * jnp.sinh(omega / 2) ** 2))


class Couplings(Checked):
    """Standard Model couplings, and the leading-log rates that follow, in units of T.

    The Yukawa couplings are normalised as in the Standard Model (m = y v/sqrt(2)), unlike a wall's.
    Fermions are named q_L, u_R, d_R, l_L and l_R.
    """

    # The logarithms must stay positive.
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
        """The sum of alpha C_2 over the gauge groups."""
        check_choice("fermion", fermion, _CHARGES)
        colour, isospin, hypercharge = _CHARGES[fermion]
        electroweak = 3 / 4 * isospin + self.tan2_theta_w * hypercharge**2
        return 4 / 3 * colour * self.alpha_s + self.alpha_w * electroweak

    def thermal_mass(self, fermion: str) -> Scalar:
        """A fermion's thermal mass, from gauge interactions alone."""
        return jnp.sqrt(math.pi / 2 * self._casimirs(fermion))

    def _drag(self, boson: str, peak: float) -> Scalar:
        """alpha^2 times the Coulomb logarithm, cut off at the boson's Debye mass."""
        alpha = {"B": self.alpha_w * self.tan2_theta_w, "W": self.alpha_w, "G": self.alpha_s}[boson]
        debye2 = 4 * math.pi * alpha * (2 if boson == "G" else 11 / 6)
        return alpha**2 * jnp.log(4 * peak / debye2)

    def diffusion(self, name: str) -> Scalar:
        """The diffusion constant of a fermion or of `h`, or that from one boson (B, W or G)."""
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
        return jnp.log(4 * _X_2 / self.thermal_mass(fermion) ** 2)

    def top_yukawa_rate(self) -> Scalar:
        """Gamma_y, per colour."""
        return self._quark_yukawa_rate(self.y_t)

    def _quark_yukawa_rate(self, y: Scalar) -> Scalar:
        return 2 * ZETA_3 / (9 * math.pi**2) * self.alpha_s * y**2 * self._leading_log("q_L")

    def lepton_yukawa_rate(self, y: ArrayLike) -> Scalar:
        """A right-handed lepton's rate for the coupling `y`: twice the left-handed one."""
        mixing = self.tan2_theta_w
        logs = (1 + mixing / 6) * self._leading_log("l_L") + 2 / 3 * mixing * self._leading_log(
            "l_R"
        )
        return 3 * ZETA_3 / (8 * math.pi**2) * self.alpha_w * jnp.square(y) * logs

    def helicity_flip(self, fermion: str) -> Scalar:
        """Gamma_m/m^2 per colour, for `t`, `l_L` or `l_R`."""
        check_choice("fermion", fermion, ("t", "l_L", "l_R"))
        if fermion == "t":  # its mass has a Yukawa part, and its width is that from QCD
            mass = jnp.sqrt(self.thermal_mass("q_L") ** 2 + self.y_t**2 / 16)
            return helicity_flip_integral(mass, 4 / 3 * self.alpha_s)
        return helicity_flip_integral(self.thermal_mass(fermion), self._casimirs(fermion))

    def rates(self, **overrides: Any) -> Rates:
        """The `Rates` for these couplings, with any field overridden."""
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
