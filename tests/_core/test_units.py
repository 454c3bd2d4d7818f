"""A parameter declares its unit and its meaning once, for tables, figures, printing and help."""

import dataclasses
import json
import pydoc

import equinox as eqx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import RunFile
from baryonet_jax._cli.runfiles.studies import scan_options
from baryonet_jax._io.storage.settings import changes
from baryonet_jax._plots.symbols import label
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.inference.arviz_versions import from_groups
from baryonet_jax._studies.scan.points import make_points
from baryonet_jax._studies.search.minimal import MinimalPhase
from helpers import bm1, close, flags_of

pytestmark = pytest.mark.filterwarnings("error::baryonet_jax.InputNotice")


class OwnWall(bj.ModelIndependent):
    """A wall of one's own."""

    L_w: float = 5.0
    M: float = 3.0
    mass: float = eqx.field(default=3.0, metadata={"unit": "T", "doc": "A partner's mass."})
    tail: float = eqx.field(default=9.0, metadata={"unit": "1/T"})


class OwnModel(bj.Sextic):
    plain: float = 1.0
    L_x: float = 1.0
    mu2: float = eqx.field(default=1.0, metadata={"unit": "GeV^2"})
    heavy: float = eqx.field(default=1.0, metadata={"unit": "TeV"})


SINGLET, SEXTIC = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=500), bj.Sextic(M=600)
WALL, MODEL = OwnWall(v_w=0.1, xi=1.0, delta_theta=0.1), OwnModel(M=600)


@pytest.fixture(params=["file", "frame"])
def value(request, tmp_path):
    """What a scan takes from a column that holds 2."""

    def value(wall, header):
        (tmp_path / "points.csv").write_text(f"{header},note\n2,a\n")
        read = pd.read_csv if request.param == "frame" else lambda path: bj.read_points(path, wall)
        made = make_points(Setup(wall, bj.CK(), None), None, read(tmp_path / "points.csv"), None, 0)
        assert list(made.varied) == [header.split()[0]]
        return made.varied[header.split()[0]][0]

    return value


@pytest.mark.parametrize(
    ("wall", "header"),
    [
        *((SINGLET, f"{name} [GeV]") for name in ("Lambda", "T_n", "v", "m_t", "model.T_max")),
        *((SEXTIC, "M (GeV)"), (SEXTIC, "m_h [GeV/c^2]"), (SEXTIC, "D_h [1/T]")),
        *((WALL, header) for header in ("v_w [c]", "L_w [T^-1]", "mass [T]", "delta_theta [rad]")),
        *((MODEL, "mu2 [GeV²]"), (MODEL, "heavy [TeV]")),
    ],
)
def test_the_declared_unit_is_taken(value, wall, header):
    assert value(wall, header) == 2


@pytest.mark.parametrize(
    ("wall", "header", "expected", "notice"),
    [
        (SINGLET, "Lambda [TeV]", 2e3, "from TeV to GeV"),
        (SINGLET, "m_s [MeV]", 2e-3, "from MeV to GeV"),
        (SINGLET, "m_s [meV]", 2e-12, "from meV to GeV"),
        (MODEL, "mu2 [TeV^2]", 2e6, "to GeV"),
        (MODEL, "heavy [GeV]", 2e-3, "to TeV"),
        (WALL, "delta_theta [deg]", np.pi / 90, "from degrees"),
        (MODEL, "plain [GeV]", 2, "declares no unit"),
        (WALL, "M [T]", 2, "declares no unit"),
    ],
)
def test_another_unit_is_converted_with_a_notice(value, wall, header, expected, notice):
    with pytest.warns(bj.InputNotice, match=notice):
        close(value(wall, header), expected, 1e-14)


@pytest.mark.parametrize(
    ("wall", "header", "message"),
    [
        (SINGLET, "Lambda [T]", "must be in GeV"),
        (SINGLET, "T_n [1/GeV]", "must be in GeV"),
        (SINGLET, "lambda_hs [GeV]", "pure number"),
        (MODEL, "mu2 [GeV]", r"must be in GeV\^2"),
        (WALL, "L_w [T]", "must be in 1/T"),
        (WALL, "xi [deg]", "must be in T"),
        (WALL, "M [GeV]", "declares none"),
        (MODEL, "plain [TeV]", "declares none"),
        (MODEL, "plain [T]", "declares none"),
    ],
)
def test_a_wrong_unit_is_refused(value, wall, header, message):
    with pytest.raises(bj.InputError, match=message):
        value(wall, header)


def test_an_unknown_unit_sets_no_parameter(tmp_path):
    (path := tmp_path / "points.csv").write_text("M,T_n [K]\n600,1e15\n")
    with pytest.raises(bj.InputError, match="must be in GeV"):
        bj.read_points(path, SEXTIC)
    with pytest.warns(bj.InputNotice, match="only passes through"):
        made = make_points(Setup(SEXTIC, bj.CK(), None), None, pd.read_csv(path), None, 0)
    assert made.varied == {"M": 600}


