"""`constraints`: a model's scalars today, and a verdict for each cut."""

import functools
import html
import operator
import textwrap
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.errors import InputError, InputNotice, ValidityWarning, warn
from .._core.fields import Scalar, is_concrete
from .._core.printing import aligned, record, text_of
from .._models.base import Potential, require_model
from .higgs import Higgs
from .limits import Limit, Limits
from .measure import NOT_COVERED, REASONS, Measured, measure

_SCREEN = "These cuts are a screen. Direct searches for the new scalars are not among them."
TWO_LIMITS = 'The cuts include the EDM, so give its limit there, as in cuts={"edm": "ACME"}.'
_WHY_NOT = {
    "unitary": "needs a potential that is a polynomial of degree 4",
    "trilinear": "needs a tree-level potential, as a polynomial or a `Lagrangian`",
    "bounded": "needs the potential at every value of the fields",
}


def _all(parts: Any) -> Any:
    return functools.reduce(operator.and_, parts)


class Constraints(eqx.Module):
    """What `constraints` returns. It prints as a table of each cut's value, limit and source.

    A number that is not known is NaN. Under `jax.vmap` each gains the batch's axis. Couplings are
    over those of the Standard Model's Higgs boson, and a fermion's is the complex number
    kappa + i kappa~, whose imaginary part is the CP-odd one.

    Attributes
    ----------
    passes : bool
        Whether the scalars are known, and no cut that was made fails. See `not_made` too.
    verdicts : dict of str to bool or None
        For each cut: True if it is passed, False if it fails, and None if it could not be made. In
        a batch or under jit each is an array, which is False in both of the last two cases.
    made : dict of str to bool
        Whether each cut could be made.
    failed, not_made : list of str
        The cuts that fail, and those that could not be made, at any point of a batch.
    values : dict of str to float
        The number that each limit tests. It is infinite if the limit does not apply.
    ratios : dict of str to float
        A measure of each that is 1 at its limit and more beyond it, for an optimiser.
    log_likelihood : float
        The sum of a normal term for each measurement, without its constant. It is minus infinity
        if a cut with no measurement fails. `infer` uses it.
    neutral_masses, charged_masses : array, in GeV
        Those of the scalars at tree level, lightest first.
    charged_mass : float, in GeV
        The lightest of the second, or NaN with one doublet.
    couplings : dict of str to array
        "kappa_V", "kappa_t", "kappa_b", "kappa_tau" and "kappa_e" of each neutral scalar, whose
        sign makes the first positive. "ell" has a row for each charged scalar: the coupling of
        each neutral one to a pair of it, over v.
    angles : array of 3 floats, in radians
        For two doublets alone, the mixing angles that `TwoHiggsDoublet.from_masses` takes.
    edm : float, in e cm
        The electron's electric dipole moment d_e, whose energy is -d_e sigma . E.
    edm_terms : dict of str to float, in e cm
        Its ten terms. If they nearly cancel, the sum is less certain.
    S, T, U, chi_squared : float
        The oblique parameters, and the chi^2 of S and T in the electroweak fit.
    unitarity_eigenvalue : float
        The largest eigenvalue of the scalars' scattering at high energy.
    higgs : named tuple
        For the scalar with the largest kappa_V: its `mass` in GeV; `kappa_V`, `kappa_t`,
        `kappa_b`, `kappa_tau`, `kappa_gluon` and `kappa_photon`; the `width_ratio` of its usual
        decays; the `exotic_width` in GeV and the `exotic_branching` of those to scalars; the
        signal strengths `mu` and `mu_diphoton`; and its `trilinear_tree` and `trilinear` couplings
        in GeV, of which the second has the leading loops and gives `kappa_lambda`.
    """

    _measured: Measured
    _limits: Limits

    @property
    def neutral_masses(self) -> Float[Array, "... k"]:
        return self._measured.spectrum.neutral_masses

    @property
    def charged_masses(self) -> Float[Array, "... a"]:
        return self._measured.spectrum.charged_masses

    @property
    def charged_mass(self) -> Scalar:
        return self.charged_masses[..., 0] if self.charged_masses.size else self.S * np.nan

    @property
    def couplings(self) -> dict[str, Array]:
        return self._measured.spectrum.couplings

    @property
    def angles(self) -> Float[Array, "... 3"]:
        return self._measured.spectrum.angles

    @property
    def edm_terms(self) -> dict[str, Scalar]:
        return self._measured.spectrum.edm_terms

    @property
    def edm(self) -> Scalar:
        return functools.reduce(operator.add, self.edm_terms.values())

    @property
    def S(self) -> Scalar:
        return self._measured.spectrum.oblique[..., 0]

    @property
    def T(self) -> Scalar:
        return self._measured.spectrum.oblique[..., 1]

    @property
    def U(self) -> Scalar:
        return self._measured.spectrum.oblique[..., 2]

    @property
    def chi_squared(self) -> Scalar:
        return self._limits.chi_squared(self.S, self.T)

    @property
    def unitarity_eigenvalue(self) -> Scalar:
        return self._measured.tested["unitary"]

    @property
    def higgs(self) -> Higgs:
        return self._measured.spectrum.higgs

    @property
    def values(self) -> dict[str, Any]:
        """NumPy's arrays if they are known, since JAX would compile each comparison."""
        tested, oblique = self._measured.tested, self._measured.spectrum.oblique
        if is_concrete(self):
            tested, oblique = {k: np.asarray(v) for k, v in tested.items()}, np.asarray(oblique)  # type: ignore[assignment, misc]
        tested = tested | {"oblique": self._limits.chi_squared(oblique[..., 0], oblique[..., 1])}
        return {one.name: tested[one.name] for one in self._limits.each}

    def _by_cut(self, test: Any) -> dict[str, Any]:
        values, each = self.values, self._limits.each
        return {
            cut: _all(test(one, values[one.name]) for one in each if one.cut == cut)
            for cut in self._limits.cuts
        }

    @property
    def made(self) -> dict[str, Any]:
        return self._by_cut(lambda _, value: value == value)

    @property
    def passed(self) -> dict[str, Any]:
        return self._by_cut(Limit.admits)

    @property
    def _is_one(self) -> bool:
        return is_concrete(self) and np.ndim(self._measured.holds["in_range"]) == 0

    @property
    def verdicts(self) -> dict[str, Any]:
        passed, made = self.passed, self.made
        if not self._is_one:
            return passed
        return {cut: bool(passed[cut]) if made[cut] else None for cut in passed}

    @property
    def _known(self) -> Bool[Array, "..."]:
        as_known: Any = np.asarray if is_concrete(self) else jnp.asarray
        return _all(as_known(self._measured.holds.get(name, True)) for name in REASONS)

    @property
    def passes(self) -> Any:
        made = self.made
        passes = _all([self._known, *(one | ~made[cut] for cut, one in self.passed.items())])
        return bool(passes) if self._is_one else passes

    @property
    def failed(self) -> list[str]:
        made = self.made
        return [cut for cut, passed in self.passed.items() if np.any(made[cut] & ~passed)]

    @property
    def not_made(self) -> list[str]:
        return [cut for cut, made in self.made.items() if not np.all(made)]

    def _ratios(self) -> list[tuple[Limit, Array]]:
        """Each `Limit.ratio`, which is 0 where the limit is not applied."""
        values, ratios = self.values, []
        for limit in self._limits.each:
            applies = jnp.isfinite(value := values[limit.name])
            ratios.append((limit, applies * limit.ratio(jnp.where(applies, value, 0.0))))
        return ratios

    @property
    def ratios(self) -> dict[str, Scalar]:
        return {limit.name: jnp.where(self._known, one, jnp.nan) for limit, one in self._ratios()}

    @property
    def worst_ratio(self) -> Scalar:
        """A measure that is below 1 if every cut is passed, and has a slope if one is not."""
        worst = functools.reduce(jnp.maximum, (ratio for _, ratio in self._ratios()), jnp.zeros(()))
        return jnp.where(self._known, worst, jnp.nan)

    @property
    def log_likelihood(self) -> Scalar:
        total = jnp.where(self._known, 0.0, -jnp.inf)
        for limit, ratio in self._ratios():
            if limit.centre is None or limit.sigmas is None:
                total += jnp.where(ratio > 1, -jnp.inf, 0.0)
            else:  # a chi^2 is a square already
                total -= limit.sigmas**2 * ratio ** (1 if limit.name == "oblique" else 2) / 2
        return total

    @property
    def reason(self) -> str:
        """Why the scalars are not known, or "" if they are."""
        holds = self._measured.holds
        return next((why for name, why in REASONS.items() if not holds.get(name, True)), "")

    @property
    def cited_names(self) -> list[str]:
        return ["electron_edm", *self._limits.sources]

    def headline(self) -> str:
        """The verdict of one model, as a sentence."""
        count = len(self._limits.cuts) - len(self.not_made)
        if self.failed:
            return f"This point fails {len(self.failed)} of {count} cuts: {', '.join(self.failed)}."
        if self.reason:
            return "This point has no verdict."
        return f"This point passes the {count} cuts that were made."

    def _rows(self) -> list[tuple[str, ...]]:
        heads = "cut", "what it tests", "value", "limit", "verdict", "source"
        rows: list[tuple[str, ...]] = [heads]
        values = self.values
        for limit in self._limits.each:
            value = float(values[limit.name])
            shown = *limit.text(value), limit.verdict(value)
            rows.append((limit.name, limit.meaning, *shown, limit.source))
        return rows

    def _notes(self) -> list[str]:
        if self.reason:
            return [self.headline(), self.reason]
        masses = f"The neutral scalars' masses are {text_of(self.neutral_masses)} GeV"
        if self.charged_masses.size:
            masses += f", and the charged ones' {text_of(self.charged_masses)} GeV"
        numbers = [f"{name} = {float(getattr(self, name)):.3g}" for name in ("S", "T", "U")]
        numbers += [f"d_e = {float(self.edm):.4g} e cm"] * bool(np.isfinite(self.edm))
        why = [f"{cut} {_WHY_NOT[cut]}." for cut in self.not_made if cut in _WHY_NOT]
        why += [f"For edm: {NOT_COVERED}"] * ("edm" in self.not_made)
        why += [f"You dropped {', '.join(self._limits.dropped)}."] * bool(self._limits.dropped)
        return [f"{masses}. {', '.join(numbers)}.", *why, self.headline(), _SCREEN]

    def __repr__(self) -> str:
        if not self._is_one:
            return text_of(record("Constraints", {"passes": self.passes, "edm": self.edm}))
        lines = aligned(self._rows())
        return "\n".join([*lines, "", *(textwrap.fill(note, 100) for note in self._notes())])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def apply(limits: Limits, model: Potential) -> Constraints:
    return Constraints(measure(model), limits)


