"""The frameworks: the ways of approximating the transport of particles across a wall.

A framework holds only choices, which `moments`, `boltzmann` or `scattering` then reads. Each has
only the options that apply to it. docs/conventions.md gives the equations.
"""

import math
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool

from ..._core.errors import InputError
from ..._core.fields import FINITE, Checked, Scalar, as_float, check_choice, option
from ..._core.printing import in_words
from ..._core.registry import built_in, classes
from ..._core.spelling import suggest
from ..._plasma.kernels.layout import BASES, L_MAX
from ..._plasma.rates.couplings import ZETA_3
from .builtin import NAMES
from .species import Reaction, Species, check_partners

# kappa, the factor on the collision terms, for each choice of `rate_weight`.
RATE_WEIGHTS = {
    "none": {"fermion": 1.0, "boson": 1.0},
    "quantum": {"fermion": math.pi**2 / (9 * ZETA_3), "boson": math.pi**2 / (12 * ZETA_3)},
    "boltzmann": {"fermion": math.pi**2 / 12, "boson": math.pi**2 / 12},
}


def _network(default: str = "paper") -> Any:
    return option(
        default,
        tuple(NAMES),
        doc="Which particles are followed: the top, the left-handed bottom and the Higgs, as in "
        "the BARYONET paper, or eleven species that conserve every charge.",
    )


def _sphalerons() -> Any:
    return option(
        "two_step",
        ("two_step", "one_step"),
        doc="Whether the weak sphalerons, which make the baryons, act after the transport is "
        'solved or as one of its reactions. The second needs network="standard_model".',
    )


def _rate_weight(default: str) -> Any:
    return option(
        default,
        RATE_WEIGHTS,
        doc="The factor near 1 on the collision terms, on which papers differ. It is 1 for 'none' "
        "and pi^2/12 for 'boltzmann'. For 'quantum' it is pi^2/(9 zeta(3)) for fermions and "
        "pi^2/(12 zeta(3)) for bosons.",
    )


def _sphaleron_moments(default: int) -> Any:
    return option(
        default,
        doc="How many of the moment equations, from the first, the strong sphalerons act on: from "
        "1 to the number of moments.",
    )


def _list_of(kind: type, doc: str) -> Any:
    metadata = {"kind": f"list of {kind.__name__}", "doc": doc}
    return eqx.field(default=(), kw_only=True, converter=tuple, metadata=metadata)


class Framework(Checked):
    """What every framework has: the source's `basis`, and your own `species` and `reactions`.

    All but those for slow walls take `network="standard_model"`, for eleven species that conserve
    every charge, and with it `sphalerons="one_step"`, which makes weak sphalerons a reaction.
    """

    basis: str = option(
        "spin",
        BASES,
        doc="Which states the CP-violating force is worked out for: those of definite spin across "
        "the wall, or of definite helicity.",
    )
    species: tuple[Species, ...] = _list_of(
        Species, "Particles of your own, which are transported beside the built-in ones."
    )
    reactions: tuple[Reaction, ...] = _list_of(
        Reaction, "Reactions of your own, among your species and the built-in ones."
    )

    rate_weight: eqx.AbstractVar[str]
    network: eqx.AbstractVar[str]
    sphalerons: eqx.AbstractVar[str]

    small_velocity: ClassVar[bool] = False  # whether the equations are expanded in v_w
    higgs_weight: ClassVar[float] = 1.5  # in the Higgs's collision term: colours over its states

    def _check(self) -> None:
        super()._check()
        for field, kind in (("species", Species), ("reactions", Reaction)):
            if not all(isinstance(item, kind) for item in getattr(self, field)):
                raise InputError(f"`{field}` must be a list of {kind.__name__} objects.")
        names = [*NAMES[self.network], *(species.name for species in self.species)]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"There are two species named {name!r}: rename one.")
        check_partners(self.species)
        needs_all = ['sphalerons="one_step"'] if self.sphalerons == "one_step" else []
        needs_all += [f"The coloured species {one.name!r}" for one in self.species if one.coloured]
        if needs_all and self.network == "paper":
            raise InputError(
                f'{needs_all[0]} needs network="standard_model" (not in FH04 or FH06), since '
                "the paper's network has neither the light quarks nor the leptons."
            )
        for reaction in self.reactions:
            for name in dict(reaction.stoichiometry).keys() - names:
                raise InputError(
                    f"A reaction names the unknown species {name!r}. {suggest(name, names)}"
                )

    @property
    def fluid_members(self) -> tuple[tuple[str, ...], ...]:
        """The built-in species that share each set of equations. Any left out are set to zero."""
        return tuple((name,) for name in NAMES[self.network])

    @property
    def unused_rates(self) -> tuple[str, ...]:
        """Those of `Rates` that are computed instead."""
        return ()

    @property
    def species_count(self) -> int:
        return len(NAMES[self.network]) + len(self.species)

    def all_in_range(self) -> Bool[Array, ""]:
        parts = [part.all_in_range() for part in (*self.species, *self.reactions)]
        return jnp.all(jnp.stack([super().all_in_range(), *parts]))


