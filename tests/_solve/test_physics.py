"""Symmetries, limits, statuses, and the extensions of the network."""

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import integrate, stats

import baryonet_jax as bj
from helpers import BM1_ETA_B, bm1, central_difference, close, status
from own_wall import Offset
from tau_sector import with_tau


def test_odd_in_theta_and_zero_for_a_constant_phase():
    rng = np.random.default_rng(0)
    for v_w, L_w, xi, s in rng.uniform([0.001, 2, 0.8, 0.01], [0.99, 30, 4, 1], (30, 4)):
        plus, minus, zero = (
            bj.eta_B(bm1(v_w=v_w, L_w=L_w, xi=xi, s_over_Lambda=x), bj.CK()) for x in (s, -s, 0)
        )
        close(plus, -minus, 1e-12)
        assert plus != 0 and zero == 0


class Shaped(Offset):
    """`kind` picks a variant of the wall, so that all of them share one compilation."""

    kind: float

    def h(self, z):
        return super().h(jax.numpy.where(self.kind == 1, -z, z))

    def theta(self, z):
        variants = [
            super().theta(z),
            super().theta(z),
            0.7,
            0.01 * z,
            super().theta(z) + 0.1 * (z > 1) * (z - 1) * self.h(z),
            np.nan * z,
        ]
        return jax.numpy.select([self.kind == i for i in range(6)], variants)


def test_a_users_wall():
    shared = {"v_w": 0.2, "L_w": 6.0, "xi": 1.3, "delta_theta": 0.3, "light_masses": False}
    walls = [Shaped(**shared, shift=0, kind=kind) for kind in range(6)]
    close(bj.eta_B(walls[0], bj.CK()), 1.3605986e-10, 1e-5)  # ModelIndependent, in eta_b.json
    assert bj.eta_B(walls[2], bj.CK()) == 0
    # Mirrored; constant phase; never levels off; a jump in theta'; NaN.
    assert [status(wall) for wall in walls[1:]] == [
        "invalid_wall",
        "successful",
        "invalid_wall",
        "not_converged",
        "invalid_wall",
    ]


def test_statuses():
    assert status(bm1(xi=0.63)) == "washed_out"
    assert status(bm1(xi=0.65)) == "successful"
    assert status(bm1(), bj.KV24(moments=3)) == "ill_posed"
    assert status(bm1(L_s=0.005)) == "not_converged"


def test_a_rate_of_zero_is_the_limit_of_a_small_one():
    def eta_B(rate):
        return bj.eta_B(bm1(), bj.CK(), bj.Rates(yukawa=rate, strong_sphaleron=rate, higgs=rate))

    close(eta_B(0.0), eta_B(1e-9), 1e-4)
    assert bj.eta_B(bm1(), bj.CK(), bj.Rates(weak_sphaleron=0)) == 0


def test_eta_B_converges_at_high_order():
    exact, coarse, fine = (
        bj.eta_B(bm1(xi=2.0), bj.CK(), solver=bj.Collocation(elements=n, stages=s))
        for n, s in ((48, 5), (12, 3), (24, 3))
    )
    assert np.log2(abs(coarse - exact) / abs(fine - exact)) > 4


def test_tau_sector():
    close(bj.eta_B(bm1(), with_tau(0.0, source=False)), bj.eta_B(bm1(), bj.CK()), 1e-8)
    assert 1e-5 < abs(bj.eta_B(bm1(), with_tau()) / BM1_ETA_B - 1) < 0.2


def test_an_added_reaction_is_the_same_as_a_built_in_one():
    added = [
        bj.Reaction({quark: 1, "t_R": -1, "h": 1}, rate=0.004, weights={"h": 1.5})
        for quark in ("t_L", "b_L")
    ]
    close(
        bj.eta_B(bm1(), bj.CK(reactions=added), bj.Rates(yukawa=0.006)),
        bj.eta_B(bm1(), bj.CK()),
        1e-9,
    )


def test_spectrum():
    found = bj.spectrum(bm1())
    assert found.lengths_broken.size == found.lengths_symmetric.size == 4
    assert np.sum(np.abs(found.symmetric) < 1e-10) == 1  # the conserved charge
    # With no reactions, a particle diffuses D (1 - v^2 D_0/D_2)/v ahead of the wall.
    free = bj.spectrum(bm1(), bj.CK(), bj.Rates(yukawa=0, strong_sphaleron=0, D_h=40.0))
    D = bj.kernel("D", 0.0, 0.1)
    close(free.lengths_symmetric[0], 40 * (1 - 0.01 * D[0] / D[2]) / 0.1, 1e-6)
    four = bj.spectrum(bm1(), bj.KV24(moments=4))
    assert sorted([four.lengths_broken.size, four.lengths_symmetric.size]) == [4, 12]


def test_average_over_velocities():
    def average(mean):
        return bj.average_eta_B(
            bm1(), bj.CK(), over=dist.TruncatedNormal(mean, 0.05, low=0.01, high=0.9)
        )

    density = stats.truncnorm(-0.29 / 0.05, 0.6 / 0.05, 0.3, 0.05).pdf
    expected = integrate.quad(
        lambda v: density(v) * float(bj.eta_B(bm1(v_w=v), bj.CK())),
        0.01,
        0.9,
        epsabs=0,
        epsrel=1e-6,
    )[0]
    close(average(0.3), expected, 1e-5)
    close(jax.grad(average)(0.3), central_difference(average, 0.3), 1e-5)
    close(
        bj.average_eta_B(bm1(), bj.CK(), over=dist.Normal(0.3, 1e-3)),
        bj.eta_B(bm1(v_w=0.3), bj.CK()),
        1e-4,
    )
    with pytest.raises(bj.InputError, match="integrates to 0.84"):
        bj.average_eta_B(bm1(), bj.CK(), over=dist.Normal(0.1, 0.1))
