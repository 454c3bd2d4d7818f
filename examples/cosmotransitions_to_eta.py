"""From a potential, through the bubble that nucleates, to eta_B. It needs [cosmotransitions].

The model is in singlet_potential.py. A bubble has no speed, so one is chosen here.
"""

import contextlib
import io

import numpy as np
from cosmoTransitions.generic_potential import generic_potential
from cosmoTransitions.transitionFinder import Phase, tunnelFromPhase

import baryonet_jax as bj
from singlet_potential import potential, top_mass, vacua


class Singlet(generic_potential):
    def init(self):
        self.Ndim, self.Tmax = 2, 150.0  # GeV: s has long been on, and h is still off

    def Vtot(self, X, T, include_radiation=True):
        h, s = np.moveaxis(np.asarray(X), -1, 0)
        return potential(h, s, T) - potential(0.0, 0.0, T)

    V1T_from_X = Vtot  # whose derivative in T traces the phases

    def approxZeroTMin(self):
        return [vacua(0.0)[0]]


def find_transition(model):
    """The coldest first-order step, which breaks the electroweak symmetry.

    `findAllTransitions` also tries to tunnel where there is no barrier: at the end of each phase,
    and at a second-order step. Whether it gets past those depends on rounding. So it is asked for
    this one step, and only at temperatures where both phases exist and have a barrier.
    """
    with contextlib.redirect_stdout(io.StringIO()):
        phases = model.getPhases()
        first_order = [step for step in model.calcTcTrans() if step["trantype"] == 1]
        step = min(first_order, key=lambda step: step["Tcrit"])
        false, true = phases[step["high_phase"]], phases[step["low_phase"]]
        T = false.T[0] + (step["Tcrit"] - false.T[0]) * np.linspace(0.1, 0.97, 30)
        false = Phase(false.key, false.valAt(T), T, false.valAt(T, deriv=1))
        bubble = tunnelFromPhase({true.key: true}, false, model.Vtot, model.gradV, Tmax=T[-1])
    return bubble | {"Tcrit": step["Tcrit"]}


if __name__ == "__main__":
    transition = find_transition(Singlet())
    # The signs of the fields are left to chance, and that of s is the sign of eta_B: take s > 0.
    wall = bj.from_cosmotransitions(transition, lambda fields: top_mass(abs(fields)), v_w=0.3)
    solution = bj.solve(wall, bj.CK())  # a quick look: leave out CK for the full calculation
    print(f"T_n = {transition['Tnuc']:.2f} GeV, L_w T = {solution.L_w:.2f}")
    # prints T_n = 102.8 GeV, L_w T = 5.0
    print(f"eta_B = {solution.eta_B:+.2e}")  # prints eta_B = -7.6e-11
