"""Gauss collocation for w' = M(z) w + j(z).

In an element of width h that starts with w = y, the slopes F_k at the Gauss nodes obey

    F_k = M_k (y + h sum_m a_km F_m) + j_k        y_next = y + h sum_k b_k F_k

where a and b are the coefficients of the Gauss Runge-Kutta method. `condensation.py` eliminates
the slopes, and `sweep.py` then solves for the y. See docs/method.md, "Collocation".
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import option
from ..._core.registry import built_in
from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.gauss import Piecewise, gauss_rule, lagrange, transform
from ..._numerics.refinement import refine, transposed
from .condensation import Elements
from .problem import Problem, Solver, Trajectory
from .sweep import Sweep, matching

_MOST_ELEMENTS, _MOST_STAGES = 2000, 8
# The largest `Piecewise.roughness` of a resolved solution. The relative error of an integral over
# it, such as eta_B, is about the square of this.
_ROUGHEST = 0.02
# With more unknowns than this at a break, an accepted residual leaves noise of about 2e-6 in eta_B.
# One more step of refinement removes it, and costs little beside the factors.
_POLISH_ABOVE = 40


class _Vector(NamedTuple):
    """The unknowns of the discrete equations, and also the shape of their residuals."""

    y: Float[Array, "block l breaks+1"]  # w at the breaks; see `matching`
    slopes: Float[Array, "block l stage element"]


class _Factors(eqx.Module):
    """The linear discrete equations, factored. Call it with a right side for their solution."""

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
    """The default solver of the moment equations: Gauss collocation on a graded mesh.

    The coordinate z across the wall is cut into elements, which are narrowest at the wall. In each
    the solution is a polynomial that obeys the equations exactly at a few points, the stages. The
    error falls as

        elements^(-2 stages)

    Pass it as the `solver` of `eta_B`, `solve` or `scan`. The defaults give eta_B to about 1e-6 of
    itself at a typical point. Raise `elements` if the status is "not_converged". The framework
    `Scattering` and `Boltzmann` take no solver: each has its own `resolution`.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.eta_B(wall, bj.CK(), solver=bj.Collocation()):.3e}")
    -1.007e-10
    >>> finer = bj.Collocation(elements=48)
    >>> print(finer.elements, finer.stages)
    48 4
    """

    elements: int | None = option(
        None,
        range(4, _MOST_ELEMENTS + 1),
        doc="The number of elements in the mesh. Unless it is given the wall chooses: 12 for a "
        "plain tanh wall, and more for a wall with more structure or above two moments.",
    )
    stages: int = option(
        4, range(2, _MOST_STAGES + 1), doc="The number of Gauss points in each element."
    )

    def element_count(self, default: int) -> int:
        return self.elements or default

    def refined(self, default: int) -> "Collocation":
        elements = min(2 * self.element_count(default), _MOST_ELEMENTS)
        return Collocation(elements=elements, stages=min(self.stages + 1, _MOST_STAGES))

    def solve(self, problem: Problem) -> Trajectory:
        nodes, weights = gauss_rule(self.stages)
        at, widths = problem.at_nodes, jnp.diff(problem.breaks)
        # The rows a_km, after a row of zeros for the element's start, and then b_k for its end.
        butcher = np.concatenate([lagrange(nodes, np.append(0.0, nodes), -1), weights[None]])

        def states(x: _Vector) -> Float[Array, "block l stage+2 element"]:
            """w at the start, the stages and the end of each element."""
            return materialise(
                x.y[:, :, None, :-2]
                + contract("aike,e->aike", transform(butcher, x.slopes), widths)
            )

        def residual(x: _Vector, slope: Callable[[Array], Array]) -> _Vector:
            """The jumps of w between elements, and F - slope(w) at the stages."""
            w = states(x)
            jumps = matching(x.y, w[:, :, -1], problem.boundaries.projectors)
            return _Vector(jumps, x.slopes - slope(w[:, :, 1:-1]))

        factors = _Factors(problem)
        # These are zeros, but are made from the source so that they carry a derivative.
        # `custom_linear_solve` cannot differentiate a right side that is partly constant unless
        # the operator varies too, and a CP phase changes only the source.
        no_jumps = jnp.pad(at.source[:, :, 0, :0], [(0, 0), (0, 0), (0, widths.size + 2)])
        right = _Vector(no_jumps, at.source)
        if problem.nonlinear is None:
            refined = partial(refine, polish=right.y[..., 0].size > _POLISH_ABOVE)
            # Derivatives reuse the factors: one more sweep, forwards or adjoint.
            x = jax.lax.custom_linear_solve(
                partial(residual, slope=at.apply),
                right,
                solve=lambda operator, b: refined(operator, factors, b),
                transpose_solve=lambda operator, b: refined(operator, transposed(factors), b),
            )
        else:
            from ..._numerics.newton import find_root  # optimistix is slow to import

            whole = partial(residual, slope=partial(problem.slope, at))
            x = find_root(whole, factors(jax.lax.stop_gradient(right)), factors)

        inside = Piecewise(states(x)[:, :, :-1], np.append(0.0, nodes))
        leads = Piecewise(jax.lax.stop_gradient(inside.values[:, 0]), inside.nodes)
        return Trajectory(x.y[..., :-1], inside, leads.roughness() <= _ROUGHEST)
