"""The built-in walls, models, frameworks and solvers.

`@built_in` above a class makes it known to run files, `compare`, `bibtex` and the figures.
"""

from collections.abc import Callable
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)
_CLASSES: dict[str, type] = {}
_WORKS: dict[str, tuple[str, ...]] = {}


def built_in(*works: str) -> Callable[[_Class], _Class]:
    """Register a class under its name. `works` are the keys, in `citations/works.py`, to cite."""

    def register(kind: _Class) -> _Class:
        _CLASSES[kind.__name__], _WORKS[kind.__name__] = kind, works
        return kind

    return register


def classes(*bases: type) -> dict[str, Any]:
    """The registered classes that extend any of `bases`, by name."""
    return {name: kind for name, kind in _CLASSES.items() if issubclass(kind, bases)}


def works_of(name: str) -> tuple[str, ...]:
    """What a result cites if it used the class of this name. Nothing, for any other name."""
    return _WORKS.get(name, ())
