"""A scan or profiles as a CSV, which a user may since have sorted in a spreadsheet."""

import csv
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.errors import InputError, InputNotice, warn
from ..._solve.setup import describe
from .csv_cells import escape, read_cells, unescape

METADATA = ("format_version", "baryonet_jax_version", "settings", "layout")
_LAYOUT_VERSION = 2  # 1 did not name the columns, and guarded only the start of a cell
_ROWS_AT_ONCE = 10_000  # that are turned into Python objects, which bounds the memory of writing
_FEW_DIGITS = 12  # a spreadsheet that does not round to what it shows keeps 15
_NUMBER_TYPES = {"f": np.float64, "i": np.int64, "u": np.uint64}
_ADVICE = "Use the file as it was saved, or open this one as a plain table with pandas.read_csv."


def write(data: xr.Dataset, path: Path) -> None:
    """One row per point. The metadata fill the last columns of the first row."""
    names = [str(name) for name in (*data.coords, *data.data_vars)]
    layout = {
        "version": _LAYOUT_VERSION,
        "sizes": dict(data.sizes),
        "coords": list(data.coords),
        "names": names,
        "types": [data[name].dtype.kind for name in names],
    }
    metadata = [escape(str(data.attrs[name])) for name in METADATA[:-1]]
    metadata.append(json.dumps(layout).replace(";", r"\u003b"))  # readable before its version is
    template = next(iter(data.data_vars.values()))
    columns = [
        data[name].broadcast_like(template).transpose(*template.dims).values.ravel()
        for name in names
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*map(escape, names), *METADATA])
        for start in range(0, template.size, _ROWS_AT_ONCE):
            parts = [column[start : start + _ROWS_AT_ONCE] for column in columns]
            cells = [
                list(map(escape, p.tolist())) if p.dtype.kind in "UO" else p.tolist() for p in parts
            ]
            for row in zip(*cells, strict=True):
                writer.writerow([*row, *metadata])
                metadata = [""] * len(METADATA)


def _metadata(path: Path, table: pd.DataFrame) -> dict[str, str]:
    """The metadata cells. They were saved in the first row, but a sort may have moved that."""
    rows = table.loc[table["layout"] != "", list(METADATA)].drop_duplicates()
    if len(rows) != 1:
        fault = "joins several results" if len(rows) else "has lost the row with its settings"
        raise InputError(f"{path} is not a whole result file: it {fault}. {_ADVICE}")
    return rows.iloc[0].to_dict()


def _names_in_layout_1(header: list[str], layout: Any, attrs: dict[str, Any]) -> list[str]:
    """The names that go with `layout["types"]`, in order, which layout 1 did not record.

    The places of the coordinates, eta_B, the status and a scan's last columns are known. All others
    hold floats, so their order among themselves does not matter.
    """
    count, scan = len(layout["types"]), json.loads(attrs["settings"]).get("scan")
    places = dict(enumerate([*layout["coords"], *(["eta_B", "status"] if scan else [])]))
    if scan:
        last = [*scan["extra"], *["flags"] * (attrs["format_version"] > 1)]
        for place, name in enumerate(last, count - len(last)):
            renamed = f"input_{name}" in header or name in METADATA
            if name in header and not renamed and name not in places.values():
                places[place] = name
    others = [name for name in header if name not in (*places.values(), *METADATA)]
    if len(others) > count - len(places):  # a user's own are after ours, or cannot be told apart
        others = [name for name in others if header.index(name) < header.index("layout")]
    if len(others) != count - len(places):
        raise ValueError("columns have been added or removed")
    return [places[place] if place in places else others.pop(0) for place in range(count)]


def _typed(name: str, cells: pd.Series, kind: str, decimal_comma: bool) -> np.ndarray:
    """A column's cells as the NumPy `kind`. NumPy parses floats exactly, which pandas does not."""
    try:
        if kind == "b":
            return np.array([("false", "true").index(cell.lower()) for cell in cells], dtype=bool)
        cells = cells.str.replace(",", ".") if decimal_comma else cells
        return cells.to_numpy(object).astype(_NUMBER_TYPES[kind])
    except (ValueError, OverflowError) as error:
        wanted = {"b": "True or False", "f": "a number"}.get(kind, "a whole number")
        raise ValueError(f"a cell of {name} is not {wanted}: {error}") from None


