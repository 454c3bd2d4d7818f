"""An interrupted posterior resumes to the draws of an unbroken one."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import jax
import pytest
import xarray as xr

import baryonet_jax as bj
from baryonet_jax._io.storage import checkpoint
from baryonet_jax._io.storage.checkpoint import Checkpoint
from baryonet_jax._studies.inference.arviz_versions import arviz
from baryonet_jax._studies.inference.posterior import Batches
from helpers import ROOT
from stand_ins import PRIORS, SETTINGS, TwoSigns, formulas  # noqa: F401

# It kills itself once a block is in its temporary file, before that is renamed.
KILLED = """
import os, signal, sys, stand_ins, test_inference_resume as test
stand_ins.use_formulas(setattr)
replace = os.replace
def kill(old, new):
    if str(new).endswith("0000060.npy"):
        os.kill(os.getpid(), signal.SIGKILL)
    replace(old, new)
os.replace = kill
test.run(sys.argv[1])
"""


def run(out=None, **options):
    small = {"theory_error": 0.0, "warmup": 100, "samples": 100, "verbose": False}
    return bj.infer(TwoSigns(**SETTINGS), bj.CK(), priors=PRIORS, out=out, **small | options)


def blocks(out):
    return len(list(Path(f"{out}.partial").glob("block_*.npy")))


def interrupt(monkeypatch, out, block, **options):
    """Ctrl-C, just before this block is saved."""
    save = Checkpoint.save

    def stop(self, index, rows):
        if index == block:
            signal.raise_signal(signal.SIGINT)
        save(self, index, rows)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # off in a background job
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", stop)
        run(out, **options)
    signal.signal(signal.SIGINT, handler)
    assert blocks(out) == block and not out.exists()


def resumes(out, unbroken, **options):
    run(out, **options)
    stored = arviz.from_netcdf(out)
    for group in ("posterior", "sample_stats", "log_likelihood"):
        for name, values in unbroken[group].items():
            xr.testing.assert_equal(stored[group][name], values)
    assert os.listdir(out.parent) == [out.name]


@pytest.fixture(scope="module")
def unbroken():
    return run()


def test_after_a_kill(tmp_path, unbroken):
    out = tmp_path / "out.nc"
    path = os.pathsep.join(
        [str(ROOT / "tests"), str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")]
    )
    env = {"PYTHONPATH": path, "JAX_DISABLE_MOST_OPTIMIZATIONS": "1"}  # the same rounding as here
    done = subprocess.run([sys.executable, "-c", KILLED, out], env=os.environ | env)
    assert done.returncode == -signal.SIGKILL and blocks(out) == 60
    resumes(out, unbroken)


def test_after_ctrl_c_nothing_is_solved_twice(tmp_path, monkeypatch, unbroken):
    out, solved, solve = tmp_path / "out.nc", [], Batches._solve
    monkeypatch.setattr(Batches, "_solve", lambda self, y: solved.append(len(y)) or solve(self, y))
    for block in (1, 40):
        interrupt(monkeypatch, out, block)
    resumes(out, unbroken)
    # Only the two blocks that were lost, and a few points as a check.
    assert 0 < sum(solved) - unbroken.posterior.attrs["solves"] < 4500


@pytest.mark.parametrize("name", ["block_0000030", "out"])
def test_after_a_full_disk(name, tmp_path, monkeypatch, unbroken):
    out, write = tmp_path / "out.nc", Path.write_bytes

    def fill(path, content):
        if path.name.startswith(f".{name}."):
            write(path, content[:100])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space.*to resume"):
        patch.setattr(Path, "write_bytes", fill)
        run(out)
    assert blocks(out) >= 30 and not out.exists()
    (tmp_path / "out.nc.partial" / "block_0000007.npy").write_bytes(b"damaged")
    resumes(out, unbroken)


def test_within_the_warm_up_of_nuts(tmp_path, monkeypatch):
    out = tmp_path / "out.nc"
    options = {"sampler": "nuts", "chains": 1, "theory_error": 0.2, "samples": 15}
    interrupt(monkeypatch, out, 25, **options)
    resumes(out, run(**options), **options)


@pytest.mark.filterwarnings("ignore::baryonet_jax.InputNotice")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_unfinished_of_another_release(tmp_path, monkeypatch, unbroken, version):
    """Its blocks are small, so its sums may round otherwise."""
    monkeypatch.setattr(checkpoint, "__version__", "99")
    stored = ROOT / "tests" / "stored" / f"unfinished_posterior_v{version}"
    shutil.copytree(stored, tmp_path / "out.nc.partial")
    xr.testing.assert_allclose(run(tmp_path / "out.nc").posterior["L_w"], unbroken.posterior["L_w"])


def test_other_settings_or_code_are_refused(tmp_path, monkeypatch):
    out = tmp_path / "out.nc"
    interrupt(monkeypatch, out, 3)
    with pytest.raises(bj.InputError, match=r"infer\.seed was 0 and is now 1"):
        run(out, seed=1)
    monkeypatch.setattr(TwoSigns, "formula", staticmethod(lambda L_w, phase, _: L_w * phase))
    jax.clear_caches()
    with pytest.raises(bj.InputError, match="code has changed"):
        run(out)
    jax.clear_caches()
    assert blocks(out) == 3


def test_a_posteriors_checksum_does_not_depend_on_pythons_hash_seed(tmp_path):
    """It orders the leaves of NumPyro's distributions, and these two seeds do so differently."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    for seed in "12":
        command = [
            sys.executable,
            "-c",
            KILLED.replace("0000060", "0000000"),
            tmp_path / f"{seed}.nc",
        ]
        subprocess.run(command, env=environment | {"PYTHONHASHSEED": seed}, check=False)
    first, second = (path.read_text() for path in tmp_path.glob("*/manifest.json"))
    assert first == second
