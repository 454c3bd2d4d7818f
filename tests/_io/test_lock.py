"""One run at a time in the folder of an unfinished scan."""

import fcntl
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._io.storage import lock
from baryonet_jax._io.storage.checkpoint import Checkpoint

SIZES = {"chunk": 1, "block": 1}
BRIEF = 0.1, 1.0  # the heartbeat and the silence
# A job that saves a block, and then one more for each line that it is sent.
JOB = f"""
import socket, sys, pathlib, numpy as np
socket.gethostname = lambda: sys.argv[2]
from baryonet_jax._io.storage import checkpoint, lock
lock.HEARTBEAT, lock.SILENCE = {BRIEF}
run = checkpoint.Checkpoint(pathlib.Path(sys.argv[1]), {{}}, {{}}, lambda: "same", False)
with run.held((".nc",), {SIZES}):
    run.save(0, np.zeros(1))
    print(flush=True)
    for line in sys.stdin:
        run.save(1, np.zeros(1))
"""


@pytest.fixture
def out(tmp_path, monkeypatch):
    for name, seconds in zip(("HEARTBEAT", "SILENCE"), BRIEF, strict=True):
        monkeypatch.setattr(lock, name, seconds)
    return tmp_path / "scan.nc"


@pytest.fixture
def job(out):
    """It holds the folder, from another host."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", JOB, out, "node"], text=True, **pipes) as process:
        assert process.stdout.readline(), process.stderr.read()
        yield process
        process.kill()


def run_at(out):
    return Checkpoint(out, {}, {}, lambda: "same", False)


def test_a_second_run_is_refused_even_where_flock_binds_one_host(out, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    first = run_at(out)
    with first.held((".nc",), SIZES):
        with pytest.raises(bj.InputError, match="Another process"), run_at(out).held((".nc",), {}):
            pass
        first.save(0, np.ones(1))
    with run_at(out).held((".nc",), {}) as sizes:
        assert sizes == SIZES and first.read(0) == 1


def test_a_killed_job_on_another_host_is_taken_over(out, job):
    with pytest.raises(bj.InputError, match="Another process"):
        lock.FolderLock(run_at(out).folder)
    job.kill()
    job.wait()
    with pytest.warns(bj.InputNotice, match="killed"), (mine := run_at(out)).held((".nc",), {}):
        assert mine.read(0) == 0


@pytest.mark.filterwarnings("ignore::baryonet_jax.InputNotice")
def test_a_suspended_job_that_was_taken_over_writes_nothing(out, job):
    job.send_signal(signal.SIGSTOP)
    os.waitpid(job.pid, os.WUNTRACED)
    with (mine := run_at(out)).held((".nc",), {}):
        mine.save(1, np.ones(1))
        job.send_signal(signal.SIGCONT)
        assert "lost its hold" in job.communicate("go on\n")[1]
        assert mine.read(1) == 1
        mine.finish(lambda path: path.write_text("result"))
    assert os.listdir(out.parent) == [out.name]
