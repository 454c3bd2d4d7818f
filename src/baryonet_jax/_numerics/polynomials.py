"""A polynomial in a few variables, recovered from its values and stored as one small tensor."""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .._jax.contraction import matvec
from .implicit import held

_SPARE = 4  # points beyond those that fix the coefficients, which show if it is a polynomial at all
_MISFIT = 1e-9  # the relative error at those points from which it is not
_ROUNDING = 1e-11  # smaller coefficients, over the largest, are zero. That keeps symmetries exact.


def _monomials(x: Float[Array, " n"], degree: int) -> Float[Array, " term"]:
    """Every product of `degree` of the variables and 1, with repeats."""
    factors = [jnp.append(x, 1.0)] * degree
    return functools.reduce(lambda a, b: jnp.outer(a, b).ravel(), factors, jnp.ones(1))


@functools.cache
def _samples(variables: int, degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, the monomials there, and the matrix that turns values into coefficients."""
    count = 2 * math.comb(variables + degree, degree) + _SPARE
    points = np.random.default_rng(0).uniform(-1.2, 1.2, (count, variables))
    factors, terms = np.hstack([points, np.ones((count, 1))]), np.ones((count, 1))
    for _ in range(degree):
        terms = (terms[:, :, None] * factors[:, None]).reshape(count, -1)
    return points, terms, np.linalg.pinv(terms, 1e-10)


def fit(
    function: Callable[[Array], Array], variables: int, degree: int
) -> Float[Array, "... term"]:
    """The coefficients of `function`, whose variables are of order 1. NaN if it has no such degree.

    Its first axis may hold quantities of different sizes.
    """
    points, terms, inverse = _samples(variables, degree)
    values = jax.vmap(function, out_axes=-1)(jnp.asarray(points))
    found = values @ inverse.T
    size = jnp.max(jnp.abs(values), axis=tuple(range(1, values.ndim)), keepdims=True)
    fits = jnp.all(jnp.abs(found @ terms.T - values) <= _MISFIT * size)
    return found - held(jnp.where(fits, found * (jnp.abs(found) < _ROUNDING * size), jnp.nan))


def evaluate(coefficients: Float[Array, "... term"], x: Float[Array, " n"]) -> Float[Array, "..."]:
    """The polynomial that `fit` found."""
    degree = round(math.log(coefficients.shape[-1], x.size + 1))
    values = coefficients.reshape(-1, coefficients.shape[-1])
    while degree > 0:  # two factors at a time, which keeps every array small
        pair = _monomials(x, min(degree, 2))
        values, degree = matvec(values.reshape(-1, pair.size), pair), degree - 2
    return values.reshape(coefficients.shape[:-1])
