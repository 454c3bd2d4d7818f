"""From a potential, through WallGo's wall, to eta_B. It needs the [wallgo] extra.

The model is the singlet extension in the high-temperature expansion. Off-equilibrium terms are
switched off, so WallGo needs no collision files.
"""

import logging

import numpy as np
import WallGo

import baryonet_jax as bj

T_N = 100.0  # GeV
LAMBDA = 500.0  # GeV: the scale of the operator that couples the singlet to the top


class Potential(WallGo.EffectivePotential):
    fieldCount = 2
    effectivePotentialError = 1e-15

    def evaluate(self, fields, temperature):
        fields = WallGo.Fields(fields)
        return potential(fields.getField(0), fields.getField(1), np.asarray(temperature))


def potential(h, s, T, T_c=104.0):
    """Degenerate at T_c, between (h, s) = (170, 0) and (0, 130) GeV."""
    v_c, w_c, lambda_h, kappa, c_h, c_s = 170.0, 130.0, 0.13, 0.5, 0.38, 0.25
    tree = lambda_h / 4 * (h**2 - v_c**2 + (v_c / w_c * s) ** 2) ** 2 + kappa / 4 * (h * s) ** 2
    return tree + (T**2 - T_c**2) * (c_h * h**2 + c_s * s**2) / 2 - 107.75 * np.pi**2 / 90 * T**4


class Singlet(WallGo.GenericModel):
    fieldCount = 2

    def __init__(self):
        self.potential = Potential()

    def getEffectivePotential(self):
        return self.potential


def top_mass(fields):
    h, s = fields
    return 0.7 * h * (1 + 1j * s / LAMBDA)


def solve_wall():
    manager = WallGo.WallGoManager()
    manager.setVerbosity(logging.ERROR)
    manager.registerModel(Singlet())
    manager.setupThermodynamicsHydrodynamics(
        WallGo.PhaseInfo(WallGo.Fields([0.0, 130.0]), WallGo.Fields([170.0, 0.0]), temperature=T_N),
        WallGo.VeffDerivativeSettings(
            temperatureVariationScale=10.0, fieldValueVariationScale=[50.0, 50.0]
        ),
    )
    return manager.solveWall(WallGo.WallSolverSettings(bIncludeOffEquilibrium=False))


if __name__ == "__main__":
    results = solve_wall()
    solution = bj.solve(bj.from_wallgo(results, top_mass, T=T_N))
    print(f"v_w = {results.wallVelocity:.4f}, L T = {results.wallWidths * T_N}")
    print(f"eta_B = {solution.eta_B:+.5e} +- {solution.eta_B_error:.0e}")
