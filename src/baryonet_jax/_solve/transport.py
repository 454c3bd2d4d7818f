"""One solve, from a wall or a model to eta_B. The equations start here."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._boltzmann.run import BoltzmannRun
from .._core.statuses import RESULTS, first_failure
from .._moments.problem import Solver
from .._moments.run import MomentRun
from .._networks.frameworks import Boltzmann, Scattering
from .._potentials.base import Potential
from .._potentials.result import Transition
from .._rates.rates import Rates
from .._scattering.run import ScatteringRun
from .._walls.base import Wall
from .._walls.model_wall import like_a_wall, resolve
from .arguments import in_range

_PER_INPUT = 8  # numbers of workspace for each one in a wall's table, which is sorted and fitted
Run = MomentRun | BoltzmannRun | ScatteringRun


def _kinetic_run(framework: Boltzmann | Scattering) -> Any:
    return BoltzmannRun if isinstance(framework, Boltzmann) else ScatteringRun


def solve_transport(
    wall: Wall | Potential,
    framework: Any,
    rates: Rates,
    solver: Solver,
    refined: bool = False,
    found: Transition | None = None,
) -> tuple[Run, RESULTS]:
    """The solved equations, and the status of the point.

    1. `resolve` makes the wall's profiles ready: it finds a model's transition, or fits a table.
    2. The framework's `Run` sets up the transport equations on that wall, solves them for the
       chemical potentials, and integrates those to eta_B.

    `refined` uses much finer meshes, for an error estimate. `found` is a model's transition, if
    that is known already.
    """
    for part in (wall, framework, rates):
        part.require_scalars()
    valid = in_range(wall, framework, rates)
    wall, exists = resolve(wall, refined, found)
    solved: Run
    if isinstance(framework, Boltzmann | Scattering):
        solved = _kinetic_run(framework)(wall, framework, rates, refined)
    else:
        solved = MomentRun(wall, framework, rates, solver, refined)
    finite = jnp.isfinite(solved.eta_B), RESULTS.not_converged
    checks = [(valid, RESULTS.invalid_parameter), *exists, *solved.checks, finite]
    return solved, first_failure(checks)


def workspace(wall: Wall | Potential, framework: Any, rates: Rates, solver: Solver) -> float:
    """About how many bytes one solve needs. Its time is roughly in proportion."""
    if isinstance(framework, Boltzmann | Scattering):
        needed = _kinetic_run(framework).workspace(like_a_wall(wall), framework)
    else:
        needed = MomentRun.workspace(like_a_wall(wall), framework, solver)
    return 8 * (needed + _PER_INPUT * sum(np.size(leaf) for leaf in jax.tree.leaves(wall)))
