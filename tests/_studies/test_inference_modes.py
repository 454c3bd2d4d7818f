"""Modes that the pilot is unlikely to hit, whose weights are known exactly."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from baryonet_jax._studies.inference import sampling
from stand_ins import PRIORS, SETTINGS, TwoSigns, formulas  # noqa: F401

pytestmark = pytest.mark.long

FREE = {name: dist.Uniform(-1.0, 1.0) for name in ("delta_theta_b", "delta_theta_tau")}


def two_modes(width):
    """Of equal weight, in two parameters that do not enter eta_B."""

    def term(wall, *_):
        x = jnp.array([wall.delta_theta_b, wall.delta_theta_tau])
        broad, narrow = dist.Normal(0.5, 0.1), dist.Normal(-0.5, width)
        return jnp.logaddexp(broad.log_prob(x).sum(), narrow.log_prob(x).sum())

    return {"priors": PRIORS | FREE, "likelihoods": {"two": term}, "verbose": False}


NARROW = {width: two_modes(width) for width in (1e-2, 1e-3)}


def narrow_share(data):
    return float((data.posterior.delta_theta_b < -0.2).mean())


@pytest.mark.parametrize(
    ("width", "theory_error", "seed"),
    [*((1e-2, 0.2, seed) for seed in range(3)), (1e-3, 0.2, 0), (1e-2, 0.0, 0)],
)
def test_a_narrow_mode_gets_its_weight(width, theory_error, seed):
    data = bj.infer(
        TwoSigns(**SETTINGS), bj.CK(), theory_error=theory_error, seed=seed, **NARROW[width]
    )
    assert narrow_share(data) == pytest.approx(0.5, abs=0.05)
    assert "Do not trust" not in data.posterior.attrs["advice"]
    narrow = data.posterior.delta_theta_tau.values[data.posterior.delta_theta_b < -0.2]
    assert narrow.std() == pytest.approx(width, rel=0.1)


def test_a_mode_that_stays_missing_is_named(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_REPEATS", 0)
    data = bj.infer(TwoSigns(**SETTINGS), bj.CK(), **NARROW[1e-3])
    assert narrow_share(data) < 0.01
    assert data.posterior.attrs["missed_share"] == pytest.approx(0.5, abs=0.3)
    assert "Do not trust these draws" in data.posterior.attrs["advice"]
    assert "delta_theta_b = -0.5" in data.posterior.attrs["advice"].replace("-0.49", "-0.5")


class Needle(bj.ModelIndependent):
    """eta_B itself is right only in two spots, one five times narrower."""

    @staticmethod
    def formula(L_w, phase, yukawa):
        def hill(x, y, width):
            return jnp.exp(-(((L_w - x) / 12) ** 2 + ((phase - y) / 2.5) ** 2) / (2 * width**2))

        return hill(6.0, 0.8, 0.03) + hill(12.0, -0.4, 0.006)


def test_a_narrow_mode_of_eta_B_itself():
    """The two hills have the same shape, so their weights go as their areas."""
    data = bj.infer(Needle(**SETTINGS), bj.CK(), priors=PRIORS, theory_error=0.1, verbose=False)
    assert np.mean(data.posterior.L_w.values > 9) == pytest.approx(1 / 26, abs=0.015)
