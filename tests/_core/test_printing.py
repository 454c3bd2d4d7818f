import pickle

import equinox as eqx
import jax
import numpy as np

import baryonet_jax as bj
from helpers import bm1


def test_inputs_print_their_numbers():
    assert "L_w=5" in repr(bm1()) and "s_over_Lambda=0.2" in str(bm1())
    assert "weak_sphaleron=8e-07" in repr(bj.Rates()) and "'drift'" in repr(bj.CK())
    assert "lambda_hs=0.88" in repr(bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=500))
    assert "v_w=f64[9] from 0.1 to 0.9" in repr(jax.vmap(lambda v: bm1(v_w=v))(np.r_[1:10] / 10))
    seen = []
    jax.eval_shape(lambda wall: seen.append(repr(wall)), bm1())
    assert "v_w=traced f64[]" in seen[0]


def test_results_print_their_numbers_and_their_status_in_words():
    text = repr(bj.solve(bm1(), bj.CK()))
    assert all(part in text for part in ("-1.00655e-10", "-1.157 eta_obs", "result=successful"))
    assert len(text.splitlines()) < 15
    failed = bj.solve(bm1(xi=1), bj.CK(), bj.Rates(sphaleron_exponent=5), throw=False)
    assert "result=washed_out" in repr(failed) and "Washed out" in repr(failed)
    assert repr(failed.result) == "RESULTS.washed_out" and f"{failed.result}" == "washed_out"
    first = repr(bj.sensitivities(bm1(), bj.CK())).splitlines()[1].split()
    assert first[0] == "rates.D_qL" and first[1].startswith("1.902")


def test_a_status_still_behaves_as_equinox_made_it():
    good, bad = bj.RESULTS.successful, bj.RESULTS.washed_out
    chosen = jax.vmap(lambda ok: bj.RESULTS.where(ok, good, bad))(np.arange(6) < 4)
    assert str(chosen) == "<4 successful, 2 washed_out>"
    assert jax.tree.structure(chosen) == jax.tree.structure(good)
    assert isinstance(good, bj.RESULTS) and "Washed out" in bj.RESULTS[bad]
    assert pickle.loads(pickle.dumps(bad)) == bad != good
    assert eqx.tree_equal(bad, jax.jit(lambda status: status)(bad))
