"""`uncertainty`: solving every variation of an error budget."""

import concurrent.futures
import copy
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from ..._core.errors import InputError, ValidityWarning, warn
from ..._core.fields import is_concrete
from ..._core.progress import Wait, each_step
from ..._core.statuses import status_name
from ..._jax.devices import compiling_threads
from ..._jax.stages import stage
from ..._models.base import Potential, has_friction
from ..._models.declared import profile_of
from ..._plasma.rates.ranges import outside_their_ranges
from ..._plasma.rates.rates import PRESETS, Rates
from ..._solve.chain import forms_for
from ..._solve.citations.used import for_names, for_objects
from ..._solve.eta_B import evaluate_once
from ..._solve.setup import Setup
from ..._solve.solution import Summary, raise_if_failed, summarise
from ..._solve.validity import warn_about_many, warn_about_point
from ..._transition.result import Transition
from ..._transition.washout.survival import LN_A_RANGE
from ..._transport.moments.problem import Solver
from ..._transport.networks.frameworks import Framework, KineticFramework, Scattering
from ..._walls.base import Wall
from ..._walls.model_wall import resolve
from . import potential
from .budget import Uncertainty
from .variations import PRESET, Variation, variations

_COLUMNS = ["source", "choice", "eta_B", "shift", "status", "flags", "counted"]
_COLLISION_STRENGTHS = 1.0, 2.0  # QCD alone, and well beyond the 1.4 that the default D_qL implies
_Row = tuple[str, str, float, float, str, str, bool]


@stage
def wall_of(model: Potential, transition: Transition) -> Wall:
    """Most variations leave the transition as it is, and need no second pass of it."""
    return resolve(model, found=transition)[0]


def _solve(wall: Wall | Potential, solver: Solver, eta_B: float, one: Variation) -> _Row:
    """One variation's row of the table. `eta_B` is that of the user's own settings."""
    if isinstance(one.framework, str):
        return one.source, one.choice, np.nan, np.nan, "impossible", "", one.counted
    estimate = evaluate_once(wall, one.framework, one.rates, solver)
    value, status = float(estimate.eta_B), status_name(estimate.result)
    if one.against is not None:
        base = evaluate_once(wall, one.against, one.rates, solver)
        eta_B = float(base.eta_B)
        status = status_name(base.result) if np.isnan(eta_B) else status
    flags = " ".join(estimate.flags.names)
    return one.source, one.choice, value, value - eta_B, status, flags, one.counted


def _solve_all(setup: Setup, own: Summary, tried: list[Variation]) -> list[_Row]:
    fixed, eta_B = setup.wall, float(own.eta_B)
    if own.transition is not None:
        fixed = wall_of(forms_for(fixed, setup.framework).for_transport, own.transition)
    # Those that share a program run in one thread, so that it is compiled once.
    groups: dict[int, list[int]] = {}
    for index, one in enumerate(tried):
        groups.setdefault(id(one.against or one.framework), []).append(index)

    def solve(group: list[int]) -> dict[int, _Row]:
        return {index: _solve(fixed, setup.solver, eta_B, tried[index]) for index in group}

    rows: dict[int, _Row] = {}
    with concurrent.futures.ThreadPoolExecutor(compiling_threads()) as pool:
        done = pool.map(solve, groups.values())
        for part in each_step("variations", done, len(groups)):
            rows |= part
    return [rows[index] for index in sorted(rows)]


def _wall_rows(setup: Setup, eta_B: float) -> list[_Row]:
    """The choices that change a model's wall: its friction, its profile and its potential."""
    if not (model := setup.model):
        return []
    changes: list[potential.Change] = []
    if has_friction(model):
        ends = [end for end in _COLLISION_STRENGTHS if end != model.collision_strength]
        changes = [
            ("collision_strength", f"{end:g}", {"collision_strength": jnp.array(end)})
            for end in ends
        ]
    if profile_of(model) != "field_equations":
        changes.append(("wall profile", "field_equations", {"profile": "field_equations"}))
    rows = []
    for source, choice, values in changes + potential.changes(model):
        other = copy.copy(model)  # a user's class may not allow `replace`
        for name, value in values.items():
            object.__setattr__(other, name, value)
        one = Variation(source, choice, setup.framework, setup.rates)
        row = _solve(other, setup.solver, eta_B, one)
        # A given T_n belongs to the model's own potential, so another may fail for that alone.
        if source in potential.SOURCES and row[4] in potential.NO_BARYONS and model.T_n is None:
            row = source, choice, 0.0, -eta_B, *row[4:]
        rows.append(row)
    return rows


def _own_rows(own: Summary, model: Any) -> Iterator[_Row]:
    """The rows that need no other solve: slow particles, the washout and the numerical error."""
    eta_B, error = float(own.eta_B), float(own.eta_B_error)
    shifts = [("numerical error", "below", -error), ("numerical error", "above", error)]
    if not np.isnan(own.slow_share):
        shifts.insert(0, ("slow particles", "no source", -float(own.slow_share) * eta_B))
    if own.transition is not None:  # W is in proportion to A
        diluted, W = float(own.eta_B_at_wall * own.transition.dilution), own.transition.washout
        for end in LN_A_RANGE:
            later = diluted * np.exp(-float(W) * np.exp(end - float(model.washout_ln_A)))
            shifts.insert(-2, ("washout_ln_A", f"{end:g}", later - eta_B))
    for source, choice, shift in shifts:
        yield source, choice, eta_B + shift, shift, "successful", "", True


