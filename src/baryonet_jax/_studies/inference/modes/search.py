"""The search for modes that the chains have missed: where to climb from, and what to weigh."""

import dataclasses

import numpy as np
from scipy.special import ndtr

from ...scan.execution import Rows
from .ascent import climb, distinct, most_isolated
from .cheap_terms import CheapTerm, cheap_terms, term_summits
from .landscape import Landscape
from .mode import Mode, laplace
from .visited import Shortfall, Visited

_CLIMBING = 0.2  # the solves for the ascents, over those of the first run
_USUAL_STEPS = 12  # of an ascent, each of which solves two points a parameter and four more
_ASCENTS = 8, 128  # the fewest and the most that start from solved points
_WEIGHING = 100  # the first run's solves, over those of one sample that weighs a mode
_SAMPLE_SIZES, _SAMPLE_PER_PARAMETER = (64, 512), 24  # its usual range, and the least it needs
_SCREENED, _MOST_SCREENED = 48, 2**22  # points of a cheap term: for each solve, and in all
_RANKED = 2048  # of the pilot's best points, among which starts are chosen
_CANDIDATES, _STARTS = 48, 3  # points tried, and climbed from, for each summit of a cheap term
_MOST_SUMMITS, _MOST_WEIGHED = 32, 8  # in one search
_NEGLIGIBLE = np.log(1e-4)  # a summit's rough share: low, since that can be off by a large factor
_UNEXPLAINED = np.log(30.0)  # a summit with more `surprise` is not where the draws are


@dataclasses.dataclass
class Search:
    """The search. It keeps the modes that it has weighed, to test each later run on them too."""

    landscape: Landscape
    solves: int  # of the first run, which set the effort
    rng: np.random.Generator
    modes: list[Mode] = dataclasses.field(default_factory=list)
    unweighed: int = 0  # summits of the last search that the draws lack, and that had to be left
    _peaks: list[tuple[CheapTerm, Rows]] | None = None

    @property
    def _sample_size(self) -> int:
        usual = int(np.clip(self.solves // _WEIGHING, *_SAMPLE_SIZES))
        return max(usual, _SAMPLE_PER_PARAMETER * len(self.landscape.scale))

    def _from_solved_points(self, visited: Visited) -> list[Rows]:
        """The pilot's points on hills of their own, and the points that the draws fit worst."""
        landscape, size = self.landscape, len(self.landscape.scale)
        count = int(np.clip(_CLIMBING * self.solves / (_USUAL_STEPS * (2 * size + 4)), *_ASCENTS))
        prior = landscape.from_y(landscape.pilot.y)
        heights = landscape.softened(landscape.pilot.records)
        best = np.argsort(-heights, kind="stable")[:_RANKED]
        # In quantiles, and without the priors' own hill, or the tails would seem isolated.
        likelihood = landscape.pilot.log_weight[best]
        isolated = best[most_isolated(ndtr(prior[best]), likelihood, count - count // 4)]
        draws, first = np.unique(visited.points, axis=0, return_index=True)
        points = np.vstack([prior, draws])
        heights = np.append(heights, landscape.softened(visited.records[first]))
        surprising = np.argsort(-visited.surprise(points, heights), kind="stable")[: count // 4]
        return [prior[isolated], points[surprising]]

    def _from_cheap_terms(self, visited: Visited) -> list[Rows]:
        """Each summit of a term, with the other parameters from the draws and the priors.

        Half of the time another term is at one of its summits too, since modes multiply.
        """
        landscape, rng, draws = self.landscape, self.rng, visited.points
        if self._peaks is None:
            points = min(_SCREENED * self.solves, _MOST_SCREENED)
            terms = cheap_terms(landscape.solve.posterior)
            self._peaks = [(t, term_summits(t, landscape, draws, points, rng)) for t in terms]
        peaks = [(term.axes, summits) for term, summits in self._peaks if len(summits)]
        sources, starts = (draws, landscape.from_y(landscape.pilot.y)), []
        for axes, summit in ((axes, summit) for axes, summits in peaks for summit in summits):
            u = np.vstack([rng.choice(source, _CANDIDATES // 2) for source in sources])
            for other_axes, others in peaks:
                rows = np.flatnonzero(rng.random(len(u)) < 0.5)
                u[np.ix_(rows, other_axes)] = rng.choice(others, len(rows))
            u[:, axes] = summit
            starts.append(u[most_isolated(u, landscape.height(u), _STARTS)])
        return starts

    def _weigh(self, starts: Rows, visited: Visited) -> None:
        """Add the modes that the ascents lead to, beginning where the draws are scarcest."""
        height = self.landscape.height
        summits, top = climb(height, starts)
        for known in self.modes:
            top[known.holds(summits) & (top < known.top + 1)] = -np.inf
        summits, top = distinct(height, summits, top, _MOST_SUMMITS)
        surprise = visited.surprise(summits, top)
        new: list[Mode] = []
        self.unweighed = 0
        for index in np.argsort(-surprise, kind="stable"):
            if len(new) == _MOST_WEIGHED and surprise[index] < _UNEXPLAINED:
                break
            region, log_mass = laplace(height, summits[index], top[index])
            if log_mass < visited.log_evidence + _NEGLIGIBLE:
                continue
            if len(new) == _MOST_WEIGHED:
                self.unweighed += 1
            elif mode := Mode.weighed(
                self.landscape, region, top[index], self._sample_size, self.rng
            ):
                new.append(mode)
        self.modes += new

    def check(self, records: np.ndarray) -> list[Shortfall]:
        """Search, and compare the draws that have these records with every mode that is known."""
        visited = Visited.of(self.landscape, records, 4 * self._sample_size, self.rng)
        starts = self._from_solved_points(visited) + self._from_cheap_terms(visited)
        self._weigh(np.vstack(starts), visited)
        return visited.shortfalls(self.modes)
