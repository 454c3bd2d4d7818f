"""One solve of the Boltzmann equation with QCD's collisions, from a wall to eta_B.

Each species' CP-odd deviation from equilibrium, phi = -f'(w) chi(z, q), obeys

    p_z d(phi)/dz - (m^2)'/2 d(phi)/dp_z = E S - w (C[chi] - f' R)

(E, p) are its energy and momentum in the wall's frame, and (w, q) those in the plasma's. S is the
CP-violating source, C the elastic collisions and the helicity flips, and R the other reactions.

1. Mesh. Cut z into elements, across the wall and far out on both sides (`networks/mesh.py`).
2. Rates. Evaluate the masses and the reactions at its nodes (`collisions.py`).
3. Deviations. Expand chi in functions of q (`_plasma/collisions/basis.py`), which gives ordinary
   differential equations (`assembly.py`, `source.py`). Solve those: first for the sharp part that
   the source leaves (`first_flight.py`), and then for all species together (`system.py`).
4. Asymmetry. Combine the chemical potentials into mu_BL, that of left-handed baryon number, and
   integrate it against the weak sphalerons' rate (`networks/asymmetry.py`).
5. Check that the wall is usable and that the mesh resolves the solution.
6. Unless the error is small (`accuracy.py`), take all the steps again, more finely.

docs/conventions.md has the physics, and docs/method.md, under "Scattering", the method.
"""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS
from ..._jax.materialise import materialise
from ..._jax.stages import branch, stage
from ..._numerics.gauss import Piecewise
from ..._numerics.implicit import held
from ..._plasma.collisions.basis import Basis
from ..._plasma.collisions.streaming import averages
from ..._plasma.rates.rates import Rates
from ..._transition.verdict import passed
from ..._walls.base import Wall
from ..networks.frameworks import Scattering
from ..networks.gradients import Gradients
from ..networks.kinetic import KineticRun
from ..networks.mesh import Mesh
from ..networks.network import Network
from ..networks.profiles import Profiles
from ..networks.samples import WallSamples
from . import collisions
from .accuracy import Signs
from .assembly import deviations
from .distribution import Distribution
from .inputs import Inputs
from .resolution import FINER, USUAL, Resolution, fineness

# What still counts as resolved: the wall's quadrature error, over what the moment solvers allow,
# and the `Piecewise.roughness` of mu.
_LEEWAY, _ROUGHEST = 15.0, 0.45
_COPIES = 12  # for `workspace`: of each element's matrix


class ScatteringRun(KineticRun):
    """The solved equation of one wall. Building it takes the steps that are listed above.

    `level` is one of the three of `resolution.py`.
    """

    framework: Scattering
    coefficients: Piecewise  # of each species' chi, by l and n
    m2: Float[Array, "species z"]  # at the nodes

    def __init__(
        self, wall: Wall, framework: Scattering, rates: Rates, level: float = USUAL
    ) -> None:
        self.network = network = Network(wall, framework, rates)
        self.framework = framework

        # 1. The mesh.
        size = Resolution.of(wall, framework, level)
        self.mesh = mesh = Mesh(network, size)

        # 2. The masses and the reactions. In the tails they are those far from the wall.
        z, within = mesh.wall_z.T.ravel(), np.repeat(mesh.region == 0, size.stages)
        breaks = jnp.concatenate(
            [jnp.full(size.behind, z[0]), mesh.core, jnp.full(size.ahead, z[-1])]
        )
        m2, *slopes = jax.tree.leaves(materialise(network.all_gradients(jnp.append(z, breaks))))
        at = Gradients(m2[:, : z.size], *(slope[:, : z.size] * within for slope in slopes))
        self.m2 = at.m2
        sphalerons, weak_rate = mesh.sphalerons(network)
        reactions = collisions.reactions_along(network, framework, z, at.m2, weak_rate.T.ravel())

        # 3. chi(z, q).
        found = deviations(Inputs(network, framework, mesh, at, m2[:, z.size :], reactions))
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

    @property
    def has_finer(self) -> bool:
        return fineness(self.framework, FINER) >= 1.2 * fineness(self.framework, USUAL)

    def judged(self, coarser: Scalar, exists: Bool[Array, ""]) -> tuple[Scalar, Bool[Array, ""]]:
        """Its error, from the eta_B of the level below, and whether it needs the level above."""
        signs, (resolved, _) = self.signs(coarser), self.checks[-1]
        usable = exists & passed(self.checks[:-1]) & self.has_finer
        return signs.error, usable & (~resolved | signs.needs_finer)

    def refined_if(
        self, needed: Bool[Array, ""], coarser: Scalar, error: Scalar
    ) -> tuple["ScatteringRun", Scalar]:
        """This run or a finer one, and its error."""
        if not self.has_finer:
            return self, error
        found, error = branch(
            needed, lambda: finer_level(self, coarser), lambda: (_changing(self), error)
        )
        return eqx.tree_at(_changing, self, found), error

    def signs(self, coarser: Scalar) -> Signs:
        run = held(self)
        return Signs(
            run.eta_B,
            jnp.abs(run.eta_B - coarser),
            run.magnitude,
            jnp.nan_to_num(jnp.abs(run.slow_share * run.eta_B)),
            run.network.outline.narrowest_width,
            run.m2,
            fineness(self.framework, USUAL),
        )

    @staticmethod
    def workspace(wall: Wall, framework: Scattering) -> float:
        """How many numbers a solve holds at once, from which a batch's tiles are sized."""
        size = Resolution.of(wall, framework, FINER)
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


def _changing(run: ScatteringRun) -> tuple:
    return run.eta_B, run.magnitude, run.checks[-1][0], run.mu.values, run.coefficients.values


@stage
def finer_level(usual: ScatteringRun, coarser: Scalar) -> tuple[tuple, Scalar]:
    """What it changes, and its error. Its profiles are on the `usual` mesh and in that basis."""
    run = ScatteringRun(usual.network.wall, usual.framework, usual.network.rates, FINER)
    shape = usual.coefficients.values.shape
    kept = Piecewise(run.coefficients.values[:, : shape[1], : shape[2]], run.mu.nodes)

    def on_usual_mesh(values: Piecewise) -> Float[Array, "... node element"]:
        at = functools.partial(values, run.mesh.breaks)
        return jax.vmap(jax.vmap(at, out_axes=-1), out_axes=-2)(usual.mesh.z)

    error = usual.signs(coarser).error_of_finer(held(run.eta_B))
    return (*_changing(run)[:3], *map(on_usual_mesh, (run.mu, kept))), error
