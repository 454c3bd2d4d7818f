"""The modes far from the wall."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from .._core.errors import InputError
from .._core.printing import Printed, with_unit
from .._core.statuses import RESULTS, first_failure, throw_if_failed
from .._jax.compile import compiled
from .._moments.assembler import Assembler
from .._networks.asymmetry import kink_field
from .._networks.frameworks import Framework, MomentFramework
from .._networks.gradients import Gradients
from .._networks.network import Network
from .._networks.samples import far_points
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.model_wall import resolve
from .arguments import in_range, with_defaults


class Spectrum(Printed, eqx.Module):
    """Eigenvalues lambda of w' = M w at constant masses, sorted by their real parts.

    The diffusion lengths are 1/|Re lambda| for the modes that decay away from the wall on that
    side, longest first, in 1/T.
    """

    broken: Complex[np.ndarray, " n"]
    symmetric: Complex[np.ndarray, " n"]
    lengths_broken: Float[np.ndarray, " decaying"]
    lengths_symmetric: Float[np.ndarray, " decaying"]
    at_z: Complex[np.ndarray, "z n"]

    def _entries(self) -> dict[str, Any]:
        entries = super()._entries()
        for name in ("lengths_broken", "lengths_symmetric"):
            entries[name] = with_unit(entries[name], "/T")
        return entries


@compiled
def _matrices(
    wall: Wall | Potential, framework: MomentFramework, rates: Rates, z: Float[Array, " z"]
) -> tuple[Array, Array, RESULTS]:
    valid = in_range(wall, framework, rates)
    wall, exists = resolve(wall)
    assembler = Assembler(Network(wall, framework, rates), framework)
    outline = assembler.network.outline
    edges = far_points(outline.mesh_breaks(outline.default_elements, kink_field(rates)))
    z = jnp.concatenate([edges, z])
    m2 = assembler.network.all_gradients(z).m2
    equations = assembler(z, Gradients(m2, 0 * m2, 0 * m2, 0 * m2)).equations
    result = first_failure([(valid, RESULTS.invalid_parameter), *exists])
    return equations.dense(), assembler.slowest_decay, result


def spectrum(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    *,
    z: Sequence[float] | np.ndarray = (),
) -> Spectrum:
    """The spectrum in each phase, and at the masses and rates of any points `z` in the wall.

    This is a diagnostic that returns NumPy arrays: it does not work under jit or grad.
    """
    wall, framework, rates, _ = with_defaults(wall, framework, rates)
    if not isinstance(framework, MomentFramework):
        raise InputError(
            "Boltzmann has a continuous spectrum. Use a moment framework, such as KV24."
        )
    matrices, threshold, result = _matrices(wall, framework, rates, np.ravel(z).astype(float))
    values = np.sort_complex(np.linalg.eigvals(throw_if_failed(matrices, result)))

    def lengths(rates: Float[np.ndarray, " n"], slowest: float) -> Float[np.ndarray, " decaying"]:
        return 1 / np.sort(rates[rates > slowest])

    behind, ahead = lengths(values[0].real, 1e-13), lengths(-values[1].real, float(threshold))
    return Spectrum(values[0], values[1], behind, ahead, values[2:])
