"""The planar wall that a critical bubble grows into.

Let x be the length along the bubble's path in the space of the scalar fields, and a prime d/dr.
The bubble is an O(3) bounce, which solves x'' + (2/r) x' = dV/dx. So its profile gives the
potential along that path:

    V(x) - V_false = x'^2/2 - int_x^false (2/r) x' dx

A steady planar wall obeys the same equation with a constant friction for 2/r. Its slope x'(x) and
that friction are fitted to this potential, and the path is continued to the true vacuum, which
the bubble's centre does not reach. Both corrections vanish as the bubble grows, towards T_c.
benchmarks/README.md tabulates the errors.
"""

from typing import Any

import numpy as np
from jaxtyping import Float
from numpy.polynomial.chebyshev import chebvander

from .._core.errors import InputError, ValidityWarning, warn
from .._core.fields import FINITE, as_float

_Rows = Float[np.ndarray, " row"]
_Profiles = Float[np.ndarray, "row column"]
_Vacua = Float[np.ndarray, "2 column"]  # the true one, then the false one

# Distances in the space of the scalar fields, over that between the vacua.
# A centre this far from the true vacuum gets a warning, or is refused. Errors reach 5% at 0.27.
_ROUGH, _TOO_FAR = 0.25, 0.6
_ARRIVED = 0.02  # the furthest that the last row may be from the false vacuum
_SETTLED = 1e-3  # rows this near a vacuum add only noise
# The largest misfit: of the path over its length, and of the potential over the largest x'^2/2.
_MISFIT = 0.03
_NO_FIT = (
    "No planar wall between these vacua fits the bubble. Check the vacua, that the radius is 0 "
    "at the centre of an O(3) bounce, and that it was saved with enough digits."
)
_PENALTY = 1e-3  # on the slope's high Chebyshev terms, as the potential barely fixes the tails
_MIN_ROWS, _MAX_ROWS = 12, 200  # within the bubble's wall. A finer table is thinned out.
_AT_REST, _STEPS = 0.01, 40  # the most change in the last of so many equal steps, over the largest
# The polynomials' degree. Continued over a gap, their errors grow as cosh(2 degree sqrt(gap)), so
# degree sqrt(gap) is kept below _GROWTH, which is a factor of 10.
_GROWTH, _MAX_DEGREE, _ROWS_PER_DEGREE = 1.5, 12, 4
_LOGITS = np.linspace(-20, 20, 801)  # ln(x/(1 - x)) at the rows of the wall


def as_vacua(true: Any, false: Any, count: int) -> _Vacua:
    """The two vacua as one array, each of `count` real numbers."""
    vacua = []
    for name, value in (("true_vacuum", true), ("false_vacuum", false)):
        vacua.append(as_float(value))
        FINITE.check(name, vacua[-1])
        if (size := np.size(vacua[-1])) != count:
            raise InputError(f"`{name}` must hold {count} field values, not {size}.")
    return np.array([np.ravel(vacuum) for vacuum in vacua])


def last_row(radius: _Rows, profiles: _Profiles, fields: int) -> Float[np.ndarray, " column"]:
    """The row at the largest radius, which stands for the false vacuum if it has levelled off.

    The first `fields` columns are the scalar fields.
    """
    order = np.argsort(radius)
    even = np.linspace(radius.min(), radius.max(), _STEPS + 1)
    sampled = [np.interp(even, radius[order], column) for column in profiles[order, :fields].T]
    changes = np.linalg.norm(np.diff(sampled), axis=0)
    if changes[-1] > _AT_REST * changes.max():
        raise InputError("The bounce is still changing at its last row. Give `false_vacuum` too.")
    return profiles[order[-1]]


def planar_wall(
    radius: _Rows, profiles: _Profiles, vacua: _Vacua, fields: int | None = None
) -> tuple[_Rows, _Profiles]:
    """z and the profiles of the wall, with its middle where the bubble's is.

    If only the first `fields` columns are canonical scalar fields, the others follow them.
    """
    from scipy.integrate import cumulative_simpson  # slow to import

    radius, profiles = _wall_rows(radius, profiles, vacua, fields)
    corners = np.vstack([vacua[0], profiles, vacua[1]])[:, :fields]
    length = np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))
    x = length[:-1] / length[-1]
    degree = int(min(_GROWTH / np.sqrt(x[0] + 1e-9), _MAX_DEGREE, x.size / _ROWS_PER_DEGREE))

    along = 1 / (1 + np.exp(-_LOGITS))
    rate = np.exp(_basis(along, degree - 1) @ _fit_slope(radius, x, degree - 1))
    z = cumulative_simpson(1 / rate, x=_LOGITS, initial=0)
    middle = (1 + x[0]) / 2
    z += np.interp(middle, x, radius) - np.interp(middle, along, z)

    def line(x: _Rows) -> _Profiles:
        return vacua[0] + x[:, None] * (vacua[1] - vacua[0])

    def bends(x: _Rows) -> Float[np.ndarray, "row term"]:
        return (x * (1 - x))[:, None] * _basis(x, degree)

    path = np.linalg.lstsq(bends(x), profiles - line(x))[0]
    missed = np.abs(line(x) + bends(x) @ path - profiles).max(axis=0)
    size = np.abs(profiles).max(axis=0)
    size[:fields] = length[-1]
    if np.any(missed > _MISFIT * size):
        raise InputError(_NO_FIT)
    return z, line(along) + bends(along) @ path


