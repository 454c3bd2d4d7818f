"""Species and reactions: the data that a network is made of."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import equinox as eqx

from ..._core.errors import InputError
from ..._core.fields import NON_NEGATIVE, POSITIVE, Checked, Scalar, number, option
from ..._core.spelling import suggest
from ..._plasma.kernels.layout import STATISTICS
from ..._walls.base import Wall

Profile = Callable[[Wall, Scalar], Scalar]


class Species(Checked):
    """A kind of particle of your own, to be transported beside the built-in ones.

    Give it to a framework, as in `CK(species=[...], reactions=[...])`, with each `Reaction` that it
    takes part in. It is a source of asymmetry if it has a `helicity`, and a mass whose CP phase
    changes across the wall.

    Write `mass_squared` and `phase` with `jax.numpy`, for one z. Define them once, since each new
    function object means a new compilation.

    Their z is in units of 1/T, and `wall.h(z)` in units of T. With a model, `wall.model` is that
    model, `wall.fields(z)` its scalar fields in GeV, and `wall.T` the temperature T in GeV.

    Examples
    --------
    A heavy quark, which turns into a top and a Higgs particle:

    >>> def m2(wall, z):
    ...     return (2 + 0.5 * wall.h(z)) ** 2
    >>> def theta(wall, z):
    ...     return 0.5 * wall.h(z)
    >>> heavy = dict(diffusion=7.6, states=3, coloured=True, mass_squared=m2, phase=theta)
    >>> species = [
    ...     bj.Species("F_L", helicity=-1, doublet=True, **heavy),
    ...     bj.Species("F_R", helicity=+1, partner="F_L", **heavy),
    ... ]
    >>> yukawa = bj.Reaction({"F_L": 1, "t_R": -1, "h": 1}, rate=0.01, per="F_L")
    >>> framework = bj.Boltzmann(network="standard_model", species=species, reactions=[yukawa])
    >>> [one.name for one in framework.species]
    ['F_L', 'F_R']
    """

    name: str = eqx.field(
        static=True,
        metadata={"kind": "str", "doc": "What reactions and the solution's profiles call it."},
    )
    diffusion: Scalar = number(
        POSITIVE,
        unit="1/T",
        doc="The diffusion constant. The larger it is, the further the particle gets ahead of the "
        "wall.",
    )
    mu_BL: Scalar = number(
        default=0.0,
        doc="A weight, added by hand, with which its chemical potential drives the weak "
        "sphalerons.",
    )
    statistics: str = option(
        "fermion",
        STATISTICS,
        doc="Whether it follows the Fermi-Dirac or the Bose-Einstein distribution.",
    )
    helicity: int = option(
        0,
        range(-1, 2),
        doc="-1 for a left-handed fermion and +1 for a right-handed one. With 0 it feels no "
        "CP-violating force.",
    )
    mass_squared: Profile | None = option(
        None,
        doc="A function of (wall, z) that gives its squared mass, in units of T^2. It is massless "
        "without one.",
    )
    phase: Profile | None = option(
        None,
        doc="A function of (wall, z) that gives the CP phase of its mass, in radians. It is 0 "
        "without one.",
    )
    partner: str | None = option(
        None,
        doc="The name of the species that it becomes when it turns round under "
        'Boltzmann(reflection="spin"). It is enough for one of the two to say so.',
    )
    states: int = option(
        1,
        range(1, 1001),
        doc="How many states share its chemical potential: 3 for a quark of one helicity.",
    )
    coloured: bool = option(
        False,
        (False, True),
        doc="Whether its states are colour triplets, which join the strong sphalerons. That needs "
        'network="standard_model".',
    )
    doublet: bool = option(
        False,
        (False, True),
        doc="Whether its states are members of weak doublets, which join the weak sphalerons.",
    )

    def _check(self) -> None:
        super()._check()
        if self.phase is not None and (self.helicity == 0 or self.mass_squared is None):
            raise InputError(
                f"Species {self.name!r} has a phase, which sources nothing unless it also has "
                "`mass_squared` and a `helicity` of -1 or +1."
            )
        if (self.coloured or self.doublet) and (self.helicity == 0 or self.statistics != "fermion"):
            raise InputError(
                f"Sphalerons act on chiral fermions only. Give {self.name!r} a `helicity` of -1 or "
                "+1, or leave out `coloured` and `doublet`."
            )
        if self.coloured and self.states % 3:
            raise InputError(
                f"Species {self.name!r} is coloured, so its `states` must be a multiple of 3, "
                f"not {self.states}."
            )


def partners(species: Sequence[Species]) -> dict[str, str]:
    """For each species that has a partner, the partner's name, whichever of the two named it."""
    named = {one.name: one.partner for one in species if one.partner is not None}
    return {partner: name for name, partner in named.items()} | named