class MomentFramework(Framework):
    """A framework that closes the Boltzmann equation after a number of velocity moments."""

    moments: eqx.AbstractVar[int]
    sphaleron_moments: eqx.AbstractVar[int]
    closure: eqx.AbstractVar[Any]
    unit_K0: eqx.AbstractVar[bool]


class _Named(eqx.Module):
    """A closure that is given by name, and compares equal to that name.

    A plain string would be a leaf of the framework's pytree, which `jax.jit` would refuse.
    """

    name: str = eqx.field(static=True)

    def __eq__(self, other: object) -> bool:
        return self.name == (other.name if isinstance(other, _Named) else other)

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return repr(self.name)

    def __pdoc__(self, **_: Any) -> Any:
        return in_words(repr(self))


def _as_closure(value: Any) -> _Named | Scalar:
    if isinstance(value, str | _Named):
        check_choice("closure (a name, or a number R)", str(value), ("drift", "variance"))
        return _Named(str(value))
    value = as_float(value)
    FINITE.check("closure", value)
    return value


def closure_name(framework: MomentFramework) -> str:
    """`drift` or `variance`, or `constant` if the closure is a number."""
    closure = framework.closure
    return str(closure) if isinstance(closure, str | _Named) else "constant"


class _AllVelocities(MomentFramework):
    """What CK and KV24 share: a choice of closure and network, and no expansion in v_w."""

    closure: Any = eqx.field(
        default="drift",
        kw_only=True,
        converter=_as_closure,
        metadata={
            "kind": "'drift', 'variance' or float",
            "unit": "",
            "doc": "How u_N, the first velocity moment that is not solved for, is guessed from the "
            "others. With a prime for d/dz, a number R means u_N' = R u_(N-1)', and 'drift' means "
            "R = -v_w. 'variance' sets the Nth central moment to zero, which is not linear.",
        },
    )
    network: str = _network()
    sphalerons: str = _sphalerons()

    def _check(self) -> None:
        super()._check()
        check_choice("sphaleron_moments", self.sphaleron_moments, range(1, self.moments + 1))


@built_in("ClineKainulainen2020")
class CK(_AllVelocities):
    """Cline and Kainulainen's two moment equations, for any wall speed.

    A framework is a way to approximate the transport of particles across the wall. Pass one to
    `eta_B` or `solve` as the second argument. This one describes each species by two functions of
    z: its chemical potential mu, and u_1, the first moment in velocity of the rest of its departure
    from equilibrium. `KV24` has the equations.

    It is quick, but often a factor of two from `Boltzmann`, which solves the equation that these
    moments truncate. Use it to try things out, and `Scattering` for results.

    References
    ----------
    J. M. Cline and K. Kainulainen, arXiv:2001.00568.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.eta_B(wall, bj.CK()):.2e}")
    -1.01e-10
    """

    rate_weight: str = _rate_weight("none")
    sphaleron_moments: int = _sphaleron_moments(2)
    unit_K0: bool = option(
        False,
        (False, True),
        doc="Whether to normalise the collision terms as FH06 does, by dividing each of their "
        "thermal averages K_l by -K_0. CK then tends to FH06 for slow walls.",
    )

    moments: ClassVar[int] = 2


