"""A solution's profiles as a file."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._solve.solution import Solution
from . import datasets
from .atomic import atomic

SUFFIXES = (*datasets.SUFFIXES, ".npz")


def save_profiles(
    solution: Solution, settings: dict[str, Any], path: Path, overwrite: bool
) -> None:
    names = "h", "m_t", "theta", "Gamma_ws", "mu_BL", "eta_B_cumulative"
    columns = {name: getattr(solution, name) for name in names}
    if solution.n_B is not None:
        columns["n_B"] = solution.n_B
    by_species = {"mass": solution.masses, "phase": solution.phases, "mu": solution.mu}
    for prefix, named in by_species.items():
        columns |= {f"{prefix}_{species}": profile for species, profile in named.items()}
    for prefix, profiles in (("u", solution.u), ("S", solution.sources)):
        columns |= {
            f"{prefix}{l}_{species}": row
            for species, rows in profiles.items()
            for l, row in enumerate(np.asarray(rows), 1)
        }
    result = {"eta_B": float(solution.eta_B), "eta_B_error": float(solution.eta_B_error)}
    attrs = datasets.attributes(settings | {"result": result})
    variables = {name: ("z", np.asarray(values)) for name, values in columns.items()}
    data = xr.Dataset(variables, {"z": np.asarray(solution.z)}, attrs)
    with atomic(path, overwrite) as temporary:
        if path.suffix.lower() == ".npz":
            arrays: dict[str, Any] = {str(name): data[name].values for name in data.variables}
            with temporary.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays | result | attrs)
        else:
            datasets.write(data, temporary)
