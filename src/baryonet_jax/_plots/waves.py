"""Spectra of gravitational waves, over a detector's sensitivity."""

import functools
from typing import Any

import jax
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._core.errors import InputError
from .._core.statuses import throw_if_failed
from .._transport.networks.asymmetry import ETA_OBS
from .._waves.detector import YEAR, Noise, tabulated
from .._waves.templates import SOUND, Template
from .._waves.waves import YEARS, Waves
from .style import MOST_VECTOR_DOTS, figure, flag_words, legend_above
from .symbols import number

_DETECTED = 10  # the signal-to-noise ratio that is the usual mark
_MOST_LINES, _DECADES_OF_COLOUR = 200, 4
_NO_BARYONS = "0.65"
_CURVES = {"template": "templates", "sound_shell": "sound shell model"}


def _frequencies(peaks: np.ndarray, noise: Noise) -> np.ndarray:
    best = noise.f[np.argmin(noise.h2_Omega)]
    return np.geomspace(min(peaks.min(), best) / 100, max(peaks.max(), best) * 100, 200)


def _frame(noise: Noise, years: float, name: str, f: np.ndarray, heights: np.ndarray) -> Any:
    """Axes with the noise, and the envelope of the power laws that are just detected."""
    axis = figure(7.5, 5).subplots()
    powers, middle = np.linspace(-8, 8, 65)[:, None], noise.f[np.argmin(noise.h2_Omega)]
    ratios = (noise.f / middle) ** powers / noise.h2_Omega
    snr = np.sqrt(years * YEAR * np.trapezoid(ratios**2, noise.f))[:, None]
    reach = np.max(_DETECTED / snr * (noise.f / middle) ** powers, axis=0)
    axis.plot(noise.f, noise.h2_Omega, "k--", linewidth=1, label=f"{name}'s noise")
    words = f"power laws with SNR {_DETECTED} in {years:g} years"
    axis.fill_between(noise.f, reach, 1, color="0.9", edgecolor="k", linewidth=1, label=words)
    low, high = min(heights.min(), reach.min()), max(heights.max(), noise.h2_Omega.min())
    axis.set(xscale="log", yscale="log", xlim=f[[0, -1]], ylim=(low / 1e3, high * 1e3))
    axis.set(xlabel="$f$ [Hz]", ylabel=r"$h^2\Omega_{\rm GW}$")
    return axis


def spectrum(waves: Waves) -> Figure:
    if np.ndim(waves.K):
        raise InputError("`plot` draws one spectrum. For many, give it a scan and waves=True.")
    throw_if_failed(waves.K, waves.result)
    noise = Noise(*map(np.asarray, waves.detector))
    f, height = _frequencies(np.asarray(waves.f_peak), noise), np.asarray(waves.h2_Omega_peak)
    axis = _frame(noise, float(waves.years), waves.detector_name, f, height)
    axis.plot(f, waves.h2_Omega(f), "C0", linewidth=2, label=_CURVES[waves.method])
    flags = f" ({flag_words([' '.join(waves.flags.names)])})" * bool(waves.flags)
    axis.set_title(f"The templates' SNR $= {number(waves.snr)}${flags}", fontsize=11)
    legend_above(axis.figure, axis.get_legend_handles_labels()[0])
    return axis.figure


def _columns(result: Any) -> list[np.ndarray]:
    """Of the points of a scan, or the draws of a posterior, that have a spectrum."""
    drawn = hasattr(result, "posterior")
    stored, names = result.sample_stats if drawn else result, ("f_1", "f_2", "f_peak")
    if "h2_Omega_peak" not in getattr(stored, "data_vars", ()):
        raise InputError(
            "waves=True needs the scan or the posterior of a model, from release 0.3 or later. For "
            "one model, plot its `gravitational_waves`."
        )
    columns = [
        stored[f"transition_{name}" if f"transition_{name}" in stored else name].values.ravel()
        for name in (*names, "h2_Omega_peak")
    ]
    columns.append((result.posterior if drawn else result)["eta_B"].values.ravel() / ETA_OBS)
    if not np.isfinite(columns[0]).any():
        raise InputError("No point has a spectrum. The status of each says why.")
    return [column[np.isfinite(columns[0])] for column in columns]


@functools.partial(jax.vmap, in_axes=(0, 0, 0, None))
def _over_peak(f_1: Any, f_2: Any, log_peak: Any, log_f: Any) -> Any:
    shape = Template(f_1, f_2, 1.0, SOUND)
    return shape(log_f) / shape(log_peak)


def spread(result: Any) -> Figure:
    """A dot at every peak, and the whole spectrum of a sample of them."""
    f_1, f_2, f_peak, height, ratio = _columns(result)
    f = _frequencies(f_peak, noise := tabulated(None))
    axis, size = _frame(noise, YEARS, "LISA", f, height), np.abs(ratio)
    some = np.random.default_rng(0).permutation(size.size)[:_MOST_LINES]
    shapes = jax.jit(_over_peak)(f_1[some], f_2[some], np.log(f_peak[some]), np.log(f))
    lines = np.stack(np.broadcast_arrays(f, height[some, None] * np.asarray(shapes)), axis=-1)
    thin: dict[str, Any] = {"linewidths": 0.6, "alpha": 0.45}
    dots = {"s": 9, "zorder": 3, "rasterized": size.size > MOST_VECTOR_DOTS}
    if not (known := size > 0).all():
        axis.add_collection(LineCollection(list(lines[~known[some]]), colors=_NO_BARYONS, **thin))
        axis.scatter(f_peak[~known], height[~known], c=_NO_BARYONS, label=r"no $\eta_B$", **dots)
    if known.any():
        top = size[known].max()
        norm = LogNorm(np.clip(size[known].min(), top / 10**_DECADES_OF_COLOUR, top / 1.1), top)
        colours = size[some][known[some]]
        axis.add_collection(
            LineCollection(list(lines[known[some]]), array=colours, norm=norm, **thin)
        )
        peaks = axis.scatter(f_peak[known], height[known], c=size[known], norm=norm, **dots)
        axis.figure.colorbar(peaks, label=r"$|\eta_B|/\eta_{\rm obs}$")
    legend_above(axis.figure, axis.get_legend_handles_labels()[0])
    return axis.figure
