"""Compiling a function of walls, frameworks and rates, so that new numbers never recompile it."""

import functools
import gc
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, overload

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._core.fields import is_concrete, is_real
from .._core.progress import SOLVING, Wait
from .config import require_x64, tidy_cache
from .devices import spare_memory_maps
from .meshes import outside_shard_map
from .options import MANY_KERNELS, UNOPTIMISED, may_set_options
from .traces import Trace, traces
from .untraceable import naming_the_method
from .waiting import compilation

_Out = TypeVar("_Out")
_PATIENCE = 2.0  # a program is optimised once later calls have taken this many times its first
_LEAST_WAIT = 5.0  # seconds: a model's first call may have come from the cache, and the next not
_MAPS_PER_PROGRAM = 20_000  # over twice what the largest takes
_FRAMES_KEPT = 256  # more kinds of wall and framework than one process is likely to meet


class Frame(NamedTuple):
    """All of a call's arguments but their numbers. A program is compiled for each frame."""

    others: tuple[Any, ...]
    structure: Any

    def filled(self, numbers: list[Any]) -> Any:
        """The call's arguments, with `numbers` put back in their places."""
        pairs = zip(numbers, self.others, strict=True)
        leaves = [other if value is None else widen(value) for value, other in pairs]
        return jax.tree.unflatten(self.structure, leaves)


def take_numbers(args: tuple[Any, ...]) -> tuple[list[Any], Frame]:
    """Split a call's arguments into the numbers that jit traces, and the frame that holds the rest.

    Every real number is traced, so that even a plain float in a user's wall never recompiles.
    """
    require_x64()
    leaves, structure = jax.tree.flatten(args)
    numbers = [_traced(leaf) for leaf in leaves]
    others = tuple(leaf if n is None else None for leaf, n in zip(leaves, numbers, strict=True))
    return numbers, Frame(others, structure)


def _traced(leaf: Any) -> Any:
    """The leaf as an argument for jit, or None if it is not a number."""
    if isinstance(leaf, jax.Array):
        return leaf
    if is_real(leaf):
        return np.asarray(leaf, dtype=np.float64)
    return leaf if isinstance(leaf, np.ndarray | complex) else None


def widen(value: Any) -> Any:
    """A real number as a 64-bit JAX array. Anything else is returned as it is."""
    return jnp.asarray(value, dtype=jnp.float64) if is_real(value) else value


@functools.lru_cache(maxsize=_FRAMES_KEPT)
def _has_many_kernels(structure: Any) -> bool:
    """Whether the class of any argument, or of any part of one, sets `_many_kernels`."""
    node = structure.node_data()
    own = node is not None and getattr(node[0], "_many_kernels", False)
    return own or any(map(_has_many_kernels, structure.children()))


def _make_room() -> None:
    """Drop every program before XLA runs out of memory maps, which would end the process.

    An error budget compiles enough for that. Those that are needed again come from the disk.
    """
    if spare_memory_maps() < _MAPS_PER_PROGRAM:
        jax.clear_caches()
        gc.collect()


@jax.tree_util.register_static
class _Versions:
    """One trace, which runs without optimisation until it has run for long enough to repay that."""

    def __init__(self, trace: Trace, many_kernels: bool) -> None:
        self._trace, self._constants = trace, None
        options = MANY_KERNELS if many_kernels else {}
        self._quick: Any = jax.jit(trace.result, compiler_options=UNOPTIMISED)
        self._fast = jax.jit(
            lambda _, numbers: trace.result(trace.constants, numbers),
            compiler_options=options or None,
        )
        self._wait = _LEAST_WAIT * many_kernels  # seconds that compiling is expected to take
        self._later_calls = 0.0
        self._ready: set[bool] = set()  # whether each version that has run is optimised
        self._compiling = threading.Lock()

    def _call(self, optimised: bool, numbers: Any) -> tuple[Any, float]:
        start, program = time.perf_counter(), self._fast if optimised else self._quick
        out = jax.block_until_ready(program(None if optimised else self._constants, numbers))
        return out, time.perf_counter() - start

    def __call__(self, numbers: Any) -> Any:
        """Only one thread compiles each version."""
        optimised = self._later_calls > _PATIENCE * self._wait
        with self._compiling:
            if optimised not in self._ready:
                if optimised:
                    self._quick.clear_cache()
                _make_room()
                self._constants = self._constants or jax.device_put(self._trace.constants)
                out, seconds = self._call(optimised, numbers)
                self._wait = self._wait if optimised else max(self._wait, seconds)
                self._ready.add(optimised)
                return out
        out, seconds = self._call(optimised, numbers)
        self._later_calls += seconds
        return out


