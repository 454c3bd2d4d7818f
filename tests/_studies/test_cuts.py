"""The cuts and the waves in scans, searches, posteriors, tables and commands.

A formula stands in for eta_B, except where a test says otherwise.
"""

import json

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
import xarray as xr

import baryonet_jax as bj
from baryonet_jax._solve.eta_B import Estimate
from baryonet_jax._solve.flags import TABLE, Flags
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.scan.execution import transition_names
from baryonet_jax._studies.uncertainty import potential
from helpers import bm1, close, reference

MODEL = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500, v_w=0.5)
SCANNERS = next(p for p in reference("constraints")["points"] if p["name"] == "scanners_test")
MASSES = {key: value for key, value in SCANNERS["made_from"].items() if key != "m_3"}
# Our vacuum is the deepest while (lambda_hs v^2/2 - m_s^2)^2 < lambda_s m_h^2 v^2/2.
DEEPEST = (120**2 + 125 * 246.22 / 2**0.5) * 2 / 246.22**2


@pytest.fixture
def formula(monkeypatch):
    def evaluate(setup):
        eta_B = -500 * setup.wall.lambda_hs / setup.wall.Lambda * bj.ETA_OBS
        flags, columns = jnp.full(len(TABLE), jnp.nan), jnp.zeros(len(transition_names(setup)))
        return Estimate(eta_B, 0 * eta_B, eta_B, bj.RESULTS.successful, Flags(flags), columns)

    monkeypatch.setattr(Setup, "evaluate", evaluate)
    monkeypatch.setattr(Setup, "gains_nothing_from_batches", lambda *_: False)


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_a_scan_stores_the_verdicts_and_skips_what_fails(formula, tmp_path, suffix):
    over = {"m_s": [50.0, 120.0], "lambda_hs": [0.5, DEEPEST - 1e-3, DEEPEST + 1e-3]}
    data = bj.scan(MODEL, bj.CK(), over=over, skip_excluded=True, out=tmp_path / f"a{suffix}")
    assert data["cut_deepest"].values.tolist() == [[1, 0, 0], [1, 1, 0]]
    assert data["cut_exotic"].values.tolist() == [[0, 0, 0], [1, 1, 1]]
    assert data["passes"].values.tolist() == [[False] * 3, [True, True, False]]
    assert ((data["status"] == "excluded_by_cuts") == ~data["passes"]).all()
    assert (data["eta_B"].notnull() == data["passes"]).all()
    xr.testing.assert_equal(bj.read_results(tmp_path / f"a{suffix}"), data)
    assert "2301.10731" in bj.bibtex(data)


def test_a_scans_figure_shows_each_cut_that_removes_a_point(formula):
    over = {"m_s": [50.0, 120.0], "lambda_hs": [1.1, 1.3]}
    data = bj.scan(MODEL, bj.CK(), over=over, cuts={"signal": None, "diphoton": (0, None)})
    assert "cut_signal" not in data and data["eta_B"].notnull().all()
    regions = {one.get_gid() for axis in bj.plot(data).axes for one in axis.collections}
    assert {"deepest", "exotic", "allowed"} <= regions and "diphoton" not in regions
    along = bj.plot(data.isel(m_s=[0]))
    assert along.axes[0].get_legend_handles_labels()[1] == ["observed"]  # and nothing is allowed
    assert [one.get_text() for one in along.axes[-1].get_yticklabels()][0] == "fails deepest"


def test_a_users_column_keeps_its_name_and_a_wall_has_no_cuts(formula):
    points = {"m_s": [120.0, 50.0], "lambda_hs": [0.5, 0.5], "passes": [7, 8]}
    data = bj.scan(MODEL, bj.CK(), points=points)
    assert data["passes"].values.tolist() == [7, 8] and data["transition_passes"].values[0]
    with pytest.raises(bj.InputError, match="needs a model"):
        bj.scan(bm1(), over={"v_w": [0.1]}, skip_excluded=True)
    with pytest.warns(bj.ValidityWarning, match="fails a cut, so none was solved"):
        bj.scan(MODEL, bj.CK(), over={"m_s": [50.0], "lambda_hs": [0.5]}, skip_excluded=True)


@pytest.mark.long
def test_a_search_stops_at_a_cut(formula):
    cuts, over = {"trilinear": (None, 0.92)}, {"lambda_hs": (0.5, 1.1)}
    best = bj.minimal_phase(MODEL, "Lambda", bj.CK(), over=over, cuts=cuts, starts=1)
    close(best.constraints.higgs.kappa_lambda, 0.92, 3e-4)
    close(best.value, -500 * best.at["lambda_hs"], 1e-6)
    assert best.constraints.passes and not best.on_bound and "failed=[]" in repr(best)
    found = bj.required_phase(MODEL.replace(m_s=50), "Lambda", bj.CK(), cuts=True, full_output=True)
    assert found.result == bj.RESULTS.excluded_by_cuts and np.isnan(found.value)
    with pytest.raises(bj.InputError, match="include the EDM"):
        bj.required_phase(MODEL, "Lambda", cuts=True, edm_limit="ACME")


