"""Multiplying out a user's function, if the operations that it traces to make it a polynomial.

Nothing is fitted. Each coefficient is a sum of products of the function's own numbers, so a term
that is absent is exactly zero, and the coefficients have the derivatives of those numbers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Literal
from jaxtyping import Array, Inexact

MOST_TERMS = 5000  # beyond this the sum is slower than the function is likely to be
# Operations that are linear in their first operand, in all together, and in each of two.
_IN_FIRST = {
    *("neg", "div", "conj", "real", "imag", "reduce_sum", "convert_element_type", "copy"),
    *("slice", "dynamic_slice", "gather", "squeeze", "reshape", "transpose", "rev"),
    *("broadcast_in_dim", "split", "unstack"),
}
_IN_ALL = {"add", "add_any", "sub", "concatenate", "stack", "complex"}
_IN_EACH = {"mul", "dot_general"}


class _NoPolynomial(Exception):
    pass


class _Terms(NamedTuple):
    """An array's coefficients: one for each product of `degree` of the variables and 1."""

    coefficients: Inexact[Array, "term ..."]
    degree: int


def _terms(value: Any) -> _Terms:
    return value if isinstance(value, _Terms) else _Terms(jnp.asarray(value)[None], 0)


class _Expansion:
    def __init__(self, variables: int) -> None:
        self.factors = variables + 1

    def _within_limit(self, degree: int) -> int:
        if self.factors**degree > MOST_TERMS:
            raise _NoPolynomial
        return degree

    def raised(self, value: Any, degree: int) -> Array:
        """The coefficients at a higher degree. The products with more factors of 1 come last."""
        own = _terms(value).coefficients
        before = self.factors ** self._within_limit(degree) - len(own)
        return jnp.pad(own, [(before, 0)] + [(0, 0)] * (own.ndim - 1))

    def _sum(self, combine: Callable[..., list[Array]], operands: list[Any]) -> _Terms:
        degree = max(_terms(one).degree for one in operands)
        return _Terms(jax.vmap(combine)(*(self.raised(one, degree) for one in operands))[0], degree)

    def _product(self, multiply: Callable[[Array, Array], Array], *two: Any) -> _Terms:
        a, b = map(_terms, two)
        degree = self._within_limit(a.degree + b.degree)
        table = jax.vmap(jax.vmap(multiply, (None, 0)), (0, None))(a.coefficients, b.coefficients)
        return _Terms(table.reshape(-1, *table.shape[2:]), degree)

    def _power(self, base: _Terms, exponent: Any) -> _Terms:
        if not isinstance(exponent, int | float) or exponent < 1 or exponent % 1:
            raise _NoPolynomial
        self._within_limit(base.degree * int(exponent))
        power = base
        for _ in range(int(exponent) - 1):
            power = self._product(jnp.multiply, power, base)
        return power

    def _step(self, equation: Any, operands: list[Any]) -> list[Any]:
        primitive, params = equation.primitive, equation.params
        name, varies = primitive.name, [isinstance(one, _Terms) for one in operands]

        def apply(*values: Any) -> list[Any]:
            found = primitive.bind(*values, **primitive.get_bind_params(params))
            return found if primitive.multiple_results else [found]

        if not any(varies):
            return apply(*operands)
        if name == "jit":
            return self.of(params["jaxpr"], operands)
        if not all(jnp.issubdtype(one.aval.dtype, jnp.inexact) for one in equation.outvars):
            raise _NoPolynomial
        if name in _IN_FIRST and not any(varies[1:]):
            found = jax.vmap(lambda first: apply(first, *operands[1:]))(operands[0].coefficients)
            return [_Terms(one, operands[0].degree) for one in found]
        if name in _IN_ALL:
            return [self._sum(apply, operands)]
        if name == "select_n":  # the choice is no float, so it cannot depend on the variables
            return [self._sum(lambda *cases: apply(operands[0], *cases), operands[1:])]
        if name in _IN_EACH:
            return [self._product(lambda *two: apply(*two)[0], *operands)]
        if name == "pow" and isinstance(exponent := equation.invars[1], Literal):
            return [self._power(operands[0], np.asarray(exponent.val).item())]
        return [self._power(operands[0], {"square": 2, "integer_pow": params.get("y")}.get(name))]

    def of(self, closed: ClosedJaxpr, arguments: list[Any]) -> list[Any]:
        """A traced program's results, each a `_Terms` if it depends on the variables."""
        program = closed.jaxpr
        names, values = [*program.constvars, *program.invars], [*closed.consts, *arguments]
        known = dict(zip(names, values, strict=True))

        def read(atom: Any) -> Any:
            return atom.val if isinstance(atom, Literal) else known[atom]

        for equation in program.eqns:
            results = self._step(equation, list(map(read, equation.invars)))
            known.update(zip(equation.outvars, results, strict=True))
        return list(map(read, program.outvars))


def expanded(
    function: Callable[[Array], Any], variables: int, least_degree: int
) -> Inexact[Array, "... term"] | None:
    """The coefficients of `function` of one vector, for `polynomials.evaluate`.

    They are None unless it is a polynomial with at most `MOST_TERMS` of them. A lower degree is
    raised to `least_degree`, so that more functions have coefficients of one shape.
    """
    expansion, x = _Expansion(variables), _Terms(jnp.eye(variables + 1, variables), 1)
    try:
        [found] = expansion.of(jax.make_jaxpr(function)(jnp.ones(variables)), [x])
        degree = max(_terms(found).degree, least_degree)
        return jnp.moveaxis(expansion.raised(found, degree), 0, -1)
    except _NoPolynomial:
        return None
