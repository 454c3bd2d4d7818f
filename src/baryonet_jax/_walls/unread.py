"""Pointing out a method of a user's wall that looks like a profile, but that nothing reads."""

import contextlib
import difflib
import functools
import inspect
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

import jax
import jax.numpy as jnp

from .._core.errors import InputNotice, warn
from .base import PROFILES, Wall
from .optional import OPTIONAL_PROFILES

_ALIASES = {"phase": "theta", "higgs": "h", "top_mass": "m_t"}


def _resembles(name: str) -> str | None:
    known = {profile: profile for profile in (*PROFILES, *OPTIONAL_PROFILES)} | _ALIASES
    close = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.7)
    return known[close[0]] if close else None


@functools.lru_cache(maxsize=256)
def _candidates(kind: type) -> tuple[str, ...]:
    """The user's public methods that take a position, or that are named like a profile."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("baryonet_jax.")]
    found = []
    for name, method in inspect.getmembers_static(kind, inspect.isfunction):
        if (
            name.startswith("_")
            or name in OPTIONAL_PROFILES
            or any(name in vars(base) for base in ours)
        ):
            continue
        arguments = list(inspect.signature(method).parameters)[1:]
        if len(arguments) == 1 and (arguments[0] in ("z", "x", "r") or _resembles(name)):
            found.append(name)
    return tuple(found)


def _mentions(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _mentions(constant)


def _names_in(function: Any) -> set[str]:
    """A function's own name and those in its code, for calls that bypass the instance."""
    while isinstance(function, functools.partial):
        function = function.func
    code = getattr(inspect.unwrap(function), "__code__", None)
    return {getattr(function, "__name__", ""), *(_mentions(code) if code else ())}


def _read_by(wall: Wall, profiles: tuple[Callable[..., Any], ...]) -> set[str]:
    """The attributes that are read when the wall's own profiles, and these, are traced."""
    seen: set[str] = set()

    class Watched(type(wall)):  # type: ignore[misc]
        def __getattribute__(self, name: str) -> Any:
            seen.add(name)
            return super().__getattribute__(name)

    watched: Any = object.__new__(Watched)
    vars(watched).update(vars(wall))
    names = [name for name in (*PROFILES, *OPTIONAL_PROFILES) if name not in vars(wall)]
    own = [getattr(type(wall), name) for name in names if hasattr(type(wall), name)]
    functions = [*own, *profiles]
    jax.eval_shape(lambda z: [function(watched, z) for function in functions], jnp.zeros(()))
    methods = dict(inspect.getmembers_static(type(wall), inspect.isfunction))
    seen.update(*map(_names_in, functions))
    while more := seen & methods.keys():
        seen.update(*(_names_in(methods.pop(name)) for name in more))
    return seen


_UNREAD: dict[Any, list[str]] = {}


def point_out_unread(wall: Wall, profiles: Callable[[], tuple[Callable[..., Any], ...]]) -> None:
    """`profiles()` are the framework's functions of (wall, z), which may read the wall too."""
    kind: Any = type(wall)
    if not (candidates := _candidates(kind)):
        return
    key = kind, profiles()
    if key not in _UNREAD:
        unread: list[str] = []
        # A profile that cannot be traced is for the solver to report, with its own traceback.
        with contextlib.suppress(Exception):
            unread = sorted(set(candidates) - _read_by(wall, key[1]))
        if len(_UNREAD) >= 256:
            _UNREAD.clear()
        _UNREAD[key] = unread
    for name in _UNREAD[key]:
        hint = f"Did you mean {meant!r}? " if (meant := _resembles(name)) else ""
        warn(
            f"Nothing reads {kind.__name__}.{name}, so it has no effect on eta_B. {hint}A solve "
            f"reads {', '.join(PROFILES)}, and what they or a Species or Reaction call. "
            "To keep the method for your own use, start its name with an underscore.",
            InputNotice,
        )