@built_in("KainulainenVenkatesan2024")
class KV24(_AllVelocities):
    """Kainulainen and Venkatesan's framework, with 2 to 50 moment equations for each species.

    A species is described by its chemical potential mu, and by the moments u_1 to u_(N-1) in
    velocity of the rest of its departure from equilibrium. N is `moments`. For l = 0 to N - 1, with
    u_0 = 0 and a prime for d/dz:

        -D_(l+1) mu' + u_(l+1)' + (m^2)' (v_w gamma Q_(l+1) mu + l Rbar u_l)
            = S_(l+1) - K_l (kappa C + C_ss) - kappa Gamma_tot u_l

    Here m is the species' mass, gamma is the Lorentz factor of v_w, and D, K, Q and Rbar are the
    thermal averages that `kernel` gives. S is the CP-violating source. C is the sum of the
    reactions, Gamma_tot the rate of elastic scattering, and kappa the `rate_weight`. C_ss is the
    strong sphalerons' term in the paper's network, and is kept for l < `sphaleron_moments`.

    More moments are not more accurate, since the series does not settle. Use this to compare with
    the paper below or with the program BSMPT, and `Scattering` for results. BSMPT v4 corresponds
    to `KV24(basis="helicity", sphaleron_moments=2)` with the `bsmpt` rates.

    References
    ----------
    K. Kainulainen and N. Venkatesan, arXiv:2407.13639.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.eta_B(wall, bj.KV24(moments=6)):.2e}")
    -6.17e-11
    """

    moments: int = option(
        2,
        range(2, L_MAX + 1),
        doc="How many velocity moments describe each particle's distribution. More take longer, "
        "and 2, 6, 10, ... are well behaved.",
    )
    rate_weight: str = _rate_weight("quantum")
    sphaleron_moments: int = _sphaleron_moments(1)

    unit_K0: ClassVar[bool] = False


@built_in("FrommeHuber2006")
class FH06(MomentFramework):
    """Fromme and Huber's framework: two moment equations, to first order in the wall's speed.

    It is `CK` with the thermal averages expanded about v_w = 0, and with `unit_K0=True`. Use it to
    compare with older papers, for v_w up to 0.1. Just below the speed of sound, 1/sqrt(3), its
    equations have no solution, and the status is `singular`.

    References
    ----------
    L. Fromme and S. J. Huber, arXiv:hep-ph/0604159.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.eta_B(wall, bj.FH06()):.2e}")
    -1.15e-10
    """

    moments: ClassVar[int] = 2
    sphaleron_moments: ClassVar[int] = 1
    rate_weight: ClassVar[str] = "none"
    closure: ClassVar[str] = "drift"
    unit_K0: ClassVar[bool] = True
    network: ClassVar[str] = "paper"
    sphalerons: ClassVar[str] = "two_step"
    small_velocity: ClassVar[bool] = True


@built_in("FrommeHuber2006", "FrommeHuberSeniuch2006")
class FH06for2HDM(FH06):
    """The framework `FH06`, for a plasma with two Higgs doublets.

    Twice as many Higgs states share each Yukawa reaction, so its weight in their equation is 3/4 in
    place of 3/2. The wall that goes with it is `TwoHDM`.

    References
    ----------
    L. Fromme, S. J. Huber and M. Seniuch, arXiv:hep-ph/0605242.

    Examples
    --------
    >>> framework = bj.FH06for2HDM(basis="helicity")  # the second argument of eta_B or solve
    >>> framework.basis
    'helicity'
    """

    higgs_weight: ClassVar[float] = 0.75


@built_in("Bodeker2004", "FrommeHuber2006")
class FH04(FH06):
    """The framework `FH06` with only two fluids: the left-handed quarks, and the right-handed top.

    The left-handed top and bottom share one chemical potential, and that of the Higgs is zero.
    The BARYONET paper says that this limit equals the calculation of 2004. That has not been
    checked against the original, and is probably not so: the 2006 paper reports that its own
    changes raise eta_B by up to five times.

    References
    ----------
    D. Bodeker, L. Fromme, S. J. Huber and M. Seniuch, arXiv:hep-ph/0412366.

    L. Fromme and S. J. Huber, arXiv:hep-ph/0604159.

    G. Barni, arXiv:2510.21915.

    Examples
    --------
    >>> framework = bj.FH04()  # the second argument of eta_B or solve
    >>> framework.basis
    'spin'
    """

    @property
    def fluid_members(self) -> tuple[tuple[str, ...], ...]:
        return ("t_L", "b_L"), ("t_R",)


class KineticFramework(Framework):
    """A framework that resolves momenta. It has its own solver, whose fineness is `resolution`."""

    resolution: eqx.AbstractVar[float]

    resolutions: ClassVar[tuple[float, float]]  # the lowest and the highest

    def _check(self) -> None:
        super()._check()
        low, high = self.resolutions
        if not (isinstance(self.resolution, int | float) and low <= self.resolution <= high):
            raise InputError(
                f"resolution = {self.resolution!r} is out of range: "
                f"it must be from {low} to {high}."
            )


