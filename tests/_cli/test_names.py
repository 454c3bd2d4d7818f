"""An exact name always wins, an ambiguous one is refused, and no input is dropped in silence."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cosmoTransitions.tunneling1D import SingleFieldInstanton

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from baryonet_jax._cli.runfiles.studies import infer_options, scan_options, search_options
from baryonet_jax._core.spelling import suggest
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.scan.points import make_points
from helpers import BM1_ETA_B, bm1, close

pytestmark = pytest.mark.filterwarnings("error::baryonet_jax.InputNotice")

OWN_CODE = """
import equinox as eqx
import baryonet_jax as bj

class Twins(bj.ModelIndependent):
    a: float = 0.3
    A: float = 1.0
    m_T: float = 3.0
    m_x: float = 4.0
    m_X: float = 5.0
    mass_a: float = 6.0
    mass_A: float = 7.0
    yukawa: float = 8.0
    Name: float = 9.0
    n: float = 1.0
    N: int = eqx.field(default=2, static=True)
    H: int = eqx.field(default=2, static=True)

READY = Twins(v_w=0.2, L_w=6.0, xi=1.0, delta_theta=0.1)

def make(A=1.0, **others):
    return Twins(A=A, **others)
"""
SHAPE = "v_w = 0.2\nL_w = 6.0\nxi = 1.0\ndelta_theta = 0.1\n"
SINGLET = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=500)


@pytest.fixture
def run(tmp_path):
    (tmp_path / "own.py").write_text(OWN_CODE)

    def run(text="", *overrides, name="Twins"):
        head = f'[model]\npython = "own.py"\nname = "{name}"\n{SHAPE}'
        (tmp_path / "run.toml").write_text(head + text)
        return read_run_file(tmp_path / "run.toml", overrides)

    return run


@pytest.mark.parametrize("name", ["Twins", "READY", "make"])
@pytest.mark.parametrize(
    ("text", "overrides", "expected"),
    [
        ("A = 2.0", [], (0.3, 2.0)),
        ("a = 1.2\nA = 2.0", [], (1.2, 2.0)),
        ("a = 1.2\nA = 2.0", ["model.A=3", "MODEL.V_W=0.3"], (1.2, 3.0)),
        ("A = 2.0\na = 1.2", ["model.a=3"], (3.0, 2.0)),
    ],
)
def test_an_exact_key_wins(run, name, text, overrides, expected):
    wall = run(text, *overrides, name=name).setup().wall
    assert (wall.a, wall.A) == expected


@pytest.mark.parametrize("name", ["Twins", "READY"])
def test_one_of_two_cases_leaves_the_other_alone(run, name):
    for file, A in ((run("a = 1.2", name=name), 1.0), (run("A = 2", "model.a=1.2", name=name), 2)):
        wall = file.setup().wall
        assert (wall.a, wall.A) == (1.2, A)
    wall = run("M_T = 1.5\nName = 1", "model.m_t=2.5", name=name).setup().wall
    assert (wall.m_T, wall.Name) == (2.5, 1)


def test_a_function_that_takes_any_key_says_how_it_read_one(run):
    with pytest.warns(bj.InputNotice, match="a in .* was taken for A"):
        assert run("a = 1.2", name="make").setup().wall.A == 1.2


def test_the_studies_tell_cases_apart(run):
    file = run(
        "[scan.over]\nA = [1]\nmodel.m_x = [2]\n"
        '[search]\nparameter = "a"\nover = { A = [1, 2] }\n'
        '[infer]\npriors.a = { name = "Uniform", low = 0, high = 1 }\nderived.M = "2*a"',
        *("scan.over.a=[3]", "scan.over.model.m_X=[4]", "search.over.m_x=[3, 4]"),
        *("infer.priors.A={ name = 'HalfNormal', scale = 1 }", "infer.derived.m=3*A"),
    )
    model = file.setup()
    over = {"A": [1], "a": [3], "model.m_x": [2], "model.m_X": [4]}
    assert scan_options(file, model)["over"] == over
    assert search_options(file, model) == {"parameter": "a", "over": {"A": [1, 2], "m_x": [3, 4]}}
    options = infer_options(file, model)
    assert (list(options["priors"]), options["derived"]) == (["a", "A"], {"M": "2*a", "m": "3*A"})


def test_formulas_and_species_tell_cases_apart(run):
    species = '[[framework.species]]\nname = "{}"\ndiffusion = 5\nmass_squared = "{}"\n'
    reaction = "[[framework.reactions]]\nrate = 1\nstoichiometry = { F = 1 }"
    text = species.format("F", "m_t + m_x") + species.format("f", "m_T + a") + reaction
    model = run(text, "reactions.0.stoichiometry.f=-1").setup()
    close(
        [one.mass_squared(model.wall, 0.0) for one in model.framework.species], [4.35, 3.3], 1e-12
    )
    assert dict(model.framework.reactions[0].stoichiometry) == {"F": 1, "f": -1}


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        ("M_X = 1", []),
        ("m_x = 1", ["model.M_X=2"]),
        ("[scan.over]\nM_X = [1]", []),
        ("[scan.over]\nm_x = [1]", ["scan.over.M_X=[2]"]),
        ('[[framework.species]]\nname = "F"\ndiffusion = 5\nmass = "M_X"', []),
    ],
)
def test_an_ambiguous_key_is_refused(run, text, overrides):
    file = run(text, *overrides)
    with pytest.raises(bj.InputError, match="'M_X' could be 'm_x' or 'm_X'"):
        scan_options(file, file.setup())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("N = 3", "N in .* is fixed"),
        ("[scan.over]\nN = [3]", "Unknown parameter 'N'"),
        ('[[framework.species]]\nname = "F"\ndiffusion = 5\nmass = "H"', "H is no number"),
    ],
)
def test_a_field_that_cannot_vary_is_not_taken_for_another(run, text, message):
    file = run(text, name="READY")
    with pytest.raises(bj.InputError, match=message):
        scan_options(file, file.setup())


def test_a_suggestion_gives_both_cases():
    assert suggest("m_xx", ["m_x", "m_X", "v_w"]).startswith("Did you mean 'm_x' or 'm_X'?")


def test_columns_tell_cases_apart(run, tmp_path):
    wall, path = run().setup().wall, tmp_path / "points.csv"
    path.write_text("a,A,m_x,m_X,model.yukawa\n1,2,3,4,5")
    expected = {"a": [1], "A": [2], "m_x": [3], "m_X": [4], "model.yukawa": [5]}
    assert made(bj.read_points(path, wall), wall) == (expected, {})
    path.write_text("t [GeV],T [GeV],L_w\n1,10,2")
    with pytest.warns(bj.InputNotice, match=r"T is 'T \[GeV\]'"):
        assert bj.read_points(path, wall, T="T")["L_w"] == 20


@pytest.mark.parametrize(
    ("header", "message"),
    [("MASS_A", "'mass_a' or 'mass_A'"), ("yukawa", "'model.yukawa' or 'rates.yukawa'")],
)
def test_an_ambiguous_column_is_refused(run, tmp_path, header, message):
    wall, path = run().setup().wall, tmp_path / "points.csv"
    path.write_text(f"v_w,{header}\n0.1,2")
    with pytest.raises(bj.InputError, match=message):
        bj.read_points(path, wall)
    with pytest.raises(bj.InputError, match=message):
        bj.scan(wall, bj.CK(), points=pd.read_csv(path))
    assert made(bj.read_points(path, wall, ignore=[header]), wall)[0] == {"v_w": [0.1]}


def made(points, wall=None):
    """The columns that a scan varies, and those that it passes through."""
    table = make_points(Setup(wall or bm1(), bj.CK(), None), None, points, None, 0)
    return tuple({k: v.tolist() for k, v in part.items()} for part in (table.varied, table.extra))


def test_a_scan_of_its_own_result_gives_the_same_numbers():
    first = bj.scan(bm1(), bj.CK(), over={"v_w": [0.1, 0.3], "L_w": [5.0, 8.0]})
    close(first["eta_B"][0, 0], BM1_ETA_B, 1e-5)
    stacked, frame = first.stack(pair=["v_w", "L_w"]), first.to_dataframe()
    for points in (frame, frame["eta_B"], first, first["eta_B"], stacked, frame.to_records()):
        again = bj.scan(bm1(v_w=0.5, L_w=20.0), bj.CK(), points=points)
        close(again["eta_B"], first["eta_B"].values.ravel(), 1e-12)
        close(again["input_eta_B"], again["eta_B"], 1e-12)


FRAME = pd.DataFrame({"v_w": [0.1, 0.3], "xi": [1.0, 2.0], "label": ["1.10", "B"]})
BOTH, LABEL = {"v_w": [0.1, 0.3], "xi": [1, 2]}, {"label": ["1.10", "B"]}


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        (FRAME.set_index("v_w"), (BOTH, LABEL)),
        (FRAME.set_index("v_w", drop=False), (BOTH, LABEL)),
        (FRAME.set_index("label"), (BOTH, LABEL)),
        (FRAME.set_index(["label", "v_w", "xi"]), (BOTH, LABEL)),
        (FRAME.set_axis([7, 3]), (BOTH, LABEL)),
        (FRAME.rename_axis("point"), (BOTH, LABEL)),
        (FRAME.set_axis(["a", "b"]), (BOTH, {"index": ["a", "b"]} | LABEL)),
        (FRAME.rename_axis("label"), (BOTH, {"index_label": [0, 1]} | LABEL)),
        (FRAME.set_index("v_w")["xi"], (BOTH, {})),
        (pd.Series(BOTH), (BOTH, {})),
        (FRAME.to_xarray().drop_vars("index"), (BOTH, LABEL)),
        (xr.Dataset(coords=BOTH).sel(xi=2), ({"v_w": [0.1, 0.3], "xi": [2, 2]}, {})),
        (np.array([(0.1, b"A")], [("v_w", float), ("id", "S1")]), ({"v_w": [0.1]}, {"id": ["A"]})),
    ],
)
def test_every_part_of_a_table_is_read(points, expected):
    assert made(points) == expected


def test_a_masked_value_is_a_gap():
    np.testing.assert_array_equal(
        made({"xi": np.ma.array([1, 2], mask=[0, 1])})[0]["xi"], [1, np.nan]
    )


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (FRAME.set_index("v_w").assign(v_w=0.5), "v_w is in the frame's index"),
        (FRAME.set_index("v_w").iloc[0], r"frame.iloc\[\[0\]\]"),
        (pd.Series([0.1, 0.2]), "not a named column"),
        (FRAME[["xi", "xi"]], "two columns named 'xi'"),
        (FRAME.set_index("v_w").rename_axis("vw"), "looks like the parameter 'v_w'"),
        ({"xi": [1, [2, 3]]}, "flat list"),
        ("points.csv", "use read_points"),
    ],
)
def test_a_doubtful_table_is_refused(points, message):
    with pytest.raises(bj.InputError, match=message):
        made(points)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (FRAME.set_axis([5.0, 8.0]), "numbers with no name"),
        (dict(FRAME.set_index("v_w")), "indexed by v_w"),
        ({"v_w": FRAME["v_w"], "xi": FRAME["xi"][::-1]}, "paired by position"),
    ],
)
def test_an_index_that_is_not_used_is_pointed_out(points, message):
    with pytest.warns(bj.InputNotice, match=message):
        made(points)


def test_a_models_results_are_not_imposed_in_silence():
    results = {"m_s": [120], "eta_B": [1e-10], "T_n": [100], "v_w": [0.5]}
    with pytest.warns(bj.InputNotice, match="its T_n and v_w will be imposed"):
        assert list(made(results, SINGLET)[0]) == ["m_s", "T_n", "v_w"]
    scanned = results | {"transition_T_n": [100], "model.v_w": [0.5]}
    assert list(made(scanned, SINGLET)[0]) == ["m_s", "T_n", "model.v_w"]
    assert list(made({"T_n": [100], "v_w": [0.5]}, SINGLET)[0]) == ["T_n", "v_w"]


def test_options_that_do_nothing_are_pointed_out(run):
    with pytest.warns(bj.InputNotice, match="`seed` has no effect"):
        make_points(Setup(bm1(), bj.CK(), None), {"v_w": [0.1]}, None, None, 3)
    file = run('[scan]\nover.xi = [1]\nignore = ["xi"]')
    with pytest.warns(bj.InputNotice, match="`ignore` had no effect"):
        scan_options(file, file.setup())


def test_vacua_that_come_with_a_transition_are_used():
    def V(h):
        return 0.1 * (h**4 / 4 - 1.47 * 120 * h**3 / 3 + 0.47 * 120**2 * h**2 / 2)

    with warnings.catch_warnings(action="ignore"):
        bubble = SingleFieldInstanton(120.0, 0.0, V).findProfile()
    step = {"instanton": bubble, "Tnuc": 100.0, "low_vev": [120.0], "high_vev": [0.0]}

    def wall(step, **vacua):
        return bj.from_cosmotransitions(
            step, lambda h: 0.7 * h[0] + 1e-3j * h[0] ** 2, v_w=0.3, **vacua
        )

    close(np.max(wall(step).h), 1.2, 1e-6)
    close(np.max(wall(step, true_vacuum=[120.5]).h), 1.205, 1e-6)
    mended = wall(step | {"high_vev": [50.0]}, false_vacuum=[0.0])
    np.testing.assert_array_equal(mended.z, wall(step).z)


def test_a_subclass_keeps_its_citations_and_a_namesake_gets_none():
    class Mine(bj.KV24): ...

    class Doublets(bj.TwoHDM): ...

    class Higgs6(bj.ModelIndependent): ...

    shape = {"v_w": 0.1, "L_w": 5, "xi": 1, "delta_theta": 0.1}
    for own, ours in (
        ((Doublets(tan_beta=1, **shape), Mine()), (bj.TwoHDM(tan_beta=1, **shape), bj.KV24())),
        ((Higgs6(**shape), None), (bj.ModelIndependent(**shape), None)),
    ):
        stored = xr.Dataset(attrs={"settings": json.dumps(Setup(*own, None).settings())})
        assert bj.bibtex(*own) == bj.bibtex(stored) == bj.bibtex(*ours)
