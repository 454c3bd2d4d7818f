"""The highest temperature at which S_3/T falls to the model's `nucleation_action`."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from ..._core.fields import Scalar
from ..._numerics.descent import length
from ..._numerics.implicit import implicit, search, with_rule
from ..._numerics.inverse import one_at_a_time
from ..base import Potential, field_scale
from ..phases.minima import DISTINCT, Critical, Pair, minima
from .action import empty_guess, first_guess
from .relax import Bounce, action, pin_for, relax

_STEPS = 60
_COLDEST = 0.01  # in T_c


def blank_bounce(vacua: Pair, nodes: int) -> Bounce:
    mesh, shape = empty_guess(vacua.shape[1], nodes)
    nan = jnp.full((), jnp.nan, dtype=float)
    return Bounce(nan, vacua, mesh, shape, shape, nan, nan, nan, nan, jnp.array(False))


def bounce_at(
    model: Potential, T: Scalar, vacua: Pair, near: Bounce, reuse: Bool[Array, ""]
) -> tuple[Bounce, Bool[Array, ""]]:
    """The bounce, and whether both phases exist. With `reuse`, it starts from `near`."""
    both = minima(model, vacua, T)
    distinct = length(both.x[0] - both.x[1]) > DISTINCT * field_scale(model)
    exists = jnp.all(both.stable) & distinct & (both.value[0] < both.value[1])
    near = near._replace(T=T, vacua=both.x, solved=jnp.array(False))

    def afresh() -> Bounce:
        mesh, shape = first_guess(model, both.x, T, len(near.shape))
        return near._replace(mesh=mesh, shape=shape, pin=pin_for(mesh, shape))

    start = jax.lax.cond(reuse | ~exists, lambda: near, afresh)
    return jax.lax.cond(exists, lambda: relax(model, start), lambda: start), exists


class _End(NamedTuple):
    """One end of the bracket on T_n."""

    T: Scalar
    excess: (
        Scalar  # ln(S_3/T over its target): NaN if a phase is gone, inf if no trial is thin enough
    )
    slope: Scalar  # of that, in ln T
    sure: Bool[Array, ""]


class Nucleation(NamedTuple):
    bounce: Bounce
    found: Bool[Array, ""]
    never: Bool[Array, ""]  # S_3/T stays above the target
    ended: Bool[Array, ""]  # a phase ended first


def _end(model: Potential, bounce: Bounce, exists: Bool[Array, ""]) -> _End:
    excess = jnp.log(bounce.action / model.nucleation_action)
    measured = jnp.stack([excess, bounce.beta_over_H / bounce.action])
    excess, slope = jnp.where(exists, jnp.where(jnp.isnan(excess), jnp.inf, measured), jnp.nan)
    return _End(bounce.T, excess, slope, bounce.solved | ~exists | (excess > 5))


def _stays_above(low: _End, high: _End) -> Bool[Array, ""]:
    """Whether the tangents on either side of the minimum of ln(S_3/T) cross above the target."""
    rise = high.excess - low.excess - high.slope * jnp.log(high.T / low.T)
    lowest = low.excess + low.slope * rise / (low.slope - high.slope)
    return (low.slope < 0) & (lowest > 0)


def _cool(model: Potential, critical: Critical, nodes: int) -> Nucleation:
    """Newton's method in ln(T_c - T), where a thin wall's ln S_3 is linear, within a bracket."""
    T_c, no = critical.T, jnp.array(False)

    def advance(state: Any) -> Any:
        last, T, low, high, vacua, reuse, _, count = state
        bounce, exists = bounce_at(model, T, vacua, last.bounce, reuse)
        here = _end(model, bounce, exists)
        low, high, vacua = jax.tree.map(
            lambda hot, cold: jnp.where((here.excess > 0) & (here.slope > 0), hot, cold),
            (low, here, bounce.vacua),
            (here, high, vacua),
        )
        newton = T_c - (T_c - T) * jnp.exp(here.excess * T / (here.slope * (T_c - T)))
        inside = (newton > low.T) & (newton < high.T) & (here.slope > 0)
        next_T = jnp.where(inside, newton, (low.T + high.T) / 2)
        closed = 1e-7 * (T_c - low.T) > high.T - low.T
        met = jnp.abs(here.excess) < jnp.where(closed, 1e-3, 1e-10 + bounce.noise)
        met &= here.slope > 0
        never = _stays_above(low, high) | (2 * _COLDEST * T_c > high.T)
        sure, ended = low.sure & high.sure, closed & jnp.isnan(low.excess)
        outcome = Nucleation(bounce, met & bounce.solved, never & sure, ended & sure)
        if model.T_n is not None:
            outcome, met = Nucleation(bounce, bounce.solved, T_c <= T, ~exists), ~no
        reuse = bounce.solved & (jnp.abs(next_T - T) * jnp.abs(here.slope) < 0.3 * T)
        reuse &= jnp.abs(next_T - T) < 0.1 * (T_c - T)
        return outcome, next_T, low, high, vacua, reuse, met | closed | never, count + 1

    unknown = jnp.full((), jnp.nan, dtype=float)
    start = (
        Nucleation(blank_bounce(critical.vacua, nodes), no, no, no),
        0.96 * T_c if model.T_n is None else model.T_n,
        _End(_COLDEST * T_c, unknown, unknown, ~no),
        _End(T_c, unknown, unknown, ~no),
        critical.vacua,
        no,
        ~critical.first_order,
        0,
    )
    return jax.lax.while_loop(lambda state: ~state[-2] & (state[-1] < _STEPS), advance, start)[0]


@search
def find_nucleation(model: Potential, critical: Critical, nodes: int) -> Nucleation:
    """On a CPU the points of a batch take turns, so each makes only the steps that it needs."""
    arrays, static = eqx.partition(model, eqx.is_array)
    cool = jax.jit(lambda arrays, critical: _cool(eqx.combine(arrays, static), critical, nodes))
    return one_at_a_time(cool)(arrays, critical)


def nucleation_temperature(model: Potential, bounce: Bounce) -> Scalar:
    """T_n, with its derivatives."""

    def excess(T: Scalar, args: tuple[Potential, Bounce]) -> Scalar:
        return action(args[0], T, args[1]) - args[0].nucleation_action

    return implicit(excess, bounce.T, (model, bounce)) if model.T_n is None else model.T_n


def beta_over_H(model: Potential, T_n: Scalar, bounce: Bounce) -> Scalar:
    """T d(S_3/T)/dT, with its derivatives."""

    def slope(args: tuple[Potential, Scalar, Bounce]) -> Scalar:
        model, T, bounce = args
        return jax.jvp(lambda T: action(model, T, bounce), (T,), (T,))[1]

    return with_rule(bounce.beta_over_H, (model, T_n, bounce), lambda _, __, change: change(slope))
