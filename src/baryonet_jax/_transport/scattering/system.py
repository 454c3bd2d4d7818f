"""All species' equations together.

By itself each group is a banded system in z, or without a mass a set of independent modes. The
reactions join the groups, but only through a few combinations y of the chemical potentials. So a
solve has three steps: each group without the reactions, one dense system for y(z), and each group
again with the reactions known.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ..._jax.batching import each_of
from ..._jax.materialise import materialise
from ..._numerics.lu import factored
from ..._numerics.refinement import iterate, squared_norm
from ..._plasma.collisions.elements import Equations, Factors

_TOLERANCE, _MOST_STEPS = 1e-7, 10
Field = Float[Array, "species element node"]
Coefficients = list[Any]  # the unknowns of each stack
_Unknowns = list[Float[Array, "group element node i"]]  # by stretch of z
_ByMember = Float[Array, "group member element node"]


class Part(NamedTuple):
    """The equations of one stack of massive species, with its groups on a first axis."""

    equations: Equations
    read: list[Float[Array, "group element node member i"]]  # from the coefficients to each mu
    write: list[Float[Array, "group element node member i"]]  # from each R_a to the equations

    def by_stretch(self, values: Float[Array, "group element ..."]) -> list[Array]:
        return jnp.split(values, np.cumsum([one.shape[1] for one in self.write])[:-1], axis=1)

    def mu(self, c: _Unknowns) -> _ByMember:
        readings = [
            jnp.sum(read * one[..., None, :], -1) for read, one in zip(self.read, c, strict=True)
        ]
        return jnp.moveaxis(jnp.hstack(readings), -1, 1)

    def lost(self, R: _ByMember) -> _Unknowns:
        """The reactions' terms in the equations."""
        parts = self.by_stretch(jnp.moveaxis(R, 1, -1)[..., None])
        return [jnp.sum(own * write, axis=-2) for own, write in zip(parts, self.write, strict=True)]

    def __call__(self, c: _Unknowns) -> _Unknowns:
        return jax.vmap(Equations.__call__)(self.equations, c)

    def coefficients(self, c: _Unknowns, R: _ByMember) -> _Unknowns:
        return c

    def factored(self) -> Factors:
        return each_of(Equations.factored, self.equations)

    def alone(self, factors: Factors, right: _Unknowns) -> _Unknowns:
        """The solution without the reactions."""
        return each_of(Factors.solve, factors, right)

    def response(self, factors: Factors) -> Float[Array, "group a element node b element node"]:
        """The mu of each member a that the reactions of each member b remove."""
        found = each_of(Factors.response, factors, self.read, self.write)
        return found.transpose(0, 3, 1, 2, 6, 4, 5)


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
    parts: list[Any]  # each a `Part` or a `Massless`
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

    def R(self, y: Float[Array, "r element node"]) -> list[_ByMember]:
        """The sum of the reactions of each stack's members."""
        R = jnp.sum(self.reactions * y, axis=1)
        return [R[members] for members in self.members]

    def lost(self, y: Float[Array, "r element node"]) -> Coefficients:
        return [part.lost(R) for part, R in zip(self.parts, self.R(y), strict=True)]

    def __call__(self, c: Coefficients) -> Coefficients:
        alone = [part(one) for part, one in zip(self.parts, c, strict=True)]
        return jax.tree.map(jnp.add, alone, self.lost(self.y(c)))

    def coupling(self, factors: list[Any]) -> Float[Array, "r z r z"]:
        """The matrix from y to y, less the change of y that its reactions cause."""
        count, size = len(self.combinations), self.reactions[0, 0].size
        rates, responses, weights = self.reactions.reshape(-1, count, size), [], []
        for members, part, own in zip(self.members, self.parts, factors, strict=True):
            response = part.response(own).reshape(*members.shape, size, -1, size)
            for group, a, b in np.ndindex(*members.shape, members.shape[1]):
                responses.append(response[group, a, :, b])
                row = self.combinations[:, members[group, a], None, None]
                weights.append(row * rates[members[group, b]])
        responses, weights = materialise((responses, weights))
        matrix = sum(K[:, None] * w[:, None] for K, w in zip(responses, weights, strict=True))
        return materialise(matrix + jnp.eye(count * size).reshape(count, size, count, size))

    def solve(self, source: Coefficients, other: Coefficients) -> tuple[Coefficients, Field]:
        """The coefficients for `source`, and without derivatives the mu for an `other` source.

        The factors are never differentiated: a derivative takes one more solve with them.
        """
        fixed = self._replace(
            parts=jax.lax.stop_gradient(self.parts), reactions=jax.lax.stop_gradient(self.reactions)
        )
        factors = [part.factored() for part in fixed.parts]
        dense = factored(fixed.coupling(factors))

        def alone(right: Coefficients) -> Coefficients:
            each = zip(fixed.parts, factors, right, strict=True)
            return [part.alone(own, one) for part, own, one in each]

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
