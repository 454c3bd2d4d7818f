"""A formula in the columns of a table, such as the top's mass in terms of the scalar fields."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core.formula import Expression, Term
from ..._core.spelling import suggest
from ..tables.table import Table

_CONSTANTS = {"i": 1j, "j": 1j, "I": 1j, "pi": np.pi, "Pi": np.pi}
Columns = Mapping[str, Any]


class Formula(Expression):
    """A function of a table's columns. `headers` are those that it uses."""

    hint = (
        "Use numbers, column names, + - * / ^, round brackets, and i for the imaginary unit. Write "
        "every product with *, and an awkward name between backticks, as `phi 1`."
    )

    def __init__(self, what: str, text: str, table: Table) -> None:
        self._table = table
        self.headers: list[str] = []
        self._quoted: dict[str, str] = {}
        super().__init__(what, text)
        if not self.headers:
            raise self._error(f"It uses no column. Choose from: {', '.join(table.columns)}.")

    def __call__(self, columns: Columns) -> Any:
        try:
            with np.errstate(all="ignore"):  # the wall's checks say which row is not finite
                return self._function(columns)
        except TypeError:
            raise self._error("atan2 and hypot take real numbers only.") from None

    def _quote(self, text: str) -> str:
        """Replace names that are no Python identifiers: any in backticks, and the likes of h(z)."""

        def stand_in(match: re.Match[str]) -> str:
            self._quoted[name := f"_column_{len(self._quoted)}_"] = match[0].strip("`")
            return f" {name} "

        odd = [re.escape(header) for header in self._table.columns if header.endswith(("]", ")"))]
        patterns = ["`[^`]+`", *(rf"(?<!\w){header}" for header in sorted(odd, key=len)[::-1])]
        return re.sub("|".join(patterns), stand_in, text)

    def _unquote(self, text: str) -> str:
        return re.sub(r"_column_\d+_", lambda match: self._quoted.get(match[0], match[0]), text)

    def _column(self, name: str) -> Term:
        header = self._table.find(name)
        if header is None:
            raise self._error(
                f"{self._table.path} has no column {name!r}. {suggest(name, self._table.columns)}"
            )
        if header not in self.headers:
            self.headers.append(header)
        return lambda columns: columns[header]

    def _name(self, name: str) -> Term:
        if name not in _CONSTANTS:
            return self._column(self._quoted.get(name, name))
        if name in self._table.columns:
            number = "1j" if _CONSTANTS[name] == 1j else "3.141592653589793"
            raise self._error(
                f"{name} is also a column. Write {number} for the number, or `{name}` for that."
            )
        return lambda _: _CONSTANTS[name]
