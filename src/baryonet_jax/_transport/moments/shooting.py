"""Multiple shooting: integrate across each segment, and solve for the starts that join them up."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import option
from ..._core.registry import built_in
from ..._numerics.gauss import Piecewise, gauss_rule
from .problem import Problem, Solver, Trajectory
from .sweep import Sweep, matching

_MOST_SEGMENTS = 20000
_MAX_GROWTH = 1e7  # of any mode over one segment. Beyond it the explicit steps are unstable.


@built_in()
class Shooting(Solver):
    """A second solver of the moment equations: multiple shooting, as a check on `Collocation`.

    The coordinate z across the wall is cut into segments. The equations are integrated across each
    in five steps of an eighth-order explicit Runge-Kutta method (diffrax's Dopri8), and Newton's
    method (from optimistix) finds the starting values that join the segments up.

    Pass it as the `solver` of `eta_B` or `solve`, as in `bj.eta_B(wall, solver=bj.Shooting())`. It
    is much slower than `Collocation`, with which it agrees to about 1e-5 of eta_B.

    Examples
    --------
    >>> solver = bj.Shooting(segments=576)
    >>> print(solver.segments)
    576
    """

    segments: int = option(
        288,
        range(8, _MOST_SEGMENTS + 1),
        doc="The number of segments. The equations are stiff for v_w above 0.9, and need more.",
    )

    stages: ClassVar[int] = 4  # the steps end on these Gauss nodes, and on the segment's end

    def element_count(self, default: int) -> int:
        return self.segments

    def refined(self, default: int) -> "Shooting":
        return Shooting(segments=min(2 * self.segments, _MOST_SEGMENTS))

    def solve(self, problem: Problem) -> Trajectory:
        import diffrax  # these two are slow to import

        from ..._numerics.newton import find_root

        stops = np.concatenate([[0.0], gauss_rule(self.stages)[0], [1.0]])

        def shoot(
            start: Array, width: Array, y: Float[Array, "block l"]
        ) -> Float[Array, "stop block l"]:
            """w at the `stops` of one segment, which it enters as `y`."""

            def slope(t: Array, w: Float[Array, "block l"], _: None) -> Float[Array, "block l"]:
                at = problem.coefficients((start + width * t)[None])
                return width * problem.slope(at, w[..., None])[..., 0]

            return diffrax.diffeqsolve(
                diffrax.ODETerm(slope),
                diffrax.Dopri8(scan_kind="bounded"),
                t0=0.0,
                t1=1.0,
                dt0=None,
                y0=y,
                saveat=diffrax.SaveAt(t0=True, steps=True),
                stepsize_controller=diffrax.StepTo(stops),
                adjoint=diffrax.DirectAdjoint(),  # forward and reverse mode
                max_steps=stops.size - 1,
                throw=False,
            ).ys

        def states(y: Float[Array, "block l breaks+1"]) -> Float[Array, "block l stop segment"]:
            starts, widths = problem.breaks[:-1], jnp.diff(problem.breaks)
            return jnp.moveaxis(jax.vmap(shoot, (0, 0, -1), -1)(starts, widths, y[..., :-2]), 0, 2)

        def residual(y: Float[Array, "block l breaks+1"]) -> Float[Array, "block l breaks+1"]:
            return matching(y, states(y)[:, :, -1], problem.boundaries.projectors)

        # Linearise about w = 0: what the source alone gives at each segment's end, and each one's
        # propagator. Their sweep is Newton's first guess, and solves for each of its steps.
        blocks, size = problem.at_nodes.source.shape[:2]
        zero = jnp.zeros((blocks, size, problem.breaks.size + 1))
        units = np.eye(blocks * size).reshape(-1, blocks, size, 1) + zero
        forced, propagators = jax.lax.stop_gradient(
            jax.vmap(
                lambda unit: jax.jvp(lambda y: states(y)[:, :, -1], (zero,), (unit,)), 0, (None, 2)
            )(units)
        )
        sweep = Sweep(propagators, jax.lax.stop_gradient(problem.boundaries.projectors))
        y = find_root(residual, sweep.solve(zero.at[..., :-2].set(forced)), sweep.solve)
        inside = Piecewise(states(y)[:, :, :-1], stops[:-1])
        return Trajectory(y[..., :-1], inside, jnp.max(jnp.abs(propagators)) < _MAX_GROWTH)
