"""From a potential, through WallGo's wall, to eta_B. It needs the [wallgo] extra.

The model is in singlet_potential.py. Off-equilibrium terms are switched off, so WallGo needs no
collision files.
"""

import logging

import numpy as np
import WallGo

import baryonet_jax as bj
from singlet_potential import potential, top_mass, vacua

T_N = 102.755  # GeV, where S_3/T = 140. WallGo does not find it: cosmotransitions_to_eta.py does.


class Potential(WallGo.EffectivePotential):
    fieldCount = 2
    effectivePotentialError = 1e-15

    def evaluate(self, fields, temperature):
        fields = WallGo.Fields(fields)
        return potential(fields.getField(0), fields.getField(1), np.asarray(temperature))


class Singlet(WallGo.GenericModel):
    fieldCount = 2

    def __init__(self):
        self.potential = Potential()

    def getEffectivePotential(self):
        return self.potential


def solve_wall():
    manager = WallGo.WallGoManager()
    manager.setVerbosity(logging.ERROR)
    manager.registerModel(Singlet())
    true, false = vacua(T_N)
    manager.setupThermodynamicsHydrodynamics(
        WallGo.PhaseInfo(WallGo.Fields(false), WallGo.Fields(true), temperature=T_N),
        WallGo.VeffDerivativeSettings(
            temperatureVariationScale=10.0, fieldValueVariationScale=[50.0, 50.0]
        ),
    )
    return manager.solveWall(WallGo.WallSolverSettings(bIncludeOffEquilibrium=False))


if __name__ == "__main__":
    results = solve_wall()
    wall = bj.from_wallgo(results, top_mass)
    solution = bj.solve(wall, bj.CK())  # a quick look: leave out CK for the full calculation
    print(f"v_w = {results.wallVelocity:.4f}, v_+ = {wall.v_w:.4f}")
    # prints v_w = 0.595, v_+ = 0.520
    print(f"T_n = {T_N:.2f} GeV, T_+ = {results.temperaturePlus:.2f} GeV")
    # prints T_n = 102.8 GeV, T_+ = 109.3 GeV
    print(f"eta_B = {solution.eta_B:+.4e}")  # prints eta_B = -1.57e-11
