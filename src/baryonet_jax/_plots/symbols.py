"""Names and numbers as they are set in a figure, in Matplotlib's mathtext."""

import dataclasses
import json
import math
import re
from collections.abc import Mapping
from typing import Any, SupportsFloat

from .._core.fields import NATURAL_UNITS
from .._core.registry import classes
from .._models.base import Potential
from .._walls.base import Wall

Units = Mapping[str, str]

RATIO = r"$\eta_B/\eta_{\rm obs}$"
_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi|"
    "omega|Gamma|Delta|Theta|Lambda|Xi|Sigma|Phi|Psi|Omega"
)
_LETTER = f"{_GREEK}|[A-Za-z]"

# Only those that the rule in `_by_rule` would get wrong.
_SYMBOLS = {
    # walls
    "L_w": "L_w T",
    "L_s": "L_s T",
    "delta_theta": r"\Delta\Theta",
    "delta_theta_b": r"\Delta\Theta_b",
    "delta_theta_tau": r"\Delta\Theta_\tau",
    "offset": r"\delta_s",
    "sin_phi": r"\sin\phi",
    "tan_beta": r"\tan\beta",
    "y_t_potential": r"y_t^{\rm pot}",
    "g_prime": r"g^\prime",
    # models and their transitions
    "sin_theta": r"\sin\theta",
    "scale": r"\mu_{\rm ren}",
    "nucleation_action": r"(S_3/T)_n",
    "washout_ln_A": r"\ln A",
    "collision_strength": r"{\rm collision\ strength}",
    "re_lambda_5": r"{\rm Re}\,\lambda_5",
    "im_lambda_5": r"{\rm Im}\,\lambda_5",
    "re_m12_squared": r"{\rm Re}\,m_{12}^2",
    "yukawa_type": r"{\rm Yukawa\ type}",
    "v_plus": "v_+",
    "v_minus": "v_-",
    "T_plus": "T_+",
    "T_minus": "T_-",
    "electron_edm": "d_e",
    "m_charged": r"m_\pm",
    "R_H": "R_* H",
    "snr": r"{\rm SNR}",
    "f_peak": r"f_{\rm peak}",
    "h2_Omega_peak": r"h^2\Omega_{\rm peak}",
    # rates and couplings
    "yukawa": r"\Gamma_y/T",
    "yukawa_b": r"\Gamma_{y,b}/T",
    "yukawa_tau": r"\Gamma_{y,\tau}/T",
    "helicity_flip": r"\Gamma_m T/m_t^2",
    "helicity_flip_tau": r"\Gamma_{m,\tau} T/m_\tau^2",
    "higgs": r"\Gamma_h T/m_W^2",
    "strong_sphaleron": r"\Gamma_{\rm ss}/T",
    "weak_sphaleron": r"\Gamma_{\rm ws}/T",
    "sphaleron_prefactor": r"A_{\rm sph}",
    "sphaleron_exponent": r"E_{\rm sph}/h",
    "D_qL": "D_{q_L} T",
    "D_qR": "D_{q_R} T",
    "D_lL": r"D_{\ell_L} T",
    "D_lR": r"D_{\ell_R} T",
    "D_h": "D_h T",
    "g_star": "g_*",
    "tan2_theta_w": r"\tan^2\theta_w",
    # frameworks
    "closure": "R",
}
_NUMBERED = {
    r"width_(\d+|[A-Za-z]\d*)": "L_{%s}",
    r"offset_(\d+|[A-Za-z]\d*)": r"\delta_{%s}",
    r"species\.(\d+)\.diffusion": "D_{%s} T",
    r"species\.(\d+)\.mu_BL": r"\partial\mu_{B_L}/\partial\mu_{%s}",
    r"reactions\.(\d+)\.rate": r"\Gamma_{%s}/T",
}
_BUILT_IN_UNITS = {
    field.name: field.metadata["unit"]
    for kind in classes(Wall, Potential).values()
    for field in dataclasses.fields(kind)
    if field.metadata.get("unit", "") not in NATURAL_UNITS
}
_UNITS_OF_RESULTS = {
    "T_(c|p|f|plus|minus|reheat)": "GeV",
    "f_peak": "Hz",
    r"width_\d+": "1/GeV",
    "electron_edm": r"$e\,$cm",
}


