"""Redraw the computed figures of the BARYONET paper, and those that compare the frameworks."""

import argparse
import warnings
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
from matplotlib.figure import Figure

import baryonet_jax as bj
from common import FIGURES

MASSLESS = {"y_b": 0.0, "y_tau": 0.0}  # the paper's bottom and tau
BM1 = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2, **MASSLESS)
LITERATURE = bj.Rates.preset("literature")
RATIO = r"$\eta_B/\eta_{\rm obs}$"


def panels(rows, columns, **options):
    figure = Figure(figsize=(1.2 + 3.8 * columns, 3.3 * rows), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns, **options))


def curve(wall, framework, rates, **axis):
    return bj.scan(wall, framework, rates, over=axis, progress=False)["eta_B"].values / bj.ETA_OBS


def kernels():
    figure, axes = panels(2, 3, sharex=True)
    x = np.geomspace(1e-2, 10, 200)
    axes[0].plot(x, bj.kernel("D", x, 0.5)[:, :11])
    axes[1].plot(x, bj.kernel("Q", x, 0.5)[:, :10])
    axes[2].plot(x, bj.kernel("Rbar", x, 0.5))
    for basis, style in (("spin", "-"), ("helicity", "--")):
        Q8, Q9 = (bj.kernel(f"{name}_{basis}", x, 0.5) for name in ("Q8", "Q9"))
        for axis, values in zip(axes[3:], (Q8[:, :4], Q9[:, 0:6:2], Q9[:, 1:6:2]), strict=True):
            axis.set_prop_cycle(None)
            axis.plot(x, values, style, label=[basis] + [""] * (values.shape[1] - 1))
    titles = [
        "$D_0$ to $D_{10}$",
        "$Q_1$ to $Q_{10}$",
        r"$\bar R$",
        "$Q^8_1$ to $Q^8_4$",
        "$Q^9_1, Q^9_3, Q^9_5$",
        "$Q^9_2, Q^9_4, Q^9_6$",
    ]
    for axis, title in zip(axes, titles, strict=True):
        axis.set(title=title, xscale="log")
    for axis in axes[3:]:
        axis.set_xlabel("$x = m/T$")
        axis.legend()
    figure.suptitle("Fermion kernels at $v_w = 0.5$")
    return figure


def sources():
    figure, axes = panels(1, 2)
    solution = bj.solve(BM1, bj.KV24(moments=10))
    for l, source in enumerate(solution.sources["t_L"], 1):
        axes[1 - l % 2].plot(solution.z, source, label=f"$S_{{{l}}}$")
    for axis, title in zip(axes, ("odd orders", "even orders"), strict=True):
        axis.set(xlim=(-25, 15), xlabel="$zT$", title=f"Sources of $t_L$, {title}")
        axis.legend()
    return figure


def bm1():
    return bj.plot(bj.solve(BM1, bj.CK(unit_K0=True), LITERATURE))


def required_phase():
    figure, (axis,) = panels(1, 1)
    xi = np.linspace(1, 2, 21)
    for L_w in (2, 4, 6, 8):
        walls = [
            bj.ModelIndependent(v_w=0.01, L_w=L_w, xi=x, delta_theta=0, **MASSLESS) for x in xi
        ]
        axis.plot(
            xi,
            [bj.required_phase(wall, "delta_theta", bj.FH04(), LITERATURE) for wall in walls],
            label=f"$L_wT = {L_w}$",
        )
    axis.set(xlabel=r"$\xi$", ylabel=r"required $\Delta\Theta$", title="FH04 at $v_w = 0.01$")
    axis.legend()
    return figure


def ck_against_fh06():
    figure, (axis,) = panels(1, 1)
    speeds = np.concatenate([np.geomspace(1e-3, 0.1, 30), np.linspace(0.105, 0.995, 180)])
    frameworks = {
        f"CK, {basis}" + ", $K_0 = 1$" * unit: bj.CK(basis=basis, unit_K0=unit)
        for unit in (False, True)
        for basis in ("spin", "helicity")
    }
    for name, framework in (frameworks | {"FH06": bj.FH06()}).items():
        axis.plot(speeds, curve(BM1, framework, LITERATURE, v_w=speeds), label=name)
    axis.axvline(3**-0.5, color="0.6", linewidth=0.8)
    axis.set(xlabel="$v_w$", ylabel=RATIO, xscale="log", title="BM1 with the literature rates")
    axis.legend(fontsize=8)
    return figure


def xsmv2():
    figure, axes = panels(1, 2, sharey=True)
    xi, phase = np.linspace(0.8, 2.2, 70), np.geomspace(0.04, 1.5, 240)
    for axis, m_s in zip(axes, (80, 130), strict=True):
        wall = bj.XSMv2(v_w=0.01, xi=1.0, delta_theta=0.3, m_s=m_s, m_h=120, **MASSLESS)

        def portal(xi, phase, wall=wall):
            return (
                eqx.tree_at(lambda w: (w.xi, w.delta_theta), wall, (xi, phase))
                .transition()
                .lambda_m
            )

        lambda_m = np.asarray(jax.vmap(jax.vmap(portal, (0, None)), (None, 0))(xi, phase))
        axis.contourf(xi, phase, lambda_m < 2 * np.pi, [0.5, 1.5], colors="0.92")
        axis.clabel(
            axis.contour(
                xi, phase, lambda_m, [0.25, 0.5, 0.75, 1, 1.5], colors="0.55", linewidths=0.7
            ),
            fontsize=7,
        )
        ratio = curve(wall, bj.FH04(), LITERATURE, delta_theta=phase, xi=xi)
        axis.clabel(axis.contour(xi, phase, ratio, [0.75, 1, 1.5, 5], colors="C0"), fontsize=8)
        axis.axvline(1, color="k", linewidth=0.8)
        axis.set(xlabel=r"$\xi$", yscale="log", title=f"$m_s$ = {m_s} GeV")
    axes[0].set_ylabel(r"$\Delta\Theta$")
    figure.suptitle(
        rf"XSMv2 in FH04. Blue: {RATIO}. Grey: $\lambda_m$. Shaded: a first-order transition.",
        fontsize=10,
    )
    return figure


