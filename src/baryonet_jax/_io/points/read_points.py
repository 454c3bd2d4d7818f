"""`read_points`: a file's columns, matched to parameters and brought to their units."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.errors import InputError, InputNotice, warn
from ..._core.spelling import suggest
from ..._models.base import Potential
from ..._solve.setup import Setup
from ..._transport.networks.frameworks import Framework
from ..._walls.base import Wall
from ..tables.headers import plain_name, stem, unit_of
from ..tables.reader import read_table
from ..tables.table import Table
from . import bsmpt
from .columns import is_doubtful, meant, options, report_unused, resembled
from .temperature import FIELDS, is_width, parameter_values, temperature


def _headers(table: Table, wanted: Any, what: str, every: bool = False) -> list[str]:
    """The column with a name or position, or with `every`, all that share the name."""
    if isinstance(wanted, bool) or not isinstance(wanted, str | int | np.integer):
        raise InputError(f"{what} takes a column's name or its position from 0, not {wanted!r}.")
    same = [key for key in table.columns if table.repeats.get(key, key) == wanted]
    if every and same:
        return same
    if (header := table.find(wanted)) is None:
        raise InputError(
            f"{table.path} has no column {wanted!r}. {suggest(str(wanted), list(table.columns))}"
        )
    return [header]


def parameter_of(key: str, setup: Setup) -> str:
    """The parameter that a key of `columns` sets."""
    return key if key in setup.short_names() else FIELDS.get(key, key)


def _by_name(table: Table, setup: Setup, used: Collection[str], given: list[str]) -> dict[str, str]:
    """The column of each parameter that is not yet set, among those not yet used."""
    full, parameters = setup.short_names(), resembled(setup)
    taken = {full[name] for name in given}
    headers: dict[str, str] = {}
    for header in table.columns:
        own, alike = table.repeats.get(header, header), parameters.get(table.plain(header), [])
        if header in used or all(full.get(name) in taken for name in alike):
            continue
        name = meant(setup, own, alike)
        if name is None or full[name] in taken:
            continue
        if name in headers:
            raise InputError(
                f"{table.path}: {name} is given twice, by the columns {headers[name]!r} and "
                f"{header!r}. Choose one with `columns`, by its name or position."
            )
        headers[name] = header
    return headers


def _converted(
    table: Table, setup: Setup, sources: Mapping[str, str], chosen: Collection[str], T: Any
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The parameters' values, and a phrase for each one that was guessed or converted."""
    points, phrases = {}, []
    for key, header in sources.items():
        name = parameter_of(key, setup)
        points[name], power = parameter_values(table, header, setup, name, T, in_GeV=name != key)
        if power:
            unit = "1/GeV, times" if power > 0 else "GeV, over"
            phrases.append(f"{name} is {header!r} in {unit} T")
        elif T is not None and name in FIELDS.values():
            phrases.append(f"{name} is {header!r}, already divided by T")
        elif is_width(setup, name) and not unit_of(header) and np.mean(points[name] < 1) > 0.5:
            phrases.append(f"{name} is {header!r}, which is below 1: if it is in 1/GeV, give `T`")
        elif key not in chosen and stem(header) != key:
            phrases.append(f"{name} is {header!r}")
    return points, phrases


def _report_gaps(table: Table, points: Mapping[str, np.ndarray]) -> None:
    gaps = {row for values in points.values() for row in np.flatnonzero(np.isnan(values))}
    if gaps:
        first = f"index {min(gaps)}" if table.lines is None else f"line {table.lines[min(gaps)]}"
        message = f"{table.path}: {len(gaps)} row(s), from {first}, lack a value, so get no eta_B."
        warn(message, InputNotice)


def _unused(
    table: Table, setup: Setup, used: Collection[str], ignored: list[str], benchmark: list[str]
) -> dict[str, np.ndarray]:
    """The other columns. One that `scan` would take for a parameter gets a prefix."""
    parameters, passed = resembled(setup), {}
    for header in table.columns:
        if header in used and header not in benchmark:
            continue
        name = f"bsmpt_{header}" if header in benchmark else header
        alike = parameters.get(plain_name(name), [])
        if not all(is_doubtful(name, parameter) for parameter in alike) or (
            header in ignored and (alike or plain_name(name) in options(setup))
        ):
            name = f"input_{name}"
        while name != header and name in table.columns:
            name = f"input_{name}"
        passed[name] = table.passed_through(header)
    return passed


