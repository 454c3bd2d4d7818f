"""The chain from a potential to eta_B, beside CosmoTransitions and WallGo. It needs both extras.

    python benchmarks/transition.py [agreement] [survey] [speed] [loops] [start]

Times are CPU time on one core. It exits with 1 if a part misses its target.
"""

import collections
import os
import subprocess
import sys
import time

import jax
import numpy as np
import transition_peers as peers
from scipy.stats import qmc

import baryonet_jax as bj
from common import conclude, duration, machine, pin, speed_target, table
from own_potential import model as own_model

AS_PEERS = {"friction": False, "nucleation": "action", "profile": "tanh"}
POINT = {"m_s": 120.0, "lambda_hs": 0.88, "lambda_s": 1.0, "Lambda": 500.0}
BOX = {"m_s": (70, 160), "lambda_hs": (0.5, 1.4), "lambda_s": (0.3, 2.0)}
BATCH = 64


def cpu_time(function, *args):
    start = time.process_time()
    result = jax.block_until_ready(function(*args))
    return time.process_time() - start, result


def in_box(count, seed=0):
    """Sobol points, with the columns of `POINT`."""
    points = qmc.scale(qmc.Sobol(3, rng=seed).random(count), *np.transpose(list(BOX.values())))
    return np.column_stack([points, np.full(count, POINT["Lambda"])])


def singlet(point, **options):
    return bj.Singlet(**dict(zip(POINT, point, strict=True)), **AS_PEERS | options)


def run_peers(potential, cold, cusps=False):
    """Each peer's seconds and result, with no help from us."""
    start = time.process_time()
    bubble = peers.cosmotransitions(potential, cold, cusps)
    middle, vacua = time.process_time(), np.abs([bubble["low_vev"], bubble["high_vev"]])
    wall = peers.wallgo(potential, bubble["Tnuc"], *vacua)
    return (middle - start, time.process_time() - middle), bubble, wall


def agreement():
    cases = {
        "Sextic(M=700)": (bj.Sextic(M=700.0), peers.sextic(700.0), [246.0]),
        "own_potential.py": (own_model, peers.tilted(own_model), [246.0, 2.0]),
    }
    rows, met = [], True
    for name, (model, potential, cold) in cases.items():
        ours, (_, bubble, wall) = (
            bj.transition(model.replace(**AS_PEERS)),
            run_peers(potential, cold),
        )
        numbers = {
            "T_c": (ours.T_c, bubble["Tcrit"], 1e-4),
            "T_n": (ours.T_n, bubble["Tnuc"], 1e-4),
            "v_w": (ours.v_w, wall.wallVelocity, 1e-3),
            "T_+": (ours.T_plus, wall.temperaturePlus, 1e-3),
            **{f"width {i}": (ours.widths[i], wall.wallWidths[i], 0.02) for i in range(len(cold))},
        }
        # The sextic's broken phase ends before Jouguet's T_-, so there each code extrapolates v_J.
        if len(cold) > 1:
            numbers["v_J"] = ours.v_J, wall.velocityJouguet, 1e-3
            numbers["offset"] = ours.offsets[1], wall.wallOffsets[1], 0.02
        for key, (a, b, tolerance) in numbers.items():
            rows.append([name, key, f"{a:.6g}", f"{b:.6g}", f"{a / b - 1:+.0e}"])
            met &= bool(abs(a / b - 1) < tolerance)
    table(["model", "quantity", "ours", "peer", "difference"], rows)
    return met


def survey():
    rows, met = [], True
    for label, count, options in (
        ("mean field", 4096, {}),
        ("mean field, v_w = 0.3", 2048, {"v_w": 0.3}),
        ("one loop", 1024, {"loops": True}),
    ):
        results = (
            bj.evaluate(singlet(point, **options), bj.CK()).result for point in in_box(count, 1)
        )
        found = collections.Counter(map(bj.status_name, results))
        counts = ", ".join(f"{name} {n}" for name, n in found.most_common())
        rows.append([label, count, f"{found['not_converged'] / count:.2%}", counts])
        met &= found["not_converged"] <= 0.005 * count
    table(["potential", "points", "not converged", "all statuses"], rows)
    return met


