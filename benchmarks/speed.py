"""Speed and accuracy on one core, beside SciPy and, if its path is given, BSMPT v4."""

import argparse
import functools
import os
from pathlib import Path

os.environ["BARYONET_JAX_CACHE"] = "off"  # so that compilation is really timed

import jax
import numpy as np
from matplotlib.figure import Figure

import baryonet_jax as bj
from common import (
    FIGURES,
    WORKLOAD,
    duration,
    machine,
    medians,
    once,
    pin,
    run_bsmpt,
    table,
)
from scipy_baseline import Baseline

RATES = bj.Rates.preset("bsmpt")
SETTINGS = {"basis": "helicity", "sphaleron_moments": 2}
TOLERANCES, ROUNDS = (1e-2, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5), 8


def wall(v_w, L_w):
    return bj.XSM(v_w=v_w, L_w=L_w, xi=1.0, s_over_Lambda=0.2, y_t=1.0, y_b=0.0)


def compiled(framework, points, gradient=False, solver=None):
    """The seconds to compile, and a call that solves the workload, repeated up to `points`.

    One point is BM1, without vmap.
    """

    def value(wall, rates):
        return bj.eta_B(wall, framework, rates, solver)

    function = jax.value_and_grad(value, (0, 1)) if gradient else value
    if points == 1:
        walls = wall(0.1, 5.0)
    else:
        walls = jax.vmap(wall)(*np.resize(WORKLOAD, (points, 2)).T)
        function = jax.vmap(function, (0, None))
    call = functools.partial(jax.jit(function), walls, RATES)
    return once(call)[0], call


def kv24(moments):
    return bj.KV24(moments=moments, **SETTINGS)


def error(values, exact):
    """The median relative error. The largest means little, since eta_B changes sign."""
    return float(np.nanmedian(np.abs(np.asarray(values) / exact - 1)))


def flops(moments):
    """Operations in the dense linear algebra of one solve, which is nearly all of them."""
    elements, stages, blocks, n = 12 if moments == 2 else 18, 4, 4, 4 * moments
    leads, inner = blocks * stages, (moments - 1) * stages
    element = (
        blocks * inner**2 * (inner + 3 * stages) + leads**3 + leads * n * (stages + n) + 5 * n**3
    )
    return 2 * (elements * element + 2 * 7 * n**3 + 24 * 78 * 6 * (5 * moments + 2))


def accuracy_curves(bsmpt):
    """(seconds per point, error) at two moments, for a range of settings of each solver."""
    baselines = [Baseline(wall(*point), RATES, 2, **SETTINGS) for point in WORKLOAD]
    exact = np.asarray(
        compiled(kv24(2), len(WORKLOAD), solver=bj.Collocation(elements=48, stages=5))[1]()
    )
    curves = {"SciPy solve_bvp": [], "baryonet-jax": []}
    for tol in TOLERANCES:
        seconds, values = once(lambda tol=tol: [baseline.eta_B(tol) for baseline in baselines])
        curves["SciPy solve_bvp"].append((seconds / len(WORKLOAD), error(values, exact)))
    for elements, stages in ((12, 4), (16, 4), (24, 4)):
        call = compiled(
            kv24(2), len(WORKLOAD), solver=bj.Collocation(elements=elements, stages=stages)
        )[1]
        curves["baryonet-jax"].append(
            (medians(call, seconds=1)[0] / len(WORKLOAD), error(call(), exact))
        )
    ours = curves["baryonet-jax"][0][1]
    scipy_errors = np.array([found for _, found in curves["SciPy solve_bvp"]])
    match = np.argmin(np.abs(np.log(scipy_errors / ours)))
    print(
        f"median error: ours {ours:.1e}, SciPy {scipy_errors[match]:.1e} "
        f"at tol = {TOLERANCES[match]:g}"
    )
    if bsmpt:
        seconds, values = run_bsmpt(bsmpt, WORKLOAD, 2)
        curves["BSMPT v4"] = [(seconds, error(values, exact))]
        print(
            f"BSMPT {error(values, exact):.1e}, with NaN at {np.isnan(values).sum()} "
            f"of {len(WORKLOAD)} points"
        )
    return curves, lambda: [baseline.eta_B(TOLERANCES[match]) for baseline in baselines]


