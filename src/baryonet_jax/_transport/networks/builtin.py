"""The two built-in networks, as data. docs/conventions.md tabulates them.

The functions of (wall, z) are squared masses and CP phases. Each is defined once, so that species
which share one can be recognised by it.
"""

from typing import Any, NamedTuple

from ..._core.fields import Scalar
from ..._plasma.rates.rates import Rates
from ..._walls.base import Wall
from ..._walls.optional import optional_profile
from .species import Reaction, Species

NAMES = {
    "paper": ("t_L", "b_L", "t_R", "h"),
    "standard_model": (
        "t_L", "b_L", "t_R", "h", "b_R", "q_L", "q_R", "tau_L", "nu_L", "tau_R", "l_L",
    ),
}  # fmt: skip


class Builtin(NamedTuple):
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]


def _top(wall: Wall, z: Scalar) -> Scalar:
    return wall.m_t(z) ** 2


def _bottom(wall: Wall, z: Scalar) -> Scalar:
    return wall.m_b(z) ** 2


def _tau(wall: Wall, z: Scalar) -> Scalar:
    return optional_profile(wall, "m_tau", z) ** 2


def _higgs(wall: Wall, z: Scalar) -> Scalar:
    return wall.higgs_m2_profile(z)


def _theta(wall: Wall, z: Scalar) -> Scalar:
    return wall.theta(z)


def _theta_b(wall: Wall, z: Scalar) -> Scalar:
    return optional_profile(wall, "theta_b", z)


def _theta_tau(wall: Wall, z: Scalar) -> Scalar:
    return optional_profile(wall, "theta_tau", z)


def _m_W_squared(wall: Wall, z: Scalar) -> Scalar:
    return (wall.g * wall.h(z) / 2) ** 2


def w_scattering(wall: Wall, z: Scalar) -> Scalar:
    """A marker for the profile Gamma_W, the rate at which a W turns t_L into b_L.

    That rate equals the Higgs's Gamma_tot, which `Network.collisions` puts in its place.
    """
    raise TypeError("Gamma_W needs the kernels, and is no function of the wall alone.")


# The profiles by which the built-in helicity flips and the Higgs's damping can be recognised.
QUARK_FLIPS, OTHER_LOCAL_RATES = (_top, _bottom), (_tau, _m_W_squared)

_TOP: dict[str, Any] = {"mass_squared": _top, "phase": _theta}
_BOTTOM: dict[str, Any] = {"mass_squared": _bottom, "phase": _theta_b}
_TAU: dict[str, Any] = {"mass_squared": _tau, "phase": _theta_tau}


def _higgs_doublet(rates: Rates) -> Species:
    return Species("h", diffusion=rates.D_h, states=2, statistics="boson", mass_squared=_higgs)


def paper(rates: Rates, higgs_weight: float) -> Builtin:
    """The BARYONET paper's network of t_L, b_L, t_R and the Higgs.

    With Y_t = mu_tL - mu_tR + mu_h and Y_b = mu_bL - mu_tR + mu_h, its reactions give the collision
    terms of docs/conventions.md, "Moment equations":

        C_tL =  Gamma_y Y_t + 2 Gamma_m (mu_tL - mu_tR) + Gamma_W (mu_tL - mu_bL)
        C_bL =  Gamma_y Y_b - Gamma_W (mu_tL - mu_bL)
        C_tR = -Gamma_y (Y_t + Y_b) - 2 Gamma_m (mu_tL - mu_tR)
        C_h  =  higgs_weight Gamma_y (Y_t + Y_b) + Gamma_h mu_h

    The light quarks are eliminated by hand. `Network.sphalerons` and `Network.mu_BL_weights` have
    the terms that they leave.
    """
    left: dict[str, Any] = {"diffusion": rates.D_qL, "states": 3, "helicity": -1, "doublet": True}
    species = (
        Species("t_L", **left, **_TOP),
        Species("b_L", **left, mass_squared=_bottom),
        Species("t_R", diffusion=rates.D_qR, states=3, helicity=+1, partner="t_L", **_TOP),
        _higgs_doublet(rates),
    )
    reactions = (
        Reaction({"t_L": 1, "b_L": -1}, rate=1.0, profile=w_scattering),
        Reaction({"t_L": 1, "t_R": -1, "h": 1}, rate=rates.yukawa, weights={"h": higgs_weight}),
        Reaction({"b_L": 1, "t_R": -1, "h": 1}, rate=rates.yukawa, weights={"h": higgs_weight}),
        Reaction({"t_L": 1, "t_R": -1}, rate=2 * rates.helicity_flip, profile=_top),
        Reaction({"h": 1}, rate=rates.higgs, profile=_m_W_squared),
    )
    return Builtin(species, reactions)


