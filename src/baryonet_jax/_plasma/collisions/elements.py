"""The equations (A c)' + L c = s along z, by discontinuous Galerkin elements.

c is a polynomial in each element, given at its Gauss nodes. A has eigenvalues of both signs, which
cross zero as the mass changes, so it is never inverted. The flux through the break between two
elements is Rusanov's, which conserves whatever the equations do:

    flux = forward c(behind) + backward c(ahead)        forward, backward = (A +- spread)/2

`spread` is positive, and about as large as A. Nothing enters from far ahead. What enters from
behind is a given linear function of what is there.

The mesh is a few stretches of elements, each with its own number of components of c. Where two
meet, the last components of the longer c have nothing beyond them.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._numerics.gauss import gauss_rule, lagrange
from ..._numerics.inverse import dense_inverse

Nodes = Float[Array, "element node i"]
_Blocks = Float[Array, "element node i j"]
_AtBreaks = Float[Array, "breaks i j"]


def element_rule(stages: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's polynomial at an element's two ends, and its slope times the Gauss weights."""
    nodes, weights = gauss_rule(stages)
    left, right = lagrange(nodes, np.array([0.0, 1.0]))
    return left, right, lagrange(nodes, nodes, 1).T * weights


def _times(matrices: Float[Array, "... i j"], vectors: Float[Array, "... j"]) -> Array:
    return jnp.einsum("...ij,...j->...i", matrices, vectors)


def _at_end(end: np.ndarray, values: Array, axis: int = 0) -> Any:
    return sum(share * part for share, part in zip(end, jnp.moveaxis(values, axis, 0), strict=True))


def _fitted(values: Array, size: int, axes: int = 1) -> Array:
    """With its first axes cut to `size`, or filled up with zeros."""
    values = values[(slice(size),) * axes]
    return jnp.pad(values, [(0, (size - n) * (axis < axes)) for axis, n in enumerate(values.shape)])


def march(
    step: Callable[[Array, Any], tuple[Array, Any]],
    carried: Array,
    stretches: Sequence[tuple[Any, ...]],
    sizes: Sequence[int],
    axes: int = 1,
    reverse: bool = False,
) -> list[Any]:
    """`lax.scan` over every stretch in turn. What is carried is cut or padded to its size."""
    order, found = slice(None, None, -1 if reverse else 1), []
    for elements, size in zip(stretches[order], sizes[order], strict=True):
        carried, out = jax.lax.scan(step, _fitted(carried, size, axes), elements, reverse=reverse)
        found.append(out)
    return found[order]


class Stretch(NamedTuple):
    streaming: _Blocks  # A
    local: _Blocks  # L, times each node's weight in an integral over z
    forward: _AtBreaks
    backward: _AtBreaks


class Equations(NamedTuple):
    stretches: list[Stretch]  # from behind to ahead
    returned: Float[Array, "i j"]  # from c at the left end, to the c behind it

    def __call__(self, c: list[Nodes]) -> list[Nodes]:
        """The left side, integrated against each node's polynomial."""
        left, right, slopes = element_rule(c[0].shape[1])
        starts, ends = ([_at_end(end, one, 1) for one in c] for end in (left, right))
        before = [_times(self.returned, starts[0][0]), *(one[-1] for one in ends[:-1])]
        after = [*(one[0] for one in starts[1:]), jnp.zeros(1)]
        found = []
        for k, (stretch, own) in enumerate(zip(self.stretches, c, strict=True)):
            behind = jnp.vstack([_fitted(before[k], own.shape[-1]), ends[k]])
            ahead = jnp.vstack([starts[k], _fitted(after[k], own.shape[-1])])
            flux = (_times(stretch.forward, behind) + _times(stretch.backward, ahead))[:, None]
            within = _times(stretch.local, own) - slopes @ _times(stretch.streaming, own)
            found.append(within + right[:, None] * flux[1:] - left[:, None] * flux[:-1])
        return found

    def factored(self) -> "Factors":
        """Block elimination, from behind to ahead."""
        stages = self.stretches[0].local.shape[1]
        left, right, slopes = element_rule(stages)

        def eliminate(returned: Array, element: Any) -> tuple[Array, Array]:
            streaming, local, (enters, leaves), (starts, ends) = element
            inlet = starts + enters @ returned

            def block(a: int, b: int) -> Array:
                fluxes = right[a] * right[b] * leaves - left[a] * left[b] * inlet
                return fluxes - slopes[a, b] * streaming[b] + (local[a] if a == b else 0.0)

            matrix = jnp.block([[block(a, b) for b in range(stages)] for a in range(stages)])
            undo = dense_inverse(matrix).reshape(stages, len(inlet), stages, -1)
            return -_at_end(right, _at_end(right, undo), 1) @ ends, undo

        elements = [
            (*one[:2], *((flux[:-1], flux[1:]) for flux in one[2:])) for one in self.stretches
        ]
        sizes = [one.local.shape[-1] for one in self.stretches]
        return Factors(
            march(eliminate, self.returned, elements, sizes, axes=2),
            [one.forward[:-1] for one in self.stretches],
            [one.backward[1:] for one in self.stretches],
        )


