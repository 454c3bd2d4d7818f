"""One solve of the Boltzmann equation with QCD's collisions, from a wall to eta_B.

Each species' CP-odd deviation from equilibrium, phi = -f'(w) chi(z, q), obeys

    p_z d(phi)/dz - (m^2)'/2 d(phi)/dp_z = E S - w (C[chi] - f' R)

(E, p) are its energy and momentum in the wall's frame, and (w, q) those in the plasma's. S is the
CP-violating source, C the elastic collisions and the helicity flips, and R the other reactions.

1. Mesh. Cut z into elements, across the wall and far out on both sides (`_networks/mesh.py`).
2. Rates. Evaluate the masses and the reactions at its nodes (`collisions.py`).
3. Deviations. Expand chi in functions of q (`_collisions/basis.py`), which gives ordinary
   differential equations (`assembly.py`, `source.py`). Solve those: first for the sharp part that
   the source leaves (`first_flight.py`), and then for all species together (`system.py`).
4. Asymmetry. Combine the chemical potentials into mu_BL, that of left-handed baryon number, and
   integrate it against the weak sphalerons' rate (`_networks/asymmetry.py`).
5. Check that the wall is usable and that the mesh resolves the solution.

docs/scattering.md has the physics, and docs/method.md, under "Scattering", the method.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._collisions.basis import Basis
from .._collisions.streaming import averages
from .._core.statuses import RESULTS
from .._jax.materialise import materialise
from .._networks.builtin import LIGHT_MASSES
from .._networks.frameworks import Scattering
from .._networks.gradients import Gradients
from .._networks.kinetic import KineticRun
from .._networks.mesh import Mesh
from .._networks.network import Network
from .._networks.profiles import Profiles
from .._networks.samples import WallSamples
from .._numerics.gauss import Piecewise
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.model_wall import ModelWall
from . import collisions
from .assembly import Deviations, deviations
from .distribution import Distribution
from .inputs import Inputs
from .resolution import Resolution

# What still counts as resolved: the wall's quadrature error, over what the moment solvers allow,
# and the `Piecewise.roughness` of mu.
_LEEWAY, _ROUGHEST = 15.0, 0.45
_NO_MASS = 1e-30  # a squared mass below this is zero, but for a model's guard against 0/0
_COPIES = 12  # for `workspace`: of each element's matrix


def _solve(inputs: Inputs) -> Deviations:
    """Most walls give the bottom and the tau no mass, which makes the solve quicker.

    A model says so when it is compiled. For a wall it is not known until the program runs.
    """
    if isinstance(wall := inputs.network.wall, ModelWall):
        return deviations(inputs, light_masses=bool(wall.theta_b or wall.theta_tau))
    light = np.array([one.mass_squared in LIGHT_MASSES for one in inputs.network.species])
    return jax.lax.cond(
        jnp.any(inputs.at.m2[light] > _NO_MASS),
        lambda: deviations(inputs, light_masses=True),
        lambda: deviations(inputs, light_masses=False),
    )


class ScatteringRun(KineticRun):
    """The solved equation of one wall. Building it takes the steps that are listed above.

    With `refined`, the resolution is higher, for an error estimate.
    """

    framework: Scattering
    coefficients: Piecewise  # of each species' chi, by l and n

    def __init__(self, wall: Wall, framework: Scattering, rates: Rates, refined: bool) -> None:
        self.network = network = Network(wall, framework, rates)
        self.framework = framework

        # 1. The mesh.
        size = Resolution.of(wall, framework, refined)
        self.mesh = mesh = Mesh(network, size)

        # 2. The masses and the reactions. In the tails they are those far from the wall.
        z, within = mesh.wall_z.T.ravel(), np.repeat(mesh.region == 0, size.stages)
        breaks = jnp.concatenate(
            [jnp.full(size.behind, z[0]), mesh.core, jnp.full(size.ahead, z[-1])]
        )
        m2, *slopes = jax.tree.leaves(materialise(network.all_gradients(jnp.append(z, breaks))))
        at = Gradients(m2[:, : z.size], *(slope[:, : z.size] * within for slope in slopes))
        sphalerons, weak_rate = mesh.sphalerons(network)
        reactions = collisions.reactions_along(network, framework, z, at.m2, weak_rate.T.ravel())

        # 3. chi(z, q).
        found = _solve(Inputs(network, framework, mesh, at, m2[:, z.size :], reactions))
        self.coefficients, self.mu, from_slow, self.mu_BL_weights = (
            Piecewise(values.mT, mesh.nodes)
            for values in (*found, reactions.mu_BL_weights.reshape(found.mu.shape))
        )

        # 4. eta_B.
        self.eta_B, self.magnitude, self.slow_share = self._asymmetry(sphalerons, from_slow)

        # 5. The checks.
        samples = WallSamples(network, mesh.core, mesh.nodes, _LEEWAY)
        resolved = self.mu.roughness() < _ROUGHEST
        self.checks = [
            *samples.checks(sphalerons),
            (samples.resolved & resolved, RESULTS.not_converged),
        ]

    @staticmethod
    def workspace(wall: Wall, framework: Scattering) -> float:
        """How many numbers a solve holds at once, from which a batch's tiles are sized."""
        size = Resolution.of(wall, framework)
        elements, block = size.behind + size.wall + size.ahead, size.stages * size.massive.size
        dense = (framework.species_count * elements * size.stages) ** 2
        return _COPIES * elements * block**2 * framework.species_count / 4 + dense

    def _velocities(self) -> Float[Array, "species node element"]:
        """u_1, the mean of delta f p_z/E, which the moment frameworks normalise by f'."""
        network, c = self.network, self.coefficients.values[:, :2]
        m2, fluxes = network.all_gradients(self.mesh.wall_z).m2, []
        for own, mass, boson in zip(c, m2, network.bosons, strict=True):
            speed = averages(Basis((1, c.shape[2]), boson), mass.ravel()).speed[:, 0, 1:]
            fluxes.append(jnp.sum(speed.T.reshape(own[1].shape) * own[1], axis=0))
        return -jnp.stack(fluxes)

    def profiles(self) -> Profiles:
        """The solution in the form that a framework with two moments gives it.

        That is mu, the first velocity moment u_1 of delta f, and the moments S_1 and S_2 of the
        source. It also holds what is needed to find delta f itself.
        """
        states = Piecewise(jnp.stack([self.mu.values, self._velocities()], axis=1), self.mesh.nodes)
        distribution = Distribution(self.network, self.mesh, self.coefficients, self.mu)
        return self._profiles(states, self.framework.basis, distribution)
