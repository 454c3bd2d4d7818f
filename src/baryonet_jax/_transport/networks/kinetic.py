"""What follows from the chemical potentials, in each framework that resolves momenta."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS
from ..._numerics.gauss import Piecewise
from ..._plasma.kernels.boost import lorentz_factor
from ..._plasma.kernels.tables import interpolate
from .asymmetry import NODES, Sphalerons
from .mesh import Mesh
from .network import Network
from .profiles import Profiles, on_mesh


class KineticRun(eqx.Module):
    """The solved equation of one wall. A subclass fills in these attributes as it is built."""

    network: Network
    mesh: Mesh
    mu: Piecewise  # each species' chemical potential
    mu_BL_weights: Piecewise  # the weight of each chemical potential in mu_BL
    eta_B: Scalar
    magnitude: Scalar  # what eta_B would be if nothing cancelled in its integral
    slow_share: Scalar  # of eta_B, from particles too slow for the WKB source: E_z L_w < 1
    checks: list[tuple[Bool[Array, ""], RESULTS]]  # each condition, and the status if it fails

    @property
    def gamma(self) -> Scalar:
        return lorentz_factor(self.network.wall.v_w)

    def _mu_BL(
        self, mu: Piecewise, fractions: Float[np.ndarray, " q"]
    ) -> Float[Array, "q element"]:
        """The weighted sum of the chemical potentials, at these fractions of each element."""
        return jnp.sum(self.mu_BL_weights.at(fractions) * mu.at(fractions), axis=0)

    def _asymmetry(
        self, sphalerons: Sphalerons, from_slow: Piecewise
    ) -> tuple[Scalar, Scalar, Scalar]:
        """`eta_B`, `magnitude` and `slow_share`, given the part of mu that slow particles source.

        Sphalerons have stopped in the elements behind the wall, which are left out.
        """
        terms, slow = (
            sphalerons.weights * self._mu_BL(part, NODES)[:, self.mesh.resolution.behind :]
            for part in (self.mu, from_slow)
        )
        eta_B = jnp.sum(terms)
        share = jax.lax.stop_gradient(jnp.sum(slow) / (eta_B + 1e-300))
        return eta_B, jnp.sum(jnp.abs(terms)), share

    def _profiles(self, states: Piecewise, basis: str, distribution: Any) -> Profiles:
        """`states` has mu and one more profile for each species. The sources are S_1 and S_2."""
        network, mesh = self.network, self.mesh
        z, w, mu_BL, cumulative = on_mesh(
            network,
            self.gamma,
            mesh.breaks,
            states,
            lambda fractions: self._mu_BL(self.mu, fractions),
            (mesh.resolution.behind, mesh.edges[1]),
        )
        at, v = network.gradients_within(mesh.edges, z), network.wall.v_w
        rows = {f"Q8_{basis}": 2, f"Q9_{basis}": 2}
        Q8, Q9 = interpolate(rows, network.bosons, v, at.m2).values()
        sources = network.sources(v * self.gamma, at, Q8, Q9).swapaxes(0, 1)
        return Profiles(z, jnp.clip(z, *mesh.edges), w, sources, mu_BL, cumulative, distribution)
