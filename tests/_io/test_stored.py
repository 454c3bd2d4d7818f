"""Files of every stored version open whole, and unfinished scans resume."""

import json
import re
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr

import baryonet_jax as bj
from baryonet_jax._io.storage import checkpoint
from baryonet_jax._studies.inference.arviz_versions import arviz
from baryonet_jax._studies.inference.diagnostics import summarise
from helpers import BM1_ETA_B, ROOT, bm1, close

STORED = ROOT / "tests" / "stored"
GRID = {"over": {"L_w": [1.5, 5.0, 8.0], "xi": [0.5, 0.9, 1.0, 1.5]}, "chunk": 2}
UNSET = {"lambda_h": 0.0, "g_star": 106.75}  # what None stands for in a wall
versions = pytest.mark.parametrize("version", [1, 2])
unfinished_versions = pytest.mark.parametrize("version", [1, 2, 3, 4])
pytestmark = pytest.mark.filterwarnings("ignore::baryonet_jax.ValidityWarning")


@pytest.fixture(scope="module")
def unbroken():
    return bj.scan(bm1(), bj.CK(), **GRID)


@pytest.fixture
def unfinished(tmp_path, version):
    return shutil.copytree(
        STORED / f"unfinished_v{version}.nc.partial", tmp_path / "scan.nc.partial"
    )


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def scale_blocks(folder, factor, pattern="block_*.npy"):
    for path in folder.glob(pattern):
        block = np.load(path)
        block[:, 0] *= factor
        np.save(path, block)


def resume(folder, wall=None, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bj.InputNotice)
        data = bj.scan(wall or bm1(), bj.CK(), out=folder.with_suffix(""), **GRID, **options)
    assert not folder.exists()
    return data, " ".join(str(one.message) for one in caught if one.category is bj.InputNotice)


@versions
def test_run_file_and_json(cli, version):
    old = json.loads((STORED / f"solve_v{version}.json").read_text())
    code, out, _ = cli("solve", STORED / "run_v1.toml", "--json", "--set=model.y_b=0")
    new = json.loads(out)
    assert code == 0 and old["format_version"] == version and old.keys() <= new.keys()
    close(new["eta_B"], old["eta_B"], 1e-6)
    for table, values in old["settings"].items():
        now = new["settings"][table]
        unset = {name: one for name, one in UNSET.items() if name not in now}
        assert values.items() <= (now | unset).items()


@versions
def test_profiles(version):
    data = bj.read_results(STORED / f"profiles_v{version}.nc")
    xr.testing.assert_identical(bj.read_results(STORED / f"profiles_v{version}.csv"), data)
    with np.load(STORED / f"profiles_v{version}.npz") as arrays:
        assert arrays["format_version"] == data.attrs["format_version"] == version
        for name in data.variables:
            np.testing.assert_array_equal(arrays[name], data[name])
    assert len(data.data_vars) == 6 + 4 * 4 and np.isfinite(data.to_array()).all()
    close(data["eta_B_cumulative"][0], BM1_ETA_B, 1e-5)
    close(json.loads(data.attrs["settings"])["result"]["eta_B"], BM1_ETA_B, 1e-5)


@versions
def test_posterior(version):
    data = arviz.from_netcdf(STORED / f"posterior_v{version}.nc")
    assert data.posterior.attrs["format_version"] == version
    with pytest.raises(bj.InputError, match="arviz.from_netcdf"):
        bj.read_results(STORED / f"posterior_v{version}.nc")
    assert ("flags" in data.sample_stats) == (version > 1)
    assert data.sample_stats["diverging"].shape == data.posterior["eta_B"].shape == (1, 8)
    assert -0.5 < summarise(data).loc["s_over_Lambda", "mean"] < 0
    assert bj.plot(data).axes


