"""What the tables of the collision operator hold.

There is one file for each screening and each of `PARTS`, with the axes (mass, l, n, n'). It holds
the matrix between the functions of `basis.py`, over `mass_factor`, at `MASSES`. Those are evenly
spaced in `mass_variable`, but twice as dense above 4 T, where the matrix bends most.
"""

from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..kernels.layout import X_MAX, table_directory

G2 = 4 * np.pi * 0.12  # the strong coupling, squared
# The squared masses that screen the exchange of a gluon and of a quark, in T^2.
SCREENINGS = {"debye": (2 * G2, G2 / 6), "asymptotic": (G2, G2 / 3)}
# The operator for a deviation that is opposite for the antiquark, and for one that is the same.
# Then the gain term of the events that flip the helicity.
PARTS = ("odd", "even", "flips")
_LIGHT = 0.03  # the mass, in T, below which the variable stops being logarithmic
_STEPS, _HALVED = 39, 6  # in `mass_variable`, and how many of the last have a knot in the middle


def path_of(screening: str, part: str) -> Path:
    return table_directory() / f"collisions_{screening}_{part}.npy"


def mass_variable(m2: Any, xp: ModuleType = np) -> Any:
    """Smooth in m^2 at 0, so that a massless particle has derivatives."""
    return xp.log1p(m2 / _LIGHT**2)


_PLACES = np.append(np.arange(_STEPS - _HALVED), _STEPS - np.arange(2 * _HALVED, -1, -1) / 2)
KNOTS = mass_variable(X_MAX**2) * _PLACES / _STEPS
MASSES = _LIGHT * np.sqrt(np.expm1(KNOTS))


def mass_factor(part: str, m2: Any, xp: ModuleType = np) -> Any:
    """The leading behaviour at both ends: heavy quarks are rare, and light ones do not flip."""
    return xp.exp(1 - xp.sqrt(1 + m2)) * (m2 / (1 + m2) if part == "flips" else 1.0)
