import copy
from types import SimpleNamespace

import numpy as np
import pytest
from cosmoTransitions import pathDeformation, tunneling1D
from scipy.optimize import minimize

import baryonet_jax as bj
from helpers import BM1_ETA_B, close
from wallgo_to_eta import LAMBDA, T_N, potential, solve_wall, top_mass


@pytest.fixture(scope="module")
def wallgo():
    return solve_wall()


def test_wallgo(wallgo):
    (h, _), (_, s) = np.asarray(wallgo.fieldProfiles)[[0, -1]]
    (L_h, L_s), shift = wallgo.wallWidths * T_N, wallgo.wallOffsets[1]
    wall = bj.from_wallgo(wallgo, top_mass, T=T_N)

    # WallGo's own profiles must lie on ours: the singlet as a function of the Higgs.
    fields = np.asarray(wallgo.fieldProfiles)
    fields = fields[(fields[:, 0] > 0.01 * h) & (fields[:, 0] < 0.99 * h)]
    assert len(fields) > 5 and abs(shift) > 0.05
    ours = np.interp(fields[:, 0] / T_N, wall.h[::-1], np.tan(wall.theta[::-1]) * LAMBDA)
    np.testing.assert_allclose(ours, fields[:, 1], atol=2e-3 * s)

    class Shifted(bj.XSM):
        def _singlet(self, z):
            return super()._singlet(z + shift * L_s)

    analytic = Shifted(
        v_w=wallgo.wallVelocity, L_w=L_h, L_s=L_s, xi=h / T_N, s_over_Lambda=s / LAMBDA
    )
    close(bj.eta_B(wall), bj.eta_B(analytic), 1e-4)


def test_wallgo_refusals(wallgo):
    runaway = copy.copy(wallgo)
    runaway.wallVelocity = None
    for results, options, message in [
        (runaway, {}, "runaway"),
        (SimpleNamespace(success=False, wallVelocity=0.3), {}, "did not find"),
        (object(), {}, "has no success"),
        (wallgo, {"T": 0.1}, "model's units"),
        (wallgo, {"higgs": 1}, "Set `higgs`"),
    ]:
        with pytest.raises(bj.InputError, match=message):
            bj.from_wallgo(results, top_mass, **{"T": T_N} | options)


def test_cosmotransitions_two_fields():
    def V(X):
        return potential(X[..., 0], X[..., 1], 103.0) - potential(0, 0, 103.0)

    def dV(X):
        return np.stack([(V(X + step) - V(X - step)) / 2e-3 for step in 1e-3 * np.eye(2)], axis=-1)

    true, false = (minimize(V, start, jac=dV, tol=1e-9).x for start in ([170.0, 0], [0, 130.0]))
    bubble = pathDeformation.fullTunneling(
        np.array([true, false]), V, dV, deformation_deform_params={"verbose": False}
    )
    transition = {"instanton": bubble, "Tnuc": 103.0, "low_vev": true, "high_vev": false}
    wall = bj.from_cosmotransitions(transition, top_mass, v_w=0.3)
    close([wall.h[0], wall.theta[-1]], [true[0] / 103, np.arctan(false[1] / LAMBDA)], 1e-4)
    np.testing.assert_allclose(
        np.interp(bubble.profile1D.R * 103, wall.z, wall.h), bubble.Phi[:, 0] / 103, atol=3e-3
    )
    assert bj.eta_B(wall) < -bj.ETA_OBS  # the sign of BM1, whose singlet is also outside


def quartic_bubble(barrier):
    """V' = phi (phi - barrier) (phi - 100)/25, which at barrier = 50 has an exact tanh wall."""

    def V(phi):
        return (phi**4 / 4 - (100 + barrier) * phi**3 / 3 + 50 * barrier * phi**2) / 25

    instanton = tunneling1D.SingleFieldInstanton(
        100.0, 0.0, V, lambda phi: phi * (phi - barrier) * (phi - 100) / 25
    )
    return bj.from_cosmotransitions(
        instanton.findProfile(xtol=1e-8, phitol=1e-8),
        lambda fields: 0.7 * fields[0] * np.exp(0.003j * fields[0]),
        v_w=0.2,
        T=50.0,
        true_vacuum=100.0,
        false_vacuum=0.0,
    )


def test_cosmotransitions_thin_and_thick_walls():
    exact = bj.ModelIndependent(v_w=0.2, L_w=50 * np.sqrt(200) / 100, xi=2.0, delta_theta=0.3)
    close(bj.eta_B(quartic_bubble(49.0)), bj.eta_B(exact), 0.01)
    with pytest.raises(bj.InputError, match="no planar wall"):
        quartic_bubble(20.0)


class PaperModel:
    """BM1 with the interface of the paper's listing."""

    def __init__(self, vw, Lw, xi=1.0):
        self.vw, self.Lw, self.xi = vw, Lw, xi

    def f(self, z):
        return 0.5 * (1 - np.tanh(z / self.Lw))

    def s(self, z):
        return 0.2 * (1 - self.f(z))

    def mt(self, z):
        return 0.7 * self.f(z) * np.sqrt(1 + self.s(z) ** 2)

    def mb(self, z):
        return 0.0

    def mh(self, z):
        return np.zeros_like(z)

    def Theta(self, z):
        return np.arctan(self.s(z))


def test_baryonet_class():
    close(bj.eta_B(bj.from_baryonet(PaperModel(0.1, 5.0))), BM1_ETA_B, 1e-5)
    with pytest.raises(bj.InputError, match="unit kink"):
        bj.from_baryonet(PaperModel(0.1, 5.0, xi=1.5))
    with pytest.raises(bj.InputError, match="has no vw"):
        bj.from_baryonet(PaperModel)
