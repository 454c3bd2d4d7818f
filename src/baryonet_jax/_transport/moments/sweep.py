"""A stable solver for y[i+1] = propagators[i] y[i] + g[i], with conditions at both ends.

The states that satisfy the left condition form an affine subspace. The sweep carries it to the
right as an orthogonal projector and an offset, so growing modes never swamp the rest, and the
number of conditions at each end need not be known when the program is compiled.
See docs/method.md, "Collocation", step 4.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..._jax.contraction import contract, matmul, matvec
from ..._numerics.inverse import inverse

_Blocks = Float[Array, "element n n"]


class Sweep(eqx.Module):
    """What `solve` needs, for any right side.

    With T an element's propagator and P the projector at its start, the image of the subspace is
    A = T P, and

        retreat = (A^T A + 1 - P)^-1 A^T        P_next = A retreat
    """

    propagators: _Blocks
    projectors: _Blocks  # at the right end of each element
    retreats: _Blocks  # the pseudo-inverse of each step, on the subspace
    closing: Float[Array, "n n"]  # finds the one last state that both ends allow

    def __init__(
        self, propagators: Float[Array, "a i b j element"], ends: Float[Array, "2 n n"]
    ) -> None:
        """`ends` are the orthogonal projectors on to the states allowed at each end."""
        propagators = jnp.moveaxis(propagators.reshape(*ends.shape[1:], -1), -1, 0)
        identity = np.eye(propagators.shape[-1])

        def advance(projector: Array, propagator: Array) -> tuple[Array, tuple[Array, Array]]:
            image = matmul(propagator, projector)
            retreat = matmul(inverse(matmul(image.T, image) + identity - projector), image.T)
            projector = matmul(image, retreat)
            return projector, (projector, retreat)

        self.propagators = propagators
        last, (self.projectors, self.retreats) = jax.lax.scan(advance, ends[0], propagators)
        self.closing = inverse(2 * identity - last - ends[1])

    def solve(self, right: Float[Array, "block l breaks+1"]) -> Float[Array, "block l breaks+1"]:
        """The y for which `matching` gives `right`. Its unused last column is set to zero.

        The offset is carried to the right end, where the second condition fixes y. The retreats
        then bring y back.
        """
        g, ends = jnp.split(right.reshape(len(self.closing), -1).T, [len(self.propagators)])

        def forward(offset: Array, step: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
            propagator, projector, g = step
            moved = matvec(propagator, offset) + g
            return moved - matvec(projector, moved), (offset, moved)

        def backward(y: Array, step: tuple[Array, ...]) -> tuple[Array, Array]:
            retreat, offset, moved = step
            y = offset + matvec(retreat, y - moved)
            return y, y

        offset, steps = jax.lax.scan(forward, ends[0], (self.propagators, self.projectors, g))
        last = matvec(self.closing, offset + ends[1])
        _, y = jax.lax.scan(backward, last, (self.retreats, *steps), reverse=True)
        return jnp.concatenate([y, last[None], jnp.zeros_like(last)[None]]).T.reshape(right.shape)


def matching(
    y: Float[Array, "block l breaks+1"],
    arrived: Float[Array, "block l element"],
    ends: Float[Array, "2 n n"],
) -> Float[Array, "block l breaks+1"]:
    """The residual: each element's jump from `arrived` to y, and what the two ends disallow of y.

    `y` has one unused column, because JAX's implicit solvers want as many unknowns as residuals.
    """
    edges = y[..., :: arrived.shape[-1]]
    allowed = contract("sij,js->is", ends, edges.reshape(-1, 2)).reshape(edges.shape)
    return jnp.concatenate([y[..., 1:-1] - arrived, edges - allowed], axis=-1)
