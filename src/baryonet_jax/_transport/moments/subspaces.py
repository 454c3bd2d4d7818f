"""The modes that decay away from each edge, from the matrix sign function.

Beyond the mesh w' = M w with a constant M. (1 + sign(M))/2 projects on to the modes that grow with
z, which are those allowed at the left edge, and (1 - sign(M))/2 on to those allowed at the right
(docs/method.md, "Collocation", step 2).

This needs no non-symmetric eigensolver, so it batches, differentiates and runs on a GPU.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ..._jax.contraction import contract, matmul
from ..._jax.materialise import materialise
from ..._numerics.inverse import inverse
from ..._numerics.refinement import iterate

_Matrix = Float[Array, "n n"]
_MOST_STEPS = 60  # of either iteration, after which it gives NaN. Both converge quadratically.
# The sign has converged once no entry moves by more than this, absolutely and relatively. A step
# of 1e-5 leaves an error of about 1e-10.
_SIGN_ATOL, _SIGN_RTOL = 1e-5, 1e-7
_SHIFT = 0.1  # in Smith's doubling, over the matrix's size. It sets only the speed of convergence.
_SMALLEST_POWER = 1e-7  # where the doubling stops. The terms left out go as the square of this.
# A tail has this many octaves, of so many equal steps. The first step is halved so many times to
# bring it within the range of a short series for the exponential.
_OCTAVES, _STEPS_PER_OCTAVE, _HALVINGS = 12, 8, 10


class _Doubling(NamedTuple):
    x: _Matrix  # the sum of the first 2^k terms
    power: _Matrix  # U^(2^k)


class _Octave(NamedTuple):
    propagator: _Matrix  # over one step
    w: Float[Array, " n"]


def _size(x: _Matrix) -> Float[Array, ""]:
    """Like the Frobenius norm, but blind to the units of the state's entries."""
    return jnp.sqrt(jnp.sum(contract("ij,ji->j", jnp.abs(x), jnp.abs(x))))


@jax.custom_jvp
def matrix_sign(m: _Matrix) -> _Matrix:
    """`m` with each eigenvalue replaced by the sign of its real part, by scaled Newton iteration.

    X <- (s X + X^-1/s)/2        s^2 = |X^-1|/|X|
    """

    def step(x: _Matrix) -> tuple[_Matrix, Bool[Array, ""]]:
        x_inverse = inverse(x, pivot=True)
        scale = jnp.sqrt(_size(x_inverse) / _size(x))
        new = (scale * x + x_inverse / scale) / 2
        return new, jnp.any(jnp.abs(new - x) > _SIGN_ATOL + _SIGN_RTOL * jnp.abs(new))

    return iterate(step, m, _MOST_STEPS)


def _sylvester(n: _Matrix, right: _Matrix) -> _Matrix:
    """The X of N X + X N = right, for an N whose eigenvalues have positive real parts.

    With a shift s, R = (N + s)^-1 and U = 1 - 2 s R, it is the series

        X = sum_k U^k (2 s R right R) U^k

    Each step of Smith's method doubles the number of terms that are summed.
    """
    identity, shift = jnp.eye(len(n)), _SHIFT * _size(n)
    resolvent = inverse(n + shift * identity, pivot=True)

    def step(last: _Doubling) -> tuple[_Doubling, Bool[Array, ""]]:
        x = last.x + matmul(materialise(matmul(last.power, last.x)), last.power)
        power = matmul(last.power, last.power)
        return _Doubling(x, power), jnp.any(jnp.abs(power) > _SMALLEST_POWER)

    first = 2 * shift * matmul(materialise(matmul(resolvent, right)), resolvent)
    return iterate(step, _Doubling(first, identity - 2 * shift * resolvent), _MOST_STEPS).x


