"""The subcommands that solve many points and save them. Each docstring is its line in the help."""

import collections
import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import baryonet_jax as bj  # through the package, so that slow libraries load only when used

from .._constraints.limits import CUTS, Limits
from .._models.base import require_model
from .._solve.setup import Setup
from .._solve.validity import count_flags
from .output import announce, draw_and_cite, show
from .runfiles import studies
from .runfiles.runfile import RunFile


class NoSolution(RuntimeError):
    """Every point failed. A warning has already named the cause."""


def _saved(study: Any, setup: Setup, out: Path, arguments: Namespace, options: Any) -> Any:
    """Run `scan` or `infer`, which saves its result to `out` and resumes from it."""
    if arguments.plot_waves is not None:
        require_model(setup.wall, "--plot-waves")
    given = setup.wall, setup.framework, setup.rates
    return study(*given, solver=setup.solver, out=out, overwrite=arguments.overwrite, **options)


def scan(run: RunFile, setup: Setup, arguments: Namespace) -> None:
    """eta_B on a grid, a Sobol sample or a table of points"""
    from .._io.storage.datasets import flags_of
    from .._studies.scan.execution import aliases, model_columns

    out = arguments.out or Path(f"{run.path.stem}-scan.nc")
    options = studies.scan_options(run, setup)
    data = _saved(bj.scan, setup, out, arguments, options)
    counts = dict(collections.Counter(data["status"].values.flat))
    flagged = count_flags(flags_of(data))
    varied = [str(name) for name in data.coords]
    lines = [
        f"{data['eta_B'].size:,} points over {', '.join(varied)}",
        *(f"{count:>12,}  {name}" for name, count in counts.items()),
        *(f"{count:>12,}  flagged {name}" for name, count in flagged.items()),
    ]
    failed = {cut: int((data[f"cut_{cut}"] == 0).sum()) for cut in CUTS if f"cut_{cut}" in data}
    lines += [f"{count:>12,}  fail {cut}" for cut, count in failed.items() if count]
    own = (
        "eta_B",
        "eta_B_error",
        "eta_B_at_wall",
        "status",
        "flags",
        *model_columns(setup, Limits()),
        *aliases(setup),
    )
    if passed := [
        name
        for name in map(str, data.data_vars)
        if name.removeprefix("transition_") not in own and not name.startswith("d_eta_B_d_")
    ]:
        lines.append(f"passed through, and not used: {', '.join(passed)}")
    result = {"out": str(out), "varied": varied, "status_counts": counts, "flag_counts": flagged}
    show(arguments, setup, result | ({"failed_counts": failed} if failed else {}), lines)
    announce(out, arguments)
    if "successful" not in counts:
        raise NoSolution("No point of the scan has a solution: the warning above says why.")
    draw_and_cite(data, arguments)


def infer(run: RunFile, setup: Setup, arguments: Namespace) -> None:
    """the posterior of the parameters, given the observed eta_B"""
    from .._studies.inference import diagnostics

    out = arguments.out or Path(f"{run.path.stem}-posterior.nc")
    options = studies.infer_options(run, setup)
    data = _saved(bj.infer, setup, out, arguments, options | {"verbose": False})
    table, attrs = diagnostics.summarise(data), data.posterior.attrs
    result = {"out": str(out), "summary": table.to_dict("index")}
    result["flag_counts"] = json.loads(attrs["flag_counts"])
    counts = "divergences", "no_solution", "no_solution_prior_share", "not_converged_prior_share"
    result |= {key: attrs[key] for key in ("theory_error", "sampler", *counts, "advice")}
    show(arguments, setup, result, [diagnostics.report(table, attrs)])
    announce(out, arguments)
    draw_and_cite(data, arguments)
