"""The points of a scan: a grid, a Sobol sample or a table."""

import dataclasses
import math
import warnings
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from ..._core.errors import InputError, InputNotice, warn
from ..._core.fields import check_bounds, check_choice
from ..._core.spelling import suggest
from ..._io.points.columns import column_conversion, meant, report_unused, resembled
from ..._io.points.frames import Columns, columns_of
from ..._io.points.units import is_remark
from ..._io.tables.headers import plain_name, stem
from ..._models.declared import MOST_FIELDS
from ..._solve.setup import Setup
from ..._transition.result import number_names

MAX_POINTS = 50_000_000  # every result is held in memory
_RESULTS = ("eta_B", "v_J", "v_plus", "T_plus")  # any of these marks a table as a scan's result


@dataclasses.dataclass(frozen=True)
class Points:
    """`varied` holds a grid's axes, or else one value per point. `extra` only passes through."""

    varied: dict[str, Float[np.ndarray, " n"]]
    extra: dict[str, np.ndarray]
    grid: bool

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = tuple(values.size for values in self.varied.values())
        return sizes if self.grid else sizes[:1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def rows(self, start: int, stop: int) -> Float[np.ndarray, "point parameter"]:
        flat = np.arange(start, min(stop, self.size))
        indices = np.unravel_index(flat, self.shape) if self.grid else [flat] * len(self.varied)
        pairs = zip(self.varied.values(), indices, strict=True)
        return np.stack([values[i] for values, i in pairs], axis=1)


def _numbers(name: str, values: Any) -> Float[np.ndarray, " n"]:
    try:
        array = np.atleast_1d(np.asarray(values))
    except ValueError:  # lists of unequal depth
        array = np.empty(0)
    if array.dtype.kind not in "iuf" or array.ndim != 1 or array.size == 0:
        raise InputError(f"The values of {name} must be a flat list of numbers, with at least one.")
    return array.astype(float)


def make_points(setup: Setup, over: Any, points: Any, sobol: int | None, seed: int) -> Points:
    """The points that these arguments of `scan` describe, checked."""
    if (over is None) == (points is None) or (sobol is not None and over is None):
        raise InputError(
            "Give `over` (a grid), `over` and `sobol` (a sample), or `points` (a table)."
        )
    given = columns_of(points, setup.short_names()) if over is None else over
    if not hasattr(given, "keys") or not len(list(given.keys())):
        raise InputError("`over` or `points` must map at least one parameter's name to its values.")
    if sobol is None and seed != 0:
        warn("`seed` has no effect without `sobol`: only a sample is random.", InputNotice)
    if points is not None:
        made = _table(setup, given)
    else:
        setup.check_distinct(list(over))
        made = (
            Points({name: _numbers(name, over[name]) for name in over}, {}, True)
            if sobol is None
            else _sobol(setup, over, sobol, seed)
        )
    if made.size > MAX_POINTS:
        raise InputError(
            f"The scan has {made.size:,} points, and the limit is {MAX_POINTS:,}. Split it up."
        )
    return made


def _sobol(setup: Setup, over: Mapping[str, Any], count: int, seed: int) -> Points:
    from scipy.stats import qmc  # slow to import

    check_choice("sobol", count, range(1, MAX_POINTS + 1))
    check_choice("seed", seed, range(2**32))
    bounds = [check_bounds(name, over[name], setup.parameter(name).allowed) for name in over]
    low, high = np.transpose(bounds)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # of a count that is not 2^k
        sample = qmc.scale(qmc.Sobol(len(over), rng=seed).random(count), low, high)
    return Points(dict(zip(over, sample.T.copy(), strict=True)), {}, False)


def _table(setup: Setup, columns: Columns) -> Points:
    """A table's columns, split into the parameters and those that pass through."""
    for name, values in columns.items():
        if values.shape != next(iter(columns.values())).shape or values.ndim != 1:
            raise InputError(
                "Every column must be a flat list of one length, but "
                f"{name} has shape {values.shape}."
            )
    results = _earlier_results(setup, columns)
    # An earlier scan of model.v_w has a result v_w too, which must not be taken for that parameter.
    superseded = [name for name in results if f"model.{name}" in columns]
    sources = _sources(setup, [header for header in columns if header not in superseded])
    if not sources:
        short = [name for name in setup.short_names() if "." not in name]
        raise InputError(f"No column is a parameter. {suggest(next(iter(columns)), short)}")
    setup.check_distinct([source.parameter for source in sources.values()])
    _report_results([name for name in results if name in sources])
    varied = {
        source.parameter: source.factor * _numbers(header, columns[header])
        for header, source in sources.items()
    }
    extra = {header: values for header, values in columns.items() if header not in sources}
    report_unused(setup, [header for header in extra if header not in results], varied)
    return Points(varied, extra, False)


class _Source(NamedTuple):
    parameter: str
    factor: float  # from the column's unit to the parameter's


def _sources(setup: Setup, headers: list[str]) -> dict[str, _Source]:
    """The columns that set parameters: those with an exact name, and perhaps a unit after it."""
    parameters, sources = resembled(setup), {}
    for header in headers:
        name = meant(setup, header, parameters.get(plain_name(header), []))
        has_unit = header != stem(header)
        if name is None or (has_unit and (name != stem(header) or name in headers)):
            continue
        if name != stem(header):  # passing it through would silently ignore it
            raise InputError(f"The column {header!r} looks like the parameter {name!r}. Rename it.")
        if is_remark(header, setup.unit(name)):
            continue
        factor, power_of_T = column_conversion(setup, header, name)
        if not power_of_T:  # only read_points takes a temperature
            sources[header] = _Source(name, factor)
    return sources


def _earlier_results(setup: Setup, headers: Collection[str]) -> list[str]:
    """The columns that have a parameter's name, but look like what an earlier scan found."""
    if not setup.model or not any(name in headers for name in _RESULTS):
        return []
    return [
        name
        for name in number_names(MOST_FIELDS, timed=False)
        if name in headers and name in setup.short_names() and f"transition_{name}" not in headers
    ]


def _report_results(names: list[str]) -> None:
    if names:
        warn(
            f"The table looks like an earlier scan's result, yet its {' and '.join(names)} will be "
            "imposed on the model, and not found again. Drop those columns if they are results. "
            f"If they are meant as input, name them like model.{names[0]}.",
            InputNotice,
        )
