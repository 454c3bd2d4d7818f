"""Metropolis chains whose proposals do not depend on where they are.

So the proposals for many draws of every chain are solved as one batch, and a chain crosses between
modes as easily as it moves within one. NumPyro's `MCMC` then runs the chains over those proposals.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpyro.infer import MCMC
from numpyro.infer.mcmc import MCMCKernel

from ..._core.fields import Scalar
from ..._core.progress import Wait
from .warmup import Proposal

_IN_MEMORY = 2**18  # proposals that are held at once. A longer run is made in stretches.
_BATCH = 2048  # proposals between two steps of the progress bar
Stats = dict[str, np.ndarray]  # each (chain, draw)


class _State(NamedTuple):
    place: Int[Array, ""]  # the chain's row in the table of solved points
    offer: Int[Array, ""]  # the row of its next proposal
    accept_prob: Scalar  # that any of the last draw's tries would be accepted
    rng_key: Array


class Jumps(MCMCKernel):
    """A NumPyro kernel for which one draw is `tries` Metropolis-Hastings steps through a table.

    With w the posterior over the proposal, a step from a point to an offered one is accepted with

        probability = min(1, w(offered)/w(point))

    The one entry of NumPyro's `model_args` is ln w for each row of the table. `init_params` is a
    chain's first `place` and `offer`.
    """

    sample_field = "place"
    default_fields = ("place", "accept_prob")

    def __init__(self, tries: int) -> None:
        self._tries = tries

    def init(
        self, rng_key: Array, num_warmup: int, init_params: Any, model_args: Any, model_kwargs: Any
    ) -> _State:
        return _State(init_params[0], init_params[1], jnp.zeros(()), rng_key)

    def sample(self, state: _State, model_args: Any, model_kwargs: Any) -> _State:
        (log_weight,) = model_args
        rng_key, key = jax.random.split(state.rng_key)
        offers = state.offer + jnp.arange(self._tries)
        # An exponential variate is -ln U, for the uniform U of the usual test.
        thresholds = log_weight[offers] + jax.random.exponential(key, offers.shape)

        def step(place: Array, tried: tuple[Array, Array]) -> tuple[Array, None]:
            offer, threshold = tried
            return jnp.where(threshold > log_weight[place], offer, place), None

        place, _ = jax.lax.scan(step, state.place, (offers, thresholds))
        accept = jnp.exp(jnp.minimum(log_weight[offers] - log_weight[state.place], 0.0))
        return _State(place, state.offer + self._tries, 1 - jnp.prod(1 - accept), rng_key)


def vectorised(kernel: MCMCKernel, chains: int, warmup: int, draws: int) -> MCMC:
    """NumPyro's driver, set to run all chains in one vmap."""
    return MCMC(
        kernel,
        num_warmup=warmup,
        num_samples=draws,
        num_chains=chains,
        chain_method=jax.vmap,
        progress_bar=False,
    )


def per_chain(tree: Any, chains: int) -> Any:
    """`tree`, without its axis of chains if there is only one, as NumPyro wants it."""
    return tree if chains > 1 else jax.tree.map(lambda leaf: leaf[0], tree)


@functools.partial(jax.jit, static_argnums=2)
def _walk(
    seed: int, log_weight: Float[Array, " row"], shape: tuple[int, int, int]
) -> tuple[Int[Array, "chain draw"], Float[Array, "chain draw"]]:
    """The table's row at each draw, and the chance that the chain moved there.

    The table starts with each chain's present point, and then has each chain's offers in turn.
    """
    chains, draws, tries = shape
    first = jnp.arange(chains), chains + jnp.arange(chains) * draws * tries
    mcmc = vectorised(Jumps(tries), chains, 0, draws)
    mcmc.run(jax.random.key(seed), log_weight, init_params=per_chain(first, chains))
    return mcmc.get_samples(True), mcmc.get_extra_fields(True)["accept_prob"]


def jump(
    current: np.ndarray, offers: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, Stats]:
    """The chains' next draws, and their statistics. `offers` is a table of (chain, draw, try)."""
    table = np.concatenate([current, offers.ravel()])
    path, accept = jax.device_get(_walk(rng.integers(2**31), table["log_weight"], offers.shape))
    stats = {
        "diverging": np.zeros(path.shape, dtype=bool),
        "n_steps": np.full(path.shape, offers.shape[2]),
        "acceptance_rate": accept,
        "energy": -table["log_density"][path],
        "no_solution": np.isnan(offers["record"]["ratio"]).sum(axis=2),
    }
    return table[path], stats


def joined(parts: list[Stats], first: int, count: int) -> Stats:
    """The statistics of consecutive stretches as one, from the draw `first` for `count` draws."""
    whole = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
    return {name: values[:, first : first + count] for name, values in whole.items()}


def run_jumps(
    proposal: Proposal,
    current: np.ndarray,
    samples: int,
    tries: int,
    rng: np.random.Generator,
    bar: Wait,
) -> Stats:
    """Run the chains from the table `current`. Returns each draw's statistics and `record`."""
    stretches = min(math.ceil(len(current) * samples * tries / _IN_MEMORY), samples)
    shape = len(current), math.ceil(samples / stretches), tries
    count, parts = math.prod(shape), []
    bar.total = stretches * count
    for _ in range(stretches):
        batches = []
        for start in range(0, count, _BATCH):
            batches.append(proposal.draw(rng, min(_BATCH, count - start)))
            bar.update(len(batches[-1]))
        table, stats = jump(current, np.concatenate(batches).reshape(shape), rng)
        current = table[:, -1]
        parts.append(stats | {"record": table["record"]})
    return joined(parts, 0, samples)
