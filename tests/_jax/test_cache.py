"""The compilation cache heals, stays small, and leaves a user's settings alone."""

import os
import sys
import zlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental.compilation_cache.compilation_cache import reset_cache

import baryonet_jax as bj
from baryonet_jax._jax import cache, devices, stages
from baryonet_jax._jax import compile as programs
from baryonet_jax._jax.compile import compiled
from baryonet_jax._jax.config import cache_folder, configure, tidy_cache
from baryonet_jax._jax.materialise import materialise

FOLDER, MIN_TIME = "jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"
ENABLED, MAX_SIZE = "jax_enable_compilation_cache", "jax_compilation_cache_max_size"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Configure JAX as a new process would, after the user's own settings."""
    defaults = {FOLDER: None, MIN_TIME: 1.0, ENABLED: True, MAX_SIZE: -1}
    before = {name: jax.config.values[name] for name in defaults}
    monkeypatch.setenv("BARYONET_JAX_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_CHECK_SECONDS", 60)

    def update(settings):
        reset_cache()
        for name, value in settings.items():
            jax.config.update(name, value)

    def run(own):
        update(defaults | own)
        tidy_cache.cache_clear()
        configure()
        return jax.config.values

    yield run
    update(before)


def compile_anew():
    compiled(lambda x: 3 * x + 1)(np.ones(3))


@pytest.mark.filterwarnings("error")  # JAX only warns of an entry that it cannot read
@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_entry_heals(tmp_path, start, kept):
    start({MIN_TIME: 0.0})
    compile_anew()
    [entry] = tmp_path.glob("*-cache")
    start({MIN_TIME: 0.0})
    size = int(kept * entry.stat().st_size)
    os.truncate(entry, size)
    start({MIN_TIME: 0.0})
    compile_anew()
    assert entry.stat().st_size > size


def test_the_oldest_entries_make_room_for_a_solve_but_not_for_an_import(
    tmp_path, start, monkeypatch
):
    content = zlib.compress(b"program")
    for day, name in enumerate(["notes", "jit_a-cache", "jit_b-cache", "jit_c-cache"]):
        (tmp_path / name).write_bytes(content)
        os.utime(tmp_path / name, (86400 * day,) * 2)
    monkeypatch.setattr(cache, "MAX_BYTES", 2 * len(content))
    start({MIN_TIME: 60.0})
    assert len(list(tmp_path.glob("[jn]*"))) == 4
    compile_anew()
    assert sorted(path.name for path in tmp_path.glob("[jn]*")) == [
        "jit_b-cache",
        "jit_c-cache",
        "notes",
    ]


@pytest.mark.filterwarnings("error")
def test_a_users_own_limit_works_on_earlier_entries(tmp_path, start):
    (tmp_path / "jit_old-cache").write_bytes(zlib.compress(np.random.default_rng(0).bytes(10**6)))
    start({MIN_TIME: 0.0, MAX_SIZE: 10**6})
    compile_anew()
    assert [path.name[:7] for path in tmp_path.glob("*-cache")] == ["jit_run"]


@pytest.mark.parametrize("fault", ["others write", "the group writes", "folder", "jit_a-cache"])
def test_a_folder_that_is_open_to_others_is_left_alone(tmp_path, start, monkeypatch, fault):
    (tmp_path / "jit_a-cache").write_bytes(b"damaged")
    tmp_path.chmod({"others write": 0o757, "the group writes": 0o770}.get(fault, 0o700))
    usual, foreign = type(tmp_path).stat, tmp_path if fault == "folder" else tmp_path / fault

    def stat(path, **options):
        found = usual(path, **options)
        return os.stat_result((*found[:4], found.st_uid + (path == foreign), *found[5:]))

    monkeypatch.setattr(type(tmp_path), "stat", stat)
    with pytest.warns(bj.InputNotice, match="other user.*is not used"):
        assert start({MIN_TIME: 0.0})[FOLDER] is None
    compile_anew()
    assert cache_folder() is None and os.listdir(tmp_path) == ["jit_a-cache"]


def test_a_users_settings_stand(tmp_path, start, monkeypatch):
    assert [start({})[name] for name in (FOLDER, MIN_TIME)] == [str(tmp_path), 0.3]
    assert start({MIN_TIME: 5.0})[MIN_TIME] == 5.0
    assert start({FOLDER: str(tmp_path / "own")})[FOLDER] == str(tmp_path / "own")
    assert start({ENABLED: False})[FOLDER] is None
    monkeypatch.setenv(MIN_TIME.upper(), "1")
    assert start({})[MIN_TIME] == 1.0


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits the memory maps.")
def test_programs_are_dropped_before_the_memory_maps_run_out(monkeypatch):
    @stages.stage
    def chain(x, steps):
        for step in range(steps):
            x = materialise(jnp.sin(x[:-1]) + step)
        return x

    def solve(steps):
        return chain(np.ones(80), steps)

    first, spare = solve(60), devices.spare_memory_maps()
    monkeypatch.setattr(programs, "_MAPS_PER_PROGRAM", spare + 1)
    solve(1)
    assert devices.spare_memory_maps() > spare
    np.testing.assert_array_equal(solve(60), first)
