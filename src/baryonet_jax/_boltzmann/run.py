"""One solve of the Boltzmann equation, from a wall to eta_B.

Each species' CP-odd deviation from equilibrium, phi(z, p) = -f' mu + delta f, obeys

    (p_z/E) d(phi)/dz - (m^2)'/(2E) d(phi)/dp_z = S - f loss - rate delta f
    loss = kappa C_a + c_a Gamma_ss mu_ss        rate = kappa Gamma_tot

f is the equilibrium distribution and S the CP-violating source (`terms.py`). The loss is what the
reactions remove, and is linear in the chemical potentials mu. The rate is that of elastic
scattering. The left side is the derivative along a particle's path.

1. Mesh. Cut z into elements, across the wall and far out on both sides (`_networks/mesh.py`).
2. Rates. Evaluate the reactions and the scattering at its nodes (`_networks/network.py`).
3. Beams. Choose the paths and energies that stand for all momenta (`trajectories.py`, `beams.py`).
   For given mu(z), phi follows along each (`elements.py`, `transport.py`).
4. Balance. Scattering conserves particles, which is a linear equation for mu(z) (`balance.py`).
5. Asymmetry. Combine the chemical potentials into mu_BL, that of left-handed baryon number, and
   integrate it against the weak sphalerons' rate (`_networks/asymmetry.py`).
6. Check that the wall is usable and that the mesh and the beams resolve the solution.

The equation is in docs/conventions.md, under "Without a closure", and the method in docs/method.md,
under "Boltzmann". `materialise` returns its argument unchanged; it only guides the compiler.
"""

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
from .._kernels.boost import lorentz_factor
from .._kernels.tables import interpolate
from .._networks.asymmetry import NODES
from .._networks.frameworks import Boltzmann
from .._networks.mesh import Mesh
from .._networks.network import Network
from .._networks.profiles import Profiles, on_mesh
from .._networks.samples import WallSamples
from .._numerics.gauss import Piecewise
from .._rates.rates import Rates
from .._walls.base import Wall
from .balance import Balance, Field
from .beams import all_beams
from .distribution import Distribution
from .flux import flux
from .resolution import Resolution
from .trajectories import straight_lines, trajectories
from .transport import Transport

# What still counts as resolved, by the number of nodes in an element. Three nodes are used only at
# a low `resolution`, which is meant to be rough.
_LEEWAY = {3: 15.0, 4: 1.0}  # the wall's quadrature error, over what the moment solvers allow
_ROUGHEST = {3: 0.45, 4: 0.15}  # the `Piecewise.roughness` of mu
_LARGEST_MISCOUNT = 0.03  # the relative error of a species' density, summed over its beams
# For `workspace`: the numbers held for each beam in each element, and the copies of the matrix.
_PER_BEAM, _DENSE_MATRICES = 80, 3


def _groups(network: Network, framework: Boltzmann, mesh: Mesh, rate: Field) -> list[Transport]:
    """The beams of the species with a mass, and of those without, which never turn round."""
    partners, groups = network.partners(framework.reflection), []
    massless = np.array([species.mass_squared is None for species in network.species])
    for chosen, follow in ((~massless, trajectories), (massless, straight_lines)):
        if members := tuple(np.flatnonzero(chosen).tolist()):
            paths, energies = follow(network, mesh, members), mesh.resolution.energies
            beams = all_beams(network, np.array(members), framework.basis, paths, rate, energies)
            groups.append(Transport(beams, members, tuple(partners[a] for a in members)))
    return groups


