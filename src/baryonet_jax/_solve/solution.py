"""`solve`: the whole solution, with an error estimate and warnings."""

import dataclasses
import functools
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from .._boltzmann.distribution import Distribution
from .._boltzmann.run import BoltzmannRun
from .._citations.used import Cited, for_objects
from .._core.errors import InputError
from .._core.fields import Scalar, check_choice, is_concrete
from .._core.printing import Printed, in_words, known
from .._core.statuses import RESULTS, first_failure, throw_if_failed
from .._jax.compile import Packed, compiled
from .._jax.derivatives import isolate_failures
from .._moments.problem import Solver
from .._moments.run import MomentRun
from .._networks.asymmetry import beside_observed, sphaleron_rate
from .._networks.frameworks import Framework
from .._potentials.base import Potential
from .._potentials.transition import Transition
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.model_wall import ModelWall
from .arguments import with_defaults
from .causes import cause
from .error import ROUNDED, estimate_error
from .flags import Flags
from .point_flags import flags_of_run
from .transport import solve_transport
from .validity import warn_about_point

_Profile = Float[Array, " z"]


class Summary(Printed, eqx.Module):
    """The numbers of a `Solution`."""

    eta_B: Scalar
    eta_B_error: Scalar
    result: RESULTS
    flags: Flags
    transition: Transition | None  # for a model
    slow_share: Scalar
    _rounded: Bool[Array, ""]  # whether it failed for the rounding of a table

    @property
    def detail(self) -> str:
        """What the status leaves unsaid."""
        return ROUNDED if is_concrete(self._rounded) and np.any(self._rounded) else ""

    def _entries(self) -> dict[str, Any]:
        entries = {"eta_B": beside_observed(self.eta_B), "eta_B_error": self.eta_B_error}
        entries |= {"result": self.result, "flags": self.flags}
        if (share := known(self.slow_share)) is not None and not np.isnan(share).all():
            entries["slow_share"] = share
        return entries | ({} if self.transition is None else {"transition": self.transition})


class Solution(Summary):
    """Profiles are on the grid `z`, in units of T, and NaN if the solve failed.

    `mu`, `u` and `sources` map a species' name to its profile. `u[name][l - 1]` is u_l, and
    `sources[name][l - 1]` is S_l. `eta_B_cumulative` is the asymmetry made ahead of each z.
    `masses` and `phases` are those of each species that has a phase. `n_B` is the baryon density in
    units of T^3, which only one-step sphalerons give.
    `eta_B_error` is numerical only: frameworks differ by far more. `slow_share` is the part of
    eta_B that comes from particles too slow for the WKB source; only Boltzmann can tell it.
    For a model T is T_+, the error covers the whole chain, and `transition` is its `Transition`.
    """

    z: _Profile
    mu: dict[str, _Profile]
    u: dict[str, Float[Array, "l z"]]
    sources: dict[str, Float[Array, "l z"]]
    mu_BL: _Profile
    eta_B_cumulative: _Profile
    h: _Profile
    m_t: _Profile
    theta: _Profile
    Gamma_ws: _Profile
    L_w: Scalar
    masses: dict[str, _Profile]
    phases: dict[str, _Profile]
    n_B: _Profile | None
    _distribution: Packed
    _model: Packed
    _cited: Cited

    @property
    def model(self) -> Potential | None:
        """The model that was solved, if it was not a wall."""
        return self._model.value

    def _entries(self) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(self)]
        profiles = [name for name in names[names.index("z") + 1 :] if name[0] != "_"]
        profiles = [k for k in profiles if k != "L_w" and getattr(self, k) is not None]
        words = f"<profiles {', '.join(profiles)}; for the species {', '.join(self.mu)}>"
        return super()._entries() | {"L_w": self.L_w, "z": self.z, "": in_words(words)}

    def delta_f(
        self, species: str, z: ArrayLike, p_z: ArrayLike, p_perp: ArrayLike = 0.0
    ) -> Float[Array, "..."]:
        """The kinetic part of the deviation, at wall-frame momenta. The arguments broadcast."""
        distribution = self._distribution.value
        if distribution is None:
            raise InputError(
                "Only the Boltzmann framework resolves momenta: solve with Boltzmann()."
            )
        names = distribution.network.names
        check_choice("species", species, names)
        points = jnp.broadcast_arrays(*(jnp.asarray(x, dtype=float) for x in (z, p_z, p_perp)))
        values = _delta_f(distribution, names.index(species), *points)
        return jnp.where(self.result == RESULTS.successful, values, jnp.nan)


