"""The full network: reference values, conserved charges, heavy sources and gradients."""

import jax
import numpy as np
import pytest
from scipy import special

import baryonet_jax as bj
from baryonet_jax._core.statuses import first_failure
from baryonet_jax._jax.compile import compiled
from baryonet_jax._solve.setup import Setup
from baryonet_jax._solve.transport import solve_transport
from baryonet_jax._transport.networks.network import Network
from helpers import case_name, central_difference, close, objects, reference

FULL = {"network": "standard_model"}
ONE_STEP = FULL | {"sphalerons": "one_step"}
ENTROPY = 2 * np.pi**2 / 45 * 106.75
# The states of each species that carries the charge.
THIRD, LIGHT = {"t_L": 3, "b_L": 3, "t_R": 3, "b_R": 3}, {"q_L": 12, "q_R": 12}
TAU, LEPTONS = {"tau_L": 1, "nu_L": 1, "tau_R": 1}, {"l_L": 4}
# Charges, by what they give each quark or lepton of those four groups.
B = [1 / 3, 1 / 3, 0, 0]
IN_ONE_STEP = {"B - L": [1 / 3, 1 / 3, -1, -1], "quarks": [2, -1, 0, 0], "leptons": [0, 0, 2, -1]}
IN_TWO_STEPS = IN_ONE_STEP | {"B": B}


def three_sources(**changes):
    """The bottom and the tau are heavy enough here to count beside the top."""
    shape = {"v_w": 0.1, "L_w": 5.0, "xi": 1.2, "y_b": 0.3, "y_tau": 0.2}
    phases = {"delta_theta": 0.2, "delta_theta_b": -0.5, "delta_theta_tau": 0.4}
    return bj.ModelIndependent(**shape | phases | changes)


@compiled
def solved(wall, framework, rates):
    """eta_B and each species' m^2 and moments: `solve` without its second, finer solution."""
    found, exists = solve_transport(wall, framework, rates, bj.Collocation())
    result = first_failure([*exists, *found.checks])
    profiles, network = found.profiles(), found.network
    m2 = network.all_gradients(profiles.wall_z).m2
    return (
        found.eta_B,
        result,
        dict(zip(network.names, zip(m2, profiles.w, strict=True), strict=True)),
    )


def fluxes(wall, framework):
    """eta_B, and the flux of each of the four groups with the largest term in its sum."""
    eta_B, result, species = solved(wall, framework, bj.Rates())
    assert result == bj.RESULTS.successful
    groups, sizes = [], []
    for group in (THIRD, LIGHT, TAU, LEPTONS):
        terms = []
        for name, states in group.items():
            m2, (mu, u_1, *_) = species[name]
            # Padded to one length, so that there is one kernel to compile.
            D_1 = np.asarray(bj.kernel("D", np.resize(np.sqrt(m2), 1000), wall.v_w))[: m2.size, 1]
            terms.append(states * (u_1 - D_1 * mu))
        groups.append(np.sum(terms, axis=0))
        sizes.append(np.abs(terms).max())
    return eta_B, np.array(groups), np.array(sizes)


@pytest.mark.parametrize("case", reference("standard_model"), ids=case_name)
def test_reference(case):
    eta_B, result, *_ = solved(*objects(case))
    assert result == bj.RESULTS.successful
    close(eta_B, case["eta_B"], 5e-4)


@pytest.mark.parametrize(
    ("framework", "tolerance"),
    [
        (bj.CK(**FULL), 3e-6),
        (bj.CK(**ONE_STEP), 3e-6),
        (bj.KV24(moments=6, **FULL), 3e-6),
        (bj.Boltzmann(**FULL), 1e-4),
        (bj.Boltzmann(reflection="spin", rate_weight="quantum", **ONE_STEP), 1e-4),
    ],
    ids=["CK", "CK-one_step", "KV24", "Boltzmann", "Boltzmann-one_step"],
)
def test_charges_are_conserved_and_the_baryon_flux_is_eta_B(framework, tolerance):
    one_step = framework.sphalerons == "one_step"
    for v_w in (0.01, 0.1, 0.5):
        wall = three_sources(v_w=v_w)
        eta_B, groups, sizes = fluxes(wall, framework)
        for name, charge in (IN_ONE_STEP if one_step else IN_TWO_STEPS).items():
            assert np.abs(charge @ groups).max() < tolerance * (np.abs(charge) * sizes).max(), name
        if one_step:
            close((B @ groups)[0] / (6 * v_w * ENTROPY), eta_B, 30 * tolerance)


