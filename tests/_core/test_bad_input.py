import pickle

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._core.statuses import code
from helpers import bm1
from own_wall import Offset

TAU = bj.Species("tau", diffusion=100.0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bm1(v_w=1.0), "v_w = 1 .* 0.0001 to 0.999"),
        (lambda: bm1(v_w=np.array([0.1, 0.0])), "v_w = 0 "),
        (lambda: bm1(L_w=0), "L_w = 0 .* > 0"),
        (lambda: bm1(xi=np.nan), "xi = nan"),
        (lambda: bm1(s_over_Lambda=np.inf), "s_over_Lambda = inf"),
        (lambda: bm1(L_w="5"), "L_w must be a real number"),
        (lambda: bm1(L_w=True), "L_w must be a real number"),
        (lambda: bm1(L_w=None), "L_w must be a real number"),
        (lambda: bm1(xi=20), "m_t .* reaches 14 T.* 0 to 10"),
        (lambda: bm1(lambda_h=100), "m_h .* reaches"),
        (lambda: jax.jit(lambda v: bm1(v_w=v, L_w=-1.0))(0.1), "L_w = -1"),
        (lambda: Offset(v_w=0.1, L_w=-1.0, xi=1.0, delta_theta=0.1, shift=0.0), "L_w = -1"),
        (
            lambda: Offset(v_w=0.1, L_w=5.0, xi=1.0, delta_theta=np.nan, shift=0.0),
            "delta_theta = nan",
        ),
        (lambda: Offset(v_w=0.1, L_w=5.0, xi=99.0, delta_theta=0.1, shift=0.0), "m_t reaches"),
        (lambda: bj.Rates(yukawa=-1), "yukawa = -1 .* >= 0"),
        (lambda: bj.Rates.preset("barny"), "Did you mean 'barni'"),
        (lambda: bj.KV24(moments=51), "moments = 51 .* 2 to 50"),
        (lambda: bj.KV24(moments=2.5), "moments = 2.5"),
        (lambda: bj.KV24(basis="helicty"), "Did you mean 'helicity'"),
        (lambda: bj.KV24(closure="varience"), "Did you mean 'variance'"),
        (lambda: bj.KV24(closure=np.nan), "closure = nan"),
        (lambda: bj.KV24(sphaleron_moments=3), "sphaleron_moments = 3 .* 1 to 2"),
        (lambda: bj.Boltzmann(resolution=9), "resolution = 9"),
        (lambda: bj.Collocation(elements=1), "elements = 1"),
        (lambda: bj.CK(species=[TAU, TAU]), "two species named 'tau'"),
        (lambda: bj.CK(reactions=[bj.Reaction({"t_l": 1}, rate=1.0)]), "Did you mean 't_L'"),
        (lambda: bj.Species("x", diffusion=1.0, phase=lambda wall, z: z), "helicity"),
        (lambda: bj.eta_B(bm1(), bj.Rates()), "`framework` must be"),
        (lambda: bj.eta_B(bm1(), bj.CK), "`framework` must be"),
        (lambda: bj.eta_B(bm1(v_w=[0.1, 0.2]), bj.CK()), "v_w has shape .*vmap"),
        (lambda: bj.eta_B(bm1(), bj.Boltzmann(), solver=bj.Shooting()), "its own solver"),
        (lambda: bj.spectrum(bm1(), bj.Boltzmann()), "moment framework"),
    ],
)
def test_refused_at_once(make, message):
    with pytest.raises(bj.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("framework", "option"),
    [
        (bj.CK, "moments"),
        (bj.KV24, "unit_K0"),
        (bj.FH06, "closure"),
        (bj.FH04, "rate_weight"),
        (bj.Boltzmann, "moments"),
    ],
)
def test_options_that_a_framework_lacks(framework, option):
    with pytest.raises(TypeError, match=option):
        framework(**{option: 2})


def test_single_precision_is_refused():
    wall = bm1()
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="64-bit"):
        bj.eta_B(wall, bj.CK())


def test_a_status_is_not_compared_with_its_name():
    with pytest.raises(bj.InputError, match="'successful' is no status"):
        _ = bj.RESULTS.successful == "successful"


def test_statuses_keep_their_stored_positions_and_survive_pickling():
    stored = """successful invalid_parameter mass_out_of_range invalid_wall washed_out singular
    ill_posed not_converged no_transition trapped_particles target_unreachable
    negative_mass_squared invalid_potential unbounded_potential wrong_vacuum third_phase
    no_nucleation phase_ends runaway no_steady_wall excluded_by_edm never_completes
    asymmetry_erased undefined_derivatives beyond_limits wrong_hypercharge"""
    assert [int(code(getattr(bj.RESULTS, name))) for name in stored.split()] == list(range(26))
    assert (
        pickle.loads(pickle.dumps(bj.SolveError(bj.RESULTS.singular))).result == bj.RESULTS.singular
    )
