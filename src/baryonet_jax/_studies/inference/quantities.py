"""The numbers at a point that have names, for formulas, bounds and likelihood terms."""

import abc
import dataclasses
import math
from collections.abc import Callable
from typing import Any

from jaxtyping import ArrayLike

from ..._constraints.electron import edm_or_nan
from ..._core.errors import InputError
from ..._core.fields import Scalar
from ..._core.spelling import spelt, suggest
from ..._solve.setup import Setup
from ..._transport.networks.asymmetry import ETA_OBS
from ..._waves.waves import COLUMNS
from ..scan.execution import aliases

Function = Callable[[Any, Any, Any], ArrayLike]  # of the wall or model, the framework and the rates


def electron_edm(model: Any, *_: Any) -> ArrayLike:
    return edm_or_nan(model)


def wave_names(setup: Setup) -> list[str]:
    """The numbers of a model's spectrum that a formula may use. A parameter keeps its own name."""
    own = setup.short_names()
    return [name for name in COLUMNS[:-1] if setup.model and name not in own]


# Any formula may use these, and each is computed only if one does.
BUILT_IN: dict[str, Function] = {
    "pi": lambda *_: math.pi,
    "eta_obs": lambda *_: ETA_OBS,
    "electron_edm": electron_edm,
}


class Combination(abc.ABC):
    """A function of named numbers, such as a formula."""

    @abc.abstractmethod
    def of(self, value: Callable[[str], ArrayLike]) -> ArrayLike: ...


Quantity = Function | Combination


@dataclasses.dataclass
class Quantities:
    """The named numbers at one point.

    `known` has the sampled parameters, what the solve gave, and the quantities derived so far.
    """

    setup: Setup
    known: dict[str, Scalar]

    def value(self, word: str) -> ArrayLike:
        """The number called `word`. Letter case is ignored, unless that leaves a choice."""
        renamed = aliases(self.setup)
        names = [*self.known, *self.setup.short_names(), *BUILT_IN, *renamed]
        if (name := spelt(word, names)) is None:
            listed = [name for name in dict.fromkeys(names) if "." not in name]
            raise InputError(f"Nothing is called {word!r}. {suggest(word, listed)}")
        if name not in (*self.known, *self.setup.short_names()):
            name = renamed.get(name, name)
        if name in self.known:
            return self.known[name]
        return self.compute(BUILT_IN[name]) if name in BUILT_IN else self.setup.value(name)

    def compute(self, quantity: Quantity) -> ArrayLike:
        if isinstance(quantity, Combination):
            return quantity.of(self.value)
        return quantity(self.setup.wall, self.setup.framework, self.setup.rates)
