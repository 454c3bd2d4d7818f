"""The electron's electric dipole moment in a model."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._core.errors import InputError
from .._core.fields import Scalar, is_concrete
from .._core.statuses import RESULTS, message
from .._jax.compile import compiled
from .._numerics.descent import descend, length
from .._numerics.implicit import held_unless, implicit, search
from .._potentials.base import Fields, Potential, check_methods, field_scale, rough_vacua
from .._potentials.landscape import ColdVacuum, descend_widely, spread_starts
from .._potentials.phases import COLD
from .barr_zee import M_T, barr_zee

_REFUSALS = {
    "in_range": message(RESULTS.invalid_parameter),
    "one_doublet": (
        "It has more than one Higgs doublet: `higgs` is not a single field, or the top keeps a "
        "mass where that field is zero. The W and charged-Higgs loops, which are left out, would "
        "then outweigh the top's. Use a code for the two-doublet model."
    ),
    "finite": "Its potential is not finite at T = 0.",
    "bounded": message(RESULTS.unbounded_potential),
    "deepest": message(RESULTS.wrong_vacuum),
    "massive": (
        "Its scalars have no finite, positive masses at T = 0. If the logarithm of a Goldstone's "
        "mass is the cause, let `V_today` return the tree-level potential."
    ),
    "measured": (
        "Its vacuum is not ours, whose constants the formula uses: the Higgs field must be within "
        "20% of 246 GeV, and the top's mass within a factor of 2 of 172.5 GeV."
    ),
}


def _one_doublet(model: Potential) -> Bool[Array, ""]:
    """Whether a single field gives the W and the top their masses, at points around the vacuum."""
    centre, scale = rough_vacua(model)[0], field_scale(model)
    along, spread = jax.grad(model.higgs)(centre), jnp.asarray(spread_starts(len(centre)))

    def differs(fields: Fields) -> Bool[Array, ""]:
        h = jnp.sum(along * fields)
        unbroken = fields - (1 - 1e-9) * h * along
        in_W = jnp.abs(model.higgs(fields) - jnp.abs(h)) > 1e-5 * scale
        return in_W | (jnp.abs(model.top_mass(unbroken)) > 1e-4 * M_T)

    return ~jnp.any(jax.vmap(differs)(centre + 0.4 * scale * spread / length(spread)[:, None]))


@search
def _find_vacuum(model: Potential) -> tuple[Fields, dict[str, Bool[Array, ""]]]:
    """The minimum of `V_today`, and the conditions that are named in `_REFUSALS`."""
    cold = descend_widely(model, rough_vacua(model), jnp.array(COLD))
    today = descend(model.V_today, cold.x[0], field_scale(model))
    v, m_t = model.higgs(today.x), jnp.abs(model.top_mass(today.x))
    return today.x, {
        "in_range": model.all_in_range(),
        "one_doublet": _one_doublet(model),
        "finite": jnp.isfinite(cold.value[0]),
        **ColdVacuum.of(model, cold)._asdict(),
        "massive": cold.stable[0] & today.stable,
        "measured": (jnp.abs(v / 246 - 1) < 0.2) & (m_t > M_T / 2) & (m_t < 2 * M_T),
    }


@compiled
def _edm(model: Potential) -> tuple[Scalar, dict[str, Bool[Array, ""]]]:
    model.require_scalars()
    check_methods(model)
    fields, holds = _find_vacuum(model)
    valid = jnp.all(jnp.stack(list(holds.values())))
    model = held_unless(valid, model)
    fields = implicit(lambda x, model: jax.grad(model.V_today)(x), fields, model)
    v, to_electron = jax.value_and_grad(model.higgs)(fields)
    to_top = v * jnp.imag(jax.jacfwd(model.top_mass)(fields) / model.top_mass(fields))
    value = barr_zee(jax.hessian(model.V_today)(fields), to_electron, to_top)
    return jnp.where(valid, value, jnp.nan), holds


def require_model(model: Any) -> None:
    if not isinstance(model, Potential):
        raise InputError(
            f"The electron's EDM needs a model, such as Singlet(...), not {type(model).__name__}. "
            "A wall does not say what the scalars' masses and couplings are at T = 0."
        )


def _refuse(model: Potential, reason: str) -> InputError:
    return InputError(f"No EDM can be given for this {type(model).__name__}. {_REFUSALS[reason]}")


def edm_or_nan(model: Potential) -> Scalar:
    require_model(model)
    return _edm(model)[0]


def electron_edm(model: Potential) -> Scalar:
    """|d_e| in e cm for a model with one Higgs doublet, from Barr-Zee diagrams with a top loop.

    The scalars' masses and mixing come from `model.V_today`, and their CP-odd couplings from the
    phase of `model.top_mass`. Where the formula does not hold, as with two doublets or with no
    stable vacuum, it raises `InputError`. Under jit, vmap or grad it is NaN instead, with zero
    derivatives.
    """
    require_model(model)
    value, holds = _edm(model)
    if is_concrete((value, holds)):
        for reason in _REFUSALS:
            if not holds[reason]:
                raise _refuse(model, reason)
    return value


def require_one_doublet(model: Potential) -> None:
    """Refuse a model for which no values of the couplings would give an EDM."""
    single = _edm(model)[1]["one_doublet"]
    if is_concrete(single) and not single:
        raise _refuse(model, "one_doublet")
