"""Interpolation of the kernel tables, which `layout.py` describes.

A solve has one speed v and many masses x. So the Chebyshev series in v is summed once, which gives
the coefficients of a quintic spline in x (docs/method.md, "Kernels"). A "column" is one order of
one kernel. The kernels are defined in the docstring of `kernel`.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import interpax
import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, ArrayLike, Float
from numpy.polynomial import chebyshev

from ..._core.fields import Range, Scalar, as_float, check_choice
from ..._jax.compile import compiled
from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from . import layout

_Rows = tuple[tuple[str, int], ...]  # each kernel's name, and how many of its orders are wanted
_Flags = tuple[bool, ...]  # whether each species is a boson
_Masses = Float[Array, "species z"]
_Columns = Float[Array, "column species z"]
_SPAN = layout.T_MAX - layout.T_MIN
_KNOT_COUNT = 40  # of the spline in x, evenly spaced in `layout.mass_variable`
_KNOTS = np.linspace(layout.T_MIN, layout.T_MAX, _KNOT_COUNT)
# Masses are held just inside the tables, so that rounding cannot carry one from the fermions' part
# of the spline into the bosons', which follows it.
_M2_RANGE = layout.X_MIN**2 * (1 + 1e-9), layout.X_MAX**2 * (1 - 1e-12)


@cache
def _to_spline() -> Float[np.ndarray, "power cell x"]:
    """The matrix from values at the Chebyshev nodes in x to a quintic spline's coefficients.

    At each knot the spline matches the Chebyshev series and its first two derivatives.
    """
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
    """The matrix from values at n Chebyshev nodes to the series' coefficients."""
    return np.linalg.inv(chebyshev.chebvander(layout.chebyshev_nodes(n), n - 1))


@cache
def _series(statistics: str, name: str, rows: int) -> Float[np.ndarray, "v power cell rows"]:
    """The spline coefficients of a kernel's lowest orders, as Chebyshev series in v."""
    table = np.load(layout.table_directory() / f"{statistics}_{name}.npy", mmap_mode="r")[:rows]
    return np.einsum(
        "nv,lvx,pcx->npcl", _to_series(layout.V_NODES), table, _to_spline(), optimize=True
    )


def _of_speed(rows: _Rows, v: Scalar) -> tuple[Float[Array, " v"], Float[Array, "column 1 1"]]:
    """The Chebyshev polynomials at this speed, and the factors that the tables leave out there."""
    # T_n(2 y^2 - 1) = T_2n(y), and the latter has derivatives at small v.
    y = jnp.sqrt(-jnp.log1p(-(v**2)) / (2 * layout.LOG_GAMMA_MAX))
    weights = jnp.cos(2 * np.arange(layout.V_NODES) * jnp.arccos(y))
    return weights, layout.speed_factor(dict(rows), v, jnp)[:, None, None]


def _splines(rows: _Rows, weights: Sequence[Float[Array, " v"]]) -> list[interpax.PPoly]:
    """The series in v, summed with each set of `weights`. The bosons' knots come second."""
    series = np.block([[_series(kind, *item) for item in rows] for kind in layout.STATISTICS])
    sums = materialise(jnp.stack(weights)) @ series.reshape(len(series), -1)
    knots = jnp.asarray(np.concatenate([_KNOTS, _KNOTS[1:] + _SPAN]))
    return [interpax.PPoly.construct_fast(c.reshape(series.shape[1:]), knots, True) for c in sums]


def _of_mass(rows: _Rows, bosons: _Flags, m2: _Masses) -> tuple[_Masses, _Columns]:
    """Where the masses lie on the splines, and the factors that the tables leave out there."""
    x = jnp.sqrt(jnp.clip(m2, *_M2_RANGE))
    flags = np.array(bosons)[:, None]
    t = layout.mass_variable(x, jnp) + _SPAN * flags
    return t, layout.mass_factor(dict(rows), flags, x, jnp)


def _read(splines: Sequence[interpax.PPoly], t: _Masses) -> list[_Columns]:
    """Each spline at the masses `t`, with the columns on the first axis."""
    return [jnp.moveaxis(each, -1, 0) for each in materialise([spline(t) for spline in splines])]


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _evaluate(rows: _Rows, bosons: _Flags, v: Scalar, m2: _Masses) -> _Columns:
    """Every column: the spline of the stored values, times the factors that they leave out."""
    (weights, speed), (t, mass) = _of_speed(rows, v), _of_mass(rows, bosons, m2)
    return materialise(speed * mass * _read(_splines(rows, [weights]), t)[0])


