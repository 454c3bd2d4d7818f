"""The time of `evaluate` at one point, with its error, on one core."""

import numpy as np
from boltzmann import BOX

import baryonet_jax as bj
from common import duration, machine, once, pin, table

POINTS = 16
FRAMEWORKS = {
    "`CK()`": bj.CK(),
    "`Boltzmann(resolution=0.5)`": bj.Boltzmann(resolution=0.5),
    "`Scattering()`, the default": bj.Scattering(),
}


def times(inputs, framework):
    """That of the first call, which compiles, and the median and the longest of the others."""
    first, *others = (once(lambda one=one: bj.evaluate(one, framework))[0] for one in inputs)
    return np.array([first, np.median(others), max(others)])


if __name__ == "__main__":
    pin(1)
    print(machine())
    walls = [bj.XSM(v_w=v, L_w=L, xi=xi, s_over_Lambda=0.2) for v, L, xi in BOX[:POINTS]]
    found = {f"A wall, {name}": times(walls, one) for name, one in FRAMEWORKS.items()}
    singlet = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    models = [singlet.replace(lambda_hs=one) for one in np.linspace(0.84, 0.94, 1 + POINTS // 3)]
    found["`Singlet`, with nothing set"] = times(models, None)
    unit = found["A wall, `CK()`"][1]
    rows = [[name, *map(duration, one), f"{one[1] / unit:.0f}"] for name, one in found.items()]
    table(["calculation", "first call", "median", "longest", "median over CK's"], rows)
