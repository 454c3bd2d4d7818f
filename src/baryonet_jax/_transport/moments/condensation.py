"""Elimination of the stage unknowns inside every collocation element.

Indices: a, b, c are blocks; i, j, q are entries of a block; k, m, p are stages; e is the element.
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.gauss import gauss_rule, lagrange
from ..._numerics.inverse import HALVE_UP_TO, inverse
from .problem import Coefficients

# The leads' system has 44 unknowns in the Standard Model's network. LAPACK would invert it one
# element at a time, and so take a third of a two-moment solve.
_HALVE_LEADS_UP_TO = 48
_StageMatrix = Float[Array, "i k j m ..."]


def _inverse_of_one_minus(matrix: _StageMatrix, halve_up_to: int = HALVE_UP_TO) -> _StageMatrix:
    """(1 - matrix)^-1, where the first two axes are the row and the next two the column."""
    n = matrix.shape[0] * matrix.shape[1]
    identity: Any = np.eye(n).reshape(n, n, *[1] * (matrix.ndim - 4))
    square = materialise(matrix).reshape(n, n, *matrix.shape[4:])
    return inverse(identity - square, halve_up_to=halve_up_to).reshape(matrix.shape)


class Elements(eqx.Module):
    """The stage equations of every element, factored.

        F_k = M_k (y + h sum_m a_km F_m) + r_k

    F_k is the slope at stage k, y is w at the element's start, h is its width, a is the Gauss
    method's matrix and r is any right side (docs/method.md, "Collocation", step 3).

    Each block (a species) is solved alone, for given first entries ("leads", the chemical
    potentials) of all blocks at the stages. A second, small system then fixes the leads. That is
    far cheaper than one dense solve.
    """

    at: Coefficients
    # From a block's right side: to its slopes, to its leads, and to its step over the element.
    to_slopes: Float[Array, "i k j m a e"]
    to_leads: Float[Array, "a p j m e"]
    to_step: Float[Array, "a i j m e"]
    lead_inverse: Float[Array, "a p b m e"]  # of the leads' system
    leads_from_y: Float[Array, "a p b q e"]
    step_from_leads: Float[Array, "a i b m e"]
    propagators: Float[Array, "a i b q e"]  # from y at an element's start to y at its end

    def __init__(self, widths: Float[Array, " e"], at: Coefficients) -> None:
        blocks, size, stages, _ = at.source.shape
        nodes, weights = gauss_rule(stages)
        rise = lagrange(nodes, nodes, -1)[..., None] * widths  # h a_km
        self.at = at

        # Each block alone. Only its other entries feed back, so only they need an inverse.
        feedback = at.rest.transpose(1, 3, 2, 0, 4)[:, :, :, None] * rise[:, None, :, None]
        inner = _inverse_of_one_minus(feedback[1:])
        others = jnp.concatenate([contract("hkipae,ipjmae->hkjmae", feedback[:1], inner), inner])
        own = np.eye(size * stages, stages).reshape(size, stages, 1, stages, 1, 1)
        to_slopes: Any = own * np.eye(size, 1)[:, :, None, None] + jnp.pad(
            others, [(0, 0), (0, 0), (1, 0), (0, 0), (0, 0), (0, 0)]
        )
        self.to_slopes = materialise(to_slopes)
        self.to_leads = contract("pke,kjmae->apjme", rise, self.to_slopes[0])
        self.to_step = contract("ke,ikjmae->aijme", weights[:, None] * widths, self.to_slopes)

        # The leads of all blocks, which drive each other through `at.lead`.
        self.lead_inverse = _inverse_of_one_minus(
            contract("apjme,ajbme->apbme", self.to_leads, at.lead), _HALVE_LEADS_UP_TO
        )
        direct = contract("apjme,ajqme->apqe", self.to_leads, at.rest)
        direct = jnp.pad(direct, [(0, 0), (0, 0), (1, 0), (0, 0)], constant_values=1.0)
        self.leads_from_y = contract("apbme,bmqe->apbqe", self.lead_inverse, direct)

        # The step over the element: directly from y, and by way of the leads.
        self.step_from_leads = contract("aijme,ajbme->aibme", self.to_step, at.lead)
        direct = contract("aijme,ajqme->aiqe", self.to_step, at.rest)
        direct = jnp.pad(direct, [(0, 0), (0, 0), (1, 0), (0, 0)]) + np.eye(size)[..., None]
        propagators = direct[:, :, None] * np.eye(blocks)[:, None, :, None, None] + contract(
            "aicme,cmbqe->aibqe", self.step_from_leads, self.leads_from_y
        )
        self.propagators = materialise(propagators)

    def forced(
        self, r: Float[Array, "a j m e"]
    ) -> tuple[Float[Array, "a p e"], Float[Array, "a i e"]]:
        """The leads, and the change of y over each element, that `r` causes if y starts at zero."""
        leads = contract(
            "apbme,bme->ape", self.lead_inverse, contract("apjme,ajme->ape", self.to_leads, r)
        )
        step = contract("aijme,ajme->aie", self.to_step, r)
        return leads, step + contract("aibme,bme->aie", self.step_from_leads, leads)

    def slopes(
        self,
        r: Float[Array, "a j m e"],
        forced_leads: Float[Array, "a p e"],
        y: Float[Array, "a i e"],
    ) -> Float[Array, "a i k e"]:
        """The slopes F, once y at the start of each element is known."""
        leads = forced_leads + contract("apbqe,bqe->ape", self.leads_from_y, y)
        r += contract("aijke,aje->aike", self.at.rest, y[:, 1:])
        r = materialise(r + contract("aibke,bke->aike", self.at.lead, materialise(leads)))
        return contract("ikjmae,ajme->aike", self.to_slopes, r)
