"""Compilation is most of the suite's time, so it is made cheaper and is shared."""

import functools
import os
from importlib import metadata
from pathlib import Path

# This release's older code generator compiles twice as fast. test_packaging.py runs without it.
if metadata.version("jaxlib").startswith("0.10."):
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")
os.environ.setdefault(
    "BARYONET_JAX_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "xla")
)
os.environ["BARYONET_JAX_PROGRESS"] = "off"  # or a slow machine would add lines to the output
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import numpy as np
import pytest
import xarray as xr

import baryonet_jax as bj
from baryonet_jax._cli.main import main


def _never_vacuous(compare):
    """NumPy takes NaN for equal to NaN, so two solves that both failed would agree."""

    @functools.wraps(compare)
    def check(found, expected, *more, **options):
        compare(found, expected, *more, **options)
        if options.get("strict") and options.get("equal_nan") is False:
            return  # the shapes were compared, and no NaN can have passed
        if isinstance(found, xr.Dataset) and "eta_B" in found:
            found = found["eta_B"]
        if not isinstance(found, xr.Dataset) and (values := np.asarray(found)).dtype.kind in "fc":
            assert not np.isnan(values).all(), "Only NaN, or nothing, was compared."

    return check


for module, names in (
    (np.testing, ("assert_allclose", "assert_array_equal", "assert_array_less")),
    (xr.testing, ("assert_allclose", "assert_equal", "assert_identical")),
):
    for name in names:
        setattr(module, name, _never_vacuous(getattr(module, name)))


def pytest_collection_modifyitems(items):
    """The default model's gradient compiles for longest, so it starts first."""
    items.sort(key=lambda item: item.path.name != "test_packaging.py")


@pytest.fixture(autouse=True, scope="module")
def _compilation(request):
    """Optimise only where many points are solved. Free the programs, which use up memory maps."""
    many_points = "test_inference", "test_scan", "test_search", "test_routes", "test_scattering"
    jax.config.update("jax_disable_most_optimizations", request.module.__name__ not in many_points)
    yield
    jax.clear_caches()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder. Returns its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def figures(monkeypatch):
    """Those that the command draws."""
    drawn, plot = [], bj.plot
    monkeypatch.setattr(bj, "plot", lambda *given: drawn.append(plot(*given)))
    return drawn
