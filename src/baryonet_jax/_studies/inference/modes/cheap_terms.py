"""The likelihood terms that need no solve, and the summits of each.

A mode that is far narrower than the priors comes from a user's precise data, as a rule. Such a term
takes a few parameters and costs almost nothing, so it can be searched at a million points.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal
from jaxtyping import Array, Float, Int

from ...._jax.compile import compiled
from ...scan.execution import Rows, in_calls, transition_names
from ..coordinates import Column
from ..posterior import Posterior
from ..priors import constrain
from ..terms import ASYMMETRIES, Terms
from .ascent import STEP, climb, distinct
from .landscape import Landscape

_MOST_WORK = 1e5  # numbers computed at a point: a term with more is no cheaper than a solve
_LIGHT_WORK = 300.0  # a term with more is screened at fewer points, in proportion
_CHUNK, _CALLS = 8192, 4  # points in a call, and the most calls in a batch that is screened
_SCREENED_PER_START = 512  # points that are screened for each ascent
_SUMMITS = 12  # that are kept of a term
_DEEPEST = 40.0  # a summit this far below a term's highest is dropped
_SPREAD = 3.0  # about the draws, in their widths, so that the flanks of their mode are screened


class CheapTerm(NamedTuple):
    posterior: Posterior  # with this term alone, and the bounds that need no solve
    axes: Int[np.ndarray, " parameter"]  # the parameters that it depends on
    work: float


def _work(equations: Any) -> float:
    """How many numbers a traced program computes. With a while loop or a callback: infinity."""
    total = 0.0
    for equation in equations:
        name, options = equation.primitive.name, equation.params
        if name == "while" or "callback" in name:
            return math.inf
        inner = jax.tree.leaves(list(options.values()))
        total += sum(_work(p.eqns) for p in inner if hasattr(p, "eqns")) * options.get("length", 1)
        total += sum(getattr(out.aval, "size", 1) for out in equation.outvars)
    return total


def _needs(program: Any, output: Any) -> tuple[Int[np.ndarray, " input"], float]:
    """The inputs of a traced program that this output depends on, and the work that it takes."""
    needed, equations = set() if isinstance(output, Literal) else {output}, []
    for equation in reversed(program.eqns):
        if needed.intersection(equation.outvars):
            needed.update(each for each in equation.invars if not isinstance(each, Literal))
            equations.append(equation)
    return np.flatnonzero([each in needed for each in program.invars]), _work(equations)


def cheap_terms(posterior: Posterior) -> Iterator[CheapTerm]:
    """The terms that depend on parameters alone. Tracing finds them, and compiles nothing."""
    terms, size = posterior.terms, len(posterior.names)
    if not terms.likelihoods:
        return
    varied = posterior.setup.varying(posterior.names)
    names = [*posterior.names, *ASYMMETRIES, *transition_names(varied)]

    def evaluate(*numbers: Array) -> list[Array]:
        named = list(zip(names, numbers, strict=True))
        setup = posterior.setup.replace(dict(named[:size]))
        derived, logs, _ = terms.evaluate(setup, dict(reversed(named)))
        return [*derived, *logs]

    program = jax.make_jaxpr(evaluate)(*np.ones(len(names))).jaxpr
    needs = [_needs(program, output) for output in program.outvars]
    cheap = [work <= _MOST_WORK and (inputs < size).all() for inputs, work in needs]
    derived = tuple(entry for entry, keep in zip(terms.derived, cheap, strict=False) if keep)
    bounds = tuple(entry for entry in terms.bounds if entry[0] in (*names[:size], *dict(derived)))
    for index, term in enumerate(terms.likelihoods, len(terms.derived)):
        if cheap[index] and len(needs[index][0]):
            alone = dataclasses.replace(posterior, terms=Terms(derived, (term,), bounds))
            yield CheapTerm(alone, *needs[index])


@compiled
def _term_and_prior(
    posterior: Posterior, y: Float[Array, "point parameter"]
) -> Float[Array, "point 2"]:
    def at(y: Array) -> Array:
        values, log_priors = zip(*map(constrain, posterior.priors, y), strict=True)
        named = dict(zip(posterior.names, values, strict=True))
        _, (log,), inside = posterior.terms.evaluate(posterior.setup.replace(named), named)
        logs = jnp.array([jnp.where(inside, log, -jnp.inf), sum(log_priors)])
        return jnp.where(jnp.isfinite(logs), logs, -jnp.inf)

    return jax.vmap(at)(y)


@dataclasses.dataclass(frozen=True)
class _Slice:
    """A term over its own parameters. The others are held at a draw, where the bounds hold."""

    term: CheapTerm
    landscape: Landscape
    held: Float[np.ndarray, " parameter"]

    def logs(self, own: Rows) -> Float[np.ndarray, "point 2"]:
        """The log of the term and the log of the priors, at points with the term's `own` axes."""
        if not len(own):
            return np.empty((0, 2))
        u = np.tile(self.held, (len(own), 1))
        u[:, self.term.axes] = own
        y = self.landscape.to_y(u)
        return in_calls(lambda part: _term_and_prior(self.term.posterior, part), y, _CHUNK)

    def height(self, own: Rows) -> Column:
        return self.logs(own).sum(axis=1)

    def promising(self, own: Rows, axis: int) -> Rows:
        """The points where the term is highest and where it bends most, and some at random.

        A narrow mode bends sharply on all of its slopes, even where it is far below the others.
        """
        shift = STEP * np.eye(own.shape[1])[axis]
        here, ahead, behind = (self.logs(own + side * shift)[:, 0] for side in (0, 1, -1))
        with np.errstate(invalid="ignore"):
            bend = np.nan_to_num(2 * here - ahead - behind, nan=0.0, posinf=0.0)
        count = math.ceil(len(own) / _SCREENED_PER_START / 3)
        best = [np.argpartition(-merit, count)[:count] for merit in (here, bend)]
        return own[np.concatenate([*best, np.arange(count)])]


def term_summits(
    term: CheapTerm, landscape: Landscape, draws: Rows, points: int, rng: np.random.Generator
) -> Rows:
    """The summits of the term times the priors, over the term's own axes, from so many `points`.

    Two thirds of them are from the priors, and the rest lie about the `draws`.
    """
    surface, size = _Slice(term, landscape, draws[0]), len(term.axes)
    prior, near = landscape.from_y(landscape.pilot.y)[:, term.axes], draws[:, term.axes]
    blur = len(prior) ** (-1 / (size + 4))  # Scott's rule, to fill the gaps between pilot points
    sources = (prior, blur), (prior, blur), (near, _SPREAD * near.std(axis=0))
    points = int(points * min(1.0, _LIGHT_WORK / max(term.work, 1.0)))
    batches, starts = size * math.ceil(points / (3 * size * _CALLS * _CHUNK)), []
    count = max(points // (3 * batches), _SCREENED_PER_START)
    for batch in range(batches):
        for centres, width in sources:
            own = rng.choice(centres, count) + width * rng.standard_normal((count, size))
            starts.append(surface.promising(own, batch % size))
    summits, top = distinct(surface.height, *climb(surface.height, np.vstack(starts)), _SUMMITS)
    # Stored, so that a resumed run asks for the same solves whatever the rounding here.
    table = np.full((_SUMMITS, size), np.nan)
    summits = summits[top > top.max(initial=-np.inf) - _DEEPEST]
    table[: len(summits)] = summits
    table = landscape.solve.journal(lambda _: table, np.zeros((_SUMMITS, 1)), rowwise=False)
    return table[np.isfinite(table[:, 0])]
