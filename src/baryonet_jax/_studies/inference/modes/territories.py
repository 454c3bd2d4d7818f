"""A second warm-up, in which each mode that the search found has its own part of the proposal.

One fit to all points would lose a narrow mode again, as its clusters lean on the whole's width.
"""

import dataclasses

import numpy as np
from scipy.special import logsumexp, softmax

from ...._core.progress import Wait
from ..coordinates import Points
from ..mixture import EVENNESS, POINTS_PER_PARAMETER, Mixture, tempered
from ..warmup import Proposal, Warm, WarmUp
from .landscape import Landscape
from .mode import Mode

_SEED_SHARE = 0.1  # of a part, that stays as the search found it
_LEAST_SHARE = 0.01  # of a part in the proposal
_WIDER = 3.0  # the width of a part's outermost component over its seed's, so that it can grow
_LIGHT = 0.01  # of the mean weight: a lighter point is not worth the solves that locate it


def _seed(mode: Mode, landscape: Landscape, warm_up: WarmUp) -> Mixture:
    """The first form of a mode's part of the proposal: its shape, in the chains' coordinates."""
    weight = tempered(mode.log_weight, POINTS_PER_PARAMETER * mode.u.shape[1])
    kept = weight > _LIGHT / len(weight)
    points = warm_up.coordinates.locate(landscape.to_y(mode.u[kept]), mode.records["ratio"][kept])
    branches, counts = np.unique(points.branch, return_counts=True)
    spread = points.x[points.branch == branches[counts.argmax()]].var(axis=0) + 1e-18
    return Mixture.envelope(points, weight[kept] / weight[kept].sum(), spread)


@dataclasses.dataclass
class _Territories:
    """A point belongs to the part that proposes it most often, and each is fitted to its own.

    The last part has no seed. It begins as the first run's proposal, and takes all that is left.
    """

    warm_up: WarmUp
    seeds: list[Mixture]
    parts: list[tuple[float, Mixture]]  # with their shares

    def _fit_part(self, index: int, points: Points, log_weight: np.ndarray) -> Mixture:
        if np.isfinite(log_weight).sum() < POINTS_PER_PARAMETER * points.x.shape[1]:
            return self.parts[index][1]
        if index == len(self.seeds):
            return self.warm_up.fit(points, log_weight)
        seed, weight = self.seeds[index], tempered(log_weight, self.warm_up.least)
        wider = Mixture([part._replace(factor=_WIDER * part.factor) for part in seed.components])
        fitted = Mixture.fit(points, weight, wider, self.warm_up.rng)
        return Mixture.blend([(1 - _SEED_SHARE, fitted), (_SEED_SHARE, seed)])

    def fit(self, points: Points, log_weight: np.ndarray) -> Mixture:
        claims = [np.log(share) + part.log_density(points) for share, part in self.parts]
        owned = np.argmax(claims, axis=0) == np.arange(len(self.parts))[:, None]
        log_masses = logsumexp(np.where(owned, log_weight, -np.inf), axis=1)
        shares = np.maximum(softmax(EVENNESS * log_masses), _LEAST_SHARE)
        self.parts = [
            (share, self._fit_part(index, Points(*(each[own] for each in points)), log_weight[own]))
            for index, (share, own) in enumerate(zip(shares, owned, strict=True))
        ]
        return Mixture.blend(self.parts)


def warm_up_with(
    modes: list[Mode], landscape: Landscape, warm_up: WarmUp, first: Proposal, bar: Wait
) -> Warm:
    """Warm up from the `first` run's proposal and a part for each mode.

    The rounds grow with the number of parts, so that each has enough points to learn from.
    """
    seeds = [_seed(mode, landscape, warm_up) for mode in modes]
    parts = [(1.0, part) for part in (*seeds, first.mixture)]
    larger = dataclasses.replace(warm_up, size=int(warm_up.size * np.sqrt(len(parts))))
    return larger.run(Mixture.blend(parts), _Territories(warm_up, seeds, parts).fit, bar)
