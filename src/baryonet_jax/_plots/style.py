"""What the figures share. They are built without pyplot, so they need no screen."""

import os
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .._io.storage.atomic import atomic, check_destination

SUFFIXES = (".png", ".pdf", ".svg")
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9, "labelspacing": 0.2, "columnspacing": 1}
_LEGEND_COLUMN = 1.6  # inches, which hold a usual entry
_PRINT_DPI = 300  # of a colour map within a vector figure
MOST_VECTOR_DOTS = 2000  # more are drawn as pixels, to keep a PDF or an SVG small
VISIBLE = 0.005  # the share of a curve's range by which it must change to be worth showing


class _Figure(Figure):
    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """With TrueType fonts, since journals refuse Matplotlib's default, which is Type 3."""
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **kwargs)


def figure(width: float, height: float) -> Figure:
    return _Figure(figsize=(width, height), dpi=130, layout="constrained")


def legend_above(drawn: Figure, handles: list[Any]) -> None:
    """One legend for the figure, where it can hide nothing."""
    if handles:
        columns = min(len(handles), int(drawn.get_figwidth() / _LEGEND_COLUMN))
        drawn.legend(handles=handles, loc="outside upper center", ncols=columns, **LEGEND)


def legend_beside(axis: Any, columns: int = 1) -> None:
    axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), ncols=columns, **LEGEND)


def in_words(name: str) -> str:
    return name.replace("_edm", " EDM").replace("_", " ")


def flag_words(flags: Iterable[str]) -> str:
    """A legend's entry for the flags of any number of points."""
    names = sorted({name for point in set(flags) for name in point.split()})
    return textwrap.fill(f"flagged: {', '.join(map(in_words, names))}", 40)


def check_path(path: str | os.PathLike[str] | None) -> None:
    """Refuse a file that could not be written, before a figure takes time to draw."""
    if path is not None:
        check_destination(Path(path), SUFFIXES, overwrite=True)


def finish(drawn: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """Save the figure to `path`, if there is one, and return it."""
    if path is not None:
        with atomic(Path(path), overwrite=True) as temporary:
            drawn.savefig(temporary, dpi=None if temporary.suffix.lower() == ".png" else _PRINT_DPI)
    return drawn
