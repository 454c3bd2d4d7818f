"""The smooth wall that is fitted to a table."""

from typing import NamedTuple

import interpax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar
from .._numerics.spline_fit import choose_knots, fit, within
from .base import Wall, crossing
from .optional import PHASES
from .table_checks import VANISHED

_Rows = Float[Array, "row column"]
_Parts = Float[Array, "row 2"]
_REAL = {"h": 0, "m_b": 3, "m_h": 4}  # the columns that are no part of a complex mass
_MISFIT = 5e-3  # the largest distance of a row from the spline, over the largest value


class LightMass(NamedTuple):
    """A complex mass that is fitted over its own size, so that it counts as much as the top's."""

    size: Scalar
    phase: Scalar  # in the broken phase


class SplineWall(Wall):
    """The fit of h, the two parts of the top mass, m_b, m_h, and the two parts of each `light`."""

    L_w: Scalar
    spline: interpax.PPoly
    steps: dict[str, Array]  # of the rounding that would explain the misfit: see `_steps`
    roughness: Scalar  # the largest misfit of h or a part of a complex mass, over its size
    phase: Scalar
    light: dict[str, LightMass]
    vanishes: Bool[Array, " column"]  # ahead of the table, where a remainder would act for ever

    def _profiles(self, z: Scalar) -> Float[Array, " column"]:
        left, right = self.spline.x[0], self.spline.x[-1]
        inside = jnp.where(z < left, left, jnp.where(z > right, right, z))
        return jnp.where(
            (z > 2 * right - left - self.L_w) & self.vanishes, 0.0, self.spline(inside)
        )

    def h(self, z: Scalar) -> Scalar:
        return self._profiles(z)[0]

    def _modulus(self, mass: str, z: Scalar) -> Scalar:
        return jnp.sqrt(jnp.sum(self._profiles(z)[_parts(self.light)[mass]] ** 2) + 1e-60)

    def _angle(self, mass: str, z: Scalar) -> Scalar:
        real, imaginary = self._profiles(z)[_parts(self.light)[mass]]
        return jnp.arctan2(imaginary, real + 1e-30)

    def _light(self, mass: str, z: Scalar) -> tuple[Scalar, Scalar]:
        if mass not in self.light:
            return jnp.zeros_like(z), jnp.zeros_like(z)
        size, phase = self.light[mass]
        return size * self._modulus(mass, z), phase + self._angle(mass, z)

    def m_t(self, z: Scalar) -> Scalar:
        return self._modulus("m_t", z)

    def theta(self, z: Scalar) -> Scalar:
        return self.phase + self._angle("m_t", z)

    def m_b(self, z: Scalar) -> Scalar:
        return self._light("m_b", z)[0] if "m_b" in self.light else self._profiles(z)[3]

    def theta_b(self, z: Scalar) -> Scalar:
        return self._light("m_b", z)[1]

    def m_tau(self, z: Scalar) -> Scalar:
        return self._light("m_tau", z)[0]

    def theta_tau(self, z: Scalar) -> Scalar:
        return self._light("m_tau", z)[1]

    def m_h(self, z: Scalar) -> Scalar:
        return self._profiles(z)[4]

    def rounded(self, z: Float[Array, " row"], factor: Scalar) -> dict[str, Float[Array, " row"]]:
        """Each profile, rounded in `factor` times the table's own steps."""

        def coarse(values: Array, step: Scalar) -> Array:
            return (factor * step + 1e-14) * jnp.round(values / (factor * step + 1e-14))

        values = within(self.spline, z).T
        found = {name: coarse(values[i], self.steps[name]) for name, i in _REAL.items()}
        for mass, parts in _parts(self.light).items():
            (along, phase, part), (real, imaginary) = self.steps[f"parts of {mass}"], values[parts]
            imaginary = coarse(imaginary, part)
            size, start = self.light.get(mass, (1.0, 0.0))
            found[mass] = size * coarse(jnp.hypot(real, imaginary), along)
            found[PHASES[mass]] = start + coarse(jnp.arctan2(imaginary, real), phase)
        return found

    @property
    def default_elements(self) -> int:
        return self.spline.x.size

    @property
    def truncation_error(self) -> Scalar:
        slopes = jnp.abs(self.spline(self.spline.x, 1)[:, _sourcing(self.light)])
        return 4 * jnp.max(slopes[0] / (jnp.max(slopes, axis=0) + 1e-4 * jnp.max(slopes)))

    def mesh_breaks(self, elements: int, h: Scalar) -> Float[Array, " breaks"]:
        """The knots themselves by default, so that the Gauss rule is exact for each B-spline."""
        knots = self.spline.x
        breaks = jnp.interp(np.linspace(0, 1, elements), np.linspace(0, 1, knots.size), knots)
        return jnp.sort(
            jnp.append(breaks, jnp.clip(crossing(self.h, h, knots), knots[0], knots[-1]))
        )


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
    """The wall through sorted rows, and whether it is near them all."""
    data = jax.lax.stop_gradient(values)
    knots, scatter = choose_knots(z, data, intervals)
    spline = fit(z, values, knots, scatter)
    smooth = within(jax.lax.stop_gradient(spline), z)
    # Where rows are few the spline follows their errors, and its misfit shows only a part.
    rows = jnp.sum((z >= knots[0]) & (z <= knots[-1]))
    shown = jnp.maximum(1 - (intervals + 5) / rows, 0.2) ** 0.75
    k, size = data[:, 0] / data[0, 0], jnp.max(jnp.abs(data), axis=0)
    missed, parts = jnp.abs(smooth - data), _parts(light)
    steps = {name: 2 * jnp.max(missed[:, i]) for name, i in _REAL.items()}
    steps |= {f"parts of {name}": _steps(smooth[:, i], data[:, i]) for name, i in parts.items()}
    # The column whose size says whether each has vanished.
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
        vanishes=jnp.abs(data[-1]) <= 0.01 * size[beside],
    )
    near = [_phase_fits(missed[:, i], data[:, i]) for i in parts.values()]
    return wall, jnp.all(jnp.stack([jnp.max(missed) <= _MISFIT * jnp.max(size), *near]))


def _steps(smooth: _Parts, data: _Parts) -> Float[Array, " 3"]:
    """Twice the largest misfit of a mass's modulus, its phase and its imaginary part.

    A rounded phase moves a small mass less than a large one, and a rounded part moves both alike.
    """
    missed, mass = smooth - data, jnp.hypot(*smooth.T) + 1e-300
    along = jnp.sum(missed * smooth, axis=1) / mass
    across = jnp.abs(missed[:, 1] * smooth[:, 0] - missed[:, 0] * smooth[:, 1]) / mass
    share = mass / jnp.max(mass)
    part = jnp.max(across * (share > 5 * VANISHED) * (share < 0.15))
    phase = jnp.max(across * (share > 0.15)) / jnp.max(mass)
    return 2 * jnp.stack([jnp.max(jnp.abs(along)), phase, part])


def _phase_fits(missed: _Parts, data: _Parts) -> Bool[Array, ""]:
    """Whether a mass's phase is near the spline's, where it is not noise."""
    size, mass = jnp.abs(data[:, 1]), jnp.hypot(*data.T)
    massive = mass > 5 * VANISHED * jnp.max(mass)
    allowed = _MISFIT * jnp.max(size) + 0.3 * jnp.max(size * ~massive) + 1e-5 * jnp.max(mass)
    return jnp.max(missed[:, 1] * massive) <= allowed
