import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.stats import qmc

import baryonet_jax as bj
from baryonet_jax._solve.transport import solve_transport
from helpers import bm1, bm1_columns, case_name, close, objects, reference

COARSE = bj.Boltzmann(resolution=0.5)
WALLS = {"falling": {"v_w": 0.3}, "trapping": {"v_w": 0.3, "xi": 1.2, "s_over_Lambda": 4.0}}
BOTH = pytest.mark.parametrize("reflection", ["helicity", "spin"])
EACH_WALL = pytest.mark.parametrize("shape", WALLS)


@functools.cache
def solved(shape, reflection):
    return bj.solve(bm1(**WALLS[shape]), bj.Boltzmann(reflection=reflection))


@pytest.mark.parametrize("case", reference("boltzmann"), ids=case_name)
def test_reference(case):
    solution = bj.solve(*objects(case))
    close(solution.eta_B, case["eta_B"], 3e-3)
    close(solution.eta_B_cumulative[0], solution.eta_B, 1e-4)


@pytest.mark.long
def test_accuracy_and_error_estimates_over_real_walls():
    sample = qmc.scale(qmc.Sobol(3, rng=1).random(4), [0.05, 3, 1], [0.6, 12, 2.5])
    for v_w, L_w, xi in sample:
        wall = bm1(v_w=v_w, L_w=L_w, xi=xi)
        fine = bj.eta_B(wall, bj.Boltzmann(resolution=1.8))
        for framework, tolerance in ((COARSE, 1e-2), (bj.Boltzmann(), 1e-3)):
            solution, scale = bj.solve(wall, framework), max(abs(fine), 0.1 * bj.ETA_OBS)
            assert abs(solution.eta_B - fine) < min(solution.eta_B_error, tolerance * scale)
            assert solution.eta_B_error < 5 * tolerance * scale


def test_approaches_CK_when_the_mean_free_path_is_short():
    wall, rates = bm1(L_w=20), bj.Rates.preset("literature", D_qL=0.1, D_qR=0.1, D_h=0.2)
    close(bj.solve(wall, bj.Boltzmann(), rates).eta_B, bj.eta_B(wall, bj.CK(), rates), 0.005)


@BOTH
@EACH_WALL
def test_lowest_moment_balances(shape, reflection):
    """The exact l = 0 equations of the tops, with the tabulated kernels."""
    solution = solved(shape, reflection)
    inside = np.abs(solution.z) < 15
    z, m_t = np.asarray(solution.z)[inside], solution.m_t[inside]
    mu = {name: np.asarray(profile)[inside] for name, profile in solution.mu.items()}
    D, K = (bj.kernel(name, m_t, 0.3) for name in ("D", "K"))
    D_higgs = bj.kernel("D", 0.0, 0.3, statistics="boson")
    Y_t, Y_b = (mu[name] - mu["t_R"] + mu["h"] for name in ("t_L", "b_L"))
    flips = 2 * 0.26 * m_t**2 * (mu["t_L"] - mu["t_R"])
    flips += 2.7e-3 * (
        (1 + 9 * D[:, 0]) * mu["t_L"] + 10 * mu["b_L"] - (1 - 9 * D[:, 0]) * mu["t_R"]
    )
    weak = D_higgs[2] / (14 * D_higgs[0]) * (mu["t_L"] - mu["b_L"])
    missing, sizes = {}, {}
    for name, C in {"t_L": 0.01 * Y_t + flips + weak, "t_R": -0.01 * (Y_t + Y_b) - flips}.items():
        # (D_1)' = -v gamma (m^2)' Q_1, so the left side is the derivative of u_1 - D_1 mu.
        flux = solution.u[name][0][inside] - D[:, 1] * mu[name]
        gained = CubicSpline(z, solution.sources[name][0][inside] - K[:, 0] * C).antiderivative()(z)
        missing[name], sizes[name] = flux - gained, np.ptp(flux)
    assert np.ptp(missing["t_L"] + missing["t_R"]) < 2e-3 * sizes["t_L"]
    if reflection == "helicity":
        assert np.ptp(missing["t_L"]) < 0.01 * sizes["t_L"]
    else:  # turning carries particles from one to the other
        assert np.ptp(missing["t_L"]) > 0.1 * sizes["t_L"]


@BOTH
@EACH_WALL
def test_delta_f_has_no_density_and_carries_the_flux(shape, reflection):
    """delta_f traces each particle back with diffrax, so this is a second method."""
    solution, z = solved(shape, reflection), -5.0 if shape == "trapping" else 2.0
    node, weight = np.polynomial.legendre.leggauss(12)
    p, dp = 18 * ((node + 1) / 2) ** 2, 18 * (node + 1) / 2 * weight
    # delta f jumps where a particle just clears the highest mass on either side.
    m2 = np.asarray(solution.m_t) ** 2
    here = CubicSpline(solution.z, m2)(z)
    highest = sorted(m2[side].max() for side in (solution.z < z, solution.z > z))
    cuts = np.unique(np.sqrt(np.maximum(np.array([0, *highest]) - here, 0)))
    size = np.append(cuts[:-1, None] + np.diff(cuts)[:, None] * (node + 1) / 2, cuts[-1] + p)
    d_size = np.append(np.diff(cuts)[:, None] * weight / 2, dp)
    p_z, dp_z = np.append(-size, size)[:, None], np.append(d_size, d_size)[:, None]
    volume = 2 * np.pi * p * dp * dp_z / (-2 * np.pi**3 / 3 / np.sqrt(0.91))
    delta_f = np.asarray(solution.delta_f("t_L", z, p_z, p)) * volume
    assert abs(delta_f.sum()) < 0.01 * np.abs(delta_f).sum()
    flux = np.sum(delta_f * p_z / np.sqrt(p_z**2 + p**2 + here))
    close(flux, np.interp(z, solution.z, solution.u["t_L"][0]), 0.02)


