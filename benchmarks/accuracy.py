"""Errors at default settings: over random points, and beside other solvers."""

import argparse
import json
import sys
import warnings
from pathlib import Path

import jax
import numpy as np

import baryonet_jax as bj
from common import table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers import bm1, objects, reference


def random_points(count, singlet):
    rng = np.random.default_rng(7)

    def log_uniform(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    speeds = [log_uniform(1e-4, 0.1), rng.uniform(0.05, 0.9, count), 1 - log_uniform(1e-3, 0.1)]
    points = {
        "v_w": np.choose(rng.choice(3, count, p=[0.3, 0.6, 0.1]), speeds),
        "L_w": log_uniform(1.5, 50),
        "xi": log_uniform(0.7, 5),
        "s_over_Lambda": log_uniform(0.1, 1),
        "y_t": rng.uniform(0.6, 1, count),
        "y_b": rng.choice([0, 0.2], count),
        "lambda_h": rng.choice([0, 0.13], count),
    }
    presets = [
        vars(bj.Rates.preset(name)) for name in ("barni", "literature", "cline_laurent", "bsmpt")
    ]
    chosen = rng.integers(4, size=count)
    points |= {
        name: np.array([float(preset[name]) for preset in presets])[chosen]
        for name, value in presets[0].items()
        if value is not None
    }
    own = {"L_s": points["L_w"] * log_uniform(0.15, 6), "offset": rng.uniform(-3, 3, count)}
    return points | {name: own[name] for name in singlet}


def survey():
    rows = []
    for name, framework, count, singlet in [
        ("CK", bj.CK(), 2000, ()),
        ("CK, with L_s", bj.CK(), 2000, ("L_s",)),
        ("CK, with L_s and offset", bj.CK(), 2000, ("L_s", "offset")),
        ("KV24, 6 moments", bj.KV24(moments=6), 500, ()),
    ]:
        points = random_points(count, singlet)
        default, fine = (
            bj.scan(bm1(), framework, points=points, solver=bj.Collocation(elements=n))[
                "eta_B"
            ].values
            for n in (None, 120 if singlet else 72)
        )
        errors = np.abs(default - fine) / np.maximum(np.abs(fine), 0.1 * bj.ETA_OBS)
        quantiles = [f"{q:.0e}" for q in np.nanquantile(errors, [0.5, 0.99, 1])]
        rows.append([name, count, *quantiles, np.sum(errors > 1e-4), np.isnan(default).sum()])
    table(["framework", "points", "median", "99%", "worst", "above 1e-4", "not converged"], rows)


def references():
    worst, shot = {}, 0.0
    for name in ("eta_b", "bsmpt_v4", "boltzmann"):
        for case in reference(name):
            value, framework = bj.eta_B(*objects(case)), case["framework"]
            error = abs(value - case["eta_B"]) / max(abs(case["eta_B"]), 0.1 * bj.ETA_OBS)
            if framework.get("closure") == "variance":
                print(
                    f"variance closure, {json.dumps(framework)}: "
                    f"{value:.6e}, {error:.1e} from R = 0"
                )
            else:
                worst[name] = np.maximum(worst.get(name, 0), error)
            if (
                name == "eta_b"
                and framework.get("moments", 2) in (2, 6)
                and case["model"]["v_w"] <= 0.9
            ):
                shot = np.maximum(shot, abs(bj.eta_B(*objects(case), bj.Shooting()) / value - 1))
        jax.clear_caches()
    table(
        ["compared with", "worst difference"],
        [[name, f"{error:.1e}"] for name, error in (worst | {"Shooting": shot}).items()],
    )


if __name__ == "__main__":
    parts = {"survey": survey, "references": references}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    warnings.simplefilter("ignore", bj.ValidityWarning)
    only = parser.parse_args().only
    for part in [only] if only else parts:
        parts[part]()
