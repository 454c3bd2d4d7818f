"""The limits that the cuts apply, and a user's changes to them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from .._core.errors import InputError
from .._core.fields import is_real
from .._core.spelling import suggest
from .edm_limits import EDM_LIMITS, limit_in_e_cm

INF = math.inf
_95, _90 = 1.959963984540054, 1.6448536269514722  # the widths of a normal that hold these shares
_CHI_2 = 5.99  # of two numbers, at 95%
_SHOWN_AS_WORDS = ("bounded", "deepest")
_MAY_NOT_APPLY = ("lep", "flavour")  # their values are then infinite


class Limit(NamedTuple):
    """A number passes from `low` to `high`. A measurement is `sigmas` from each of those."""

    name: str
    cut: str
    meaning: str
    low: float
    high: float
    source: str = ""
    sigmas: float | None = None

    @property
    def centre(self) -> float | None:
        """Of a smooth likelihood: the middle of a window, or 0 below an upper limit."""
        if self.sigmas is None or self.high == INF:
            return None
        return 0.0 if self.low == -INF else (self.low + self.high) / 2

    def _is_idle(self, value: Any) -> Any:
        """Any other infinite value is an overflow, which must not pass."""
        return (value == INF) & (self.cut in _MAY_NOT_APPLY)

    def admits(self, value: Any) -> Any:
        return (value >= self.low) & (value <= self.high) | self._is_idle(value)

    def verdict(self, value: float) -> str:
        if np.isnan(value):
            return "not made"
        if self._is_idle(value):
            return "does not apply"
        return "passed" if self.admits(value) else "FAILS"

    def ratio(self, value: Any) -> Any:
        """A measure of the value that is 1 at the limit, and more beyond it."""
        if self.high == INF:
            return 1 + (self.low - value) / max(abs(self.low), 1.0)
        if self.low == -INF:
            return 1 + (value - self.high) / (abs(self.high) or 1.0)
        return abs(2 * value - self.low - self.high) / (self.high - self.low)

    def text(self, value: float) -> tuple[str, str]:
        """The value and the limit, as they are printed."""
        if self.name in _SHOWN_AS_WORDS:
            return "" if np.isnan(value) else "yes" if value > 0 else "no", "yes"
        shown = f"{value:.4g}" if np.isfinite(value) else ""
        if INF in (-self.low, self.high):
            return shown, f"> {self.low:.4g}" if self.high == INF else f"< {self.high:.4g}"
        return shown, f"{self.low:.4g} to {self.high:.4g}"


def _measured(name: str, cut: str, meaning: str, value: float, error: float, source: str) -> Limit:
    return Limit(name, cut, meaning, value - 2 * error, value + 2 * error, source, 2.0)


_RATES = "ATLAS, 2207.00092"
DEFAULTS = (
    Limit("bounded", "bounded", "V is bounded below", 0.0, INF),
    Limit("deepest", "deepest", "our vacuum is deepest", 0.0, INF),
    Limit("unitary", "unitary", "largest eigenvalue", -INF, 8 * math.pi),
    Limit("edm", "edm", "|d_e| in e cm", -INF, EDM_LIMITS["JILA"], "JILA, 2212.11841", _90),
    Limit("oblique", "oblique", "chi^2 of S and T", -INF, _CHI_2, "PDG 2024", _CHI_2**0.5),
    _measured("higgs_mass", "higgs_mass", "m_h in GeV", 125.1, 0.5, "our allowance"),
    _measured("kappa_V", "kappa_V", "kappa_V", 1.035, 0.031, _RATES),
    _measured("kappa_t", "kappa_f", "|kappa_t|", 0.94, 0.11, _RATES),
    _measured("kappa_b", "kappa_f", "|kappa_b|", 0.89, 0.11, _RATES),
    _measured("kappa_tau", "kappa_f", "|kappa_tau|", 0.93, 0.07, _RATES),
    _measured("signal", "signal", "signal strength", 1.05, 0.06, _RATES),
    _measured("diphoton", "diphoton", "that in two photons", 1.04, 0.10, "ATLAS, 2207.00348"),
    Limit("cp_odd_t", "cp_odd", "top's angle, degrees", -INF, 43.0, "ATLAS, 2004.04545", _95),
    Limit("cp_odd_tau", "cp_odd", "tau's angle, degrees", -INF, 41.0, "CMS, 2110.04836", _95),
    Limit("trilinear", "trilinear", "kappa_lambda", -1.2, 7.2, "ATLAS, 2406.09971", _95),
    Limit("exotic", "exotic", "decays to scalars", -INF, 0.107, "ATLAS, 2301.10731", _95),
    Limit("lep", "lep", "m_charged in GeV", 80.0, INF, "LEP, 1301.6065"),
    Limit("flavour_mass", "flavour", "m_charged, types 2, 4", 580.0, INF, "b->s gamma, 1702.04571"),
    Limit("flavour_tan_beta", "flavour", "spare tan_beta, 1, 3", 0.0, INF, "B->mumu, 1803.01853"),
)  # fmt: skip
CUTS = tuple(dict.fromkeys(limit.cut for limit in DEFAULTS))
_FIT = -0.05, 0.07, 0.0, 0.06, 0.93  # S and its error, T and its error, and their correlation
_YOURS = "your own"


def _changed(limit: Limit, given: Any) -> Limit:
    if limit.name in _SHOWN_AS_WORDS:
        raise InputError(f"The cut {limit.name} has no number to change. To drop it, give None.")
    if limit.name == "edm" and not isinstance(given, list | tuple):
        source = given.strip().upper() if isinstance(given, str) else _YOURS
        return limit._replace(high=float(limit_in_e_cm(given)), source=source)
    one_sided = INF in (-limit.low, limit.high)
    if one_sided and is_real(given):
        given = (given, None) if limit.high == INF else (None, given)
    try:
        low, high = given
        low, high = float(-INF if low is None else low), float(INF if high is None else high)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high or (-low, high) == (INF, INF):
        raise InputError(
            f"The limit {limit.name} must be {'one number, ' * one_sided}a rising pair (low, high) "
            f"with None for an open end, or None to drop it, and not {given!r}."
        )
    if limit.name == "exotic" and 1 < high < INF:
        raise InputError(f"The limit exotic is a share of 1, so write {high:g}% as {high / 100:g}.")
    same_form = (low == -INF, high == INF) == (limit.low == -INF, limit.high == INF)
    sigmas = limit.sigmas if same_form else None
    return limit._replace(low=low, high=high, source=_YOURS, sigmas=sigmas)


def _fit(given: Any) -> tuple[float, ...]:
    numbers = np.asarray(given)
    if numbers.shape != (5,) or not is_real(numbers) or not np.isfinite(numbers).all():
        numbers = np.zeros(5)
    if min(numbers[1], numbers[3], 1 - abs(numbers[4])) <= 0:
        raise InputError(
            "oblique_fit must be five numbers: S, its error, T, its error, and their correlation, "
            f"which is between -1 and 1, as in {_FIT}."
        )
    return tuple(map(float, numbers))


class Limits(eqx.Module):
    """The limits in force. They are compiled into any program that applies them."""

    each: tuple[Limit, ...] = eqx.field(static=True, default=DEFAULTS)
    fit: tuple[float, ...] = eqx.field(static=True, default=_FIT)

    @classmethod
    def of(cls, changes: Any) -> "Limits":
        """From a mapping as `constraints` describes it. True and None change nothing."""
        changes = {} if changes is None or changes is True else changes
        if not isinstance(changes, Mapping):
            raise InputError(
                'The cuts must be a mapping from their names to new limits, as in {"edm": "ACME", '
                f'"flavour": None}}, and not {changes!r:.60}.'
            )
        each, names = {one.name: one for one in DEFAULTS}, [one.name for one in DEFAULTS]
        dropped = [name for name, given in changes.items() if given is None or given is False]
        for name, given in changes.items():
            parts = [one.name for one in DEFAULTS if name in (one.name, one.cut)]
            if not parts and name != "oblique_fit":
                known = dict.fromkeys([*CUTS, *names, "oblique_fit"])
                raise InputError(f"Unknown cut {name!r}. {suggest(str(name), known)}")
            if name in dropped:
                each = {key: one for key, one in each.items() if key not in parts}
            elif len(parts) > 1 and given is not True:
                raise InputError(f"The cut {name} has several limits: change {', '.join(parts)}.")
            elif len(parts) == 1:
                cut = DEFAULTS[names.index(name)].cut
                if cut in dropped:
                    raise InputError(f"The limit {name} is given, but its cut {cut} is dropped.")
                each[name] = each[name] if given is True else _changed(each[name], given)
        return cls(tuple(each.values()), _fit(changes.get("oblique_fit", _FIT)))

    @property
    def cuts(self) -> list[str]:
        return list(dict.fromkeys(one.cut for one in self.each))

    @property
    def dropped(self) -> list[str]:
        return [one.name for one in DEFAULTS if one.name not in [own.name for own in self.each]]

    @property
    def sources(self) -> list[str]:
        """The names under which the works are listed that these limits rest on."""
        kept = [one for one in self.each if one.source != _YOURS]
        return [one.source.partition(",")[0] if one.name == "edm" else one.name for one in kept]

    def chi_squared(self, S: Any, T: Any) -> Any:
        S_fit, S_error, T_fit, T_error, rho = self.fit
        x, y = (S - S_fit) / S_error, (T - T_fit) / T_error
        return (x**2 - 2 * rho * x * y + y**2) / (1 - rho**2)

    def settings(self) -> dict[str, Any]:
        """What differs from the defaults, in JSON's types."""
        changed: dict[str, Any] = dict.fromkeys(self.dropped, False)
        for one in self.each:
            if one not in DEFAULTS:
                ends = [None if abs(end) == INF else end for end in (one.low, one.high)]
                changed[one.name] = one.source if one.source in EDM_LIMITS else ends
        return changed | ({} if self.fit == _FIT else {"oblique_fit": list(self.fit)})