def _notes(setup: Setup, tried: list[Variation]) -> Iterator[str]:
    if outside := outside_their_ranges(setup.rates, setup.framework.network):
        yield (
            f"Your {' '.join(outside.values())} Both ends of such a rate lie to one side of your "
            "value, so the range is lopsided, and holds the shift to accepted values."
        )
    if shown := [one.choice for one in tried if one.source == PRESET and not one.counted]:
        yield f"A preset with a rate outside its range is not counted: {', '.join(shown)}."
    if isinstance(setup.framework, KineticFramework):
        yield f"{type(setup.framework).__name__} has no closure to vary."
    if isinstance(setup.framework, Scattering):
        yield "A particle that the wall turns round keeps its helicity. That is not varied."
    if borrowed := [one.source for one in tried if one.against is not None]:
        name = type(setup.framework).__name__
        yield f"{name} has no choice of {' or '.join(borrowed)}, so that shift is Boltzmann's."
    for one in tried:
        if isinstance(one.framework, str):
            yield f"The {one.source} cannot be {one.choice} here. {one.framework}"
    if setup.model:
        yield potential.note(setup.model)
        braked = has_friction(setup.model)
        left = "Friction other than the top's" if braked else "The error of the wall's speed"
        yield f"{left} is not included."
    if setup.framework.species or setup.framework.reactions:
        yield "The rates of your own species and reactions are not varied."
    if setup.framework.network != "paper":
        yield "yukawa_b, yukawa_tau and helicity_flip_tau are not varied."


def uncertainty(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
    *,
    progress: bool | None = None,
) -> Uncertainty:
    """The error budget of the asymmetry: how far it moves with each published choice of method.

    It changes one thing at a time about your settings:

    - each rate, to both ends of its published range, and all rates together, to each preset;
    - the way in which the sphaleron rate falls with the Higgs field;
    - the closure, which is the rule that ends the series of moment equations;
    - the basis of spin or helicity states, and which of the two a reflection conserves;
    - the network of species and reactions;
    - with `Scattering`, the screening and the helicity flips, and otherwise the step to it;
    - if momenta are resolved, whether particles too slow for the WKB expansion feel the source;
    - for a model whose wall is a tanh, the solution of its field equations;
    - for a model, the prefactor of the later sphalerons' rate: `washout_ln_A` from 4 to 9;
    - for a model with friction, its `collision_strength` from 1 to 2, which changes the wall;
    - for a model at one loop, half and twice its `scale`, and its `resummation`;
    - for a built-in model in mean field, the step to one loop. A potential that then makes no
      baryons counts as eta_B = 0.

    The numerical error of `solve` is one more source. Each source's largest rise is added in
    quadrature, and so is each largest fall. The range is then widened to hold each preset whose
    rates are all within their ranges. It is a spread of published choices, and not a confidence
    interval. It leaves out the errors of a V that you wrote yourself, of a given shape, and of a
    speed that was not found with friction.

    Each change of framework compiles a program, so this takes far longer than `solve`.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`. Or a model (a scalar potential) such as `Singlet`, whose
        wall is then found first.
    framework : Framework, default Scattering()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. `Scattering` and `Boltzmann` take none.
    progress : bool, optional
        By default a terminal or a notebook shows a moving line once the call has taken 2 s, and a
        log gets a line each minute. True draws the line at once, on any stream. False shows
        nothing, which is also the default if BARYONET_JAX_PROGRESS is "off" in the environment.

    Returns
    -------
    Uncertainty
        `eta_B`, the range from `low` to `high`, and the `table` of every choice.

    Raises
    ------
    SolveError
        If your own settings have no solution.
    InputError
        If it is called under jit, vmap or grad.

    Warns
    -----
    ValidityWarning
        For each of the `Flags` that your settings or a counted choice raise, and if a counted
        choice has no solution, which leaves the range too narrow.

    Examples
    --------
    >>> budget = bj.uncertainty(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2), bj.CK())
    >>> print(f"{budget.eta_B:.3e}", budget.low < budget.eta_B < budget.high)
    -1.007e-10 True
    >>> budget.table.query("source == 'closure'")["choice"].tolist()
    ['none (Boltzmann)', 'R = 0']
    """
    setup = Setup(wall, framework, rates, solver)
    if not is_concrete(setup):
        raise InputError("`uncertainty` makes a table, so call it outside jit, vmap and grad.")
    tried = variations(setup.framework, setup.rates)
    with Wait("error budget", progress=progress):
        own = summarise(setup.wall, setup.framework, setup.rates, setup.solver)
        warn_about_point(own.flags, setup.framework)
        eta_B = float(raise_if_failed(own, setup.wall, setup.framework, setup.rates))
        rows = _solve_all(setup, own, tried) + _wall_rows(setup, eta_B)
    table = pd.DataFrame([*rows, *_own_rows(own, wall)], columns=_COLUMNS)

    notes, counted = list(_notes(setup, tried)), table[table["counted"]]
    words = counted["flags"].to_numpy()[: sum(row[-1] for row in rows)]
    warn_about_many(words, "variations", only=set(" ".join(words).split()) - set(own.flags.names))
    lost = counted[counted["shift"].isna()]
    if len(lost):
        names = [f"{row.source} = {row.choice} ({row.status})" for row in lost.itertuples()]
        notes.insert(0, f"The range is too narrow, since these have no result: {', '.join(names)}.")
        warn(notes[0], ValidityWarning)
    cited = for_objects(wall, setup.framework, setup.rates) | for_names(
        [*PRESETS, "Boltzmann", "Scattering"]
    )
    return Uncertainty(eta_B, table, tuple(notes), setup.settings(), cited)
