"""How narrow a mode `infer` still finds, at its default settings.

The posterior has two normal modes of equal weight, in two of its four parameters. One is a
twentieth of the priors wide, and the other is made ever narrower. The search depends on the shape
of the posterior alone, so a formula stands in for the solve, and a run takes seconds.
"""

import argparse
import types
from unittest import mock

import jax.numpy as jnp
import numpyro.distributions as dist

import baryonet_jax as bj
from baryonet_jax._solve.setup import Setup
from common import table

WIDTHS = (5e-3, 5e-4, 5e-5, 5e-6)  # the narrow mode's standard deviation, over the priors' width
WALL = bj.ModelIndependent(v_w=0.2, L_w=6.0, xi=1.3, delta_theta=0.2)
PRIORS = {name: dist.Uniform(-1, 1) for name in ("delta_theta", "delta_theta_b", "delta_theta_tau")}
PRIORS["v_w"] = dist.Uniform(0.05, 0.6)


def formula(model):
    return types.SimpleNamespace(
        eta_B=bj.ETA_OBS * model.wall.delta_theta / model.wall.v_w,
        eta_B_error=0.0,
        eta_B_at_wall=0.0,
        result=bj.RESULTS.successful,
        flags=types.SimpleNamespace(packed_bits=0),
        scan_columns=(),
    )


def terms(width, needs_solve):
    def two_modes(wall, *_):
        x = jnp.array([wall.delta_theta_b, wall.delta_theta_tau])
        broad, narrow = dist.Normal(0.5, 0.1), dist.Normal(-0.5, 2 * width)
        return jnp.logaddexp(broad.log_prob(x).sum(), narrow.log_prob(x).sum())

    term = "two + 1e-9*eta_B" if needs_solve else "two"
    return {"derived": {"two": two_modes}, "likelihoods": {"term": term}}


def outcome(options, seed):
    draws = bj.infer(WALL, bj.CK(), priors=PRIORS, seed=seed, verbose=False, **options).posterior
    if abs((draws.delta_theta_b < -0.2).mean() - 0.5) < 0.05:
        return "right"
    return "warned" if draws.attrs["advice"] else "missed"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="runs on each posterior")
    seeds, rows = range(parser.parse_args().seeds), []
    for name, needs_solve in (("data that need no solve", False), ("what needs a solve", True)):
        rows.append([name])
        for width in WIDTHS:
            options = terms(width, needs_solve)
            with mock.patch.object(Setup, "evaluate", formula):
                outcomes = [outcome(options, seed) for seed in seeds]
            counts = (f"{outcomes.count(one)} {one}" for one in dict.fromkeys(sorted(outcomes)))
            rows[-1].append(", ".join(counts))
    table(["the mode comes from", *(f"{width:g}" for width in WIDTHS)], rows)


if __name__ == "__main__":
    main()
