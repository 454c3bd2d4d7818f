"""Effective samples per CPU second: `infer` beside emcee, on inference/posterior.toml with CK."""

import argparse
import time
import warnings
from pathlib import Path
from unittest import mock

import emcee
import jax
import numpy as np
from scipy.special import ndtri

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from baryonet_jax._cli.runfiles.studies import infer_options
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.inference import chains, sampling
from baryonet_jax._studies.inference.arviz_versions import arviz
from baryonet_jax._studies.inference.diagnostics import summarise
from common import duration, machine, pin, table

# With the number of walkers. The KDE move's proposal is built from them, so it needs many.
MOVES = {
    "stretch move (its default)": (emcee.moves.StretchMove, 64),
    "DE move": (emcee.moves.DEMove, 64),
    "KDE move": (emcee.moves.KDEMove, 512),
}
BURN_IN = (0.125, 0.25, 0.5)  # the shares of a run from the priors that emcee may discard


def run_infer(model, options):
    """The draws, and the seconds for the whole call and for its chains alone."""
    seconds = []

    def timed(*arguments):
        start = time.process_time()
        found = chains.run_jumps(*arguments)
        seconds.append(time.process_time() - start)
        return found

    start = time.process_time()
    with mock.patch.object(sampling, "run_jumps", timed):
        data = bj.infer(model.wall, model.framework, model.rates, verbose=False, **options)
    return data, time.process_time() - start, *seconds


def figures_of_infer(data, whole, alone):
    summary = summarise(data)
    ess, r_hat = summary["ess_bulk"].min(), summary["r_hat"].max()
    return whole, ess / whole, r_hat, ess / alone, r_hat


def run_emcee(density, move, first, seconds, burn_in):
    """The lowest ESS per second and the highest R-hat, for the share discarded that is best."""
    sampler = emcee.EnsembleSampler(*first.shape, density, moves=move(), vectorize=True)
    state = emcee.State(first, random_state=np.random.RandomState(0).get_state())
    sampler.run_mcmc(state, 1)  # compile
    start = time.process_time()
    while time.process_time() - start < seconds:
        sampler.run_mcmc(None, 2048 // len(first))
    elapsed, found = time.process_time() - start, []
    for share in burn_in:
        kept = sampler.get_chain(discard=int(share * sampler.iteration)).swapaxes(0, 1)
        columns = np.moveaxis(kept, -1, 0)
        found.append((min(map(arviz.ess, columns)) / elapsed, max(map(arviz.rhat, columns))))
    return max(found)


def figures_of_emcee(model, options, data, seconds, warm_seconds):
    """It gets the same batched solve and the same unconstrained parameters, but no flags."""
    priors, rng = options["priors"], np.random.default_rng(0)
    posterior = sampling.checked_posterior(model, priors, options["theory_error"])
    batched = jax.jit(jax.vmap(lambda y: posterior.at(y)["log_density"]))

    def density(y):  # one size, so that it compiles once
        return np.concatenate([batched(part) for part in y.reshape(-1, 32, len(priors))])

    ours = np.transpose([ndtri(p.cdf(data.posterior[k].values.ravel())) for k, p in priors.items()])
    ours = np.unique(ours, axis=0)
    for name, (move, walkers) in MOVES.items():
        cold, warm = rng.standard_normal((walkers, len(priors))), rng.choice(ours, walkers, False)
        whole = run_emcee(density, move, cold, seconds, BURN_IN)
        yield name, (seconds, *whole, *run_emcee(density, move, warm, warm_seconds, [0]))


def row(theory_error, name, runs):
    seconds, whole, r_whole, alone, r_alone = np.array(runs).T

    def rate(rates):
        spread = f" ({rates.min():,.0f} to {rates.max():,.0f})" if len(rates) > 1 else ""
        return f"{np.median(rates):,.0f}{spread}"

    figures = rate(whole), f"{r_whole.max():.3f}", rate(alone), f"{r_alone.max():.3f}"
    return [f"{theory_error:.0%}", name, duration(np.median(seconds)), *figures]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--set", action="append", default=[], help="override a value of the run file"
    )
    parser.add_argument("--errors", type=float, nargs="+", default=[0.2, 0], help="theory errors")
    parser.add_argument("--seeds", type=int, default=3, help="runs of `infer` on each posterior")
    parser.add_argument("--warm", type=float, default=25, help="seconds of emcee from our draws")
    arguments = parser.parse_args()
    pin(1)
    print(machine(), flush=True)
    warnings.simplefilter("ignore", bj.ValidityWarning)
    run = read_run_file(Path(__file__).parents[1] / "inference" / "posterior.toml", arguments.set)
    model, rows = Setup(run.setup().wall, bj.CK(), run.setup().rates), []
    for theory_error in arguments.errors:
        options = infer_options(run, model) | {"theory_error": theory_error, "sampler": "jumps"}
        if not rows:
            run_infer(model, options)  # compile
        variants = {"`infer`": options}
        if theory_error:  # every try is kept, as emcee's are, for about the same number of solves
            every = {"target_accept": 0.5, "samples": 4 * options["samples"]}
            variants["`infer`, `target_accept=0.5`"] = options | every
        for name, given in variants.items():
            runs = [run_infer(model, given | {"seed": seed}) for seed in range(arguments.seeds)]
            rows.append(row(theory_error, name, [figures_of_infer(*each) for each in runs]))
        seconds = np.median([whole for _, whole, _ in runs])
        for name, figures in figures_of_emcee(model, options, runs[0][0], seconds, arguments.warm):
            rows.append(row(theory_error, f"emcee, {name}", [figures]))
    header = ["theory error", "sampler", "time", "ESS/s from the priors", "R-hat"]
    table([*header, "ESS/s once warm", "R-hat"], rows)


if __name__ == "__main__":
    main()
