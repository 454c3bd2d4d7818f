"""The wall as the solution of its field equations.

With L the kinetic energy of `gauge.py`, and P = dL/d(fields'), which is fields' for one doublet,

    P' + drag P = dL/d(fields) + dV/d(fields)

while T(z) keeps the total T^03 and T^33 constant. The one number `drag` is found with the fields.
It is zero at the speed of local equilibrium. At a speed that is given, it stands for the friction
that holds the wall to that speed. The wall is put where the Higgs field has made half its change.

The equations are collocated in their weak form, on Gauss-Lobatto nodes in the x of `shape.py`.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpy.polynomial import chebyshev

from ..._core.fields import Scalar
from ..._jax.contraction import matmul, matvec
from ..._models.base import Fields
from ..._models.declared import has_several_doublets
from ..._models.gauge import fermions_of, kinetic_energy, phase_slope
from ..._models.surface import Surface
from ..._numerics.gauss import lagrange, lobatto_rule
from ..._numerics.implicit import held, held_unless, search, with_rule
from ..._numerics.inverse import inverse, one_point_at_a_time
from ..sizes import WALL_INTERVALS
from .plasma import SONIC, Sides, temperature
from .shape import SPAN, Found, Series, Shape, kinks, rise

_STEPS = 100
_SETTLED = 1e-9  # the last step of a solution, over the fields' change across the wall
LONGEST_STEP = 0.15  # in the same unit
_NEARLY = 1e-4  # the step after which the mesh is fitted to the solution
_ROUGH = 5e-4  # the most that the last terms of a series may add, in that unit
_FLOOR = 1e-3  # the share of the Higgs field below which the doublets have no phase to speak of
_ANCHORED = 10.0  # how far behind the wall, in the mesh's unit, its tail is held
_WIDTH = 1.2  # of the wall as a whole, in the mesh's unit
_NEAR, _MISFIT = 3e-2, 1.3  # after so short a step, a mesh whose unit is so far off is made again
_TANH_MOMENTS = 35 / 18  # for tanh(z): the integral of its slope^2, squared, over that of slope^4
_Nodes = Float[Array, "node field"]


class _Mesh(NamedTuple):
    """In the unit of the series. A departure is zero at the ends, and given at the rest."""

    z: Float[np.ndarray, " node"]
    weights: Float[np.ndarray, " node"]
    slope: Float[np.ndarray, "node inner"]
    series: Float[np.ndarray, "term inner"]

    @property
    def anchor(self) -> Float[np.ndarray, " inner"]:
        """A spring that holds the far tail behind the wall, times each node's weight.

        Behind a hybrid the flow is sonic, and nothing else would: the tail falls only as a power.
        """
        return (self.weights * (np.minimum(self.z, 0) / _ANCHORED) ** 4)[1:-1]


@functools.cache
def mesh_of(intervals: int) -> _Mesh:
    nodes, weights = lobatto_rule(intervals + 1)
    x = 2 * nodes - 1
    dz = 2 * SPAN * np.cosh(SPAN * x)
    slope, series = (
        lagrange(nodes, nodes, 1) / dz[:, None],
        np.linalg.inv(chebyshev.chebvander(x, intervals)),
    )
    return _Mesh(np.sinh(SPAN * x), weights * dz, slope[:, 1:-1], series[:, 1:-1])


class Problem(NamedTuple):
    surface: Surface
    sides: Sides
    unit: Scalar
    T: Float[Array, " node"]  # the last estimate
    floor: Scalar | float = _FLOOR

    @property
    def mesh(self) -> _Mesh:
        return mesh_of(self.T.size - 1)

    @property
    def size(self) -> Scalar:
        """The unit of the unknowns, in GeV."""
        return held(jnp.linalg.norm(self.sides.vacua[0] - self.sides.vacua[1]))

    def series(self, unknowns: Array) -> Float[Array, "term field"]:
        return matmul(self.mesh.series, self.size * unknowns[:-1].reshape(self.T.size - 2, -1))

    def profile(self, unknowns: Array) -> tuple[_Nodes, _Nodes]:
        """The fields, and their slopes in the mesh's z. The last unknown is the drag."""
        z, vacua = self.mesh.z[:, None], self.sides.vacua
        departure = self.size * unknowns[:-1].reshape(z.size - 2, -1)
        slope = rise(vacua, z) + matmul(self.mesh.slope, departure)
        return kinks(vacua, z) + jnp.pad(departure, ((1, 1), (0, 0))), slope

    def between(self, series: Float[Array, "term field"], t: np.ndarray) -> tuple[_Nodes, _Nodes]:
        """The same as `profile` at any z = sinh(t), from the `series`, which is flat beyond it."""
        z, vacua = np.sinh(t)[:, None], self.sides.vacua
        x, inside = np.clip(t / SPAN, -1, 1), np.abs(t[:, None]) < SPAN + 1e-9
        values = chebyshev.chebvander(x, len(series) - 1)
        by_x = chebyshev.chebval(x, chebyshev.chebder(np.eye(len(series)))).T
        slope = rise(vacua, z) + matmul(inside * by_x / (SPAN * np.hypot(1, z)), series)
        return kinks(vacua, z) + matmul(values, series), slope

    def kinetic(self, both: Float[Array, "2 field"]) -> Scalar:
        """The energy density of the fields' slopes at one point, from the fields and those."""
        floor = self.floor * self.surface.higgs(self.sides.vacua[0])
        return kinetic_energy(self.surface.model, both[0], both[1], floor)


