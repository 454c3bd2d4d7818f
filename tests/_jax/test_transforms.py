"""Every differentiable public function under JAX's transforms, with no jit around them."""

from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer.util import initialize_model

import baryonet_jax as bj
from baryonet_jax._jax.compile import compiled
from baryonet_jax._jax.pointwise import Pointwise
from helpers import CHEAP, bm1, bm1_columns, central_difference, close

pytestmark = pytest.mark.filterwarnings("ignore::baryonet_jax.ValidityWarning")


class LikeAModel(eqx.Module):
    """It asks for compiler options, as a potential does, but compiles at once."""

    _many_kernels: ClassVar[bool] = True
    x: jax.Array


def _cube(given):
    return given.x**3


WRAPPED = {
    "compiled": compiled(_cube),
    "compiled once": compiled(_cube, once=True),
    "pointwise": lambda given,
    solve=Pointwise(  # noqa: B008
        lambda given: (_cube(given), ()), lambda given: 1e6
    ): solve(given)[0],
}


@pytest.mark.parametrize("name", WRAPPED)
@pytest.mark.parametrize("outer", [lambda function: function, jax.jit], ids=["plain", "jit"])
@pytest.mark.parametrize("points", [1, 4, 100])
def test_every_nesting_of_transforms(name, outer, points):
    def cube(x):
        return WRAPPED[name](LikeAModel(x))

    def scaled(x):
        """The traced value is only in a closure, so the arguments do not show it."""
        return jax.vmap(lambda one: x * cube(one))(np.ones(points)).mean()

    x = np.linspace(1, 2, points)
    for transformed, expected in [
        (jax.vmap(cube), x**3),
        (jax.vmap(jax.grad(cube)), 3 * x**2),
        (jax.grad(lambda x: jax.vmap(cube)(x).sum()), 3 * x**2),
        (jax.vmap(jax.jacfwd(cube)), 3 * x**2),
        (jax.vmap(jax.hessian(cube)), 6 * x),
        (lambda x: jax.lax.map(jax.grad(cube), x), 3 * x**2),
        (lambda x: jax.grad(jax.checkpoint(cube))(x[0]), 3.0),
        (lambda x: jax.grad(scaled)(x[0]), 1.0),
    ]:
        close(outer(transformed)(x), expected, 1e-12)


def _table(factor):
    columns = bm1_columns()
    return bj.TabulatedWall(v_w=0.1, **columns | {"theta": factor * columns["theta"]})


def _singlet(**changes):
    values = {"m_s": 120.0, "lambda_hs": 0.88, "lambda_s": 1.0, "Lambda": -500.0}
    return bj.Singlet(**values | CHEAP | changes)


def _one_loop(h):
    scalars = [(jnp.array([[h**2, h], [h, 4.0]]), 1)]
    return bj.one_loop(1.0, scale=1.0, scalars=scalars, fermions=[(h**2 / 2, 12)])


# Each function of one number, and a value of it.
QUICK = {
    "kernel": (lambda x: bj.kernel("D", x, 0.3).sum(), 0.7),
    "J_b": (bj.J_b, 0.7),
    "J_f": (bj.J_f, -0.7),
    "one_loop": (_one_loop, 0.7),
    "log_likelihood": (lambda ratio: bj.log_likelihood(ratio * 1e-10, theory_error=0.2), 0.7),
    "Couplings.rates": (lambda alpha_s: bj.Couplings(alpha_s=alpha_s).rates().D_qL, 0.1),
    "XSMv2.transition": (
        lambda m_s: bj.XSMv2(v_w=0.1, xi=1.2, delta_theta=0.3, m_s=m_s).transition().T_c,
        130.0,
    ),
    "eta_B": (lambda v_w: bj.eta_B(bm1(v_w=v_w), bj.CK()), 0.2),
    "evaluate": (lambda v_w: bj.evaluate(bm1(v_w=v_w), bj.CK()).eta_B, 0.2),
}
LONG = {
    "eta_B of a table": (lambda factor: bj.eta_B(_table(factor), bj.CK()), 0.7),
    "solve": (lambda v_w: bj.solve(bm1(v_w=v_w), bj.CK()).eta_B, 0.2),
    "required_phase": (lambda v_w: bj.required_phase(bm1(v_w=v_w), "s_over_Lambda", bj.CK()), 0.2),
    "sensitivities": (lambda v_w: bj.sensitivities(bm1(v_w=v_w), bj.CK())["model.xi"], 0.2),
    "average_eta_B": (
        lambda high: bj.average_eta_B(bm1(), bj.CK(), over=dist.Uniform(0.1, high)),
        0.4,
    ),
    "electron_edm": (lambda m_s: bj.electron_edm(_singlet(m_s=m_s, sin_theta=0.1)), 120.0),
    "transition": (lambda lambda_hs: bj.transition(_singlet(lambda_hs=lambda_hs)).v_w, 0.88),
}


@pytest.mark.parametrize(
    "name", [*QUICK, *(pytest.param(name, marks=pytest.mark.long) for name in LONG)]
)
def test_plain_derivatives_and_a_small_batch(name):
    function, x = (QUICK | LONG)[name]
    low, high = jax.vmap(function)(x * np.array([1 - 1e-5, 1 + 1e-5]))
    slope = jax.grad(function)(x)
    close(slope, (high - low) / (2e-5 * x), 1e-4)
    if name in QUICK:
        close(jax.jacfwd(function)(x), slope, 1e-9)


@pytest.mark.studies
def test_the_gradient_of_a_model_and_the_start_of_nuts():
    def eta_B(lambda_hs):
        return bj.eta_B(_singlet(lambda_hs=lambda_hs), bj.CK())

    slope = jax.grad(bj.eta_B)(_singlet(), bj.CK()).lambda_hs
    close(slope, central_difference(eta_B, 0.88, 1e-5), 1e-5)

    def observed():
        Lambda = numpyro.sample("Lambda", dist.Uniform(-200.0, -100.0))
        bj.observe(_singlet(Lambda=Lambda), bj.CK(), theory_error=0.2)

    start = initialize_model(jax.random.key(0), observed)
    y, slope = start.param_info.z["Lambda"], start.param_info.z_grad["Lambda"]
    close(slope, central_difference(lambda y: start.potential_fn({"Lambda": y}), y), 1e-5)
