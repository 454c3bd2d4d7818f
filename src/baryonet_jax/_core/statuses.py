"""How a calculation ended, in a form that JAX can trace."""

from collections.abc import Sequence
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Int


class RESULTS(eqx.Enumeration):
    """The statuses with which a calculation can end. A result holds one in its attribute `result`.

    A status says whether the equations were solved. Whether they describe the physics is a matter
    for `Flags`. Compare statuses with `==`, which also works for a batch and under jit.
    `RESULTS[result]` is a message that says what to change, and `status_name` gives the name.

    Attributes
    ----------
    successful : status
        There is a solution.
    invalid_parameter : status
        A number is NaN or outside its range.
    mass_out_of_range : status
        A mass exceeds 10 T, where the tables of thermal averages end.
    negative_mass_squared : status
        A species has m^2 < 0 somewhere along the wall.
    invalid_wall : status
        The profiles are not finite, do not level off, or have the broken phase at z > 0.
    washed_out : status
        Sphalerons stay active behind the wall, and erase the asymmetry.
    singular : status
        The wall's speed equals a characteristic speed of the moment equations.
    ill_posed : status
        The decaying modes of the moment equations do not fix one solution, as at three moments.
    not_converged : status
        The numerical error is over 3%, or a search failed.
    no_transition : status
        The potential of a model, or of `XSMv2`, has no first-order transition.
    invalid_potential : status
        A model's potential is not a finite free energy.
    unbounded_potential : status
        A model's potential is unbounded below.
    wrong_vacuum : status
        A model's universe ends in another vacuum than the electroweak one.
    third_phase : status
        Another phase gets in the way of a model's step that turns the Higgs field on.
    no_nucleation : status
        No bubbles of a model's broken phase appear.
    never_completes : status
        Bubbles of a model's broken phase appear, but never fill space.
    asymmetry_erased : status
        A model's Higgs field turns off again after the transition.
    undefined_derivatives : status
        A model's potential is finite, but its derivatives are NaN.
    beyond_limits : status
        A model's transition needs fields or temperatures beyond the limits that it was given.
    wrong_hypercharge : status
        The phase of a fermion's mass does not follow a model's `doublets`.
    too_few_states : status
        A model's plasma has far fewer states than the Standard Model's.
    higgs_on_ahead : status
        A model's Higgs field is already so large ahead of the wall that sphalerons have stopped.
    phase_ends : status
        A model's broken or symmetric phase ceases to exist too soon.
    runaway : status
        Nothing stops a model's wall below the Jouguet speed.
    no_steady_wall : status
        No steady wall of the model has the given speed, or the one that friction allows.
    target_unreachable : status
        A search found no value that gives the target eta_B.
    excluded_by_edm : status
        A search reached the target only with an electron EDM above the limit.
    trapped_particles : status
        No solve ends with this status, but a stored scan may hold it.

    Examples
    --------
    >>> weak = bj.XSM(v_w=0.1, L_w=5.0, xi=0.5, s_over_Lambda=0.2)
    >>> result = bj.evaluate(weak, bj.CK()).result
    >>> bool(result == bj.RESULTS.washed_out)
    True
    >>> bj.RESULTS[result]
    'Washed out: sphalerons stay active behind the wall, ...'
    """

    # Unfinished scans hold these by position: add new ones at the end, and to NAMES.
    successful: Any = ""
    invalid_parameter: Any = (
        "A parameter is NaN or outside its range. Build the wall and the rates from plain "
        "numbers, outside jit and vmap, to see which."
    )
    mass_out_of_range: Any = (
        "A mass exceeds 10 T, where the kernel tables end. Lower xi or the coupling."
    )
    invalid_wall: Any = (
        "The wall's profiles are not finite, do not level off on both sides, or do not have the "
        "symmetric phase at z > 0. Check them, and that L_w is about as large as their widths."
    )
    washed_out: Any = (
        "Washed out: sphalerons stay active behind the wall, so no asymmetry survives. "
        "Raise xi (it must exceed 0.64 with the default rates)."
    )
    singular: Any = (
        "The equations are singular inside the wall: v_w equals a characteristic speed of this "
        "closure (for FH04 and FH06, in a band just below 0.577). Change v_w, or use CK."
    )
    ill_posed: Any = (
        "The truncation is ill-posed: its decaying modes on the two sides do not fix one "
        "solution. Use moments = 2, 6, 10, ... and the drift closure."
    )
    not_converged: Any = (
        "Not converged: the numerical error is over 3%. Raise `elements` in Collocation, "
        "`segments` in Shooting or the framework's `resolution`, or give a smoother, finer table. "
        "For a model the bounce or the flow may be the cause: `transition` shows how far it got."
    )
    no_transition: Any = (
        "The potential has no first-order transition with these parameters. "
        "In a model, add to the barrier between the phases, or check `T_min` and `T_max`. "
        "In the wall XSMv2, change m_s, xi or delta_theta."
    )
    trapped_particles: Any = "No solve ends with this status. Stored scans may hold it."
    target_unreachable: Any = "No value in the searched range gives the target eta_B."
    negative_mass_squared: Any = (
        "A species has m^2 < 0 somewhere along the wall. Add its thermal mass, or keep its "
        "`mass_squared` from going below zero."
    )
    invalid_potential: Any = (
        "The potential is not finite, or its plasma has no positive enthalpy and speed of sound. "
        "V must be the whole free energy density, with the radiation's -g_* pi^2 T^4/90. "
        "Thermal masses alone fail in this way at low T: use the one-loop potential. "
        "In a Lagrangian, check `degree`, and that `fields_today` is a minimum of `tree`."
    )
    unbounded_potential: Any = (
        "The potential is unbounded below at T = 0, or has no minimum at T_max. Check the signs of "
        "the highest powers. In an effective theory, keep the fields below its cutoff with the "
        "method `field_limits`."
    )
    wrong_vacuum: Any = (
        "The universe ends in another vacuum than the electroweak one, whose Higgs field is 246 "
        "GeV. Change the couplings (lower lambda_hs, in Singlet)."
    )
    third_phase: Any = (
        "A third phase is in the way: the Higgs field turns on as soon as the universe has reached "
        "that, or inside its bubbles, so there is no one wall. `transition` lists the steps."
    )
    no_nucleation: Any = (
        "No nucleation: bubbles are too rare to matter, S_3/T never falls to a given "
        "`nucleation_action`, or a given T_n is not below T_c. Lower the barrier."
    )
    phase_ends: Any = (
        "A phase ends before the temperature at which it is needed: T_n, or T_+ ahead of the "
        "wall or T_- behind it. A slower wall heats the plasma less: give v_w."
    )
    runaway: Any = (
        "The wall runs away: nothing stops it below the Jouguet speed. If the model has "
        "friction=False, leave that out. Or give v_w instead."
    )
    no_steady_wall: Any = (
        "No steady wall was found at the given speed, or at the one that friction allows: the "
        "transition is too strong for so slow a flow, or no barrier holds the profile "
        "together. Try another v_w."
    )
    excluded_by_edm: Any = (
        "The target eta_B is reached, but only with an electron EDM above `edm_limit`."
    )
    never_completes: Any = (
        "Bubbles appear, but the transition never completes: the old phase keeps over 1% of "
        "space, or its volume still grows with the universe. Lower the barrier, or raise v_w."
    )
    asymmetry_erased: Any = (
        "The Higgs field turns on, but h/T later falls back below 1, so sphalerons erase the "
        "asymmetry. `transition` lists the steps, and `plot` draws them."
    )
    undefined_derivatives: Any = (
        "The potential is finite, but its derivatives are NaN, as those of a square root are at "
        "zero. Write (m^2)^(3/2) as bj.mass_cubed(m2), and use bj.eigenvalues for masses that mix."
    )
    beyond_limits: Any = (
        "The universe's phase leaves the range of `field_limits` or of a finite potential, or the "
        "wall needs a temperature below `T_min`. Widen the limits, if the potential holds there."
    )
    wrong_hypercharge: Any = (
        "A fermion's mass does not follow `doublets`. If all the doublets turn by exp(i a), the "
        "top's mass must turn by exp(-i a), and the bottom's and the tau's by exp(i a). Take the "
        "complex conjugate of the mass, or of the doublets if their hypercharge is -1/2."
    )
    too_few_states: Any = (
        "The plasma has under 70 states, and the Standard Model alone has 106.75. Add the missing "
        "radiation to V: -g_* pi^2 T^4/90 for g_* states, or in `one_loop` the arguments "
        "massless_bosons and massless_fermions, which are 15 and 78 for a singlet model."
    )
    higgs_on_ahead: Any = (
        "The Higgs field is already on ahead of the wall, and sphalerons have stopped there, so "
        "this wall makes no baryons. `transition` lists the steps, and has the fields `ahead`."
    )


