"""How the settings of an unfinished run differ from this run's, even if a release lies between."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .._solve.setup import NOTES

# Version 1 did not list the arguments that it knew. These are absent from its settings if unset.
_OPTIONAL = (
    "L_s", "offset", "y_t_potential", "m_b", "m_h", "elements", "species", "reactions",
    "mass_squared", "phase", "profile", "weights",
)  # fmt: skip


class Change(NamedTuple):
    text: str
    new_field: bool  # an argument that did not exist then, and is not at its default now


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
    elif isinstance(defaults, list) and isinstance(old, list) and len(old) == len(new or ()):
        keys = range(len(old))
    else:
        if old != new:
            yield Change(f"{where} was {old} and is now {new}", False)
        return
    for key in keys:
        before, now, default = (_inner(tree, key) for tree in (old, new, defaults))
        name = f"{where}.{key}".lstrip(".")
        is_field = isinstance(defaults, dict) and key in defaults
        if is_field and before is None and key not in (known or _OPTIONAL):
            if now != (None if default == [] else default):  # settings leave out empty lists
                yield Change(f"{name} is new, and is {now}", True)
        else:
            yield from changes(before, now, _inner(known, key), default, name)
