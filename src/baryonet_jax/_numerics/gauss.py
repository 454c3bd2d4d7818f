"""Gauss-Legendre rules, and piecewise polynomials on a mesh, whose elements end at `breaks`."""

import functools
import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.polynomial import legendre

from .._jax.contraction import contract


@functools.cache
def gauss_rule(points: int) -> tuple[Float[np.ndarray, " s"], Float[np.ndarray, " s"]]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def lobatto_rule(points: int) -> tuple[Float[np.ndarray, " s"], Float[np.ndarray, " s"]]:
    """The Gauss-Lobatto nodes and weights on [0, 1], which include both ends."""
    highest = legendre.Legendre.basis(points - 1)
    x = np.concatenate([[-1.0], np.sort(highest.deriv().roots().real), [1.0]])
    return (x + 1) / 2, 1 / (points * (points - 1) * highest(x) ** 2)


def _to_series(nodes: Float[np.ndarray, " s"]) -> Float[np.ndarray, "s s"]:
    """The matrix from a polynomial's values at `nodes` to its Legendre coefficients."""
    return np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))


def lagrange(
    nodes: Float[np.ndarray, " s"], at: Float[np.ndarray, " q"], order: int = 0
) -> Float[np.ndarray, "q s"]:
    """The matrix from a polynomial's values at `nodes` to its values at `at`.

    An `order` of 1 gives the derivative instead, and -1 the integral from 0.
    """
    series = _to_series(nodes)
    if order > 0:
        series = legendre.legder(series, scl=2)
    elif order < 0:
        series = legendre.legint(series, lbnd=-1, scl=0.5)
    return legendre.legval(2 * np.asarray(at) - 1, series).T


def lagrange_basis(
    nodes: Float[np.ndarray, " s"], at: Float[Array, "..."]
) -> Float[Array, "s ..."]:
    """The Lagrange polynomials of `nodes`, at points that are not known until the program runs."""
    return jnp.stack(
        [
            math.prod((at - other) / (node - other) for other in nodes if other != node)
            for node in nodes
        ]
    )


def place(
    breaks: Float[Array, " breaks"], fractions: Float[np.ndarray, " q"]
) -> Float[Array, "q element"]:
    """The points at the given fractions of each element."""
    return breaks[:-1] + jnp.diff(breaks) * fractions[:, None]


def subdivide(breaks: Float[Array, " breaks"], parts: int) -> Float[Array, " more"]:
    """Split each element into equal parts."""
    return jnp.append(place(breaks, np.arange(parts) / parts).T.ravel(), breaks[-1])


def continuation(
    first: Float[Array, ""], reach: Float[Array, ""], elements: int
) -> Float[Array, " elements"]:
    """Distances out to about `reach`, in steps that grow geometrically on the scale `first`."""
    return first * ((2 + reach / first) ** (np.arange(1, elements + 1) / elements) - 1)


def transform(
    matrix: Float[np.ndarray, "q s"], values: Float[Array, "... s element"]
) -> Float[Array, "... q element"]:
    """Apply the same matrix to the nodes of every element."""
    rest = "abcd"[: values.ndim - 2]
    return contract(f"qs,{rest}se->{rest}qe", matrix, values)


class Piecewise(eqx.Module):
    """One polynomial per element, given by its values at the same fractions of each."""

    values: Float[Array, "... node element"]
    nodes: tuple[float, ...] = eqx.field(
        static=True, converter=lambda nodes: tuple(map(float, nodes))
    )

    def at(self, fractions: Float[np.ndarray, " q"]) -> Float[Array, "... q element"]:
        """The values at these fractions of every element."""
        return transform(lagrange(np.array(self.nodes), fractions), self.values)

    def __call__(self, breaks: Float[Array, " breaks"], z: Float[Array, ""]) -> Float[Array, "..."]:
        """The value at one point. Beyond the mesh it is the value at the nearer end."""
        element = jnp.clip(jnp.searchsorted(breaks, z) - 1, 0, breaks.size - 2)
        fraction = jnp.clip((z - breaks[element]) / (breaks[element + 1] - breaks[element]), 0, 1)
        return self.values[..., element] @ lagrange_basis(np.array(self.nodes), fraction)

    def roughness(self) -> Float[Array, ""]:
        """The highest Legendre coefficient over the lowest, each as a root sum of squares.

        It is small if the elements are narrow enough for the function that they hold.
        """
        series = _to_series(np.array(self.nodes))
        lowest, highest = jnp.moveaxis(transform(series[[0, -1]], self.values), -2, 0)
        return jnp.sqrt(jnp.sum(highest**2) / (jnp.sum(lowest**2) + 1e-300))
