"""`gravitational_waves`: a model's spectrum today, its peak and its signal-to-noise ratio."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._core.errors import InputError, ValidityWarning, warn
from .._core.fields import POSITIVE, Range, Scalar, check_choice, is_concrete, one_number
from .._core.printing import Printed, with_unit
from .._core.statuses import RESULTS, message
from .._jax.compile import compiled
from .._models.base import Potential, physics_of, require_model
from .._numerics.implicit import held, held_unless
from .._transition.result import Bubbles
from .._transition.transition import transition
from . import templates
from .detector import Noise, signal_to_noise, tabulated
from .flags import MESSAGES, WaveFlags, flags_of
from .sound_shell import sound_shell
from .source import source_of

METHODS = "template", "sound_shell"
YEARS = 3.0
# What a scan and a posterior store of the default spectrum.
COLUMNS = "K", "R_H", "f_1", "f_2", "f_peak", "h2_Omega_peak", "snr", "wave_flags"
_AROUND_PEAK = np.linspace(-6.0, 7.0, 105)  # ln(f R_*), in which every spectrum has its peak
_BESIDE, _REFINEMENTS = 3e-3, 5  # of Newton's method in ln f
_Part = Callable[[Any], Array]  # h^2 Omega at ln(f/Hz)


def _total(parts: tuple[_Part, ...], log_f: Any) -> Array:
    return functools.reduce(jnp.add, (part(log_f) for part in parts))


@compiled(once=True)
def _at(parts: tuple[_Part, ...], batch: Array, f: Array) -> Array:
    """`batch` has the axes of a batch of spectra."""
    total: Any = _total
    for _ in batch.shape:
        total = jax.vmap(total, (0, None))
    solved = jnp.isfinite(batch).reshape(batch.shape + (1,) * f.ndim)
    values = total(parts, jnp.log(jnp.where(f == 0, 1e-100, f)))
    return jnp.where(solved, jnp.where(f == 0, 0.0, values), jnp.nan)


class Waves(Printed, eqx.Module):
    """What `gravitational_waves` returns. `plot` draws it over the detector's noise.

    The spectrum h^2 Omega(f) is the waves' share of today's critical density per ln f, times the
    square of the Hubble constant in units of 100 km/s/Mpc. Unless `result` is a success, every
    number is NaN.

    Attributes
    ----------
    K : float
        The kinetic energy of the flow around one bubble, as a share of the mean energy density.
    R_H : float
        The bubbles' mean separation R_*, times the Hubble rate.
    v_w : float, in units of c
        The wall's speed, which is 1 if it runs away.
    xi_rear, xi_front : float, in units of c
        The speeds of the inner and the outer edge of the shell of plasma that moves.
    f_1, f_2 : float, in Hz
        The two breaks of the sound's template.
    f_peak : float, in Hz
        The frequency today at which the spectrum is highest.
    h2_Omega_peak : float
        Its height there.
    snr : float
        The signal-to-noise ratio, sqrt(time int df (Omega/Omega_noise)^2). Above 10 is the usual
        mark of a detection. With either method it is the templates', since the sound shell model
        falls too steeply below its peak.
    years : float, in years
        The observing time.
    flags : flags
        Why the spectrum may be further off than usual. They are read like `Flags`: `strong` (alpha
        is above 0.1), `slow_wall` (v_w is below 0.3), `large_bubbles` (R_H is above 0.1), `stalls`
        (at T_c), `runaway`, and for the sound shell model `hybrid`.
    result : RESULTS
        The status of the transition, except that a wall that runs away is a success here.
    method : str
        "template" or "sound_shell".
    """

    K: Scalar
    R_H: Scalar
    v_w: Scalar
    xi_rear: Scalar
    xi_front: Scalar
    f_1: Scalar
    f_2: Scalar
    f_peak: Scalar
    h2_Omega_peak: Scalar
    snr: Scalar
    years: Scalar
    flags: WaveFlags
    result: RESULTS
    method: str = eqx.field(static=True)
    _parts: tuple[_Part, ...]
    _noise: Noise | None = None  # unless it is LISA's
    _names: tuple[str, ...] = eqx.field(static=True, default=())  # for `bibtex`

    def h2_Omega(self, f: ArrayLike) -> Float[Array, "..."]:
        """The spectrum today.

        Parameters
        ----------
        f : float or array, in Hz
            The frequencies.

        Returns
        -------
        array
            h^2 Omega. It has the axes of any batch, and then those of `f`.
        """
        f = (np if is_concrete(f) else jnp).asarray(f, dtype=float)
        if is_concrete(f) and np.any(f < 0):
            raise InputError("A frequency must not be negative.")
        return _at(self._parts, self.K, f)

    @property
    def cited_names(self) -> tuple[str, ...]:
        return self._names

    @property
    def detector(self) -> Noise:
        return self._noise or tabulated(None)

    @property
    def detector_name(self) -> str:
        return "LISA" if self._noise is None else "the detector"

    def _entries(self) -> dict[str, Any]:
        in_Hz = {name: with_unit(getattr(self, name), "Hz") for name in ("f_1", "f_2", "f_peak")}
        note = {} if self.method == METHODS[0] else {"snr": with_unit(self.snr, "(the templates')")}
        return super()._entries() | in_Hz | note


def _peak(spectrum: _Part, scale: Scalar) -> tuple[Scalar, Scalar]:
    """Its frequency and its height. Newton's last step alone has the right derivatives."""

    def refine(log_f: Scalar, _: None) -> tuple[Scalar, Scalar]:
        below, here, above = jnp.log(spectrum(held(log_f) + _BESIDE * np.arange(-1, 2)))
        step = _BESIDE * (above - below) / 2 / jnp.maximum(2 * here - above - below, 1e-12)
        return held(log_f) + jnp.clip(step, -0.1, 0.1), here

    grid = held(jnp.log(scale)) + _AROUND_PEAK
    log_f, heights = jax.lax.scan(refine, grid[jnp.argmax(spectrum(grid))], length=_REFINEMENTS)
    return jnp.exp(log_f), jnp.exp(heights[-1])


