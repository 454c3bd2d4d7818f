import numpy as np
import pytest

import baryonet_jax as bj
from helpers import bm1, case_name, close, objects, reference

pytestmark = pytest.mark.filterwarnings("ignore::baryonet_jax.ValidityWarning")


@pytest.mark.parametrize("case", reference("eta_b"), ids=case_name)
def test_eta_B_and_its_error_estimate(case):
    if case["framework"].get("closure") == "variance":
        # These values were computed with R = 0. test_second_methods.py has the non-linear closure.
        case = case | {"framework": case["framework"] | {"closure": 0.0}}
    solution, expected = bj.solve(*objects(case)), case["eta_B"]
    allowed = 1e-4 * max(abs(expected), 0.1 * bj.ETA_OBS)
    assert abs(solution.eta_B - expected) <= allowed
    assert abs(solution.eta_B - expected) <= solution.eta_B_error <= 3 * allowed
    close(solution.eta_B_cumulative[0], solution.eta_B, 1e-4)


def test_profiles_are_consistent():
    solution = bj.solve(bm1(), bj.CK())
    z, mu = np.asarray(solution.z), solution.mu
    close(solution.eta_B, bj.eta_B(bm1(), bj.CK()), 1e-10)
    assert (np.diff(z) > 0).all()
    assert solution.u["t_L"].shape == (1, z.size)
    for profile in (
        *mu.values(),
        *solution.u.values(),
        solution.eta_B_cumulative[::-1] - solution.eta_B_cumulative[-1],
    ):
        assert np.isfinite(profile).all()
    for profile in mu.values():
        assert np.abs(profile[np.array([0, -1])]).max() < 1e-8 * np.abs(profile).max()

    D_t = bj.kernel("D", solution.m_t, 0.1)[:, 0]
    mu_BL = (1 + 4 * D_t) * mu["t_L"] / 2 + 2.5 * mu["b_L"] + 2 * D_t * mu["t_R"]
    assert np.abs(solution.mu_BL - mu_BL).max() < 1e-3 * np.abs(mu_BL).max()
    np.testing.assert_array_equal(solution.sources["t_L"], -solution.sources["t_R"])
    assert not np.any(solution.sources["h"])

    gamma, rate = 1 / np.sqrt(0.99), np.asarray(solution.Gamma_ws)
    exposure = np.append(0, np.cumsum(np.diff(z) * (rate[1:] + rate[:-1]) / 2))
    integral = np.trapezoid(rate * mu_BL * np.exp(-45 / (0.4 * gamma) * exposure), z)
    close(-405 / (0.4 * np.pi**2 * gamma * 106.75) * integral, solution.eta_B, 5e-3)


def test_warnings_and_throw():
    with pytest.warns(bj.ValidityWarning, match="1.2/T wide"):
        bj.solve(bm1(L_w=1.2), bj.CK())
    with pytest.warns(bj.ValidityWarning, match="xi = 0.8"):
        bj.solve(bm1(xi=0.8), bj.CK())
    with pytest.warns(bj.ValidityWarning, match="FH06 is an expansion"):
        bj.solve(bm1(v_w=0.3), bj.FH06())
    with pytest.raises(bj.SolveError, match="Washed out.*xi") as caught:
        bj.solve(bm1(xi=0.6), bj.CK())
    assert caught.value.result == bj.RESULTS.washed_out
    failed = bj.solve(bm1(xi=0.6), bj.CK(), throw=False)
    assert failed.result == bj.RESULTS.washed_out
    assert np.isnan(failed.eta_B) and np.isnan(failed.mu["t_L"]).all()
    with pytest.raises(bj.InputError, match="Boltzmann"):
        failed.delta_f("t_L", 0.0, 1.0)


@pytest.mark.filterwarnings("error::baryonet_jax.ValidityWarning")
def test_no_warning_at_bm1():
    assert bj.solve(bm1(), bj.CK()).result == bj.RESULTS.successful
