"""CosmoTransitions and WallGo on any of our models, with the potentials written again in NumPy."""

import contextlib
import io
import logging
import sys
from pathlib import Path

import numpy as np
import WallGo
from cosmoTransitions.transitionFinder import tunnelFromPhase
from scipy.interpolate import CubicSpline
from scipy.optimize import newton

import baryonet_jax as bj

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples"))
import cosmotransitions_to_eta as cosmo_example
import singlet_potential as singlet
import wallgo_to_eta as wallgo_example

V, M_H, M_T, G, G_PRIME = singlet.V, singlet.M_H, singlet.M_T, singlet.G, singlet.G_PRIME


def tilted(model):
    """The model of examples/own_potential.py, whose m_s and lambda_s are those of `singlet`."""

    def potential(h, s, T):
        c_s, c_h = (model.lambda_hs - singlet.LAMBDA_HS) * np.array([1 / 6, 1 / 24])
        portal = (model.lambda_hs - singlet.LAMBDA_HS) * (h**2 - V**2) * s**2 / 4
        thermal = (c_h * h**2 + c_s * s**2) * T**2 / 2
        return singlet.potential(h, s, T) + portal + thermal - model.tilt**3 * s

    return potential


def mean_field_singlet(model):
    m_s, l_hs, l_s = (float(one) for one in (model.m_s, model.lambda_hs, model.lambda_s))
    l_h = singlet.LAMBDA_H
    c_h = (9 * G**2 + 3 * G_PRIME**2 + 24 * (M_T / V) ** 2 + 24 * l_h + 2 * l_hs) / 48

    def potential(h, s, T):
        m2_h, m2_s = c_h * T**2 - M_H**2 / 2, (l_hs / 6 + l_s / 4) * T**2 + m_s**2 - l_hs * V**2 / 2
        quartic = l_h * h**4 + l_s * s**4 + l_hs * (h * s) ** 2
        return (m2_h * h**2 + m2_s * s**2) / 2 + quartic / 4 - 107.75 * np.pi**2 / 90 * T**4

    return potential


def top_quark(model):
    """The singlet's, as WallGo's particle."""
    y2, cutoff2 = (M_T / V) ** 2, float(model.Lambda) ** 2

    def m2(fields):
        return y2 * fields.getField(0) ** 2 * (1 + fields.getField(1) ** 2 / cutoff2)

    def slopes(fields):
        h, s = fields.getField(0), fields.getField(1)
        return 2 * y2 * np.transpose([h * (1 + s**2 / cutoff2), h**2 * s / cutoff2])

    return WallGo.Particle("top", 0, m2, slopes, "Fermion", 12)


def sextic(M):
    quartic = (M_H**2 - 3 * V**4 / M**2) / (2 * V**2)
    mu2 = quartic * V**2 + 3 * V**4 / (4 * M**2)
    c_h = quartic / 2 + 3 * G**2 / 16 + G_PRIME**2 / 16 + M_T**2 / (2 * V**2)

    def potential(h, T):
        higher = (h**6 + 2 * h**4 * T**2) / (8 * M**2) - 106.75 * np.pi**2 / 90 * T**4
        return (c_h * T**2 - mu2) * h**2 / 2 + quartic * h**4 / 4 + higher

    return potential


def one_loop_singlet():
    """The thermal integrals are splines through our own, so that the potential is the same."""
    knots = 1e-3 * np.sinh(0.01 * np.arange(-1370, 1461))
    J_b, J_f = (CubicSpline(knots, np.asarray(J(knots))) for J in (bj.J_b, bj.J_f))
    l_h, l_s, l_hs = singlet.LAMBDA_H, singlet.LAMBDA_S, singlet.LAMBDA_HS
    mu_h2, mu_s2 = singlet.squared_masses(0.0)
    states, constants = np.array([1, 1, 3, 6, 3, -12]), np.array([9, 9, 9, 5, 5, 9]) / 6

    def potential(h, s, T):
        h, s, T = np.broadcast_arrays(h, s, np.abs(T) + 1e-9)
        goldstone = mu_h2 + l_h * h**2 + l_hs * s**2 / 2
        a, b = goldstone + 2 * l_h * h**2, mu_s2 + 3 * l_s * s**2 + l_hs * h**2 / 2
        gap = np.hypot((a - b) / 2, l_hs * h * s)
        rest = [y * h**2 for y in (G**2 / 4, (G**2 + G_PRIME**2) / 4, (M_T / V) ** 2)]
        m2 = np.stack([(a + b) / 2 - gap, (a + b) / 2 + gap, goldstone, *rest], axis=-1)
        cold = m2**2 * (np.log(np.abs(m2) / 125**2 + 1e-100) - constants) @ states / (64 * np.pi**2)
        x = np.clip(m2 / T[..., None] ** 2, knots[0], knots[-1])
        hot = (J_b(x[..., :5]) @ states[:5] + 12 * J_f(x[..., 5])) / (2 * np.pi**2)
        return singlet.potential(h, s, 0.0) + cold + (hot - 83.25 * np.pi**2 / 90) * T**4

    return potential


