"""The fast path: eta_B and its status, and nothing else."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp

from .._compile import compiled, isolate_failures
from .._fields import Scalar
from .._networks.frameworks import CK, Framework
from .._rates.rates import Rates
from .._results import RESULTS, first_failure
from .._solvers.collocation import Collocation
from .._solvers.problem import Solver
from .._walls.base import Wall
from .moments import MomentRun


class Estimate(eqx.Module):
    eta_B: Scalar
    result: RESULTS


@compiled
@isolate_failures
def _evaluate(wall, framework, rates, solver):
    valid = wall._in_range() & framework._in_range() & rates._in_range()
    wall = wall._resolve()
    run = MomentRun(wall, framework, rates, solver)
    result = first_failure([(valid, RESULTS.invalid_parameter), *wall._checks(), *run.checks])
    return Estimate(jnp.where(result == RESULTS.successful, run.eta_B, jnp.nan), result)


def evaluate(wall, framework=None, rates=None, *, solver=None):
    return _evaluate(wall, framework or CK(), rates or Rates(), solver or Collocation())

def eta_B(*a, **k):
    return evaluate(*a, **k).eta_B
