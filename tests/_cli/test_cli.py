import json

import numpy as np
import pytest

import baryonet_jax as bj
from helpers import BM1_ETA_B, BM1_FILE, ROOT, close


def test_solve(cli, tmp_path):
    code, out, err = cli("solve", BM1_FILE, "--plot", "bm1.png", "--out", "bm1.csv")
    assert (code, err) == (0, "")
    assert all(
        text in out
        for text in ("-1.00655", "-1.15696", "numerical error", "yukawa=0.01", "basis=spin")
    )
    assert (tmp_path / "bm1.png").read_bytes().startswith(b"\x89PNG")
    assert cli("solve", BM1_FILE, "--out", "bm1.csv")[0] == 2
    (tmp_path / "bm1.png").write_text("mine")
    assert "--overwrite" in cli("solve", BM1_FILE, "--plot", "bm1.png")[2]
    assert (tmp_path / "bm1.png").read_text() == "mine"
    assert cli("solve", BM1_FILE, "--plot", "bm1.png", "--overwrite")[0] == 0
    assert (tmp_path / "bm1.png").read_bytes().startswith(b"\x89PNG")
    assert (
        cli("solve", BM1_FILE, "--out", "bm1.nc")[0]
        == cli("solve", BM1_FILE, "--out", "bm1.npz")[0]
        == 0
    )
    profiles = bj.read_results("bm1.csv")
    assert profiles.identical(bj.read_results("bm1.nc"))
    np.testing.assert_array_equal(np.load("bm1.npz")["mu_t_L"], profiles["mu_t_L"])
    close(profiles["eta_B_cumulative"][0], BM1_ETA_B, 1e-5)


def test_json_and_set(cli):
    code, out, _ = cli("solve", BM1_FILE, "--json", "--set", "model.v_w=.3")
    assert code == 0 and json.loads(out)["settings"]["model"]["v_w"] == 0.3
    close(json.loads(out)["eta_B"], -7.2050127e-11, 1e-4)
    code, out, err = cli("solve", BM1_FILE, "--json", "--set", "model.xi=0.5")
    assert code == 1 and "Washed out" in err and "warning: xi" in err
    assert (json.loads(out)["eta_B"], json.loads(out)["status"]) == (None, "washed_out")


def test_compare(cli, figures):
    settings = "--set", "compare.moments=[2, 6]", "--set", 'compare.frameworks=["ck", "KV24"]'
    code, out, _ = cli("compare", BM1_FILE, *settings, "--plot")
    assert code == 0 and out.endswith("saved to bm1-compare.png\n")
    close([bar.get_width() for bar in figures[0].axes[0].patches], [-1.157, -1.1181, -0.7095], 1e-4)
    assert all(text in out for text in ("-1.1570", "-1.1181", "-0.7095", "span -1.16 to -0.71"))


def test_required_phase_and_sensitivity(cli, figures):
    code, out, _ = cli("search", BM1_FILE, "--set", "search.parameter=s_over_lambda", "--plot")
    assert code == 0 and "s_over_Lambda = -0.172735" in out
    code, out, _ = cli("sensitivity", BM1_FILE, "--plot")
    assert code == 0 and "+1.902" in out
    close(figures[0].axes[0].lines[-1].get_xydata()[0], [-0.172735, 1], 1e-4)
    close(figures[1].axes[0].patches[0].get_width(), 1.902039, 1e-4)


def test_paths_are_relative_to_the_run_file(cli):
    code, out, _ = cli(
        "scan",
        ROOT / "examples" / "tabulated.toml",
        "--set",
        "scan.over.v_w=[0.1]",
        "--set=framework.name=CK",
        "--set=model.light_masses=false",
        "--out",
        "one.csv",
    )
    assert code == 0 and "1  successful" in out
    close(bj.read_results("one.csv")["eta_B"], BM1_ETA_B, 1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve --set model.vw=0.3", "Did you mean 'v_w'"),
        ("solve --set modle.v_w=0.3", "Did you mean 'model'"),
        ("solve --set model.name=XMS", "Did you mean 'XSM'"),
        ("solve --set model.v_w=2", "v_w = 2 is out of range"),
        ("solve --set model.v_w=fast", "v_w must be a real number"),
        ("solve --set model.v_w=[0.1,0.2]", "must be one value"),
        ("solve --set model.name=Higgs6", "s_over_Lambda"),
        ("solve --set framework.moments=6", "[framework] for CK: 'moments'"),
        ("solve --set rates.yukwa=1", "Did you mean 'yukawa'"),
        ("solve --set v_w", "TABLE.KEY=VALUE"),
        ("solve --plot figure.txt", "must end in"),
        ("solve --out nowhere/a.csv", "no folder"),
        ("solve --plot-distribution f.png", "Boltzmann"),
        ("search", "[search] needs parameter"),
        ("scan --set scan.points=none.csv", "There is no file"),
        ("scan --set scan.over.v_w={low=0,high=1,count=3,log=true}", "cannot include 0"),
        (
            "infer --set infer.priors.v_w={name='Uniform',low=0,high=2}",
            "prior of v_w runs from 0 to 2",
        ),
        ("infer --set infer.priors.v_w={name='Normal',loc=0,scale=-1}", "prior of v_w"),
    ],
)
def test_mistakes(cli, arguments, message):
    command, *rest = arguments.split()
    code, out, err = cli(command, BM1_FILE, *rest)
    assert (code, out) == (2, "")
    assert err.startswith("error: ") and message in err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[model\n", "not valid TOML"),
        ("", "needs a `name`"),
        ("model = 3", "must be a table"),
        ("format_version = 3", "reads 1 and 2"),
    ],
)
def test_broken_run_files(cli, tmp_path, content, message):
    (tmp_path / "run.toml").write_text(content)
    code, _, err = cli("solve", "run.toml")
    assert code == 2 and message in err
