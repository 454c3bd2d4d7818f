"""A solution's profiles on a grid that is fine enough to plot."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._core.fields import Scalar
from .._numerics.gauss import Piecewise, subdivide
from .asymmetry import NODES, Sphalerons
from .network import Network


class Profiles(NamedTuple):
    z: Float[Array, " z"]
    wall_z: Float[Array, " z"]  # where to read the wall: z, held at the edges beyond them
    w: Float[Array, "species l z"]
    sources: Float[Array, "species l z"]
    mu_BL: Float[Array, " z"]
    cumulative: Float[Array, " z"]
    distribution: Any = None  # what Boltzmann needs to find delta f


def on_mesh(
    network: Network,
    gamma: Scalar,
    breaks: Float[Array, " breaks"],
    states: Piecewise,
    mu_BL: Callable[[Float[np.ndarray, " q"]], Float[Array, "q element"]],
    wall_part: tuple[int, Scalar],
) -> tuple[Float[Array, " z"], Float[Array, "block l z"], Float[Array, " z"], Float[Array, " z"]]:
    """z, w, mu_BL and the asymmetry made between each z and the end of the mesh.

    `wall_part` is the first element of the wall proper, and the z at which it ends.
    """
    parts = max(2, 240 // (breaks.size - 1))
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
