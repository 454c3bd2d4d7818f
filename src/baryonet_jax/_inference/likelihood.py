"""The likelihood of the observed asymmetry."""

import jax.numpy as jnp
import numpyro
from jaxtyping import ArrayLike
from numpyro.distributions import Normal

from .._core.fields import NON_NEGATIVE, Scalar, one_number
from .._networks.asymmetry import ETA_OBS, ETA_OBS_ERROR
from .._networks.frameworks import Framework
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._solve.eta_B import eta_B
from .._walls.base import Wall


def relative_error(theory_error: ArrayLike) -> Scalar:
    """The likelihood's width, over eta_obs."""
    one_number("theory_error", theory_error, NON_NEGATIVE)
    return jnp.hypot(ETA_OBS_ERROR / ETA_OBS, theory_error)


def log_likelihood(prediction: ArrayLike, *, theory_error: ArrayLike) -> Scalar:
    """ln P(eta_obs | eta_B = `prediction`), as a density in eta_B/eta_obs.

    It is normal, with the observational error and `theory_error` (a fraction of eta_obs) added
    in quadrature. A NaN prediction gives minus infinity, and a zero gradient.
    """
    solved = jnp.isfinite(prediction)
    ratio = jnp.where(solved, prediction, 0.0) / ETA_OBS
    return jnp.where(solved, Normal(ratio, relative_error(theory_error)).log_prob(1.0), -jnp.inf)


def observe(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    *,
    theory_error: ArrayLike,
    name: str = "eta_B",
) -> Scalar:
    """In a NumPyro model: add the likelihood of eta_obs, and record and return eta_B."""
    prediction = numpyro.deterministic(name, eta_B(wall, framework, rates))
    numpyro.factor(f"{name}_observed", log_likelihood(prediction, theory_error=theory_error))
    return prediction
