"""Distributions with open ends, and those that cannot be used."""

import json

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import baryonet_jax as bj
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.inference import priors
from baryonet_jax._studies.inference.arviz_versions import arviz
from stand_ins import SETTINGS, TwoSigns, agrees, formulas  # noqa: F401

INF = np.inf
WALL = TwoSigns(**SETTINGS)


@pytest.mark.parametrize(
    ("prior", "whole", "low", "high"),
    [
        (lambda: dist.TruncatedNormal(1, 2, low=0.5, high=INF), stats.norm(1, 2), 0.5, INF),
        (lambda: dist.TruncatedNormal(1, 2, low=0.5, high=None), stats.norm(1, 2), 0.5, INF),
        (lambda: dist.TruncatedNormal(1, 2, low=-INF, high=0.5), stats.norm(1, 2), -INF, 0.5),
        (lambda: dist.TruncatedNormal(1, 2, low=-INF, high=INF), stats.norm(1, 2), -INF, INF),
        (lambda: dist.TruncatedCauchy(1, 2, low=0.5, high=INF), stats.cauchy(1, 2), 0.5, INF),
        (lambda: dist.TruncatedGamma(3.0, 1.0, low=0.5, high=INF), stats.gamma(3), 0.5, INF),
        (lambda: dist.DoublyTruncatedPowerLaw(-3.0, 1.0, INF), stats.pareto(2), 1.0, INF),
    ],
)
def test_an_open_end_gives_the_right_density(prior, whole, low, high):
    checked = priors.checked_priors(Setup(WALL, bj.CK(), None), {"delta_theta": prior()})
    y = np.linspace(-2, 2, 4001)
    values, log_density = map(np.asarray, priors.constrain(checked["delta_theta"], y))
    in_values = np.exp(log_density) / np.abs(np.gradient(values, y))
    expected = whole.pdf(values) / (whole.cdf(high) - whole.cdf(low))
    np.testing.assert_allclose(in_values[1:-1], expected[1:-1], 1e-6)


def test_open_ends_in_a_run_file(cli, tmp_path, monkeypatch):
    flat = staticmethod(lambda L_w, phase, yukawa: 1 + 0 * phase)
    monkeypatch.setattr(bj.ModelIndependent, "formula", flat, raising=False)
    (tmp_path / "run.toml").write_text("""
        model = { name = "ModelIndependent", v_w = 0.2, L_w = 6, xi = 1.3, delta_theta = 0.2 }
        [infer]
        warmup = 100
        priors.L_w = { name = "TruncatedNormal", loc = 5, scale = 2, low = 4, high = inf }
        likelihoods.L_w = { name = "TruncatedNormal", loc = 5, scale = 2, low = -inf, high = 7 }
    """)
    assert cli("infer", "run.toml")[0] == 0
    data, grid = arviz.from_netcdf("run-posterior.nc"), 4 + 3 * (np.arange(1000) + 0.5) / 1000
    agrees(data, {"L_w": grid}, stats.norm.pdf(grid, 5, 2) ** 2)
    assert "high" not in json.loads(data.posterior.attrs["settings"])["infer"]["priors"]["L_w"]
    code, _, errors = cli("infer", "run.toml", "--overwrite", "--set=infer.priors.L_w.low=inf")
    assert code != 0 and "low in the prior of L_w" in errors


@pytest.mark.parametrize(
    ("argument", "distribution", "message"),
    [
        ("priors", lambda: dist.Uniform(3.0, INF), "from 3 to inf, which cannot be normalised"),
        ("priors", lambda: dist.DoublyTruncatedPowerLaw(1.0, 3.0, INF), "cannot be normalised"),
        ("priors", lambda: dist.LogUniform(3.0, INF), "cannot be normalised"),
        ("priors", lambda: dist.HalfNormal(INF), "gives draws of inf"),
        ("priors", lambda: dist.ImproperUniform(dist.constraints.positive, (), ()), "can draw"),
        ("priors", lambda: dist.TruncatedNormal(5, 2, low=-INF, high=9), "runs from -inf to 9"),
        ("priors", lambda: dist.TruncatedNormal(-15, 2, low=3, high=9), "finds no weight"),
        ("likelihoods", lambda: dist.Uniform(3.0, INF), "likelihood of L_w is a Uniform.*`bounds`"),
    ],
)
def test_refused(argument, distribution, message):
    options = {"priors": {"L_w": dist.Uniform(3.0, 9.0)}} | {argument: {"L_w": distribution()}}
    with pytest.raises(bj.InputError, match=message):
        bj.infer(WALL, bj.CK(), **options)


def test_an_ambiguous_name_in_a_formula_is_refused():
    derived = {"ab": "L_w", "AB": "2*L_w", "sum": "Ab"}
    with pytest.raises(bj.InputError, match="could be 'ab' or 'AB'"):
        bj.infer(WALL, bj.CK(), priors={"L_w": dist.Uniform(3.0, 9.0)}, derived=derived)
