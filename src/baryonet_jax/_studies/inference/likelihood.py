"""The likelihood of the observed asymmetry."""

import jax.numpy as jnp
import numpyro
from jaxtyping import ArrayLike
from numpyro.distributions import Normal

from ..._core.fields import NON_NEGATIVE, Scalar, one_number
from ..._models.base import Potential
from ..._plasma.rates.rates import Rates
from ..._solve.eta_B import evaluate
from ..._transport.networks.asymmetry import ETA_OBS, ETA_OBS_ERROR
from ..._transport.networks.frameworks import Framework
from ..._walls.base import Wall


def relative_error(theory_error: ArrayLike) -> Scalar:
    """sigma of `log_likelihood`: the likelihood's standard deviation, over eta_obs."""
    one_number("theory_error", theory_error, NON_NEGATIVE)
    return jnp.hypot(ETA_OBS_ERROR / ETA_OBS, theory_error)


def log_likelihood(prediction: ArrayLike, *, theory_error: ArrayLike) -> Scalar:
    """The log likelihood of the observed asymmetry, given a predicted one.

    The observation eta_obs (`ETA_OBS`) is taken to be normal around the prediction eta_B. Its own
    error (`ETA_OBS_ERROR`) and the theory's are added in quadrature:

        ln L = -(eta_B/eta_obs - 1)^2/(2 sigma^2) - ln(sigma sqrt(2 pi))
        sigma^2 = (ETA_OBS_ERROR/eta_obs)^2 + theory_error^2

    This is the term that `infer` and `observe` use, for a sampler or a fit of your own. It works
    under jit, vmap and grad.

    Parameters
    ----------
    prediction : float or array
        The signed eta_B, as `eta_B` returns it.
    theory_error : float
        The prediction's standard deviation, as a fraction of eta_obs: 0.2 for 20%.

    Returns
    -------
    float or array
        ln L, as a density in eta_B/eta_obs. A NaN prediction gives minus infinity, and a zero
        gradient.

    References
    ----------
    Planck Collaboration, arXiv:1807.06209, for the observed asymmetry.

    Examples
    --------
    >>> print(f"{bj.log_likelihood(bj.ETA_OBS, theory_error=0.2):.2f}")
    0.69
    >>> print(bj.log_likelihood(float("nan"), theory_error=0.2))
    -inf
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
    """Add the observed asymmetry to a NumPyro program of your own, beside other data.

    Call it within the function that you give to NumPyro's sampler. It records `eta_B`, and adds its
    `log_likelihood` to the log density. A point with no solution has zero probability.

    Keep `theory_error` above about 0.08. Below that the posterior is a thin, curved sheet, which
    NUTS explores slowly and `infer` is built for. It gives no warnings, so to keep the validity
    flags, record `bj.evaluate(wall).flags.any()` too.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`, or a model (a scalar potential) such as `Singlet`, built
        from the sampled values.
    framework : Framework, default Scattering()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    theory_error : float
        The prediction's standard deviation, as a fraction of eta_obs: 0.2 for 20%.
    name : str, default "eta_B"
        The NumPyro site that records eta_B. The likelihood's site is `<name>_observed`.

    Returns
    -------
    float
        The predicted eta_B as a JAX scalar, or NaN if there is no solution.

    References
    ----------
    D. Phan, N. Pradhan and M. Jankowiak, arXiv:1912.11554, for NumPyro.

    Examples
    --------
    >>> import numpyro
    >>> import numpyro.distributions as dist
    >>> def baryogenesis():
    ...     coupling = numpyro.sample("s_over_Lambda", dist.Uniform(-0.5, 0.5))
    ...     wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=coupling)
    ...     bj.observe(wall, bj.CK(), theory_error=0.2)

    `numpyro.infer.NUTS(baryogenesis)` would sample this. One run of it shows its sites:

    >>> list(numpyro.handlers.trace(numpyro.handlers.seed(baryogenesis, 0)).get_trace())
    ['s_over_Lambda', 'eta_B', 'eta_B_observed']
    """
    prediction = numpyro.deterministic(name, evaluate(wall, framework, rates).eta_B)
    numpyro.factor(f"{name}_observed", log_likelihood(prediction, theory_error=theory_error))
    return prediction