def test_plots(tmp_path):
    solution = solved("falling", "helicity")
    close(bj.plot(solution).axes[4].lines[0].get_ydata()[0], solution.eta_B / bj.ETA_OBS, 1e-4)
    drawn = bj.plot_distribution(solution, tmp_path / "f.png").axes[0].collections[0]
    z, p_z = drawn.get_coordinates()[50, 30]
    close(drawn.get_array()[50, 30], solution.delta_f("t_L", z, p_z, 1.0), 1e-4)


@pytest.mark.parametrize(("reflection", "basis"), [("helicity", "helicity"), ("spin", "spin")])
@pytest.mark.long
def test_gradients_in_a_batch(reflection, basis):
    framework = bj.Boltzmann(basis=basis, resolution=0.5, reflection=reflection)

    def eta_B(x):
        wall = bm1(v_w=x[0], L_w=x[1], xi=x[2], s_over_Lambda=x[3])
        return bj.eta_B(wall, framework, bj.Rates(D_qL=x[4], yukawa=x[5]))

    batch = jax.jit(jax.vmap(jax.value_and_grad(eta_B)))
    for phase in (0.2, 4.0):  # the second traps particles
        x = np.array([0.3, 5.0, 1.2, phase, 7.1, 0.01])
        values, slopes = batch(np.stack([x, x * [1, 1, 0.4, 1, 1, 1]]))
        assert np.isnan(values[1]) and not slopes[1].any()
        for slope, step in zip(slopes[0], np.diag(1e-5 * x), strict=True):
            above, below = batch(np.stack([x + step, x - step]))[0]
            close(slope, (above - below) / (2 * step.sum()), 1e-5)


def test_slow_particles_are_reported():
    assert 0.005 < bj.solve(bm1(), bj.Boltzmann()).slow_share < 0.015  # independently, about 1%
    with pytest.warns(bj.ValidityWarning, match="E_z L_w below 1"):
        light = bj.solve(bm1(y_t=0.05), bj.Boltzmann())
    assert light.slow_share > 0.3 and light.flags.names == ["slow_particles"]


def top(wall, z):
    return wall.m_t(z) ** 2


def phase(wall, z):
    return wall.theta(z)


def test_a_users_pair_of_partners():
    """A copy of the three quarks, with the same reactions, must behave as they do."""
    left = bj.Species("L", diffusion=7.1, helicity=-1, mass_squared=top, phase=phase, partner="R")
    right = bj.Species("R", diffusion=7.6, helicity=+1, mass_squared=top, phase=phase)
    D = bj.kernel("D", 0.0, 0.1, statistics="boson")
    copies = {
        "species": [left, bj.Species("B", diffusion=7.1), right],
        "reactions": [
            bj.Reaction({"L": 1, "R": -1}, rate=0.52, profile=top),
            bj.Reaction({"L": 1, "B": -1}, rate=D[2] / (14 * D[0])),
        ],
    }
    framework = bj.Boltzmann(resolution=0.5, reflection="spin", **copies)
    rates = bj.Rates(yukawa=0, strong_sphaleron=0)
    found = jax.jit(lambda wall: solve_transport(wall, framework, rates, None)[0].mu.values)(bm1())
    np.testing.assert_allclose(found[4:], found[:3], atol=1e-7 * np.abs(found).max())
    with pytest.raises(bj.InputError, match="very same function"):
        bj.Boltzmann(species=[left, bj.Species("R", diffusion=1.0, helicity=1)])
    with pytest.raises(bj.InputError, match="'R' is not"):
        bj.Boltzmann(species=[left])


class Lumpy(bj.Wall):
    """A mass that is `ahead` of the wall too, with a bump there."""

    L_w: float
    ahead: float
    bump: float

    def h(self, z):
        return 1.2 * jax.nn.sigmoid(-2 * z / self.L_w)

    def m_t(self, z):
        k = self.h(z) / 1.2
        return 0.8 * k + self.ahead * (1 - k) + self.bump / jnp.cosh(z / self.L_w - 0.5) ** 2

    def theta(self, z):
        return 0.2 * self.h(z)


@pytest.mark.parametrize(("ahead", "bump"), [(0.3, 0.0), (1.5, 0.0), (0.8, -0.5), (0.5, 0.7)])
@pytest.mark.long
def test_masses_of_any_shape(ahead, bump):
    """They turn on the left, on the right, are trapped, and turn on both sides of a peak."""
    wall = Lumpy(v_w=0.2, L_w=20.0, ahead=ahead, bump=bump)
    rates = bj.Rates.preset("literature", D_qL=0.05, D_qR=0.05, D_h=0.1)
    close(bj.eta_B(wall, bj.Boltzmann(), rates), bj.eta_B(wall, bj.CK(), rates), 0.01)
    wall = Lumpy(v_w=0.2, L_w=5.0, ahead=ahead, bump=bump)
    close(bj.eta_B(wall, COARSE), bj.eta_B(wall, bj.Boltzmann()), 0.02)


def test_a_rounded_table():
    columns = {name: values.round(6) for name, values in bm1_columns().items()}
    close(
        bj.eta_B(bj.TabulatedWall(v_w=0.1, light_masses=False, **columns), bj.Boltzmann()),
        -1.2216e-10,
        2e-3,
    )
