"""The collision operator of a quark of mass m in a massless bath, by direct quadrature.

docs/conventions.md has the matrix elements. Every process changes the deviation chi at two momenta,
q and q' < q, with the angle Theta between them. Whatever else is integrated over gives a rate
W(q, q', Theta), and for the functions R_n P_l the operator is

    C_nn' = int W [R_n(q) R_n'(q) + R_n(q') R_n'(q') -/+ P_l(cos Theta) (R_n(q) R_n'(q') + ...)]

So it is symmetric and positive whatever the quadrature, and with the minus a constant is its null
vector. Energies and momenta are in T.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy.special import eval_legendre

from baryonet_jax._numerics.gauss import gauss_rule
from baryonet_jax._plasma.collisions.basis import MOST_ANGULAR, MOST_RADIAL, radial
from baryonet_jax._plasma.collisions.layout import G2

Grid = Float[np.ndarray, "..."]
Screening = tuple[float, float]  # the squared masses of the exchanged gluon and quark


class Points(NamedTuple):
    """How many there are in each variable."""

    q: int = 40
    difference: int = 24
    angle: int = 80
    bath: int = 28


USUAL = Points()


class Pairs(NamedTuple):
    """The two momenta, on the axes (q, q', Theta)."""

    q: Grid
    other: Grid
    cosine: Grid
    gap2: Grid  # 2 q q' (1 - cos Theta), without its cancellation
    weights: Grid


def crowded(count: int, scale: float, end: Any) -> tuple[Grid, Grid]:
    """A rule from 0 to `end`, on a new last axis, whose nodes crowd within `scale` of 0."""
    x, weights = gauss_rule(count)
    span = np.arcsinh(np.asarray(end) / scale)[..., None]
    return scale * np.sinh(span * x), scale * span * np.cosh(span * x) * weights


def pairs(points: Points, scale: float) -> Pairs:
    """`scale` is the momentum transfer below which the exchange is screened."""
    q, dq = crowded(points.q, 0.5, 42.0)
    difference, dother = crowded(points.difference, scale, q)
    q, other = q[:, None], q[:, None] - difference
    gap, dgap = crowded(points.angle, scale, 2 * np.sqrt(q * other))
    q, other = q[..., None], other[..., None]
    # q^2 dq q'^2 dq' 2 pi d(cos Theta), in the units of `basis.momentum_rule`.
    weights = (dq[:, None] * dother)[..., None] * q * other * 2 * np.pi * gap * dgap * 6 / np.pi**2
    return Pairs(q, other, 1 - gap**2 / (2 * q * other), gap**2, weights)


def fermi(w: Grid) -> Grid:
    return 1 / (np.exp(w) + 1)


def bose(w: Grid) -> Grid:
    return 1 / np.expm1(w)


def helicity_squares(
    m: float, at: Pairs, angles: tuple[Grid, Grid], along: Grid, across: Grid, p: Grid, t: Grid
) -> list[Grid]:
    """|M|^2 of gluon exchange up to a common factor, if the helicity flips and if it is kept.

    The transfer lies along z. The bath particle has the energy `p`, and the momentum `along` z and
    `across` it. Its azimuth is averaged over.
    """
    w, w_out = np.hypot(at.q, m), np.hypot(at.other, m)
    big, big_out = np.sqrt(w + at.q), np.sqrt(w_out + at.other)
    small, small_out = m / big, m / big_out
    mean, half = (angles[0] + angles[1]) / 2, (angles[0] - angles[1]) / 2
    # Each current is (a + b) times a time part, and (b - a) times the parts in x, i y and z.
    flips = (
        big_out * small,
        small_out * big,
        np.sin(half),
        np.cos(mean),
        np.cos(half),
        -np.sin(mean),
    )
    keeps = small_out * small, big_out * big, np.cos(half), np.sin(mean), np.sin(half), np.cos(mean)
    squares = []
    for a, b, time, *space in (flips, keeps):
        J_0, (J_x, J_y, J_z) = (a + b) * time, ((b - a) * part for part in space)
        with_bath = (J_0 * p - J_z * along) ** 2 + (J_x**2 + J_y**2) * across**2 / 2
        squares.append(2 * with_bath + (J_0**2 - J_x**2 - J_y**2 - J_z**2) * t / 2)
    return squares


def elastic(m: float, masses2: Screening, at: Pairs, points: Points) -> list[Grid]:
    """W for gluon exchange and Compton scattering together, and for the flips alone.

    The transfer is (omega, k), and the bath particle's energy p starts at (k - omega)/2.
    """
    at = Pairs(*(part[..., None] for part in at))
    w, w_out = np.hypot(at.q, m), np.hypot(at.other, m)
    omega, k2 = (at.q**2 - at.other**2) / (w + w_out), (at.q - at.other) ** 2 + at.gap2
    k, t = np.sqrt(k2), omega**2 - k2
    above, dp = crowded(points.bath, 0.3, 26.0)
    p = (k - omega) / 2 + above
    along = (t + 2 * omega * p) / (2 * k)
    across = np.sqrt(-t * above * (above + k)) / k
    q_along = (at.q**2 - at.other**2 + k2) / (2 * k)
    q_across = at.q * at.other * np.sqrt(1 - at.cosine**2) / k
    # s - m^2 is `mean` less `swing` times the cosine of the azimuth, and u - m^2 = m^2 - s - t.
    mean, swing = 2 * (w * p - q_along * along), 2 * q_across * across

    exchange = (mean**2 + (mean + t) ** 2 + swing**2 + 2 * m**2 * t) / (t - masses2[0]) ** 2
    screened = mean + t + masses2[1]
    root = np.sqrt(np.maximum(screened - swing, masses2[1]) * (screened + swing))
    compton = 1 - (2 * masses2[1] + t) / root + masses2[1] * (masses2[1] + t) * screened / root**3
    quarks, gluons = fermi(p) * (1 - fermi(p + omega)), bose(p) * (1 + bose(p + omega))
    exchange *= 32 * quarks + 16 * gluons
    angles = np.arctan2(q_across, q_along), np.arctan2(q_across, q_along - k)
    flips, keeps = helicity_squares(m, at, angles, along, across, p, t)
    common = (
        G2**2
        * dp
        * fermi(w)
        * (1 - fermi(w_out))
        / (4 * w * w_out * (2 * np.pi) ** 3 * 8 * np.pi * k)
    )
    rates = exchange + 64 / 9 * compton * gluons, exchange * flips / (flips + keeps)
    return [np.sum(common * rate, axis=-1) for rate in rates]


def annihilation(m: float, masses2: Screening, at: Pairs, points: Points) -> Grid:
    """W for a quark and an antiquark that turn into two gluons."""
    w, w_bar = np.hypot(at.q, m), np.hypot(at.other, m)
    s = 2 * m**2 * (1 + (m**2 + at.q**2 + at.other**2) / (w * w_bar + at.q * at.other)) + at.gap2
    energy, speed = w + w_bar, np.sqrt(np.maximum(1 - 4 * m**2 / s, 1e-30))
    # In the frame of the centre of mass: the gluons' energies in the plasma's are energy/2, plus
    # and minus `along` cos(Theta*) + `across` sin(Theta*) cos(azimuth).
    along = (w - w_bar) / (2 * speed)
    across = np.sqrt(np.maximum((energy**2 - s) / 4 - along**2, 0.0))
    # The two terms of |M|^2 give the same, so the one with the pole in t is taken twice.
    nearest = s * (1 - speed) / 2 + masses2[1]
    x, dx = gauss_rule(points.bath // 2)
    s, energy, speed, along, across, nearest = (
        part[..., None] for part in (s, energy, speed, along, across, nearest)
    )
    span = np.log1p(s * speed / nearest)
    share = nearest * np.expm1(span * x) / (s * speed)  # (1 - cos(Theta*))/2
    pole = nearest * np.exp(span * x)
    t = masses2[1] - pole
    square = 64 / 9 * t * (-s - t) / pole**2 * dx * span * pole / (s * speed)
    azimuths = np.cos(np.pi * (np.arange(points.bath // 4) + 0.5) / (points.bath // 4))
    enhancement = np.zeros_like(square)
    for cosine in azimuths:
        shift = along * (1 - 2 * share) + 2 * across * np.sqrt(share * (1 - share)) * cosine
        enhancement += 1 / (np.expm1(shift - energy / 2) * np.expm1(-shift - energy / 2))
    rate = np.sum(square * enhancement, axis=-1) / azimuths.size
    return G2**2 * fermi(w) * fermi(w_bar) * rate / (4 * w * w_bar * (2 * np.pi) ** 3 * 8 * np.pi)


def loss_and_gain(rate: Grid, at: Pairs, angular: int) -> tuple[Grid, Grid]:
    """The two parts of the bracket in this file's docstring, on the axes (l, n, n')."""
    weighted, family = rate * at.weights, np.minimum(np.arange(angular), 1)
    first, second = (
        np.asarray(radial(jnp.broadcast_to(q, at.other.shape)[..., 0], MOST_RADIAL))
        for q in (at.q, at.other)
    )
    moments = np.stack([np.sum(weighted * eval_legendre(l, at.cosine), -1) for l in range(angular)])
    loss = np.einsum("efnab,ab,efmab->fnm", [first, second], moments[0], [first, second])
    gain = np.einsum("lnab,lab,lmab->lnm", first[family], moments, second[family])
    return loss[family], gain + gain.mT


def direct_operator(
    m: float, masses2: Screening, angular: int = MOST_ANGULAR, points: Points = USUAL
) -> dict[str, Grid]:
    """Each of `layout.PARTS`, on the axes (l, n, n')."""
    at = pairs(points, np.sqrt(min(masses2)))
    scatters, flips = elastic(m, masses2, at, points)
    (loss, gain), (lost, partner) = (
        loss_and_gain(rate, at, angular)
        for rate in (scatters, annihilation(m, masses2, at, points))
    )
    return {
        "odd": loss - gain + lost - partner,
        "even": loss - gain + lost + partner,
        "flips": loss_and_gain(flips, at, angular)[1],
    }
