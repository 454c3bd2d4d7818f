"""The rate at which bubbles appear, and the temperatures at which they fill space.

    Gamma = T^4 (S_3/(2 pi T))^(3/2) exp(-S_3/T)

One bubble forms per horizon where Gamma = H^4. Bubbles that grow at v_w leave a share exp(-I) of
space in the old phase. With T going as 1/a,

    I(T) = (4 pi v_w^3/3) int_T dT' Gamma(T')/(T'^4 H(T')) (int_T^T' dT''/H(T''))^3
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._core.fields import Scalar
from ..._core.statuses import RESULTS, first_failure
from ..._models.surface import Surface
from ..._numerics.implicit import held
from ..phases.critical import near_both
from ..phases.minima import Pair, vacuum
from .nucleation import Window, bounce_at, can_reuse
from .relax import Bounce, action

M_PLANCK = 2.435e18  # GeV, reduced
PERCOLATED, COMPLETED = 0.71, 0.01  # the old phase's share of space
_NEGLIGIBLE = 14.0  # -ln(Gamma/H^4), beyond which bubbles do not count
_NODES, _PARTS = 24, 8  # bounces, and the quadrature's intervals between two of them
_ACTION_STEP, _LONGEST_STEP = 6.0, 0.1  # between two bounces: in S_3/T, and at most in ln T
_SLOWEST = 0.03  # the table goes on until walls of this speed would complete the transition
_Nodes = Float[Array, " node"]


def first_action(T: Scalar) -> Scalar:
    """An S_3/T above which the rate is negligible, even if the plasma has only ten states."""
    return 4 * jnp.log(M_PLANCK / T) + 5 + _NEGLIGIBLE


def _log_hubble(surface: Surface, vacua: Pair, T: Scalar) -> Scalar:
    """ln(H/T), from the old phase's radiation, 3w/4, and the difference of the vacuum energies.

    A phase's vacuum energy is (e - 3p)/4 = V + w/4, which is its V at T = 0 in a bag model.
    """
    V, slope = jax.vmap(lambda x: jax.jvp(lambda T: surface.V(x, T), (T,), (T,)))(vacua)
    energy = V - slope / 4
    return jnp.log((energy[1] - energy[0] - 3 * slope[1] / 4) / 3) / 2 - jnp.log(M_PLANCK * T)


def _log_rate(action: Array) -> Array:
    """ln(Gamma/T^4)."""
    return 1.5 * jnp.log(action / (2 * np.pi)) - action


class Table(NamedTuple):
    """Bounces at falling temperatures. After the first `size`, the last one repeats."""

    bounces: Bounce
    log_hubble: _Nodes
    size: Int[Array, ""]
    stopped: RESULTS  # the status of a transition that has not completed where the table ends

    def nearest(self, T: Scalar) -> Bounce:
        index = jnp.argmin(jnp.abs(self.bounces.T - T))
        return jax.tree.map(lambda leaf: leaf[index], self.bounces)


class Growth(NamedTuple):
    """The transition's course on a fine grid in t = -ln T."""

    t: Float[Array, " point"]
    per_horizon: Float[Array, " point"]  # ln(Gamma/H^4)
    filled: Float[Array, " point"]  # ln(I/v_w^3)
    births: Float[Array, " point"]  # ln(Gamma/(H T^3)), the bubbles per T^-3 and per unit of t
    t_last: Scalar  # beyond this it is extrapolated

    def _crossing(self, values: Array, level: Any) -> tuple[Scalar, Bool[Array, ""], Scalar]:
        """The T at which `values` first reach `level`, whether they do, and their slope in t."""
        after = jnp.clip(jnp.argmax(values > level), 2, values.size - 1)
        (t_0, t_1, t_2), (y_0, y_1, y_2) = (one[after - np.arange(3)] for one in (self.t, values))
        # The root of the parabola through the last three points.
        secant = (y_0 - y_1) / (t_0 - t_1)
        bend = (secant - (y_1 - y_2) / (t_1 - t_2)) / (t_0 - t_2)
        slope = secant - bend * (t_0 - t_1)
        root = jnp.sqrt(jnp.maximum(slope**2 + 4 * bend * (level - y_1), 1e-100))
        t = t_1 + 2 * (level - y_1) / (slope + root)
        return jnp.exp(-t), (y_0 > level) & (t <= self.t_last), root

    def nucleation(self) -> tuple[Scalar, Bool[Array, ""]]:
        return self._crossing(self.per_horizon, 0.0)[:2]

    def percolation(self, v_w: Any) -> tuple[Scalar, Bool[Array, ""]]:
        return self._crossing(self.filled, jnp.log(-np.log(PERCOLATED) / v_w**3))[:2]

    def completion(self, v_w: Any) -> tuple[Scalar, Bool[Array, ""]]:
        """It counts only if the old phase's volume, a^3 exp(-I), is shrinking."""
        exponent = -np.log(COMPLETED)
        T, reached, slope = self._crossing(self.filled, jnp.log(exponent / v_w**3))
        return T, reached & (exponent * slope > 3)

    def separation(self, v_w: Any) -> Scalar:
        """R_* T, where R_*^-3 is the density of all the bubbles that appear before completion.

        They appear only in the old phase. The rate is taken as exponential in each interval.
        """
        filled, rise = v_w**3 * jnp.exp(self.filled), jnp.diff(self.births)
        born = jnp.diff(self.t) * jnp.exp(self.births[:-1] + rise / 2 + rise**2 / 24)
        counted = jnp.minimum(filled, -np.log(COMPLETED))
        left = -jnp.exp(-counted[:-1]) * jnp.expm1(-jnp.diff(counted)) / (jnp.diff(filled) + 1e-100)
        return jnp.sum(born * left) ** (-1 / 3)


