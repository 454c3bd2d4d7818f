"""The points of a scan that have no solution, each in the colour of its status."""

import itertools
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from .style import in_words
from .surfaces import Surface, cell_edges

# Dull, so that none is taken for a value: the maps have reds, blues, purples and a green.
_COLOURS = "0.78", "0.42", "#c4ab84", "#8b8b45", "#6f9c9a", "#6b4f36", "0.12", "#e0c8c0", "#3d5a58"


class Holes:
    """`index` numbers each point's status, from the commonest. It is NaN at a solved point."""

    def __init__(self, statuses: np.ndarray) -> None:
        names, counts = np.unique(statuses[statuses != "successful"], return_counts=True)
        ordered = names[np.argsort(-counts, kind="stable")]
        self.colours = dict(zip(map(in_words, ordered), itertools.cycle(_COLOURS)))
        self.index = np.full(statuses.shape, np.nan)
        for index, name in enumerate(ordered):
            self.index[statuses == name] = index

    def keys(self) -> list[Patch]:
        return [Patch(color=colour, label=words) for words, colour in self.colours.items()]

    def fill(self, axis: Any, index: Surface, zorder: float) -> None:
        """Colour the cells of a map, given the surface of `index`."""
        if self.colours:
            palette, top = ListedColormap([*self.colours.values()]), len(self.colours) - 0.5
            style = {"vmin": -0.5, "vmax": top, "zorder": zorder, "rasterized": True}
            axis.pcolormesh(*cell_edges(index), index.values, cmap=palette, gid="holes", **style)

    def mark(self, axis: Any, x: np.ndarray, shown: np.ndarray, **style: Any) -> None:
        """Put a tick at the foot of a panel for each of the points `shown`."""
        for index, (words, colour) in enumerate(self.colours.items()):
            at = x[shown][self.index.ravel()[shown] == index]
            edge = {"transform": axis.get_xaxis_transform(), "label": words, "markeredgewidth": 2}
            axis.plot(at, np.full(at.size, 0.015), "|", color=colour, **edge, **style)
