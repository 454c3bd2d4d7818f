"""What a study of many points keeps, so that it repeats no search whose input is the same."""

import contextvars
import dataclasses
import functools
import hashlib
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np

_Out = TypeVar("_Out")
_KEPT = 192  # searches, or 48 points of a grid. Those of a singlet take 2.5 MB a point.
_in_use: contextvars.ContextVar["Memory | None"] = contextvars.ContextVar("memory", default=None)


@dataclasses.dataclass(frozen=True)
class _Call:
    """It equals any other call of the same function with the same numbers."""

    function: Callable[..., Any]
    key: tuple[Any, ...]
    args: tuple[Any, ...] = dataclasses.field(compare=False)


def _by_value(leaf: Any) -> Any:
    if not eqx.is_array(leaf):
        return leaf
    return leaf.shape, leaf.dtype, hashlib.blake2b(np.asarray(leaf).tobytes()).digest()


class Memory:
    """The latest results of `remembered`. Threads share it, and another process starts afresh."""

    def __init__(self) -> None:
        self.recall = functools.lru_cache(_KEPT)(lambda call: call.function(*call.args))

    def __reduce__(self) -> tuple[type, tuple]:
        return Memory, ()

    def during(self, function: Callable[..., _Out], *args: Any) -> _Out:
        """`function(*args)`, with this memory in use."""
        token = _in_use.set(self)
        try:
            return function(*args)
        finally:
            _in_use.reset(token)


def remembered(function: Callable[..., _Out], *args: Any) -> _Out:
    """`function(*args)` in a plain call, unless the `Memory` in use has its result."""
    if (memory := _in_use.get()) is None:
        return function(*args)
    leaves, structure = jax.tree.flatten(args)
    return memory.recall(_Call(function, (structure, *map(_by_value, leaves)), args))
