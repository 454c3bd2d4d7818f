"""A wall or a model from the user's own Python file, which is run to find it."""

import dataclasses
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import equinox as eqx

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import as_float, is_real
from ..._core.spelling import spelt, suggest
from ..._jax.untraceable import ADVICE
from ..._models.base import Potential
from ..._walls.base import Wall
from .keys import matched

# Not "__main__", so that the file can be a script too.
_MODULE = "__baryonet_jax_model__"
_KINDS = (Wall, Potential)
# The arguments in [model], given the names that they may have: see `RunFile.tables_for`.
_Arguments = Callable[[Collection[str]], Mapping[str, Any]]


def blame(error: BaseException) -> str | None:
    """The error and the last line that it passed in a user's file, or None if it passed none."""
    places = [
        traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == _MODULE
    ]
    if not places:
        return None
    last, text = places[-1], str(error).strip()
    if not isinstance(error, InputError):
        text = f"{type(error).__name__}: {text}".partition("\n")[0].removesuffix(": ")
    if type(error).__name__.startswith(("Tracer", "Concretization")):
        text += f"\n{ADVICE}"
    return f"{last.filename}, line {last.lineno}, failed.\n    {last.line}\n{text}"


def _run(path: Path) -> dict[str, Any]:
    """Run the file, and return the names that it defines. It can import its neighbours.

    Its module is not left in `sys.modules`, so its classes are pickled whole for a Dask worker,
    which could not import them.
    """
    try:
        code = compile(path.read_bytes(), path, "exec", dont_inherit=True)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. `python` is relative to the run file."
        ) from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}.") from None
    module, folder = types.ModuleType(_MODULE), str(path.resolve().parent)
    module.__file__, sys.modules[_MODULE] = str(path.absolute()), module
    sys.path.insert(0, folder)
    try:
        exec(code, vars(module))
    except SystemExit as error:
        raise InputError(
            f'{blame(error)}\nPut what only a script should do under `if __name__ == "__main__":`.'
        ) from None
    finally:
        del sys.modules[_MODULE]
        # Kept for late imports, but last, where it cannot hide a library that loads late too.
        sys.path[:] = [*(entry for entry in sys.path if entry != folder), folder]
    return vars(module)


def _offered(value: Any) -> bool:
    """Whether a value is worth suggesting: a wall, a model, or the file's own maker of one."""
    if isinstance(value, type):
        return issubclass(value, _KINDS) and value.__module__ == _MODULE
    return isinstance(value, _KINDS) or (inspect.isfunction(value) and value.__module__ == _MODULE)


def _find(path: Path, name: Any) -> Any:
    """Run the file, and return what it defines under `name`."""
    names = _run(path)
    offered = [key for key, value in names.items() if _offered(value) and key[0] != "_"]
    if isinstance(name, str) and (key := name if name in names else spelt(name, offered)):
        return names[key]
    if not offered:
        raise InputError(
            f"{path} defines no wall or model. Subclass bj.Wall or bj.Potential there, outside "
            '`if __name__ == "__main__":`.'
        )
    problem = "[model] needs a `name`" if name is None else f"{path} defines no {name!r}"
    raise InputError(f"{problem}. {suggest(str(name or ''), offered)}")


def _changed(original: Any, arguments: _Arguments, where: str) -> Any:
    """A copy of a wall or a model that the file built, with the numbers that [model] gives."""
    ranges = {k: v for k, v in original.field_ranges().items() if k not in original.array_fields}
    fields = [field.name for field in dataclasses.fields(original)]
    table = arguments(fields)
    values = matched(table, [name for name in fields if name in ranges or name in table], where)
    for name, value in values.items():
        if name not in ranges:
            raise InputError(f"{name} in {where} is fixed in that object. Name its class instead.")
        if not is_real(value):
            raise InputError(f"{name} in {where} must be one number, not {value!r}.")
        ranges[name].check(name, value)
    return eqx.tree_at(
        lambda tree: [getattr(tree, name) for name in values],
        original,
        list(map(as_float, values.values())),
        is_leaf=lambda leaf: leaf is None,
    )


def _other_keys(table: Mapping[str, Any], named: Collection[str], where: str) -> list[str]:
    """The keys that go to a function's **kwargs.

    A key that differs from a named argument only in letter case is taken for it, with a notice.
    """
    others = []
    for key in (key for key in table if key not in named):
        name = spelt(key, named)
        if name is None or name in table:
            others.append(key)
        else:
            warn(f"{key} in {where} was taken for {name}. To pass both, give both.", InputNotice)
    return others


def _called(maker: Any, arguments: _Arguments, where: str) -> Any:
    """What a class or a function returns for the arguments in [model]."""
    if inspect.isabstract(maker) and maker.__abstractmethods__:
        missing = ", ".join(sorted(maker.__abstractmethods__))
        raise InputError(f"{maker.__name__} must define {missing}.")
    every = inspect.signature(maker).parameters.values()
    named = {p.name: p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    table, takes_any = arguments(named), any(p.kind is p.VAR_KEYWORD for p in every)
    known = [*named, *(_other_keys(table, named, where) if takes_any else ())]
    required = [name for name, p in named.items() if p.default is p.empty]
    values = matched(table, known, where, required)
    for field in dataclasses.fields(maker) if dataclasses.is_dataclass(maker) else ():
        if field.type in (float, "float") and not is_real(value := values.get(field.name, 0.0)):
            raise InputError(f"{field.name} in {where} must be one number, not {value!r}.")
    return maker(**values)


def own_model(path: Path, name: Any, arguments: _Arguments) -> Wall | Potential:
    """What `name` is in the file: an object, or a class or a function to call with `arguments`."""
    named, where = _find(path, name), f"[model] for {name}"
    if isinstance(named, _KINDS):
        return _changed(named, arguments, where)
    if callable(named) and (not isinstance(named, type) or issubclass(named, _KINDS)):
        named = _called(named, arguments, where)
    if not isinstance(named, _KINDS):
        raise InputError(
            f"{name} in {path} gives {named!r:.60}, which is neither a bj.Wall nor a bj.Potential."
        )
    return named
