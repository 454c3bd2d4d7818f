"""The gradient of one model's eta_B, as a program of its own.

The program for the value holds both passes of the error estimate, both profiles and every level of
`Scattering`. Its derivative takes twice as long to compile, and far more memory. Once the value is
known, the gradient needs only the one solve that gave it.
"""

import copy
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._core.fields import Scalar
from .._jax.compile import compiled
from .._models.base import Potential
from .._models.declared import profile_of
from .._models.plain import describe, forms_of
from .._transition.result import Transition
from .._transport.networks.frameworks import Framework
from .._transport.scattering.resolution import FINER, USUAL
from .arguments import own_profiles
from .transport import solve_transport


class Choices(NamedTuple):
    """What a solve decided as it ran."""

    field_equations: Bool[Array, ""]
    finer: Bool[Array, ""]

    @classmethod
    def of(cls, transition: Transition | None, finer: Bool[Array, ""]) -> "Choices":
        series = transition and transition.wall_shape().series
        return cls(jnp.asarray(False if series is None else series.used), finer)


@compiled(once=True)
def _slopes(given: tuple[Any, ...], finer: bool) -> list[Any]:
    leaves, structure = jax.tree.flatten(given)

    def eta_B(leaves: list[Any]) -> Scalar:
        model, framework, rates, solver = jax.tree.unflatten(structure, leaves)
        run, _ = solve_transport(model, framework, rates, solver, level=FINER if finer else USUAL)
        return run.eta_B * run.network.wall.survival

    return eqx.filter_grad(eta_B)(leaves)


@compiled(once=True)
def _by_couplings(model: Potential, by_arrays: list[Any]) -> list[Any]:
    """The chain rule, from the derivative by each leaf of the `PlainModel` to the model's own."""
    leaves, structure = jax.tree.flatten(model)

    def arrays(leaves: list[Any]) -> list[Any]:
        plain = describe(jax.tree.unflatten(structure, leaves))
        return eqx.filter(jax.tree.leaves(plain), eqx.is_inexact_array)

    return eqx.filter_vjp(arrays, leaves)[1](by_arrays)[0]


def slopes(
    value: Scalar, choices: Choices, model: Potential, framework: Framework, *others: Any
) -> list[Any]:
    """The derivative by each leaf of the arguments. It is 0 if the `value` is NaN."""
    if jnp.isnan(value):
        return [0.0] * len(jax.tree.leaves((model, framework, others)))
    form = model if own_profiles(framework) else forms_of(model).for_transition
    chosen = copy.copy(form)  # `replace` would need the class to keep its arguments
    profile = profile_of(model) or ("field_equations" if choices.field_equations else "tanh")
    object.__setattr__(chosen, "profile", profile)
    found = _slopes((chosen, framework, *others), bool(choices.finer))
    own = len(jax.tree.leaves(form))
    return found if form is model else [*_by_couplings(model, found[:own]), *found[own:]]