@partial(_evaluate.defjvp, symbolic_zeros=True)
def _(
    rows: _Rows, bosons: _Flags, primals: tuple[Array, Array], tangents: tuple[Any, Any]
) -> tuple[Array, Array]:
    """The derivative, from each value's own slopes in v and in m^2.

    A value depends on only those two numbers, so this is cheaper in reverse mode than transposing
    the interpolation.
    """
    v, m2 = primals
    (weights, speed), (dweights, dspeed) = jax.jvp(partial(_of_speed, rows), (v,), (1.0,))
    (t, mass), (dt, dmass) = jax.jvp(partial(_of_mass, rows, bosons), (m2,), (jnp.ones_like(m2),))
    spline, by_speed = _splines(rows, [weights, dweights])
    stored, by_t, by_v = _read([spline, spline.derivative(), by_speed], t)
    value, *slopes = materialise(
        (
            speed * mass * stored,
            mass * (speed * by_v + dspeed * stored),
            speed * (mass * by_t * dt + dmass * stored),
        )
    )
    changes = (
        contract("caz,az->caz", slope, jnp.broadcast_to(tangent, m2.shape))
        for slope, tangent in zip(slopes, tangents, strict=True)
        if not isinstance(tangent, SymbolicZero)
    )
    return value, materialise(sum(changes, jnp.zeros_like(value)))


def interpolate(
    rows: Mapping[str, int], bosons: Sequence[bool], v: Scalar, m2: Float[Array, "species z"]
) -> dict[str, Float[Array, "l species z"]]:
    """The first `rows[name]` orders of each named kernel, at x^2 = `m2`. Nothing else is loaded.

    The caller checks that v and x are within the tables.
    """
    columns = _evaluate(tuple(rows.items()), tuple(bosons), v, m2)
    return dict(zip(rows, jnp.split(columns, np.cumsum(list(rows.values()))[:-1]), strict=True))


def kernel(
    name: str, x: Float[ArrayLike, "..."], v_w: Float[ArrayLike, ""], *, statistics: str = "fermion"
) -> Float[Array, "..."]:
    """A thermal kernel: one of the momentum averages that are the moment equations' coefficients.

    For a particle of mass m, energy E and momentum p in the wall's frame, with T = 1, let

        f(w) = 1/(exp(w) + 1) for a fermion, and 1/(exp(w) - 1) for a boson
        w = gamma (E + v_w p_z),    c = p_z/E,    E_z^2 = p_z^2 + m^2
        <X> = int d^3p X / (-2 pi^3 gamma/3)

    where gamma is the Lorentz factor of v_w, and z is the direction across the wall. With a prime
    for d/dw, the kernels of order l are

        D_l  = <c^l f'>
        K_l  = <c^l f>
        Q_l  = <c^(l-1) f''/(2E)>
        Qe_l = <c^(l-1) f'/(2E)>
        Q8_l = <c^(l-1) (V/p_z) f'/(2E)>
        Q9_l = <c^(l-1) (V/p_z) (f'/E - gamma f'')/(4E^2)>
        Rbar = pi/(gamma^2 N_0) int dE ln|(p - v_w E)/(p + v_w E)| f(E),    N_0 = int d^3p f(E)

    V is |p_z|/E_z in the spin basis, and (p_z/E_z)^2/sqrt(1 - m^2/w^2) in the helicity basis. K_0
    is negative: it is minus the K_0 of Cline and Kainulainen. The values are interpolated from
    tables, and work under `jax.jit`, `jax.vmap` and `jax.grad`.

    Parameters
    ----------
    name : {"D", "K", "Q", "Qe", "Q8_spin", "Q9_spin", "Q8_helicity", "Q9_helicity", "Rbar"}
        Which kernel. Q8 and Q9 have the basis in their name.
    x : float or array, from 0 to 10
        The particle's mass over the temperature, m/T. Some kernels diverge at zero, so a mass
        below 1e-7 counts as 1e-7.
    v_w : float, in units of c, from 0 to 0.999
        The plasma's speed in the wall's frame.
    statistics : {"fermion", "boson"}, default "fermion"
        Which distribution f is.

    Returns
    -------
    array
        It has the shape of `x`, and one more axis for the order: l = 0 to 50 for D and K, and
        l = 1 to 50 for the others. Rbar has no order, and no such axis.

    Raises
    ------
    InputError
        If `name` or `statistics` is unknown, or a number is out of range. A traced number that is
        out of range gives NaN instead.

    References
    ----------
    Barni, arXiv:2510.21915. Cline and Kainulainen, arXiv:2001.00568.

    Examples
    --------
    For a massless fermion D_0 = 1, and D_1 = -v_w D_0 at any mass.

    >>> D = bj.kernel("D", 0.0, 0.1)
    >>> print(D.shape, f"{D[0]:.3f} {D[1]:.3f}")
    (51,) 1.000 -0.100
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
