"""An accelerator's code, in which the points of a tile run in step, gives a CPU's results."""

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._jax import devices
from baryonet_jax._solve.setup import Setup
from helpers import close

pytestmark = pytest.mark.studies
# The last model has no transition, and the last wall needs the third level.
CASES = {
    "models": (
        lambda x: bj.Singlet(m_s=120, lambda_hs=x, lambda_s=1, Lambda=-500),
        bj.CK(),
        [0.86, 0.92, 0.5],
    ),
    "walls": (
        lambda x: bj.XSM(v_w=0.3, L_w=x, xi=1.5, s_over_Lambda=0.2),
        bj.Scattering(),
        [8.0, 3.5],
    ),
}


@pytest.mark.parametrize(("source", "framework", "values"), CASES.values(), ids=CASES)
def test_a_tile_has_the_plain_results_in_the_memory_that_was_expected(
    source, framework, values, monkeypatch
):
    def point(x):
        found = bj.evaluate(source(x), framework)
        return found.eta_B, found.result

    plain = [point(x) for x in values]
    jax.clear_caches()
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda *args, default, **_: default(*args))
    monkeypatch.setattr(devices, "memory_budget", lambda: 1.5e10)
    program = jax.jit(jax.vmap(point)).lower(np.array(values)).compile()
    eta_B, result = program(np.array(values))

    close(np.nan_to_num(eta_B), np.nan_to_num([one for one, _ in plain]), 1e-5)
    assert np.all(np.isfinite(eta_B[:2]))
    assert list(bj.status_name(result)) == [bj.status_name(one) for _, one in plain]
    expected = len(values) * Setup(source(values[0]), framework, None).workspace
    assert expected / 4 < program.memory_analysis().temp_size_in_bytes < 2 * expected
