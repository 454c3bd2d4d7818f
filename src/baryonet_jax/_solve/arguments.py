"""The four arguments of every solve: their defaults, their types and their ranges."""

import functools
from typing import Any

from jaxtyping import Array, Bool

from .._core.errors import InputError
from .._jax.config import require_x64
from .._moments.collocation import Collocation
from .._moments.problem import Solver
from .._networks.frameworks import CK, Boltzmann, Framework
from .._networks.species import Profile
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.unread import point_out_unread

_ARGUMENTS = (
    ("wall", Wall | Potential, "XSM(...) or Singlet(...)"),
    ("framework", Framework, "CK()"),
    ("rates", Rates, 'Rates.preset("barni")'),
    ("solver", Solver, "Collocation()"),
)


@functools.cache
def _defaults() -> tuple[Framework, Rates, Solver]:
    return CK(), Rates(), Collocation()


def _profiles(framework: Framework) -> tuple[Profile, ...]:
    """The functions of the wall that a user's own species and reactions bring."""
    own = [profile for one in framework.species for profile in (one.mass_squared, one.phase)]
    return tuple(filter(None, [*own, *(reaction.profile for reaction in framework.reactions)]))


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


def in_range(wall: Wall | Potential, framework: Framework, rates: Rates) -> Bool[Array, ""]:
    """Whether every number of a solve is within its range."""
    return wall.all_in_range() & framework.all_in_range() & rates.all_in_range()
