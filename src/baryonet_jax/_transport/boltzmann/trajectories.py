"""The trajectories of each species, and the nodes along them.

E and E_z = sqrt(p_z^2 + m(z)^2) are constant along a trajectory, so a particle turns round where
m(z) = E_z. With t the time along it, dz d^3p = 2 pi E_z dE_z dE dt (docs/method.md, "Boltzmann").

Indices: q is a node along it, i a node of the mesh, e the element and k the trajectory. The
trajectories that turn come first.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._jax.materialise import materialise
from ..._numerics.gauss import gauss_rule, lagrange_basis, subdivide
from ..networks.gradients import Gradients
from ..networks.mesh import Mesh
from ..networks.network import Network
from .landscape import LIGHTEST, PARTS, Landscape
from .rules import passing_rule
from .turning import TurningPoints, turning_points

_Nodes = Float[Array, "q e k"]
# Floors that keep a division finite: on the distance between a trajectory's ends, and on
# p_z^2/E_z^2, which is negative where it does not go.
_SHORTEST, _SLOWEST = 1e-9, 1e-12


class Trajectories(eqx.Module):
    """The trajectories of one species, or those of several with the species on a first axis."""

    E_z: Float[Array, " k"]
    weight: Float[Array, " k"]  # E_z dE_z
    ends: TurningPoints
    gradients: Gradients  # the mass and the CP phase, at the nodes
    p_z: _Nodes  # |p_z|
    dz: _Nodes  # zero where the trajectory does not go
    basis: Float[Array, "q i e k"]  # the mesh's polynomials at the nodes


class _Layout(NamedTuple):
    """Where one species' trajectories go, which is known before the wall is evaluated on them."""

    top: Scalar  # the highest mass
    ends: TurningPoints
    z: _Nodes
    dz: _Nodes


def _crowd(t: Array, near: Array) -> tuple[Array, Array]:
    """A map of (0, 1) on to itself that crowds nodes towards a turning point, and its slope.

    The turning point is at or below 0, and p_z goes as the square root of the distance from it. The
    map makes that root linear in t. `near` is the root at 0 over the root at 1, and
    `near` = 1 leaves the nodes as they are.
    """
    return t * (2 * near + (1 - near) * t) / (1 + near), 2 * (near + (1 - near) * t) / (1 + near)


def _nodes(mesh: Mesh, ends: TurningPoints) -> tuple[_Nodes, _Nodes]:
    """z and dz in the visited part of each element, crowded so that dz/p_z stays smooth."""
    starts, stops = mesh.breaks[:-1, None], mesh.breaks[1:, None]
    low = jnp.where(ends.turns[0] & (ends.z[0] > starts), ends.z[0], starts)
    high = jnp.where(ends.turns[1] & (ends.z[1] < stops), ends.z[1], stops)
    visited = high > low
    low, high = jnp.where(visited, low, starts), jnp.where(visited, high, stops)

    slows = ends.turns[:, None] & visited & (mesh.region == 0)[:, None]
    gaps = jnp.stack([low - ends.z[0], ends.z[1] - high])
    apart = slows & (gaps > 0)
    gaps = jnp.where(apart, gaps, 1.0)
    near = jnp.where(apart, jnp.sqrt(gaps / (gaps + high - low)), ~slows)
    low, width, near = materialise((low, high - low, near))
    t, dt = (part[:, None, None] for part in gauss_rule(mesh.resolution.stages))
    back, first_slope = _crowd(1 - t, near[1])
    along, second_slope = _crowd(1 - back, near[0])
    return low + width * along, visited * width * first_slope * second_slope * dt


def _layout(mesh: Mesh, z: Array, at: Gradients) -> _Layout:
    """Each trajectory's ends and nodes, from the samples `at` of the mass at `z`."""
    mass = Landscape.through(z, at.m2, at.dm2)
    ends = turning_points(mass, mesh.resolution.bound)
    ends = materialise(
        jax.tree.map(lambda x: jnp.pad(x, [(0, 0), (0, mesh.resolution.passing)]), ends)
    )
    return _Layout(mass.m[jnp.argmax(mass.m)], ends, *_nodes(mesh, ends))


