"""`read_wall`: a wall from a file of its profiles, of its scalar fields, or of a bounce."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import check_choice
from ..._walls.optional import PHASES
from ..._walls.table_checks import check_finite
from ..._walls.tabulated import TabulatedWall
from ..adapters.common import FieldFunction
from ..tables.reader import read_table
from ..tables.table import Table
from .columns import COLUMNS, TOP, Names, find_headers
from .scalar_fields import Columns, FieldProfiles


def _read_columns(fields: FieldProfiles, energy: str) -> Columns:
    """Each column that is used, with its unit checked against `energy`, which is T or GeV."""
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
    """The wall in a table, which is a bounce if the first of the `vacua`, the true one, is set."""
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
    """Each profile's step of rounding, from the digits that the file prints."""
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
    light_masses: bool = True,
) -> TabulatedWall:
    """Read a wall from a table in a file.

    The table may be of three kinds.

    - Profiles. The columns are `z` (or `r`), the Higgs field `h`, the modulus `m_t` of the top's
      mass and its CP phase `theta`. `m_b`, `theta_b`, `m_tau`, `theta_tau` and `m_h` are optional.
      A complex mass may replace a modulus and its CP phase, and so may `m_t_re` and `m_t_im`.
    - Scalar fields along z. Give `top_mass`, which says how the top's mass follows from them.
    - A bounce: a nucleating O(3) bubble, from its centre at r = 0. Give `true_vacuum` too. The
      result is the planar wall that it grows into, as in `from_cosmotransitions`.

    `TabulatedWall` says what the rows must be like.

    Parameters
    ----------
    path : str or path
        Text such as CSV, or an .xlsx, .npy, .npz or HDF5 file. It may be compressed.
    v_w : float, in units of c
        v_+, the speed at which the plasma just ahead of the wall flows into it.
    T : float, in GeV, optional
        The temperature ahead of the wall. Give it if z is in 1/GeV and the rest is in GeV. Without
        it, the table is in units of T.
    columns : dict, optional
        For any of the names above, the file's own name or a position from 0, as in
        `{"z": 0, "h": "phi"}`.
    top_mass : str or callable, optional
        The top's complex mass: a formula in the columns' names, such as
        `"0.7 * h * (1 + i*s/500)"`, or a function of the `fields` at one point, as a 1-D array.
    higgs : int, str or callable, optional
        The Higgs field: an index among the `fields`, or a formula or a function like `top_mass`.
        By default it is the column `h`, or else the first scalar field.
    fields : list of str or int, optional
        The names or positions of the scalar fields, in order. By default a function gets every
        column that is no other profile and no row number. A formula gets `h` and those it names.
    true_vacuum : list or dict, optional
        The scalar fields in the broken phase, in the table's units. Give them in the order of
        `fields` or by the columns' names, and for every column in use.
    false_vacuum : list or dict, optional
        The same for the symmetric phase. By default it is the bounce's last row.
    g : float, default 0.65
        The SU(2) gauge coupling, which sets the W's mass, g h/2.
    intervals : int, default 48
        The number of pieces in the spline that is fitted, from 8 to 500.
    light_masses : bool, default True
        Whether a bottom and a tau that have no column have the Standard Model's masses, or none.

    Returns
    -------
    TabulatedWall

    Raises
    ------
    InputError
        If the file cannot be read, or is not one whole wall. The message names a bad cell's line
        and column.

    Examples
    --------
    A table of two scalar fields, in GeV:

    >>> import numpy as np
    >>> z = np.linspace(-0.5, 0.5, 200)
    >>> k = (1 - np.tanh(z / 0.05)) / 2
    >>> np.savetxt("fields.dat", np.c_[z, 120 * k, 100 * (1 - k)], header="z h s")
    >>> wall = bj.read_wall("fields.dat", v_w=0.1, T=100, top_mass="0.7 * h * (1 + i*s/500)")
    >>> print(f"xi = {wall.h.max():.2f}, m_t/T = {wall.m_t.max():.2f}")
    xi = 1.20, m_t/T = 0.84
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
        options = {"g": g, "intervals": intervals, "light_masses": light_masses}
        return _wall(source, (true_vacuum, false_vacuum), v_w=v_w, T=T, **options)
    except InputError as error:
        prefix = "" if str(table.path) in str(error) else f"{table.path}: "
        raise InputError(f"{prefix}{error}") from error.__cause__
