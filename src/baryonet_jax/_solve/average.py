"""eta_B for a wall whose speed has a distribution."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._core.errors import InputError
from .._core.fields import Scalar, check_choice, is_concrete
from .._core.progress import Wait
from .._models.base import Potential
from .._numerics.gauss import gauss_rule
from .._plasma.kernels.layout import V_MAX, V_MIN
from .._plasma.rates.rates import Rates
from .._transport.networks.frameworks import Framework
from .._walls.base import Wall
from .arguments import with_defaults
from .eta_B import evaluate
from .flags import Flags, spell
from .validity import warn_about_many

_MISSING = 1e-3  # the largest share of the probability that the quadrature may miss
_GRID = 8192  # speeds at which P is sampled, with no solves, to see where it lies
_TAIL = 1e-9  # the share of P that is cut off at each end


def average_eta_B(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    *,
    over: Any,
    nodes: int = 48,
) -> Scalar:
    """The asymmetry averaged over a distribution of the wall's speed.

        <eta_B> = int dv P(v) eta_B(v)

    P(v) dv is the share of the volume that is swept by walls whose `v_w` is within dv of v. For a
    wall, `v_w` is the plasma's speed just ahead of it, and for a model it is the wall's true speed.
    The result is differentiable in the wall, the rates, and whatever P is built from.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`, or a model such as `Singlet`. Its own `v_w` is ignored.
    framework : Framework, default Scattering()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    over : numpyro.distributions.Distribution or callable
        P, as a NumPyro distribution, or as a smooth JAX function of one speed that gives the
        normalised density.
    nodes : int, from 4 to 1000, default 48
        The number of speeds in the Gauss quadrature, each of which is one solve.

    Returns
    -------
    float
        The average, as a JAX scalar. It is NaN if there is no solution at some speed that P
        reaches.

    Raises
    ------
    InputError
        If P does not integrate to 1, within 0.1%, over the speeds that can be solved. Under jit
        the result is NaN instead.

    Warns
    -----
    ValidityWarning
        For each of the `Flags` that is raised for over 0.1% of P.

    Examples
    --------
    A narrow distribution gives nearly the value at its centre:

    >>> import numpyro.distributions as dist
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.average_eta_B(wall, bj.CK(), over=dist.Uniform(0.09, 0.11), nodes=8):.1e}")
    -1.0e-10
    """
    wall, framework, rates, _ = with_defaults(wall, framework, rates)
    check_choice("nodes", nodes, range(4, 1001))
    if not (hasattr(over, "log_prob") or callable(over)):
        raise InputError("`over` must be a NumPyro distribution of v_w, or a function P(v).")
    support = getattr(over, "support", None)
    low = jnp.maximum(getattr(support, "lower_bound", V_MIN), V_MIN)
    high = jnp.minimum(getattr(support, "upper_bound", V_MAX), V_MAX)

    def density(v: Any) -> Any:
        return jnp.exp(over.log_prob(v)) if hasattr(over, "log_prob") else jax.vmap(over)(v)

    # Spend the nodes where the probability is, however narrow that is.
    grid = jax.lax.stop_gradient(low + (high - low) * (np.arange(_GRID) + 0.5) / _GRID)
    share = jax.lax.stop_gradient(jnp.cumsum(density(grid)))
    first, last = jnp.searchsorted(share / share[-1], np.array([_TAIL, 1 - _TAIL]))
    low = jnp.where(first > 1, grid[first - 1], low)
    high = jnp.where(last < grid.size - 2, grid[last + 1], high)

    # Squaring crowds the nodes at low speeds, where eta_B changes on a logarithmic scale.
    node, weight = gauss_rule(nodes)
    v = low + (high - low) * node**2
    weights = 2 * (high - low) * node * weight * density(v)
    total = jnp.sum(weights)
    complete = jnp.abs(total - 1) <= _MISSING
    if is_concrete(complete) and not complete:
        raise InputError(
            f"P(v) integrates to {float(total):.4g}, not 1, over {V_MIN:g} <= v_w <= {V_MAX:g}. "
            "Normalise it, truncate it to that range, or raise `nodes` if it has sharp features."
        )
    if framework.small_velocity:
        # These frameworks have no solution in a narrow band just below v = 1/sqrt(3). A node there,
        # with no weight, makes the result NaN even if the others step over the band.
        singular = 3**-0.5 - 1e-6
        v = jnp.append(v, jnp.where((low < singular) & (singular < high), singular, v[0]))
        weights = jnp.append(weights, 0.0)
    at_speed = functools.partial(eqx.tree_at, lambda w: w.v_w, wall, is_leaf=lambda x: x is None)
    estimates = jax.vmap(lambda v: evaluate(at_speed(v), framework, rates))(v)
    if is_concrete((estimates.flags, weights)):
        with Wait("averaging"):  # reading the flags waits for the solves
            _warn(
                jax.tree.map(lambda leaf: leaf[:nodes], estimates.flags),
                np.asarray(weights)[:nodes],
            )
    return jnp.where(complete, jnp.sum(weights * estimates.eta_B) / total, jnp.nan)


def _warn(flags: Flags, weights: np.ndarray) -> None:
    """Warn of each flag that is raised for more than a negligible share of the probability."""
    shares = {name: weights @ flags[name] / weights.sum() for name in flags.names}
    details = {
        name: f"They hold {share:.1%} of the probability."
        for name, share in shares.items()
        if share > _MISSING
    }
    warn_about_many(spell(flags.packed_bits), "speeds", details, only=details)
