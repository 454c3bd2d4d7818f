"""The four arguments of every solve: their defaults, their types and their ranges."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from jaxtyping import Array, Bool

from .._core.errors import InputError, InputNotice, warn
from .._core.fields import is_concrete
from .._jax.config import require_x64
from .._models.base import Potential
from .._plasma.rates.rates import PRESETS, Rates
from .._transport.moments.collocation import Collocation
from .._transport.moments.problem import Solver
from .._transport.networks.frameworks import Framework, KineticFramework, Scattering
from .._transport.networks.species import Profile
from .._walls.base import Wall
from .._walls.unread import point_out_unread

_ARGUMENTS = (
    ("wall", Wall | Potential, "XSM(...) or Singlet(...)"),
    ("framework", Framework, "Scattering()"),
    ("rates", Rates, 'Rates.preset("barni")'),
    ("solver", Solver, "Collocation()"),
)


@functools.cache
def _defaults() -> tuple[Framework, Rates, Solver]:
    return Scattering(), Rates(), Collocation()


def own_profiles(framework: Framework) -> tuple[Profile, ...]:
    """The functions of the wall that a user's own species and reactions bring."""
    own = [profile for one in framework.species for profile in (one.mass_squared, one.phase)]
    return tuple(filter(None, [*own, *(reaction.profile for reaction in framework.reactions)]))


def _is_set(rates: Rates, name: str) -> bool:
    """Whether the user has chosen this rate, other than with a preset.

    If all the rates are traced, that cannot be known.
    """
    values = {key: getattr(rates, key) for key in PRESETS["barni"]}
    if not is_concrete(values[name]):
        return any(map(is_concrete, values.values()))
    known = {key: np.asarray(value) for key, value in values.items() if is_concrete(value)}
    presets = [row for row in PRESETS.values() if all(np.all(known[k] == row[k]) for k in known)]
    return not presets and bool(np.any(known[name] != PRESETS["barni"][name]))


def point_out_unused(framework: Framework, rates: Iterable[str]) -> None:
    """Give a notice for each of these rates that has no effect in this framework."""
    for name in set(rates) & set(framework.unused_rates):
        warn(
            f"The rate {name} has no effect, since {type(framework).__name__} computes the flips "
            'itself. To use the rate, give the framework flips="local".',
            InputNotice,
        )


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
        if isinstance(value, type) and issubclass(value, kind):
            raise InputError(
                f"`{name}` must be an object, not a class: write {value.__name__}(...)."
            )
        if not isinstance(value, kind):
            raise InputError(f"`{name}` must be an object such as {example}, not {value!r:.60}.")
    if isinstance(filled[1], KineticFramework) and filled[3] != Collocation():
        raise InputError(
            f"{type(filled[1]).__name__} has its own solver: leave out `solver`, and set "
            "`resolution`. Or give a moment framework, such as CK()."
        )
    point_out_unused(
        filled[1], [name for name in filled[1].unused_rates if _is_set(filled[2], name)]
    )
    if isinstance(wall, Wall):
        point_out_unread(wall, functools.partial(own_profiles, filled[1]))
    return filled


def in_range(wall: Wall | Potential, framework: Framework, rates: Rates) -> Bool[Array, ""]:
    """Whether every number of a solve is within its range."""
    return wall.all_in_range() & framework.all_in_range() & rates.all_in_range()
