"""The equations of state of the two phases, tabulated around T_n."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._numerics.implicit import held, search
from ..base import Potential
from ..phases.minima import Pair, Phase, continues, minima, phase

BROKEN, SYMMETRIC = 0, 1
_BELOW = 4  # nodes below T_n


class State(NamedTuple):
    p: Scalar
    w: Scalar
    c2: Scalar  # the speed of sound, squared

    @property
    def e(self) -> Scalar:
        return self.w - self.p


class Fluids(eqx.Module):
    """p and w of each phase against u = ln(T/`origin`).

    Past the last node at which a phase exists, its speed of sound is kept constant. That only
    guides the searches: their results are checked against the potential.
    """

    origin: Scalar
    spacing: Float[Array, " 2"]
    ends: Int[Array, "2 2"]  # each phase's first node and its last
    cubics: Float[Array, "2 interval 4 2"]  # of ln w and p - w/4, which a bag makes straight

    def __call__(self, which: int, u: Scalar) -> State:
        first, last = self.ends[which]
        place = u / self.spacing[which] + _BELOW
        inside = jnp.where(place < first, first, jnp.where(place > last, last, place))
        index = jnp.maximum(jnp.minimum(held(inside).astype(int), last - 1), first)
        (a, b, c, d), t = self.cubics[which, index], inside - index
        log_w, bag = ((a * t + b) * t + c) * t + d
        rate = (3 * a[0] * t + 2 * b[0]) * t + c[0]
        edge, w = jnp.exp(log_w), jnp.exp(log_w + rate * (place - inside))
        power = rate / self.spacing[which]
        return State(bag + edge / 4 + (w - edge) / power, w, 1 / (power - 1))

    def beyond(self, u: Float[Array, " 2"], slack: float = 0.0) -> Bool[Array, " 2"]:
        """Whether each phase's u lies over `slack` nodes past the last one before it ends."""
        place, (first, last) = u / self.spacing + _BELOW, self.ends.T
        above = (place > last + slack) & (last < self.cubics.shape[1])
        return above | ((place < first - slack) & (first > 0))

    @property
    def hottest(self) -> Float[Array, " 2"]:
        """The u of each phase's last node."""
        return (self.ends[:, 1] - _BELOW) * self.spacing

    def frozen(self) -> "Fluids":
        """With the speeds of sound of T_n at every temperature."""
        return Fluids(self.origin, self.spacing, jnp.full_like(self.ends, _BELOW), self.cubics)


class Trace(NamedTuple):
    """The phases at the nodes. Where one does not exist, its values at T_n stand in."""

    T: Float[Array, "2 node"]
    phases: Phase
    spacing: Float[Array, " 2"]
    ends: Int[Array, "2 2"]


def phases_at(model: Potential, fields: Float[Array, "... field"], T: Array) -> Phase:
    flat = jax.vmap(phase, (None, 0, 0))(model, fields.reshape(T.size, -1), T.ravel())
    return jax.tree.map(lambda leaf: leaf.reshape(*T.shape, *leaf.shape[1:]), flat)


def strength(phases: Phase) -> Scalar:
    """alpha: the difference of (e - 3p)/4 between the phases, over 3/4 of the enthalpy ahead."""
    anomaly = phases.w - 4 * phases.p
    return (anomaly[SYMMETRIC] - anomaly[BROKEN]) / (3 * phases.w[SYMMETRIC])


@search
def trace(model: Potential, vacua: Pair, T_n: Scalar, alpha: Scalar, nodes: int) -> Trace:
    """Follow both phases as far as a wall can heat them, and then again up to where they end."""
    steps = np.arange(nodes) - _BELOW
    spacing = jnp.full(2, jnp.clip(2.2 * jnp.sqrt(jnp.abs(alpha)), 1e-4, 2.0) / steps[-1])

    def follow(state: Any, _: None) -> Any:
        T = T_n * jnp.exp(state[:, None] * steps)
        both = minima(model, vacua[:, None], T)
        phases = phases_at(model, both.x, T)
        lower, upper = (jax.tree.map(lambda x, s=s: x[:, s], phases) for s in np.s_[:-1, 1:])
        sound = both.stable & (phases.w > 0) & (phases.power > 2)
        linked = continues(lower, upper, jnp.diff(T)) & sound[:, :-1] & sound[:, 1:]
        index = np.arange(nodes - 1)
        first = jnp.max(jnp.where(~linked & (index < _BELOW), index + 1, 0), axis=1)
        last = jnp.min(jnp.where(~linked & (index >= _BELOW), index, nodes - 1), axis=1)
        # A table that was shortened because its phase ends must say so, even if finer steps reach
        # its last node. Otherwise a search would trust what is extrapolated from there.
        last = jnp.where(state < spacing, jnp.minimum(last, nodes - 2), last)
        exists = (steps + _BELOW >= first[:, None]) & (steps + _BELOW <= last[:, None])

        def patched(leaf: Array) -> Array:
            mask = exists.reshape(exists.shape + (1,) * (leaf.ndim - 2))
            return jnp.where(mask, leaf, leaf[:, _BELOW, None])

        traced = Trace(
            patched(T), jax.tree.map(patched, phases), state, jnp.stack([first, last], 1)
        )
        return state * jnp.minimum((last + 1 - _BELOW) / steps[-1], 1.0), traced

    return jax.tree.map(lambda leaf: leaf[-1], jax.lax.scan(follow, spacing, length=2)[1])


def tabulate(model: Potential, traced: Trace) -> Fluids:
    """Hermite cubics through the exact p, w and dw/dT at the nodes."""
    import interpax  # slow to import

    phases = phases_at(model, traced.phases.fields, traced.T)
    values = jnp.stack([jnp.log(phases.w), phases.p - phases.w / 4], axis=-1)
    slopes = jnp.stack([phases.power, phases.w * (1 - phases.power / 4)], axis=-1)
    spline = interpax.CubicHermiteSpline(
        jnp.arange(traced.T.shape[1], dtype=float),
        values,
        slopes * traced.spacing[:, None, None],
        axis=1,
        check=False,
    )
    return Fluids(traced.T[0, _BELOW], traced.spacing, traced.ends, spline.c.transpose(2, 1, 0, 3))


@search
def vacua_beside_wall(
    model: Potential, traced: Trace, fluids: Fluids, T: Float[Array, " 2"]
) -> tuple[Pair, Bool[Array, ""], Bool[Array, ""]]:
    """The vacua at (T_-, T_+), whether both phases reach that far, and whether the table holds."""
    u = jnp.log(T / fluids.origin)
    nearest = jnp.clip(jnp.round(u / traced.spacing).astype(int) + _BELOW, *traced.ends.T)
    T_node, node = jax.tree.map(lambda leaf: leaf[np.arange(2), nearest], traced[:2])
    both = minima(model, node.fields, T)
    exact = phases_at(model, both.x, T)
    table = jnp.stack([fluids(which, u[which]).w for which in (BROKEN, SYMMETRIC)])
    agrees = jnp.abs(table - exact.w) < 3e-3 * jnp.abs(strength(exact)) * exact.w
    exists = both.stable & continues(node, exact, T - T_node) & (agrees | ~fluids.beyond(u))
    return both.x, jnp.all(exists), jnp.all(agrees)
