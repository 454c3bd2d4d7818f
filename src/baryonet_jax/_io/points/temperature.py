"""A file's columns in GeV, brought to units of the temperature."""

from typing import Any

import numpy as np

from ..._core.errors import InputError
from ..._core.fields import POSITIVE, one_number
from ..._core.spelling import suggest
from ..._solve.setup import Setup
from ..tables.headers import plain_name, unit_of
from ..tables.table import Table
from .columns import column_conversion
from .units import conversion

FIELDS = {"h": "xi", "M": "M_over_T"}  # a key of `columns` in GeV, and its parameter, over T
_LARGEST_RATIO = {"xi": 10.0, "M_over_T": 100.0}  # a typical value above this can only be in GeV


def is_width(setup: Setup, parameter: str) -> bool:
    """Whether this is a length of the wall, which other programs give in 1/GeV."""
    part, _, name = setup.short_names()[parameter].partition(".")
    is_length = setup.unit(parameter) == "1/T"
    return part == "model" and is_length and not name.startswith("D_")


def temperature(table: Table, T: Any) -> tuple[Any, str]:
    """T in GeV, as one number or one for each row, and its name. A bad row's is NaN."""
    if not isinstance(T, str):
        value = float(one_number("T", T, POSITIVE))
        return value, f"{value:g} GeV"
    if (header := table.find(T)) is None:
        raise InputError(
            f"{table.path} has no column {T!r} for `T`. {suggest(T, list(table.columns))}"
        )
    factor = conversion(table.repeats.get(header, header), "T", "GeV", of_model=True).factor
    values = factor * table.numbers(header, gaps=True, real=True)
    return np.where(POSITIVE.holds(values), values, np.nan), repr(header)


def _looks_like_GeV(table: Table, header: str, name: str, values: np.ndarray) -> bool:
    """Whether a column of another name is too large to be the ratio that it is given for."""
    if name not in _LARGEST_RATIO or table.plain(header) == plain_name(name):
        return False
    return bool(np.sum(values > _LARGEST_RATIO[name]) > np.isfinite(values).sum() / 2)


def parameter_values(
    table: Table, header: str, setup: Setup, parameter: str, T: Any, in_GeV: bool
) -> tuple[np.ndarray, int]:
    """A column in the units of its parameter, and the power of `T` that it was multiplied by.

    `in_GeV` says that it was given under one of the keys of `FIELDS`.
    """
    name, written = parameter.rpartition(".")[2], table.repeats.get(header, header)
    if in_GeV and T is None:
        raise InputError(
            f"{table.path}: the column {header!r} is given as a field in GeV, which needs `T`. "
            f"If it is already divided by T, give it as {name}."
        )
    try:
        factor, power = column_conversion(setup, written, parameter)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    if power and T is None:
        raise InputError(
            f"{table.path}: cannot use the unit of the column {header!r}: it is in GeV, and {name} "
            f"is in units of {setup.unit(parameter)}. Give `T` to convert it."
        )
    values = table.numbers(header, gaps=True, real=True)
    values = values if factor == 1 else factor * values
    if T is not None and not unit_of(written):
        if is_width(setup, parameter):
            power = 1
        elif setup.unit(parameter) == "T":
            power = -int(in_GeV or _looks_like_GeV(table, header, name, values))
    if not power:
        return values, 0
    return values * T**power if power > 0 else values / T**-power, power
