"""One solve of the Boltzmann equation.

For given chemical potentials, each species' deviation follows by integration along its
trajectories. The condition <delta f> = 0 is then a linear integral equation for the mu(z),
which is solved by Galerkin's method with a polynomial in each element.
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._asymmetry import NODES, Sphalerons, kink_field
from .._contraction import contract
from .._fields import Scalar
from .._kernels.tables import interpolate
from .._materialise import materialise
from .._networks.assembler import Assembler
from .._networks.frameworks import CK, Boltzmann
from .._networks.network import Network
from .._networks.phase_space import Paths, Resolution, Trajectories, kinetic_terms, trajectories
from .._rates.rates import Rates
from .._results import RESULTS
from .._solvers.characteristics import Beams
from .._solvers.gauss import Piecewise, continuation, gauss_rule, lagrange_basis, place
from .._solvers.inverse import inverse
from .._solvers.refinement import transposed
from .._walls.base import Wall
from .distribution import Distribution
from .profiles import Profiles, on_mesh
from .samples import WallSamples

_Field = Float[Array, "species node element"]
_RISE = 1e-4  # the largest rise of an m^2 towards the symmetric phase, over its largest value


def _with_tails(
    core: Float[Array, " core"], network: Network, elements: int
) -> Float[Array, " breaks"]:
    """Add elements that grow geometrically, out to many diffusion lengths on each side."""
    reach = jnp.max(network.diffusion / network.kappa) * (14 / network.wall.v_w + 40)
    left, right = (
        continuation(first / 2, reach, elements)
        for first in (core[1] - core[0], core[-1] - core[-2])
    )
    return jnp.concatenate([core[0] - left[::-1], core, core[-1] + right])


class _Kinetics(eqx.Module):
    """One species' beams, and what drives them. Arrays are (direction, node, element, beam)."""

    beams: Beams
    basis: Float[Array, "q i e b"]  # of the polynomials for mu, at the beams' nodes
    weight: Float[Array, " b"]
    rate: Float[Array, "q e b"]
    speed: Float[Array, "q e b"]
    f: Float[Array, "d q e b"]
    df: Float[Array, "d q e b"]
    source: Float[Array, "d q e b"]

    def _at_beams(self, values: Float[Array, "i e"]) -> Float[Array, "q e b"]:
        return contract("qieb,ie->qeb", self.basis, values)

    def _tests(self, factor: Float[Array, "q e b"]) -> Float[Array, "q i e b"]:
        return materialise(
            contract("qieb,qeb->qieb", self.basis, factor * self.beams.time * self.weight)
        )

    def delta_f(
        self, mu: Float[Array, "i e"], loss: Float[Array, "i e"], sourced: bool
    ) -> Float[Array, "d q e b"]:
        """The deviation for these mu and reaction terms, with or without the source."""
        drive = sourced * self.source - self.f * self._at_beams(loss)
        return self.beams.deviation(*materialise((drive, -self.df * self._at_beams(mu))))

    def imbalance(
        self, mu: Float[Array, "i e"], loss: Float[Array, "i e"], sourced: bool
    ) -> Float[Array, "i e"]:
        """The moments of Gamma delta f, which vanish if collisions conserve particles."""
        delta_f = self.delta_f(mu, loss, sourced)
        return jnp.sum(
            contract("qieb,qeb->ieb", self._tests(self.rate), delta_f[0] + delta_f[1]), axis=-1
        )

    def response(self) -> Float[Array, "i e 2*i e"]:
        """The matrices of `imbalance` in mu and in the reaction terms."""
        zero = jnp.zeros((2, *self.basis.shape))
        drive = jnp.concatenate([zero, -self.f[:, :, None] * self.basis], axis=2)
        equilibrium = jnp.concatenate([-self.df[:, :, None] * self.basis, zero], axis=2)
        return self.beams.response(self._tests(self.rate), *materialise((drive, equilibrium)))

    def flux(self, mu: Float[Array, "i e"], loss: Float[Array, "i e"]) -> Float[Array, "i e"]:
        """The moments in z of the integral of (p_z/E) delta f."""
        delta_f = self.delta_f(mu, loss, True)
        return jnp.einsum("qieb,qeb->ie", self._tests(self.speed), delta_f[1] - delta_f[0])


