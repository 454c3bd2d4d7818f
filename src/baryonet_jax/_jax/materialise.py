"""An identity that makes the CPU compiler store its argument.

XLA copies any chain of cheap operations into every loop that reads its result. Without a few
of these stops, the whole assembly is compiled, and run, inside each contraction of the solver.
"""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

_Tree = TypeVar("_Tree")
_store = Primitive("materialise")
_store.multiple_results = True


def materialise(tree: _Tree) -> _Tree:
    """`tree`, unchanged. Its derivatives are stored at the same point."""
    leaves, structure = jax.tree.flatten(tree)
    return jax.tree.unflatten(structure, _store.bind(*leaves))


def _identity(*leaves: Any) -> tuple[Any, ...]:
    return leaves


def _idle_loop(*leaves: Any) -> tuple[Any, ...]:
    """A loop that never runs. XLA drops a bare optimization barrier before it fuses."""
    barrier = jax.lax.optimization_barrier
    state = {"again": barrier(jnp.array(False)), "leaves": leaves}
    return jax.lax.while_loop(lambda state: state["again"], barrier, state)["leaves"]


def _store_nonzero(values: Any) -> list[Any]:
    """Store those tangents that JAX does not already know to be zero."""
    nonzero = [value for value in values if type(value) is not ad.Zero]
    stored = iter(_store.bind(*nonzero) if nonzero else ())
    return [value if type(value) is ad.Zero else next(stored) for value in values]


_store.def_impl(_identity)
_store.def_abstract_eval(_identity)
ad.primitive_jvps[_store] = lambda primals, tangents: (
    _store.bind(*primals),
    _store_nonzero(tangents),
)
ad.primitive_transposes[_store] = lambda cotangents, *_: _store_nonzero(cotangents)
batching.primitive_batchers[_store] = lambda leaves, axes: (_store.bind(*leaves), axes)
LOWERINGS = {None: mlir.lower_fun(_identity), "cpu": mlir.lower_fun(_idle_loop)}
for _platform, _rule in LOWERINGS.items():
    mlir.register_lowering(_store, _rule, platform=_platform)