class Program:
    """`function` under jit, called with the numbers and the frame that `take_numbers` returns.

    It picks the compiler's options. With `once`, it starts unoptimised, since compiling is then
    all that a user waits for. `once` is then a name for it that no other program has, under which
    its trace is kept.
    """

    def __init__(self, function: Callable[[Any, Frame], Any], once: str | None = None) -> None:
        def versions(numbers: Any, frame: Frame) -> _Versions:
            trace = traces.of(str(once), function, numbers, frame)
            return _Versions(trace, _has_many_kernels(frame.structure))

        jit = functools.partial(jax.jit, static_argnums=1)
        self.plain, self._once = jit(function), once
        self._many_kernels = jit(function, compiler_options=MANY_KERNELS or None)
        self._versions = jit(versions)  # so that JAX knows when to trace again
        self._tracing = threading.RLock()

    def __call__(self, numbers: Any, frame: Frame) -> Any:
        tidy_cache()
        compilation.claim()
        many_kernels = _has_many_kernels(frame.structure)
        if not (self._once or many_kernels) or not may_set_options():
            return self.plain(numbers, frame)
        if not (self._once and is_concrete(numbers)):
            return (self._many_kernels if many_kernels else self.plain)(numbers, frame)
        with Wait(SOLVING):
            with self._tracing:
                versions = self._versions(numbers, frame)
            return versions(numbers)


def of_numbers(function: Callable[..., _Out]) -> Callable[[list[Any], Frame], _Out]:
    """`function`, as a function of what `take_numbers` returns."""

    def run(numbers: list[Any], frame: Frame) -> _Out:
        with naming_the_method():
            return function(*frame.filled(numbers))

    return run


@overload
def compiled(function: Callable[..., _Out], *, once: bool = False) -> Callable[..., _Out]: ...
@overload
def compiled(*, once: bool) -> Callable[[Callable[..., _Out]], Callable[..., _Out]]: ...
def compiled(function: Callable[..., Any] | None = None, *, once: bool = False) -> Any:
    """The package's one way to compile a function: `@compiled`, or `@compiled(once=True)`.

    It is like `equinox.filter_jit`, but every real number is traced, as a 64-bit float. It also
    works inside `shard_map`, and dispatches in a fraction of the time, which matters beside a solve
    of 0.2 ms. Give `once` if the function is usually called once: see `Program`.
    """
    if function is None:
        return functools.partial(compiled, once=once)
    program = Program(
        of_numbers(function), f"{function.__module__}.{function.__qualname__}" if once else None
    )

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        numbers, frame = take_numbers(args)
        return outside_shard_map(lambda numbers: program(numbers, frame), numbers)

    return call


def constant(function: Callable[[], _Out]) -> _Out:
    """`function()` as NumPy arrays, even while another function is being traced."""
    with jax.core.eval_context():
        options = UNOPTIMISED if may_set_options() else None
        return jax.device_get(jax.jit(function, compiler_options=options)())


class Packed(eqx.Module):
    """A tree that a compiled function can return, even if a user's wall in it holds a function.

    jit can return only arrays, so every other leaf is kept as static data. `value` is the tree.
    """

    arrays: Any
    others: tuple[Any, Any] = eqx.field(static=True)

    def __init__(self, tree: Any) -> None:
        self.arrays, others = eqx.partition(tree, eqx.is_array)
        leaves, structure = jax.tree.flatten(others)
        self.others = tuple(leaves), structure

    @property
    def value(self) -> Any:
        return eqx.combine(self.arrays, jax.tree.unflatten(self.others[1], self.others[0]))
