"""Priors, and the map of each from the whole real line."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri
from jaxtyping import Array, Float
from numpyro.distributions import Distribution, LogUniform, Normal, biject_to

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import Scalar
from ..._plasma.rates.ranges import outside_their_ranges, rate_ranges
from ..._solve.setup import Setup, describe
from .distributions import check_density, check_draws, ends, is_flat, with_open_ends

_FAR = 37.0  # the y at which a sigmoid is rounded to its end


def checked_priors(setup: Setup, priors: Any) -> dict[str, Distribution]:
    """Refuse priors that are not continuous scalars, or that reach beyond a parameter's range."""
    if not isinstance(priors, Mapping) or not priors:
        raise InputError(
            '`priors` must map names to NumPyro distributions, as {"v_w": dist.Uniform(0.05, 0.6)}.'
        )
    setup.check_distinct(list(priors))
    checked = {}
    for name, prior in priors.items():
        if not isinstance(prior, Distribution) or prior.shape() != () or prior.support.is_discrete:
            raise InputError(
                f"The prior of {name} must be a continuous, scalar NumPyro distribution, such as "
                "numpyro.distributions.Uniform(low, high)."
            )
        checked[name] = with_open_ends(prior)
        check_density(f"The prior of {name}", checked[name])
        if not is_flat(prior):
            check_draws(f"The prior of {name}", checked[name])
        allowed, (low, high) = setup.parameter(name).allowed, ends(prior)
        if not allowed.low <= low < high <= allowed.high:
            raise InputError(
                f"The prior of {name} runs from {low:g} to {high:g}, but {name} must be {allowed}. "
                "Narrow it, or truncate it."
            )
    return checked


def rate_priors(setup: Setup, priors: Mapping[str, Distribution]) -> dict[str, Distribution]:
    """A log-uniform prior over its published range, for each rate that is not in `priors`."""
    full = setup.short_names()
    taken = {full[name] for name in priors}
    for rate, outside in outside_their_ranges(setup.rates, setup.framework.network).items():
        if f"rates.{rate}" not in taken:
            advice = "To sample near your value, give it a prior of its own."
            warn(f"{outside} `marginalise_rates` samples that range. {advice}", InputNotice)
    return {
        rate if rate in full else f"rates.{rate}": LogUniform(*limits)
        for rate, limits in rate_ranges(setup.framework.network).items()
        if f"rates.{rate}" not in taken and rate not in setup.framework.unused_rates
    }


def describe_distribution(prior: Distribution) -> dict[str, Any]:
    """A distribution's name and arguments, in JSON's types."""
    truncated = "Truncated" in type(prior).__name__
    parts = (getattr(prior, "base_dist", prior), prior) if truncated else (prior,)
    arguments = {key: getattr(part, key, None) for part in parts for key in part.arg_constraints}
    return {"name": "/".join(type(part).__name__ for part in parts)} | describe(arguments)


def constrain(prior: Distribution, y: Scalar) -> tuple[Scalar, Scalar]:
    """The parameter's value at y, and the prior's log density in y."""
    if is_flat(prior):  # mapped by its quantiles, which makes y a standard normal
        value = prior.icdf(ndtr(y)).clip(prior.low, prior.high)  # against rounding
        return value, Normal().log_prob(y)
    to_support = biject_to(prior.support)
    value = to_support(y)
    return value, prior.log_prob(value) + to_support.log_abs_det_jacobian(y, value)


def unconstrain(prior: Distribution, values: Float[np.ndarray, " draw"]) -> Float[Array, " draw"]:
    """The y of each value. It is finite even for one that was rounded to an end of the support."""
    if is_flat(prior):
        return ndtri(prior.cdf(values).clip(1e-16, 1 - 1e-16))
    return jnp.nan_to_num(biject_to(prior.support).inv(values), posinf=_FAR, neginf=-_FAR)


def draw(prior: Distribution, key: Array, count: int) -> Float[Array, " draw"]:
    """Draws from the prior, as values of y."""
    if is_flat(prior):
        return jax.random.normal(key, (count,))
    return biject_to(prior.support).inv(prior.sample(key, (count,)))
