"""Whether a posterior is a thin ridge, and how to cut that into branches that can be flattened.

A normal is the unit vector along the gradient of eta_B at a point of the ridge. A branch is a box
in which one direction makes an acute angle with every normal, so that eta_B rises along it.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from ..scan.execution import Rows
from .coordinates import Plain, Ridge, Vector
from .likelihood import relative_error
from .pilot import NEAR, Pilot
from .posterior import Batches

_THIN = 0.08  # a likelihood narrower than this, relative to eta_obs, is a ridge
_GOOD, _USABLE = 0.2, 0.02  # margins: a branch below the one is cut, and below the other fails
_CUTS = 3  # in succession, so there are at most eight branches
_MOST_MISSED = 0.2  # the share of the pilot's points near the ridge that its lines may miss
_FEWEST, _MOST = 32, 1024  # of those points, that a ridge needs and that it is tested on
_TRIALS = 512  # new points about each branch, in search of what its lines miss
_STEP = 1e-3  # of the differences for the normals, in widths of the prior
_HEAVY = 1e3  # the weight of a row in a least-squares fit, that makes it hold all but exactly
_LEAST_SPREAD = 0.1  # of the trials about a branch, in widths of the prior


def _direction(normals: Rows) -> Vector:
    """The direction with the widest margin, which is its least cosine with any normal.

    It is the point of the normals' convex hull that is nearest the origin, and its length is that
    margin. The last row of the fit makes the normals' weights sum to one.
    """
    matrix = np.vstack([normals.T, np.full(len(normals), _HEAVY)])
    return nnls(matrix, np.append(np.zeros(normals.shape[1]), _HEAVY))[0] @ normals


def _margin(normals: Rows) -> float:
    return float(np.linalg.norm(_direction(normals)))


def _cuts(y: Rows) -> Iterator[tuple[int, float]]:
    """The (axis, place) of each cut to try.

    They are at each parameter's deciles, and in its widest gap, as between two signs of a CP phase.
    """
    for axis, column in enumerate(np.sort(y, axis=0).T):
        gaps = [np.diff(column).argmax(), *np.arange(1, 10) * (len(y) - 1) // 10]
        yield from ((axis, (column[i] + column[i + 1]) / 2) for i in gaps)


def _boxes(
    y: Rows, normals: Rows, low: Vector, high: Vector, cuts: int
) -> list[tuple[Vector, Vector]]:
    """Cut the box from `low` to `high` until eta_B rises along one direction in each part."""
    inside = ((y >= low) & (y < high)).all(axis=1)
    y, normals = y[inside], normals[inside]
    if not cuts or _margin(normals) >= _GOOD:
        return [(low, high)]

    def merit(cut: tuple[int, float]) -> float:
        below = y[:, cut[0]] < cut[1]
        return sum(side.sum() * _margin(normals[side]) for side in (below, ~below))

    axis, place = max(_cuts(y), key=merit)
    on_axis = np.arange(len(low)) == axis
    halves = (low, np.where(on_axis, place, high)), (np.where(on_axis, place, low), high)
    return [box for half in halves for box in _boxes(y, normals, *half, cuts - 1)]


def _ridge(solve: Batches, y: Rows, ratio: np.ndarray, scale: Vector) -> Ridge | None:
    """Coordinates from points `y` near the ridge, if each of its branches has a direction."""
    shifted = solve((y[:, None] + _STEP * np.diag(scale)).reshape(-1, scale.size))
    gradients = (shifted["ratio"].reshape(y.shape) - ratio[:, None]) / _STEP
    length = np.linalg.norm(gradients, axis=1)
    y, gradients, length = (part[length > 0] for part in (y, gradients, length))
    if not len(y):
        return None
    normals = gradients / length[:, None]
    far, branches = np.full(scale.size, np.inf), []
    for low, high in _boxes(y, normals, -far, far, _CUTS):
        inside = ((y >= low) & (y < high)).all(axis=1)
        direction = _direction(normals[inside])
        if np.linalg.norm(direction) < _USABLE:
            return None
        direction /= np.linalg.norm(direction)
        axes = np.vstack([direction, null_space(direction[None]).T]) * scale
        slope = np.median(gradients[inside] @ direction)
        branches.append((low, high, y[inside].mean(axis=0), axes, slope))
    width = float(relative_error(solve.posterior.theory_error))
    low, high, centre, axes, slope = map(np.array, zip(*branches, strict=True))
    return Ridge(solve, width, low, high, centre, axes, slope, y.mean(axis=0), scale, y[:0])


def _missed_nearby(ridge: Ridge, y: Rows, width: float, rng: np.random.Generator) -> Rows:
    """Points of the ridge that its lines miss, among new ones that are scattered about `y`.

    The pilot alone may not show them, since a small branch's direction rests on few points.
    """
    branch, trials = ridge.project(y)[0].branch, []
    for own in (y[branch == k] for k in np.unique(branch)):
        spread = own.std(axis=0) + _LEAST_SPREAD * ridge.scale
        steps = rng.standard_normal((_TRIALS, y.shape[1])) * spread
        trials.append(rng.choice(own, _TRIALS) + steps / 2)
    new = np.concatenate(trials)
    sample = Pilot(new, ridge.solve(new), width)
    near = (sample.misfit < NEAR) & np.isfinite(sample.log_weight)
    return new[near][ridge.misses(new[near], sample.records["ratio"][near])]


def choose_coordinates(
    solve: Batches, pilot: Pilot, rng: np.random.Generator
) -> tuple[Plain | Ridge, str]:
    """Ridge coordinates if they are needed and valid. The text, if any, is advice for the user."""
    ratio, log_weight = pilot.records["ratio"], pilot.log_weight
    thin = relative_error(solve.posterior.theory_error) <= _THIN
    if not (thin and np.nanmin(ratio) < 1 < np.nanmax(ratio)):
        return Plain(solve), ""
    order = np.argsort(-log_weight, kind="stable")[: np.isfinite(log_weight).sum()]
    near = order[pilot.misfit[order] < NEAR][:_MOST]
    if len(near) < _FEWEST:
        return Plain(solve), (
            "Too few draws from the priors lie near the thin ridge to straighten it, so sampling "
            "is slow. Narrow the priors, or raise `theory_error`."
        )
    best = near[: _MOST // 2]
    if ridge := _ridge(solve, pilot.y[best], ratio[best], pilot.y.std(axis=0)):
        missed = ridge.misses(pilot.y[near], ratio[near])
        if missed.mean() <= _MOST_MISSED:
            known = pilot.y[near[missed]], _missed_nearby(ridge, pilot.y[near], pilot.width, rng)
            return dataclasses.replace(ridge, missed=np.concatenate(known)), ""
    return Plain(solve), (
        "The thin ridge is too folded to be straightened, so sampling is slow. "
        "Narrow the priors, or raise `theory_error`."
    )
