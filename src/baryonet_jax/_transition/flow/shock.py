"""The self-similar flow between a deflagration's wall and its shock.

With xi = r/t, a fluid speed v and mu = (xi - v)/(1 - xi v), the shock stands where the ratio
xi mu/c_s^2 reaches 1. A weak one is exponentially weak, so neither xi nor v can be the independent
variable. In the logit of that ratio both ends are known, and ln v is nearly a straight line.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._models.surface import Fineness
from ..._numerics.implicit import in_both_modes
from ..sizes import SHOCK_STRETCHES
from .fluids import SYMMETRIC, Fluids

_RIPPLE = 0.01  # how far c_s^2 may lie from the straight line through its means
_STEPS = 8  # in each stretch of s
_NEAR = 9.0  # the flow is followed until 1 - ratio has fallen by this many e-folds


def _rates(s: Scalar, state: Float[Array, " 2"], args: Any) -> Float[Array, " 2"]:
    """d(ln v, ln T/T_n)/ds, where s goes from 0 at the wall to 1 at the shock."""
    first, span, (c0, c1, c2) = args
    v, heat = jnp.exp(state[0]), state[1]
    sound, dsound = c0 + heat * (c1 + heat * c2), c1 + 2 * heat * c2
    rest = 1 / (1 + jnp.exp(first + span * s * (1 + s) / 2))  # 1 - ratio
    product = (1 - rest) * sound
    half = v * (1 - product) / 2
    xi = half + jnp.sqrt(half**2 + product)
    mu, boost = product / xi, 1 - xi * v
    # Each of these is a derivative in ln v.
    dxi = xi * boost * (mu**2 - sound) / (2 * sound * (1 - v**2))
    dmu = ((1 - v**2) * dxi - (1 - xi**2) * v) / boost**2
    dheat = v * mu / (1 - v**2)
    dratio = dxi / xi + dmu / mu - dsound / sound * dheat
    return jnp.stack([1.0, dheat]) * (span * (0.5 + s) * rest / dratio)


@in_both_modes
def _flow(start: Float[Array, " 7"]) -> Float[Array, " 2"]:
    """(ln v, ln T/T_n) at the shock.

    `start` holds those at the wall, the logit there, c_s^2 as a quadratic, and the number of
    stretches. Each has steps of a fixed size: diffrax would check any other by calling Python, and
    JAX does not cache a program that does so.
    """
    import diffrax  # slow to import

    args = start[2], jax.nn.softplus(-start[2]) + _NEAR, tuple(start[3:6])
    stretches = jax.lax.stop_gradient(start[6])

    def advance(done: Array, state: Float[Array, " 2"]) -> Float[Array, " 2"]:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, y, _: _rates((done + t) / stretches, y, args) / stretches),
            diffrax.Tsit5(),
            0.0,
            1.0,
            1 / _STEPS,
            state,
            max_steps=_STEPS,
            adjoint=diffrax.ForwardMode(),
            throw=False,
        ).ys[0]

    return jax.lax.fori_loop(0, stretches.astype(int), advance, start[:2])


def shock_mismatch(
    fluids: Fluids, u_n: Scalar, u_plus: Scalar, v_w: Scalar, v_plus: Scalar, fine: Fineness
) -> Scalar:
    """Zero if the flow that leaves the wall meets a plasma at rest at T_n across its shock."""
    heat = u_plus - u_n
    width = jnp.maximum(heat, fluids.u[SYMMETRIC, -1] / 20)
    states = jax.vmap(lambda u: fluids(SYMMETRIC, u))(u_n + width * np.linspace(0, 1, 3))
    # Right at a cusp of the potential, the speed of sound says nothing of the plasma around it.
    first, second = jnp.diff(states.p) / jnp.diff(states.e)
    trend = (first + second) / 2 + (second - first) * np.array([-1.0, 0.0, 1.0])
    near, middle, far = jnp.clip(states.c2, trend - _RIPPLE, trend + _RIPPLE)
    c1, c2 = (4 * middle - 3 * near - far) / width, 2 * (near - 2 * middle + far) / width**2
    cold = jax.tree.map(lambda leaf: leaf[0], states)
    ratio = jnp.minimum(v_w * v_plus / (near + heat * (c1 + heat * c2)), 1 - 1e-9)
    v = (v_w - v_plus) / (1 - v_w * v_plus)
    stretches = SHOCK_STRETCHES.of_pass(fine, lambda count, _: count)
    logit = jnp.log(ratio / (1 - ratio))
    log_v, heat = _flow(jnp.array([jnp.log(v), heat, logit, near, c1, c2, stretches]))
    # Taub's relation for the jump in speed. It barely depends on just where the flow stopped.
    hot = fluids(SYMMETRIC, u_n + heat)
    sound = near + heat * (c1 / 2 + heat * c2 / 3)
    jump = (hot.p - cold.p) / jnp.sqrt(sound * (cold.e + hot.p) * (hot.e + cold.p))
    return jnp.arcsinh(jump) - jnp.arcsinh(jnp.exp(log_v))
