"""phi along every beam, through the wall and its reflections. Indices are as in `beams.py`.

Across one element, outflow = through * inflow + made, where `made` comes from the gain within it.
An element that a beam does not visit passes phi on unchanged, so every reflection can be applied
at an end of the mesh. A trapped particle's round trips are a geometric series (docs/method.md,
"Boltzmann", step 1).
"""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float

from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from .beams import Beams

_Flows = Float[Array, "species d e n k"]
_Nodes = Float[Array, "species d q e n k"]
_Ends = Float[Array, "species d n k"]
_LEAST_LOSS = 1e-12  # on a round trip. It keeps the series finite for a beam that never scatters.


def _in_order(values: _Flows) -> Float[Array, "e species d n k"]:
    """The elements in the order in which each direction meets them."""
    return jnp.moveaxis(jnp.stack([values[:, 0, ::-1], values[:, 1]], axis=1), 2, 0)


def _by_element(values: Float[Array, "e species d n k"]) -> _Flows:
    """The inverse of `_in_order`."""
    values = jnp.moveaxis(values, 0, 2)
    return jnp.stack([values[:, 0, ::-1], values[:, 1]], axis=1)


class Transport(eqx.Module):
    """The beams of some species, with the species on a first axis.

    A particle that turns round becomes its partner: itself, or with `reflection="spin"` the
    species of the other helicity.
    """

    beams: Beams
    members: tuple[int, ...] = eqx.field(static=True)  # their places in the network
    partners: tuple[int, ...] = eqx.field(static=True)  # and those of their partners
    reach: _Flows  # the share of the first inflow that enters each element
    # The inflow after any number of turns, per unit of what first leaves the mesh:
    after_odd: _Ends  # of the partner, in the other direction
    after_even: Float[Array, "species n k"]  # of the same species, in the same direction

    def __init__(self, beams: Beams, members: tuple[int, ...], partners: tuple[int, ...]) -> None:
        self.beams, self.members, self.partners = beams, members, partners
        steps = self._steps()
        # `across` is the share of phi that survives one crossing, and `back` the return journey.
        across, reach = jax.lax.scan(lambda p, t: (p * t, p), jnp.ones_like(steps[0]), steps)
        across, turns = across[:, 0], beams.turns[:, :, None]
        back = (turns[:, 0] & turns[:, 1]) * self.of_partners(across)
        rounds = 1 / jnp.maximum(1 - back * across, _LEAST_LOSS)
        self.reach, self.after_odd, self.after_even = materialise(
            (_by_element(reach), turns[:, ::-1] * rounds[:, None], back * rounds)
        )

    def _steps(self) -> Float[Array, "e species d n k"]:
        """The share of phi that gets through each element, in the order of travel."""
        return _in_order(jnp.stack([self.beams.transfer.through] * 2, axis=1))

    def of_partners(self, values: Float[Array, "species ..."]) -> Float[Array, "species ..."]:
        """`values`, with each member's row replaced by its partner's."""
        return jnp.stack([values[self.members.index(partner)] for partner in self.partners])

    def own(self, values: Float[Array, "network ..."]) -> Float[Array, "species ..."]:
        """The members' rows of an array over the whole network."""
        return values if len(values) == len(self.members) else values[np.array(self.members)]

    def inflow(self, gain: _Nodes, entering: _Ends) -> _Flows:
        """The phi that enters each element, directly or after turns. `entering` enters the mesh."""

        def cross(phi: _Ends, element: tuple[_Ends, _Ends]) -> tuple[_Ends, _Ends]:
            through, made = element
            return through * phi + made, phi

        elements = self._steps(), _in_order(jax.vmap(Beams.made)(self.beams, gain))
        leaving, direct = jax.lax.scan(cross, entering, elements)
        returning = self.after_odd * self.of_partners(leaving)[:, ::-1]
        returning += self.after_even[:, None] * leaving
        return materialise(_by_element(direct) + self.reach * returning[:, :, None])

    def sweep(self, gain: _Nodes, entering: _Ends) -> _Nodes:
        """phi at every node."""
        return jax.vmap(Beams.phi)(self.beams, gain, self.inflow(gain, entering))


@jax.custom_jvp
def deviation(transport: Transport, gain: _Nodes, entering: _Ends) -> _Nodes:
    """`Transport.sweep`, with a cheaper rule for its derivative."""
    return transport.sweep(gain, entering)


@functools.partial(deviation.defjvp, symbolic_zeros=True)
def _(primals: Any, tangents: Any) -> tuple[_Nodes, _Nodes]:
    """More scattering is the same as less gain, so a derivative is one more sweep.

    Its gain is d(gain) - d(depths) phi.
    """
    phi = deviation(*primals)
    d_depths = tangents[0].beams.depths
    d_gain, d_entering = (
        jnp.zeros(change.shape) if isinstance(change, SymbolicZero) else change
        for change in tangents[1:]
    )
    # A product with zero would tie the balance's operator to the source, which breaks Hessians.
    if not isinstance(d_depths, SymbolicZero):
        d_gain -= contract("aqenk,adqenk->adqenk", d_depths, phi)
    return phi, primals[0].sweep(materialise(d_gain), d_entering)
