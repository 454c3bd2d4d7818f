"""On-shell counterterms, which keep the vacuum and the scalars' masses at their tree-level values.

They cancel the first and the second derivatives of the Coleman-Weinberg potential in the vacuum,
along every real scalar. A massless Goldstone boson would make the second diverge. Its logarithm is
dropped, as in BSMPT (Basler and Muhlleitner, arXiv:1803.02846).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from ..._core.fields import Scalar
from ..._numerics.descent import descend, length
from ..._numerics.eigenvalues import eigenvalues
from ..._numerics.implicit import implicit, search
from ..base import Fields
from .content import Content, Scalars

_MASSLESS = 1e-2  # GeV^2
_UNIT = 246.0  # GeV, which gives the conditions on slopes the size of those on curvatures
_DEPENDENT = 1e-9  # an operator with no more than this share that is new is left out
_UNMET = 1e-4  # the share of the conditions that may be left over, since eigenvalues are split


def _coleman_weinberg(content: Content, scalars: Scalars) -> Scalar:
    def total(matrix: Array, constant: float) -> Scalar:
        m2 = eigenvalues(matrix)
        m2 = jnp.where(massless := jnp.abs(m2) < _MASSLESS, 1.0, m2)
        terms = m2**2 * (jnp.log(jnp.abs(m2) / content.model.scale**2) - constant)
        return jnp.sum(jnp.where(massless, 0.0, terms))

    bosons = total(jax.hessian(content.tree)(scalars), 1.5) + 3 * total(
        content.vectors(scalars), 5 / 6
    )
    fermions: Any = sum(states * total(m2, 1.5) for m2, states in content.fermions(scalars))
    return (bosons - fermions) / (64 * np.pi**2)


def _conditions(
    function: Callable[[Scalars], Array], vacuum: Scalars
) -> Float[Array, "... condition"]:
    def slope(scalars: Scalars) -> tuple[Array, Array]:
        return (jax.jacrev(function)(scalars),) * 2

    curvature, first = jax.jacfwd(slope, has_aux=True)(vacuum)
    return jnp.concatenate([first / _UNIT, curvature.reshape(*first.shape[:-1], -1)], axis=-1)


def _combination(operators: Float[Array, "operator condition"], target: Array) -> Array:
    """The coefficients with which the operators add up to `target`, or NaN if none do.

    It is Gram and Schmidt's method, so an operator that earlier ones can stand in for is not used.
    """
    count, conditions = operators.shape
    sizes = jnp.sum(operators**2, axis=1)

    def remove(rows: Array, index: Array) -> tuple[Array, None]:
        own = rows[index]
        size = jnp.sum(own[:conditions] ** 2)
        new = size > _DEPENDENT**2 * sizes[index] + 1e-30
        overlaps = jnp.sum(rows[:, :conditions] * own[:conditions], axis=1) / jnp.where(
            new, size, 1.0
        )
        return rows - (new & (np.arange(count + 1) > index))[:, None] * overlaps[
            :, None
        ] * own, None

    rows = jnp.hstack([jnp.vstack([operators, target]), jnp.eye(count + 1, count)])
    left = jax.lax.scan(remove, rows, jnp.arange(count))[0][-1]
    met = jnp.sum(left[:conditions] ** 2) <= _UNMET**2 * jnp.sum(target**2)
    return jnp.where(met, -left[conditions:], jnp.nan)


def _tree(fields: Fields, content: Content) -> Scalar:
    return content.tree(content.scalars(fields))


@search
def _lowest(content: Content, start: Fields) -> Fields:
    found = descend(lambda fields: _tree(fields, content), start, length(start))
    # The stated vacuum may be a saddle, which the descent then leaves. No scheme holds there.
    return jnp.where(
        found.stable & (length(found.x - start) < 0.1 * length(start)), found.x, jnp.nan
    )


def tree_vacuum(content: Content) -> Scalars:
    """The tree-level minimum near the model's `fields_today`."""
    found = _lowest(content, content.model.known_vacuum())
    return content.scalars(implicit(jax.grad(_tree), found, content))


def _even_singlets(content: Content, vacuum: Scalars) -> Bool[Array, " singlet"]:
    """Whether the tree-level potential stays the same as each singlet changes its sign."""
    singlets = np.arange(2 * content.doublets, vacuum.size - 2 * content.doublets)
    point = vacuum + 100 * np.sqrt(np.arange(2.5, 2 + vacuum.size))
    values = jax.vmap(content.tree)(point * (1 - 2 * np.eye(vacuum.size)[singlets]))
    return jnp.abs(values / content.tree(point) - 1) < 1e-12


def _invariants(doublets: Complex[Array, "doublet 2"], singlets: Array, even: Array) -> Array:
    products = jnp.sum(jnp.conj(doublets)[:, None] * doublets, axis=-1)
    own, mixed = np.diag_indices(len(doublets)), np.triu_indices(len(doublets), 1)
    # With this `where` on empty arrays, jaxlib 0.10 on one core cannot compile a call of LAPACK.
    powers = singlets * jnp.where(even, singlets, _UNIT) if singlets.size else singlets
    return jnp.concatenate([products[own].real, powers, products[mixed].real, products[mixed].imag])


class Basis(NamedTuple):
    """What the default operators are built on."""

    vacuum: Scalars
    even: Bool[Array, " singlet"]


def operators(content: Content, basis: Basis, scalars: Scalars) -> Float[Array, " operator"]:
    """The model's own list, or the invariants' changes from the vacuum, and their products."""
    doublets, singlets = content.multiplets(scalars)
    if (own := content.model.counterterms(doublets, singlets)) is not None:
        return jnp.real(jnp.asarray(own))
    today = _invariants(*content.multiplets(basis.vacuum), basis.even)
    change = _invariants(doublets, singlets, basis.even) - today
    return jnp.concatenate([change, jnp.outer(change, change)[np.triu_indices(change.size)]])


class Counterterms(NamedTuple):
    basis: Basis
    coefficients: Float[Array, " operator"]


def on_shell(content: Content) -> Counterterms:
    vacuum = tree_vacuum(content)
    basis = Basis(vacuum, _even_singlets(content, vacuum))
    loop = _conditions(lambda scalars: _coleman_weinberg(content, scalars), vacuum)
    each = _conditions(lambda scalars: operators(content, basis, scalars), vacuum)
    return Counterterms(basis, _combination(each, -loop))
