"""The figure of an error budget."""

from matplotlib.figure import Figure

from .._studies.uncertainty.budget import Uncertainty
from .._transport.networks.asymmetry import ETA_OBS
from .scales import set_scale
from .style import figure, legend_above
from .symbols import RATIO, bare_label, number


def budget(uncertainty: Uncertainty) -> Figure:
    """A bar for each source, over the range to quote."""
    ends = (uncertainty.eta_B + uncertainty.sources[::-1]) / ETA_OBS
    value, low, high = (
        number / ETA_OBS for number in (uncertainty.eta_B, uncertainty.low, uncertainty.high)
    )
    drawn = figure(6.5, 1.6 + 0.26 * len(ends))
    axis = drawn.subplots()
    axis.axvspan(low, high, color="0.9", label=f"range: ${number(low)}$ to ${number(high)}$")
    axis.barh(list(map(bare_label, ends.index)), ends["rise"] - ends["fall"], 0.6, ends["fall"])
    axis.axvline(value, color="black", linewidth=1, label=f"your settings: ${number(value)}$")
    axis.use_sticky_edges = False
    axis.set(xlabel=RATIO, ylim=(-0.6, len(ends) - 0.4))
    set_scale(axis, "x", ends.to_numpy(), log=False)
    legend_above(drawn, axis.get_legend_handles_labels()[0])
    return drawn
