"""Solving on several devices.

JAX can track in an array's type how it is spread over a mesh, which here means a grid of devices.
The solver's own primitives and loops know nothing of that, so these functions drop it on the way in
and restore it on the way out.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.sharding import NamedSharding, PartitionSpec

from .._core.fields import is_concrete

_Function = Callable[[Any], Any]


def _types_on_mesh(tree: Any) -> list[Any]:
    types = map(jax.typeof, jax.tree.leaves(tree))
    return [kind for kind in types if not kind.sharding.mesh.empty]


def shards(batch: Any, points: int) -> int:
    """Into how many equal parts a batch may be spread, along its first axis."""
    types = _types_on_mesh(batch)
    spread = types and not types[0].sharding.mesh.manual_axes
    return math.gcd(points, types[0].sharding.mesh.size) if spread else 1


def outside_explicit_mesh(function: _Function, batch: Any) -> Any:
    """`function(batch)`, whose outputs are spread along their first axis as its inputs are."""
    for kind in _types_on_mesh(batch):
        mesh, spec = kind.sharding.mesh, kind.sharding.spec
        if mesh.explicit_axes and len(spec) and spec[0] is not None:
            with jax.sharding.use_abstract_mesh(mesh):
                spread = NamedSharding(mesh, PartitionSpec(spec[0]))
                return jax.sharding.auto_axes(function, out_sharding=spread)(batch)
    return function(batch)


def outside_shard_map(function: _Function, x: Any) -> Any:
    """`function(x)`, for an `x` that may differ between the devices of a `shard_map`.

    Each device solves its own points and talks to no other, so inside they may pass for equal.
    """
    if is_concrete(x):
        return function(x)
    axes = frozenset().union(*(kind.manual_axis_type.varying for kind in _types_on_mesh(x)))
    if not axes:
        return function(x)

    def enter(leaf: Any) -> Any:
        # So that the gradient of what the devices share is summed over them.
        shared = tuple(axes - jax.typeof(leaf).manual_axis_type.varying)
        leaf = jax.lax.pcast(leaf, shared, to="varying") if shared else leaf
        return _retype.bind(leaf, before=axes, after=frozenset())

    out = function(jax.tree.map(enter, x))
    return jax.tree.map(lambda leaf: _retype.bind(leaf, before=frozenset(), after=axes), out)


def _retyped(kind: Any, *, before: frozenset[str], after: frozenset[str]) -> Any:
    if kind.sharding.mesh.empty:  # a result that depends on no input, such as a constant status
        kind = kind.update(sharding=kind.sharding.update(mesh=jax.sharding.get_abstract_mesh()))
    return kind.update(manual_axis_type=kind.manual_axis_type.update(varying=after))


_retype = Primitive("retype")  # an identity that changes the axes over which a value varies
_retype.def_abstract_eval(_retyped)
ad.deflinear2(
    _retype, lambda out, _, before, after: [_retype.bind(out, before=after, after=before)]
)
batching.defvectorized(_retype)
mlir.register_lowering(_retype, lambda _, value, **__: [value])
