"""Walls whose Higgs field and phase change over different widths, and at different places."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from helpers import BM1_ETA_B, bm1, central_difference, close, status


class TwoWidths(bj.Wall):
    """XSM written out by a user, with an L_w that need not be the Higgs's width."""

    L_w: float
    L_h: float
    L_s: float
    offset: float
    light_masses: bool = eqx.field(static=True, default=False, kw_only=True)

    def s(self, z):
        return 0.1 * (1 + jnp.tanh(z / self.L_s + self.offset))

    def h(self, z):
        return (1 - jnp.tanh(z / self.L_h)) / 2

    def m_t(self, z):
        return 0.7 * self.h(z) * jnp.sqrt(1 + self.s(z) ** 2)

    def theta(self, z):
        return jnp.arctan(self.s(z))


class Step(bj.ModelIndependent):
    width: float

    def theta(self, z):
        return self.delta_theta * (1 - jnp.tanh((z - 2.0) / self.width)) / 2


class EvenlyMeshed(TwoWidths):
    """The reference: a very fine mesh that owes nothing to the walls' own."""

    def mesh_breaks(self, elements, h):
        kink = self.L_h * jnp.arctanh(1 - 2 * h)
        return kink + 0.5 * (np.arange(elements + 1) - 800)


@pytest.mark.parametrize("offset", [-3.0, 0.0, 3.0])
@pytest.mark.parametrize("L_s", [0.75, 5.0, 30.0])
def test_either_width_may_be_the_wider(L_s, offset):
    even = EvenlyMeshed(v_w=0.1, L_w=5.0, L_h=5.0, L_s=L_s, offset=offset)
    expected = bj.eta_B(even, bj.CK(), solver=bj.Collocation(elements=920))
    close(bj.eta_B(bm1(L_s=L_s, offset=offset), bj.CK()), expected, 1e-5)
    for L_w in (5.0, L_s):
        own = TwoWidths(v_w=0.1, L_w=L_w, L_h=5.0, L_s=L_s, offset=offset)
        close(bj.eta_B(own, bj.CK()), expected, 1e-5)


def test_eta_B_is_smooth_where_the_widths_cross():
    def eta_B(L_s):
        return bj.eta_B(bm1(L_s=L_s, offset=0.0), bj.CK())

    close(eta_B(5.0), BM1_ETA_B, 1e-5)
    close(jax.jacfwd(eta_B)(5.0), central_difference(eta_B, 5.0), 1e-6)


def test_a_step_between_the_nodes_is_not_missed():
    def wall(width):
        return Step(v_w=0.1, L_w=5.0, xi=1.0, delta_theta=0.2, width=width)

    assert [status(wall(width)) for width in (0.5, 40.0)] == ["successful"] * 2
    assert status(wall(1e-5)) == "not_converged"
