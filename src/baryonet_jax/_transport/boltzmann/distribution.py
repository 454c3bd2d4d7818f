"""delta f at any point of phase space, from a solution of the Boltzmann equation.

With mu(z) known, the equation of `run.py` can be integrated along one particle's past. If tau is
the number of mean free paths back from the point ("here"),

    delta f = int_0^inf d(tau) exp(-tau) [(S - f loss)/rate - f' mu + (f' mu)_here]

This uses none of the beams, so it also checks them.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._numerics.gauss import Piecewise
from ..networks.mesh import Mesh
from ..networks.network import Network
from .terms import Momentum, Terms, kinetic_terms

_DEPTH = 18.0  # mean free paths to look back. exp(-18) is below the integrator's tolerance.
_RTOL, _ATOL, _MOST_STEPS = 1e-6, 1e-7, 8192  # of the integrator. With more steps, delta f is NaN.
# No step is longer than a mean free path, or than this many L_w, so that none skips the wall.
_LONGEST_STEP = 2
_FIRST_STEP_DIVISOR = 10  # the first step is this many times shorter than that


class _Local(NamedTuple):
    """The equation's terms at one point of a particle's path."""

    mu: Scalar
    loss: Scalar
    rate: Scalar
    terms: Terms
    energy: Scalar
    dm2: Scalar  # (m^2)'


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
        """delta f of species `index`, by following one particle back through any reflection."""
        import diffrax  # slow to import

        network, partner = self.network, self.partners[index]

        def local(z: Scalar, p: Scalar) -> _Local:
            species = jnp.where((p >= 0) == (p_z >= 0), index, partner)
            at = jax.tree.map(
                lambda leaf: leaf[species], network.gradients_within(self.mesh.edges, z)
            )
            E_z = jnp.sqrt(p**2 + at.m2 + 1e-14)
            momentum = Momentum(jnp.hypot(E_z, p_perp), p, E_z)
            sign, helicity = network.signs[index], jnp.asarray(network.helicities)[species]
            terms = kinetic_terms(self.basis, network.wall.v_w, sign, helicity, at, momentum)
            mu, loss, rate = (
                profile(self.mesh.breaks, z)[species] for profile in (self.mu, self.loss, self.rate)
            )
            return _Local(mu, loss, rate, terms, momentum.energy, at.dm2)

        here = local(z, p_z)
        # The size of f' mu, in which delta f is integrated so that `_ATOL` has a meaning.
        unit = jnp.abs(here.terms.df) * jnp.max(jnp.abs(self.mu.values[index])) + 1e-300

        def backwards(depth: Scalar, state: Float[Array, " 3"], _: None) -> Float[Array, " 3"]:
            """The derivatives in tau of z, p_z and the integral."""
            z, p, _integral = state
            mu, loss, rate, (f, df, source), energy, dm2 = local(z, p)
            gain = source - f * loss - rate * (df * mu - here.terms.df * here.mu)
            in_time = [-p / energy, dm2 / (2 * energy), jnp.exp(-depth) * gain / unit]
            return jnp.stack(in_time) / rate

        longest = jnp.minimum(1.0, _LONGEST_STEP * here.rate * network.wall.L_w)
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(backwards),
            diffrax.Tsit5(),
            t0=0.0,
            t1=_DEPTH,
            dt0=longest / _FIRST_STEP_DIVISOR,
            y0=jnp.stack([z, p_z, 0.0]),
            stepsize_controller=diffrax.PIDController(rtol=_RTOL, atol=_ATOL, dtmax=longest),
            max_steps=_MOST_STEPS,
            throw=False,
        )
        arrived = solution.result == diffrax.RESULTS.successful
        return jnp.where(arrived, solution.ys[0, 2] * unit, jnp.nan)
