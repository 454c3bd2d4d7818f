"""A model in place of a wall: eta_B, its gradient, scans, searches and the command."""

import json

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.search.march import march
from baryonet_jax._transition.wall.shape import Shape
from baryonet_jax._walls.model_wall import ModelWall
from helpers import CHEAP, ROOT, close, reference

CASES = reference("singlet")
NAMES = list(CASES[0]["model"])
RUN = [ROOT / "examples" / "singlet.toml", "--set=framework.name=CK"]
RUN += [f"--set=model.{name}={value}".lower() for name, value in CHEAP.items()]


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    """The reference points, and then steps either way from the first, in one program."""
    rows = np.array([list(case["model"].values()) for case in CASES])
    steps = 1e-5 * np.diag(rows[0])
    rows = np.concatenate([rows, rows[0] + steps, rows[0] - steps])
    out = tmp_path_factory.mktemp("scan") / "scan.csv"
    model = bj.Singlet(**CASES[0]["model"], **CHEAP, light_masses=False, sin_theta=0.1)
    points = dict(zip(NAMES, rows.T, strict=True))
    bj.scan(
        model, bj.CK(), bj.Rates(g_star=106.75), points=points, gradients=True, chunk=2, out=out
    )
    return bj.read_results(out)


@pytest.mark.long
def test_a_scan_meets_the_reference_and_stores_the_transition(scanned):
    close(scanned.electron_edm[0], 1.1246e-29, 1e-4)
    for index, case in enumerate(CASES):
        row = scanned.isel(point=index)
        close(
            [row.T_c, row.T_n, row.beta_over_H],
            [case[k] for k in ("T_c", "T_n", "beta_over_H")],
            1e-4,
        )
        assert 0.003 < row.alpha < 0.03
        if case["v_w"] is None:
            assert row.status == "runaway" and row.flags == ""
            assert np.isnan([row.eta_B, row.v_w, row.width_0]).all()
        else:
            close(row.eta_B_at_wall, case["eta_B"], 0.012)
            close(row.eta_B, row.eta_B_at_wall * row.dilution * np.exp(-row.washout), 1e-12)
            close(row.T_minus, case["T_minus"], 2e-4)
            close(row.h_over_T, case["h_n"] / case["T_n"], 0.05)
            assert 0 < row.eta_B_error < 1e-3 * abs(row.eta_B)
            assert case["T_n"] < row.T_reheat < case["T_c"]
            assert row.behind_h > row.ahead_s > 50 and abs(row.ahead_h) + abs(row.behind_s) < 1e-6
            close(
                [row.v_w, row.width_0, row.width_1], [case[k] for k in ("v_w", "L_h", "L_s")], 3e-3
            )


@pytest.mark.long
def test_a_scan_has_the_widths_by_name_too(scanned):
    for alias, name in (("width_h", "width_0"), ("width_s", "width_1"), ("offset_s", "offset_1")):
        np.testing.assert_array_equal(scanned[alias], scanned[name])


@pytest.mark.parametrize("names", ["hs", ("h",), ("h", "h"), ("h", "$s$")])
def test_bad_names_of_the_scalar_fields(names):
    class Misnamed(bj.Singlet):
        scalar_names = names

    with pytest.raises(bj.InputError, match="scalar_names must be 2 different words"):
        bj.transition(Misnamed(**CASES[0]["model"]))


@pytest.mark.long
def test_the_gradient_matches_differences(scanned):
    up, down = scanned.eta_B.values[len(CASES) :].reshape(2, -1)
    steps = 1e-5 * np.array(list(CASES[0]["model"].values()))
    close([scanned[f"d_eta_B_d_{name}"][0] for name in NAMES], (up - down) / (2 * steps), 1e-5)


@pytest.mark.long
def test_the_command_prints_and_draws_the_transition(cli, tmp_path, figures):
    code, out, _ = cli("solve", *RUN, "--json", "--plot", "--out", "profiles.csv")
    found = json.loads(out)
    assert code == 0
    assert [line.get_label() for line in figures[0].axes[3].lines] == ["$h$", "$s$"]
    action = next(axis for axis in figures[0].axes if axis.get_title() == "Action").lines[0]
    T, S = action.get_xydata()[np.isfinite(action.get_ydata())].T
    close(np.interp(CASES[0]["T_n"], np.sort(T), S[np.argsort(T)]), 140, 0.03)
    close(found["eta_B_at_wall"], -CASES[0]["eta_B"] * 106.75 / found["transition"]["g_star"], 0.01)
    assert "T_plus" in (tmp_path / "profiles.csv").read_text()
    assert 0 < found["eta_B_error"] < 1e-4 * found["eta_B"]
    close(found["transition"]["widths"], [CASES[0]["L_h"], CASES[0]["L_s"]], 3e-3)

    code, out, error = cli("solve", *RUN, "--set", "model.lambda_hs=0.95", "--plot", "failed.png")
    assert (
        code == 1 and "runs away" in error and "runaway" in figures[1].axes[3].texts[0].get_text()
    )
    assert "T_n              80.6854 GeV" in out and "eta_B" not in out


def test_a_search_marches_from_the_largest_cutoff_and_from_the_own_coupling():
    model = Setup(bj.Singlet(**CASES[0]["model"]), bj.CK(), None)
    cutoffs = 1 / np.asarray(march(model, "Lambda", None).points)
    assert cutoffs[0] > 1e6 and np.all(np.diff(np.abs(cutoffs[::2])) < 0) and cutoffs.min() < -1e3
    close(1 / march(model, "Lambda", (-900.0, -100.0)).points[::16], [-900, -100], 1e-12)
    couplings = np.asarray(march(model, "lambda_hs", None).points)
    assert couplings[0] == 0.88 and np.sum(np.abs(couplings - 0.88) < 0.03) >= 7


def test_the_mesh_spans_a_wall_that_is_too_weak_to_stop_the_sphalerons():
    """Or else Boltzmann's coarse mesh makes it `invalid_wall`, when it is `washed_out`."""
    wall = ModelWall(
        v_w=0.5, L_w=30.0, T=130.0, g_star=107.0, model=bj.Singlet(**CASES[0]["model"]),
        transition=None, vacua=np.diag([30.0, 20.0]),
        shape=Shape(np.full(2, 30 / 130), np.array([0.0, 0.7]), None),
    )  # fmt: skip
    assert jax.jit(lambda h: wall.mesh_breaks(8, h))(0.39)[-1] > 2.2 * wall.L_w
