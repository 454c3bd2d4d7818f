"""Tables of scan points: which column sets which parameter, and in what unit."""

import numpy as np
import pandas as pd
import pytest

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from baryonet_jax._cli.runfiles.studies import scan_options
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.scan.points import make_points
from helpers import BM1_ETA_B, BM1_FILE, ROOT, bm1, close
from peers import PUBLISHED

TRIALS = ROOT / "tests" / "trials"
pytestmark = pytest.mark.filterwarnings("ignore::baryonet_jax.InputNotice")


@pytest.fixture
def read(tmp_path):
    def read(content, wall=None, **options):
        (tmp_path / "points.csv").write_text(content)
        return bj.read_points(tmp_path / "points.csv", wall or bm1(), **options)

    return read


def varied(points, wall=None):
    """What a scan would vary, in the first row."""
    made = make_points(Setup(wall or bm1(), bj.CK(), None), None, points, None, 0)
    return {name: values[0] for name, values in made.varied.items()}


def test_a_published_scan(read):
    """As in inference/README.md."""
    columns = {"v_w": "vp", "L_w": "Lh", "h": "h0", "offset": "ds"}
    p = read(PUBLISHED, T="Tnuc_0", columns=columns, ignore=["yt", "dh"])
    heating = p["Tp/TN"]
    low, high = p["slow"] / p["Lam_CP"], p["shigh"] / p["Lam_CP"]
    p |= {"L_w": p["L_w"] * heating, "L_s": p["L_s"] * heating, "xi": p["xi"] / heating}
    p["s_over_Lambda"] = (high - low) / (1 + high * low)
    p["y_t"] = p["input_yt"] * np.sqrt((1 + low**2) / 2)
    data = bj.scan(bm1(), bj.CK(), bj.Rates.preset("literature"), points=p)
    close(abs(data["eta_B"]) / 8e-11, data["eta_BAU"], 0.2)


@pytest.mark.parametrize(
    ("name", "options", "notice"),
    [
        ("width_in_inverse_gev.csv", {"T": "Tnuc"}, "L_w is 'Lw' in 1/GeV"),
        ("offset_column.csv", {}, "'dh' is not taken for the parameter D_h"),
    ],
)
def test_trials_give_bm1(name, options, notice):
    with pytest.warns(bj.InputNotice) as notices:
        points = bj.read_points(TRIALS / name, bm1(), **options)
    said = " ".join(str(notice.message) for notice in notices)
    assert notice in said and "v_w is 'vw'" in said and notices[0].filename == __file__
    close(bj.scan(bm1(v_w=0.3, L_w=9.0, xi=2.0), bj.CK(), points=points)["eta_B"], BM1_ETA_B, 1e-5)


@pytest.mark.filterwarnings("error::baryonet_jax.InputNotice")
def test_exact_names_and_an_unused_repeat_need_no_notice():
    points = bj.read_points(TRIALS / "repeated_name.tsv", bm1())
    assert varied(points) == {"v_w": 0.1, "L_w": 5}
    assert (points["runtime"][0], points["runtime.1"][0]) == (35.5, 14.4)


def test_widths_that_look_like_inverse_gev():
    with pytest.warns(bj.InputNotice, match="if it is in 1/GeV, give `T`"):
        bj.read_points(TRIALS / "width_in_inverse_gev.csv", bm1())


def test_a_column_that_names_an_option():
    with pytest.warns(bj.InputNotice, match="'moments' names an option"):
        bj.read_points(TRIALS / "option_column.csv", bm1())


@pytest.mark.parametrize("name", ["moments", "Basis", "closure", "framework", "dh", "L_w [1/GeV]"])
def test_a_frame_with_a_column_that_changes_nothing(name):
    with pytest.warns(bj.InputNotice, match="passes through"):
        assert varied(pd.DataFrame({"v_w": [0.1], name: [6]})) == {"v_w": 0.1}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("VW,lw,Dh,yt\n1,2,3,4", {}, {"v_w": 1, "L_w": 2, "D_h": 3, "y_t": 4}),
        ("v_w,dh,d_h,DH,G\n1,2,3,4,5", {}, {"v_w": 1}),
        ("dh\n2", {"columns": {"D_h": "dh"}}, {"D_h": 2}),
        ("v_w,yt,g\n1,2,3", {"ignore": ["yt", 2]}, {"v_w": 1}),
        ("v_w,xi,xi\n1,2,3", {"ignore": "xi"}, {"v_w": 1}),
        ("xi,xi\n2,3", {"columns": {"xi": 1}}, {"xi": 3}),
        ("vw,v_w,vp\n1,2,3", {"columns": {"v_w": "vp"}}, {"v_w": 3}),
        ("L\n2", {"columns": {"L_w": "L", "L_s": "L"}}, {"L_w": 2, "L_s": 2}),
        ("1/10 5 7", {"columns": {"v_w": 0, "xi": -1}}, {"v_w": 0.1, "xi": 7}),
        ("4 3", {"columns": {"L_w": 1}, "T": "column_1"}, {"L_w": 12}),
        ("Lw,Ls,xi,D_h\n1,2,3,4", {"T": 10}, {"L_w": 10, "L_s": 20, "xi": 3, "D_h": 4}),
        ("Lw [1/T],Ls [GeV^-1]\n1,2", {"T": 10}, {"L_w": 1, "L_s": 20}),
        (
            "xi [GeV],D_h [1/GeV],higgs [GeV]\n5,2,1",
            {"T": 10},
            {"xi": 0.5, "D_h": 20, "higgs": 0.1},
        ),
        ("v,T [GeV]\n5,10", {"T": "T", "columns": {"h": "v"}}, {"xi": 0.5}),
        ("v\n150", {"T": 100, "columns": {"xi": "v"}}, {"xi": 1.5}),
        ("strength\n1.5", {"T": 100, "columns": {"xi": "strength"}}, {"xi": 1.5}),
        ("vn,Tn,Lw\n5,10,2", {"T": "Tn", "columns": {"h": "vn"}}, {"xi": 0.5, "L_w": 20}),
        (
            "vn wn Tn LAM Lw Ls vw vp\n20 1 10 4 1 2 0.3 0.2",
            {"T": "Tn", "columns": {"v_w": "vp"}},
            {"xi": 2, "s_over_Lambda": 0.25, "L_w": 10, "L_s": 20, "v_w": 0.2},
        ),
    ],
)
def test_what_is_varied(read, content, options, expected):
    assert varied(read(content, **options)) == expected


