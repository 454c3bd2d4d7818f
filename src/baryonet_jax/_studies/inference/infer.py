"""`infer`: a posterior, labelled with its format and saved if asked."""

import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from numpyro.distributions import Distribution

from ..._core.progress import Wait
from ..._io.storage.checkpoint import Checkpoint
from ..._models.base import Potential
from ..._plasma.rates.rates import Rates
from ..._solve.setup import Setup
from ..._solve.validity import warn_about_many
from ..._transport.moments.problem import Solver
from ..._transport.networks.frameworks import Framework
from ..._version import __version__
from ..._walls.base import Wall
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
    """Sample with the stored batches. If they prove stale, refuse or start again."""
    replay = Replay(checkpoint)
    try:
        data = sample(sizes, replay)
        replay.finish()
        return data
    except Changed as change:
        checkpoint.reject(str(change))
    return sample(sizes, Replay(checkpoint))


def _stored(sample: _Sample, sizes: dict[str, int], checkpoint: Checkpoint) -> Any:
    """Sample while holding the checkpoint's folder, and then write the result."""
    with checkpoint.held((".nc",), sizes) as stored_sizes:
        try:
            data = _resumed(sample, stored_sizes, checkpoint)
        except NothingToSample:
            # The folder would block a run with corrected priors. Other code's batches are kept.
            if checkpoint.same_program:
                checkpoint.remove()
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
    cuts: bool | Mapping[str, Any] | None = None,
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
    """Sample the posterior of some parameters, given the observed asymmetry.

        posterior = priors * L(eta_B) * other likelihoods, within any bounds

    L is the normal likelihood of `log_likelihood`, and a point with no solution has zero
    probability. Separate modes, such as the two signs of a CP phase, are sampled in one run, each
    with its own weight.

    A pilot sample from the priors and a warm-up fit a mixture of distributions to the posterior.
    The chains then make jumps: Metropolis-Hastings steps to points drawn from that mixture, which
    are solved in large batches. Last, it searches for modes that the chains have missed, and runs
    them again if there are any. A mode far narrower than the priors can still be missed.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`, or a model (a scalar potential) such as `Singlet`. A
        parameter that has no prior keeps its value here.
    framework : Framework, default Scattering()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    priors : mapping of str to numpyro.distributions.Distribution
        A continuous prior for each parameter to sample, in that parameter's unit and within its
        range. A name is such as "v_w", or in full "model.v_w" (for a wall too) or "rates.yukawa".
    theory_error : float, from 0 to 5, default 0.2
        The prediction's standard deviation, as a fraction of eta_obs (`ETA_OBS`).
    marginalise_rates : bool, default False
        Whether to sample the rates and diffusion constants too. Each that is not in `priors` gets
        a log-uniform prior over its published range, and its value in `rates` is ignored.
    derived : mapping of str to str or callable, optional
        Quantities to record at each draw. Each is a formula such as "v_w/L_w", or a JAX function
        of (wall, framework, rates). A formula may use the parameters, `eta_B`, `eta_obs`, `pi`,
        the derived quantities before it, and the numbers that `scan` stores for a model, such as
        `T_n` and `snr`.
    likelihoods : mapping of str to Distribution, str or callable, optional
        Other data. A NumPyro distribution is the likelihood of the sampled or derived quantity
        that has its name. A formula or a function, as in `derived`, gives a log likelihood.
    bounds : mapping of str to (float, float), optional
        The (low, high) outside which a sampled or derived quantity has zero probability, with
        None for an open end.
    edm_limit : {"JILA", "ACME"} or float, in e cm, optional
        For a model, a 90% upper limit on its `electron_edm`: one of `EDM_LIMITS`, or a number.
        The EDM is recorded, and gets a normal likelihood about zero that has 90% of its weight
        within the limit.
    cuts : bool or mapping of str to limit, optional
        For a model: True applies the cuts of `constraints`, and a mapping applies them with its
        changes. Each measurement gets a normal likelihood, and a point that fails any other cut has
        zero probability. Their sum is the term `cuts`.
    chains : int, default 4
        The number of Markov chains.
    warmup : int, default 500
        The effort spent on fitting the mixture: each of its 8 to 24 rounds solves
        chains * warmup/2 points, or at least 200. It is also the number of NUTS's warm-up steps.
    samples : int, at least 4, default 1000
        The number of draws in each chain.
    seed : int, default 0
        Fixes the random numbers.
    target_accept : float, from 0.5 to 0.9999, default 0.95
        The share of draws at which a chain should move. A draw tries as many jumps, up to 64, as
        that needs. It is also the target acceptance of NUTS.
    sampler : {"auto", "jumps", "screened", "nuts"}, default "auto"
        "jumps" makes jumps alone. "nuts" runs NumPyro's No-U-Turn Sampler between them, which
        needs gradients and is much slower. "screened" jumps to draws from the priors that an
        interpolation of earlier solves favours. It needs far fewer solves and no `warmup`, but
        makes no search for modes. "auto" screens if solves are as slow as the default's, for up to
        4 parameters, a theory error of 8% or more and no `likelihoods`. Otherwise it makes jumps,
        and adds NUTS if they would seldom move.
    out : str or path, optional
        A .nc (NetCDF) file for the result, which `arviz.from_netcdf` opens. Until it is whole,
        solved points are kept in the folder `<out>.partial`, and the same call resumes an
        interrupted run.
    overwrite : bool, default False
        Whether to replace an existing result, and unfinished work of other settings or code.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. `Scattering` and `Boltzmann` take none.
    progress : bool, optional
        By default a terminal or a notebook shows a moving line once the call has taken 2 s, and a
        log gets a line each minute. True draws the line at once, on any stream. False shows
        nothing, which is also the default if BARYONET_JAX_PROGRESS is "off" in the environment.
    verbose : bool, default True
        Whether to print each quantity's mean, R-hat and effective sample size, with any advice.

    Returns
    -------
    arviz.InferenceData
        With ArviZ 1 it is an `xarray.DataTree`. `plot` draws its corner plot. Every variable has
        the dimensions (chain, draw), in one of three groups:

        - `posterior`: each sampled parameter in its own unit, the derived quantities, `eta_B`,
          and with `edm_limit` the `electron_edm` in e cm. Its `attrs` hold the `settings`, the
          `advice`, the `sampler` that ran, the number of `solves`, and the share of the prior that
          failed for its numerical error, `not_converged_prior_share`.
        - `log_likelihood`: the term for `eta_B`, and each of the other likelihoods.
        - `sample_stats`: `eta_B_error`, the numerical error; `lp`, the log of prior times
          likelihood; `flags`, the names of the
          `Flags` that are raised; `no_solution`, how many of the draw's jumps had no solution;
          `n_steps`, the jumps tried or NUTS's leapfrog steps; `acceptance_rate`, the chance that
          the chain moved; and `energy` and `diverging`, which are as in NUTS if that ran. A model
          adds the numbers of its gravitational waves that `scan` stores, such as `snr`.

    Raises
    ------
    InputError
        If a prior reaches outside its parameter's range, if no draw from the priors has a solution
        within the bounds, or if `out` holds other work and `overwrite` is False.

    Warns
    -----
    ValidityWarning
        For each flag that is raised, with a count. Flagged draws stay in the result.

    References
    ----------
    D. Phan, N. Pradhan and M. Jankowiak, arXiv:1912.11554, for NumPyro.

    Planck Collaboration, arXiv:1807.06209, for the observed asymmetry.

    Examples
    --------
    A short run, for the one coupling whose required value is -0.17:

    >>> import numpyro.distributions as dist
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> priors = {"s_over_Lambda": dist.Uniform(-0.5, 0.5)}
    >>> data = bj.infer(wall, bj.CK(), priors=priors, warmup=50, samples=100, verbose=False)
    >>> draws = data.posterior["s_over_Lambda"]
    >>> print(draws.shape, f"{float(draws.mean()):.1f}")
    (4, 100) -0.2
    """
    setup = Setup(wall, framework, rates, solver)
    sampling = Sampling(chains, warmup, samples, seed, target_accept, sampler)
    terms = {"derived": with_formulas(derived), "likelihoods": with_formulas(likelihoods)}
    terms |= {"bounds": bounds, "edm_limit": edm_limit, "cuts": cuts}

    def sample(sizes: dict[str, int], journal: Journal) -> Any:
        data = sample_posterior(Batches(posterior, sizes, journal), sampling)
        data.posterior.attrs.update(format_version=FORMAT_VERSION, baryonet_jax_version=__version__)
        return data

    with Wait("inference", progress=progress):
        posterior = checked_posterior(setup, priors, theory_error, marginalise_rates, **terms)
        sizes = default_sizes(setup, chains * samples)
        if out is None:
            data = sample(sizes, Journal())
        else:
            settings = settings_of(posterior, sampling)
            program = functools.partial(posterior_fingerprint, posterior)
            folder = PosteriorCheckpoint(Path(out), settings, setup.defaults(), program, overwrite)
            data = _stored(sample, sizes, folder)
    if verbose:
        print(diagnostics.report(diagnostics.summarise(data), data.posterior.attrs))
    warn_about_many(data.sample_stats["flags"].values, "draws")
    return data
