"""Interaction rates, diffusion constants and sphaleron settings."""

from typing import Any

from ..._core.fields import NON_NEGATIVE, POSITIVE, Checked, Scalar, check_choice, number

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
_FULL_NETWORK = 'Only network="standard_model" reads it.'


def _rate(default: float, doc: str) -> Any:
    return number(NON_NEGATIVE, default=default, unit="T", doc=doc)


def _diffusion(default: float, doc: str) -> Any:
    return number(POSITIVE, default=default, unit="1/T", doc=doc)


class Rates(Checked):
    """The plasma's reaction rates and diffusion constants, in units of the temperature T.

    Pass it to `eta_B` or `solve` as the third argument. The defaults are the `barni` preset.
    `Rates.preset` has other published sets, and `Couplings.rates` computes one from couplings.

    The larger a particle's diffusion constant, the further it gets ahead of the wall. Three rates
    vary across the wall, with its Higgs field h, top mass m_t and W mass m_W = g h/2. They are
    those of the top's helicity flips, of the Higgs particles' decay, and of the weak sphalerons:

        Gamma_m = helicity_flip m_t^2
        Gamma_h = higgs m_W^2
        Gamma_ws = min(weak_sphaleron, sphaleron_prefactor exp(-sphaleron_exponent h))

    References
    ----------
    G. Barni, arXiv:2510.21915.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.eta_B(wall, bj.CK(), bj.Rates()):.2e}")
    -1.01e-10
    >>> print(f"{bj.eta_B(wall, bj.CK(), bj.Rates(strong_sphaleron=2e-3)):.2e}")
    -1.12e-10
    """

    yukawa: Scalar = _rate(
        _DEFAULT["yukawa"],
        "Gamma_y, the rate at which a top quark changes its handedness by emitting or absorbing a "
        "Higgs particle.",
    )
    helicity_flip: Scalar = _rate(
        _DEFAULT["helicity_flip"],
        "The rate at which the top's mass flips its helicity, where m_t = T. Elsewhere it is "
        "this times (m_t/T)^2.",
    )
    higgs: Scalar = _rate(
        _DEFAULT["higgs"],
        "The rate at which an excess of Higgs particles decays, where the W's mass is T. "
        "Elsewhere it is this times (m_W/T)^2.",
    )
    strong_sphaleron: Scalar = _rate(
        _DEFAULT["strong_sphaleron"],
        "Gamma_ss, the rate of the QCD process that evens out left- and right-handed quarks.",
    )
    weak_sphaleron: Scalar = _rate(
        _DEFAULT["weak_sphaleron"],
        "The rate of the process that changes baryon number, outside the bubble.",
    )
    D_qL: Scalar = _diffusion(_DEFAULT["D_qL"], "The diffusion constant of left-handed quarks.")
    D_qR: Scalar = _diffusion(_DEFAULT["D_qR"], "The diffusion constant of right-handed quarks.")
    D_h: Scalar = _diffusion(_DEFAULT["D_h"], "The diffusion constant of Higgs particles.")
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
        "Higgs field grows.",
    )
    g_star: Scalar | None = number(
        POSITIVE,
        default=None,
        doc="The effective number of light particle states, which sets the plasma's entropy. "
        "By default it is 106.75 for a wall, and a model has the entropy of its own potential.",
    )
    D_lL: Scalar = _diffusion(100.0, f"As D_qL, for left-handed leptons. {_FULL_NETWORK}")
    D_lR: Scalar = _diffusion(400.0, f"As D_qR, for right-handed leptons. {_FULL_NETWORK}")
    yukawa_b: Scalar = _rate(3e-6, f"As yukawa, for the bottom quark. {_FULL_NETWORK}")
    yukawa_tau: Scalar = _rate(5e-7, f"As yukawa, for the tau lepton. {_FULL_NETWORK}")
    helicity_flip_tau: Scalar = _rate(0.21, f"As helicity_flip, for the tau. {_FULL_NETWORK}")

    @classmethod
    def preset(cls, name: str = "barni", **overrides: Any) -> "Rates":
        """A published set of rates, with any of them changed.

        Parameters
        ----------
        name : {'barni', 'literature', 'cline_laurent', 'bsmpt'}, default 'barni'
            `barni` has the values that the BARYONET paper derives, and `literature` the older ones
            that Fromme and Huber, and Cline and Kainulainen, use. `bsmpt` has those of the program
            BSMPT v4. `cline_laurent` is for reproducing the BARYONET paper's figures. Four of its
            rates appear to be normalised for other equations, so it is no measure of the
            uncertainty.
        **overrides
            Any parameter of `Rates`, in place of the preset's value.

        Returns
        -------
        Rates

        Raises
        ------
        InputError
            If the name is unknown, or a value is out of range.

        References
        ----------
        G. Barni, arXiv:2510.21915, which tabulates all but `bsmpt`.

        L. Fromme and S. J. Huber, arXiv:hep-ph/0604159.

        J. M. Cline and K. Kainulainen, arXiv:2001.00568.

        J. M. Cline and B. Laurent, arXiv:2108.04249.

        Examples
        --------
        >>> rates = bj.Rates.preset("literature", yukawa=0.02)
        >>> print(rates.yukawa, rates.D_h)
        0.02 20.0
        """
        check_choice("rate preset", name, PRESETS)
        return cls(**PRESETS[name] | overrides)
