"""One solve of a moment framework, from a wall to eta_B.

The unknowns w(z) are each species' chemical potential mu and its velocity moments u_1 ... u_(N-1).

1. Mesh. Cut z into elements, which are narrowest at the wall (`Wall.mesh_breaks`).
2. Equations. Evaluate the moment equations, w' = M(z) w + j(z), at each element's Gauss nodes.
   `assembler.py` states them and builds M and j. It takes the source and the collision terms from
   `networks/network.py`, and the thermal kernels from `_plasma/kernels/tables.py`.
3. Edges. Beyond the mesh M is constant, and w may hold only modes that decay (`subspaces.py`).
4. Solve this boundary-value problem (`collocation.py`, or `shooting.py`).
5. Asymmetry. Combine the chemical potentials into mu_BL, that of left-handed baryon number, and
   integrate it against the weak sphalerons' rate (`networks/asymmetry.py`):

       eta_B = -405/(4 pi^2 v gamma g*) int dz Gamma_ws mu_BL exp(-45/(4 v gamma) int^z Gamma_ws)

6. Check that the wall is usable and that the mesh resolves the solution.

The equations are in docs/conventions.md, under "Moment equations" and "The asymmetry", and follow
Barni, arXiv:2510.21915. `materialise` returns its argument unchanged; it only guides the compiler.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS
from ..._jax.contraction import contract, matvec
from ..._jax.materialise import materialise
from ..._numerics.gauss import Piecewise, continuation, gauss_rule
from ..._numerics.inverse import inverse
from ..._plasma.rates.rates import Rates
from ..._walls.base import Wall
from ..._walls.kink_base import KINK_ELEMENTS, KinkWall
from ..networks.asymmetry import NODES, Sphalerons, kink_field
from ..networks.frameworks import MomentFramework, closure_name
from ..networks.network import Network
from ..networks.outline import outline
from ..networks.profiles import Profiles, on_mesh
from ..networks.samples import WallSamples
from .assembler import Assembler, variance_term
from .collocation import Collocation
from .problem import Problem, Solver, Trajectory
from .subspaces import Boundaries

# Above two moments some modes oscillate in z, and a mesh needs more elements to follow them.
_FEWEST_ELEMENTS_WITH_HIGHER_MOMENTS = 18
# The variance closure's extra elements: the first one's width, in L_w; their whole length, in the
# largest diffusion constant; and how many of the wall's breaks there are for each of them.
_TAIL_FIRST_STEP, _TAIL_REACH, _BREAKS_PER_TAIL_ELEMENT = 4, 6, 4
# Profiles are given out to this many diffusion lengths D/v_w, by which they have died away, and
# this many times D besides, which matters for a fast wall.
_PROFILE_LENGTHS, _PROFILE_MARGIN = 20, 40
# The relative error of a plain solve, for each of its signs: the quadrature's error for the wall's
# gradients, the square of the solution's roughness, and 1. See benchmarks/README.md.
_ERROR_WEIGHTS = np.array([15.0, 3.0, 2e-5])
# For `workspace`: how many copies of each kind of matrix are alive at once, in every element.
_STAGE_MATRICES, _LEAD_MATRICES, _SWEEP_MATRICES = 4, 3, 4


def _with_tail(breaks: Float[Array, " breaks"], network: Network) -> Float[Array, " more"]:
    """The mesh, continued ahead of the wall, for the variance closure.

    That closure is non-linear and the conditions at the edges are linear. So the mesh must go on
    until the products of the velocity moments have decayed.
    """
    reach = _TAIL_REACH * jnp.max(network.diffusion[:4])  # of t_L, b_L, t_R and the Higgs
    elements = breaks.size // _BREAKS_PER_TAIL_ELEMENT
    tail = breaks[-1] + continuation(_TAIL_FIRST_STEP * network.wall.L_w, reach, elements)
    return jnp.append(breaks, tail)


def _default_elements(wall: Wall, framework: MomentFramework) -> int:
    """How many elements the mesh has unless the solver is told otherwise."""
    fewest = 0 if framework.moments == 2 else _FEWEST_ELEMENTS_WITH_HIGHER_MOMENTS
    return max(outline(wall, framework.species).default_elements, fewest)


def _is_plain(wall: Wall, framework: MomentFramework, solver: Solver) -> bool:
    """Whether the error is known to show in the solution: two moments on one kink's usual mesh.

    Otherwise the mesh's ends may cut off a tail, which only a second solve shows.
    """
    one_kink = isinstance(wall, KinkWall) and wall.default_elements == KINK_ELEMENTS
    usual = framework.moments == 2 and framework.network == "paper" and solver == Collocation()
    return one_kink and usual and not (framework.species or framework.reactions)


class MomentRun(eqx.Module):
    """The solved moment equations of one wall. Building it takes the steps that are listed above.

    With `refined`, the mesh is much finer, for an error estimate.
    """

    assembler: Assembler
    breaks: Float[Array, " breaks"]  # the ends of the elements
    boundaries: Boundaries
    trajectory: Trajectory  # w(z)
    mu_BL_weights: Piecewise  # the weight of each chemical potential in mu_BL
    edge_weights: Float[Array, "fluid 2"]  # the same, beyond the two edges
    washout: Scalar  # 45 Gamma_ws/(4 v gamma), ahead of the wall
    tail: Float[Array, " n"]  # eta_B from beyond a point past the right edge, per unit of w there
    eta_B: Scalar
    magnitude: Scalar  # what eta_B would be if nothing cancelled in its integral
    error_bound: Scalar | None  # of eta_B, from this solve alone. None unless it can be trusted.
    checks: list[tuple[Bool[Array, ""], RESULTS]]  # each condition, and the status if it fails

    def __init__(
        self, wall: Wall, framework: MomentFramework, rates: Rates, solver: Solver, refined: bool
    ) -> None:
        default = _default_elements(wall, framework)
        solver = solver.refined(default) if refined else solver
        network = Network(wall, framework, rates)
        self.assembler = assembler = Assembler(network, framework)
        nonlinear = variance_term if closure_name(framework) == "variance" else None

        # 1. The mesh. One break lies on the kink of Gamma_ws.
        breaks = network.outline.mesh_breaks(solver.element_count(default), kink_field(rates))
        self.breaks = breaks = materialise(_with_tail(breaks, network) if nonlinear else breaks)
        nodes, _ = gauss_rule(solver.stages)

        # 2. M and j, at the nodes of every element and beyond the two edges.
        samples = WallSamples(network, breaks, nodes)
        sphalerons = Sphalerons(wall, rates, assembler.gamma, breaks, breaks[-1], network.one_step)
        weak_rate = jnp.append(sphalerons.projected(solver.stages), sphalerons.at_edges)
        assembly = assembler(samples.z, samples.gradients, weak_rate)
        (at_nodes, node_weights), (at_edges, self.edge_weights) = materialise(
            samples.split((assembly.equations, assembly.mu_BL_weights))
        )

        # 3. The modes that decay away from each edge.
        M_beyond, threshold = at_edges.dense(), jax.lax.stop_gradient(assembler.slowest_decay)
        self.boundaries = Boundaries(M_beyond, threshold)

        # 4. w(z).
        self.trajectory = solver.solve(
            Problem(breaks, self.boundaries, at_nodes, lambda z: assembler(z).equations, nonlinear)
        )

        # 5. eta_B. On the mesh it is a quadrature. At a distance d ahead of it, w has changed by
        # exp(G d) and the weight by exp(-washout d), so the integral there is (washout - G)^-1.
        self.mu_BL_weights, self.washout = Piecewise(node_weights, nodes), sphalerons.washout
        terms = sphalerons.weights * self.mu_BL(NODES)
        last = self.trajectory.at_breaks[..., -1]
        to_mu_BL = (self.edge_weights[:, 1:] * np.eye(1, framework.moments)).ravel()
        decay = self.washout * np.eye(last.size) - self.boundaries.generator(1)
        self.tail = sphalerons.edge_weight * matvec(inverse(decay.T, pivot=True), to_mu_BL)
        beyond = jnp.sum(self.tail * last.ravel())
        self.eta_B = jnp.sum(terms) + beyond
        self.magnitude = jnp.sum(jnp.abs(terms)) + jnp.abs(beyond)

        # 6. The checks. mu' has the denominator D_N - R D_(N-1), so the equations are singular if
        # that changes sign anywhere in the wall.
        over_denominator = assembly.equations.extra[:, 0]
        self.checks = [
            *samples.checks(sphalerons),
            (jnp.all(over_denominator * over_denominator[:, -1:] > 0), RESULTS.singular),
            (self.boundaries.well_posed, RESULTS.ill_posed),
            (samples.resolved & self.trajectory.resolved, RESULTS.not_converged),
        ]
        self.error_bound = None
        if _is_plain(wall, framework, solver):
            inside = self.trajectory.inside
            roughness = Piecewise(inside.values[:, 0], inside.nodes).roughness()
            signs = jnp.stack([samples.missed, roughness**2, 1.0])
            self.error_bound = self.magnitude * jnp.sum(_ERROR_WEIGHTS * signs)

    @staticmethod
    def workspace(wall: Wall, framework: MomentFramework, solver: Solver) -> float:
        """How many numbers a solve holds at once, from which a batch's tiles are sized."""
        default = _default_elements(wall, framework)
        solver = solver if _is_plain(wall, framework, solver) else solver.refined(default)
        species, moments, stages = framework.species_count, framework.moments, solver.stages
        element = (
            _STAGE_MATRICES * species * (moments * stages) ** 2
            + _LEAD_MATRICES * (species * stages) ** 2
            + _SWEEP_MATRICES * (species * moments) ** 2
        )
        return element * solver.element_count(default)

    @property
    def network(self) -> Network:
        return self.assembler.network

    def mu_BL(self, fractions: Float[np.ndarray, " q"]) -> Float[Array, "q element"]:
        """The weighted sum of the chemical potentials, at these fractions of each element."""
        inside = self.trajectory.inside
        mu = Piecewise(inside.values[:, 0], inside.nodes)
        return contract(
            "aqe,aqe->qe", *materialise((self.mu_BL_weights.at(fractions), mu.at(fractions)))
        )

    def profiles(self) -> Profiles:
        """The solution across the wall, and along its two tails until they have died away."""
        network, edges = self.network, (self.breaks[0], self.breaks[-1])
        gamma, states = self.assembler.gamma, self.trajectory.inside
        z, w, mu_BL, made = on_mesh(network, gamma, self.breaks, states, self.mu_BL, (0, edges[1]))
        reach = jax.lax.stop_gradient(
            jnp.max(network.diffusion) * (_PROFILE_LENGTHS / network.wall.v_w + _PROFILE_MARGIN)
        )
        ends = self.trajectory.at_breaks[..., :: self.breaks.size - 1]
        distance, tails = self.boundaries.tails(ends.reshape(-1, 2).T, reach)
        # `made` and `still_to_make` are the part of eta_B that arises ahead of each z.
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
