"""A solution's profiles on a grid that is fine enough to plot."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._numerics.gauss import Piecewise, subdivide
from .asymmetry import NODES, Sphalerons
from .network import Network

_PLOTTED_POINTS = 240  # about as many across the mesh, for smooth curves


class Profiles(NamedTuple):
    """What each way of treating momentum reports along z, for a `Solution`."""

    z: Float[Array, " z"]
    wall_z: Float[Array, " z"]  # where to read the wall: z, held at the edges beyond them
    w: Float[Array, "species l z"]  # the chemical potential mu, and then the velocity moments u_l
    sources: Float[Array, "species l z"]  # S_1, S_2, ...
    mu_BL: Float[Array, " z"]
    cumulative: Float[Array, " z"]  # the part of eta_B that is made ahead of each z
    distribution: Any = None  # what a kinetic framework needs to find delta f


def on_mesh(
    network: Network,
    gamma: Scalar,
    breaks: Float[Array, " breaks"],
    states: Piecewise,
    mu_BL: Callable[[Float[np.ndarray, " q"]], Float[Array, "q element"]],
    wall_part: tuple[int, Scalar],
) -> tuple[Float[Array, " z"], Float[Array, "block l z"], Float[Array, " z"], Float[Array, " z"]]:
    """A finer grid z, with w, mu_BL and the asymmetry that is made between each z and the end.

    `states` is the solution on the mesh, and `mu_BL` a function of the fractions of an element.
    `wall_part` is the index of the first element within the wall, and the z at which the wall ends:
    a mesh may also cover the tails on either side.
    """
    parts = max(2, _PLOTTED_POINTS // (breaks.size - 1))
    z, steps = subdivide(breaks, parts), np.arange(parts + 1) / parts

    def flatten(values: Float[Array, "... step element"]) -> Float[Array, "... z"]:
        most = values[..., :-1, :].mT.reshape(*values.shape[:-2], -1)
        return jnp.concatenate([most, values[..., -1, -1:]], axis=-1)

    skipped = wall_part[0] * parts
    weights = Sphalerons(
        network.wall, network.rates, gamma, z[skipped:], wall_part[1], network.one_step
    ).weights
    inside = mu_BL((steps[:-1] + NODES[:, None] / parts).ravel())
    inside = inside.reshape(NODES.size, parts, -1).mT.reshape(NODES.size, -1)
    made = jnp.pad(jnp.sum(weights * inside[:, skipped:], axis=0), (skipped, 1))
    return z, flatten(states.at(steps)), flatten(mu_BL(steps)), jnp.cumsum(made[::-1])[::-1]
