import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._solve.setup import Setup
from helpers import BM1_ETA_B, bm1, case_name, central_difference, close, objects, reference


@pytest.mark.parametrize("case", reference("gradients"), ids=case_name)
def test_reference_gradients(case):
    slopes = bj.sensitivities(*objects(case))
    for name, expected in case["dlog_eta_dlog"].items():
        assert slopes[name] == pytest.approx(expected, abs=1e-3), name


def test_every_parameter_in_both_modes():
    leaves, structure = jax.tree.flatten(
        (bm1(v_w=0.3, L_s=6.0, y_b=0.1, lambda_h=0.1), bj.Rates(g_star=99))
    )

    @jax.jit
    def eta_B(factors):
        wall, rates = structure.unflatten(factors * jnp.stack(leaves))
        return bj.eta_B(wall, bj.CK(), rates) / bj.ETA_OBS

    ones = np.ones(len(leaves))
    expected = [
        (eta_B(ones + step) - eta_B(ones - step)) / 2e-5 for step in 1e-5 * np.eye(ones.size)
    ]
    # The paper's network reads neither the tau's mass, the two other phases nor their five rates.
    assert np.sum(np.abs(expected) <= 1e-5) == 8
    for derivative in (jax.grad, jax.jacfwd):
        np.testing.assert_allclose(jax.jit(derivative(eta_B))(ones), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("framework", "name"),
    [
        *((bj.CK(), name) for name in ("delta_theta", "g_star", "higgs", "weak_sphaleron")),
        (bj.Boltzmann(resolution=0.5), "delta_theta"),
    ],
)
def test_one_parameter_alone(framework, name):
    """Each of these leaves another part of the problem constant, and so is another program."""
    wall = bj.ModelIndependent(v_w=0.1, L_w=5.0, xi=1.0, delta_theta=0.2)
    model = Setup(wall, framework, None).varying([name])

    def eta_B(x):
        return model.eta_B({name: x})

    x, both = float(model.value(name)), jax.jit(jax.value_and_grad(eta_B))
    close(both(x)[1], (both(1.0001 * x)[0] - both(0.9999 * x)[0]) / (2e-4 * x), 1e-6)
    jax.eval_shape(jax.hessian(eta_B), x)  # raises if a rule mishandles the constant part


def test_a_subclass_with_an_array_field():
    class Bumpy(bj.XSM):
        terms: jax.Array

        def theta(self, z):
            return jnp.polyval(self.terms, super().theta(z))

    def eta_B(terms):
        return bj.eta_B(Bumpy(terms, v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2, y_b=0), bj.CK())

    value, slopes = jax.value_and_grad(eta_B)(jnp.array([1.0, 0.3]))
    close(value, BM1_ETA_B, 1e-5)
    close(slopes[0], value, 1e-8)  # eta_B is linear in theta, and blind to a constant
    assert slopes[1] == 0


def test_a_profile_that_closes_over_a_traced_value():
    def eta_B(rate, factor):
        reaction = bj.Reaction({"h": 1}, rate=rate, profile=lambda wall, z: factor * wall.h(z))
        return bj.eta_B(bm1(), bj.CK(reactions=[reaction]))

    slopes = jax.jit(jax.vmap(jax.grad(eta_B, (0, 1)), (None, 0)))(0.01, np.array([1.0, 2.0]))
    assert slopes[0].all()
    close(slopes[1] * np.array([1.0, 2.0]), slopes[0] * 0.01, 1e-8)  # only the product matters


def test_many_moments_are_free_of_rounding_noise():
    values = [bj.eta_B(bm1(v_w=0.1 + k * 1e-15), bj.KV24(moments=50)) for k in range(3)]
    close(values[1:], values[0], 1e-9)


