"""What to tell the user about a run of the sampler."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..._transport.networks.asymmetry import ETA_OBS
from .arviz_versions import summary
from .mixture import effective_size
from .modes.visited import Shortfall

_MOST_R_HAT, _LEAST_ESS = 1.01, 100  # the usual marks of converged chains; the ESS is for each
_MOST_MISSED = 0.05  # the share of the posterior that may lie beyond the draws without advice
_MOST_LOST = 0.01  # likewise, the share of the prior that may fail for its numerical error
_LEAST_EFFECTIVE = 0.002  # the pilot's effective share of points, below which it shows nothing
_MARGIN = 0.25  # of the draws' range: a pilot point that is further out counts as missed


def summarise(data: Any) -> Any:
    """ArviZ's summary, with eta_B in units of eta_obs.

    Its estimators ignore tiny numbers, so each variable goes through them in units of its size.
    """
    draws = xr.Dataset(dict(data.posterior.data_vars))
    draws = draws.assign(eta_B=draws["eta_B"] / ETA_OBS)
    units = {name: float(np.nan_to_num(abs(x).max())) or 1.0 for name, x in draws.items()}
    with np.errstate(invalid="ignore", divide="ignore"):  # a derived quantity may be constant
        table = summary(xr.Dataset({name: x / units[name] for name, x in draws.items()}))
    sized = [column for column in table if not column.startswith(("ess", "r_hat"))]
    table[sized] = table[sized].mul([units[name] for name in table.index], axis=0)
    return table.rename(index={"eta_B": "eta_B/eta_obs"})


def missed_share(samples: np.ndarray, pilot_values: np.ndarray, weight: np.ndarray) -> float:
    """The share of the pilot's weight that lies well outside the range of the samples.

    It is zero if the posterior is so narrow that a few of the pilot's points hold all the weight,
    since those are then the least bad, and not typical.
    """
    if effective_size(weight) < _LEAST_EFFECTIVE * len(weight):
        return 0.0
    low, high = samples.min(axis=0), samples.max(axis=0)
    margin = _MARGIN * (high - low)
    outside = (pilot_values < low - margin) | (pilot_values > high + margin)
    return float(weight[outside.any(axis=1)].sum())


def advice(
    table: Any, attrs: dict[str, Any], chains: int, mean_ratio: float, width: float
) -> Iterator[str]:
    """One line for each thing that is wrong with a run.

    `table` is from `summarise`. `mean_ratio` is the draws' mean eta_B and `width` the likelihood's
    standard deviation, both over eta_obs. The tests with `not` count a NaN as a failure.
    """
    if chains == 1:
        yield "One chain cannot show that it has converged: use four."
    elif not table["r_hat"].max() <= _MOST_R_HAT:
        yield (
            f"R-hat is above {_MOST_R_HAT}, so the chains disagree. Raise `warmup` and `samples`; "
            "if that does not help, narrow the priors to where the posterior lies."
        )
    if not table["ess_bulk"].min() >= _LEAST_ESS * chains:
        yield f"The effective sample size is below {_LEAST_ESS} a chain. Raise `samples`."
    if attrs["unexplained_divergences"] > 0:
        yield (
            "Some transitions diverged, so part of the posterior may be under-sampled. Raise "
            "`target_accept` towards 0.99, unless the posterior ends at a bound or at points with "
            "no solution, where they always do."
        )
    if attrs["no_solution"] > 0:
        yield (
            "The sampler met points with no solution. They have zero probability, so check that "
            "this is what you mean."
        )
    if attrs["not_converged_prior_share"] > _MOST_LOST:
        yield (
            f"{attrs['not_converged_prior_share']:.1%} of the prior is not_converged, and counts "
            "as impossible though it may not be. Raise the resolution, or narrow the priors."
        )
    if attrs["missed_share"] > _MOST_MISSED:
        yield (
            f"About {attrs['missed_share']:.0%} of the posterior seems to lie where no chain went, "
            "perhaps in a separate mode. Raise `warmup`, or sample that region with its own priors."
        )
    if abs(mean_ratio - 1) > 2 * width:
        mean = f"{mean_ratio * ETA_OBS:.3g}"
        yield f"The posterior's mean eta_B is {mean}: these priors do not reach the observed value."


def about_modes(shortfalls: list[Shortfall], unweighed: int, names: tuple[str, ...]) -> str:
    """A line if the draws still lack a mode that the search found, and otherwise nothing."""
    worst = max(shortfalls, key=lambda shortfall: shortfall.missing, default=None)
    if worst and worst.missing:
        values = worst.mode.records["values"][worst.mode.log_weight.argmax()]
        place = ", ".join(f"{k} = {value:.4g}" for k, value in zip(names, values, strict=True))
        return (
            f"Do not trust these draws: too few of them are in the mode near {place}. Raise "
            "`warmup`, or sample that region with its own priors."
        )
    if unweighed:
        return (
            f"Do not trust these draws: there are too many modes to weigh, and {unweighed} or more "
            "seem to be missing. Split the priors into parts, and sample each."
        )
    return ""


def report(table: Any, attrs: dict[str, Any]) -> str:
    """What `infer` prints, from the table of `summarise` and the posterior's attributes."""
    statistics = table[["mean", "sd", "r_hat", "ess_bulk", "ess_tail"]]
    flag_counts = json.loads(attrs["flag_counts"])
    lines = [
        statistics.to_string(float_format="{:.4g}".format),
        f"theory error: {attrs['theory_error']:.0%} of eta_obs; "
        f"coordinates: {attrs['coordinates']}; sampler: {attrs.get('sampler', 'nuts')}",
        f"divergences: {attrs['divergences']}",
        f"points with no solution: {attrs['no_solution']} met while sampling, and "
        f"{attrs['no_solution_prior_share']:.1%} of the prior",
        f"of the prior, {attrs.get('not_converged_prior_share', np.nan):.1%} is not_converged",
        *(f"draws flagged {name}: {count}" for name, count in flag_counts.items()),
        *(f"advice: {line}" for line in attrs["advice"].splitlines()),
    ]
    return "\n".join(lines)
