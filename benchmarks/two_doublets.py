"""`TwoHiggsDoublet` beside BSMPT v4: its temperatures, how often it converges, and its speed.

    python benchmarks/two_doublets.py [agreement] [survey] [speed] [--bsmpt PATH/TO/CalcTemps]

Times are CPU time on one core. It exits with 1 if a part misses its target.
"""

import argparse
import collections
import functools
import resource
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import baryonet_jax as bj
from common import conclude, duration, machine, pin, speed_target, table

# What BSMPT 4.0.0 wrote for its example point and 30 around it: its programs BSMPT and CalcTemps.
STORED = Path(__file__).parents[1] / "tests" / "_models"
CRITICAL, TIMED = STORED / "bsmpt_two_doublets.tsv", STORED / "bsmpt_two_doublets_timed.tsv"
# Each coupling of the example point, and the share by which the points around it differ at most.
AROUND = {
    "lambda_1": (3.29771, 0.15),
    "lambda_2": (0.274365, 0.04),
    "lambda_3": (4.71019, 0.08),
    "lambda_4": (-2.23056, 0.08),
    "re_lambda_5": (-2.43487, 0.08),
    "im_lambda_5": (0.124948, 0.9),
    "re_m12_squared": (2706.86, 0.2),
    "tan_beta": (4.64487, 0.15),
}
EXAMPLE, SHARES = np.transpose(list(AROUND.values()))
SURVEY = 1000
BATCH = 8


def model(point, **options):
    timed = {"nucleation": "action"}
    return bj.TwoHiggsDoublet(**dict(zip(AROUND, point, strict=True)), **timed | options)


def rows_of(path):
    """Each row's couplings, and its Yukawa type."""
    with warnings.catch_warnings(action="ignore", category=bj.InputNotice):
        points = bj.read_points(path, model(EXAMPLE))
    return np.column_stack([points[name] for name in AROUND]), points["yukawa_type"]


def agreement(_):
    def ours(path):
        options = {"v_w": 0.5, "nucleation": "percolation"}
        rows = zip(*rows_of(path), strict=True)
        return [bj.transition(model(point, yukawa_type=kind, **options)) for point, kind in rows]

    critical, timed = (pd.read_csv(path, sep="\t") for path in (CRITICAL, TIMED))
    # Its program BSMPT stops at 300 GeV if the symmetry is broken there. CalcTemps goes on.
    restored = critical["T_c"] < 300
    errors = {"T_c (BSMPT)": ([one.T_c for one in ours(CRITICAL)] / critical["T_c"] - 1)[restored]}
    found = ours(TIMED)
    for name, theirs in {"T_c": "crit", "T_n": "nucl", "T_p": "perc", "T_f": "compl"}.items():
        values = [float(getattr(one, name)) for one in found]
        errors[f"{name} (CalcTemps)"] = values / timed[f"T_{theirs}_0"] - 1
    rows = [
        [name, len(one), f"{one.min():+.2%}", f"{one.max():+.2%}"] for name, one in errors.items()
    ]
    table(["quantity", "points", "lowest difference", "highest"], rows)
    return all(np.all(np.abs(one) < 5e-3) for one in errors.values())


@functools.cache
def batched():
    def evaluate(point):
        estimate = bj.evaluate(model(point, v_w=0.5), bj.CK())
        return estimate.eta_B, estimate.result

    return jax.jit(jax.vmap(evaluate))


def survey(_):
    count = SURVEY + -SURVEY % BATCH
    points = EXAMPLE * (1 + SHARES * np.random.default_rng(0).uniform(-1, 1, (count, len(AROUND))))
    results = (batched()(part)[1] for part in points.reshape(-1, BATCH, len(AROUND)))
    found = collections.Counter(np.concatenate([bj.status_name(one) for one in results]).tolist())
    table(["status", "points"], [list(pair) for pair in found.most_common()])
    return found["not_converged"] < 0.02 * count


def seconds_of_bsmpt(program):
    """For the example point, which is the table's first."""
    start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with tempfile.TemporaryDirectory() as folder:
        files = f"--input={CRITICAL}", f"--output={folder}/out.tsv", "--firstline=2", "--lastline=2"
        subprocess.run(
            [program, "--model=c2hdm", *files, "--vwall=0.5"], check=True, capture_output=True
        )
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start


def speed(bsmpt):
    def seconds(program):
        jax.block_until_ready(program(points))
        start = time.process_time()
        jax.block_until_ready([program(points) for _ in range(3)])
        return (time.process_time() - start) / (3 * BATCH)

    points = np.tile(EXAMPLE, (BATCH, 1))
    both = jax.jit(
        jax.vmap(jax.value_and_grad(lambda point: bj.eta_B(model(point, v_w=0.5), bj.CK())))
    )
    value, with_gradient = seconds(batched()), seconds(both)
    ratio, gradient = seconds_of_bsmpt(bsmpt) / value if bsmpt else np.nan, with_gradient / value
    up, down = (batched()(EXAMPLE * (1 + step * np.eye(BATCH)))[0] for step in (1e-4, -1e-4))
    slopes = both(points)[1][0] * EXAMPLE
    error = np.max(np.abs((up - down) / 2e-4 - slopes)) / np.max(np.abs(slopes))
    row = [duration(value), f"{ratio:,.0f}" if bsmpt else "", f"{gradient:.2f}", f"{error:.0e}"]
    table(
        ["ours, to eta_B", "BSMPT / ours", "with gradient / value", "error against differences"],
        [row],
    )
    speed_target("2,000 times as fast as BSMPT", ratio >= 2000 if bsmpt else None)
    speed_target("a gradient for the cost of one more value", gradient <= 2)
    return error < 1e-3


if __name__ == "__main__":
    parts = {part.__name__: part for part in (agreement, survey, speed)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    parser.add_argument("--bsmpt", type=Path, help="the path of BSMPT's CalcTemps")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"No part is called {unknown.pop()}. Choose from {', '.join(parts)}.")
    pin(1)
    print(machine())
    conclude([name for name in arguments.parts or parts if not parts[name](arguments.bsmpt)])
