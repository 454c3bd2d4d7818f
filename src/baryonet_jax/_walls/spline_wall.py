"""The smooth wall that is fitted to a table."""

from typing import NamedTuple

import equinox as eqx
import interpax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar
from .._numerics.spline_fit import choose_knots, fit, within
from .base import Wall
from .mesh import crossing
from .optional import PHASES, standard_mass
from .table_checks import VANISHED

_Rows = Float[Array, "row column"]
_Parts = Float[Array, "row 2"]
_REAL = {"h": 0, "m_b": 3, "m_h": 4}  # the columns that are no part of a complex mass
_MISFIT = 5e-3  # the largest distance of a row from the spline, over the largest value
_NOISE_FLOOR = 1e-5  # a misfit of the imaginary part that always passes, over the largest mass
_NOISE_SHARE = 0.3  # so does this share of the imaginary part where the mass has vanished
_MASSIVE = 5 * VANISHED  # above this share of its largest value, a mass's CP phase is not noise
_HEAVY = 0.15  # the share that divides rows which show a rounded phase from a rounded part
_REMAINDER = 0.01  # a profile that ends below this share of its size is taken to vanish there
_TAIL_ERROR = 4  # the relative error of eta_B, over the relative slope left at the table's start
_FAINT_SLOPE = 1e-4  # a profile with less than this share of the steepest slope counts for less
_LEAST_FREEDOM, _SHOWN_POWER = 0.2, 0.75  # set how much of the rounding a misfit is taken to show


class LightMass(NamedTuple):
    """How the bottom's or the tau's complex mass was scaled for the fit.

    It is divided by its `size`, so that it counts as much as the top's. Its CP phase is measured
    from `phase`.
    """

    size: Scalar
    phase: Scalar  # the CP phase in the broken phase


class SplineWall(Wall):
    """A wall whose profiles are the columns of one spline, and are constant beyond its ends.

    The columns are h, the real and imaginary parts of the top's mass, m_b and m_h. The two parts of
    each `light` mass follow them.
    """

    L_w: Scalar
    spline: interpax.PPoly
    steps: dict[str, Array]  # of the rounding that would explain the misfit: see `_steps`
    roughness: Scalar  # the largest misfit of h or a part of a complex mass, over its size
    phase: Scalar  # the top's CP phase in the broken phase, from which the spline's is measured
    light: dict[str, LightMass]
    # Whether each column is set to 0 far ahead, where a small remainder would act all along a tail.
    vanishes: Bool[Array, " column"]
    # The fermions that have no column, and take the Standard Model's mass.
    standard: tuple[str, ...] = eqx.field(static=True, default=())

    def _profiles(self, z: Scalar) -> Float[Array, " column"]:
        left, right = self.spline.x[0], self.spline.x[-1]
        inside = jnp.where(z < left, left, jnp.where(z > right, right, z))
        far_ahead = z > 2 * right - left - self.L_w
        return jnp.where(far_ahead & self.vanishes, 0.0, self.spline(inside))

    def h(self, z: Scalar) -> Scalar:
        return self._profiles(z)[0]

    def _modulus(self, mass: str, z: Scalar) -> Scalar:
        return jnp.sqrt(jnp.sum(self._profiles(z)[_parts(self.light)[mass]] ** 2) + 1e-60)

    def _angle(self, mass: str, z: Scalar) -> Scalar:
        real, imaginary = self._profiles(z)[_parts(self.light)[mass]]
        return jnp.arctan2(imaginary, real + 1e-30)

    def _light(self, mass: str, z: Scalar) -> tuple[Scalar, Scalar]:
        """A light mass's modulus and CP phase, or zeros if the table has no such mass."""
        if mass not in self.light:
            return jnp.zeros_like(z), jnp.zeros_like(z)
        size, phase = self.light[mass]
        return size * self._modulus(mass, z), phase + self._angle(mass, z)

    def m_t(self, z: Scalar) -> Scalar:
        return self._modulus("m_t", z)

    def theta(self, z: Scalar) -> Scalar:
        return self.phase + self._angle("m_t", z)

    def m_b(self, z: Scalar) -> Scalar:
        if "bottom" in self.standard:
            return standard_mass(self, "bottom", z)
        return self._light("m_b", z)[0] if "m_b" in self.light else self._profiles(z)[3]

    def theta_b(self, z: Scalar) -> Scalar:
        return self._light("m_b", z)[1]

    def m_tau(self, z: Scalar) -> Scalar:
        if "tau" in self.standard:
            return standard_mass(self, "tau", z)
        return self._light("m_tau", z)[0]

    def theta_tau(self, z: Scalar) -> Scalar:
        return self._light("m_tau", z)[1]

    def m_h(self, z: Scalar) -> Scalar:
        return self._profiles(z)[4]

    def rounded(self, z: Float[Array, " row"], factor: Scalar) -> dict[str, Float[Array, " row"]]:
        """Each profile at `z`, rounded in steps `factor` times as large as the table's own."""

        def coarse(values: Array, step: Scalar) -> Array:
            return (factor * step + 1e-14) * jnp.round(values / (factor * step + 1e-14))

        values = within(self.spline, z).T
        columns = {name: coarse(values[i], self.steps[name]) for name, i in _REAL.items()}
        for mass, parts in _parts(self.light).items():
            (along, phase, part), (real, imaginary) = self.steps[f"parts of {mass}"], values[parts]
            imaginary = coarse(imaginary, part)
            size, start = self.light.get(mass, (1.0, 0.0))
            columns[mass] = size * coarse(jnp.hypot(real, imaginary), along)
            columns[PHASES[mass]] = start + coarse(jnp.arctan2(imaginary, real), phase)
        return columns

    @property
    def default_elements(self) -> int:
        return self.spline.x.size

    @property
    def truncation_error(self) -> Scalar:
        slopes = jnp.abs(self.spline(self.spline.x, 1)[:, _sourcing(self.light)])
        left = slopes[0] / (jnp.max(slopes, axis=0) + _FAINT_SLOPE * jnp.max(slopes))
        return _TAIL_ERROR * jnp.max(left)

    def mesh_breaks(self, elements: int, h: Scalar) -> Float[Array, " breaks"]:
        """The knots themselves by default, so that the Gauss rule is exact for each B-spline."""
        knots = self.spline.x
        breaks = jnp.interp(np.linspace(0, 1, elements), np.linspace(0, 1, knots.size), knots)
        z_sphaleron = jnp.clip(crossing(self.h, h, knots), knots[0], knots[-1])
        return jnp.sort(jnp.append(breaks, z_sphaleron))


