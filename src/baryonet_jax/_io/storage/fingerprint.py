"""A digest of what a function computes, to tell whether stored results are still its own.

It is taken from the program that JAX traces. So it changes with a formula, a global number or a
table in any file, even if few points feel the change, and does not with a comment or a name.
"""

import contextlib
import enum
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

_BITS = 32  # of a constant's mantissa: the last ones depend on the machine that computed it
_NO_EFFECT = ("name", "debug_info")  # parameters of an operation that only label it


def _numbers(value: Any) -> bytes:
    """An array's type, shape and values as bytes, with floats rounded to `_BITS` bits."""
    if jax.dtypes.issubdtype(getattr(value, "dtype", float), jax.dtypes.prng_key):
        value = jax.random.key_data(value)
    array = np.asarray(value)
    content = array.tobytes()
    if array.dtype.kind in "fc":
        mantissa, exponent = np.frexp(np.stack([array.real, array.imag]).astype(float))
        with np.errstate(over="ignore"):  # the largest float rounds up to infinity
            content = np.ldexp(np.round(mantissa * 2.0**_BITS), exponent - _BITS).tobytes()
    return f"{array.dtype}{array.shape}".encode() + content


def _source(callback: Any) -> bytes:
    """JAX cannot see into a callback, so the file that defines it stands for it."""
    function = getattr(callback, "callback_func", callback)
    while isinstance(function, functools.partial):
        function = function.func
    function = inspect.unwrap(function)
    defined = function if inspect.isroutine(function) else type(function)
    with contextlib.suppress(OSError, TypeError):
        return Path(inspect.getfile(defined)).read_bytes()
    with contextlib.suppress(OSError, TypeError):  # a notebook's cell
        return inspect.getsource(defined).encode()
    return b""


class _Digests:
    """Digests of traced programs. Each inner one is read once, however often it is called."""

    def __init__(self) -> None:
        self._known: dict[int, bytes] = {}

    def of(self, value: Any) -> bytes:
        if isinstance(value, Jaxpr | ClosedJaxpr):
            if id(value) not in self._known:
                self._known[id(value)] = self._joined(self._steps(value))
            return self._known[id(value)]
        if isinstance(value, tuple | list):
            return self._joined(map(self.of, value))
        if isinstance(value, np.ndarray | np.generic | jax.Array | float | complex):
            return _numbers(value)
        if isinstance(value, int | str | np.dtype | enum.Enum | None):
            return repr(value).encode()
        return type(value).__name__.encode()  # such as a rule, whose text has its address

    @staticmethod
    def _joined(parts: Iterator[bytes]) -> bytes:
        digest = hashlib.sha256()
        for part in parts:
            digest.update(b"%d:%b" % (len(part), part))
        return digest.digest()

    def _steps(self, program: Any) -> Iterator[bytes]:
        """A program's constants and operations. Its variables are numbered in order of use."""
        yield from map(_numbers, getattr(program, "consts", ()))
        program = getattr(program, "jaxpr", program)
        places: dict[Any, int] = {}

        def operand(variable: Any) -> bytes:
            if isinstance(variable, Literal):
                return _numbers(variable.val)
            return b"%d" % places.setdefault(variable, len(places))

        yield from map(operand, [*program.constvars, *program.invars])
        for step in program.eqns:
            yield step.primitive.name.encode()
            yield from map(operand, [*step.invars, *step.outvars])
            for key, value in sorted(step.params.items()):
                if key not in _NO_EFFECT:
                    yield _source(value) if key == "callback" else self.of(value)
        yield from map(operand, program.outvars)


def fingerprint(function: Callable[[Any], Any], parameters: int) -> str:
    """The digest of `function`, whose one argument is a vector of this many `parameters`."""
    return _Digests().of(jax.make_jaxpr(function)(np.ones(parameters))).hex()