def table_of_points(
    path: Path, setup: Setup, T: Any = None, columns: Any = None, ignore: Any = ()
) -> dict[str, np.ndarray]:
    """`read_points`, without the notices that `scan` gives too."""
    columns = {} if columns is None else columns
    if not isinstance(columns, Mapping):
        raise InputError('`columns` must map parameters to the file\'s names, as {"L_w": "Lh"}.')
    ignore = list(ignore) if isinstance(ignore, list | tuple | set) else [ignore]
    full = setup.short_names()
    chosen = [parameter_of(key, setup) for key in columns]
    setup.check_distinct(chosen)
    table = read_table(path, [*full, *bsmpt.NAMES, *columns.values(), *ignore, T], tall=False)
    if not table.named and not columns:
        raise InputError(
            f'{path} has no column names. Give positions from 0, as columns = {{"v_w": 0}}.'
        )
    sources = {key: _headers(table, wanted, "`columns`")[0] for key, wanted in columns.items()}
    ignored = [key for wanted in ignore for key in _headers(table, wanted, "`ignore`", every=True)]
    if both := set(ignored) & set(sources.values()):
        raise InputError(f"The column {both.pop()!r} is in both `columns` and `ignore`.")
    GeV, origin = (None, "") if T is None else temperature(table, T)
    benchmark = bsmpt.benchmark_headers(table, setup.wall, ignored, T is not None)
    sources |= bsmpt.coupling_headers(table, setup.wall, [*sources.values(), *ignored], chosen)
    chosen = [parameter_of(key, setup) for key in sources]
    sources |= _by_name(table, setup, [*sources.values(), *ignored, *benchmark], chosen)
    points, phrases = _converted(table, setup, sources, columns, GeV)
    derived = bsmpt.benchmark_points(table, benchmark, GeV) if benchmark else {}
    derived = {k: v for k, v in derived.items() if full[k] not in map(full.get, chosen)}
    setup.check_distinct([*derived, *points])
    if T is not None:
        changed = benchmark or any(phrase.endswith(("times T", "over T")) for phrase in phrases)
        phrases.append(f"T is {origin}" + ", but no column needed it" * (not changed))
    if phrases:
        message = f"{path}: {'; '.join(phrases)}. To leave a column out, list it in `ignore`."
        warn(message, InputNotice)
    _report_gaps(table, derived | points)
    passed = _unused(table, setup, sources.values(), ignored, benchmark)
    return derived | points | passed


def read_points(
    path: str | os.PathLike[str],
    wall: Wall | Potential,
    framework: Framework | None = None,
    *,
    T: float | str | None = None,
    columns: Mapping[str, str | int] | None = None,
    ignore: Sequence[str | int] = (),
) -> dict[str, np.ndarray]:
    """Read a file of parameter values, as a table of points for `scan`.

    A column sets a parameter if `columns` says so, or if it has the parameter's name. Letter case
    and underscores are ignored, so `vw` sets `v_w`. The other columns pass through to the scan's
    result. A unit in a header, as in "Lambda [TeV]", is converted to the parameter's own. An empty
    cell or "n/a" becomes NaN, so that the scan gives its point a status.

    The benchmark files of the program BSMPT, with the columns `vn wn Tn LAM Lw Ls vw`, are
    converted to the parameters of `XSM`. Its tables for the CP-violating two-doublet model, with
    `Type L1 L2 L3 L4 re_L5 im_L5 re_m12sq p_tbeta`, set those of `TwoHiggsDoublet`.

    Parameters
    ----------
    path : str or path
        A table as text (such as CSV), .xlsx, .npy, .npz or HDF5. It may be compressed.
    wall : Wall or Potential
        The wall or the model that will be scanned, which says what parameters there are. Those of
        `Rates` are known too.
    framework : Framework, default Scattering()
        The framework that will be used. It matters only if a column sets one of its numbers.
    T : float or str, in GeV, optional
        The temperature ahead of the wall, or the name of a column that holds it. A wall's widths
        are then taken to be in 1/GeV, and columns marked [GeV] or [1/GeV] are converted to units
        of T.
    columns : mapping of str to str or int, optional
        For a parameter, the name of its column in the file, or its position from 0. With `T`, the
        key "h" may give the Higgs field in GeV in place of `xi`, and "M" in place of `M_over_T`.
    ignore : sequence of str or int, optional
        Columns that must only pass through. One that resembles a parameter gets the prefix
        "input_".

    Returns
    -------
    dict of str to numpy.ndarray
        The values of each parameter in its own unit, and then the other columns. Give it to
        `scan` as `points`.

    Raises
    ------
    InputError
        If the file cannot be read as a table, a named column is missing, two columns set one
        parameter, or a unit does not suit its parameter.

    Warns
    -----
    InputNotice
        With the columns that were converted or matched only loosely, and the rows that have gaps.

    Examples
    --------
    >>> with open("points.csv", "w") as file:
    ...     for line in ("vw,Lh,Tn", "0.1,0.05,100", "0.3,0.1,80"):
    ...         print(line, file=file)
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> points = bj.read_points("points.csv", wall, T="Tn", columns={"L_w": "Lh"})
    >>> print(points["v_w"], points["L_w"])
    [0.1 0.3] [5. 8.]
    """
    setup = Setup(wall, framework, None)
    points = table_of_points(Path(path), setup, T, columns, ignore)
    varied = [key for key in points if key in setup.short_names()]
    report_unused(setup, [key for key in points if key not in varied], varied)
    return points