def test_one_step_and_two_agree_at_a_fast_wall():
    wall = three_sources(v_w=0.55)
    close(*(solved(wall, bj.CK(**kind), bj.Rates())[0] for kind in (FULL, ONE_STEP)), 2e-3)


class WithMass(bj.ModelIndependent):
    M: float = 1.0


def with_heavy_fermion():
    shared = {"mass_squared": lambda w, z: w.M**2, "phase": lambda w, z: 0.5 * w.h(z)}
    species = [quark("F_L", **shared), quark("F_R", helicity=+1, **shared)]
    reactions = [
        bj.Reaction({"F_L": 1, "F_R": -1}, rate=0.01, per="F_L"),
        bj.Reaction({"F_L": 1, "t_R": -1, "h": 1}, rate=0.01, per="F_L"),
    ]
    return bj.CK(species=species, reactions=reactions, **FULL)


def test_a_heavy_source_is_boltzmann_suppressed():
    """eta_B follows the fermion's density, times a power of its mass."""
    masses, framework = np.array([1.0, 4.0, 6.0, 8.0, 10.0]), with_heavy_fermion()
    shape = {"v_w": 0.1, "L_w": 5.0, "xi": 1.0, "delta_theta": 0.0}
    values = np.array([bj.eta_B(WithMass(M=M, **shape), framework) for M in masses])
    density = masses**2 * special.kn(2, masses)
    powers = np.diff(np.log(np.abs(values) / density)) / np.diff(np.log(masses))
    assert np.all((powers > 0) & (powers < 2))
    assert 0 < values[-1] / values[0] < 0.05


def test_gradients_against_finite_differences():
    model = Setup(three_sources(v_w=0.02), bj.CK(**ONE_STEP), bj.Rates(yukawa_b=1e-3))
    slopes = jax.grad(lambda model: model.evaluate().eta_B)(model)
    wall = "v_w", "xi", "y_b", "y_tau", "delta_theta_b", "delta_theta_tau"
    rates = "D_lL", "D_lR", "yukawa_b", "yukawa_tau", "helicity_flip_tau", "weak_sphaleron"
    for name in (*wall, *rates, "strong_sphaleron"):

        def eta_B(value, name=name):
            changed = model.replace({name: value})
            return solved(changed.wall, changed.framework, changed.rates)[0]

        expected = central_difference(eta_B, float(model.value(name)), 1e-3)
        close(model.parameter(name).get(slopes), expected, 1e-3)


def quark(name="F", **changes):
    return bj.Species(name, **{"diffusion": 7.0, "states": 3, "helicity": -1} | changes)


def test_new_species_join_the_sphalerons():
    """A fourth generation's quarks count half as much as the two light ones together."""
    own = [quark("Q_L", states=6, coloured=True, doublet=True)]
    own.append(quark("Q_R", states=6, coloured=True, helicity=+1))
    network = Network(three_sources(), bj.CK(species=own, **FULL), bj.Rates())
    strong = next(dict(one.stoichiometry) for one in network.reactions if one.per == "q_L")
    weak = dict(zip(network.names, network.mu_BL_weights(np.ones((13, 1)))[:, 0], strict=True))
    assert [strong[name] for name in ("q_L", "q_R", "Q_L", "Q_R")] == [4, -4, 2, -2]
    assert [weak[name] for name in ("q_L", "q_R", "Q_L", "Q_R")] == [2, 0, 1, 0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bj.CK(sphalerons="one_step"), 'needs network="standard_model"'),
        (lambda: bj.Boltzmann(network="sm"), "Choose from: paper, standard_model"),
        (lambda: bj.KV24(sphalerons="onestep", **FULL), "Did you mean 'one_step'"),
        (lambda: bj.FH06(species=[quark(coloured=True)]), "coloured species 'F' needs"),
        (lambda: bj.CK(species=[quark("tau_L")], **FULL), "two species named 'tau_L'"),
        (lambda: quark(states=0), "states = 0 is out of range"),
        (lambda: quark(doublet=True, helicity=0), "chiral fermions only"),
        (lambda: bj.Reaction({"t_L": 1}, rate=1, per="t_R"), "species of this reaction"),
        (lambda: bj.Rates(D_lL=0), "D_lL = 0 is out of range"),
        (lambda: three_sources(y_tau=9), "m_tau = y_tau xi reaches"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(bj.InputError, match=message):
        build()
