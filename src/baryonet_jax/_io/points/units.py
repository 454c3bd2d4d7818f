"""From the unit in a column's header to the unit that its parameter declares."""

import math
import re
from typing import NamedTuple

from ..._core.errors import InputError, InputNotice, warn
from ..tables.headers import standard_unit, unit_of, written_unit

_IN_GEV = {"ev": 1e-9, "kev": 1e-6, "mev": 1e-3, "gev": 1.0, "tev": 1e3}
_POWER = re.compile(r"(1?/)?([kmgt]?ev|t)(-?\d)?")
_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴", "-1234")
_DEGREES = ("deg", "degree", "degrees", "°")
# XSMv2 has these in GeV, so a wall of one's own that borrows the names may well have too.
_OFTEN_IN_GEV = ("m_s", "m_h", "f")


class _Unit(NamedTuple):
    """`size` times `base` to the `power`. A unit that we cannot convert is its own base."""

    base: str
    power: int = 1
    size: float = 1.0


class Conversion(NamedTuple):
    """Multiply by `factor`, and by the temperature in GeV to the power `power_of_T`."""

    factor: float = 1.0
    power_of_T: int = 0


def _parse(written: str) -> _Unit:
    unit = standard_unit(written.translate(_SUPERSCRIPTS)).replace("ev/c2", "ev")
    if unit in _DEGREES:
        return _Unit("rad", size=math.pi / 180)
    parts = _POWER.fullmatch(unit)
    if parts is None:
        return _Unit(unit)
    power = int(parts[3] or 1) * (-1 if parts[1] else 1)
    if parts[2] == "t":
        return _Unit("T", power)
    size = 1e-12 if "meV" in written else _IN_GEV[parts[2]]  # letter case matters only here
    return _Unit("GeV", power, size**power)


def is_remark(header: str, declared: str | None) -> bool:
    """Whether a header's brackets hold no unit that we know, as in `v_w (WallGo)`."""
    base = _parse(written_unit(header)).base
    return base not in ("", "GeV", "T", "rad", _parse(declared or "").base)


def conversion(header: str, name: str, declared: str | None, of_model: bool) -> Conversion:
    """What brings the column `header` to the `declared` unit of the parameter `name`.

    A header with no unit is taken to be in that unit already. `of_model` matters only if the
    parameter declares no unit: a model's is then taken to be in GeV, and a wall's in units of T.
    """
    if not unit_of(header):
        return Conversion()
    written = written_unit(header)
    given = _parse(written)
    if declared is None:
        return _undeclared(header, name, given, of_model)
    wanted = _parse(declared)
    if given.power == wanted.power and (given.base, wanted.base) == ("GeV", "T"):
        return Conversion(given.size, -given.power)
    if (given.base, given.power) != (wanted.base, wanted.power):
        needed = f"must be in {declared}" if declared else "is a pure number"
        raise InputError(
            f"The unit of the column {header!r} does not suit {name}, which {needed}. Convert the "
            "values and correct the header, or rename the column if it means something else."
        )
    if given.size != wanted.size:
        words = "degrees" if given.base == "rad" and given.size != 1 else written
        warn(f"{header!r} was converted from {words} to {declared}.", InputNotice)
    return Conversion(given.size / wanted.size)


def _undeclared(header: str, name: str, given: _Unit, of_model: bool) -> Conversion:
    """For a parameter that declares no unit, take only the usual one, and give a notice."""
    fix = 'Declare its unit in its class, as in eqx.field(metadata={"unit": "GeV"})'
    customary = ("GeV",) if of_model else ("T", "GeV") if name in _OFTEN_IN_GEV else ("T",)
    if given.base != "rad" and (given.base not in customary or given.size != 1):
        raise InputError(
            f"The column {header!r} has a unit, but {name} declares none to convert it to. {fix}, "
            "or take the unit out of the header to use the values as they stand."
        )
    done = "is taken as it stands" if given.size == 1 else "was converted from degrees"
    warn(f"{name} declares no unit, and the column {header!r} {done}. {fix}.", InputNotice)
    return Conversion(given.size)
