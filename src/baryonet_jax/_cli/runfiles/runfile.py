"""Run files: TOML tables that name the objects of a calculation and their arguments."""

import copy
import dataclasses
import functools
import inspect
import itertools
import os
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..._core.errors import InputError
from ..._core.registry import classes
from ..._io.tables.cells import to_number
from ..._io.tables.text import read_text
from ..._io.walls.columns import COLUMNS
from ..._io.walls.read_wall import read_wall
from ..._models.base import Potential
from ..._models.builtin.two_doublets import TwoHiggsDoublet, TwoHiggsDoubletFromMasses
from ..._plasma.rates.couplings import Couplings
from ..._plasma.rates.rates import PRESETS, Rates
from ..._solve.setup import Setup
from ..._transport.moments.problem import Solver
from ..._transport.networks.frameworks import Framework
from ..._walls.base import Wall
from ..._walls.tabulated import TabulatedWall
from .keys import match, matched, split_name, take
from .networks import LISTS, own_network
from .own_code import own_model

FORMAT_VERSION = 2
_MAX_BYTES = 20_000_000  # a larger file is refused unread
# With any of these keys, two doublets are given by their masses and angles.
_MASSES = set(inspect.signature(TwoHiggsDoubletFromMasses).parameters) - set(
    inspect.signature(TwoHiggsDoublet).parameters
)
# What the `name` of each table may stand for. Despite its title, [model] takes a wall too.
_BASES: dict[str, tuple[type, ...]] = {
    "model": (Wall, Potential),
    "framework": (Framework,),
    "solver": (Solver,),
}
TABLES = (
    "model",
    "framework",
    "rates",
    "solver",
    "cuts",
    "waves",
    "compare",
    "search",
    "scan",
    "infer",
)
_PATH_KEYS = (("model", "file"), ("model", "python"), ("scan", "points"))
# These tables' keys are names that the user chose, so --set must keep their letter case.
_OWN_NAMES = ("stoichiometry", "weights", "derived", "true_vacuum", "false_vacuum")


def build(kind: Callable[..., Any], table: Mapping[str, Any], where: str, **ready: Any) -> Any:
    """Call `kind` with `ready` and the entries of `table`, whose words may have any letter case."""
    arguments = inspect.signature(kind).parameters
    required = [name for name, p in arguments.items() if p.default is p.empty]
    values = matched(table, arguments, where, required)
    for name, value in values.items():
        if isinstance(value, list | dict):
            raise InputError(f"{name} in {where} must be one value. For many, use a [scan] table.")
    words = {name: text.strip().lower() for name, text in values.items() if isinstance(text, str)}
    return kind(**values | words, **ready)


@dataclasses.dataclass(frozen=True)
class RunFile:
    """A run file that has been parsed, from which `setup` builds the objects of a solve.

    `written` has the file's own tables, and `overrides` each TABLE.KEY=VALUE of --set.
    """

    path: Path
    written: dict[str, Any]
    overrides: Sequence[str] = ()

    def tables_for(self, names: Collection[str]) -> dict[str, Any]:
        """The tables with the overrides applied.

        An override replaces a key in any letter case, unless two of `names` differ only by case,
        as a user's m_T and our m_t do.
        """
        tables = copy.deepcopy(self.written) if self.overrides else self.written
        for assignment in self.overrides:
            _override(tables, assignment, names)
        return tables

    @functools.cached_property
    def tables(self) -> dict[str, Any]:
        """The tables with the overrides, for reading our own keys: no two differ only by case."""
        return self.tables_for(())

    def file(self, value: Any, what: str) -> Path:
        """A path in the run file, which is relative to the run file."""
        if not isinstance(value, str):
            raise InputError(f"{what} must be a path in quotation marks, not {value!r}.")
        return self.path.parent / os.path.expanduser(value)

    def setup(self) -> Setup:
        """The wall or model, the framework, the rates and the solver."""
        wall = self._own_model() or self._object("model", None)
        return Setup(
            wall,
            self._object("framework", "Scattering", wall),
            self._rates(),
            self._object("solver", "Collocation"),
        )

    def _own_model(self) -> Any:
        """What [model] names in a Python file, or None if it gives no such file."""
        table = self.tables.get("model")
        if not isinstance(table, Mapping) or (file := take(table, "python", "[model]")[0]) is None:
            return None

        def arguments(names: Collection[str]) -> dict[str, Any]:
            rest = self.tables_for([*names, "python", "name"])["model"]
            return take(take(rest, "python", "[model]")[1], "name", "[model]")[1]

        return own_model(self.file(file, "`python`"), take(table, "name", "[model]")[0], arguments)

    def _object(self, table: str, default: str | None, wall: Wall | None = None) -> Any:
        """The built-in object that a table names. A framework's formulas need the `wall`."""
        kinds = classes(*_BASES[table])
        name, rest = split_name(self.tables.get(table, {}), kinds, f"[{table}]", default)
        if name == "TwoHiggsDoublet" and any(key.strip().lower() in _MASSES for key in rest):
            name = "TwoHiggsDoubletFromMasses"
        where = f"[{table}] for {name}"
        if wall is not None:
            lists = {key: rest.pop(key) for key in list(rest) if key.strip().lower() in LISTS}
            return build(kinds[name], rest, where, **own_network(lists, wall))
        if kinds[name] is not TabulatedWall:  # which a run file reads from a file
            return build(kinds[name], rest, where)
        keys = ["file", *list(inspect.signature(read_wall).parameters)[1:]]
        options = matched(rest, keys, where, ("file", "v_w"))
        if "columns" in options:
            options["columns"] = matched(options["columns"], COLUMNS, "`columns`")
        return read_wall(self.file(options.pop("file"), "`file`"), **options)

    def _rates(self) -> Rates:
        """A preset, or the rates that follow from couplings, with any single rates replaced."""
        table = self.tables.get("rates", {})
        name, rest = split_name(table, [*PRESETS, "couplings"], "[rates]", "barni")
        fields = [field.name for field in dataclasses.fields(Rates)]
        if name in PRESETS:
            return build(Rates, PRESETS[name] | matched(rest, fields, "[rates]"), "[rates]")
        couplings = [field.name for field in dataclasses.fields(Couplings)]
        given = matched(rest, couplings + fields, "[rates]")
        own = {key: given.pop(key) for key in couplings if key in given}
        computed = build(Couplings, own, "[rates]").rates()
        return build(Rates, {key: getattr(computed, key) for key in fields} | given, "[rates]")


