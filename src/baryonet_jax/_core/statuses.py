"""How a calculation ended, in a form that JAX can trace."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import wadler_lindig as wl
from jaxtyping import Array, ArrayLike, Bool, Int

from .errors import InputError
from .status_messages import MESSAGES

NAMES = tuple(MESSAGES)
_MOST_LISTED = 4  # a larger batch prints as a count of each status, to stay within a line


class RESULTS(eqx.Module):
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
        The potential of a model, or of `XSMv2`, has no first-order transition. A step that takes
        the Higgs field from 0 to under 6 GeV counts as none.
    invalid_potential : status
        A model's potential is not a finite free energy.
    unbounded_potential : status
        A model's potential is unbounded below.
    wrong_vacuum : status
        A model's universe ends in another vacuum than the electroweak one. For an eta_B, its Higgs
        field must be within 20% of 246 GeV.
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
        A model's plasma has under 70 states, so its V lacks radiation. `transition` still takes it.
    higgs_on_ahead : status
        A model's Higgs field is already so large ahead of the wall that sphalerons have stopped.
    phase_ends : status
        A model's broken or symmetric phase ceases to exist too soon.
    runaway : status
        Nothing stops a model's wall below the Jouguet speed.
    no_steady_wall : status
        No steady wall of the model has the given speed, or the one that friction allows. A slow
        wall has none if alpha is above about 0.3.
    target_unreachable : status
        A search found no value that gives the target eta_B.
    excluded_by_edm : status
        A search reached the target only with an electron EDM above the limit.
    excluded_by_cuts : status
        A scan skipped a model that fails a cut, or a search reached the target only at such points.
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

    _code: Int[ArrayLike, "..."]  # the position in `NAMES`

    @classmethod
    def __class_getitem__(cls, result: "RESULTS") -> str:
        return message(result)

    @staticmethod
    def where(condition: Bool[ArrayLike, "..."], a: "RESULTS", b: "RESULTS") -> "RESULTS":
        """The status `a` where `condition` holds, and `b` elsewhere."""
        with jax.ensure_compile_time_eval():
            return RESULTS(jnp.where(condition, code(a), code(b)))

    def __eq__(self, other: Any) -> Any:
        with jax.ensure_compile_time_eval():
            return jnp.asarray(code(self) == code(other))

    def __ne__(self, other: Any) -> Any:
        with jax.ensure_compile_time_eval():
            return jnp.asarray(code(self) != code(other))

    def __str__(self) -> str:
        codes = _known_codes(self)
        if codes is None:
            return "traced" if isinstance(self._code, jax.core.Tracer) else "unknown"
        if codes.ndim == 0 or codes.size <= _MOST_LISTED:
            return str(np.array(NAMES)[codes].tolist()).replace("'", "")
        counts = zip(*np.unique(codes, return_counts=True), strict=True)
        return f"<{', '.join(f'{count} {NAMES[one]}' for one, count in counts)}>"

    def __repr__(self) -> str:
        return f"RESULTS.{self}" if str(self) in NAMES else f"RESULTS({self})"

    def __pdoc__(self, **_: Any) -> wl.AbstractDoc:
        return wl.TextDoc(repr(self))


for _position, _name in enumerate(NAMES):
    setattr(RESULTS, _name, RESULTS(np.array(_position, dtype=np.int32)))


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
    """What to change, for one status or a batch of them."""
    codes = _known_codes(result)
    return str(result if codes is None else np.array([*MESSAGES.values()])[codes])


def code(result: RESULTS) -> Int[Array, "..."]:
    """The position of a status in `NAMES`."""
    if not isinstance(result, RESULTS):
        raise InputError(f"{result!r:.60} is no status. Use one such as RESULTS.successful.")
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


def first_failure(checks: Sequence[tuple[Bool[ArrayLike, ""], RESULTS]]) -> RESULTS:
    """The status of the first (passed, status) pair that did not pass, or else success."""
    value = jnp.int32(0)
    for passed, failure in reversed(checks):
        value = jnp.where(passed, value, code(failure)).astype(jnp.int32)
    return RESULTS(value)


def throw_if_failed(value: Array, result: RESULTS, detail: str = "") -> Array:
    """Raise for a failed result: now if it is known, or else when the compiled program runs."""
    if isinstance(code(result), jax.core.Tracer):
        return eqx.branched_error_if(value, code(result) != 0, code(result), [*MESSAGES.values()])
    if code(result) != 0:
        raise SolveError(result, detail)
    return value
