"""A mode: the region about a summit, and its weight by importance sampling."""

import dataclasses
import itertools

import numpy as np
from jaxtyping import Bool
from numpy.random import Generator
from scipy import stats
from scipy.special import logsumexp, softmax

from ...scan.execution import Rows
from ..coordinates import Column, Vector, on_one_branch
from ..mixture import POINTS_PER_PARAMETER, Component, Mixture, effective_size, tempered
from .ascent import Height, heights_at
from .landscape import Landscape

_DROP = 2.0  # in height, which is at two widths of a normal distribution
_REACHES = 1e-7, 4.0  # the least and the most distance to that drop, in widths of the prior
_BISECTIONS = 6  # of its logarithm, which give it to 15%
_HELD = 0.99  # the share of a normal distribution that its region holds
_FREEDOM = 8.0  # of the Student's t distribution that samples a region
_ROUNDS = 3  # in which a region adapts, before it is weighed


def _inside(region: Component, u: Rows) -> Bool[np.ndarray, " point"]:
    z = np.linalg.solve(region.factor, (u - region.mean).T)
    return np.sum(z**2, axis=0) < stats.chi2.ppf(_HELD, len(z))


def _extent(height: Height, summit: Vector, top: float, axes: Rows) -> tuple[Vector, Vector]:
    """The middle of the hill, and its width along each axis. Cliffs and steps do no harm."""
    directions = np.vstack([axes, -axes])
    near, far = (np.full(len(directions), reach) for reach in _REACHES)
    for _ in range(_BISECTIONS):
        between = np.sqrt(near * far)
        high = height(summit + between[:, None] * directions) > top - _DROP
        near, far = np.where(high, between, near), np.where(high, far, between)
    ahead, behind = np.sqrt(near * far).reshape(2, -1)
    return summit + (ahead - behind) / 2 @ axes, (ahead + behind) / (2 * np.sqrt(2 * _DROP))


def _principal_axes(height: Height, middle: Vector, widths: Vector) -> Rows:
    """The Hessian's eigenvectors, from differences over half a width. Cliffs are left out."""
    size = len(middle)
    pairs = np.array(list(itertools.combinations_with_replacement(range(size), 2))).T
    first, second = np.diag(widths / 2)[pairs]
    corners = np.stack([first + second, -first - second, first - second, second - first])
    with np.errstate(invalid="ignore"):
        bends = np.array([-1, -1, 1, 1]) @ heights_at(height, middle + corners)
    hessian = np.zeros((size, size))
    hessian[pairs[1], pairs[0]] = np.where(np.isfinite(bends), bends, pairs[0] == pairs[1])
    return np.linalg.eigh(hessian / np.outer(widths, widths))[1].T


def laplace(height: Height, summit: Vector, top: float) -> tuple[Component, float]:
    """A distribution with the shape of the hill, and the log of the hill's weight, roughly.

    It is Laplace's approximation, which takes the hill for a normal distribution:

        weight = exp(top) * product over the principal axes of sqrt(2 pi) width
    """
    size = len(summit)
    axes = _principal_axes(height, *_extent(height, summit, top, np.eye(size)))
    middle, widths = _extent(height, summit, top, axes)
    upper = np.linalg.qr(widths[:, None] * axes).R
    region = Component(1.0, 0, _FREEDOM, middle, upper.T * np.sign(np.diag(upper)))
    return region, top + np.log(np.sqrt(2 * np.pi) * widths).sum()


def _refitted(region: Component, u: Rows, log_weight: Column) -> Component:
    """`region`, moved and shaped to fit the weighted points `u`.

    The fit is in units of the old region, so that a thin and tilted one stays so.
    """
    size = len(region.mean)
    z = on_one_branch(np.linalg.solve(region.factor, (u - region.mean).T).T)
    weight = tempered(log_weight, POINTS_PER_PARAMETER * size)
    (fit,) = Mixture.envelope(z, weight, np.ones(size)).components
    return region._replace(
        mean=region.mean + region.factor @ fit.mean, factor=region.factor @ fit.factor
    )


@dataclasses.dataclass(frozen=True)
class Mode:
    """An ellipsoid in a landscape's coordinates, with a weighted sample of the posterior in it."""

    region: Component
    top: float  # the height of its summit
    u: Rows
    records: np.ndarray
    log_weight: Column  # their exponentials sum to the posterior's integral over the region

    @classmethod
    def _sampled(
        cls, landscape: Landscape, region: Component, top: float, count: int, rng: Generator
    ) -> "Mode":
        u = Mixture([region]).sample(rng, count).x
        u = u[_inside(region, u)]
        records = landscape.records(u)
        log_weight = records["log_density"] - region.log_density(u) - np.log(count)
        allowed = np.isfinite(log_weight)
        return cls(region, top, u[allowed], records[allowed], log_weight[allowed])

    @classmethod
    def weighed(
        cls, landscape: Landscape, region: Component, top: float, count: int, rng: Generator
    ) -> "Mode | None":
        """Adapt `region` to the posterior, and weigh it. None if almost none of it is allowed.

        The weight comes from a fresh sample, so the adaptation does not bias it.
        """
        for _ in range(_ROUNDS):
            trial = cls._sampled(landscape, region, top, count, rng)
            if len(trial.u) > len(region.mean) + 2:
                region = _refitted(region, trial.u, trial.log_weight)
        mode = cls._sampled(landscape, region, top, 2 * count, rng)
        return mode if len(mode.u) > 2 else None

    def holds(self, u: Rows) -> Bool[np.ndarray, " point"]:
        return _inside(self.region, u)

    def mass(self, others: "list[Mode]") -> tuple[float, float]:
        """The log of its weight outside the regions of `others`, and the standard error of that."""
        own = ~np.any([np.zeros(len(self.u)), *(other.holds(self.u) for other in others)], axis=0)
        if not own.any():
            return -np.inf, 0.0
        log_weight = self.log_weight[own]
        return logsumexp(log_weight), effective_size(softmax(log_weight)) ** -0.5
