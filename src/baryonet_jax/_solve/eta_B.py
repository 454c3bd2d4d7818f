"""`eta_B` and `evaluate`: the asymmetry, its status and its flags, with no error estimate."""

import functools
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._core.printing import Printed
from .._core.statuses import RESULTS
from .._jax.compile import compiled
from .._jax.pointwise import Pointwise
from .._moments.problem import Solver
from .._networks.asymmetry import beside_observed
from .._networks.frameworks import Framework
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.model_wall import ModelWall
from .arguments import with_defaults
from .flags import Flags
from .point_flags import flags_of_run
from .transport import solve_transport, workspace


class Estimate(Printed, eqx.Module):
    """eta_B, which is NaN unless `result` is `RESULTS.successful`, and its validity `flags`."""

    eta_B: Scalar
    result: RESULTS
    flags: Flags
    scan_columns: Float[Array, " column"]  # a model's `Transition.numbers`, with no derivatives

    def _entries(self) -> dict[str, Any]:
        return {"eta_B": beside_observed(self.eta_B), "result": self.result, "flags": self.flags}


def eta_B(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
) -> Scalar:
    """DOC"""
    return _at_point(*with_defaults(wall, framework, rates, solver))[0]


def evaluate(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
) -> Estimate:
    """DOC"""
    value, rest = _at_point(*with_defaults(wall, framework, rates, solver))
    return Estimate(value, *rest)


@functools.partial(Pointwise, workspace=workspace)
def _at_point(
    wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver
) -> tuple[Scalar, Any]:
    """eta_B, and the other fields of an `Estimate`. `Pointwise` compiles it and batches it."""
    solved, result = solve_transport(wall, framework, rates, solver)
    value = jnp.where(result == RESULTS.successful, solved.eta_B, jnp.nan)
    resolved = solved.network.wall
    columns = resolved.transition.numbers().values() if isinstance(resolved, ModelWall) else []
    return value, (result, flags_of_run(solved, result, framework, rates), jnp.array([*columns]))


_at_point_once = compiled(_at_point.function, once=True)


def evaluate_once(
    wall: Wall | Potential, framework: Framework | None, rates: Rates | None, solver: Solver | None
) -> Estimate:
    """`evaluate` with a program that is quick to compile, for a framework that is used once."""
    value, rest = _at_point_once(*with_defaults(wall, framework, rates, solver))
    return Estimate(value, *rest)