def test_a_datasets_units_are_read():
    data = xr.Dataset(coords={"M": ("M", [0.6], {"units": "TeV"})})
    with pytest.warns(bj.InputNotice, match="from TeV"):
        assert make_points(Setup(SEXTIC, bj.CK(), None), None, data, None, 0).varied == {"M": 600}


def test_a_temperature_converts_by_the_declared_unit(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("T [TeV],mass [TeV],tail,L_w [1/TeV],L_x\n0.1,0.5,2,30,7\n")
    with pytest.warns(bj.InputNotice):
        points, of_model = (bj.read_points(path, one, T="T") for one in (WALL, MODEL))
    close([points[name][0] for name in ("mass", "tail", "L_w")], [5, 200, 3], 1e-14)
    assert of_model["L_x"] == 7  # a model has no widths


def test_a_run_file_can_choose_the_column_of_a_models_M(tmp_path):
    (tmp_path / "points.csv").write_text("cutoff [GeV]\n650\n")
    scan = {"points": "points.csv", "columns": {"M": "cutoff"}}
    run = RunFile(tmp_path / "run.toml", {"scan": scan})
    assert scan_options(run, Setup(SEXTIC, bj.CK(), None))["points"] == {"M": 650}


def test_figures_show_the_declared_unit():
    assert [label(name) for name in ("Lambda", "T_n", "xi")] == [
        r"$\Lambda$ [GeV]", "$T_n$ [GeV]", r"$\xi$"
    ]  # fmt: skip
    for wall, expected in (
        (WALL, {"M": "$M$", "mass": "mass [T]", "L_w": "$L_w T$"}),
        (MODEL, {"M": "$M$ [GeV]", "heavy": "heavy [TeV]", "T_n": "$T_n$ [GeV]"}),
    ):
        data = xr.Dataset(
            {"eta_B": ("point", [1e-10, 2e-10]), "status": ("point", ["successful"] * 2)},
            coords={name: ("point", [1.0, 2.0]) for name in expected},
            attrs={"settings": json.dumps(Setup(wall, bj.CK(), None).settings())},
        )
        assert [axis.get_xlabel() for axis in bj.plot(data).axes] == list(expected.values())


def test_the_figures_of_a_posterior_and_a_search_show_it_too():
    draws = np.random.default_rng(0).uniform(1, 2, (2, 4, 100))
    data = from_groups(posterior={"M": draws[0], "mass": draws[1]})
    data.posterior.attrs["settings"] = json.dumps(Setup(WALL, bj.CK(), None).settings())
    assert {"$M$", "mass [T]"} <= {axis.get_xlabel() for axis in bj.plot(data).axes}
    trials = {"mass": draws[0, 0], "delta_theta": draws[1, 0]}
    minimum = MinimalPhase(
        value=1.0,
        eta_B_error=1e-13,
        at={"mass": 1.5},
        on_bound={},
        result=bj.RESULTS.successful,
        largest_eta_B=1e-10,
        parameter="delta_theta",
        trials=trials,
        flags=flags_of(WALL),
        _own_units=Setup(WALL, bj.CK(), None).own_units(),
    )
    assert bj.plot(minimum).axes[0].get_xlabel() == "mass [T]"


def test_settings_from_before_units_were_noted_are_the_same():
    model = Setup(WALL, bj.CK(), None)
    now = model.settings()
    before = {key: table for key, table in now.items() if key not in ("extends", "units")}
    assert before != now and not list(changes(before, now, None, model.defaults()))


def test_printing_shows_a_unit_unless_it_is_natural():
    assert "Lambda=500 GeV" in repr(SINGLET) and "heavy=1 TeV" in repr(MODEL)
    assert "L_w=5," in repr(bm1())


@pytest.mark.parametrize(
    "name",
    [
        "XSM",
        "XSMv2",
        "Higgs6",
        "TwoHDM",
        "ModelIndependent",
        "TabulatedWall",
        "Singlet",
        "Sextic",
        "CK",
        "KV24",
        "FH04",
        "Boltzmann",
        "Species",
        "Reaction",
        "Rates",
        "Couplings",
    ],
)
def test_help_explains_every_parameter(name):
    kind = getattr(bj, name)
    text = " ".join(pydoc.getdoc(kind).partition("Parameters\n----------")[2].split())
    for field in dataclasses.fields(kind):
        assert field.metadata["doc"].endswith(".") and field.metadata["doc"] in text
        assert f"{field.name} : " in text


def test_help_gives_the_unit_the_range_and_the_default():
    assert "L_w : float, in units of 1/T, > 0\n    The wall's thickness" in bj.XSM.__doc__
    assert "m_h : float, in GeV, > 0, default 125\n" in bj.Singlet.__doc__
    assert "basis : {'spin', 'helicity'}, default 'spin'\n" in bj.CK.__doc__
    assert OwnWall.__doc__.startswith("A wall of one's own.\n\nParameters")
    assert "mass : float, in units of T, default 3\n    A partner's mass." in OwnWall.__doc__
    assert "L_w : float, in units of 1/T, default 5\n" in OwnWall.__doc__
