"""Which parameter a column's name stands for, and what to say of those that stand for none."""

import dataclasses
import difflib
import re
from collections.abc import Collection, Iterable

from ..._core.errors import InputError, InputNotice, warn
from ..._core.spelling import either
from ..._solve.setup import Setup
from ..._transport.networks.frameworks import built_in_frameworks
from ..tables.headers import plain_name, stem
from .units import Conversion, conversion

_LIKENESS, _LONGEST_ENDING = 0.8, 4  # of a near miss: difflib's ratio, or the letters that it adds


def shared_names(setup: Setup) -> list[str]:
    """The short names that stand for no one parameter, as if a wall has a `yukawa` of its own."""
    ends = [full.partition(".")[2] for full in setup.parameters()]
    return [end for end in dict.fromkeys(ends) if ends.count(end) > 1 and "." not in end]


def resembled(setup: Setup) -> dict[str, list[str]]:
    """The parameters that each plain name (one without letter case or underscores) resembles.

    Only a user's own parameters can share a plain name, as m_t and m_T do.
    """
    alike: dict[str, list[str]] = {}
    for name in (*setup.short_names(), *shared_names(setup)):
        alike.setdefault(plain_name(name), []).append(name)
    return alike


def meant(setup: Setup, header: str, alike: list[str]) -> str | None:
    """Which of the parameters that it resembles a column sets. An exact name always wins."""
    exact = [name for name in alike if name == stem(header)]
    names = exact or [name for name in alike if not is_doubtful(header, name)]
    if len(names) > 1:
        raise InputError(f"The column {header!r} could be {either(names)}. Give it the exact name.")
    if names:
        setup.parameter(names[0])  # which refuses a shared name
    return names[0] if names else None


def column_conversion(setup: Setup, header: str, parameter: str) -> Conversion:
    """From the unit in `header` to that of the parameter."""
    name, unit = parameter.removeprefix("model."), setup.unit(parameter)
    return conversion(header, name, unit, setup.model is not None)


def is_doubtful(header: str, parameter: str) -> bool:
    """Whether a name that resembles a parameter as likely means something else.

    `dh` is an offset or a difference and not D_h, and `B` is not b.
    """
    name = stem(header)
    if parameter == "D_h":
        return name[0] != "D" or name == "DH"
    return len(parameter) == 1 and name != parameter


def options(setup: Setup) -> set[str]:
    """The plain names of the settings that are compiled in, and so cannot vary within a scan."""
    names = ["framework", "closure", "rates", "solver"]
    in_use = map(type, (setup.wall, setup.solver, setup.framework))
    for kind in (*in_use, *built_in_frameworks().values()):
        names += [field.name for field in dataclasses.fields(kind) if field.metadata.get("static")]
    return set(map(plain_name, names))


def _near_misses(header: str, unset: dict[str, list[str]]) -> list[str]:
    """The parameters whose names a header misspells or extends, as `v_wall` and `L_w*T` do."""
    name = re.sub(r"\W", "", plain_name(header))
    near = difflib.get_close_matches(name, unset, 1, _LIKENESS) or [
        one
        for one in unset
        if len(one) > 1 and name.startswith(one) and len(name) - len(one) <= _LONGEST_ENDING
    ]
    return [parameter for one in near for parameter in unset[one]]


def report_unused(setup: Setup, headers: Iterable[str], varied: Collection[str]) -> None:
    """Warn of each column that passes through, but looks as if it would change the result.

    `varied` are the parameters that other columns set.
    """
    parameters, fixed, full = resembled(setup), options(setup), setup.short_names()
    taken = {full[name] for name in varied}
    unset = {
        plain: names
        for plain, names in parameters.items()
        if not any(full.get(name) in taken or "." in name for name in names)
    }
    for header in headers:
        name = plain_name(header)
        like = parameters.get(name) or _near_misses(header, unset) * (name not in fixed)
        if like:
            alike = " or ".join(like)
            message = (
                f"The column {header!r} is not taken for the parameter {alike}, and "
                f"only passes through. If it is that parameter, name it {alike}, or "
                f'read its file with columns = {{"{like[0]}": "{header}"}}.'
            )
        elif name in fixed:
            message = (
                f"The column {header!r} names an option, which cannot vary within a scan. It only "
                f"passes through, and the results ignore it. Run one scan for each of its values."
            )
        else:
            continue
        warn(message, InputNotice)
