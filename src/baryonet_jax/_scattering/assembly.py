"""From the masses and the rates at a mesh's nodes to the solved deviation of every species."""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._collisions.elements import Equations, Stretch
from .._collisions.streaming import averages
from .._networks.frameworks import Scattering
from .._networks.gradients import Gradients
from .._networks.mesh import Mesh
from .._networks.network import Network
from .._walls.base import lorentz_factor
from . import collisions
from .collisions import Reactions
from .groups import Stack, stacks
from .resolution import Resolution
from .source import source_integrals
from .system import Field, Part, System

# Of the flux between elements, over the greatest speed. At 0.1 a fast wall's solution oscillates,
# and at 1 a slow wall needs nearly twice as many elements ahead of it.
_SPREAD = 0.4


class Inputs(NamedTuple):
    """Along z the nodes run element by element."""

    network: Network
    framework: Scattering
    mesh: Mesh
    at: Gradients  # at the nodes
    m2_at_breaks: Float[Array, "species breaks"]
    reactions: Reactions


class Deviations(NamedTuple):
    coefficients: Float[Array, "species l n element node"]  # zero beyond a species' own basis
    mu: Field
    from_slow: Field  # the part of mu that particles with E_z L_w below 1 source


def _for_members(matrices: Array, count: int) -> Array:
    """The same matrix for each member of a group, as one. The members' index runs fastest."""
    blocks = matrices[..., :, None, :, None] * np.eye(count)[:, None]
    return blocks.reshape(*matrices.shape[:-2], *(count * size for size in matrices.shape[-2:]))


def _stretches(size: Resolution, stack: Stack) -> list[tuple[slice, Stack]]:
    """The elements that share a basis. A large one is cut short beyond the wall."""
    ends = np.cumsum([0, size.behind, size.wall, size.ahead]).tolist()
    if stack.basis != size.massive:
        return [(slice(0, ends[-1]), stack)]
    short = stack._replace(basis=stack.basis._replace(counts=stack.basis.counts[: size.tails]))
    behind, wall, ahead = itertools.starmap(slice, itertools.pairwise(ends))
    return [(behind, short), (wall, stack), (ahead, short)]


def _stretch(inputs: Inputs, elements: slice, stack: Stack) -> tuple[Stretch, Array, Array]:
    """Its equations, and the `read` and the `write` of its `Part`."""
    network, framework, mesh, at, m2_at_breaks, reactions = inputs
    (groups, count), first, v = stack.members.shape, stack.members[:, 0], network.wall.v_w
    dz, gamma = mesh.dz.T[elements, :, None, None], lorentz_factor(v)
    nodes, breaks = slice(elements.start * dz.shape[1], elements.stop * dz.shape[1]), len(dz) + 1
    m2 = jnp.hstack([at.m2[first, nodes], m2_at_breaks[first, elements.start : elements.stop + 1]])
    m2 = m2 if stack.massive else jnp.zeros((1, 1))
    means = jax.vmap(lambda m2: averages(stack.basis, m2))(m2)

    def spread_out(values: Array, size: int) -> Array:
        return jnp.broadcast_to(values, (groups, size, *values.shape[2:]))

    def by_element(values: Array) -> Array:
        return spread_out(values, dz.size).reshape(groups, *dz.shape[:2], *values.shape[2:])

    m2, inside = jax.tree.map(lambda leaf: leaf[:, : dz.size], (m2, means))
    terms = collisions.group_terms(
        network, framework, stack, m2, inside, reactions.local[..., nodes]
    )
    local = terms.own.reshape(*terms.own.shape[:2], *[count * stack.basis.size] * 2)
    if stack.massive:
        local += _for_members(gamma / 2 * at.dm2[first, nodes, None, None] * inside.slope, count)
    streaming = gamma * (means.speed - v * means.overlap)
    A, spread = streaming[:, -breaks:], _SPREAD * gamma * (1 + v) * means.overlap[:, -breaks:]
    fluxes = (spread_out(_for_members((A + sign * spread) / 2, count), breaks) for sign in (1, -1))
    read, write = (by_element(_for_members(one[..., None, :], count)) for one in terms[1:])
    streaming = by_element(_for_members(streaming[:, : dz.size], count))
    return Stretch(streaming, dz * by_element(local), *fluxes), read, dz * write


