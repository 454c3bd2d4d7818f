"""A function that is multiplied out has the function's own values and derivatives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from baryonet_jax._jax.expansion import expanded
from baryonet_jax._numerics.polynomials import evaluate
from helpers import close

MATRIX = np.random.default_rng(1).normal(size=(3, 3))
POLYNOMIALS = {
    "constant": lambda x, a: a**2,
    "unpacked": lambda x, a: sum(a * one**3 - one / a + 2 for one in x),
    "square of a square": lambda x, a: (x[0] ** 2 - jnp.sqrt(a) * x[-1] - 1) ** 2,
    "float exponent": lambda x, a: x[1] ** 2.0 * jnp.exp(a),
    "matrix": lambda x, a: jnp.square(x @ (a * MATRIX) @ x),
    "stacked": lambda x, a: jnp.sum(jnp.array([1.0, x[0], x[1] * x[2]]) * jnp.append(x[:2], a)),
    "indexed": lambda x, a: jnp.sum(x[np.array([2, 0, 0])] * x[::-1]) * jnp.where(a > 1, 2, 3),
    "complex": lambda x, a: jnp.imag(jnp.conj(x[0] + 1j * x[1]) * (a + 1j * x[2])),
    "chosen": lambda x, a: jnp.where(a > 1, x[0] ** 3, a * x[1]) + jnp.where(a < 1.5, x[2], a),
    "jitted": lambda x, a: jax.jit(lambda y: a * y**3)(x[0] - x[1]) * x[2] ** 3,
}
OTHERS = {
    "cube of a size": lambda x: jnp.abs(x[0]) ** 3,
    "root": lambda x: (x[0] ** 2) ** 1.5,
    "quotient": lambda x: x[0] / (1 + x[1] ** 2),
    "negative power": lambda x: x[0] ** -2,
    "exponent": lambda x: 2.0 ** x[0],
    "branch": lambda x: jnp.where(x[0] > 1e6, 0.0, x[0] ** 2),
    "clipped far away": lambda x: jnp.minimum(x[0], 1e9) ** 2,
    "whole part": lambda x: x[0].astype(int) * 1.0,
    "index": lambda x: x[jnp.argmax(x)],
    "held": lambda x: jax.lax.stop_gradient(x[0]) * x[1],
    "too long": lambda x: x[0] ** 40,
}


@pytest.mark.parametrize("function", POLYNOMIALS.values(), ids=POLYNOMIALS)
def test_a_polynomial_keeps_its_values_and_derivatives(function):
    def again(x, a):
        return evaluate(expanded(lambda x: function(x, a), 3, 4), x)

    points = np.random.default_rng(0).uniform(0.5, 2.0, (20, 4))
    ours, own = (
        jax.jit(jax.vmap(jax.value_and_grad(one, (0, 1))))(points[:, :3], points[:, 3])
        for one in (again, function)
    )
    for found, expected in zip(*map(jax.tree.leaves, (ours, own)), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("function", OTHERS.values(), ids=OTHERS)
def test_anything_else_is_left_alone(function):
    assert expanded(function, 3, 4) is None


def test_a_tilt_of_any_size_is_kept_and_none_is_made():
    def odd_part(tilt):
        terms = expanded(lambda x: (x[0] ** 2 - 1e4) ** 2 + tilt * x[0], 1, 4)
        return jax.grad(evaluate, 1)(terms, jnp.zeros(1))[0]

    assert odd_part(0.0) == 0
    close(odd_part(1e-30), 1e-30, 1e-14)
