"""The particles of a Lagrangian with any background of its scalars, Goldstone bosons included.

All the real scalars form one vector: the real and then the imaginary part of each doublet's
neutral component, the singlets, and the real and then the imaginary part of each charged component.
A doublet is (charged, neutral)/sqrt(2).
"""

from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ..._core.errors import InputError
from ..._core.fields import Scalar
from ..._numerics.elementwise import squared
from ..base import Fields, doublets_at
from ..declared import FERMIONS
from .masses import hermitian
from .one_loop import checked_entry

if TYPE_CHECKING:
    from .lagrangian import Lagrangian

Scalars = Float[Array, " scalar"]
Spectrum = list[tuple[Array, float]]  # each matrix of squared masses, and its number of states
STATES = {"top": 12.0, "bottom": 12.0, "tau": 4.0}
_GENERATORS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]], np.eye(2)]) / 2


class Content(eqx.Module):
    model: "Lagrangian"
    doublets: int = eqx.field(static=True)

    @classmethod
    def of(cls, model: "Lagrangian") -> "Content":
        return cls(model, jax.eval_shape(lambda: doublets_at(model, model.known_vacuum())).size)

    def scalars(self, fields: Fields) -> Scalars:
        """All the real scalars, at these values of the model's own fields."""
        neutral = jnp.asarray(doublets_at(self.model, fields))
        singlets = jnp.atleast_1d(jnp.asarray(self.model.singlets(fields), dtype=float))
        return jnp.concatenate([neutral.real, neutral.imag, singlets, jnp.zeros(2 * self.doublets)])

    def multiplets(self, scalars: Scalars) -> tuple[Complex[Array, "doublet 2"], Array]:
        """The doublets and the singlets, as a model's methods take them."""
        k = self.doublets
        parts = jnp.stack([scalars[-2 * k :], scalars[: 2 * k]], axis=1) / np.sqrt(2)
        return jax.lax.complex(parts[:k], parts[k:]), scalars[2 * k : -2 * k]

    def tree(self, scalars: Scalars) -> Scalar:
        return jnp.real(self.model.tree(*self.multiplets(scalars)))

    def yukawas(self, scalars: Scalars) -> dict[str, Complex[Array, " 2"]]:
        given = self.model.yukawas(*self.multiplets(scalars))
        known = isinstance(given, dict) and "top" in given and given.keys() <= set(FERMIONS)
        if not known or any(jnp.shape(one) != (2,) for one in given.values()):
            raise InputError(
                f'{type(self.model).__name__}.yukawas must return a dictionary with the key "top", '
                'and perhaps "bottom" and "tau", each a coupling times a doublet, as in '
                '{"top": 0.99 * doublets[0]}.'
            )
        return given

    def others(self, scalars: Scalars) -> Spectrum:
        given = self.model.other_fermions(*self.multiplets(scalars))
        entries = (checked_entry("fermions", one) for one in given)
        return [(hermitian(m2 if m2.ndim == 2 else jnp.diag(m2.ravel())), n) for m2, n in entries]

    def vectors(self, scalars: Scalars) -> Float[Array, "4 4"]:
        """The squared masses of W_1, W_2, W_3 and B."""
        couplings = jnp.stack([self.model.g] * 3 + [self.model.g_prime])
        turned = jnp.einsum("a,aij,dj->adi", couplings, _GENERATORS, self.multiplets(scalars)[0])
        return 2 * jnp.real(jnp.einsum("adi,bdi->ab", jnp.conj(turned), turned))

    def fermions(self, scalars: Scalars) -> Spectrum:
        """The top and the bottom mix if a charged scalar is on."""
        yukawas = self.yukawas(scalars)
        charged, neutral = jnp.conj(yukawas["top"])
        columns = [
            jnp.stack([neutral, -charged]),
            *(yukawas[k] for k in ["bottom"] if k in yukawas),
        ]
        quarks = jnp.stack(columns)
        spectrum = [(jnp.conj(quarks) @ quarks.T, STATES["top"])]
        if "tau" in yukawas:
            spectrum.append((jnp.sum(squared(yukawas["tau"]))[None, None], STATES["tau"]))
        return spectrum + self.others(scalars)

    def thermal_term(self, scalars: Scalars) -> Scalar:
        """The coefficient of T^2 in the one-loop potential at high temperature."""
        bosons = jnp.trace(jax.hessian(self.tree)(scalars)) + 3 * jnp.trace(self.vectors(scalars))
        fermions: Any = sum(
            states * jnp.real(jnp.trace(m2)) for m2, states in self.fermions(scalars)
        )
        return bosons / 24 + fermions / 48
