"""The statuses of thousands of potentials whose histories are hard to follow.

    python benchmarks/hard_potentials.py

Each is bounded, and has one wall or none. It exits with 1 if any is called `unbounded_potential`,
or if over 0.5% of a kind are `third_phase` or `not_converged`.
"""

import collections

import jax.numpy as jnp
import numpy as np

import baryonet_jax as bj
from common import conclude, table

COUNT, VACUUM = 3000, 246.22
F = 123.0  # GeV: the spacing of the three wells


def three_wells(h, s, T, height=0.055, slope=0.053, T_second=97.0):
    """Minima at h = 0, F and 2F. The first two are level at 110 GeV, the others at T_second."""
    x = h / F
    middle = (x * (x - 2)) ** 2
    last = (7 * middle - x**3 * (12 * x**2 - 45 * x + 40)) / 16
    tilt = (T**2 - 110**2) * (middle + last) + (T**2 - T_second**2) * last
    return F**2 * (height * F**2 * middle * (x - 1) ** 2 + slope * tilt + s**2 / 2)


def light_singlet(h, s, T, m_s=5.0, quartic=0.015):
    """A valley along s, up to 500 TeV long, in which h has this quartic coupling."""
    x, stiffness, bend = h**2 - VACUUM**2, jnp.sqrt(0.129 / quartic), jnp.sqrt(0.0645 - quartic / 2)
    cold = quartic * x**2 / 4 + (m_s * stiffness * s - bend * x) ** 2 / 2
    return cold + 0.18 * T**2 * h**2 - 0.0095 * T * jnp.abs(h) ** 3


def mixed_singlet(h, s, T, m_s=122.235, sine=-0.07, portal=0.707, cubic=-192.059, quartic=1.745):
    """With no Z2 (arXiv:1704.05844). The old phase may begin to turn h on before bubbles appear."""
    split, x = 125**2 - m_s**2, h**2 - VACUUM**2
    own = (125**2 - split * sine**2) / (2 * VACUUM**2)
    mixing = 2 * split * sine * jnp.sqrt(1 - sine**2) / VACUUM
    cold = x * (own * x + (mixing + portal * s) * s) / 4
    cold += s**2 * ((m_s**2 + split * sine**2) / 2 + cubic * s / 3 + quartic * s**2 / 4)
    of_h = (3 * 0.65**2 + 0.36**2) / 16 + 0.245 + own / 2 + portal / 24
    warm = of_h * h**2 + (portal / 6 + quartic / 4) * s**2 + (mixing + cubic) * s / 6
    return cold + warm * T**2 / 2


def bent_path(h, s, T, coupling=0.0015):
    """Supercooled, along a path so curved that no tanh is a wall."""
    x, y = h / 150, s / 150
    shape = (x - 1) ** 2 + 0.4 * (y - 1) ** 2 - 0.96 + 0.3 * (T / 100) ** 2
    return coupling * 150**4 * shape * (x**2 + y**2)


KINDS = three_wells, light_singlet, mixed_singlet, bent_path


class Hard(bj.Potential):
    """Any of `KINDS`, so that one program serves for all, with every energy `size` times larger."""

    scalar_names = ("h", "s")

    chosen: np.ndarray
    numbers: tuple
    size: float

    def V(self, fields, T):
        scaled = *(fields / self.size), T / self.size
        each = [kind(*scaled, *own) for kind, own in zip(KINDS, self.numbers, strict=True)]
        return self.size**4 * sum(self.chosen * jnp.stack(each)) - 106.75 * np.pi**2 / 90 * T**4

    def top_mass(self, fields):
        return 0.7 * fields[0] * jnp.exp(1j * fields[1] / 1e4)


def hard(kind, *numbers, size=1.0, v_w=0.3):
    """The model of a kind. Its first parameters are these `numbers`, and the rest its defaults."""
    given = [
        (*numbers, *one.__defaults__[len(numbers) :]) if one is kind else one.__defaults__
        for one in KINDS
    ]
    chosen = np.array([one is kind for one in KINDS], dtype=float)
    T_max = size * (150.0 if kind is three_wells else 400.0)
    return Hard(chosen, tuple(given), size, T_max=T_max, v_w=v_w, nucleation_action=140.0)


def draws(seed):
    """For each family, a function that draws a model."""
    uniform = np.random.default_rng(seed).uniform

    def mixed(**options):
        return hard(
            mixed_singlet, *uniform([118, -0.09, 0.68, -200], [127, -0.05, 0.73, -185]), **options
        )

    return {
        "three wells": lambda: hard(three_wells, *uniform([0.02, 0.02, 80], [0.12, 0.12, 125])),
        "light singlet, 0.3 to 30 GeV": lambda: hard(
            light_singlet, 0.3 * 100 ** uniform(), uniform(0.008, 0.04)
        ),
        "singlet with no Z2": mixed,
        "the same, scaled by 0.01 to 10,000": lambda: mixed(size=10 ** uniform(-2, 4)),
        "bent path": lambda: hard(bent_path, 10 ** uniform(-3, -2), v_w=uniform(0.05, 0.9)),
    }


if __name__ == "__main__":
    rows, wrong = [], []
    for name, draw in draws(2027).items():
        results = (bj.transition(draw()).result for _ in range(COUNT))
        found = collections.Counter(map(bj.status_name, results))
        rows.append([name, ", ".join(f"`{key}` {count}" for key, count in found.most_common())])
        if (
            found["unbounded_potential"]
            or found["third_phase"] + found["not_converged"] > 0.005 * COUNT
        ):
            wrong.append(name)
    table(["potentials", "statuses"], rows)
    conclude(wrong)
