"""Gauss-Legendre rules and piecewise polynomials on a mesh."""

import functools

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.polynomial import legendre

from .._contraction import contract


@functools.cache
def gauss_rule(points: int) -> tuple[Float[np.ndarray, " s"], Float[np.ndarray, " s"]]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def lagrange(
    nodes: Float[np.ndarray, " s"], at: Float[np.ndarray, " q"], order: int = 0
) -> Float[np.ndarray, "q s"]:
    """The matrix from a polynomial's values at `nodes` to its values at `at`.

    An `order` of 1 gives the derivative instead, and -1 the integral from 0.
    """
    series = np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))
    if order > 0:
        series = legendre.legder(series, scl=2)
    elif order < 0:
        series = legendre.legint(series, lbnd=-1, scl=0.5)
    return legendre.legval(2 * np.asarray(at) - 1, series).T


def place(breaks: Float[Array, " breaks"], fractions: Float[np.ndarray, " q"]) -> Float[Array, "q element"]:
    """The points at the given fractions of each element."""
    return breaks[:-1] + jnp.diff(breaks) * fractions[:, None]


def subdivide(breaks: Float[Array, " breaks"], parts: int) -> Float[Array, " more"]:
    """Split each element into equal parts."""
    return jnp.append(place(breaks, np.arange(parts) / parts).T.ravel(), breaks[-1])


def transform(matrix: Float[np.ndarray, "q s"], values: Float[Array, "... s element"]) -> Float[Array, "... q element"]:
    """Apply the same matrix to the nodes of every element."""
    rest = "abcd"[: values.ndim - 2]
    return contract(f"qs,{rest}se->{rest}qe", matrix, values)


class Piecewise(eqx.Module):
    """One polynomial per element, given by its values at the same fractions of each."""

    values: Float[Array, "... node element"]
    nodes: tuple[float, ...] = eqx.field(static=True, converter=lambda nodes: tuple(map(float, nodes)))

    def at(self, fractions: Float[np.ndarray, " q"]) -> Float[Array, "... q element"]:
        return transform(lagrange(np.array(self.nodes), fractions), self.values)