@compiled(once=True)
def waves_of(
    bubbles: Bubbles, method: str, years: Any, turbulence: Any, noise: Noise | None
) -> Waves:
    """From a transition to its waves. `turbulence` is None if there is none."""
    source = source_of(bubbles)
    valid = (years > 0) & (turbulence is None or (turbulence >= 0) & (turbulence <= 1))
    result = RESULTS.where(valid, source.result, RESULTS.invalid_parameter)
    solved = result == RESULTS.successful
    source, years, turbulence = held_unless(solved, (source, years, turbulence))
    inputs = templates.Inputs.of(source)
    sound = templates.sound(inputs)
    more = () if turbulence is None else (templates.turbulence(inputs, turbulence),)
    parts = sound if method == "template" else sound_shell(source), *more
    snr = signal_to_noise(
        functools.partial(_total, (sound, *more)), noise or tabulated(None), years
    )
    peak = _peak(functools.partial(_total, parts), source.hubble / source.r)
    shell = source.flow.v_w, source.profile.xi_rear, source.profile.xi[-1]
    numbers = source.K, source.r, *shell, sound.f_1, sound.f_2, *peak, snr
    known = [jnp.where(solved, number, jnp.nan) for number in numbers]
    return Waves(*known, years, flags_of(bubbles, source, method), result, method, parts, noise)


@compiled(once=True)
def columns_of(bubbles: Bubbles | None) -> Float[Array, " column"]:
    """The `COLUMNS`, with no derivatives."""
    if bubbles is None:
        return jnp.full(len(COLUMNS), jnp.nan)
    waves = waves_of(held(bubbles), METHODS[0], jnp.array(YEARS), None, None)
    return jnp.array([*(getattr(waves, name) for name in COLUMNS[:-1]), waves.flags.packed_bits])


def gravitational_waves(
    model: Potential,
    method: str = "template",
    *,
    years: ArrayLike = YEARS,
    turbulence: ArrayLike = 0.0,
    noise: Callable[[Any], Any] | None = None,
) -> Waves:
    """The gravitational waves that a model's transition leaves today, and whether LISA hears them.

    The bubbles set the plasma moving, and its sound makes the waves. Their separation comes from
    the history of nucleation, and the kinetic energy from the model's own flow on both sides of
    the wall that `transition` finds. A wall that runs away is taken to move at the speed of light.

    Expect the height to be right to an order of magnitude, before the potential's own error. It
    works under `jax.jit`, `jax.vmap` and `jax.grad`.

    Parameters
    ----------
    model : Potential
        A model, such as `Singlet`, `TwoHiggsDoublet` or a subclass of your own.
    method : {"template", "sound_shell"}, default "template"
        The LISA Cosmology Working Group's fit to simulations, or the sound shell model, which
        computes the spectrum from the flow itself. That is about twice as high as simulations for
        a detonation, and 60 times as high at v_w = 0.24 and alpha = 0.05. It falls too steeply
        below its peak, so `snr` is the templates' with either method.
    years : float, in years, default 3
        The observing time.
    turbulence : float, from 0 to 1, default 0
        The share of the kinetic energy that also becomes turbulence. It is not known.
    noise : callable, optional
        Another detector. It takes an array of frequencies, from 1e-9 to 1e4 Hz, and returns the
        h^2 Omega of the noise at each: infinity where it is deaf. The default is LISA's instrument
        from 1e-5 to 1 Hz, with no foreground from binary stars.

    Returns
    -------
    Waves
        `K`, `R_H`, the spectrum `h2_Omega(f)`, its `f_peak`, the `snr` and the `flags`.

    Raises
    ------
    InputError
        If `model` is a wall, or an option is outside its range.

    Warns
    -----
    ValidityWarning
        For each flag that is raised, and with the reason if there is no spectrum.

    References
    ----------
    The templates: Caprini et al., arXiv:2403.03723. The sound shell model: Hindmarsh and Hijazi,
    arXiv:1909.10040.

    Examples
    --------
    >>> model = bj.Singlet(m_s=120, lambda_hs=0.96, lambda_s=1, Lambda=-500, v_w=0.5)
    >>> waves = bj.gravitational_waves(model)
    >>> print(f"{waves.f_peak:.3f} Hz, {waves.h2_Omega(1e-2):.1e}, {waves.snr:.3f}")
    0.016 Hz, 5.5e-16, 0.009
    """
    require_model(model, "`gravitational_waves`", "how strong or how fast its transition is")
    check_choice("method", method, METHODS)
    years = one_number("years", years, POSITIVE)
    share: Any = one_number("turbulence", turbulence, Range(0.0, 1.0))
    share = None if is_concrete(share) and np.asarray(share) == 0 else share
    heard_by = None if noise is None else tabulated(noise)
    waves = waves_of(transition(model).bubbles(), method, years, share, heard_by)
    cited_names = *physics_of(model), "template", method, *["LISA"] * (noise is None)
    if is_concrete(waves):
        for name in waves.flags.names:
            warn(f"The spectrum is doubtful ({name}). {MESSAGES[name]}", ValidityWarning)
        if np.isnan(waves.K):
            warn(f"There is no spectrum ({waves.result}). {message(waves.result)}", ValidityWarning)
    return dataclasses.replace(waves, _names=cited_names)
