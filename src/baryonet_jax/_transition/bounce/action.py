"""The O(3) action on a radial mesh, and a first guess at the bounce.

With K the gradient energy and U < 0 the potential energy of a profile, stretching it by a factor
s gives s K + s^3 U. That peaks at S = (2/3) K^(3/2)/(-3U)^(1/2), whose minimum over all shapes is
the bounce of least action (Coleman, Glaser and Martin, 1978). So the mesh needs no units.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._jax.contraction import matmul
from ..._models.gauge import screened_energy
from ..._models.surface import Fineness, Surface
from ..._numerics.descent import descend, length
from ..._numerics.gauss import lagrange, lobatto_rule
from ..._numerics.implicit import held
from ..phases.minima import Pair
from ..sizes import BOUNCE_NODES

Shape = Float[Array, "node field"]  # the fields less the false vacuum; zero beyond the last node
_REACH = 14.0  # from the wall to the end of a mesh of 32 nodes, in widths
_RADII = np.geomspace(5e-4, 2e3, 42)  # of the trial profiles, in widths
_STRIDE = 5  # one radius in this many is tried, and then those around the best
_FLOOR = 1e-2  # the share of the Higgs field below which a bounce's tail has no phase to speak of
_LEVELS = np.array([0.88, 0.12])  # between which a tanh is two widths thick
_THICKEST = 0.1  # of `_RADII`: smaller ones differ only in their height
_VALLEY = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2


class Mesh(NamedTuple):
    """Gauss-Lobatto nodes that crowd around a wall of unit width, without the outermost."""

    r: Float[Array, " node"]
    volumes: Float[Array, " node"]
    stiffness: Float[Array, "node node"]  # K = shape . stiffness . shape/2
    stretch: Float[Array, "node node"]  # r d/dr


@functools.cache
def _meshes(nodes: int, room: int) -> tuple[Mesh, Float[np.ndarray, "trial node"]]:
    """For each of `_RADII`, a mesh and a profile that falls from tanh(radius) to 0.

    A spare node has no volume, and a spring holds it in the false vacuum.
    """
    x, weights = lobatto_rule(nodes + 1)
    radius = _RADII[:, None]
    span = np.arcsinh(_REACH * (nodes / 32) ** 2) + np.arcsinh(radius)
    t = span * x - np.arcsinh(radius)
    r, dr = np.maximum(radius + np.sinh(t), 0.0), span * np.cosh(t)
    volumes, slope = 4 * np.pi * weights * r**2 * dr, lagrange(x, x, 1)[:, :-1] / dr[..., None]
    stiffness = slope.mT @ (volumes[..., None] * slope)
    profiles = (np.tanh(r + radius) - np.tanh(r - radius)) / 2
    row, matrix = [(0, 0), (0, room - nodes)], [(0, 0), *[(0, room - nodes)] * 2]
    mesh: Any = (
        np.pad(r[:, :-1], row, "edge"),
        np.pad(volumes[:, :-1], row),
        np.pad(stiffness, matrix) + np.diag(np.arange(room) >= nodes),
        np.pad((r[..., None] * slope)[:, :-1], matrix),
    )
    return Mesh(*mesh), np.pad(profiles[:, :-1], row)


def gradient_energy(mesh: Mesh, shape: Shape) -> Scalar:
    return jnp.sum(shape * matmul(mesh.stiffness, shape)) / 2


def screening(surface: Surface, mesh: Mesh, shape: Shape, vacua: Pair) -> Scalar:
    """What the Z field takes from the gradient energy of a model with several doublets."""
    floor = _FLOOR * jnp.max(surface.higgs(held(vacua))) + 1e-10
    density = jax.vmap(screened_energy, (None, 0, 0, None))(
        surface.model, vacua[1] + shape, matmul(mesh.stretch, shape), floor
    )
    return jnp.sum(mesh.volumes[1:] / mesh.r[1:] ** 2 * density[1:])


def peak_action(K: Float[Array, "..."], U: Float[Array, "..."]) -> Float[Array, "..."]:
    """S_3, or NaN for a profile that no stretching makes a bubble."""
    return 2 / 3 * K * jnp.sqrt(K / (-3 * U))


def potential_energy(
    surface: Surface, volumes: Float[Array, " node"], shape: Shape, false: Array, T: Scalar
) -> Scalar:
    V = jax.vmap(surface.V, (0, None))(false + jnp.pad(shape, ((0, 1), (0, 0))), T)
    return jnp.sum(volumes * (V[:-1] - V[-1]))


def _valley(surface: Surface, vacua: Pair, T: Scalar) -> Float[Array, "power field"]:
    """The valley from the false vacuum (t = 0) to the true (t = 1), as a polynomial in t."""
    chord, scale = vacua[0] - vacua[1], surface.scale
    if chord.size == 1:
        return jnp.stack([chord, 0 * chord])

    def lowest_across(start: Array) -> Array:
        def penalised(fields: Array) -> Scalar:
            return surface.V(fields, T) + 1e3 * (scale * sum((fields - start) * along)) ** 2

        return descend(penalised, start, scale).x

    along = chord / length(chord)
    path = jax.vmap(lowest_across)(vacua[1] + _VALLEY[:, None] * chord) - vacua[1]
    return matmul(np.linalg.inv(np.vander(_VALLEY)), path)


def first_guess(surface: Surface, vacua: Pair, T: Scalar) -> tuple[Mesh, Shape]:
    """Of the profiles along the valley, from thick to thin, the one with the least action."""
    trials, valley = BOUNCE_NODES.of_pass(surface.fine, _meshes), _valley(surface, vacua, T)

    def trial(index: Array) -> tuple[Mesh, Shape]:
        mesh, profile = jax.tree.map(lambda leaf: jnp.asarray(leaf)[index], trials)
        shape = jnp.zeros((profile.size, vacua.shape[1]))
        for coefficient in valley[:-1]:
            shape = (shape + coefficient) * profile[:, None]
        return mesh, shape

    def cost(index: Array) -> Scalar:
        mesh, shape = trial(index)
        U = potential_energy(surface, mesh.volumes, shape, vacua[1], T)
        return jnp.where(U < 0, gradient_energy(mesh, shape) ** 3 / -U, jnp.inf)

    def narrow(best: Array, stride: Array) -> tuple[Array, None]:
        indices = jnp.clip(best + stride * np.arange(1 - _STRIDE, _STRIDE), 0, _RADII.size - 1)
        return indices[jnp.argmin(jax.vmap(cost)(indices))], None

    return trial(jax.lax.scan(narrow, jnp.array(_RADII.size // 2), jnp.array([_STRIDE, 1]))[0])


def _edges(r: Float[Array, " node"], height: Float[Array, " node"]) -> Float[Array, " 2"]:
    """The radii at which a profile passes `_LEVELS` of its top. The innermost node is no guide."""
    outwards = jax.lax.cummax(height[1:], reverse=True)
    return jnp.interp(-_LEVELS * outwards[0], -outwards, r[1:])


def remeshed(surface: Surface, mesh: Mesh, shape: Shape, shrink: Scalar) -> tuple[Mesh, Shape]:
    """A profile on the mesh whose wall is as thin for its radius, made smaller by a factor."""
    meshes, profiles = BOUNCE_NODES.of_pass(surface.fine, _meshes)
    own, theirs = (
        _edges(mesh.r, surface.size(shape)),
        jax.vmap(_edges)(meshes.r, jnp.asarray(profiles)),
    )
    thickness = jnp.log1p(-theirs[:, 0] / theirs[:, 1]) - jnp.log1p(-own[0] / own[1])
    best = jnp.argmin(jnp.abs(thickness) + np.where(_RADII < _THICKEST, np.inf, 0))
    new = jax.tree.map(lambda leaf: jnp.asarray(leaf)[best], meshes)
    r = shrink * new.r * own[1] / theirs[best, 1]
    moved = jax.vmap(lambda field: jnp.interp(r, mesh.r[1:], field[1:], right=0.0), 1, 1)(shape)
    return new, moved * ((new.volumes > 0) | (new.r == 0))[:, None]


def empty_guess(fields: int, fine: Fineness) -> tuple[Mesh, Shape]:
    nodes = BOUNCE_NODES.room(fine)
    return jax.tree.map(lambda leaf: leaf[0], _meshes(nodes, nodes)[0]), jnp.zeros((nodes, fields))
