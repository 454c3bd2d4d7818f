"""One solve, from a wall or a model to eta_B. The equations start here."""

from typing import Any

import jax
import numpy as np

from .._core.statuses import RESULTS
from .._jax.devices import on_cpu
from .._models.base import Potential
from .._plasma.rates.rates import Rates
from .._transition.result import Transition
from .._transition.sizes import search_workspace
from .._transition.verdict import Checks
from .._transport.boltzmann.run import BoltzmannRun
from .._transport.moments.problem import Solver
from .._transport.moments.run import MomentRun
from .._transport.networks.asymmetry import are_active, sphaleron_rate
from .._transport.networks.frameworks import Boltzmann, Scattering
from .._transport.scattering.resolution import COARSER, USUAL
from .._transport.scattering.run import ScatteringRun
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
    second: bool = False,
    found: Transition | None = None,
    level: float = USUAL,
) -> tuple[Run, Checks]:
    """The solved equations, and the conditions for the wall to exist. `Run.checks` follow them.

    1. `resolve` makes the wall's profiles ready: it finds a model's transition, or fits a table.
    2. The framework's `Run` sets up the transport equations on that wall, solves them for the
       chemical potentials, and integrates those to eta_B.

    The `second` solve has other meshes, and gives the first its error. `found` is a model's
    transition, if that is known already. `level` is that of `Scattering`.
    """
    for part in (wall, framework, rates):
        part.require_scalars()
    valid = in_range(wall, framework, rates)
    wall, exists = resolve(wall, second, found)
    if (higgs := wall.higgs_in_old_phase) is not None:
        ahead = sphaleron_rate(rates, higgs)
        exists = [*exists, (are_active(rates, ahead), RESULTS.higgs_on_ahead)]
    solved: Run
    if isinstance(framework, Scattering):
        solved = ScatteringRun(wall, framework, rates, COARSER if second else level)
    elif isinstance(framework, Boltzmann):
        solved = BoltzmannRun(wall, framework, rates, second)
    else:
        solved = MomentRun(wall, framework, rates, solver, second)
    return solved, [(valid, RESULTS.invalid_parameter), *exists]


def transport_workspace(wall: Wall | Potential, framework: Any, solver: Solver) -> float:
    """About how many bytes the transport of one solve needs. Its time is roughly in proportion."""
    if isinstance(framework, Boltzmann | Scattering):
        needed = _kinetic_run(framework).workspace(like_a_wall(wall), framework)
    else:
        needed = MomentRun.workspace(like_a_wall(wall), framework, solver)
    return 8 * (needed + _PER_INPUT * sum(np.size(leaf) for leaf in jax.tree.leaves(wall)))


def workspace(wall: Wall | Potential, framework: Any, rates: Rates, solver: Solver) -> float:
    """The bytes for each point of a tile. A CPU searches for one point's transition at a time."""
    searches = search_workspace(wall) if isinstance(wall, Potential) and not on_cpu() else 0.0
    return searches + transport_workspace(wall, framework, solver)
