"""The whole chain, from a potential to its wall."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from .._core.errors import InputError
from .._core.fields import Scalar
from .._core.printing import Printed, with_unit
from .._core.statuses import RESULTS, first_failure
from .._jax.compile import compiled
from .._numerics.implicit import held, held_unless
from .base import Fields, Potential, check_methods, scalar_names
from .bounce.nucleation import beta_over_H, find_nucleation, nucleation_temperature
from .bounce.relax import Bounce
from .flow.fluids import SYMMETRIC, phases_at, strength, tabulate, trace, vacua_beside_wall
from .flow.hydrodynamics import steady_flow
from .flow.junction import jouguet_limit
from .phases.landscape import explore
from .phases.minima import Pair, critical_temperature, find_critical, vacuum
from .wall.tanh import Sides, find_profile

Checks = list[tuple[Bool[Array, ""], RESULTS]]
_STRONG = 0.15  # from about this alpha, a slow wall may have no flow behind it
_STORED = ("T_c", "T_n", "alpha", "beta_over_H", "v_J", "v_w", "v_plus", "T_plus")
_IN_GEV = ("T_c", "T_n", "T_plus", "T_minus", "broken", "symmetric", "behind", "ahead")


class Sizes(NamedTuple):
    bounce: int
    table: int
    shock: int
    wall: int


DEFAULT, REFINED = Sizes(32, 25, 8, 56), Sizes(48, 45, 16, 96)


class Transition(Printed, eqx.Module):
    """A model's phase transition and the wall of its bubbles, as `transition` returns them.

    A `Solution` of a model holds one too. If a step failed, `result` says why, and whatever that
    step and those after it would give is NaN. Each array has one entry for each scalar field.

    The broken phase is behind the wall, at z < 0. With z in 1/GeV, the scalar fields across it are

        behind + (ahead - behind) (1 + tanh(z/widths + offsets))/2

    Attributes
    ----------
    T_c : float, in GeV
        The critical temperature, at which the two phases have the same free energy.
    T_n : float, in GeV
        The nucleation temperature, at which bubbles of the broken phase appear.
    beta_over_H : float
        The transition's rate over the Hubble rate: T d(S_3/T)/dT at T_n, where S_3 is the energy
        of a critical bubble.
    alpha : float
        The transition's strength at T_n: the difference of (e - 3p)/4 between the two phases, over
        3/4 of the symmetric phase's e + p. Here e is the energy density and p the pressure.
    broken, symmetric : array, in GeV
        The scalar fields in the broken phase and in the symmetric phase, at T_n.
    v_J : float, in units of c
        The Jouguet speed. A faster wall is a detonation, which meets the plasma at rest. A slower
        one heats the plasma ahead of it, and sets it moving.
    v_w : float, in units of c
        The wall's true speed, through the plasma far ahead of it.
    v_plus, v_minus : float, in units of c
        The plasma's speed in the wall's frame, just ahead of the wall and just behind it. The
        transport equations use `v_plus`, which is what a `Wall` calls v_w.
    T_plus, T_minus : float, in GeV
        The temperature just ahead of the wall, which the transport equations use, and just behind.
    behind, ahead : array, in GeV
        The scalar fields in the broken phase at `T_minus`, and in the symmetric one at `T_plus`.
    widths : array, in 1/GeV
        The wall's thickness in each scalar field.
    offsets : array
        Each scalar field's shift from the Higgs field's wall, in its own width. The first is 0.
    result : RESULTS
        The status, which is `RESULTS.successful` if there is a wall. `status_name` gives its name.

    Examples
    --------
    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    >>> transition = bj.transition(model)
    >>> print(transition.T_n < transition.T_plus, transition.v_plus < transition.v_w)
    True True
    """

    T_c: Scalar
    T_n: Scalar
    beta_over_H: Scalar
    alpha: Scalar
    broken: Fields
    symmetric: Fields
    v_J: Scalar
    v_w: Scalar
    v_plus: Scalar
    v_minus: Scalar
    T_plus: Scalar
    T_minus: Scalar
    behind: Fields
    ahead: Fields
    widths: Fields
    offsets: Fields
    result: RESULTS

    def _entries(self) -> dict[str, Any]:
        units = dict.fromkeys(_IN_GEV, "GeV") | {"widths": "/GeV"}
        return super()._entries() | {k: with_unit(getattr(self, k), v) for k, v in units.items()}

    def numbers(self) -> dict[str, Scalar]:
        """What a scan stores."""
        each_field = [*jnp.moveaxis(self.widths, -1, 0), *jnp.moveaxis(self.offsets, -1, 0)[1:]]
        values = [*(getattr(self, name) for name in _STORED), *each_field]
        return dict(zip(number_names(self.widths.shape[-1]), values, strict=True))


def number_names(fields: int) -> list[str]:
    widths = [f"width_{i}" for i in range(fields)]
    return [*_STORED, *widths, *(f"offset_{i}" for i in range(1, fields))]


def named_numbers(model: Potential) -> dict[str, str]:
    """For a model that names its scalar fields: "width_1" for "width_s", and so on."""
    names = list(enumerate(scalar_names(model)))
    widths = {f"width_{name}": f"width_{i}" for i, name in names}
    return widths | {f"offset_{name}": f"offset_{i}" for i, name in names[1:]}


def _passed(checks: Checks) -> Bool[Array, ""]:
    return jnp.all(jnp.stack([passed for passed, _ in checks]))


def _if_passed(checks: Checks, **values: Any) -> dict[str, Any]:
    passed = _passed(checks)
    return {name: jnp.where(passed, value, jnp.nan) for name, value in values.items()}


def _nucleate(model: Potential, sizes: Sizes, whole: bool) -> tuple[dict, Checks, Bounce]:
    critical = find_critical(model)
    nucleation = find_nucleation(model, critical, sizes.bounce)
    landscape, bounce = explore(model, critical, nucleation), nucleation.bounce
    checks = [
        (model.all_in_range(), RESULTS.invalid_parameter),
        (jnp.all(jnp.isfinite(critical.cold.value)), RESULTS.invalid_potential),
        (landscape.bounded, RESULTS.unbounded_potential),
        (landscape.electroweak, RESULTS.wrong_vacuum),
        (landscape.right_start, RESULTS.third_phase),
        (critical.first_order, RESULTS.no_transition),
        (landscape.alone_at_T_c, RESULTS.third_phase),
    ]
    T_c = critical.T
    if whole:
        T_c = critical_temperature(held_unless(_passed(checks), model), critical)
    values = _if_passed(checks, T_c=T_c)
    checks += [
        (nucleation.found | ~nucleation.never, RESULTS.no_nucleation),
        (nucleation.found | ~nucleation.ended, RESULTS.phase_ends),
        (nucleation.found, RESULTS.not_converged),
        (landscape.alone_at_T_n, RESULTS.third_phase),
    ]
    model = held_unless(_passed(checks), model)
    T_n = nucleation_temperature(model, bounce)
    beta = beta_over_H(model, T_n, bounce) if whole else bounce.beta_over_H
    phases = phases_at(model, bounce.vacua, jnp.full(2, T_n))
    broken, symmetric = phases.fields
    values |= _if_passed(checks, T_n=T_n, beta_over_H=beta, broken=broken, symmetric=symmetric)
    checks.append((jnp.all((phases.w > 0) & (phases.power > 2)), RESULTS.invalid_potential))
    return values | _if_passed(checks, alpha=strength(phases)), checks, bounce


def _expand(
    model: Potential, T_n: Scalar, alpha: Scalar, vacua: Pair, sizes: Sizes, checks: Checks
) -> tuple[dict, Checks, Sides, Float[Array, " 2"]]:
    model = held_unless(_passed(checks), model)
    traced = trace(model, vacua, T_n, alpha, sizes.table)
    fluids = tabulate(model, traced)
    u_n = jnp.log(T_n / fluids.origin)
    jouguet, exact = jouguet_limit(fluids, u_n)
    flow, steady, runaway = steady_flow(fluids, u_n, jouguet, model.v_w, sizes.shock)
    u = jnp.stack([flow.u_minus, flow.u_plus])
    beside, exist, tabulated = vacua_beside_wall(model, traced, fluids, fluids.origin * jnp.exp(u))
    ended = jnp.where(steady | runaway, ~exist, ~exact | jnp.any(fluids.beyond(u)))
    values = _if_passed(checks, v_J=jouguet.v_w)
    checks = [
        *checks,
        (steady | runaway | (alpha < _STRONG), RESULTS.no_steady_wall),
        (~ended, RESULTS.phase_ends),
        (~runaway, RESULTS.runaway),
        (steady & tabulated, RESULTS.not_converged),
    ]
    model, fluids, flow, u = held_unless(_passed(checks), (model, fluids, flow, u))
    T, ahead = fluids.origin * jnp.exp(u), fluids(SYMMETRIC, flow.u_plus)
    beside = jax.vmap(vacuum, (None, 0, 0))(model, beside, T)
    flux = ahead.w * flow.v_plus / (1 - flow.v_plus**2)
    sides = Sides(beside, flux, ahead.p + flux * flow.v_plus, flow.v_w > jouguet.v_w)
    values |= _if_passed(checks, v_w=flow.v_w, v_plus=flow.v_plus, v_minus=flow.v_minus)
    values |= _if_passed(checks, T_minus=T[0], T_plus=T[1], behind=beside[0], ahead=beside[1])
    return values, checks, sides, T


def follow(model: Potential, refined: bool = False, whole: bool = True) -> Transition:
    """Every step in turn. Unless `whole`, T_c and beta/H, which eta_B ignores, are constants."""
    model.require_scalars()
    check_methods(model)
    sizes = REFINED if refined else DEFAULT
    nucleated, checks, bounce = _nucleate(model, sizes, whole)
    flow, checks, sides, T = _expand(
        model, nucleated["T_n"], held(nucleated["alpha"]), bounce.vacua, sizes, checks
    )
    width = jnp.where(_passed(checks), bounce.width, np.nan)
    profile = find_profile(model, sides, T, width, sizes.wall)
    checks += [(~profile.spreads, RESULTS.no_steady_wall), (profile.found, RESULTS.not_converged)]
    shape = _if_passed(checks, widths=profile.widths, offsets=profile.offsets)
    return Transition(**nucleated, **flow, **shape, result=first_failure(checks))


_follow = compiled(follow)


def transition(model: Potential) -> Transition:
    """Find a model's phase transition, and the speed and the shape of its bubbles' wall.

    1. The broken phase and the symmetric phase are followed in temperature to T_c, where they have
       the same free energy.
    2. Below T_c, a critical bubble of the broken phase has the energy S_3. Bubbles appear at T_n,
       the highest temperature at which S_3/T falls to the model's `nucleation_action`.
    3. Energy and momentum are conserved across the wall and in the flow ahead of it. That fixes the
       plasma's temperature T and speed v on each side. The wall's own speed is the one at which
       T/sqrt(1 - v^2) is the same on both (local equilibrium). With friction it would be slower.
    4. Each scalar field crosses the wall as a tanh, with the width and the offset that make the
       action stationary.

    A `T_n` or a `v_w` that the model is given replaces the one that would be found. `eta_B` and
    `solve` take these steps themselves when given a model. This function works under `jax.jit`,
    `jax.vmap` and `jax.grad`. Its first call for each class of model compiles a program, which
    takes some tens of seconds.

    Parameters
    ----------
    model : Potential
        A model, such as `Singlet`, `Sextic` or a subclass of your own.

    Returns
    -------
    Transition
        The temperatures, the speeds and the wall. A model that has no wall raises no error: the
        `result` says what happened, and the numbers that are missing are NaN.

    Raises
    ------
    InputError
        If `model` is not a `Potential`, or one of its methods returns the wrong kind of value.

    References
    ----------
    The speed: Ai, Laurent and van de Vis, arXiv:2303.10171. The widths and offsets: Laurent and
    Cline, arXiv:2204.13120.

    Examples
    --------
    >>> model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    >>> transition = bj.transition(model)
    >>> print(bj.status_name(transition.result), f"{transition.T_n:.1f} {transition.v_w:.3f}")
    successful 102.8 0.595
    """
    if not isinstance(model, Potential):
        raise InputError(f"`model` must be an object such as Singlet(...), not {model!r:.60}.")
    return _follow(model)
