"""A quadrature over the trajectories that turn, in a mass profile of any shape.

A trajectory fills one stretch of z in which m(z) < E_z. As E_z rises, a stretch appears at each
minimum of m, its ends move out across the breaks of the mesh, and two merge at each maximum.
Between those events the integrand is smooth.

So every break and extremum is the "seed" of a family of trajectories with its own Gauss rule. The
family lasts until one of its ends reaches a higher event, a "barrier". That end "leads": its
position is the variable of the rule, in place of E_z. A family may turn on one side, or be trapped
between two. See docs/method.md, "Boltzmann", step 1.
"""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from ..._jax.materialise import materialise
from .landscape import PARTS, Landscape, Samples
from .rules import turning_rules

_RIPPLE = 1e-5  # an extremum's family is dropped if it spans less than this share of the top m^2
_INWARDS = np.array([[1], [-1]], dtype=np.int32)  # one sample inwards, from either end


class TurningPoints(eqx.Module):
    """The left and right ends of each trajectory."""

    z: Float[Array, "side k"]  # on a side where it does not turn, this repeats the other end
    turns: Bool[Array, "side k"]  # false where it leaves the mesh instead
    dz: Float[Array, "side k"]  # the leading end's weight, signed outwards; zero for the other


def _nearest(blocked: Bool[Array, "sample k"], start: Int[Array, " k"]) -> Int[Array, "side k"]:
    """The first blocked sample on each side of `start`, or the index just beyond that end."""
    index = np.arange(len(blocked), dtype=np.int32)[:, None]
    left = jnp.max(jnp.where(blocked & (index < start), index, -1), axis=0)
    right = jnp.min(jnp.where(blocked & (index > start), index, len(blocked)), axis=0)
    return materialise(jnp.stack([left, right]))


def _families(m: Samples) -> tuple[Bool[Array, " sample"], Int[Array, "side sample"], Array]:
    """For each sample: whether it is a seed, its two barriers, and whether its right end leads."""
    index = np.arange(m.size, dtype=np.int32)
    rises = jnp.diff(m) > 0  # of two equal samples, the left one counts as the higher
    higher = jnp.where(index[:, None] < index, m[:, None] >= m, m[:, None] > m)
    is_break = index % PARTS == 0
    is_event = is_break | jnp.pad(rises[1:] != rises[:-1], 1)
    barriers = _nearest(higher & is_event[:, None], jnp.asarray(index))
    left, right = jnp.append(m, jnp.inf)[barriers]
    ceiling = jnp.minimum(left, right)
    matters = is_break | (ceiling**2 - m**2 > _RIPPLE * jnp.max(m) ** 2)
    return is_event & jnp.isfinite(ceiling) & matters, barriers, right < left


def _share_out(starts: Bool[Array, " sample"], count: int) -> tuple[Array, Array, Array]:
    """Share `count` trajectories evenly among the families: each one's seed, node and weight."""
    filled = count * jnp.cumsum(starts, dtype=np.int32) // jnp.sum(starts, dtype=np.int32)
    filled, slot = materialise(filled), np.arange(count, dtype=np.int32)
    seed = materialise(jnp.sum(filled[:, None] <= slot, axis=0, dtype=np.int32))
    first = jnp.append(0, filled)[seed]
    # There is a family for each element at least, and so no larger rule is needed.
    rules = turning_rules(-(-count * PARTS // (starts.size - 1)))
    node, weight = jnp.asarray(rules)[:, filled[seed] - first, slot - first]
    return seed, node, weight


def turning_points(mass: Landscape, count: int) -> TurningPoints:
    """The ends of `count` trajectories, which together cover every E_z below the highest mass."""
    starts, barriers, right_leads = _families(mass.m)
    seed, node, weight = _share_out(starts, count)
    barriers, right_leads = materialise((barriers[:, seed], right_leads[seed]))
    index = np.arange(mass.m.size, dtype=np.int32)[:, None]
    is_barrier = (index == barriers[0]) | (index == barriers[1])

    def ends(level: Float[Array, " k"]) -> tuple[Float[Array, "side k"], Bool[Array, "side k"]]:
        """Where each stretch ends at this E_z, and whether that is next to its seed."""
        above = _nearest((mass.m[:, None] > level) | is_barrier, seed)
        above = jnp.clip(above, np.array([[0], [1]]), index.size - np.array([[2], [1]]))
        return mass.crossing(above, above + _INWARDS, level), above + _INWARDS == seed

    def leading(both: Array) -> Array:
        return jnp.where(right_leads, both[1], both[0])

    start, at_seed = map(leading, ends(mass.m[seed]))
    start = jnp.where(at_seed, mass.z[seed], start)
    span = mass.z[leading(barriers)] - start
    z = materialise(start + span * node)
    leads, turns = jnp.stack([~right_leads, right_leads]), (barriers >= 0) & (barriers < index.size)
    return TurningPoints(
        jnp.where(turns & ~leads, ends(mass(z))[0], z), turns, leads * span * weight
    )
