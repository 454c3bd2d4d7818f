"""The four arguments of a solve together, with their parameters addressed by name."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._core.errors import InputError
from .._core.fields import Checked, Range, Scalar, is_ours, is_real, lineage
from .._core.spelling import either, suggest
from .._jax.compile import compiled
from .._jax.memory import Memory
from .._models.base import Potential, check_options, has_friction, target_action, timing
from .._numerics.implicit import held
from .._plasma.rates.rates import Rates
from .._transport.moments.problem import Solver
from .._transport.networks.frameworks import Framework, KineticFramework
from .._walls.base import STANDARD_STATES, Wall
from .._walls.column import stored
from .arguments import point_out_unused, with_defaults
from .chain import takes_stages
from .eta_B import Estimate, evaluate
from .transport import transport_workspace, workspace

_Out = TypeVar("_Out")
_CK_WORKSPACE = 2e5  # bytes for an analytic wall with CK, whose solve is the unit of `Setup.cost`
_TRANSITION_COST = 24  # added for a model, whose transition takes time
_FRICTION_COST = 400
COSTLY = 1000  # a cost of some tenths of a second, above which searches and figures solve less
_FEW = 64  # points, which take less time one by one than a batch takes to compile
NOTES = ("extends", "units")  # the tables of the settings that no number depends on


class Parameter(NamedTuple):
    get: Callable[["Setup"], Any]
    allowed: Range


def _follow(path: tuple[str | int, ...], value: Any) -> Any:
    """The part of `value` that a path of attribute names and indices leads to."""
    for step in path:
        value = value[step] if isinstance(step, int) else getattr(value, step)
    return value


class Setup(eqx.Module):
    """The four arguments of a solve, which scans, searches and samplers vary by name.

    `wall` may be a model. A run file's table for either is [model], hence names like `model.v_w`.
    """

    wall: Wall | Potential
    framework: Framework
    rates: Rates
    solver: Solver

    def __init__(
        self,
        wall: Wall | Potential,
        framework: Framework | None,
        rates: Rates | None,
        solver: Solver | None = None,
    ) -> None:
        filled = with_defaults(wall, framework, rates, solver)
        self.wall, self.framework, self.rates, self.solver = filled

    @property
    def model(self) -> Potential | None:
        """None if a wall was given."""
        return self.wall if isinstance(self.wall, Potential) else None

    def _paths(self) -> dict[str, tuple[Any, ...]]:
        """The path to each part that has parameters, by the prefix of their names."""
        paths: dict[str, tuple[Any, ...]]
        paths = {"model": ("wall",), "rates": ("rates",), "framework": ("framework",)}
        for group in ("species", "reactions"):
            for i in range(len(getattr(self.framework, group))):
                paths[f"{group}.{i}"] = ("framework", group, i)
        return paths

    def parameters(self) -> dict[str, Parameter]:
        """Every scalar that can vary, named as `model.v_w`, `rates.D_h` or `reactions.0.rate`."""
        parameters = {}
        for prefix, path in self._paths().items():
            part = _follow(path, self)
            for name, allowed in part.field_ranges().items():
                if name not in part.array_fields and np.ndim(getattr(part, name)) == 0:
                    get = functools.partial(_follow, (*path, name))
                    parameters[f"{prefix}.{name}"] = Parameter(get, allowed)
        return parameters

    def short_names(self) -> dict[str, str]:
        """The full name for each name that a user may write: the full ones, and `v_w` or `D_h`."""
        full = list(self.parameters())
        ends = [name.partition(".")[2] for name in full]
        pairs = zip(ends, full, strict=True)
        short = {end: name for end, name in pairs if ends.count(end) == 1 and "." not in end}
        return short | {name: name for name in full}

    def parameter(self, name: str) -> Parameter:
        known = self.short_names()
        if name not in known:
            if len(shared := [full for full in known if full.partition(".")[2] == name]) > 1:
                raise InputError(f"{name!r} could be {either(shared)}. Write the full name.")
            has_short = {full for short, full in known.items() if short != full}
            listed = [one for one in known if one not in has_short]
            raise InputError(f"Unknown parameter {name!r}. {suggest(str(name), listed)}")
        return self.parameters()[known[name]]

    def unit(self, name: str) -> str | None:
        """A parameter's unit: "" for a pure number, and None if a user's class declares none."""
        prefix, _, field = self.short_names()[name].rpartition(".")
        return _follow(self._paths()[prefix], self).field_unit(field)

    def value(self, name: str) -> Any:
        """A parameter's value, or what it stands for while it is unset. NaN if that is unknown."""
        value, unset = self.parameter(name).get(self), self.wall.unset_values()
        if isinstance(self.wall, Wall):
            unset |= dict.fromkeys(("g_star", "rates.g_star"), STANDARD_STATES)
        return unset.get(name.removeprefix("model."), np.nan) if value is None else value

    def check_distinct(self, names: list[str]) -> None:
        """Refuse unknown names, and two names for one parameter. Point out an unused rate."""
        for name in names:
            self.parameter(name)
        full = [self.short_names()[name] for name in names]
        for name in full:
            if full.count(name) > 1:
                raise InputError(f"{name} is given twice. A parameter can have only one role.")
        if self.model:
            check_options(self.varying(names).wall, "model.collision_strength" in full)
        point_out_unused(self.framework, (name.removeprefix("rates.") for name in full))

    def replace(self, values: Mapping[str, Any]) -> "Setup":
        """The setup with other values. They are not checked here: a bad one gets a status."""
        getters = [self.parameter(name).get for name in values]
        new = [jnp.asarray(value, dtype=float) for value in values.values()]
        return eqx.tree_at(
            lambda m: [get(m) for get in getters], self, new, is_leaf=lambda x: x is None
        )

    def varying(self, names: Iterable[str]) -> "Setup":
        """With a value for each of these parameters that is unset.

        That can change a model's defaults: with a `v_w`, it has no friction.
        """
        unset = [name for name in names if self.parameter(name).get(self) is None]
        values = {name: jnp.nan_to_num(self.value(name), nan=0.5) for name in unset}
        return self.replace(values) if values else self

    def evaluate(self) -> Estimate:
        return evaluate(self.wall, self.framework, self.rates, self.solver)

    def estimate_at(self, values: Mapping[str, Any]) -> Estimate:
        """The error and the flags at a point that a search has found, without derivatives."""
        return held(self.replace(values)).evaluate()

    def eta_B(self, values: Mapping[str, Any]) -> Scalar:
        return self.replace(values).evaluate().eta_B

    @property
    def workspace(self) -> float:
        """About how many bytes one solve needs."""
        return workspace(self.wall, self.framework, self.rates, self.solver)

    @property
    def cost(self) -> float:
        """Roughly the time of one solve, in solves of an analytic wall with CK."""
        cost = transport_workspace(self.wall, self.framework, self.solver) / _CK_WORKSPACE
        if self.model:
            cost += _TRANSITION_COST + _FRICTION_COST * has_friction(self.model)
        return cost

    def takes_stages(self, *others: Any) -> bool:
        """Whether a call with this and the `others` would solve by the programs of plain calls."""
        return takes_stages(self.wall, self.framework, self.rates, self.solver, others)

    def gains_nothing_from_batches(self, points: float = np.inf) -> bool:
        """Whether these many points are best solved as plain calls."""
        alone = jax.local_device_count() == 1 and self.takes_stages()
        return alone and (self.cost > COSTLY or points <= _FEW)

    def _parts(self) -> dict[str, Any]:
        parts = {"model": self.wall, "framework": self.framework, "rates": self.rates}
        return (
            parts
            if isinstance(self.framework, KineticFramework)
            else parts | {"solver": self.solver}
        )

    def _own_parts(self) -> dict[str, Any]:
        return {name: part for name, part in self._parts().items() if not is_ours(type(part))}

    def own_units(self) -> dict[str, str]:
        """The unit of each parameter of the user's own classes, or "" if it has none."""
        parts = self._own_parts().values()
        return {name: part.field_unit(name) or "" for part in parts for name in part.field_ranges()}

    def settings(self, varied: Iterable[str] = ()) -> dict[str, Any]:
        """Everything that a result depends on, laid out like a run file.

        A model's friction and timing are those in force while these parameters are `varied`.

        A stored result cannot look up a user's class, so for its citations and figures the class
        of ours that it `extends` is noted too, with its `units`.
        """
        extends = {name: lineage(type(part))[0] for name, part in self._own_parts().items()}
        units = {name: unit for name, unit in self.own_units().items() if unit}
        notes = {key: table for key, table in zip(NOTES, (extends, units), strict=True) if table}
        tables, model = describe(self._parts()), self.varying(varied).model
        if model:
            chosen = {"friction": has_friction(model), "nucleation": timing(model)}
            tables["model"] |= chosen | {"nucleation_action": describe(target_action(model))}
        return tables | notes

    def defaults(self) -> dict[str, Any]:
        """Every argument's default, or what None stands for, laid out like `settings`."""
        tables = {name: _defaults(part) for name, part in self._parts().items()}
        tables["model"] |= describe(self.wall.unset_values())
        tables["rates"]["g_star"] = None if self.model else STANDARD_STATES
        return tables


