"""Our own error for a user's method that JAX cannot trace.

JAX calls a method with placeholders that have no value yet. NumPy, `math` and `if` all need one,
and JAX's error for that speaks of tracers, far down a traceback through the solver.
"""

import contextlib
import itertools
import linecache
import traceback
from collections.abc import Iterator
from types import FrameType

import jax

from .._core.errors import InputError

_NEEDED_A_VALUE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)
_LIBRARIES = ("jax", "jaxlib", "equinox", "numpy", "scipy", "contextlib", "functools")
ADVICE = "Use jax.numpy in place of numpy, scipy and math, and jax.numpy.where in place of `if`."


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


def _users_calls(error: BaseException) -> list[tuple[FrameType, int]]:
    """The frames of the user's code that we called last, with the innermost first."""
    calls = reversed(list(traceback.walk_tb(error.__traceback__)))
    beyond_ours = itertools.takewhile(lambda call: _package(call[0]) != "baryonet_jax", calls)
    return [call for call in beyond_ours if _package(call[0]) not in _LIBRARIES]


@contextlib.contextmanager
def naming_the_method() -> Iterator[None]:
    """Replace JAX's error by one that names the user's method, and the line that needed a value."""
    try:
        yield
    except _NEEDED_A_VALUE as error:
        if not (calls := _users_calls(error)):
            raise
        method = calls[-1][0].f_code.co_qualname.rpartition("<locals>.")[2]
        file, line = calls[0][0].f_code.co_filename, calls[0][1]
        source = linecache.getline(file, line).strip()
        raise InputError(
            f"JAX cannot trace {method}, since it needs the value of a number that is still being "
            f"computed. {ADVICE}\n{file}, line {line}:\n    {source}".rstrip()
        ) from None
