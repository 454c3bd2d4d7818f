"""Transport across one element: d(phi)/dt = gain - rate phi, by upwind discontinuous Galerkin.

With phi at the element's Gauss nodes, the scheme is

    (streaming + diag(depths)) phi = gain + inlet * inflow        outflow = outlet . phi

A node's depth is the rate times the time that the node stands for, and its gain is summed over that
time too. The rest is constant. The scheme conserves particles exactly, and keeps the diffusion
limit in elements that are many mean free paths wide (docs/method.md, "Boltzmann", step 3).

The matrix's determinant and each cofactor are linear in every depth. So they are fixed combinations
of the products of the depths, and one matrix product gives them for all beams and elements.
"""

import functools
import itertools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.materialise import materialise
from ..._numerics.gauss import gauss_rule, lagrange


class Transfer(NamedTuple):
    """How phi follows from the gain at the nodes and the inflow, for a beam that moves right.

    For one that moves left, `local` is transposed, and the two vectors change places.
    """

    local: Float[Array, "q r ..."]  # from the gain to phi
    entering: Float[Array, "q ..."]  # from the inflow to phi
    leaving: Float[Array, "r ..."]  # from the gain to the outflow
    through: Float[Array, "..."]  # from the inflow to the outflow


@functools.cache
def _coefficients(stages: int) -> Float[np.ndarray, "entry product"]:
    """The determinant, and each entry of `Transfer` times it, as polynomials in the depths.

    They are linear in each depth, so their values at depths of 0 and 1 fix them exactly.
    """
    nodes, weights = gauss_rule(stages)
    inlet, outlet = lagrange(nodes, np.array([0.0, 1.0]))
    streaming = weights[:, None] * lagrange(nodes, nodes, 1) + np.outer(inlet, inlet)
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=stages)))
    values = []
    for depths in corners:
        matrix = streaming + np.diag(depths)
        local = np.linalg.inv(matrix)
        entries = 1.0, local.ravel(), local @ inlet, outlet @ local, outlet @ local @ inlet
        values.append(np.linalg.det(matrix) * np.hstack(entries))
    coefficients = np.linalg.solve(np.all(corners[:, None] >= corners, axis=-1), values).T
    # Only the determinant has the product of all depths. Large depths would magnify any rounding.
    coefficients[1:, -1] = 0.0
    return coefficients


def transfer(depths: Float[Array, "q ..."]) -> Transfer:
    """`depths` is the rate times the time that each node stands for."""
    stages, shape = len(depths), depths.shape[1:]
    chosen = np.array(list(itertools.product([False, True], repeat=stages))).T[..., None]
    products = functools.reduce(
        jnp.multiply,
        (jnp.where(on, depth.ravel(), 1.0) for on, depth in zip(chosen, depths, strict=True)),
    )
    entries = (_coefficients(stages) @ products).reshape(-1, *shape)
    scale = materialise(1 / entries[0])
    local, entering, leaving, through = (
        part * scale for part in jnp.split(entries[1:], stages * np.arange(stages, stages + 3))
    )
    return Transfer(local.reshape(stages, stages, *shape), entering, leaving, through[0])