def _parts(light: dict[str, LightMass]) -> dict[str, slice]:
    """The two columns of each complex mass."""
    starts = {"m_t": 1} | {mass: 5 + 2 * i for i, mass in enumerate(sorted(light))}
    return {mass: slice(start, start + 2) for mass, start in starts.items()}


def _sourcing(light: dict[str, LightMass]) -> np.ndarray:
    """The columns of h and of the complex masses."""
    return np.r_[0, *_parts(light).values()]


def fit_wall(
    z: Float[Array, " row"],
    values: _Rows,
    intervals: int,
    v_w: Scalar,
    g: Scalar,
    phase: Scalar,
    light: dict[str, LightMass],
) -> tuple[SplineWall, Bool[Array, ""]]:
    """The wall that is fitted to rows in order of z, and whether it is near them all.

    `values` has the columns of a `SplineWall`.
    """
    data = jax.lax.stop_gradient(values)
    knots, scatter = choose_knots(z, data, intervals)
    spline = fit(z, values, knots, scatter)
    smooth = within(jax.lax.stop_gradient(spline), z)
    # Where rows are few the spline follows their errors, and its misfit shows only a part.
    rows = jnp.sum((z >= knots[0]) & (z <= knots[-1]))
    shown = jnp.maximum(1 - (intervals + 5) / rows, _LEAST_FREEDOM) ** _SHOWN_POWER
    k, size = data[:, 0] / data[0, 0], jnp.max(jnp.abs(data), axis=0)
    missed, parts = jnp.abs(smooth - data), _parts(light)
    steps = {name: 2 * jnp.max(missed[:, i]) for name, i in _REAL.items()}
    steps |= {f"parts of {name}": _steps(smooth[:, i], data[:, i]) for name, i in parts.items()}
    # For each column, the one whose size it is compared with to decide whether it has vanished.
    beside = np.array([0, 1, 1, 1, 1, 5, 5, 7, 7])[: size.size]
    wall = SplineWall(
        v_w=v_w,
        g=g,
        L_w=2 * jnp.trapezoid(jnp.abs(k * (1 - k)), z),
        spline=spline,
        steps={name: step / shown for name, step in steps.items()},
        roughness=jnp.max((scatter / (size + 1e-9 * jnp.max(size)))[_sourcing(light)]),
        phase=phase,
        light=light,
        vanishes=jnp.abs(data[-1]) <= _REMAINDER * size[beside],
    )
    near = [_phase_fits(missed[:, i], data[:, i]) for i in parts.values()]
    return wall, jnp.all(jnp.stack([jnp.max(missed) <= _MISFIT * jnp.max(size), *near]))


def _steps(smooth: _Parts, data: _Parts) -> Float[Array, " 3"]:
    """The steps of rounding in a mass's modulus, CP phase and imaginary part that explain a misfit.

    Rounding moves a value by up to half a step, so each is twice the largest misfit. A rounded CP
    phase moves a small mass less than a large one, whereas a rounded imaginary part moves both
    alike. So the rows with a large mass show the first, and those with a small mass the second.
    """
    missed, mass = smooth - data, jnp.hypot(*smooth.T) + 1e-300
    along = jnp.sum(missed * smooth, axis=1) / mass
    across = jnp.abs(missed[:, 1] * smooth[:, 0] - missed[:, 0] * smooth[:, 1]) / mass
    share = mass / jnp.max(mass)
    part = jnp.max(across * (share > _MASSIVE) * (share < _HEAVY))
    phase = jnp.max(across * (share > _HEAVY)) / jnp.max(mass)
    return 2 * jnp.stack([jnp.max(jnp.abs(along)), phase, part])


def _phase_fits(missed: _Parts, data: _Parts) -> Bool[Array, ""]:
    """Whether a mass's CP phase is near the spline's, in the rows where it is not noise."""
    size, mass = jnp.abs(data[:, 1]), jnp.hypot(*data.T)
    massive = mass > _MASSIVE * jnp.max(mass)
    allowed = _MISFIT * jnp.max(size) + _NOISE_SHARE * jnp.max(size * ~massive)
    allowed += _NOISE_FLOOR * jnp.max(mass)
    return jnp.max(missed[:, 1] * massive) <= allowed
