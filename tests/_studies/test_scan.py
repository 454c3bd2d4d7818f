import csv
import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster

import baryonet_jax as bj
from baryonet_jax._io.storage.checkpoint import Checkpoint
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.scan import execution
from helpers import BM1_FILE, ROOT, bm1, central_difference, close

GRID = {"v_w": [0.1, 0.4, 1.5], "L_w": [3.0, 6.0]}
CHUNK = execution.default_chunk(Setup(bm1(), bj.CK(), None), False, 10**6)
BLOCKS = 12
SAMPLE = {"over": {"v_w": (0.01, 0.9), "L_w": (3, 20)}, "sobol": BLOCKS * CHUNK - 5}
COMMAND = [
    sys.executable,
    "-m",
    "baryonet_jax",
    "scan",
    BM1_FILE,
    "--set",
    "scan.over={v_w=[0.01,0.9],L_w=[3,20]}",
]


@pytest.fixture(scope="module")
def unbroken():
    return bj.scan(bm1(), bj.CK(), **SAMPLE)


def blocks(out):
    return sorted(Path(f"{out}.partial").glob("block_*.npy"))


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_grid_with_gradients_and_a_bad_point():
    data = bj.scan(bm1(), bj.CK(), over=GRID, gradients=True)
    point = data.sel(v_w=0.4, L_w=3.0)
    close(point["eta_B"], bj.eta_B(bm1(v_w=0.4, L_w=3.0), bj.CK()), 1e-10)
    close(
        point["d_eta_B_d_L_w"],
        central_difference(lambda L_w: bj.eta_B(bm1(v_w=0.4, L_w=L_w), bj.CK()), 3.0),
        1e-6,
    )
    assert data["status"].values[:, 0].tolist() == ["successful", "successful", "invalid_parameter"]
    assert data[["eta_B", "d_eta_B_d_v_w"]].sel(v_w=1.5).isnull().to_array().all()
    assert json.loads(data.attrs["settings"])["model"]["xi"] == 1


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_round_trip_and_no_overwriting(tmp_path, suffix):
    notes = ["=1+1", "+x", "-y", "@z", "\t=1", " =2", "'quoted", "a,\nb", "é", "", "nan"]
    points = {
        "v_w": np.linspace(0.1, 1.1, 11),
        "L_w": np.full(11, 5),
        "=note": notes,
        "eta_B": np.arange(11),
    }
    for name, options in (("grid", {"over": GRID}), ("table", {"points": points})):
        out = tmp_path / f"{name}{suffix}"
        data = bj.scan(bm1(), bj.CK(), out=out, **options)
        xr.testing.assert_identical(bj.read_results(out), data)
    assert data["=note"].values.tolist() == notes and "input_eta_B" in data
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"grid{suffix}", f"table{suffix}"]
    with pytest.raises(bj.InputError, match="exists"):
        bj.scan(bm1(), bj.CK(), over=GRID, out=out)
    if suffix == ".csv":
        rows = list(csv.reader(out.open(newline="", encoding="utf-8")))
        column = rows[0].index("'=note")
        assert all(row[column].startswith("'") for row in rows[1:8])
    assert bj.scan(bm1(), bj.CK(), over=GRID, out=out, overwrite=True).identical(
        bj.read_results(out)
    )


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_files_of_format_version_1_open(suffix):
    data = bj.read_results(ROOT / "tests" / "stored" / f"scan_v1{suffix}")
    close(data["eta_B"].sel(v_w=0.1, L_w=5.0), -1.006553e-10, 1e-5)
    assert data["status"].sel(v_w=2.0, L_w=5.0) == "invalid_parameter"


def test_killed_scan_resumes(tmp_path, unbroken):
    out = tmp_path / "scan.nc"
    with subprocess.Popen(
        [*COMMAND, "--set", f"scan.sobol={SAMPLE['sobol']}", "--out", out]
    ) as process:
        wait_for(lambda: len(blocks(out)) >= 2)
        process.send_signal(signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL and not out.exists()
    with pytest.raises(bj.InputError, match="model.xi was 1.0 and is now 1.1"):
        bj.scan(bm1(xi=1.1), bj.CK(), out=out, **SAMPLE)
    blocks(out)[0].write_bytes(b"\x93NUMPY")  # a damaged block is simply computed again
    xr.testing.assert_identical(bj.scan(bm1(), bj.CK(), out=out, **SAMPLE), unbroken)


@pytest.mark.long
def test_an_interrupted_overwrite_never_passes_the_old_result_as_new(cli, tmp_path, monkeypatch):
    def write_wall(factor):
        (tmp_path / "wall.py").write_text(
            "import baryonet_jax as bj\n"
            "class Own(bj.ModelIndependent):\n"
            f"    def theta(self, z): return {factor} * super().theta(z)\n"
        )

    def ctrl_c(checkpoint, index, block):
        save(checkpoint, index, block)
        raise KeyboardInterrupt

    (tmp_path / "run.toml").write_text("""
        model = { python = "wall.py", name = "Own", v_w = 0.2, L_w = 6, xi = 1.3, delta_theta = 1 }
        framework = { name = "CK" }
        scan = { over = { v_w = [0.1, 0.2, 0.3, 0.4] }, chunk = 2 }
    """)
    write_wall(1)
    assert cli("scan", "run.toml")[0] == 0
    old, save = bj.read_results("run-scan.nc"), Checkpoint.save
    write_wall(2)
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "save", ctrl_c)
        assert cli("scan", "run.toml", "--overwrite")[0] == 130
    code, out, err = cli("scan", "run.toml")
    assert code == 2 and "saved" not in out and "Pass --overwrite" in err
    assert len(blocks("run-scan.nc")) == 1 and bj.read_results("run-scan.nc").identical(old)
    assert cli("scan", "run.toml", "--overwrite")[0] == 0
    close(bj.read_results("run-scan.nc")["eta_B"], 2 * old["eta_B"], 1e-9)


