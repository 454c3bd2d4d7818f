"""Deflagrations and hybrids, which heat the plasma ahead, and their speed in local equilibrium."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._numerics.descent import solve_small
from ..._numerics.elementwise import choose
from .fluids import BROKEN, SYMMETRIC, Fluids
from .junction import Flow, deflagration
from .shock import shock_mismatch

_STEPS = 80
_ROOM = 4  # how much further than the broken phase's range the plasma ahead may be heated
_BESIDE = 2e-3  # in v_w
_PATIENCE = 12  # Newton steps at one speed. Temperatures that exist settle in fewer.


def conditions(x: Float[Array, " 3"], args: Any) -> Float[Array, " 3"]:
    """Those at the shock and at the wall, and one for the speed that is positive if it is slow."""
    fluids, u_n, v_w, fine = args
    flux, flow = deflagration(x, fluids)
    shock = shock_mismatch(fluids, u_n, flow.u_plus, flow.v_w, flow.v_plus, fine)
    if v_w is not None:
        return jnp.stack([shock, flux, v_w - flow.v_w])
    boost = jnp.log((1 - flow.v_minus**2) / (1 - flow.v_plus**2)) / 2
    return jnp.stack([shock, flux, boost + flow.u_plus - flow.u_minus])


class _Search(NamedTuple):
    x: Float[Array, " 3"]
    step: Float[Array, " 3"]
    slow: Scalar  # the bracket on v_w
    fast: Scalar
    ended: Bool[Array, ""]  # at `fast` there is no flow, rather than a force that slows the wall
    found: Bool[Array, ""]
    runaway: Bool[Array, ""]
    tries: Any
    waited: Any  # tries at this speed


def _heat(fluids: Fluids, u_n: Scalar, jouguet: Flow) -> Scalar:
    """The scale of the changes in u: Jouguet's, unless the broken phase ends far sooner."""
    return jnp.minimum(jouguet.u_minus - u_n, _ROOM * (fluids.span[BROKEN, 1] - u_n))


def _ends_before(fluids: Fluids, jouguet: Flow) -> Bool[Array, ""]:
    """Whether the broken phase ends below Jouguet's T_-."""
    return fluids.ceases[BROKEN, 1] & (jouguet.u_minus > fluids.span[BROKEN, 1])


def _cool_start(fluids: Fluids, u_n: Scalar, jouguet: Flow) -> Float[Array, " 2"]:
    """A guess at (u_+, u_-), where the broken phase exists. A strong flow is like Jouguet's."""
    heat = _heat(fluids, u_n, jouguet)
    behind = jnp.maximum(0.2 * jnp.minimum(heat, fluids.span[BROKEN, 1] - u_n), heat - 0.3)
    ahead = jnp.minimum(heat + jnp.minimum(0.2 * heat, 0.15), fluids.span[BROKEN, 1] - u_n)
    return u_n + jnp.stack([ahead, behind])


