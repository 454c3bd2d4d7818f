"""Walls from WallGo."""

from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError, ValidityWarning, warn
from ..._walls.tabulated import TabulatedWall
from .common import FieldFunction, from_fields, require

_EXPECTED = "the result of WallGoManager.solveWall, or one item from solveWallDetonation"
_UNCERTAIN = 0.05  # a larger wallVelocityError, over wallVelocity, gets a warning
_SAMPLES = np.linspace(-10, 10, 801)  # around each kink, in its widths: out to 2e-9 of its height
# What a missing velocity means, by WallGo's solutionType.
_NO_VELOCITY = {
    "RUNAWAY": "Nothing stops the wall at the speeds that were tried: it is a runaway, unless "
    "solveWallDetonation finds a detonation.",
    "DEFLAGRATION": "The wall is too slow to be a detonation: call solveWall.",
    "DEFLAGRATION_OR_RUNAWAY": "It is no detonation, but may be a deflagration: call solveWall.",
}


def _check_velocity(results: Any) -> None:
    """Refuse a result with no steady wall, and warn of an uncertain speed."""
    require(results, ("success", "wallVelocity"), _EXPECTED)
    said = f"It said: {results.message}" if getattr(results, "message", "") else ""
    if not results.success:
        raise InputError(f"WallGo did not find a wall. {said}".strip())
    if results.wallVelocity is None:
        kind = getattr(getattr(results, "solutionType", None), "name", "")
        parts = ("WallGo found no steady velocity.", _NO_VELOCITY.get(kind), said)
        raise InputError(" ".join(filter(None, parts)))
    error = getattr(results, "wallVelocityError", None) or 0.0
    if not error <= _UNCERTAIN * results.wallVelocity:
        warn(
            f"WallGo's wall velocity is uncertain: {results.wallVelocity:.3g} +- {error:.2g} "
            "(wallVelocityError), which eta_B_error leaves out. Refine WallGo's grids and errTol.",
            ValidityWarning,
        )


def from_wallgo(
    results: Any,
    top_mass: FieldFunction,
    *,
    higgs: int | FieldFunction = 0,
    g: ArrayLike = 0.65,
) -> TabulatedWall:
    """The wall that the program WallGo has solved for.

    Each scalar field is a tanh between the two vacua, with WallGo's own width and offset. Transport
    happens ahead of the wall, so the wall's `v_w` is the plasma's speed v_+ there, and its unit is
    the temperature T_+ there. The change of both across the wall is left out.

    Parameters
    ----------
    results : WallGo.WallGoResults
        What `WallGoManager.solveWall` returns, or one item from `solveWallDetonation`.
    top_mass : callable
        A function from the scalar fields at one point, as a 1-D array, to the top quark's complex
        mass there. Both are in the units of the potential, such as GeV. It may use plain NumPy.
    higgs : int or callable, default 0
        The index of the Higgs field among the scalar fields, or a function of them like `top_mass`.
    g : float, default 0.65
        The SU(2) gauge coupling, which sets the W's mass, g h/2.

    Returns
    -------
    TabulatedWall

    Raises
    ------
    InputError
        If WallGo failed or found no steady speed, or if `higgs` picks a scalar field that is not
        large inside the bubble.

    Warns
    -----
    ValidityWarning
        If WallGo's speed is uncertain by more than 5%.

    Examples
    --------
    Here `results` is WallGo's result for the singlet of examples/wallgo_to_eta.py.

    >>> def top_mass(fields):
    ...     h, s = fields
    ...     return 0.7 * h * (1 + 1j * s / 500)
    >>> wall = bj.from_wallgo(results, top_mass)
    >>> print(f"v_+ = {wall.v_w:.2f}")
    v_+ = 0.52
    """
    _check_velocity(results)
    require(results, ("wallWidths", "wallOffsets", "fieldProfiles"), _EXPECTED)
    require(results, ("temperaturePlus", "velocityProfile"), _EXPECTED)
    v_plus = abs(float(results.velocityProfile[-1]))  # in the wall's frame, ending ahead of it
    T_plus = float(results.temperaturePlus)

    # Each scalar field is centred at -offset * width. The profiles start and end at the two vacua.
    widths, offsets = np.atleast_1d(results.wallWidths), np.atleast_1d(results.wallOffsets)
    inside, outside = np.asarray(results.fieldProfiles, dtype=float)[[0, -1]]
    z = np.unique(widths * (_SAMPLES[:, None] - offsets))
    fields = inside + (outside - inside) * (1 + np.tanh(z[:, None] / widths + offsets)) / 2
    return from_fields(z, fields, top_mass, higgs, v_w=v_plus, T=T_plus, g=g)
