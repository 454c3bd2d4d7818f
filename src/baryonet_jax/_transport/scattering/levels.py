"""One species' equations across the wall, eliminated one value of l at a time.

They are those of `collisions/elements.py`, with nothing entering the wall. Streaming joins each l
only to its two neighbours, so the whole wall is one block for each l, and the cost grows only in
proportion to their number. The elimination runs from the highest l down.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.materialise import materialise
from ..._numerics.inverse import dense_inverse
from ..._numerics.refinement import transposed
from ..._plasma.collisions.basis import Basis
from ..._plasma.collisions.elements import element_rule, march

_Coefficients = Float[Array, "l n z"]  # with zeros where a value of l has fewer of n
_Bands = Float[Array, "z l 3 n n"]  # as `Basis.arranged` has them
_TOLERANCE = 1e-6  # of the residual, over the source


@functools.cache
def _stencils(elements: int, stages: int) -> Float[np.ndarray, "4 row z"]:
    """How each of `Levels.terms` enters the equations, with one more element at each end."""
    left, right, slopes = element_rule(stages)

    def blocks(step: int, block: np.ndarray) -> np.ndarray:
        return np.kron(np.eye(elements + 2, elements, -1 - step), block)

    forward = blocks(0, np.outer(right, right)) - blocks(1, np.outer(left, right))
    backward = blocks(-1, np.outer(right, left)) - blocks(0, np.outer(left, left))
    return np.stack([blocks(0, -slopes), blocks(0, np.eye(stages)), forward, backward])


class Levels(NamedTuple):
    terms: Float[Array, "l 3 4 n n z"]  # A, L and the two fluxes that leave each node's element
    basis: Basis
    stages: int

    @classmethod
    def of(
        cls, A: _Bands, L: _Bands, forward: _Bands, backward: _Bands, basis: Basis, stages: int
    ) -> "Levels":
        fluxes = (jnp.repeat(flux, stages, axis=0) for flux in (forward[1:], backward[:-1]))
        terms = jnp.stack([A, L, *fluxes]).transpose(2, 3, 0, 4, 5, 1)
        return cls(materialise(terms), basis, stages)

    @property
    def stencils(self) -> Float[np.ndarray, "4 row z"]:
        return _stencils(self.terms.shape[-1] // self.stages, self.stages)

    def reaching(self, c: _Coefficients) -> Float[Array, "l n row"]:
        """The left side, in the wall and in the element on each side of it."""
        padded = jnp.pad(c, ((1, 1), (0, 0), (0, 0)))
        parts = sum(
            self.terms[:, band, :, :, n] * padded[band : band + len(c), None, None, n]
            for band in range(3)
            for n in range(c.shape[1])
        )
        return jnp.einsum("trz,ltnz->lnr", self.stencils, parts)

    def __call__(self, c: _Coefficients) -> _Coefficients:
        return self.reaching(c)[..., self.stages : -self.stages]

    def _matrix(self, terms: Float[Array, "4 n n z"], count: int) -> Float[Array, "nz nz"]:
        """One band of one l, between its first `count` values of n."""
        stencils = self.stencils[:, self.stages : -self.stages, None]
        matrix = sum(stencils[t] * terms[t, :count, None, :count] for t in range(len(terms)))
        return jnp.reshape(matrix, (count * terms.shape[-1], -1))

    def _runs(self, *arrays: Array) -> list[tuple[Array, ...]]:
        """Split along l, into runs that have the same number of n."""
        ends = np.flatnonzero(np.diff(self.basis.counts)) + 1
        return list(zip(*(jnp.split(one, ends) for one in arrays), strict=True))

    def solver(self) -> Callable[[_Coefficients], _Coefficients]:
        """A function from a source to its solution. It is linear, so JAX can transpose it."""
        below, same, above = jnp.moveaxis(self.terms, 1, 0)
        nodes, stencils = self.terms.shape[-1], self.stencils[:, self.stages : -self.stages]
        sizes = [count * nodes for count in dict.fromkeys(self.basis.counts)]

        def eliminate(higher: Array, terms: Any) -> tuple[Array, Array]:
            """The inverse of one l's equations, from that of the next."""
            own, up, down = (self._matrix(one, len(higher) // nodes) for one in terms)
            undo = dense_inverse(own - up @ (higher @ down))
            return undo, undo

        each = self._runs(same, above, jnp.roll(below, -1, axis=0))
        inverses = march(eliminate, jnp.zeros((1, 1)), each, sizes, axes=2, reverse=True)

        def step(neighbour: Array, level: Any) -> tuple[Array, Array]:
            undo, terms, source, known = level
            parts = jnp.sum(terms * neighbour, axis=2)
            right = source - jnp.einsum("trz,tnz->nr", stencils, parts)
            c = jnp.pad(undo @ right.ravel()[: len(undo)], (0, right.size - len(undo)))
            return (known + c.reshape(right.shape),) * 2

        def sweep(terms: Array, source: Array, known: Array, reverse: bool) -> _Coefficients:
            runs = zip(inverses, self._runs(terms, source, known), strict=True)
            each, same_size = [(undo, *rest) for undo, rest in runs], [len(source[0])] * len(sizes)
            return jnp.vstack(march(step, jnp.zeros_like(source[0]), each, same_size, 1, reverse))

        def solve(source: _Coefficients) -> _Coefficients:
            none = jnp.zeros_like(source)
            return sweep(below, none, sweep(above, source, none, reverse=True), reverse=False)

        return solve

    def solve(
        self, source: _Coefficients, other: _Coefficients
    ) -> tuple[_Coefficients, _Coefficients]:
        """The solution for `source`, or NaN, and without derivatives that for an `other`."""
        solve = jax.jit(self._replace(terms=jax.lax.stop_gradient(self.terms)).solver())

        def checked(operator: Any, right: _Coefficients) -> _Coefficients:
            c = solve(right)
            miss = jnp.sum((operator(c) - right) ** 2)
            return jnp.where(miss > _TOLERANCE**2 * jnp.sum(right**2), jnp.nan, c)

        c = jax.lax.custom_linear_solve(
            self.__call__, source, checked, lambda _, right: transposed(solve)(right)
        )
        return c, solve(jax.lax.stop_gradient(other))
