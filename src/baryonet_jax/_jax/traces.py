"""Keeping traced programs between runs of the command line.

JAX's cache finds a compiled program by its trace, and tracing a model takes longer than all the
rest of a run. So the trace is kept too, under a digest of everything that it can depend on. That
is knowable only in a process that has run no code of the user's, so nothing else uses this.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import json
import os
import pickle
import re
import sys
import threading
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax

from . import outlines
from .config import cache_folder
from .options import UNOPTIMISED

_LIBRARIES = "jax jaxlib equinox interpax optimistix lineax diffrax numpy scipy"
_VARIABLES = re.compile("JAX_(?!LOG)|XLA_|EQX_")  # of the environment
_CATCHING = threading.Lock()  # threads share what `catch_warnings` changes
_Call = Callable[[list[Any]], Any]


class Traces:
    """The traces in the cache's folder. `keep` turns them on, and `stop` turns them off."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._data: list[Path] = []
        self._calls: dict[Path, _Call | None] = {}

    def keep(self, data: list[Path]) -> None:
        """`data` are the files, other than source code, whose contents can enter a trace."""
        self._folder, self._data = cache_folder(), data
        jax.config.update("jax_traceback_in_locations_limit", 0)  # a tenth of each trace

    def stop(self) -> None:
        self._folder = None

    @functools.cached_property
    def _installation(self) -> bytes:
        sources = sorted(Path(__file__).parents[1].rglob("*.py"))
        digests = [hashlib.sha256(path.read_bytes()).digest() for path in sources + self._data]
        versions = [sys.version, *map(importlib.metadata.version, _LIBRARIES.split())]
        names = sorted(name for name in os.environ if _VARIABLES.match(name))
        variables = [(name, os.environ[name]) for name in names]
        return repr([digests, versions, variables]).encode()

    def find(
        self, name: str, function: Callable[[Any, Any], Any], numbers: Any, frame: Any
    ) -> _Call | None:
        """`function` of the numbers alone, compiled without optimisation, if it can be kept."""
        if self._folder is None or "<" in name:  # a lambda's name, or a local one, is not unique
            return None
        try:
            kinds = jax.tree.map(lambda leaf: repr(jax.typeof(leaf)), numbers)
            call = pickle.dumps([name, kinds, frame])  # only ever hashed
        except (pickle.PicklingError, AttributeError, TypeError):
            return None  # it holds a function that has no name to be found by
        digest = hashlib.sha256(self._installation + call).hexdigest()
        path = self._folder / f"jit_trace-{digest}-cache"  # a name that `cache.tidy` looks after
        if path not in self._calls:
            kept = _read(path) or _write(path, lambda numbers: function(numbers, frame), numbers)
            self._calls[path] = kept and _compiled(*kept)
        return self._calls[path]


def _read(path: Path) -> tuple[bytes, Any] | None:
    """The file holds a line of JSON, and then the program. A damaged one is written again."""
    with contextlib.suppress(OSError, zlib.error, ValueError, LookupError, TypeError):
        outline, exported = zlib.decompress(path.read_bytes()).split(b"\n", 1)
        return exported, outlines.decode(json.loads(outline))
    return None


def _write(path: Path, function: _Call, numbers: Any) -> tuple[bytes, Any] | None:
    """The exported program and the structure of its result, or None if that fails.

    The caller then traces it in the usual way, which raises any error. A trace that warns is used
    but not written, since a later run would not warn.
    """
    leaves, given = jax.tree.flatten(numbers)
    structures, kept = [], None

    def run(*leaves: Any) -> list[Any]:
        out, structure = jax.tree.flatten(function(jax.tree.unflatten(given, leaves)))
        structures.append(structure)
        return out

    with _CATCHING:
        with warnings.catch_warnings(record=True) as warned, contextlib.suppress(Exception):
            kept = bytes(jax.export.export(jax.jit(run))(*leaves).serialize()), structures[0]
        for one in warned:
            warnings.showwarning(one.message, one.category, one.filename, one.lineno)
    if kept and not warned:
        with contextlib.suppress(OSError, KeyError, TypeError):
            outline = json.dumps(outlines.encode(kept[1])).encode()
            path.write_bytes(zlib.compress(outline + b"\n" + kept[0], 1))
    return kept


def _compiled(exported: bytes, structure: Any) -> _Call:
    program = jax.jit(
        jax.export.deserialize(bytearray(exported)).call, compiler_options=UNOPTIMISED
    )
    return lambda numbers: jax.tree.unflatten(structure, program(*jax.tree.leaves(numbers)))


traces = Traces()
