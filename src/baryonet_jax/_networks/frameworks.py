"""The frameworks. Each is data for the assembler, and has only the options that apply to it."""

import math
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._core.errors import InputError
from .._core.fields import FINITE, Checked, Scalar, as_float, check_choice, option
from .._core.printing import in_words
from .._core.registry import built_in, classes
from .._core.spelling import suggest
from .._kernels.layout import BASES, L_MAX
from .._rates.couplings import ZETA_3
from .builtin import NAMES
from .species import Reaction, Species, check_partners

RATE_WEIGHTS = {
    "none": {"fermion": 1.0, "boson": 1.0},
    "quantum": {"fermion": math.pi**2 / (9 * ZETA_3), "boson": math.pi**2 / (12 * ZETA_3)},
    "boltzmann": {"fermion": math.pi**2 / 12, "boson": math.pi**2 / 12},
}


def _network() -> Any:
    return option(
        "paper",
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
        doc="The convention for a factor near 1 that multiplies the collision rates, on which "
        "papers differ.",
    )


def _sphaleron_moments(default: int) -> Any:
    return option(
        default,
        doc="How many of the moment equations, from the first, the strong sphalerons act on: from "
        "1 to the number of moments.",
    )


class Framework(Checked):
    """What every framework has: the source's `basis`, and your own `species` and `reactions`.

    CK, KV24 and Boltzmann also take `network="standard_model"`, for eleven species that conserve
    every charge, and with it `sphalerons="one_step"`, which makes weak sphalerons a reaction.
    """

    basis: str = option(
        "spin",
        BASES,
        doc="Which states the CP-violating force is worked out for: those of definite spin across "
        "the wall, or of definite helicity.",
    )
    species: tuple[Species, ...] = eqx.field(
        default=(),
        kw_only=True,
        converter=tuple,
        metadata={
            "kind": "list of Species",
            "doc": "Particles of your own, which are transported beside the built-in ones.",
        },
    )
    reactions: tuple[Reaction, ...] = eqx.field(
        default=(),
        kw_only=True,
        converter=tuple,
        metadata={
            "kind": "list of Reaction",
            "doc": "Reactions of your own, among your species and the built-in ones.",
        },
    )

    rate_weight: eqx.AbstractVar[str]
    network: eqx.AbstractVar[str]
    sphalerons: eqx.AbstractVar[str]

    small_velocity: ClassVar[bool] = False
    higgs_weight: ClassVar[float] = 1.5  # colours over Higgs states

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
                f'{needs_all[0]} needs network="standard_model" (in CK, KV24 or Boltzmann), since '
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
    """A named closure: a pytree without leaves, so that a framework can go through `jax.jit`."""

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
    """`drift`, `variance` or `constant`."""
    closure = framework.closure
    return str(closure) if isinstance(closure, str | _Named) else "constant"


class _AllVelocities(MomentFramework):
    closure: Any = eqx.field(
        default="drift",
        kw_only=True,
        converter=_as_closure,
        metadata={
            "kind": "'drift', 'variance' or float",
            "unit": "",
            "doc": "How the first moment that is not solved for is guessed from the others. "
            "A number R means u_N' = R u_(N-1)'.",
        },
    )
    network: str = _network()
    sphalerons: str = _sphalerons()

    def _check(self) -> None:
        super()._check()
        check_choice("sphaleron_moments", self.sphaleron_moments, range(1, self.moments + 1))


@built_in("ClineKainulainen2020")
class CK(_AllVelocities):
    """Two moments at any wall speed (Cline and Kainulainen, 2020).

    This is the default, but it is often a factor of two from `Boltzmann`: use that for results.
    `unit_K0=True` divides every K_l by -K_0, which gives the normalisation of FH06.
    """

    rate_weight: str = _rate_weight("none")
    sphaleron_moments: int = _sphaleron_moments(2)
    unit_K0: bool = option(
        False,
        (False, True),
        doc="Whether to normalise the collision terms as FH06 does, with every K_l divided by "
        "-K_0.",
    )

    moments: ClassVar[int] = 2


@built_in("KainulainenVenkatesan2024")
class KV24(_AllVelocities):
    """Two to fifty moments (Kainulainen and Venkatesan, 2024); 2, 6, 10, ... are well behaved.

    `closure` is "drift" (u_N' = -v u_(N-1)'), a number R (u_N' = R u_(N-1)'), or "variance".
    Strong sphalerons act on the first `sphaleron_moments` equations.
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
    """Two moments, to first order in the wall speed (Fromme and Huber, 2006)."""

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
    """FH06 with two Higgs doublets."""

    higgs_weight: ClassVar[float] = 0.75


@built_in("Bodeker2004", "FrommeHuber2006")
class FH04(FH06):
    """FH06 with two fluids: t_L and b_L as one, and no Higgs. Probably not the 2004 calculation."""

    @property
    def fluid_members(self) -> tuple[tuple[str, ...], ...]:
        return ("t_L", "b_L"), ("t_R",)


@built_in("ClineKainulainen2020", "KainulainenVenkatesan2024")
class Boltzmann(Framework):
    """The momentum-resolved Boltzmann equation, with no closure.

    `resolution` sets the number of elements in z and of nodes in both momenta: 0.5 is good to 1%
    and ten times as fast. `reflection` says what a fermion is after it turns round: the same
    species ("helicity"), or its partner of the other helicity ("spin").
    """

    rate_weight: str = _rate_weight("none")
    resolution: float = option(
        1.0, doc="How fine the grids in position and momentum are, from 0.5 to 2.5."
    )
    reflection: str = option(
        "helicity",
        ("helicity", "spin"),
        doc="What a fermion keeps when the wall turns it round: its helicity, so that it stays "
        "the same species, or its spin, so that it becomes its partner.",
    )
    network: str = _network()
    sphalerons: str = _sphalerons()

    def _check(self) -> None:
        super()._check()
        if not (isinstance(self.resolution, int | float) and 0.5 <= self.resolution <= 2.5):
            raise InputError(
                f"resolution = {self.resolution!r} is out of range: it must be from 0.5 to 2.5."
            )


def built_in_frameworks() -> dict[str, type[Framework]]:
    """The built-in ones by name: the expansions in v_w, then the other moments, then the rest."""

    def rank(kind: type[Framework]) -> tuple[bool, bool, str]:
        return not kind.small_velocity, not issubclass(kind, MomentFramework), kind.__name__

    return {kind.__name__: kind for kind in sorted(classes(Framework).values(), key=rank)}
