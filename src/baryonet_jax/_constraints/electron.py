"""The size of the electron's electric dipole moment, or the reason why there is none."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._core.errors import InputError
from .._core.fields import Scalar, is_concrete
from .._core.statuses import RESULTS, message
from .._jax.compile import compiled
from .._models.base import Potential, require_model
from .edm_limits import limit_in_e_cm
from .measure import NOT_COVERED, REASONS, Measured, measure

_WHAT = "The electron's EDM"
_REFUSALS = dict.fromkeys(("in_range", "described", "cold", "finite"), "") | {
    "bounded": message(RESULTS.unbounded_potential),
    "deepest": (
        "The electroweak vacuum is not the deepest minimum at T = 0. Change the couplings (lower "
        "lambda_hs, in Singlet). `constraints` gives the EDM in that vacuum all the same."
    ),
}
_REFUSALS |= REASONS | {"covered": NOT_COVERED}


def _conditions(found: Measured) -> dict[str, Bool[Array, ""]]:
    """Those of `_REFUSALS`. With two doublets, stability is left to the cuts of its own."""
    stable = () if found.spectrum.charged_masses.size else ("bounded", "deepest")
    return found.holds | {name: ~(found.tested[name] < 0) for name in stable}


@compiled(once=True)
def size_of(found: Measured) -> tuple[Scalar, dict[str, Bool[Array, ""]]]:
    """|d_e| in e cm, or NaN, and whether each condition holds."""
    holds = _conditions(found)
    return jnp.where(jnp.all(jnp.stack([*holds.values()])), found.tested["edm"], jnp.nan), holds


def _refuse(model: Potential, reason: str) -> InputError:
    return InputError(f"No EDM can be given for this {type(model).__name__}. {_REFUSALS[reason]}")


def edm_or_nan(model: Potential) -> Scalar:
    """`electron_edm`, with NaN where it would raise, as a scan needs."""
    require_model(model, _WHAT)
    return size_of(measure(model))[0]


def electron_edm(model: Potential) -> Scalar:
    """The size of the electron's electric dipole moment (EDM) in a model.

    The CP violation that makes baryons also gives the electron an EDM, which experiments limit
    (`EDM_LIMITS`). This is the complete result at two loops, for one or two Higgs doublets with
    any singlets: the Barr-Zee diagrams with a loop of the top, the bottom, the tau, the W or the
    charged scalar, and the kites, which have no inner loop. `constraints` gives its sign and its
    ten terms.

    The masses and the mixing come from the tree-level potential, or the model's `V_today`. The
    CP-odd couplings come from its `yukawas`, or from `top_mass`, `bottom_mass` and `tau_mass`. The
    electron couples to the tau's doublet. It works under `jax.jit`, `jax.vmap` and `jax.grad`.

    Parameters
    ----------
    model : Potential
        A model, such as `Singlet` or `TwoHiggsDoublet`. A wall will not do, since it does not say
        what the scalars are at T = 0.

    Returns
    -------
    float, in e cm
        The size of the EDM, |d_e|.

    Raises
    ------
    InputError
        If the formula does not hold: the model has three doublets, or two with no `Lagrangian` or
        with a fermion that couples to both. Also if its vacuum is no minimum, is not stable in a
        model with one doublet, or has a Higgs field over 20% from 246 GeV or a top mass over a
        factor of 2 from 172.5 GeV. Under jit, vmap or grad the result is NaN instead, with zero
        derivatives.

    References
    ----------
    Altmannshofer, Gori, Hamer and Patel, arXiv:2009.01258. Barr and Zee, Phys. Rev. Lett. 65
    (1990) 21.

    Examples
    --------
    The singlet gives an EDM only if it mixes with the Higgs boson.

    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500, sin_theta=0.1)
    >>> edm = bj.electron_edm(model)
    >>> print(f"{edm:.2e}", edm < bj.EDM_LIMITS["JILA"])
    1.12e-29 False
    """
    require_model(model, _WHAT)
    value, holds = size_of(measure(model))
    for reason in _REFUSALS if is_concrete((value, holds)) else ():
        if not holds.get(reason, True):
            raise _refuse(model, reason)
    return value


def checked_limit(model: Any, given: Any) -> Scalar:
    """An `edm_limit` in e cm, unless no values of the model's couplings would give an EDM."""
    require_model(model, _WHAT)
    limit, found = limit_in_e_cm(given), measure(model)
    if is_concrete(found):
        known = all(found.holds.get(name, True) for name in REASONS)
        for reason in ("described", *["covered"] * known):
            if not found.holds.get(reason, True):
                raise _refuse(model, reason)
    return limit
