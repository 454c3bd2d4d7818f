"""The validity flags of a point or a batch, traceable and in words."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from .._core.fields import check_choice
from .._core.printing import in_words, known, text_of
from .flag_table import TABLE, Point


def flag_names() -> list[str]:
    return [flag.name for flag in TABLE]


def spell(bits: Int[ArrayLike, "..."]) -> np.ndarray:
    """`Flags.packed_bits` as names with spaces between them, which is how files hold them."""
    distinct, index = np.unique(np.asarray(bits, dtype=int), return_inverse=True)
    words = [" ".join(f.name for i, f in enumerate(TABLE) if one >> i & 1) for one in distinct]
    return np.array(words, dtype=object)[index.ravel()].reshape(np.shape(bits))


class Flags(eqx.Module):
    """The ways in which a point, or each of a batch, is outside its method's validity.

    `flags["thin_wall"]` and `flags.any()` are traceable booleans. `flags.names` lists those
    that are raised at any point.
    """

    measures: Float[Array, "... flag"]

    @staticmethod
    def at(point: Point, exists: Bool[ArrayLike, ""]) -> "Flags":
        """A point that does not exist, such as one with a negative width, has no flags."""
        measures = []
        for flag in TABLE:
            harmless, value = float(np.clip(0.0, *flag.valid.closed)), flag.measure(point)
            measures.append(harmless if value is None else jnp.where(exists, value, harmless))
        return Flags(jax.lax.stop_gradient(jnp.asarray(measures, dtype=float)))

    @property
    def _raised(self) -> Bool[Array, "... flag"]:
        low, high = np.transpose([flag.valid.closed for flag in TABLE])
        traced = isinstance(self.measures, jax.core.Tracer)
        measures: Any = self.measures if traced else np.asarray(self.measures)
        return (measures < low) | (measures > high)

    @property
    def packed_bits(self) -> Int[Array, "..."]:
        return (self._raised * 2 ** np.arange(len(TABLE))).sum(axis=-1)

    def __getitem__(self, name: str) -> Bool[Array, "..."]:
        check_choice("flag", name, flag_names())
        return self._raised[..., flag_names().index(name)]

    def __contains__(self, name: str) -> bool:
        return bool(self[name].any())

    def __bool__(self) -> bool:
        return bool(self._raised.any())

    def any(self) -> Bool[Array, "..."]:
        return self._raised.any(axis=-1)

    @property
    def names(self) -> list[str]:
        return [name for name in flag_names() if name in self]

    def __repr__(self) -> str:
        if known(self.measures) is None or np.shape(self.measures)[-1:] != (len(TABLE),):
            return f"Flags({text_of(self.measures)})"
        if self.measures.ndim == 1 or not self:
            return f"Flags({self.names})"
        counts = (f"{name} at {self[name].sum()} of {self[name].size}" for name in self.names)
        return f"Flags({', '.join(counts)})"

    def __pdoc__(self, **_: Any) -> Any:
        return in_words(repr(self))