class Factors(NamedTuple):
    """Each list has an array for each stretch, with its elements on the first axis."""

    inverses: list[Array]  # of each element's equations, given what is behind it
    entering: list[Array]  # `forward` at its left end
    returning: list[Array]  # `backward` at its right end

    @property
    def sizes(self) -> list[int]:
        return [one.shape[-1] for one in self.entering]

    def solve(self, source: list[Nodes]) -> list[Nodes]:
        """The c for which `Equations` gives `source`."""
        left, right, _ = element_rule(source[0].shape[1])

        def undone(undo: Array, values: Array) -> Array:
            return (undo.reshape(values.size, -1) @ values.ravel()).reshape(values.shape)

        def onwards(behind: Array, element: Any) -> tuple[Array, Array]:
            undo, entering, source = element
            source += left[:, None] * (entering @ behind)
            return right @ undone(undo, source), source

        def back(ahead: Array, element: Any) -> tuple[Array, Array]:
            undo, returning, source = element
            c = undone(undo, source - right[:, None] * (returning @ ahead))
            return left @ c, c

        elements = list(zip(self.inverses, self.entering, source, strict=True))
        source = march(onwards, jnp.zeros(1), elements, self.sizes)
        elements = list(zip(self.inverses, self.returning, source, strict=True))
        return march(back, jnp.zeros(1), elements, self.sizes, reverse=True)

    def response(
        self, read: list[Float[Array, "element node a i"]], write: list[Array]
    ) -> Float[Array, "element node a element node b"]:
        """`read` of the c that each row of `write` sources, between every two nodes.

        Elements meet only through c at their ends, so only that is carried along for every source.
        """
        stages, count = read[0].shape[1:3]
        (left, right, _), width = element_rule(stages), stages * write[0].shape[2]
        firsts = np.cumsum([0, *map(len, read)])
        indices = [np.arange(*ends) for ends in itertools.pairwise(firsts)]

        def plus(values: Array, own: Array, element: Array) -> Array:
            there = jax.lax.dynamic_slice_in_dim(values, element * width, width, 1)
            return jax.lax.dynamic_update_slice_in_dim(values, there + own, element * width, 1)

        def onwards(behind: Array, element: Any) -> tuple[Array, Any]:
            """What is kept for the way back is c at the left end, and then the readings."""
            undo, entering, read, write, index = element
            own = jnp.einsum("aibj,bcj->aibc", undo, write).reshape(*undo.shape[:2], -1)
            by_ends = jnp.concatenate([_at_end(left, undo, 2), _at_end(right, undo, 2), own], -1)
            readings = (read @ by_ends).reshape(stages * count, -1)
            rows = jnp.vstack([_at_end(right, by_ends), _at_end(left, by_ends), readings])
            size = len(entering)
            found = plus(rows[:, :size] @ (entering @ behind), rows[:, 2 * size :], index)
            return found[:size], (found[size:], rows[size:, size : 2 * size])

        def back(ahead: Array, element: Any) -> tuple[Array, Array]:
            (found, by_right), returning = element
            found -= by_right @ (returning @ ahead)
            return found[: len(ahead)], found[len(ahead) :]

        nothing = jnp.zeros((1, firsts[-1] * width))
        elements = list(zip(self.inverses, self.entering, read, write, indices, strict=True))
        kept = list(zip(march(onwards, nothing, elements, self.sizes), self.returning, strict=True))
        found = jnp.concatenate(march(back, nothing, kept, self.sizes, reverse=True))
        return found.reshape(firsts[-1], stages, count, firsts[-1], stages, -1)
