"""The ways in which a solved result may not describe the physics.

Every function reports, counts and stores whatever is in `TABLE`. So a new flag is one more row
here, and one in the docstring of `Flags`. A limit such as 1.999 lies just
beyond its round number, so that a value on that number is not flagged through rounding.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import ArrayLike

from .._core.fields import Range
from .._plasma.rates.rates import Rates
from .._transition.friction.validity import DOUBTS
from .._transport.networks.frameworks import Framework, Scattering
from .._transport.networks.mismatches import ignored_phase, imbalance, wall_points
from .._transport.networks.network import Network
from .._walls.base import Wall

_MOST_WASHOUT = 0.1  # of a model's exponent W


@dataclasses.dataclass(frozen=True)
class Point:
    """What a flag may depend on. A model has been replaced by its wall, and a table by its fit.

    `slow_share` is that of a framework that resolves momenta, and otherwise None.
    """

    wall: Wall
    framework: Framework
    rates: Rates
    slow_share: ArrayLike | None = None

    @property
    def network(self) -> Network:
        return Network(self.wall, self.framework, self.rates)


class Flag(NamedTuple):
    """Raised where `measure`, a traceable number, is outside `valid`. None and NaN raise nothing.

    A warning is `finding` (which may use {value} and {framework}) for one point, or a count and
    `summary` for many, and then `advice`.
    """

    name: str
    measure: Callable[[Point], ArrayLike | None]
    valid: Range
    finding: str | Callable[[float], str]
    summary: str
    advice: str

    def describe(self, value: float, framework: str) -> str:
        if callable(self.finding):
            return self.finding(value)
        return self.finding.format(value=value, framework=framework)


def _strength(point: Point) -> Any:
    """A wall's xi. For a model it is -W if the washout is above its limit, and otherwise 1."""
    if (washout := point.wall.doubt("weak_transition")) is None:
        return point.wall.broken_field
    return jnp.where(washout > _MOST_WASHOUT, -washout, 1.0)


def _weakness(value: float) -> str:
    if value >= 0:
        return f"xi = {value:.3g} is below 1."
    return f"After the transition, sphalerons leave only exp(-{-value:.3g}) of the baryons."


def _odd_moments(point: Point) -> int | None:
    """The number of moments, unless it is one of 2, 6, 10, ..."""
    moments = getattr(point.framework, "moments", 2)
    return None if moments % 4 == 2 else moments


def _speed_for_network(point: Point) -> Any:
    """v_w/max(xi/2, 1)^2, which is below 0.08 if v_w is below 0.08 or below 0.02 xi^2.

    The network of Barni's paper then parts from the Standard Model's full one.
    """
    if point.framework.network != "paper":
        return None
    return point.wall.v_w / jnp.maximum(point.wall.broken_field / 2, 1.0) ** 2


def _speed_if_coarse(point: Point) -> Any:
    """v_w, where a coarse mesh may not resolve the leptons' tails ahead of a slow wall."""
    coarse = getattr(point.framework, "resolution", 1.0) < 0.75
    return point.wall.v_w if coarse and point.framework.network != "paper" else None


def _mass_if_expanded(point: Point) -> Any:
    """The largest mass of any species, where momenta are expanded in a few smooth functions."""
    if not isinstance(point.framework, Scattering):
        return None
    return jnp.sqrt(jnp.max(point.network.all_gradients(wall_points(point.network)).m2))


def _of_model(flag: str, point: Point) -> Any:
    return point.wall.doubt(flag)


