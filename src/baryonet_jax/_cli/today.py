"""The subcommands for what a model leaves today. Each docstring is its line in the help."""

from argparse import Namespace
from typing import Any

import numpy as np

import baryonet_jax as bj  # through the package, so that slow libraries load only when used

from .._constraints.cuts import Constraints
from .._core.statuses import status_name, throw_if_failed
from .._solve.setup import Setup
from .output import draw_and_cite, show
from .runfiles import studies
from .runfiles.runfile import RunFile

# Each printed line of a spectrum: its title, its attribute and its unit.
_WAVE_ROWS = (
    ("signal-to-noise", "snr", ""),
    ("peak frequency", "f_peak", "Hz"),
    ("h^2 Omega there", "h2_Omega_peak", ""),
    ("K", "K", ""),
    ("R_* H", "R_H", ""),
    ("v_w", "v_w", ""),
)


def verdicts(cuts: Constraints) -> dict[str, Any]:
    return {"passes": cuts.passes, "verdicts": cuts.verdicts}


def constraints(run: RunFile, setup: Setup, arguments: Namespace) -> None:
    """whether a model passes the cuts of theory and experiment"""
    cuts = bj.constraints(setup.wall, studies.limits(run))
    names = "neutral_masses", "charged_masses", "edm", "S", "T", "U"
    result = {name: np.asarray(getattr(cuts, name)).tolist() for name in names}
    result["values"] = {name: float(value) for name, value in cuts.values.items()}
    show(arguments, setup, verdicts(cuts) | result | {"reason": cuts.reason}, [repr(cuts)])
    draw_and_cite(cuts, arguments)


def waves(run: RunFile, setup: Setup, arguments: Namespace) -> None:
    """a model's gravitational waves, and LISA's signal-to-noise ratio"""
    options = studies.waves_options(run)
    found = bj.gravitational_waves(setup.wall, **options)
    numbers = {name: float(getattr(found, name)) for _, name, _ in _WAVE_ROWS}
    status, method = status_name(found.result), found.method
    lines = [f"{title:<17}{numbers[name]:.4g} {unit}".rstrip() for title, name, unit in _WAVE_ROWS]
    lines[0] += " (the templates')" * (method != "template")
    if arguments.json or status == "successful":
        result = numbers | {"status": status, "flags": found.flags.names, "method": method}
        show(arguments, setup, result | options | {"years": float(found.years)}, lines)
    throw_if_failed(found.K, found.result)
    draw_and_cite(found, arguments)
