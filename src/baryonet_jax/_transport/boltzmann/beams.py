"""One species' beams. A beam is a trajectory with one energy, followed in both directions.

With t the time along it, the Boltzmann equation of `run.py` becomes

    d(phi)/dt = gain - rate phi        gain = S - f loss - rate f' mu

Indices: d is the direction (left, then right); q and r are nodes along the beam; i and j are
nodes of the mesh; c is mu or the loss; e is the element; n is the energy; k is the trajectory.
"""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._plasma.kernels.boost import lorentz_factor
from ..networks.network import Network
from .elements import Transfer, transfer
from .rules import energy_rule
from .terms import Momentum, kinetic_terms
from .trajectories import Trajectories

Gain = Float[Array, "d q e n k"]
_DIRECTIONS = np.array([-1.0, 1.0])
# A trajectory's source counts as slow by the share 1/(1 + (E_z L_w)^this): a smooth step at
# E_z L_w = 1, below which the WKB approximation fails.
_SLOW_STEEPNESS = 8
_times = functools.partial(contract, "dqenk,qenk->dqenk")


class Beams(eqx.Module):
    """All that is known along one species' beams before mu is. `all_beams` builds it."""

    basis: Float[Array, "q i e k"]  # the mesh's polynomials, at the beam's nodes
    weight: Float[Array, "n k"]  # such that a sum over beams and times is the z integral of <...>
    turns: Bool[Array, "side k"]  # whether it turns round on the left, and on the right
    depths: Float[Array, "q e n k"]  # the rate times the time that each node stands for
    transfer: Transfer  # across each element
    gains: Float[Array, "d c q e n k"]  # the gain in that time, per unit of mu and of the loss
    source: Gain  # S, over that time
    ends: Float[Array, "side k"]  # the z at which it turns
    slow: Float[Array, " k"]  # the share of the source that is beyond the WKB approximation
    entering: Float[Array, "d n k"]  # the phi that enters the mesh, per unit of mu at that end

    def gain(self, fields: Float[Array, "c i e"]) -> Gain:
        """The whole gain, source included. `fields` is mu and the loss, at the mesh's nodes."""
        along = materialise(contract("qiek,cie->cqek", self.basis, fields))
        return materialise(self.source + contract("dcqenk,cqek->dqenk", self.gains, along))

    def made(self, gain: Gain) -> Float[Array, "d e n k"]:
        """The phi that leaves each element if none enters it."""
        outlets = self.transfer.entering, self.transfer.leaving
        return jnp.stack(
            [contract("qenk,qenk->enk", *pair) for pair in zip(outlets, gain, strict=True)]
        )

    def phi(self, gain: Gain, inflow: Float[Array, "d e n k"]) -> Gain:
        """phi at the nodes, from the gain in each element and what flows into it."""
        step = self.transfer
        leftwards = contract("rqenk,renk->qenk", step.local, gain[0]) + step.leaving * inflow[0]
        rightwards = contract("qrenk,renk->qenk", step.local, gain[1]) + step.entering * inflow[1]
        return materialise(jnp.stack([leftwards, rightwards]))

    def scattered(self, phi: Gain, share: Array | float = 1.0) -> Float[Array, "i e"]:
        """The moments of <rate phi>, with this `share` of each trajectory."""
        return self.moments(self.depths * (phi[0] + phi[1]), self.weight * share)

    def moments(
        self, values: Float[Array, "q e n k"], weight: Float[Array, "n k"]
    ) -> Float[Array, "i e"]:
        """The sum of `values` over the beams, integrated against each polynomial of the mesh."""
        summed = materialise(contract("qenk,nk->qek", values, weight))
        return contract("qiek,qek->ie", self.basis, summed)

    def densities(self) -> Float[Array, "c i j e"]:
        """The matrices that take mu and the loss to the moments of the gain."""
        summed = materialise(contract("cqenk,nk->cqek", self.gains[0] + self.gains[1], self.weight))
        tested = materialise(contract("cqek,qiek->cqiek", summed, self.basis))
        return contract("cqiek,qjek->cije", tested, self.basis)


def _entering(df: Gain, weight: Float[Array, "n k"], turns: Bool[Array, "side k"]) -> Array:
    """The phi that enters the mesh at each end, per unit of mu there.

    Behind the wall it is -f', as in equilibrium, so that a conserved charge can drift out.

    Ahead, it is scaled so that as much enters as leaves. Elements there are far longer than a
    diffusion length, so a little of mu reaches the end, and any flux that left with it would spoil
    a conserved charge.
    """
    behind, ahead = -df[1, 0, 0] * ~turns[0], -df[:, -1, -1] * ~turns[1]
    inwards, outwards = jnp.sum(weight * ahead, axis=(1, 2))
    return materialise(jnp.stack([ahead[0] * outwards / inwards, behind]))


def all_beams(
    network: Network,
    members: np.ndarray,
    basis: str,
    paths: Trajectories,
    rate: Float[Array, "species i e"],
    energies: int,
) -> Beams:
    """The beams of the species in `members`, on a first axis: `energies` on each of their `paths`.

    A beam's weight follows from the average of docs/conventions.md, "Kernels":

        int dz <X> = int dz d^3p X/(-2 pi^3 gamma/3) = -3/(pi^2 gamma) int E_z dE_z dE dt X

    Here E = E_z + excess/gamma, and dt = E dz/|p_z|.
    """
    signs, helicities = network.signs[members], network.helicities[members]
    v = network.wall.v_w
    gamma = lorentz_factor(v)
    excess, d_excess = energy_rule(signs, gamma * (1 - v) * paths.E_z, energies)
    energy = paths.E_z[:, None] + excess / gamma
    weight = -3 / (np.pi * gamma) ** 2 * paths.weight[:, None] * d_excess

    def one(
        paths: Trajectories, energy: Array, weight: Array, rate: Array, sign: Any, helicity: Any
    ) -> Beams:
        rate = contract("qiek,ie->qek", paths.basis, rate)
        rate, slowness = materialise((rate, paths.dz / paths.p_z))
        time = contract("qek,nk->qenk", slowness, energy)
        depths = materialise(contract("qek,qenk->qenk", rate, time))
        p_z = contract("d,qek->dqek", _DIRECTIONS, paths.p_z)[:, :, :, None]
        at = jax.tree.map(lambda values: values[:, :, None], paths.gradients)
        momentum = Momentum(energy, p_z, paths.E_z)
        f, df, source = kinetic_terms(basis, v, sign, helicity, at, momentum)
        return Beams(
            basis=paths.basis,
            weight=weight,
            turns=paths.ends.turns,
            ends=paths.ends.z,
            slow=1 / (1 + (paths.E_z * network.wall.L_w) ** _SLOW_STEEPNESS),
            depths=depths,
            transfer=materialise(transfer(depths)),
            gains=materialise(-jnp.stack([_times(df, depths), _times(f, time)], axis=1)),
            source=materialise(_times(source, time)),
            entering=_entering(df, weight, paths.ends.turns),
        )

    return jax.vmap(one)(paths, *materialise((energy, weight)), rate[members], signs, helicities)
