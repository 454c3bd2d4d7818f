import re
import tomllib

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._studies.inference.arviz_versions import arviz
from helpers import BM1_FILE, ROOT, bm1

ALWAYS = {"2510.21915", "1807.06209"}
CK, KV24, FH06, FH04 = "2001.00568", "2407.13639", "hep-ph/0604159", "hep-ph/0412366"
PLAIN = bj.ModelIndependent(v_w=0.1, L_w=5, xi=1, delta_theta=0.1)


def eprints(*given):
    text = given[0] if isinstance(given[0], str) else bj.bibtex(*given)
    assert text.count("{") == text.count("}")
    found = set(re.findall(r"eprint = \{(.*)\}", text))
    assert found >= ALWAYS
    return found - ALWAYS


def test_the_framework_the_rates_and_the_model_are_cited():
    assert eprints(PLAIN, bj.CK()) == {CK} and eprints(PLAIN) == eprints(PLAIN, bj.Scattering())
    assert eprints(PLAIN, bj.KV24(), bj.Rates.preset("cline_laurent", D_h=3)) == {
        KV24,
        "2108.04249",
    }
    assert eprints(PLAIN, bj.FH06(), bj.Rates(D_h=20)) == {FH06}  # which two presets share
    assert eprints(PLAIN, bj.KV24(), bj.Rates.preset("literature")) == {KV24, CK, FH06, FH04}
    assert eprints(bj.Sextic(M=650, friction=False)) - eprints(bj.Sextic(M=650, v_w=0.1)) == {
        "2303.10171"
    }


def test_results_know_what_they_used():
    rates, expected = bj.Rates.preset("cline_laurent"), {CK, "2108.04249"}
    solution = bj.solve(bm1(), bj.CK(), rates)
    assert eprints(solution) == eprints(jax.tree.map(lambda x: np.stack([x, x]), solution))
    assert eprints(solution) == eprints(bj.compare(bm1(), [bj.CK()], rates)) == expected
    assert "1912.11554" in eprints(arviz.from_netcdf(ROOT / "tests/stored/posterior_v1.nc"))
    assert CK in eprints(bj.read_results(ROOT / "tests/stored/scan_v1.csv"))
    with pytest.raises(bj.InputError, match="does not record"):
        bj.bibtex(solution.eta_B)
    with pytest.raises(bj.InputError, match="only with a wall"):
        bj.bibtex(solution, bj.CK())


def test_the_command_never_replaces_a_bibliography(cli, tmp_path):
    code, out, _ = cli("solve", BM1_FILE, "--bibtex")
    assert code == 0 and out.endswith("saved to bm1-solve.bib\n")
    assert eprints((tmp_path / "bm1-solve.bib").read_text()) == {CK}
    (tmp_path / "mine.bib").write_text("mine")
    assert cli("solve", BM1_FILE, "--bibtex", "mine.bib")[0] == 2
    assert (tmp_path / "mine.bib").read_text() == "mine"


def test_the_citation_file_has_this_release():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "CITATION.cff").read_text().splitlines()
    assert {f"version: {bj.__version__}", f"license: {project['license']}"} <= set(lines)
