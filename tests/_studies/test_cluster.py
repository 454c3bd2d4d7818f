"""A real script on a local Dask cluster, and the classes that it sends."""

import dataclasses
import json
import pickle
import subprocess
import sys
from typing import ClassVar

import equinox as eqx
import jax
import numpy as np
import pytest

from baryonet_jax._studies.scan.pickling import dumps
from helpers import ROOT, close

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    script = [sys.executable, ROOT / "tests" / "scripts" / "cluster_scan.py"]
    folder = tmp_path_factory.mktemp("cluster")
    done = subprocess.run(script, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_scripts_wall_keeps_its_fields(seen):
    """eta_B is linear in this phase. The value for 0.3 is in reference/eta_b.json."""
    close(seen["eta_B"][0], 3.0 * 0.5**2 * 1.3605986e-10, 1e-5)


def test_a_scripts_function_is_traced_for_one_program_only(seen):
    assert 0 < int(seen["worker_traces"][0]) <= int(seen["local_traces"])


def test_a_cluster_with_no_workers_is_reported(seen):
    assert "has no workers" in seen["idle"] and "dask worker tcp://127.0.0.1" in seen["idle"]


def test_the_task_is_sent_once(seen):
    assert seen["sent"] == [True] + [False] * 6


def test_workers_that_stay_paused_end_in_advice(seen):
    error, *notices = seen["paused"]
    assert "stays paused" in error and "--memory-limit" in error
    assert "Every Dask worker is paused for lack of memory." in notices


def test_a_worker_that_disagrees_adds_nothing(seen):
    assert "disagrees with this machine" in seen["biased"] and seen["biased_blocks"] == 0


def test_a_block_that_kills_its_workers_ends_in_advice(seen):
    assert seen["killed"].startswith("Each Dask worker")
    assert "--memory-limit" in seen["killed"] and "again to resume" in seen["killed"]


def test_classes_sent_by_value_flatten_alike():
    class Base(eqx.Module):
        size: eqx.AbstractVar[float]
        order: int = 1
        fixed: float = 0.0

    class Inner(Base):
        size: float = 1.0
        order: int = eqx.field(static=True, default=1)
        fixed: ClassVar[float] = 9.0

    class Outer(eqx.Module):
        parts: tuple
        label: Inner = eqx.field(static=True)

        def __init__(self, size):
            self.parts, self.label = (Inner(size=size, order=4), np.ones(2)), Inner(size=7.0)

    copy = pickle.loads(dumps(Outer(3.0)))
    assert type(copy) is not Outer and type(copy.label) is type(copy.parts[0])
    for tree in (copy, type(copy)(3.0)):
        doubled = jax.tree.map(lambda leaf: 2 * leaf, tree)
        inner = doubled.parts[0]
        assert (inner.size, inner.order, inner.fixed, doubled.label.size) == (6.0, 4, 9.0, 7.0)
    assert dataclasses.fields(copy)[0].default is dataclasses.MISSING
