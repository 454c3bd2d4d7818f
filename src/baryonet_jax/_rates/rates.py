"""Interaction rates, diffusion constants and sphaleron settings."""

from typing import Any

from .._core.fields import NON_NEGATIVE, POSITIVE, Checked, Scalar, check_choice, number

_COLUMNS = (
    "yukawa", "helicity_flip", "higgs", "strong_sphaleron", "weak_sphaleron", "D_qL", "D_qR", "D_h"
)  # fmt: skip
_ROWS = {
    "barni": (1e-2, 0.26, 1.5, 2.7e-3, 8e-7, 7.1, 7.6, 14.0),
    "literature": (4.2e-3, 1 / 63, 1 / 50, 4.9e-4, 1e-6, 6.0, 6.0, 20.0),
    "cline_laurent": (3e-2, 0.79, 1 / 25, 8.7e-3, 6.3e-6, 7.4, 7.4, 20.0),
    "bsmpt": (5.9e-3, 0.26, 1.5, 0.912 * 2.7e-3, 8e-7, 7.1, 7.6, 14.0),
}
PRESETS = {name: dict(zip(_COLUMNS, row, strict=True)) for name, row in _ROWS.items()}
_DEFAULT = PRESETS["barni"]


class Rates(Checked):
    """Rates in units of T, and diffusion constants in 1/T. The defaults are the `barni` preset.

    Gamma_y = yukawa, Gamma_m = helicity_flip m_t^2, Gamma_h = higgs (g h/2)^2, and
    Gamma_ws = min(weak_sphaleron, sphaleron_prefactor exp(-sphaleron_exponent h)).
    """

    yukawa: Scalar = number(
        NON_NEGATIVE,
        default=_DEFAULT["yukawa"],
        unit="T",
        doc="The rate at which a top quark changes its handedness by emitting or absorbing a "
        "Higgs particle.",
    )
    helicity_flip: Scalar = number(
        NON_NEGATIVE,
        default=_DEFAULT["helicity_flip"],
        unit="T",
        doc="The rate at which the top's mass flips its helicity, where m_t = T. Elsewhere it is "
        "this times (m_t/T)^2.",
    )
    higgs: Scalar = number(
        NON_NEGATIVE,
        default=_DEFAULT["higgs"],
        unit="T",
        doc="The rate at which an excess of Higgs particles decays, where the W's mass is T. "
        "Elsewhere it is this times (m_W/T)^2.",
    )
    strong_sphaleron: Scalar = number(
        NON_NEGATIVE,
        default=_DEFAULT["strong_sphaleron"],
        unit="T",
        doc="The rate of the QCD process that evens out left- and right-handed quarks.",
    )
    weak_sphaleron: Scalar = number(
        NON_NEGATIVE,
        default=_DEFAULT["weak_sphaleron"],
        unit="T",
        doc="The rate of the process that changes baryon number, outside the bubble.",
    )
    D_qL: Scalar = number(
        POSITIVE,
        default=_DEFAULT["D_qL"],
        unit="1/T",
        doc="The diffusion constant of left-handed quarks. The larger it is, the further they get "
        "ahead of the wall.",
    )
    D_qR: Scalar = number(
        POSITIVE,
        default=_DEFAULT["D_qR"],
        unit="1/T",
        doc="The diffusion constant of right-handed quarks.",
    )
    D_h: Scalar = number(
        POSITIVE,
        default=_DEFAULT["D_h"],
        unit="1/T",
        doc="The diffusion constant of Higgs particles.",
    )
    sphaleron_prefactor: Scalar = number(
        POSITIVE,
        default=1.7,
        unit="T",
        doc="The factor before the exponential in the weak sphalerons' rate inside the bubble.",
    )
    sphaleron_exponent: Scalar = number(
        POSITIVE,
        default=37.0,
        doc="A weak sphaleron's energy over the Higgs field, which sets how fast they stop as the "
        "field grows.",
    )
    g_star: Scalar = number(
        POSITIVE,
        default=106.75,
        doc="The effective number of light particle states, which sets the plasma's entropy.",
    )
    D_lL: Scalar = number(
        POSITIVE,
        default=100.0,
        unit="1/T",
        doc='The diffusion constant of left-handed leptons. Only network="standard_model" reads '
        "it.",
    )
    D_lR: Scalar = number(
        POSITIVE,
        default=400.0,
        unit="1/T",
        doc='The diffusion constant of right-handed leptons. Only network="standard_model" reads '
        "it.",
    )
    yukawa_b: Scalar = number(
        NON_NEGATIVE,
        default=3e-6,
        unit="T",
        doc='As yukawa, for the bottom quark. Only network="standard_model" reads it.',
    )
    yukawa_tau: Scalar = number(
        NON_NEGATIVE,
        default=5e-7,
        unit="T",
        doc='As yukawa, for the tau lepton. Only network="standard_model" reads it.',
    )
    helicity_flip_tau: Scalar = number(
        NON_NEGATIVE,
        default=0.21,
        unit="T",
        doc='As helicity_flip, for the tau lepton. Only network="standard_model" reads it.',
    )

    @classmethod
    def preset(cls, name: str = "barni", **overrides: Any) -> "Rates":
        """The preset `barni`, `literature`, `cline_laurent` or `bsmpt`, with fields overridden."""
        check_choice("rate preset", name, PRESETS)
        return cls(**PRESETS[name] | overrides)