def standard_model(rates: Rates, own: tuple[Species, ...]) -> Builtin:
    """The network of eleven species, in which every reaction conserves charge.

    q is u, d, s and c together, and l_L is the electron's and the muon's doublets. The reactions
    are the Yukawa ones, the helicity flips, W scattering, the Higgs's decay and the strong
    sphalerons. Any coloured species among the user's `own` join the last.
    """
    left: dict[str, Any] = {"helicity": -1, "doublet": True}
    q_L: dict[str, Any] = {"diffusion": rates.D_qL, "coloured": True, **left}
    q_R: dict[str, Any] = {"diffusion": rates.D_qR, "coloured": True, "helicity": +1}
    l_L: dict[str, Any] = {"diffusion": rates.D_lL, **left}
    species = (
        Species("t_L", states=3, **q_L, **_TOP),
        Species("b_L", states=3, **q_L, **_BOTTOM),
        Species("t_R", states=3, partner="t_L", **q_R, **_TOP),
        _higgs_doublet(rates),
        Species("b_R", states=3, partner="b_L", **q_R, **_BOTTOM),
        Species("q_L", states=12, **q_L),
        Species("q_R", states=12, **q_R),
        Species("tau_L", **l_L, **_TAU),
        Species("nu_L", **l_L),
        Species("tau_R", diffusion=rates.D_lR, helicity=+1, partner="tau_L", **_TAU),
        Species("l_L", states=4, **l_L),
    )
    chiral = {one.name: -one.helicity * one.states / 3 for one in (*species, *own) if one.coloured}
    flip, flip_tau = 2 * rates.helicity_flip, 2 * rates.helicity_flip_tau
    reactions = (
        Reaction({"t_L": 1, "t_R": -1, "h": 1}, rate=rates.yukawa, per="t_R"),
        Reaction({"b_L": 1, "t_R": -1, "h": 1}, rate=rates.yukawa, per="t_R"),
        Reaction({"t_L": 1, "b_R": -1, "h": -1}, rate=rates.yukawa_b, per="t_L"),
        Reaction({"b_L": 1, "b_R": -1, "h": -1}, rate=rates.yukawa_b, per="b_L"),
        Reaction({"tau_L": 1, "tau_R": -1, "h": -1}, rate=rates.yukawa_tau, per="tau_R"),
        Reaction({"nu_L": 1, "tau_R": -1, "h": -1}, rate=rates.yukawa_tau, per="tau_R"),
        Reaction({"t_L": 1, "t_R": -1}, rate=flip, profile=_top, per="t_L"),
        Reaction({"b_L": 1, "b_R": -1}, rate=flip, profile=_bottom, per="b_L"),
        Reaction({"tau_L": 1, "tau_R": -1}, rate=flip_tau, profile=_tau, per="tau_L"),
        Reaction({"t_L": 1, "b_L": -1}, rate=1.0, profile=w_scattering, per="t_L"),
        Reaction({"tau_L": 1, "nu_L": -1}, rate=1.0, profile=w_scattering, per="tau_L"),
        Reaction({"h": 1}, rate=rates.higgs, profile=_m_W_squared, per="h"),
        Reaction(chiral, rate=rates.strong_sphaleron / 4, per="q_L"),
    )
    return Builtin(species, reactions)
