"""Conservation of energy and momentum across the wall, and detonations, which need no more.

Temperatures are held as u = ln(T/origin). Speeds are in the wall's frame, with + ahead of it.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._numerics.implicit import held, held_unless, implicit
from .fluids import BROKEN, SYMMETRIC, Fluids, State

_STEPS = 40


class Flow(NamedTuple):
    v_w: Scalar
    v_plus: Scalar
    v_minus: Scalar
    u_plus: Scalar
    u_minus: Scalar


def _alpha(ahead: State, behind: State) -> Scalar:
    """With this strength, the two conservation laws give a quadratic in either speed exactly."""
    alpha = (ahead.e - behind.e - (ahead.p - behind.p) / behind.c2) / (3 * ahead.w)
    return jnp.maximum(alpha, 1e-12)


def _v_plus(ahead: State, behind: State, v_minus: Scalar, supersonic: bool) -> Scalar:
    alpha, mach2 = _alpha(ahead, behind), v_minus**2 / behind.c2
    spread = 12 * alpha * (mach2 - v_minus**2 * (1 - 3 * alpha))
    root = 1 + mach2 + jnp.sqrt((1 - mach2) ** 2 + spread)
    if supersonic:
        return root / (2 * v_minus * (1 / behind.c2 + 3 * alpha))
    return 2 * v_minus * (1 - 3 * alpha) / root


def _flux_mismatch(ahead: State, behind: State, flow: Flow) -> Scalar:
    v_plus, v_minus = flow.v_plus, flow.v_minus
    return jnp.log(ahead.w * v_plus * (1 - v_minus**2) / (behind.w * v_minus * (1 - v_plus**2)))


def _detonation(u: Scalar, args: tuple[Fluids, Scalar, Scalar | None]) -> tuple[Scalar, Flow]:
    """The flux's mismatch at a trial T_-. Without a speed, the wall is Jouguet's: v_- = c_s."""
    fluids, u_n, v_w = args
    ahead, behind = fluids(SYMMETRIC, u_n), fluids(BROKEN, u)
    if v_w is None:
        v_minus = jnp.sqrt(behind.c2)
        v_w = _v_plus(ahead, behind, v_minus, supersonic=True)
    else:
        alpha, mach2 = _alpha(ahead, behind), v_w**2 / behind.c2
        middle = 1 + mach2 - 3 * alpha * (1 - v_w**2)
        v_minus = v_w * (middle + jnp.sqrt(jnp.maximum(middle**2 - 4 * mach2, 1e-16))) / (2 * mach2)
    flow = Flow(v_w, v_w, v_minus, u_n, u)
    return _flux_mismatch(ahead, behind, flow), flow


def detonation(fluids: Fluids, u_n: Scalar, v_w: Scalar | None) -> tuple[Flow, Bool[Array, ""]]:
    """A wall that meets the plasma at rest, and whether it was found."""
    import optimistix as optx  # slow to import

    def mismatch(u: Scalar, args: Any) -> Scalar:
        return _detonation(u, args)[0]

    args = fluids, u_n, v_w
    newton = optx.Newton(1e-10, 1e-10)
    root = optx.root_find(mismatch, newton, held(u_n), held(args), max_steps=_STEPS, throw=False)
    found = root.result == optx.RESULTS.successful
    args = held_unless(found, args)
    return _detonation(implicit(mismatch, root.value, args), args)[1], found


def jouguet_limit(fluids: Fluids, u_n: Scalar) -> tuple[Flow, Bool[Array, ""]]:
    """The slowest detonation, and whether the broken phase exists behind it.

    If it does not, this is what the flow would be with the speeds of sound of T_n.
    """
    both = jax.tree.map(lambda *leaves: jnp.stack(leaves), fluids, fluids.frozen())
    flows, found = jax.vmap(lambda fluids: detonation(fluids, u_n, None))(both)
    exact = found[0] & ~fluids.beyond(jnp.stack([flows.u_minus[0], u_n]), 1.0)[BROKEN]
    spare = jnp.where(found[1], 1.0, jnp.nan)
    return jax.tree.map(lambda leaf: jnp.where(exact, leaf[0], spare * leaf[1]), flows), exact


def deflagration(x: Float[Array, " 3"], fluids: Fluids) -> tuple[Scalar, Flow]:
    """The flux's mismatch at a trial (u_+, u_-, v_w). Above the speed of sound it is a hybrid."""
    ahead, behind = fluids(SYMMETRIC, x[0]), fluids(BROKEN, x[1])
    v_minus = jnp.minimum(x[2], jnp.sqrt(behind.c2))
    flow = Flow(x[2], _v_plus(ahead, behind, v_minus, supersonic=False), v_minus, x[0], x[1])
    return _flux_mismatch(ahead, behind, flow), flow
