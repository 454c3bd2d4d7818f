"""All species' equations together.

By itself each group is a banded system in z. The reactions join the groups, but only through a few
combinations y of the chemical potentials. So a solve has three steps: each group without the
reactions, one dense system for y(z), and each group again with the reactions known.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from .._collisions.elements import Equations, Factors
from .._numerics.lu import factored
from .._numerics.refinement import iterate, squared_norm

_TOLERANCE, _MOST_STEPS = 1e-7, 10
Field = Float[Array, "species element node"]
Coefficients = list[list[Float[Array, "group element node i"]]]  # by stack, and by stretch of z


class Part(NamedTuple):
    """The equations of one stack, with its groups on a first axis."""

    equations: Equations
    read: list[Float[Array, "group element node member i"]]  # from the coefficients to each mu
    write: list[Float[Array, "group element node member i"]]  # from each R_a to the equations

    def mu(self, c: list[Array]) -> Float[Array, "group member element node"]:
        readings = [
            jnp.sum(read * one[..., None, :], -1) for read, one in zip(self.read, c, strict=True)
        ]
        return jnp.moveaxis(jnp.hstack(readings), -1, 1)

    def lost(self, R: Float[Array, "group member element node"]) -> list[Array]:
        ends = np.cumsum([write.shape[1] for write in self.write])[:-1]
        parts = jnp.split(jnp.moveaxis(R, 1, -1)[..., None], ends, axis=1)
        return [jnp.sum(own * write, axis=-2) for own, write in zip(parts, self.write, strict=True)]


def _each(function: Callable[..., Any], *stacked: Any) -> Any:
    return jax.lax.map(lambda one: function(*one), stacked)


def _refined(solve: Callable, operator: Callable, right: Coefficients) -> Coefficients:
    """The c of operator(c) = right, or NaN. The long tails of a very slow wall lose many digits."""

    def step(last: Any) -> Any:
        change = solve(last[1])
        c = jax.tree.map(jnp.add, last[0], change)
        residual = jax.tree.map(jnp.subtract, right, operator(c))
        misses = squared_norm(residual) > _TOLERANCE**2 * squared_norm(right)
        return (c, residual), misses & (squared_norm(change) > _TOLERANCE**2 * squared_norm(c))

    return iterate(step, (jax.tree.map(jnp.zeros_like, right), right), _MOST_STEPS)[0]


class System(NamedTuple):
    members: list[Int[np.ndarray, "group member"]]
    parts: list[Part]
    combinations: Float[np.ndarray, "r species"]
    reactions: Float[Array, "species r element node"]  # from y to each R_a

    def by_species(self, values: list[Array]) -> Array:
        """From the axes (group, member, ...) of each stack."""
        order = np.argsort(np.concatenate([one.ravel() for one in self.members]))
        return jnp.concatenate([one.reshape(-1, *one.shape[2:]) for one in values])[order]

    def mu(self, c: Coefficients) -> Field:
        return self.by_species([part.mu(one) for part, one in zip(self.parts, c, strict=True)])

    def y(self, c: Coefficients) -> Float[Array, "r element node"]:
        return jnp.tensordot(self.combinations, self.mu(c), 1)

    def lost(self, y: Float[Array, "r element node"]) -> Coefficients:
        """The reactions' terms in the equations."""
        R = jnp.sum(self.reactions * y, axis=1)
        return [
            part.lost(R[members]) for members, part in zip(self.members, self.parts, strict=True)
        ]

    def __call__(self, c: Coefficients) -> Coefficients:
        alone = [
            jax.vmap(Equations.__call__)(part.equations, one)
            for part, one in zip(self.parts, c, strict=True)
        ]
        return jax.tree.map(jnp.add, alone, self.lost(self.y(c)))

    def coupling(self, factors: list[Factors]) -> Float[Array, "r element node r element node"]:
        """The matrix from y to y, less the change of y that its reactions cause."""
        responses: list[Any] = []
        for members, part, own in zip(self.members, self.parts, factors, strict=True):
            response = jnp.moveaxis(_each(Factors.response, own, part.read, part.write), 3, 1)
            rates = self.reactions[members][:, :, None, None, None]
            responses.append(
                sum(
                    response[:, :, :, :, None, ..., b] * rates[:, b]
                    for b in range(members.shape[1])
                )
            )
        matrix = jnp.tensordot(self.combinations, self.by_species(responses), 1)
        return matrix + jnp.eye(self.reactions[0].size).reshape(matrix.shape)

    def solve(self, source: Coefficients, other: Coefficients) -> tuple[Coefficients, Field]:
        """The coefficients for `source`, and without derivatives the mu for an `other` source.

        The factors are never differentiated: a derivative takes one more solve with them.
        """
        fixed = self._replace(
            parts=jax.lax.stop_gradient(self.parts), reactions=jax.lax.stop_gradient(self.reactions)
        )
        factors = [_each(Equations.factored, part.equations) for part in fixed.parts]
        dense = factored(fixed.coupling(factors))

        def alone(right: Coefficients) -> Coefficients:
            return [jax.vmap(Factors.solve)(*both) for both in zip(factors, right, strict=True)]

        def transposed(function: Callable[[Any], Any], like: Any) -> Callable[[Any], Any]:
            return lambda value: jax.linear_transpose(function, like)(value)[0]

        def steps(alone: Any, y: Any, lost: Any, flipped: bool, right: Coefficients) -> Any:
            alone = jax.jit(alone)
            return alone(jax.tree.map(jnp.subtract, right, lost(dense(y(alone(right)), flipped))))

        forwards = jax.jit(functools.partial(steps, alone, fixed.y, fixed.lost, False))
        backwards = functools.partial(
            steps,
            transposed(alone, source),
            transposed(fixed.lost, fixed.reactions[0]),
            transposed(fixed.y, source),
            True,
        )
        c = jax.lax.custom_linear_solve(
            self.__call__,
            source,
            *(functools.partial(_refined, one) for one in (forwards, backwards)),
        )
        return c, fixed.mu(forwards(jax.lax.stop_gradient(other)))
