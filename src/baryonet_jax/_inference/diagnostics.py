"""What to tell the user about a run of the sampler."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .._networks.asymmetry import ETA_OBS
from .arviz_versions import summary
from .mixture import effective_size
from .modes.visited import Shortfall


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
    if effective_size(weight) < 0.002 * len(weight):
        return 0.0
    low, high = samples.min(axis=0), samples.max(axis=0)
    margin = 0.25 * (high - low)
    return float(
        weight[((pilot_values < low - margin) | (pilot_values > high + margin)).any(axis=1)].sum()
    )


def advice(
    table: Any, attrs: dict[str, Any], chains: int, mean_ratio: float, width: float
) -> list[str]:
    """One line for each thing that is wrong with a run."""
    problems = {
        "R-hat is above 1.01, so the chains disagree. Raise `warmup` "
        "and `samples`; if that does not "
        "help, narrow the priors to where the posterior lies.": chains > 1
        and not table["r_hat"].max() <= 1.01,
        "One chain cannot show that it has converged: use four.": chains == 1,
        "The effective sample size is below 100 a chain. Raise `samples`.": not table[
            "ess_bulk"
        ].min()
        >= 100 * chains,
        "Some transitions diverged, so part of the posterior may be under-sampled. Raise "
        "`target_accept` towards 0.99, unless the posterior ends at a bound or at points with "
        "no solution, where they always do.": attrs["unexplained_divergences"] > 0,
        "The sampler met points with no solution. They have zero probability, so check that "
        "this is what you mean.": attrs["no_solution"] > 0,
        f"About {attrs['missed_share']:.0%} of the posterior seems to "
        "lie where no chain went, perhaps in a "
        "separate mode. Raise `warmup`, or sample that region with its own priors.": attrs[
            "missed_share"
        ]
        > 0.05,
        f"The posterior's mean eta_B is {mean_ratio * ETA_OBS:.3g}: "
        "these priors do not reach the observed "
        "value.": abs(mean_ratio - 1) > 2 * width,
    }
    return [message for message, applies in problems.items() if applies]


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
    return "\n".join(
        [
            table[["mean", "sd", "r_hat", "ess_bulk", "ess_tail"]].to_string(
                float_format="{:.4g}".format
            ),
            f"theory error: {attrs['theory_error']:.0%} of eta_obs; "
            f"coordinates: {attrs['coordinates']}; sampler: {attrs.get('sampler', 'nuts')}",
            f"divergences: {attrs['divergences']}",
            f"points with no solution: {attrs['no_solution']} met while sampling, and "
            f"{attrs['no_solution_prior_share']:.1%} of the prior",
            *(
                f"draws flagged {name}: {count}"
                for name, count in json.loads(attrs["flag_counts"]).items()
            ),
            *(f"advice: {line}" for line in attrs["advice"].splitlines()),
        ]
    )
