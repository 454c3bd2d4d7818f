"""How objects print with their numbers, and not just their shapes."""

import dataclasses
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import wadler_lindig as wl

from .statuses import RESULTS, explanations

WIDTH = 88  # characters in a printed line
_MOST_SHOWN = 8  # an array with more numbers than this is summarised


def known(value: Any) -> np.ndarray | None:
    """`value` as a NumPy array, or None if it is traced, deleted or not a number at all."""
    if isinstance(value, jax.core.Tracer) or (isinstance(value, jax.Array) and value.is_deleted()):
        return None
    if not isinstance(value, jax.Array | np.ndarray | np.generic | float):
        return None
    numeric = isinstance(value, float) or getattr(value.dtype, "kind", "V") in "biufc"
    return np.asarray(value) if numeric else None


def _listed(values: Any, digits: int) -> str:
    if isinstance(values, list):
        return f"[{', '.join(_listed(value, digits) for value in values)}]"
    if isinstance(values, int):
        return str(values)
    if isinstance(values, complex) and values.imag == 0:
        values = values.real
    return f"{values + 0.0:.{digits}g}"


def _shape(array: Any) -> str:
    return wl.pformat(wl.array_summary(array.shape, str(array.dtype), kind=None))


def _extent(array: np.ndarray, digits: int) -> str:
    """The range of an array's numbers, and how many are NaN."""
    if array.dtype.kind == "b":
        return f"with {array.sum()} true"
    numbers = array.real[~np.isnan(array)]
    if not numbers.size:
        return "all nan"
    low, high = (_listed(end.item(), digits) for end in (numbers.min(), numbers.max()))
    text = f"all {low}" if low == high else f"from {low} to {high}"
    if array.dtype.kind == "c":
        text = f"with real parts {text}"
    return text + (f" and {array.size - numbers.size} nan" if numbers.size < array.size else "")


def _numbers(array: np.ndarray, digits: int = 6) -> str:
    if array.size <= _MOST_SHOWN:
        return _listed(array.tolist(), digits)
    return f"{_shape(array)} {_extent(array, digits)}"


def _leaf(value: Any) -> wl.AbstractDoc | None:
    """How a status or an array prints. None leaves any other value to the printing library."""
    if isinstance(value, RESULTS):
        return wl.TextDoc(str(value))
    if isinstance(value, jax.core.Tracer):
        return wl.TextDoc(f"traced {_shape(value)}")
    array = known(value)
    return None if array is None else wl.TextDoc(_numbers(array))


def text_of(value: Any) -> str:
    return wl.pformat(value, width=WIDTH, custom=_leaf)


def with_unit(value: Any, unit: str) -> Any:
    """`value` as it prints, and then its unit."""
    array = known(value)
    if array is None or np.isnan(array).all():
        return value
    return wl.TextDoc(f"{_numbers(array)} {unit}")


def with_ratio(value: Any, standard: float, name: str) -> Any:
    """`value` as it prints, and then as a multiple of `standard`."""
    array = known(value)
    if array is None or np.isnan(array).all():
        return value
    ratio = array / standard
    text = _numbers(ratio, 4) if array.size <= _MOST_SHOWN else _extent(ratio[~np.isnan(ratio)], 4)
    return wl.TextDoc(_numbers(array)) + (wl.BreakDoc(" ") + wl.TextDoc(f"({text} {name})")).nest(2)


def in_words(text: str) -> Any:
    """Text that prints without quotation marks, and may break at any space."""
    words = [wl.TextDoc(word) for word in text.split()]
    later = ((wl.BreakDoc(" ") + word).group() for word in words[1:])
    return wl.ConcatDoc(words[0], *later).nest(2)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table, with each column flush left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def record(name: str, entries: Mapping[str, Any]) -> wl.AbstractDoc:
    """name(key=value, ...), on one line if it fits. An empty key is left out."""
    pairs = [
        wl.TextDoc(key and f"{key}=") + wl.pdoc(one, custom=_leaf) for key, one in entries.items()
    ]
    return wl.bracketed(wl.TextDoc(f"{name}("), pairs, wl.comma, wl.TextDoc(")"), 2)


class Printed:
    """A dataclass that prints its public attributes, and explains a `result` that is a failure."""

    def _entries(self) -> dict[str, Any]:
        """What is printed. A subclass may add units, or leave out what would crowd the rest."""
        fields = [field.name for field in dataclasses.fields(self) if field.repr]  # type: ignore[arg-type]
        values = {name: getattr(self, name, ...) for name in fields if not name.startswith("_")}
        return {k: v for k, v in values.items() if not (isinstance(v, tuple) and not v)}

    def __pdoc__(self, **_: Any) -> wl.AbstractDoc:
        return record(type(self).__name__, self._entries())

    def __repr__(self) -> str:
        result = vars(self).get("result")
        reasons = explanations(result) if isinstance(result, RESULTS) else []
        return "\n".join([text_of(self), *(textwrap.fill(reason, WIDTH) for reason in reasons)])
