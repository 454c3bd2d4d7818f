"""delta f at any point of phase space, from a solution of the Boltzmann equation."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._networks.network import Network
from .._numerics.gauss import Piecewise
from .mesh import Mesh
from .terms import Momentum, kinetic_terms

_DEPTH = 18.0  # mean free paths to look back


class Distribution(eqx.Module):
    """The solved mu(z), with what else the equation along one trajectory needs."""

    network: Network
    basis: str = eqx.field(static=True)
    partners: tuple[int, ...] = eqx.field(static=True)
    mesh: Mesh
    mu: Piecewise
    loss: Piecewise
    rate: Piecewise

    def __call__(self, index: int, z: Scalar, p_z: Scalar, p_perp: Scalar) -> Scalar:
        """Follow one particle of species `index` back in time, through any reflection."""
        import diffrax  # slow to import

        network, partner = self.network, self.partners[index]

        def local(z: Scalar, p: Scalar) -> tuple[Scalar, ...]:
            """mu, the loss and the rate; f, f' and S; and E and (m^2)'."""
            species = jnp.where((p >= 0) == (p_z >= 0), index, partner)
            at = jax.tree.map(
                lambda leaf: leaf[species], network.gradients_within(self.mesh.edges, z)
            )
            E_z = jnp.sqrt(p**2 + at.m2 + 1e-14)
            momentum = Momentum(jnp.hypot(E_z, p_perp), p, E_z)
            sign, helicity = network.signs[index], jnp.asarray(network.helicities)[species]
            terms = kinetic_terms(self.basis, network.wall.v_w, sign, helicity, at, momentum)
            fields = (
                field(self.mesh.breaks, z)[species] for field in (self.mu, self.loss, self.rate)
            )
            return *fields, *terms, momentum.energy, at.dm2

        mu_here, _, rate_here, _, df_here, *_ = local(z, p_z)
        unit = jnp.abs(df_here) * jnp.max(jnp.abs(self.mu.values[index])) + 1e-300

        def backwards(depth: Scalar, state: Float[Array, " 3"], _: None) -> Float[Array, " 3"]:
            z, p, _phi = state
            mu, loss, rate, f, df, source, energy, dm2 = local(z, p)
            gain = source - f * loss - rate * (df * mu - df_here * mu_here)
            return (
                jnp.stack([-p / energy, dm2 / (2 * energy), jnp.exp(-depth) * gain / unit]) / rate
            )

        longest = jnp.minimum(1.0, 2 * rate_here * network.wall.L_w)  # so no step skips the wall
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(backwards),
            diffrax.Tsit5(),
            t0=0.0,
            t1=_DEPTH,
            dt0=longest / 10,
            y0=jnp.stack([z, p_z, 0.0]),
            stepsize_controller=diffrax.PIDController(rtol=1e-6, atol=1e-7, dtmax=longest),
            max_steps=8192,
            throw=False,
        )
        return jnp.where(
            solution.result == diffrax.RESULTS.successful, solution.ys[0, 2] * unit, jnp.nan
        )
