"""From the left-handed chemical potential mu_BL(z) to the baryon asymmetry.

Weak sphalerons turn mu_BL into baryon number at the rate Gamma_ws, and also wash it out again. With
v the wall's v_w and gamma its Lorentz factor (docs/conventions.md, "The asymmetry"):

    eta_B = -405/(4 pi^2 v gamma g*) int dz Gamma_ws mu_BL exp(-45/(4 v gamma) int^z Gamma_ws)
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._core.printing import with_ratio
from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.gauss import gauss_rule, lagrange, place, transform
from ..._plasma.rates.rates import Rates
from ..._walls.base import Wall

#: The observed baryon asymmetry: the density of baryons less that of antibaryons, over the entropy
#: density. It comes from the cosmic microwave background (Planck Collaboration, arXiv:1807.06209).
ETA_OBS = 8.7e-11
#: The standard deviation of `ETA_OBS`, which the likelihood of `infer` uses.
ETA_OBS_ERROR = 0.06e-11

# The washout's integral converges only if sphalerons stop behind the wall. They count as stopped
# below this share of their rate in the symmetric phase, which by default takes xi > 0.64.
_STOPPED = 1e-4
_ACTIVE = 0.5  # the least share of that rate at the mesh's right edge, if the wall has ended there

# Gamma_ws falls by up to exp(-20) across the element in which sphalerons stop, so this Gauss rule
# has more nodes than a solver's.
NODES, _WEIGHTS = gauss_rule(10)


def beside_observed(eta_B: Any) -> Any:
    """An asymmetry as it prints, with its ratio to the observed one."""
    return with_ratio(eta_B, ETA_OBS, "eta_obs")


def sphaleron_rate(rates: Rates, h: Float[Array, "*z"]) -> Float[Array, "*z"]:
    """The weak sphalerons' rate where the Higgs field is `h`.

    Gamma_ws = min(weak_sphaleron, sphaleron_prefactor exp(-sphaleron_exponent |h|))
    """
    broken = rates.sphaleron_prefactor * jnp.exp(-rates.sphaleron_exponent * jnp.abs(h))
    return jnp.minimum(rates.weak_sphaleron, broken)


def are_active(rates: Rates, rate: Scalar) -> Bool[Array, ""]:
    """Whether a `sphaleron_rate` is near enough to that of the symmetric phase."""
    return rate >= _ACTIVE * sphaleron_rate(rates, jnp.zeros(()))


def kink_field(rates: Rates) -> Scalar:
    """The Higgs field at which Gamma_ws starts to fall. A mesh needs a break at that corner."""
    ratio = rates.sphaleron_prefactor / jnp.maximum(rates.weak_sphaleron, 1e-30)
    return jnp.log(ratio) / rates.sphaleron_exponent


class Sphalerons(eqx.Module):
    """The weight W(z) with which mu_BL becomes baryon number, so that eta_B = int dz W mu_BL.

        W = -405/(4 pi^2 v gamma g*) Gamma_ws exp(-45/(4 v gamma) int^z Gamma_ws)

    Beyond the mesh's right edge Gamma_ws is constant, so W decays exponentially. One-step
    sphalerons have no exponential, since their washout is already in mu_BL.
    """

    weights: Float[Array, "node element"]  # W at NODES, times the quadrature's weights
    edge_weight: Scalar  # W at the right edge
    washout: Scalar  # the rate in z at which W decays beyond that edge
    rate: Float[Array, "node element"]  # Gamma_ws at NODES
    at_edges: Float[Array, " 2"]  # Gamma_ws beyond the two edges: 0 on the left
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
        """`breaks` are the ends of the mesh's elements. h counts as constant beyond z = `end`."""
        z = jnp.minimum(place(breaks, np.r_[0.0, NODES, 1.0]), end)
        h = wall.evaluate_along(lambda wall, z: wall.h(z), z.ravel()).reshape(z.shape)
        everywhere = materialise(sphaleron_rate(rates, h))
        left, rate, right = everywhere[0, 0], everywhere[1:-1], everywhere[-1, -1]
        self.rate, self.at_edges = rate, jnp.stack([0 * left, right])
        rate = contract("qe,e->qe", rate, jnp.diff(breaks))

        loss = 0.0 if one_step else 45 / (4 * wall.v_w * gamma)
        # int Gamma_ws from each element's start to its nodes and its end, then from the left edge.
        within = transform(lagrange(NODES, np.append(NODES, 1.0), -1), rate)
        totals = jnp.cumsum(within[-1])
        exposure = within[:-1] + contract("q,e->qe", np.ones(NODES.size), totals - within[-1])
        g_star = wall.plasma_states if rates.g_star is None else rates.g_star
        factor = -405 / (4 * jnp.pi**2 * wall.v_w * gamma * g_star)
        self.weights = factor * _WEIGHTS[:, None] * rate * jnp.exp(-loss * exposure)
        self.edge_weight = factor * right * jnp.exp(-loss * totals[-1])
        self.washout = loss * right

        self.stop_behind_wall = left <= _STOPPED * sphaleron_rate(rates, jnp.zeros(()))
        self.start_before_wall = are_active(rates, right)

    def projected(self, stages: int) -> Float[Array, "stage element"]:
        """Gamma_ws at a solver's fewer Gauss nodes, projected so that its integrals are kept."""
        nodes, weights = gauss_rule(stages)
        return transform(lagrange(nodes, NODES).T * _WEIGHTS / weights[:, None], self.rate)
