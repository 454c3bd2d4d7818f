"""The manual's SLURM job, on this machine: it scans, and lets in nobody without its key."""

import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import baryonet_jax as bj
from helpers import BM1_ETA_B, BM1_FILE, ROOT, close

STAND_INS = {"srun": 'exec "$@"', "hostname": "echo 127.0.0.1"}
# Run while the scheduler is up, as a user who knows its address and its certificate.
STRANGER = """
import os, sys
address, cert = sys.argv[1:]
del os.environ["DASK_CONFIG"]
from distributed import Client, Security
own = Security(tls_ca_file=cert, tls_client_cert="own.cert", tls_client_key="own.key")
for where, security in ((address.replace("tls", "tcp"), None), (address, own)):
    try:
        Client(where, security=security, timeout=2)
    except OSError:
        print("refused")
"""
AFTERWARDS = """
stat -c "mode %a" "$keys"
openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=scan -keyout own.key -out own.cert
python stranger.py "$address" "$keys/cert"
"""


@pytest.mark.long
def test_the_job_scans_and_refuses_strangers(tmp_path):
    assert shutil.which("openssl"), "The job needs the program openssl."
    job = re.search(r"#!/bin/bash\n#SBATCH[^`]*", (ROOT / "docs" / "scans.md").read_text())[0]
    with socket.create_server(("127.0.0.1", 0)) as free:
        job = job.replace("8786", str(free.getsockname()[1]))
    for name, line in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o700)
    (tmp_path / "stranger.py").write_text(STRANGER)
    settings = re.sub(r"(?s)\[scan.*", "", Path(BM1_FILE).read_text())
    (tmp_path / "scan.toml").write_text(settings + "[scan.over]\nv_w = [0.1, 0.3]\n")
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-c", job + AFTERWARDS],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    close(bj.read_results(tmp_path / "scan.nc")["eta_B"][0], BM1_ETA_B, 1e-5)
    assert done.stdout.endswith("mode 700\nrefused\nrefused\n")
    assert not list(tmp_path.glob("keys.*"))
