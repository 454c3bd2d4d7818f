"""The electron's electric dipole moment in a model."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from ..._core.errors import InputError
from ..._core.fields import Scalar, is_concrete
from ..._core.statuses import RESULTS, message
from ..._jax.compile import compiled
from ..._models.base import HIGGS_LEEWAY, OUR_HIGGS_FIELD, Fields, Potential
from ..._models.declared import check_methods, has_several_doublets
from ..._models.gauge import fermions_of, has_one_doublet, mass_of
from ..._numerics.descent import descend
from ..._numerics.elementwise import squared
from ..._numerics.implicit import held_unless, implicit, search
from ..._transition.phases.landscape import survey
from .barr_zee import M_T, Loop, barr_zee

# The formula's constants are the measured ones, so the model's Higgs field must be near to ours,
# and its top's mass within this factor of ours.
_TOP_LEEWAY = 2

# Each condition for the formula to hold, and what to tell the user if it fails.
_REFUSALS = {
    "in_range": message(RESULTS.invalid_parameter),
    "one_doublet": (
        "It has more than one Higgs doublet: `higgs` is not a single field, or the top keeps a "
        "mass where that field is zero. The W and charged-Higgs loops, which are left out, would "
        "then outweigh the top's. Use a code for the two-doublet model."
    ),
    "cold": "Its potential is not known at T = 0, since it has a T_min.",
    "finite": "Its potential is not finite at T = 0.",
    "bounded": message(RESULTS.unbounded_potential),
    "deepest": (
        "The electroweak vacuum is not the deepest minimum at T = 0. Change the couplings (lower "
        "lambda_hs, in Singlet)."
    ),
    "massive": (
        "Its scalars have no finite, positive masses at T = 0. If the logarithm of a Goldstone's "
        "mass is the cause, let `V_today` return the tree-level potential."
    ),
    "our_higgs": (
        "Its vacuum is not ours, whose constants the formula uses: the Higgs field at T = 0 must "
        "be within 20% of 246 GeV."
    ),
    "our_top": (
        "Its vacuum is not ours, whose constants the formula uses: the top's mass at T = 0 must "
        "be within a factor of 2 of 172.5 GeV."
    ),
}


@search
def _find_vacuum(model: Potential) -> tuple[Fields, dict[str, Bool[Array, ""]]]:
    """The minimum of `V_today`, and the conditions that are named in `_REFUSALS`."""
    surface, cold = survey(model)
    today = descend(model.V_today, cold.today, surface.scale)
    v, m_t = model.higgs(today.x), jnp.abs(model.top_mass(today.x))
    # Where there is no vacuum, the doublets are counted at some other point.
    somewhere = jnp.where(
        cold.electroweak, cold.today, OUR_HIGGS_FIELD / np.arange(1, today.x.size + 1)
    )
    return today.x, {
        "in_range": model.all_in_range(),
        "one_doublet": has_one_doublet(model, somewhere),
        "cold": model.T_min == 0,
        "finite": cold.finite,
        "bounded": cold.bounded,
        "deepest": cold.electroweak,
        "massive": today.stable,
        "our_higgs": jnp.abs(v / OUR_HIGGS_FIELD - 1) < HIGGS_LEEWAY,
        "our_top": (m_t > M_T / _TOP_LEEWAY) & (m_t < _TOP_LEEWAY * M_T),
    }


def _loop(model: Potential, fermion: str, fields: Fields, v: Scalar) -> Loop:
    """A bottom or a tau has the model's own mass. One that has none adds nothing."""
    mass_at: Any = functools.partial(mass_of, model, fermion)
    m2 = squared(mass_at(fields)) + 1e-30
    couplings = v * jnp.imag(jax.jacfwd(mass_at)(fields) * jnp.conj(mass_at(fields))) / m2
    return Loop(fermion, M_T if fermion == "top" else jnp.sqrt(m2), couplings)


