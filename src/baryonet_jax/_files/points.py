"""Tables of scan points."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._fields import suggest
from .._networks.frameworks import Framework
from .._results import InputError
from .._solve.model import Model
from .._walls.base import Wall
from .._walls.kinks import XSM
from .table import Table, plain_name, read_table, to_number

_BSMPT = ("vn", "wn", "tn", "lam", "lw", "ls", "vw")


def _passed_through(table: Table, name: str) -> np.ndarray:
    """Numbers if that loses nothing, and otherwise the text as it stands."""
    cells = table.columns[name]
    if isinstance(cells, np.ndarray):
        return cells
    if all(re.fullmatch(r"0|-?[1-9]\d{0,17}", cell, re.ASCII) for cell in cells):
        return np.array(cells, dtype=int)
    label = re.compile(r"0\d+|\+?\d{16,}|\+\d+")
    if all(to_number(cell) is not None and not label.fullmatch(cell) for cell in cells):
        return table.numbers(name)
    return np.array(cells, dtype=object)


def read_points(
    path: str | os.PathLike[str],
    wall: Wall,
    framework: Framework | None = None,
    *,
    columns: Mapping[str, str] | None = None,
) -> dict[str, np.ndarray]:
    """A table for `scan(points=...)`, in any form that `read_wall` takes.

    A column is a parameter if its name matches one, letter case and underscores aside, or if
    `columns` maps a parameter to it. An empty cell is NaN, so its point gets a status.
    BSMPT's `vn wn Tn LAM Lw Ls vw` files are converted to the parameters of `XSM`.
    """
    table, model = read_table(Path(path)), Model(wall, framework, None)
    plain = {plain_name(header): header for header in table.columns}
    if not columns and plain.keys() >= set(_BSMPT):
        return _from_bsmpt(table, wall, {name: plain[name] for name in _BSMPT})

    known = {plain_name(name): name for name in model.short_names()}
    names = {header: known.get(plain_name(header)) for header in table.columns}
    for name, header in (columns or {}).items():
        model.parameter(name)
        if plain_name(str(header)) not in plain:
            raise InputError(
                f"{table.path} has no column {header!r}. "
                f"{suggest(str(header), list(table.columns))}"
            )
        names[plain[plain_name(str(header))]] = name
    model.check_distinct([name for name in names.values() if name])
    return {
        name or header: table.numbers(header, gaps=True) if name else _passed_through(table, header)
        for header, name in names.items()
    }


def _from_bsmpt(table: Table, wall: Wall, headers: dict[str, str]) -> dict[str, np.ndarray]:
    if not isinstance(wall, XSM):
        raise InputError(
            f"{table.path} is a BSMPT benchmark file, which needs the "
            f"XSM wall, not {type(wall).__name__}."
        )
    vn, wn, T, scale, L_w, L_s, v_w = (
        table.numbers(header, gaps=True) for header in headers.values()
    )
    with np.errstate(all="ignore"):
        converted = {
            "v_w": v_w,
            "L_w": L_w * T,
            "L_s": L_s * T,
            "xi": vn / T,
            "s_over_Lambda": wn / scale,
        }
    return converted | {
        f"bsmpt_{header}" if header in headers.values() else header: _passed_through(table, header)
        for header in table.columns
    }
