"""The functions of momentum in which a deviation from equilibrium is expanded.

In the plasma's frame a particle has the momentum q, at the angle theta to the z axis, and the
energy w. With f' the slope in w of its equilibrium distribution, the deviation is

    -f'(w) sum_i c_i psi_i(q)        psi_i = R_n(q) sqrt(2l + 1) P_l(cos theta)

R_n is a polynomial of degree n in ln(1 + q/2). For a fermion with l > 0 it is multiplied by
q/sqrt(q^2 + 1/2), so that psi is continuous at rest. A massless boson's deviation is not, and
depends on the angle alone. The functions do not depend on the mass. For a massless particle they
are orthonormal under the weight -f', and psi_0 is 1.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from ..._numerics.gauss import gauss_rule

MOST_ANGULAR, MOST_RADIAL = 50, 7  # the numbers of values of l and n in the operator's table
_POINTS, _FINEST, _HIGHEST = 40, 0.15, 40.0  # of the rule in q: its size, its scale and its end
_SLOW = 0.5  # the q^2 below which a fermion's anisotropy fades


@functools.cache
def momentum_rule() -> tuple[Float[np.ndarray, " q"], Float[np.ndarray, " q"]]:
    """Nodes, and weights for q^2 dq, in units in which a massless fermion's -f' integrates to 1."""
    x, weights = gauss_rule(_POINTS)
    span = np.arcsinh(_HIGHEST / _FINEST)
    q = _FINEST * np.sinh(span * x)
    return q, weights * span * np.hypot(q, _FINEST) * q**2 * 6 / np.pi**2


def occupation(w: ArrayLike, boson: bool) -> tuple[Array, Array]:
    """The equilibrium distribution f, and -f'."""
    f = 1 / jnp.expm1(w) if boson else 1 / (jnp.exp(w) + 1)
    return f, f * (1 + f if boson else 1 - f)


@functools.cache
def _recurrence(boson: bool, isotropic: bool) -> tuple[np.ndarray, np.ndarray]:
    """a and b of b_(n+1) R_(n+1) = (x - a_n) R_n - b_n R_(n-1), by Stieltjes's procedure."""
    q, weights = momentum_rule()
    f = 1 / (np.exp(q) + (-1 if boson else 1))
    weights = weights * f * (1 + f if boson else 1 - f)
    weights = weights / weights.sum() * (1 if boson or isotropic else q**2 / (q**2 + _SLOW))
    x, a, b = np.log1p(q / 2), [], [np.sqrt(weights.sum())]
    last, this = 0 * x, 1 / b[0] + 0 * x
    for _ in range(MOST_RADIAL):
        a.append(weights @ (x * this**2))
        following = (x - a[-1]) * this - b[-1] * last
        b.append(np.sqrt(weights @ following**2))
        last, this = this, following / b[-1]
    return np.array(a), np.array(b)


def radial(q: Array, count: int, boson: bool = False) -> Float[Array, "2 n ..."]:
    """The first R_n: those of l = 0, and then those of every higher l."""
    x, families = jnp.log1p(q / 2), []
    for isotropic in (True, False):
        a, b = _recurrence(boson, isotropic)
        first = jnp.ones_like(q) if boson or isotropic else q / jnp.sqrt(q**2 + _SLOW)
        values = [0 * first, first / b[0]]
        for n in range(count - 1):
            values.append(((x - a[n]) * values[-1] - b[n] * values[-2]) / b[n + 1])
        families.append(jnp.stack(values[1:]))
    return jnp.stack(families)


def angular(cosine: Array, count: int) -> list[Array]:
    """sqrt(2l + 1) P_l, for each l below `count`."""
    values = [0 * cosine, jnp.ones_like(cosine)]
    for l in range(count - 1):
        values.append((cosine * values[-1] - ladder(l) * values[-2]) / ladder(l + 1))
    return values[1:]


def ladder(l: ArrayLike) -> np.ndarray:
    """The mean of cos(theta) times the angular functions of l and l - 1."""
    return np.asarray(l) / np.sqrt(np.abs(4 * np.asarray(l) ** 2 - 1))


class Basis(NamedTuple):
    """For each l from 0, how many values of n there are."""

    counts: tuple[int, ...]
    boson: bool = False
    banded: bool = False  # whether a matrix holds only the blocks of equal and of neighbouring l

    @property
    def size(self) -> int:
        return sum(self.counts)

    @property
    def l(self) -> np.ndarray:  # noqa: E743
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def n(self) -> np.ndarray:
        return np.concatenate([np.arange(count) for count in self.counts])

    @property
    def family(self) -> np.ndarray:
        """Each function's place on the first axis of `radial`."""
        return np.minimum(self.l, 1)

    @property
    def places(self) -> Int[np.ndarray, "l n"]:
        """Each function's index, and `size` where that l has no such n."""
        places = np.full((len(self.counts), max(self.counts)), self.size)
        places[self.l, self.n] = np.arange(self.size)
        return places

    def arranged(self, matrix: Int[np.ndarray, "i j"]) -> Int[np.ndarray, "..."]:
        """If `banded`, on the axes (l, band, n, n'). The bands are those of l - 1, l and l + 1."""
        if not self.banded:
            return matrix
        rows, count = self.places, len(self.counts)
        padded = np.pad(rows, ((1, 1), (0, 0)), constant_values=self.size)
        columns = np.stack([padded[band : band + count] for band in range(3)], axis=1)
        return np.pad(matrix, (0, 1))[rows[:, None, :, None], columns[:, :, None]]

    def at(self, q: Array, cosine: Array) -> Float[Array, " function"]:
        """Every psi at one momentum."""
        angles = jnp.stack(angular(cosine, len(self.counts)))
        return radial(q, max(self.counts), self.boson)[self.family, self.n] * angles[self.l]
