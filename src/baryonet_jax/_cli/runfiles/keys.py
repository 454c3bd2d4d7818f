"""Matching the keys of a run file's tables to our names: exactly, or else in any letter case."""

from collections.abc import Collection, Mapping
from typing import Any

from ..._core.errors import InputError
from ..._core.spelling import spelt, suggest


def match(word: Any, known: Collection[str], what: str) -> str:
    """The known word that equals `word`, or else the only one that does but for letter case."""
    if (name := spelt(str(word), known)) is None:
        raise InputError(f"Unknown {what} {word!r}. {suggest(str(word), known)}")
    return name


def take(table: Mapping[str, Any], name: str, where: str) -> tuple[Any, dict[str, Any]]:
    """The value of `name`, or None, and the rest of a table whose other keys are not yet known."""
    keys = [name] if name in table else [key for key in table if key.strip().lower() == name]
    value = matched({key: table[key] for key in keys}, [name], where).get(name)
    return value, {key: value for key, value in table.items() if key not in keys}


def matched(
    table: Any, known: Collection[str], where: str, required: Collection[str] = ()
) -> dict[str, Any]:
    """`table` with its keys in their proper spelling. An unknown or a missing key is an error.

    `where` names the table in that error.
    """
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {table!r:.40}.")
    entries = {}
    for key, value in table.items():
        name = match(key, known, f"key in {where}:")
        if name in entries:
            raise InputError(f"{where} gives {name} twice. Remove one.")
        entries[name] = value
    if missing := [name for name in required if name not in entries]:
        raise InputError(f"{where} needs {', '.join(missing)}.")
    return entries


def split_name(
    table: Any, known: Collection[str], where: str, default: str | None = None
) -> tuple[str, dict[str, Any]]:
    """A table's `name`, and the rest of it."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table with a `name`, not {table!r:.40}.")
    name, rest = take(table, "name", where)
    name = default if name is None else name
    if name is None:
        raise InputError(f"{where} needs a `name`. Choose from: {', '.join(known)}.")
    return match(name, known, f"name in {where}:"), rest