def _columns(
    table: pd.DataFrame, kinds: dict[str, str], restored: Callable[[str], str]
) -> dict[str, np.ndarray]:
    if missing := [name for name in kinds if name not in table]:
        raise ValueError(f"it has no column {missing[0]!r}")
    # Beside a decimal point, a comma might group thousands. It is then refused.
    floats = [name for name, kind in kinds.items() if kind == "f"]
    decimal_comma = not any("." in cell for name in floats for cell in table[name])
    return {
        name: _typed(name, table[name], kind, decimal_comma)
        if kind in "fiub"
        else np.array(list(map(restored, table[name])), dtype=object)
        for name, kind in kinds.items()
    }


def _warn_if_rounded(path: Path, table: pd.DataFrame, kinds: dict[str, str]) -> None:
    """A spreadsheet may save only the digits that it shows. Its exponents have E, and ours e."""
    floats = (cell for name, kind in kinds.items() if kind == "f" for cell in table[name])
    mantissas = (cell.partition("E")[0] for cell in floats if "E" in cell)
    digits = max((sum(map(str.isdigit, text)) for text in mantissas), default=_FEW_DIGITS)
    if digits < _FEW_DIGITS:
        warn(
            f"{path} was saved again by a spreadsheet, which kept only {digits} digits of its "
            "small numbers, and may have changed labels that look like numbers.",
            InputNotice,
        )


def _points_of(axes: list[np.ndarray]) -> np.ndarray:
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1))


def _on_grid(
    path: Path, columns: dict[str, np.ndarray], sizes: dict[str, int], digests: dict[str, str]
) -> dict[str, Any]:
    """The columns as variables on a grid, with each row at its own coordinates.

    The axes rise, unless the rows are still in the order in which they were saved. `digests`, from
    the settings, tell whether they are.
    """
    points, shape = np.array([columns[name] for name in sizes]), tuple(sizes.values())
    axes = [
        np.moveaxis(values.reshape(shape), i, 0).reshape(shape[i], -1)[:, 0]
        for i, values in enumerate(points)
    ]
    rows = np.arange(points.shape[1])
    as_saved = [describe(axis) for axis in axes] == [digests.get(name) for name in sizes]
    if not (as_saved and np.array_equal(_points_of(axes), points, equal_nan=True)):
        axes = [np.sort(row)[:: rows.size // size] for row, size in zip(points, shape, strict=True)]
        grid = _points_of(axes)
        rows[np.lexsort(grid)] = np.lexsort(points)
        if not np.array_equal(grid, points[:, rows], equal_nan=True):
            raise InputError(
                f"The rows of {path} no longer make a grid in {', '.join(sizes)}: some were "
                f"edited, or replaced by copies of others. {_ADVICE}"
            )
    variables = {name: (list(sizes), cells[rows].reshape(shape)) for name, cells in columns.items()}
    return variables | {name: ([name], axis) for name, axis in zip(sizes, axes, strict=True)}


def read(path: Path, check_version: Callable[[dict[str, Any]], None]) -> xr.Dataset:
    """The Dataset that `write` saved. The rows and the columns may be in any order."""
    table = read_cells(path, METADATA)
    metadata = _metadata(path, table)
    attrs: dict[str, Any] = {"format_version": int(metadata["format_version"])}
    check_version(attrs)
    layout = json.loads(metadata["layout"])
    version = layout.get("version", 1)
    if version > _LAYOUT_VERSION:
        raise InputError(f"{path} has a layout of version {version}. Upgrade baryonet-jax.")
    restored = unescape if version > 1 else lambda text: text.removeprefix("'")
    attrs |= {name: restored(metadata[name]) for name in METADATA[1:-1]}
    header, sizes = list(map(restored, table.columns)), layout["sizes"]
    if len(table) != (saved := math.prod(sizes.values())):
        raise InputError(
            f"{path} is not a whole result file: it has {len(table):,} rows, and was saved with "
            f"{saved:,}. {_ADVICE}"
        )
    names = layout["names"] if version > 1 else _names_in_layout_1(header, layout, attrs)
    kinds = dict(zip(names, layout["types"], strict=True))
    table = table.set_axis(header, axis="columns")
    columns = _columns(table, kinds, restored)
    _warn_if_rounded(path, table, kinds)
    if added := [name for name in header if name not in (*names, *METADATA)]:
        warn(f"{path} was not saved with the columns {added}, so they are left out.", InputNotice)
    if set(sizes) <= set(layout["coords"]):
        digests = json.loads(attrs["settings"]).get("scan", {}).get("varied", {})
        variables = _on_grid(path, columns, sizes, digests)
    else:
        variables = {name: (list(sizes), cells) for name, cells in columns.items()}
    return xr.Dataset(variables, attrs=attrs).set_coords(layout["coords"])
