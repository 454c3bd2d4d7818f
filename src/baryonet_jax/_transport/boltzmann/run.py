"""One solve of the Boltzmann equation, from a wall to eta_B.

Each species' CP-odd deviation from equilibrium, phi(z, p) = -f' mu + delta f, obeys

    (p_z/E) d(phi)/dz - (m^2)'/(2E) d(phi)/dp_z = S - f loss - rate delta f
    loss = kappa C_a + c_a Gamma_ss mu_ss        rate = kappa Gamma_tot

f is the equilibrium distribution and S the CP-violating source (`terms.py`). The loss is what the
reactions remove, and is linear in the chemical potentials mu. The rate is that of elastic
scattering. The left side is the derivative along a particle's path.

1. Mesh. Cut z into elements, across the wall and far out on both sides (`networks/mesh.py`).
2. Rates. Evaluate the reactions and the scattering at its nodes (`networks/network.py`).
3. Beams. Choose the paths and energies that stand for all momenta (`trajectories.py`, `beams.py`).
   For given mu(z), phi follows along each (`elements.py`, `transport.py`).
4. Balance. Scattering conserves particles, which is a linear equation for mu(z) (`balance.py`).
5. Asymmetry. Combine the chemical potentials into mu_BL, that of left-handed baryon number, and
   integrate it against the weak sphalerons' rate (`networks/asymmetry.py`).
6. Check that the wall is usable and that the mesh and the beams resolve the solution.

The equation is in docs/conventions.md, under "Without a closure", and the method in docs/method.md,
under "Boltzmann". `materialise` returns its argument unchanged; it only guides the compiler.
"""

import functools

import jax.numpy as jnp
import numpy as np

from ..._core.statuses import RESULTS
from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.gauss import Piecewise
from ..._plasma.kernels.tables import interpolate
from ..._plasma.rates.rates import Rates
from ..._walls.base import Wall
from ..networks.frameworks import Boltzmann
from ..networks.kinetic import KineticRun
from ..networks.mesh import Mesh
from ..networks.network import Network
from ..networks.profiles import Profiles
from ..networks.samples import WallSamples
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


class BoltzmannRun(KineticRun):
    """The solved Boltzmann equation of one wall. Building it takes the steps that are listed above.

    With `refined`, the resolution is higher, for an error estimate.
    """

    framework: Boltzmann
    balance: Balance
    loss: Piecewise  # kappa C_a + c_a Gamma_ss mu_ss
    rate: Piecewise  # kappa Gamma_tot

    def __init__(self, wall: Wall, framework: Boltzmann, rates: Rates, refined: bool) -> None:
        self.network = network = Network(wall, framework, rates)
        self.framework = framework

        # 1. The mesh.
        size = Resolution.of(wall, framework, refined)
        self.mesh = mesh = Mesh(network, size)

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

        # 5. eta_B.
        slow = Piecewise(from_slow, mesh.nodes)
        self.eta_B, self.magnitude, self.slow_share = self._asymmetry(sphalerons, slow)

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
        size = Resolution.of(wall, framework, refined=True)
        elements = framework.species_count * (size.behind + size.wall + size.ahead)
        beams = (size.bound + size.passing) * size.energies
        return _PER_BEAM * elements * beams + _DENSE_MATRICES * (elements * size.stages) ** 2

    def profiles(self) -> Profiles:
        """The solution in the form that a framework with two moments gives it.

        That is mu, the first velocity moment u_1 of delta f, and the moments S_1 and S_2 of the
        source. It also holds what is needed to find delta f itself.
        """
        network, mesh, basis = self.network, self.mesh, self.framework.basis
        nodes, partners = np.append(0.0, mesh.nodes), network.partners(self.framework.reflection)
        total = self.balance.each(functools.partial(flux, self.balance, self.mu.values, nodes))
        states = Piecewise(jnp.stack([self.mu.at(nodes), total], axis=1), nodes)
        distribution = Distribution(network, basis, partners, mesh, self.mu, self.loss, self.rate)
        found = self._profiles(states, basis, distribution)
        m2 = network.gradients_within(mesh.edges, found.z).m2
        D_1 = interpolate({"D": 2}, network.bosons, network.wall.v_w, m2)["D"][1]
        return found._replace(w=found.w.at[:, 1].add(D_1 * found.w[:, 0]))  # flux = u_1 - D_1 mu
