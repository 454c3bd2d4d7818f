"""NumPy, `math` or `if` in a user's method gives an error that names the method."""

import math

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from helpers import bm1

SHAPE = {"v_w": 0.1, "L_w": 5.0, "xi": 1.0, "delta_theta": 0.2}


class WithNumPy(bj.ModelIndependent):
    def theta(self, z):
        return self.delta_theta * np.tanh(z / self.L_w)


def step(z):
    return 0.0 if z > 0 else 1.0


class WithIf(bj.ModelIndependent):
    def m_t(self, z):
        return super().m_t(z) * step(z)


class WithMath(bj.Sextic):
    def V(self, fields, T):
        return super().V(fields, T) + math.exp(-T)


@pytest.mark.parametrize(
    "call",
    [
        bj.eta_B,
        jax.jit(bj.eta_B),
        jax.grad(bj.eta_B),
        bj.solve,
        bj.sensitivities,
        lambda wall: bj.scan(wall, bj.CK(), over={"v_w": [0.1, 0.2]}),
        lambda wall: bj.required_phase(wall, "delta_theta", bj.CK()),
    ],
)
def test_every_route(call):
    with pytest.raises(bj.InputError, match=r"(?s)trace WithNumPy.theta,.*jax.numpy.*np.tanh\(z"):
        call(WithNumPy(**SHAPE))


def test_a_helper_a_model_and_a_species():
    with pytest.raises(bj.InputError, match=r"(?s)trace WithIf.m_t,.*return 0.0 if z > 0"):
        bj.eta_B(WithIf(**SHAPE), bj.CK())
    with pytest.raises(bj.InputError, match="trace WithMath.V,"):
        bj.transition(WithMath(M=700.0))

    def mass(wall, z):
        return np.square(wall.h(z))

    with pytest.raises(bj.InputError, match="trace mass,"):
        bj.eta_B(bm1(), bj.CK(species=[bj.Species("X", diffusion=5.0, mass_squared=mass)]))
