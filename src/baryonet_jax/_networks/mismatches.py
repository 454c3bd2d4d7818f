"""Measures of how badly a network suits a wall, from its masses and phases alone."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._walls.optional import optional_profile
from .._walls.survey import turn
from .asymmetry import kink_field
from .network import Network

_AHEAD = 2.0  # how much more an imbalance counts where weak sphalerons act


def _breaks(network: Network) -> Float[Array, " z"]:
    outline = network.outline
    return outline.mesh_breaks(outline.default_elements, kink_field(network.rates))


def density(m2: Float[Array, "..."], sign: float) -> Float[Array, "..."]:
    """-K_0 to 3%, at a fraction of the tables' cost. `sign` is +1 for fermions, -1 for bosons.

    The root is x^2 K_2(x) e^x/2 in both limits, and the quantum factor is exact at x = 0.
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
    z, kinds = _breaks(network), [one.mass_squared for one in network.species]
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


def ignored_phase(network: Network, own: int) -> Scalar | None:
    """The change of a bottom or tau phase that sources nothing.

    That is so in the paper's network, and for a massless fermion, unless one of the last `own`
    species, which are the user's, has taken the phase.
    """
    wall, found = network.wall, []
    taken = [one.phase for one in network.species[len(network.species) - own :] if one.phase]
    for mass_name, phase_name in (("m_b", "theta_b"), ("m_tau", "theta_tau")):
        if not callable(getattr(wall, phase_name, None)):
            continue
        z = _breaks(network)
        mass, phase = (
            network.along(lambda wall, z, name=name: optional_profile(wall, name, z), z)  # type: ignore[misc]
            for name in (mass_name, phase_name)
        )
        mass, steps = jnp.abs(mass), jnp.diff(phase)
        # The phase of a mass that has all but vanished may be noise.
        counts = jnp.minimum(mass[1:], mass[:-1]) >= 0.01 * jnp.max(mass)
        ignored = network.is_paper | (jnp.max(mass) == 0)
        for other in taken:
            ignored &= jnp.max(counts * jnp.abs(jnp.diff(network.along(other, z)) - steps)) > 1e-9
        found.append(ignored * jnp.sum(counts * jnp.abs(turn(steps))))
    return jnp.max(jnp.stack(found)) if found else None
