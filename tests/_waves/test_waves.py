"""`gravitational_waves` for models, against an independent solver and against differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._waves.detector import lisa_noise
from helpers import bm1, close, reference

pytestmark = pytest.mark.filterwarnings("ignore:The spectrum is doubtful")
POINTS = reference("waves")["wave_points"]
MODEL = bj.Singlet(**POINTS[1]["parameters"])
FREE = bj.Singlet(m_s=120, lambda_hs=0.99, lambda_s=1, Lambda=-500, friction=False)


@pytest.mark.parametrize("point", POINTS, ids=lambda point: str(point["parameters"]["v_w"]))
@pytest.mark.long
def test_the_reference_points(point):
    model, expected = getattr(bj, point["model"])(**point["parameters"]), point["expected"]
    waves, shell = bj.gravitational_waves(model), bj.gravitational_waves(model, "sound_shell")
    for name in ("K", "R_H", "xi_front", "xi_rear"):
        close(getattr(waves, name), expected[name], 5e-3)
    template = expected["template"]
    close([waves.h2_Omega(waves.f_2), waves.snr], [template["h2_Omega_2"], template["SNR"]], 0.02)
    close([waves.f_1, waves.f_2], [template["f_1"], template["f_2"]], 0.02)
    for found, peak in ((waves, template), (shell, expected["sound_shell"])):
        close([found.f_peak, found.h2_Omega_peak], [peak["f_peak"], peak["h2_Omega_peak"]], 0.02)
        spectrum = np.asarray(found.h2_Omega(found.f_peak * np.geomspace(1e-3, 1e3, 61)))
        close(spectrum.max(), found.h2_Omega_peak, 1e-6)
    assert waves.flags.names == ["strong"] * (expected["alpha"] > 0.1)
    close(shell.snr, waves.snr, 1e-9)
    assert "the templates'" in repr(shell) and "the templates'" not in repr(waves)
    assert ("hybrid" in shell.flags) == (expected["kind"] == "hybrid")


@pytest.mark.long
def test_the_options():
    waves = bj.gravitational_waves(MODEL)
    close(bj.gravitational_waves(MODEL, years=12).snr, 2 * waves.snr, 1e-9)
    quieter = bj.gravitational_waves(MODEL, noise=lambda f: lisa_noise(f) / 10)
    close(quieter.snr, 10 * waves.snr, 1e-6)
    more = bj.gravitational_waves(MODEL, turbulence=1.0)
    assert more.snr > waves.snr and more.h2_Omega(1e-6) > 1.5 * waves.h2_Omega(1e-6)
    assert waves.h2_Omega([[0.0, 1e-3]]).shape == (1, 2) and waves.h2_Omega(0.0) == 0
    assert "2403.03723" in bj.bibtex(waves) and "{LISA2018" not in bj.bibtex(quieter)
    assert "Hz" in repr(waves) and "SNR" in bj.plot(quieter).axes[0].get_title()


@pytest.mark.long
def test_a_wall_that_runs_away_is_the_limit_of_a_fast_one():
    assert bj.transition(FREE).result == bj.RESULTS.runaway
    with pytest.warns(bj.ValidityWarning, match="speed of light"):
        waves = bj.gravitational_waves(FREE)
    assert waves.result == bj.RESULTS.successful and waves.v_w == 1 and "runaway" in waves.flags
    fast = bj.gravitational_waves(MODEL.replace(lambda_hs=0.99, v_w=0.999))
    close([waves.K, waves.R_H, waves.snr], [fast.K, fast.R_H, fast.snr], 0.01)


@pytest.mark.parametrize("point", [(70, 0.5, 0.591566), (90, 1, 0.860994), (110, 3, 1.454)])
@pytest.mark.filterwarnings("ignore:There is no spectrum")
@pytest.mark.long
def test_the_strongest_transitions_have_no_more_energy_than_there_is(point):
    """In mean field, the broken phase is about to lose its enthalpy at T_p."""
    model = FREE.replace(**dict(zip(("m_s", "lambda_s", "lambda_hs"), point, strict=True)))
    found = [bj.gravitational_waves(model.replace(lambda_hs=point[2] - step)) for step in (0, 1e-3)]
    assert 0.3 < found[1].K < 1
    assert found[1].K < found[0].K < 1 or found[0].result == bj.RESULTS.not_converged


@pytest.mark.long
def test_flags_and_failures():
    with pytest.warns(bj.ValidityWarning, match="slow_wall"):
        assert bj.gravitational_waves(MODEL.replace(lambda_hs=0.88, v_w=0.05)).flags["slow_wall"]
    with pytest.warns(bj.ValidityWarning, match="no spectrum .no_transition"):
        none = bj.gravitational_waves(MODEL.replace(lambda_hs=0.3))
    assert np.isnan([none.K, none.snr, none.h2_Omega(1e-3)]).all() and not none.flags


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (bm1(), {}, "needs a model"),
        (MODEL, {"method": "envelope"}, "sound_shell"),
        (MODEL, {"years": 0}, "years"),
        (MODEL, {"turbulence": 10}, "turbulence"),
        (MODEL, {"noise": 1e-12}, "must be a function"),
        (MODEL, {"noise": lambda f: 0 * f}, "must be positive"),
    ],
)
def test_bad_input(model, options, words):
    with pytest.raises(bj.InputError, match=words):
        bj.gravitational_waves(model, **options)


@pytest.mark.studies
def test_a_transition_timed_by_its_action_takes_its_separation_from_beta():
    model = MODEL.replace(nucleation="action")
    expected = (8 * np.pi) ** (1 / 3) * 0.5 / bj.transition(model).beta_over_H
    close(bj.gravitational_waves(model).R_H, expected, 1e-9)


@pytest.mark.parametrize(
    ("model", "couplings"),
    [
        pytest.param(FREE, [0.88, 0.9, 0.99], marks=pytest.mark.long),
        pytest.param(MODEL.replace(v_w=0.64), [0.88, 0.98], marks=pytest.mark.studies),
    ],
)
def test_gradients_match_differences_in_a_batch(model, couplings):
    def numbers(lambda_hs):
        waves = bj.gravitational_waves(model.replace(lambda_hs=lambda_hs), "sound_shell")
        each = (
            waves.K,
            waves.R_H,
            waves.snr,
            waves.f_peak,
            waves.h2_Omega_peak,
            waves.h2_Omega(0.01),
        )
        return jnp.log(jnp.array(each))

    slopes = jax.jit(jax.vmap(jax.jacrev(numbers)))(np.array([*couplings, 0.3]))
    for one, slope in zip(couplings, slopes, strict=False):
        difference = (numbers(one + 1e-4) - numbers(one - 1e-4)) / 2e-4
        np.testing.assert_allclose(slope, difference, rtol=5e-3, atol=1e-3 * abs(slope[0]))
    assert not np.any(slopes[-1])  # where there is no transition
