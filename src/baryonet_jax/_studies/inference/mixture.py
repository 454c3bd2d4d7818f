"""The proposal: a mixture of Student's t distributions, fitted to weighted points."""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq
from scipy.special import gammaln, logsumexp, softmax

from ..scan.execution import Rows
from .coordinates import Column, Points

_MOST_COMPONENTS = 12  # on a branch
_MOST_POINTS = 8000  # in a fit
_STEPS = 20  # of expectation maximisation
_EMPTY = 1e-6  # a cluster with a smaller share of the weight is dropped
_SHARES = 0.87, 0.1, 0.03  # in a proposal: of the clusters, of their envelope, and of the prior
_LEAN = 0.01  # the share of the prior's variance that an envelope of few points falls back on
POINTS_PER_PARAMETER = 4  # the fewest to fit a component to
EVENNESS = 0.7  # the power of its weight that is a cluster's share, to favour the small ones
_LIGHT, _HEAVY = 30.0, 5.0  # the degrees of freedom of a fitted component and of an envelope


def effective_size(weight: Column) -> float:
    """The number of equally weighted points that these are worth: (sum w)^2/sum w^2."""
    return float(weight.sum() ** 2 / np.sum(weight**2))


def tempered(log_weight: Column, least: float) -> Column:
    """The weights to the highest power, up to 1, that leaves `least` effective points."""
    least = min(least, np.isfinite(log_weight).sum() / 2)

    def weights(log_power: float) -> Column:
        return softmax(np.exp(log_power) * log_weight)

    def excess(log_power: float) -> float:
        return effective_size(weights(log_power)) - least

    return weights(0.0 if excess(0.0) >= 0 else brentq(excess, -700.0, 0.0, xtol=1e-3))


class Component(NamedTuple):
    """A Student's t distribution on one branch, with its `share` of a mixture."""

    share: float
    branch: int
    freedom: float
    mean: Float[np.ndarray, " parameter"]
    factor: Float[np.ndarray, "parameter parameter"]  # Cholesky's, of the scale matrix

    def log_density(self, x: Rows) -> Column:
        """The log of its share times its density. In d dimensions, with nu degrees of freedom,

            density = Gamma((nu + d)/2)/(Gamma(nu/2) (nu pi)^(d/2) det L) (1 + z.z/nu)^(-(nu + d)/2)

        L is the `factor`, and z = L^-1 (x - mean).
        """
        size, nu = len(self.mean), self.freedom
        z = (x - self.mean) @ np.linalg.inv(self.factor).T
        norm = gammaln((nu + size) / 2) - gammaln(nu / 2) - size / 2 * np.log(nu * np.pi)
        norm += np.log(self.share) - np.log(np.diag(self.factor)).sum()
        return norm - (nu + size) / 2 * np.log1p(np.einsum("pi,pi->p", z, z) / nu)


def _matched(x: Rows, weight: Column, spread: np.ndarray, branch: int, nu: float) -> Component:
    """The component with the mean and the covariance of these weighted points.

    If they are few it is made wider, partly by the variances `spread`, so that it cannot collapse.
    """
    share, count = weight.sum(), effective_size(weight)
    mean = weight @ x / share
    covariance = (weight * (x - mean).T) @ (x - mean) / share
    covariance += (len(mean) * np.diag(np.diag(covariance)) / 4 + np.diag(spread) / count) / count
    return Component(share, branch, nu, mean, np.linalg.cholesky(covariance))


def _clusters(
    x: Rows, weight: Column, whole: Component, rng: np.random.Generator
) -> list[Component]:
    """As many components as the points can determine, by expectation maximisation."""
    size = x.shape[1]
    count = int(np.clip(effective_size(weight) / (size * (size + 3)), 1, _MOST_COMPONENTS))
    spread = np.sum(whole.factor**2, axis=1)
    # Seeds as in k-means++, so that a small, distant mode gets one.
    distances: list[Column] = []
    for _ in range(count):
        chance = weight * np.min(distances, axis=0) if distances else weight
        seed = x[rng.choice(len(x), p=chance / chance.sum())]
        distances.append(np.sum((x - seed) ** 2 / spread, axis=1))
    belonging = np.argmin(distances, axis=0) == np.arange(count)[:, None]
    for _ in range(_STEPS):
        shares = [part for part in belonging * weight if part.sum() > _EMPTY * weight.sum()]
        parts = [_matched(x, part, spread, whole.branch, _LIGHT) for part in shares]
        belonging = softmax([part.log_density(x) for part in parts], axis=0)
    shared = np.array([part.share for part in parts]) ** EVENNESS
    shared *= whole.share / shared.sum()
    return [part._replace(share=share) for part, share in zip(parts, shared, strict=True)]


@dataclasses.dataclass(frozen=True)
class Mixture:
    components: list[Component]

    @classmethod
    def envelope(cls, points: Points, weight: Column, spread: np.ndarray) -> "Mixture":
        """One component with heavy tails for each branch. The weights sum to one."""
        own = {int(branch): points.branch == branch for branch in np.unique(points.branch)}
        return cls([_matched(points.x[on], weight[on], spread, k, _HEAVY) for k, on in own.items()])

    @classmethod
    def fit(
        cls, points: Points, weight: Column, prior: "Mixture", rng: np.random.Generator
    ) -> "Mixture":
        """Clusters, their envelope and a little of `prior`, so that no region is out of reach."""
        # A small mode gets more than its share, or it would be learnt from too few points.
        branch = np.unique(points.branch, return_inverse=True)[1]
        weight = weight / np.sqrt(np.bincount(branch, weight) + 1e-300)[branch]
        weight = weight / weight.sum()
        # Light points are thinned out at random, and the survivors carry their weight.
        chance = np.minimum(weight * _MOST_POINTS, 1.0)
        kept = rng.random(len(weight)) < chance
        points, weight = Points(points.branch[kept], points.x[kept]), weight[kept] / chance[kept]
        weight = weight / weight.sum()
        spread = np.sum(prior.components[0].factor ** 2, axis=1)
        envelope = cls.envelope(points, weight, _LEAN * spread)
        clusters = []
        for whole in envelope.components:
            on = points.branch == whole.branch
            clusters += _clusters(points.x[on], weight[on], whole, rng)
        return cls.blend(list(zip(_SHARES, [cls(clusters), envelope, prior], strict=True)))

    @classmethod
    def blend(cls, mixtures: list[tuple[float, "Mixture"]]) -> "Mixture":
        """One mixture from several, each of which comes with its relative share."""
        parts = [c._replace(share=share * c.share) for share, m in mixtures for c in m.components]
        total = sum(part.share for part in parts)
        return cls([part._replace(share=part.share / total) for part in parts])

    def sample(self, rng: np.random.Generator, count: int) -> Points:
        columns = zip(*self.components, strict=True)
        shares, branches, freedom, means, factors = map(np.array, columns)
        k = rng.choice(len(shares), count, p=shares)
        z = rng.standard_normal((count, means.shape[1]))
        z *= np.sqrt(freedom[k] / rng.chisquare(freedom[k]))[:, None]
        return Points(branches[k], means[k] + np.einsum("pij,pj->pi", factors[k], z))

    def log_density(self, points: Points) -> Column:
        logs = [
            np.where(points.branch == part.branch, part.log_density(points.x), -np.inf)
            for part in self.components
        ]
        return logsumexp(logs, axis=0)
