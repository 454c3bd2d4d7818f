"""What an error budget varies: one choice at a time, about the user's own."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._core.errors import InputError
from ..._plasma.rates.ranges import RATE_RANGES, rate_ranges
from ..._plasma.rates.rates import PRESETS, Rates
from ..._transport.networks.frameworks import (
    Boltzmann,
    Framework,
    MomentFramework,
    Scattering,
    closure_name,
)

_SPHALERON_PROFILES = (1.7, 37.0), (2.4, 40.0)  # published (A, B) of Gamma_ws = A exp(-B h)
PRESET = "all rates together"  # the source whose choices are whole presets
# This preset seems to hold coefficients of number densities, and not of chemical potentials. So it
# is not counted even with its rates clipped to their ranges.
_OTHER_NORMALISATION = "cline_laurent"


class Variation(NamedTuple):
    """One `choice` for one `source` of error, with the framework and the rates that it gives.

    If the choice cannot be made, `framework` is a text that says why.
    """

    source: str
    choice: str
    framework: Framework | str
    rates: Rates
    against: Framework | None = None  # what the change is measured from, if not the user's own
    counted: bool = True  # or only shown: a worse approximation, or rates outside their ranges


def _changed(framework: Framework, **options: Any) -> Framework | str:
    try:
        return framework.replace(**options)
    except InputError as error:
        return str(error)


def _without_closure(framework: Framework) -> Boltzmann:
    """Boltzmann, with those options of `framework` that it shares."""
    if isinstance(framework, Boltzmann):
        return framework
    shared = "basis", "species", "reactions", "rate_weight", "network", "sphalerons"
    return Boltzmann(**{name: getattr(framework, name) for name in shared})


def _of_rates(framework: Framework, rates: Rates) -> Iterator[Variation]:
    def varied(
        source: str, choice: str, values: dict[str, float], counted: bool = True
    ) -> Iterator[Variation]:
        values = {k: v for k, v in values.items() if k not in framework.unused_rates}
        if any(not np.isclose(getattr(rates, k), v, 1e-9, 0) for k, v in values.items()):
            changed = rates.replace(**values)
            yield Variation(source, choice, framework, changed, counted=counted)

    for name, ends in rate_ranges(framework.network).items():
        for end in ends:
            yield from varied(name, f"{end:.3g}", {name: end})
    for name, values in PRESETS.items():
        within = {rate: float(np.clip(value, *RATE_RANGES[rate])) for rate, value in values.items()}
        yield from varied(PRESET, name, values, counted=within == values)
        if within != values and name != _OTHER_NORMALISATION:
            yield from varied(PRESET, f"{name}, in range", within)
    for factor, exponent in _SPHALERON_PROFILES:
        profile = {"sphaleron_prefactor": factor, "sphaleron_exponent": exponent}
        yield from varied("sphaleron profile", f"{factor:g} exp(-{exponent:g} h)", profile)


def _of_closure(framework: Framework, rates: Rates) -> Iterator[Variation]:
    if isinstance(framework, MomentFramework):
        yield Variation("closure", "none (Boltzmann)", _without_closure(framework), rates)
        if not framework.small_velocity:
            has_drift = closure_name(framework) == "drift"
            choice, closure = ("R = 0", 0.0) if has_drift else ("drift", "drift")
            yield Variation("closure", choice, _changed(framework, closure=closure), rates)


def _with_computed_flips(rates: Rates) -> Rates:
    """Those have no use for `helicity_flip`, and would point out one that is set."""
    return rates.replace(helicity_flip=Rates().helicity_flip)


def _of_relaxation(framework: Framework, rates: Rates) -> Iterator[Variation]:
    """The reflection rule, and the step to QCD's collisions in the full network.

    A framework that has no reflection rule borrows the shift that it causes in Boltzmann.
    """
    kinetic = _without_closure(framework)
    rule = "helicity" if kinetic.reflection == "spin" else "spin"
    against = None if kinetic is framework else kinetic
    yield Variation("reflection", rule, _changed(kinetic, reflection=rule), rates, against)
    shared = {
        name: getattr(framework, name) for name in ("basis", "species", "reactions", "sphalerons")
    }
    best = _changed(Scattering(), **shared)
    yield Variation("collisions", "Scattering", best, _with_computed_flips(rates))


def _of_collisions(framework: Scattering, rates: Rates) -> Iterator[Variation]:
    """The screening, and the flips, of which those that are computed are a lower estimate."""
    other = "asymptotic" if framework.screening == "debye" else "debye"
    yield Variation("screening", other, framework.replace(screening=other), rates)
    if framework.flips == "computed":
        local = rates.replace(helicity_flip=RATE_RANGES["helicity_flip"][0])
        yield Variation("flips", "local, at 1/63", framework.replace(flips="local"), local)
    else:
        computed = framework.replace(flips="computed")
        yield Variation("flips", "computed", computed, _with_computed_flips(rates))


def _of_network(framework: Framework, rates: Rates) -> Iterator[Variation]:
    """A framework that has only the paper's network borrows Boltzmann's shift."""
    if framework.network == "paper":
        against = _without_closure(framework) if framework.small_velocity else None
        full = _changed(against or framework, network="standard_model")
        yield Variation("network", "standard_model", full, rates, against)
    else:
        paper = _changed(framework, network="paper", sphalerons="two_step")
        yield Variation("network", "paper", paper, rates, counted=False)
        steps = "one_step" if framework.sphalerons == "two_step" else "two_step"
        other = _changed(framework, sphalerons=steps)
        yield Variation("sphalerons", steps, other, rates, counted=steps == "one_step")


def variations(framework: Framework, rates: Rates) -> list[Variation]:
    rates = _with_computed_flips(rates) if framework.unused_rates else rates
    basis = "helicity" if framework.basis == "spin" else "spin"
    return [
        *_of_rates(framework, rates),
        *_of_closure(framework, rates),
        Variation("basis", basis, _changed(framework, basis=basis), rates),
        *(
            _of_collisions(framework, rates)
            if isinstance(framework, Scattering)
            else _of_relaxation(framework, rates)
        ),
        *_of_network(framework, rates),
    ]
