"""The range of each rate, for error budgets and priors. docs/networks.md has the sources."""

from ..._core.fields import Bounds
from .rates import PRESETS, Rates


def _among_presets(rate: str) -> Bounds:
    values = [row[rate] for row in PRESETS.values()]
    return min(values), max(values)


# Four rates of `cline_laurent` appear to multiply number densities, and these equations multiply
# chemical potentials. So those four ranges are not taken from the presets.
RATE_RANGES: dict[str, Bounds] = {
    "yukawa": (4.2e-3, 1.12e-2),  # `literature`, and the paper's appendix
    "helicity_flip": (1 / 63, 0.26),  # `literature` and `barni`
    "higgs": _among_presets("higgs"),
    "strong_sphaleron": (1.05e-3, 2.9e-3),  # 14 alpha_s^4, for alpha_s from 0.093 to 0.12
    "weak_sphaleron": (6.7e-7, 1.05e-6),  # the lattice's lower end, and 25.4 alpha_w^5
    **{name: _among_presets(name) for name in ("D_qL", "D_qR", "D_h")},
}
# From the BARYONET paper's table. It has 412 for D_lR, but the range must hold the default, 400.
_LEPTON_RANGES: dict[str, Bounds] = {"D_lL": (90.0, 100.0), "D_lR": (400.0, 490.0)}


def rate_ranges(network: str) -> dict[str, Bounds]:
    """The range of each rate that is varied with this network."""
    return RATE_RANGES if network == "paper" else RATE_RANGES | _LEPTON_RANGES


def outside_their_ranges(rates: Rates, network: str) -> dict[str, str]:
    """For each rate whose value is outside its range, a sentence that says so."""
    return {
        name: f"{name} = {value:.4g} is outside its range, {low:.3g} to {high:.3g}."
        for name, (low, high) in rate_ranges(network).items()
        if not low <= (value := float(getattr(rates, name))) <= high
    }
