"""Newton's method from optimistix, for a system that is nearly linear and already factored."""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import lineax as lx
import optimistix as optx

from .refinement import refine, squared_norm, transposed

_Tree = TypeVar("_Tree")
_TOLERANCE = 1e-9  # on Newton's step and on the residual, over the size of the guess
# The last Newton steps are as small as the rounding of the residual, which no step can remove. So
# their linear solves accept a residual this small, in the same unit.
_ROUNDING = 1e-11
_MOST_STEPS = 16  # the guess solves the linear part, so a few should do


class _State(eqx.Module):
    operator: lx.AbstractLinearOperator
    flipped: bool = eqx.field(static=True)  # whether to solve with its transpose


class BlockSolver(lx.AbstractLinearSolver):
    """A lineax solver for a Jacobian that is near the linear equations which `factors` inverts.

    It refines the answer of `factors` until that solves the Jacobian's own equations.
    """

    factors: Callable[[Any], Any]
    floor: float = eqx.field(static=True, default=0.0)

    def init(self, operator: lx.AbstractLinearOperator, options: dict[str, Any]) -> Any:
        return _State(operator, False)

    def compute(
        self, state: Any, vector: Any, options: dict[str, Any]
    ) -> tuple[Any, Any, dict[str, Any]]:
        operator = state.operator
        if state.flipped:
            solution = refine(transposed(operator.mv), transposed(self.factors), vector, self.floor)
        else:
            solution = refine(operator.mv, self.factors, vector, self.floor)
        # Given NaN, lineax would raise for the whole batch. `find_root` notices the failure.
        return jax.tree.map(jnp.nan_to_num, solution), lx.RESULTS.successful, {}

    def transpose(self, state: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        return _State(state.operator, not state.flipped), options

    def conj(self, state: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        return state, options

    def assume_full_rank(self) -> bool:
        return True


def find_root(
    residual: Callable[[_Tree], _Tree], guess: _Tree, factors: Callable[[_Tree], _Tree]
) -> _Tree:
    """The zero of `residual` near `guess`, or NaN. Its derivatives are implicit.

    `factors` applies an approximate inverse of the Jacobian.
    """
    guess = jax.lax.stop_gradient(guess)
    scale = jnp.sqrt(squared_norm(guess)) + 1e-100

    def scaled(x: _Tree, _: None) -> _Tree:
        return jax.tree.map(lambda r: r / scale, residual(jax.tree.map(lambda x: x * scale, x)))

    stepper = BlockSolver(factors, floor=_ROUNDING)
    solution = optx.root_find(
        scaled,
        optx.Newton(rtol=_TOLERANCE, atol=_TOLERANCE, linear_solver=stepper),
        jax.tree.map(lambda x: x / scale, guess),
        max_steps=_MOST_STEPS,
        adjoint=optx.ImplicitAdjoint(BlockSolver(factors)),
        throw=False,
    )
    converged = solution.result == optx.RESULTS.successful
    return jax.tree.map(lambda x: jnp.where(converged, x * scale, jnp.nan), solution.value)
