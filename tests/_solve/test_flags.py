"""Validity flags on every route, and what a scan says when all of its points fail."""

import json
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from baryonet_jax._core.fields import Range
from baryonet_jax._solve import flags
from baryonet_jax._solve.flag_table import Flag
from helpers import BM1_FILE, ROOT, bm1, flags_of
from own_wall import Offset

POINTS = {"L_w": [5.0, 0.05, 1.5, 5.0, -1.0], "xi": [1.0, 1.0, 0.8, 0.9, 0.8]}
EXPECTED = ["", "thin_wall", "thin_wall weak_transition", "weak_transition", ""]


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    ours = [one for one in caught if one.category is bj.ValidityWarning]
    assert all(Path(one.filename).is_relative_to(ROOT / "tests") for one in ours)
    return result, "\n".join(str(one.message) for one in ours)


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_a_scan_counts_and_stores_its_flags(tmp_path, suffix):
    data, text = said(bj.scan, bm1(), bj.CK(), points=POINTS, out=tmp_path / f"scan{suffix}")
    assert data["flags"].values.tolist() == EXPECTED
    assert bj.read_results(tmp_path / f"scan{suffix}").identical(data)
    assert "2 of 5 points are flagged thin_wall" in text and "1/GeV" in text
    assert "2 of 5 points are flagged weak_transition" in text

    data, text = said(
        bj.scan, bm1(), bj.CK(), over={"L_w": [5.0], "xi": [1]}, out=tmp_path / f"a{suffix}"
    )
    assert text == "" and bj.read_results(tmp_path / f"a{suffix}").identical(data)


def test_a_table_in_inverse_GeV_warns(cli, tmp_path):
    (tmp_path / "points.csv").write_text("Tnuc,Lw,xi\n100,0.05,1\n")
    code, out, err = cli("scan", BM1_FILE, "--set", "scan.points=points.csv", "--json")
    assert code == 0 and json.loads(out)["flag_counts"] == {"thin_wall": 1}
    assert "warning: 1 of 1 points is flagged thin_wall" in err


def test_flags_are_traceable():
    def found(L_w, xi):
        return bj.evaluate(bm1(L_w=L_w, xi=xi), bj.CK()).flags

    batch = jax.vmap(found)(*map(jnp.array, POINTS.values()))
    thin = jax.jit(lambda batch: batch["thin_wall"])(batch)
    assert thin.tolist() == ["thin_wall" in words for words in EXPECTED]
    assert batch.any().tolist() == list(map(bool, EXPECTED))
    assert batch.names == ["thin_wall", "weak_transition"]
    with pytest.raises(bj.InputError, match="Did you mean 'thin_wall'"):
        batch["thinwall"]


def test_the_narrowest_width_counts():
    class Sharp(Offset):
        def theta(self, z):
            return jnp.tanh(z / self.shift)

    def raised(wall):
        return flags_of(wall).names

    own = {"v_w": 0.1, "xi": 1.0, "delta_theta": 0.1}
    assert raised(bm1(L_s=1.5)) == raised(Sharp(L_w=5.0, shift=1.0, **own)) == ["thin_wall"]
    assert raised(Sharp(L_w=2.1, shift=2.1, **own)) == []


def test_a_width_far_too_thin_warns_when_the_wall_is_built():
    assert "L_w = 0.05" in said(bm1, L_w=0.05)[1] and "L_s = 0.1" in said(bm1, L_s=0.1)[1]
    assert "1/GeV" in said(Offset, v_w=0.1, L_w=0.05, xi=1.0, delta_theta=0.1, shift=0.0)[1]
    assert said(bm1, L_w=1.5)[1] == ""


def test_compare_takes_a_list_and_counts_flags():
    data, text = said(bj.compare, bm1(v_w=0.3), [bj.CK(), bj.FH06(), bj.CK()])
    assert data["framework"].values.tolist() == ["CK #1", "FH06", "CK #2"]
    assert data["flags"].values.tolist() == ["", "fast_for_expansion", ""]
    assert "1 of 3 frameworks is flagged" in text and "FH06 is an expansion" in text
    with pytest.raises(bj.InputError, match="list of objects such as CK"):
        bj.compare(bm1(), ["CK"])


def test_an_average_warns_of_the_tail_of_its_distribution():
    """The mean speed is within FH06's range, but a third of the probability is not."""
    over = dist.Uniform(0.01, 0.145)
    _, text = said(bj.average_eta_B, bm1(), bj.FH06(), over=over, nodes=16)
    share = float(text.split("They hold ")[1].split("%")[0])
    assert "of 16 speeds are flagged fast_for_expansion" in text and 25 < share < 42


def test_a_new_row_reaches_a_scan(monkeypatch):
    row = Flag(
        "large", lambda point: 1 / point.wall.M_over_T, Range(0.0, 0.1), "", "big", "Beware."
    )
    monkeypatch.setattr(flags, "TABLE", (*flags.TABLE, row))
    wall = bj.Higgs6(v_w=0.1, L_w=5.0, xi=1.0, M_over_T=2.0)  # compiled nowhere else here
    data, text = said(bj.scan, wall, bj.CK(), over={"M_over_T": [2.0, 100.0, 0.9]})
    assert data["flags"].values.tolist() == ["large", "", "beyond_cutoff large"]
    assert "2 of 3 points are flagged large (big). Beware." in text


def test_a_plain_call_warns_of_each_flag_and_says_why_it_is_NaN():
    assert said(bj.eta_B, bm1(), bj.CK())[1] == ""
    value, text = said(bj.eta_B, bm1(L_w=1.5, xi=0.9), bj.CK())
    assert np.isfinite(value) and "1.5/T wide" in text and "xi = 0.9 is below 1" in text
    value, text = said(bj.eta_B, bm1(xi=0.5), bj.CK())
    assert np.isnan(value) and "eta_B is NaN (washed_out)" in text
    assert said(bj.evaluate, bm1(xi=0.5), bj.CK())[1] == ""


def test_a_field_beyond_the_cutoff_is_flagged():
    found = [flags_of(bm1(s_over_Lambda=one)).names for one in (0.9, -1.4, 1.4)]
    assert found == [[], ["beyond_cutoff"], ["beyond_cutoff"]]


def test_every_flag_is_documented():
    assert all(f"- `{name}`:" in flags.Flags.__doc__ for name in flags.flag_names())


@pytest.mark.parametrize(
    ("points", "blame"),
    [
        ({"L_w": [4.0, 6.0], "xi": [-1.0, np.nan]}, "xi is -1 in 2 of its 2 values, and must be"),
        ({"L_w": [4.0, 6.0], "xi": [150.0, 170.0]}, "xi is at fault: it is from 150 to 170 here"),
        ({"L_w": [4.0, 6.0], "xi": [0.3, 0.4]}, "xi is at fault"),
    ],
)
def test_the_parameter_at_fault_is_named(points, blame):
    data, text = said(bj.scan, bm1(), bj.CK(), points=points)
    failure = text.splitlines()[-1]
    assert data["eta_B"].isnull().all() and blame in failure and "L_w" not in failure


def test_the_command_fails_when_every_point_does(cli):
    code, _, err = cli("scan", BM1_FILE, "--set", "scan.over={L_w=[5],xi=[0.3]}", "--out", "a.nc")
    assert code == 1 and "xi is at fault" in err and "Washed out" in err
    assert bj.read_results("a.nc")["status"].item() == "washed_out"