def _advance(last: _Search, args: Any, jouguet: Flow) -> _Search:
    """A Newton step for the temperatures, and for v_w once they are near and its force is sure."""
    fluids, u_n, v_w, _ = args
    x, heat, v_J = last.x + last.step, _heat(fluids, u_n, jouguet), jouguet.v_w
    J, miss = jax.jacfwd(lambda x: (conditions(x, args),) * 2, has_aux=True)(x)
    settle, follow = -solve_small(J[:2, :2], jnp.stack([miss[:2], J[:2, 2]], axis=1))[0].T
    push, dpush = miss[2] + sum(J[2, :2] * settle), J[2, 2] + sum(J[2, :2] * follow)
    size = jnp.max(jnp.abs(settle))
    near = size < 0.02 * heat
    # A speed counts as too fast if a phase has ended there, or no temperatures solve it.
    ended = near & jnp.any(fluids.beyond((x[:2] + settle)[::-1])[:, 1])
    ended |= (v_w is None) & (last.waited >= _PATIENCE) & (size >= 1e-3 * heat)
    # The error of `push` is of second order, and grows as the broken phase's end comes near.
    curvature = jnp.maximum(30, 1 / fluids.span[BROKEN, 1])
    sure = near & ~ended & (jnp.abs(push) > curvature * size**2 + 1e-14)
    slow = jnp.where(sure & (push > 0), x[2], last.slow)
    fast = jnp.where(ended | (sure & (push < 0)), x[2], last.fast)
    fast_ended = ended | (last.ended & (fast == last.fast))
    # If no phase ends, only a ripple can have stopped the temperatures. Go on from close beside it.
    lasts = ~_ends_before(fluids, jouguet) & ~fluids.ceases[SYMMETRIC, 1]
    reopens = fast_ended & lasts & sure & (push > 0) & (fast - slow < _BESIDE)
    fast, fast_ended = jnp.where(reopens, 1.0, fast), fast_ended & ~reopens
    newton = jnp.minimum(jnp.where(dpush < 0, x[2] - push / dpush, x[2] + jnp.sign(push)), v_J)
    inside = (newton >= slow) & (newton <= fast) & ~ended
    change = jnp.where(inside, newton, (slow + jnp.minimum(fast, v_J)) / 2) - x[2]
    ready = (sure | ended | (size < 1e-3 * heat)) & (v_w is None)
    change = jnp.where(ready, jnp.clip(change, -0.1, 0.04), 0.0)
    change *= jnp.where(ended, 1.0, jnp.minimum(1.0, heat / jnp.max(jnp.abs(follow * change))))
    # A cusp puts a ripple in the speed of sound, across which Newton's steps would go to and fro.
    returns = (last.waited > 1) & (sum(settle * last.step[:2]) < 0)
    settle *= jnp.minimum(1.0, 0.5 * jnp.where(returns, jnp.max(jnp.abs(last.step)), heat) / size)
    # Past its end a phase's sound is too slow, which makes false hybrids. So start again inside.
    again = _cool_start(fluids, u_n, jouguet) - x[:2]
    step = jnp.append(jnp.where(ended & ready, again, settle + follow * change), change)
    found = (size < 1e-10) & (jnp.abs(push) < 1e-8 * jnp.abs(dpush) + 1e-14)
    runaway = sure & (push > 0) & (x[2] >= v_J - 1e-12)
    waited = jnp.where(ready, 0, last.waited + 1)
    new = _Search(x, step, slow, fast, fast_ended, found, runaway, last.tries + 1, waited)
    retry = last._replace(step=last.step / 2, tries=last.tries + 1)
    return choose(jnp.isfinite(sum(step)), new, retry)


def find_deflagration(args: Any, jouguet: Flow, near: Array | None = None) -> _Search:
    """`near` is a guess at (u_+, u_-), which is used if it is finite."""
    fluids, u_n, v_w, _ = args
    # Where the broken phase ends before Jouguet's T_-, its speed of sound is the nearer limit.
    first = jouguet.v_w - jnp.minimum(0.05, 0.3 * (1 - jouguet.v_w))
    soft = _ends_before(fluids, jouguet)
    first = jnp.where(soft, 0.6 * jnp.sqrt(fluids(BROKEN, u_n).c2), first)
    x = jnp.append(_cool_start(fluids, u_n, jouguet), first if v_w is None else v_w)
    if near is not None:
        x = x.at[:2].set(jnp.where(jnp.isfinite(sum(near)), near, x[:2]))

    def going(state: _Search) -> Bool[Array, ""]:
        closed = state.fast - state.slow < 1e-9
        return (
            ~(state.found | state.runaway | closed) & (state.tries < _STEPS) & jnp.isfinite(sum(x))
        )

    no = jnp.array(False)
    start = _Search(x, jnp.zeros(3), jnp.zeros(()), jnp.ones(()), no, no, no, 0, 0)
    return jax.lax.while_loop(going, lambda last: _advance(last, args, jouguet), start)
