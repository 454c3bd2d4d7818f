"""How finely phase space is resolved, and the mesh in z."""

import math
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._jax.materialise import materialise
from .._networks.asymmetry import kink_field
from .._networks.builtin import NAMES
from .._networks.frameworks import Boltzmann
from .._networks.network import Network
from .._networks.outline import outline
from .._networks.samples import far_points
from .._numerics.gauss import continuation, gauss_rule, place
from .._walls.base import Wall

_REFINEMENT = 0.5  # what the error estimate's second solve adds to the framework's `resolution`
# At resolution 1 the wall has this many times fewer elements than the moment solvers give it,
# within these bounds. The balance is a dense system, whose cost rises steeply with their number.
_COARSENING, _FEWEST_ELEMENTS, _MOST_ELEMENTS = 1.5, 12, 24
# The resolutions at which an element gains its fourth node, and a fifth trajectory that turns.
_FOURTH_NODE_FROM, _FIFTH_TURN_ABOVE = 0.75, 1.25
# Four counts, each a + b * resolution for its pair (a, b): the elements behind the wall and ahead
# of it, the trajectories that pass, and the energies. The second set is for a network with more
# than the paper's four species, which may be light, and diffuse fifty times as far.
_COUNTS = (2, 2), (2, 4), (2, 12), (1, 4)
_WIDER_COUNTS = (4, 2), (4, 2), (4, 16), (1, 4)
# The mesh reaches (a/v_w + b) D behind the wall and ahead of it, where D is the largest diffusion
# constant. Behind, it is short: equilibrium enters there, which is nearly right at any distance.
_REACHES = (4.0, 25.0), (13.0, 20.0)
_FIRST_STEP_AHEAD = 2.5  # the scale of the first element ahead, over the width of the wall's last


class Resolution(NamedTuple):
    """How many nodes there are in each direction of phase space."""

    wall: int  # elements across the wall
    behind: int  # elements behind it
    ahead: int  # and ahead of it
    stages: int  # nodes in each element, for mu and along a beam
    bound: int  # trajectories that turn, each with its own E_z
    passing: int  # trajectories whose E_z clears the highest mass
    energies: int  # values of E on each trajectory
    reach: float  # the tails' length, over that at the default resolution

    @classmethod
    def of(cls, wall: Wall, framework: Boltzmann, refined: bool = False) -> "Resolution":
        factor = framework.resolution + _REFINEMENT * refined
        usual = outline(wall, framework.species).default_elements / _COARSENING
        usual = min(max(usual, _FEWEST_ELEMENTS), _MOST_ELEMENTS)
        elements = math.ceil(usual * (1 + 2 * factor) / 3)
        stages = 3 if factor < _FOURTH_NODE_FROM else 4
        # With fewer turning points than stages in an element, mu has spurious modes.
        bound = elements * (stages + (factor > _FIFTH_TURN_ABOVE))
        counts = _COUNTS if framework.species_count == len(NAMES["paper"]) else _WIDER_COUNTS
        behind, ahead, passing, energies = (math.ceil(a + b * factor) for a, b in counts)
        return cls(elements, behind, ahead, stages, bound, passing, energies, factor**0.5)


class Mesh(eqx.Module):
    """The wall's own elements, and tails that grow geometrically over many diffusion lengths.

    The masses and the CP phases count as constant in the tails.
    """

    breaks: Float[Array, " breaks"]
    resolution: Resolution = eqx.field(static=True)

    def __init__(self, network: Network, resolution: Resolution) -> None:
        core = materialise(network.outline.mesh_breaks(resolution.wall, kink_field(network.rates)))
        diffusion, v = jnp.max(network.diffusion / network.kappa), network.wall.v_w
        # A finer mesh also reaches further, so that the error from its ends falls with the rest.
        behind, ahead = (resolution.reach * diffusion * (a / v + b) for a, b in _REACHES)
        left = continuation(core[1] - core[0], behind, resolution.behind)
        right = continuation(_FIRST_STEP_AHEAD * (core[-1] - core[-2]), ahead, resolution.ahead)
        self.breaks = materialise(jnp.concatenate([core[0] - left[::-1], core, core[-1] + right]))
        self.resolution = resolution

    @property
    def core(self) -> Float[Array, " core"]:
        """The breaks across the wall."""
        return self.breaks[self.resolution.behind : -self.resolution.ahead]

    @property
    def edges(self) -> Float[Array, " 2"]:
        """Where the wall's own elements begin and end."""
        return self.core[:: self.resolution.wall]

    @property
    def region(self) -> np.ndarray:
        """-1 for each element behind the wall, 0 within it and +1 ahead."""
        counts = self.resolution.behind, self.resolution.wall, self.resolution.ahead
        return np.repeat([-1, 0, 1], counts)

    @property
    def nodes(self) -> Float[np.ndarray, " i"]:
        """The Gauss nodes, as fractions of an element."""
        return gauss_rule(self.resolution.stages)[0]

    @property
    def z(self) -> Float[Array, "i e"]:
        return place(self.breaks, self.nodes)

    @property
    def wall_z(self) -> Float[Array, "i e"]:
        """Where to read the rates for each node: in the tails, far from the wall."""
        behind, ahead = far_points(self.core)
        return jnp.where(self.region == 0, self.z, jnp.where(self.region < 0, behind, ahead))

    @property
    def dz(self) -> Float[Array, "i e"]:
        """The weight of each node in an integral over z."""
        return gauss_rule(self.resolution.stages)[1][:, None] * jnp.diff(self.breaks)
