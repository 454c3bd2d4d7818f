"""QCD's collision operator, and the elements in z."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from collision_integrals import Points, direct_operator

from baryonet_jax._plasma.collisions import layout
from baryonet_jax._plasma.collisions.basis import Basis, momentum_rule, occupation, radial
from baryonet_jax._plasma.collisions.elements import Equations, Stretch
from baryonet_jax._plasma.collisions.operator import diffusion_constant, operator
from baryonet_jax._plasma.collisions.streaming import averages
from helpers import close

# At m = 0, 1 and 3, from the independent solver of tests/reference/scattering.json.
DIFFUSION = {"debye": [10.078, 11.448, 13.579], "asymptotic": [8.133, 8.459, 9.249]}
MASSES = np.append(0.0, 10 ** np.random.default_rng(0).uniform(-2, 1, 12))


@pytest.mark.parametrize("screening", DIFFUSION)
def test_the_diffusion_constants(screening):
    close(diffusion_constant(screening, jnp.array([0.0, 1.0, 9.0])), DIFFUSION[screening], 2e-4)


@pytest.mark.parametrize("screening", DIFFUSION)
def test_the_tables_are_symmetric_and_positive_and_conserve_quark_number(screening):
    for part in layout.PARTS:
        table = np.load(layout.path_of(screening, part))
        np.testing.assert_allclose(table, table.mT, atol=1e-12 * np.abs(table).max())
    basis = Basis((4,) * 12)
    odd, even, flips = (np.array(operator(screening, k, basis, MASSES**2)) for k in layout.PARTS)
    scale = np.abs(odd).max(axis=(1, 2))[:, None]
    assert np.abs(odd[:, 0] / scale).max() < 1e-12 and np.all(even[:, 0, 0] > 0)
    # The sum of the two helicities has `odd`, and their difference the last of these.
    for matrices in (odd[:, 1:, 1:], even, (odd + 2 * flips)[1:]):
        assert np.linalg.eigvalsh(matrices).min() > 0
    assert not flips[0].any()


def test_the_leading_logarithm_is_that_of_arnold_moore_and_yaffe():
    """1/(g^4 D) grows as ln(1/m_g)/9.4145, for six flavours (hep-ph/0010177)."""
    basis, points = Basis((1, 5)), Points(32, 28, 48, 80)
    speeds = np.asarray(averages(basis, jnp.zeros(1)).speed[0, 1:, 0])

    def inverse_D(m_g):
        rates = direct_operator(0.0, (m_g**2, m_g**2 / 12), 2, points)["odd"][1, :5, :5]
        return 1 / (layout.G2**2 * speeds @ np.linalg.solve(rates, speeds))

    close(np.log(8) / (inverse_D(0.003) - inverse_D(0.024)), 9.4145, 5e-3)


def test_a_quark_at_rest_flips_as_often_as_its_direction_turns():
    """A heavy quark keeps its spin, so its helicity flips with the chance (1 - cos Theta)/2."""
    parts = direct_operator(40.0, layout.SCREENINGS["debye"], 2, Points(24, 16, 32, 16))
    q, weights = momentum_rule()
    R, falling = (
        np.asarray(radial(jnp.asarray(q), 7))[1],
        weights * occupation(np.hypot(q, 40), False)[1],
    )
    direction = np.linalg.solve(R * falling @ R.T, R @ falling)  # the function cos(theta) alone
    close(direction @ parts["odd"][1] @ direction, 2 * parts["flips"][0, 0, 0], 0.1)


@pytest.mark.parametrize("boson", [False, True])
def test_the_streaming_matrices_match_quadrature_over_momenta(boson):
    basis, m = Basis((2, 3, 2, 1), boson), 1.3
    (q, weights), (cosine, shares) = momentum_rule(), np.polynomial.legendre.leggauss(8)
    q_z, q_perp = (np.outer(q, part).ravel() for part in (cosine, np.sqrt(1 - cosine**2)))

    def psi(q_z, q_perp):
        return basis.at(jnp.hypot(q_z, q_perp), q_z / jnp.hypot(q_z, q_perp))

    values, slopes = jax.jit(jax.vmap(lambda z, p: jax.jvp(psi, (z, p), (1.0, 0.0))))(q_z, q_perp)
    w = np.sqrt(q_z**2 + q_perp**2 + m**2)
    weighted = (np.outer(weights, shares / 2).ravel() * occupation(w, boson)[1])[:, None] * values
    expected = values.T @ weighted, values.T * q_z / w @ weighted, slopes.T / w @ weighted
    for found, exact in zip(averages(basis, jnp.array([m**2]))[:3], expected, strict=True):
        np.testing.assert_allclose(found[0], exact, atol=1e-10)


def test_the_factors_solve_the_equations_and_give_their_response():
    rng, shapes = np.random.default_rng(0), [(2, 3, 4), (3, 3, 70), (2, 3, 6)]

    def stretch(elements, stages, size):
        A, ends = (
            rng.normal(size=(*n, size, size)) / size for n in ((elements, stages), (elements + 1,))
        )
        fluxes = ((ends + ends.mT + sign * 2 * np.eye(size)) / 2 for sign in (1, -1))
        return Stretch(A + A.mT, rng.normal(size=A.shape) / size + 2 * np.eye(size), *fluxes)

    equations = Equations([stretch(*shape) for shape in shapes], rng.normal(size=(4, 4)) / 4)
    read, write = ([rng.normal(size=(e, s, 2, n)) for e, s, n in shapes] for _ in range(2))
    strengths = [rng.normal(size=(e, s, 2)) for e, s, _ in shapes]
    source = [np.einsum("esb,esbi->esi", *both) for both in zip(strengths, write, strict=True)]

    @jax.jit
    def run(equations):
        factors = equations.factored()
        c = factors.solve(source)
        return c, equations(c), factors.response(read, write)

    c, again, response = run(equations)
    for found, exact in zip(again, source, strict=True):
        np.testing.assert_allclose(found, exact, atol=1e-10)
    readings = np.vstack([np.einsum("esai,esi->esa", *both) for both in zip(read, c, strict=True)])
    np.testing.assert_allclose(np.tensordot(response, np.vstack(strengths), 3), readings, atol=1e-9)
