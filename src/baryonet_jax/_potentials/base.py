"""The base class of every model."""

import abc
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact

from .._core.errors import InputError
from .._core.fields import NON_NEGATIVE, POSITIVE, Checked, Range, Scalar, is_ours, number
from .._numerics.descent import length

Fields = Float[Array, " field"]
MOST_FIELDS = 4


class Potential(Checked):
    """A model: scalar fields with canonical kinetic terms, in GeV. The Higgs field comes first.

    For a model of your own, subclass this with its couplings as fields, and write `V`,
    `top_mass` and `vacua` with `jax.numpy`. The parameters below are inherited. Give a field of
    your own its unit and meaning with `eqx.field(metadata={"unit": "GeV", "doc": "..."})`.

    `cutoffs` names the fields that the phase falls with, so that a search seeks the largest.
    """

    cutoffs: ClassVar[tuple[str, ...]] = ("Lambda",)
    scalar_names: ClassVar[tuple[str, ...]] = ()
    _many_kernels: ClassVar[bool] = True  # which `Program` compiles in its own way

    v_w: Scalar | None = number(
        Range(1e-3, 0.999),
        default=None,
        unit="c",
        doc="The wall's true speed, through the plasma far ahead of it, and not the v_+ that a "
        "Wall takes. Unless given it is found, in local equilibrium.",
    )
    T_n: Scalar | None = number(
        POSITIVE,
        default=None,
        unit="GeV",
        doc="The nucleation temperature, at which bubbles of the new phase appear. Unless given "
        "it is where S_3/T falls to nucleation_action.",
    )
    nucleation_action: Scalar = number(
        POSITIVE,
        default=140.0,
        doc="The value of S_3/T, a critical bubble's energy over the temperature, at which "
        "bubbles appear. It has no effect on a T_n that is given.",
    )
    T_max: Scalar = number(
        POSITIVE,
        default=400.0,
        unit="GeV",
        doc="The highest temperature at which to look for the transition.",
    )
    g: Scalar = number(
        NON_NEGATIVE, default=0.65, doc="The SU(2) gauge coupling, which sets the W's mass, g h/2."
    )

    @abc.abstractmethod
    def V(self, fields: Fields, T: Scalar) -> Scalar:
        """The free energy density in GeV^4, with the radiation's -g_* pi^2 T^4/90."""

    @abc.abstractmethod
    def top_mass(self, fields: Fields) -> Inexact[Array, ""]:
        """The complex mass of the top quark."""

    @abc.abstractmethod
    def vacua(self) -> tuple[ArrayLike, ArrayLike]:
        """Rough positions of the broken vacuum at T = 0, and of the phase that precedes it."""

    def higgs(self, fields: Fields) -> Scalar:
        """The field that gives the W its mass, and so stops the sphalerons."""
        return jnp.abs(fields[0])

    def V_today(self, fields: Fields) -> Scalar:
        """The potential whose curvature gives the scalars' masses and mixing, for the EDM alone."""
        return self.V(fields, jnp.array(1e-3))  # not 0, since V may divide by T

    def unset_values(self) -> dict[str, Any]:
        """What each optional field stands for while it is None, if that is known at no cost."""
        return {}


def rough_vacua(model: Potential) -> Float[Array, "2 field"]:
    """`model.vacua()` as one array, with the broken phase first."""
    given = model.vacua()
    try:
        broken, symmetric = (jnp.atleast_1d(jnp.asarray(one, dtype=float)) for one in given)
        both = jnp.stack([broken, symmetric])
    except (TypeError, ValueError):
        both = jnp.zeros(())
    if both.ndim != 2 or not 1 <= both.shape[1] <= MOST_FIELDS:
        raise InputError(
            f"{type(model).__name__}.vacua must return the broken vacuum and then the symmetric "
            f"one, each with the same 1 to {MOST_FIELDS} fields, as in ([246, 0], [0, 100])."
        )
    return both


def scalar_names(model: Potential) -> tuple[str, ...]:
    """`model.scalar_names`, checked: a name for each scalar field, or none at all."""
    names, count = model.scalar_names, rough_vacua(model).shape[1]
    ours = is_ours(next(kind for kind in type(model).__mro__ if "scalar_names" in vars(kind)))
    if ours and len(names) != count:  # a subclass of a built-in model has added a field
        return ()
    words = isinstance(names, tuple | list) and all(
        isinstance(name, str) and name.isidentifier() for name in names
    )
    if not words or (names and not len(set(names)) == len(names) == count):
        raise InputError(
            f"{type(model).__name__}.scalar_names must be {count} different words, one for each "
            f'scalar field, as in ("h", "s"), and not {names!r:.60}.'
        )
    return tuple(names)


def field_scale(model: Potential) -> Scalar:
    """A typical size of the fields."""
    return jnp.max(length(rough_vacua(model)))


def check_methods(model: Potential) -> None:
    """Raise if a user's method does not return one number."""
    scalar_names(model)
    fields = rough_vacua(model)[0]
    returned = {
        "V": jax.eval_shape(lambda: model.V(fields, jnp.ones(()))),
        "higgs": jax.eval_shape(lambda: model.higgs(fields)),
        "top_mass": jax.eval_shape(lambda: model.top_mass(fields)),
    }
    for name, value in returned.items():
        kinds, wanted = ("fc", "one number") if name == "top_mass" else ("f", "one real number")
        if getattr(value, "shape", None) != () or value.dtype.kind not in kinds:
            raise InputError(
                f"{type(model).__name__}.{name} must return {wanted} for one set of "
                f"{fields.size} fields, not {value}."
            )