def check_partners(species: Sequence[Species]) -> None:
    """Refuse partners that could not be the two helicities of one fermion."""
    by_name, pairs = {one.name: one for one in species}, partners(species)
    for one in species:
        if one.partner is None:
            continue
        if (other := by_name.get(one.partner)) is None:
            raise InputError(
                f"The partner of {one.name!r} must be another of your own species, and "
                f"{one.partner!r} is not. {suggest(str(one.partner), list(by_name))}"
            )
        if pairs[other.name] != one.name:
            raise InputError(
                f"{other.name!r} has two partners: {one.name!r} and {pairs[other.name]!r}."
            )
        alike = (one.mass_squared, one.statistics) == (other.mass_squared, other.statistics)
        if not alike or one.helicity * other.helicity != -1:
            raise InputError(
                f"The partners {one.name!r} and {other.name!r} need opposite helicities, the same "
                "statistics, and the very same function as `mass_squared`."
            )


def _pairs(coefficients: Any) -> tuple[tuple[str, float], ...]:
    """A mapping as a tuple of pairs, which can be hashed as part of a compiled program."""
    return tuple((name, float(value)) for name, value in dict(coefficients).items())


class Reaction(Checked):
    """A reaction of your own, among the built-in species and any `Species` that you add.

    It drives the chemical potentials mu of its species towards equilibrium, by adding this to the
    collision term of each species a:

        nu_a (N_p/N_a) Gamma sum_b nu_b mu_b

    nu is the `stoichiometry`. Gamma is `rate`, times `profile(wall, z)` if that is given. N is a
    species' number density, and p is the species named by `per`. The reaction then has one rate per
    volume, and conserves charge whatever the masses and the numbers of states.

    Without `per`, constant `weights` (1 unless given) replace N_p/N_a, as in the BARYONET paper.
    They conserve charge only between species whose densities keep that ratio, so prefer `per`.

    The built-in species are `t_L`, `b_L`, `t_R` and the Higgs, `h`. `network="standard_model"` adds
    `b_R`, `tau_L`, `tau_R`, `nu_L`, the light quarks `q_L` and `q_R`, and the light leptons `l_L`.

    Examples
    --------
    A further flip of the top's helicity, which acts only where the Higgs field is on:

    >>> def h_squared(wall, z):
    ...     return wall.h(z) ** 2
    >>> flip = bj.Reaction({"t_L": 1, "t_R": -1}, rate=0.05, profile=h_squared, per="t_L")
    >>> framework = bj.CK(reactions=[flip])
    >>> print(framework.reactions[0].rate)
    0.05
    """

    stoichiometry: Mapping[str, float] = eqx.field(
        static=True,
        converter=_pairs,
        metadata={
            "kind": "dict",
            "doc": "How many of each species take part, by name: positive on one side of the "
            "reaction, and negative on the other.",
        },
    )
    rate: Scalar = number(
        NON_NEGATIVE,
        unit="T",
        doc="How often the reaction happens, before any profile multiplies it.",
    )
    profile: Profile | None = option(
        None,
        doc="A function of (wall, z) that multiplies the rate, so that it varies across the wall.",
    )
    weights: Mapping[str, float] = option(
        (),
        converter=_pairs,
        doc="A constant factor on the term of each species that it names, in place of `per`.",
    )
    per: str | None = option(
        None, doc="The name of the species for one particle of which the rate is counted."
    )

    def _check(self) -> None:
        super()._check()
        for name in dict(self.weights).keys() - dict(self.stoichiometry).keys():
            raise InputError(f"`weights` names {name!r}, which is not in this reaction.")
        if self.per is not None and self.weights:
            raise InputError("A reaction takes `per` or `weights`, not both. `per` is enough.")
        if self.per is not None and self.per not in (names := list(dict(self.stoichiometry))):
            raise InputError(
                f"`per` must name a species of this reaction. {suggest(str(self.per), names)}"
            )