def warn_if_excluded(found: Constraints) -> None:
    if found.failed:
        warn(f"{found.headline()} `constraints` has the details.", ValidityWarning)


def checked_cuts(model: Any, given: Any) -> Limits | None:
    """The `cuts` of a search or a posterior. It says which of them this model does not allow."""
    if given is None or given is False:
        return None
    require_model(model, "`cuts`")
    found = apply(limits := Limits.of(given), model)
    if is_concrete(found) and found.reason in (REASONS["cold"], REASONS["described"]):
        raise InputError(f"No cuts can be made for this {type(model).__name__}. {found.reason}")
    if is_concrete(found) and not found.reason and found.not_made:
        warn(f"These cuts cannot be made for this model: {', '.join(found.not_made)}.", InputNotice)
    return limits


def constraints(model: Potential, cuts: Mapping[str, Any] | None = None) -> Constraints:
    """Whether a model survives: its scalars today, and a verdict for each cut.

    The cuts are those of theory (`bounded`, `deepest`, `unitary`), the electron's electric dipole
    moment (`edm`), S and T (`oblique`), the 125 GeV scalar (`higgs_mass`, `kappa_V`, `kappa_f`,
    `signal`, `diphoton`, `cp_odd`, `trilinear`, `exotic`) and a charged scalar (`lep`, `flavour`).
    They use the tree-level potential. Direct searches for new scalars are not among them, so a
    point that passes may still be excluded.

    A `Lagrangian` gets every cut. Any other `Potential` gets those that its `V_today` allows, and
    the rest are shown as not made. It works under `jax.jit`, `jax.vmap` and `jax.grad`.

    Parameters
    ----------
    model : Potential
        A model, such as `Singlet`, `TwoHiggsDoublet` or a subclass of your own.
    cuts : mapping of str to limit, optional
        Changes to the limits, by the names in the printed table. None drops a limit, or a whole
        cut. A pair (low, high) is a new window, with None for an open end, and one number replaces
        a limit on one side. "edm" also takes "JILA" or "ACME". "oblique_fit" takes five numbers:
        S, its error, T, its error, and their correlation.

    Returns
    -------
    Constraints
        `passes`, the `verdicts`, the masses and couplings, the signed `edm`, and `S`, `T` and `U`.

    Raises
    ------
    InputError
        If `model` is a wall, or `cuts` has an unknown name or a malformed limit.

    References
    ----------
    Altmannshofer, Gori, Hamer and Patel, arXiv:2009.01258, for the dipole moment. Grimus, Lavoura,
    Ogreid and Osland, arXiv:0802.4353, for S, T and U. The table names each limit's source.

    Examples
    --------
    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500, sin_theta=0.1)
    >>> cuts = bj.constraints(model)
    >>> print(cuts.passes, cuts.failed, f"{abs(cuts.edm):.2e}")
    False ['edm'] 1.12e-29
    >>> bj.constraints(model, {"edm": 2e-29}).passes
    True
    """
    require_model(model, "`constraints`")
    return apply(Limits.of(cuts), model)