def _same_key(table: Mapping[str, Any], typed: str, names: Collection[str]) -> str:
    """The key of `table` that means what `typed` does, or else `typed`, as a new key."""
    alike = [key for key in table if key.strip().lower() == typed.lower()]
    case_counts = len({name for name in names if name.lower() == typed.lower()}) > 1
    return alike[0] if len(alike) == 1 and not case_counts else typed


def _override(tables: dict[str, Any], assignment: str, names: Collection[str]) -> None:
    """Apply one TABLE.KEY=VALUE of --set to `tables`, in place."""
    key, equals, text = assignment.partition("=")
    *parents, last = (part.strip() for part in key.split("."))
    if not equals or not parents:
        raise InputError(
            f"--set {assignment} must have the form TABLE.KEY=VALUE, such as model.v_w=0.3."
        )
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = to_number(text.strip())
        value = text.strip() if value is None else value
    if parents[0].lower() in LISTS:  # species.0.diffusion, as a scan names it
        parents.insert(0, "framework")
    parents[0] = match(parents[0], TABLES, "table in --set:")
    if (parents[0], last.lower()) in _PATH_KEYS:  # typed at the prompt, so relative to its folder
        value = str(Path(os.path.expanduser(str(value))).absolute())

    def existing(table: Any, name: str, within: str) -> Any:
        """The key or the list's index that `name` stands for, in the table named `within`."""
        if isinstance(table, dict):
            return name if within.lower() in _OWN_NAMES else _same_key(table, name, names)
        if name not in map(str, range(len(table))):
            raise InputError(
                f"--set {assignment}: {name!r} is no position, from 0, in a list of {len(table)}."
            )
        return int(name)

    inner: Any = tables
    for within, parent in itertools.pairwise(["", *parents]):
        place = existing(inner, parent, within)
        inner = inner.setdefault(place, {}) if isinstance(inner, dict) else inner[place]
        if not isinstance(inner, dict | list):
            raise InputError(f"--set {assignment}: {parent} is a value, and has no keys.")
    inner[existing(inner, last, parents[-1])] = value


def read_run_file(path: Path, overrides: Sequence[str] = ()) -> RunFile:
    """Parse a run file, and check the names of its tables. Nothing is built yet."""
    try:
        content = tomllib.loads(read_text(path, _MAX_BYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Words need straight quotation marks, numbers a "
            "digit on each side of a decimal point, and paths forward slashes."
        ) from None
    for key in (key for key in content if key.strip().lower() in LISTS):
        raise InputError(f"In {path}, {key} belong to the framework: write [[framework.{key}]].")
    tables = matched(content, (*TABLES, "format_version"), str(path))
    if (version := tables.pop("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format_version = {version!r}, and this release reads 1 and 2."
        )
    run = RunFile(path, tables, tuple(overrides))
    run.tables_for(())  # so that a malformed --set is refused at once
    return run
