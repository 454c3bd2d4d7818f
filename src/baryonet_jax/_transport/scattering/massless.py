"""Species without a mass, whose equations A c' + C c = s have constant coefficients.

There are combinations of the functions of momentum, the modes, in which A and C are both diagonal.
Each then obeys an equation of its own,

    speed y' + rate y = source

which is solved element by element in the direction in which that mode moves. The first mode is the
constant function. Collisions conserve it, so its rate is 0.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.contraction import contract
from ..._jax.materialise import materialise
from ..._numerics.inverse import inverse
from ..._plasma.collisions.elements import element_rule

_Field = Float[Array, "group 1 element node"]


def _modes(A: Float[Array, "i j"], C: Float[Array, "i j"]) -> tuple[Array, Array]:
    """The speeds, and the modes as columns. C is 1 for each of them but the first."""
    carried = A[0, 1:] / A[0, 0]
    root = jnp.linalg.cholesky(inverse(C[1:, 1:]))
    speeds, turned = jnp.linalg.eigh(root.T @ (A[1:, 1:] - A[1:, :1] * carried) @ root)
    shapes = root @ turned
    shapes = jnp.block([[jnp.ones((1, 1)), -carried[None] @ shapes], [0 * shapes[:, :1], shapes]])
    return jnp.append(A[0, 0], speeds), shapes


def _through(passed: Float[Array, "... element"]) -> Float[Array, "... later earlier"]:
    """The product over the elements between two, and 0 unless the first is the later."""

    def step(row: Array, element: tuple[Array, Any]) -> tuple[Array, Array]:
        return row * element[0][..., None] + element[1], row

    each = jnp.moveaxis(passed, -1, 0), np.eye(passed.shape[-1])
    return jnp.moveaxis(jax.lax.scan(step, jnp.zeros_like(passed), each)[1], 0, -2)


class Massless(NamedTuple):
    """A stack of such species. It stands in `System` for a `Part` whose unknown is mu itself."""

    shapes: Float[Array, "i mode"]  # each mode's coefficients, times its source when R_a is 1
    read: Float[Array, " mode"]  # the mu of each of those
    within: Float[Array, "node node mode group element"]  # y, from a source in the same element
    entering: Float[Array, "node mode group element"]  # y, from a value that enters it
    leaving: Float[Array, "node mode group element"]  # the value that leaves, from a source
    between: Float[Array, "mode group element element"]  # from what leaves one into another

    @classmethod
    def of(
        cls,
        A: Float[Array, "i j"],
        C: Float[Array, "group i j"],
        read: Float[Array, " i"],
        write: Float[Array, " i"],
        dz: Float[Array, "node element"],
    ) -> "Massless":
        """The groups' C differ only by a factor. `read` and `write` are those of `GroupTerms`."""
        speeds, shapes = materialise(_modes(A, C[0]))
        rates = (np.arange(len(A)) > 0)[:, None] * C[:, 1, 1] / C[0, 1, 1]
        speed, (left, right, slopes) = speeds[:, None, None], element_rule(len(dz))
        inlet, outlet = (
            jnp.where(speed > 0, one[:, None, None, None], other[:, None, None, None])
            for one, other in ((left, right), (right, left))
        )
        weights = np.eye(len(dz))[..., None, None, None] * dz[:, None, None]
        streaming = (
            jnp.abs(speed) * outlet[:, None] * outlet - speed * slopes[..., None, None, None]
        )
        undo = inverse(materialise(streaming + rates[..., None] * weights))
        within = undo * dz[:, None, None]
        entering = jnp.abs(speed) * sum(undo[:, a] * inlet[a] for a in range(len(dz)))
        passed, leaving = (
            jnp.asarray(sum(outlet[a] * one[a] for a in range(len(dz))))
            for one in (entering, within)
        )
        between = _through(passed)
        between = jnp.where(speed[..., None] > 0, between.mT, between)
        shapes = shapes * (write @ shapes)
        return cls(shapes, read @ shapes, *materialise((within, entering, leaving, between)))

    def _y(self, source: _Field) -> Float[Array, "node mode group element"]:
        by_node = jnp.moveaxis(source[:, 0], -1, 0)
        leaves = sum(self.leaving[a] * one for a, one in enumerate(by_node))
        enters = contract("mgfe,mgf->mge", self.between, materialise(leaves))
        own = sum(self.within[:, a] * one for a, one in enumerate(by_node))
        return own + self.entering * enters

    def mu(self, unknown: _Field) -> _Field:
        return unknown

    def lost(self, R: _Field) -> _Field:
        """The mu that the reactions remove."""
        return jnp.einsum("m,smge->ges", self.read, self._y(R))[:, None]

    def __call__(self, unknown: _Field) -> _Field:
        return unknown

    def coefficients(
        self, unknown: _Field, R: _Field
    ) -> list[Float[Array, "group element node i"]]:
        return [-jnp.einsum("im,smge->gesi", self.shapes, self._y(R))]

    def factored(self) -> None:
        return None

    def alone(self, factors: None, right: _Field) -> _Field:
        return right

    def response(self, factors: None) -> Float[Array, "group 1 element node 1 element node"]:
        """The matrix of `lost`."""
        entering = materialise(self.entering * self.read[:, None, None])
        across = sum(
            entering[:, None, j, :, None] * self.between[j] * self.leaving[:, j, ..., None]
            for j in range(len(self.read))
        )
        own = jnp.einsum("m,abmge->abge", self.read, self.within)
        both = materialise(across + own[..., None] * np.eye(own.shape[-1]))
        return both.transpose(2, 4, 0, 3, 1)[:, None, :, :, None]
