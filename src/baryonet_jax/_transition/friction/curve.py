"""The pressure on a wall against its speed, with friction and without, for plotting."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._models.declared import profile_of
from ..._models.surface import Surface
from ..._numerics.elementwise import choose
from ..flow.fluids import fluids_of, plan, trace
from ..flow.hydrodynamics import Plasma
from .balance import Layout
from .trial import Search, Trial, blank_trial, search_of, stepped, trial_at

_SPEEDS = np.interp(np.arange(36), [0, 17, 35], [0.08, 0.7, 1.0])  # over the Jouguet speed
_SETTLED, _TRIALS = 1e-2, 12  # the last Newton step at each speed, and the most that are taken


class Pressures(NamedTuple):
    """In GeV^4. A positive one slows the wall, and it is NaN where none was found."""

    v_w: Float[Array, " speed"]
    with_friction: Float[Array, " speed"]
    without: Float[Array, " speed"]


class _State(NamedTuple):
    trial: Trial
    usable: Bool[Array, ""]
    tries: Int[Array, ""] | int


def _at_speed(search: Search, last: _State, v_w: Scalar) -> tuple[_State, Scalar]:
    """It starts from the wall at the speed before, if there was one."""

    def advance(state: _State) -> _State:
        at = stepped(search, state.trial, v_w - state.trial.at[-1]).at[-1].set(v_w)
        new = trial_at(search, state.trial, at, ~state.usable)
        return _State(choose(new.usable, new, state.trial), new.usable, state.tries + 1)

    def going(state: _State) -> Bool[Array, ""]:
        unsettled = state.usable & (state.trial.size > _SETTLED) & (state.tries < _TRIALS)
        return (state.tries == 0) | unsettled

    found = jax.lax.while_loop(going, advance, last._replace(tries=0))
    settled = found.usable & (found.trial.size <= _SETTLED)
    return found._replace(usable=settled), jnp.where(settled, found.trial.pressure, jnp.nan)


def pressures(surface: Surface, plasma: Plasma, width: Scalar) -> Pressures:
    """`width` is a guess at the wall's, in 1/GeV."""
    paths, vacua, T, alpha = plasma
    traced = trace(surface, paths, vacua, plan(surface, paths, T, alpha))
    layout = Layout.of(profile_of(surface.model) == "field_equations", second=False)
    search = search_of(surface, plasma, fluids_of(traced, traced.phases), layout, width)[0]
    speeds, start = search.jouguet.v_w * _SPEEDS, _State(blank_trial(search), jnp.array(False), 0)

    def curve(share: Any) -> Array:
        own = search._replace(setting=dataclasses.replace(search.setting, share=share))
        return jax.lax.scan(lambda last, v_w: _at_speed(own, last, v_w), start, speeds)[1]

    return Pressures(speeds, *search.setting.energy * jax.lax.map(curve, np.array([1.0, 0.0])))