def test_masses_stay_in_gev_and_a_scale_is_divided(read):
    wall = bj.XSMv2(v_w=0.1, xi=1.0, delta_theta=0.2, m_s=100.0)
    assert varied(read("m_s [GeV],f\n90,600", wall, T=10), wall) == {"m_s": 90, "f": 600}
    wall = bj.Higgs6(v_w=0.1, L_w=5.0, xi=1.0, M_over_T=6.0)
    assert varied(read("M\n500", wall, T=100, columns={"M": "M"}), wall) == {"M_over_T": 5}


def test_gaps_spoil_only_their_own_rows(read):
    gaps = ["n/a", "NA", "#N/A", "None", "-", 'Missing["Failed"]', "Indeterminate", "#DIV/0!", ""]
    rows = [f"{gap}\t{gap}\t1\t{gap}" for gap in gaps]
    points = read("\n".join(["v_w\tT\tL_w\tx", *rows, "1\t-2\t1\t1", "1\t2\t3\t4"]), T="T")
    for name, last in (("v_w", [1, 1]), ("L_w", [np.nan, 6]), ("x", [1, 4])):
        np.testing.assert_array_equal(points[name], [np.nan] * len(gaps) + last)


def test_a_failed_first_row_is_no_header(read):
    with pytest.warns(bj.InputNotice, match="1 row.*line 1"):
        points = read("failed n/a\nfine 0.2", columns={"v_w": 1})
    np.testing.assert_array_equal(points["v_w"], [np.nan, 0.2])


def test_totals_are_no_point_and_a_note_may_have_two_lines(read):
    with pytest.warns(bj.InputNotice, match="line 5 was skipped"):
        points = read('label,v_w\n"a\nb",0.1\nc,0.2\nTotal,0.3')
    assert (list(points["label"]), list(points["v_w"])) == (["a\nb", "c"], [0.1, 0.2])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0.1,5\n0.2,6", {}, "no column names"),
        ("xi,xi\n1,2", {}, "xi is given twice"),
        ('xi,note\n1,"a\n2,b\n3,c', {}, "line 2: a quotation mark is never closed"),
        ("xi,Xi\n1,2", {}, "xi is given twice"),
        ("xi\n1+2j", {}, "line 2.* must be real"),
        ("v_w,xi\n0.1,1\n0.1,l.5", {}, "line 3, column 2"),
        ("xi,Tnuc\n1,2", {"T": "Tn"}, "Did you mean 'Tnuc'"),
        ("xi,T [K]\n1,2", {"T": "T"}, "must be in GeV"),
        ("xi\n1", {"T": 0}, "T = 0 is out of range"),
        ("L_w [GeV]\n1", {"T": 100}, "does not suit L_w"),
        ("v\n100", {"columns": {"h": "v"}}, "needs `T`"),
        ("v,xi\n100,1", {"columns": {"h": "v", "xi": "xi"}, "T": 1}, "given twice"),
        ("xi\n1", {"ignore": ["x"]}, "no column 'x'"),
        ("xi\n1", {"columns": {"xi": None}}, "name or its position"),
        ("xi\n1", {"columns": {"xi": 0}, "ignore": ["xi"]}, "in both"),
    ],
)
def test_refused(read, content, options, message):
    with pytest.raises(bj.InputError, match=message):
        read(content, **options)


def test_run_files(tmp_path):
    def options(scan):
        (tmp_path / "run.toml").write_text(f"{BM1_FILE.read_text()}\n[scan]\n{scan}")
        run = read_run_file(tmp_path / "run.toml")
        return scan_options(run, run.setup())

    (tmp_path / "p.csv").write_text("Tn,Lh,v,yt\n100,0.05,150,1\n")
    scan = 'points = "p.csv"\nT = "Tn"\ncolumns = { l_w = 1, H = "v" }\nignore = ["yt"]'
    assert varied(options(scan)["points"]) == {"L_w": 5, "xi": 1.5}
    over = options("T = 100\nover = { L_w = [0.05, 0.1], xi = [2] }")["over"]
    assert (list(over["L_w"]), over["xi"]) == ([5, 10], [2])