def _growth(table: Table, actions: _Nodes, log_hubble: _Nodes) -> Growth:
    import interpax  # slow to import

    bounces, last = table.bounces, table.size - 1
    beyond = _LONGEST_STEP * 1e-3 * jnp.maximum(np.arange(_NODES) - last, 0)
    nodes, slopes = beyond - jnp.log(bounces.T), -bounces.beta_over_H / bounces.action
    values = jnp.log(actions) + slopes * beyond
    # The slopes' own derivatives would need every bounce to be solved again, so differences do.
    differences = jnp.asarray(jnp.gradient(values, nodes))
    secant = (values[last] - values[last - 1]) / (nodes[last] - nodes[last - 1])
    at_end = 2 * secant - differences[last - 1]  # a given v_w completes in the last interval
    differences = jnp.where(np.arange(_NODES) < last, differences, at_end)
    slopes += differences - held(differences)
    t = (nodes[:-1, None] + jnp.diff(nodes)[:, None] * np.arange(_PARTS) / _PARTS).ravel()
    log_rate = _log_rate(jnp.exp(interpax.interp1d(t, nodes, values, "cubic", fx=slopes)))
    log_hubble = jnp.interp(t, nodes, log_hubble)
    # The comoving distance that light has gone, in units of the first horizon.
    pace, steps = jnp.exp(log_hubble[0] - log_hubble), jnp.diff(t)
    distance = jnp.pad(jnp.cumsum(steps * (pace[1:] + pace[:-1]) / 2), (1, 0))
    weights = (jnp.pad(steps, (1, 0)) + jnp.pad(steps, (0, 1))) / 2
    born = weights * jnp.exp(log_rate - log_hubble - 3 * log_hubble[0])
    volume = jnp.sum(born * jnp.maximum(distance[1:, None] - distance, 0.0) ** 3, axis=1)
    filled = jnp.log(4 * np.pi / 3 * volume + 1e-100)
    per_horizon, births = ((log_rate - power * log_hubble)[1:] for power in (4, 1))
    return Growth(t[1:], per_horizon, filled, births, nodes[last])


def measured_growth(table: Table) -> Growth:
    return _growth(table, table.bounces.action, table.log_hubble)