TABLE = (
    Flag(
        "thin_wall",
        lambda point: point.network.outline.narrowest_width,
        Range(1.999),
        "The wall is only {value:.3g}/T wide.",
        "a width below 2/T",
        "The WKB source needs L_w T well above 1. If widths are in 1/GeV, multiply them by T.",
    ),
    Flag(
        "weak_transition",
        _strength,
        Range(0.999),
        _weakness,
        "a wall's xi below 1, or a model's washout W above 0.1",
        "A model's eta_B includes the later washout, whose exponent is uncertain by a factor of "
        "12. A wall's does not, and is probably erased.",
    ),
    Flag(
        "fast_for_expansion",
        lambda point: point.wall.v_w if point.framework.small_velocity else None,
        Range(-math.inf, 0.10001),
        "{framework} is an expansion in v_w, and v_w = {value:.3g} is above 0.1.",
        "v_w above 0.1, in an expansion in v_w",
        "Use Boltzmann, or CK.",
    ),
    Flag(
        "unphysical_modes",
        _odd_moments,
        Range(-math.inf, 0.0),
        "moments = {value:.0f} is not one of 2, 6, 10, ...",
        "moments is not one of 2, 6, 10, ...",
        "Such a truncation has weakly damped, unphysical modes.",
    ),
    Flag(
        "slow_particles",
        lambda point: point.slow_share,
        Range(-0.2, 0.2),
        "Particles with E_z L_w below 1 make {value:.0%} of eta_B.",
        "over 20% of eta_B from particles with E_z L_w below 1",
        "The WKB source does not hold for them, so eta_B is uncertain by about that share.",
    ),
    Flag(
        "unbalanced_weights",
        lambda point: imbalance(point.network),
        Range(-math.inf, 4.0),
        "A reaction's constant weights are badly out of balance with its species' densities.",
        "constant weights out of balance with the species' densities",
        "Charge is then not conserved, and eta_B may be far too large or have the wrong sign. "
        'A heavy top can cause it. Use network="standard_model". Give '
        "any species of your own their `states`, and any reactions `per` in place of `weights`.",
    ),
    Flag(
        "slow_for_network",
        _speed_for_network,
        Range(0.07999),
        "v_w is below 0.08 or 0.02 xi^2, where the paper's network fails.",
        "v_w below 0.08 or 0.02 xi^2, in the paper's network",
        "It leaves out species and slow reactions that then matter, and may give the wrong sign. "
        'Use network="standard_model".',
    ),
    Flag(
        "ignored_phase",
        lambda point: ignored_phase(point.network, len(point.framework.species)),
        Range(-math.inf, 1e-4),
        "The phase of the bottom or the tau changes by {value:.3g}, but has no effect.",
        "a bottom or tau phase that has no effect",
        'It needs network="standard_model", and a mass for that fermion, such as y_b or y_tau.',
    ),
    Flag(
        "faster_than_equilibrium",
        functools.partial(_of_model, "faster_than_equilibrium"),
        Range(-1e-7),
        "At this v_w the plasma would lose entropy as it crosses the wall.",
        "a speed at which the wall destroys entropy",
        "The speed in local equilibrium is an upper bound: leave out v_w to find the speed.",
    ),
    Flag(
        "slow_for_resolution",
        _speed_if_coarse,
        Range(0.07),
        "The plasma meets the wall at {value:.3g} c. Below 0.07, this resolution does not suit the "
        "full network.",
        "v_w below 0.07, in the full network at a low resolution",
        "The error may then be too large for a result. Use resolution=1.",
    ),
    Flag(
        "needs_doublets",
        functools.partial(_of_model, "needs_doublets"),
        Range(-math.inf, 0.5),
        "The model seems to have several Higgs doublets, but has no method `doublets`.",
        "several doublets, but no method `doublets`",
        "The top's CP phase then depends on the gauge, and eta_B may be wrong by a factor of 20. "
        "Write `doublets(self, fields)`, which returns each one's complex neutral component.",
    ),
    Flag(
        "against_hint",
        functools.partial(_of_model, "against_hint"),
        Range(-math.inf, 0.5),
        "The history of the phases is not the one that `vacua` names.",
        "a history that is not the one that `vacua` names",
        "It ends in another vacuum, or passes through a mirror image with the other sign of eta_B. "
        "Of mirror images it takes the one with positive fields: for the other, change the sign of "
        "the CP-violating coupling. `transition(model).steps` lists the steps.",
    ),
    Flag(
        "heavy_for_expansion",
        _mass_if_expanded,
        Range(-math.inf, 5.001),
        "A mass reaches {value:.3g} T, which is above 5 T.",
        "a mass above 5 T, in Scattering",
        "Its expansion in momentum then converges slowly, so read `eta_B_error`.",
    ),
    *(Flag(one.flag, functools.partial(_of_model, one.flag), *one[2:]) for one in DOUBTS),
    Flag(
        "stalls",
        functools.partial(_of_model, "stalls"),
        Range(-math.inf, 0.0),
        "The transition's heat stalls it at T_c, for {value:.2g} e-folds of expansion.",
        "a transition that stalls at T_c",
        "Its walls then slow down, which the transport does not know, so eta_B is rough.",
    ),
    Flag(
        "beyond_cutoff",
        lambda point: point.wall.over_cutoff,
        Range(-math.inf, 1.001),
        "A field or the temperature is {value:.3g} times the scale of an operator.",
        "a field or a temperature above the scale of an operator",
        "The operator is the first term of an expansion in that ratio, which then fails.",
    ),
)
