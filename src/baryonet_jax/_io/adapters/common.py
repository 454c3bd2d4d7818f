"""What the adapters share: from scalar fields to a wall."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import Float, Inexact

from ..._core.errors import InputError
from ..._walls.tabulated import TabulatedWall

# From the scalar fields at one point, as a 1-D array, to a number in the same units.
FieldFunction = Callable[[Float[np.ndarray, " field"]], complex]
Rows = Inexact[np.ndarray, " row"]
Fields = Float[np.ndarray, "row field"]


def require(source: Any, names: tuple[str, ...], expected: str) -> None:
    """Refuse an object that lacks any of these attributes. `expected` says what it should be."""
    missing = [name for name in names if not hasattr(source, name)]
    if missing:
        raise InputError(
            f"Expected {expected}, but this {type(source).__name__} has no {', '.join(missing)}."
        )


def at_each_row(name: str, function: FieldFunction, fields: Fields) -> Rows:
    """A user's function of the scalar fields, called on one row at a time."""
    usage = f"`{name}` must be a function from an array of {fields.shape[1]} field(s) to one number"
    try:
        values = np.array([function(point) for point in fields.copy()])
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"{usage}, but calling it gave: {error}.") from error
    if values.dtype.kind not in "iufc" or values.size != len(fields):
        raise InputError(f"{usage}, but it returned {values[0]!r:.60}.")
    return values.ravel()


def higgs_field(higgs: int | FieldFunction, fields: Fields) -> Rows:
    """The Higgs field at each row, from its index among the scalar fields or from a function."""
    if callable(higgs):
        return at_each_row("higgs", higgs, fields)
    if isinstance(higgs, bool | float) or higgs not in range(fields.shape[1]):
        raise InputError(
            f"higgs = {higgs!r} is not a field's index: there are "
            f"{fields.shape[1]}, counted from 0."
        )
    return fields[:, higgs]


def check_higgs(h: Rows, m_t: Rows, inside_first: bool) -> None:
    """Refuse an h that is not large where the top's mass is: it must be some other scalar field.

    `inside_first` says that the first row is known to be inside the bubble.
    """
    h, m_t = np.abs(h), np.abs(m_t)
    if (inside_first and h[0] < h[-1]) or m_t[h.argmax()] < 0.5 * m_t.max():
        raise InputError(
            "The Higgs field should be large inside the bubble, along "
            "with the top mass, and is not. "
            "Set `higgs` to its index, or to a function of the fields."
        )


def from_fields(
    z: Rows, fields: Fields, top_mass: FieldFunction, higgs: int | FieldFunction, **options: Any
) -> TabulatedWall:
    """The wall with these scalar fields at each z. `options` go to `TabulatedWall`."""
    h, m_t = higgs_field(higgs, fields), at_each_row("top_mass", top_mass, fields) + 0j
    check_higgs(h, m_t, inside_first=True)
    return TabulatedWall(z=z, h=h, m_t=m_t, **options)
