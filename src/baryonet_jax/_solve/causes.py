"""What a status cannot say by itself: which part of the input brought it about."""

import jax.numpy as jnp
import numpy as np

from .._core.fields import is_concrete
from .._core.statuses import RESULTS
from .._models.base import Potential
from .._numerics.gauss import subdivide
from .._plasma.rates.rates import Rates
from .._transport.networks.asymmetry import kink_field
from .._transport.networks.frameworks import Framework
from .._transport.networks.network import Network
from .._transport.networks.samples import far_points
from .._walls.base import Wall
from .._walls.model_wall import resolve

_SAMPLES = 16  # points in each element of the mesh, at which the lowest m^2 is sought


def cause(result: RESULTS, wall: Wall | Potential, framework: Framework, rates: Rates) -> str:
    """A sentence to follow the status's message, or nothing if that says all that is known."""
    if not is_concrete((result, wall, framework, rates)):
        return ""
    negative = result == RESULTS.negative_mass_squared
    return _negative_masses(wall, framework, rates) if negative else ""


def _negative_masses(wall: Wall | Potential, framework: Framework, rates: Rates) -> str:
    """Which species has a negative m^2, and where."""
    wall = resolve(wall)[0]
    network = Network(wall, framework, rates)
    breaks = network.outline.mesh_breaks(network.outline.default_elements, kink_field(rates))
    z = jnp.concatenate([subdivide(breaks, _SAMPLES), far_points(breaks)])
    masses = {one.name: np.asarray(network.along(one.mass_squared, z)) for one in network.species}
    return " ".join(
        f"Species {name!r} has m^2 = {np.nanmin(m2):.3g} T^2 at z = {z[np.nanargmin(m2)]:.3g}."
        for name, m2 in masses.items()
        if np.any(m2 < 0)
    )