def test_hessian():
    def eta_B(x):
        return bj.eta_B(bm1(v_w=x[0], xi=x[1]), bj.CK(), bj.Rates(yukawa=x[2] / 100)) / bj.ETA_OBS

    x, steps, value = np.array([0.2, 1.2, 1.0]), 1e-3 * np.eye(3), jax.jit(eta_B)
    expected = [
        [
            (value(x + a + b) - value(x + a - b) - value(x - a + b) + value(x - a - b)) / 4e-6
            for b in steps
        ]
        for a in steps
    ]
    close(jax.jit(jax.hessian(eta_B))(x), expected, 1e-3)


def test_bad_points_leave_a_batch_intact():
    # Good; then too fast, NaN, no width, washed out, too heavy.
    speeds, widths = np.array([0.1, 1.5, np.nan, 0.1, 0.1, 0.1]), np.array([5.0, 5, 5, 0, 5, 5])
    strengths = np.array([1, 1, 1, 1, 0.5, 20.0])

    def total(rates, speeds):
        found = jax.vmap(lambda v, L, xi: bj.evaluate(bm1(v_w=v, L_w=L, xi=xi), bj.CK(), rates))(
            speeds, widths, strengths
        )
        return jnp.nansum(found.eta_B), found

    (by_rates, by_speed), found = jax.jit(jax.grad(total, (0, 1), has_aux=True))(bj.Rates(), speeds)
    assert list(bj.status_name(found.result)) == [
        "successful",
        *["invalid_parameter"] * 3,
        "washed_out",
        "mass_out_of_range",
    ]
    assert np.isnan(found.eta_B[1:]).all() and not by_speed[1:].any()
    close(found.eta_B[0], bj.eta_B(bm1(), bj.CK()), 1e-10)
    close(
        by_rates.yukawa,
        central_difference(lambda y: bj.eta_B(bm1(), bj.CK(), bj.Rates(yukawa=y)), 0.01),
        1e-6,
    )
    assert all(np.isfinite(leaf) for leaf in jax.tree.leaves(by_rates))


def test_new_values_do_not_recompile():
    compilations = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, *_, **__: compilations.append(event) if "jaxpr_to_mlir" in event else None
    )
    bj.eta_B(bm1(), bj.KV24(closure=0.0))
    assert compilations
    compilations.clear()
    value = bj.eta_B(
        bm1(v_w=np.float32(0.25), L_w=7, y_b=0.1),
        bj.KV24(closure=-1),
        bj.Rates.preset("bsmpt", D_h=20),
    )
    assert not compilations
    assert value.dtype == np.float64 and np.isfinite(value)


def test_another_parameter_does_not_recompile_the_solver():
    by_speed = jax.grad(lambda v_w: bj.eta_B(bm1(v_w=v_w), bj.CK()))(0.1)
    lowered = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, *_, fun_name="", **__: (
            lowered.append(fun_name) if "to_mlir" in event else None
        )
    )
    by_rate = jax.grad(lambda y: bj.eta_B(bm1(), bj.CK(), bj.Rates(yukawa=y)))(0.01)
    assert not any("gradient" in name for name in lowered)
    close(by_speed, central_difference(lambda v_w: bj.eta_B(bm1(v_w=v_w), bj.CK()), 0.1), 1e-6)
    close(
        by_rate,
        central_difference(lambda y: bj.eta_B(bm1(), bj.CK(), bj.Rates(yukawa=y)), 0.01),
        1e-6,
    )


def test_a_higgs_coupling_has_a_derivative_only_where_that_exists():
    """eta_B goes as the square root of lambda_h near 0."""
    gradient = jax.grad(bj.eta_B)
    assert gradient(bm1(), bj.CK()).lambda_h is None
    assert np.isnan(gradient(bm1(lambda_h=0.0), bj.CK()).lambda_h)
    expected = central_difference(lambda x: bj.eta_B(bm1(lambda_h=x), bj.CK()), 0.13)
    close(gradient(bm1(lambda_h=0.13), bj.CK()).lambda_h, expected, 1e-5)
