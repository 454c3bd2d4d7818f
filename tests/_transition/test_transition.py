"""From a potential to its wall, against reference values, peers and closed forms."""

import itertools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
import own_potential
from helpers import CHEAP, close, reference
from published import WALLGO_POINT

CASES = reference("singlet")
V, LAMBDA_H = 246.22, 125**2 / (2 * 246.22**2)


def singlet(**changes):
    return bj.Singlet(**CASES[0]["model"] | CHEAP | changes)


def sextic(**couplings):
    return bj.Sextic(**CHEAP | couplings)


def outcome(model):
    return bj.status_name(bj.transition(model).result)


def squared_masses(model, T):
    c_h = (9 * 0.65**2 + 3 * 0.36**2 + 24 * (172.5 / V) ** 2 + 24 * LAMBDA_H) / 48
    c_h, c_s = c_h + model.lambda_hs / 24, model.lambda_hs / 6 + model.lambda_s / 4
    return c_h * T**2 - 125**2 / 2, c_s * T**2 + model.m_s**2 - model.lambda_hs * V**2 / 2


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["model"]["lambda_hs"]))
def test_the_reference_singlets(case):
    found = bj.transition(singlet(**case["model"]))
    close([found.T_c, found.T_n], [case["T_c"], case["T_n"]], 1e-6)
    close([found.broken[0], found.symmetric[1]], [case["h_n"], case["s_n"]], 1e-6)
    close([found.beta_over_H, found.v_J], [case["beta_over_H"], case["v_J"]], 1e-4)
    slow = bj.transition(singlet(**case["model"], v_w=0.4))
    for name, value in case["at_v_w_0.4"].items():
        close(getattr(slow, name), value, 1e-4)
    if case["v_w"] is None:
        assert found.result == bj.RESULTS.runaway
        assert np.isnan([found.v_w, found.T_plus, *found.widths]).all()
        return
    for name in ("v_w", "v_plus", "v_minus", "T_plus", "T_minus"):
        close(getattr(found, name), case[name], 2e-4)
    close([*found.widths, found.offsets[1]], [case["L_h"], case["L_s"], case["offset"]], 3e-3)


@pytest.mark.studies
def test_the_one_loop_benchmark_of_wallgo():
    """arXiv:2411.04970."""
    one = bj.transition(singlet(**WALLGO_POINT))
    found = one.T_c, one.broken[0], one.symmetric[1], one.v_J, one.v_w
    close(found, [108.22, 195.032, 104.868, 0.64423, 0.62032], 1e-4)


def test_the_sextic_model_agrees_with_the_peers():
    """From benchmarks/transition.py. The broken phase ends well below the Jouguet heating."""
    found = bj.transition(sextic(M=700))
    close([found.T_c, found.T_n], [88.6102, 86.8901], 2e-6)
    close([found.v_w, found.T_plus, *found.widths], [0.53489, 89.5555, 0.0840316], 1e-3)
    speeds = [bj.transition(sextic(M=M)).v_w for M in np.linspace(610, 750, 29)]
    assert np.all(np.diff(speeds) < 0)


def test_the_sextic_model_is_smooth_where_its_broken_phase_ends_soon_after_T_n():
    """The speeds are WallGo 1.1.2's, in local equilibrium at the same T_n."""
    masses = np.arange(695, 789, 0.5)
    found = {M: bj.transition(sextic(M=M)) for M in masses}
    close([found[699].v_w, found[745.5].v_w], [0.5356, 0.4689], 1e-3)
    close([found[745].v_J, found[745.5].v_J], [0.5883, 0.5886], 2e-3)
    for name in ("v_w", "v_J"):
        steps = np.diff([getattr(one, name) for one in found.values()])
        assert np.all((steps < 1e-5) & (steps > -0.02))
    assert outcome(sextic(M=745, v_w=0.5)) == "successful"


