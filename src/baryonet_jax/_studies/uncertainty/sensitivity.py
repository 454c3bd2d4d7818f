"""`sensitivities`: how eta_B responds to every parameter."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._core.fields import Scalar
from ..._core.printing import known, text_of
from ..._models.base import Potential, has_friction
from ..._plasma.rates.rates import Rates
from ..._solve.citations.used import Cited, for_objects
from ..._solve.eta_B import Estimate
from ..._solve.setup import Setup, around_solves
from ..._solve.validity import warn_about_point
from ..._transport.moments.problem import Solver
from ..._transport.networks.frameworks import Framework
from ..._walls.base import Wall


@jax.tree_util.register_pytree_with_keys_class
class Sensitivities(dict[str, Scalar]):
    """A dictionary that prints as a table, with the largest first."""

    _estimate: Estimate | None = None  # only for printing, so it is not a leaf of the pytree
    _setup: Setup | None = None  # likewise, for citing

    @classmethod
    def at(cls, setup: Setup, estimate: Estimate, slopes: dict[str, Scalar]) -> "Sensitivities":
        table = cls(slopes)
        if known(estimate.eta_B) is not None:
            table._setup, table._estimate = setup, estimate
        return table

    @property
    def _cited(self) -> Cited | None:
        setup = self._setup
        return None if setup is None else for_objects(setup.wall, setup.framework, setup.rates)

    def tree_flatten_with_keys(self) -> tuple[list[tuple[Any, Any]], tuple[str, ...]]:
        names = tuple(sorted(self))
        return [(jax.tree_util.DictKey(name), self[name]) for name in names], names

    @classmethod
    def tree_unflatten(cls, names: tuple[str, ...], values: Any) -> "Sensitivities":
        return cls(zip(names, values, strict=True))

    def __repr__(self) -> str:
        def size(name: str) -> float:
            values = known(self[name])
            return 0.0 if values is None else float(np.nan_to_num(np.abs(values)).sum())

        width = max(map(len, self), default=0)
        lines = [f"{'parameter p':<{width}}  d ln|eta_B|/d ln p"]
        for name in sorted(self, key=size, reverse=True):
            text = text_of(self[name])
            lines.append(f"{name:<{width}}  {' ' * (not text.startswith('-'))}{text}")
        return "\n".join(lines + ([] if self._estimate is None else [f"at {self._estimate!r}"]))


@functools.partial(around_solves, once=True)
def value_and_sensitivities(setup: Setup) -> tuple[Estimate, dict[str, Scalar]]:
    def value(values: dict[str, Scalar]) -> tuple[Scalar, Estimate]:
        estimate = setup.replace(values).evaluate()
        return estimate.eta_B, estimate

    values = {
        name: get(setup) for name, (get, _) in setup.parameters().items() if get(setup) is not None
    }
    if setup.model and not has_friction(setup.model):
        del values["model.collision_strength"]
    slopes, estimate = jax.grad(value, has_aux=True)(values)
    eta_B = jnp.where(estimate.eta_B == 0, jnp.nan, estimate.eta_B)
    changes = {name: jnp.where(x == 0, 0.0, slopes[name] * x) for name, x in values.items()}
    return estimate, {name: change / eta_B for name, change in changes.items()}


def sensitivities(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
) -> dict[str, Scalar]:
    """How strongly the asymmetry responds to each parameter, all from one gradient.

    For each number p of the wall or model, the rates and the framework, it gives

        d ln|eta_B| / d ln p

    So a sensitivity of -2 means that raising p by 1% lowers the size of eta_B by 2%.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`. Or a model (a scalar potential) such as `Singlet`, whose
        wall is then found first.
    framework : Framework, default Scattering()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. `Scattering` and `Boltzmann` take none.

    Returns
    -------
    dict of str to float
        The sensitivities by full name, such as "model.v_w" (for a wall too) and "rates.yukawa".
        That of a parameter which is zero is zero. All are NaN if eta_B is NaN or zero. The
        dictionary prints as a table with the largest first, and `plot` draws it.

    Warns
    -----
    ValidityWarning
        For each of the `Flags` that is raised.

    Examples
    --------
    The asymmetry is nearly proportional to the CP-violating coupling:

    >>> slopes = bj.sensitivities(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2), bj.CK())
    >>> print(f"{slopes['model.s_over_Lambda']:.1f}")
    1.0
    """
    setup = Setup(wall, framework, rates, solver)
    estimate, slopes = value_and_sensitivities(setup)
    warn_about_point(estimate.flags, setup.framework)
    return Sensitivities.at(setup, estimate, slopes)
