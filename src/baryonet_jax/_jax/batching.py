"""The one way in which batches are solved: vmap becomes a loop over tiles.

A tile is as many points as fit in the processor's cache, or in an accelerator's memory. So a batch
of any size needs the memory of one tile, and scans, samplers and averages can just use vmap.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from .derivatives import split_moving
from .meshes import outside_explicit_mesh, shards

_Function = Callable[[Any], Any]


def _tile_by_tile(function: _Function, size: float, points: int, parts: tuple[Any, Any]) -> Any:
    """vmap `function` over a batch of `points`, with at most `size` at a time on each device.

    `parts` is its argument split in two: the leaves that vary over the batch, and the shared ones.
    The last tile is filled up with copies of a point, whose results are dropped.
    """
    varying, shared = parts

    def one(own: Any) -> Any:
        return function(eqx.combine(own, shared))

    devices = shards(varying, points)
    local = points // devices
    if local <= size:
        return jax.vmap(one)(varying)
    if size < 2 and devices == 1:
        return jax.lax.map(one, varying)
    tiles = math.ceil(local / max(int(size), 1))
    width = math.ceil(local / tiles)

    def split(leaf: Any) -> Any:
        rest = leaf.shape[1:]
        spare = [(0, 0), (0, tiles * width - local), *[(0, 0)] * len(rest)]
        leaf = jnp.pad(leaf.reshape(devices, local, *rest), spare, mode="edge")
        return leaf.reshape(devices, tiles, width, *rest).swapaxes(0, 1).reshape(tiles, -1, *rest)

    def join(leaf: Any) -> Any:
        rest = leaf.shape[2:]
        leaf = leaf.reshape(tiles, devices, width, *rest).swapaxes(0, 1)
        return leaf.reshape(devices, tiles * width, *rest)[:, :local].reshape(points, *rest)

    return jax.tree.map(join, jax.lax.map(jax.vmap(one), jax.tree.map(split, varying)))


def tiled(function: _Function, size: float) -> _Function:
    """`function`, whose vmap, or nest of them, works on at most `size` points at a time."""
    function = jax.jit(function)  # so that it is traced once
    looped = jax.custom_batching.custom_vmap(function)

    @looped.def_vmap
    def _(points: int, batched: list[Any], x: Any) -> tuple[Any, Any]:
        batch = functools.partial(_tile_by_tile, function, size, points)
        parts = eqx.partition(x, batched[0])
        out = outside_explicit_mesh(tiled(batch, size / max(points, 1)), parts)
        return out, jax.tree.map(lambda _: True, out)

    def jvp(primals: Any, tangents: Any) -> Any:
        """`custom_vmap` has no reverse mode, so derivatives go around it."""
        moving, fixed, change = split_moving(primals[0], tangents[0])
        out, slopes = jax.jvp(lambda own: function(eqx.combine(own, fixed)), (moving,), (change,))
        # The rule above batches every output if any input is batched, and this one must agree.
        # `never` is always false, but depends on every input.
        never = jnp.concatenate([jnp.ravel(leaf)[:0] for leaf in jax.tree.leaves(primals)]).any()
        return jax.tree.map(lambda leaf: jnp.where(never, leaf, leaf), out), slopes

    differentiable = jax.custom_jvp(looped)
    differentiable.defjvp(jvp, symbolic_zeros=True)
    return differentiable


def each_of(function: Callable[..., Any], *stacked: Any) -> Any:
    """Like `vmap`, but as a loop, in which XLA's matrix products are quicker."""
    if len(jax.tree.leaves(stacked)[0]) > 1:
        return jax.lax.map(lambda one: function(*one), stacked)
    return jax.tree.map(lambda leaf: leaf[None], function(*jax.tree.map(lambda a: a[0], stacked)))