class BoltzmannRun(eqx.Module):
    """The solved Boltzmann equation of one wall. Building it takes the steps that are listed above.

    With `refined`, the resolution is higher, for an error estimate.
    """

    network: Network
    framework: Boltzmann
    balance: Balance
    mu: Piecewise  # each species' chemical potential
    loss: Piecewise  # kappa C_a + c_a Gamma_ss mu_ss
    rate: Piecewise  # kappa Gamma_tot
    mu_BL_weights: Piecewise  # the weight of each chemical potential in mu_BL
    eta_B: Scalar
    magnitude: Scalar  # what eta_B would be if nothing cancelled in its integral
    slow_share: Scalar  # of eta_B, from particles too slow for the WKB source: E_z L_w < 1
    checks: list[tuple[Bool[Array, ""], RESULTS]]  # each condition, and the status if it fails

    def __init__(self, wall: Wall, framework: Boltzmann, rates: Rates, refined: bool) -> None:
        self.network = network = Network(wall, framework, rates)
        self.framework = framework

        # 1. The mesh.
        size = Resolution.of(wall, framework, refined)
        mesh = Mesh(network, size)

        # 2. At its nodes: the matrix from mu to the loss, the rate, and the weights in mu_BL.
        z = mesh.wall_z.ravel()
        m2 = network.all_gradients(z).m2
        D, K = interpolate({"D": 3, "K": 1}, network.bosons, wall.v_w, m2).values()
        total_rate = network.total_rate(D[0], D[2])
        sphalerons, weak_rate = mesh.sphalerons(network)
        reactions, rate, weights, K_0 = (
            materialise(values.reshape(*values.shape[:-1], size.stages, -1))
            for values in (
                network.collisions(z, total_rate, K[0], weak_rate.ravel())
                + network.sphalerons(D[0]),
                network.kappa[:, None] * total_rate,
                network.mu_BL_weights(D[0]),
                K[0],
            )
        )

        # 3. The beams.
        groups = _groups(network, framework, mesh, rate)

        # 4. mu(z), and the part of it that slow particles source.
        self.balance = Balance(groups, mesh, reactions, K_0)
        mu, from_slow = self.balance.solve()
        self.mu, self.loss, self.rate, self.mu_BL_weights = (
            Piecewise(values, mesh.nodes)
            for values in (mu, contract("abie,bie->aie", reactions, mu), rate, weights)
        )

        # 5. eta_B. Sphalerons have stopped in the elements behind the wall, which are left out.
        terms, slow = (
            sphalerons.weights * self._mu_BL(part, NODES)[:, size.behind :]
            for part in (mu, from_slow)
        )
        self.eta_B, self.magnitude = jnp.sum(terms), jnp.sum(jnp.abs(terms))
        self.slow_share = jax.lax.stop_gradient(jnp.sum(slow) / (self.eta_B + 1e-300))

        # 6. The checks.
        samples = WallSamples(network, mesh.core, mesh.nodes, _LEEWAY[size.stages])
        smooth = self.mu.roughness() < _ROUGHEST[size.stages]
        resolved = smooth & (self.balance.miscount < _LARGEST_MISCOUNT)
        self.checks = [
            *samples.checks(sphalerons),
            (samples.resolved & resolved, RESULTS.not_converged),
        ]

    @staticmethod
    def workspace(wall: Wall, framework: Boltzmann) -> float:
        """How many numbers a solve holds at once, from which a batch's tiles are sized."""
        size = Resolution.of(wall, framework)
        elements = framework.species_count * (size.behind + size.wall + size.ahead)
        beams = (size.bound + size.passing) * size.energies
        return _PER_BEAM * elements * beams + _DENSE_MATRICES * (elements * size.stages) ** 2

    @property
    def gamma(self) -> Scalar:
        return lorentz_factor(self.network.wall.v_w)

    def _mu_BL(self, mu: Field, fractions: Float[np.ndarray, " q"]) -> Float[Array, "q element"]:
        """The weighted sum of the chemical potentials, at these fractions of each element."""
        at = Piecewise(mu, self.mu.nodes).at(fractions)
        return jnp.sum(self.mu_BL_weights.at(fractions) * at, axis=0)

    def profiles(self) -> Profiles:
        """The solution in the form that a framework with two moments gives it.

        That is mu, the first velocity moment u_1 of delta f, and the moments S_1 and S_2 of the
        source. It also holds what is needed to find delta f itself.
        """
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
        partners = network.partners(self.framework.reflection)
        distribution = Distribution(network, basis, partners, mesh, self.mu, self.loss, self.rate)
        return Profiles(z, jnp.clip(z, *mesh.edges), w, sources, mu_BL, cumulative, distribution)
