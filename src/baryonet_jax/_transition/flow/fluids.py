"""The equations of state of the two phases, tabulated around the plasma's temperature."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._models.surface import Surface
from ..._numerics.implicit import held
from ..phases.critical import Paths
from ..phases.minima import Pair, Phase, minima, phases_at
from ..phases.path import nudged, same_minimum
from ..sizes import TABLE_NODES

BROKEN, SYMMETRIC = 0, 1
_SHORT_OF_END = 2e-3  # of the way to a phase's end, where its speed of sound vanishes
_LEAP = 20.0  # in `Surface.resolution`: how far a phase may move between nodes, beyond its path
_SPARE = 1e-12  # the relative spacing of the nodes that are not used
Nodes = Float[Array, "2 node"]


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
    guides the searches: no result is taken from there.
    """

    origin: Scalar
    u: Nodes
    ends: Int[Array, "2 2"]  # each phase's first node and its last
    ceases: Bool[Array, "2 2"]  # whether the phase ends there too, and not only its table
    cubics: Float[Array, "2 interval 4 2"]  # of ln w and p - w/4, which a bag makes straight

    def __call__(self, which: int, u: Scalar) -> State:
        (first, last), nodes = self.ends[which], self.u[which]
        inside = jnp.where(
            u < nodes[first], nodes[first], jnp.where(u > nodes[last], nodes[last], u)
        )
        index = jnp.clip(jnp.sum(nodes <= held(inside)) - 1, first, jnp.maximum(last - 1, first))
        (a, b, c, d), t = self.cubics[which, index], inside - nodes[index]
        log_w, bag = ((a * t + b) * t + c) * t + d
        power = (3 * a[0] * t + 2 * b[0]) * t + c[0]
        edge, w = jnp.exp(log_w), jnp.exp(log_w + power * (u - inside))
        return State(bag + edge / 4 + (w - edge) / power, w, 1 / (power - 1))

    @property
    def span(self) -> Float[Array, "2 2"]:
        """The u of each phase's first node and of its last."""
        return jnp.take_along_axis(self.u, self.ends, axis=1)

    def beyond(self, u: Float[Array, " 2"]) -> Bool[Array, "2 2"]:
        """Whether each phase has ended before its u: on the cold side, and on the hot."""
        return self.ceases & ((u[:, None] - self.span) * np.array([-1, 1]) > 0)


def strength(phases: Phase) -> Scalar:
    """alpha: the difference of (e - 3p)/4 between the phases, over 3/4 of the enthalpy ahead."""
    anomaly = phases.w - 4 * phases.p
    return (anomaly[SYMMETRIC] - anomaly[BROKEN]) / (3 * phases.w[SYMMETRIC])


def middle(nodes: int) -> int:
    """The node at u = 0."""
    return nodes // 4


class Plan(NamedTuple):
    """Where to tabulate the phases."""

    origin: Scalar
    u: Nodes
    ceases: Bool[Array, "2 2"]
    used: Int[Array, " 2"]  # the first node and the last that are not spare

    def through(self, u: Float[Array, " 2"]) -> "Plan":
        """With each phase's nearest node moved to its u, so that the table is exact there."""
        index, (first, last) = np.arange(self.u.shape[1]), self.used
        ceases = jnp.where(u < 0, self.ceases[:, 0], self.ceases[:, 1])
        fixed = (index < first + ceases[:, None]) | (index > last - ceases[:, None])
        fixed |= (index == middle(index.size)) | (self.u * u[:, None] < 0)
        distance = jnp.abs(self.u - u[:, None])
        moved = index == jnp.argmin(jnp.where(fixed, jnp.inf, distance), axis=1)[:, None]
        inside = ~self.ceases | ((u[:, None] - self.u[:, [0, -1]]) * np.array([-1, 1]) < 0)
        moved &= (jnp.all(inside, axis=1) & (jnp.min(distance, axis=1) > 1e-9))[:, None]
        return self._replace(u=jnp.where(moved, u[:, None], self.u))

    def shifted(self) -> "Plan":
        """With the inner nodes moved a little, in case one of them lies on a cusp."""
        index = np.arange(self.u.shape[1])
        inner = (index > self.used[0]) & (index < self.used[1])
        return self._replace(u=jnp.where(inner, 0.97 * self.u, self.u))


def _shares(nodes: int, room: int) -> tuple[np.ndarray, ...]:
    """Even steps from -1 to 0 and on to 1, factors that part the spare nodes, and `Plan.used`."""
    first = middle(room) - middle(nodes)
    last, index = first + nodes - 1, np.arange(room)
    shares = np.interp(index, [first, middle(room), last], [-1.0, 0.0, 1.0])
    return shares, 1 + _SPARE * np.abs(index - np.clip(index, first, last)), np.array([first, last])