@pytest.mark.long
def test_a_posterior_has_a_normal_term_for_a_measurement_and_an_edge_for_a_theory(formula):
    priors = {"m_h": dist.Uniform(122, 128), "lambda_hs": dist.Uniform(0.8, 1.5)}
    options = {"cuts": True, "warmup": 100, "samples": 300, "verbose": False}
    data = bj.infer(MODEL, bj.CK(), priors=priors, **options)
    m_h, lambda_hs = (data.posterior[name].values for name in priors)
    assert abs(m_h.mean() - 125.1) < 0.08 and abs(m_h.std() - 0.5) < 0.06
    assert abs(lambda_hs.max() - DEEPEST) < 0.015
    first = bj.constraints(MODEL.replace(m_h=m_h[0, 0], lambda_hs=lambda_hs[0, 0]))
    close(data.log_likelihood["cuts"][0, 0], first.log_likelihood, 1e-9)
    assert json.loads(data.posterior.attrs["settings"])["infer"]["cuts"] == {}


def test_a_table_from_scanners_gives_either_kind_of_parameters(tmp_path):
    inputs, made = SCANNERS["inputs"], SCANNERS["made_from"]
    row = {f"mH{i}": made[f"m_{i}"] for i in (1, 2, 3)} | {"mHp": made["m_charged"]}
    row |= {"tbeta": made["tan_beta"], "m12sqr": made["re_m12_squared"], "m12sqi": 1.0}
    row |= {f"L{i}": inputs[f"lambda_{i}"] for i in range(1, 5)}
    row |= {"L5r": inputs["re_lambda_5"], "L5i": inputs["im_lambda_5"], "yuktype": 2}
    row |= {f"a{i}": made[f"alpha_{i}"] for i in (1, 2, 3)}
    path, by_masses = tmp_path / "points.tsv", bj.TwoHiggsDoublet.from_masses(**MASSES)
    path.write_text("\t".join(["", *row]) + "\n" + "\t".join(map(repr, [0, *row.values()])) + "\n")
    for model, expected in ((by_masses, MASSES), (by_masses.with_couplings(), inputs)):
        with pytest.warns(bj.InputNotice, match="tan_beta is 'tbeta'"):
            points = bj.read_points(path, model)
        assert {name: points[name][0] for name in expected} | {"yukawa_type": 2} == expected | {
            "yukawa_type": points["yukawa_type"][0]
        }
    path.write_text("mH1,a3,tbeta\n125,0.1,2\n")
    with pytest.raises(bj.InputError, match="from_masses"):
        bj.read_points(path, by_masses.with_couplings())


def test_the_command_takes_masses_and_limits(cli, tmp_path):
    table = "\n".join(f"{key} = {value}" for key, value in MASSES.items())
    (tmp_path / "run.toml").write_text(f'[model]\nname = "TwoHiggsDoublet"\n{table}\n')
    expected = bj.constraints(bj.TwoHiggsDoublet.from_masses(**MASSES), {"edm": None})
    code, out, _ = cli("constraints", "run.toml", "--json", "--set", "cuts.edm=false", "--bibtex")
    assert code == 0 and json.loads(out)["verdicts"] == expected.verdicts
    close(json.loads(out)["edm"], expected.edm, 1e-12)
    assert "0802.4353" in (tmp_path / "run-constraints.bib").read_text()


def test_the_potentials_that_a_budget_tries():
    class Own(bj.Singlet):
        def V(self, fields, T):
            return super().V(fields, T) + fields[1] ** 6 / 1e8

    def tried(model):
        return [choice for _, choice, _ in potential.changes(model)]

    assert tried(MODEL) == ["one loop, on shell"]
    assert tried(MODEL.replace(loops=True)) == ["62.5 GeV", "250 GeV", "arnold_espinosa", "parwani"]
    assert tried(bj.TwoHiggsDoublet.from_masses(**MASSES)) == ["123.1 GeV", "492.4 GeV", "parwani"]
    assert "is missing" in potential.note(Own(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500))


@pytest.mark.long
def test_real_solves_name_a_failed_cut_and_store_their_waves(cli, tmp_path):
    model = MODEL.replace(v_w=None, friction=False)
    with pytest.warns(bj.ValidityWarning, match="fails 1 of 15 cuts: edm"):
        bj.solve(model.replace(sin_theta=0.1), bj.CK())
    data = bj.scan(model, bj.CK(), over={"lambda_hs": [0.3, 0.88, 0.99]})
    assert data["wave_flags"].values.tolist() == ["", "", "strong runaway"]
    waves = bj.gravitational_waves(model)
    for name in ("K", "R_H", "f_peak", "snr"):
        close(data[name][1], getattr(waves, name), 1e-9)
    assert np.isnan([data["snr"][0], data["eta_B"][2]]).all() and data["snr"][2] > 1
    lines = bj.plot(data, waves=True).axes[0].collections[-2].get_segments()[0]
    close(lines[:, 1], waves.h2_Omega(lines[:, 0]), 1e-6)

    priors, terms = {"lambda_hs": dist.Uniform(0.86, 0.9)}, {"derived": {"loud": "log(snr)"}}
    options = {"sampler": "screened", "samples": 4, "chains": 2, "verbose": False}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Setup, "gains_nothing_from_batches", lambda *_: True)
        drawn = bj.infer(model, bj.CK(), priors=priors, **terms, **options)
    close(drawn.posterior["loud"], np.log(drawn.sample_stats["snr"]), 1e-9)
    assert "Omega" in bj.plot(drawn, waves=True).axes[0].get_ylabel()

    keys = "m_s = 120\nlambda_hs = 0.88\nlambda_s = 1\nLambda = -500\nfriction = false"
    (tmp_path / "run.toml").write_text(f'[model]\nname = "Singlet"\n{keys}\n[waves]\nyears = 12')
    code, out, _ = cli("waves", "run.toml", "--json", "--plot")
    assert code == 0 and (tmp_path / "run-waves.png").exists()
    close(json.loads(out)["snr"], 2 * waves.snr, 1e-9)