def cosmotransitions(potential, broken, cusps=False):
    """The transition at T_n. `potential` takes each field and then T. `broken` is for T = 0.

    One loop has `cusps` that split each phase in pieces, between which CosmoTransitions fails to
    tunnel. It then gets only the coldest piece of each, short of its ends, which is less work.
    """

    class Model(cosmo_example.Singlet):
        def init(self):
            super().init()  # its Tmax is below the second-order step, where tracing can fail
            self.Ndim = len(broken)

        def Vtot(self, X, T, include_radiation=True):
            fields = np.moveaxis(np.asarray(X), -1, 0)
            return potential(*fields, T) - potential(*np.zeros(len(broken)), T)

        V1T_from_X = Vtot

        def approxZeroTMin(self):
            return [np.array(broken, dtype=float)]

        def forbidPhaseCrit(self, X):
            return bool(np.any(np.asarray(X)[..., 0] < -5.0))  # spares it the mirror images

    model = Model()
    if not cusps:
        return cosmo_example.find_transition(model)
    with contextlib.redirect_stdout(io.StringIO()):
        true, false = sorted(model.getPhases().values(), key=lambda phase: phase.T[0])[:2]
        false.T = false.T[1.02 * false.T[0] < false.T]
        phases = {true.key: true, false.key: false}
        return tunnelFromPhase(phases, false, model.Vtot, model.gradV, Tmax=0.99 * true.T[-1])


def wallgo_manager(potential, T_n, broken, symmetric, friction=None):
    """WallGo, set up with the vacua at T_n. `friction` has the top and its collisions' folder."""
    count = len(broken)

    class Potential(wallgo_example.Potential):
        fieldCount = count

        def evaluate(self, fields, temperature):
            fields = WallGo.Fields(fields)
            return potential(*map(fields.getField, range(count)), np.asarray(temperature))

    class Model(wallgo_example.Singlet):
        fieldCount = count

        def __init__(self):
            self.potential = Potential()

    manager = WallGo.WallGoManager()
    manager.setVerbosity(logging.ERROR)
    model = Model()
    if friction:
        model.addParticle(friction[0])
        manager.setPathToCollisionData(friction[1].resolve())
        manager.config.configGrid.spatialGridSize = 30
    manager.registerModel(model)
    manager.setupThermodynamicsHydrodynamics(
        WallGo.PhaseInfo(WallGo.Fields(symmetric), WallGo.Fields(broken), temperature=T_n),
        WallGo.VeffDerivativeSettings(
            temperatureVariationScale=10.0, fieldValueVariationScale=[50.0] * count
        ),
    )
    return manager


def wallgo(potential, T_n, broken, symmetric):
    """WallGo's results in local equilibrium."""
    manager = wallgo_manager(potential, T_n, broken, symmetric)
    return manager.solveWall(WallGo.WallSolverSettings(bIncludeOffEquilibrium=False))


def settled_wall(manager, found):
    """The speed at which WallGo's pressure with friction vanishes, and the widths there.

    Its own search, which `found` a wall near that, takes each pressure to 10% only. That can leave
    a slow wall far from the zero. Here each is iterated to 0.1%, or to 30 GeV^4.
    """
    manager.config.configEOM.maxIterations = 60
    equations = manager.setupWallSolver(WallGo.WallSolverSettings()).eom
    widths = []

    def pressure(v_w):
        guess = WallGo.WallParams(found.wallWidths, found.wallOffsets)
        value, wall, *_ = equations.wallPressure(v_w, guess, atol=30.0, rtol=1e-3)
        widths.append(wall.widths)
        return value

    return newton(pressure, found.wallVelocity, x1=found.wallVelocity - 0.002, tol=2e-4), widths[-1]