def _part(inputs: Inputs, stack: Stack) -> Part:
    found = [_stretch(inputs, *one) for one in _stretches(inputs.mesh.resolution, stack)]
    stretches, read, write = map(list, zip(*found, strict=True))
    # Far behind the wall, what enters is in kinetic equilibrium with what is there.
    count, size = read[0].shape[-2:]
    returned = jnp.pad(read[0][:, 0, 0], ((0, 0), (0, size - count), (0, 0)))
    return Part(Equations(stretches, returned), read, write)


def _sources(inputs: Inputs, stack: Stack, part: Part) -> list[list[Array]]:
    """The whole source, and that of the slow particles."""
    network, mesh, members = inputs.network, inputs.mesh, stack.members
    size, v = mesh.resolution, network.wall.v_w
    none = [jnp.zeros_like(one[..., 0, :]) for one in part.read]
    if not stack.massive or all(network.species[a].phase is None for a in members.flat):
        return [none, none]
    within = slice(size.behind * size.stages, -size.ahead * size.stages)
    at = jax.tree.map(lambda leaf: leaf[members][..., within], inputs.at)
    integrals = jax.lax.map(
        lambda m2: source_integrals(inputs.framework.basis, stack.basis, v, m2, network.wall.L_w),
        at.m2[:, 0],
    )
    factor = -v * lorentz_factor(v) * network.helicities[members][..., None]
    gradients = mesh.dz.T.ravel()[within] * jnp.stack([at.dflow, at.flow * at.dm2])
    both = jnp.einsum("gstzi,tgaz->sgzia", integrals, factor * gradients)
    both = both.reshape(2, len(members), size.wall, size.stages, -1)
    if len(none) == 1:  # a boson, which has one stretch
        return [[jnp.pad(one, [(0, 0), (size.behind, size.ahead), (0, 0), (0, 0)])] for one in both]
    return [[none[0], one, none[2]] for one in both]


def _by_l_and_n(
    stack: Stack, c: list[Array], shape: Any
) -> Float[Array, "group member l n element node"]:
    count, size = stack.members.shape[1], stack.basis.size
    places = np.full(shape, size)
    places[stack.basis.l, stack.basis.n] = np.arange(size)
    padded = jnp.hstack(
        [jnp.pad(one, [(0, 0)] * 3 + [(0, count * (size + 1) - one.shape[-1])]) for one in c]
    )
    return padded.reshape(*padded.shape[:-1], -1, count).transpose(0, 4, 3, 1, 2)[:, :, places]


def deviations(inputs: Inputs, light_masses: bool) -> Deviations:
    """Without `light_masses` the bottom and the tau count as massless, which is much quicker."""
    network, size = inputs.network, inputs.mesh.resolution
    groups = stacks(network, size, light_masses)
    combinations = collisions.driving_combinations(network, inputs.framework)
    rates = jnp.einsum("abz,rb->arz", inputs.reactions.averaged, combinations)
    system = System(
        [stack.members for stack in groups],
        [_part(inputs, stack) for stack in groups],
        combinations,
        rates.reshape(*rates.shape[:2], -1, size.stages),
    )
    sources = [_sources(inputs, *both) for both in zip(groups, system.parts, strict=True)]
    c, from_slow = system.solve(*map(list, zip(*sources, strict=True)))
    counts = [basis.counts for basis in (size.massive, size.massless, size.boson)]
    shape = max(map(len, counts)), max(map(max, counts))
    every = [_by_l_and_n(stack, one, shape) for stack, one in zip(groups, c, strict=True)]
    return Deviations(system.by_species(every), system.mu(c), from_slow)
