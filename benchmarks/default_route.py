"""The time of one point at the defaults, with its error, once its programs are optimised.

    python benchmarks/default_route.py --bsmpt PATH/TO/CalcBAUBench

BSMPT solves only the transport of a given wall, with two moments.
"""

import argparse
import itertools
from pathlib import Path

import jax
import numpy as np

import baryonet_jax as bj
from baryonet_jax._jax import compile as programs
from common import conclude, duration, machine, once, pin, run_bsmpt, speed_target, table

FRAMEWORK, OPTIONS = None, {}
WALLS = list(itertools.product((0.05, 0.3, 0.6), (3.0, 5.0, 8.0, 12.0), (1.0, 2.5)))
POINTS = {
    "A wall": [bj.XSM(v_w=v, L_w=L_w, xi=xi, s_over_Lambda=0.2) for v, L_w, xi in WALLS],
    "`Singlet`": [
        bj.Singlet(m_s=120, lambda_hs=one, lambda_s=1, Lambda=-500, **OPTIONS)
        for one in np.linspace(0.86, 0.92, 7)
    ],
}
TARGETS = {"A wall": 10, "`Singlet`": 2}  # BSMPT's time over ours
GRADIENT_TARGET = 2.5


def timed(function, points):
    """The seconds of each point and its result, after a round that compiles."""
    for point in (points[0], *points):
        function(point, FRAMEWORK)
    seconds, results = zip(*(once(lambda p=p: function(p, FRAMEWORK)) for p in points), strict=True)
    return np.array(seconds), results


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--bsmpt", type=Path, help="the path of BSMPT's CalcBAUBench")
    parser.add_argument("--gradients", action="store_true", help="time the whole gradient too")
    arguments = parser.parse_args()
    pin(1)
    print(machine(), flush=True)
    programs._PATIENCE = -1  # optimise at once, as a long scan does after some minutes
    rows, wrong = [], []
    bsmpt = arguments.bsmpt and run_bsmpt(arguments.bsmpt, WALLS, 2)[0]
    for name, points in POINTS.items():
        seconds, found = timed(bj.evaluate, points)
        wrong += [name] * any(one.result != bj.RESULTS.successful for one in found)
        peer = bsmpt and bsmpt / seconds.mean()
        speed_target(f"{name} beside BSMPT", peer and peer >= TARGETS[name])
        gradient = None
        if arguments.gradients:
            gradient = timed(jax.value_and_grad(bj.eta_B), points)[0].sum() / seconds.sum()
            speed_target(f"{name} with its gradient", gradient <= GRADIENT_TARGET)
        times = map(duration, (seconds.min(), seconds.mean(), seconds.max()))
        rows.append([name, *times, *(f"{one:.2g}" if one else "" for one in (peer, gradient))])
    header = "least", "mean", "most", "BSMPT's time over ours", "with gradient, over without"
    table(["a point", *header], rows)
    conclude(wrong)


if __name__ == "__main__":
    main()
