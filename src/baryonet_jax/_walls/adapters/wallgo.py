"""Walls from WallGo."""

from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._core.errors import InputError, InputNotice, ValidityWarning, warn
from ..._core.fields import POSITIVE, check_choice, one_number
from ..tabulated import TabulatedWall
from .common import FieldFunction, from_fields, require

_EXPECTED = "the result of WallGoManager.solveWall, or one item from solveWallDetonation"
_UNCERTAIN = 0.05  # wallVelocityError over wallVelocity
# What a missing velocity means, by WallGo's solutionType.
_NO_VELOCITY = {
    "RUNAWAY": "Nothing stops the wall at the speeds that were tried: it is a runaway, unless "
    "solveWallDetonation finds a detonation.",
    "DEFLAGRATION": "The wall is too slow to be a detonation: call solveWall.",
    "DEFLAGRATION_OR_RUNAWAY": "It is no detonation, but may be a deflagration: call solveWall.",
}


def _check_velocity(results: Any) -> None:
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


def _plasma(results: Any, plasma: str, T: ArrayLike | None) -> tuple[float, float]:
    """The speed and the temperature that the transport equations get."""
    given = None if T is None else float(one_number("T", T, POSITIVE))
    T_plus: Any = getattr(results, "temperaturePlus", given)
    if given is not None and not 0.5 < T_plus / given < 2:
        raise InputError(
            f"T = {T} is far from WallGo's T_+ = {T_plus:.4g}. Give it in the model's units."
        )
    if plasma == "nucleation":
        if given is None:
            raise InputError('plasma="nucleation" needs T_n as `T`: WallGo does not store it.')
        return results.wallVelocity, given
    require(results, ("temperaturePlus", "velocityProfile"), _EXPECTED)
    v_plus = abs(float(results.velocityProfile[-1]))  # in the wall's frame, ending ahead of it
    if given is not None:
        warn(
            f"T = {given:.5g} is not used. Transport happens ahead of the wall, so it has WallGo's "
            f"v_+ = {v_plus:.4g} and T_+ = {T_plus:.5g}. Leave out `T`, or pass "
            f'plasma="nucleation" to use it with v_w = {results.wallVelocity:.4g}.',
            InputNotice,
        )
    return v_plus, float(T_plus)


def from_wallgo(
    results: Any,
    top_mass: FieldFunction,
    *,
    T: ArrayLike | None = None,
    plasma: str = "ahead",
    higgs: int | FieldFunction = 0,
    g: ArrayLike = 0.65,
) -> TabulatedWall:
    """The wall in a `WallGoResults`, in the plasma ahead of it: `v_w` is v_+, and T is T_+.

    `top_mass(fields)` gives the complex top mass at one point, and `higgs` is the Higgs field's
    index or a function of the fields. `plasma="nucleation"` takes the undisturbed plasma instead:
    the wall's own speed, and T_n, which must be given as `T` in the model's units.
    """
    check_choice("plasma", plasma, ("ahead", "nucleation"))
    _check_velocity(results)
    require(results, ("wallWidths", "wallOffsets", "fieldProfiles"), _EXPECTED)
    speed, temperature = _plasma(results, plasma, T)

    # Field i is centred at -offset_i width_i. The stored profiles start and end at the two vacua.
    widths, offsets = np.atleast_1d(results.wallWidths), np.atleast_1d(results.wallOffsets)
    inside, outside = np.asarray(results.fieldProfiles, dtype=float)[[0, -1]]
    z = np.unique(widths * (np.linspace(-10, 10, 801)[:, None] - offsets))
    fields = inside + (outside - inside) * (1 + np.tanh(z[:, None] / widths + offsets)) / 2
    return from_fields(z, fields, top_mass, higgs, v_w=speed, T=temperature, g=g)
