"""The species and reactions of a framework, and their values along a wall.

The equations and their symbols are those of docs/conventions.md, "Moment equations". A prime is
d/dz, and D_l, K_l, Q8_l and Q9_l are the kernels.
"""

import functools
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._jax.contraction import contract
from ..._plasma.kernels.boost import lorentz_factor
from ..._plasma.kernels.tables import interpolate
from ..._plasma.rates.rates import Rates
from ..._walls.base import Wall
from . import builtin
from .asymmetry import sphaleron_rate
from .frameworks import RATE_WEIGHTS, Framework
from .gradients import Gradients, gradients_at, value_at
from .outline import outline
from .species import Profile, Reaction, Species, partners

_Kernel = Float[Array, "species z"]
_Matrix = Float[Array, "species species z"]


class Network(eqx.Module):
    """Everything about a framework that does not depend on how momentum is treated.

    The first four species are always t_L, b_L, t_R and h.
    """

    wall: Wall
    outline: Wall  # what a mesh must follow
    rates: Rates
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    rate_weight: str = eqx.field(static=True)
    is_paper: bool = eqx.field(static=True)
    one_step: bool = eqx.field(static=True)

    def __init__(self, wall: Wall, framework: Framework, rates: Rates) -> None:
        self.wall, self.rates, self.rate_weight = wall, rates, framework.rate_weight
        self.outline = outline(wall, framework.species)
        self.is_paper = framework.network == "paper"
        self.one_step = framework.sphalerons == "one_step"
        if self.is_paper:
            species, reactions = builtin.paper(rates, framework.higgs_weight)
        else:
            species, reactions = builtin.standard_model(rates, framework.species)
        self.species = (*species, *framework.species)
        self.reactions = (*reactions, *framework.reactions)

    @property
    def names(self) -> list[str]:
        return [species.name for species in self.species]

    @property
    def bosons(self) -> list[bool]:
        return [species.statistics == "boson" for species in self.species]

    @property
    def signs(self) -> Float[np.ndarray, " species"]:
        """+1 for a fermion and -1 for a boson."""
        return np.where(self.bosons, -1.0, 1.0)

    @property
    def helicities(self) -> Float[np.ndarray, " species"]:
        return np.array([species.helicity for species in self.species], dtype=float)

    @property
    def kappa(self) -> Float[np.ndarray, " species"]:
        """The factor on each species' collision terms, which `rate_weight` chooses."""
        return np.array([RATE_WEIGHTS[self.rate_weight][s.statistics] for s in self.species])

    @property
    def states(self) -> Float[np.ndarray, " species"]:
        return np.array([species.states for species in self.species], dtype=float)

    @property
    def diffusion(self) -> Float[Array, " species"]:
        return jnp.stack([species.diffusion for species in self.species])

    def is_quark(self, index: int) -> bool:
        """The paper's network marks none as coloured, since it treats strong sphalerons by hand."""
        one = self.species[index]
        return one.coloured or one.mass_squared in builtin.QUARK_FLIPS

    def partners(self, reflection: str) -> tuple[int, ...]:
        """The index of the species that each becomes when it turns round."""
        pairs = partners(self.species) if reflection == "spin" else {}
        return tuple(self.names.index(pairs.get(name, name)) for name in self.names)

    def vector(self, entries: Any, fill: float = 0.0) -> Float[np.ndarray, " species"]:
        """Numbers that are given by species' name, as an array. A missing one is `fill`."""
        return np.array([dict(entries).get(name, fill) for name in self.names], dtype=float)

    def along(self, profile: Profile | None, z: Float[Array, "*z"]) -> Float[Array, "*z"]:
        """A function of (wall, z) on a grid."""
        values = self.wall.evaluate_along(functools.partial(value_at, profile), z.ravel())
        return values.reshape(z.shape)

    def all_gradients(self, z: Float[Array, "*z"]) -> Gradients:
        """The gradients of every species, on a first axis. Shared profiles are traced once."""
        keys = [(species.mass_squared, species.phase) for species in self.species]

        def each(wall: Wall, z: Scalar) -> list[Gradients]:
            distinct = {key: gradients_at(*key, wall, z) for key in dict.fromkeys(keys)}
            return [distinct[key] for key in keys]

        by_species = self.wall.evaluate_along(each, z.ravel())
        return jax.tree.map(lambda *leaves: jnp.stack(leaves).reshape(-1, *z.shape), *by_species)

    def gradients(self, index: int, z: Float[Array, " z"]) -> Gradients:
        """The gradients of the species at this index."""
        profiles = self.species[index].mass_squared, self.species[index].phase
        return self.wall.evaluate_along(functools.partial(gradients_at, *profiles), z)

    def gradients_within(self, edges: Any, z: Float[Array, "*z"]) -> Gradients:
        """The gradients of every species, with each profile held constant beyond the `edges`."""
        m2, *slopes = jax.tree.leaves(self.all_gradients(jnp.clip(z, *edges)))
        return Gradients(m2, *(slope * ((z > edges[0]) & (z < edges[1])) for slope in slopes))

    def sources(
        self,
        v_gamma: Scalar,
        at: Gradients,
        Q8: Float[Array, "l species z"],
        Q9: Float[Array, "l species z"],
    ) -> Float[Array, "l species z"]:
        """The CP-violating sources S_1, S_2, ... of each species a, whose helicity is h_a.

        S_l = -v gamma h_a [(m^2 theta')' Q8_l - m^2 (m^2)' theta' Q9_l]
        """
        return -v_gamma * self.helicities[:, None] * (at.dflow * Q8 - at.flow * at.dm2 * Q9)

    def total_rate(self, D_0: _Kernel, D_2: _Kernel) -> _Kernel:
        """The rate of elastic scattering that gives each species a its diffusion constant D_a.

        Gamma_tot = D_2/(D_0 D_a)
        """
        return D_2 / (D_0 * self.diffusion[:, None])

    def collisions(
        self,
        z: Float[Array, " z"],
        total_rate: _Kernel,
        K_0: _Kernel,
        weak_rate: Float[Array, " z"] | None = None,
        only: Sequence[Reaction] | None = None,
    ) -> _Matrix:
        """The matrix that takes the chemical potentials to the collision terms kappa C_a.

        Each reaction has a stoichiometry nu and a rate Gamma(z), and adds

            C_a += nu_a (N_p/N_a) Gamma sum_b nu_b mu_b,   N_a = -states_a kappa_a K_0^a

        where p is the species that its rate is `per`. Without one, constant weights replace
        N_p/N_a. One-step weak sphalerons are one more reaction, with N_p Gamma = 3 Gamma_ws/gamma,
        and `weak_rate` may replace their Gamma_ws at these z. See docs/conventions.md.

        With `only`, just those reactions count, and weak sphalerons only if their rate is given.
        """
        shapes: dict[Any, Array] = {None: jnp.ones_like(z), builtin.w_scattering: total_rate[3]}
        density = -(self.states * self.kappa)[:, None] * K_0  # N_a
        weighted: list[tuple[Any, Array]] = []
        conserving: list[tuple[Any, Array]] = []
        for reaction in self.reactions if only is None else only:
            if reaction.profile not in shapes:
                shapes[reaction.profile] = self.along(reaction.profile, z)
            nu, rate = self.vector(reaction.stoichiometry), reaction.rate * shapes[reaction.profile]
            if reaction.per is None:
                factors = self.kappa * self.vector(reaction.weights, 1.0)
                weighted.append((np.outer(factors * nu, nu), rate))
            else:
                N_p = density[self.names.index(reaction.per)]
                conserving.append((np.outer(nu, nu), rate * N_p))
        if self.one_step and (only is None or weak_rate is not None):
            if weak_rate is None:
                weak_rate = sphaleron_rate(self.rates, self.along(lambda wall, z: wall.h(z), z))
            nu_ws = 3 * self._left_handed
            pattern = jnp.outer(nu_ws, nu_ws)
            conserving.append((pattern, 3 * weak_rate / lorentz_factor(self.wall.v_w)))

        terms = [_total(weighted)] if weighted else []
        if conserving:
            terms.append(contract("az,abz->abz", self.kappa[:, None] / density, _total(conserving)))
        return functools.reduce(jnp.add, terms)

    def sphalerons(self, D_0: _Kernel) -> _Matrix:
        """The matrix from the chemical potentials to the strong sphalerons' c_a Gamma_ss mu_ss.

        c_a is +1 for t_L and b_L, -1 for t_R and otherwise 0, and

            mu_ss = (1 + 9 D_0^t) mu_tL + (1 + 9 D_0^b) mu_bL - (1 - 9 D_0^t) mu_tR

        Only the paper's network has this term. In the other, strong sphalerons are a reaction.
        """
        charge = self.vector({"t_L": 1, "b_L": 1, "t_R": -1})[:, None] * self.is_paper
        mu_ss = charge + 9 * np.abs(charge) * D_0
        return charge[:, None] * self.rates.strong_sphaleron * mu_ss

    @property
    def _left_handed(self) -> Float[Array, " species"]:
        """nu_a/3, where nu is the stoichiometry of a weak sphaleron."""
        return jnp.stack(
            [one.mu_BL - one.doublet * one.helicity * one.states / 6 for one in self.species]
        )

    def mu_BL_weights(self, D_0: _Kernel) -> _Kernel:
        """The weight of each chemical potential in mu_BL, which drives the weak sphalerons.

        In general mu_BL = sum_a nu_a mu_a/3. In the paper's network the light quarks, which were
        eliminated, add the terms in D_0:

            mu_BL = (1 + 4 D_0^t) mu_tL/2 + (1 + 4 D_0^b) mu_bL/2 + 2 D_0^t mu_tR
        """
        light_quarks = self.vector({"t_L": 2, "b_L": 2, "t_R": 2}) * self.is_paper
        return self._left_handed[:, None] + light_quarks[:, None] * D_0

    def baryon_density(self, z: Float[Array, " z"], mu: _Kernel) -> Float[Array, " z"]:
        """The baryon density in units of T^3. Each coloured species a has a baryon number of 1/3:

        n_B = sum_a (states_a/3) D_0^a mu_a/6
        """
        m2 = self.all_gradients(z).m2
        D_0 = interpolate({"D": 1}, self.bosons, self.wall.v_w, m2)["D"][0]
        charges = self.states * np.array([one.coloured for one in self.species]) / 3
        return charges @ (D_0 * mu) / 6


def _total(reactions: list[tuple[Any, Float[Array, " z"]]]) -> _Matrix:
    """The sum of each reaction's matrix times its rate."""
    patterns, rates = zip(*reactions, strict=True)
    return contract("rab,rz->abz", jnp.asarray(patterns), jnp.stack(rates))
