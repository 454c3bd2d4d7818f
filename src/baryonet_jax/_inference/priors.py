"""Priors, and the map of each from the whole real line."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Array, Float
from numpyro.distributions import Distribution, LogUniform, Normal, Uniform, biject_to

from .._fields import Scalar
from .._rates.ranges import outside_their_ranges, rate_ranges
from .._results import InputError, InputNotice, warn
from .._solve.model import Model, describe


def check_priors(model: Model, priors: Any) -> None:
    """Refuse priors that are not continuous scalars, or that reach beyond a parameter's range."""
    if not isinstance(priors, Mapping) or not priors:
        raise InputError(
            '`priors` must map names to NumPyro distributions, as {"v_w": dist.Uniform(0.05, 0.6)}.'
        )
    model.check_distinct(list(priors))
    for name, prior in priors.items():
        if not isinstance(prior, Distribution) or prior.shape() != () or prior.support.is_discrete:
            raise InputError(
                f"The prior of {name} must be a continuous, scalar NumPyro distribution."
            )
        allowed = model.parameter(name).allowed
        low = float(getattr(prior.support, "lower_bound", -np.inf))
        high = float(getattr(prior.support, "upper_bound", np.inf))
        if not allowed.low <= low < high <= allowed.high:
            raise InputError(
                f"The prior of {name} runs from {low:g} to {high:g}, but {name} must be {allowed}. "
                "Narrow it, or truncate it."
            )


def rate_priors(model: Model, priors: Mapping[str, Distribution]) -> dict[str, Distribution]:
    """A log-uniform prior over its published range, for each rate that is not in `priors`."""
    full = model.short_names()
    taken = {full[name] for name in priors}
    for rate, outside in outside_their_ranges(model.rates, model.framework.network).items():
        if f"rates.{rate}" not in taken:
            advice = "To sample near your value, give it a prior of its own."
            warn(f"{outside} `marginalise_rates` samples that range. {advice}", InputNotice)
    return {
        rate if rate in full else f"rates.{rate}": LogUniform(*ends)
        for rate, ends in rate_ranges(model.framework.network).items()
        if f"rates.{rate}" not in taken
    }


def describe_distribution(prior: Distribution) -> dict[str, Any]:
    parts = (
        (getattr(prior, "base_dist", prior), prior)
        if "Truncated" in type(prior).__name__
        else (prior,)
    )
    arguments = {key: getattr(part, key, None) for part in parts for key in part.arg_constraints}
    return {"name": "/".join(type(part).__name__ for part in parts)} | describe(arguments)


def _is_flat(prior: Distribution) -> bool:
    """Such a prior is mapped by its quantiles, which makes y a standard normal."""
    return type(prior) in (Uniform, LogUniform)


def constrain(prior: Distribution, y: Scalar) -> tuple[Scalar, Scalar]:
    """The parameter's value at y, and the prior's log density in y."""
    if _is_flat(prior):
        value = prior.icdf(ndtr(y)).clip(prior.low, prior.high)  # against rounding
        return value, Normal().log_prob(y)
    to_support = biject_to(prior.support)
    value = to_support(y)
    return value, prior.log_prob(value) + to_support.log_abs_det_jacobian(y, value)


def draw(prior: Distribution, key: Array, count: int) -> Float[Array, " draw"]:
    """Values of y."""
    if _is_flat(prior):
        return jax.random.normal(key, (count,))
    return biject_to(prior.support).inv(prior.sample(key, (count,)))
