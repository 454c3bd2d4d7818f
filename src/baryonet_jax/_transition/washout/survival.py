"""The share of the baryons that survive until today: eta_B = dilution exp(-W) eta_B at the wall.

With E the sphaleron's energy, sphalerons in the broken phase occur at the rate per volume

    Gamma/T^4 = min(that of the symmetric phase, A (max(E/T, 7)/45)^7 exp(-E/T))

and baryons decay at the rate Gamma_B = (39/4) Gamma/T^3. With H^2 = w/(4 M_Pl^2) for the enthalpy
w, and c_s the speed of sound, the exponent of the washout is

    W = stall Gamma_B/H at T_c + int^T_reheat (dT/T) Gamma_B/(3 c_s^2 H)

docs/transition.md has the sources.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._models.surface import Surface
from ..._numerics.gauss import gauss_rule
from ..._numerics.implicit import held, search, with_rule
from ..._numerics.inverse import one_point_at_a_time
from ..._plasma.rates.rates import PRESETS
from ..bounce.percolation import M_PLANCK
from ..history import LEGS, History
from ..phases.minima import Pair, minima, phases_at
from ..phases.path import Path, nudged
from . import sphaleron
from .reheating import Reheated, reheat

LN_A_RANGE = 4.0, 9.0
_USUAL_B = 1.9  # with which h/T stands for E/T, while the integral's range is chosen
_RISE = 10.0  # of E/T, over each of the integral's two stretches
_X, _DX = gauss_rule(7)
_NODES, _WEIGHTS = _X**2, 2 * _X * _DX  # of each stretch. They crowd at its hot end.
_SHARES = np.linspace(0, 1, 96) ** 3  # of a leg from its hot end, at which h/T is looked at
_LIGHTER = 0.97  # on the B that bounds a missing one from below: a cusp lowers B by 1 or 2%
_SLIGHT = 1e-3  # of 1 + W: the most that missing sphalerons may add
_ASIDE = 0.02  # of h: how far a singlet starts from where a symmetry would hold it


class Aftermath(NamedTuple):
    """`Transition` says what each of these is."""

    T_reheat: Scalar
    dilution: Scalar
    stall: Scalar
    h_over_T: Scalar
    sphaleron_energy: Scalar
    washout: Scalar


def _coupling(surface: Surface) -> Scalar:
    """g, of which 0 would make the sphaleron's energy infinite."""
    return jnp.maximum(surface.model.g, 1e-2)


def _medium(surface: Surface, fields: Fields, T: Scalar) -> sphaleron.Medium:
    h, around = surface.higgs(fields), surface.V(fields, T)

    def medium(departure: Fields) -> tuple[Scalar, Scalar]:
        there = fields + h * departure
        rise = surface.V(there, T) - around
        return (surface.model.higgs(there) / h) ** 2, rise / (_coupling(surface) * h**2) ** 2

    return medium


def _stretches(surface: Surface, history: History, T_reheat: Scalar) -> tuple[Path, Array, Array]:
    """Where the integral matters: each stretch's phase, and its hot and its cold end.

    The first runs from T_reheat until the rate has died away. The second surrounds the lowest h/T
    of all later times, which usually is where the first has ended.
    """
    paths, entered, _ = history.legs
    rise = _RISE * _coupling(surface) / (4 * np.pi * _USUAL_B)
    colds = jnp.append(jnp.nan_to_num(entered[1:]), 0.0).clip(surface.coldest)

    def strengths(path: Path, hot: Scalar, cold: Scalar) -> tuple[Array, Array]:
        T = hot + (cold - hot) * _SHARES
        return T, surface.higgs(jax.vmap(path.at)(T)) / T

    def reached(T: Array, strength: Array, start: Any) -> Scalar:
        """The first T from the index `start` on at which h/T has risen, or else the last."""
        most = jax.lax.cummax(jnp.where(np.arange(T.size) >= start, strength, 0.0))
        return jnp.interp(strength[start] + rise, most + 1e-9 * np.arange(T.size), T)

    own = jax.tree.map(lambda leaf: leaf[history.leg], paths)
    first_end = reached(*strengths(own, T_reheat, colds[history.leg]), 0)
    hots = entered.at[history.leg].set(first_end)
    T, strength = jax.vmap(strengths)(paths, hots, colds)
    later = (np.arange(LEGS) >= history.leg) & (hots > colds)
    lowest = jnp.argmin(jnp.where(later[:, None], strength, jnp.inf))
    leg, index = jnp.divmod(lowest, _SHARES.size)
    T, strength = T[leg], strength[leg]
    ends = reached(T[::-1], strength[::-1], T.size - 1 - index), reached(T, strength, index)
    leg = jnp.where(later.any(), leg, history.leg)
    second = jnp.where(later.any(), jnp.stack(ends), first_end)
    both = jax.tree.map(lambda leaf: leaf[jnp.stack([history.leg, leg])], paths)
    return both, jnp.stack([T_reheat, second[0]]), jnp.stack([first_end, second[1]])


