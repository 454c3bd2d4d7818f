"""A user's distributions: their open ends, and those that have no usable density."""

import jax
import numpy as np
from numpyro import distributions
from numpyro.distributions import Distribution, Gamma, LogUniform, Uniform, biject_to

from ..._core.errors import InputError


def ends(distribution: Distribution) -> tuple[float, float]:
    """The ends of its support. An open end is infinite, whether it was given so or as None."""
    low, high = (getattr(distribution.support, end, None) for end in ("lower_bound", "upper_bound"))
    return float(-np.inf if low is None else low), float(np.inf if high is None else high)


def is_flat(distribution: Distribution) -> bool:
    return type(distribution) in (Uniform, LogUniform)


def with_open_ends(prior: Distribution) -> Distribution:
    """`prior`, with None for an infinite end. Given infinity, NumPyro draws or maps to NaN."""
    low, high = (end if np.isfinite(end) else None for end in ends(prior))
    if None not in (low, high):
        return prior
    if isinstance(prior, distributions.DoublyTruncatedPowerLaw) and prior.alpha < -1:
        return distributions.LowerTruncatedPowerLaw(prior.alpha, low)
    if "Truncated" not in type(prior).__name__ or not hasattr(prior, "base_dist"):
        return prior
    if isinstance(base := prior.base_dist, Gamma):
        return distributions.TruncatedGamma(base.concentration, base.rate, low=low, high=high)
    return distributions.TruncatedDistribution(base, low, high)


def check_density(what: str, distribution: Distribution) -> None:
    """Refuse a distribution that would give every point zero probability."""
    name, (low, high) = type(distribution).__name__, ends(distribution)
    if is_flat(distribution) and not np.isfinite([low, high]).all():
        raise InputError(
            f"{what} is a {name} from {low:g} to {high:g}, which cannot be normalised. Give it two "
            "finite ends. For an open end, use a TruncatedNormal or a LogNormal, or `bounds`."
        )
    if "Truncated" in name and low < high:
        opened = with_open_ends(distribution)
        if not distribution.log_prob(biject_to(opened.support)(0.0)) < np.inf:
            raise InputError(
                f"{what} cannot be normalised from {low:g} to {high:g}: NumPyro finds no weight "
                "there, or no end to it. Move the ends, or the distribution."
            )


def check_draws(what: str, prior: Distribution) -> None:
    """Refuse a prior that the pilot could not draw from."""
    try:
        draw = prior.sample(jax.random.key(0))
    except (NotImplementedError, ImportError) as error:
        raise InputError(
            f"{what} must be a distribution that NumPyro can draw from, and this "
            f"{type(prior).__name__} is not. {error}".strip()
        ) from error
    if not np.isfinite(draw):
        raise InputError(f"{what} gives draws of {draw:g}. Check that its arguments are finite.")
