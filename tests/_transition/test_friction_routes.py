"""A model with friction, on each route that a user can take to it."""

import json

import numpy as np
import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from helpers import ROOT, close

CK = "--set=framework.name=CK"
pytestmark = pytest.mark.studies
# From lambda_hs = 0.77 on, its top is far from equilibrium.
LIGHT = bj.Singlet(m_s=79.0, lambda_hs=0.78, lambda_s=1.0, Lambda=-500.0, nucleation="action")
# With these it gives the observed asymmetry at a Lambda near +500 GeV.
QUICK = bj.CK(), bj.Rates(weak_sphaleron=2.4e-6)


def test_a_run_file_is_solved_and_flagged(cli):
    def solve(lambda_hs):
        changes = "nucleation=action", "m_s=79", f"lambda_hs={lambda_hs}", "collision_strength=1.2"
        options = (f"--set=model.{one}" for one in changes)
        code, out, errors = cli("solve", ROOT / "examples" / "singlet.toml", "--json", *options, CK)
        return code, json.loads(out), errors

    code, found, errors = solve(0.78)
    assert code == 0 and "far_from_equilibrium" in found["flags"] and "delta f is" in errors
    with pytest.warns(bj.ValidityWarning):
        wall = bj.transition(LIGHT.replace(collision_strength=1.2))
    close(found["transition"]["v_w"], wall.v_w, 1e-6)

    code, found, errors = solve(0.81)  # so cold that the error of eta_B is too large
    assert code == 1 and found["eta_B"] is None and "the wall's own error" in errors
    assert found["transition"]["v_w_error"] > 0


def test_a_scan_flags_a_doubtful_wall():
    with pytest.warns(bj.ValidityWarning, match="far_from_equilibrium"):
        data = bj.scan(LIGHT, bj.CK(), over={"lambda_hs": [0.74, 0.78]})
    assert ["far_from_equilibrium" in one for one in data["flags"].values] == [False, True]
    assert "Ekstedt2024" in bj.bibtex(data)


def test_a_posterior_samples_the_strength_of_the_collisions():
    priors = {
        "Lambda": dist.Uniform(200.0, 2000.0),
        "collision_strength": dist.Uniform(1.0, 2.0),
    }
    with pytest.warns(bj.ValidityWarning, match="far_from_equilibrium"):
        found = bj.infer(
            LIGHT, *QUICK, priors=priors, derived={"v_w": "v_w"}, sampler="screened", samples=10
        )
    draws = found.posterior.stack(point=("chain", "draw"))
    assert np.corrcoef(draws["collision_strength"], draws["v_w"])[0, 1] > 0.9
    close(draws["eta_B"].median(), bj.ETA_OBS, 0.25)


def test_the_largest_cutoff_over_the_strength_of_the_collisions():
    with pytest.warns(bj.ValidityWarning, match="delta f is"):
        best = bj.minimal_phase(
            LIGHT, "Lambda", *QUICK, over={"collision_strength": (1.0, 2.0)}, starts=1
        )
    assert best.result == bj.RESULTS.successful and "far_from_equilibrium" in best.flags.names
    there = LIGHT.replace(Lambda=best.value, **best.at)
    close(bj.eta_B(there, *QUICK), bj.ETA_OBS, 1e-4)
    others = [bj.eta_B(there.replace(collision_strength=one), *QUICK) for one in (1.0, 1.5, 2.0)]
    assert max(others) < 1.001 * bj.ETA_OBS
