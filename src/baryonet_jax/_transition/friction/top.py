"""The top quark's departure from equilibrium, in a given wall and a given flow.

With a prime for d/dz, and f the equilibrium distribution at the local temperature T and speed v,

    (p_z d/dz - (m^2)'/2 d/dp_z)(f + delta f) = -w C[chi]        delta f = -f' chi

chi is expanded in functions of the momentum in the fluid's own frame, over its own temperature. So
the collisions are those of the tables, and T' and v' enter both the source and the streaming. The
unknowns are the coefficients times T^3. The wall moves towards z > 0, and the fluid the other way.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._jax.materialise import materialise
from ..._numerics.implicit import held, to_first_order
from ..._numerics.refinement import transposed
from ..._plasma.collisions.elements import Equations, Nodes, Stretch, element_rule
from ..._plasma.collisions.streaming import Averages, streaming
from ..._plasma.kernels.boost import lorentz_factor
from .grid import CHANGE, STAGES, Grid
from .moments import Matrices, Vectors, moments, thermal_density

_Points = Float[Array, " point"]
_State = Float[Array, " 16"]  # m^2, T and v at one element's points, and then `Background.path`
_AtNodes = Float[Array, " node"]


class Background(NamedTuple):
    """At the grid's points, in GeV."""

    m2: _Points
    T: _Points
    v: _Points  # the fluid's speed in the wall's frame
    path: Scalar  # the unit of z, times the strength of the collisions


class Departure(NamedTuple):
    """Integrals of delta f over the momenta and the 12 states, at the nodes, in GeV."""

    density: _AtNodes  # of 1/E. It is 12 Delta.
    flux: _AtNodes  # of p_z, which is its T^03
    stress: _AtNodes  # of p_z^2/E, which is its T^33
    equilibrium: _AtNodes  # the same of f itself, in place of `density`
    size: _AtNodes  # the root mean square of chi, which is about delta f/f


class _Weights(NamedTuple):
    """The terms of one element's equations, as sums of the `Matrices` or of the `Vectors`."""

    streaming: Float[Array, "node matrix"]
    local: Float[Array, "node matrix"]
    forward: Float[Array, "2 matrix"]  # at its two breaks
    backward: Float[Array, "2 matrix"]
    source: Float[Array, "node vector"]


def _weights(state: _State, dz: Float[Array, " node"]) -> _Weights:
    each = Matrices(*np.eye(len(Matrices._fields)))
    means = Averages(each.overlap, each.speed, each.slope, None)  # type: ignore[arg-type]
    plasma, path = state[:-1].reshape(3, -1, 1), state[-1]
    A, forward, backward = streaming(means, plasma[2])
    (_, T, v), (dm2, dT, dv) = plasma[:, :STAGES], CHANGE @ plasma
    gamma = lorentz_factor(v)
    force, heating, boost = gamma * dm2 / (2 * T**2), gamma * dT / T, gamma**3 * dv
    local = (
        force * each.slope
        + heating * (each.carried - v * each.scaled)
        - boost * (each.sheared - v * each.pushed)
        + path * T * dz[:, None] * each.collisions
    )
    one, ww, wq, qq = np.eye(len(Vectors._fields))
    source = T**3 * (boost * (qq - v * wq) - heating * (wq - v * ww) - force * v * one)
    return _Weights(A[:STAGES], local, forward[STAGES:], backward[STAGES:], source)


def _acting(grid: Grid, matrices: Matrices, c: Nodes) -> Float[Array, "element matrix 2 5 i"]:
    """What each matrix makes of c at each element's points. At a break c has two values."""
    left, right, _ = element_rule(STAGES)
    nodes, none = c.reshape(grid.nodes, -1), jnp.zeros_like(c[0, :1])
    sides = materialise(
        jnp.stack([jnp.vstack([nodes, none, right @ c]), jnp.vstack([nodes, left @ c, none])])
    )
    found = jnp.stack([jnp.einsum("zij,szj->szi", one, sides) for one in matrices])
    return jnp.moveaxis(materialise(found)[:, :, grid.by_element], 2, 0)


def _total(weights: Float[Array, "z k"], terms: Float[Array, "k z i"]) -> Float[Array, "z i"]:
    return jnp.sum(weights.T[..., None] * terms, axis=0)


def _left_side(weights: _Weights, acting: Float[Array, "matrix 2 5 i"]) -> Float[Array, "node i"]:
    """That of `Equations`, for one element."""
    (left, right, slopes), inside = element_rule(STAGES), acting[:, 0, :STAGES]
    flux = _total(weights.forward, acting[:, 0, STAGES:])
    flux += _total(weights.backward, acting[:, 1, STAGES:])
    within = _total(weights.local, inside) - slopes @ _total(weights.streaming, inside)
    return within + right[:, None] * flux[1] - left[:, None] * flux[0]


