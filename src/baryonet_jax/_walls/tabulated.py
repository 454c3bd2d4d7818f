"""A wall given as a table."""

from typing import Any, ClassVar

import interpax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from .._fields import POSITIVE, Scalar, is_concrete, is_real, number, one_number, option
from .._results import RESULTS, InputError
from . import table_checks
from .base import Wall, crossing
from .spline_fit import choose_knots, fit, most_intervals

_Column = Float[Array, " row"]
_MISFIT = 5e-3  # the largest distance of a row from the spline, over the largest value


class TabulatedWall(Wall):
    """Profiles on any grid `z`, in any row order. eta_B is differentiable in every value.

    `m_t` is the modulus with its phase in `theta`, or the complex mass with no `theta`.
    Everything is in units of T, unless `T` is given: then z is in 1/GeV and the rest in GeV,
    and the wall stores them converted. `intervals` is the size of the spline that is fitted.
    """

    z: _Column = number(default=())
    h: _Column = number(default=())  # type: ignore[assignment]
    m_t: _Column = number(default=())  # type: ignore[assignment]
    theta: _Column = number(default=())  # type: ignore[assignment]
    m_b: _Column | None = number(default=None)  # type: ignore[assignment]
    m_h: _Column | None = number(default=None)  # type: ignore[assignment]
    intervals: int = option(48, range(8, 501))

    _arrays: ClassVar[tuple[str, ...]] = ("z", "h", "m_t", "theta", "m_b", "m_h")

    def __init__(
        self,
        *,
        v_w: ArrayLike,
        z: ArrayLike,
        h: ArrayLike,
        m_t: ArrayLike,
        theta: ArrayLike | None = None,
        m_b: ArrayLike | None = None,
        m_h: ArrayLike | None = None,
        T: ArrayLike | None = None,
        g: ArrayLike = 0.65,
        intervals: int = 48,
        _where: table_checks.Locator = table_checks.by_index,
    ) -> None:
        given = {"z": z, "h": h, "m_t": m_t, "theta": theta, "m_b": m_b, "m_h": m_h}
        columns = _as_columns({name: value for name, value in given.items() if value is not None})
        known = {name: values for name, values in columns.items() if is_concrete(values)}
        table_checks.check_values(known, _where)
        if T is not None:
            one_number("T", T, POSITIVE)
            scale = np.asarray(T) if is_concrete(T) else T
            powers = {"z": 1, "theta": 0}
            columns = {
                name: values * (1.0 * scale) ** powers.get(name, -1)
                for name, values in columns.items()
            }
        known = {name: values for name, values in columns.items() if is_concrete(values)}
        if known.keys() >= {"z", "h", "m_t"}:
            table_checks.check_shape(known, T is not None, _where)
        if "theta" not in columns:
            xp = np if "m_t" in known else jnp
            mass = xp.where(columns["m_t"] == 0, 1e-30, columns["m_t"])  # 0 has no derivative
            columns |= {"m_t": xp.abs(mass), "theta": xp.angle(mass)}
        self.v_w, self.g, self.intervals = v_w, g, intervals  # type: ignore[assignment]
        self.z, self.h, self.m_t, self.theta = (columns[name] for name in self._arrays[:4])
        self.m_b, self.m_h = columns.get("m_b"), columns.get("m_h")

    def _in_range(self) -> Bool[Array, ""]:
        return jnp.all(
            jnp.stack([jnp.all(allowed.holds(value)) for _, value, allowed in self._numbers()])
        )

    def _largest_masses(self) -> dict[str, Any]:
        return {}  # the table's own checks say more

    @property
    def L_w(self) -> Scalar:
        """The width of the tanh whose integral of k (1 - k) is the same as this wall's."""
        return self._resolve()[0].L_w

    def _resolve(self, refined: bool = False) -> tuple[Wall, list[tuple[Bool[Array, ""], RESULTS]]]:
        z, h = jax.lax.stop_gradient((self.z, self.h))
        low, high = jnp.argmin(z), jnp.argmax(z)
        mirrored = jnp.abs(h[high]) > jnp.abs(h[low])
        z, broken = jnp.where(mirrored, -z, z), jnp.where(mirrored, high, low)
        # The complex mass is smooth where its phase wraps, and small where its phase is noise.
        phase = self.theta - jax.lax.stop_gradient(self.theta[broken])
        masses = [jnp.zeros_like(z) if mass is None else mass for mass in (self.m_b, self.m_h)]
        profiles = [
            self.h * jnp.sign(h[broken]),
            self.m_t * jnp.cos(phase),
            self.m_t * jnp.sin(phase),
            *masses,
        ]
        order = jnp.argsort(z)
        z, values = z[order], jnp.stack(profiles, axis=1)[order]

        intervals = min(self.intervals, most_intervals(z.size))
        if refined:  # another fit, whose difference measures this one's error
            intervals = (
                intervals * 3 // 2
                if intervals * 3 // 2 <= most_intervals(z.size)
                else intervals * 3 // 4
            )
        data = jax.lax.stop_gradient(values)
        spline = fit(z, values, choose_knots(z, data, intervals))
        k = data[:, 0] / data[0, 0]
        wall = _SplineWall(
            v_w=self.v_w,
            g=self.g,
            L_w=2 * jnp.trapezoid(jnp.abs(k * (1 - k)), z),
            spline=spline,
            phase=jax.lax.stop_gradient(self.theta[broken]),
            vanishes=jnp.abs(data[-1])
            <= 0.01 * jnp.max(jnp.abs(data[:, :2]), axis=0)[np.array([0, 1, 1, 1, 1])],
        )
        return wall, [(_fits(jax.lax.stop_gradient(spline), z, data), RESULTS.not_converged)]


