"""The flags for a network that does not suit its wall."""

import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._solve.eta_B import evaluate_once
from baryonet_jax._transport.networks.mismatches import density
from helpers import bm1, close, flags_of

FULL = bj.CK(network="standard_model")


def raised(wall, framework=None):
    return flags_of(wall, framework).names


@pytest.mark.parametrize(("statistics", "sign"), [("fermion", 1), ("boson", -1)])
def test_the_quick_density(statistics, sign):
    x = np.linspace(0, 10, 1000)
    close(density(x**2, sign), -bj.kernel("K", x, 0.1, statistics=statistics)[:, 0], 0.03)


def test_ordinary_walls_have_no_flags():
    for v_w, xi in ((0.1, 1.0), (0.08, 2.0), (0.9, 3.0)):
        assert raised(bm1(v_w=v_w, xi=xi)) == []
    assert raised(bm1(v_w=0.6, xi=5.0)) == ["unbalanced_weights"]
    assert raised(bm1(v_w=0.07)) == raised(bm1(v_w=0.15, xi=3.0)) == ["slow_for_network"]
    assert raised(bm1(v_w=0.003, xi=5.0), FULL) == []


def test_a_coarse_mesh_does_not_resolve_the_leptons_ahead_of_a_slow_wall():
    coarse = bj.Boltzmann(network="standard_model", resolution=0.5)
    found = [evaluate_once(bm1(v_w=v_w), coarse, None, None).flags.names for v_w in (0.03, 0.08)]
    assert found == [["slow_for_resolution"], []]


def test_a_top_that_stays_heavy_ahead():
    class Heavy(bj.XSM):
        ahead: float = 0.0

        def m_t(self, z):
            return jnp.hypot(self.ahead, 0.7 * self.h(z))

    shape = {"v_w": 0.1, "L_w": 5.0, "xi": 1.0, "s_over_Lambda": 0.2}
    found = [raised(Heavy(ahead=mass, **shape)) for mass in (0.5, 2.0, 9.0)]
    assert found == [[], ["unbalanced_weights"], ["unbalanced_weights"]]


def heavy(wall, z):
    return (10 * wall.h(z)) ** 2


@pytest.mark.parametrize(("per", "expected"), [(None, ["unbalanced_weights"]), ("F", [])])
def test_a_heavy_fermion_needs_per(per, expected):
    fermion = bj.Species("F", diffusion=7.0, states=3, mass_squared=heavy)
    mixing = bj.Reaction({"F": 1, "t_L": -1}, rate=0.01, per=per)
    assert raised(bm1(), bj.CK(species=[fermion], reactions=[mixing])) == expected


def test_a_phase_that_has_no_effect():
    for phase, mass in (("delta_theta_b", "y_b"), ("delta_theta_tau", "y_tau")):
        assert raised(bm1(**{mass: 0.01})) == raised(bm1(**{phase: 0.5, mass: 0.01}), FULL) == []
        assert raised(bm1(**{phase: 0.5, mass: 0.01})) == ["ignored_phase"]
        assert raised(bm1(**{phase: 0.5, mass: 0.0}), FULL) == ["ignored_phase"]

    profiles = {"mass_squared": lambda w, z: w.m_tau(z) ** 2, "phase": lambda w, z: w.theta_tau(z)}
    own = bj.CK(species=[bj.Species("tau", diffusion=100, helicity=-1, **profiles)])
    assert raised(bm1(y_tau=0.01, delta_theta_tau=0.5), own) == []


def test_a_scan_says_what_to_use():
    points = {"v_w": [0.1, 0.01, 0.8, 0.1], "xi": [1, 1, 6, 1], "delta_theta_b": [0, 0, 0, 1]}
    with pytest.warns(bj.ValidityWarning, match='1 of 4 points .* network="standard_model"'):
        data = bj.scan(bm1(), bj.CK(), points=points)
    expected = ["", "slow_for_network", "unbalanced_weights", "ignored_phase"]
    assert data["flags"].values.tolist() == expected
