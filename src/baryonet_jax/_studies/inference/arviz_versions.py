"""ArviZ, with one interface for its versions 0.23 and 1."""

import importlib
import os
import tempfile
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def _import_arviz() -> Any:
    """ArviZ, with a scratch cache folder: 0.23 cannot be imported if the user's is read-only."""
    importlib.import_module("matplotlib.pyplot")  # first, so that its fonts stay in the usual cache
    usual = os.environ.get("XDG_CACHE_HOME")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # its daily notice of coming changes
        os.environ["XDG_CACHE_HOME"] = scratch
        try:
            return importlib.import_module("arviz")
        finally:
            del os.environ["XDG_CACHE_HOME"]
            os.environ.update({} if usual is None else {"XDG_CACHE_HOME": usual})


arviz = _import_arviz()
_BEFORE_1 = arviz.__version__.startswith("0.")


def from_groups(**groups: dict[str, np.ndarray]) -> Any:
    """`InferenceData`, or from version 1 an xarray `DataTree`. Arrays are (chain, draw)."""
    return arviz.from_dict(**groups) if _BEFORE_1 else arviz.from_dict(groups)


def as_netcdf(data: Any) -> memoryview:
    """The content of a file for `arviz.from_netcdf`."""
    tree = data.to_datatree() if _BEFORE_1 else data
    return tree.to_netcdf(engine="h5netcdf")


def summary(draws: xr.Dataset) -> pd.DataFrame:
    """Unrounded statistics, with the interval and the column names of version 0.23."""
    if _BEFORE_1:
        return arviz.summary(draws, round_to="none")
    table = arviz.summary(draws, round_to="none", ci_kind="hdi", ci_prob=0.94)
    return pd.DataFrame(table).rename(columns={"hdi94_lb": "hdi_3%", "hdi94_ub": "hdi_97%"})
