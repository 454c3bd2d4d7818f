"""A model's potential as the searches see it: safe to differentiate, with scales and mirrors."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.fields import Scalar
from .._jax.substitution import with_substitutes
from .._numerics.descent import expand, length
from .._numerics.eigenvalues import eigensystem
from .base import Fields, Potential
from .loops.derived import Derived

Fineness = Bool[Array, ""] | None  # whether this is the finer pass. None if there is only one.
COLD = 1e-3  # GeV: stands for T = 0
_DISTINCT = 1e-2  # of the fields' size: minima any closer are one phase
_ON_MIRROR = 2e-3  # of the scale: a field this small favours neither image
_ASIDE = 0.1  # of the scale: how far to each side of a mirror its cubic tilt is measured
_ROUNDING, _FIT_ROUNDING = 1e-13, 1e-11  # of a force: over its size, and over scale^3 in a fitted V


def _power(base: Array, exponent: Array) -> list[Array]:
    """base ** exponent. At a base of 0 JAX's second derivative of, say, (h^2)^1.5 is NaN."""
    if base.dtype.kind == "f":
        base += jnp.where((base == 0) & (exponent > 1), 1e-40, 0.0)
    return [jax.lax.pow(base, exponent)]


def _eigh(matrices: Array) -> list[Array]:
    """`jax.lax.linalg.eigh`, whose own derivatives are NaN where two eigenvalues meet."""
    values, vectors = jnp.vectorize(eigensystem, signature="(n,n)->(n),(n,n)")(matrices)
    order = jnp.argsort(values, axis=-1)
    columns = jnp.take_along_axis(vectors, order[..., None, :], axis=-1)
    return [columns, jnp.take_along_axis(values, order, axis=-1)]


@eqx.filter_jit
def _free_energy(source: Any, fields: Fields, T: Scalar) -> Scalar:
    """Under jit, so that V and each of its derivatives is traced only once."""
    return with_substitutes(source.V, {"pow": _power, "eigh": _eigh}, fields, T)


def sign_changes(fields: int) -> Float[np.ndarray, "change field"]:
    """Every choice of the scalar fields' signs."""
    return np.array(list(itertools.product([1.0, -1.0], repeat=fields)))


class _Quadratic(NamedTuple):
    centre: Float[Array, " variable"]  # the fields, and then T
    value: Scalar
    slope: Float[Array, " variable"]
    hessian: Float[Array, "variable variable"]

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        x = jnp.append(fields, T) - self.centre
        return self.value + jnp.sum(x * (self.slope + jnp.sum(self.hessian * x, axis=1) / 2))


class Surface(eqx.Module):
    """The free energy over the scalar fields and the temperature. `landscape.survey` makes one."""

    model: Potential
    source: Any  # `model.prepared()`
    limits: Float[Array, "2 field"] | None
    scale: Scalar  # the Higgs field today, or less: the size of the features that are resolved
    reach: Scalar  # the `size` of the furthest minimum
    symmetries: Bool[Array, " change"]  # which of `sign_changes` leave V as it is
    leans: Float[
        Array, " field"
    ]  # the side, 1 or -1, that a field which is off takes of two equals
    fine: Fineness = None
    units: Any = 1.0  # of each field: 1, unless it goes much further than the Higgs field does

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        return _free_energy(self.source, fields, jnp.asarray(T, dtype=float))

    def V_within_limits(self, fields: Fields, T: Scalar) -> Scalar:
        """V, or infinity beyond the model's `field_limits`."""
        if self.limits is None:
            return self.V(fields, T)
        inside = jnp.all((fields >= self.limits[0]) & (fields <= self.limits[1]))
        return self.V(fields, T) + jnp.where(inside, 0.0, jnp.inf)

    def expanded(self, fields: Fields, T: Scalar) -> "Surface":
        """With V replaced by its Taylor series to second order about these fields and this T."""
        centre = jnp.append(fields, T)
        series = _Quadratic(centre, *expand(lambda x: self.V(x[:-1], x[-1]), centre))
        return dataclasses.replace(self, source=series)

    @property
    def is_costly(self) -> bool:
        """Whether V is known to have loops, whose masses must be diagonalised at every point."""
        return isinstance(self.source, Derived | _Quadratic)

    @property
    def coldest(self) -> Scalar:
        return jnp.maximum(self.model.T_min, COLD)

    def higgs(self, fields: Float[Array, "... field"]) -> Float[Array, "..."]:
        return jnp.vectorize(self.model.higgs, signature="(n)->()")(fields)

    def is_broken(self, fields: Float[Array, "... field"]) -> Bool[Array, "..."]:
        """Whether the Higgs field can be told from zero."""
        return self.higgs(fields) > _DISTINCT * self.scale

    def size(self, fields: Float[Array, "... field"]) -> Float[Array, "..."]:
        """The length by which the searches judge a point or a move."""
        return length(fields / self.units)

    def resolution(self, fields: Float[Array, "... field"]) -> Float[Array, "..."]:
        """The `size` of a move from these fields within which another minimum is the same phase."""
        return _DISTINCT * jnp.maximum(self.scale, self.size(fields))

    def apart(self, one: Float[Array, "... field"], other: Array) -> Float[Array, "..."]:
        """How many times the `resolution` at `one` lies between the two."""
        return self.size(one - other) / self.resolution(one)

    def tilt(self, fields: Fields, T: Scalar) -> Fields:
        """For each field that is off, -1 if the potential favours its negative side. Otherwise 1.

        The force on the mirror itself decides, which no rounding hides however small it is. If
        there is none, the part of the force that is the same on both sides does.
        """
        off, axes = jnp.abs(fields) < _ON_MIRROR * self.scale, jnp.eye(fields.size)

        def force(aside: Scalar, axis: Fields) -> Scalar:
            point = jnp.where(off, 0.0, fields) + aside * self.scale * axis
            return -jax.jvp(lambda x: self.V(x, T), (point,), (axis,))[1]

        forces = jax.vmap(jax.vmap(force, (None, 0)), (0, None))
        on, right, left = forces(_ASIDE * np.array([0.0, 1.0, -1.0]), axes)
        noise = _FIT_ROUNDING * self.scale**3 * self.model.has_fitted_terms()
        cubic = right + left + _ROUNDING * jnp.abs(right) + noise
        return jnp.where(off & (jnp.where(jnp.abs(on) > noise, on, cubic) < 0), -1.0, 1.0)

    def nearest_image(self, fields: Float[Array, "... field"], to: Array) -> Array:
        """The mirror image of `fields` that is nearest `to`. Of equals, `leans` chooses."""
        n = fields.shape[-1]
        images = fields[..., None, :] * sign_changes(n)
        least = _ON_MIRROR * self.scale
        towards = jnp.where(jnp.abs(to) < least, least * self.leans / 4 ** np.arange(1, n + 1), to)
        overlap = jnp.sum(images * towards[..., None, :], axis=-1)
        best = jnp.argmax(jnp.where(self.symmetries, overlap, -jnp.inf), axis=-1)
        return fields * jnp.asarray(sign_changes(n))[best]
