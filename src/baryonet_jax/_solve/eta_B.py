"""`eta_B` and `evaluate`: the asymmetry, its status and its flags, with no error estimate."""

import functools
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from .._core.fields import Scalar, is_concrete
from .._core.printing import Printed
from .._core.statuses import RESULTS
from .._jax.compile import compiled
from .._jax.options import may_set_options
from .._jax.pointwise import Pointwise
from .._moments.problem import Solver
from .._networks.asymmetry import beside_observed
from .._networks.frameworks import Framework, KineticFramework
from .._potentials.base import Potential
from .._rates.rates import Rates
from .._walls.base import Wall
from .._walls.model_wall import ModelWall
from .arguments import with_defaults
from .flags import Flags
from .point_flags import flags_of_run
from .transport import solve_transport, workspace


class Estimate(Printed, eqx.Module):
    """What `evaluate` returns: the asymmetry, its status and its validity flags.

    Under `jax.vmap` each attribute gains the batch's axis.

    Attributes
    ----------
    eta_B : float
        The signed ratio of the baryon density to the entropy density. It is NaN unless `result`
        is `RESULTS.successful`.
    result : RESULTS
        Whether the equations were solved, or why not.
    flags : Flags
        The ways in which the equations may not describe the physics at this point.
    scan_columns : array
        For a model, the numbers of its `Transition` that `scan` stores: T_c and T_n in GeV, alpha,
        beta_over_H, v_J, v_w, v_plus, T_plus in GeV, each scalar field's width in 1/GeV, and the
        offset of each but the first. They carry no derivatives. For a wall it is empty.

    Examples
    --------
    >>> estimate = bj.evaluate(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2))
    >>> print(f"{estimate.eta_B:.3e}", estimate.result, estimate.flags.names)
    -1.007e-10 successful []
    """

    eta_B: Scalar
    result: RESULTS
    flags: Flags
    scan_columns: Float[Array, " column"]  # a model's `Transition.numbers`, with no derivatives

    def _entries(self) -> dict[str, Any]:
        return {"eta_B": beside_observed(self.eta_B), "result": self.result, "flags": self.flags}


def eta_B(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
) -> Scalar:
    """The baryon asymmetry that a wall makes: the signed ratio of baryon to entropy density.

    It solves the transport equations across the wall for mu_BL(z), the chemical potential of
    left-handed baryon number. Weak sphalerons, at the rate Gamma_ws(z), turn that into baryons:

        eta_B = -405/(4 pi^2 v gamma g*) int dz Gamma_ws mu_BL exp(-45/(4 v gamma) int^z Gamma_ws)

    The temperature is 1, the broken phase is at z < 0, and g* counts the plasma's degrees of
    freedom. v is the speed of the plasma just ahead of the wall, in the wall's frame, and gamma is
    its Lorentz factor. That speed is a wall's `v_w`, and the `v_plus` of a model's `Transition`.

    It works under `jax.jit`, `jax.vmap` and every kind of derivative. It does not estimate its
    error or warn of a doubtful result: `solve` does both.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`. Or a model (a scalar potential) such as `Singlet`, whose
        wall is then found first.
    framework : Framework, default CK()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. `Scattering` and `Boltzmann` take none.

    Returns
    -------
    float
        eta_B, as a JAX scalar. The observed value is `ETA_OBS`, +8.7e-11. Where there is no
        solution it is NaN, and `evaluate` says why. Its derivatives are then zero, so that one
        bad point does not spoil the gradient of a batch.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or holds an array where one number is needed.

    References
    ----------
    G. Barni, "Electroweak Baryogenesis with BARYONET", arXiv:2510.21915.

    Examples
    --------
    >>> wall = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
    >>> print(f"{bj.eta_B(wall):.3e}")
    -1.007e-10

    The gradient is a wall that holds the derivative with respect to each parameter:

    >>> import jax
    >>> print(f"{jax.grad(bj.eta_B)(wall).s_over_Lambda:.0e}")
    -5e-10
    """
    return _by_best_program(*with_defaults(wall, framework, rates, solver))[0]


def evaluate(
    wall: Wall | Potential,
    framework: Framework | None = None,
    rates: Rates | None = None,
    solver: Solver | None = None,
) -> Estimate:
    """`eta_B` with its status and its validity flags, at the same cost.

    Use it to learn why a value is NaN, or whether to trust it. It never warns, and it works under
    `jax.jit` and `jax.vmap`.

    Parameters
    ----------
    wall : Wall or Potential
        The bubble wall, such as `XSM`. Or a model (a scalar potential) such as `Singlet`, whose
        wall is then found first.
    framework : Framework, default CK()
        The transport equations, such as `Scattering`, `Boltzmann`, `CK`, `KV24` or `FH06`.
    rates : Rates, default Rates()
        The plasma's reaction rates and diffusion constants.
    solver : Collocation or Shooting, default Collocation()
        The numerical method for the moment equations. `Scattering` and `Boltzmann` take none.

    Returns
    -------
    Estimate
        The asymmetry `eta_B`, the status `result`, and the validity `flags`.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, or holds an array where one number is needed.

    Examples
    --------
    Sphalerons erase the asymmetry if the Higgs field behind the wall is too small:

    >>> estimate = bj.evaluate(bj.XSM(v_w=0.1, L_w=5.0, xi=0.5, s_over_Lambda=0.2))
    >>> print(estimate.eta_B, estimate.result, estimate.flags.names)
    nan washed_out ['weak_transition']
    """
    value, rest = _by_best_program(*with_defaults(wall, framework, rates, solver))
    return Estimate(value, *rest)


@functools.partial(Pointwise, workspace=workspace)
def _at_point(
    wall: Wall | Potential, framework: Framework, rates: Rates, solver: Solver
) -> tuple[Scalar, Any]:
    """eta_B, and the other attributes of an `Estimate`. `Pointwise` compiles it and batches it."""
    solved, result = solve_transport(wall, framework, rates, solver)
    value = jnp.where(result == RESULTS.successful, solved.eta_B, jnp.nan)
    resolved = solved.network.wall
    columns = resolved.scan_columns() if isinstance(resolved, ModelWall) else []
    return value, (result, flags_of_run(solved, result, framework, rates), jnp.array([*columns]))


_at_point_once = compiled(_at_point.function, once=True)


def _by_best_program(*given: Any) -> tuple[Scalar, Any]:
    """A model takes far longer to compile than to solve, so by itself it starts unoptimised."""
    alone = isinstance(given[0], Potential) and is_concrete(given) and may_set_options()
    return (_at_point_once if alone else _at_point)(*given)


def evaluate_once(
    wall: Wall | Potential, framework: Framework | None, rates: Rates | None, solver: Solver | None
) -> Estimate:
    """`evaluate` with a program that is quick to compile, for a framework that is used once.

    Its callers go through many frameworks with one `solver`, so one with its own ignores that.
    """
    solver = None if isinstance(framework, KineticFramework) else solver
    value, rest = _at_point_once(*with_defaults(wall, framework, rates, solver))
    return Estimate(value, *rest)
