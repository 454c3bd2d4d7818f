import json
import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import matplotlib
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer.util import log_density
from scipy import stats

import baryonet_jax as bj
from baryonet_jax._solve.eta_B import Estimate
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.inference import diagnostics
from baryonet_jax._studies.inference.arviz_versions import arviz
from baryonet_jax._studies.inference.formula import with_formulas
from baryonet_jax._studies.inference.posterior import Batches, Journal, default_sizes
from baryonet_jax._studies.inference.sampling import checked_posterior
from helpers import MASSLESS, ROOT, close

WALL = bj.ModelIndependent(v_w=0.2, L_w=6.0, xi=1.3, delta_theta=1.0, **MASSLESS)
ETA_B = 1.3605986e-10  # of that wall at a phase of 0.3


def test_likelihood_in_a_users_model(request):
    jax.config.update("jax_disable_most_optimizations", True)  # for two points
    request.addfinalizer(lambda: jax.config.update("jax_disable_most_optimizations", False))

    def model():
        xi = numpyro.sample("xi", dist.Uniform(0.1, 2.0))
        bj.observe(
            bj.ModelIndependent(v_w=0.2, L_w=6.0, xi=xi, delta_theta=0.3, y_b=0),
            bj.CK(),
            theory_error=0.2,
        )

    density = jax.jit(jax.value_and_grad(lambda xi: log_density(model, (), {}, {"xi": xi})[0]))
    expected = stats.norm(ETA_B / 8.7e-11, np.hypot(0.2, 0.06 / 8.7)).logpdf(1) - np.log(1.9)
    close(density(1.3)[0], expected, 1e-4)
    assert density(0.3) == (-np.inf, 0.0)


@pytest.mark.filterwarnings("ignore::baryonet_jax.ValidityWarning")
@pytest.mark.parametrize(("theory_error", "coordinates"), [(0.0, "ridge"), (0.2, "plain")])
def test_posterior_matches_quadrature(theory_error, coordinates):
    """It runs into the phase's bound, and its prior has washed-out points."""
    name, low, high = "xi", 0.4, 1.5
    priors = {name: dist.Uniform(low, high), "delta_theta": dist.Uniform(0.0, 0.5)}
    data = bj.infer(
        WALL,
        bj.CK(),
        priors=priors,
        theory_error=theory_error,
        chains=2,
        warmup=200,
        samples=600,
        verbose=False,
    )

    x, phase = low + (high - low) * (np.arange(400) + 0.5) / 400, (np.arange(4000) + 0.5) / 8000
    # eta_B is linear in this phase. The sampler's program gives it, since a scan would compile.
    posterior = checked_posterior(Setup(WALL, bj.CK(), None), priors, theory_error)
    y = stats.norm.ppf(np.column_stack([(x - low) / (high - low), np.full(400, 0.6)]))
    per_phase = (
        Batches(posterior, default_sizes(posterior.setup, len(y)), Journal())(y)["ratio"] / 0.3
    )
    close(0.3 * 8.7e-11 * np.interp(1.3, x, per_phase), ETA_B, 1e-4)
    weight = np.nan_to_num(
        stats.norm(np.outer(per_phase, phase), np.hypot(theory_error, 0.06 / 8.7)).pdf(1)
    )
    table = diagnostics.summarise(data)
    for parameter, grid in ((name, x[:, None]), ("delta_theta", phase)):
        mean = np.sum(weight * grid) / weight.sum()
        width = np.sqrt(np.sum(weight * (grid - mean) ** 2) / weight.sum())
        row = table.loc[parameter]
        assert abs(row["mean"] - mean) < 3.5 * row["mcse_mean"] < 0.4 * width
        assert abs(row["sd"] - width) < 3.5 * row["mcse_sd"] < 0.4 * width

    attrs = data.posterior.attrs
    weak = data.posterior["xi"] < 0.999
    np.testing.assert_array_equal(data.sample_stats["flags"] == "weak_transition", weak)
    assert json.loads(attrs["flag_counts"]) == {"weak_transition": weak.sum()}
    assert attrs["no_solution"] > 0 and "no solution" in attrs["advice"]
    assert attrs["no_solution_prior_share"] == pytest.approx(np.isnan(per_phase).mean(), abs=0.02)
    assert (attrs["coordinates"], attrs["divergences"]) == (coordinates, 0)