@pytest.mark.long
def test_the_example_with_a_singlet_in_both_phases_agrees_with_the_peers():
    """From benchmarks/transition.py."""
    tilted = own_potential.model.replace(**CHEAP)
    found = bj.transition(tilted)
    assert min(found.broken[1], found.symmetric[1]) > 1
    close([found.T_c, found.T_n], [108.213, 104.688], 1e-5)
    close([found.v_J, found.v_w, found.T_plus], [0.623131, 0.57477, 109.407], 1e-3)
    close([*found.widths, found.offsets[1]], [0.0583544, 0.0469929, 0.654384], 3e-3)
    # Tilted the other way, the history is the mirror image.
    mirrored = bj.transition(tilted.replace(tilt=-30.0))
    close([mirrored.T_n, -mirrored.symmetric[1]], [found.T_n, found.symmetric[1]], 1e-7)
    assert outcome(eqx.tree_at(lambda model: model.g, tilted, 1e200)) == "invalid_potential"


def test_the_bounce_meets_the_thin_wall_limit():
    """S_3 = 16 pi sigma^3/(3 epsilon^2). At T_c the sextic is h^2 (h^2 - h_c^2)^2/(8 M^2)."""
    errors = []
    for action in (1e5, 1e7):
        model = sextic(M=650, nucleation_action=action)
        found = bj.transition(model)
        sigma = 650 / 2 * jax.hessian(model.V)(jnp.zeros(1), found.T_c)[0, 0]
        epsilon = model.V(found.symmetric, found.T_n) - model.V(found.broken, found.T_n)
        errors.append(abs(16 * np.pi * sigma**3 / (3 * epsilon**2 * found.T_n * action) - 1))
    assert errors[1] < 0.005
    close(errors[0] / errors[1], 10, 0.15)  # the correction is of first order in T_c - T


def test_random_singlets_get_the_status_and_T_c_of_the_closed_form():
    seen = set()
    for point in np.random.default_rng(3).uniform([70, 0.5, 0.3], [160, 1.4, 2], (150, 3)):
        model = singlet(m_s=point[0], lambda_hs=point[1], lambda_s=point[2])
        found, roots = bj.transition(model), np.sqrt([LAMBDA_H, point[2]])
        cold, warm = (np.array(squared_masses(model, T)) / roots for T in (0.0, 1.0))
        T2, status = -np.diff(cold)[0] / np.diff(warm - cold)[0], bj.status_name(found.result)
        seen.add(status)
        if cold[1] < cold[0]:
            assert status == "wrong_vacuum"
        elif T2 < 0 or squared_masses(model, T2**0.5)[0] > 0 or point[1] < 2 * roots.prod():
            assert status == "no_transition"
        else:
            close(found.T_c, np.sqrt(T2), 1e-8)
            assert not found.T_n >= found.T_c
            assert np.isfinite(found.widths).all() == (status == "successful")
    assert seen == {"successful", "wrong_vacuum", "no_transition", "no_nucleation", "runaway"}


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"lambda_s": -0.1}, "unbounded_potential"),
        ({"lambda_hs": -0.75}, "unbounded_potential"),
        ({"lambda_hs": 1.3}, "wrong_vacuum"),
        ({"lambda_hs": 0.6}, "no_transition"),
        ({"T_max": 100}, "no_transition"),
        ({"lambda_hs": 1.05}, "no_nucleation"),
        ({"m_s": 74.3805, "lambda_hs": 1.09046, "lambda_s": 1.9462}, "invalid_potential"),
        ({"lambda_hs": 0.74, "v_w": 0.58}, "phase_ends"),
        ({"m_s": 74.139, "lambda_hs": 0.65735, "lambda_s": 0.62606, "v_w": 0.2}, "no_steady_wall"),
    ],
)
def test_each_outcome_has_its_status(changes, status):
    assert outcome(singlet(**changes)) == status


def along_a_line(model, start, end, count=41):
    """Each run of one status, with T_c, T_n and v_w at its points."""
    shares = np.linspace(0, 1, count)
    points = [{k: start[k] + share * (end[k] - start[k]) for k in start} for share in shares]
    found = [bj.transition(model.replace(**point)) for point in points]
    runs = itertools.groupby(found, lambda one: bj.status_name(one.result))
    return [(name, np.array([[one.T_c, one.T_n, one.v_w] for one in run])) for name, run in runs]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", ["Singlet", "Sextic"])