@built_in("ClineKainulainen2020", "KainulainenVenkatesan2024")
class Boltzmann(KineticFramework):
    """The Boltzmann equation, resolved in momentum, with one relaxation rate for all momenta.

    The moment frameworks truncate this equation after a few moments in velocity. For each species
    it finds phi(z, p), the CP-odd departure from the equilibrium distribution f:

        (p_z/E) d phi/dz - (m^2)'/(2E) d phi/dp_z
            = S - f (kappa C + C_ss) - kappa Gamma_tot delta_f

    A prime is d/dz, and m and E are the particle's mass and energy. delta_f is the part of phi that
    its chemical potential does not account for. S is the CP-violating source. C is the sum of the
    reactions, C_ss the strong sphalerons' term in the paper's network, Gamma_tot the rate of
    elastic scattering, and kappa the `rate_weight`.

    It is quicker than `Scattering`, which has QCD's own collisions, and often within a third of it.

    References
    ----------
    J. M. Cline and K. Kainulainen, arXiv:2001.00568.

    K. Kainulainen and N. Venkatesan, arXiv:2407.13639.

    Examples
    --------
    Pass either of these to `eta_B` or `solve` as the second argument.

    >>> full = bj.Boltzmann(network="standard_model")
    >>> for_scans = full.replace(resolution=0.5)
    >>> print(for_scans.network, for_scans.resolution)
    standard_model 0.5
    """

    rate_weight: str = _rate_weight("none")
    resolution: float = option(
        1.0,
        doc="How fine the grids in position and momentum are, from 0.5 to 2.5. The time grows "
        "about as its cube. 0.5 is good to 1% for most walls, and suits searches and scans.",
    )
    reflection: str = option(
        "helicity",
        ("helicity", "spin"),
        doc="What a fermion keeps when the wall turns it round: its helicity, so that it stays "
        "the same species, or its spin, so that it becomes its partner.",
    )
    network: str = _network()
    sphalerons: str = _sphalerons()

    resolutions: ClassVar[tuple[float, float]] = 0.5, 2.5


@built_in("ClineKainulainen2020", "Ekstedt2024")
class Scattering(KineticFramework):
    """The default framework: the Boltzmann equation with QCD's own collisions.

    Every other framework has one relaxation rate for all momenta. Here a fermion scatters as a
    quark of its mass does, by the 2 -> 2 processes of QCD, so slow particles scatter more often
    than fast ones. The rate is scaled to give the diffusion constant that is in `Rates`. For each
    species it finds phi = -f' chi(z, p), the CP-odd departure from the equilibrium distribution f:

        p_z d phi/dz - (m^2)'/2 d phi/dp_z = E S - w (C[chi] - f' R)

    A prime is d/dz, but f' is df/dw. m, E and p are the particle's mass, energy and momentum in the
    wall's frame, and w is its energy in the plasma's. S is the CP-violating source, C the elastic
    collisions and the helicity flips, and R the sum of the other reactions.

    The source is still the leading WKB term, and no other program solves this equation. For a
    number to publish, take the error budget from `uncertainty`.

    References
    ----------
    The source: J. M. Cline and K. Kainulainen, arXiv:2001.00568. The matrix elements of a massless
    quark: A. Ekstedt and others, arXiv:2411.04970.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.eta_B(wall, bj.Scattering()):.1e}")
    -8.3e-11
    """

    flips: str = option(
        "computed",
        ("computed", "local", "averaged"),
        doc="How a quark's helicity flips. 'computed' takes the share of gluon exchange that flips "
        "it, and does not use the rate `helicity_flip`. 'local' applies that rate at each "
        "momentum, and 'averaged' to the chemical potentials, as the other frameworks do.",
    )
    screening: str = option(
        "debye",
        ("debye", "asymptotic"),
        doc="The thermal masses that screen the exchange of a gluon and of a quark. Their squares "
        "are 2 and 1/6, or 1 and 1/3, times g_s^2 T^2.",
    )
    resolution: float = option(
        1.0,
        doc="How many functions of momentum and elements in position there are, from 0.5 to 2. "
        "Each point is also solved at 0.6 times this, for its error, and at 1.6 times this if that "
        "is over 1.5%. Below 1 only the first of those is coarser, so little time is saved.",
    )
    network: str = _network("standard_model")
    sphalerons: str = _sphalerons()

    rate_weight: ClassVar[str] = "none"
    resolutions: ClassVar[tuple[float, float]] = 0.5, 2

    @property
    def unused_rates(self) -> tuple[str, ...]:
        return ("helicity_flip",) * (self.flips == "computed")


def built_in_frameworks() -> dict[str, type[Framework]]:
    """The frameworks by name: those expanded in v_w, then the other moment ones, then the rest."""

    def rank(kind: type[Framework]) -> tuple[bool, bool, str]:
        return not kind.small_velocity, not issubclass(kind, MomentFramework), kind.__name__

    return {kind.__name__: kind for kind in sorted(classes(Framework).values(), key=rank)}
