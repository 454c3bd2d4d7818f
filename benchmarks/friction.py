"""The wall with friction, beside WallGo 1.1.2. The peer's parts need the [wallgo] extra.

Times are CPU time on one core. It exits with 1 if a result is wrong, and with 3 if a target for
speed is missed or lacks its peer.
"""

import argparse
import collections
import time
import warnings
from pathlib import Path
from unittest import mock

import jax
import massless_collisions
import numpy as np
import transition_peers as peers
import WallGo
from transition import POINT, cpu_time, in_box, singlet

import baryonet_jax as bj
from baryonet_jax._transition.friction import moments
from common import conclude, duration, machine, pin, speed_target, table

# (m_s, lambda_hs, lambda_s)
WALLS = [
    (120, 0.88, 1),
    (120, 0.91, 1),
    (120, 0.95, 1),
    (120, 1.14, 2),
    (120, 0.73, 0.5),
    (120, 0.85, 1),
]
SURVEY, BATCH, STEP = 1024, 8, 1e-4


def run_wallgo(point, folder):
    """Its seconds, its manager and its results, given our T_n and the vacua there."""
    model = singlet(point)
    ours, start = bj.transition(model), time.process_time()
    manager = peers.wallgo_manager(
        peers.mean_field_singlet(model),
        float(ours.T_n),
        *np.abs([ours.broken, ours.symmetric]),
        friction=(peers.top_quark(model), folder),
    )
    found = manager.solveWall(WallGo.WallSolverSettings())
    return time.process_time() - start, manager, found


def agreement(folder):
    points = [(*wall, POINT["Lambda"]) for wall in WALLS]
    ours = [bj.transition(singlet(point, friction=True)) for point in points]
    with mock.patch.object(moments, "collisions", massless_collisions.collisions):
        jax.clear_caches()
        massless = [bj.transition(singlet(point, friction=True)) for point in points]
    jax.clear_caches()
    rows, near = [], 0
    for point, own, light in zip(points, ours, massless, strict=True):
        _, manager, theirs = run_wallgo(point, folder)
        v_w, widths = peers.settled_wall(manager, theirs)
        speeds = (f"{one:.4f}" for one in (theirs.wallVelocity, v_w, light.v_w, own.v_w))
        rows.append([str(point[:3]), *speeds, f"{np.max(np.abs(light.widths / widths - 1)):.1%}"])
        near += abs(light.v_w - theirs.wallVelocity) < 0.01
    header = "WallGo", "WallGo, settled", "ours, massless", "ours", "widths, massless"
    table(["m_s, lambda_hs, lambda_s", *header], rows)
    return near >= 5


def survey(folder):
    found = [bj.transition(singlet(point, friction=True)) for point in in_box(SURVEY)]
    counts = collections.Counter(bj.status_name(one.result) for one in found)
    table(["status", "points"], counts.most_common())
    return counts["not_converged"] <= 0.01 * SURVEY


def speed(folder):
    def wall(point):
        """The sum stands for anything that depends on the whole wall."""
        found = bj.transition(singlet(point, friction=True))
        return found.v_w + found.T_plus * (found.widths.sum() + 0.01 * found.offsets.sum())

    point = np.array(list(POINT.values()))
    batch = point * np.random.default_rng(0).uniform(0.99, 1.01, (BATCH, 4))
    programs = [jax.jit(jax.vmap(one)) for one in (wall, jax.value_and_grad(wall))]
    up, down = (
        np.transpose([programs[0](batch * (1 + step)) for step in sign * STEP * np.eye(4)])
        for sign in (1, -1)
    )
    slopes = programs[1](batch)[1] * batch
    error = np.max(np.abs((up - down) / (2 * STEP) - slopes).max(1) / np.abs(slopes).max(1))

    def ours(run):
        return np.median([cpu_time(run, batch)[0] for _ in range(9)]) / BATCH

    times = [
        [run_wallgo(point, folder)[0] if folder else np.nan, *map(ours, programs)] for _ in range(3)
    ]
    peer, value, both = np.median(times, axis=0)
    theirs, ratio = (duration(peer), f"{peer / value:.0f}") if folder else ("", "")
    row = [theirs, duration(value), ratio, f"{both / value:.2f}", f"{error:.0e}"]
    table(["WallGo", "ours", "WallGo / ours", "with gradient / value", "gradient's error"], [row])
    speed_target("500 times as fast as WallGo", peer / value >= 500 if folder else None)
    speed_target("a gradient for the cost of one more value", both / value <= 2)
    return error < 1e-3


if __name__ == "__main__":
    parts = {part.__name__: part for part in (agreement, survey, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--collisions", type=Path, help="the folder of WallGo's tensor, for N = 11")
    arguments = parser.parse_args()
    if arguments.only == "agreement" and not arguments.collisions:
        parser.error("agreement needs --collisions")
    pin(1)
    print(machine(), flush=True)
    warnings.simplefilter("ignore", bj.ValidityWarning)
    chosen = [arguments.only] if arguments.only else list(parts)[not arguments.collisions :]
    conclude([name for name in chosen if not parts[name](arguments.collisions)])