def _basis(x: _Rows, degree: int) -> Float[np.ndarray, "row term"]:
    return chebvander(2 * x - 1, degree)


def _wall_rows(
    radius: _Rows, profiles: _Profiles, vacua: _Vacua, fields: int | None
) -> tuple[_Rows, _Profiles]:
    """The rows over which the scalar fields change, once they are seen to lie between the vacua."""
    if not (np.isfinite(radius).all() and np.isfinite(profiles).all()):
        raise InputError("The bubble holds NaN or infinity. Give numbers, or remove those rows.")
    radius, order = np.unique(radius, return_index=True)
    if radius[0] < 0:
        raise InputError(
            f"A bounce is a function of the radius, but this one starts at {radius[0]:g}. "
            "For a planar wall, leave out the vacua."
        )
    profiles, span = profiles[order], np.linalg.norm((vacua[1] - vacua[0])[:fields])
    if span == 0:
        raise InputError("`true_vacuum` and `false_vacuum` are the same point. Check them.")
    from_true, from_false = np.linalg.norm((profiles - vacua[:, None])[..., :fields], axis=2) / span
    if from_false.min() > _ARRIVED or from_false[0] <= _ARRIVED:
        raise InputError(
            "The profile does not end at `false_vacuum`. Check it, and the order of the vacua."
        )
    if from_true[0] - from_true.min() > _ARRIVED:
        raise InputError("The bubble's centre lies beyond `true_vacuum`. Check the vacua.")
    centre = f"The bubble's centre is {from_true[0]:.0%} of the vacua's distance from the true one"
    if from_true[0] > _TOO_FAR:
        raise InputError(
            f"{centre}, so it says too little about the wall, and gives no planar wall. "
            "Check `true_vacuum`. Otherwise use a temperature nearer T_c, or WallGo."
        )
    if from_true[0] > _ROUGH:
        message = f"{centre}, so much of the wall is extrapolated. Check it against WallGo."
        warn(message, ValidityWarning)

    last = np.argmax(from_false <= max(_SETTLED, from_false.min()))
    progress = np.maximum.accumulate((from_true - from_false)[: last + 1])
    levels = np.linspace(progress[0] + _SETTLED, progress[-1], _MAX_ROWS)
    rows = np.unique(np.searchsorted(progress, levels).clip(max=last))
    if rows.size < _MIN_ROWS:
        raise InputError(
            f"The bubble's wall spans {rows.size} rows, and needs {_MIN_ROWS}. Save it more finely."
        )
    return radius[rows], profiles[rows]


def _fit_slope(radius: _Rows, x: _Rows, degree: int) -> Float[np.ndarray, " term"]:
    """The slope of the planar wall that has the bubble's potential.

    It is given as the Chebyshev coefficients, in x, of ln(x'/(x (1 - x))). That is a constant for a
    tanh, so few are needed.
    """
    from scipy.integrate import cumulative_trapezoid
    from scipy.interpolate import CubicSpline
    from scipy.optimize import least_squares

    # ln(x/(1 - x)) is nearly linear in r, so few rows give its slope.
    slope = x * (1 - x) * CubicSpline(radius, np.log(x / (1 - x + 1e-12)))(radius, 1)
    unit = slope.max()
    slope, friction = slope / unit, 2 / (unit * radius)

    def potential(slope: _Rows, friction: _Rows) -> _Rows:
        work = cumulative_trapezoid(np.append(friction * slope, 0), np.append(x, 1), initial=0)
        return slope**2 / 2 - (work[-1] - work[:-1])

    target, basis = potential(slope, friction), _basis(x, degree)
    penalty = _PENALTY * np.arange(degree + 1) ** 2

    def misfit(p: Float[np.ndarray, " term"]) -> _Rows:
        """`p` holds the friction, and then the coefficients."""
        trial = potential(x * (1 - x) * np.exp(basis @ p[1:]), p[0])
        return np.append((trial - target) / np.sqrt(x.size), penalty * p[1:])

    best = least_squares(misfit, np.r_[np.median(friction), np.log(4), np.zeros(degree)])
    if not np.linalg.norm(best.fun) < _MISFIT / 2:
        raise InputError(_NO_FIT)
    return best.x[1:] + np.log(unit) * (np.arange(degree + 1) == 0)