def _kinetics(
    network: Network, basis: str, paths: Paths, found: Trajectories, rate: _Field
) -> _Kinetics:
    """Every species' kinetics, on a first axis."""
    energies = found.energy.shape[-1]
    polynomials = materialise(
        lagrange_basis(gauss_rule(len(paths.z))[0], paths.fraction).swapaxes(0, 1)
    )

    def per_beam(values: Float[Array, "... k"]) -> Float[Array, "... b"]:
        return values.repeat(energies, axis=-1)

    def one(found: Trajectories, rate: Float[Array, "i e"], sign: Any, helicity: Any) -> _Kinetics:
        rate = contract("qiek,ie->qek", polynomials, rate)
        gradients, E_z, p_z, dz, rate = materialise(
            jax.tree.map(per_beam, (found.gradients, found.E_z, found.p_z, paths.dz, rate))
        )
        energy = found.energy.ravel()
        signed = np.array([-1.0, 1.0])[:, None, None, None] * p_z
        terms = kinetic_terms(
            basis, network.wall.v_w, sign, helicity, gradients, energy, signed, E_z
        )
        beams = Beams(materialise(dz * energy / p_z), rate, paths.turns.repeat(energies))
        return _Kinetics(
            beams,
            materialise(per_beam(polynomials)),
            found.weight.ravel(),
            rate,
            p_z / energy,
            *materialise(terms),
        )

    return jax.vmap(one)(found, rate, network.signs, network.helicities)


def _solve_for_mu(kinetics: _Kinetics, reactions: Float[Array, "a b node element"]) -> _Field:
    def imbalance(mu: _Field, sourced: bool = False) -> _Field:
        loss = contract("abie,bie->aie", reactions, mu)
        return jax.vmap(lambda one, mu, loss: one.imbalance(mu, loss, sourced))(kinetics, mu, loss)

    # The dense matrix serves the solution and its derivatives, but is never differentiated.
    fixed, fixed_reactions = jax.lax.stop_gradient((kinetics, reactions))
    by_mu, by_loss = jnp.split(jax.lax.map(_Kinetics.response, fixed), 2, axis=3)
    matrix = jnp.einsum("aiejk,ab->aiebjk", by_mu, np.eye(len(by_mu)))
    matrix += jnp.einsum("aiejk,abjk->aiebjk", by_loss, fixed_reactions)
    shape = matrix.shape[:3]
    matrix = matrix.reshape(np.prod(shape), -1)
    # Rows of one size make the residual a measure of the error in mu.
    scale = 1 / jnp.max(jnp.abs(matrix), axis=1)
    solver = inverse(scale[:, None] * matrix)
    scale = scale.reshape(shape)

    def precondition(right: _Field) -> _Field:
        return (solver @ right.ravel()).reshape(shape)

    return jax.lax.custom_linear_solve(
        lambda mu: scale * imbalance(mu),
        -scale * imbalance(jnp.zeros(shape), True),
        solve=lambda _, right: precondition(right),
        transpose_solve=lambda _, right: transposed(precondition)(right),
    )


