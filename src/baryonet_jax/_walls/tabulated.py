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
from .base import ALL_PROFILES, Wall
from .column import Column, ColumnField, stored
from .optional import OPTIONAL_PROFILES, PHASES
from .spline_wall import LightMass, SplineWall, fit_wall
from .table_rounding import Steps, steps_of

_Rows = Float[Array, " row"]
_LIGHT = {"bottom": "m_b", "tau": "m_tau"}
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
    """A wall given as a table of its profiles, to which a smooth spline is fitted.

    The grid `z` may be uneven, off centre and in any order. It needs at least 20 rows, and should
    reach five of the wall's widths to each side. If the broken phase is on the right, z is replaced
    by -z. `read_wall` reads such a table from a file.

    Give each fermion's mass either as a modulus and a CP phase, or as one complex column. The tau
    and the bottom's CP phase need `network="standard_model"`. A bottom or a tau with no column
    has the Standard Model's mass. Everything is in units of the
    temperature, unless `T` is given: the wall then converts the columns from GeV, and stores them
    converted.

    `wall.h` acts as the array of rows, and `wall.h(z)` is the fit, as for any other wall. So it is
    for each column. The fit is NaN if it misses a row by more than 0.5%, and a solve then has the
    status `not_converged`. eta_B can be differentiated with respect to every value in the table.

    Raises
    ------
    InputError
        If the table is not one whole wall: a value is not finite, a profile jumps or has not
        levelled off, h vanishes on neither side, or the numbers look like GeV and `T` is not given.

    Examples
    --------
    >>> import numpy as np
    >>> z = np.linspace(-50, 50, 200)
    >>> k = (1 - np.tanh(z / 5)) / 2
    >>> wall = bj.TabulatedWall(v_w=0.1, z=z, h=1.2 * k, m_t=0.84 * k, theta=0.2 * k)
    >>> print(wall.h.shape, f"{wall.h(0.0):.3f}")
    (200,) 0.600
    """

    z: _Rows = _column((), "1/T", "The position of each row, across the wall.")
    h: Column = _column((), "T", "The Higgs field at each z.")
    m_t: Column = _column((), "T", "The top quark's mass at each z: its modulus, or complex.")
    theta: Column = _column((), "rad", "The CP phase of the top's mass, unless m_t is complex.")
    m_b: Column = _column(None, "T", "The bottom quark's mass at each z: its modulus, or complex.")
    m_h: Column = _column(None, "T", "The Higgs particles' mass at each z.")
    theta_b: Column = _column(None, "rad", "The CP phase of the bottom's mass.")
    m_tau: Column = _column(None, "T", "The tau lepton's mass at each z: its modulus, or complex.")
    theta_tau: Column = _column(None, "rad", "The CP phase of the tau's mass.")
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
        light_masses: bool = True,
        _where: table_checks.Locator = table_checks.by_index,
        _steps: Steps | None = None,
    ) -> None:
        # `read_wall` passes `_where`, which names a cell's place in its file for error messages,
        # and `_steps`, the rounding that the file's printed digits show.
        given = {"z": z, "h": h, "m_t": m_t, "theta": theta, "m_b": m_b, "m_h": m_h}
        given |= {"theta_b": theta_b, "m_tau": m_tau, "theta_tau": theta_tau}
        given = {name: stored(value) for name, value in given.items() if stored(value) is not None}
        columns = table_checks.as_columns(given)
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
        self.light_masses = light_masses
        for name in self.array_fields:
            setattr(self, name, columns.get(name))

    @classmethod
    def _implied(cls, name: str) -> dict[str, Any]:
        if name != "T":
            return super()._implied(name)
        doc = "The temperature ahead of the wall. Give it if z is in 1/GeV and the rest in GeV."
        return {"range": POSITIVE, "unit": "GeV", "doc": doc}

    def replace(self, **changes: Any) -> Self:
        if "T" in changes:
            raise InputError(
                "The columns are kept in units of T, so `T` cannot be replaced. Build the wall "
                "again from the table in GeV."
            )
        if not changes.keys() <= {"v_w", "g"}:
            return super().replace(**changes)
        # Checking the rows again could refuse them, since their file's rounding is no longer known.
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
        each = [jnp.all(allowed.holds(value)) for _, value, allowed in self._numbers()]
        return jnp.all(jnp.stack(each))

    def _largest_masses(self) -> dict[str, Any]:
        return {}  # the table's own checks say more

    @property
    def L_w(self) -> Scalar:
        """The wall's thickness, in units of 1/T.

        With k = h/xi, this gives L_w exactly for a tanh, and is used for any shape:

            L_w = 2 int dz |k (1 - k)|
        """
        return self.resolve_profiles()[0].L_w

    @property
    def _intervals(self) -> int:
        """The spline's intervals: as many as were asked for, if there are enough rows for them."""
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
            """A mass's real and imaginary parts, with its CP phase measured from the broken phase.

            These are fitted, since they stay smooth where the CP phase wraps round, and are small
            where the mass vanishes and its CP phase is noise.
            """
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
            finer = intervals * 3 // 2
            intervals = finer if finer <= most_intervals(z.size) else intervals * 3 // 4
        wall, fits = fit_wall(z, values, intervals, self.v_w, self.g, at_start["theta"], light)
        unset = [fermion for fermion, mass in _LIGHT.items() if given[mass] is None]
        wall = dataclasses.replace(wall, standard=tuple(unset) * self.light_masses)
        return wall, [(fits, RESULTS.not_converged)]

    def rounded_again(self, fitted: SplineWall, factor: Scalar) -> "TabulatedWall":
        """A table of the fit's values, rounded `factor` times as coarsely as this one seems to be.

        The error estimate compares several of these to estimate what rounding does to eta_B.
        """
        z = self._oriented()[0]
        columns = {"z": z} | fitted.rounded(z, factor)
        names = [name for name in columns if stored(getattr(self, name)) is not None]
        return eqx.tree_at(
            lambda wall: [getattr(wall, name) for name in names], self, [*map(columns.get, names)]
        )


for _name in ALL_PROFILES:
    setattr(TabulatedWall, _name, ColumnField(_name))


@compiled
def _fitted(table: TabulatedWall) -> tuple[Wall, Bool[Array, ""]]:
    """The spline wall, and whether it is near every row."""
    wall, [(fits, _)] = table.resolve_profiles()
    return wall, fits


@compiled
def _along(wall: Wall, fits: Bool[Array, ""], name: str, z: Array) -> Array:
    return jnp.where(fits, jnp.vectorize(getattr(wall, name))(z), jnp.nan)