class _Sphalerons(NamedTuple):
    fields: Float[Array, "T field"]
    profiles: Float[Array, "T profile node"]
    B: Float[Array, " T"]


def _find(surface: Surface, near: Array, T: Array, old: Fields) -> _Sphalerons:
    """At each T, in the phase `near` those fields. Its core starts like the `old` phase."""
    around = minima(surface, nudged(surface, near, T), T).x

    def at(fields: Fields, T: Scalar) -> tuple[Array, Scalar]:
        h, towards_h = jax.value_and_grad(surface.model.higgs)(fields)
        core = surface.nearest_image(old, fields) + _ASIDE * h * surface.leans
        core -= towards_h * jnp.sum(towards_h * core)
        start = sphaleron.first_guess((core - fields) / h)
        return sphaleron.minimise(_medium(surface, fields, T), start)

    return _Sphalerons(around, *jax.lax.map(lambda one: at(*one), (around, T)))


_find_sphalerons = search(one_point_at_a_time(_find))


def _with_derivatives(surface: Surface, fields: Fields, T: Scalar, found: _Sphalerons) -> Scalar:
    """B of one sphaleron. It is stationary, so only second derivatives move the profiles."""

    def energy(profiles: Array, args: Any) -> Scalar:
        return sphaleron.energy(_medium(*args[:3]), profiles)

    def moved(profiles: Array, args: Any, change: Callable) -> Array:
        pushed = change(lambda args: jax.grad(energy)(profiles, args))
        return sphaleron.change_of_profiles(_medium(*args[:3]), profiles, pushed)

    def rule(B: Scalar, args: Any, change: Callable) -> Scalar:
        profiles = with_rule(args[3], args, moved)
        return change(lambda args: energy(profiles, args))

    return with_rule(found.B, (surface, fields, T, found.profiles), rule)


def _washout(
    surface: Surface, history: History, reheated: Reheated, old: Fields
) -> tuple[Scalar, Scalar, Scalar]:
    """h/T and the sphaleron's energy at T_reheat, and W."""
    paths, hot, cold = _stretches(*held((surface, history, reheated.T)))
    hot = hot.at[0].set(reheated.T)
    T, dT = hot[:, None] - (hot - cold)[:, None] * _NODES, (hot - cold)[:, None] * _WEIGHTS
    near = jax.vmap(jax.vmap(Path.at, (None, 0)))(paths, held(T)).reshape(T.size, -1)
    T = jnp.append(reheated.T, T)
    found = _find_sphalerons(surface, jnp.vstack([reheated.fields, near]), T, old)

    phases = phases_at(surface, found.fields, T)
    B = jax.vmap(_with_derivatives, (None, 0, 0, 0))(surface, phases.fields, T, found)
    # On a cusp of the potential there may be no sphaleron. The lightest that was found stands in.
    missing = jnp.isnan(B) & (np.arange(B.size) > 0)
    B = jnp.where(missing, _LIGHTER * jnp.nanmin(held(B)), B)
    strength = surface.higgs(phases.fields) / T
    barrier = 4 * np.pi * B * strength / _coupling(surface)  # E/T
    log_rate = surface.model.washout_ln_A + 7 * jnp.log(jnp.maximum(barrier, 7) / 45) - barrier
    rate = jnp.minimum(jnp.exp(log_rate), PRESETS["barni"]["weak_sphaleron"])
    per_efold = 39 / 4 * rate * T * 2 * M_PLANCK / jnp.sqrt(phases.w)
    efolds = jnp.append(reheated.stall, dT.ravel() / T[1:] * (phases.power[1:] - 1) / 3)
    W, doubt = (jnp.sum(efolds * per_efold * among) for among in (~missing, missing))
    return strength[0], barrier[0] * T[0], jnp.where(doubt < _SLIGHT * (1 + W), W, jnp.nan)


def aftermath(surface: Surface, history: History, vacua: Pair, T_star: Scalar) -> Aftermath:
    """After the step of `history` that has the wall, between these `vacua` at `T_star`."""
    step, vacua = history.step, held(vacua)
    reheated = reheat(surface, step.paths[0], step.critical, vacua, T_star)
    later = _washout(surface, history, reheated, vacua[1])
    return Aftermath(reheated.T, reheated.dilution, reheated.stall, *later)
