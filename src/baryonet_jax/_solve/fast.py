"""The fast path: eta_B, its status and its flags, and nothing else."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._boltzmann.run import BoltzmannRun
from .._core.errors import InputError
from .._core.fields import Scalar
from .._core.printing import Printed
from .._core.statuses import RESULTS, first_failure
from .._jax.compile import compiled
from .._jax.config import require_x64
from .._jax.pointwise import Pointwise
from .._moments.collocation import Collocation
from .._moments.problem import Solver
from .._moments.run import MomentRun
from .._networks.asymmetry import beside_observed
from .._networks.frameworks import CK, Boltzmann, Framework
from .._networks.species import Profile
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.model_wall import ModelWall, like_a_wall, resolve
from .._walls.unread import point_out_unread
from .flag_table import Point
from .flags import Flags

_PER_INPUT = 8  # numbers of workspace for each one in a table


class Estimate(Printed, eqx.Module):
    """eta_B, which is NaN unless `result` is `RESULTS.successful`, and its validity `flags`."""

    eta_B: Scalar
    result: RESULTS
    flags: Flags
    scan_columns: Float[Array, " column"]  # a model's `Transition.numbers`, with no derivatives

    def _entries(self) -> dict[str, Any]:
        return {"eta_B": beside_observed(self.eta_B), "result": self.result, "flags": self.flags}


@functools.cache
def _defaults() -> tuple[Framework, Rates, Solver]:
    return CK(), Rates(), Collocation()


def _profiles(framework: Framework) -> tuple[Profile, ...]:
    found = [profile for one in framework.species for profile in (one.mass_squared, one.phase)]
    return tuple(filter(None, [*found, *(reaction.profile for reaction in framework.reactions)]))


def with_defaults(
    wall: Wall | Potential,
    framework: Framework | None,
    rates: Rates | None,
    solver: Solver | None = None,
) -> tuple[Wall | Potential, Framework, Rates, Solver]:
    """The four arguments of a solve, with defaults filled in and their types checked."""
    require_x64()
    given = (framework, rates, solver)
    filled: Any = (wall, *(d if a is None else a for a, d in zip(given, _defaults(), strict=True)))
    for value, (name, kind, example) in zip(filled, _ARGUMENTS, strict=True):
        if not isinstance(value, kind):
            raise InputError(f"`{name}` must be an object such as {example}, not {value!r:.60}.")
    if isinstance(framework, Boltzmann) and filled[3] != Collocation():
        raise InputError("Boltzmann has its own solver: leave out `solver`, and set `resolution`.")
    if isinstance(wall, Wall):
        point_out_unread(wall, functools.partial(_profiles, filled[1]))
    return filled


_ARGUMENTS = (
    ("wall", Wall | Potential, "XSM(...) or Singlet(...)"),
    ("framework", Framework, "CK()"),
    ("rates", Rates, 'Rates.preset("barni")'),
    ("solver", Solver, "Collocation()"),
)


def in_range(wall: Wall | Potential, framework: Framework, rates: Rates) -> Bool[Array, ""]:
    """Whether every number of a solve is within its range."""
    return wall.all_in_range() & framework.all_in_range() & rates.all_in_range()


def run(
    wall: Wall | Potential,
    framework: Any,
    rates: Rates,
    solver: Solver,
    refined: bool = False,
    whole: bool = False,
) -> tuple[MomentRun | BoltzmannRun, RESULTS]:
    """Solve, at the given resolution or at a much finer one. `whole` is as in `follow`."""
    for part in (wall, framework, rates):
        part.require_scalars()
    valid = in_range(wall, framework, rates)
    wall, exists = resolve(wall, refined, whole)
    solved: MomentRun | BoltzmannRun
    if isinstance(framework, Boltzmann):
        solved = BoltzmannRun(wall, framework, rates, refined)
    else:
        solved = MomentRun(wall, framework, rates, solver, refined)
    finite = jnp.isfinite(solved.eta_B), RESULTS.not_converged
    return solved, first_failure(
        [(valid, RESULTS.invalid_parameter), *exists, *solved.checks, finite]
    )


def _exists(wall: Wall, result: RESULTS) -> Bool[Array, ""]:
    exists = (result != RESULTS.invalid_parameter) & (result != RESULTS.no_transition)
    if isinstance(wall, ModelWall):
        return exists & (wall.transition.result == RESULTS.successful)
    return exists


def flags_of_run(solved: Any, result: RESULTS, framework: Framework, rates: Rates) -> Flags:
    wall = solved.network.wall
    return Flags.at(Point(wall, framework, rates, lambda: solved), _exists(wall, result))


def workspace(wall: Wall | Potential, framework: Any, rates: Rates, solver: Solver) -> float:
    """About how many bytes one solve needs. Its time is roughly in proportion."""
    if isinstance(framework, Boltzmann):
        needed = BoltzmannRun.workspace(like_a_wall(wall), framework)
    else:
        needed = MomentRun.workspace(like_a_wall(wall), framework, solver)
    return 8 * (needed + _PER_INPUT * sum(np.size(leaf) for leaf in jax.tree.leaves(wall)))


def _flags(
    wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver
) -> tuple[Scalar, Flags]:
    resolved, exists = resolve(wall)
    result = first_failure([(in_range(wall, framework, rates), RESULTS.invalid_parameter), *exists])
    solved = functools.cache(lambda: run(wall, framework, rates, solver)[0])
    point = Point(resolved, framework, rates, solved)
    return jnp.zeros(()), Flags.at(point, _exists(resolved, result))


def find_flags(wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver) -> Flags:
    """The flags alone. The point is solved only if one of them depends on the solution."""
    arrays, rest = eqx.partition((wall, framework, rates), eqx.is_array)
    return _find_flags(*eqx.combine(jax.lax.stop_gradient(arrays), rest), solver)[1]


def _value(
    wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver
) -> tuple[Scalar, Any]:
    solved, result = run(wall, framework, rates, solver)
    value = jnp.where(result == RESULTS.successful, solved.eta_B, jnp.nan)
    found = solved.network.wall
    columns = list(found.transition.numbers().values()) if isinstance(found, ModelWall) else []
    return value, (result, flags_of_run(solved, result, framework, rates), jnp.array(columns))


_evaluate, _find_flags = Pointwise(_value, workspace), Pointwise(_flags, workspace)
_evaluate_once = compiled(_value, once=True)


def evaluate_once(
    wall: Wall | Potential, framework: Framework | None, rates: Rates | None, solver: Solver | None
) -> Estimate:
    """`evaluate` with a program that is quick to compile, for a framework that is used once."""
    value, rest = _evaluate_once(*with_defaults(wall, framework, rates, solver))
    return Estimate(value, *rest)


def evaluate(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
) -> Estimate:
    """`eta_B` with its status and its validity flags, at the same cost."""
    value, rest = _evaluate(*with_defaults(wall, framework, rates, solver))
    return Estimate(value, *rest)


def eta_B(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
) -> Scalar:
    """The signed baryon-to-entropy ratio. The defaults are `CK()`, `Rates()` and `Collocation()`.

    It works under jit, vmap and every kind of derivative. Where there is no solution the value
    is NaN and the derivatives are zero, so the rest of a batch is unharmed; `evaluate` says why.
    """
    return evaluate(wall, framework, rates, solver).eta_B