def test_as_the_barrier_grows_the_status_changes_only_with_the_physics(name, seed):
    order = [
        "no_transition",
        "successful",
        "runaway",
        "invalid_potential",
        "no_nucleation",
        "wrong_vacuum",
    ]
    rng = np.random.default_rng(seed)
    if name == "Singlet":
        fixed = {"m_s": rng.uniform(95, 140), "lambda_s": rng.uniform(0.5, 1.2)}
        # The barrier opens at this coupling. No point lies within 1e-4 of it, where it is too low.
        opens = 2 * np.sqrt(LAMBDA_H * fixed["lambda_s"])
        first = 0.4 + (opens + 1e-3 - 0.4) % (1 / 120)
        line = singlet(**fixed), {"lambda_hs": first}, {"lambda_hs": first + 1}
    else:
        line = sextic(M=700, m_h=rng.uniform(120, 130)), {"M": 900}, {"M": 560}
    runs = along_a_line(*line, count=121)
    places = [order.index(status) for status, _ in runs]
    assert places == sorted(places) and len(places) >= 3
    for status, values in runs:
        assert not np.any(np.diff(values[:, :2], axis=0) >= 0)
        assert np.isfinite(values).all() == (status == "successful")
        assert not np.any(np.diff(values[:, 2]) <= 0)


def test_the_steps_of_a_batch_are_refused():
    found = bj.transition(singlet())
    assert [step.order for step in found.steps] == [2, 1] and np.isnan(found.T_p)
    with pytest.raises(bj.InputError, match="one model"):
        _ = jax.tree.map(lambda leaf: jnp.stack([leaf] * 2), found).steps


def test_a_step_that_cannot_be_timed_is_not_listed():
    found = bj.transition(singlet(nucleation_action=1e-30))
    assert np.isnan(found.T_n) and [step.order for step in found.steps] == [2]


def test_a_bad_traced_value_has_a_status():
    assert outcome(eqx.tree_at(lambda m: m.m_s, singlet(), jnp.nan)) == "invalid_parameter"
    assert outcome(eqx.tree_at(lambda m: m.Lambda, singlet(), 0.0)) == "invalid_parameter"


@pytest.mark.parametrize("v_w", [0.01, 0.3, 0.6, 0.64, 0.99])
def test_every_kind_of_wall_conserves_energy_and_momentum(v_w):
    model = singlet(v_w=v_w)
    found, fluxes = bj.transition(model), []
    for fields, T, v in (
        (found.ahead, found.T_plus, found.v_plus),
        (found.behind, found.T_minus, found.v_minus),
    ):
        flux = -T * jax.grad(model.V, 1)(fields, T) * v / (1 - v**2)
        fluxes.append([flux, flux * v - model.V(fields, T)])
    close(*fluxes, 1e-8)
    assert (abs(found.T_plus - found.T_n) < 1e-9) == (v_w > found.v_J)


class Shapeless(bj.Potential):
    positions: tuple = eqx.field(static=True)

    def V(self, fields, T):
        return fields * T

    def top_mass(self, fields):
        return fields[0]

    def vacua(self):
        return self.positions


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: singlet(Lambda=0), "Lambda must not be 0"),
        (lambda: singlet(v_w=1.2), "v_w = 1.2"),
        (lambda: bj.transition(singlet(m_s=[110, 120])), "one solve takes one value"),
        (lambda: bj.transition(bj.CK()), "such as Singlet"),
        (lambda: bj.transition(Shapeless(((1.0,) * 9,) * 2)), "1 to 8 fields"),
        (lambda: bj.transition(Shapeless(((1.0, 0.0), (0.0,)))), "1 to 8 fields"),
        (lambda: bj.transition(Shapeless(((1.0, 0.0),) * 2)), "V must return one real number"),
        (lambda: bj.transition(Shapeless(None)), "must name its"),
        (lambda: singlet(T_min=400), "T_min must be below"),
        (lambda: singlet(nucleation="rate", T_n=100), "takes no T_n"),
        (lambda: singlet(nucleation="percolation", nucleation_action=150), "takes no T_n"),
        (lambda: singlet(resummation="parwani"), "add loops=True"),
        (lambda: bj.one_loop(1.0, scale=1.0, scalars=[1.0]), "must be a pair"),
        (lambda: bj.required_phase(singlet(), "Lambda", bj.CK(), bounds=(-1, 1)), "one sign"),
    ],
)
def test_bad_input(call, text):
    with pytest.raises(bj.InputError, match=text):
        call()
