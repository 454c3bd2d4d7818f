"""Formulas from files and arguments. The syntax tree is walked here, and no code is run."""

import abc
import ast
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .errors import InputError

_MAX_LENGTH = 2000  # characters, which bounds the work that parsing a file's formula can take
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

Term = Callable[[Any], Any]


class Expression(abc.ABC):
    """A formula: arithmetic and functions of named values. A subclass says what a name stands for.

    Parsing builds `_function`, a `Term`, which takes whatever the subclass looks names up in.
    `what` names the formula in errors, and `hint` tells a user what may be written.
    """

    hint: str

    def __init__(self, what: str, text: str) -> None:
        self._where = f"{what} = {text!r:.200}"
        if len(text) > _MAX_LENGTH:
            raise self._error(f"It is longer than {_MAX_LENGTH} characters.")
        # ^ is replaced before parsing, since Python's own ^ binds less tightly than a sum.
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
