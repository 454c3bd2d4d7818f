"""Scattering where real walls lie: its speed beside BSMPT, and the others' distance."""

import functools

import jax
import numpy as np
from boltzmann import BOX, HIGH, LOW, SETTINGS, main, wall
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

import baryonet_jax as bj
from common import duration, medians, run_bsmpt, table

POINTS, BATCH = BOX[:32], 16
SPEEDS, WIDTHS = np.linspace(LOW[0], HIGH[0], 12), np.linspace(LOW[1], HIGH[1], 7)
XI = 1.5  # of the map
OTHERS = {"Boltzmann": bj.Boltzmann(network="standard_model"), "CK": bj.CK()}


def values(framework, points):
    return np.array([bj.eta_B(wall(*point), framework) for point in points])


def accuracy():
    exact = values(bj.Scattering(), POINTS)
    ratios = {name: values(other, POINTS) / exact for name, other in OTHERS.items()}
    rows = [[name, *np.quantile(one, [0, 0.5, 1]).round(2)] for name, one in ratios.items()]
    table(["over Scattering", "lowest", "median", "highest"], rows)


def speed(bsmpt):
    walls, rows = jax.vmap(wall)(*POINTS[:BATCH].T), []
    for name, resolution in SETTINGS.items():

        def value(wall, rates, resolution=resolution):
            return bj.eta_B(wall, bj.Scattering(resolution=resolution), rates)

        calls = [
            functools.partial(jax.jit(jax.vmap(function, (0, None))), walls, bj.Rates())
            for function in (value, jax.value_and_grad(value, (0, 1)))
        ]
        # The machine's speed drifts, so the peer takes turns with us.
        times = [
            [
                *medians(*calls, seconds=3),
                run_bsmpt(bsmpt, POINTS, 2)[0] * BATCH if bsmpt else np.nan,
            ]
            for _ in range(3)
        ]
        alone, both, peer = np.median(times, axis=0) / BATCH
        ratios = f"{peer / alone:.1f}", f"{both / alone:.2f}"
        rows.append([name, duration(alone), *ratios])
    table(["setting", "per point", "BSMPT / ours", "with gradient / value"], rows)


def draw(path):
    points = [(v_w, L_w, XI) for L_w in WIDTHS for v_w in SPEEDS]
    ours, figure = values(bj.Scattering(), points), Figure(figsize=(9, 3.6), layout="constrained")
    levels = [0.25, 0.5, 0.67, 0.8, 0.9, 1.1, 1.25, 1.5, 2, 4]
    norm, axes = BoundaryNorm(levels, 256, extend="both"), figure.subplots(1, 2, sharey=True)
    for axis, (name, other) in zip(axes, OTHERS.items(), strict=True):
        ratio = (ours / values(other, points)).reshape(WIDTHS.size, -1)
        mesh = axis.pcolormesh(SPEEDS, WIDTHS, ratio, cmap="RdBu_r", norm=norm)
        for (row, column), one in np.ndenumerate(ratio):
            shade = "k" if 0.6 < one < 1.8 else "w"
            axis.text(
                SPEEDS[column],
                WIDTHS[row],
                "{:g}".format(float(f"{one:.2g}")),
                size=6,
                color=shade,
                ha="center",
            )
        axis.set(xlabel="$v_w$", title=f"Scattering over {name}, at $\\xi = {XI}$")
    axes[0].set_ylabel("$L_w T$")
    figure.colorbar(mesh, ax=axes, ticks=levels, format="%g")
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    main(__doc__, "scattering_over_others.png", speed, accuracy, draw)
