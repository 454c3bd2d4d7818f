"""The public `infer`: a posterior, labelled with its format and saved if asked."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from numpyro.distributions import Distribution

from .._core.progress import Wait
from .._moments.problem import Solver
from .._networks.frameworks import Framework
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._solve.setup import Setup
from .._solve.validity import warn_about_many
from .._storage.checkpoint import Checkpoint
from .._version import __version__
from .._walls.base import Wall
from . import diagnostics
from .arviz_versions import as_netcdf
from .formula import with_formulas
from .pilot import NothingToSample
from .posterior import Batches, Journal, default_sizes
from .quantities import Function
from .replay import Changed, PosteriorCheckpoint, Replay, posterior_fingerprint
from .sampling import Sampling, checked_posterior, sample_posterior, settings_of
from .terms import Limits

FORMAT_VERSION = 2
_Sample = Callable[[dict[str, int], Journal], Any]


def _resumed(sample: _Sample, sizes: dict[str, int], checkpoint: Checkpoint) -> Any:
    replay = Replay(checkpoint)
    try:
        data = sample(sizes, replay)
        replay.finish()
        return data
    except Changed as change:
        checkpoint.reject(str(change))
    return sample(sizes, Replay(checkpoint))


def _stored(sample: _Sample, sizes: dict[str, int], checkpoint: Checkpoint) -> Any:
    with checkpoint.held((".nc",), sizes) as stored_sizes:
        try:
            data = _resumed(sample, stored_sizes, checkpoint)
        except NothingToSample:
            if checkpoint.same_program:  # and the blocks are not those of code that did sample
                checkpoint.remove()  # or it would stand in the way of the corrected priors
            raise
        # HDF5 does not survive a full disk, so the file is built in memory.
        checkpoint.finish(lambda path: path.write_bytes(as_netcdf(data)))
    return data


def infer(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    *,
    priors: Mapping[str, Distribution],
    theory_error: float = 0.2,
    marginalise_rates: bool = False,
    derived: Mapping[str, str | Function] | None = None,
    likelihoods: Mapping[str, str | Function | Distribution] | None = None,
    bounds: Mapping[str, Limits] | None = None,
    edm_limit: str | float | None = None,
    chains: int = 4,
    warmup: int = 500,
    samples: int = 1000,
    seed: int = 0,
    target_accept: float = 0.95,
    sampler: str = "auto",
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    solver: Solver | None = None,
    progress: bool | None = None,
    verbose: bool = True,
) -> Any:
    """Sample the posterior of the parameters in `priors`, given the observed asymmetry.

    `theory_error` is the prediction's uncertainty as a fraction of eta_obs. Returns ArviZ's
    `InferenceData` (from ArviZ 1, a `DataTree`), saves it to `out` (.nc) if given, and prints its
    diagnostics if `verbose`. With `out` the work is kept on disk as it goes, and the same call
    resumes an interrupted run. `marginalise_rates` gives each rate that has no prior a log-uniform
    one over its range.

    `derived` maps names to formulas such as "v_w/L_w", or to functions of (wall, framework, rates),
    which are recorded at each draw. `bounds` maps the name of a derived quantity or a parameter to
    (low, high), with None for an open end. Each of `likelihoods` is a NumPyro distribution for the
    quantity of that name, or else a formula or a function that gives a log likelihood.

    `edm_limit` ("JILA", "ACME" or a 90% limit in e cm) records a model's `electron_edm`, and gives
    it a normal likelihood about zero that has 90% of its weight within the limit.

    `sampler` is "jumps" (Metropolis-Hastings with a proposal that the warm-up learns), "nuts"
    (NUTS between such jumps), or "auto", which adds NUTS only if the jumps alone would stick.
    """
    setup = Setup(wall, framework, rates, solver)
    sampling = Sampling(chains, warmup, samples, seed, target_accept, sampler)
    terms = {"derived": with_formulas(derived), "likelihoods": with_formulas(likelihoods)}
    terms |= {"bounds": bounds, "edm_limit": edm_limit}

    def sample(sizes: dict[str, int], journal: Journal) -> Any:
        data = sample_posterior(Batches(posterior, sizes, journal), sampling)
        data.posterior.attrs.update(format_version=FORMAT_VERSION, baryonet_jax_version=__version__)
        return data

    with Wait("inference", progress=progress):
        posterior = checked_posterior(setup, priors, theory_error, marginalise_rates, **terms)
        if out is None:
            data = sample(default_sizes(setup), Journal())
        else:
            settings = settings_of(posterior, sampling)
            program = functools.partial(posterior_fingerprint, posterior)
            checkpoint = PosteriorCheckpoint(
                Path(out), settings, setup.defaults(), program, overwrite
            )
            data = _stored(sample, default_sizes(setup), checkpoint)
    if verbose:
        print(diagnostics.report(diagnostics.summarise(data), data.posterior.attrs))
    warn_about_many(data.sample_stats["flags"].values, "draws")
    return data
