"""The header of one column as a name and a unit."""

import re

_BRACKET = re.compile(r"\s*[\[(]([^\])]*)[\])]$")
_INDEX = re.compile(r"\S\[?[\[(](-?\d+(, ?\d+)*|'\w+'|\"\w+\")[\])]\]?$")  # phi[0], eta(2)
_FUNCTION = re.compile(r"(re|im|abs|arg|real|imag|angle)\s*[\[(](.+)[\])]", re.IGNORECASE)
_ARGUMENTS = re.compile(r"(?:(?:[zrxhs]|rho|phi\d*)(?:,|$))+")  # h(z), m_t(h, s)
_TEX = re.compile(r"\\(?:mathrm|text|rm)\b|[${}\\]")
_MATHEMATICA_LETTER = re.compile(r"\\\[(\w+)\]")


def _name_and_unit(header: str) -> tuple[str, str]:
    """A header's two parts. Brackets hold no unit in `phi[0]` or in `Re(m_t)`."""
    header = _MATHEMATICA_LETTER.sub(r"\1", header.strip())
    bracket = _BRACKET.search(header)
    if bracket is None or not bracket.start() or _INDEX.search(header):
        return header, ""
    name = header[: bracket.start()]
    return (header, "") if _FUNCTION.fullmatch(f"{name}(x)") else (name, bracket[1])


def stem(header: str) -> str:
    """A column's name without its unit."""
    return _name_and_unit(header)[0]


def plain_name(header: str) -> str:
    """A column's name without its unit, letter case, spaces, underscores and TeX's marks."""
    name = _TEX.sub("", stem(header)).replace("/", "over").replace("Λ", "Lambda")
    if function := _FUNCTION.fullmatch(name):
        name = function[2] + function[1]  # Re(m_t) is m_t_re
    return re.sub(r"[\s_-]+", "", name).lower().replace("θ", "theta").replace("ξ", "xi")


def written_unit(header: str) -> str:
    """What stands in the brackets after a name."""
    return _name_and_unit(header)[1]


def standard_unit(written: str) -> str:
    """One spelling for each unit, in lower case: GeV^{-1} is 1/gev."""
    unit = re.sub(r"[\s{}^*]|_[nc]$", "", written.lower())
    unit = re.sub(r"^(\w+)(-1|⁻¹)$", r"1/\1", unit)
    return {"-": "", "1": "", "radian": "rad", "radians": "rad"}.get(unit, unit)


def unit_of(header: str) -> str:
    """The unit in brackets after a name, in a standard spelling. `h(z)` and `phi[0]` have none."""
    unit = standard_unit(written_unit(header))
    if _ARGUMENTS.fullmatch(unit) and not (unit == "s" and " " in header):  # not seconds
        return ""
    return unit


def distinct(names: list[str]) -> tuple[list[str], dict[str, str]]:
    """A key for each column, and the name behind each key that stands for a repeated name.

    A column with no name is `column_1` and so on. A second `note` is `note.1`, as in pandas.
    """
    keys: dict[str, None] = {}
    repeats, given = {}, set(names)
    for position, name in enumerate(names):
        key = stem = name or f"column_{position + 1}"
        count = 0
        while key in keys or (key != name and key in given):
            count += 1
            key = f"{stem}.{count}"
        keys[key] = None
        if name and count:
            repeats[key] = name
    return list(keys), repeats
