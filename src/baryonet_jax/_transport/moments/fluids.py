"""Species that share one set of equations, as t_L and b_L do in FH04."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..networks.frameworks import MomentFramework
from .problem import Coefficients


class Fluids(NamedTuple):
    """Which species make up each fluid. A fluid has one w, and the mean of its members' equations.

    A species that is in no fluid is set to zero. Except in FH04, each species is a fluid.
    """

    members: Float[np.ndarray, "fluid species"]  # 1 where a species belongs to a fluid

    @classmethod
    def of(cls, framework: MomentFramework, names: list[str]) -> "Fluids":
        own = ((species.name,) for species in framework.species)
        fluids = [*framework.fluid_members, *own]
        return cls(np.array([[name in fluid for name in names] for fluid in fluids], float))

    @property
    def _merged(self) -> bool:
        return self.members.shape[0] != self.members.shape[1]

    @property
    def _mean(self) -> Float[np.ndarray, "fluid species"]:
        return self.members / self.members.sum(axis=1, keepdims=True)

    def shared(self, values: Float[Array, "l species z"]) -> Float[Array, "l species z"]:
        """Each fluid's mean, for its members. Any other species keeps its own value."""
        outside = np.diag(self.members.sum(axis=0) == 0)
        return (self.members.T @ self._mean + outside) @ values if self._merged else values

    def total(self, values: Float[Array, "... species z"]) -> Float[Array, "... fluid z"]:
        """The sum over each fluid's members."""
        return self.members @ values if self._merged else values

    def merge(self, equations: Coefficients) -> Coefficients:
        """The fluids' equations, from the species'. A fluid's mu stands for each member's."""
        if not self._merged:
            return equations
        equations = eqx.tree_at(lambda tree: tree.lead, equations, replace_fn=self.total)
        return jax.tree.map(lambda term: jnp.tensordot(self._mean, term, axes=1), equations)