def plan(surface: Surface, paths: Paths, T: Scalar, alpha: Scalar) -> Plan:
    """As far as a wall can heat or cool the plasma. The nodes crowd towards a phase's hot end."""
    alpha = jnp.abs(alpha) + 1e-9
    heating = jnp.minimum(2.2 * jnp.sqrt(alpha), 1.3 + jnp.log1p(alpha) / 4)
    # Behind a slow wall in a bag model, T^4 has fallen by a factor of 1 - 3 alpha.
    cooling = jnp.minimum(heating / 5, 0.3) - jnp.log(jnp.maximum(1 - 3 * alpha, 0.01)) / 4
    lives = jnp.log(jnp.array([[path.coldest, path.hottest] for path in paths]) / T)
    goes_on = jnp.stack([path.hottest >= surface.model.T_max for path in paths])
    lives = (1 - _SHORT_OF_END) * lives.at[:, 1].set(jnp.where(goes_on, jnp.inf, lives[:, 1]))
    ceases = jnp.abs(lives) < jnp.stack([cooling, heating])
    low, high = jnp.where(ceases, lives, jnp.stack([-cooling, heating])).T[..., None]
    shares, apart, used = TABLE_NODES.of_pass(surface.fine, _shares)
    below, above = abs(shares[: middle(shares.size) + 1]), shares[middle(shares.size) + 1 :]
    crowded = jnp.where(ceases[:, 1:], above * (2 - above), above)
    return Plan(T, jnp.hstack([low * below**1.5, high * crowded]) * apart, ceases, jnp.array(used))


def vacua_at(surface: Surface, paths: Paths, near: Pair, T: Nodes) -> tuple[Array, Array]:
    """Each phase at its own temperatures, as the mirror image `near` those; and if it is stable."""
    starts = jnp.stack([jax.vmap(path.at)(own) for path, own in zip(paths, T, strict=True)])
    found = minima(surface, nudged(surface, surface.nearest_image(starts, near[:, None]), T), T)
    return found.x, found.stable


class Trace(NamedTuple):
    """The phases at the nodes. Where one does not exist, its values at u = 0 stand in."""

    plan: Plan
    T: Nodes
    phases: Phase
    ends: Int[Array, "2 2"]


def trace(surface: Surface, paths: Paths, vacua: Pair, plan: Plan) -> Trace:
    """The table ends early where a phase has no positive enthalpy or no speed of sound below 1."""
    T, count = plan.origin * jnp.exp(plan.u), plan.u.shape[1]
    fields, stable = vacua_at(surface, paths, vacua, T)
    phases, centre, index = phases_at(surface, fields, T), middle(count), np.arange(count - 1)
    # On heating, the broken phase may turn into the symmetric one with no jump.
    merged = same_minimum(surface, fields[BROKEN], jax.vmap(paths[SYMMETRIC].at)(T[BROKEN]))
    sound = stable & (phases.w > 0) & (phases.power > 2) & ~(merged & np.array([[True], [False]]))
    known = jnp.stack([path.spans(own[1:]) for path, own in zip(paths, T, strict=True)])
    near = surface.apart(fields[:, 1:], fields[:, :-1]) < _LEAP
    broken = ~(sound[:, :-1] & sound[:, 1:] & (known | near))
    broken |= (index < plan.used[0]) | (index >= plan.used[1])
    first = jnp.max(jnp.where(broken & (index < centre), index + 1, 0), axis=1)
    last = jnp.min(jnp.where(broken & (index >= centre), index, count - 1), axis=1)
    exists = (np.arange(count) >= first[:, None]) & (np.arange(count) <= last[:, None])

    def patched(leaf: Array) -> Array:
        return jnp.where(
            exists.reshape(exists.shape + (1,) * (leaf.ndim - 2)), leaf, leaf[:, centre, None]
        )

    return Trace(plan, patched(T), jax.tree.map(patched, phases), jnp.stack([first, last], axis=1))


def fluids_of(traced: Trace, phases: Phase) -> Fluids:
    """Hermite cubics through the exact p, w and dw/dT at the nodes."""
    import interpax  # slow to import

    (origin, u, ceases, used), ends = traced.plan, traced.ends
    values = jnp.stack([jnp.log(phases.w), phases.p - phases.w / 4], axis=-1)
    slopes = jnp.stack([phases.power, phases.w * (1 - phases.power / 4)], axis=-1)
    cubics = jax.vmap(lambda x, y, dy: interpax.CubicHermiteSpline(x, y, dy, check=False).c)(
        u, values, slopes
    )
    return Fluids(origin, u, ends, ceases | (ends != used), cubics.transpose(0, 2, 1, 3))
