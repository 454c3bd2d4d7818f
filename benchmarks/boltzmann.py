"""Boltzmann where real walls lie: its error, how far CK is from it, and its speed beside BSMPT."""

import argparse
import functools
import warnings
from pathlib import Path

import jax
import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from scipy.stats import qmc

import baryonet_jax as bj
from common import FIGURES, duration, machine, medians, pin, run_bsmpt, table

LOW, HIGH = [0.05, 3, 1], [0.6, 12, 2.5]  # v_w, L_w and xi
BOX = qmc.scale(qmc.Sobol(3, rng=0).random(128), LOW, HIGH)
SETTINGS = {"`resolution=0.5`": 0.5, "default": 1.0}
FINE, ROUNDS = 2.0, 4


def wall(v_w, L_w, xi):
    return bj.XSM(v_w=v_w, L_w=L_w, xi=xi, s_over_Lambda=0.2, y_b=0.0, y_tau=0.0)


def values(framework, points=BOX):
    return np.asarray(jax.jit(jax.vmap(lambda x: bj.eta_B(wall(*x), framework)))(points))


def accuracy():
    exact, rows = values(bj.Boltzmann(resolution=FINE)), []
    scale = np.maximum(np.abs(exact), 0.1 * bj.ETA_OBS)
    for name, resolution in SETTINGS.items():
        framework = bj.Boltzmann(resolution=resolution)

        def solved(x, framework=framework):
            solution = bj.solve(wall(*x), framework, throw=False)
            return solution.eta_B, solution.eta_B_error

        found, estimate = jax.jit(functools.partial(jax.lax.map, solved))(BOX)
        error = np.abs(found - exact)
        rows.append(
            [
                name,
                *(f"{q:.1e}" for q in np.quantile(error / scale, [0.5, 1])),
                f"{np.median(estimate / scale):.1e}",
                f"{np.max(error / estimate):.2f}",
            ]
        )
    table(["setting", "median error", "worst", "median estimate", "worst error / estimate"], rows)

    ratio, turned = values(bj.CK()) / exact, values(bj.Boltzmann(reflection="spin")) / exact
    print(
        f"\nCK / Boltzmann: median {np.median(ratio):.2f}, outside 1/2 to 2 at "
        f"{np.sum((ratio < 0.5) | (ratio > 2))} points, the wrong sign at {np.sum(ratio < 0)}"
        f"\nspin / helicity reflection: {np.quantile(turned, [0, 0.5, 1]).round(2)}"
    )


def draw(path):
    speeds, widths = (np.linspace(LOW[i], HIGH[i], count) for i, count in enumerate((23, 13)))
    strengths = [1.0, 1.75, 2.5]
    grid = np.stack(np.meshgrid(speeds, widths, strengths, indexing="ij"), axis=-1)
    ck, exact = (values(framework, grid.reshape(-1, 3)) for framework in (bj.CK(), bj.Boltzmann()))
    levels = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    figure = Figure(figsize=(10, 3.5), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for panel, xi, ratio in zip(
        panels, strengths, (ck / exact).reshape(grid.shape[:3]).T, strict=True
    ):
        colours = BoundaryNorm(levels, 256, extend="both")
        filled = panel.contourf(speeds, widths, ratio, levels, norm=colours, extend="both")
        panel.contour(speeds, widths, ratio, [0, 0.5], colors="white", linestyles=["-", "--"])
        panel.set(xlabel="$v_w$", title=rf"$\xi = {xi:g}$")
    panels[0].set_ylabel("$L_w T$")
    figure.colorbar(filled, ax=panels, label=r"$\eta_B$, CK / Boltzmann", ticks=levels)
    figure.suptitle("CK is half of Boltzmann on the dashed line, and changes sign on the solid one")
    figure.savefig(path, dpi=110)


def speed(bsmpt):
    """Each round times a quarter of the box in every program, since a machine's speed drifts."""
    programs = []
    for resolution in SETTINGS.values():
        framework = bj.Boltzmann(resolution=resolution)

        def value(wall, rates, framework=framework):
            return bj.eta_B(wall, framework, rates)

        programs += [
            jax.jit(jax.vmap(function, (0, None)))
            for function in (value, jax.value_and_grad(value, (0, 1)))
        ]
    ours, theirs = [], []
    for part in np.split(BOX, ROUNDS):
        calls = [functools.partial(one, jax.vmap(wall)(*part.T), bj.Rates()) for one in programs]
        ours.append(np.array(medians(*calls, seconds=1)) / len(part))
        theirs.append(run_bsmpt(bsmpt, part, 2)[0] if bsmpt else np.nan)
    peer = np.mean(theirs)
    if bsmpt:
        print(f"BSMPT at two moments: {duration(peer)}")
    table(
        ["setting", "per point", "BSMPT / ours", "with gradient / value"],
        [
            [name, duration(value), f"{peer / value:.1f}" if bsmpt else "", f"{both / value:.2f}"]
            for name, (value, both) in zip(
                SETTINGS, np.mean(ours, axis=0).reshape(-1, 2), strict=True
            )
        ],
    )


def main(description, figure, speed, accuracy, draw):
    """The command line of a framework's benchmark, given its three parts and its figure's name."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=["speed", "accuracy", "map"])
    parser.add_argument("--bsmpt", type=Path, help="the path of BSMPT's CalcBAUBench")
    parser.add_argument("--figure", type=Path, default=FIGURES / figure)
    arguments = parser.parse_args()
    if arguments.only in (None, "speed"):
        pin(1)
    print(machine(), flush=True)
    warnings.simplefilter("ignore", bj.ValidityWarning)
    parts = {
        "speed": lambda: speed(arguments.bsmpt and arguments.bsmpt.resolve()),
        "accuracy": accuracy,
        "map": lambda: draw(arguments.figure),
    }
    for part in [arguments.only] if arguments.only else parts:
        parts[part]()


if __name__ == "__main__":
    main(__doc__, "ck_over_boltzmann.png", speed, accuracy, draw)
