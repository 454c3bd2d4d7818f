"""The temperature after the transition, and how much its heat dilutes the baryons.

With e the energy density and s the entropy density of the old phase and of the new,

    e_new(T_reheat) = e_old(T_star)        dilution = s_old(T_star)/s_new(T_reheat)

If that would pass T_c, the transition stalls there until expansion has removed the rest of the
heat. The mixture of the two phases then has the entropy density (e_old(T_star) + p(T_c))/T_c.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._models.base import Fields
from ..._models.surface import Surface
from ..._numerics.implicit import held, implicit, search
from ..phases.critical import Critical
from ..phases.minima import Pair, minima, phase, vacuum
from ..phases.path import Path, nudged

_STEPS, _SETTLED = 30, 1e-12  # of Newton's method, and its last step over T
_SHORT_OF_END = 0.98  # of the way to where the new phase ends, if it never meets a T_c


class Reheated(NamedTuple):
    T: Scalar
    fields: Fields  # of the new phase
    dilution: Scalar
    stall: Scalar  # the e-folds of expansion that are spent at T_c


def pressure_and_enthalpy(surface: Surface, fields: Fields, T: Scalar) -> tuple[Scalar, Scalar]:
    """Of a known minimum, with their derivatives."""
    fields = vacuum(surface, fields, T)
    return jax.jvp(lambda T: -surface.V(fields, T), (T,), (T,))


class _Heating(NamedTuple):
    T: Scalar
    fields: Fields
    next: Scalar
    tries: Int[Array, ""] | int


@search
def _heat(surface: Surface, path: Path, start: _Heating, energy: Scalar, limit: Scalar) -> _Heating:
    """Newton's method for the T, up to a `limit`, at which a phase has this energy density."""

    def advance(last: _Heating) -> _Heating:
        T = last.next
        near = surface.nearest_image(path.at(T), last.fields)
        found = phase(surface, minima(surface, nudged(surface, near, T), T).x, T)
        step = T * (energy - found.w + found.p) / (found.w * (found.power - 1))
        return _Heating(T, found.fields, jnp.clip(T + step, T / 2, limit), last.tries + 1)

    def going(last: _Heating) -> Bool[Array, ""]:
        moving = (jnp.abs(last.next - last.T) > _SETTLED * last.T) & (last.tries < _STEPS)
        return (last.tries == 0) | moving

    last = jax.lax.while_loop(going, advance, start)
    return last._replace(T=jnp.where(last.tries < _STEPS, last.T, jnp.nan))


def reheat(
    surface: Surface, path: Path, critical: Critical, vacua: Pair, T_star: Scalar
) -> Reheated:
    """For a transition between these `vacua` at `T_star`. The new phase follows `path`."""
    p_old, w_old = pressure_and_enthalpy(surface, vacua[1], T_star)
    ends = T_star + _SHORT_OF_END * (path.hottest - T_star)
    limit = held(jnp.where(critical.crosses, critical.T, ends))
    found = _heat(surface, path, _Heating(T_star, vacua[0], T_star, 0), w_old - p_old, limit)
    stalls = limit <= found.T

    def states(surface: Surface, both: Pair, T: Float[Array, " 2"]) -> tuple[Array, Array]:
        return jax.vmap(pressure_and_enthalpy, (None, 0, 0))(surface, both, T)

    def mismatch(T: Scalar, args: Any) -> Scalar:
        """In the energy, or in a stall in the two phases' pressures."""
        surface, both, T_star, stalls = args
        p, w = states(surface, both, jnp.stack([T, jnp.where(stalls, T, T_star)]))
        return jnp.where(stalls, p[0] - p[1], w[0] - p[0] - w[1] + p[1])

    at_T_c = stalls & critical.crosses
    both = jnp.stack([found.fields, jnp.where(at_T_c, critical.vacua[1], vacua[1])])
    T = implicit(mismatch, found.T, (surface, both, T_star, at_T_c))
    p_new, w_new = pressure_and_enthalpy(surface, found.fields, T)
    w_mixed = jnp.where(stalls, w_old - p_old + p_new, w_new)
    return Reheated(T, found.fields, w_old * T / (T_star * w_mixed), jnp.log(w_mixed / w_new) / 3)