@pytest.mark.long
def test_study_at_small_size(cli, tmp_path):
    """With a constant among its quantities, which the summary and the plot must bear."""
    settings = ("chains=2", "warmup=30", "samples=30", 'derived.fixed="xi^2"')
    small = [f"--set=infer.{setting}" for setting in settings]
    code, out, _ = cli(
        "infer", ROOT / "inference" / "posterior.toml", *small, "--plot", "corner.png"
    )
    assert code == 0 and (tmp_path / "corner.png").exists()
    assert all(
        word in out
        for word in ("r_hat", "ess_bulk", "divergences:", "theory error: 20%", "Raise `samples`")
    )
    data = arviz.from_netcdf(tmp_path / "posterior-posterior.nc")
    assert data.posterior["yukawa"].shape == (2, 30)
    assert json.loads(data.posterior.attrs["settings"])["infer"]["priors"]["v_w"]["high"] == 0.6


def test_a_models_transition_has_names(monkeypatch):
    """The solve is replaced, since a model takes long to compile."""

    def evaluate(model):
        columns = model.wall.m_s + jnp.arange(22.0)  # T_c, T_n and so on
        flags = SimpleNamespace(packed_bits=0)
        return Estimate(bj.ETA_OBS, 0.0, bj.ETA_OBS, bj.RESULTS.successful, flags, columns)

    monkeypatch.setattr(Setup, "evaluate", evaluate)
    model = Setup(bj.Singlet(m_s=120.0, lambda_hs=0.88, lambda_s=1.0, Lambda=500.0), bj.CK(), None)
    terms = {
        "derived": with_formulas({"T_n": "T_n", "x": "T_c*lambda_hs"}),
        "bounds": {"T_c": (0, 125)},
    }
    at = checked_posterior(model, {"m_s": dist.Uniform(100.0, 140.0)}, 0.2, **terms).at
    found = jax.jit(jax.vmap(at))(np.array([[0.0], [2.0]]))
    close(found["derived"][0], [121, 120 * 0.88], 1e-12)
    assert np.isfinite(found["lp"]).tolist() == [True, False]


def test_the_rates_that_are_marginalised_are_those_of_the_network():
    def priors(network):
        model = Setup(WALL, bj.CK(network=network), None)
        posterior = checked_posterior(model, {"rates.D_h": dist.Uniform(5.0, 9.0)}, 0.2, True)
        pairs = zip(posterior.names, posterior.priors, strict=True)
        return {name: (prior.low, prior.high) for name, prior in pairs}

    paper = priors("paper")
    assert len(paper) == 8 and paper["rates.D_h"] == (5, 9) and paper["D_qL"] == (6, 7.4)
    assert priors("standard_model") == paper | {"D_lL": (90, 100), "D_lR": (400, 490)}


def test_arviz_loads_where_its_cache_cannot_be_written(tmp_path):
    (home := tmp_path / "a_file").touch()
    script = ROOT / "src" / "baryonet_jax" / "_studies" / "inference" / "arviz_versions.py"
    env = os.environ | {"XDG_CACHE_HOME": str(home), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    done = subprocess.run([sys.executable, "-P", script], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_missed_region_is_noticed():
    samples, pilot = np.array([[0.1], [0.5]]), np.array([[0.2], [0.4], [-0.7]])
    assert diagnostics.missed_share(samples, pilot, np.array([0.4, 0.4, 0.2])) == 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"v_w": dist.Uniform(0.0, 1.0)}}, "prior of v_w runs from 0 to 1"),
        ({"priors": {"L_w": dist.Normal(5.0, 1.0)}}, "prior of L_w runs from -inf"),
        ({"priors": {"L_w": (1, 2)}}, "NumPyro distribution"),
        ({"priors": {"L_w": dist.LogNormal()}, "theory_error": 20}, "0.2 for 20%"),
        ({"sampler": "emcee"}, "sampler"),
        ({"derived": {"x": "2*Lw"}}, r"Cannot use x = '2\*Lw'. Nothing is called 'Lw'.*L_w"),
        ({"derived": {"x": "y", "y": "L_w"}}, "Nothing is called 'y'"),
        ({"derived": {"x": "1j*L_w"}}, "one real number"),
        ({"derived": {"L_w": "2*v_w"}}, "already recorded"),
        ({"derived": {"x": lambda wall, *_: float(wall.L_w)}}, "jax.numpy"),
        ({"bounds": {"xi": (1, 2)}}, "neither sampled nor in `derived`"),
        ({"bounds": {"L_w": (2, 1)}}, "must rise"),
        ({"likelihoods": {"eta_B": dist.Normal()}}, "theory_error"),
    ],
)
def test_refused_before_sampling(options, message):
    with pytest.raises(bj.InputError, match=message):
        bj.infer(WALL, bj.CK(), **{"priors": {"L_w": dist.LogNormal()}} | options)
