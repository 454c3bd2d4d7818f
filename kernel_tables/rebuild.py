"""Rebuild the tables of the kernels and of the collisions, and verify them by direct quadrature.

python kernel_tables/rebuild.py                     rebuild, then verify
python kernel_tables/rebuild.py --only collisions   the same for one of the two
python kernel_tables/rebuild.py --verify            only verify
"""

import argparse
import hashlib
import json
import sys
from pathlib import Path

import jax.numpy as jnp
import numpy as np
from collision_integrals import direct_operator
from scipy.linalg import block_diag
from scipy.optimize import brentq
from tqdm import tqdm

import baryonet_jax as bj
from baryonet_jax._plasma.collisions import layout as collisions
from baryonet_jax._plasma.collisions.basis import Basis
from baryonet_jax._plasma.collisions.operator import operator
from baryonet_jax._plasma.kernels import layout
from quadrature import direct_kernels

TOLERANCE = 1e-5  # of the largest order of a kernel at that mass and speed
COLLISION_TOLERANCE = 2e-4  # of the largest element at that mass
LIGHTEST = 3e-3  # stands for a mass of 0 in the flips, which are stored over m^2


def digests(folder: Path) -> dict[str, str]:
    paths = sorted(folder.glob("*.npy"))
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def rebuild_kernels(folder: Path) -> dict:
    unit = (layout.chebyshev_nodes(layout.X_NODES) + 1) / 2
    targets = layout.T_MIN + (layout.T_MAX - layout.T_MIN) * unit
    masses = np.array(
        [brentq(lambda x, t: layout.mass_variable(x) - t, 1e-8, 11, t, 1e-30) for t in targets]
    )
    log_gamma = layout.LOG_GAMMA_MAX * (layout.chebyshev_nodes(layout.V_NODES) + 1) / 2
    speeds = np.sqrt(-np.expm1(-2 * log_gamma))
    folder.mkdir(exist_ok=True)
    for statistics in layout.STATISTICS:
        points = [
            [direct_kernels(statistics, x, v) for x in masses]
            for v in tqdm(speeds, desc=statistics)
        ]
        for name in layout.NAMES:
            table = np.array([[point[name] for point in row] for row in points]).transpose(2, 0, 1)
            table /= layout.mass_factor({name: len(table)}, statistics == "boson", masses)[:, None]
            table /= layout.speed_factor({name: len(table)}, speeds[:, None]).T[..., None]
            np.save(folder / f"{statistics}_{name}.npy", np.ascontiguousarray(table, dtype="<f8"))
    return {"axes": ["l", "v_w", "x"], "v_w": speeds.tolist(), "x": masses.tolist()}


def rebuild_collisions(folder: Path) -> dict:
    for screening, masses2 in collisions.SCREENINGS.items():
        masses = np.maximum(collisions.MASSES, LIGHTEST)
        found = [direct_operator(m, masses2) for m in tqdm(masses, desc=screening)]
        found[0] = direct_operator(0.0, masses2) | {"flips": found[0]["flips"]}
        for part in collisions.PARTS:
            at = masses if part == "flips" else collisions.MASSES
            table = [
                one[part] / collisions.mass_factor(part, m**2)
                for one, m in zip(found, at, strict=True)
            ]
            np.save(collisions.path_of(screening, part), np.array(table, dtype="<f8"))
    return {"collisions": {"axes": ["x", "l", "n", "n"], "x": collisions.MASSES.tolist()}}


def worst_collision_error(points: int) -> float:
    """The largest interpolation error, over the largest element of the elastic operator.

    It is sought at seeded masses, and between the last two knots, where a spline is at its worst.
    """
    rng, basis, worst = np.random.default_rng(0), Basis((4,) * 6), 0.0
    for m in [*10 ** rng.uniform(-2, 1, points), np.mean(collisions.MASSES[-2:])]:
        screening = rng.choice(list(collisions.SCREENINGS))
        exact = direct_operator(m, collisions.SCREENINGS[screening], len(basis.counts))
        for part, blocks in exact.items():
            table = operator(screening, part, basis, jnp.array([m**2]))[0]
            error = np.abs(table - block_diag(*blocks[:, :4, :4])).max()
            worst = max(worst, error / np.abs(exact["odd"][:, :4, :4]).max())
    return worst


def worst_error(points: int) -> float:
    """The largest interpolation error at seeded points off the grid, and at its corners."""
    rng = np.random.default_rng(0)
    masses = np.where(
        rng.random(points) < 0.5, 10 ** rng.uniform(-7, 1, points), rng.uniform(0, 10, points)
    )
    speeds = np.tanh(np.arctanh(layout.V_MAX) * rng.random(points) ** 2).clip(layout.V_MIN)
    corners = [(x, v) for x in (1e-4, layout.X_MAX) for v in (layout.V_MIN, layout.V_MAX)]
    worst = 0.0
    for statistics in layout.STATISTICS:
        for x, v in [*zip(masses, speeds, strict=True), *corners]:
            for name, exact in direct_kernels(statistics, x, v).items():
                table = np.atleast_1d(bj.kernel(name, x, v, statistics=statistics))
                worst = max(worst, np.abs(table - exact).max() / np.abs(exact).max())
    return worst


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--verify", action="store_true", help="check the tables as they are")
    parser.add_argument("--points", type=int, default=200, help="how many points to check")
    parser.add_argument("--only", choices=("kernels", "collisions"), help="which tables")
    arguments = parser.parse_args()
    parts = {
        "kernels": (rebuild_kernels, worst_error, arguments.points, TOLERANCE),
        "collisions": (
            rebuild_collisions,
            worst_collision_error,
            arguments.points // 5,
            COLLISION_TOLERANCE,
        ),
    }
    parts = {name: part for name, part in parts.items() if arguments.only in (None, name)}
    folder = layout.table_directory()
    path = folder / "manifest.json"
    manifest = json.loads(path.read_text()) if path.exists() else {}
    for rebuild, *_ in () if arguments.verify else parts.values():
        manifest |= {"format_version": layout.FORMAT_VERSION} | rebuild(folder)
        manifest["sha256"] = digests(folder)
        path.write_text(json.dumps(manifest, indent=1) + "\n")
    if manifest.get("sha256") != digests(folder):
        print("The tables do not match their manifest: rebuild them.")
        return 1
    failed = False
    for name, (_, verify, points, tolerance) in parts.items():
        error = verify(max(points, 1))
        print(f"Largest error of the {name}: {error:.1e} (allowed: {tolerance:.0e})")
        failed |= not error <= tolerance
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
