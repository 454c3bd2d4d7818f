"""The subcommand for the error budget. Its docstring is its line in the help."""

from argparse import Namespace

import baryonet_jax as bj  # through the package, so that slow libraries load only when used

from .._solve.setup import Setup
from .output import draw_and_cite, show
from .runfiles.runfile import RunFile


def uncertainty(run: RunFile, setup: Setup, arguments: Namespace) -> None:
    """the error budget of eta_B, and a range to quote"""
    budget = bj.uncertainty(setup.wall, setup.framework, setup.rates, setup.solver)
    result = {name: getattr(budget, name) for name in ("eta_B", "low", "high", "method", "notes")}
    rows = [row | {"flags": row["flags"].split()} for row in budget.table.to_dict("records")]
    show(arguments, setup, result | {"table": rows}, [repr(budget)])
    draw_and_cite(budget, arguments)
