"""Other people's potentials, against the values of the codes that published them."""

import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
import published
from helpers import CHEAP, close
from histories import history_of, temperatures

pytestmark = pytest.mark.long


def test_a_conformal_model_supercools_and_runs_away():
    """The temperatures are from overshooting and undershooting in SciPy."""
    found = {q: bj.transition(published.Conformal(q / 100, **CHEAP)) for q in range(31, 42)}
    close([found[40].T_n, found[33].T_n], [12.777, 1.7582], 1e-4)
    assert all(one.result == bj.RESULTS.runaway for one in found.values())
    assert found[31].T_c > 70 * found[31].T_n
    assert np.all(np.diff(np.log([one.T_n for one in found.values()]), 2) < 0)


def test_a_cubic_term_may_be_written_as_a_power():
    """T_c has a closed form, and T_n is CosmoTransitions's."""
    close(temperatures(published.Cubic(**CHEAP)), [95.903, 95.444], 1e-5)


def test_derivatives_that_are_NaN_are_named():
    class Root(published.Cubic):
        def cube(self, h2):
            return jnp.sqrt(h2) ** 3

    found = bj.transition(Root(**CHEAP))
    assert found.result == bj.RESULTS.undefined_derivatives and np.isnan(found.T_n)
    assert "mass_cubed" in bj.RESULTS[found.result]


def test_the_first_field_may_be_on_in_both_phases():
    """T_c is from the roots of a cubic, and T_n from CosmoTransitions."""
    for T_max in (400, 20, 12, 11, 10):
        close(temperatures(published.Yukawa(T_max=T_max, **CHEAP)), [8.4909, 5.2696], 1e-4)


def test_a_table_needs_only_the_temperatures_of_the_transition():
    model = published.tabulated_sextic(T_min=60, T_max=120, **CHEAP)
    found = bj.transition(model)
    close([found.T_c, found.T_n, found.v_w], [88.610, 86.890, 0.53489], 1e-4)
    assert bj.transition(model.replace(T_min=0)).result == bj.RESULTS.invalid_potential
    assert bj.transition(model.replace(T_min=87.5)).result == bj.RESULTS.beyond_limits


def test_the_cusps_of_the_inert_doublet_end_no_phase():
    """The speed and the temperatures are those of WallGo 1.1.2 in local equilibrium."""
    found = bj.transition(published.InertDoublet(62.66, **CHEAP))
    close(
        [found.v_w, found.T_plus, found.T_minus, found.T_n],
        [0.5090, 119.083, 117.273, 117.138],
        2e-4,
    )
    speeds = [
        bj.transition(published.InertDoublet(m, **CHEAP)).v_w for m in np.linspace(60, 66, 25)
    ]
    assert np.all(np.diff(speeds) < 0)


def test_an_effective_theory_is_followed_within_its_limits():
    """The temperatures are the authors', from CosmoTransitions."""
    close(temperatures(published.EffectiveSinglet(700.0, **CHEAP)), [146.982, 137.083], 5e-4)
    assert history_of(published.EffectiveSinglet(1e30, **CHEAP))[1].leg == 0


def test_the_phase_that_comes_down_from_high_temperature_is_followed_whatever_the_hint():
    """The temperatures are TransitionSolver's."""

    def step(number, hint):
        couplings = np.array(published.REAL_SINGLETS[number])
        history = history_of(published.RealSinglet(couplings, hint, nucleation="percolation"))[1]
        assert history.step.result == bj.RESULTS.successful
        return history.step.critical.T, history.legs.entered[history.leg]

    found = [step(9, hint) for hint in (587.0, 600.0, 250.0)]
    close(found[1:], [found[0]] * 2, 1e-7)
    close(found[0][0], 116.954, 1e-4)
    # A deeper phase near s = 250 is never reached.
    close(step(10, 575.0)[0], 108.310, 1e-4)
    # S_3/T never falls to 140.
    close(step(1, 627.0)[1], 49.7, 5e-3)
