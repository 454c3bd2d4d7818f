"""What a model's history says of it: the statuses that come before the wall's, and its doubts."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from .._core.statuses import RESULTS, first_failure
from .._models.base import HIGGS_LEEWAY, OUR_HIGGS_FIELD
from .._models.declared import has_several_doublets, hints
from .._models.gauge import follows_hypercharges, has_one_doublet
from .._models.surface import Surface
from .._numerics.implicit import held
from .history import History
from .phases.landscape import Landscape
from .phases.path import same_phase

Checks = list[tuple[Bool[Array, ""], RESULTS]]  # each condition, and the status if it fails
_COLD = 30.0  # GeV: below this temperature the Higgs field has all but reached today's value
_FEWEST_STATES = 70.0  # two thirds of the Standard Model's


def passed(checks: Checks) -> Bool[Array, ""]:
    return jnp.all(jnp.stack([jnp.asarray(holds) for holds, _ in checks]))


def starts_well(surface: Surface, landscape: Landscape) -> Checks:
    """The conditions for a history to be worth following."""
    model = held(surface.model)
    no_start = RESULTS.unbounded_potential if surface.limits is None else RESULTS.beyond_limits
    checks = [
        (model.all_in_range(), RESULTS.invalid_parameter),
        (landscape.finite, RESULTS.invalid_potential),
        (landscape.smooth, RESULTS.undefined_derivatives),
        (landscape.bounded, RESULTS.unbounded_potential),
        (landscape.starts, no_start),
    ]
    if has_several_doublets(model):
        checks.append((follows_hypercharges(model, landscape.today), RESULTS.wrong_hypercharge))
    return checks


def _ends_as_stated(surface: Surface, landscape: Landscape, history: History) -> Bool[Array, ""]:
    return same_phase(surface, history.last, surface.nearest_image(landscape.stated, history.last))


def reaches_step(surface: Surface, landscape: Landscape, history: History) -> Checks:
    """The conditions for there to be a step that would turn the Higgs field on."""
    taken, broken = history.leg > 0, surface.is_broken(history.last)
    missed = ~broken & (history.step.result != RESULTS.no_transition)
    # Unless the history goes down to T = 0, nothing is known of the vacuum.
    may_arrive = taken | broken | landscape.electroweak | (surface.model.T_min > 0)
    return [
        (history.result == RESULTS.successful, history.result),
        (may_arrive, RESULTS.wrong_vacuum),
        (taken | missed | ~history.doubtful, RESULTS.not_converged),
        (taken | missed, RESULTS.no_transition),
    ]


def survives(surface: Surface, landscape: Landscape, history: History) -> Checks:
    """The conditions for that step to be taken, and to last. The last is the step's own."""
    taken, step, surface = history.leg > 0, history.step, held(surface)
    slopes = jax.vmap(jax.hessian(surface.V), (0, None))(step.critical.vacua, step.critical.T)
    stated = surface.model.known_vacuum()
    arrives = stated is None or jnp.isnan(stated[0]) | _ends_as_stated(surface, landscape, history)
    # The step may have been overtaken by one to a phase with no Higgs field.
    own = RESULTS.where(step.happens & ~taken, RESULTS.third_phase, step.result)
    return [
        (jnp.all(jnp.isfinite(slopes)), RESULTS.undefined_derivatives),
        (~history.doubtful, RESULTS.not_converged),
        (~history.erased, RESULTS.asymmetry_erased),
        (~taken | arrives, RESULTS.wrong_vacuum),
        (own == RESULTS.successful, own),
    ]


def our_universe(surface: Surface, history: History) -> RESULTS:
    """Whether the vacuum and the plasma are enough like ours for eta_B to mean anything."""
    excess = surface.higgs(history.last) / OUR_HIGGS_FIELD - 1
    # Where the history ends early, the Higgs field may still have some way to rise.
    ours = (excess < HIGGS_LEEWAY) & ((excess > -HIGGS_LEEWAY) | (surface.model.T_min > _COLD))
    T, (_, old), _ = history.step.critical
    states = -jax.grad(surface.V, 1)(old, T) * 45 / (2 * jnp.pi**2 * T**3)
    return first_failure(
        [(ours, RESULTS.wrong_vacuum), (states > _FEWEST_STATES, RESULTS.too_few_states)]
    )


def doubts(surface: Surface, landscape: Landscape, history: History) -> dict[str, Array]:
    """Whether each validity flag of a model is raised, as 0 or 1."""
    model, found = surface.model, {}
    if not has_several_doublets(model):
        found["needs_doublets"] = ~has_one_doublet(model, landscape.today)
    if (hinted := hints(model)) is not None:
        vacua = history.step.critical.vacua
        # A mirror image matters if the top's CP phase changes the other way between its vacua.
        images = surface.nearest_image(vacua, hinted)
        inside = vacua[1] + jnp.array([[0.1], [0.9]]) * (vacua[0] - vacua[1])
        mirrored = images[1] + jnp.array([[0.1], [0.9]]) * (images[0] - images[1])
        masses = jax.vmap(jax.vmap(model.top_mass))(jnp.stack([inside, mirrored]))
        turns = jnp.imag(masses[:, 0] * jnp.conj(masses[:, 1]))
        against = (turns[0] * turns[1] < 0) | ~_ends_as_stated(surface, landscape, history)
        found["against_hint"] = against & jnp.isfinite(hinted[0, 0])
    return {name: raised.astype(float) for name, raised in found.items()}
