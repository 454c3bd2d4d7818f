"""From mu_BL(z) to the baryon asymmetry.

eta_B = -405/(4 pi^2 v gamma g*) int dz Gamma_ws mu_BL exp(-45/(4 v gamma) int^z Gamma_ws)
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar
from .._core.printing import with_ratio
from .._jax.contraction import contract
from .._jax.materialise import materialise
from .._numerics.gauss import gauss_rule, lagrange, place, transform
from .._rates.rates import Rates
from .._walls.base import Wall

ETA_OBS = 8.7e-11
ETA_OBS_ERROR = 0.06e-11

# Gamma_ws falls by up to exp(-20) across the element behind its kink, so this rule is finer
# than a solver's.
NODES, _WEIGHTS = gauss_rule(10)


def beside_observed(eta_B: Any) -> Any:
    """An asymmetry as it prints, with its ratio to the observed one."""
    return with_ratio(eta_B, ETA_OBS, "eta_obs")


def sphaleron_rate(rates: Rates, h: Float[Array, "*z"]) -> Float[Array, "*z"]:
    """Gamma_ws where the Higgs field is `h`."""
    broken = rates.sphaleron_prefactor * jnp.exp(-rates.sphaleron_exponent * jnp.abs(h))
    return jnp.minimum(rates.weak_sphaleron, broken)


def kink_field(rates: Rates) -> Scalar:
    """The Higgs field at which Gamma_ws starts to fall. A mesh needs a break there."""
    ratio = rates.sphaleron_prefactor / jnp.maximum(rates.weak_sphaleron, 1e-30)
    return jnp.log(ratio) / rates.sphaleron_exponent


class Sphalerons(eqx.Module):
    """The weight with which mu_BL becomes baryon number, on a mesh and beyond its right edge."""

    weights: Float[Array, "node element"]  # at NODES, with those of the quadrature
    edge_weight: Scalar  # at the right edge, from where it decays at `washout`
    washout: Scalar
    rate: Float[Array, "node element"]  # Gamma_ws at NODES
    at_edges: Float[Array, " 2"]  # and beyond the two edges
    stop_behind_wall: Bool[Array, ""]
    start_before_wall: Bool[Array, ""]

    def __init__(
        self,
        wall: Wall,
        rates: Rates,
        gamma: Scalar,
        breaks: Float[Array, " breaks"],
        end: Scalar,
        one_step: bool,
    ) -> None:
        """The Higgs field counts as constant beyond `end`. In one step, mu_BL holds the washout."""
        z = jnp.minimum(place(breaks, np.r_[0.0, NODES, 1.0]), end)
        h = wall.evaluate_along(lambda wall, z: wall.h(z), z.ravel()).reshape(z.shape)
        everywhere = materialise(sphaleron_rate(rates, h))
        left, rate, right = everywhere[0, 0], everywhere[1:-1], everywhere[-1, -1]
        self.rate, self.at_edges = rate, jnp.stack([0 * left, right])
        rate = contract("qe,e->qe", rate, jnp.diff(breaks))

        loss = 0.0 if one_step else 45 / (4 * wall.v_w * gamma)
        within = transform(lagrange(NODES, np.append(NODES, 1.0), -1), rate)
        totals = jnp.cumsum(within[-1])
        exposure = within[:-1] + contract("q,e->qe", np.ones(NODES.size), totals - within[-1])
        factor = -405 / (4 * jnp.pi**2 * wall.v_w * gamma * rates.g_star)
        self.weights = factor * _WEIGHTS[:, None] * rate * jnp.exp(-loss * exposure)
        self.edge_weight = factor * right * jnp.exp(-loss * totals[-1])
        self.washout = loss * right

        symmetric = jnp.minimum(rates.weak_sphaleron, rates.sphaleron_prefactor)
        self.stop_behind_wall = left <= 1e-4 * symmetric
        self.start_before_wall = right >= 0.5 * symmetric

    def projected(self, stages: int) -> Float[Array, "stage element"]:
        """Gamma_ws for a solver's coarser rule, which then gives the same integrals as this one."""
        nodes, weights = gauss_rule(stages)
        return transform(lagrange(nodes, NODES).T * _WEIGHTS / weights[:, None], self.rate)
