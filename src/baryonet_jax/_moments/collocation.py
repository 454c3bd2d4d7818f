"""Gauss collocation."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import option
from .._core.registry import built_in
from .._jax.contraction import contract
from .._jax.materialise import materialise
from .._numerics.gauss import Piecewise, gauss_rule, lagrange, transform
from .._numerics.refinement import refine, transposed
from .condensation import Elements
from .problem import Problem, Solver, Trajectory
from .sweep import Sweep, matching

# The error of a functional is about the square of the roughness.
_ROUGHNESS = 0.02
# With more unknowns at a break, an accepted residual leaves noise of up to 5e-6 in a functional,
# and one more sweep costs little beside the factors.
_LARGE = 40


class _Vector(NamedTuple):
    """The unknowns of the discrete equations, and also the shape of their residuals."""

    y: Float[Array, "block l breaks+1"]  # w at the breaks; see `matching`
    slopes: Float[Array, "block l stage element"]


class _Factors(eqx.Module):
    """The block solver: the inverse of the linear discrete equations."""

    elements: Elements
    sweep: Sweep

    def __init__(self, problem: Problem) -> None:
        mesh, at_nodes, ends = jax.lax.stop_gradient(
            (problem.breaks, problem.at_nodes, problem.boundaries.projectors)
        )
        self.elements = Elements(jnp.diff(mesh), at_nodes)
        self.sweep = Sweep(self.elements.propagators, ends)

    def __call__(self, right: _Vector) -> _Vector:
        leads, steps = self.elements.forced(right.slopes)
        y = materialise(self.sweep.solve(right.y + jnp.pad(steps, [(0, 0), (0, 0), (0, 2)])))
        return _Vector(y, self.elements.slopes(right.slopes, leads, y[..., :-2]))


@built_in()
class Collocation(Solver):
    """Gauss collocation of order 2 `stages`, on a mesh of `elements` graded around the wall.

    By default the wall chooses the number of elements.
    """

    elements: int | None = option(None, range(4, 2001))
    stages: int = option(4, range(2, 9))

    def element_count(self, default: int) -> int:
        return self.elements or default

    def refined(self, default: int) -> "Collocation":
        return Collocation(
            elements=min(2 * self.element_count(default), 2000),
            stages=self.stages + (self.stages < 8),
        )

    def solve(self, problem: Problem) -> Trajectory:
        nodes, weights = gauss_rule(self.stages)
        at, widths = problem.at_nodes, jnp.diff(problem.breaks)
        butcher = np.concatenate([lagrange(nodes, np.append(0.0, nodes), -1), weights[None]])

        def states(x: _Vector) -> Float[Array, "block l stage+2 element"]:
            """w at the start, the stages and the end of each element."""
            return materialise(
                x.y[:, :, None, :-2]
                + contract("aike,e->aike", transform(butcher, x.slopes), widths)
            )

        def residual(x: _Vector, slope: Callable[[Array], Array]) -> _Vector:
            w = states(x)
            jumps = matching(x.y, w[:, :, -1], problem.boundaries.projectors)
            return _Vector(jumps, x.slopes - slope(w[:, :, 1:-1]))

        factors = _Factors(problem)
        # Zeros, but made from the source: `custom_linear_solve` cannot differentiate a right side
        # that is partly constant unless the operator varies too, and a phase does not vary it.
        no_jumps = jnp.pad(at.source[:, :, 0, :0], [(0, 0), (0, 0), (0, widths.size + 2)])
        right = _Vector(no_jumps, at.source)
        if problem.nonlinear is None:
            refined = partial(refine, polish=right.y[..., 0].size > _LARGE)
            # Derivatives reuse the factors: one more sweep, forwards or adjoint.
            x = jax.lax.custom_linear_solve(
                partial(residual, slope=at.apply),
                right,
                solve=lambda operator, b: refined(operator, factors, b),
                transpose_solve=lambda operator, b: refined(operator, transposed(factors), b),
            )
        else:
            from .._numerics.newton import find_root  # optimistix is slow to import

            whole = partial(residual, slope=partial(problem.slope, at))
            x = find_root(whole, factors(jax.lax.stop_gradient(right)), factors)

        inside = Piecewise(states(x)[:, :, :-1], np.append(0.0, nodes))
        leads = Piecewise(jax.lax.stop_gradient(inside.values[:, 0]), inside.nodes)
        return Trajectory(x.y[..., :-1], inside, leads.roughness() <= _ROUGHNESS)
