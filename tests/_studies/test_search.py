import json
import re
from pathlib import Path

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from helpers import ROOT, bm1, central_difference, close


def test_reference_phases():
    close(bj.required_phase(bm1(), "s_over_Lambda", bj.CK()), -0.172735, 1e-4)
    close(
        bj.required_phase(
            bj.ModelIndependent(v_w=0.2, L_w=6, xi=1.3, delta_theta=0, y_b=0),
            "delta_theta",
            bj.CK(),
        ),
        0.191827,
        1e-4,
    )


def test_branch_nearest_zero_and_unreachable_target():
    values = -np.linspace(0, 10, 201)
    curve = np.array([bj.eta_B(bm1(s_over_Lambda=s), bj.CK()) for s in values])
    peak = np.nanmax(curve)
    found = bj.required_phase(bm1(), "s_over_Lambda", bj.CK(), target=0.8 * peak)
    first = np.argmax(curve > 0.8 * peak)
    assert values[first] <= found <= values[first - 1]

    failed = bj.required_phase(bm1(), "s_over_Lambda", bj.CK(), target=3 * peak, full_output=True)
    assert failed.result == bj.RESULTS.target_unreachable and np.isnan(failed.value)
    close(failed.largest_eta_B, peak, 0.1)
    with pytest.warns(bj.ValidityWarning, match="largest eta_B found"):
        bj.required_phase(bm1(), "s_over_Lambda", bj.CK(), target=3 * peak)
    close(np.nanmax(bj.plot(failed).axes[0].lines[0].get_ydata()), peak / bj.ETA_OBS, 0.01)


def test_the_point_that_is_found_is_flagged():
    with pytest.warns(bj.ValidityWarning, match="1.5/T wide"):
        found = bj.required_phase(bm1(L_w=1.5), "s_over_Lambda", bj.CK(), full_output=True)
    assert found.flags.names == ["thin_wall"]


@pytest.mark.long
def test_implicit_derivative_in_a_batch():
    def required(v_w):
        return bj.required_phase(bm1(v_w=v_w), "s_over_Lambda", bj.CK())

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(required)))(np.array([0.3, 2.0]))
    close(slopes[0], central_difference(required, 0.3), 1e-5)
    assert np.isnan(values[1]) and slopes[1] == 0


def test_a_root_beside_points_with_no_solution():
    wall = bj.XSMv2(v_w=0.1, xi=1.0, delta_theta=0.3, m_s=130.0)
    phase = bj.required_phase(wall, "delta_theta", bj.CK())
    close(
        bj.eta_B(bj.XSMv2(v_w=0.1, xi=1.0, delta_theta=phase, m_s=130.0), bj.CK()), bj.ETA_OBS, 1e-8
    )


class Holding(bj.XSM):
    """A user's wall with a field that is no array."""

    shape: object

    def theta(self, z):
        return self.shape(super().theta(z))


@pytest.mark.long
def test_a_rate():
    wall = Holding(v_w=0.1, L_w=5, xi=1, s_over_Lambda=0.2, shape=lambda theta: -theta)
    rate = bj.required_phase(wall, "weak_sphaleron", bj.CK())
    close(bj.eta_B(wall, bj.CK(), bj.Rates(weak_sphaleron=rate)), bj.ETA_OBS, 1e-8)


@pytest.mark.filterwarnings("ignore:v_w is below 0.08")
def test_minimal_phase_study_against_a_dense_grid(cli, figures):
    """With CK and the paper's network, for which a grid is quick."""
    study = ROOT / "inference" / "minimal_phase.toml"
    assert read_run_file(study).setup().framework.network == "standard_model"
    cheap = 'y_b = 0\ny_tau = 0\n[framework]\nname = "CK"\n'
    Path("ck.toml").write_text(
        re.sub(r"(?s)\[framework\].*?(?=\[search\])", cheap, study.read_text())
    )
    code, out, _ = cli("search", "ck.toml", "--json", "--plot")
    found = json.loads(out)
    assert code == 0 and found["on_bound"] == {"L_w": "lower"}
    star = figures[0].axes[0].lines[-1].get_xydata()[0]
    close(star, [found["at"]["v_w"], abs(found["value"])], 1e-12)
    speeds = np.geomspace(0.001, 0.9, 41)  # with 40, one is the minimum itself, to rounding
    grid = np.array(
        [
            [
                bj.required_phase(
                    bm1(v_w=v, L_w=L), "s_over_Lambda", bj.CK(), full_output=True
                ).value
                for v in speeds
            ]
            for L in np.linspace(3, 20, 8)
        ]
    )
    assert np.nanmin(grid) < 0 < np.nanmax(grid)
    assert 0.999 * np.nanmin(np.abs(grid)) < abs(found["value"]) <= np.nanmin(np.abs(grid))
    close(bj.eta_B(bm1(s_over_Lambda=found["value"], **found["at"]), bj.CK()), bj.ETA_OBS, 1e-8)

    code, _, err = cli("search", "ck.toml", "--set", "search.target=1e-5")
    assert code == 1 and "largest eta_B found" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": {"vw": (0.1, 0.5)}}, "Did you mean 'v_w'"),
        ({"over": {"v_w": (0.1, 1.5)}}, "bound of v_w = 1.5"),
        ({"over": {"v_w": (0.5, 0.1)}}, "must rise"),
        ({"over": {"s_over_Lambda": (0, 1)}}, "given twice"),
        ({"over": {"v_w": (0.1, 0.5)}, "target": 0}, "target must not be 0"),
    ],
)
def test_bad_searches(options, message):
    with pytest.raises(bj.InputError, match=message):
        bj.minimal_phase(bm1(), "s_over_Lambda", bj.CK(), **options)
