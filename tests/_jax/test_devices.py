import json
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
from jax.interpreters import mlir

import baryonet_jax as bj
from baryonet_jax._jax import contraction, devices, materialise
from helpers import ROOT, bm1, central_difference, close


@pytest.mark.long
def test_meshes_of_two_devices():
    done = subprocess.run(
        [sys.executable, ROOT / "tests" / "scripts" / "on_two_devices.py"],
        check=True,
        stdout=subprocess.PIPE,
    )
    found = json.loads(done.stdout)

    def alone(yukawa):
        rates = bj.Rates(yukawa=yukawa)
        return np.array([bj.eta_B(bm1(v_w=v_w), bj.CK(), rates) for v_w in found["speeds"]])

    close(found["explicit"], alone(0.01), 1e-9)
    assert found["shards"] == [51, 51]
    for values in found["few"]:  # one and four points on each device, with no jit
        close(values, alone(0.01)[: len(values)], 1e-9)
    close(found["total"], alone(0.01).sum(), 1e-9)
    close(found["slope"], central_difference(alone, 0.01).sum(), 1e-6)
    assert found["bytes"] < 1e8  # untiled, 17 GB


@pytest.fixture
def as_on_a_gpu(monkeypatch):
    """Gives the CPU the lowerings that every other platform gets."""
    portable = {
        contraction._contract: contraction.LOWERINGS,
        materialise._store: materialise.LOWERINGS,
    }

    def use(platform):
        jax.clear_caches()
        for primitive, rules in portable.items():
            mlir.register_lowering(primitive, rules[platform], platform="cpu")

    def switch():
        use(None)
        monkeypatch.setattr(
            jax.lax, "platform_dependent", lambda *args, cpu, default: default(*args)
        )

    yield switch
    use("cpu")


@pytest.mark.parametrize(
    "framework",
    [bj.CK(), pytest.param(bj.Boltzmann(resolution=0.5), marks=pytest.mark.long)],
    ids=["CK", "Boltzmann"],
)
def test_the_program_for_a_gpu(framework, as_on_a_gpu):
    """It calls nothing but CUDA's own libraries, and when run here it gives the same numbers."""
    both = jax.value_and_grad(bj.eta_B)
    traced = jax.jit(both).trace(bm1(), framework)
    targets = re.findall(
        r"custom_call @(\w+)", traced.lower(lowering_platforms=("cuda",)).as_text()
    )
    assert all(target.startswith("cu") for target in targets), targets
    expected = jax.tree.leaves(both(bm1(), framework))
    as_on_a_gpu()
    found = jax.tree.leaves(both(bm1(), framework))
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-20, equal_nan=False)


@pytest.mark.parametrize(
    ("groups", "limit"),
    [
        (
            "5:memory:/slurm/job_7/step\n1:name=systemd:/a\n",
            "memory/slurm/job_7/memory.limit_in_bytes",
        ),
        ("4:cpu,memory:/docker/id\n0::/\n", "cpu,memory/memory.limit_in_bytes"),
        ("0::/slurm/job_7/step\n", "slurm/job_7/memory.max"),
    ],
)
def test_a_jobs_memory_limit_is_seen_under_either_version_of_cgroups(monkeypatch, groups, limit):
    files = {"/proc/self/cgroup": groups, f"/sys/fs/cgroup/{limit}": "1000000000\n"}
    monkeypatch.setattr(devices.Path, "read_text", lambda path: files.get(str(path), "max"))
    assert devices.host_memory.__wrapped__() == 10**9