@compiled(once=True)
def _edm(model: Potential) -> tuple[Scalar, dict[str, Bool[Array, ""]]]:
    """|d_e| in e cm, or NaN, and whether each condition in `_REFUSALS` holds.

    In the vacuum, where the Higgs field is v, the couplings of scalar field i are (docs/edm.md)

        to the electron: d(higgs)/d(field i)        to a fermion: v d(arg mass)/d(field i)
    """
    model.require_scalars()
    check_methods(model)
    fields, holds = _find_vacuum(model)
    valid = jnp.all(jnp.stack(list(holds.values())))
    model = held_unless(valid, model)
    fields = implicit(lambda x, model: jax.grad(model.V_today)(x), fields, model)
    v, to_electron = jax.value_and_grad(model.higgs)(fields)
    loops = [_loop(model, name, fields, v) for name in fermions_of(model, fields)]
    value = barr_zee(jax.hessian(model.V_today)(fields), to_electron, loops)
    return jnp.where(valid, value, jnp.nan), holds


def require_model(model: Any) -> None:
    """Raise unless `model` is a `Potential`."""
    if not isinstance(model, Potential):
        raise InputError(
            f"The electron's EDM needs a model, such as Singlet(...), not {type(model).__name__}. "
            "A wall does not say what the scalars' masses and couplings are at T = 0."
        )


def _refuse(model: Potential, reason: str) -> InputError:
    return InputError(f"No EDM can be given for this {type(model).__name__}. {_REFUSALS[reason]}")


def edm_or_nan(model: Potential) -> Scalar:
    """`electron_edm`, with NaN where the formula does not hold, as a scan needs."""
    require_model(model)
    return jnp.array(jnp.nan) if has_several_doublets(model) else _edm(model)[0]


def electron_edm(model: Potential) -> Scalar:
    """The electron's electric dipole moment (EDM) in a model with one Higgs doublet.

    The CP violation that makes baryons also gives the electron an EDM, which experiments limit
    (`EDM_LIMITS`). This is the sum of the two-loop Barr-Zee diagrams with a photon or a Z, over
    the model's neutral scalars and the loops of the top, the bottom and the tau:

        |d_e|/e = 8 sqrt(2) alpha G_F m_e/(4 pi)^3 |sum kappa_e kappa_f F_f(m)|

    Here alpha is the fine-structure constant, G_F is Fermi's constant, m_e is the electron's mass,
    and F_f is a fermion's loop function of a scalar's mass m. kappa_e is the scalar's coupling to
    the electron, and kappa_f its CP-odd coupling to the fermion, both relative to the Standard
    Model's Higgs. The masses and the mixing come from the model's `V_today`, and kappa_f from the
    CP phase of its `top_mass`, `bottom_mass` or `tau_mass`. No other source is included.

    It works under `jax.jit`, `jax.vmap` and `jax.grad`.

    Parameters
    ----------
    model : Potential
        A model, such as `Singlet` or `Sextic`. A wall will not do, since it does not say what the
        scalars are at T = 0.

    Returns
    -------
    float, in e cm
        The size of the EDM, |d_e|.

    Raises
    ------
    InputError
        If the formula does not hold: the model has two Higgs doublets, or no stable electroweak
        vacuum, or one whose Higgs field is over 20% from 246 GeV or whose top mass is over a factor
        of 2 from 172.5 GeV. Under jit, vmap or grad the result is NaN instead, with zero
        derivatives.

    References
    ----------
    Barr and Zee, Phys. Rev. Lett. 65 (1990) 21.

    Examples
    --------
    The singlet gives an EDM only if it mixes with the Higgs boson.

    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500, sin_theta=0.1)
    >>> edm = bj.electron_edm(model)
    >>> print(f"{edm:.2e}", edm < bj.EDM_LIMITS["JILA"])
    1.12e-29 False
    """
    require_model(model)
    if has_several_doublets(model):
        raise _refuse(model, "one_doublet")
    value, holds = _edm(model)
    if is_concrete((value, holds)):
        for reason in _REFUSALS:
            if not holds[reason]:
                raise _refuse(model, reason)
    return value


def require_one_doublet(model: Potential) -> None:
    """Refuse a model for which no values of the couplings would give an EDM."""
    single = not has_several_doublets(model) and _edm(model)[1]["one_doublet"]
    if is_concrete(single) and not single:
        raise _refuse(model, "one_doublet")