def _letter(word: str) -> str:
    return "\\" * (len(word) > 1) + word


def _by_rule(name: str) -> str | None:
    """A letter with any subscript, as lambda_hs, or a ratio of two, as s_over_Lambda."""
    if "_over_" in name:
        top, bottom = map(_by_rule, name.split("_over_", 1))
        return top and bottom and f"{top}/{bottom}"
    parts = re.fullmatch(rf"({_LETTER})(?:_({_GREEK}|[A-Za-z0-9]+)|(\d+))?", name)
    if parts is None:
        return None
    index = parts[2] or parts[3] or ""
    if re.fullmatch(_GREEK, index):
        index = _letter(index)
    elif len(index) > 2:
        index = rf"\mathrm{{{index}}}"
    return _letter(parts[1]) + (f"_{{{index}}}" if len(index) > 1 else f"_{index}" * bool(index))


def _short(name: object) -> str:
    return re.sub(r"^(model|rates|framework)\.", "", str(name))


def bare_label(name: object) -> str:
    """A parameter's symbol, without its unit. A name that has none is left as text."""
    short = _short(name)
    for pattern, form in _NUMBERED.items():
        if parts := re.fullmatch(pattern, short):
            return f"${form % parts[1]}$"
    maths = _SYMBOLS.get(short) or _by_rule(short)
    return f"${maths}$" if maths else plain(short.replace("_", " "))


def own_units(attrs: Mapping[Any, Any]) -> Units:
    """The unit of each parameter of a user's classes, from a stored result's attributes."""
    settings = json.loads(attrs.get("settings", "{}"))
    fields = [name for part in settings.get("extends", ()) for name in settings[part]]
    return dict.fromkeys(fields, "") | settings.get("units", {})


def unit(name: object, own: Units | None = None) -> str:
    """The unit to show after a symbol. It is empty if the symbol holds its own T, as L_w T does."""
    short = _short(name)
    if own and short in own:
        holds_T = short in _SYMBOLS or short == "xi" or short.endswith("_over_T")
        hidden = NATURAL_UNITS if holds_T else ("c", "rad")
        return "" if own[short] in hidden else plain(own[short])
    results = (text for key, text in _UNITS_OF_RESULTS.items() if re.fullmatch(key, short))
    return _BUILT_IN_UNITS.get(short) or next(results, "")


def label(name: object, size: bool = False, own: Units | None = None) -> str:
    """A parameter's symbol with its unit. `size` makes it that of the absolute value."""
    text = bare_label(name)
    if size:
        text = f"$|{text[1:-1]}|$" if text.startswith("$") else f"|{text}|"
    return f"{text} [{shown}]" if (shown := unit(name, own)) else text


def plain(text: object) -> str:
    """Text in which a dollar sign is only that."""
    return str(text).replace("$", r"\$")


def symbol(species: str) -> str:
    """A species' name, without the dollar signs."""
    parts = re.fullmatch(rf"({_LETTER})(_[LR])?", species)
    if parts is None:
        return r"\mathrm{" + re.sub(r"[^A-Za-z0-9]+", r"\\_", species) + "}"
    return _letter(parts[1]) + (parts[2] or "")


def number(value: SupportsFloat, digits: int = 3) -> str:
    """A number to significant `digits`, however small it is, without the dollar signs."""
    value = float(value) + 0.0
    if not math.isfinite(value):
        return r"\mathrm{none}"
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    if -4 < int(power) < 5:
        return f"{float(f'{mantissa}e{power}'):.12g}"
    factor = {1.0: "", -1.0: "-"}.get(float(mantissa), rf"{float(mantissa):.12g}{{\times}}")
    return rf"{factor}10^{{{int(power)}}}"


def equation(name: object, value: SupportsFloat, digits: int = 4, own: Units | None = None) -> str:
    """Such as Lambda = -512 GeV."""
    text = f"{bare_label(name)} $= {number(value, digits)}$ {unit(name, own)}"
    return text.replace("$ $=", "=").strip()