NAMES = (
    "successful", "invalid_parameter", "mass_out_of_range", "invalid_wall", "washed_out",
    "singular", "ill_posed", "not_converged", "no_transition", "trapped_particles",
    "target_unreachable", "negative_mass_squared", "invalid_potential", "unbounded_potential",
    "wrong_vacuum", "third_phase", "no_nucleation", "phase_ends", "runaway", "no_steady_wall",
    "excluded_by_edm", "never_completes", "asymmetry_erased", "undefined_derivatives",
    "beyond_limits", "wrong_hypercharge", "too_few_states", "higgs_on_ahead",
)  # fmt: skip
_MOST_LISTED = 4  # a larger batch prints as a count of each status, to stay within a line


class _Status(type(RESULTS.successful)):  # type: ignore[misc]
    """One of `RESULTS`, or a batch of them, that prints its name. Equinox's prints a message."""

    def __str__(self) -> str:
        codes = _known_codes(self)
        if codes is None:
            return "traced" if self.is_traced() else "unknown"
        if codes.ndim == 0 or codes.size <= _MOST_LISTED:
            return str(np.array(NAMES)[codes].tolist()).replace("'", "")
        counts = zip(*np.unique(codes, return_counts=True), strict=True)
        return f"<{', '.join(f'{count} {NAMES[one]}' for one, count in counts)}>"

    def __repr__(self) -> str:
        return f"RESULTS.{self}" if str(self) in NAMES else f"RESULTS({self})"


