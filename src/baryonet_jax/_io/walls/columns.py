"""Which of a table's columns are a wall's profiles."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._core.errors import InputError, InputNotice, warn
from ..._core.spelling import suggest
from ..._walls.optional import OPTIONAL_PROFILES, PHASES
from ..tables.headers import stem
from ..tables.table import Table

COLUMNS = ("z", "h", "m_t", "theta", "m_b", "m_h", "m_t_re", "m_t_im", *OPTIONAL_PROFILES)
TOP = ("m_t", "theta", "m_t_re", "m_t_im")  # those that can give the top quark's mass
Names = Mapping[str, str | int]


def _missing(table: Table, name: str, wanted: str | int) -> InputError:
    """The error for the profile `name`, whose column was sought under `wanted`."""
    if not table.named:
        return InputError(
            f"{table.path} has no line of column names, so give the position of {name}, from 0, as "
            'in columns = {"z": 0, "h": 1, "m_t": 2, "theta": 3}.'
        )
    fields = " For a table of fields, give `top_mass`." if name in ("h", *TOP) else ""
    return InputError(
        f"{table.path} has no column {wanted!r}. {suggest(str(wanted), list(table.columns))} "
        f'To use one of them, give columns = {{"{name}": "its name"}}.{fields}'
    )


def _position(table: Table) -> str | None:
    """The column z, or else r. An exact r wins over a Z, which may be something else."""
    exact = {stem(header) for header in table.columns}
    names = ("r",) if "r" in exact and "z" not in exact else ("z", "r")
    return next(filter(None, (table.find(name) for name in names)), None)


def find_headers(table: Table, mapping: Names, computed: Sequence[str]) -> dict[str, str]:
    """The table's header for each of `COLUMNS` that it has.

    `mapping` holds the user's own choices. The names in `computed` come from the scalar fields, so
    no column is sought for them.
    """
    headers = {}
    for name, wanted in mapping.items():
        if name in computed:
            rule = "higgs" if name == "h" else "top_mass"
            raise InputError(f"`columns` gives {name}, and so does `{rule}`. Keep one.")
        if (header := table.find(wanted)) is None:
            raise _missing(table, name, wanted)
        headers[name] = header
    for name in (name for name in COLUMNS if name not in (*mapping, *computed)):
        header = _position(table) if name == "z" else table.find(name)
        if header is not None and header not in headers.values():
            headers[name] = header
    for mass in ("m_b", "m_tau"):
        if PHASES[mass] in headers.keys() - mapping.keys() and mass not in headers:
            name = headers.pop(PHASES[mass])
            warn(f"{table.path} has no {mass}, so {name!r} is not read as its phase.", InputNotice)
    in_parts = "m_t_re" in headers or "m_t_im" in headers
    if "m_t" in computed:
        needed: tuple[str, ...] = ()
    elif in_parts:
        needed = ("h", "m_t_re", "m_t_im")
    elif "m_t" in headers and "theta" not in headers and _is_complex(table, headers["m_t"]):
        needed = ("h",)
    else:
        needed = ("h", "m_t", "theta")
    for name in ("z", *needed):
        if name not in (*headers, *computed):
            raise _missing(table, name, name)
    if in_parts and ("m_t" in headers or "theta" in headers):
        raise InputError(
            f"{table.path} gives the top mass twice: as m_t and theta, and in two parts. Keep one."
        )
    return headers


def _is_complex(table: Table, header: str) -> bool:
    return np.iscomplexobj(table.numbers(header)) or np.iscomplexobj(table.columns[header][:1])
