"""Finding the validity flags of a point: from its solve, or with no solve where none is needed."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._core.fields import Scalar
from .._core.statuses import RESULTS, first_failure
from .._jax.pointwise import Pointwise
from .._moments.problem import Solver
from .._networks.frameworks import Framework
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.model_wall import ModelWall, resolve
from .arguments import in_range
from .flag_table import Point
from .flags import Flags
from .transport import solve_transport, workspace


def _exists(wall: Wall, result: RESULTS) -> Bool[Array, ""]:
    """Whether there is a wall to raise flags about."""
    exists = (result != RESULTS.invalid_parameter) & (result != RESULTS.no_transition)
    if isinstance(wall, ModelWall):
        return exists & (wall.transition.result == RESULTS.successful)
    return exists


def flags_of_run(solved: Any, result: RESULTS, framework: Framework, rates: Rates) -> Flags:
    """The flags of a point that `solve_transport` has solved."""
    wall = solved.network.wall
    return Flags.at(Point(wall, framework, rates, lambda: solved), _exists(wall, result))


@functools.partial(Pointwise, workspace=workspace)
def _flags(
    wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver
) -> tuple[Scalar, Flags]:
    """The flags, after a zero that is there only because `Pointwise` needs a number first."""
    resolved, exists = resolve(wall)
    result = first_failure([(in_range(wall, framework, rates), RESULTS.invalid_parameter), *exists])
    solved = functools.cache(lambda: solve_transport(wall, framework, rates, solver)[0])
    point = Point(resolved, framework, rates, solved)
    return jnp.zeros(()), Flags.at(point, _exists(resolved, result))


def find_flags(wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver) -> Flags:
    """The flags alone. The point is solved only if one of them depends on the solution."""
    arrays, rest = eqx.partition((wall, framework, rates), eqx.is_array)
    return _flags(*eqx.combine(jax.lax.stop_gradient(arrays), rest), solver)[1]
