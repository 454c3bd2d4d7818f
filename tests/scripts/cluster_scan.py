"""A user's script: its classes and functions live in __main__, so Dask must send them by value."""

import json
import logging
import os
import signal
import warnings
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import equinox as eqx
import jax
from distributed import Client, LocalCluster, WorkerPlugin
from distributed.core import Status

import baryonet_jax as bj
from baryonet_jax._studies.scan import cluster as runner
from baryonet_jax._studies.scan.execution import Task

OVER = {"v_w": [0.2 + 0.02 * i for i in range(12)]}


def unchanged(x):
    os.environ["TRACES"] = str(int(os.environ.get("TRACES", 0)) + 1)
    return x


class Gain(eqx.Module):
    factor: float = 1.0
    power: int = eqx.field(static=True, default=1)


class Boosted(bj.ModelIndependent):
    boost: float = 1.0


class Own(Boosted):
    gain: Gain = eqx.field(default_factory=Gain)
    shape: Callable = abs

    def theta(self, z):
        return self.shape(self.boost * self.gain.factor**self.gain.power) * super().theta(z)


def failure(**options):
    try:
        bj.scan(wall, bj.CK(), over=OVER, chunk=2, cluster=cluster.scheduler_address, **options)
    except (bj.InputError, OSError) as error:
        return str(error)


class DieOnEachBlock(WorkerPlugin):
    """A plugin, so that it also reaches a worker that is started in place of a dead one."""

    def setup(self, worker):
        Task.__call__ = lambda *_: os.kill(os.getpid(), signal.SIGKILL)


def set_status(name, dask_worker):
    """Dask's monitor of memory, which is off here, does the same."""
    dask_worker.status = Status[name]


def bias_worker():
    solve = Task.__call__
    Task.__call__ = lambda task, rows: solve(task, rows) * [1.0001, 1, 1, 1, 1]
    runner._load.cache_clear()


if __name__ == "__main__":
    jax.config.update("jax_disable_most_optimizations", True)
    wall = Own(
        v_w=0.2,
        L_w=6.0,
        xi=1.3,
        delta_theta=0.3,
        boost=3.0,
        gain=Gain(0.5, 2),
        shape=unchanged,
        y_b=0,
    )
    seen, runner._PATIENCE = {}, 0.2
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        memory_limit=None,
        silence_logs=logging.CRITICAL,
        scheduler_kwargs={"allowed_failures": 0},
        env={"JAX_DISABLE_MOST_OPTIMIZATIONS": "1", "TRACES": "0"},
    ) as cluster:

        def start_a_worker(message, category, *_):
            if category is bj.InputNotice:
                seen["idle"] = str(message)
                cluster.scale(1)

        warnings.showwarning = start_a_worker
        with mock.patch.object(Client, "submit", autospec=True, side_effect=Client.submit) as sent:
            data = bj.scan(wall, bj.CK(), over=OVER, chunk=2, cluster=cluster.scheduler_address)
        seen["sent"] = [
            any(isinstance(one, bytes) for one in call.args) for call in sent.mock_calls
        ]
        seen["eta_B"] = data["eta_B"].values.tolist()
        with cluster.get_client() as client:
            seen["worker_traces"] = [*client.run(lambda: os.environ["TRACES"]).values()]
            seen["local_traces"] = os.environ["TRACES"]
            client.run(set_status, "paused")
            with warnings.catch_warnings(record=True, action="always") as said:
                seen["paused"] = [failure(), *(str(one.message) for one in said)]
            client.run(set_status, "running")
            client.run(bias_worker)
            seen["biased"] = failure(out="biased.nc")
            seen["biased_blocks"] = len(list(Path("biased.nc.partial").glob("block_*")))
            client.register_plugin(DieOnEachBlock())
        seen["killed"] = failure(out="killed.nc")
        cluster.wait_for_workers(1, timeout=120)  # Dask cannot close one that is being restarted
    print(json.dumps(seen))
