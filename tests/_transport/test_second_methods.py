"""Collocation beside BSMPT, SciPy, shooting, and a limit in which two frameworks agree."""

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from helpers import bm1, case_name, central_difference, close, objects, reference, status
from scipy_baseline import Baseline


@pytest.mark.parametrize("case", reference("bsmpt_v4"), ids=case_name)
def test_bsmpt(case):
    close(bj.eta_B(*objects(case)), case["eta_B"], 0.01)


@pytest.mark.long
def test_scipy_at_random_points():
    rng = np.random.default_rng(1)
    for _ in range(8):
        wall = bm1(
            v_w=rng.uniform(0.01, 0.5),
            L_w=rng.uniform(2, 8),
            xi=rng.uniform(1, 2),
            s_over_Lambda=rng.uniform(-0.5, 0.5),
        )
        rates = bj.Rates(
            yukawa=rng.uniform(0, 0.03), D_qR=rng.uniform(4, 10), higgs=rng.uniform(0, 2)
        )
        close(bj.eta_B(wall, bj.KV24(), rates), Baseline(wall, rates, 2).eta_B(1e-5), 1e-4)


def test_variance_closure_is_really_non_linear():
    wall, framework = bm1(v_w=0.5), bj.KV24(moments=6, closure="variance")
    value = bj.eta_B(wall, framework)
    close(value, Baseline(wall, bj.Rates(), 6, closure="variance").eta_B(1e-5), 2e-5)
    linear = Baseline(wall, bj.Rates(), 6, closure=0.0).eta_B(1e-5)
    assert abs(value / linear - 1) > 2e-4
    # Its leading term is quadratic in the source, so the part that is odd in theta is that of R =
    # 0.
    close((value - bj.eta_B(bm1(v_w=0.5, s_over_Lambda=-0.2), framework)) / 2, linear, 2e-5)


def test_variance_closure_converges_at_every_amplitude():
    framework = bj.KV24(moments=6, closure="variance")
    for s in np.geomspace(1e-6, 1, 40):
        assert status(bm1(v_w=0.5, s_over_Lambda=s), framework) == "successful", s


def test_variance_gradient_beside_a_failed_point():
    def eta_B(s, v_w):
        return bj.eta_B(bm1(v_w=v_w, s_over_Lambda=s), bj.KV24(closure="variance"))

    batch = jax.jit(jax.vmap(jax.value_and_grad(eta_B), (None, 0)))
    speeds = np.array([0.5, np.nan])
    values, slopes = batch(0.8, speeds)
    close(slopes[0], central_difference(lambda s: batch(s, speeds)[0][0], 0.8), 1e-6)
    assert np.isnan(values[1]) and slopes[1] == 0


# One compilation serves each group. benchmarks/accuracy.py runs every reference case.
GROUPS = [
    {"name": "CK"},
    {"name": "KV24", "moments": 6},
    {"name": "KV24", "moments": 6, "closure": "variance"},
]
SHOT = [
    case
    for group in GROUPS
    for case in reference("eta_b")
    if case["framework"] == group
    and case["model"]["name"] == "XSM"
    and case["model"]["v_w"] <= 0.9
    and "L_s" not in case["model"]
]


@pytest.mark.parametrize("case", SHOT, ids=case_name)
@pytest.mark.long
def test_shooting(case):
    close(bj.eta_B(*objects(case), bj.Shooting()), bj.eta_B(*objects(case)), 1e-5)


@pytest.mark.studies
def test_shooting_gives_a_status_when_too_stiff():
    assert status(bm1(v_w=0.999), bj.CK(), bj.Rates(), bj.Shooting()) == "not_converged"


@pytest.mark.long
def test_shooting_gradient():
    slope = jax.grad(lambda v_w: bj.eta_B(bm1(v_w=v_w), bj.CK(), solver=bj.Shooting(segments=48)))(
        0.1
    )
    close(slope, central_difference(lambda v_w: bj.eta_B(bm1(v_w=v_w), bj.CK()), 0.1), 1e-4)


def test_FH06_is_the_small_velocity_limit_of_CK():
    close(bj.eta_B(bm1(v_w=0.001), bj.FH06()), bj.eta_B(bm1(v_w=0.001), bj.CK(unit_K0=True)), 0.005)


def test_FH06_singular_band():
    D = bj.kernel("D", 0.7, 0.0)
    low, high = np.sqrt(D[2] / D[0]), 1 / np.sqrt(3)
    found = [
        status(bm1(v_w=v_w), bj.FH06())
        for v_w in (low - 0.01, low + 0.001, high - 0.001, high + 0.01)
    ]
    assert found == ["successful", "singular", "singular", "successful"]
