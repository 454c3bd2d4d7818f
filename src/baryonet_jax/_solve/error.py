"""The numerical error of eta_B, from solving again."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from .._boltzmann.run import BoltzmannRun
from .._core.fields import Scalar
from .._moments.problem import Solver
from .._moments.run import MomentRun
from .._networks.frameworks import Boltzmann, Framework
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.spline_wall import SplineWall
from .._walls.tabulated import TabulatedWall
from .transport import solve_transport

ROUNDED = (
    "Here the cause is the table: its rows scatter about a smooth wall, through rounding, noise, "
    "a stray row or too few rows. Save it with more digits and rows. With Boltzmann, "
    "intervals=20 in the wall may be enough."
)
_TABLE_ERROR = 2e-6  # from the kernel tables, as a share of the integral's magnitude
_MOMENTUM_ERROR = 3e-4  # the same for Boltzmann, whose two runs can agree by chance
_COARSENESS = np.linspace(0.8, 1.3, 6)  # of each new rounding, beside the table's own


class ErrorEstimate(NamedTuple):
    error: Scalar
    settled: Bool[Array, ""]
    rounded: Bool[Array, ""]  # whether the rounding of a table is much of the error


def _with_rounding(
    solve: Any, table: TabulatedWall, fitted: SplineWall, negligible: float
) -> tuple[Scalar, Scalar]:
    """eta_B, and its root-mean-square change when the fitted wall is rounded in other ways.

    No formula would do: eta_B can be a small remainder, where rounding counts fifty times over.
    One loop makes every solve, so that there is one to compile.
    """

    def trial(index: Array, values: Array) -> Array:
        again = table.rounded_again(fitted, jnp.asarray(_COARSENESS)[index - 1])
        wall = jax.tree.map(lambda old, new: jnp.where(index == 0, old, new), table, again)
        return jnp.where(np.arange(values.size) >= index, solve(wall), values)

    count = jnp.where(fitted.roughness > negligible, 1 + _COARSENESS.size, 1)
    values = jax.lax.fori_loop(0, count, trial, jnp.zeros(1 + _COARSENESS.size))
    return values[0], jnp.sqrt(jnp.mean((values[1:] - values[0]) ** 2))


def estimate_error(
    solved: MomentRun | BoltzmannRun,
    wall: Wall | Potential,
    framework: Framework,
    rates: Rates,
    solver: Solver,
) -> ErrorEstimate:
    """From a finer mesh, the kernel tables, and a tabulated wall's ends and rounding."""
    wall, framework, rates, fitted, value, magnitude = jax.tree.map(
        lambda x: jax.lax.stop_gradient(x) if eqx.is_array(x) else x,
        (wall, framework, rates, solved.network.wall, solved.eta_B, solved.magnitude),
    )

    def refined(wall: Wall | Potential) -> Scalar:
        return solve_transport(wall, framework, rates, solver, refined=True)[0].eta_B

    kinetic = isinstance(framework, Boltzmann)
    floor, tolerance = (_MOMENTUM_ERROR, 0.05) if kinetic else (_TABLE_ERROR, 0.01)
    if isinstance(wall, TabulatedWall):
        finer, spread = _with_rounding(refined, wall, fitted, floor)
    else:
        finer, spread = refined(wall), jnp.zeros(())
    rounding = 2.5 * spread
    error = 2 * jnp.abs(value - finer) + (floor + fitted.truncation_error) * magnitude + rounding
    settled = error <= tolerance * jnp.maximum(jnp.abs(value), 0.1 * magnitude)
    # Boltzmann's mesh is too coarse for the ripples that rounding leaves in a fine spline.
    return ErrorEstimate(error, settled, rounding > (0.0 if kinetic else 0.25 * error))
