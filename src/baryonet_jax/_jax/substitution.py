"""Running a user's function with some of JAX's primitive operations replaced."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
from jax.extend.core import ClosedJaxpr, Primitive, jaxpr_as_fun

Substitutes = Mapping[str, Callable[..., list[Any]]]


class _Call(Primitive):
    """Stands in an equation for a Python function, which returns a list of arrays."""

    multiple_results = True

    def __init__(self, function: Callable[..., list[Any]]) -> None:
        super().__init__("substitute")
        self._function = function

    def bind(self, *args: Any, **params: Any) -> list[Any]:
        return self._function(*args)


def _substituted(closed: ClosedJaxpr, substitutes: Substitutes) -> ClosedJaxpr | None:
    """None if there is nothing to replace. It looks inside jit, but not in loops or branches."""

    def function_for(equation: Any) -> Callable[..., list[Any]] | None:
        if equation.primitive.name != "jit":
            return substitutes.get(equation.primitive.name)
        inner = _substituted(equation.params["jaxpr"], substitutes)
        return None if inner is None else jaxpr_as_fun(inner)

    functions = [function_for(equation) for equation in closed.jaxpr.eqns]
    if not any(functions):
        return None
    equations = [
        equation if function is None else equation.replace(primitive=_Call(function), params={})
        for equation, function in zip(closed.jaxpr.eqns, functions, strict=True)
    ]
    return ClosedJaxpr(closed.jaxpr.replace(eqns=equations), closed.consts)


def with_substitutes(function: Callable[..., Any], substitutes: Substitutes, *args: Any) -> Any:
    """`function(*args)`, one array, with `substitutes[name]` for each primitive so named."""
    closed = jax.make_jaxpr(function)(*args)
    return jaxpr_as_fun(_substituted(closed, substitutes) or closed)(*args)[0]
