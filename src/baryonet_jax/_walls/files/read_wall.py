"""Walls from files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import check_choice
from ..._tables.reader import read_table
from ..._tables.table import Table
from ..adapters.common import FieldFunction
from ..optional import PHASES
from ..table_checks import check_finite
from ..tabulated import TabulatedWall
from .columns import COLUMNS, TOP, Names, find_headers
from .scalar_fields import Columns, FieldProfiles


def _read_columns(fields: FieldProfiles, energy: str) -> Columns:
    """Each column that is used, once its unit and its values have been checked."""
    table, headers = fields.table, fields.known
    units = {header: [energy, "rad"] for header in (*fields.headers, *fields.used)}
    own = {"z": f"1/{energy}"} | dict.fromkeys(PHASES.values(), "rad")
    units |= {header: [own.get(name, energy)] for name, header in headers.items()}
    return {
        header: table.quantity(header, units[header], real=header in fields.headers)
        for header in table.columns
        if header in units
    }


def _wall(fields: FieldProfiles, vacua: tuple[Any, Any], **options: Any) -> TabulatedWall:
    table, headers = fields.table, dict(fields.known)
    columns = _read_columns(fields, "T" if options["T"] is None else "GeV")
    check_finite(columns, table.where)
    if vacua[0] is not None:
        columns = fields.planar(columns, *vacua)
    values: dict[str, Any] = {name: columns[header] for name, header in headers.items()}
    values |= fields.profiles(columns)
    if "m_t_re" in values:
        values["m_t"] = values.pop("m_t_re") + 1j * values.pop("m_t_im")
        headers["m_t"] = headers["m_t_re"]
    elif "theta" not in values:
        values["m_t"] = values["m_t"] + 0j
    if vacua[0] is not None:
        return TabulatedWall(**values, **options)

    def where(row: int, name: str) -> str:
        if name in headers:
            return table.where(row, headers[name])
        return f"{name}, as computed for {table.where(row, headers['z'])}"

    steps = fields.steps(columns) | _printed_steps(table, headers, values)
    wall = TabulatedWall(**values, **options, _where=where, _steps=steps)
    if table.plain(headers["z"]) == "r" and values["z"].min() == 0:
        message = (
            f"{table.path} starts at r = 0 like a bounce, but was taken as a planar wall. "
            "If it is a bounce, give `true_vacuum`."
        )
        warn(message, InputNotice)
    return wall


def _printed_steps(table: Table, headers: dict[str, str], values: Columns) -> dict[str, float]:
    steps = {
        name: 2 * table.rounding(header).max() / (np.abs(values[name]).max() or 1.0)
        for name, header in headers.items()
        if name in values and name != "z"
    }
    for phase in headers.keys() & PHASES.values():
        steps[phase] = 2 * table.rounding(headers[phase]).max()
    return steps


def read_wall(
    path: str | os.PathLike[str],
    *,
    v_w: ArrayLike,
    T: ArrayLike | None = None,
    columns: Names | None = None,
    top_mass: FieldFunction | str | None = None,
    higgs: int | FieldFunction | str | None = None,
    fields: Sequence[str | int] | None = None,
    true_vacuum: ArrayLike | Sequence[float] | Mapping[str, float] | None = None,
    false_vacuum: ArrayLike | Sequence[float] | Mapping[str, float] | None = None,
    g: ArrayLike = 0.65,
    intervals: int = 48,
) -> TabulatedWall:
    """A wall from a table with columns z (or r), h, m_t and theta.

    m_b, theta_b, m_tau, theta_tau and m_h are optional. A complex mass may replace a modulus and
    its phase, and so may m_t_re and m_t_im.
    `columns` maps these names to the file's own, or to positions from 0. Give `T` in GeV if z is
    in 1/GeV and the rest is in GeV.

    For a table of fields, `top_mass` is a formula in the column names, or a function of the
    `fields` at one point: by default every other column, in order. `higgs` is a formula, a
    function or an index among them: by default the column h, or else the first.

    With `true_vacuum` the table is an O(3) bounce, and the result is the planar wall that it
    grows into. `false_vacuum` is its last row unless given.
    """
    mapping = {} if columns is None else columns
    if not isinstance(mapping, Mapping) or not all(
        isinstance(header, str | int | np.integer) for header in mapping.values()
    ):
        raise InputError(
            '`columns` must map our names to those in the file, as {"h": "phi"}, '
            'or to positions, as {"h": 1}.'
        )
    for name in mapping:
        check_choice("key of `columns`", name, COLUMNS)
    if true_vacuum is None and false_vacuum is not None:
        raise InputError("A bounce needs `true_vacuum` too. For a planar wall, give neither.")
    if fields is not None and top_mass is None and higgs is None and true_vacuum is None:
        raise InputError("`fields` has no effect without `top_mass`, `higgs` or `true_vacuum`.")
    table = read_table(Path(path), [*COLUMNS, "r", *mapping.values()])
    computed = [*(() if top_mass is None else TOP), *(() if higgs is None else ("h",))]
    try:
        headers = find_headers(table, mapping, computed)
        source = FieldProfiles(table, headers, top_mass, higgs, fields)
        return _wall(source, (true_vacuum, false_vacuum), v_w=v_w, T=T, g=g, intervals=intervals)
    except InputError as error:
        raise InputError(
            str(error) if str(table.path) in str(error) else f"{table.path}: {error}"
        ) from error.__cause__