def race(potential, programs, rounds, cusps=False):
    """The seconds of each peer, and of each program for one point. They take turns."""
    near = np.array(list(POINT.values())) * np.random.default_rng(0).uniform(0.99, 1.01, (BATCH, 4))
    # A point with no wall would end early.
    batch = np.resize(near[np.isfinite(programs[0](near))], near.shape)

    def ours(run):
        return np.median([cpu_time(run, batch)[0] for _ in range(5)]) / BATCH

    times = [
        [*run_peers(potential, [246.0, 0.0], cusps)[0], *map(ours, programs)] for _ in range(rounds)
    ]
    bounce, wall, value, *rest = np.median(times, axis=0)
    ratio = (bounce + wall) / value
    row = [*map(duration, (bounce, wall, value)), f"{ratio:,.0f}"]
    table(["CosmoTransitions", "WallGo", "ours, to eta_B", "peers / ours"], [row])
    return ratio, [seconds / value for seconds in rest]


def gradient_errors(value, both):
    """Of d ln eta_B/d ln coupling, over its largest entry, wherever the box has a wall."""

    def in_batches(run, points):
        padded = np.resize(points, (len(points) + -len(points) % BATCH, 4))
        return np.concatenate([run(part) for part in padded.reshape(-1, BATCH, 4)])[: len(points)]

    points = in_box(1024)
    points = points[np.isfinite(in_batches(value, points))]
    slopes = in_batches(lambda batch: both(batch)[1], points) * points
    up, down = (
        np.transpose([in_batches(value, points * (1 + step)) for step in sign * 1e-5 * np.eye(4)])
        for sign in (1, -1)
    )
    return np.abs((up - down) / 2e-5 - slopes).max(axis=1) / np.abs(slopes).max(axis=1)


def speed():
    def eta_B(point):
        return bj.eta_B(singlet(point), bj.CK())

    programs = [jax.jit(jax.vmap(one)) for one in (eta_B, jax.value_and_grad(eta_B))]
    ratio, (gradient,) = race(peers.singlet.potential, programs, rounds=3)
    errors = gradient_errors(*programs)
    row = [f"{gradient:.2f}", len(errors), f"{np.median(errors):.0e}", f"{errors.max():.0e}"]
    table(["with gradient / value", "points", "median error against differences", "worst"], [row])
    speed_target("3,000 times as fast as the peers", ratio >= 3000)
    speed_target("a gradient for the cost of one more value", gradient <= 2)
    return errors.max() < 1e-3


def loops():
    """There is no target."""
    program = jax.jit(jax.vmap(lambda point: bj.eta_B(singlet(point, loops=True), bj.CK())))
    race(peers.one_loop_singlet(), [program], rounds=1, cusps=True)
    return True


def start():
    def seconds(code):
        code += "\nimport time; print(time.process_time())"
        uncached = os.environ | {"BARYONET_JAX_CACHE": "off"}
        return float(subprocess.check_output([sys.executable, "-c", code], env=uncached))

    bare = "import jax, equinox, interpax, optimistix, diffrax, numpyro"
    first = f"import baryonet_jax as bj; float(bj.eta_B(bj.Singlet(**{POINT | AS_PEERS}), bj.CK()))"
    times = np.median([[seconds(bare), seconds(first)] for _ in range(3)], axis=0)
    row = [*map(duration, times), f"{times[1] / times[0]:.1f}"]
    table(["bare import", "first eta_B in a new process, empty cache", "ratio"], [row])
    speed_target("a first result within 12 bare imports", times[1] < 12 * times[0])
    return True


if __name__ == "__main__":
    parts = {part.__name__: part for part in (agreement, survey, speed, loops, start)}
    if unknown := set(sys.argv[1:]) - set(parts):
        raise SystemExit(f"No part is called {unknown.pop()}. Choose from {', '.join(parts)}.")
    pin(1)
    print(machine())
    conclude([name for name in sys.argv[1:] or parts if not parts[name]()])