@matrix_sign.defjvp
def _(primals: tuple[_Matrix], tangents: tuple[_Matrix]) -> tuple[_Matrix, _Matrix]:
    # With S = sign(M) and N = S M, the derivative solves N dS + dS N = dM - S dM S (Higham,
    # Functions of Matrices, theorem 5.7).
    (m,), (dm,) = primals, tangents
    sign = matrix_sign(m)
    modulus = matmul(sign, m)
    return sign, jax.lax.custom_linear_solve(
        lambda x: matmul(modulus, x) + matmul(x, modulus),
        dm - matmul(matmul(sign, dm), sign),
        solve=lambda _, right: _sylvester(modulus, right),
        transpose_solve=lambda _, right: _sylvester(modulus.T, right),
    )


class Boundaries(eqx.Module):
    """The constant matrices beyond the left and right edges, and the states allowed at each."""

    matrices: Float[Array, "2 n n"]
    projectors: Float[Array, "2 n n"]  # orthogonal, on to the allowed states

    def __init__(self, matrices: Float[Array, "2 n n"], threshold: Float[Array, ""]) -> None:
        """Modes decay to the right only if their rate exceeds `threshold`.

        So a conserved charge, whose rate is zero, is excluded at the right edge and allowed
        at the left. That is the limit of a charge that is violated ever more slowly.
        """
        identity = np.eye(matrices.shape[-1])
        signs = jax.vmap(matrix_sign)(matrices + threshold * identity)
        oblique = (identity + np.array([1.0, -1.0])[:, None, None] * signs) / 2
        self.matrices = matrices
        # The orthogonal projector with the same range as an oblique one, p.
        self.projectors = jax.vmap(lambda p: matmul(p, inverse(identity + p - p.T)))(oblique)

    @property
    def well_posed(self) -> Bool[Array, ""]:
        """Whether the two edges together impose as many conditions as there are unknowns."""
        identity = np.eye(self.matrices.shape[-1])  # a projector's trace is its rank
        return jnp.abs(jnp.sum(self.projectors * identity) - len(identity)) < 0.5

    def generator(self, side: int) -> _Matrix:
        """G such that an allowed state is exp(G d) w at a distance d beyond an edge.

        `side` is 0 for the left edge and 1 for the right. The other modes, which rounding would
        otherwise excite, are damped.
        """
        projector = self.projectors[side]
        outward = self.matrices[side] if side else -self.matrices[side]
        return matmul(outward, projector) + projector - np.eye(len(projector))

    def tails(
        self, states: Float[Array, "2 n"], reach: Float[Array, ""]
    ) -> tuple[Float[Array, " d"], Float[Array, "2 d n"]]:
        """Distances beyond the edges, up to `reach`, and the two edges' states carried there.

        The step doubles from one octave to the next, so each propagator is the square of the last.
        """
        sizes = 2.0 ** np.arange(_OCTAVES).repeat(_STEPS_PER_OCTAVE)
        step = reach / sizes.sum()

        def octave(last: _Octave, _: None) -> tuple[_Octave, Float[Array, "step n"]]:
            w, each = jax.lax.scan(
                lambda w, _: (last.propagator @ w,) * 2, last.w, length=_STEPS_PER_OCTAVE
            )
            return _Octave(last.propagator @ last.propagator, w), each

        def tail(generator: _Matrix, w: Float[Array, " n"]) -> Float[Array, "d n"]:
            # The first propagator: the (2, 2) Pade approximant of a far shorter step, squared up.
            x, identity = step * generator / 2**_HALVINGS, np.eye(len(generator))
            even = identity + x @ x / 12
            first = inverse(even - x / 2) @ (even + x / 2)
            first, _ = jax.lax.scan(lambda p, _: (p @ p, None), first, length=_HALVINGS)
            _, each = jax.lax.scan(octave, _Octave(first, w), length=_OCTAVES)
            return each.reshape(sizes.size, -1)

        generators = jnp.stack([self.generator(0), self.generator(1)])
        return step * np.cumsum(sizes), jax.vmap(tail)(generators, states)