def test_posterior_stored_with_arviz_1():
    """The numbers are those that ArviZ 1.3 gave when it wrote the file."""
    data = arviz.from_netcdf(STORED / "posterior_v2_arviz1.nc")
    row = summarise(data).loc["L_w", ["mean", "sd", "hdi_3%", "hdi_97%"]]
    np.testing.assert_allclose(row, [6.1323, 0.3810, 5.4868, 6.7181], rtol=0, atol=5e-5)
    assert data.posterior.attrs["format_version"] == 2 and (data.sample_stats["flags"] == "").all()


@pytest.mark.parametrize("name", ["scan_v2.nc", "scan_v2.csv", "scan_v2_layout2.csv"])
def test_scan_of_version_2(name, unbroken):
    data = bj.read_results(STORED / name)
    xr.testing.assert_allclose(data["eta_B"], unbroken["eta_B"], rtol=1e-5, atol=0)
    assert data["flags"].sel(L_w=1.5, xi=0.9) == "thin_wall weak_transition"
    assert data["status"].equals(unbroken["status"])


@unfinished_versions
def test_an_unfinished_scan_resumes(unfinished, unbroken):
    """A block that did not hold would be refused."""
    xr.testing.assert_allclose(resume(unfinished)[0], unbroken, rtol=1e-6, atol=1e-18)


@unfinished_versions
def test_results_of_another_solver_are_not_mixed_in(unfinished, unbroken, monkeypatch):
    monkeypatch.setattr(checkpoint, "__version__", "99")
    scale_blocks(unfinished, 1.001, "block_*3.npy")  # the first block alone would not show it
    before = {path: path.read_bytes() for path in unfinished.glob("*.*")}
    with pytest.raises(bj.InputError, match=r"another release.*differ by up to 1\.0e-03"):
        resume(unfinished)
    assert {path: path.read_bytes() for path in unfinished.glob("*.*")} == before
    data, notice = resume(unfinished, overwrite=True)
    assert "is overwritten" in notice
    xr.testing.assert_identical(data, unbroken)


@unfinished_versions
@pytest.mark.parametrize("g_star", [106.75, 100.0])
def test_a_field_that_the_manifest_lacks(unfinished, unbroken, g_star, monkeypatch):
    monkeypatch.setattr(checkpoint, "__version__", "99")

    def forget(manifest):
        for tables in filter(None, (manifest["settings"], manifest.get("defaults"))):
            tables["rates"].pop("g_star", None)
            del tables["framework"]["unit_K0"], tables["model"]["g"]

    edit_manifest(unfinished, forget)
    rates = bj.Rates(g_star=g_star)
    if g_star == 100:
        with pytest.raises(bj.InputError, match="rates.g_star is new"):
            resume(unfinished, rates=rates)
    data, _ = resume(unfinished, rates=rates, overwrite=g_star == 100)
    xr.testing.assert_allclose(data["eta_B"], unbroken["eta_B"] * 106.75 / g_star, 1e-7, 0)


@unfinished_versions
def test_new_defaults_are_refused_with_the_arguments_that_resume(unfinished, cli):
    wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    advice = r"give y_b=0.0, y_tau=0.0 in the wall or model; CK\(.*\) as the framework"
    with pytest.raises(bj.InputError, match=advice):
        bj.scan(wall, out=unfinished.with_suffix(""), **GRID)
    command = "scan", STORED / "run_v1.toml", "--out", unfinished.with_suffix("")
    code, _, errors = cli(*command)
    assert code == 2 and len(list(unfinished.glob("block_*.npy"))) == 4
    options = re.findall(r"--set (\S+=\S*\w)", errors)
    assert cli(*command, *(f"--set={one}" for one in options))[0] == 0 and not unfinished.exists()


@unfinished_versions
def test_other_settings_and_later_versions_are_refused(unfinished):
    with pytest.raises(bj.InputError, match="model.L_s was None and is now 3.0"):
        resume(unfinished, bm1(L_s=3.0))
    edit_manifest(unfinished, lambda manifest: manifest.update(format_version=99))
    with pytest.raises(bj.InputError, match="format version is 99"):
        resume(unfinished)
    assert len(list(unfinished.glob("block_*.npy"))) == 4
