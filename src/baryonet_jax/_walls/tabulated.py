"""A wall given as a table."""

import dataclasses
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._core.errors import InputError
from .._core.fields import (
    FINITE,
    POSITIVE,
    Range,
    Scalar,
    as_float,
    is_concrete,
    one_number,
    option,
)
from .._core.registry import built_in
from .._core.statuses import RESULTS
from .._jax.compile import compiled
from .._numerics.spline_fit import most_intervals
from . import table_checks
from .base import PROFILES, Wall
from .column import Column, ColumnField, stored
from .optional import OPTIONAL_PROFILES, PHASES
from .spline_wall import LightMass, SplineWall, fit_wall
from .table_rounding import Steps, steps_of

_Rows = Float[Array, " row"]
_OPTIONAL = ("m_b", "m_h", *OPTIONAL_PROFILES)


def _column(default: Any, unit: str, doc: str) -> Any:
    return eqx.field(
        converter=lambda value: as_float(stored(value)),
        default=default,
        kw_only=True,
        metadata={"range": FINITE, "kind": "array", "unit": unit, "doc": doc},
    )


@built_in()
class TabulatedWall(Wall):
    """Profiles on any grid `z`, in any row order. eta_B is differentiable in every value.

    `m_t` is the modulus with its phase in `theta`, or the complex mass with no `theta`.
    The optional `m_b` and `m_tau` may be complex too, or have `theta_b` and `theta_tau`.
    Everything is in units of T, unless `T` is given: then z is in 1/GeV and the rest in GeV,
    and the wall stores them converted. `intervals` is the size of the spline that is fitted.
    `wall.h` is the column, and `wall.h(z)` is the fit, as for any other wall.
    """

    z: _Rows = _column((), "1/T", "The position of each row, across the wall.")
    h: Column = _column((), "T", "The Higgs field at each z.")
    m_t: Column = _column((), "T", "The top quark's mass at each z: its modulus, or complex.")
    theta: Column = _column((), "rad", "The phase of the top's mass, unless m_t is complex.")
    m_b: Column = _column(None, "T", "The bottom quark's mass at each z.")
    m_h: Column = _column(None, "T", "The Higgs particles' mass at each z.")
    theta_b: Column = _column(None, "rad", "The phase of the bottom's mass.")
    m_tau: Column = _column(None, "T", "The tau lepton's mass at each z.")
    theta_tau: Column = _column(None, "rad", "The phase of the tau's mass.")
    intervals: int = option(
        48,
        range(8, 501),
        doc="The number of pieces in the spline that is fitted. More follow finer detail, and "
        "more of the noise.",
    )

    array_fields: ClassVar[tuple[str, ...]] = ("z", "h", "m_t", "theta", *_OPTIONAL)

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
        theta_b: ArrayLike | None = None,
        m_tau: ArrayLike | None = None,
        theta_tau: ArrayLike | None = None,
        T: ArrayLike | None = None,
        g: ArrayLike = 0.65,
        intervals: int = 48,
        _where: table_checks.Locator = table_checks.by_index,
        _steps: Steps | None = None,
    ) -> None:
        given = {"z": z, "h": h, "m_t": m_t, "theta": theta, "m_b": m_b, "m_h": m_h}
        given |= {"theta_b": theta_b, "m_tau": m_tau, "theta_tau": theta_tau}
        given = {name: stored(value) for name, value in given.items()}
        columns = table_checks.as_columns(
            {name: value for name, value in given.items() if value is not None}
        )
        known = {name: values for name, values in columns.items() if is_concrete(values)}
        table_checks.check_values(known, _where)
        steps = steps_of(known, _steps or {})
        if T is not None:
            one_number("T", T, POSITIVE)
            scale = np.asarray(T) if is_concrete(T) else T
            powers = {"z": 1} | dict.fromkeys(PHASES.values(), 0)
            columns = {
                name: values * (1.0 * scale) ** powers.get(name, -1)
                for name, values in columns.items()
            }
        known = {name: values for name, values in columns.items() if is_concrete(values)}
        if known.keys() >= {"z", "h", "m_t"}:
            table_checks.check_shape(known, steps, T is not None, _where)
        for name, phase in PHASES.items():
            if name in columns and columns[name].dtype.kind == "c":
                xp = np if name in known else jnp
                mass = xp.where(columns[name] == 0, 1e-30, columns[name])  # 0 has no derivative
                columns |= {name: xp.abs(mass), phase: xp.angle(mass)}
        self.v_w, self.g, self.intervals = v_w, g, intervals  # type: ignore[assignment]
        for name in self.array_fields:
            setattr(self, name, columns.get(name))

    @classmethod
    def _implied(cls, name: str) -> dict[str, Any]:
        if name != "T":
            return super()._implied(name)
        doc = "The temperature. Give it if z is in 1/GeV, and the field and the masses in GeV."
        return {"range": POSITIVE, "unit": "GeV", "doc": doc}

    def replace(self, **changes: Any) -> Self:
        if "T" in changes:
            raise InputError(
                "The columns are kept in units of T, so `T` cannot be replaced. Build the wall "
                "again from the table in GeV."
            )
        if not changes.keys() <= {"v_w", "g"}:
            return super().replace(**changes)
        # The rows were checked with all that was known of their rounding, and need no new check.
        values = [one_number(k, v, self.field_ranges()[k]) for k, v in changes.items()]
        return eqx.tree_at(lambda wall: [getattr(wall, name) for name in changes], self, values)

    def _arguments(self) -> dict[str, Any]:
        return {field.name: stored(getattr(self, field.name)) for field in dataclasses.fields(self)}

    def _numbers(self) -> Iterator[tuple[str, Any, Range]]:
        for name, value, allowed in super()._numbers():
            if stored(value) is not None or name not in _OPTIONAL:
                yield name, stored(value), allowed

    def fitted_profile(self, name: str, z: ArrayLike) -> Array:
        """A profile as the solver sees it, or NaN if the fit misses the table."""
        return _along(*_fitted(self), name, jnp.asarray(z, dtype=float))

    def all_in_range(self) -> Bool[Array, ""]:
        return jnp.all(
            jnp.stack([jnp.all(allowed.holds(value)) for _, value, allowed in self._numbers()])
        )

    def _largest_masses(self) -> dict[str, Any]:
        return {}  # the table's own checks say more

    @property
    def L_w(self) -> Scalar:
        """The width of the tanh whose integral of k (1 - k) is the same as this wall's."""
        return self.resolve_profiles()[0].L_w

    @property
    def _intervals(self) -> int:
        """As many as were asked for, if the rows can fix them."""
        return min(self.intervals, most_intervals(self.z.shape[-1]))

    @property
    def default_elements(self) -> int:
        return self._intervals + 1

    def _oriented(self) -> tuple[_Rows, Int[Array, ""]]:
        """z with the broken phase on the left, and the row that lies deepest in that phase."""
        z, h = jax.lax.stop_gradient((self.z, self.h.rows))
        low, high = jnp.argmin(z), jnp.argmax(z)
        mirrored = jnp.abs(h[high]) > jnp.abs(h[low])
        return jnp.where(mirrored, -z, z), jnp.where(mirrored, high, low)

    def resolve_profiles(
        self, refined: bool = False
    ) -> tuple[Wall, list[tuple[Bool[Array, ""], RESULTS]]]:
        z, broken = self._oriented()
        given = {name: stored(getattr(self, name)) for name in self.array_fields[1:]}
        rows = {name: jnp.zeros_like(z) if one is None else one for name, one in given.items()}
        at_start = jax.lax.stop_gradient({name: one[broken] for name, one in rows.items()})

        def parts(mass: str, unit: Scalar | float = 1.0) -> list[_Rows]:
            """The complex mass is smooth where its phase wraps, and small where that is noise."""
            phase = rows[PHASES[mass]] - at_start[PHASES[mass]]
            return [rows[mass] / unit * jnp.cos(phase), rows[mass] / unit * jnp.sin(phase)]

        profiles = [rows["h"] * jnp.sign(at_start["h"]), *parts("m_t"), rows["m_b"], rows["m_h"]]
        light = {}
        for mass, column in (("m_b", "theta_b"), ("m_tau", "m_tau")):
            if given[column] is not None:
                size = jnp.max(jnp.abs(jax.lax.stop_gradient(rows[mass])))
                light[mass] = LightMass(size, at_start[PHASES[mass]])
                profiles += parts(mass, size + (size == 0))
        order = jnp.argsort(z)
        z, values = z[order], jnp.stack(profiles, axis=1)[order]

        intervals = self._intervals
        if refined:  # another fit, whose difference measures this one's error
            intervals = (
                intervals * 3 // 2
                if intervals * 3 // 2 <= most_intervals(z.size)
                else intervals * 3 // 4
            )
        wall, fits = fit_wall(z, values, intervals, self.v_w, self.g, at_start["theta"], light)
        return wall, [(fits, RESULTS.not_converged)]

    def rounded_again(self, fitted: SplineWall, factor: Scalar) -> "TabulatedWall":
        """The fit on this table's rows, rounded `factor` times as coarsely as they seem to be."""
        z = self._oriented()[0]
        columns = {"z": z} | fitted.rounded(z, factor)
        names = [name for name in columns if stored(getattr(self, name)) is not None]
        return eqx.tree_at(
            lambda wall: [getattr(wall, name) for name in names], self, [*map(columns.get, names)]
        )


for _name in (*PROFILES, *OPTIONAL_PROFILES):
    setattr(TabulatedWall, _name, ColumnField(_name))


@compiled
def _fitted(table: TabulatedWall) -> tuple[Wall, Bool[Array, ""]]:
    wall, [(fits, _)] = table.resolve_profiles()
    return wall, fits


@compiled
def _along(wall: Wall, fits: Bool[Array, ""], name: str, z: Array) -> Array:
    return jnp.where(fits, jnp.vectorize(getattr(wall, name))(z), jnp.nan)
