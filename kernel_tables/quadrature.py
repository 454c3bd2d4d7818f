"""The thermal kernels by direct quadrature, in NumPy. The tables are built from these."""

import numpy as np
from jaxtyping import Float

from baryonet_jax._plasma.kernels.layout import L_MAX

_Vector = Float[np.ndarray, " n"]
_ENERGY_CUT = 50.0  # kinetic energy, in T, beyond which the distribution is dropped


def _tanh_sinh(step: float = 1 / 16) -> tuple[_Vector, _Vector]:
    """Nodes and weights on (0, 1), with full relative precision next to 0."""
    t = step * np.arange(-round(3.2 / step), round(3.2 / step) + 1)
    s = np.pi * np.sinh(t)
    return 1 / (1 + np.exp(-s)), step * np.pi * np.cosh(t) / (4 * np.cosh(s / 2) ** 2)


def _rapidities(x: float, v: float) -> tuple[_Vector, _Vector, _Vector]:
    """Nodes in a particle's rapidity, their offsets from the wall's, and the weights.

    Only particles faster than the wall can have p_z = 0, so the rule is split there.
    """
    wall = np.arctanh(v)
    top = np.arccosh(np.cosh(wall) + _ENERGY_CUT / x)
    node, weight = _tanh_sinh(1 / 32)
    near = min(0.5, top - wall)
    edges = np.linspace(near, top - wall, int(2.5 * (top - wall)) + 2)
    gauss, gauss_weight = np.polynomial.legendre.leggauss(10)
    width = np.diff(edges)[:, None]
    far = (edges[:-1, None] + width * (gauss + 1) / 2).ravel()
    offset = np.concatenate([-wall * node, near * node, far])
    weights = np.concatenate([wall * weight, near * weight, (width * gauss_weight / 2).ravel()])
    return np.concatenate([wall * node[::-1], wall + offset[node.size :]]), offset, weights


def direct_kernels(statistics: str, x: float, v: float) -> dict[str, _Vector]:
    """Every kernel at one mass `x` > 0 and speed `v` > 0, indexed by l from its lowest order.

    The integrals run over the plasma-frame rapidity and polar angle, and the angle is split
    where the wall-frame p_z changes sign.
    """
    gamma = 1 / np.sqrt((1 - v) * (1 + v))
    rapidity, offset, d_rapidity = _rapidities(x, v)
    p, w = x * np.sinh(rapidity), x * np.cosh(rapidity)
    sign = 1.0 if statistics == "fermion" else -1.0
    f = 1 / (np.exp(w) + 1) if statistics == "fermion" else 1 / np.expm1(w)
    df = -f * (1 - sign * f)
    ddf = -df * (1 - 2 * sign * f)

    # At fixed p, the wall-frame p_z runs from `lowest` (always negative) to `highest`.
    lowest, highest = -x * np.sinh(rapidity + np.arctanh(v)), x * np.sinh(offset)
    start = np.minimum(highest, 0.0)
    node, weight = _tanh_sinh()
    behind, ahead = (start - lowest)[:, None], np.maximum(highest, 0.0)[:, None]
    p_z = np.concatenate([start[:, None] - behind * node, ahead * node], axis=1)
    dp_z = np.concatenate([behind * weight, ahead * weight], axis=1)
    energy = w[:, None] / gamma - v * p_z
    measure = -3 / (np.pi * gamma) ** 2 * (p * d_rapidity)[:, None] * dp_z * energy

    e_z = np.hypot(p_z, x)
    f, df, ddf = f[:, None], df[:, None], ddf[:, None]
    integrands = {"D": df, "K": f, "Q": ddf / (2 * energy), "Qe": df / (2 * energy)}
    v_over_p_z = {"spin": np.sign(p_z) / e_z, "helicity": p_z / e_z**2 * (w / p)[:, None]}
    for basis, factor in v_over_p_z.items():
        integrands[f"Q8_{basis}"] = factor * df / (2 * energy)
        integrands[f"Q9_{basis}"] = factor * (df / energy - gamma * ddf) / (4 * energy**2)

    terms = np.stack([(measure * value).ravel() for value in integrands.values()])
    c, power = (p_z / energy).ravel(), np.ones(p_z.size)
    moments = np.empty((len(terms), L_MAX + 1))
    for l in range(L_MAX + 1):
        moments[:, l] = terms @ power
        power *= c
        power[np.abs(power) < 1e-150] = 0.0  # subnormal arithmetic is very slow
    kernels = {
        name: row if name in ("D", "K") else row[:-1]
        for name, row in zip(integrands, moments, strict=True)
    }
    number = 4 * np.pi * np.sum(d_rapidity * p**2 * w * f[:, 0])
    logarithm = np.log(np.abs(highest / lowest))
    kernels["Rbar"] = np.array(
        [np.pi / (gamma**2 * number) * np.sum(d_rapidity * p * logarithm * f[:, 0])]
    )
    return kernels
