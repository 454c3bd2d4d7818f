import jax
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import baryonet_jax as bj
from helpers import bm1, bm1_columns, case_name, close, objects, reference, status


@pytest.fixture(scope="module")
def solution():
    return bj.solve(bm1(v_w=0.3), bj.Boltzmann())


@pytest.mark.parametrize("case", reference("boltzmann"), ids=case_name)
def test_reference(case):
    close(bj.eta_B(*objects(case)), case["eta_B"], 0.03)


def test_refinement_and_error_estimate(solution):
    fine = bj.eta_B(bm1(v_w=0.3), bj.Boltzmann(resolution=1.8))
    close(solution.eta_B, fine, 1e-3)
    assert abs(solution.eta_B - fine) < solution.eta_B_error < 5e-3 * abs(fine)
    close(solution.eta_B_cumulative[0], solution.eta_B, 1e-4)


def test_approaches_CK_when_the_mean_free_path_is_short():
    wall, rates = bm1(L_w=20), bj.Rates.preset("literature", D_qL=0.1, D_qR=0.1, D_h=0.2)
    close(bj.eta_B(wall, bj.Boltzmann(), rates), bj.eta_B(wall, bj.CK(), rates), 0.005)


def test_lowest_moment_balances(solution):
    """The exact l = 0 equation for t_L, with the tabulated kernels."""
    inside = np.abs(solution.z) < 15
    z, m_t = np.asarray(solution.z)[inside], solution.m_t[inside]
    mu = {name: np.asarray(profile)[inside] for name, profile in solution.mu.items()}
    D, K, Q = (bj.kernel(name, m_t, 0.3) for name in ("D", "K", "Q"))
    D_higgs = bj.kernel("D", 0.0, 0.3, statistics="boson")
    flip = mu["t_L"] - mu["t_R"]
    C = (
        0.01 * (flip + mu["h"])
        + 2 * 0.26 * m_t**2 * flip
        + D_higgs[2] / (14 * D_higgs[0]) * (mu["t_L"] - mu["b_L"])
    )
    C += 2.7e-3 * ((1 + 9 * D[:, 0]) * mu["t_L"] + 10 * mu["b_L"] - (1 - 9 * D[:, 0]) * mu["t_R"])
    # (D_1)' = -v gamma (m^2)' Q_1, so the left side is the derivative of u_1 - D_1 mu.
    flux = solution.u["t_L"][0][inside] - D[:, 1] * mu["t_L"]
    gained = CubicSpline(z, solution.sources["t_L"][0][inside] - K[:, 0] * C).antiderivative()(z)
    assert np.ptp(flux - gained) < 0.01 * np.ptp(flux)
    assert (
        np.abs(np.gradient(D[:, 1], z) + 0.3 / np.sqrt(0.91) * np.gradient(m_t**2, z) * Q[:, 0])[
            1:-1
        ].max()
        < 1e-4
    )


def test_delta_f_has_no_density_and_carries_the_flux(solution):
    """delta_f traces each particle back with diffrax, so this is a second method."""
    node, weight = np.polynomial.legendre.leggauss(20)
    p, dp = 18 * ((node + 1) / 2) ** 2, 18 * (node + 1) / 2 * weight
    # delta f jumps at the reflection threshold, so the rule in p_z is split there.
    z = 2.0
    threshold = np.sqrt(0.49 - np.interp(z, solution.z, solution.m_t) ** 2)
    size = np.append(threshold * (node + 1) / 2, threshold + p)
    d_size = np.append(threshold * weight / 2, dp)
    p_z, dp_z = np.append(-size, size)[:, None], np.append(d_size, d_size)[:, None]
    volume = 2 * np.pi * p * dp * dp_z / (-2 * np.pi**3 / 3 / np.sqrt(0.91))
    delta_f = np.asarray(solution.delta_f("t_L", z, p_z, p)) * volume
    energy = np.sqrt(p_z**2 + p**2 + np.interp(z, solution.z, solution.m_t) ** 2)
    assert abs(delta_f.sum()) < 0.01 * np.abs(delta_f).sum()
    close(np.sum(delta_f * p_z / energy), np.interp(z, solution.z, solution.u["t_L"][0]), 0.02)


def test_plots(solution, tmp_path):
    assert len(bj.plot(solution).axes) == 5
    assert np.isfinite(
        bj.plot_distribution(solution, tmp_path / "f.png").axes[0].collections[0].get_array()
    ).all()


def test_gradients_in_a_batch_with_a_trapping_wall():
    framework = bj.Boltzmann(basis="helicity", resolution=0.9)
    x = np.array([0.3, 5.0, 1.2, 0.2, 7.1, 0.01])

    def eta_B(x):
        wall = bm1(v_w=x[0], L_w=x[1], xi=x[2], s_over_Lambda=x[3])
        return bj.eta_B(wall, framework, bj.Rates(D_qL=x[4], yukawa=x[5]))

    batch = jax.jit(jax.vmap(jax.value_and_grad(eta_B)))
    values, slopes = batch(np.stack([x, x * [1, 1, 1, 30, 1, 1]]))
    assert np.isnan(values[1]) and not slopes[1].any()
    for slope, step in zip(slopes[0], np.diag(1e-4 * x), strict=True):
        above, below = batch(np.stack([x + step, x - step]))[0]
        close(slope, (above - below) / (2 * step.sum()), 1e-5)


def test_trapping_is_a_status():
    assert status(bm1(s_over_Lambda=6.0), bj.Boltzmann()) == "trapped_particles"


def test_a_rounded_table():
    columns = {name: values.round(6) for name, values in bm1_columns().items()}
    close(
        bj.eta_B(bj.TabulatedWall(v_w=0.1, **columns), bj.Boltzmann()),
        bj.eta_B(bm1(), bj.Boltzmann()),
        2e-3,
    )
