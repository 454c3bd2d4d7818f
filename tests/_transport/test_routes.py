"""`Scattering` on each route that a user can take to it."""

import json

import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from helpers import CHEAP, ROOT, bm1, close

pytestmark = pytest.mark.studies
DEFAULT = bj.Scattering()


def test_a_search_and_a_stored_scan(tmp_path):
    phase = bj.required_phase(bm1(), "s_over_Lambda", DEFAULT)
    points = {"s_over_Lambda": [float(phase)] * 2, "helicity_flip": [0.02, 0.2]}
    with pytest.warns(bj.InputNotice, match="helicity_flip has no effect"):
        bj.scan(bm1(), points=points, framework=DEFAULT, out=tmp_path / "scan.nc")
    close(bj.read_results(tmp_path / "scan.nc").eta_B, bj.ETA_OBS, 1e-6)


@pytest.mark.parametrize("run", ["singlet", "tabulated"])
def test_a_run_file_is_within_its_error_of_a_finer_solve(cli, run):
    def solve(resolution):
        options = ["framework.name=Scattering", f"framework.resolution={resolution}"]
        options += [
            f"model.{name}={json.dumps(one)}" for name, one in CHEAP.items() if run == "singlet"
        ]
        file = ROOT / "examples" / f"{run}.toml"
        code, out, error = cli("solve", file, "--json", *(f"--set={one}" for one in options))
        assert code == 0, error
        return json.loads(out)

    found, finer = solve(1), solve(1.9)
    assert (
        0 < abs(found["eta_B"] - finer["eta_B"]) < found["eta_B_error"] < 0.03 * abs(finer["eta_B"])
    )


def test_a_posterior_finds_the_required_phase():
    prior = {"s_over_Lambda": dist.Uniform(-0.5, -0.05)}
    found = bj.infer(bm1(), DEFAULT, priors=prior, theory_error=0.1, warmup=50, samples=100)
    slope = bj.eta_B(bm1(), DEFAULT) / 0.2
    close(found.posterior["s_over_Lambda"].mean(), bj.ETA_OBS / slope, 0.08)


def test_the_minimal_phase_is_no_more_than_at_one_point():
    best = bj.minimal_phase(bm1(), "s_over_Lambda", DEFAULT, over={"v_w": (0.05, 0.6)}, starts=1)
    there = bm1(v_w=best.at["v_w"], s_over_Lambda=best.value)
    close(bj.eta_B(there, DEFAULT), bj.ETA_OBS, 1e-4)
    assert abs(best.value) < 1.01 * abs(0.2 * bj.ETA_OBS / bj.eta_B(bm1(), DEFAULT))