class BoltzmannRun(eqx.Module):
    network: Network
    framework: Boltzmann
    rates: Rates
    breaks: Float[Array, " breaks"]
    kinetics: _Kinetics
    mu: Piecewise
    loss: Piecewise  # kappa C_a + c_a Gamma_ss mu_ss
    rate: Piecewise  # kappa Gamma_tot
    mu_BL_weights: Piecewise
    eta_B: Scalar
    magnitude: Scalar
    checks: list[tuple[Bool[Array, ""], RESULTS]]
    tail: int = eqx.field(static=True)

    def __init__(self, wall: Wall, framework: Boltzmann, rates: Rates, refined: bool) -> None:
        self.network = network = Network(wall, framework, rates)
        self.framework, self.rates = framework, rates
        resolution = Resolution.scaled(
            (1.4 if refined else 1) * framework.resolution, wall._elements
        )
        self.tail = tail = resolution.tail
        core = materialise(wall._mesh(resolution.wall, kink_field(rates)))
        self.breaks = breaks = materialise(_with_tails(core, network, tail))
        edges, nodes = core[:: resolution.wall], gauss_rule(resolution.stages)[0]

        z = jnp.clip(place(breaks, nodes), *edges).ravel()
        D = interpolate({"D": 3}, network.bosons, wall.v_w, network.all_gradients(z).m2)["D"]
        total_rate = network.total_rate(D[0], D[2])
        reactions, rate, weights = (
            materialise(values.reshape(*values.shape[:-1], nodes.size, -1))
            for values in (
                network.collisions(z, total_rate) + network.sphalerons(D[0]),
                network.kappa[:, None] * total_rate,
                network.mu_BL_weights(D[0]),
            )
        )
        paths = Paths(breaks, resolution)
        found = materialise(trajectories(network, paths, edges, resolution))
        self.kinetics = _kinetics(network, framework.basis, paths, found, rate)
        mu = _solve_for_mu(self.kinetics, reactions)
        self.mu, self.loss = (
            Piecewise(mu, nodes),
            Piecewise(contract("abie,bie->aie", reactions, mu), nodes),
        )
        self.rate, self.mu_BL_weights = Piecewise(rate, nodes), Piecewise(weights, nodes)

        sphalerons = Sphalerons(wall, rates, self.gamma, breaks[tail:], core[-1])
        terms = sphalerons.weights * self.mu_BL(NODES)[:, tail:]
        self.eta_B, self.magnitude = jnp.sum(terms), jnp.sum(jnp.abs(terms))

        samples = WallSamples(network, core, nodes)
        m2 = jax.lax.stop_gradient(found.gradients.m2[..., -1]).mT.reshape(len(mu), -1)
        rise = jnp.max(m2 - jax.lax.cummin(m2, axis=1), axis=1)
        self.checks = [
            *samples.checks(sphalerons),
            (jnp.all(rise <= _RISE * jnp.max(m2, axis=1) + 1e-12), RESULTS.trapped_particles),
            (samples.resolved & (self.mu.roughness() < 0.05), RESULTS.not_converged),
        ]

    @property
    def gamma(self) -> Scalar:
        return 1 / jnp.sqrt(1 - self.network.wall.v_w**2)

    def mu_BL(self, fractions: Float[np.ndarray, " q"]) -> Float[Array, "q element"]:
        return jnp.sum(self.mu_BL_weights.at(fractions) * self.mu.at(fractions), axis=0)

    def profiles(self) -> Profiles:
        """mu, with u_1 and the sources as the first two moments of the full distribution."""
        network, nodes = self.network, np.array(self.mu.nodes)
        edges = self.breaks[self.tail], self.breaks[-self.tail - 1]
        flux = jax.vmap(_Kinetics.flux)(self.kinetics, self.mu.values, self.loss.values)
        volume = (
            -2
            * np.pi**3
            / 3
            * self.gamma
            * gauss_rule(nodes.size)[1][:, None]
            * jnp.diff(self.breaks)
        )
        states = Piecewise(jnp.stack([self.mu.values, flux / volume], axis=1), nodes)
        z, w, mu_BL, cumulative = on_mesh(
            network.wall,
            self.rates,
            self.gamma,
            self.breaks,
            states,
            self.mu_BL,
            (self.tail, edges[1]),
        )
        inside = jnp.clip(z, *edges)
        moments = Assembler(network, CK(basis=self.framework.basis, species=self.framework.species))
        sources = moments(inside, network.gradients_within(edges, z)).sources
        distribution = Distribution(
            network,
            self.framework.basis,
            self.breaks,
            jnp.stack(edges),
            self.mu,
            self.loss,
            self.rate,
        )
        return Profiles(z, inside, w, sources, mu_BL, cumulative, distribution)
