"""The largest Lambda that gives the observed asymmetry, from the scan of singlet_map.toml.

Run that scan first, in the current folder. This writes singlet_map.png there.
"""

import tomllib
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import baryonet_jax as bj

RUN = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
FAILURES = {
    "no_transition": "white",
    "washed_out": "#f2d9b8",
    "runaway": "0.85",
    "no_nucleation": "0.68",
    "wrong_vacuum": "0.5",
    "invalid_potential": "0.2",
}


def build(table, **changes):
    arguments = RUN[table] | changes
    return getattr(bj, arguments.pop("name"))(**arguments)


def peaks(data):
    """The best lambda_hs at each m_s, among the points that have no flag."""
    best = abs(data["eta_B"]).where(data["flags"] == "").idxmax("lambda_hs").dropna("m_s")
    best = best[best < data["lambda_hs"][-1]]  # the others' peaks lie beyond the scan
    step = float(data["lambda_hs"][1] - data["lambda_hs"][0])
    finer = best.values[:, None] + step * np.linspace(-1, 1, 32)
    points = {"m_s": np.repeat(best["m_s"].values, 32), "lambda_hs": finer.ravel()}
    found = bj.scan(build("model"), build("framework"), points=points, chunk=RUN["scan"]["chunk"])
    sizes = abs(found["eta_B"]).where(found["flags"] == "").values.reshape(finer.shape)
    return found.isel(point=32 * np.arange(best.size) + np.nanargmax(sizes, axis=1))


def largest_cutoff(point):
    model = build("model", m_s=float(point["m_s"]), lambda_hs=float(point["lambda_hs"]))
    return float(bj.required_phase(model, "Lambda", build("framework")))


def draw(data, ridge, cutoffs, best):
    figure = Figure(figsize=(10, 4.2), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    x, y = data["m_s"], data["lambda_hs"]
    for status, shade in FAILURES.items():
        left.contourf(x, y, (data["status"] == status).T, [0.01, 1.5], colors=[shade])
        left.fill([], [], facecolor=shade, edgecolor="0.5", label=status.replace("_", " "))
    ratio = (data["eta_B"] / bj.ETA_OBS).T
    mesh = left.pcolormesh(x, y, ratio, vmin=0)
    flagged = (ratio.notnull() & (data["flags"] != "")).transpose(*ratio.dims)
    hatched = left.contourf(x, y, flagged, [0.5, 1.5], colors="none", hatches=["///"])
    hatched.set(edgecolor="0.7", linewidth=0)
    words = ",\n".join(sorted(set(" ".join(data["flags"].values.flat).split()))).replace("_", " ")
    left.fill([], [], facecolor="none", edgecolor="0.7", hatch="///", label=f"flagged: {words}")
    cutoff = RUN["model"]["Lambda"]
    figure.colorbar(mesh, label=rf"$\eta_B/\eta_{{\rm obs}}$ at $\Lambda = {cutoff:g}$ GeV")
    left.plot(ridge["m_s"][best], ridge["lambda_hs"][best], "r*", markersize=12, clip_on=False)
    left.set(xlabel="$m_s$ [GeV]", ylabel=r"$\lambda_{hs}$", xlim=x[[0, -1]], ylim=y[[0, -1]])
    left.legend(loc="upper left", fontsize=9, framealpha=1)
    right.plot(ridge["m_s"], np.abs(cutoffs), ".-")
    right.plot(ridge["m_s"][best], abs(cutoffs[best]), "r*", markersize=12)
    right.set(xlabel="$m_s$ [GeV]", ylabel=r"largest $|\Lambda|$ that gives $\eta_{\rm obs}$ [GeV]")
    right.set_ylim(bottom=0)
    figure.savefig("singlet_map.png")


if __name__ == "__main__":
    data = bj.read_results("singlet_map-scan.nc")
    ridge = peaks(data)
    cutoffs = np.array([largest_cutoff(ridge.isel(point=i)) for i in range(ridge.sizes["point"])])
    best = np.nanargmax(np.abs(cutoffs))
    for index in sorted({0, best, cutoffs.size - 1}):
        at = ridge.isel(point=index)
        print(
            f"m_s = {at.m_s:g} GeV, lambda_hs = {at.lambda_hs:.5f}: T_n = {at.T_n:.1f} GeV, "
            f"v_w = {at.v_w:.3f}, L_h T_+ = {at.width_0 * at.T_plus:.2f}, "
            f"Lambda = {cutoffs[index]:.0f} GeV{' (the largest)' if index == best else ''}"
        )
    draw(data, ridge, cutoffs, best)