def around_solves(function: Callable[..., _Out], once: bool = False) -> Callable[..., _Out]:
    """`compiled(function)`, unless its solves take stages, which are then called from Python.

    Its first argument is a `Setup`, or has one as `setup`.
    """
    program = compiled(function, once=once)

    @functools.wraps(function)
    def call(*args: Any) -> _Out:
        setup = getattr(args[0], "setup", args[0])
        return Memory().during(function, *args) if setup.takes_stages(args) else program(*args)

    return call


def _defaults(part: Checked) -> dict[str, Any]:
    defaults: dict[str, Any] = {}
    for field in dataclasses.fields(part):
        value, default = getattr(part, field.name), field.default
        if field.default_factory is not dataclasses.MISSING:
            default = field.default_factory()
        if isinstance(value, Checked):
            defaults[field.name] = _defaults(value)
        elif isinstance(value, tuple) and value and all(isinstance(v, Checked) for v in value):
            defaults[field.name] = [_defaults(item) for item in value]
        else:
            defaults[field.name] = None if default is dataclasses.MISSING else describe(default)
    return defaults


def describe(value: Any) -> Any:
    """`value` in JSON's types, without any attribute that is None or an empty tuple.

    An array becomes its size and a digest, and a function becomes its name.
    """
    if isinstance(value, Checked):
        fields = {f.name: stored(getattr(value, f.name)) for f in dataclasses.fields(value)}
        given = {k: v for k, v in fields.items() if (v if isinstance(v, tuple) else v is not None)}
        named = {} if isinstance(value, Rates) else {"name": type(value).__name__}
        return named | describe(given)
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, jax.Array | np.ndarray | np.generic):
        array = np.asarray(value)
        if array.ndim == 0 and array.dtype.kind != "c":
            return array.item()
        is_text = array.dtype.kind == "O"
        content = "\0".join(map(str, array.flat)).encode() if is_text else array.tobytes()
        return f"{array.size} values, sha256 {hashlib.sha256(content).hexdigest()[:16]}"
    if value is None or isinstance(value, bool | str) or is_real(value):
        return value
    name = getattr(value, "__qualname__", None) or getattr(value, "name", None)
    return name or type(value).__name__
