"""Conservation of energy and momentum across the wall, and detonations, which need no more.

Temperatures are held as u = ln(T/origin). Speeds are in the wall's frame, with + ahead of it. The
two conservation laws are

    v_+ v_- = (p_- - p_+)/(e_- - e_+)        v_+/v_- = (e_- + p_+)/(e_+ + p_-)
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS, first_failure
from ..._numerics.elementwise import choose
from ..._numerics.implicit import held_unless, implicit
from .fluids import BROKEN, SYMMETRIC, Fluids, State

_HALVINGS, _TOLERANCE = 60, 1e-14  # of u
_CONSERVED = 1e-7  # the share of each flux that a flow may lose
_WEAK = 1.0  # twice the largest alpha, over `room` squared, at which v_+ can exceed v_-
_Detonation = tuple[Fluids, Scalar, Scalar | None]  # with u_n, and the speed or None for Jouguet's


class Flow(NamedTuple):
    v_w: Scalar
    v_plus: Scalar
    v_minus: Scalar
    u_plus: Scalar
    u_minus: Scalar


def effective_strength(ahead: State, behind: State) -> Scalar:
    """With this alpha, the two conservation laws give a quadratic in either speed exactly."""
    alpha = (ahead.e - behind.e - (ahead.p - behind.p) / behind.c2) / (3 * ahead.w)
    return jnp.maximum(alpha, 1e-12)


def _v_plus(ahead: State, behind: State, v_minus: Scalar, supersonic: bool) -> Scalar:
    alpha, mach2 = effective_strength(ahead, behind), v_minus**2 / behind.c2
    spread = 12 * alpha * (mach2 - v_minus**2 * (1 - 3 * alpha))
    root = 1 + mach2 + jnp.sqrt((1 - mach2) ** 2 + spread)
    if supersonic:
        return root / (2 * v_minus * (1 / behind.c2 + 3 * alpha))
    return 2 * v_minus * (1 - 3 * alpha) / root


def _too_fast(u: Scalar, args: _Detonation) -> Scalar:
    """Positive if a trial T_- is too cold: v_+ exceeds v_w, or for Jouguet, v_- exceeds c_s."""
    fluids, u_n, v_w = args
    ahead, behind = fluids(SYMMETRIC, u_n), fluids(BROKEN, u)
    pressure, energy = behind.p - ahead.p, behind.e - ahead.e
    upper, lower = (behind.e + ahead.p) / behind.w, (ahead.e + behind.p) / behind.w
    if v_w is None:
        return (pressure * lower - behind.c2 * energy * upper) / behind.w
    return (pressure * upper - v_w**2 * energy * lower) / behind.w


class Root(NamedTuple):
    u: Scalar
    found: Bool[Array, ""]


def find_detonation(args: _Detonation, highest: Scalar) -> Root:
    """The coldest T_- up to `highest` behind a wall that meets the plasma at rest."""
    import optimistix as optx  # slow to import

    fluids, u_n, _ = args
    u = jnp.clip(jnp.append(fluids.u[BROKEN], highest), u_n, highest)
    past = jax.vmap(_too_fast, (0, None))(u, args) < 0
    after = jnp.argmax(past)
    found = past[after] & (after > 0)
    bracket = {"lower": u[jnp.maximum(after - 1, 0)], "upper": u[after]}
    root = optx.root_find(
        lambda u, args: jnp.where(found, _too_fast(u, args), 0.0),
        optx.Bisection(0.0, _TOLERANCE, flip=True),
        u[after],
        args,
        options=bracket,
        max_steps=_HALVINGS,
        throw=False,
    )
    return Root(jnp.where(found, root.value, u_n), found)


def detonation(root: Root, args: _Detonation) -> Flow:
    """The flow of a known detonation, with its derivatives."""
    fluids, u_n, v_w = args = held_unless(root.found, args)
    u = implicit(_too_fast, root.u, args)
    ahead, behind = fluids(SYMMETRIC, u_n), fluids(BROKEN, u)
    ratio = (behind.e + ahead.p) / (ahead.e + behind.p)
    v_w = ratio * jnp.sqrt(behind.c2) if v_w is None else v_w
    return Flow(v_w, v_w, v_w / ratio, u_n, u)


def jouguet_limit(root: Root, fluids: Fluids, u_n: Scalar) -> Flow:
    """The slowest detonation.

    If the broken phase ends before it, this is what it would be with the speeds of sound of u_n,
    though no slower than sound ahead.
    """
    ahead, behind = fluids(SYMMETRIC, u_n), fluids(BROKEN, u_n)
    sound = jnp.sqrt(behind.c2)
    v_J = jnp.maximum(_v_plus(ahead, behind, sound, supersonic=True), jnp.sqrt(ahead.c2))
    heating = jnp.log(ahead.w * v_J * (1 - sound**2) / (behind.w * sound * (1 - v_J**2)))
    frozen = Flow(v_J, v_J, sound, u_n, u_n + heating / (1 + 1 / behind.c2))
    exact = detonation(root, (fluids, u_n, None))
    return choose(root.found, exact, frozen)


def _may_pass_sound(ahead: State, behind: State, v_w: Scalar) -> Bool[Array, ""]:
    """Whether this is a hybrid so weak that v_+ may be near or above the speed of sound behind it.

    The shock needs v_w v_+ below c_s^2 ahead, and alpha is about half the square of v_+/v_- - 1.
    """
    room = ahead.c2 / (v_w * jnp.sqrt(behind.c2)) - 1
    return (v_w**2 > behind.c2) & (room > 0) & (effective_strength(ahead, behind) < _WEAK * room**2)


def _fluxes(state: State, v: Scalar) -> tuple[Scalar, Scalar]:
    """Those of energy and of momentum."""
    energy = state.w * v / (1 - v**2)
    return energy, state.p + energy * v


def deflagration(x: Float[Array, " 3"], fluids: Fluids) -> tuple[Scalar, Flow]:
    """A flux's mismatch at a trial (u_+, u_-, v_w). Above the speed of sound it is a hybrid.

    v_+ is the slower root of the quadratic, which suits a search best. In a weak hybrid the two
    roots can meet and change places. There v_+ conserves the energy, which leaves the momentum.
    """
    ahead, behind = fluids(SYMMETRIC, x[0]), fluids(BROKEN, x[1])
    v_minus = jnp.minimum(x[2], jnp.sqrt(behind.c2))
    (energy, momentum), weak = _fluxes(behind, v_minus), _may_pass_sound(ahead, behind, x[2])
    by_energy = 2 * energy / (ahead.w + jnp.hypot(ahead.w, 2 * energy))
    v_plus = jnp.where(weak, by_energy, _v_plus(ahead, behind, v_minus, supersonic=False))
    carried, pushed = _fluxes(ahead, v_plus)
    mismatch = jnp.where(weak, (pushed - momentum) / ahead.w, jnp.log(carried / energy))
    return mismatch, Flow(x[2], v_plus, v_minus, x[0], x[1])


def checked(result: RESULTS, flow: Flow, fluids: Fluids) -> RESULTS:
    """A search's status, or `not_converged` if its flow does not conserve energy and momentum."""
    ahead, behind = fluids(SYMMETRIC, flow.u_plus), fluids(BROKEN, flow.u_minus)
    (energy, momentum), after = _fluxes(ahead, flow.v_plus), _fluxes(behind, flow.v_minus)
    lost = jnp.abs(after[0] / energy - 1) + jnp.abs(after[1] - momentum) / (ahead.w + energy)
    found = result == RESULTS.successful
    return first_failure([(found, result), (lost < _CONSERVED, RESULTS.not_converged)])
