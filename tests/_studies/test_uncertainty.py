import json

import numpy as np
import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from baryonet_jax._plasma.rates.ranges import rate_ranges
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.inference.priors import rate_priors
from baryonet_jax._studies.uncertainty.variations import variations
from helpers import BM1_ETA_B, BM1_FILE, CHEAP, bm1, close, reference

RANGES = {
    "yukawa": (4.2e-3, 1.12e-2),
    "helicity_flip": (1 / 63, 0.26),
    "higgs": (1 / 50, 1.5),
    "strong_sphaleron": (1.05e-3, 2.9e-3),
    "weak_sphaleron": (6.7e-7, 1.05e-6),
    "D_qL": (6, 7.4),
    "D_qR": (6, 7.6),
    "D_h": (14, 20),
}
NETWORKS = {"paper": RANGES, "standard_model": RANGES | {"D_lL": (90, 100), "D_lR": (400, 490)}}


@pytest.fixture(scope="module")
def budget():
    return bj.uncertainty(bm1(), bj.CK())


@pytest.mark.long
def test_the_rows_of_bm1_are_the_independent_values(budget):
    rows = budget.table.set_index(["source", "choice"])
    kinetic = [case["eta_B"] for case in reference("boltzmann")]
    close(budget.eta_B, BM1_ETA_B, 1e-5)
    close(rows["shift"]["closure", "none (Boltzmann)"], kinetic[0] - BM1_ETA_B, 3e-3)
    close(rows["shift"]["reflection", "spin"], kinetic[4] - kinetic[0], 3e-3)
    close(rows["eta_B"]["network", "standard_model"], 0.83 * BM1_ETA_B, 0.01)
    for choice, rates in {
        ("yukawa", "0.0112"): bj.Rates(yukawa=0.0112),
        ("D_h", "20"): bj.Rates(D_h=20),
        ("sphaleron profile", "2.4 exp(-40 h)"): bj.Rates(
            sphaleron_prefactor=2.4, sphaleron_exponent=40
        ),
    }.items():
        close(rows["eta_B"][choice], bj.eta_B(bm1(), bj.CK(), rates), 1e-8)
    assert ("D_h", "14") not in rows.index  # which is BM1's own


@pytest.mark.long
def test_the_range_is_found_as_its_method_says(budget):
    alone = budget.table[budget.table["source"] != "all rates together"]
    shifts = [[0, *rows["shift"]] for _, rows in alone.groupby("source")]
    sets = bj.Rates.preset("literature", strong_sphaleron=1.05e-3), bj.Rates.preset("bsmpt")
    presets = [bj.eta_B(bm1(), bj.CK(), rates) for rates in sets]
    fall, rise = (np.hypot.reduce([end(one) for one in shifts]) for end in (min, max))
    close([budget.low, budget.high], [min(BM1_ETA_B - fall, *presets), BM1_ETA_B + rise], 1e-4)
    assert bj.eta_B(bm1(), bj.CK(), bj.Rates.preset("cline_laurent")) < 2 * budget.low

    counted = budget.table[budget.table["counted"]]
    bars = bj.plot(budget).axes[0].containers[0]
    lowest = budget.eta_B + counted["shift"].min()
    close(min(bar.get_x() for bar in bars), lowest / bj.ETA_OBS, 1e-9)
    assert f"{budget.low / bj.ETA_OBS:+.3g} to" in repr(budget) and "quadrature" in repr(budget)


@pytest.mark.parametrize("network", NETWORKS)
def test_defaults_rows_and_priors_keep_to_the_ranges(network):
    framework, ranges = bj.CK(network=network), NETWORKS[network]
    assert rate_ranges(network) == ranges
    tried = variations(framework, bj.Rates())
    priors = rate_priors(Setup(bm1(), framework, None), {})
    for name, (low, high) in ranges.items():
        assert low <= getattr(bj.Rates(), name) <= high, name
        values = [getattr(one.rates, name) for one in tried if one.counted]
        assert (min(values), max(values)) == (priors[name].low, priors[name].high) == (low, high)
    sets = {one.choice for one in tried if one.source == "all rates together" and one.counted}
    assert sets == {"literature, in range", "bsmpt"}


@pytest.mark.long
def test_a_rate_outside_its_range_is_named(budget):
    rates = bj.Rates(weak_sphaleron=6.3e-6)
    outside = "weak_sphaleron = 6.3e-06 is outside its range, 6.7e-07 to 1.05e-06."
    lopsided = bj.uncertainty(bm1(), bj.CK(), rates)
    assert outside in lopsided.notes[0] and not any("Your" in note for note in budget.notes)
    assert lopsided.low < lopsided.eta_B < budget.eta_B < lopsided.high
    with pytest.warns(bj.InputNotice, match=outside) as caught:
        rate_priors(Setup(bm1(), bj.CK(), rates), {})
        rate_priors(Setup(bm1(), bj.CK(), rates), {"weak_sphaleron": dist.Uniform(5e-6, 7e-6)})
    assert len(caught) == 1


@pytest.mark.long
def test_the_command(cli, budget):
    code, out, _ = cli("uncertainty", BM1_FILE, "--json")
    found = json.loads(out)
    assert code == 0 and len(found["table"]) == len(budget.table)
    close([found["low"], found["high"]], [budget.low, budget.high], 1e-9)
    code, _, err = cli("uncertainty", BM1_FILE, "--set", "model.xi=0.5")
    assert code == 1 and "Washed out" in err


@pytest.mark.long
def test_a_variation_with_no_solution_is_named():
    """Sphalerons that stop behind this wall with one profile do not with the other."""
    rates = bj.Rates(sphaleron_prefactor=2.4, sphaleron_exponent=40)
    with pytest.warns(bj.ValidityWarning) as caught:
        found = bj.uncertainty(bm1(xi=0.62), bj.CK(), rates)
    expected = "too narrow, since these have no result: sphaleron profile = 1.7 exp(-37 h) (washed"
    assert expected in found.notes[0] and any(expected in str(one.message) for one in caught)


def test_a_worse_approximation_is_not_counted():
    def of(framework):
        return {one.source: one for one in variations(framework, bj.Rates())}

    best = of(bj.Boltzmann(network="standard_model", sphalerons="one_step", resolution=0.5))
    assert "closure" not in best and not best["network"].counted and not best["sphalerons"].counted
    assert best["reflection"].against is None and best["reflection"].framework.resolution == 0.5
    assert of(bj.FH06())["network"].against == bj.Boltzmann()
    clash = of(bj.CK(species=[bj.Species("tau_L", diffusion=100)]))["network"]
    assert "two species named 'tau_L'" in clash.framework


@pytest.mark.studies
def test_the_budget_of_a_model_shows_what_the_tanh_costs():
    model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500, **CHEAP)
    exact = bj.eta_B(model.replace(profile="field_equations"), bj.CK())
    rows = bj.uncertainty(model, bj.CK()).table.set_index(["source", "choice"])
    close(rows["eta_B"]["wall profile", "field_equations"], exact, 1e-6)
    assert set(rows.loc["washout_ln_A"].index) == {"4", "9"}
    assert 0.05 < abs(exact / bj.eta_B(model, bj.CK()) - 1) < 0.3
