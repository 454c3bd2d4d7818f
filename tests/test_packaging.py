"""The built wheel, outside the checkout, with XLA's default settings."""

import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._core.registry import classes, works_of
from baryonet_jax._solve.citations.works import WORKS
from baryonet_jax._transport.moments.problem import Solver
from baryonet_jax._transport.networks.frameworks import Framework
from helpers import BM1_ETA_B, BM1_FILE, ROOT, close

PLAIN_CALL = """
import jax, baryonet_jax as bj
both = jax.value_and_grad(bj.eta_B)
for lambda_hs in (0.88, 0.8799, 0.8801):
    value, slopes = both(bj.Singlet(m_s=120, lambda_hs=lambda_hs, lambda_s=1, Lambda=-500))
    print(value, slopes.lambda_hs)
"""


@pytest.fixture
def python(tmp_path):
    """Runs Python with the wheel's files, in a folder of its own."""
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    site, cache = tmp_path / "site", tmp_path / "cache"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "BARYONET_JAX_CACHE": str(cache),
        "XLA_FLAGS": "",
    }

    def run(*arguments, **extra):
        done = subprocess.run(
            [sys.executable, *arguments],
            env=environment | extra,
            cwd=tmp_path,
            check=True,
            capture_output=True,
            text=True,
        )
        return done.stdout, done.stderr

    return run


@pytest.mark.long
def test_a_model_with_nothing_set_has_an_asymmetry_and_its_gradient(python):
    shared = {name: os.environ.get(name, "") for name in ("XLA_FLAGS", "BARYONET_JAX_CACHE")}
    (value, slope), (below, _), (above, _) = np.loadtxt(
        python("-c", PLAIN_CALL, **shared)[0].splitlines()
    )
    assert 0.1 < value / bj.ETA_OBS < 3
    close(slope, (above - below) / 2e-4, 5e-3)


def test_wheel_runs_and_reuses_its_compiled_program(python, tmp_path):
    probe = "import sys, baryonet_jax._plasma.kernels.layout as l;"
    probe += "print(l.table_directory(), *sys.modules)"
    folder, *modules = python("-c", probe)[0].split()
    assert folder.startswith(str(tmp_path / "site"))
    assert not {"matplotlib", "xarray", "numpyro", "diffrax", "optimistix"} & set(modules)

    command = "-m", "baryonet_jax", "solve", BM1_FILE, "--json"
    first, errors = python(*command)
    close(json.loads(first)["eta_B"], BM1_ETA_B, 1e-5)
    assert errors == ""
    second, log = python(*command, JAX_LOG_COMPILES="1")
    assert second == first and "Persistent compilation cache hit for 'jit_result'" in log
    assert "Finished tracing run" not in log


def test_every_public_name_exists():
    assert not [name for name in bj.__all__ if getattr(bj, name, None) is None]


def test_a_class_is_public_exactly_if_it_is_registered():
    bases = bj.Wall, bj.Potential, bj.Lagrangian, Framework, Solver
    public = [getattr(bj, name) for name in bj.__all__]
    kinds = [one for one in public if isinstance(one, type) and issubclass(one, bases)]
    assert set(kinds) - set(bases) == set(classes(*bases).values())
    assert {key for name in classes(*bases) for key in works_of(name)} <= set(WORKS)
