"""`spectrum`: the modes of the moment equations where the masses are constant."""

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
from .._models.base import Potential
from .._plasma.rates.rates import Rates
from .._transport.moments.assembler import Assembler
from .._transport.networks.asymmetry import kink_field
from .._transport.networks.frameworks import CK, Framework, MomentFramework
from .._transport.networks.gradients import Gradients
from .._transport.networks.network import Network
from .._transport.networks.samples import far_points
from .._walls.base import Wall
from .._walls.model_wall import resolve
from .arguments import in_range, with_defaults

_ZERO = 1e-13  # an eigenvalue below this is a conserved charge's zero, with rounding


class Spectrum(Printed, eqx.Module):
    """What `spectrum` returns: the modes exp(lambda z) of the moment equations at constant masses.

    The eigenvalues lambda are sorted by their real parts. A mode decays behind the wall (z < 0) if
    Re lambda > 0, and ahead of it if Re lambda < 0.

    Attributes
    ----------
    broken, symmetric : complex array, in units of T
        The eigenvalues deep in the broken phase, and deep in the symmetric phase.
    lengths_broken, lengths_symmetric : array, in units of 1/T
        The diffusion lengths 1/|Re lambda| of the modes that decay away from the wall on that
        side, with the longest first.
    at_z : complex array, in units of T
        A row of eigenvalues for each of the positions `z` that were asked for.

    Examples
    --------
    >>> modes = bj.spectrum(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2), z=[-5, 0, 5])
    >>> modes.at_z.shape
    (3, 8)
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
    """M far behind the wall, far ahead and at each z; the least rate of decay; and the status."""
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
    """The eigenvalues of the moment equations, and the diffusion lengths that they give.

    Where the masses are constant there is no source, and the equations are

        dw/dz = M w

    w holds every species' chemical potential and velocity moments, and M is a constant matrix. Each
    eigenvalue lambda of M is a mode exp(lambda z). The slowest of them say how far the asymmetry
    diffuses from the wall. This is a diagnostic in NumPy, which does not work under jit or grad.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`. Or a model (a scalar potential) such as `Singlet`, whose
        wall is then found first.
    framework : Framework, default CK()
        The moment equations: `CK`, `KV24`, `FH06`, `FH06for2HDM` or `FH04`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    z : sequence of float, in units of 1/T, optional
        Positions in the wall. The eigenvalues are also found with the masses and rates held at
        their values at each of these.

    Returns
    -------
    Spectrum
        The eigenvalues and diffusion lengths in the broken and the symmetric phase, and the
        eigenvalues at each `z`.

    Raises
    ------
    InputError
        For `Scattering` and `Boltzmann`, whose spectra are continuous.
    SolveError
        If a model has no wall.

    Examples
    --------
    Four species with two moments each have eight modes, and half decay ahead of the wall:

    >>> modes = bj.spectrum(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2))
    >>> modes.symmetric.size, modes.lengths_symmetric.size
    (8, 4)
    """
    wall, framework, rates, _ = with_defaults(wall, CK() if framework is None else framework, rates)
    if not isinstance(framework, MomentFramework):
        raise InputError(
            f"{type(framework).__name__} has a continuous spectrum. Use a moment framework, "
            "such as KV24."
        )
    matrices, threshold, result = _matrices(wall, framework, rates, np.ravel(z).astype(float))
    values = np.sort_complex(np.linalg.eigvals(throw_if_failed(matrices, result)))

    def lengths(rates: Float[np.ndarray, " n"], slowest: float) -> Float[np.ndarray, " decaying"]:
        return 1 / np.sort(rates[rates > slowest])

    behind, ahead = lengths(values[0].real, _ZERO), lengths(-values[1].real, float(threshold))
    return Spectrum(values[0], values[1], behind, ahead, values[2:])
