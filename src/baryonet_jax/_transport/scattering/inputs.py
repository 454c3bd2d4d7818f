"""What the equations of every species are assembled from."""

from typing import NamedTuple

from jaxtyping import Array, Float

from ..networks.frameworks import Scattering
from ..networks.gradients import Gradients
from ..networks.mesh import Mesh
from ..networks.network import Network
from .collisions import Reactions


class Inputs(NamedTuple):
    """Along z the nodes run element by element."""

    network: Network
    framework: Scattering
    mesh: Mesh
    at: Gradients  # at the nodes
    m2_at_breaks: Float[Array, "species breaks"]
    reactions: Reactions
