"""Figures of one solution."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._solve.solution import Solution
from .._transport.networks.asymmetry import ETA_OBS
from .style import VISIBLE, figure, flag_words, legend_above, legend_beside
from .symbols import RATIO, number, symbol

_STYLES = ("-", "--", "-.", ":")


def _centre(solution: Solution) -> float:
    """The z at which the Higgs field has half of its value in the broken phase."""
    h = np.abs(np.asarray(solution.h))
    return float(np.asarray(solution.z)[np.argmin(np.abs(h - h[0] / 2))])


def _sourced(solution: Solution) -> list[str]:
    """The species with a source, or else the top. Two with one complex mass count once."""
    distinct: dict[bytes, str] = {}
    for name, mass in solution.masses.items():
        if np.any(np.asarray(solution.sources[name])):
            distinct.setdefault(np.array([mass, solution.phases[name]]).tobytes(), name)
    return list(distinct.values()) or ["t_L"]


def _magnified(values: ArrayLike, beside: float) -> tuple[np.ndarray, str]:
    """Values times the power of ten that makes them visible, and the words that say so."""
    size = np.abs(values).max()
    power = int(np.log10(beside / size)) if 0 < size < beside else 0
    return np.asarray(values) * 10.0**power, rf" $\times 10^{{{power}}}$" * (power > 0)


def _reach(z: np.ndarray, curve: np.ndarray) -> float:
    """How far from the wall a curve still differs visibly from its value at that end."""
    left = np.abs(curve - np.where(z < 0, curve[0], curve[-1]))
    return float(np.abs(z[left > VISIBLE * np.ptp(curve)]).max(initial=0.0))


def _wall_and_sources(solution: Solution, z: np.ndarray, wall: Axes, sources: Axes) -> None:
    sourced = _sourced(solution)
    wall.plot(z, solution.h, "k", label="$h/T$")
    rate = solution.Gamma_ws / (np.max(solution.Gamma_ws) or 1)
    wall.plot(z, rate, "k:", label=r"$\Gamma_{\rm ws}/\Gamma_{\rm ws}(\infty)$")
    largest = max(np.abs(solution.sources[name]).max() for name in sourced)
    for index, name in enumerate(sourced):
        colour, fermion = f"C{index}", symbol(re.sub("_[LR]$", "", name))
        mass, factor = _magnified(solution.masses[name], np.abs(solution.h).max())
        wall.plot(z, mass, colour, label=f"$m_{{{fermion}}}/T${factor}")
        massive = mass > 1e-4 * mass.max()  # the CP phase of a vanishing mass means nothing
        phase = np.unwrap(np.asarray(solution.phases[name])[massive])
        wall.plot(z[massive], phase, "--", color=colour, label=rf"$\theta_{{{fermion}}}$")
        rows, factor = _magnified(solution.sources[name][: 4 if len(sourced) == 1 else 2], largest)
        for l, (row, style) in enumerate(zip(rows, _STYLES, strict=False), 1):
            text = f"$S_{l}^{{{symbol(name)}}}${factor}"
            sources.plot(z, row, style, color=colour, label=text)


def profiles(drawn: Any, solution: Solution) -> None:
    """The wall, the sources, the chemical potentials, mu_BL, any n_B, and the growth of eta_B."""
    centre, width = _centre(solution), float(solution.L_w)
    curves = {
        r"$\mu_{B_L}/T$": solution.mu_BL,
        **({} if solution.n_B is None else {"$n_B/T^3$": solution.n_B}),
        f"cumulative {RATIO}": solution.eta_B_cumulative / ETA_OBS,
    }
    axes = drawn.subplots(3 + len(curves), sharex=True)
    z = np.asarray(solution.z) - centre
    _wall_and_sources(solution, z, axes[0], axes[1])
    for index, (name, mu) in enumerate(solution.mu.items()):
        axes[2].plot(z, mu, _STYLES[index % 4], label=f"${symbol(name)}$")
    for axis, curve in zip(axes[3:], curves.values(), strict=True):
        axis.plot(z, curve)
    for axis, name in zip(axes, ("wall", "sources", r"$\mu/T$", *curves), strict=True):
        axis.axvspan(-width, width, color="0.92")
        axis.axhline(0, color="0.6", linewidth=0.5)
        axis.set_ylabel(name)
        axis.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    for axis in axes[:3]:
        legend_beside(axis, columns=1 + (len(axis.lines) - 2) // 8)

    potentials = np.abs(list(solution.mu.values())).max(axis=0)
    reach = max(_reach(z, np.asarray(curve)) for curve in (potentials, *curves.values()))
    reach = np.clip(reach, 8 * width, 1e4 * width)
    axes[-1].set_xscale("asinh", linear_width=2 * width)
    ticks = [t for t in np.outer(10.0 ** np.arange(7), [1, 3]).ravel() if 1.5 * width <= t <= reach]
    ticks = ticks if len(ticks) <= 4 else [t for t in ticks if np.log10(t) % 1 == 0]
    ticks = [*(-t for t in ticks), 0, *ticks]
    axes[-1].set_xticks(ticks, [f"${number(t)}$" for t in ticks])
    axes[-1].set_xticks([], minor=True)
    axes[-1].set_xlim(-reach, reach)
    axes[-1].set_xlabel(
        "$zT$ from the wall's centre, with the broken phase on the left\n"
        f"(stretched: linear for $|zT| \\lesssim {number(2 * width, 2)}$, logarithmic beyond; "
        "$|z| < L_w$ is shaded)"
    )
    eta_B = float(solution.eta_B)
    title = rf"$\eta_B = {number(eta_B, 5)} = {number(eta_B / ETA_OBS, 4)}\,\eta_{{\rm obs}}$"
    axes[0].set_title(title + (f"\n{flag_words(solution.flags.names)}" if solution.flags else ""))
    drawn.align_ylabels(axes)


def distribution(solution: Solution, species: str | None, p_perp: float) -> Figure:
    """delta f over z and p_z."""
    species = _sourced(solution)[0] if species is None else species
    z = _centre(solution) + float(solution.L_w) * np.linspace(-6, 6, 61)
    mass = np.asarray(solution.masses.get(species, solution.m_t))
    p_z = (2 + mass.max()) * np.linspace(-1, 1, 80)
    values = np.asarray(solution.delta_f(species, z, p_z[:, None], p_perp))
    drawn = figure(7, 4.2)
    axis, limit = drawn.subplots(), np.nanmax(np.abs(values)) or 1.0
    mesh = axis.pcolormesh(
        z, p_z, values, cmap="RdBu_r", vmin=-limit, vmax=limit, shading="gouraud", rasterized=True
    )
    if species in solution.masses:
        m2 = mass**2
        threshold = np.sqrt(np.maximum(m2[0] - np.interp(z, solution.z, m2), 0))
        axis.plot(z, threshold, "k--", z, -threshold, "k--", linewidth=0.8)
        axis.lines[0].set_label("particles between these lines are reflected")
        legend_above(drawn, axis.lines[:1])
    title = rf"$\delta f$ of ${symbol(species)}$ at $p_\perp = {number(p_perp)}\,T$"
    drawn.colorbar(mesh, label=title).ax.ticklabel_format(scilimits=(-2, 3), useMathText=True)
    axis.set(xlabel="$zT$, with the broken phase on the left", ylabel="$p_z/T$")
    return drawn
