"""The species and reactions that a run file declares, with their profiles as formulas."""

import ast
import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._core.errors import InputError
from ..._core.fields import FINITE, Scalar, is_real, one_number
from ..._core.formula import Expression, Term
from ..._core.spelling import spelt, suggest
from ..._transport.networks.species import Reaction, Species
from ..._walls.base import ALL_PROFILES, Wall
from ..._walls.model_wall import resolve
from ..._walls.optional import optional_profile
from .keys import match, matched

LISTS = ("species", "reactions")
_WHOLE_POWERS = range(100)  # the exponents that are taken as integers


class _Fields(NamedTuple):
    """The names of a wall's parameters: those that a formula may use, and the rest."""

    usable: tuple[str, ...]
    others: tuple[str, ...]


class WallFormula(Expression):
    """A function of (wall, z), from a formula in z, the wall's profiles and its `parameters`.

    Equal formulas are equal objects, so they share a compiled program. `name` is the formula's
    text, under which a result's settings record it.
    """

    hint = (
        "Use real numbers, z, the wall's profiles and parameters, + - * / ^ and round brackets. "
        "Write every product with *, and a profile without its argument, as in 2*h."
    )

    def __init__(self, what: str, text: str, parameters: _Fields) -> None:
        self.name, self._given = text, (what, text, parameters)
        self._known = ("z", "pi", *dict.fromkeys([*ALL_PROFILES, *parameters.usable]))
        self._others = parameters.others
        super().__init__(what, text)
        if any(isinstance(getattr(node, "value", 0), complex) for node in ast.walk(self._tree)):
            raise self._error("It must be real: give the modulus as `mass`, and `phase` apart.")
        self._key = ast.dump(self._tree)

    def __call__(self, wall: Wall, z: Scalar) -> Scalar:
        with np.errstate(all="ignore"):  # a profile that is not finite gets a status
            return jnp.asarray(self._function((wall, z)), dtype=float)

    def __repr__(self) -> str:
        return repr(self.name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WallFormula) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return WallFormula, self._given

    def _name(self, name: str) -> Term:
        if name in self._others and name not in self._known:  # m_T must not become m_t
            raise self._error(f"{name} is no number of the wall's shape. Write its value instead.")
        try:
            meant = spelt(name, self._known)
        except InputError as error:
            raise self._error(str(error)) from None
        if meant is None:
            raise self._error(f"The wall has no {name!r}. {suggest(name, self._known)}")
        if meant in ("z", "pi"):
            return lambda at: at[1] if meant == "z" else np.pi
        if meant in ALL_PROFILES:
            return lambda at: optional_profile(at[0], meant, at[1])
        return lambda at: getattr(at[0], meant)

    def _call(self, function: Any, *values: Any) -> Any:
        if not any(isinstance(value, jax.Array) for value in values):
            return function(*values)
        power = values[-1]
        if function is np.power and isinstance(power, float) and power in _WHOLE_POWERS:
            return values[0] ** int(power)  # whose derivatives are all finite at zero
        return getattr(jnp, function.__name__)(*values)


def _parameters(wall: Wall) -> _Fields:
    """A formula may use the numbers that remain once a table is fitted or a model solved."""
    resolved = eqx.filter_eval_shape(lambda wall: resolve(wall)[0], wall)
    names = dict.fromkeys([*wall.field_ranges(), "L_w"])
    values = {name: vars(resolved).get(name) for name in names}
    usable = tuple(
        name
        for name, value in values.items()
        if isinstance(value, int | float) or getattr(value, "shape", None) == ()
    )
    return _Fields(usable, tuple(f.name for f in dataclasses.fields(wall) if f.name not in usable))


def _entries(tables: Any, group: str) -> Iterator[tuple[str, Any]]:
    """Each table in the list of species or of reactions, after the words that locate it."""
    if not isinstance(tables, list):
        raise InputError(f"Start each of the {group} with [[framework.{group}]], in two brackets.")
    for index, table in enumerate(tables):
        yield f"[[framework.{group}]] at position {index}", table


def _formula(what: str, value: Any, parameters: _Fields) -> WallFormula:
    if not (isinstance(value, str) or is_real(value)):
        raise InputError(f"`{what}` must be a number, or a formula in quotation marks.")
    return WallFormula(what, str(value), parameters)


def _species(values: dict[str, Any], parameters: _Fields) -> Species:
    for key in values.keys() & {"name", "partner"}:
        if not (isinstance(values[key], str) and values[key].isidentifier()):
            raise InputError(f'`{key}` must be a word in quotation marks, such as "F_L".')
    if "mass" in values:
        if "mass_squared" in values:
            raise InputError("Give `mass` or `mass_squared`, not both.")
        values["mass_squared"] = f"({_formula('mass', values.pop('mass'), parameters).name})^2"
    for key in values.keys() & {"mass_squared", "phase"}:
        values[key] = _formula(key, values[key], parameters)
    for key in values.keys() & {"diffusion", "mu_BL"}:
        one_number(key, values[key], FINITE)
    if "statistics" in values:
        values["statistics"] = str(values["statistics"]).strip().lower()
    return Species(**values)


def _coefficients(what: str, value: Any) -> dict[str, float]:
    """A number for each species: from a table, or from the list of pairs in stored settings."""
    if isinstance(value, list) and all(isinstance(p, list) and len(p) == 2 for p in value):
        value = {str(name): number for name, number in value}
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"`{what}` must give each species a number, as {{ t_L = 1, t_R = -1 }}.")
    return {name: float(one_number(f"{name} in `{what}`", n, FINITE)) for name, n in value.items()}


def _reaction(values: dict[str, Any], parameters: _Fields) -> Reaction:
    match(values.pop("name", "Reaction"), ["Reaction"], "name")  # stored settings have it
    for key in values.keys() & {"stoichiometry", "weights"}:
        values[key] = _coefficients(key, values[key])
    if "profile" in values:
        values["profile"] = _formula("profile", values["profile"], parameters)
    one_number("rate", values["rate"], FINITE)
    return Reaction(**values)


# For each list: its reader, its class, one key beyond the class's own, and the required keys.
_READERS: dict[str, tuple[Any, ...]] = {
    "species": (_species, Species, "mass", ("name", "diffusion")),
    "reactions": (_reaction, Reaction, "name", ("stoichiometry", "rate")),
}


def own_network(lists: Mapping[str, Any], wall: Wall) -> dict[str, list[Any]]:
    """A framework's `species` and `reactions`, from the run file's lists of those names."""
    network: dict[str, list[Any]] = {}
    parameters = _parameters(wall) if lists else _Fields((), ())
    for group, tables in matched(lists, LISTS, "[framework]").items():
        read, kind, extra, required = _READERS[group]
        keys = [*(field.name for field in dataclasses.fields(kind)), extra]
        for where, table in _entries(tables, group):
            values = matched(table, keys, where, required)
            try:
                network.setdefault(group, []).append(read(values, parameters))
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
    return network
