"""A limit on the EDM in searches and posteriors. The EDM is real, and eta_B is a formula."""

import json

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from baryonet_jax._solve.eta_B import Estimate
from baryonet_jax._solve.flag_table import TABLE
from baryonet_jax._solve.flags import Flags
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.search.box import Box, Descent, Problem
from baryonet_jax._studies.search.required import Question
from helpers import ROOT, close
from stand_ins import agrees

MODEL = bj.Sextic(M=650.0, v_w=0.2)
UNIT_EDM = 2 * 9.533e-27  # the reference value for a Higgs whose top phase has slope 2/v


def ratio(M, x_over_y):
    """The best wall has M = 600, but a heavier M has a smaller EDM for the same eta_B."""
    return 1e3 * x_over_y * jnp.exp(-(((M - 600) / 1000) ** 2))


def edm(M, x_over_y):
    tangent = x_over_y * 246.22**2 / (2 * M**2)
    return UNIT_EDM * np.abs(tangent) / (1 + tangent**2)


@pytest.fixture(autouse=True, scope="module")
def _formula():
    def evaluate(model):
        eta_B = ratio(model.wall.M, model.wall.x_over_y) * bj.ETA_OBS
        flags = Flags(jnp.full(len(TABLE), jnp.nan))
        return Estimate(eta_B, 0 * eta_B, eta_B, bj.RESULTS.successful, flags, jnp.zeros(18))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Setup, "evaluate", evaluate)
        patch.setattr(Setup, "gains_nothing_from_batches", lambda *_: False)
        yield


def smallest(limit):
    return bj.minimal_phase(MODEL, "x_over_y", bj.CK(), over={"M": (550, 900)}, edm_limit=limit)


@pytest.mark.long
def test_the_minimum_moves_onto_a_limit_that_it_would_break():
    free = smallest("JILA")
    close([free.value, free.at["M"], free.electron_edm], [1e-3, 600, edm(600, 1e-3)], 1e-3)
    assert "2212.11841" in bj.bibtex(free)
    limit = edm(750, 1 / ratio(750, 1))
    held = smallest(limit)
    close([held.value, held.at["M"]], [1 / ratio(750, 1), 750], 3e-4)
    assert 0.999 * limit < held.electron_edm <= limit


@pytest.mark.parametrize(("near", "most"), [(1.1e-3, 4), (-1e-3, 99), (0.5, 99), (0.0, 99)])
def test_a_descent_finds_each_root_from_the_last_or_else_afresh(monkeypatch, near, most):
    setup, solves, evaluate = Setup(MODEL, bj.CK(), None), [], Setup.evaluate
    question = Question(setup, "x_over_y", bj.ETA_OBS, None, None, None)
    box = Box(("M",), np.array([550.0]), np.array([950.0]))
    descent = Descent(Problem(setup, question, np.float64(bj.ETA_OBS), box), near)
    monkeypatch.setattr(Setup, "evaluate", lambda one: solves.append(one) or evaluate(one))
    plane = descent.plane(np.array([0.5]))
    close(np.exp(plane.values[0]), 1 / ratio(750, 1), 1e-9)
    close(plane.slopes[0], [2 * 150 / 1000**2 * 400], 1e-8)
    assert len(solves) <= most


@pytest.mark.long
def test_an_excluded_model_has_no_value_but_says_by_how_much():
    found = smallest(1e-31)
    assert found.result == bj.RESULTS.excluded_by_edm and np.isnan(found.value)
    close(found.electron_edm, edm(900, 1 / ratio(900, 1)), 1e-4)
    with pytest.warns(bj.ValidityWarning, match="times the limit"):
        assert np.isnan(bj.required_phase(MODEL, "x_over_y", bj.CK(), edm_limit=1e-31))
    close(bj.required_phase(MODEL, "x_over_y", bj.CK(), edm_limit="acme"), 1 / ratio(650, 1), 1e-8)


def test_the_study_of_the_sextic_model_runs(cli):
    study = ROOT / "inference" / "sextic_edm.toml"
    code, out, err = cli("search", study, "--set", "search.edm_limit=1e-31", "--json", "--plot")
    assert code == 1 and json.loads(out)["status"] == "excluded_by_edm" and "At best" in err
    close(json.loads(out)["electron_edm"], edm(800, 1 / ratio(800, 1)), 1e-4)


@pytest.mark.long
def test_the_likelihood_has_nine_tenths_of_its_weight_within_the_limit():
    priors, limit = {"x_over_y": dist.Uniform(0.0, 3e-3)}, 1e-30
    data = bj.infer(MODEL, bj.CK(), priors=priors, theory_error=0.5, edm_limit=limit, verbose=False)
    x = (np.arange(600) + 0.5) * 5e-6
    chi2 = ((ratio(650, x) - 1) / 0.5) ** 2 + (1.644854 * edm(650, x) / limit) ** 2
    agrees(data, {"x_over_y": x}, np.exp(-chi2 / 2))
    close(data.posterior["electron_edm"], edm(650, data.posterior["x_over_y"]), 1e-4)


@pytest.mark.parametrize(
    ("model", "limit", "message"),
    [
        (MODEL, "JILLA", "Did you mean 'JILA'"),
        (MODEL, 4.1, "in e cm"),
        (bj.Higgs6(v_w=0.1, L_w=5, xi=1, M_over_T=6), "JILA", "needs a model"),
    ],
)
def test_bad_limits(model, limit, message):
    with pytest.raises(bj.InputError, match=message):
        bj.required_phase(model, "x_over_y", bj.CK(), edm_limit=limit)
