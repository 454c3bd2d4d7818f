"""The solvers on systems with no physics in them."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, special

import baryonet_jax as bj
from baryonet_jax._jax.contraction import contract
from baryonet_jax._jax.materialise import materialise
from baryonet_jax._numerics.gauss import gauss_rule, place
from baryonet_jax._numerics.inverse import inverse
from baryonet_jax._transport.moments.problem import Coefficients, Problem
from baryonet_jax._transport.moments.subspaces import Boundaries, matrix_sign

RATES = np.array([-2.0, -0.3, 0.0, 1.5])  # the zero is a conserved charge
VECTORS = np.eye(4) + 0.4 * np.random.default_rng(0).normal(size=(4, 4))
MATRIX = VECTORS @ np.diag(RATES) @ np.linalg.inv(VECTORS)
DRIVE = np.array([1.0, -0.5, 0.3, 2.0])


def green(z):
    """The solution of w' = MATRIX w + DRIVE exp(-z^2) that vanishes on the right."""
    rate, side = RATES[:, None], np.where(RATES < 0, 1, -1)[:, None]
    modes = (
        side
        * np.sqrt(np.pi)
        / 2
        * np.exp(rate * z + rate**2 / 4)
        * special.erfc(-side * (z + rate / 2))
    )
    return VECTORS @ (np.linalg.solve(VECTORS, DRIVE)[:, None] * modes)


def error(solver, elements):
    def coefficients(z):
        matrix = MATRIX.reshape(1, 4, 4, *[1] * z.ndim) * jnp.ones_like(z)
        return Coefficients(
            matrix[:, :, :1], matrix[:, :, 1:], jnp.multiply.outer(DRIVE, jnp.exp(-(z**2)))[None]
        )

    @jax.jit
    def solve(breaks):
        nodes = place(breaks, gauss_rule(solver.stages)[0])
        boundaries = Boundaries(jnp.stack([MATRIX, MATRIX]), 0.01)
        return solver.solve(
            Problem(breaks, boundaries, coefficients(nodes), coefficients)
        ).at_breaks[0]

    breaks = np.linspace(-6, 6, elements + 1)
    return np.abs(solve(breaks) - green(breaks)).max()


@pytest.mark.parametrize("solver", [bj.Collocation(), bj.Shooting(segments=48)])
def test_greens_function(solver):
    assert error(solver, 48) < 1e-9


@pytest.mark.parametrize("stages", [2, 3, 4])
def test_convergence_order(stages):
    coarse, fine = (error(bj.Collocation(stages=stages), elements) for elements in (24, 48))
    assert np.log2(coarse / fine) == pytest.approx(2 * stages, abs=0.4)


def test_matrix_sign_and_its_derivative():
    matrix, change = np.random.default_rng(1).normal(size=(2, 6, 6))
    value, slope = jax.jvp(matrix_sign, (matrix,), (change,))
    np.testing.assert_allclose(value, linalg.signm(matrix), atol=1e-9)
    expected = (linalg.signm(matrix + 1e-6 * change) - linalg.signm(matrix - 1e-6 * change)) / 2e-6
    np.testing.assert_allclose(slope, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("n", "pivot"), [(4, False), (17, False), (40, False), (8, True), (7, True)]
)
def test_inverse(n, pivot):
    matrices = np.random.default_rng(n).normal(size=(3, n, n))
    matrices = matrices * (1 - np.eye(n)) if pivot else matrices + n * np.eye(n)
    found = jax.jit(jax.vmap(lambda matrix: inverse(matrix, pivot)))(matrices)
    np.testing.assert_allclose(found, np.linalg.inv(matrices), atol=1e-10)


@pytest.mark.parametrize("spec", ["ike,kje->ije", "aijk,kj->ia", "iabe,bae->ie", "ab,az->abz"])
def test_contract_matches_einsum_under_every_transformation(spec):
    sizes = dict(zip("ijkeabz", (2, 3, 4, 5, 6, 7, 8), strict=True))
    rng = np.random.default_rng(2)
    a, b = (rng.normal(size=[sizes[i] for i in term]) for term in spec.split("->")[0].split(","))

    def transformed(product):
        gradient = jax.grad(lambda a, b: jnp.sum(jnp.sin(product(spec, a, b))), (0, 1))
        return jax.jit(jax.vmap(lambda a: jax.jvp(gradient, (a, b), (a, b)), 1))(
            np.stack([a, 2 * a], 1)
        )

    ours = transformed(lambda spec, a, b: contract(spec, *materialise((a, b))))
    for found, expected in zip(
        jax.tree.leaves(ours), jax.tree.leaves(transformed(jnp.einsum)), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=1e-10)
