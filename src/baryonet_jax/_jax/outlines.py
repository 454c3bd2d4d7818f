"""The structure of a program's arguments or result as JSON, so that a trace needs no pickle.

Reading one calls nothing that the file names. It can name only a class of ours or of our
libraries that is loaded already, or one of our own functions.
"""

import sys
from types import FunctionType
from typing import Any

import jax
from jax.tree_util import PyTreeDef, default_registry

_PLAIN = type(None), bool, int, float, str
_LIBRARIES = "builtins", "jax", "equinox"
_SEQUENCES = {"tuple": tuple, "list": list}


def _named(module: str, name: str) -> Any:
    found = type(None) if name == "NoneType" else vars(sys.modules[module])[name]
    package = str(getattr(found, "__module__", "")).partition(".")[0]
    ours = isinstance(found, FunctionType | type) and package == "baryonet_jax"
    if not (ours or (isinstance(found, type) and package in _LIBRARIES)):
        raise TypeError(f"{name} is no class or function of ours.")
    return found


def encode(value: Any) -> Any:
    """Plain data for `json.dumps`. It raises TypeError or KeyError for what it cannot describe."""
    if type(value) in _PLAIN:
        return value
    if type(value) in _SEQUENCES.values():
        return [type(value).__name__, *map(encode, value)]
    if isinstance(value, type | FunctionType):
        if _named(value.__module__, value.__qualname__) is not value:
            raise TypeError(f"{value} is not known by its name.")
        return ["name", value.__module__, value.__qualname__]
    if isinstance(value, PyTreeDef):
        return ["structure", encode(value.node_data()), *map(encode, value.children())]
    leaves, structure = jax.tree.flatten(value)
    if leaves and leaves[0] is value:
        raise TypeError(f"{value!r:.60} is neither plain data nor a pytree.")
    return ["tree", encode(structure), *map(encode, leaves)]


def decode(data: Any) -> Any:
    """The inverse of `encode`."""
    if not isinstance(data, list):
        return data
    kind, *parts = data[0], *map(decode, data[1:])
    if kind == "name":
        return _named(*parts)
    if kind == "structure":
        return PyTreeDef.from_node_data_and_children(default_registry, parts[0], parts[1:])
    if kind == "tree":
        return jax.tree.unflatten(parts[0], parts[1:])
    return _SEQUENCES[kind](parts)
