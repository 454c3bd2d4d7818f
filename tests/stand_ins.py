"""Walls whose eta_B is a formula, so that a sampler can be tested with many cheap points."""

import types

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.inference import infer
from baryonet_jax._studies.inference.arviz_versions import arviz

SETTINGS = {"v_w": 0.2, "L_w": 6.0, "xi": 1.3, "delta_theta": 1.0, "y_b": 0.0, "y_tau": 0.0}
PRIORS = {"L_w": dist.Uniform(3.0, 15.0), "delta_theta": dist.Uniform(-1.0, 1.5)}


class TwoSigns(bj.ModelIndependent):
    """eta_B per phase changes sign at L_w = 7, and there is no solution for L_w from 9 to 10."""

    @staticmethod
    def formula(L_w, phase, yukawa):
        return jnp.where(abs(L_w - 9.5) < 0.5, jnp.nan, phase * (L_w - 7) * (yukawa / 0.01) ** 0.3)


class Periodic(bj.ModelIndependent):
    """The ridge is a closed loop."""

    @staticmethod
    def formula(L_w, phase, yukawa):
        return 3 * jnp.sin(2.5 * phase) * jnp.exp(-(((L_w - 8) / 3) ** 2)) * (phase > 0)


class Rippled(bj.ModelIndependent):
    """The ridge has too many folds to be straightened."""

    @staticmethod
    def formula(L_w, phase, yukawa):
        return 1 + 0.3 * jnp.sin(12 * phase) * jnp.cos(2 * L_w)


def evaluate(model):
    """In place of `Setup.evaluate`."""
    ratio = model.wall.formula(model.wall.L_w, model.wall.delta_theta, model.rates.yukawa)
    return types.SimpleNamespace(
        eta_B=ratio * bj.ETA_OBS,
        eta_B_error=0.01 * abs(ratio) * bj.ETA_OBS,
        eta_B_at_wall=ratio * bj.ETA_OBS,
        result=bj.RESULTS.where(jnp.isnan(ratio), bj.RESULTS.not_converged, bj.RESULTS.successful),
        flags=types.SimpleNamespace(packed_bits=0),
        scan_columns=(),
    )


def use_formulas(setattr):
    """In large calls, since a call costs more than its points."""
    setattr(Setup, "evaluate", evaluate)
    setattr(Setup, "gains_nothing_from_batches", lambda *_: False)
    setattr(infer, "default_sizes", lambda *_: {"chunk": 1024, "block": 4096})


@pytest.fixture(autouse=True, scope="module")
def formulas():
    with pytest.MonkeyPatch.context() as patch:
        use_formulas(patch.setattr)
        yield


def agrees(data, grid, weight, most=0.02):
    """Each marginal has the right share below five of its quantiles, to four standard errors.

    Those errors are below `most`. `grid` has the middles of cells, each along one axis of `weight`.
    """
    for axis, (name, middles) in enumerate(grid.items()):
        marginal = weight.sum(axis=tuple(set(range(weight.ndim)) - {axis}))
        shares, middles = np.cumsum(marginal) / marginal.sum(), middles.ravel()
        for cell in np.searchsorted(shares, [0.05, 0.25, 0.5, 0.75, 0.95]):
            below = 1.0 * (data.posterior[name].values < middles[cell : cell + 2].mean())
            error = np.sqrt(shares[cell] * (1 - shares[cell]) / arviz.ess(below, method="mean"))
            assert abs(below.mean() - shares[cell]) < 4 * error < 4 * most, (name, middles[cell])
