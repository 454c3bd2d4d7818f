"""What the kernel tables hold: their variables, nodes and scale factors.

A table stores, at Chebyshev nodes in `mass_variable(x)` and ln(gamma),

    kernel / (mass_factor * speed_factor),

where the two factors hold its leading behaviour at both ends of each range.
What is left is smooth in both variables over the whole range.
"""

from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from jaxtyping import Float

FORMAT_VERSION = 1
L_MAX = 50  # the highest order of a kernel, and so the most moments
V_MIN, V_MAX = 1e-4, 0.999  # the speeds that a wall may have
# The range of x = m/T. Lighter particles count as X_MIN, since some kernels diverge at 0.
X_MIN, X_MAX = 1e-7, 10.0
V_NODES, X_NODES = 24, 96  # a table's size in each variable
STATISTICS = ("fermion", "boson")
BASES = ("spin", "helicity")
NAMES = ("D", "K", "Q", "Qe", "Q8_spin", "Q9_spin", "Q8_helicity", "Q9_helicity", "Rbar")
LOG_GAMMA_MAX = 3.15  # where the tables end in ln(gamma): a little beyond V_MAX

_DIVERGENCE = {"Q": (1, 0), "Q8": (1, 0), "Q9": (3, 1)}  # powers of 1/x, for bosons and fermions
_STRUCTURE_ABOVE = 0.003  # the x above which the kernels have their structure


def table_directory() -> Path:
    """The tables' folder: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "kernel_tables"
    return installed if installed.is_dir() else package.parents[1] / "kernel_tables" / "data"


def mass_factor(rows: Mapping[str, int], bosons: Any, x: Any, xp: ModuleType = np) -> Any:
    """For the first `rows[name]` orders of each kernel: exp(-x) (1 + 1/x)^p.

    p is the power with which the kernel diverges at x = 0. `xp` is NumPy or `jax.numpy`.
    """
    names = [name.split("_")[0] for name, count in rows.items() for _ in range(count)]
    shape = (-1, *[1] * x.ndim)
    boson, fermion = np.reshape(
        np.transpose([_DIVERGENCE.get(n, (0, 0)) for n in names]), (2, *shape)
    )
    powers = np.where(bosons, boson, fermion)
    pole = 1 + 1 / x
    factor = xp.exp(-x) * xp.where(powers >= 1, pole, 1.0) * xp.where(powers == 3, pole**2, 1.0)
    return xp.where(np.reshape(names, shape) == "Rbar", 1.0, factor)  # a ratio of two integrals


def speed_factor(rows: Mapping[str, int], v: Any, xp: ModuleType = np) -> Any:
    """For the same orders: v if the kernel is odd in v, times 1 - v^2 if it falls with gamma.

    All but D and K do fall.
    """
    orders = [(name, row) for name, count in rows.items() for row in range(count)]
    odd = np.array([row % 2 == (name in ("D", "K", "Q", "Qe")) for name, row in orders])
    falls = np.array([name not in ("D", "K") for name, _ in orders], dtype=float)
    return xp.where(odd, v, 1.0) * (1 - falls * v**2)


def mass_variable(x: Any, xp: ModuleType = np) -> Any:
    """The variable t that stands for x: logarithmic, and four times finer for the larger x."""
    return xp.log(x * (x + _STRUCTURE_ABOVE) ** 3)


T_MIN, T_MAX = mass_variable(X_MIN), mass_variable(X_MAX)


def chebyshev_nodes(n: int) -> Float[np.ndarray, " n"]:
    """The n Chebyshev points of the first kind, rising, on (-1, 1)."""
    return -np.cos(np.pi * (np.arange(n) + 0.5) / n)
