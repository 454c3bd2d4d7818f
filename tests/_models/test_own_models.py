"""Models of a user's own, whose vacuum, plasma, flow or wall is unusual."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from helpers import CHEAP, close
from published import NoZ2, OneField, radiation

pytestmark = pytest.mark.long


def estimate(rates=None, **couplings):
    return bj.evaluate(NoZ2(**couplings, **CHEAP), bj.CK(), rates)


def test_a_universe_that_is_not_ours_has_no_asymmetry():
    elsewhere = estimate(m_2=131.441, sin_theta=0.03, a_2=-0.488, b_3=-405.034, b_4=1.438)
    assert elsewhere.result == bj.RESULTS.wrong_vacuum and np.isnan(elsewhere.eta_B)
    with pytest.warns(bj.ValidityWarning, match="too_few_states.*massless_fermions"):
        assert np.isnan(bj.eta_B(NoZ2(states=22.0, **CHEAP), bj.CK()))


def test_a_tilt_of_any_size_chooses_the_sign():
    """s -> -s turns the sign of b_3 and of the phase, so with no mixing eta_B is odd in b_3."""
    for tilt in (1e-3, 1e-6, 1e-30):
        both = [estimate(sin_theta=0.0, a_2=1.3, b_3=b_3).eta_B_at_wall for b_3 in (tilt, -tilt)]
        close(both, np.array([-0.151, 0.151]) * bj.ETA_OBS, 0.01)


def test_a_field_beyond_the_cutoff_is_flagged():
    found = [estimate(Lambda=Lambda).flags["beyond_cutoff"] for Lambda in (-600.0, -100.0, -25.0)]
    assert found == [False, True, True]  # the second for its temperature, of 117 GeV


def test_the_entropy_is_the_models_own_unless_it_is_given():
    given = estimate(bj.Rates(g_star=106.75), a_2=1.22, states=215.5)
    close(estimate(a_2=1.22, states=215.5).eta_B / given.eta_B, 106.75 / 215.5, 0.01)


class TwoSounds(OneField):
    """The template of arXiv:2010.09744, with c_s^2 = 1/3 at h = 0 and 1/4 at h = 200 GeV."""

    def V(self, fields, T):
        x2, t = (fields[0] / 200) ** 2, T / 100
        ahead, behind, share = (1 - t**4) / 4 - 0.97 / 5, -0.9705 * t**5 / 5, x2 * (2 - x2)
        return 4.7e9 * ((1 - share) * ahead + share * behind + x2 * (1 - x2) ** 2 / 10)


def test_a_weak_hybrid_with_slower_sound_behind_it():
    """The values are from the template model of WallGo 1.1.2."""
    for v_w, *expected in (
        (0.53, 0.4919, 102.838, 102.325),
        (0.55, 0.5150, 102.749, 103.839),
        (0.57, 0.5614, 100.726, 105.455),
    ):
        model = TwoSounds(T_n=100.0, T_max=103.0, v_w=v_w, **CHEAP)
        found, fluxes = bj.transition(model), []
        close([found.v_plus, found.T_plus, found.T_minus], expected, 1e-4)
        for fields, T, v in (
            (found.ahead, found.T_plus, found.v_plus),
            (found.behind, found.T_minus, found.v_minus),
        ):
            V, slope = jax.value_and_grad(model.V, 1)(fields, T)
            fluxes.append(-T * slope * v**2 / (1 - v**2) - V)
        close(*fluxes, 1e-7)


class Curved(bj.Potential):
    """Its wall takes a bent path between the phases, which no tanh in each field follows."""

    scalar_names = ("h", "s")

    def V(self, fields, T):
        x = fields / 150
        valley = jnp.array([1, 0.4]) @ (x - 1) ** 2 + 0.3 * (T / 100) ** 2 - 0.96
        return 1.5e-3 * 150**4 * valley * (x @ x) + radiation(106.75, T)

    def top_mass(self, fields):
        return 0.7 * fields[0] * jnp.exp(1e-3j * fields[1])


def test_the_field_equations_take_over_where_a_tanh_fails():
    found = bj.transition(Curved(v_w=0.3, nucleation="action"))
    assert found.result == bj.RESULTS.successful
    close([found.T_n, found.v_plus, found.widths[0]], [90.760, 0.29907, 0.1456], 1e-3)
