"""Whether `Scattering()` is right, and knows its error, over the whole documented range.

    python benchmarks/scattering_errors.py              # against the stored true values
    python benchmarks/scattering_errors.py --rebuild    # finds those again first, in over an hour

A true value is the solve at a fineness of 2.1, which is twice the default's in every respect. Where
the solves at 0.6, 1 and 1.6 all agree to 1%, it is the last of those.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.stats import qmc

import baryonet_jax as bj
from baryonet_jax._jax.compile import compiled
from baryonet_jax._transport.scattering.run import ScatteringRun
from common import conclude, speed_target

COUNT, SEED = 500, 2026
STORED = Path(__file__).parents[1] / "tests" / "reference" / "scattering_converged.json"
KINDS = ("top", "top", "top", "heavy top", "bottom", "tau", "heavy bottom", "heavy tau")


def between(share, low, high):
    return low * (high / low) ** share


def walls(count=COUNT, seed=SEED):
    """Each wall's kind of source, and its arguments."""
    for speed, width, strength, phase, mass, kind, evenly in qmc.Sobol(7, rng=seed).random(512)[
        :count
    ]:
        kind, xi = KINDS[int(kind * len(KINDS))], 1 + 3 * strength
        v_w = between(speed, 1e-3, 0.95) if evenly < 0.6 else 1e-3 + 0.949 * speed
        wall = {"v_w": v_w, "L_w": between(width, 2, 30), "xi": xi, "s_over_Lambda": 0.0}
        wall |= {
            "top": {"s_over_Lambda": between(phase, 0.1, 6)},
            "heavy top": {"s_over_Lambda": between(phase, 0.1, 2), "y_t": (3 + 7 * mass) / xi},
            "bottom": {"delta_theta_b": between(phase, 0.1, 1.5)},
            "tau": {"delta_theta_tau": between(phase, 0.1, 1.5)},
            "heavy bottom": {
                "delta_theta_b": between(phase, 0.1, 1.5),
                "y_b": between(mass, 0.012, 1),
            },
            "heavy tau": {
                "delta_theta_tau": between(phase, 0.1, 1.5),
                "y_tau": between(mass, 0.007, 1),
            },
        }[kind]
        yield kind, {name: float(value) for name, value in wall.items()}


def size(eta_B):
    return np.maximum(np.abs(eta_B), 0.1 * bj.ETA_OBS)


def at_fineness(fineness):
    return compiled(lambda wall: ScatteringRun(wall, bj.Scattering(), bj.Rates(), fineness).eta_B)


def rebuild():
    solvers, rows = [at_fineness(one) for one in (0.6, 1.0, 1.6, 2.1)], []
    for _, arguments in walls():
        values = [float(solve(bj.XSM(**arguments))) for solve in solvers[:3]]
        if np.ptp(values) > 0.01 * size(values[-1]):
            values.append(float(solvers[3](bj.XSM(**arguments))))
        rows.append([float(f"{value:.6g}") for value in values[-2:]])
    STORED.write_text(json.dumps(rows).replace("], ", "],\n") + "\n")


def check():
    """The three targets, from the last two values of each wall: the second is the true one."""
    kinds, arguments = zip(*walls(), strict=True)
    before, true = np.array(json.loads(STORED.read_text()))[: len(kinds)].T
    found = [bj.evaluate(bj.XSM(**one)) for one in arguments]
    value, error = (np.array([getattr(one, k) for one in found]) for k in ("eta_B", "eta_B_error"))
    solved, off = np.isfinite(value), np.abs(value - true)
    print(f"{'source':<14}{'walls':>6}{'successful':>12}{'covered':>9}{'median':>8}{'worst':>8}")
    for kind in (*dict.fromkeys(KINDS), "all"):
        among = np.array([kind in (one, "all") for one in kinds])
        if (good := among & solved).any():
            median, worst = np.quantile((off / size(true))[good], [0.5, 1])
            counts = f"{among.sum():>6}{good.sum():>12}{np.sum(off[good] <= error[good]):>9}"
            print(f"{kind:<14}{counts}{median:>8.1%}{worst:>8.1%}")
    moved = np.quantile((np.abs(true - before) / size(true))[solved], [0.5, 0.95, 1])
    print("the true values' last change: median {:.1%}, 95% {:.1%}, worst {:.1%}".format(*moved))
    speed_target("a value for 95% of the walls", solved.mean() >= 0.95)  # a refusal is not wrong
    covered = np.mean(off[solved] <= error[solved])
    conclude(["values within 3%"] * (not worst <= 0.03) + ["errors"] * (not covered >= 0.95))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rebuild", action="store_true", help="find the true values again")
    if parser.parse_args().rebuild:
        rebuild()
    check()
