"""Time and peak memory of a two-moment scan saved to NetCDF, and the gain from a second core."""

import argparse

import numpy as np

from common import duration, machine, run_python, table

PAIRS = 5
SCAN = """
import tempfile, time, baryonet_jax as bj
wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
over = dict(v_w=(0.01, 0.9), L_w=(3, 20), xi=(1, 2))
with tempfile.TemporaryDirectory() as folder:
    bj.scan(wall, bj.CK(), over=over, sobol=1, out=folder + "/first.nc")  # to compile
    start = time.perf_counter()
    data = bj.scan(
        wall, bj.CK(), over=over, sobol={points}, out=folder + "/scan.nc", progress=False
    )
    print(time.perf_counter() - start, int(data.eta_B.isnull().sum()))
"""


def measure(points, cores=None):
    _, memory, (seconds, failed) = run_python(SCAN.format(points=points), cores)
    return float(seconds), memory, int(failed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    sizes = parser.parse_args().points
    print(machine())
    results = [(points, *measure(points)) for points in sizes]
    table(
        ["points", "time", "per point", "peak memory", "points with no solution"],
        [
            [f"{n:,}", duration(t), duration(t / n), f"{memory:.0f} MB", failed]
            for n, t, memory, failed in results
        ],
    )
    points = min(max(sizes), 10**5)
    pairs = np.array([[measure(points, cores)[0] for cores in (1, 2)] for _ in range(PAIRS)])
    (one, two), gains = np.median(pairs, axis=0), pairs[:, 0] / pairs[:, 1]
    print(
        f"\n{points:,} points: {duration(one)} on one core, {duration(two)} on two. The gain is "
        f"{np.median(gains):.2f} times ({gains.min():.2f} to {gains.max():.2f} in {PAIRS} pairs)."
    )
