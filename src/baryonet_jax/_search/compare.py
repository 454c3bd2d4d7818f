"""One wall in many frameworks."""

import dataclasses
from collections.abc import Mapping, Sequence

import jax
import numpy as np
import xarray as xr

from .._fields import check_choice
from .._kernels.layout import L_MAX
from .._networks.frameworks import (
    CK,
    FRAMEWORKS,
    KV24,
    Boltzmann,
    FH06for2HDM,
    Framework,
)
from .._progress import progress_bar
from .._rates.rates import Rates
from .._results import status_name
from .._solve.fast import evaluate
from .._solve.validity import warn_about_validity
from .._solvers.problem import Solver
from .._walls.base import Wall

MOMENTS = (2, 6, 10, 18, 30, 50)


def standard_frameworks(
    like: Framework, moments: Sequence[int] | None = None, families: Sequence[str] | None = None
) -> dict[str, Framework]:
    """Each framework with its own defaults, but the basis, species and reactions of `like`.

    Frameworks of the same class as `like` take all of its options.
    """
    own = {field.name: getattr(like, field.name) for field in dataclasses.fields(like)}
    shared = {name: own[name] for name in ("basis", "species", "reactions")}

    def build(kind: type[Framework], moments: int | None = None) -> Framework:
        options = dict(own if type(like) is kind else shared)
        if moments is not None:
            check_choice("moments", moments, range(2, L_MAX + 1))
            options |= {
                "moments": moments,
                "sphaleron_moments": min(options.get("sphaleron_moments", 1), moments),
            }
        return kind(**options)

    if moments is None:
        moments = sorted({*MOMENTS, own.get("moments", 2)})
    left_out = "FH06" if type(like) is FH06for2HDM else "FH06for2HDM"
    named: dict[str, Framework] = {}
    for name in families or [name for name in FRAMEWORKS if name != left_out]:
        if name == "KV24":
            named |= {f"KV24({n})": build(KV24, moments=n) for n in moments}
        else:
            named[name] = build(FRAMEWORKS[name])
    return named


def compare(
    wall: Wall,
    frameworks: Mapping[str, Framework] | None = None,
    rates: Rates | None = None,
    *,
    solver: Solver | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """eta_B and its status in each of the named `frameworks`.

    The default is FH04, FH06, CK, KV24 from 2 to 50 moments, and Boltzmann.
    """
    frameworks = frameworks or standard_frameworks(CK())
    bar = progress_bar(
        progress,
        frameworks.values(),
        "frameworks",
        leave=False,
    )
    found = [
        jax.block_until_ready(
            evaluate(wall, one, rates, None if isinstance(one, Boltzmann) else solver)
        )
        for one in bar
    ]
    warn_about_validity(wall, *frameworks.values())
    return xr.Dataset(
        {
            "eta_B": ("framework", np.array([estimate.eta_B for estimate in found])),
            "status": ("framework", [status_name(estimate.result) for estimate in found]),
        },
        coords={
            "framework": list(frameworks),
            "moments": (
                "framework",
                [getattr(f, "moments", np.inf) * 1.0 for f in frameworks.values()],
            ),
        },
    )
