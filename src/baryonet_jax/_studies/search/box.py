"""The required CP phase at a point of the box that `minimal_phase` searches, and its slopes."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.optimize import newton

from ..._core.fields import Scalar
from ..._jax.memory import Memory
from ..._numerics.stepwise import Plane
from ..._solve.setup import Setup, around_solves
from .march import is_cutoff, march
from .required import Question, search

Unit = Float[Array, " parameter"]  # a point of the unit cube
_WIDE = 100  # the ratio of a positive range's ends, above which it is searched logarithmically
# Of the secant method: its last step over the root, its most steps, and the factor it may move by.
_STEP, _TRIES, _STRAY = 1e-7, 8, 4.0


class Box(eqx.Module):
    """The map from the unit cube to the values of the parameters in `over`."""

    names: tuple[str, ...] = eqx.field(static=True)
    low: Unit
    high: Unit

    def __call__(self, unit: Unit) -> dict[str, Scalar]:
        wide = (self.low > 0) & (self.high > _WIDE * self.low)
        ratio = jnp.where(wide, self.high / self.low, 1.0)
        values = jnp.where(wide, self.low * ratio**unit, self.low + (self.high - self.low) * unit)
        return dict(zip(self.names, values, strict=True))


class Problem(NamedTuple):
    setup: Setup
    question: Question
    target: Scalar
    box: Box

    @property
    def power(self) -> int:
        """The CP phase grows as this power of the parameter: -1 for a cutoff, and otherwise 1."""
        return -1 if is_cutoff(self.setup, self.question.parameter) else 1


class Trial(NamedTuple):
    value: Scalar
    largest_eta_B: Scalar
    at: dict[str, Scalar]
    over_limit: Scalar  # see `Question`


@around_solves
def trial(problem: Problem, unit: Unit) -> Trial:
    """The required value at one point of the box."""
    setup, question, target, box = problem
    required = search(setup.replace(box(unit)), question.parameter, target, question.bounds)
    ratio = question.over_limit(required.setup.replace({question.parameter: required.value}).wall)
    return Trial(required.value, required.largest_eta_B, box(unit), ratio)


@around_solves
def _slopes(problem: Problem, unit: Unit, value: Scalar) -> Float[Array, "2 parameter"]:
    """The slopes of the two values of `Descent.plane` over the unit cube.

    As the point u moves, the required value p keeps eta_B fixed. By the implicit function theorem,

        dp/du = -(d eta_B/du)/(d eta_B/dp)
    """
    setup, question, _, box = problem

    def at(unit: Unit, value: Scalar) -> Setup:
        return setup.replace(box(unit) | {question.parameter: value})

    def gradient(function: Callable[[Setup], Scalar]) -> tuple[Unit, Scalar]:
        return jax.grad(lambda *point: function(at(*point)), (0, 1))(unit, value)

    by_unit, by_value = gradient(lambda setup: setup.evaluate().eta_B)
    moves, ratio = -by_unit / by_value, jnp.zeros_like(unit)
    if question.is_limited:
        by_unit, by_value = gradient(lambda setup: question.over_limit(setup.wall))
        ratio = by_unit + by_value * moves
    return jnp.stack([problem.power * moves / value, ratio])


def _root_near(problem: Problem, setup: Setup, near: float) -> float:
    """The required value by the secant method from a neighbour's, or NaN if that strays."""
    parameter, power = problem.question.parameter, problem.power
    searched = np.asarray(march(setup, parameter, problem.question.bounds).points)

    def excess(phase: float) -> float:
        if not (searched.min() <= phase <= searched.max() and 1 / _STRAY < phase / start < _STRAY):
            raise RuntimeError  # as `newton` does if it fails
        return float(setup.eta_B({parameter: phase**power})) / float(problem.target) - 1

    start = near**power
    try:
        root = newton(excess, start, x1=0.999 * start, tol=_STEP * abs(start), maxiter=_TRIES)
    except RuntimeError:
        return np.nan
    return float(root) ** power


class Descent:
    """The points of one descent. Where solves are costly, each root is found from the last one.

    That takes a quarter of the solves of `trial`, which alone shows that no root is nearer zero.
    """

    def __init__(self, problem: Problem, value: float) -> None:
        self._problem, self._last = problem, value

    def _at(self, unit: np.ndarray) -> tuple[float, float]:
        """The required value, and `Question.over_limit`."""
        setup, question, _, box = problem = self._problem
        if setup.takes_stages(problem) and self._last != 0:
            there = setup.replace(box(jnp.asarray(unit)))
            if np.isfinite(value := Memory().during(_root_near, problem, there, self._last)):
                wall = there.replace({question.parameter: value}).wall
                return value, float(question.over_limit(wall))
        tried = trial(problem, unit)
        return float(tried.value), float(tried.over_limit)

    def over_limit(self, unit: np.ndarray) -> float:
        return self._at(unit)[1]

    def plane(self, unit: np.ndarray) -> Plane:
        """The log of the required CP phase's size, and `over_limit`, with their slopes."""
        value, ratio = self._at(unit)
        values = np.array([self._problem.power * np.log(np.abs(value)), ratio])
        if not np.isfinite(values).all():
            return Plane(unit, values, np.zeros((2, unit.size)))
        self._last = value
        return Plane(unit, values, np.asarray(_slopes(self._problem, unit, np.float64(value))))
