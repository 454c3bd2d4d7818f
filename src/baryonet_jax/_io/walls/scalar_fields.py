"""A wall's profiles from a table of scalar fields, as bounce solvers write them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..._core.errors import InputError, InputNotice, warn
from ..._walls.bounce import as_vacua, last_row, planar_wall
from ..._walls.table_rounding import Steps, step_of
from ..adapters.common import FieldFunction, Rows, at_each_row, check_higgs, higgs_field
from ..tables.table import Table
from .formula import Formula

Columns = dict[str, Rows]  # by the file's own headers
# A scalar field looks like a second doublet if it is above the first share of h in the broken
# phase, and below the second share of its own largest value in the symmetric phase.
_DOUBLET_ON, _DOUBLET_OFF = 0.05, 0.01
_ROWS_TRIED = 50  # about as many rows are used to measure the effect of rounding
_SIZEABLE = 0.1  # below this share of its largest value, a mass's CP phase may be noise


def _listed(table: Table, what: str, names: Any) -> list[str]:
    """The headers of columns that are given by name or by position."""
    if not isinstance(names, list | tuple) or not all(isinstance(n, str | int) for n in names):
        raise InputError(f'`{what}` must list names or positions of columns, as ["h", "s"].')
    headers = []
    for name in names:
        if (header := table.find(name)) is None:
            raise InputError(
                f"{table.path} has no column {name!r}, which `{what}` names. "
                f"Choose from: {', '.join(table.columns)}."
            )
        headers.append(header)
    if not headers or len(set(headers)) < len(headers):
        raise InputError(f"`{what}` must name one or more columns, each of them once.")
    return headers


def _is_index(table: Table, header: str) -> bool:
    """Whether a column only numbers the rows, in any order."""
    try:
        values = table.numbers(header)
    except InputError:
        return False
    return bool(np.all(np.diff(np.sort(values)) == 1))


class FieldProfiles:
    """Which columns are scalar fields, and how the top's mass and the Higgs field follow from them.

    Attributes
    ----------
    known
        The table's header for each profile that it gives directly.
    headers
        The headers of the scalar fields, in order.
    rules
        The user's `top_mass` and `higgs`, where given: a formula, a function or an index.
    used
        The headers that the formulas name.
    """

    def __init__(
        self,
        table: Table,
        known: Mapping[str, str],
        top_mass: FieldFunction | str | None,
        higgs: int | FieldFunction | str | None,
        fields: Sequence[str | int] | None,
    ) -> None:
        self.table, self.known = table, known
        self.rules: dict[str, Any] = {
            name: Formula(name, rule, table) if isinstance(rule, str) else rule
            for name, rule in (("top_mass", top_mass), ("higgs", higgs))
            if rule is not None
        }
        if not callable(self.rules.get("top_mass", abs)):
            raise InputError(f"`top_mass` must be a formula or a function, not {top_mass!r:.40}.")
        formulas = [rule for rule in self.rules.values() if isinstance(rule, Formula)]
        self.used = [header for formula in formulas for header in formula.headers]
        others = [header for name, header in known.items() if name != "h"]
        if fields is not None:
            self.headers = _listed(table, "fields", fields)
            return
        if len(formulas) == len(self.rules):
            headers = [key for key in table.columns if key in (*self.used, known.get("h"))]
        else:
            headers = [key for key in table.columns if not _is_index(table, key)]
        self.headers = [header for header in headers if header not in others]
        if not self.headers:
            raise InputError(f"{table.path} has no columns of fields. Name them with `fields`.")

    def _apply(self, name: str, columns: Columns) -> Rows:
        """The rule `top_mass` or `higgs` at each row. By default h is the first scalar field."""
        rule = self.rules.get(name, 0)
        if isinstance(rule, Formula):
            return rule(columns)
        fields = np.column_stack([columns[header] for header in self.headers])
        try:
            return higgs_field(rule, fields) if name == "higgs" else at_each_row(name, rule, fields)
        except InputError as error:
            raise InputError(
                f"{error} The fields are {', '.join(self.headers)}: choose others with `fields`."
            ) from error.__cause__

    def profiles(self, columns: Columns) -> Columns:
        """h and m_t, where they are not columns of the file."""
        made = {}
        if "h" not in self.known:
            made["h"] = self._apply("higgs", columns)
            if "higgs" not in self.rules:
                self._notice_second_doublet(columns)
        if "top_mass" in self.rules:
            made["m_t"] = self._apply("top_mass", columns) + 0j
            h = made["h"] if "h" in made else columns[self.known["h"]]
            check_higgs(h, made["m_t"], inside_first=False)
        return made

    def _notice_second_doublet(self, columns: Columns) -> None:
        first, *rest = self.headers
        h = np.abs(columns[first])
        for header in rest:
            other = np.abs(columns[header])
            is_on = other[h.argmax()] > _DOUBLET_ON * h.max()
            if is_on and other[h.argmin()] < _DOUBLET_OFF * other.max():
                message = (
                    f"{first!r} was taken as the Higgs field, but {header!r} vanishes with it. "
                    f'Say which it is with `higgs`: for two doublets, "hypot({first}, {header})".'
                )
                warn(message, InputNotice)

    def steps(self, columns: Columns) -> Steps:
        """How far h and the top's mass move when each scalar field moves by a step of rounding."""
        stride = 1 + len(columns[self.headers[0]]) // _ROWS_TRIED
        few = {header: values[::stride] for header, values in columns.items()}
        names = ["higgs"] * ("h" not in self.known) + ["top_mass"] * ("top_mass" in self.rules)
        steps: Steps = {}
        for name in names:
            values, change = self._apply(name, few), np.zeros(2)
            size, unit = np.abs(values).max() or 1.0, np.exp(1j * np.angle(values))
            for header in {*self.headers, *self.used}:
                step = max(2 * self.table.rounding(header).max(), step_of(columns[header].real))
                moved = few | {header: few[header] + step}
                shift = np.nan_to_num((self._apply(name, moved) - values) / unit / size)
                shift *= np.abs(values) > _SIZEABLE * size
                change += np.abs(shift.real).max(), np.abs(shift.imag).max()
            steps |= {"h": change[0]} if name == "higgs" else {"m_t": change[0], "theta": change[1]}
        return steps

    def _vacuum(self, what: str, value: Any, headers: Collection[str]) -> Any:
        """A vacuum as a list in the order of `headers`, if it was given by the columns' names."""
        if not isinstance(value, Mapping):
            return value
        values = dict(zip(_listed(self.table, what, list(value)), value.values(), strict=True))
        if values.keys() != set(headers):
            raise InputError(f"`{what}` must give a value for each of these, and no others.")
        return [values[header] for header in headers]

    def planar(self, columns: Columns, true_vacuum: Any, false_vacuum: Any) -> Columns:
        """The columns of a bounce, turned into those of its planar wall."""
        position = self.known["z"]
        radius = columns[position]
        headers = [key for key in dict.fromkeys([*self.headers, *columns]) if key != position]
        profiles = np.column_stack([columns[header] for header in headers])
        if np.iscomplexobj(profiles):
            raise InputError("A bounce's columns must be real: give its fields, and `top_mass`.")
        if false_vacuum is None:
            false_vacuum = last_row(radius, profiles, len(self.headers))
        try:
            true = self._vacuum("true_vacuum", true_vacuum, headers)
            false = self._vacuum("false_vacuum", false_vacuum, headers)
            vacua = as_vacua(true, false, len(headers))
        except InputError as error:
            raise InputError(f"{error} The columns in use are {', '.join(headers)}.") from None
        z, profiles = planar_wall(radius, profiles, vacua, len(self.headers))
        return {position: z} | dict(zip(headers, profiles.T, strict=True))
