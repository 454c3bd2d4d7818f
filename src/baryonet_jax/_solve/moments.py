"""One solve of a moment framework: assemble, solve, and integrate the asymmetry."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._asymmetry import NODES, Sphalerons, kink_field
from .._fields import Scalar
from .._networks.assembler import Assembler, Equations, variance_term
from .._networks.frameworks import MomentFramework, closure_name
from .._networks.network import Network
from .._rates.rates import Rates
from .._results import RESULTS
from .._solvers.gauss import Piecewise, gauss_rule, place
from .._materialise import materialise
from .._solvers.problem import Coefficients, Problem, Solver, Trajectory
from .._contraction import contract, matvec
from .._solvers.inverse import inverse
from .._solvers.subspaces import Boundaries
from .._walls.base import Wall
from .samples import WallSamples


def as_coefficients(equations: Equations) -> Coefficients:
    return Coefficients(equations.from_mu, equations.from_u, equations.source, equations.closure_response)


class MomentRun(eqx.Module):
    assembler: Assembler
    breaks: Float[Array, " breaks"]
    boundaries: Boundaries
    trajectory: Trajectory
    mu_BL_weights: Piecewise
    tail: Float[Array, " n"]  # eta_B from beyond a point past the right edge, per unit of w there
    eta_B: Scalar
    magnitude: Scalar  # what eta_B would be if nothing cancelled in its integral
    checks: list[tuple[Bool[Array, ""], RESULTS]]

    def __init__(self, wall: Wall, framework: MomentFramework, rates: Rates, solver: Solver) -> None:
        self.assembler = assembler = Assembler(Network(wall, framework, rates), framework)
        self.breaks = breaks = materialise(wall._mesh(solver._count(wall._elements), kink_field(rates)))
        nodes, _ = gauss_rule(solver.stages)
        samples = WallSamples(assembler.network, breaks, nodes)
        assembly = assembler(samples.z, samples.gradients)
        equations, weights = materialise((assembly.equations, assembly.mu_BL_weights))
        (inner, inner_weights), (edges, edge_weights) = materialise(samples.split((equations, weights)))

        self.boundaries = Boundaries(
            as_coefficients(edges).dense(), jax.lax.stop_gradient(assembler.slowest_decay)
        )
        self.trajectory = solver._solve(
            Problem(
                breaks,
                self.boundaries,
                as_coefficients(inner),
                lambda z: as_coefficients(assembler(z).equations),
                variance_term if closure_name(framework) == "variance" else None,
            )
        )

        sphalerons = Sphalerons(wall, rates, assembler.gamma, breaks)
        self.mu_BL_weights = Piecewise(inner_weights, nodes)
        terms = sphalerons.weights * self.mu_BL(NODES)
        last = self.trajectory.at_breaks[..., -1]
        readout = (edge_weights[:, 1:] * np.eye(1, framework.moments)).ravel()
        decay = sphalerons.washout * np.eye(last.size) - self.boundaries.generator(1)
        self.tail = sphalerons.edge_weight * matvec(inverse(decay.T, True), readout)
        beyond = jnp.sum(self.tail * last.ravel())
        self.eta_B = jnp.sum(terms) + beyond
        self.magnitude = jnp.sum(jnp.abs(terms)) + jnp.abs(beyond)

        response = equations.closure_response[:, 0]
        self.checks = [
            *samples.checks(sphalerons),
            (jnp.all(response * response[:, -1:] > 0), RESULTS.singular),
            (self.boundaries.well_posed, RESULTS.ill_posed),
            (samples.resolved & self.trajectory.converged, RESULTS.not_converged),
        ]

    def mu_BL(self, fractions: Float[np.ndarray, " q"]) -> Float[Array, "q element"]:
        """mu_BL at the same fractions of every element."""
        inside = self.trajectory.inside
        mu = Piecewise(inside.values[:, 0], inside.nodes)
        return contract("aqe,aqe->qe", *materialise((self.mu_BL_weights.at(fractions), mu.at(fractions))))
