"""From the masses and the rates at a mesh's nodes to the solved deviation of every species."""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.materialise import materialise
from ..._plasma.collisions.basis import Basis
from ..._plasma.collisions.elements import Equations, Stretch
from ..._plasma.collisions.streaming import averages, streaming
from ..._plasma.kernels.boost import lorentz_factor
from . import collisions
from .first_flight import first_flights
from .groups import Stack, stacks
from .inputs import Inputs
from .massless import Massless
from .resolution import Resolution
from .system import Field, Part, System


class Deviations(NamedTuple):
    coefficients: Float[Array, "species l n element node"]  # zero beyond a species' own basis
    mu: Field
    from_slow: Field  # the part of mu that particles with E_z L_w below 1 source


def _for_members(matrices: Array, count: int) -> Array:
    """The same matrix for each member of a group, as one. The members' index runs fastest."""
    blocks = matrices[..., :, None, :, None] * np.eye(count)[:, None]
    return blocks.reshape(*matrices.shape[:-2], *(count * size for size in matrices.shape[-2:]))


def _massless(inputs: Inputs, stack: Stack) -> Massless:
    network, m2 = inputs.network, jnp.zeros((1, 1))
    means = jax.vmap(lambda m2: averages(stack.basis, m2))(m2)
    own, read, write = collisions.group_terms(
        network, inputs.framework, stack, m2, means, inputs.reactions.local
    )
    A = streaming(means, network.wall.v_w)[0]
    return Massless.of(A[0, 0], own[:, 0, :, 0, :, 0], read[0, 0], write[0, 0], inputs.mesh.dz)


def _stretches(size: Resolution, stack: Stack) -> list[tuple[slice, Stack]]:
    """The elements that share a basis. A fermion's is cut short beyond the wall."""
    ends = np.cumsum([0, size.behind, size.wall, size.ahead]).tolist()
    if stack.basis.boson:
        return [(slice(0, ends[-1]), stack)]
    behind, ahead = (stack._replace(basis=Basis(stack.basis.counts[:most])) for most in size.tails)
    elements = itertools.starmap(slice, itertools.pairwise(ends))
    return list(zip(elements, (behind, stack, ahead), strict=True))


def _stretch(inputs: Inputs, elements: slice, stack: Stack) -> tuple[Stretch, Array, Array]:
    """Its equations, and the `read` and the `write` of its `Part`."""
    network, framework, mesh, at, m2_at_breaks, reactions = inputs
    (groups, count), first, v = stack.members.shape, stack.members[:, 0], network.wall.v_w
    dz = mesh.dz.T[elements, :, None, None]
    nodes = slice(elements.start * dz.shape[1], elements.stop * dz.shape[1])
    breaks = slice(elements.start, elements.stop + 1)
    if np.all(mesh.region[elements] != 0):  # a tail, which is the same everywhere
        nodes, breaks = (slice(one.start + 1, one.start + 2) for one in (nodes, breaks))
    m2 = at.m2[first, nodes]
    masses = jnp.hstack([m2, m2_at_breaks[first, breaks]])
    both = materialise(jax.vmap(lambda m2: averages(stack.basis, m2))(masses))
    means = jax.tree.map(lambda leaf: leaf[:, : m2.shape[1]], both)

    def spread_out(values: Array, size: int) -> Array:
        return jnp.broadcast_to(values, (groups, size, *values.shape[2:]))

    def by_element(values: Array) -> Array:
        return spread_out(values, dz.size).reshape(groups, *dz.shape[:2], *values.shape[2:])

    local = reactions.local[..., nodes]
    terms = collisions.group_terms(network, framework, stack, m2, means, local)
    force = lorentz_factor(v) / 2 * at.dm2[first, nodes, None, None] * means.slope
    local = terms.own.reshape(*m2.shape, *[count * stack.basis.size] * 2)
    local = dz * by_element(local + _for_members(force, count))
    A, *fluxes = streaming(both, v)
    A = by_element(_for_members(A[:, : m2.shape[1]], count))
    fluxes = [spread_out(_for_members(one[:, m2.shape[1] :], count), len(dz) + 1) for one in fluxes]
    read, write = (by_element(_for_members(one[..., None, :], count)) for one in terms[1:])
    return Stretch(A, local, *fluxes), read, dz * write


def _massive(inputs: Inputs, stack: Stack) -> Part:
    found = [_stretch(inputs, *one) for one in _stretches(inputs.mesh.resolution, stack)]
    stretches, read, write = map(list, zip(*found, strict=True))
    # Far behind the wall, what enters is in kinetic equilibrium with what is there.
    count, size = read[0].shape[-2:]
    returned = jnp.pad(read[0][:, 0, 0], ((0, 0), (0, size - count), (0, 0)))
    return materialise(Part(Equations(stretches, returned), read, write))


def _as_unknowns(part: Part, values: Float[Array, "group member i element node"]) -> list[Array]:
    values = values.transpose(0, 3, 4, 2, 1).reshape(len(values), *values.shape[3:], -1)
    stretches = zip(part.by_stretch(values), part.read, strict=True)
    return [own[..., : read.shape[-1]] for own, read in stretches]


def _by_l_and_n(
    stack: Stack, c: list[Array], shape: Any
) -> Float[Array, "group member l n element node"]:
    count, size = stack.members.shape[1], stack.basis.size
    spare = np.subtract(shape, stack.basis.places.shape)
    places = np.pad(stack.basis.places, [(0, one) for one in spare], constant_values=size)
    padded = jnp.hstack(
        [jnp.pad(one, [(0, 0)] * 3 + [(0, count * (size + 1) - one.shape[-1])]) for one in c]
    )
    return padded.reshape(*padded.shape[:-1], -1, count).transpose(0, 4, 3, 1, 2)[:, :, places]


def deviations(inputs: Inputs) -> Deviations:
    network, size = inputs.network, inputs.mesh.resolution
    groups = stacks(network, size)
    parts: list[Any] = [(_massive if one.massive else _massless)(inputs, one) for one in groups]
    combinations = collisions.driving_combinations(network, inputs.framework)
    rates = jnp.einsum("abz,rb->arz", inputs.reactions.averaged, combinations)
    rates = materialise(rates.reshape(*rates.shape[:2], -1, size.stages))
    system = System([stack.members for stack in groups], parts, combinations, rates)

    flights = {
        k: first_flights(inputs, stack)
        for k, stack in enumerate(groups)
        if stack.massive and any(network.species[a].phase for a in stack.members.flat)
    }
    source = jax.tree.map(jnp.zeros_like, jax.eval_shape(system.lost, rates[0]))
    slow = list(source)
    for k, flight in flights.items():
        source[k], slow[k] = (_as_unknowns(parts[k], one) for one in (flight.source, flight.slow))
    c, from_slow = system.solve(source, slow)

    every = [
        _by_l_and_n(stack, part.coefficients(own, R), size.sharp.places.shape)
        for stack, part, own, R in zip(groups, parts, c, system.R(system.y(c)), strict=True)
    ]
    for k, flight in flights.items():
        every[k] += flight.sharp
    return Deviations(system.by_species(every), system.mu(c), from_slow)
