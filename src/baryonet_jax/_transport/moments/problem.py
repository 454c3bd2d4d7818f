"""What a solver is given, and what it returns. Nothing here knows any physics."""

import abc
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Checked
from ..._jax.contraction import contract
from ..._numerics.gauss import Piecewise
from .subspaces import Boundaries


class Coefficients(eqx.Module):
    """M and j of w' = M w + j, for a state in blocks that meet only through their first entries.

    A block is one species, and its first entry, the "lead", is its chemical potential. For block a,

        w[a]' = lead[a] w[:, 0] + rest[a] w[a, 1:] + source[a]

    Any system can be written so, as a single block. The last axes run over z, which is the layout
    that vectorises best.
    """

    lead: Float[Array, "block l block *z"]
    rest: Float[Array, "block l l-1 *z"]
    source: Float[Array, "block l *z"]
    extra: Any = None  # data for the non-linear term, shaped like `source`

    def apply(self, w: Float[Array, "block l *z"]) -> Float[Array, "block l *z"]:
        """M w."""
        z = "ke"[: w.ndim - 2]
        own = contract(f"aij{z},aj{z}->ai{z}", self.rest, w[:, 1:])
        return own + contract(f"aib{z},b{z}->ai{z}", self.lead, w[:, 0])

    def dense(self) -> Float[Array, "z n n"]:
        """M as one matrix for each z."""
        blocks, size, _ = self.source.shape
        rest = self.rest[:, :, None] * np.eye(blocks)[:, None, :, None, None]
        matrix = jnp.concatenate([self.lead[:, :, :, None], rest], axis=3)
        return jnp.moveaxis(matrix.reshape(blocks * size, blocks * size, -1), -1, 0)


class Problem(eqx.Module):
    """A boundary-value problem on a mesh, whose solution decays beyond both edges."""

    breaks: Float[Array, " breaks"]
    boundaries: Boundaries
    at_nodes: Coefficients  # at the Gauss nodes: z is (node, element)
    coefficients: Callable[[Float[Array, " z"]], Coefficients]  # anywhere else
    # An addition to one block's w', as a function of its `extra`, its w and its linear w'.
    nonlinear: Callable[..., Float[Array, " l"]] | None = eqx.field(static=True, default=None)

    def slope(self, at: Coefficients, w: Float[Array, "block l *z"]) -> Float[Array, "block l *z"]:
        """w' = M w + j, plus the non-linear term if there is one."""
        linear = at.apply(w) + at.source
        if self.nonlinear is None:
            return linear
        term = jnp.vectorize(self.nonlinear, signature="(l),(l),(l)->(l)")
        return linear + jnp.moveaxis(
            term(*(jnp.moveaxis(x, 1, -1) for x in (at.extra, w, linear))), -1, 1
        )


class Trajectory(eqx.Module):
    """The solution of a `Problem`: NaN if none was found."""

    at_breaks: Float[Array, "block l breaks"]  # w at the ends of the elements
    inside: Piecewise  # w as a polynomial in each element
    resolved: Bool[Array, ""]  # whether the mesh was fine enough, as far as the solver can tell


class Solver(Checked):
    """A method for a `Problem`. It chooses how many elements the mesh has."""

    stages: eqx.AbstractVar[int]  # the Gauss nodes in each element

    @abc.abstractmethod
    def element_count(self, default: int) -> int:
        """The number of elements, given the number that suits the wall."""

    @abc.abstractmethod
    def refined(self, default: int) -> "Solver":
        """A much more accurate solver, for the error estimate."""

    @abc.abstractmethod
    def solve(self, problem: Problem) -> Trajectory: ...
