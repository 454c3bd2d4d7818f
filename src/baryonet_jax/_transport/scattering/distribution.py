"""delta f at any point of phase space, from the coefficients of its expansion."""

import equinox as eqx
import jax.numpy as jnp

from ..._core.fields import Scalar
from ..._numerics.gauss import Piecewise
from ..._plasma.collisions.basis import Basis, occupation
from ..._plasma.kernels.boost import lorentz_factor
from ..networks.mesh import Mesh
from ..networks.network import Network


class Distribution(eqx.Module):
    network: Network
    mesh: Mesh
    coefficients: Piecewise  # of each species, by l and n
    mu: Piecewise

    def __call__(self, index: int, z: Scalar, p_z: Scalar, p_perp: Scalar) -> Scalar:
        """-f' (chi - mu) of species `index`, at a momentum in the wall's frame."""
        network, v = self.network, self.network.wall.v_w
        m2 = network.gradients(index, jnp.clip(z, *self.mesh.edges)[None]).m2[0]
        q_z = lorentz_factor(v) * (p_z + v * jnp.sqrt(p_z**2 + p_perp**2 + m2))
        q = jnp.sqrt(q_z**2 + p_perp**2 + 1e-20)
        c, mu = (one(self.mesh.breaks, z)[index] for one in (self.coefficients, self.mu))
        basis = Basis((c.shape[1],) * c.shape[0], network.bosons[index])
        chi = c.ravel() @ basis.at(q, q_z / q)
        return occupation(jnp.sqrt(q**2 + m2), basis.boson)[1] * (chi - mu)
