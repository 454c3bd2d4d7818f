"""Formulas from files and arguments. The syntax tree is walked here, and no code is run."""

import abc
import ast
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.spelling import suggest
from .keys import find_column
from .tables.table import Table

_MAX_LENGTH = 2000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip
_FUNCTIONS: dict[str, Any] = {
    "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "tanh": np.tanh, "atan": np.arctan, "arctan": np.arctan, "atan2": np.arctan2,
    "arctan2": np.arctan2, "hypot": np.hypot, "abs": np.abs, "arg": np.angle, "conj": np.conj,
    "re": np.real, "im": np.imag,
}  # fmt: skip
_CONSTANTS = {"i": 1j, "j": 1j, "I": 1j, "pi": np.pi, "Pi": np.pi}

Columns = Mapping[str, Any]
Term = Callable[[Any], Any]


class Expression(abc.ABC):
    """Arithmetic on names. A subclass says what a name stands for."""

    hint: str

    def __init__(self, what: str, text: str) -> None:
        self._where = f"{what} = {text!r:.200}"
        if len(text) > _MAX_LENGTH:
            raise self._error(f"It is longer than {_MAX_LENGTH} characters.")
        # As text, so that ^ binds as tightly as a power does.
        source = " ".join(self._quote(text).split()).replace("^", "**").replace("\u2212", "-")
        try:
            if "#" in source:
                raise SyntaxError
            with warnings.catch_warnings(action="ignore"):
                self._tree = ast.parse(source, mode="eval").body
            self._function = self._build(self._tree)
        except (SyntaxError, RecursionError, MemoryError, OverflowError):
            raise self._error(f"It is not a formula. {self.hint}") from None

    @abc.abstractmethod
    def _name(self, name: str) -> Term: ...

    def _quote(self, text: str) -> str:
        return text

    def _unquote(self, text: str) -> str:
        return text

    def _call(self, function: Any, *values: Any) -> Any:
        return function(*values)

    def _error(self, problem: str) -> InputError:
        return InputError(f"Cannot use {self._where}. {problem}")

    def _apply(self, function: Any, *nodes: ast.expr) -> Term:
        arguments = [self._build(node) for node in nodes]
        return lambda given: self._call(function, *(argument(given) for argument in arguments))

    def _build(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(int() | float() | complex() as value) if not isinstance(value, bool):
                number = value * 1.0  # whole numbers would make 9^9^9 take for ever
                return lambda _: number
            case ast.Name(name):
                return self._name(name)
            case ast.Subscript(ast.Name(name), ast.Constant(int())) if (
                name.lower() not in _FUNCTIONS
            ):
                return self._name(ast.unparse(node))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], left, right)
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return self._apply(_OPERATORS[type(operator)], operand)
            case ast.Call(ast.Name(name), arguments, []) if name.lower() in _FUNCTIONS:
                function = _FUNCTIONS[name.lower()]
                if len(arguments) != (count := getattr(function, "nin", 1)):
                    raise self._error(f"{name} takes {count} argument(s), not {len(arguments)}.")
                return self._apply(function, *arguments)
        raise self._error(
            f"{self._unquote(ast.unparse(node))!r:.60} is not allowed. {self.hint} "
            f"The functions are {', '.join(_FUNCTIONS)}."
        )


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
        """Put a plain name for each one in backticks, and each header such as phi[0] or h(z)."""

        def stand_in(found: re.Match[str]) -> str:
            self._quoted[name := f"_column_{len(self._quoted)}_"] = found[0].strip("`")
            return f" {name} "

        odd = [re.escape(header) for header in self._table.columns if header.endswith(("]", ")"))]
        patterns = ["`[^`]+`", *(rf"(?<!\w){header}" for header in sorted(odd, key=len)[::-1])]
        return re.sub("|".join(patterns), stand_in, text)

    def _unquote(self, text: str) -> str:
        return re.sub(r"_column_\d+_", lambda found: self._quoted.get(found[0], found[0]), text)

    def _column(self, name: str) -> Term:
        header = find_column(self._table, name)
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
