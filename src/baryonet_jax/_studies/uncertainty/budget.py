"""An error budget: its table, and the range that follows from it."""

import dataclasses
import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from ..._core.printing import aligned
from ..._solve.citations.used import Cited
from ..._transport.networks.asymmetry import ETA_OBS
from .variations import PRESET

METHOD = (
    "One choice is varied at a time. Each source's largest rise, and its largest fall, are added "
    "in quadrature, and the range is widened to hold each whole preset of rates that is counted. "
    "It is a spread of published choices, and not a confidence interval."
)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Uncertainty:
    """What `uncertainty` returns: an error budget. It prints as a table, and `plot` draws it.

    A source is one thing that was varied, such as a rate, and a choice is one value for it. Every
    asymmetry and shift here is an eta_B itself, though they print in units of `ETA_OBS`.

    Attributes
    ----------
    eta_B : float
        The asymmetry with your own settings.
    low, high : float
        The ends of the range to quote. They are computed from `table`, so they follow if you drop
        rows from it in place.
    table : pandas.DataFrame
        A row for each choice. The columns are its `source` and `choice`, the `eta_B` that it
        gives, the `shift` that it causes, its `status` and `flags`, and whether it is `counted`
        in the range or only shown.
    sources : pandas.DataFrame
        The largest `fall` and `rise` of eta_B from each counted source, with the widest first.
    method : str
        How the range is found, in words.
    notes : tuple of str
        What the range leaves out for these settings.
    settings : dict
        The wall, the framework, the rates and the solver, laid out like a run file.
    """

    eta_B: float
    table: pd.DataFrame
    notes: tuple[str, ...]
    settings: dict[str, Any]
    _cited: Cited
    method: str = METHOD

    @property
    def sources(self) -> pd.DataFrame:
        """The largest `fall` and `rise` from each source that counts, with the widest first."""
        known = self.table[self.table["counted"] & self.table["shift"].notna()]
        shifts = known.groupby("source", sort=False)["shift"]
        ends = pd.DataFrame({"fall": shifts.min().clip(upper=0), "rise": shifts.max().clip(0)})
        return ends.iloc[np.argsort((ends["fall"] - ends["rise"]).to_numpy(), kind="stable")]

    def _reach(self, side: str) -> float:
        """The shifts to one side, added in quadrature, or a whole preset's if that is larger."""
        shifts = self.sources[side].abs()
        alone = float(np.linalg.norm(shifts.drop(PRESET, errors="ignore")))
        return max(alone, float(shifts.get(PRESET, 0.0)))

    @property
    def low(self) -> float:
        return self.eta_B - self._reach("fall")

    @property
    def high(self) -> float:
        return self.eta_B + self._reach("rise")

    def _headline(self) -> str:
        value, low, high = (number / ETA_OBS for number in (self.eta_B, self.low, self.high))
        return f"eta_B/eta_obs = {value:+.3g}, in the range {low:+.3g} to {high:+.3g}"

    def _shown(self) -> pd.DataFrame:
        def numbers(column: str, form: str) -> list[str]:
            return ["" if np.isnan(x) else format(x / ETA_OBS, form) for x in self.table[column]]

        remarks = [
            " ".join(
                [row.status] * (row.status != "successful")
                + [f"[{flag}]" for flag in row.flags.split()]
                + ["(not counted)"] * (not row.counted)
            )
            for row in self.table.itertuples()
        ]
        shown = {"eta_B/eta_obs": numbers("eta_B", "+.4g"), "shift": numbers("shift", "+.2g")}
        return self.table[["source", "choice"]].assign(**shown, **{"": remarks})

    def __repr__(self) -> str:
        shown = self._shown()
        lines = aligned([list(shown.columns), *shown.to_numpy().tolist()])
        text = [textwrap.fill(paragraph, 100) for paragraph in (self.method, *self.notes)]
        return "\n".join([*lines, "", self._headline(), *text])

    def _repr_html_(self) -> str:
        text = "".join(f"<p>{html.escape(part)}</p>" for part in (self.method, *self.notes))
        return f"<p><b>{self._headline()}</b></p>{self._shown().to_html(index=False)}{text}"
