"""Measures of how badly a network suits a wall, from which the validity flags are raised."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._walls.model_wall import ModelWall
from ..._walls.optional import optional_profile
from ..._walls.survey import turn
from .asymmetry import kink_field
from .network import Network

_LIGHT = 1e-3  # in a model, a source that is below this share of the top's is not missed
_AHEAD = 2.0  # how much more an imbalance counts ahead of the wall, where weak sphalerons act
_MASSIVE = 0.01  # below this share of its largest value, a mass's CP phase may be noise
_SAME_PHASE = 1e-9  # in radians: two CP phases whose steps differ by less are one


def wall_points(network: Network) -> Float[Array, " z"]:
    outline = network.outline
    return outline.mesh_breaks(outline.default_elements, kink_field(network.rates))


def density(m2: Float[Array, "..."], sign: float) -> Float[Array, "..."]:
    """-K_0, a species' relative density, to 3% and at a fraction of the kernel tables' cost.

    `sign` is +1 for fermions and -1 for bosons. With x = m/T, the classical density goes as
    x^2 K_2(x)/2, for the Bessel function K_2. The square root below, times exp(-x), matches that at
    small and at large x. The factor for quantum statistics is exact at x = 0.
    """
    x = jnp.sqrt(jnp.abs(m2))
    classical = jnp.sqrt(1 + x * (2 + x * (1.5 + x * np.pi / 8))) * jnp.exp(-x)
    quantum = 1 - 0.0985 * classical if sign > 0 else 1 + 0.2021 * jnp.exp(-x)
    return 12 / np.pi**2 * classical * quantum


def imbalance(network: Network) -> Scalar | None:
    """The largest ratio of weight times density between two species of one reaction.

    A reaction with constant weights conserves charge where that is 1.
    """
    weighted = [one for one in network.reactions if one.per is None and len(one.stoichiometry) > 1]
    if not weighted:
        return None
    z, kinds = wall_points(network), [one.mass_squared for one in network.species]
    kinds_and_signs = list(zip(kinds, network.signs, strict=True))
    densities = {
        (m2, sign): density(jax.lax.stop_gradient(network.along(m2, z)), sign)
        for m2, sign in dict.fromkeys(kinds_and_signs)
    }
    worst = jnp.ones_like(z)
    for reaction in weighted:
        factors = np.abs(network.vector(reaction.weights, 1.0)) * network.states * network.kappa
        members = np.flatnonzero(network.vector(reaction.stoichiometry))
        for a in members:
            for b in members[members != a]:
                ratio = densities[kinds_and_signs[a]] / densities[kinds_and_signs[b]]
                ratio *= (factors[a] + 1e-9) / (factors[b] + 1e-9)
                worst = jnp.maximum(worst, ratio * (reaction.rate > 0))
    return jnp.max(worst * np.append(np.ones(z.size - 1), _AHEAD))


def _source(mass: Float[Array, " z"], phase: Float[Array, " z"]) -> Scalar:
    """The size of the integral of m^2 theta'."""
    return jnp.sum(mass[1:] * mass[:-1] * jnp.abs(turn(jnp.diff(phase))))


def ignored_phase(network: Network, own: int) -> Scalar | None:
    """The largest change, in radians, of a bottom or tau CP phase that sources nothing.

    The paper's network ignores both, and any network ignores that of a massless fermion. A CP phase
    is not ignored if one of the user's species has it. Those are the last `own` of the network.
    """
    wall, changes = network.wall, []
    taken = [one.phase for one in network.species[len(network.species) - own :] if one.phase]
    for mass_name, phase_name in (("m_b", "theta_b"), ("m_tau", "theta_tau")):
        if not callable(getattr(wall, phase_name, None)):
            continue
        z = wall_points(network)
        mass, phase = (
            network.along(lambda wall, z, name=name: optional_profile(wall, name, z), z)  # type: ignore[misc]
            for name in (mass_name, phase_name)
        )
        mass, steps = jnp.abs(mass), jnp.diff(phase)
        counts = jnp.minimum(mass[1:], mass[:-1]) >= _MASSIVE * jnp.max(mass)
        ignored = network.is_paper | (jnp.max(mass) == 0)
        for other in taken:
            apart = jnp.abs(jnp.diff(network.along(other, z)) - steps)
            ignored &= jnp.max(counts * apart) > _SAME_PHASE
        if isinstance(wall, ModelWall):  # whose user has not asked for this phase
            ignored &= _source(mass, phase) > _LIGHT * _source(
                *(network.along(one, z) for one in (ModelWall.m_t, ModelWall.theta))
            )
        changes.append(ignored * jnp.sum(counts * jnp.abs(turn(steps))))
    return jnp.max(jnp.stack(changes)) if changes else None
