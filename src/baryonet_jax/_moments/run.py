"""One solve of a moment framework: assemble, solve, and integrate the asymmetry."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar
from .._core.statuses import RESULTS
from .._jax.contraction import contract, matvec
from .._jax.materialise import materialise
from .._networks.asymmetry import NODES, Sphalerons, kink_field
from .._networks.frameworks import MomentFramework, closure_name
from .._networks.network import Network
from .._networks.outline import outline
from .._networks.profiles import Profiles, on_mesh
from .._networks.samples import WallSamples
from .._numerics.gauss import Piecewise, continuation, gauss_rule
from .._numerics.inverse import inverse
from .._rates.rates import Rates
from .._walls.base import Wall
from .assembler import Assembler, variance_term
from .problem import Problem, Solver, Trajectory
from .subspaces import Boundaries

# How many copies of each kind of matrix are alive at once, in every element.
_STAGE_MATRICES, _LEAD_MATRICES, _SWEEP_MATRICES = 4, 3, 4


def _with_tail(breaks: Float[Array, " breaks"], network: Network) -> Float[Array, " more"]:
    """The edge conditions are linear, so a non-linear solve must follow u^2 until it decays."""
    reach = 6 * jnp.max(network.diffusion[:4])
    return jnp.append(
        breaks, breaks[-1] + continuation(4 * network.wall.L_w, reach, breaks.size // 4)
    )


def _default_elements(wall: Wall, framework: MomentFramework) -> int:
    """Higher moments bring modes that oscillate."""
    elements = outline(wall, framework.species).default_elements
    return elements if framework.moments == 2 else max(elements, 18)


class MomentRun(eqx.Module):
    assembler: Assembler
    breaks: Float[Array, " breaks"]
    boundaries: Boundaries
    trajectory: Trajectory
    mu_BL_weights: Piecewise
    edge_weights: Float[Array, "fluid 2"]  # in mu_BL, beyond the two edges
    washout: Scalar
    tail: Float[Array, " n"]  # eta_B from beyond a point past the right edge, per unit of w there
    eta_B: Scalar
    magnitude: Scalar  # what eta_B would be if nothing cancelled in its integral
    checks: list[tuple[Bool[Array, ""], RESULTS]]

    def __init__(
        self, wall: Wall, framework: MomentFramework, rates: Rates, solver: Solver, refined: bool
    ) -> None:
        default = _default_elements(wall, framework)
        solver = solver.refined(default) if refined else solver
        self.assembler = assembler = Assembler(Network(wall, framework, rates), framework)
        nonlinear = variance_term if closure_name(framework) == "variance" else None
        elements = solver.element_count(default)
        breaks = assembler.network.outline.mesh_breaks(elements, kink_field(rates))
        self.breaks = breaks = materialise(
            _with_tail(breaks, assembler.network) if nonlinear else breaks
        )
        nodes, _ = gauss_rule(solver.stages)
        samples = WallSamples(assembler.network, breaks, nodes)
        one_step = assembler.network.one_step
        sphalerons = Sphalerons(wall, rates, assembler.gamma, breaks, breaks[-1], one_step)
        weak_rate = jnp.append(sphalerons.projected(solver.stages), sphalerons.at_edges)
        assembly = assembler(samples.z, samples.gradients, weak_rate)
        equations, weights = assembly.equations, assembly.mu_BL_weights
        (inner, inner_weights), (edges, edge_weights) = materialise(
            samples.split((equations, weights))
        )

        self.boundaries = Boundaries(edges.dense(), jax.lax.stop_gradient(assembler.slowest_decay))
        self.trajectory = solver.solve(
            Problem(
                breaks,
                self.boundaries,
                inner,
                lambda z: assembler(z).equations,
                nonlinear,
            )
        )

        self.mu_BL_weights = Piecewise(inner_weights, nodes)
        self.edge_weights, self.washout = edge_weights, sphalerons.washout
        terms = sphalerons.weights * self.mu_BL(NODES)
        last = self.trajectory.at_breaks[..., -1]
        readout = (edge_weights[:, 1:] * np.eye(1, framework.moments)).ravel()
        decay = sphalerons.washout * np.eye(last.size) - self.boundaries.generator(1)
        self.tail = sphalerons.edge_weight * matvec(inverse(decay.T, True), readout)
        beyond = jnp.sum(self.tail * last.ravel())
        self.eta_B = jnp.sum(terms) + beyond
        self.magnitude = jnp.sum(jnp.abs(terms)) + jnp.abs(beyond)

        response = equations.extra[:, 0]
        self.checks = [
            *samples.checks(sphalerons),
            (jnp.all(response * response[:, -1:] > 0), RESULTS.singular),
            (self.boundaries.well_posed, RESULTS.ill_posed),
            (samples.resolved & self.trajectory.resolved, RESULTS.not_converged),
        ]

    @staticmethod
    def workspace(wall: Wall, framework: MomentFramework, solver: Solver) -> float:
        """How many numbers a solve holds at once."""
        species, moments, stages = framework.species_count, framework.moments, solver.stages
        element = (
            _STAGE_MATRICES * species * (moments * stages) ** 2
            + _LEAD_MATRICES * (species * stages) ** 2
            + _SWEEP_MATRICES * (species * moments) ** 2
        )
        return element * solver.element_count(_default_elements(wall, framework))

    @property
    def network(self) -> Network:
        return self.assembler.network

    def mu_BL(self, fractions: Float[np.ndarray, " q"]) -> Float[Array, "q element"]:
        """mu_BL at the same fractions of every element."""
        inside = self.trajectory.inside
        mu = Piecewise(inside.values[:, 0], inside.nodes)
        return contract(
            "aqe,aqe->qe", *materialise((self.mu_BL_weights.at(fractions), mu.at(fractions)))
        )

    def profiles(self) -> Profiles:
        """The solution across the wall, and along its two tails until they have died away."""
        network, edges = self.network, (self.breaks[0], self.breaks[-1])
        z, w, mu_BL, made = on_mesh(
            network,
            self.assembler.gamma,
            self.breaks,
            self.trajectory.inside,
            self.mu_BL,
            (0, edges[1]),
        )
        reach = jax.lax.stop_gradient(jnp.max(network.diffusion) * (20 / network.wall.v_w + 40))
        ends = self.trajectory.at_breaks[..., :: self.breaks.size - 1]
        distance, tails = self.boundaries.tails(ends.reshape(-1, 2).T, reach)
        still_to_make = tails[1] @ self.tail * jnp.exp(-self.washout * distance)
        made += self.tail @ ends[..., 1].ravel()
        tails = tails.mT.reshape(2, *w.shape[:2], -1)
        tail_mu_BL = jnp.einsum("as,saz->sz", self.edge_weights, tails[:, :, 0])

        def joined(left: Array, middle: Array, right: Array) -> Array:
            return jnp.concatenate([left[..., ::-1], middle, right], axis=-1)

        z = joined(edges[0] - distance, z, edges[1] + distance)
        inside = jnp.clip(z, *edges)
        return Profiles(
            z=z,
            wall_z=inside,
            w=jnp.tensordot(self.assembler.fluids.members.T, joined(tails[0], w, tails[1]), axes=1),
            sources=self.assembler(inside, network.gradients_within(edges, z)).sources,
            mu_BL=joined(tail_mu_BL[0], mu_BL, tail_mu_BL[1]),
            cumulative=joined(jnp.full_like(distance, made[0]), made, still_to_make),
        )