def _complete(
    mesh: Mesh, v: Scalar, layout: _Layout, on_paths: Gradients, beyond: Array, sourced: Any
) -> Trajectories:
    """One species' trajectories, from their layout and from the wall along them.

    `on_paths` holds the wall at the nodes that lie within it, and then at the trajectories' ends.
    `beyond` is m^2 in the left and the right tail. `sourced` is whether the mass has a CP phase.
    """
    (top, ends, z, dz), size = layout, mesh.resolution

    def at_nodes(values: Array) -> _Nodes:
        inside = values[: -ends.z.size].reshape(size.stages, size.wall, -1)
        return jnp.pad(inside, [(0, 0), (size.behind, size.ahead), (0, 0)])

    gradients = jax.tree.map(at_nodes, on_paths)
    m2 = gradients.m2 + (beyond[0] * (mesh.region < 0) + beyond[1] * (mesh.region > 0))[:, None]
    at_ends = jax.tree.map(lambda values: values[-ends.z.size :].reshape(2, -1), on_paths)
    # For those that turn, E_z^2 is m^2 at the end, and so E_z dE_z = (m^2)' dz/2.
    turning = (
        at_ends.m2[0] + LIGHTEST**2,
        jnp.maximum(jnp.sum(at_ends.dm2 * ends.dz, axis=0) / 2, 0.0),
    )
    E_z2, weight = (
        jnp.append(first[: size.bound], second)
        for first, second in zip(turning, passing_rule(top, v, size.passing, sourced), strict=True)
    )
    # The second end of a trapped trajectory is not exact, but p_z must vanish there.
    tilt = (at_ends.m2[1] - at_ends.m2[0]) / jnp.maximum(ends.z[1] - ends.z[0], _SHORTEST)
    p_z2 = E_z2 + jnp.where(jnp.all(ends.turns, axis=0), tilt, 0.0) * (z - ends.z[0]) - m2
    fraction = (z - mesh.breaks[:-1, None]) / jnp.diff(mesh.breaks)[:, None]
    return Trajectories(
        E_z=jnp.sqrt(E_z2),
        weight=weight,
        ends=ends,
        gradients=eqx.tree_at(lambda tree: tree.m2, gradients, m2),
        p_z=jnp.sqrt(jnp.maximum(p_z2, _SLOWEST * E_z2)),
        dz=dz,
        basis=lagrange_basis(mesh.nodes, fraction).swapaxes(0, 1),
    )


def trajectories(network: Network, mesh: Mesh, members: Sequence[int]) -> Trajectories:
    """The trajectories of `members`. Species that share a mass and a CP phase are traced once."""
    profiles = [(species.mass_squared, species.phase) for species in network.species]
    twins = [profiles.index(profiles[a]) for a in members]
    distinct, size = sorted(set(twins)), mesh.resolution

    z = subdivide(mesh.core, PARTS)
    samples = materialise(jax.tree.map(lambda x: x[np.array(distinct)], network.all_gradients(z)))
    layout = materialise(jax.vmap(functools.partial(_layout, mesh, z))(samples))
    on_paths = [
        network.gradients(a, jnp.append(nodes[:, size.behind : -size.ahead], ends))
        for a, ends, nodes in zip(distinct, layout.ends.z, layout.z, strict=True)
    ]
    on_paths = materialise(jax.tree.map(lambda *leaves: jnp.stack(leaves), *on_paths))
    complete = jax.vmap(functools.partial(_complete, mesh, network.wall.v_w))
    sourced = np.array([network.species[a].phase is not None for a in distinct])
    each = materialise(complete(layout, on_paths, samples.m2[:, :: z.size - 1], sourced))
    return materialise(
        jax.tree.map(lambda x: jnp.stack([x[distinct.index(a)] for a in twins]), each)
    )


def straight_lines(network: Network, mesh: Mesh, members: Sequence[int]) -> Trajectories:
    """The trajectories of species with no mass. None turns, and their nodes are the mesh's own."""
    size = mesh.resolution
    p_z2, weight = passing_rule(jnp.zeros(()), network.wall.v_w, size.passing, False)
    zero, nowhere = jnp.zeros((*mesh.z.shape, size.passing)), jnp.zeros((2, size.passing))
    one = Trajectories(
        E_z=jnp.sqrt(p_z2),
        weight=weight,
        ends=TurningPoints(nowhere, nowhere.astype(bool), nowhere),
        gradients=Gradients(zero, zero, zero, zero),
        p_z=zero + jnp.sqrt(p_z2),
        dz=zero + mesh.dz[..., None],
        basis=zero + np.eye(size.stages)[..., None, None],
    )
    return jax.tree.map(lambda x: jnp.broadcast_to(x, (len(members), *x.shape)), one)