def _local(problem: Problem, exact: bool, both: Float[Array, "2 field"], T: Scalar) -> Any:
    """The force and P at one node, from the fields and their slopes, and a better T there."""
    surface, (energy, pulls) = problem.surface, jax.value_and_grad(problem.kinetic)(both)
    kinetic = energy / problem.unit**2
    if not exact:  # the last T belongs to other fields
        T = temperature(surface, problem.sides, exact, *held((both[0], kinetic)), T)
    T = temperature(surface, problem.sides, exact, both[0], kinetic, T)
    force = pulls[0] + problem.unit**2 * jax.grad(surface.V)(both[0], T)
    return jnp.stack([force, pulls[1]]) / problem.size, T


def _centred(problem: Problem, middle: Fields) -> Scalar:
    ends = problem.surface.higgs(problem.sides.vacua)
    return (problem.surface.higgs(middle) - jnp.mean(ends)) / problem.size


def weak_form(problem: Problem, drag: Scalar, local: Array, fields: _Nodes) -> Array:
    mesh, (force, P) = problem.mesh, jnp.moveaxis(problem.mesh.weights[:, None, None] * local, 1, 0)
    equations = matmul(mesh.slope.T, P) + (force - drag * P)[1:-1]
    equations += mesh.anchor[:, None] * (fields[1:-1] - problem.sides.vacua[0]) / problem.size
    return jnp.append(equations.ravel(), _centred(problem, fields[len(fields) // 2]))


def _residual(unknowns: Array, problem: Problem) -> Array:
    fields, slope = problem.profile(unknowns)
    at_node = functools.partial(_local, problem, True)
    local = jax.vmap(at_node)(jnp.stack([fields, slope], axis=1), problem.T)[0]
    return weak_form(problem, unknowns[-1], local, fields)


def _linearised(unknowns: Array, problem: Problem, exact: bool) -> tuple[Array, Array, Array]:
    """The residual, its Jacobian and a better T(z). V is differentiated at one node at a time."""

    def at_node(both: Array, T: Scalar) -> Any:
        # A search needs no third derivatives, so one Hessian serves for all that it asks of V.
        near = problem if exact else problem._replace(surface=problem.surface.expanded(both[0], T))

        def local(both: Array) -> Any:
            found = _local(near, exact, both, T)
            return found[0], found

        return jax.jacfwd(local, has_aux=True)(both)

    mesh, drag, (fields, slope) = problem.mesh, unknowns[-1], problem.profile(unknowns)
    both = jnp.stack([fields, slope], axis=1)
    blocks, (local, T) = jax.vmap(at_node)(both, problem.T)
    # The value and the slope at each node of each inner node's polynomial.
    basis = np.stack([np.eye(mesh.z.size)[:, 1:-1], mesh.slope], axis=1)
    tests = mesh.weights[:, None, None] * (basis - drag * basis[:, ::-1] * np.array([[0], [1]]))
    jacobian = jnp.einsum("npa,npiqj,nqb->aibj", tests, problem.size * blocks, basis)
    jacobian = jacobian.reshape(unknowns.size - 1, -1) + np.diag(
        np.repeat(mesh.anchor, fields.shape[1])
    )
    by_drag = -(mesh.weights[:, None] * local[:, 1])[1:-1].reshape(-1, 1)
    middle = len(fields) // 2
    centring = problem.size * jax.grad(functools.partial(_centred, problem))(fields[middle])
    last_row = jnp.append((basis[middle, 0, :, None] * centring).ravel(), 0.0)
    jacobian = jnp.vstack([jnp.hstack([jacobian, by_drag]), last_row])
    return weak_form(problem, drag, local, fields), jacobian, T


def _like_kinks(problem: Problem, slope: _Nodes) -> tuple[Fields, Fields]:
    """Each field's width and centre, from moments of its slope that a tanh's tails hardly reach."""
    z, dz = problem.mesh.z[:, None], problem.mesh.weights[:, None]
    # A field that hardly changes has no wall of its own. This gives it that of all together.
    squares = slope**2 + 1e-4 * jnp.sum(slope**2, axis=1, keepdims=True)
    second, fourth = jnp.sum(dz * squares, axis=0), jnp.sum(dz * squares**2, axis=0)
    return second**2 / (_TANH_MOMENTS * fourth), jnp.sum(dz * z * squares**2, axis=0) / fourth


def _width(problem: Problem, unknowns: Array) -> Scalar:
    """That of the wall as a whole, in the mesh's unit."""
    slope = jnp.sqrt(jnp.sum(problem.profile(unknowns)[1] ** 2, axis=1, keepdims=True) + 1e-100)
    return _like_kinks(problem, slope)[0][0]


def misfit(problem: Problem, unknowns: Array) -> Scalar:
    """The factor by which the mesh's unit must grow to fit the wall."""
    return _width(problem, unknowns) / _WIDTH


class _Search(NamedTuple):
    unknowns: Array
    unit: Scalar
    T: Float[Array, " node"]
    inertia: Scalar
    floor: Scalar
    fitted: Bool[Array, ""]  # whether `unit` is the width of a solution
    step: Scalar  # the size of the last
    tries: Int[Array, ""] | int


def _newton_step(problem: Problem, last: _Search) -> _Search:
    """The first steps are held back by `inertia`, as if the wall relaxed in time.

    The Z field is turned on by degrees, through `floor`, since a wall that is still far off may
    cross the points at which the model's gauge is singular.
    """
    n, weights = problem.sides.vacua.shape[1], problem.mesh.weights
    metric = np.diag(np.append(np.repeat(weights[1:-1], n), 0.0))
    here = problem._replace(unit=last.unit, T=last.T, floor=last.floor)
    residual, jacobian, T = _linearised(last.unknowns, here, exact=False)
    step = -jnp.linalg.solve(jacobian + last.inertia * metric, residual)
    size = jnp.max(jnp.abs(step[:-1]))
    struggles = (size > LONGEST_STEP) | (size > last.step)
    more = jnp.maximum(3 * last.inertia, jnp.minimum(size, 0.1))
    return last._replace(
        unknowns=last.unknowns + step * jnp.minimum(1.0, LONGEST_STEP / size),
        T=T,
        inertia=jnp.where(struggles, more, last.inertia / 8),
        floor=jnp.maximum(jnp.clip(5 * size, last.floor / 5, last.floor), _FLOOR),
        step=size + jnp.max(jnp.abs(T / last.T - 1)) + (last.floor - _FLOOR),
        tries=last.tries + 1,
    )


def _stretched(problem: Problem, last: _Search, ratio: Scalar) -> _Search:
    """The same wall, on a mesh whose unit is `ratio` times as long."""
    z, vacua = jnp.asarray(problem.mesh.z), problem.sides.vacua
    shape = Shape(vacua[0], vacua[0], Series(jnp.ones(()), problem.series(last.unknowns), {}))
    fields = jax.vmap(shape.fields, (None, 0))(vacua, ratio * z[1:-1])
    departure = (fields - kinks(vacua, z[1:-1, None])) / problem.size
    return last._replace(
        unknowns=jnp.append(departure.ravel(), ratio * last.unknowns[-1]),
        unit=ratio * last.unit,
        T=jnp.interp(ratio * z, z, last.T),
        fitted=jnp.array(True),
        step=jnp.ones(()),
    )


def _relax(problem: Problem) -> _Search:
    """The last mesh is fitted to the solution, so that the result does not depend on the start."""
    size, one = (problem.T.size - 2) * problem.sides.vacua.shape[1] + 1, jnp.ones(())
    floor = one * (1.0 if has_several_doublets(problem.surface.model) else _FLOOR)
    start = _Search(jnp.zeros(size), problem.unit, problem.T, one, floor, jnp.array(False), one, 0)

    def advance(last: _Search) -> _Search:
        new = _newton_step(problem, last)
        ratio = misfit(problem, new.unknowns)
        misfits = (new.step - last.floor < _NEAR) & (jnp.abs(jnp.log(ratio)) > np.log(_MISFIT))
        again = start._replace(unit=last.unit * ratio, tries=new.tries)
        choice = jnp.where(misfits, 2, ~new.fitted & (new.step < _NEARLY))
        options = new, _stretched(problem, new, ratio), again
        return jax.tree.map(lambda *leaves: jnp.stack(leaves)[choice], *options)

    def going(last: _Search) -> Bool[Array, ""]:
        return (last.step > _SETTLED) & (last.tries < _STEPS) & jnp.isfinite(last.unit)

    return jax.lax.while_loop(going, advance, start)


_find = search(one_point_at_a_time(_relax))


def _implicit_rule(found: tuple[Array, Scalar], problem: Problem, change: Callable) -> tuple:
    """The change of the solution, and that of the mesh's unit, which follows the wall's width."""
    unknowns, unit = found

    def conditions(problem: Problem, unit: Scalar) -> tuple[Array, Scalar]:
        return _residual(unknowns, problem._replace(unit=unit)), _width(problem, unknowns)

    undo = inverse(_linearised(unknowns, problem._replace(unit=unit), exact=True)[1], pivot=True)
    by_unit = -matvec(undo, jax.jacfwd(conditions, 1)(problem, unit)[0])
    pushed, widened = change(lambda problem: conditions(problem, unit))
    at_one_unit, slope = -matvec(undo, pushed), jax.grad(_width, 1)(problem, unknowns)
    stretch = -(widened + jnp.sum(slope * at_one_unit)) / jnp.sum(slope * by_unit)
    return at_one_unit + stretch * by_unit, stretch


def _phases(problem: Problem, departure: Float[Array, "term field"]) -> dict[str, Array]:
    """Each CP phase's series: the integral of its slope, from zero behind the wall."""
    model, vacua, terms = problem.surface.model, problem.sides.vacua, 2 * len(departure)
    x = chebyshev.chebpts1(terms)
    fields, by_z = problem.between(departure, SPAN * x)
    slope = SPAN * np.cosh(SPAN * x)[:, None] * by_z
    integral = chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(x, terms - 1)), lbnd=-1)

    def series(fermion: str) -> Array:
        turning = jax.vmap(lambda x, dx: phase_slope(model, fermion, x, dx, _FLOOR, vacua[0]))
        return matvec(integral, turning(fields, slope))

    return {fermion: series(fermion) for fermion in fermions_of(model, vacua[0])}


def search_from(
    intervals: int, surface: Surface, sides: Sides, T: Float[Array, " 2"], width: Scalar
) -> _Search:
    along = T[0] + (T[1] - T[0]) * (1 + np.tanh(mesh_of(intervals).z)) / 2
    return _find(Problem(surface, sides, width, along))


def found_of(problem: Problem, unknowns: Array, settled: Bool[Array, ""]) -> Found:
    departure = problem.series(unknowns)
    spare = WALL_INTERVALS.room(problem.surface.fine) + 1 - len(departure)
    phases = {
        name: jnp.pad(one, (0, 2 * spare)) for name, one in _phases(problem, departure).items()
    }
    series = Series(problem.unit, jnp.pad(departure, ((0, spare), (0, 0))), phases, jnp.array(True))
    smooth = jnp.max(jnp.abs(departure[-4:])) < _ROUGH * problem.size
    widths, centres = _like_kinks(problem, problem.profile(unknowns)[1])
    shape = Shape(problem.unit * widths, (centres[0] - centres) / widths, series)
    return Found(shape, settled & smooth, jnp.array(False))


def _solve(
    intervals: int, surface: Surface, sides: Sides, T: Float[Array, " 2"], width: Scalar
) -> Found:
    sides = sides._replace(rounding=SONIC)
    last = search_from(intervals, surface, sides, T, width)
    settled: Bool[Array, ""] = last.step < 1e3 * _SETTLED
    problem = Problem(*held_unless(settled, (surface, sides)), last.unit, last.T)
    unknowns, unit = with_rule((last.unknowns, last.unit), problem, _implicit_rule)
    return found_of(problem._replace(unit=unit), unknowns, settled)


def solve_field_equations(
    surface: Surface, sides: Sides, T: Float[Array, " 2"], width: Scalar
) -> Found:
    """The wall between (T_-, T_+), on a mesh for a wall of about this `width`."""
    usual, finer = (functools.partial(_solve, n, surface, sides, T, width) for n in WALL_INTERVALS)
    return usual() if surface.fine is None else jax.lax.cond(surface.fine, finer, usual)
