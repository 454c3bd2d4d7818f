"""Walls from files."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from jaxtyping import ArrayLike

from .._fields import check_choice, suggest
from .._results import InputError
from .._walls.tabulated import TabulatedWall
from .reader import read_table
from .table import Table

COLUMNS = ("z", "h", "m_t", "theta", "m_b", "m_h", "m_t_re", "m_t_im")


def _headers(table: Table, mapping: Mapping[str, str]) -> dict[str, str]:
    """The file's name for each column that it has."""
    found = {}
    for name in COLUMNS:
        header = table.find(mapping.get(name, name), exact_first=name in mapping)
        if header is not None and (name in mapping or header not in mapping.values()):
            found[name] = header
    in_parts = "m_t_re" in found or "m_t_im" in found
    is_complex = "m_t" in found and np.iscomplexobj(table.columns[found["m_t"]][:1])
    for name in (
        *mapping,
        "z",
        "h",
        *(("m_t_re", "m_t_im") if in_parts else ("m_t",) if is_complex else ("m_t", "theta")),
    ):
        if name not in found:
            wanted = mapping.get(name, name)
            raise InputError(
                f"{table.path} has no column {wanted!r}. {suggest(wanted, list(table.columns))} "
                f'To use one of them, give columns = {{"{name}": "its name"}}.'
            )
    if in_parts and ("m_t" in found or "theta" in found):
        raise InputError(
            f"{table.path} gives the top mass twice: as m_t and theta, and in two parts. Keep one."
        )
    return found


def read_wall(
    path: str | os.PathLike[str],
    *,
    v_w: ArrayLike,
    T: ArrayLike | None = None,
    columns: Mapping[str, str] | None = None,
    g: ArrayLike = 0.65,
    intervals: int = 48,
) -> TabulatedWall:
    """A wall from CSV, TSV, spaced text or .npz, with columns z, h, m_t and theta.

    m_b and m_h are optional, and m_t_re and m_t_im may replace m_t and theta. `columns` maps
    these names to the file's own. Give `T` in GeV if z is in 1/GeV and the rest is in GeV.
    """
    mapping = {} if columns is None else columns
    if not isinstance(mapping, Mapping) or not all(
        isinstance(header, str) for header in mapping.values()
    ):
        raise InputError('`columns` must map our names to those in the file, as {"h": "phi"}.')
    for name in mapping:
        check_choice("key of `columns`", name, COLUMNS)
    table = read_table(Path(path), [*COLUMNS, *mapping.values()])
    headers = _headers(table, mapping)
    energy = "T" if T is None else "GeV"
    units = {"z": f"1/{energy}", "theta": "rad"}
    values = {
        name: table.quantity(header, [units.get(name, energy)]) for name, header in headers.items()
    }
    if "m_t_re" in values:
        values["m_t"], headers["m_t"] = (
            values.pop("m_t_re") + 1j * values.pop("m_t_im"),
            headers["m_t_re"],
        )
    try:
        return TabulatedWall(
            v_w=v_w,
            T=T,
            g=g,
            intervals=intervals,
            _where=lambda row, name: table.where(row, headers[name]),
            **values,
        )
    except InputError as error:
        raise InputError(
            str(error) if str(table.path) in str(error) else f"{table.path}: {error}"
        ) from None