def _fits(spline: interpax.PPoly, z: _Column, data: Float[Array, "row 5"]) -> Bool[Array, ""]:
    """Whether every row is near the spline, and its phase too where that is not noise."""
    misfit, size = jnp.abs(spline(jnp.clip(z, spline.x[0], spline.x[-1])) - data), jnp.abs(data)
    mass = jnp.hypot(data[:, 1], data[:, 2])
    massive = mass > 5 * table_checks.VANISHED * jnp.max(mass)
    allowed = (
        _MISFIT * jnp.max(size[:, 2]) + 0.3 * jnp.max(size[:, 2] * ~massive) + 1e-5 * jnp.max(mass)
    )
    return (jnp.max(misfit) <= _MISFIT * jnp.max(size)) & (
        jnp.max(misfit[:, 2] * massive) <= allowed
    )


def _as_columns(given: dict[str, Any]) -> dict[str, Any]:
    columns = {
        name: np.asarray(value) if is_concrete(value) else jnp.asarray(value)
        for name, value in given.items()
    }
    is_complex = columns["m_t"].dtype.kind == "c"
    if is_complex == ("theta" in columns):
        raise InputError(
            "Give either a real `m_t` and its phase `theta`, or a complex `m_t` alone."
        )
    for name, values in columns.items():
        if not is_real(values) and not (name == "m_t" and is_complex):
            raise InputError(f"`{name}` must hold real numbers, not {values.dtype}.")
        if values.ndim != 1 or values.shape != columns["z"].shape:
            raise InputError(
                f"`{name}` has shape {values.shape}, but must be a list of one value for each z."
            )
    if not table_checks.MIN_ROWS <= columns["z"].size <= table_checks.MAX_ROWS:
        raise InputError(
            f"The table has {columns['z'].size:,} rows, and must have from "
            f"{table_checks.MIN_ROWS} to {table_checks.MAX_ROWS:,}."
        )
    return {
        name: values.astype(np.result_type(values.dtype, float)) for name, values in columns.items()
    }


class _SplineWall(Wall):
    """The fit of h, the two parts of the complex top mass, m_b and m_h."""

    L_w: Scalar
    spline: interpax.PPoly
    phase: Scalar
    vanishes: Bool[Array, " 5"]  # ahead of the table, where a remainder would act for ever

    def _profiles(self, z: Scalar) -> Float[Array, " 5"]:
        left, right = self.spline.x[0], self.spline.x[-1]
        inside = jnp.where(z < left, left, jnp.where(z > right, right, z))
        return jnp.where(
            (z > 2 * right - left - self.L_w) & self.vanishes, 0.0, self.spline(inside)
        )

    def h(self, z: Scalar) -> Scalar:
        return self._profiles(z)[0]

    def m_t(self, z: Scalar) -> Scalar:
        return jnp.sqrt(jnp.sum(self._profiles(z)[1:3] ** 2) + 1e-60)

    def theta(self, z: Scalar) -> Scalar:
        real, imaginary = self._profiles(z)[1:3]
        return self.phase + jnp.arctan2(imaginary, real + 1e-30)

    def m_b(self, z: Scalar) -> Scalar:
        return self._profiles(z)[3]

    def m_h(self, z: Scalar) -> Scalar:
        return self._profiles(z)[4]

    @property
    def _elements(self) -> int:
        return self.spline.x.size

    @property
    def _truncation(self) -> Scalar:
        slopes = jnp.abs(self.spline(self.spline.x, 1)[:, :3])
        return 4 * jnp.max(slopes[0] / (jnp.max(slopes, axis=0) + 1e-4 * jnp.max(slopes)))

    def _mesh(self, elements: int, h: Scalar) -> Float[Array, " breaks"]:
        """The knots themselves by default, so that the Gauss rule is exact for each B-spline."""
        knots = self.spline.x
        breaks = jnp.interp(np.linspace(0, 1, elements), np.linspace(0, 1, knots.size), knots)
        return jnp.sort(
            jnp.append(breaks, jnp.clip(crossing(self.h, h, knots), knots[0], knots[-1]))
        )
