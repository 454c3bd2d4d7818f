from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._jax import devices
from baryonet_jax._jax.pointwise import Pointwise
from baryonet_jax._jax.stages import seldom
from baryonet_jax._numerics.inverse import one_point_at_a_time
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.scan.execution import default_chunk
from helpers import bm1


def toy(x, shared, zero):
    # The slope in `zero` is infinite, which must not matter while `zero` is held fixed.
    return jnp.sum(jnp.sin(x) * shared**2) + jnp.sqrt(zero), bj.RESULTS.successful


def batched(f):
    return jax.vmap(f, (0, None))


def summed(f):
    return lambda *args: jnp.sum(f(*args) ** 2)


TRANSFORMS = {
    "vmap": batched,
    "vmap of grad": lambda f: batched(jax.grad(f, (0, 1))),
    "grad of vmap": lambda f: jax.grad(summed(batched(f)), (0, 1)),
    "forward": lambda f: jax.jacfwd(batched(f), 1),
    "nested": lambda f: batched(batched(f)),
    "hessian": lambda f: batched(jax.hessian(f, (0, 1))),
    "reverse twice": lambda f: jax.grad(summed(batched(jax.grad(f, 1))), (0, 1)),
}


@pytest.mark.parametrize("points", [0, 2, 11])
@pytest.mark.parametrize("transform", TRANSFORMS.values(), ids=TRANSFORMS)
def test_tiles_change_no_result(transform, points):
    x = np.random.default_rng(points).normal(size=(points, 3))
    tiled = Pointwise(toy, lambda *_: devices.CACHE_PER_CORE / 2)
    found = jax.jit(transform(lambda *args: tiled(*args, jnp.zeros(()))[0]))(x, 1.3)
    expected = jax.jit(transform(lambda *args: toy(*args, 0.0)[0]))(x, 1.3)
    for ours, plain in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(ours, plain, atol=1e-12, equal_nan=False, strict=True)


def temporary_bytes(function, points):
    grid = jax.vmap(jax.vmap(lambda v_w: function(bm1(v_w=v_w))))
    program = jax.jit(grid).lower(np.full((points // 5, 5), 0.1)).compile()
    return program.memory_analysis().temp_size_in_bytes


def test_memory_does_not_grow_with_the_batch():
    assert temporary_bytes(jax.grad(lambda wall: bj.eta_B(wall, bj.CK())), 10_000) < 1e7 * (
        1 + devices.cores()
    )  # untiled, 4 GB


@pytest.mark.parametrize(
    "framework", [bj.KV24(moments=6), bj.Boltzmann(resolution=0.5)], ids=["KV24", "Boltzmann"]
)
def test_an_accelerator_is_filled_but_not_overfilled(framework, monkeypatch):
    limit = 4e9
    card = SimpleNamespace(memory_stats=lambda: {"bytes_limit": limit})
    monkeypatch.setattr(devices, "on_cpu", lambda: False)
    monkeypatch.setattr(jax, "local_devices", lambda: [card])
    assert limit / 20 < temporary_bytes(lambda wall: bj.eta_B(wall, framework), 20_000) < limit / 2


def test_the_estimate_of_memory_counts_the_mesh_and_the_species():
    def workspace(elements, **options):
        return Setup(bm1(), bj.CK(**options), None, bj.Collocation(elements=elements)).workspace

    species = [bj.Species(name, diffusion=10.0) for name in "wxyz"]
    assert 2 < workspace(12, species=species) / workspace(12) <= 4
    assert workspace(48) == pytest.approx(4 * workspace(12), rel=0.01)


def test_a_large_node_gets_a_thread_for_each_core_that_its_memory_allows(monkeypatch):
    monkeypatch.setattr(devices, "cores", lambda: 64)
    monkeypatch.setattr(devices, "host_memory", lambda: 256e9)
    assert devices.threads(Setup(bm1(), bj.Boltzmann(), None).workspace) == 64
    assert devices.threads(8e9) == 8


@pytest.fixture
def accelerator(monkeypatch):
    """A card of 60 GB, as far as the package's own choices go."""
    card = SimpleNamespace(memory_stats=lambda: {"bytes_limit": 6e10})
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(jax, "local_devices", lambda: [card])


def test_an_accelerator_gets_a_tile_of_points_but_few_more_than_were_asked_for(accelerator):
    model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    setup = Setup(model, bj.CK(), None)
    sizes = [default_chunk(setup, False, points) for points in (1, 4, 5, 10**6)]
    assert sizes[:3] == [1, 4, 8]
    assert 50 < sizes[3] < 1.5e10 / 48e6  # XLA counts 48 MB for one search with friction


def test_a_tile_skips_a_costly_branch_that_none_of_its_points_needs(accelerator):
    taken = []

    def point(x):
        def costly():
            jax.debug.callback(taken.append, x)
            return x**2

        return seldom(x > 0, costly, lambda: -x)

    tile = jax.jit(jax.vmap(jax.value_and_grad(point)))
    np.testing.assert_array_equal(tile(np.array([-1.0, -2.0])), [[1, 2], [-1, -1]])
    assert not taken
    np.testing.assert_array_equal(tile(np.array([-1.0, 3.0])), [[1, 9], [-1, 6]])
    assert taken


def test_a_search_with_constants_runs_within_a_branch_that_varies_over_the_batch():
    def search(x):
        return jax.lax.while_loop(lambda y: y[0] < 10, lambda y: y + np.array([4.0, 1.0]), x)

    def point(x):
        return jax.lax.cond(x[0] > 0, lambda: one_point_at_a_time(search)(x), lambda: x)

    found = jax.vmap(point)(jnp.array([[1.0, 0.0], [7.0, 0.0], [-1.0, 0.0]]))
    np.testing.assert_array_equal(found, [[13, 3], [11, 1], [-1, 0]])