def _solver(grid: Grid, weights: _Weights, matrices: Matrices) -> Callable[[Nodes], Nodes]:
    """Nothing enters the grid at either end."""
    size = grid.basis.size

    def total(weights: Array, points: slice) -> Array:
        return sum(a[:, None, None] * b[points] for a, b in zip(weights.T, matrices, strict=True))  # type: ignore[return-value]

    blocks = (
        total(one.reshape(grid.nodes, -1), slice(grid.nodes)).reshape(-1, STAGES, size, size)
        for one in weights[:2]
    )
    fluxes = (
        total(jnp.vstack([one[:, 0], one[-1, 1]]), slice(grid.nodes, None)) for one in weights[2:4]
    )
    factors = Equations(
        [materialise(Stretch(*blocks, *fluxes))], jnp.zeros((size, size))
    ).factored()
    return jax.jit(lambda source: factors.solve([source])[0])


def _miss(state: _State, dz: Array, vectors: Array, acting: Array) -> Float[Array, "node i"]:
    """The source less the left side, in one element, to first order in the change of `state`.

    On their first axis the last two arguments have their value, and their slope in m^2/T^2.
    """
    m2, T, _ = state[:-1].reshape(3, -1, 1)
    weights, moved = _weights(state, dz), m2 / T**2 - held(m2 / T**2)

    def miss(weights: _Weights, vectors: Array, acting: Array) -> Array:
        return _total(weights.source, vectors) - _left_side(weights, acting)

    by_mass = miss(held(weights), moved[:STAGES] * vectors[1], moved * acting[1])
    return miss(weights, vectors[0], acting[0]) + by_mass


def departure(grid: Grid, background: Background, first_order: bool = False) -> Departure:
    """With `first_order`, only first derivatives are right, but many of them at once are cheap."""
    (m2, T, v, path), T_0, nodes = background, held(background.T[0]), grid.nodes
    in_T_0 = [one[grid.by_element] for one in (m2 / T_0**2, T / T_0, v)]
    states = materialise(jnp.column_stack([*in_T_0, jnp.full(grid.elements, path * T_0)]))
    m2, T, v, dz = m2 / T**2, T[:nodes], v[:nodes], jnp.reshape(grid.dz, (-1, STAGES))

    def tables(m2: Array) -> tuple[Matrices, Float[Array, "element vector node i"]]:
        matrices, vectors = moments(grid.basis, m2)
        return matrices, jnp.stack([one[:nodes].reshape(*dz.shape, -1) for one in vectors], 1)

    def read(vectors: Array, c: Nodes) -> Float[Array, "vector node"]:
        return jnp.einsum("ekai,eai->kea", vectors, c).reshape(-1, nodes)

    if first_order:
        both = materialise(jax.jvp(tables, (held(m2),), (jnp.ones_like(m2),)))
        (matrices, vectors), by_m2 = both
        weights = jax.vmap(_weights)(held(states), dz)
    else:
        (matrices, vectors), weights = tables(m2), jax.vmap(_weights)(states, dz)
    source, solve = (
        jax.vmap(_total)(weights.source, vectors),
        _solver(grid, *held((weights, matrices))),
    )
    if first_order:
        c = solve(source)
        sums = (m2 - held(m2))[:nodes] * read(by_m2[1], c)
        acting = jnp.stack([_acting(grid, one, c) for one in (matrices, by_m2[0])], 1)
        terms = materialise((jnp.stack([vectors, by_m2[1]], 1), acting))
        c += solve(jax.vmap(to_first_order(_miss))(states, dz, *terms))
        sums += read(vectors, c)
    else:
        c = jax.lax.custom_linear_solve(
            lambda c: jax.vmap(_left_side)(weights, _acting(grid, matrices, c)),
            source,
            lambda _, right: solve(right),
            lambda _, right: transposed(solve)(right),
        )
        sums = read(vectors, c)

    growth, scale = (T_0 / T) ** 3, T**4 / (1 - v**2)
    one, ww, wq, qq = growth * sums
    c, overlap = held((growth[:, None] * c.reshape(nodes, -1), matrices.overlap[:nodes]))
    return Departure(
        density=T**2 * one,
        flux=scale * ((1 + v**2) * wq - v * (ww + qq)),
        stress=scale * (qq - 2 * v * wq + v**2 * ww),
        equilibrium=held(T**2 * thermal_density(m2[:nodes])),
        size=jnp.sqrt(jnp.einsum("zi,zij,zj->z", c, overlap, c) / overlap[:, 0, 0]),
    )
