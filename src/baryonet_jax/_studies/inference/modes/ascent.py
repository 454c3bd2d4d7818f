"""Climbing a log density from many starts at once, with its values alone.

Gradients are differences within one batch of values. So nothing more is compiled, a term needs no
derivative, and a start leaves the batch when it is done. The coordinates are of order one.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial.distance import cdist

from ...scan.execution import Rows
from ..coordinates import Column

Height = Callable[[Rows], Column]  # minus infinity where the density is zero
_Matrices = Float[np.ndarray, "point parameter parameter"]

STEP = 1e-4  # of the differences: far above a solve's noise, and within a narrow mode's slopes
_MOST_STEPS = 40  # of an ascent
_MOST_FAILURES = 3  # steps in a row with no gain, after which an ascent ends
_LENGTHS = np.array([3.0, 1.0, 0.3, 0.05])  # tried together, in units of Newton's step
_SETTLED = 3e-3  # a smaller gain in height is none: it is that of a tenth of a width
_RETREAT = 0.01  # shortens an ascent's last try, to below the lengths that have failed
_ALONG = 0.5 / 4.0 ** np.arange(5)  # shares of the way to a higher summit, to look for a dip at
_DIP = 0.3  # in height, that parts two summits


def heights_at(height: Height, points: np.ndarray) -> np.ndarray:
    """`height` for points with any number of leading axes."""
    return height(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])


def _slopes(height: Height, x: Rows, here: Column) -> tuple[Rows, Rows]:
    """The gradient, and the curvature along each axis, by central differences.

    Beside a cliff, beyond which the density is zero, only a slope that leads away from it counts.
    """
    shifts = STEP * np.eye(x.shape[1])
    ahead, behind = heights_at(height, x[:, None] + np.stack([shifts, -shifts])[:, None])
    forward, backward = (ahead - here[:, None]) / STEP, (here[:, None] - behind) / STEP
    free = np.isfinite(forward) & np.isfinite(backward)
    forward, backward = (np.where(np.isfinite(side), side, 0.0) for side in (forward, backward))
    beside_cliff = np.maximum(forward, 0.0) + np.minimum(backward, 0.0)
    gradient = np.where(free, (forward + backward) / 2, beside_cliff)
    return gradient, np.where(free, (backward - forward) / STEP, 0.0)


def _bfgs(inverse: _Matrices, step: Rows, change: Rows) -> _Matrices:
    """The inverse Hessian H after a step s, or as it was if the surface did not bend downwards.

    With y the fall of the gradient, and rho = 1/(s.y), the BFGS update is

        H -> (1 - rho s y^T) H (1 - rho y s^T) + rho s s^T
    """
    bend = np.sum(step * change, axis=1)
    rho = np.divide(1.0, bend, out=np.zeros_like(bend), where=bend > 1e-12)[:, None, None]
    left = np.eye(step.shape[1]) - rho * step[:, :, None] * change[:, None]
    return left @ inverse @ left.mT + rho * step[:, :, None] * step[:, None]


def climb(height: Height, starts: Rows) -> tuple[Rows, Column]:
    """The summit that BFGS reaches from each start, and its height.

    The first step, and any after one with no gain, is scaled by the curvature along each axis.
    Otherwise it would leap out of a narrow mode.
    """
    x, top = starts.copy(), height(starts)
    step, gradient = np.zeros_like(x), np.zeros_like(x)
    inverse = np.zeros((*x.shape, x.shape[1]))
    failures = np.zeros(len(x), dtype=int)
    for done in range(_MOST_STEPS):
        if not len(on := np.flatnonzero(np.isfinite(top) & (failures < _MOST_FAILURES))):
            break
        slope, curvature = _slopes(height, x[on], top[on])
        afresh = np.eye(x.shape[1]) / np.maximum(np.abs(curvature), 1.0)[:, None]
        learnt = _bfgs(inverse[on], step[on], gradient[on] - slope)
        inverse[on] = np.where(((failures[on] > 0) | (done == 0))[:, None, None], afresh, learnt)
        newton = np.einsum("pij,pj->pi", inverse[on], slope)
        newton /= np.maximum(np.linalg.norm(newton, axis=1), 1.0)[:, None]
        newton[failures[on] == _MOST_FAILURES - 1] *= _RETREAT
        tried = heights_at(height, x[on, None] + _LENGTHS[:, None] * newton[:, None])
        gain = np.maximum(tried.max(axis=1) - top[on], 0.0)
        step[on] = (_LENGTHS[tried.argmax(axis=1)] * (gain > 0))[:, None] * newton
        x[on], top[on], gradient[on] = x[on] + step[on], top[on] + gain, slope
        failures[on] = np.where(gain > _SETTLED, 0, failures[on] + 1)
    return x, top


def distinct(height: Height, x: Rows, top: Column, most: int) -> tuple[Rows, Column]:
    """The highest `most` summits that a dip parts from every higher one."""
    left = np.argsort(-top, kind="stable")[: np.isfinite(top).sum()]
    kept: list[int] = []
    while len(left) and len(kept) < most:
        kept.append(left[0])
        left = left[1:]
        way = _ALONG[:, None] * (x[kept[-1]] - x[left])[:, None]
        left = left[heights_at(height, x[left, None] + way).min(axis=1) < top[left] - _DIP]
    return x[kept], top[kept]


def most_isolated(x: Rows, heights: Column, count: int) -> Int[np.ndarray, " start"]:
    """The points that are farthest from any higher one, as each is likely on a hill of its own."""
    order = np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]
    distances = cdist(x[order], x[order], "sqeuclidean")
    to_higher = distances.min(axis=1, where=np.tri(len(order), k=-1, dtype=bool), initial=np.inf)
    return order[np.argsort(-to_higher, kind="stable")[:count]]
