"""Messages that name the real cause."""

import warnings

import jax
import jax.numpy as jnp
import pytest

import baryonet_jax as bj
from baryonet_jax._solve.causes import cause
from baryonet_jax._solve.setup import Setup
from helpers import bm1

BM1 = {"v_w": 0.1, "L_w": 5.0, "xi": 1.0, "s_over_Lambda": 0.2}


class Misspelt(bj.XSM):
    def shape(self, z):
        return jnp.tanh(z)

    def thetta(self, z):
        return self.shape(z)


def through_a_function(wall, z):
    return wall.indirect(z)


class Helped(bj.XSM):
    def direct(self, z):
        return Helped.unbound(self, z) + getattr(self, "by_" + "name")(z)

    def unbound(self, z):
        return jnp.tanh(z)

    def by_name(self, z):
        return through_a_function(self, z)

    def indirect(self, z):
        return jnp.tanh(z)

    def m_tau_squared(self, z):
        return self.h(z) ** 2

    def draw(self, axis):
        axis.plot(self._mine(0.0))

    def _mine(self, z):
        return z

    def theta(self, z):
        return self.direct(z)


def notices(wall, framework=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Setup(wall, framework, None)
    return [str(one.message) for one in caught if one.category is bj.InputNotice]


def test_a_misspelt_profile_is_pointed_out():
    with pytest.warns(bj.InputNotice) as caught:
        jax.eval_shape(lambda v_w: bj.eta_B(Misspelt(**BM1 | {"v_w": v_w}), bj.CK()), 0.1)
    helper, profile = (str(one.message) for one in caught)
    assert "Misspelt.thetta" in profile and "Did you mean 'theta'" in profile
    assert "Misspelt.shape" in helper and "Did you mean" not in helper


@pytest.mark.parametrize("mass", [Helped.m_tau_squared, lambda wall, z: wall.m_tau_squared(z)])
def test_helpers_that_are_used_pass(mass):
    tau = bj.Species("tau", diffusion=100.0, mass_squared=mass)
    assert notices(Helped(**BM1), bj.CK(species=[tau])) == []
    (notice,) = notices(Helped(**BM1))
    assert "Helped.m_tau_squared" in notice


def test_a_negative_mass_squared_is_named():
    tachyon = bj.Species(
        "S", diffusion=20.0, statistics="boson", mass_squared=lambda w, z: w.h(z) ** 2 - 0.25
    )
    framework = bj.CK(species=[tachyon])
    result = bj.evaluate(bm1(), framework).result
    assert bj.status_name(result) == "negative_mass_squared"
    assert cause(result, bm1(), framework, bj.Rates()).startswith("Species 'S' has m^2 = -0.25 T")
