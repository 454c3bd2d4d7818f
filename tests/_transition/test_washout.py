"""Reheating, the sphaleron and the later washout, against an independent solver."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._transition.washout import sphaleron
from helpers import CHEAP, close, reference

REFERENCE = reference("washout")


@jax.jit
def quartic_B(lambda_over_g2):
    def medium(departure):
        u2 = (1 + departure[0]) ** 2
        return u2, lambda_over_g2 * (u2 - 1) ** 2 / 4

    return sphaleron.minimise(medium, sphaleron.first_guess(jnp.array([-1.0])))[1]


def test_the_sphaleron_of_a_quartic_potential():
    table = REFERENCE["quartic_B"]
    found = [quartic_B(float(ratio)) for ratio in table["lambda_over_g2"][:-1]]
    close(found, table["B"][:-1], table["agreement"])
    for case in REFERENCE["standard_model_E_sph"]:
        v, g = case["v"], case.get("g") or 2 * case["m_W"] / case["v"]
        close(4 * np.pi * v / g * quartic_B((case["m_h"] / (g * v)) ** 2 / 2), case["E_sph"], 2e-5)


@pytest.mark.long
@pytest.mark.parametrize(
    "case", REFERENCE["washout_points"], ids=lambda case: str(case["expected"]["W"])
)
def test_the_reference_points(case):
    model = getattr(bj, case["model"])(**case["parameters"], profile="tanh")
    found, expected = bj.transition(model), case["expected"]
    for name in ("T_c", "T_reheat", "dilution", "h_over_T"):
        close(getattr(found, name), expected[name], 1e-6)
    close(found.sphaleron_energy / found.T_reheat, expected["E_sph_over_T"], 1e-4)
    assert abs(found.stall - expected["stall"]) < 1e-6
    ends = [bj.transition(model.replace(washout_ln_A=ln_A)).washout for ln_A in (4.0, 9.0)]
    close([found.washout, *ends], [expected["W"], *expected["W_range"]], 0.01)


@pytest.mark.long
def test_a_models_asymmetry_is_todays_with_its_flags_and_its_derivative():
    def value(model):
        found = bj.evaluate(model, bj.CK())
        return found.eta_B, found

    gradient = jax.jit(jax.grad(value, has_aux=True))

    def at(M):
        return gradient(bj.Sextic(M=M, v_w=0.3, **CHEAP))[::-1]

    (safe, _), (half, slopes), (erased, _), (stalled, _) = map(at, (700.0, 740.0, 750.0, 770.0))
    shares = [one.eta_B / one.eta_B_at_wall for one in (safe, half, erased)]
    assert 0.99 < shares[0] < 1 and 0.3 < shares[1] < 0.7 and 0 < shares[2] < 1e-15
    assert ["weak_transition" in one.flags for one in (safe, half, erased)] == [False, True, True]
    assert "stalls" in stalled.flags and "stalls" not in erased.flags
    close(slopes.M, (at(740.001)[0].eta_B - at(739.999)[0].eta_B) / 0.002, 1e-3)
    close(slopes.washout_ln_A, half.eta_B * np.log(shares[1]), 1e-3)
