"""Interpolation of the kernel tables: spectral in v once, then a quintic spline in x."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import interpax
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, ArrayLike, Float
from numpy.polynomial import chebyshev

from .._compile import compiled
from .._contraction import contract
from .._fields import Range, Scalar, as_float, check_choice
from .._materialise import materialise
from . import layout

_Rows = tuple[tuple[str, int], ...]
_Flags = tuple[bool, ...]
_SPAN = layout.T_MAX - layout.T_MIN
_KNOTS = np.linspace(layout.T_MIN, layout.T_MAX, 40)


@functools.cache
def _to_spline() -> Float[np.ndarray, "power cell x"]:
    """From values at the Chebyshev nodes to a quintic that matches two derivatives."""
    series = _to_series(layout.X_NODES)
    unit, width = np.linspace(-1, 1, _KNOTS.size), _KNOTS[1] - _KNOTS[0]
    scale = 2 / _SPAN
    at_knots = [chebyshev.chebval(unit, chebyshev.chebder(series, k, scale)).T for k in range(3)]
    ends = np.stack([row[:-1] for row in at_knots] + [row[1:] for row in at_knots])
    conditions = [
        [np.polyval(np.polyder(monomial, k), t) for monomial in np.eye(6)]
        for t in (0.0, width)
        for k in range(3)
    ]
    return np.tensordot(np.linalg.inv(conditions), ends, axes=1)


def _to_series(n: int) -> Float[np.ndarray, "n n"]:
    return np.linalg.inv(chebyshev.chebvander(layout.chebyshev_nodes(n), n - 1))


@functools.cache
def _series(statistics: str, name: str, rows: int) -> Float[np.ndarray, "v power cell rows"]:
    """The spline coefficients of a kernel's lowest orders, as Chebyshev series in v."""
    table = np.load(layout.table_directory() / f"{statistics}_{name}.npy", mmap_mode="r")[:rows]
    return np.einsum(
        "nv,lvx,pcx->npcl", _to_series(layout.V_NODES), table, _to_spline(), optimize=True
    )


def _from_spline(rows: _Rows, v: Scalar, t: Float[Array, "*z"]) -> Float[Array, "*z columns"]:
    """The stored functions. One spline serves both statistics: the bosons' knots come second."""
    series = np.block([[_series(kind, *item) for item in rows] for kind in layout.STATISTICS])
    # T_n(2 y^2 - 1) = T_2n(y), and the latter has derivatives at small v.
    y = jnp.sqrt(-jnp.log1p(-(v**2)) / (2 * layout.LOG_GAMMA_MAX))
    weights = materialise(jnp.cos(2 * np.arange(len(series)) * jnp.arccos(y)))
    coefficients = (weights @ series.reshape(len(series), -1)).reshape(series.shape[1:])
    knots = jnp.asarray(np.concatenate([_KNOTS, _KNOTS[1:] + _SPAN]))
    return materialise(interpax.PPoly.construct_fast(coefficients, knots, True)(t))


def _evaluate(
    rows: _Rows, bosons: _Flags, v: Scalar, m2: Float[Array, "a z"]
) -> Float[Array, "columns a z"]:
    # Just inside the ends, so that rounding cannot reach the other statistics' cells.
    x = jnp.sqrt(jnp.clip(m2, layout.X_MIN**2 * (1 + 1e-9), layout.X_MAX**2 * (1 - 1e-12)))
    flags = np.array(bosons)[:, None]
    stored = jnp.moveaxis(
        _from_spline(rows, v, layout.mass_variable(x, jnp) + _SPAN * flags), -1, 0
    )
    factors = layout.speed_factor(dict(rows), v, jnp)[:, None, None] * layout.mass_factor(
        dict(rows), flags, x, jnp
    )
    return materialise(stored * factors)


_differentiable = jax.custom_jvp(_evaluate, nondiff_argnums=(0, 1))


@functools.partial(_differentiable.defjvp, symbolic_zeros=True)
def _(
    rows: _Rows, bosons: _Flags, primals: tuple[Array, Array], tangents: tuple[Any, Any]
) -> tuple[Array, Array]:
    """Each value depends on two numbers, so forward mode beats transposing the interpolation."""
    (v, m2), (dv, dm2) = primals, tangents
    evaluate = functools.partial(_evaluate, rows, bosons)
    value, by_m2 = jax.jvp(lambda m2: evaluate(v, m2), (m2,), (jnp.ones_like(m2),))
    change = jnp.zeros_like(value)
    if not isinstance(dm2, SymbolicZero):
        change += contract("caz,az->caz", by_m2, dm2)
    if not isinstance(dv, SymbolicZero):
        by_v = jax.jvp(lambda v: evaluate(v, m2), (v,), (jnp.ones_like(v),))[1]
        change += contract("caz,az->caz", by_v, jnp.broadcast_to(dv, m2.shape))
    return value, materialise(change)


def interpolate(
    rows: Mapping[str, int], bosons: Sequence[bool], v: Scalar, m2: Float[Array, "species z"]
) -> dict[str, Float[Array, "l species z"]]:
    """The first `rows[name]` orders of each named kernel, at x^2 = `m2`. Nothing else is loaded.

    The caller checks that v and x are within the tables.
    """
    columns = _differentiable(tuple(rows.items()), tuple(bosons), v, m2)
    return dict(zip(rows, jnp.split(columns, np.cumsum(list(rows.values()))[:-1]), strict=True))


def kernel(
    name: str, x: Float[ArrayLike, "..."], v_w: Float[ArrayLike, ""], *, statistics: str = "fermion"
) -> Float[Array, "..."]:
    """A thermal kernel at mass `x` = m/T, with every order up to l = 50 on the last axis.

    `name` is D or K (l from 0), Q, Qe, Q8_spin, Q9_spin, Q8_helicity or Q9_helicity (l from 1),
    or Rbar (no order, and no last axis). A mass below 1e-7 counts as 1e-7.
    """
    check_choice("kernel", name, layout.NAMES)
    check_choice("statistics", statistics, layout.STATISTICS)
    x, v_w = as_float(x), as_float(v_w)
    _X_RANGE.check("x", x)
    _V_RANGE.check("v_w", v_w)
    return _kernel(name, statistics, x, v_w)


_X_RANGE, _V_RANGE = Range(0.0, layout.X_MAX), Range(0.0, layout.V_MAX)


@compiled
def _kernel(name: str, statistics: str, x: Float[Array, "..."], v: Scalar) -> Float[Array, "..."]:
    rows = {"D": layout.L_MAX + 1, "K": layout.L_MAX + 1, "Rbar": 1}.get(name, layout.L_MAX)
    values = interpolate({name: rows}, [statistics == "boson"], v, x.reshape(1, -1) ** 2)[name]
    values = values.T.reshape(*x.shape, rows)
    values = jnp.where((_X_RANGE.holds(x) & _V_RANGE.holds(v))[..., None], values, jnp.nan)
    return values[..., 0] if name == "Rbar" else values