def timings(bsmpt, scipy):
    """Print the main table, and return BSMPT's time for each number of moments.

    The rivals take turns with us, since a shared machine's speed drifts.
    """
    # Our frameworks and batch sizes, under the number of moments at which BSMPT is compared.
    groups = {
        2: [(kv24(2), 32), (kv24(2), 1024), (kv24(2), 1)],
        6: [(kv24(50), 1), (kv24(6), 32)],
        10: [(kv24(10), 32)],
    }
    rows, peer = [], {}
    for moments, cases in groups.items():
        programs = [[compiled(*case, gradient) for gradient in (False, True)] for case in cases]
        ours, theirs, baseline = [], [], []
        for part in range(ROUNDS):
            ours.append([medians(*(call for _, call in both), seconds=1) for both in programs])
            if moments == 2:
                baseline.append(once(scipy)[0] / len(WORKLOAD))
            if bsmpt:
                points = WORKLOAD if moments == 2 else WORKLOAD[part::ROUNDS]
                theirs.append(run_bsmpt(bsmpt, points, moments)[0])
        if bsmpt:
            peer[moments] = np.mean(theirs)
        for (framework, points), both, (value, gradient) in zip(
            cases, programs, np.mean(ours, axis=0), strict=True
        ):
            seconds = value / points
            rows.append(
                [
                    f"{framework.moments} moments",
                    f"batch of {points:,}" if points > 1 else "one solve",
                    duration(seconds),
                    f"{duration(peer[moments])} ({moments})" if peer else "",
                    f"{peer[moments] / seconds:,.0f}" if peer else "",
                    f"{np.mean(baseline) / seconds:,.0f}" if baseline else "",
                    f"{gradient / value:.2f}",
                    duration(both[0][0]),
                ]
            )
    table(
        [
            "framework",
            "call",
            "per point",
            "BSMPT (moments)",
            "BSMPT / ours",
            "SciPy / ours",
            "with gradient / value",
            "compilation",
        ],
        rows,
    )
    return peer


def against_moments():
    """Print, and return, the time of one plain call for each number of moments."""
    calls = {
        moments: functools.partial(bj.eta_B, wall(0.1, 5.0), kv24(moments), RATES)
        for moments in (2, 6, 10, 18, 30, 50)
    }
    for call in calls.values():
        call()
    single = dict(zip(calls, medians(*calls.values(), seconds=20), strict=True))
    matrix = np.ones((2000, 2000))
    peak = 2 * 2000**3 / min(once(lambda: matrix @ matrix)[0] for _ in range(3))
    print(f"\npeak, from a 2000 x 2000 matrix product: {peak / 1e9:.0f} GFLOP/s")
    table(
        ["moments", "plain `bj.eta_B` call", "MFLOP", "share of peak"],
        [
            [n, duration(t), f"{flops(n) / 1e6:,.1f}", f"{flops(n) / t / peak:.0%}"]
            for n, t in single.items()
        ],
    )
    return single


def draw(curves, single, peer, path):
    figure = Figure(figsize=(9.5, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name, points in curves.items():
        left.loglog(*np.transpose(points), "o-", label=name)
    left.annotate("default", curves["baryonet-jax"][0], xytext=(8, 0), textcoords="offset points")
    left.set(xlabel="seconds per point", ylabel="median relative error", title="Two moments")
    right.loglog(
        list(single), list(single.values()), "o-", color="C1", label="baryonet-jax, unbatched"
    )
    if peer:
        right.loglog(list(peer), list(peer.values()), "o-", color="C2", label="BSMPT v4")
    right.set_xticks(list(single), list(single))
    right.set_xticks([], minor=True)
    right.set(xlabel="moments", ylabel="seconds per point", title="Cost")
    left.legend()
    right.legend()
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bsmpt", type=Path, help="the path of BSMPT's CalcBAUBench")
    parser.add_argument("--figure", type=Path, default=FIGURES / "speed.png")
    arguments = parser.parse_args()
    if arguments.bsmpt and not os.access(arguments.bsmpt, os.X_OK):
        parser.error(f"{arguments.bsmpt} is not a program that can be run")
    pin(1)
    print(machine(), flush=True)
    bsmpt = arguments.bsmpt and arguments.bsmpt.resolve()
    curves, scipy = accuracy_curves(bsmpt)
    peer = timings(bsmpt, scipy)
    draw(curves, against_moments(), peer, arguments.figure)


if __name__ == "__main__":
    main()
