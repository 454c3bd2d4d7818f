"""The mesh in z of the frameworks that resolve momenta."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.materialise import materialise
from ..._numerics.gauss import continuation, gauss_rule, place
from ..._plasma.kernels.boost import lorentz_factor
from .asymmetry import Sphalerons, kink_field
from .network import Network
from .samples import far_points

# The mesh reaches (a/v_w + b) D behind the wall and ahead of it, where D is the largest diffusion
# constant. Behind, it is short: equilibrium enters there, which is nearly right at any distance.
_REACHES = (4.0, 25.0), (13.0, 20.0)
_FIRST_STEP_AHEAD = 2.5  # the scale of the first element ahead, over the width of the wall's last


class Mesh(eqx.Module):
    """The wall's own elements, and tails that grow geometrically over many diffusion lengths.

    The masses and the CP phases count as constant in the tails. Of a framework's `resolution`
    it reads the numbers of elements in the `wall`, `behind` it and `ahead` of it, the nodes in each
    (`stages`), and the tails' `reach`.
    """

    breaks: Float[Array, " breaks"]
    resolution: Any = eqx.field(static=True)

    def __init__(self, network: Network, resolution: Any) -> None:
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

    def sphalerons(self, network: Network) -> tuple[Sphalerons, Float[Array, "i e"]]:
        """The weak sphalerons, which have stopped behind the wall, and their rate at each node."""
        wall, behind = network.wall, self.resolution.behind
        gamma, breaks = lorentz_factor(wall.v_w), self.breaks[behind:]
        found = Sphalerons(wall, network.rates, gamma, breaks, self.edges[1], network.one_step)
        return found, jnp.pad(found.projected(self.resolution.stages), [(0, 0), (behind, 0)])
