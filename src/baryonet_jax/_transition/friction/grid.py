"""The elements in z, and the functions of momentum, on which the top's delta f is found."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float, Int

from ..._numerics.gauss import gauss_rule, lagrange
from ..._plasma.collisions.basis import Basis

STAGES = 3
_FRACTIONS, _WEIGHTS = gauss_rule(STAGES)
# From values at an element's points, to their slope at each node times its weight.
CHANGE = _WEIGHTS[:, None] * lagrange(np.append(_FRACTIONS, [0, 1]), _FRACTIONS, 1)


class Grid(NamedTuple):
    """Elements in the t of z = unit sinh(t). Its points are the nodes, and then the breaks."""

    breaks: tuple[float, ...]
    basis: Basis

    @property
    def elements(self) -> int:
        return len(self.breaks) - 1

    @property
    def nodes(self) -> int:
        return self.elements * STAGES

    @property
    def t(self) -> Float[np.ndarray, " point"]:
        inside = np.diff(self.breaks)[:, None] * _FRACTIONS
        return np.append(np.array(self.breaks[:-1])[:, None] + inside, self.breaks)

    @property
    def dz(self) -> Float[np.ndarray, " node"]:
        """Each node's weight in an integral over z, in the unit of z."""
        weights = np.diff(self.breaks)[:, None] * _WEIGHTS
        return weights.ravel() * np.cosh(self.t[: self.nodes])

    @property
    def by_element(self) -> Int[np.ndarray, "element 5"]:
        """The points of each element: its nodes, its left break and its right one."""
        breaks = self.nodes + np.arange(self.elements)[:, None] + [0, 1]
        return np.hstack([np.arange(self.nodes).reshape(-1, STAGES), breaks])

    def change(self, values: Float[Array, " point"]) -> Float[Array, " node"]:
        """The slope at each node, times its weight."""
        return (values[self.by_element] @ CHANGE.T).ravel()

    def sampling(self, t: np.ndarray) -> Float[np.ndarray, "t node"]:
        """From values at the nodes to those at `t`. At a break it is the mean of both sides."""
        edges, found = np.array(self.breaks), np.zeros((len(t), self.elements, STAGES))
        for side in (-1e-9, 1e-9):
            element = np.clip(np.searchsorted(edges, t + side) - 1, 0, self.elements - 1)
            fractions = (t - edges[element]) / np.diff(edges)[element]
            found[np.arange(len(t)), element] += lagrange(_FRACTIONS, fractions) / 2
        return found.reshape(len(t), -1)
