"""The thermal integrals J_b and J_f, as cubic splines in x = m^2/T^2."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

# The knots are at _CORE sinh(t), so they crowd around the x^(3/2) and x^2 ln(x) at zero.
_CORE, _SPACING, _BELOW, _ABOVE = 1e-3, 0.01, 1370, 1460


def _high_temperature(x: np.ndarray, fermion: bool) -> np.ndarray:
    """The expansion about x = 0, which converges for |x| < pi^2."""
    from scipy.special import gamma, zeta

    l = np.arange(1, 25)
    terms = (-1.0) ** l * zeta(2 * l + 1) * gamma(l + 0.5) / gamma(l + 3)
    powers = (x[:, None] / (4 * np.pi**2)) ** (l + 2)
    log = np.log(np.abs(x) / np.pi**2 + 1e-300) - 1.5 + 2 * np.euler_gamma
    if fermion:
        rest = 2 * np.pi**3.5 * powers @ (terms * (2.0 ** (2 * l + 1) - 1))
        return -7 * np.pi**4 / 360 + np.pi**2 / 24 * x + x**2 / 32 * log + rest
    cubic, rest = np.pi / 6 * np.maximum(x, 0) ** 1.5, 2 * np.pi**3.5 * powers @ terms
    return -(np.pi**4) / 45 + np.pi**2 / 12 * x - cubic - x**2 / 32 * (log - np.log(16)) - rest


def _bessel_sum(x: np.ndarray, fermion: bool) -> np.ndarray:
    """-x sum (+-1)^(n+1) K_2(n sqrt x)/n^2, for x of one sign. Re K_2(iy) is pi Y_2(y)/2."""
    from scipy.special import k0, k1, y0, y1

    n = np.arange(1, 30 if x[0] > 0 else 1000)
    y = np.sqrt(np.abs(x))[:, None] * n
    bessel = k0(y) + 2 * k1(y) / y if x[0] > 0 else np.pi / 2 * (2 * y1(y) / y - y0(y))
    # Tapering the last terms keeps the ripple of a sharp cut out of the derivatives.
    taper = np.sin(np.pi / 2 * np.minimum(2 - 2 * n / n.size, 1)) ** 2
    return -x * (bessel @ (taper * (-1.0 if fermion else 1.0) ** (n + 1) / n**2))


@functools.cache
def _table(fermion: bool) -> Float[np.ndarray, "interval 5"]:
    """Each interval's left knot, and its cubic from the highest power down."""
    from scipy.interpolate import CubicSpline  # slow to import

    x = _CORE * np.sinh(_SPACING * np.arange(-_BELOW, _ABOVE + 1))
    values = np.concatenate(
        [
            _bessel_sum(x[x < -4], fermion),
            _high_temperature(x[np.abs(x) <= 4], fermion),
            _bessel_sum(x[x > 4], fermion),
        ]
    )
    values[-1] = 0.0
    spline = CubicSpline(x, values, bc_type=("not-a-knot", "clamped"))
    return np.column_stack([x[:-1], spline.c.T])


def _look_up(x: ArrayLike, fermion: bool) -> Float[Array, "..."]:
    low, high = _CORE * np.sinh(_SPACING * np.array([-_BELOW, _ABOVE]))
    x = jnp.clip(jnp.asarray(x, dtype=float), low, high)
    size = jax.lax.stop_gradient(jnp.abs(x)) / _CORE
    t = jnp.log(size + jnp.sqrt(1 + size**2)) / _SPACING
    index = (_BELOW + jnp.where(x < 0, -t, t)).astype(jnp.int32)
    rows = jnp.asarray(_table(fermion)).at[index].get(mode="clip", wrap_negative_indices=False)
    knot, a, b, c, d = jnp.moveaxis(rows, -1, 0)
    x = x - knot
    return ((a * x + b) * x + c) * x + d


def J_b(x: ArrayLike) -> Float[Array, "..."]:
    """The thermal integral of a boson, in the one-loop potential.

        J_b(x) = Re int_0^inf dk k^2 ln(1 - exp(-sqrt(k^2 + x)))

    Each bosonic state adds T^4 J_b/(2 pi^2) to the free energy density V.
    `one_loop` sums such terms for you. The values come from a cubic spline, and work under
    `jax.jit`, `jax.vmap` and `jax.grad`.

    Parameters
    ----------
    x : float or array
        The squared mass over the squared temperature, m^2/T^2. It may be negative. The result is
        held constant below -445, and is zero above 1100.

    Returns
    -------
    float or array
        The integral, with the shape of `x`. At x = 0 it is -pi^4/45.

    Examples
    --------
    >>> print(f"{bj.J_b(0.0):.4f}")
    -2.1646
    """
    return _look_up(x, fermion=False)


def J_f(x: ArrayLike) -> Float[Array, "..."]:
    """The thermal integral of a fermion, in the one-loop potential.

        J_f(x) = -Re int_0^inf dk k^2 ln(1 + exp(-sqrt(k^2 + x)))

    Each fermionic state adds T^4 J_f/(2 pi^2) to the free energy density V: with the sign
    above, a fermion enters just as a boson does. `one_loop` sums such terms for you. The values
    come from a cubic spline, and work under `jax.jit`, `jax.vmap` and `jax.grad`.

    Parameters
    ----------
    x : float or array
        The squared mass over the squared temperature, m^2/T^2. It may be negative. The result is
        held constant below -445, and is zero above 1100.

    Returns
    -------
    float or array
        The integral, with the shape of `x`. At x = 0 it is -7 pi^4/360.

    Examples
    --------
    >>> print(f"{bj.J_f(0.0):.4f}")
    -1.8941
    """
    return _look_up(x, fermion=True)
