"""Parameters that declare their range, unit and meaning once, and the base class that checks them.

A "field" in this file is a dataclass's attribute, and never a scalar field. Input checks, table
readers, figures, printing and docstrings all read what `number` and `option` declare.
"""

import dataclasses
import inspect
import math
import warnings
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .docstrings import with_parameters
from .errors import InputError
from .printing import Printed, with_unit
from .spelling import suggest

Scalar: TypeAlias = Float[Array, ""]
Bounds: TypeAlias = tuple[float, float]

# With c = T = 1 and angles in radians, a number in one of these units prints without it.
NATURAL_UNITS = ("", "c", "rad", "T", "1/T")


@dataclasses.dataclass(frozen=True)
class Range:
    """The finite values from `low` to `high`; `low` itself only if it is not `open`."""

    low: float = -math.inf
    high: float = math.inf
    open: bool = False

    @property
    def closed(self) -> tuple[float, float]:
        """The smallest and the largest value. Both are finite, so an infinity is outside them."""
        return max(self.low + 1e-300 * self.open, -1e300), min(self.high, 1e300)

    def holds(self, value: Any) -> Any:
        """Whether each of `value` is in the range. NaN is not."""
        return (value >= self.closed[0]) & (value <= self.closed[1])

    def __str__(self) -> str:
        if self.high < math.inf:
            return f"{'above' if self.open else 'from'} {self.low:g} to {self.high:g}"
        if self.low == -math.inf:
            return "a finite number"
        return f"a finite number {'>' if self.open else '>='} {self.low:g}"

    def check(self, name: str, value: Any) -> None:
        """Raise if `value` is known now and is out of range."""
        if isinstance(value, jax.core.Tracer):
            return
        if not is_real(value):
            raise InputError(f"{name} must be a real number ({self}), not {value!r}.")
        values = np.asarray(value, dtype=np.float64)
        bad = values[~self.holds(values)]
        if bad.size:
            raise InputError(f"{name} = {bad[0]:g} is out of range: it must be {self}.")


FINITE, POSITIVE, NON_NEGATIVE = Range(), Range(0.0, open=True), Range(0.0)


def is_real(value: Any) -> bool:
    """Whether `value` is a real number or an array of them. Booleans are not."""
    if isinstance(value, jax.Array | np.ndarray | np.generic):
        return value.dtype.kind in "iuf"
    return isinstance(value, int | float) and not isinstance(value, bool)


def as_float(value: Any) -> Any:
    """Real numbers as 64-bit arrays. Anything else is left for `Range.check` to refuse."""
    if isinstance(value, jax.core.Tracer):
        return jnp.asarray(value, dtype=jnp.float64)
    if isinstance(value, list | tuple) and not is_concrete(value):
        return jnp.asarray(value, dtype=jnp.float64)
    try:
        array = np.asarray(value)
    except ValueError:
        return value
    if array.dtype.kind not in "iuf":
        return value
    with jax.ensure_compile_time_eval():  # so a plain number is checked inside jit too
        return jax.device_put(array.astype(np.float64))


def one_number(name: str, value: Any, allowed: Range) -> Any:
    """A checked argument that is a single real number."""
    value = as_float(value)
    allowed.check(name, value)
    if jnp.ndim(value):
        raise InputError(f"{name} must be one number, but has shape {jnp.shape(value)}.")
    return value


def check_bounds(name: str, bounds: Any, allowed: Range) -> Bounds:
    """`bounds` as two rising floats within a parameter's range."""
    try:
        low, high = (float(bound) for bound in bounds)
    except (TypeError, ValueError):
        raise InputError(
            f"The bounds of {name} must be two numbers, (low, high), not {bounds!r}."
        ) from None
    allowed.check(f"A bound of {name}", np.array([low, high]))
    if not low < high:
        raise InputError(f"The bounds of {name} must rise, but are ({low:g}, {high:g}).")
    return low, high


def number(allowed: Range = FINITE, *, unit: str = "", doc: str = "", **kwargs: Any) -> Any:
    """A keyword field that holds a real array leaf, which `doc` describes in a sentence or two.

    `unit` is such as "GeV", "T", "1/T" or "rad". The default is a pure number.
    """
    metadata = {"range": allowed, "unit": unit, "doc": doc}
    return eqx.field(converter=as_float, kw_only=True, metadata=metadata, **kwargs)


def option(
    default: Any, choices: Collection[Any] | None = None, *, doc: str = "", **kwargs: Any
) -> Any:
    """A keyword field that is compiled into the program, so that a new value compiles again."""
    metadata = {"doc": doc} | ({} if choices is None else {"choices": choices})
    return eqx.field(default=default, static=True, kw_only=True, metadata=metadata, **kwargs)


def is_concrete(tree: Any) -> bool:
    """Whether every value in `tree` is known now, outside jit, grad and vmap."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Raise unless `value` is one of `choices`, which may be a range of integers."""
    if isinstance(choices, range):
        whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
        if not whole or value not in choices:
            raise InputError(
                f"{name} = {value!r} is out of range: "
                f"it must be a whole number from {choices[0]} to {choices[-1]}."
            )
    elif not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise InputError(
            f"Unknown {name} {value!r}. {suggest(str(value), list(map(str, choices)))}"
        )


