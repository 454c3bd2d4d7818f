"""Walls as other programs save them. Each file here holds BM1."""

import json

import equinox as eqx
import numpy as np
import pandas as pd
import pytest

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from helpers import BM1_ETA_B, ROOT, bm1_columns, close

TRIALS = ROOT / "tests" / "trials"
MASS = "0.7 * phi1 * (1 + i*phi2/500)"
BM1 = bm1_columns(np.linspace(-40, 40, 81))
R, H, S = BM1["z"] / 100, 100 * BM1["h"], 100 * (1 - BM1["h"])  # at T = 100 GeV


def top_mass(fields):
    h, s = fields
    return 0.7 * h * (1 + 1j * s / 500)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


@pytest.mark.parametrize(
    ("name", "options", "rtol"),
    [
        ("four_decimals.txt", {}, 2e-3),
        ("no_header.txt", {"columns": {"z": 0, "h": 1, "m_t": 2, "theta": 3}}, 1e-4),
        ("indexed_name.tsv", {"columns": {"z": "r", "h": "phi[0]"}}, 1e-4),
        ("complex_mass.csv", {}, 1e-4),
        ("header_split_differently.csv", {}, 1e-4),
        ("fields_only.dat", {"T": 100, "top_mass": MASS.replace("i*", "I*")}, 1e-4),
    ],
)
def test_trials(tmp_path, name, options, rtol):
    options = options | {"light_masses": False}
    wall = bj.read_wall(TRIALS / name, v_w=0.1, **options)
    close(bj.eta_B(wall, bj.CK()), BM1_ETA_B, rtol)
    keys = {"name": "TabulatedWall", "file": str(TRIALS / name), "v_w": 0.1} | options
    (tmp_path / "run.toml").write_text(f"model = {toml(keys)}")
    assert eqx.tree_equal(read_run_file(tmp_path / "run.toml").setup().wall, wall)


def test_the_command_counts_rounding_in_its_error(cli):
    file = f"model.file={TRIALS / 'four_decimals.txt'}"
    paper = "--json", "--set=framework.name=CK", "--set=model.light_masses=false"
    code, output, errors = cli("solve", ROOT / "examples/tabulated.toml", "--set", file, *paper)
    assert (code, errors) == (0, "")
    found = json.loads(output)
    assert 1e-15 < abs(found["eta_B"] - BM1_ETA_B) < found["eta_B_error"] < -0.01 * BM1_ETA_B


@pytest.fixture
def read(tmp_path):
    def read(content, style=None, **options):
        pd.DataFrame(content).to_csv(tmp_path / "wall.csv", float_format=style)
        return bj.read_wall(tmp_path / "wall.csv", v_w=0.1, T=100, **options)

    return read


FIELDS = {"r": R, "phi1": H, "phi2": S}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (FIELDS, {"top_mass": top_mass}),
        (FIELDS | {"V": H**2}, {"top_mass": top_mass, "fields": ["phi1", 3]}),
        ({"z": R, "s": S, "h": H}, {"top_mass": lambda fields: top_mass(fields[::-1])}),
        ({"z": R, "s": S, "v": H}, {"top_mass": ".7*v*(1+1j*s/500)", "higgs": "v"}),
        ({"z": R, "s": S, "v": H}, {"top_mass": ".7*v*(1+j*s/500)", "higgs": 1}),
        (FIELDS, {"top_mass": "-7*10^-1*phi1*(-2^2/4 - I*phi2/5/10^2)"}),
        (FIELDS, {"top_mass": "0.7*phi1*Sqrt(1 + (phi2/500)**2)*exp(i*atan2(phi2, 500))"}),
        ({"r": R, "phi[0]": H, "phi[1]": S}, {"top_mass": "0.7*phi[0]*(1 + i*phi[1]/500)"}),
        ({"r": R, "h(r)": H, "s [GeV]": S}, {"top_mass": "0.7*h(r)*(1 + i*s/500)"}),
        ({"r": R, "a-b": H, "I": S}, {"top_mass": "0.7*`a-b`*(1 + 1j*`I`/500)"}),
        ({"r": R, "h": H, "S": S, "s": 2 * S}, {"top_mass": "0.7*H*(1 + i*S/500)"}),
        (
            {"r": R, "h1": 0.6 * H, "h2": 0.8 * H, "s": S},
            {"top_mass": "0.875*h2*(1 + i*s/500)", "higgs": "hypot(h1, h2)"},
        ),
    ],
)
def test_fields(read, columns, options):
    wall = read(columns, **options)
    for name in BM1:
        np.testing.assert_allclose(getattr(wall, name), BM1[name], atol=1e-12)


def test_rounded_fields(read):
    solution = bj.solve(read(FIELDS, "%.2f", top_mass=top_mass), bj.CK())
    assert abs(solution.eta_B - BM1_ETA_B) < solution.eta_B_error < -0.01 * BM1_ETA_B
    with pytest.warns(bj.InputNotice, match="Rounding moves the phase"):
        read(FIELDS | {"phi2": S / 100}, "%.2f", top_mass="0.7*phi1*(1 + i*phi2/5)")


def test_a_second_doublet_is_noticed(read):
    with pytest.warns(bj.InputNotice, match="'h1' was taken as the Higgs"):
        read({"r": R, "h1": H, "h2": H, "s": S}, top_mass=lambda fields: top_mass(fields[1:]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no column 'h'.* give `top_mass`"),
        ({"top_mass": "0.7 phi1"}, r"every product with \*"),
        ({"top_mass": "phi1 (1 + i*phi2)"}, r"not allowed.* every product with \*"),
        ({"top_mass": "phi1 # * 0.7"}, "not a formula"),
        ({"top_mass": "phi1 * phi3"}, "no column 'phi3'"),
        ({"top_mass": "0.7"}, "uses no column"),
        ({"top_mass": "phi1.real"}, "not allowed"),
        ({"top_mass": "print(phi1)"}, "not allowed"),
        ({"top_mass": "phi1 if phi2 else 0"}, "not allowed"),
        ({"top_mass": "sqrt(phi1, phi2)"}, "takes 1 argument"),
        ({"top_mass": "phi1 * 9^9^9"}, "m_t, as computed for .*line 2"),
        ({"top_mass": 0.7}, "a formula or a function"),
        ({"top_mass": MASS, "higgs": "phi2"}, "Set `higgs`"),
        ({"top_mass": MASS, "columns": {"m_t": "phi1"}}, "Keep one"),
        ({"top_mass": top_mass, "fields": ["phi1"]}, "fields are phi1: choose others"),
        ({"top_mass": top_mass, "fields": ["phi1", "s"]}, "no column 's'"),
        ({"top_mass": MASS, "false_vacuum": [0, 100]}, "needs `true_vacuum`"),
        ({"top_mass": MASS, "true_vacuum": [100, 0]}, "function of the radius"),
        ({"top_mass": MASS, "true_vacuum": {"phi1": 100}}, "in use are phi1, phi2"),
    ],
)
def test_refused(read, options, message):
    with pytest.raises(bj.InputError, match=message):
        read(FIELDS, **options)


def test_names_that_could_mean_two_things(read):
    with pytest.raises(bj.InputError, match="i is also a column. Write 1j"):
        read(FIELDS | {"i": np.arange(81)}, top_mass=MASS)
    with pytest.raises(bj.InputError, match="no line of column names"):
        bj.read_wall(TRIALS / "no_header.txt", v_w=0.1)