def test_full_disk_loses_no_finished_block(tmp_path, monkeypatch, unbroken):
    out, write, run = tmp_path / "scan.nc", Path.write_bytes, execution.Task.__call__

    def fill_after(count):
        def write_bytes(path, content):
            if len(blocks(out)) < count:
                return write(path, content)
            write(path, content[:100])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(Path, "write_bytes", write_bytes)

    for count in (3, BLOCKS):  # among the blocks, and then at the final file
        fill_after(count)
        with pytest.raises(OSError, match="No space left.*resume"):
            bj.scan(bm1(), bj.CK(), out=out, **SAMPLE)
        assert len(blocks(out)) == count and not out.exists()

    monkeypatch.undo()
    monkeypatch.setattr(execution.Task, "__call__", lambda task, rows: 1.01 * run(task, rows))
    with pytest.raises(bj.InputError, match="code has changed"):
        bj.scan(bm1(), bj.CK(), out=out, **SAMPLE)
    computed = []
    monkeypatch.setattr(
        execution.Task, "__call__", lambda task, rows: computed.append(len(rows)) or run(task, rows)
    )
    xr.testing.assert_identical(bj.scan(bm1(), bj.CK(), out=out, **SAMPLE), unbroken)
    assert sum(computed) < 100


def test_block_longer_than_one_call(unbroken):
    """A scan resumes with its stored blocks, which may be those of a machine with more devices."""
    task = execution.Task(Setup(bm1(), bj.CK(), None), ("v_w", "L_w"), False, CHUNK)
    rows = np.stack([unbroken["v_w"], unbroken["L_w"]], axis=1)[: CHUNK + 100]
    np.testing.assert_array_equal(task(rows)[:, 0], unbroken["eta_B"][: CHUNK + 100])


def test_sharded_over_devices(tmp_path, unbroken):
    out = tmp_path / "scan.csv"
    subprocess.run(
        [*COMMAND, "--set", "scan.sobol=300", "--out", out],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "3"},
        check=True,
    )
    close(bj.read_results(out)["eta_B"], unbroken["eta_B"][:300], 1e-8)


@pytest.mark.long
def test_dask_cluster_with_a_killed_worker(tmp_path, unbroken):
    out, killed_at = tmp_path / "scan.nc", []
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        memory_limit=None,
    ) as cluster:

        def kill():
            wait_for(lambda: blocks(out))
            os.kill(next(iter(cluster.workers.values())).pid, signal.SIGKILL)
            killed_at.append(len(blocks(out)))

        killer = threading.Thread(target=kill)
        killer.start()
        data = bj.scan(bm1(), bj.CK(), out=out, cluster=cluster.scheduler_address, **SAMPLE)
        killer.join()
    assert 0 < killed_at[0] < BLOCKS
    xr.testing.assert_identical(data, unbroken)


@pytest.mark.studies
def test_study(cli, figures):
    small = "--set", "scan.over.v_w.count=6", "--set", "scan.over.L_w.count=5"
    code, out, _ = cli("scan", ROOT / "inference" / "scan.toml", *small, "--json", "--plot")
    assert code == 0 and json.loads(out)["status_counts"] == {"successful": 30}
    stored = bj.read_results("scan-scan.nc")["eta_B"]
    close(figures[0].axes[0].collections[0].get_array(), stored.T / bj.ETA_OBS, 1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give `over`"),
        ({"over": {"Lw": [1.0]}}, "Did you mean 'L_w'"),
        ({"over": {"v_w": []}}, "at least one"),
        ({"over": {"v_w": [0.1, 0.2, 0.3]}, "sobol": 8}, "two numbers"),
        ({"points": {"xi": [1.0], "vw": [0.1]}}, "looks like the parameter 'v_w'"),
        ({"points": {"name": ["a"]}}, "No column is a parameter"),
        ({"over": GRID, "out": "scan.txt"}, "must end in"),
    ],
)
def test_bad_scans(options, message):
    with pytest.raises(bj.InputError, match=message):
        bj.scan(bm1(), bj.CK(), **options)
