"""How the settings of an unfinished run differ from this run's, even if a release lies between."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..._solve.setup import NOTES

# Version 1 did not list the arguments that it knew. These are absent from its settings if unset.
_OPTIONAL = (
    "L_s", "offset", "y_t_potential", "m_b", "m_h", "elements", "species", "reactions",
    "mass_squared", "phase", "profile", "weights",
)  # fmt: skip
# What held before each of these arguments existed, where that is not its default.
_FORMER = {"y_tau": 0.0, "light_masses": False, "nucleation": "action", "friction": False}
_ARGUMENTS = {"model": "the wall or model", "framework": "the framework", "rates": "the rates"}


class Change(NamedTuple):
    name: str  # such as "model.y_b"
    before: Any
    now: Any
    new_field: bool  # an argument that did not exist then, and is not at its default now

    @property
    def text(self) -> str:
        if self.new_field:
            return f"{self.name} is new, and is {self.now}"
        return f"{self.name} was {self.before} and is now {self.now}"


def _inner(tree: Any, key: str | int) -> Any:
    try:
        return tree[key]
    except (TypeError, LookupError):
        return None


def changes(old: Any, new: Any, known: Any, defaults: Any, where: str = "") -> Iterator[Change]:
    """Each difference between the `old` and the `new` settings, at and below the key `where`.

    `known` and `defaults` are `Setup.defaults()` as it was then and as it is now. An argument that
    `known` lacks is new, and is no change if it is at its default. Version 1 stored no `known`.
    """
    keys: Any
    if isinstance(old, dict) and isinstance(new, dict):
        keys = [key for key in old | new if where or key not in NOTES]
        if old.get("name") != new.get("name"):  # another class, whose other arguments say nothing
            keys = ["name", *(key for key in old if key != "name" and old[key] != new.get(key))]
            yield from (Change(f"{where}.{k}", old.get(k), new.get(k), False) for k in keys)
            return
    elif isinstance(defaults, list) and isinstance(old, list) and len(old) == len(new or ()):
        keys = range(len(old))
    else:
        if old != new and not (new is None and old == defaults):
            yield Change(where, old, new, False)
        return
    for key in keys:
        before, now, default = (_inner(tree, key) for tree in (old, new, defaults))
        name = f"{where}.{key}".lstrip(".")
        is_field = isinstance(defaults, dict) and key in defaults
        if not (is_field and before is None and key not in (known or _OPTIONAL)):
            yield from changes(before, now, _inner(known, key), default, name)
        elif where == "model" and key in _FORMER:
            yield from changes(_FORMER[key], now, None, default, name)
        elif now not in (None, default):
            yield Change(name, None, now, True)


def how_to_restore(changed: list[Change]) -> str:
    """The arguments that bring the old settings back, for Python and for the command."""
    tables: dict[str, dict[str, Any]] = {}
    for name, before, *_ in changed:
        table, _, key = name.partition(".")
        if table in _ARGUMENTS and isinstance(before, bool | int | float | str) and "." not in key:
            tables.setdefault(table, {})[key] = before
    sentences, options = [], []
    for table, values in tables.items():
        options += [f"--set {table}.{k}={json.dumps(v).strip(chr(34))}" for k, v in values.items()]
        listed = ", ".join(f"{key}={value!r}" for key, value in values.items() if key != "name")
        whole = f"{values['name']}({listed}) as" if "name" in values else f"{listed} in"
        sentences.append(f"{whole} {_ARGUMENTS[table]}")
    if not tables:
        return ""
    return f"To resume it, give {'; '.join(sentences)}. For the command: {' '.join(options)}"
