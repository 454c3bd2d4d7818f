"""Run by test_devices.py, since the number of devices is fixed when JAX starts."""

import json

import jax
import numpy as np

jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_disable_most_optimizations", True)

import baryonet_jax as bj  # noqa: E402


def eta_B(v_w, yukawa):
    wall = bj.XSM(v_w=v_w, L_w=5.0, xi=1.0, s_over_Lambda=0.2, y_b=0, y_tau=0)
    return bj.eta_B(wall, bj.CK(), bj.Rates(yukawa=yukawa))


def spread_out(values):
    return jax.device_put(values, jax.NamedSharding(mesh, jax.P("points")))


mesh, speeds = jax.make_mesh((2,), ("points",)), np.linspace(0.1, 0.6, 102)
spread = spread_out(speeds)
batch = jax.vmap(eta_B, (0, None))
mapped = jax.shard_map(
    batch, mesh=mesh, in_specs=(jax.P("points"), jax.P()), out_specs=jax.P("points")
)
explicit = jax.jit(batch)(spread, 0.01)
with jax.set_mesh(mesh):
    total, slope = jax.jit(jax.value_and_grad(lambda y: mapped(spread, y).sum()))(0.01)
    few = [mapped(spread_out(speeds[: 2 * each]), 0.01).tolist() for each in (1, 4)]
large = jax.jit(batch).lower(np.full(100_000, 0.1), 0.01).compile().memory_analysis()
found = {
    "speeds": speeds.tolist(),
    "explicit": explicit.tolist(),
    "shards": [len(shard.data) for shard in explicit.addressable_shards],
    "few": few,
    "total": float(total),
    "slope": float(slope),
    "bytes": large.temp_size_in_bytes,
}
print(json.dumps(found))
