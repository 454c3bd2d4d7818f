"""NumPyro's NUTS between the jumps, for a posterior that no mixture fits.

`MCMC` runs all chains for a short stretch, and goes on from `post_warmup_state`. The kernel adapts
for as long as that state's count is within the warm-up, so even the warm-up is saved as it goes.
"""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array
from numpyro.infer import NUTS

from ..._core.fields import Scalar
from ..._core.progress import Wait
from ..scan.execution import Rows
from .chains import Stats, joined, jump, per_chain, vectorised
from .coordinates import on_one_branch
from .posterior import Posterior
from .warmup import MOST_TRIES, Proposal

_STRETCH = 10  # NUTS's draws between two rounds of jumps
_FIRST_STEP = 0.1  # in y, of NUTS's leapfrog steps, until its warm-up has adapted them
_STATS = {
    "diverging": ("diverging", bool),
    "n_steps": ("num_steps", int),
    "acceptance_rate": ("accept_prob", float),
    "energy": ("energy", float),
}


def has_gradient(posterior: Posterior) -> bool:
    """Whether JAX can differentiate the posterior. A user's loop or callback may prevent it."""
    try:
        gradient = jax.grad(lambda y: posterior.at(y)["log_density"])
        eqx.filter_eval_shape(gradient, jnp.zeros(len(posterior.names)))
    except (ValueError, TypeError, NotImplementedError):
        return False
    return True


def _program(
    posterior: Posterior, starts: Rows, warmup: int, target: float, seed: int
) -> tuple[Rows, Callable[[Rows], Rows]]:
    """Each chain's first state, and the function that runs a stretch of NUTS.

    States are flat rows, so that the journal can store them. The function takes a row of (y, state)
    for each chain, and returns a row of (draws with their statistics, state).
    """
    chains, size = starts.shape

    @jax.jit
    def energy(y: Array) -> Scalar:
        return -posterior.at(y)["log_density"]

    kernel = NUTS(
        potential_fn=energy, step_size=_FIRST_STEP, dense_mass=True, target_accept_prob=target
    )

    def blank(key: Array, y: Array) -> Any:
        """A first state. `moved` fills in its energy, which so need not be compiled here too."""
        return kernel.init(key, warmup, y)._replace(potential_energy=jnp.zeros(()), z_grad=0 * y)

    first = jax.jit(jax.vmap(blank))(jax.random.split(jax.random.PRNGKey(seed), chains), starts)
    _, unravel = ravel_pytree(jax.tree.map(lambda leaf: leaf[0], first))
    as_rows = jax.vmap(lambda state: ravel_pytree(state)[0])

    def moved(row: Array) -> Any:
        """The state in a row of (y, state), moved to that y, where the jumps have left it."""
        value, gradient = jax.value_and_grad(energy)(row[:size])
        return unravel(row[size:])._replace(z=row[:size], potential_energy=value, z_grad=gradient)

    @jax.jit
    def stretch(rows: Array) -> Array:
        mcmc, fields = vectorised(kernel, chains, warmup, _STRETCH), [*_STATS.values()]
        mcmc.post_warmup_state = state = per_chain(jax.vmap(moved)(rows), chains)
        mcmc.run(state.rng_key, extra_fields=[name for name, _ in fields])
        extra = mcmc.get_extra_fields(True)
        draws = jnp.dstack([mcmc.get_samples(True), *(extra[name] for name, _ in fields)])
        last = as_rows(mcmc.last_state) if chains > 1 else ravel_pytree(mcmc.last_state)[0][None]
        return jnp.hstack([draws.reshape(chains, -1), last])

    return np.asarray(jax.jit(as_rows)(first)), lambda rows: np.asarray(stretch(rows))


def run_nuts(
    proposal: Proposal,
    current: np.ndarray,
    warmup: int,
    samples: int,
    target_accept: float,
    rng: np.random.Generator,
    bar: Wait,
) -> Stats:
    """The statistics and the `record` of each draw. The coordinates must be plain."""
    solve, (chains, size) = proposal.coordinates.solve, current["x"].shape
    seed, parts = int(rng.integers(2**31)), []
    states, advance = _program(solve.posterior, current["x"], warmup, target_accept, seed)
    for _ in range(math.ceil((warmup + samples) / _STRETCH)):
        offers = proposal.draw(rng, chains * MOST_TRIES).reshape(chains, 1, -1)
        jumped, jump_stats = jump(current, offers, rng)
        rows = solve.journal(advance, np.hstack([jumped["x"][:, 0], states]), rowwise=False)
        draws, states = np.split(rows, [_STRETCH * (size + len(_STATS))], axis=1)
        draws = draws.reshape(chains, _STRETCH, -1)
        points = on_one_branch(draws[..., :size].reshape(-1, size))
        table = proposal.weigh(points, *proposal.coordinates.evaluate(points)).reshape(chains, -1)
        current = table[:, -1]
        part: Stats = {k: draws[..., size + i].astype(_STATS[k][1]) for i, k in enumerate(_STATS)}
        failures = np.pad(jump_stats["no_solution"], [(0, 0), (0, _STRETCH - 1)])
        parts.append(part | {"no_solution": failures, "record": table["record"]})
        bar.update(_STRETCH)
    return joined(parts, warmup, samples)
