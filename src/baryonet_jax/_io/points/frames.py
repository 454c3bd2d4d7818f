"""The columns of a table in memory, with those that it keeps in an index or as coordinates."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.errors import InputError, InputNotice, warn
from ..tables.headers import stem

Columns = dict[str, np.ndarray]
_KINDS = "a mapping of names to values, a DataFrame, an xarray Dataset or a structured array"


def columns_of(points: Any, parameters: Collection[str]) -> Columns:
    """Each column of `points` by its name. `parameters` are the names that a scan can vary."""
    if isinstance(points, xr.DataArray | pd.Series) and not _holds_lists(points):
        if points.name is None or (points.ndim == 1 and _is_a_row(points, parameters)):
            raise InputError(
                f"This {type(points).__name__} is not a named column. Name it, as in "
                'values.rename("v_w"), or give one row of a frame as frame.iloc[[0]].'
            )
        points = points.to_frame() if isinstance(points, pd.Series) else points.to_dataset()
    if isinstance(points, xr.Dataset):
        return _of_dataset(points, parameters)
    if isinstance(points, pd.DataFrame):
        return _of_frame(points, parameters)
    if isinstance(points, np.ndarray) and points.dtype.names:
        return {name: _array(np.ravel(points[name])) for name in points.dtype.names}
    if not hasattr(points, "keys"):
        raise InputError(
            f"`points` must be {_KINDS}, not {type(points).__name__}. For a file, use read_points."
        )
    given = {str(name): points[name] for name in points.keys()}  # noqa: SIM118
    _report_indices(given, parameters)
    return {name: _array(values) for name, values in given.items()}


def _holds_lists(points: Any) -> bool:
    """Whether a Series maps names to whole columns, as a dict does."""
    return isinstance(points, pd.Series) and points.dtype == object and all(map(np.ndim, points))


def _is_a_row(points: Any, parameters: Collection[str]) -> bool:
    """Whether a Series is one row of a frame, which has lost any parameters in the index."""
    return isinstance(points, pd.Series) and any(label in parameters for label in points.index)


def _array(values: Any) -> np.ndarray:
    """A column as an array. A masked value is a gap, whatever lies beneath the mask."""
    if np.ma.is_masked(values):
        numeric = values.dtype.kind in "iuf"
        values = values.astype(float).filled(np.nan) if numeric else values.astype(str).filled("")
    try:
        array = np.asarray(values)
    except ValueError:  # lists of unequal depth, which the scan refuses by name
        return np.empty((0, 0))
    return np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array


def _of_dataset(data: xr.Dataset, parameters: Collection[str]) -> Columns:
    """A row for each point of the grid. A parameter's `units` attribute joins its header."""
    columns = {}
    for name in (*data.coords, *data.data_vars):
        variable, unit = data[name].variable, data[name].attrs.get("units")
        if isinstance(data.indexes.get(name), pd.MultiIndex) and name in data.dims:
            continue  # a stacked dimension, whose levels are coordinates too
        header = f"{name} [{unit}]" if unit and name in parameters else str(name)
        columns[header] = _array(variable.set_dims(dict(data.sizes)).values.ravel())
    return columns


def _levels(index: pd.Index) -> Iterator[tuple[str, np.ndarray]]:
    """The levels of an index that say more than the number of the row."""
    for position, name in enumerate(index.names):
        values = _array(index.get_level_values(position))
        if values.dtype.kind in "iu" and (
            (name is None and index.nlevels == 1)
            or (name == "point" and np.array_equal(values, np.arange(values.size)))
        ):
            continue
        if name is None:
            name = "index" if index.nlevels == 1 else f"level_{position}"
            if values.dtype.kind in "iuf":
                warn(
                    f"The frame's index holds numbers with no name, which only pass through, as "
                    f"{name!r}. If they are a parameter, name them with frame.rename_axis.",
                    InputNotice,
                )
        yield str(name), values


def _of_frame(frame: pd.DataFrame, parameters: Collection[str]) -> Columns:
    columns: Columns = {}
    for name, values in frame.items():
        if str(name) in columns:
            raise InputError(f"The frame has two columns named {name!r}. Drop or rename one.")
        columns[str(name)] = _array(values)
    levels: Columns = {}
    for name, values in _levels(frame.index):
        if (other := (levels | columns).get(name)) is not None:
            if pd.Series(values, dtype=object).equals(pd.Series(other, dtype=object)):
                continue
            if stem(name) in parameters:
                raise InputError(
                    f"{name} is in the frame's index and is given again, with other values. "
                    f"Drop one: frame.reset_index({name!r}, drop=True) drops the index's."
                )
        while name in levels or name in columns:
            name = f"index_{name}"
        levels[name] = values
    return levels | columns


def _report_indices(given: dict[str, Any], parameters: Collection[str]) -> None:
    """A mapping's values are paired by position, so the index of a Series among them is unused."""
    indices = [values.index for values in given.values() if isinstance(values, pd.Series)]
    named = {name for index in indices for name in index.names}
    named |= {
        name for values in given.values() if isinstance(values, xr.DataArray)
        for name in values.coords
    }  # fmt: skip
    if unused := sorted(name for name in named if name in parameters and name not in given):
        warn(
            f"The values in `points` are indexed by {', '.join(unused)}, which this scan does not "
            "vary. To vary that too, give the whole DataFrame or Dataset.",
            InputNotice,
        )
    if not all(index.equals(indices[0]) for index in indices):
        warn(
            "The Series in `points` have different indices, and were paired by position. "
            "To pair them by index, give pandas.DataFrame(points).",
            InputNotice,
        )
