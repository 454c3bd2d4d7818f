"""One solve of the Boltzmann equation: mesh, solve, and integrate the asymmetry."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar
from .._core.statuses import RESULTS
from .._jax.contraction import contract
from .._jax.materialise import materialise
from .._kernels.tables import interpolate
from .._networks.asymmetry import NODES, Sphalerons
from .._networks.frameworks import Boltzmann
from .._networks.network import Network
from .._networks.profiles import Profiles, on_mesh
from .._networks.samples import WallSamples
from .._numerics.gauss import Piecewise
from .._rates.rates import Rates
from .._walls.base import Wall, lorentz_factor
from .balance import Balance, Field
from .beams import all_beams
from .distribution import Distribution
from .flux import flux
from .mesh import Mesh, Resolution
from .trajectories import straight_lines, trajectories
from .transport import Transport

_PER_BEAM, _DENSE_MATRICES = 80, 3  # numbers of workspace: in each element, and per unknown squared
# By the number of stages: how much more quadrature error than usual a resolved wall may have,
# and the largest roughness of a resolved mu.
_GUARDS = {3: (15.0, 0.45), 4: (1.0, 0.15)}
_MISCOUNT = 0.03  # the largest error in the density of the beams


def _groups(network: Network, framework: Boltzmann, mesh: Mesh, rate: Field) -> list[Transport]:
    partners, groups = network.partners(framework.reflection), []
    massless = np.array([species.mass_squared is None for species in network.species])
    for chosen, follow in ((~massless, trajectories), (massless, straight_lines)):
        if members := tuple(np.flatnonzero(chosen).tolist()):
            found, energies = follow(network, mesh, members), mesh.resolution.energies
            beams = all_beams(network, np.array(members), framework.basis, found, rate, energies)
            groups.append(Transport(beams, members, tuple(partners[a] for a in members)))
    return groups


class BoltzmannRun(eqx.Module):
    network: Network
    framework: Boltzmann
    balance: Balance
    mu: Piecewise
    loss: Piecewise  # kappa C_a + c_a Gamma_ss mu_ss
    rate: Piecewise  # kappa Gamma_tot
    mu_BL_weights: Piecewise
    eta_B: Scalar
    magnitude: Scalar
    slow_share: Scalar  # of eta_B, from particles with E_z L_w below 1
    checks: list[tuple[Bool[Array, ""], RESULTS]]

    def __init__(self, wall: Wall, framework: Boltzmann, rates: Rates, refined: bool) -> None:
        self.network = network = Network(wall, framework, rates)
        self.framework = framework
        size = Resolution.of(wall, framework, refined)
        mesh = Mesh(network, size)

        z = mesh.wall_z.ravel()
        m2 = network.all_gradients(z).m2
        D, K = interpolate({"D": 3, "K": 1}, network.bosons, wall.v_w, m2).values()
        total_rate = network.total_rate(D[0], D[2])
        sphalerons = Sphalerons(
            wall, rates, self.gamma, mesh.breaks[size.behind :], mesh.edges[1], network.one_step
        )
        weak_rate = jnp.pad(sphalerons.projected(size.stages), [(0, 0), (size.behind, 0)]).ravel()
        reactions, rate, weights, K_0 = (
            materialise(values.reshape(*values.shape[:-1], size.stages, -1))
            for values in (
                network.collisions(z, total_rate, K[0], weak_rate) + network.sphalerons(D[0]),
                network.kappa[:, None] * total_rate,
                network.mu_BL_weights(D[0]),
                K[0],
            )
        )

        self.balance = Balance(_groups(network, framework, mesh, rate), mesh, reactions, K_0)
        mu, from_slow = self.balance.solve()
        self.mu, self.loss, self.rate, self.mu_BL_weights = (
            Piecewise(values, mesh.nodes)
            for values in (mu, contract("abie,bie->aie", reactions, mu), rate, weights)
        )

        terms, slow = (
            sphalerons.weights * self._mu_BL(part, NODES)[:, size.behind :]
            for part in (mu, from_slow)
        )
        self.eta_B, self.magnitude = jnp.sum(terms), jnp.sum(jnp.abs(terms))
        self.slow_share = jax.lax.stop_gradient(jnp.sum(slow) / (self.eta_B + 1e-300))

        leeway, roughest = _GUARDS[size.stages]
        samples = WallSamples(network, mesh.core, mesh.nodes, leeway)
        resolved = (self.mu.roughness() < roughest) & (self.balance.miscount < _MISCOUNT)
        self.checks = [
            *samples.checks(sphalerons),
            (samples.resolved & resolved, RESULTS.not_converged),
        ]

    @staticmethod
    def workspace(wall: Wall, framework: Boltzmann) -> float:
        """How many numbers a solve holds at once."""
        size = Resolution.of(wall, framework)
        elements = framework.species_count * (size.behind + size.wall + size.ahead)
        beams = (size.bound + size.passing) * size.energies
        return _PER_BEAM * elements * beams + _DENSE_MATRICES * (elements * size.stages) ** 2

    @property
    def gamma(self) -> Scalar:
        return lorentz_factor(self.network.wall.v_w)

    def _mu_BL(self, mu: Field, fractions: Float[np.ndarray, " q"]) -> Float[Array, "q element"]:
        at = Piecewise(mu, self.mu.nodes).at(fractions)
        return jnp.sum(self.mu_BL_weights.at(fractions) * at, axis=0)

    def profiles(self) -> Profiles:
        """mu, with u_1 and the sources as the first two moments of the full distribution."""
        network, mesh, basis = self.network, self.balance.mesh, self.framework.basis
        nodes, v = np.append(0.0, mesh.nodes), network.wall.v_w
        mu = self.mu.at(nodes)
        total = self.balance.each(functools.partial(flux, self.balance, self.mu.values, nodes))
        z, w, mu_BL, cumulative = on_mesh(
            network,
            self.gamma,
            mesh.breaks,
            Piecewise(jnp.stack([mu, total], axis=1), nodes),
            lambda fractions: self._mu_BL(self.mu.values, fractions),
            (mesh.resolution.behind, mesh.edges[1]),
        )
        at = network.gradients_within(mesh.edges, z)
        rows = {"D": 2, f"Q8_{basis}": 2, f"Q9_{basis}": 2}
        D, Q8, Q9 = interpolate(rows, network.bosons, v, at.m2).values()
        w = w.at[:, 1].add(D[1] * w[:, 0])  # the flux is u_1 - D_1 mu
        sources = network.sources(v * self.gamma, at, Q8, Q9).swapaxes(0, 1)
        distribution = Distribution(
            network,
            basis,
            network.partners(self.framework.reflection),
            mesh,
            self.mu,
            self.loss,
            self.rate,
        )
        return Profiles(z, jnp.clip(z, *mesh.edges), w, sources, mu_BL, cumulative, distribution)
