"""The "Parameters" section of a class's docstring, written from what its fields declare."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

from .printing import WIDTH

_HEADING = "Parameters\n----------"
_BEFORE_SECTION = re.compile(r"\n\n(?=[\w ]+\n-{3,}\n)")
_UNIT_WORDS = {
    "T": "in units of T",
    "1/T": "in units of 1/T",
    "c": "in units of c",
    "rad": "in radians",
}


@functools.cache  # most descriptions are inherited, and so come up many times
def _indented(text: str) -> str:
    return textwrap.indent(textwrap.fill(text, WIDTH - 4, break_on_hyphens=False), "    ")


def _kind(declared: Mapping[str, Any]) -> str:
    """What sort of value a field takes, with its unit and its range or choices."""
    choices, unit = declared.get("choices"), declared.get("unit")
    if isinstance(choices, range):
        return f"int, from {choices[0]} to {choices[-1]}"
    if choices is not None:
        return "{" + ", ".join(map(repr, choices)) + "}"
    parts = [declared.get("kind", "float" if "range" in declared or unit is not None else "")]
    if unit:
        parts.append(_UNIT_WORDS.get(unit, f"in {unit}"))
    if "range" in declared:
        parts.append(str(declared["range"]).removeprefix("a finite number").strip())
    return ", ".join(str(part) for part in parts if part)


def _entry(argument: inspect.Parameter, declared: Mapping[str, Any]) -> str:
    default = argument.default
    if default is argument.empty:
        ending = ""
    elif default is None or (isinstance(default, tuple) and not default):
        ending = "optional"
    else:
        ending = f"default {default:g}" if isinstance(default, float) else f"default {default!r}"
    details = ", ".join(filter(None, [_kind(declared), ending]))
    head = f"{argument.name} : {details}" if details else argument.name
    return f"{head}\n{_indented(str(declared['doc']))}" if declared.get("doc") else head


def with_parameters(
    doc: str | None, init: Callable[..., None], declared: Callable[[str], Mapping[str, Any]]
) -> str | None:
    """`doc` with the arguments of `init`, the required ones first, before any other section.

    A docstring that has such a section already is left as it is.
    """
    text = inspect.cleandoc(doc or "")
    arguments = [
        argument
        for argument in list(inspect.signature(init).parameters.values())[1:]
        if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        and not argument.name.startswith("_")
    ]
    if _HEADING in text or not arguments:
        return doc
    arguments.sort(key=lambda argument: argument.default is not argument.empty)
    entries = (_entry(argument, declared(argument.name)) for argument in arguments)
    opening, *sections = _BEFORE_SECTION.split(text, maxsplit=1)
    return "\n\n".join([opening, "\n".join([_HEADING, *entries]), *sections]).lstrip() + "\n"
