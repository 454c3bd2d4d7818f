"""The one-loop potential of a Lagrangian, with everything worked out that only its couplings fix.

The scalars' mass matrix and thermal masses are second and fourth derivatives of the tree-level
potential. Taking those inside every later derivative of V would be slow. But they are polynomials
in the fields, so they are taken once, at enough points to fix the coefficients.
"""

from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._core.fields import Scalar
from ..._numerics import polynomials
from ..._numerics.elementwise import squared
from ..base import Fields
from . import counterterms
from .content import STATES, Content
from .one_loop import sum_of_loops

if TYPE_CHECKING:
    from .lagrangian import Lagrangian

_UNIT = 246.0  # GeV, of the polynomials' variables
_BOSONS, _FERMIONS = 24, 90  # the Standard Model's states, without its scalars


class Derived(eqx.Module):
    """Its arrays hold the coefficients of polynomials."""

    g: Scalar
    g_prime: Scalar
    scale: Scalar
    others: Content | None  # if the model has other fermions, whose masses its own code gives
    # The potential with its counterterms, the Higgs field's square, and each fermion's m^2.
    numbers: Float[Array, "quantity term"]
    # The scalars' mass matrix, and with a resummation their thermal masses over T^2.
    neutral: Float[Array, "matrix scalar scalar term"]
    charged: Float[Array, "matrix part doublet doublet term"]  # real and imaginary
    counterterms: Float[Array, " operator"] | None  # the coefficient of each
    states: tuple[float, ...] = eqx.field(static=True)  # of each fermion
    goldstones: int = eqx.field(static=True)  # the number of states with each charged mass
    doublets: int = eqx.field(static=True)
    resummation: str = eqx.field(static=True)

    def _scalars(self, x: Fields, T: Scalar) -> list[tuple]:
        neutral, parts = (polynomials.evaluate(one, x) for one in (self.neutral, self.charged))
        real, imaginary = parts[:, 0], parts[:, 1]
        charged = real if self.doublets == 1 else jax.lax.complex(real, imaginary)
        blocks: Any = (neutral, 1), (charged, self.goldstones)
        return [(both[0], states, *both[1:] * T**2) for both, states in blocks]

    def _vectors(self, h2: Scalar, T: Scalar) -> list[tuple]:
        g, g_prime = self.g, self.g_prime
        if self.resummation == "none":
            return [(g**2 * h2 / 4, 6), ((g**2 + g_prime**2) * h2 / 4, 3)]
        debye = T**2 * (10 + self.doublets) / 6 * jnp.stack([g, g_prime]) ** 2
        Z = jnp.stack([g, -g_prime])  # in W_3 and B
        neutral = jnp.outer(Z, Z) * h2 / 4
        return [(g**2 * h2 / 4, 6, debye[0]), (neutral, 3, debye * np.eye(2))]

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        others = [] if self.others is None else self.others.others(self.others.scalars(fields))
        numbers = polynomials.evaluate(self.numbers, fields / _UNIT)
        return numbers[0] + sum_of_loops(
            T,
            self.scale,
            self._scalars(fields / _UNIT, T),
            self._vectors(numbers[1], T),
            [(numbers[2:], np.array(self.states)), *others],
            _BOSONS - (9 if self.resummation == "none" else 12),
            _FERMIONS - sum(self.states),
            self.resummation,
        )


@eqx.filter_jit
def derive(model: "Lagrangian") -> Derived:
    content, today = Content.of(model), model.known_vacuum()
    k, shift = (
        content.doublets,
        counterterms.on_shell(content) if model.scheme == "on_shell" else None,
    )
    fermions = list(content.yukawas(content.scalars(today)))

    def numbers(x: Fields) -> Array:
        scalars = content.scalars(_UNIT * x)
        cold, yukawas = content.tree(scalars), content.yukawas(scalars)
        if shift is not None:
            cold += jnp.sum(
                shift.coefficients * counterterms.operators(content, shift.basis, scalars)
            )
        masses = [squared(yukawas[name][1]) for name in fermions]
        return jnp.stack([cold, jnp.sum(scalars[: 2 * k] ** 2), *masses])

    def matrices(x: Fields) -> Array:
        functions = [content.tree, content.thermal_term][: 1 + (model.resummation != "none")]
        return jnp.stack([jax.hessian(one)(content.scalars(_UNIT * x)) for one in functions])

    every = polynomials.fit(matrices, today.size, model.degree - 2)
    # If the one doublet is real, its neutral Goldstone boson has the charged ones' mass.
    is_real = k == 1 and not jnp.iscomplexobj(jnp.asarray(model.doublets(today)))
    kept = np.delete(np.arange(every.shape[1] - 2 * k), [1] * is_real)
    return Derived(
        model.g,
        model.g_prime,
        model.scale,
        content if content.others(content.scalars(today)) else None,
        polynomials.fit(numbers, today.size, model.degree),
        every[:, kept[:, None], kept],
        jnp.stack([every[:, -2 * k : -k, -2 * k : -k], every[:, -k:, -2 * k : -k]], axis=1),
        None if shift is None else shift.coefficients,
        tuple(STATES[name] for name in fermions),
        2 + is_real,
        k,
        model.resummation,
    )
