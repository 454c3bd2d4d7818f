"""A model as arrays alone, so that the programs that solve it do not depend on its class.

Most models are polynomials: the potential in mean field, the masses that enter a Lagrangian's
loops, and the fermions' masses. Their coefficients are found by a small program for each class.
Every later program is then compiled once for all models of one shape, which is the number of
fields, the degrees and the options.
"""

import dataclasses
import functools
import math
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from .._core.fields import Range, Scalar, is_concrete
from .._jax.compile import compiled
from .._jax.expansion import expanded
from .._jax.stages import as_arrays
from .._numerics.implicit import held
from .._numerics.polynomials import evaluate
from .base import Fields, Potential, doublets_at, has_friction, timing
from .builtin.one_doublet import OneDoublet
from .declared import (
    check_model,
    field_count,
    field_limits,
    has_several_doublets,
    hints,
    least_cutoff,
    profile_of,
)
from .gauge import fermions_of, mass_of
from .loops.derived import Derived

_DEGREE = 4  # the least that is stored, so that a new term seldom changes the shape
# Multiplied out, a square such as (s^2 - u^2)^2 loses digits if u is large. So at this many GeV, or
# at T_max if that is less, the sizes of V's terms may add up to this many times its fourth power.
_PROBE, _LARGEST = 400.0, 100.0


class _Polynomial(eqx.Module):
    """The radiation is added last, so that its rounding cannot reverse the order of two phases."""

    with_fields: Float[Array, " term"]  # in the fields and T
    without: Float[Array, " power"]  # in T

    @classmethod
    def of(cls, coefficients: Float[Array, " term"], fields: int) -> "_Polynomial":
        degree = round(math.log(coefficients.size, fields + 2))
        factors = np.indices((fields + 2,) * degree).reshape(degree, -1)
        alone = np.all(factors >= fields, axis=0)
        powers = alone * (np.sum(factors == fields, axis=0) == np.arange(degree + 1)[:, None])
        return cls(jnp.where(alone, 0.0, coefficients), jnp.sum(powers * coefficients, axis=1))

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        radiation = functools.reduce(lambda higher, one: higher * T + one, self.without[::-1])
        return evaluate(self.with_fields, jnp.append(fields, T)) + radiation


def _complex_at(coefficients: Complex[Array, "... term"], fields: Fields) -> Complex[Array, "..."]:
    parts = evaluate(jnp.stack([coefficients.real, coefficients.imag]), jnp.asarray(fields))
    return jax.lax.complex(*parts)


class PlainModel(Potential):
    """What the solvers read of a model. Where it gives no vacuum or no hints, those are NaN."""

    cutoffs: ClassVar[tuple[str, ...]] = ("cutoff",)

    source: _Polynomial | Derived | None  # of V, which transport does without
    masses: dict[str, Complex[Array, " term"]]
    neutral: Complex[Array, "doublet term"] | None  # without it, h is the first field
    hinted: Float[Array, "2 field"]
    stated: Fields
    limits: Float[Array, "2 field"] | None
    cutoff: Scalar
    fitted: Bool[Array, ""]
    in_range: Bool[Array, ""]

    def _mass(self, fermion: str, fields: Fields) -> Any:
        return _complex_at(self.masses[fermion], fields) if fermion in self.masses else None

    def V(self, fields: Fields, T: Scalar) -> Scalar:
        return self.prepared().V(fields, T)

    def prepared(self) -> Any:
        return self.source

    def top_mass(self, fields: Fields) -> Any:
        return self._mass("top", fields)

    def bottom_mass(self, fields: Fields) -> Any:
        return self._mass("bottom", fields)

    def tau_mass(self, fields: Fields) -> Any:
        return self._mass("tau", fields)

    def doublets(self, fields: Fields) -> Any:
        return None if self.neutral is None else _complex_at(self.neutral, fields)

    def vacua(self) -> tuple[Fields, Fields]:
        return self.hinted[0], self.hinted[1]

    def known_vacuum(self) -> Fields:
        return self.stated

    def field_limits(self) -> Any:
        return None if self.limits is None else self.limits.T

    def has_fitted_terms(self) -> Any:
        return self.fitted

    def field_ranges(self) -> dict[str, Range]:
        return {}  # `in_range` has the verdict on the model's own

    def all_in_range(self) -> Bool[Array, ""]:
        return self.in_range


