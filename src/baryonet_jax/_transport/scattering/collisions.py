"""The collision terms: those that act at each momentum, and the reactions that act through mu."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._plasma.collisions.basis import Basis
from ..._plasma.collisions.operator import massless_diffusion, operator
from ..._plasma.collisions.streaming import Averages, averages
from ..._plasma.kernels.boost import lorentz_factor
from ..networks.builtin import OTHER_LOCAL_RATES, QUARK_FLIPS
from ..networks.frameworks import Scattering
from ..networks.network import Network
from ..networks.species import Reaction
from .groups import Stack

_Rates = Float[Array, "species species z"]


def _split(network: Network, framework: Scattering) -> tuple[list[Reaction], list[Reaction]]:
    """The reactions that act at each momentum, and those that act through mu."""
    if framework.flips == "averaged":
        return [], list(network.reactions)
    used = OTHER_LOCAL_RATES + QUARK_FLIPS * (framework.flips == "local")
    return (
        [one for one in network.reactions if one.profile in used],
        [one for one in network.reactions if one.profile not in OTHER_LOCAL_RATES + QUARK_FLIPS],
    )


class Reactions(NamedTuple):
    """Each matrix takes the chemical potentials, or each chi(q), to R_a."""

    local: _Rates
    averaged: _Rates
    mu_BL_weights: Float[Array, "species z"]


def reactions_along(
    network: Network,
    framework: Scattering,
    z: Float[Array, " z"],
    m2: Float[Array, "species z"],
    weak_rate: Float[Array, " z"],
) -> Reactions:
    """In the plasma's frame, a reaction adds nu_a (N_p/X_a) Gamma sum_b nu_b mu_b to R_a.

    N is the integral of f over a species' momenta and states, and X is that of -f'.
    """
    kinds = [
        (one.mass_squared, boson)
        for one, boson in zip(network.species, network.bosons, strict=True)
    ]
    means = {
        kind: averages(Basis((1,), kind[1]), m2[kinds.index(kind)]) for kind in dict.fromkeys(kinds)
    }
    N = jnp.stack([means[kind].density for kind in kinds])
    X = jnp.stack([means[kind].overlap[:, 0, 0] for kind in kinds])
    scattering = jnp.broadcast_to(1 / (3 * network.diffusion[:, None]), N.shape)
    local, averaged = _split(network, framework)
    weak_rate = lorentz_factor(network.wall.v_w) * weak_rate
    through_mu = network.collisions(z, scattering, -N, weak_rate, averaged) + network.sphalerons(X)
    at_each = network.collisions(z, scattering, -N, None, local) if local else 0 * through_mu
    share = (N / X)[:, None]
    return Reactions(share * at_each, share * through_mu, network.mu_BL_weights(X))


def driving_combinations(network: Network, framework: Scattering) -> Float[np.ndarray, "r species"]:
    """Orthonormal combinations of the chemical potentials, on which alone the reactions depend."""
    from scipy.linalg import orth  # slow to import

    every = np.eye(len(network.species))
    if network.is_paper:
        return every
    rows = [network.vector(one.stoichiometry) for one in _split(network, framework)[1]]
    if network.one_step:
        rows.append(np.array([one.doublet * one.helicity * one.states for one in network.species]))
        rows += list(every[len(every) - len(framework.species) :])  # their `mu_BL` may be anything
    return orth(np.transpose(rows)).T


class GroupTerms(NamedTuple):
    """A stack's collision terms, between the functions of its basis."""

    own: Float[Array, "group z i member j member"]  # those that act at each momentum
    read: Float[Array, "group z i"]  # from the coefficients to mu
    write: Float[Array, "group z i"]  # from R_a to the collision term


def _flip_strength(network: Network, framework: Scattering, stack: Stack) -> Float[Array, " group"]:
    """1/D of a quark's left-handed member, if its flips are computed."""
    members = stack.members
    left = [[network.is_quark(a) and network.helicities[a] < 0 for a in pair] for pair in members]
    computed = framework.flips == "computed" and members.shape[1] == 2
    return jnp.sum(computed * np.array(left) / network.diffusion[members], axis=1)


def group_terms(
    network: Network,
    framework: Scattering,
    stack: Stack,
    m2: Float[Array, "group z"],
    means: Averages,
    local: _Rates,
) -> GroupTerms:
    """A fermion has a quark's operator, scaled to its diffusion constant. A boson relaxes to mu."""
    members, overlap, screening = stack.members, means.overlap, framework.screening
    write, diffusion = overlap[..., 0], network.diffusion[members]
    read = write / write[..., :1]

    def table(part: str) -> Array:
        values = massless_diffusion(screening) * operator(screening, part, stack.basis, m2.ravel())
        return values.reshape(*m2.shape, *values.shape[1:])

    def between(factors: Any, matrices: Array) -> Array:
        return factors[..., None, :, None, :] * matrices[..., :, None, :, None]

    elastic = (
        (overlap - write[..., None] * read[..., None, :]) / 3 if stack.basis.boson else table("odd")
    )
    own = between((np.eye(members.shape[1]) / diffusion[..., None])[:, None], elastic)
    if stack.massive:
        own += between(jnp.moveaxis(local[members[..., None], members[:, None]], -1, 1), overlap)
    if framework.flips == "computed" and members.shape[1] == 2 and not stack.basis.boson:
        strength = _flip_strength(network, framework, stack)[:, None, None, None]
        own += between(strength * np.array([[1, -1], [-1, 1]]), table("flips"))
    return GroupTerms(own, read, write)


class FlightRates(NamedTuple):
    """The strengths of the collisions on a first flight, where the partner's chi is -chi."""

    elastic: Float[Array, "group member z"]  # 1/D
    flips: Float[Array, "group member z"]  # of the computed flips
    local: Float[Array, "group member z"]  # the rate of the reactions that act at each momentum


def flight_rates(
    network: Network, framework: Scattering, stack: Stack, local: _Rates
) -> FlightRates:
    members = stack.members
    signs = 2 * np.eye(members.shape[1]) - 1
    lost = jnp.sum(signs[..., None] * local[members[..., None], members[:, None]], axis=2)
    flips = 2 * _flip_strength(network, framework, stack)[:, None, None]
    return FlightRates(
        *jnp.broadcast_arrays(1 / network.diffusion[members][..., None], flips, lost)
    )


def flight_term(
    framework: Scattering, bands: Basis, m2: Array, means: Averages, rates: FlightRates, v: Array
) -> Float[Array, "z l 3 n n"]:
    """A boson's collisions only remove it here. What they put back is smooth."""
    elastic, flips, local = (rate[:, None, None, None, None] for rate in rates)
    if bands.boson:
        return (elastic / 3 + local) * means.overlap
    odd, flipping = (operator(framework.screening, part, bands, m2) for part in ("odd", "flips"))
    scale = massless_diffusion(framework.screening)
    return scale * (elastic * odd + flips * flipping) + local * means.overlap
