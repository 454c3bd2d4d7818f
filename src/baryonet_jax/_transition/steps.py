"""The steps of a history, as a user sees them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar
from .._core.printing import text_of
from .._models.surface import Surface, sign_changes
from .history import LEGS, History
from .phases.path import Path, same_phase

_CONTINUOUS = 3  # the most second-order steps that are listed within one phase
_BLUR = 1e-4  # this near to its end in T, relatively, a phase's minimum is too flat to be exact
_ZERO = 1e-4  # of the scale: a scalar field this small has its symmetry


class Step(NamedTuple):
    """One step of a history. `Transition.steps` says what each attribute is."""

    order: int
    T: float
    T_c: float
    before: np.ndarray
    after: np.ndarray
    makes_baryons: bool

    def __repr__(self) -> str:
        before, after = (text_of(np.round(fields, 1) + 0.0) for fields in (self.before, self.after))
        if self.order == 2:
            return f"continuous at {self.T:.5g} GeV: a symmetry changes at {before}"
        wall = " (the wall)" if self.makes_baryons else ""
        return f"first order at {self.T:.5g} GeV: {before} to {after}{wall}"


class Steps(NamedTuple):
    """Room for every step, in arrays that jit and vmap can carry. An unused one has a NaN for T."""

    order: Float[Array, " step"]
    T: Float[Array, " step"]
    T_c: Float[Array, " step"]
    before: Float[Array, "step field"]
    after: Float[Array, "step field"]
    makes_baryons: Float[Array, " step"]

    def listed(self) -> list[Step]:
        rows = zip(*jax.device_get(self), strict=True)
        return [
            Step(int(order), float(T), float(T_c), before, after, bool(chosen))
            for order, T, T_c, before, after, chosen in rows
            if np.isfinite(T)
        ]


def _continuous(surface: Surface, path: Path, entered: Scalar, left: Scalar) -> Steps:
    """Where a phase gains or loses a mirror symmetry."""
    n, last = path.fields.shape[1], path.T.size - 1
    off = jnp.abs(path.fields) < _ZERO * surface.scale
    kept = surface.symmetries & jnp.all(off[:, None] | (sign_changes(n) > 0), axis=-1)
    symmetry = jnp.sum(kept, axis=1)
    changes = (
        (jnp.diff(symmetry) != 0) & (path.T[:-1] >= left * (1 + _BLUR)) & (path.T[1:] <= entered)
    )
    below = last - 1 - jnp.nonzero(changes[::-1], size=_CONTINUOUS, fill_value=last)[0]
    # On the side with less symmetry, the square of the field that is on there is linear in T.
    cooler_is_on = symmetry[below] < symmetry[below + 1]
    near, far = jnp.where(cooler_is_on, below + np.array([[0], [-1]]), below + np.array([[1], [2]]))
    turning = off[below] != off[below + 1]
    first, second = (jnp.sum(turning * path.fields[node] ** 2, axis=1) for node in (near, far))
    T = path.T[near] - first * (path.T[far] - path.T[near]) / (second - first)
    T = jnp.clip(jnp.where(jnp.isnan(T), path.T[near], T), path.T[below], path.T[below + 1])
    T, fields = jnp.where(below >= 0, T, jnp.nan), path.fields[below + cooler_is_on] * ~turning
    return Steps(jnp.full(T.shape, 2.0), T, T, fields, fields, jnp.zeros(T.shape))


def list_steps(surface: Surface, history: History, T_wall: Scalar, known: Bool[Array, ""]) -> Steps:
    """Every step in the order in which it happens. `T_wall` is that of the one with the wall."""
    paths, entered, T_c = history.legs
    chosen = (np.arange(LEGS) == history.leg) & (history.leg > 0)
    left = jnp.append(jnp.nan_to_num(entered[1:]), 0.0)
    within = jax.vmap(_continuous, (None, 0, 0, 0))(surface, paths, entered, left)
    T = jnp.where(chosen & jnp.isfinite(T_wall), T_wall, entered).at[0].set(jnp.nan)
    earlier = jax.tree.map(lambda leaf: jnp.roll(leaf, 1, axis=0), paths)
    before, after = (jax.vmap(Path.at)(one, T) for one in (earlier, paths))
    T = jnp.where(same_phase(surface, before, after) & ~chosen, jnp.nan, T)
    into = Steps(jnp.ones(LEGS), T, T_c, before, after, chosen.astype(float))
    both = jax.tree.map(
        lambda a, b: jnp.concatenate([a[:, None], b], axis=1).reshape(-1, *a.shape[1:]),
        into,
        within,
    )
    # If the step with the wall could not be timed, neither it nor any later one is known.
    untimed = (history.leg > 0) & ~history.step.happens & (np.arange(LEGS) >= history.leg)
    return both._replace(
        T=jnp.where(known & ~jnp.repeat(untimed, 1 + _CONTINUOUS), both.T, jnp.nan)
    )
