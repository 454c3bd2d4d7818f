"""Formulas in the numbers at a point of a posterior."""

from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
from jaxtyping import ArrayLike

from ..._core.errors import InputError
from ..._core.formula import Expression, Term
from .quantities import Combination


class PointFormula(Expression, Combination):
    """Equal formulas share a compiled program. `name` is the text, which settings record."""

    hint = "Use real numbers, names, + - * / ^ and round brackets. Write every product with *."

    def __init__(self, what: str, text: str) -> None:
        self.name = text
        super().__init__(what, text)

    def of(self, value: Callable[[str], ArrayLike]) -> ArrayLike:
        try:
            return self._function(value)
        except InputError as error:
            raise self._error(str(error)) from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PointFormula) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def _name(self, name: str) -> Term:
        return lambda value: value(name)

    def _call(self, function: Any, *values: Any) -> Any:
        power = values[-1] if function.__name__ == "power" else None
        if isinstance(power, float) and power in range(100):
            return jnp.asarray(values[0]) ** int(power)  # whose derivatives are finite at zero
        return getattr(jnp, function.__name__)(*values)


def with_formulas(terms: Any) -> Any:
    """`terms` with each text parsed. Anything else is left for `Terms` to check."""
    if not isinstance(terms, Mapping):
        return terms
    return {k: PointFormula(k, v) if isinstance(v, str) else v for k, v in terms.items()}