def growth(surface: Surface, table: Table) -> Growth:
    """`measured_growth`, with its derivatives.

    While the action is steep each bounce keeps its own, as it would if the table were made again. A
    derivative on a fixed grid would also see the slope of the quadrature's ripple.
    """
    beta = table.bounces.beta_over_H
    rise = jax.vmap(lambda bounce: action(surface, bounce.T, bounce))(table.bounces)
    steep = jnp.cumsum(~(beta > _ACTION_STEP / _LONGEST_STEP)) == 0
    shifts = jnp.nan_to_num((held(rise) - rise) / jnp.where(steep, beta, beta[0]))
    moved = table.bounces.T * jnp.exp(
        jnp.where(steep, shifts, shifts[jnp.maximum(steep.sum() - 1, 0)])
    )
    table = table._replace(bounces=table.bounces._replace(T=moved))

    def at_node(bounce: Bounce) -> tuple[Scalar, Scalar]:
        vacua = jax.vmap(vacuum, (None, 0, None))(surface, bounce.vacua, bounce.T)
        return action(surface, bounce.T, bounce), _log_hubble(surface, vacua, bounce.T)

    return _growth(table, *jax.vmap(at_node)(table.bounces))


def blank_table(bounce: Bounce) -> Table:
    bounces = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (_NODES, *leaf.shape)), bounce)
    stopped = first_failure([(False, RESULTS.not_converged)])
    return Table(bounces, jnp.zeros(_NODES), jnp.zeros((), dtype=int), stopped)


class _March(NamedTuple):
    table: Table
    last: Bounce
    T: Scalar  # the next to try
    done: Bool[Array, ""]


def tabulate(surface: Surface, window: Window, first: Bounce, wanted: Bool[Array, ""]) -> Table:
    """Cool from the bounce `first` until the transition is over, or the rate has died away."""
    v_w = surface.model.v_w
    slowest = _SLOWEST if v_w is None else v_w

    def advance(state: _March) -> _March:
        table, T, reuse = state.table, state.T, can_reuse(state.last, state.T, window.T_c)
        bounce, exists = bounce_at(
            surface, T, near_both(surface, window.paths, T), state.last, reuse
        )
        log_hubble = _log_hubble(surface, bounce.vacua, T)
        bounces, log_hubbles = jax.tree.map(
            lambda old, new: jnp.where(
                (bounce.solved & (np.arange(_NODES) >= table.size)).reshape(-1, *[1] * new.ndim),
                new,
                old,
            ),
            (table.bounces, table.log_hubble),
            (bounce, log_hubble),
        )
        too_cold = ~exists | (window.coldest >= T)
        faded = (bounce.beta_over_H < 0) & (_log_rate(bounce.action) < 4 * log_hubble - _NEGLIGIBLE)
        stopped = first_failure(
            [
                (~too_cold, window.if_too_cold),
                (bounce.solved, RESULTS.not_converged),
                (False, RESULTS.never_completes),
            ]
        )
        table = Table(bounces, log_hubbles, table.size + bounce.solved, stopped)
        over = (table.size > 2) & measured_growth(table).completion(slowest)[1]
        step = jnp.minimum(_ACTION_STEP / jnp.abs(bounce.beta_over_H), _LONGEST_STEP)
        colder = jnp.maximum(T * jnp.exp(-step), window.coldest)
        done = over | too_cold | faded | ~bounce.solved | (table.size == _NODES)
        return _March(table, bounce, colder, done)

    start = _March(blank_table(first), first, first.T, ~wanted)
    return jax.lax.while_loop(lambda state: ~state.done, advance, start).table


def outcome(table: Table, course: Growth, v_w: Any) -> RESULTS:
    """Whether the transition completes, and if not, why."""
    completes, nucleates = course.completion(v_w)[1], course.nucleation()[1]
    in_vain = table.stopped == RESULTS.never_completes
    return first_failure(
        [
            (completes | nucleates | ~in_vain, RESULTS.no_nucleation),
            (completes, table.stopped),
        ]
    )
