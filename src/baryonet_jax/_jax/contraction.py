"""A two-operand einsum that stays fast for the tiny blocks of a two-moment solve.

A library call per 4 x 4 block is nearly all overhead. On a CPU a short contraction is compiled
as one loop instead, which vectorises over the last axis, so callers put a long axis there.
It is a JAX primitive so that its derivatives and its batched form get the same treatment.
"""

import functools
import math
import string
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, ArrayLike, Float

# A sum is left to the library beyond _SHORT terms if each number is used at least _MUCH_REUSE
# times, and otherwise beyond _SHORT^2. The library must earn back the time of its transposes.
_SHORT, _MUCH_REUSE = 16, 8
_ONE_AXIS = 32  # terms. A sum over one axis vectorises best, but XLA stores a longer one's terms.
_contract = Primitive("contract")


def contract(
    spec: str, a: Float[ArrayLike, "..."], b: Float[ArrayLike, "..."]
) -> Float[Array, "..."]:
    """`jnp.einsum(spec, a, b)`, where each index appears in at least two of the three terms."""
    return _contract.bind(a, b, terms=tuple(spec.replace("->", ",").split(",")))


def _sizes(a: Any, b: Any, terms: tuple[str, ...]) -> dict[str, int]:
    return dict(zip(terms[0] + terms[1], a.shape + b.shape, strict=True))


def _einsum(a: Array, b: Array, *, terms: tuple[str, ...]) -> Array:
    return jnp.einsum("{},{}->{}".format(*terms), a, b)


def _loop(a: Array, b: Array, *, terms: tuple[str, ...]) -> Array:
    """The contraction on a CPU: a broadcast product, summed over the axes in its middle.

    `terms` holds the indices of a, of b and of the result. The result's last axis stays last.
    """
    sizes, out = _sizes(a, b, terms), terms[2]
    summed = [index for index in sizes if index not in out]
    length = math.prod(sizes[index] for index in summed)
    reuse = min(math.prod(sizes[i] for i in out if i not in term) for term in terms[:2])
    if length > (_SHORT if reuse >= _MUCH_REUSE else _SHORT**2):
        return _einsum(a, b, terms=terms)
    outer, inner = out[:-1], out[-1:]
    middle = [length] if length <= _ONE_AXIS else [sizes[index] for index in summed]

    def shape(term: str) -> list[int]:
        kept = [sizes[index] if index in term else 1 for index in out]
        return [*kept[: len(outer)], *middle, *kept[len(outer) :]]

    def spread(operand: Array, term: str) -> Array:
        order = [term.index(index) for index in (*outer, *summed, *inner) if index in term]
        return jnp.broadcast_to(operand.transpose(order).reshape(shape(term)), shape(out))

    product = spread(a, terms[0]) * spread(b, terms[1])
    if not summed:
        return product.squeeze(len(outer))
    # x - (-y) hides the sum, which XLA would hand to a library five times slower at these sizes.
    axes = range(len(outer), len(outer) + len(middle))
    return jax.lax.reduce(product, 0.0, lambda x, y: x - (-y), axes)


def _shape(a: Any, b: Any, *, terms: tuple[str, ...]) -> Any:
    sizes = _sizes(a, b, terms)
    return jax.core.ShapedArray(tuple(sizes[index] for index in terms[2]), jnp.float64)


def _batch(operands: Any, axes: Any, *, terms: tuple[str, ...]) -> tuple[Array, int]:
    new = next(letter for letter in string.ascii_letters if letter not in "".join(terms))
    inputs = [
        term if axis is None else term[:axis] + new + term[axis:]
        for term, axis in zip(terms, axes, strict=False)
    ]
    return _contract.bind(*operands, terms=(*inputs, new + terms[2])), 0


_contract.def_impl(_einsum)
_contract.def_abstract_eval(_shape)
ad.defbilinear(
    _contract,
    lambda out, a, b, *, terms: _contract.bind(out, b, terms=terms[::-1]),
    lambda out, a, b, *, terms: _contract.bind(a, out, terms=(terms[0], terms[2], terms[1])),
)
batching.primitive_batchers[_contract] = _batch
_lower = functools.partial(mlir.lower_fun, multiple_results=False)
LOWERINGS = {None: _lower(_einsum), "cpu": _lower(_loop)}
for _platform, _rule in LOWERINGS.items():
    mlir.register_lowering(_contract, _rule, platform=_platform)

matmul = functools.partial(contract, "ik,kj->ij")
matvec = functools.partial(contract, "ik,k->i")
