"""The particle flux <(p_z/E) phi> of a solution, from its beams."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._numerics.gauss import lagrange, lagrange_basis, transform
from .balance import Balance, Field
from .beams import Beams
from .transport import Transport


def flux(
    balance: Balance, mu: Field, fractions: Float[np.ndarray, " q"], transport: Transport
) -> Float[Array, "species q e"]:
    """The flux of one group's species, at these `fractions` of each element.

        flux(z) = flux(right end) - int_z^(right end) dz <gain - rate phi>

    A direct sum of (p_z/E) phi over the beams would conserve charge only to the accuracy of their
    quadrature.
    """
    beams, mesh = transport.beams, balance.mesh
    gain, entering = balance.gain(transport, mu)
    inflow = transport.inflow(gain, entering)
    net = gain - beams.depths[:, None] * jax.vmap(Beams.phi)(beams, gain, inflow)
    gained = jax.vmap(Beams.moments)(beams, net.sum(axis=1), beams.weight)

    # A particle that turns leaves its species for its partner.
    turned = jnp.stack([inflow[:, 1, 0], inflow[:, 0, -1]], axis=1)
    turned = jnp.einsum("asnk,ank->ask", turned - transport.of_partners(turned), beams.weight)
    fraction = (beams.ends[..., None] - mesh.breaks[:-1]) / jnp.diff(mesh.breaks)
    here = beams.turns[..., None] & (fraction >= 0) & (fraction < 1)
    basis = here * lagrange_basis(mesh.nodes, jnp.where(here, fraction, 0.0))
    gained += jnp.einsum("iaske,ask->aie", basis, turned)

    leaving = (
        beams.transfer.through[:, -1] * inflow[:, 1, -1]
        + jax.vmap(Beams.made)(beams, gain)[:, 1, -1]
    )
    ahead = jnp.sum(beams.weight * (leaving - entering[:, 0]) * ~beams.turns[:, 1:], axis=(1, 2))
    at_starts = ahead[:, None] - jax.lax.cumsum(gained.sum(axis=1), axis=1, reverse=True)
    slopes = gained / mesh.dz * jnp.diff(mesh.breaks)
    return at_starts[:, None] + transform(lagrange(mesh.nodes, fractions, -1), slopes)