def is_ours(kind: type) -> bool:
    """Whether a class is this package's, and not a user's."""
    return kind.__module__.startswith("baryonet_jax.")


def lineage(kind: type) -> list[str]:
    """The names of our classes that `kind` is or extends. A user's class may have any name."""
    return [base.__name__ for base in kind.__mro__ if is_ours(base)]


if TYPE_CHECKING:
    from abc import ABCMeta as _ModuleMeta
else:
    _ModuleMeta = type(eqx.Module)


class _Documented(_ModuleMeta):
    """Adds a "Parameters" section to a class's docstring.

    It is a metaclass because `__init_subclass__` runs before the class has its fields.
    """

    def __init__(cls: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        cls.__doc__ = with_parameters(cls.__doc__, cls.__init__, cls._declared)


class Checked(Printed, eqx.Module, metaclass=_Documented):
    """A module whose numbers and options are checked when it is built."""

    array_fields: ClassVar[tuple[str, ...]] = ()  # the numerical fields that are not scalars

    @classmethod
    def _implied(cls, name: str) -> dict[str, Any]:
        """The metadata of an argument that no field declares, for a subclass to supply."""
        return {}

    @classmethod
    def _declared(cls, name: str) -> dict[str, Any]:
        """A field's metadata. One that a subclass declares again keeps its unit and its meaning."""
        declared = cls._implied(name)
        for kind in reversed(cls.__mro__):
            if field := vars(kind).get("__dataclass_fields__", {}).get(name):
                kept = {key: declared[key] for key in ("unit", "doc") if key in declared}
                declared = kept | field.metadata
        return declared

    @classmethod
    def field_unit(cls, name: str) -> str | None:
        """A field's unit: "" for a pure number, and None if a user's field declares none."""
        unit = cls._declared(name).get("unit")
        return None if unit is None else str(unit)

    def _entries(self) -> dict[str, Any]:
        entries = super()._entries()
        for name, value in entries.items():
            if (unit := self.field_unit(name) or "") not in NATURAL_UNITS:
                entries[name] = with_unit(value, unit)
        return entries

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the arguments changed. It is checked as a new object would be.

        Parameters
        ----------
        **changes
            The new value of each argument, in the unit that the class takes it in.

        Returns
        -------
        object
            One of the same class. This one is left as it is.

        Examples
        --------
        >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
        >>> print(wall.replace(L_w=7.0).L_w, wall.L_w)
        7.0 5.0
        """
        arguments = self._arguments()
        for name in changes.keys() - arguments.keys():
            raise InputError(
                f"{type(self).__name__} has no {name!r} to replace. {suggest(name, arguments)}"
            )
        return type(self)(**arguments | changes)

    def _arguments(self) -> dict[str, Any]:
        """The arguments that build this object again.

        A user's class may have changed what it was given, so there they are tried out first.
        """
        kind = type(self)
        arguments = {name: getattr(self, name, ...) for name in inspect.signature(kind).parameters}
        kept = not any(value is ... for value in arguments.values())
        if kept and not is_ours(kind) and is_concrete(self):
            with warnings.catch_warnings(action="ignore"), jax.ensure_compile_time_eval():
                kept = bool(eqx.tree_equal(kind(**arguments), self))
        if not kept:
            raise InputError(
                f"{kind.__name__} does not keep its arguments as they were given, so `replace` "
                "cannot build it again. Call the class with all of them instead."
            )
        return arguments

    def field_ranges(self) -> dict[str, Range]:
        """The numerical fields and their ranges. Those of a user's subclass must be finite."""
        ranges = {}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if "range" in field.metadata or (is_real(value) and not field.metadata.get("static")):
                ranges[field.name] = field.metadata.get("range", FINITE)
        return ranges

    def _numbers(self) -> Iterator[tuple[str, Any, Range]]:
        """The name, value and range of each numerical field, except optional ones left unset."""
        for name, allowed in self.field_ranges().items():
            value = getattr(self, name)
            optional = self.__dataclass_fields__[name].default is None
            if value is not None or not optional:
                yield name, value, allowed

    def __check_init__(self) -> None:
        for name, value, allowed in self._numbers():
            allowed.check(name, value)
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if "choices" in field.metadata and not (value is None and field.default is None):
                check_choice(field.name, value, field.metadata["choices"])
        self._check()

    def _check(self) -> None:
        """Further checks, which may rely on every field being valid on its own."""

    def require_scalars(self) -> None:
        """Raise if a parameter holds an array where a solve needs one number."""
        for name, value, _ in self._numbers():
            declared = "range" in self.__dataclass_fields__[name].metadata or name in ("v_w", "L_w")
            if declared and name not in self.array_fields and jnp.ndim(value):
                raise InputError(
                    f"{name} has shape {jnp.shape(value)}, but one solve takes one value. "
                    "Use jax.vmap, or scan(), for many."
                )

    def all_in_range(self) -> Bool[Array, ""]:
        """Whether every number is within its range. Unlike `Range.check`, it works under jit."""
        numbers = [(jnp.ravel(value), allowed) for _, value, allowed in self._numbers()]
        if not numbers:
            return jnp.array(True)
        limits = [allowed.closed for value, allowed in numbers for _ in range(value.size)]
        low, high = np.transpose(limits)
        values = jnp.concatenate([value for value, _ in numbers])
        return jnp.all((values >= low) & (values <= high))
