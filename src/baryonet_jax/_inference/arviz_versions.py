"""ArviZ, with one interface for its versions 0.23 and 1."""

import importlib
import tempfile
import warnings
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import platformdirs
import xarray as xr


def _import_arviz() -> Any:
    """ArviZ, with a scratch cache folder: its import fails if it cannot write to the user's."""
    usual = platformdirs.user_cache_dir
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # its daily notice of coming changes

        def cache_folder(*args: Any, **kwargs: Any) -> str:
            return scratch if args[:1] == ("arviz",) else usual(*args, **kwargs)

        with mock.patch.object(platformdirs, "user_cache_dir", cache_folder):
            return importlib.import_module("arviz")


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
