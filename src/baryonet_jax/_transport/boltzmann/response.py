"""The matrix that takes mu and the loss to the moments of <rate phi> (see `Beams.scattered`).

What a beam carries from element f, where it is gained, to element e, where it scatters, is a
product of one factor for each ("made" and "tests"). So the sum over beams is a matrix product
(docs/method.md, "Boltzmann", step 4). The other indices are as in `beams.py`.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from .beams import Beams
from .transport import Transport

Response = Float[Array, "*species i e c j f"]
_FAINTEST = 1e-280  # a beam that has faded this far is too slow to carry anything


def _within_elements(beams: Beams) -> Float[Array, "i e c j"]:
    """The matrix's diagonal blocks: what is gained and scatters in the same element."""
    scattering = (beams.weight * beams.depths)[:, None]
    steps = beams.transfer.local.swapaxes(0, 1), beams.transfer.local
    leftwards, rightwards = (
        contract("qrenk,crenk->qcrek", scattering * step, gains)
        for step, gains in zip(steps, beams.gains, strict=True)
    )
    columns = materialise(
        contract("qcrek,rjek->qcjek", materialise(leftwards + rightwards), beams.basis)
    )
    return jnp.moveaxis(contract("qcjek,qiek->icje", columns, beams.basis), -1, 1)


def _over_beams(spec: str, tests: Array, made: Array) -> Array:
    """The product of the two factors, summed over energies and trajectories as one index, b."""
    return jnp.einsum(spec, *(x.reshape(*x.shape[:-2], -1) for x in (tests, made)))


def _before_turning(
    at_inlets: Float[np.ndarray, "d j f"], bound: int, both: tuple[Beams, Float[Array, "d e n k"]]
) -> tuple[Response, Float[Array, "d i e n bound"], Float[Array, "d c j f n bound"]]:
    """One species' matrix, as if no particle turned round, and the two factors for those that do.

    `both` is its beams and their `Transport.reach`. The first `bound` trajectories turn. For them,
    this also gives the moments that a unit inflow causes, and the phi that leaves the mesh.
    """
    beams, reach = both
    step, element = beams.transfer, np.arange(reach.shape[1])
    inlets, outlets = (
        jnp.stack([step.leaving, step.entering]),
        jnp.stack([step.entering, step.leaving]),
    )
    tests = materialise(inlets * beams.weight * beams.depths * reach[:, None])
    tests = materialise(contract("qiek,dqenk->dienk", beams.basis, tests))
    # The gain, as the inflow at the start of the mesh that would have the same effect beyond it.
    past = reach * step.through
    undo = 1 / jnp.where(jnp.abs(past) > _FAINTEST, past, jnp.inf)
    made = materialise(beams.gains * (outlets * undo[:, None])[:, None])
    made = materialise(contract("rjek,dcrenk->dcjenk", beams.basis, made))

    leftwards, rightwards = _over_beams("dieb,dcjfb->diecjf", tests, made)
    target = element[:, None, None, None]
    matrix = jnp.where(element < target, rightwards, _within_elements(beams)[..., None])
    matrix = jnp.where(element > target, leftwards, matrix)

    from_mu = np.stack([at_inlets, 0 * at_inlets], axis=1)
    matrix += contract(
        "die,dcjf->iecjf", contract("dienk,dnk->die", tests, beams.entering), from_mu
    )
    entering = from_mu[..., None, None] * beams.entering[:, None, None, None, :, :bound]
    return matrix, tests[..., :bound], (made[..., :bound] + entering) * past[1, -1, :, :bound]


def response(
    transport: Transport, at_inlets: Float[np.ndarray, "d j f"], passing: int
) -> list[tuple[tuple[int, ...], Response]]:
    """Matrices that add up to the members' moments, each with the species whose mu it acts on.

    Those are the members themselves and, if a turn changes the species, their partners. `passing`
    is the number of trajectories that do not turn.
    """
    bound = transport.beams.weight.shape[-1] - passing
    direct, tests, leaving = jax.lax.map(
        functools.partial(_before_turning, at_inlets, bound), (transport.beams, transport.reach)
    )
    if not bound:
        return [(transport.members, direct)]
    returning = functools.partial(_over_beams, "adieb,adcjfb->aiecjf")
    even = tests * transport.after_even[:, None, None, None, :, :bound]
    odd = tests * transport.after_odd[:, :, None, None, :, :bound]
    if transport.partners == transport.members:
        return [(transport.members, direct + returning(even + odd[:, ::-1], leaving))]
    return [
        (transport.members, direct + returning(even, leaving)),
        (transport.partners, returning(odd[:, ::-1], transport.of_partners(leaving))),
    ]