def higgs6_and_2hdm():
    figure, axes = panels(1, 2)
    speeds = np.geomspace(1e-3, 0.5, 80)
    for xi, L_w in ((1.5, 8), (2.5, 3), (1.1, 12)):
        walls = (
            bj.Higgs6(v_w=0.1, L_w=L_w, xi=xi, M_over_T=6, **MASSLESS),
            bj.TwoHDM(v_w=0.1, L_w=L_w, xi=xi, delta_theta=0.2, tan_beta=1, **MASSLESS),
        )
        for axis, wall, framework in zip(axes, walls, (bj.FH06(), bj.FH06for2HDM()), strict=True):
            axis.loglog(
                speeds,
                curve(wall, framework, LITERATURE, v_w=speeds),
                label=rf"$\xi = {xi}$, $L_wT = {L_w}$",
            )
    for axis, title in zip(
        axes, ("Higgs6, $M/T = 6$", r"2HDM, $\Delta\theta = 0.2$, $\tan\beta = 1$"), strict=True
    ):
        axis.set(xlabel="$v_w$", ylabel=RATIO, title=title)
    axes[0].legend(fontsize=8, loc="center left", bbox_to_anchor=(0, 0.6))
    return figure


def moments():
    figure, axes = panels(2, 3, sharex="col", sharey="col")
    counts = (2, 6, 10, 14, 22, 30)
    for (potential, cumulative, total), closure in zip(
        axes.reshape(2, 3), ("drift", "variance"), strict=True
    ):
        solutions = [bj.solve(BM1, bj.KV24(moments=n, closure=closure)) for n in counts]
        for n, solution in zip(counts, solutions, strict=True):
            u = solution.z / np.hypot(solution.z, 15)
            potential.plot(u, solution.mu_BL, label=f"N = {n}")
            cumulative.plot(u, solution.eta_B_cumulative / bj.ETA_OBS)
        total.plot(counts, [solution.eta_B / bj.ETA_OBS for solution in solutions], "o-")
        potential.set(ylabel=rf"$\mu_{{B_L}}/T$, {closure} closure")
        cumulative.set(ylabel=f"cumulative {RATIO}")
        total.set(ylabel=RATIO)
        jax.clear_caches()
    for axis, name in zip(axes[3:], [r"$z/\sqrt{z^2 + 9L_w^2}$"] * 2 + ["moments"], strict=True):
        axis.set_xlabel(name)
    axes[0].legend(fontsize=8)
    return figure


def eigenvalues():
    figure, axes = panels(1, 3)
    for axis, n in zip(axes, (2, 4, 10), strict=True):
        values = bj.spectrum(BM1, bj.KV24(moments=n), z=np.linspace(-10, 10, 12)).at_z
        for row, alpha in zip(values, np.linspace(0.1, 1, len(values)), strict=True):
            axis.plot(row.real, row.imag, "C0.", alpha=alpha)
        axis.axvline(0, color="0.6", linewidth=0.8)
        axis.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", title=f"{n} moments")
    figure.suptitle("Eigenvalues at BM1, from the broken phase (faint) to the symmetric one")
    return figure


def frameworks():
    figure, axes = panels(1, 2, sharey=True)
    named = {"Boltzmann": bj.Boltzmann(), "CK": bj.CK()} | {
        f"KV24, {n} moments": bj.KV24(moments=n) for n in (2, 6, 30)
    }
    ranges = {"v_w": np.linspace(0.01, 0.9, 24), "L_w": np.geomspace(3, 40, 20)}
    for axis, (parameter, values) in zip(axes, ranges.items(), strict=True):
        for name, framework in named.items():
            walls = [
                eqx.tree_at(lambda w, p=parameter: getattr(w, p), BM1, value) for value in values
            ]
            ratios = [bj.eta_B(wall, framework) / bj.ETA_OBS for wall in walls]
            axis.plot(values, ratios, "k" if name == "Boltzmann" else "-", label=name)
        axis.axhline(0, color="0.6", linewidth=0.8)
    axes[0].set(xlabel="$v_w$", ylabel=RATIO)
    axes[1].set(xlabel="$L_wT$", xscale="log")
    axes[1].set_xticks([3, 5, 10, 20, 40], [3, 5, 10, 20, 40])
    axes[1].set_xticks([], minor=True)
    axes[1].legend(fontsize=8)
    return figure


def distribution():
    return bj.plot_distribution(bj.solve(BM1, bj.Boltzmann()))


DRAWINGS = [
    kernels,
    sources,
    bm1,
    required_phase,
    ck_against_fh06,
    xsmv2,
    higgs6_and_2hdm,
    moments,
    eigenvalues,
    frameworks,
    distribution,
]

if __name__ == "__main__":
    by_name = {drawing.__name__: drawing for drawing in DRAWINGS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--folder", type=Path, default=FIGURES)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", bj.ValidityWarning)
    for name in arguments.only:
        by_name[name]().savefig(arguments.folder / f"{name}.png", dpi=90)
        print(arguments.folder / f"{name}.png", flush=True)
