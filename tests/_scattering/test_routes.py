"""`Scattering` on each route that a user can take to it."""

import json

import pytest

import baryonet_jax as bj
from helpers import ROOT, bm1, close

pytestmark = pytest.mark.studies
COARSE = bj.Scattering(resolution=0.5)


def test_a_search_and_a_stored_scan(tmp_path):
    phase = bj.required_phase(bm1(), "s_over_Lambda", COARSE)
    points = {"s_over_Lambda": [float(phase)] * 2, "helicity_flip": [0.02, 0.2]}
    with pytest.warns(bj.InputNotice, match="helicity_flip has no effect"):
        bj.scan(bm1(), points=points, framework=COARSE, out=tmp_path / "scan.nc")
    close(bj.read_results(tmp_path / "scan.nc").eta_B, bj.ETA_OBS, 1e-6)


@pytest.mark.parametrize("run", ["singlet", "tabulated"])
def test_a_run_file_is_near_boltzmann(cli, run):
    def solve(name):
        options = f"framework.name={name}", "framework.network=standard_model"
        file = ROOT / "examples" / f"{run}.toml"
        code, out, error = cli("solve", file, "--json", *(f"--set={one}" for one in options))
        assert code == 0, error
        return json.loads(out)

    found = solve("Scattering")
    assert 0.5 < found["eta_B"] / solve("Boltzmann")["eta_B"] < 2.5
    assert found["eta_B_error"] < 0.05 * abs(found["eta_B"])
