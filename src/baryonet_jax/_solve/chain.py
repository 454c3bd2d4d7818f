"""The chain from a model or a wall to eta_B, which every entry point goes through.

1. A model becomes arrays (`forms_of`). Nothing else is compiled for its class.
2. Its transition and its wall are found twice, the second time for their errors (`follow_twice`).
3. The transport equations are solved on that wall, or on the one that was given, at two
   resolutions (`solve_twice`). `Scattering` adds a third if it needs one.
4. The entry point's `report` reads what it wants of those solutions.

Each is one stage or several: see `_jax/stages.py`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from .._core.progress import SOLVING, Wait
from .._jax.stages import as_arrays, is_plain, stage
from .._models.base import Potential
from .._models.plain import Forms, forms_of
from .._plasma.rates.rates import Rates
from .._transition.transition import Searched, follow_twice
from .._transport.moments.problem import Solver
from .._transport.networks.frameworks import Framework, KineticFramework, Scattering
from .._walls.base import Wall
from .arguments import own_profiles
from .error import solve_twice, with_third_level

_Out = TypeVar("_Out")
Source = Wall | Potential


def takes_stages(source: Source, framework: Framework, *others: Any) -> bool:
    """Whether this is a plain call that is too large to compile as one program."""
    large = isinstance(source, Potential) or isinstance(framework, Scattering)
    return large and is_plain(source, framework, others)


def forms_for(model: Potential, framework: Framework) -> Forms:
    """The model as each stage reads it. A user's species may read any of its couplings."""
    if not is_plain(model):
        return Forms(model, model)
    forms = forms_of(model)
    return forms._replace(for_transport=as_arrays(model)) if own_profiles(framework) else forms


def _transport(report: Callable[..., _Out], *given: Any) -> _Out:
    source, framework, rates = given[:3]
    return report(with_third_level(solve_twice(*given)), source, framework, rates)


@stage
def in_one_program(report: Callable[..., _Out], *given: Any) -> _Out:
    """A moment framework's transport is small, and most of it is dropped unless it is reported."""
    return _transport(report, *given)


def solved(
    report: Callable[..., _Out],
    source: Source,
    framework: Framework,
    rates: Rates,
    solver: Solver,
    whole: bool,
) -> tuple[_Out, Searched | None]:
    """`report(solves, source, framework, rates)`, and in a plain call a model's searches.

    Unless the `whole` solution is wanted, a moment framework spares itself the second solve where
    it knows the wall's shape, and a traced model leaves out what eta_B ignores.
    """
    given = source, framework, rates, solver
    if not is_plain(given):
        return _steps(report, *given, whole)
    with Wait(SOLVING):
        return _steps(report, *as_arrays(given), whole)


def _steps(
    report: Callable[..., _Out],
    source: Source,
    framework: Framework,
    rates: Rates,
    solver: Solver,
    whole: bool,
) -> tuple[_Out, Searched | None]:
    passes, searched = None, None
    if isinstance(source, Potential):
        model, source = forms_for(source, framework)
        first, second, searched = follow_twice(model, whole)
        passes = first, second
    if isinstance(framework, KineticFramework):
        return _transport(report, source, framework, rates, solver, True, passes), searched
    return in_one_program(report, source, framework, rates, solver, whole, passes), searched