@eqx.filter_jit
def _delta_f(distribution: Distribution, index: int, *points: Array) -> Array:
    return jnp.vectorize(lambda *point: distribution(index, *point))(*points)


def _conclude(
    wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver
) -> tuple[MomentRun | BoltzmannRun, Summary]:
    solved, result = solve_transport(wall, framework, rates, solver, whole=True)
    error, settled, rounded = estimate_error(solved, wall, framework, rates, solver)
    result = first_failure(
        [(result == RESULTS.successful, result), (settled, RESULTS.not_converged)]
    )
    found = solved.network.wall
    return solved, Summary(
        eta_B=_if_solved(result, solved.eta_B),
        eta_B_error=_if_solved(result, error),
        result=result,
        flags=flags_of_run(solved, result, framework, rates),
        slow_share=_if_solved(result, getattr(solved, "slow_share", jnp.array(jnp.nan))),
        transition=found.transition if isinstance(found, ModelWall) else None,
        _rounded=rounded & (result == RESULTS.not_converged),
    )


def _if_solved(result: RESULTS, values: Array) -> Array:
    return jnp.where(result == RESULTS.successful, values, jnp.nan)


@compiled(once=True)
def summarise(
    wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver
) -> Summary:
    """`solve` without the profiles, which are a third of its compilation. It never warns."""
    return _conclude(wall, framework, rates, solver)[1]


@compiled(once=True)
@isolate_failures
def _solve(wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver) -> Solution:
    solved, summary = _conclude(wall, framework, rates, solver)
    hidden = functools.partial(_if_solved, summary.result)
    profiles, network = solved.profiles(), solved.network
    z, sourced = profiles.wall_z, [one for one in network.species if one.phase is not None]
    h, m_t, theta = (
        network.along(getattr(type(network.wall), name), z) for name in ("h", "m_t", "theta")
    )
    return Solution(
        **{field.name: getattr(summary, field.name) for field in dataclasses.fields(summary)},
        z=profiles.z,
        mu=dict(zip(network.names, hidden(profiles.w[:, 0]), strict=True)),
        u=dict(zip(network.names, hidden(profiles.w[:, 1:]), strict=True)),
        sources=dict(zip(network.names, hidden(profiles.sources), strict=True)),
        mu_BL=hidden(profiles.mu_BL),
        eta_B_cumulative=hidden(profiles.cumulative),
        h=h,
        m_t=m_t,
        theta=theta,
        Gamma_ws=sphaleron_rate(rates, h),
        L_w=jnp.asarray(network.wall.L_w),
        masses={one.name: jnp.sqrt(network.along(one.mass_squared, z) + 1e-300) for one in sourced},
        phases={one.name: network.along(one.phase, z) for one in sourced},
        n_B=hidden(network.baryon_density(z, profiles.w[:, 0])) if network.one_step else None,
        _distribution=Packed(profiles.distribution),
        _model=Packed(wall if isinstance(wall, Potential) else None),
        _cited=for_objects(wall, framework, rates),
    )


def raise_if_failed(
    summary: Summary, wall: Wall | Potential, framework: Framework, rates: Rates
) -> Scalar:
    """eta_B, or an error with what its status leaves unsaid."""
    detail = cause(summary.result, wall, framework, rates) or summary.detail
    return throw_if_failed(summary.eta_B, summary.result, detail)


def solve(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
    throw: bool = True,
) -> Solution:
    """Solve for every profile, and estimate the error by solving again on a finer mesh.

    If there is no solution this raises `SolveError`, or with `throw=False` returns NaN and the
    reason in `result`. Outside the method's validity it gives a `ValidityWarning` and `flags`.
    """
    wall, framework, rates, solver = with_defaults(wall, framework, rates, solver)
    solution = _solve(wall, framework, rates, solver)
    warn_about_point(solution.flags, framework)
    if throw:
        checked = raise_if_failed(solution, wall, framework, rates)
        solution = eqx.tree_at(lambda solution: solution.eta_B, solution, checked)
    return solution