def _source(model: Potential) -> _Polynomial | Derived | None:
    if isinstance(prepared := model.prepared(), Derived):
        return prepared if prepared.others is None else None
    found = expanded(lambda x: model.V(x[:-1], x[-1]), field_count(model) + 1, _DEGREE)
    return None if found is None else _Polynomial.of(found, field_count(model))


def _has_usual_higgs(model: Potential) -> bool:
    own = type(model).higgs
    return own is Potential.higgs or (own is OneDoublet.higgs and not has_several_doublets(model))


def describe(model: Potential) -> PlainModel | None:
    """The model as arrays, or None unless its masses and its doublets are polynomials."""
    check_model(model)
    n, nowhere = field_count(model), jnp.full(field_count(model), jnp.nan)
    masses: Any = {
        name: expanded(lambda x, name=name: mass_of(model, name, x), n, _DEGREE)  # type: ignore[misc]
        for name in fermions_of(model, nowhere)
    }
    has_doublets = type(model).higgs is Potential.higgs and doublets_at(model, nowhere) is not None
    neutral = expanded(lambda x: doublets_at(model, x), n, 1) if has_doublets else None
    needed = [*masses.values(), *[neutral] * has_doublets]
    if any(one is None for one in needed) or not _has_usual_higgs(model):
        return None
    hinted, stated, cutoff = hints(model), model.known_vacuum(), least_cutoff(model)
    if stated is not None and stated.shape != (n,):
        return None
    options = {field.name: getattr(model, field.name) for field in dataclasses.fields(Potential)}
    options |= {"friction": has_friction(model), "nucleation": timing(model)}
    return PlainModel(
        **options | {"profile": profile_of(model)},
        source=_source(model),
        masses=masses,
        neutral=neutral,
        hinted=jnp.stack([nowhere] * 2) if hinted is None else held(hinted),
        stated=nowhere if stated is None else held(stated),
        limits=held(field_limits(model)),
        cutoff=jnp.array(jnp.inf) if cutoff is None else held(cutoff),
        fitted=jnp.asarray(model.has_fitted_terms()),
        in_range=model.all_in_range(),
    )


@compiled(once=True)
def _describe(model: Potential) -> tuple[PlainModel | None, Any]:
    """With whether its V would lose digits."""
    if (plain := describe(model)) is None or not isinstance(plain.source, _Polynomial):
        return plain, False
    probe = jnp.minimum(model.T_max, _PROBE)
    size = jax.tree.map(jnp.abs, plain.source).V(jnp.full(plain.stated.size, probe), probe)
    return plain, plain.in_range & (size > _LARGEST * probe**4)


def for_history(model: Potential) -> Potential:
    """With NaN for what only friction and later steps read, so that such models are equal."""
    if not isinstance(model, PlainModel):
        return model
    return eqx.tree_at(
        lambda one: [*one.masses.values(), one.cutoff, one.collision_strength, one.washout_ln_A],
        model,
        replace_fn=lambda leaf: np.full(leaf.shape, np.nan, leaf.dtype),
    )


class Forms(NamedTuple):
    """A model for each stage: a `PlainModel` if that can serve, and otherwise the model itself."""

    for_transition: Potential
    for_transport: Potential


def forms_of(model: Potential) -> Forms:
    """Call it outside jit."""
    plain, loses_digits = _describe(model)
    if plain is None or not is_concrete(plain):
        return Forms(*[as_arrays(model)] * 2)
    masses_alone = eqx.tree_at(
        lambda one: (one.source, one.limits), plain, (None, None), is_leaf=lambda leaf: leaf is None
    )
    return Forms(as_arrays(model) if plain.source is None or loses_digits else plain, masses_alone)