def _where(condition: Bool[ArrayLike, ""], a: RESULTS, b: RESULTS) -> RESULTS:
    return from_code(code(eqx.Enumeration.where.__func__(RESULTS, condition, a, b)))


# Every status must be a `_Status`, since JAX takes objects of two classes for different pytrees.
for _name in NAMES:
    setattr(RESULTS, _name, _Status(*jax.tree.leaves(getattr(RESULTS, _name)), RESULTS))
RESULTS.where = staticmethod(_where)


class SolveError(RuntimeError):
    """There is no solution at this point. The message says why, and what to change.

    It is a `RuntimeError`. `solve` raises it unless `throw=False`, and so do other functions that
    need a solution, such as `uncertainty`. `eta_B` and `evaluate` return NaN instead.

    Parameters
    ----------
    result : RESULTS
        The status, which is kept as the attribute `result`.
    detail : str, optional
        A sentence to follow the status's message, which is kept as the attribute `detail`.

    Examples
    --------
    >>> try:
    ...     bj.solve(bj.XSM(v_w=0.1, L_w=5.0, xi=0.5, s_over_Lambda=0.2), bj.CK())
    ... except bj.SolveError as error:
    ...     print(bj.status_name(error.result))
    washed_out
    """

    def __init__(self, result: RESULTS, detail: str = "") -> None:
        super().__init__(f"{message(result)} {detail}".strip())
        self.result, self.detail = result, detail

    def __reduce__(self) -> tuple[Any, ...]:
        return _named_error, (status_name(self.result), self.detail)


def _named_error(name: str, detail: str) -> SolveError:
    """Rebuilds a pickled `SolveError` from the name of its status."""
    return SolveError(getattr(RESULTS, name), detail)


def message(result: RESULTS) -> str:
    return cast(Any, RESULTS)[result]


def code(result: RESULTS) -> Int[Array, "..."]:
    """The position of a status in `NAMES`."""
    return jax.tree.leaves(result)[0]


def status_name(result: RESULTS) -> Any:
    """The name of a status, such as "washed_out". Call it outside jit and vmap.

    Parameters
    ----------
    result : RESULTS
        One status or a batch of them, from the attribute `result` of `Estimate`, `Solution` or
        another result.

    Returns
    -------
    str or numpy.ndarray
        The name, or for a batch an array of names with its shape.

    Examples
    --------
    >>> bj.status_name(bj.RESULTS.washed_out)
    'washed_out'
    """
    names = np.array(NAMES)[np.asarray(code(result))]
    return names if names.ndim else str(names)


def _known_codes(result: RESULTS) -> np.ndarray | None:
    """None for a traced status, and for one whose leaf a derivative or `tree.map` has replaced."""
    value = next(iter(jax.tree.leaves(result)), None)
    if isinstance(value, jax.core.Tracer) or not isinstance(
        value, jax.Array | np.ndarray | np.generic | int
    ):
        return None
    codes = np.asarray(value)
    return codes if codes.dtype.kind in "iu" and np.isin(codes, range(len(NAMES))).all() else None


def explanations(result: RESULTS) -> list[str]:
    """The name and the message of each failure in a status, or in a batch of them."""
    codes = _known_codes(result)
    names = [] if codes is None else [NAMES[one] for one in np.unique(codes) if one]
    return [f"{name}: {message(getattr(RESULTS, name))}" for name in names]


def from_code(value: Int[ArrayLike, "..."]) -> RESULTS:
    """The inverse of `code`."""
    return jax.tree.map(lambda _: value, RESULTS.successful)


def first_failure(checks: Sequence[tuple[Bool[ArrayLike, ""], RESULTS]]) -> RESULTS:
    """The status of the first (passed, status) pair that did not pass, or else success."""
    value = jnp.int32(0)
    for passed, failure in reversed(checks):
        value = jnp.where(passed, value, code(failure)).astype(jnp.int32)
    return from_code(value)


def throw_if_failed(value: Array, result: RESULTS, detail: str = "") -> Array:
    """Raise for a failed result: now if it is known, or else when the compiled program runs."""
    if isinstance(code(result), jax.core.Tracer):
        return result.error_if(value, result != RESULTS.successful)
    if code(result) != 0:
        raise SolveError(result, detail)
    return value
