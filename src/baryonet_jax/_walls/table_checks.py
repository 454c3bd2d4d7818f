"""What a table of profiles must be like before it can be a wall."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Inexact

from .._core.errors import InputError, InputNotice, warn
from .._core.fields import is_concrete, is_real
from .._plasma.kernels.layout import X_MAX
from .optional import PHASES
from .table_rounding import Steps

MIN_ROWS, MAX_ROWS = 20, 1_000_000
VANISHED = 2e-3  # a mass below this share of its largest value has a CP phase that may be noise
_LABELS = {"m_t": "the complex top mass", "theta": "the phase's part of the top mass"}
_LABELS |= {PHASES[mass]: f"the phase's part of {mass}" for mass in ("m_b", "m_tau")}
_LEVEL = 2e-3  # the largest slope at an end, over the steepest
_JUMP = 0.2  # the largest change from one row to the next, over the profile's range
_COARSE = 6e-3  # the largest step of rounding that passes without a notice, over the range
_PHASE_JUMP = 1.5  # how much larger a change may be in the part of a mass that its CP phase makes
_CONSTANT_H, _CONSTANT = 1e-3, 1e-4  # h, or another profile, is constant below this range over size
_REMAINDER = 0.01  # the largest h in the symmetric phase, over the largest anywhere
_NOISE = 2e-6  # a change at an end, over the profile's size, that always counts as level
_SIZEABLE = 0.1  # the share of its largest value above which a mass's CP phase is checked for turns
_THINNEST, _WEAKEST = 0.25, 0.1  # a smaller width in 1/T, or a smaller h/T, suggests wrong units
_JUMPED = "Correct that row, or give more rows there. Check too that phases are in radians."
_ROUNDED = "That is the table's rounding: save it with more digits."
_BOUNCE = (
    " If this is a bounce from r = 0, give `read_wall` or the run file its `true_vacuum`, "
    "and a planar wall is made from it."
)
_CHECK_T = "Check `T`, and that the table is in GeV."
_UNITS = "If z is in 1/GeV and the fields and masses are in GeV, give the temperature as `T`."

Columns = dict[str, Inexact[np.ndarray, " row"]]
# From a row's index and a column's name to the words that locate that cell in an error message.
Locator = Callable[[int, str], str]


def by_index(row: int, column: str) -> str:
    return f"{column}[{row}]"


def as_columns(given: dict[str, Any]) -> dict[str, Any]:
    """The given columns as real or complex arrays of one length, each mass in one form only."""
    columns = {
        name: np.asarray(value) if is_concrete(value) else jnp.asarray(value)
        for name, value in given.items()
    }
    is_complex = columns["m_t"].dtype.kind == "c"
    if is_complex == ("theta" in columns):
        raise InputError(
            "Give either a real `m_t` and its phase `theta`, or a complex `m_t` alone."
        )
    for mass, phase in PHASES.items():
        if phase in columns and (mass not in columns or columns[mass].dtype.kind == "c"):
            raise InputError(
                f"`{phase}` needs a real `{mass}`, the modulus that it is the phase of."
            )
    for name, values in columns.items():
        if not is_real(values) and not (name in PHASES and values.dtype.kind == "c"):
            raise InputError(f"`{name}` must hold real numbers, not {values.dtype}.")
        if values.ndim != 1 or values.shape != columns["z"].shape:
            raise InputError(
                f"`{name}` has shape {values.shape}, but must be a list of one value for each z."
            )
    if not MIN_ROWS <= columns["z"].size <= MAX_ROWS:
        raise InputError(
            f"The table has {columns['z'].size:,} rows, and must have from "
            f"{MIN_ROWS} to {MAX_ROWS:,}."
        )
    return {
        name: values.astype(np.result_type(values.dtype, float)) for name, values in columns.items()
    }


def check_finite(columns: Columns, where: Locator) -> None:
    for name, values in columns.items():
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(
                f"{where(row, name)} is {values[row]}. Give a number, or remove the row."
            )


def check_values(columns: Columns, where: Locator) -> None:
    """Refuse NaN and infinity, and a z that is repeated with other values."""
    check_finite(columns, where)
    if "z" not in columns:
        return
    order = np.argsort(columns["z"], kind="stable")
    repeated = np.diff(columns["z"][order]) == 0
    for name, values in columns.items():
        for gap in np.flatnonzero(repeated & (np.diff(values[order]) != 0))[:1]:
            raise InputError(
                f"{where(order[gap + 1], name)} repeats z = "
                f"{columns['z'][order[gap]]:g} with another "
                f"value than {where(order[gap], name)}. Remove one, or write z with more digits."
            )


def check_shape(columns: Columns, steps: Steps, scaled: bool, where: Locator) -> None:
    """Refuse profiles that are not those of one whole wall, in units of T.

    `scaled` says whether they were converted from GeV, which changes the advice.
    """
    z, order = np.unique(columns["z"], return_index=True)
    if z.size < MIN_ROWS:
        raise InputError(
            f"The table has {z.size} different values of z, and needs at least {MIN_ROWS}."
        )
    others = ("z", *PHASES.values())
    profiles = {name: values[order] for name, values in columns.items() if name not in others}
    for mass, phase in PHASES.items():
        if mass in columns and phase in columns:
            profiles[mass] = profiles[mass] * np.exp(1j * columns[phase][order])
    h = np.abs(profiles["h"])
    if np.ptp(h) <= _CONSTANT_H * h.max():
        raise InputError("h is constant, so the table holds no wall. Check which column is h.")
    width = np.trapezoid((h - h.min()) * (h.max() - h), z) * 2 / np.ptp(h) ** 2
    _check_units(profiles, width, scaled)

    def place(row: int, name: str, mass: str) -> str:
        return where(order[row], name if name in columns else mass)

    for name, values in profiles.items():
        _check_profile(name, z, values, steps, width, 0 if h[0] > h[-1] else -1, place)

    if min(h[0], h[-1]) > _REMAINDER * h.max():
        raise InputError(
            f"h goes from {h[0]:.3g} to {h[-1]:.3g}, but must vanish on one side: the symmetric "
            "phase."
        )
    if h[-1] > h[0]:
        message = "The broken phase is on the right of this table, so z was replaced by -z."
        warn(message, InputNotice)


def _check_profile(
    own: str,
    z: Float[np.ndarray, " row"],
    profile: Inexact[np.ndarray, " row"],
    steps: Steps,
    width: float,
    broken: int,
    place: Callable[[int, str, str], str],
) -> None:
    """Refuse a jump, or an end that is not level, in the profile named `own` and in its CP phase.

    `broken` is the index of the row that lies deepest in the broken phase.
    """
    size, checked, massive = np.abs(profile).max(), {own: profile}, np.ones(z.size, bool)
    phase = PHASES[own] if own == "m_t" or np.iscomplexobj(profile) else None
    if phase:
        # Beside the modulus a small CP phase would go unseen, so the mass's imaginary part is
        # checked alone. The CP phase of a mass that has all but vanished may be noise.
        massive = np.abs(profile) > VANISHED * size
        checked[phase] = (profile * np.exp(-1j * np.angle(profile[broken]))).imag * massive
        steps = steps | {own: steps[own] + steps[phase]}
    for name, values in checked.items():
        label = _LABELS.get(name, name)
        changes, spread = np.abs(np.diff(values)), np.abs(values - values[0]).max()
        if name == phase:
            changes *= massive[1:] & massive[:-1]
        gap, rounding = int(changes.argmax()), steps[name] * size
        allowed = _JUMP * spread * (_PHASE_JUMP if name == phase else 1)
        if spread > _CONSTANT * size and changes[gap] > allowed:
            raise InputError(
                f"{label} jumps by {changes[gap] / spread:.0%} of its range "
                f"between z = {z[gap]:g} and {z[gap + 1]:g} ({place(gap + 1, name, own)}). "
                + (_ROUNDED if changes[gap] <= 2 * rounding else _JUMPED)
            )
        ends = [end for end in (0, -1) if massive[end]]
        _check_level(label, z, values, ends, width, _NOISE * size + rounding)
        if name in ("h", phase) and rounding > _COARSE * spread > 0:
            message = (
                f"Rounding moves {label} by up to {rounding / spread / 2:.1%} of its range, and "
                "eta_B by as much or more. Save the table with more digits."
            )
            warn(message, InputNotice)
    angles = np.unwrap(np.angle(profile[np.abs(profile) >= _SIZEABLE * size]))
    if phase and (turns := np.ptp(angles)) > np.pi:
        message = f"The phase changes by {turns:.3g}, more than pi. Check that it is in radians."
        warn(message, InputNotice)


def _check_units(profiles: Columns, width: float, scaled: bool) -> None:
    """Refuse sizes that suggest a table in GeV with no `T`, or one in units of T with a `T`."""
    largest = {name: np.abs(values).max() for name, values in profiles.items()}
    for name, value in largest.items():
        if value > (2 * X_MAX if name == "h" else X_MAX):
            advice = _CHECK_T if scaled else f"That looks like GeV. {_UNITS}"
            raise InputError(
                f"{name} reaches {value:.4g} T, and masses must be below {X_MAX:g} T. {advice}"
            )
    if width < _THINNEST:
        advice = "With `T`, z must be in 1/GeV." if scaled else f"That looks like 1/GeV. {_UNITS}"
        raise InputError(f"The wall is only {width:.3g}/T wide. {advice}")
    if scaled and largest["h"] < _WEAKEST:
        raise InputError(
            f"h/T reaches only {largest['h']:.3g}. If the table is "
            "already in units of T, leave out `T`."
        )


def _check_level(
    name: str,
    z: Float[np.ndarray, " row"],
    values: Inexact[np.ndarray, " row"],
    ends: list[int],
    width: float,
    rounding: float,
) -> None:
    """Refuse a profile that is still changing at one of the `ends`, which are indices of rows.

    Slopes are taken over half a wall width, so that a step of rounding does not count as one.
    """
    step = min(width / 2, (z[-1] - z[0]) / 4)
    steepest = np.abs(np.interp(z + step, z, values) - values).max()
    for end in ends:
        change = abs(np.interp(z[end] + (-step if end else step), z, values) - values[end])
        if change > _LEVEL * steepest + rounding:
            raise InputError(
                f"The table stops before the wall has levelled off: at z = {z[end]:g}, {name} "
                f"still has {change / steepest:.2%} of its steepest slope. Extend the table to "
                "five or more of that profile's widths on each side."
                + (_BOUNCE if 0 <= z[end] < width else "")
            )
