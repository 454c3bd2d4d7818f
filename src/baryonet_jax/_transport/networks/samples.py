"""A wall sampled on a mesh, with checks that are cheap enough to run in every solve."""

from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.statuses import RESULTS
from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.gauss import gauss_rule, place
from ..._plasma.kernels.layout import X_MAX
from ..._walls.survey import turn
from .asymmetry import Sphalerons
from .gradients import Gradients
from .network import Network

_Tree = TypeVar("_Tree")
_FLAT = 2e-3  # a profile has levelled off if its slope at an edge is below this share of its peak
_RESOLVED = 3e-4  # the largest quadrature error of a resolved profile, over its total variation
# The source of a very narrow CP phase all but cancels, which magnifies its quadrature error. So
# less error is allowed once h is more than this many times as wide as another profile.
_CONTRAST = 10
_ROUNDING = 1e-12  # room for rounding, so that a constant profile passes


def far_points(breaks: Float[Array, " breaks"]) -> Float[Array, " 2"]:
    """The z at which to read the broken and the symmetric phase: a mesh's length beyond each edge.

    The edges themselves will not do. At small v_w the chemical potentials' tails are so long that
    even exp(-14) of a rate, left over at an edge, would change them.
    """
    edges = breaks[:: breaks.size - 1]
    return 2 * edges - edges[::-1]


def _phase_resolved(
    network: Network,
    index: int,
    breaks: Float[Array, " breaks"],
    at: Gradients,
    weights: Float[Array, "node element"],
    leeway: float,
) -> Bool[Array, ""]:
    """Whether the Gauss rule for d theta/dz gives back this species' changes of CP phase.

    It does not if a step of the CP phase hides between two nodes.
    """
    m2, flow = (leaf[index, : weights.size].reshape(weights.shape) for leaf in (at.m2, at.flow))
    changes = jnp.diff(jax.lax.stop_gradient(network.along(network.species[index].phase, breaks)))
    missed = turn(changes - jnp.sum(weights * flow / (m2 + 1e-300), axis=0))
    weight = jnp.min(m2, axis=0)
    return jnp.sum(weight * (leeway * _RESOLVED * jnp.abs(changes) - jnp.abs(missed))) >= -_ROUNDING


class WallSamples(eqx.Module):
    """Each species' mass and CP phase at the mesh's Gauss nodes, and then at the two `far_points`.

    `flat` says whether the profiles have levelled off at the mesh's edges, and `resolved` whether
    the mesh is fine enough for them. `stages` is the number of nodes in each element.
    """

    z: Float[Array, " z"]
    gradients: Gradients
    flat: Bool[Array, ""]
    resolved: Bool[Array, ""]
    missed: Float[Array, ""]  # the largest quadrature error of a profile, over its total variation
    stages: int = eqx.field(static=True)

    def __init__(
        self,
        network: Network,
        breaks: Float[Array, " breaks"],
        nodes: Float[np.ndarray, " s"],
        leeway: float = 1.0,
    ) -> None:
        """`leeway` multiplies the quadrature error that still counts as resolved."""
        z = jnp.concatenate([place(breaks, nodes).ravel(), far_points(breaks), breaks])
        everywhere, count = materialise(network.all_gradients(z)), z.size - breaks.size
        self.z, self.stages = z[:count], nodes.size
        m2, *slopes = (leaf[:, :count] for leaf in jax.tree.leaves(everywhere))
        slopes = [slope * (np.arange(count) < count - 2) for slope in slopes]  # 0 at the far points
        self.gradients = Gradients(m2, *slopes)

        # The mesh resolves the wall if the Gauss rule, applied to (m^2)' and (m^2 theta')', gives
        # back the changes of m^2 and m^2 theta'. That also catches a jump between two nodes.
        # A prime is d/dz.
        at = jax.lax.stop_gradient(everywhere)
        changes = jnp.diff(jnp.concatenate([at.m2, at.flow])[:, count:])
        at_nodes = jnp.concatenate([at.dm2, at.dflow])[:, : count - 2]
        weights = gauss_rule(nodes.size)[1][:, None] * jnp.diff(jax.lax.stop_gradient(breaks))
        integrals = contract("ake,ke->ae", at_nodes.reshape(len(at_nodes), nodes.size, -1), weights)
        contrast = jax.lax.stop_gradient(_CONTRAST * network.outline.width_contrast)
        allowed = leeway * _RESOLVED * jnp.minimum(1.0, contrast**2)
        margin = jnp.sum(allowed * jnp.abs(changes) - jnp.abs(integrals - changes), axis=1)
        self.resolved = jnp.all(margin >= -_ROUNDING)
        misses, sizes = (jnp.sum(jnp.abs(one), axis=1) for one in (integrals - changes, changes))
        self.missed = jnp.max(misses / (sizes + _ROUNDING))
        if network.outline.has_own_profiles:
            phases = {one.phase: index for index, one in enumerate(network.species) if one.phase}
            for index in phases.values():
                self.resolved &= _phase_resolved(network, index, breaks, at, weights, leeway)

        steepness = jnp.abs(jnp.concatenate([at.dm2, at.flow]))
        limit = _FLAT * jnp.max(steepness, axis=1, keepdims=True) + _ROUNDING
        self.flat = jnp.all(
            (steepness[:, count :: breaks.size - 1] <= limit) & jnp.isfinite(margin[:, None])
        )

    def split(self, tree: _Tree) -> tuple[_Tree, _Tree]:
        """Arrays over `z` as (..., node, element), and their values beyond the two edges."""

        def by_element(leaf: Array) -> Array:
            return leaf[..., :-2].reshape(*leaf.shape[:-1], self.stages, -1)

        return jax.tree.map(by_element, tree), jax.tree.map(lambda leaf: leaf[..., -2:], tree)

    def checks(self, sphalerons: Sphalerons) -> list[tuple[Bool[Array, ""], RESULTS]]:
        """The conditions for a usable wall, each with the status if it fails."""
        m2 = self.gradients.m2
        return [
            (~jnp.any(m2 > X_MAX**2 * (1 + 1e-9)), RESULTS.mass_out_of_range),
            (~jnp.any(m2 < 0), RESULTS.negative_mass_squared),
            (self.flat & jnp.all(m2 >= 0) & sphalerons.start_before_wall, RESULTS.invalid_wall),
            (sphalerons.stop_behind_wall, RESULTS.washed_out),
        ]
