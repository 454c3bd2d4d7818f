"""The integral equation for the chemical potentials.

For given mu(z), each species' deviation phi follows along its beams. Elastic scattering conserves
particles, so delta f = phi + f' mu must obey

    int dz psi(z) <rate delta f> = 0

where <...> is the integral over momenta, and psi is any polynomial on one element. These integrals
are the "moments" below. The equations are linear in mu, which is itself a polynomial in each
element (Galerkin's method; docs/method.md, "Boltzmann").

Indices are as in `beams.py`, and a and b are species.
"""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.gauss import lagrange
from ..._numerics.inverse import inverse
from ..._numerics.lu import factored
from ..networks.mesh import Mesh
from .beams import Beams
from .response import response
from .transport import Transport, deviation

Field = Float[Array, "species i e"]


class Balance(eqx.Module):
    """The equations for mu. `residual` evaluates them, and `solve` solves them."""

    groups: list[Transport]  # the species with a mass, and those without, which need fewer beams
    mesh: Mesh
    equilibrium: Float[Array, "a i j e"]  # from mu to the moments of -<rate f'> mu
    losses: Float[Array, "a b i j e"]  # from mu to the loss that the beams feel
    miscount: Scalar  # the largest relative error of a species' density, over the wall

    def __init__(
        self, groups: list[Transport], mesh: Mesh, reactions: Float[Array, "a b i e"], K_0: Field
    ) -> None:
        """`reactions` takes mu to kappa C_a + c_a Gamma_ss mu_ss.

        The beams' density is K_0 only as far as their quadrature is exact. Scaling the loss by
        the ratio makes every reaction remove just the particles that it should.
        """
        self.groups, self.mesh = groups, mesh
        densities = materialise(self.each(lambda group: jax.vmap(Beams.densities)(group.beams)))
        per_particle = jnp.moveaxis(inverse(jnp.moveaxis(densities[:, 1], 0, 2)), 2, 0)
        exact = -mesh.dz * K_0
        self.equilibrium = densities[:, 0]
        self.losses = materialise(
            contract("aije,abje->abije", per_particle, exact[:, None] * reactions)
        )

        errors = jnp.abs(densities[:, 1].sum(axis=(1, 2)) - exact.sum(axis=1))
        in_wall = mesh.region == 0
        self.miscount = jnp.max(errors @ in_wall / jnp.abs(exact.sum(axis=1) @ in_wall))

    def each(self, function: Callable[[Transport], Any]) -> Any:
        """`function` of every group, with its arrays joined in the order of the network."""
        results = [function(group) for group in self.groups]
        places = sorted(
            (a, g, i) for g, group in enumerate(self.groups) for i, a in enumerate(group.members)
        )
        if len(results) == 1:
            return results[0]
        return jax.tree.map(lambda *parts: jnp.stack([parts[g][i] for _, g, i in places]), *results)

    @property
    def _at_inlets(self) -> Float[np.ndarray, "d i e"]:
        """From mu to its value at the end of the mesh where each direction enters."""
        ends = lagrange(self.mesh.nodes, np.array([1.0, 0.0]))
        return ends[..., None] * np.eye(self.mesh.region.size)[[-1, 0], None]

    def gain(
        self, group: Transport, mu: Field
    ) -> tuple[Float[Array, "a d q e n k"], Float[Array, "a d n k"]]:
        """For this mu: the gain along the group's beams, and the phi that enters the mesh."""
        own, loss = group.own(mu), contract("abije,bje->aie", group.own(self.losses), mu)
        gain = jax.vmap(Beams.gain)(group.beams, jnp.stack([own, loss], axis=1))
        mu_at_inlets = jnp.einsum("die,aie->ad", self._at_inlets, own)
        return gain, group.beams.entering * mu_at_inlets[..., None, None]

    def residual(self, mu: Field) -> Field:
        """The moments of <rate delta f> = <rate phi> + <rate f'> mu, which must vanish."""

        def scattered(group: Transport) -> Field:
            return jax.vmap(Beams.scattered)(group.beams, deviation(group, *self.gain(group, mu)))

        return self.each(scattered) - contract("aije,aje->aie", self.equilibrium, mu)

    def rows(self, group: Transport) -> Float[Array, "a i e b j f"]:
        """This group's rows of the matrix d(residual)/d(mu)."""
        unit = np.eye(len(self.losses))[:, None, None, :, None, None]
        local = (
            group.own(self.equilibrium).swapaxes(2, 3)[..., None]
            * np.eye(self.mesh.z.shape[1])[:, None]
        )
        rows = -local[:, :, :, None] * unit[list(group.members)]
        for species, matrix in response(group, self._at_inlets, self.mesh.resolution.passing):
            rows += matrix[:, :, :, :1] * unit[list(species)]
            losses = materialise(self.losses[np.array(species)])
            for l in range(self.mesh.resolution.stages):
                rows += matrix[:, :, :, 1:, l, None] * losses[:, None, None, :, l]
        return rows

    def solve(self) -> tuple[Field, Field]:
        """mu, and the part of it that comes from the source of slow particles.

        The matrix is never differentiated. A derivative of mu takes one more solve with its
        factors, and one pass along the beams. The slow particles' part has no derivative.
        """

        def sourced(group: Transport) -> tuple[Field, Field]:
            """The residual at mu = 0: from the whole source, and from the slow particles'."""
            beams, scattered = group.beams, jax.vmap(Beams.scattered)
            phi = group.sweep(beams.source, jnp.zeros_like(beams.entering))
            return scattered(beams, phi), scattered(beams, phi, beams.slow)

        def tangent(operator: Callable[[Field], Field], right: Field) -> Field:
            return jax.lax.custom_linear_solve(
                operator, right, lambda _, b: solve(b, False), lambda _, b: solve(b, True)
            )

        fixed = jax.lax.stop_gradient(self)
        solve = factored(fixed.each(fixed.rows))
        mu, from_slow = (solve(-right, False) for right in fixed.each(sourced))
        # The root is known already. `custom_root` only gives it its derivatives.
        mu = jax.lax.custom_root(lambda mu: self.residual(mu), mu, lambda _, mu: mu, tangent)
        return mu, from_slow
