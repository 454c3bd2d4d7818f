import subprocess
import sys

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._plasma.kernels import layout, tables
from helpers import ROOT, central_difference, close, reference


@pytest.mark.parametrize(
    "row", reference("kernels"), ids=lambda r: f"{r['statistics']}-{r['x']}-{r['v_w']}"
)
def test_reference(row):
    for name in row.keys() & set(layout.NAMES):
        found = np.asarray(bj.kernel(name, row["x"], row["v_w"], statistics=row["statistics"]))
        if name == "Rbar":
            close(found, row[name], 1e-4 if row["x"] == 0 else 1e-5)
            continue
        orders = np.array(list(row[name]), dtype=int) - (name not in ("D", "K"))
        expected = np.array(list(row[name].values()))
        assert np.abs(found[orders] - expected).max() <= 1e-5 * np.abs(expected).max()


@pytest.mark.parametrize("statistics", layout.STATISTICS)
@pytest.mark.parametrize("name", ["D", "K"])
def test_exact_relations(name, statistics):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 20)
    at_rest = bj.kernel(name, x, 1e-4, statistics=statistics)[:, 0]
    for v in rng.uniform(0, 0.999, 5):
        values = bj.kernel(name, x, v, statistics=statistics)
        close(values[:, 0], at_rest, 1e-8)
        close(values[:, 1], -v * values[:, 0], 1e-8)


def test_derivatives():
    function = jax.jit(lambda x, v: bj.kernel("Q9_helicity", x, v)[1])
    by_x, by_v = jax.grad(function, (0, 1))(0.7, 0.4)
    close(by_x, central_difference(lambda x: function(x, 0.4), 0.7), 1e-6)
    close(by_v, central_difference(lambda v: function(0.7, v), 0.4), 1e-6)


def test_beyond_the_tables():
    with pytest.raises(bj.InputError, match="x = 11 .* 0 to 10"):
        bj.kernel("D", 11.0, 0.5)
    assert np.isnan(jax.jit(lambda x: bj.kernel("D", x, 0.5))(11.0)).all()


def test_two_moments_load_only_what_they_need(monkeypatch):
    loaded, series = [], tables._series
    monkeypatch.setattr(tables, "_series", lambda *key: loaded.append(key) or series(*key))
    jax.eval_shape(bj.eta_B, bj.Higgs6(v_w=0.1, L_w=5, xi=1, M_over_T=6), bj.CK())
    assert max(rows for _, _, rows in loaded) == 3
    assert {name for _, name, _ in loaded} == {"D", "K", "Q", "Q8_spin", "Q9_spin", "Rbar"}


def test_tables_verify_and_are_small():
    subprocess.run(
        [sys.executable, ROOT / "kernel_tables" / "rebuild.py", "--verify", "--points", "10"],
        check=True,
    )
    assert sum(path.stat().st_size for path in layout.table_directory().iterdir()) < 25e6
