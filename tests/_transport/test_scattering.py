"""eta_B with QCD's collisions: an independent solver, Boltzmann's limit, charges and gradients."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scattering_errors

import baryonet_jax as bj
from baryonet_jax._jax.compile import compiled
from baryonet_jax._plasma.collisions.basis import ladder, momentum_rule, occupation, radial
from baryonet_jax._plasma.kernels.tables import interpolate
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.uncertainty.variations import variations
from baryonet_jax._transport.scattering import collisions
from baryonet_jax._transport.scattering.run import ScatteringRun
from helpers import bm1, case_name, close, objects, reference

DEFAULT = bj.Scattering()


@compiled(once=True)
def at_the_usual_level(wall, framework, rates):
    """One of the three levels, which compiles in a third of the time."""
    return ScatteringRun(wall, framework, rates).eta_B


@pytest.mark.long
@pytest.mark.parametrize("case", reference("scattering"), ids=case_name)
def test_the_reference_values(case):
    with warnings.catch_warnings(action="error", category=bj.InputNotice):
        solve = bj.eta_B if len(case["framework"]) == 1 else at_the_usual_level
        close(solve(*objects(case)), case["eta_B"], 0.015)


SWEEP = list(zip(scattering_errors.walls(), reference("scattering_converged"), strict=True))


@pytest.mark.parametrize("index", range(0, len(SWEEP), 57))
@pytest.mark.long
def test_the_error_covers_the_converged_value(index):
    """benchmarks/scattering_errors.py takes every one of these walls."""
    (_, arguments), (_, true) = SWEEP[index]
    found = bj.evaluate(bj.XSM(**arguments))
    assert abs(found.eta_B - true) < found.eta_B_error < 0.03 * scattering_errors.size(true)


@pytest.mark.long
def test_hard_walls_are_right_or_no_number():
    """The values are from the solver of scattering.json, which is good to 1.6% here."""
    close(bj.eta_B(bm1(v_w=0.00504, L_w=8.98, xi=1.86, s_over_Lambda=1.3)), -2.266e-10, 0.03)
    for wall, expected in (
        (bm1(v_w=0.825, L_w=2.16, xi=3.37, s_over_Lambda=0.108), 1.646e-10),
        (bm1(v_w=0.00893, L_w=10.7, xi=2.12, s_over_Lambda=1.79), 4.294e-11),
    ):
        found = bj.evaluate(wall)
        assert found.result == bj.RESULTS.not_converged or abs(found.eta_B / expected - 1) < 0.05
    heavy = bj.evaluate(bm1(v_w=0.399, L_w=2.06, xi=1.27, s_over_Lambda=0.174, y_t=2.85))
    assert heavy.result == bj.RESULTS.not_converged and np.isnan(heavy.eta_B)


@pytest.mark.long
def test_the_bottoms_and_the_taus_masses_set_the_sign_at_a_slow_wall():
    shape = {"v_w": 0.005, "L_w": 13.0, "xi": 1.5, "s_over_Lambda": 0.2}
    close(bj.eta_B(bj.XSM(**shape)), -2.88e-11, 0.05)
    assert bj.eta_B(bm1(**shape)) > 0


@pytest.mark.long
def test_the_slowest_wall_is_solved_and_a_heavy_top_is_flagged():
    slow = [bj.eta_B(bm1(v_w=v_w), bj.Scattering()) for v_w in (1e-4, 2e-4)]
    close(*slow, 0.3)
    assert bj.evaluate(bm1(xi=2.0, y_t=3.0), bj.Scattering()).flags.names == ["heavy_for_expansion"]


def kernels(network, m2):
    D, K = interpolate({"D": 3, "K": 1}, network.bosons, network.wall.v_w, m2).values()
    return D, K[0], network.total_rate(D[0], D[2])


def boltzmanns_reactions(network, framework, z, m2, weak_rate):
    """Its `local` carries the relaxation rate."""
    D, K_0, rate = kernels(network, m2)
    loss = network.collisions(z, rate, K_0, weak_rate) + network.sphalerons(D[0])
    return collisions.Reactions(rate, loss, network.mu_BL_weights(D[0]))


def boltzmanns_terms(network, framework, stack, m2, means, rate):
    """One rate in the wall's frame, where d^3p is gamma (1 - v q_z/w) d^3q, and a loss f C_a."""
    v, basis, (q, weights) = network.wall.v_w, stack.basis, momentum_rule()
    gamma, w = 1 / jnp.sqrt(1 - v**2), jnp.sqrt(q**2 + m2[..., None, None])
    overlap = gamma * (means.overlap - v * means.speed)
    read = overlap[..., 0] / overlap[..., :1, 0]
    R = radial(jnp.asarray(q), max(basis.counts), basis.boson)[basis.family, basis.n]
    measure = (basis.l == 0)[:, None] - v * ladder(1) * (basis.l == 1)[:, None] * q / w
    write = gamma * jnp.sum(weights * occupation(w, basis.boson)[0] * R * measure, axis=-1)
    elastic = overlap - overlap[..., :1] * read[..., None, :]
    rates = rate[stack.members][..., : m2.shape[1]].mT[..., None] * np.eye(stack.members.shape[1])
    own = rates[..., None, :, None, :] * elastic[..., :, None, :, None]
    return collisions.GroupTerms(own, read, write)


def boltzmanns_flight_rates(network, framework, stack, rate):
    return collisions.FlightRates(*[rate[stack.members]] * 3)


def boltzmanns_flight_term(framework, bands, m2, means, rates, v):
    return (rates.local * (means.overlap - v * means.speed).T).T / jnp.sqrt(1 - v**2)


@pytest.mark.studies
def test_with_the_relaxation_rate_put_back_it_reaches_boltzmann(monkeypatch):
    """Short diffusion lengths keep the jumps that a relaxation rate leaves small."""
    monkeypatch.setattr(collisions, "reactions_along", boltzmanns_reactions)
    monkeypatch.setattr(collisions, "group_terms", boltzmanns_terms)
    monkeypatch.setattr(collisions, "flight_rates", boltzmanns_flight_rates)
    monkeypatch.setattr(collisions, "flight_term", boltzmanns_flight_term)
    rates = bj.Rates(D_qL=1.0, D_qR=1.2, D_h=1.5, D_lL=1.4, D_lR=1.1, yukawa_b=0.004)
    options = {"network": "standard_model", "sphalerons": "one_step"}

    @compiled(once=True)
    def ours(wall, rates):
        run = ScatteringRun(wall, bj.Scattering(flips="averaged", resolution=2, **options), rates)
        return run.eta_B, run.slow_share, run.profiles()._replace(distribution=None)

    for v_w, L_w, xi, phase in ((0.00893, 10.7, 2.12, 1.79), (0.002, 6.0, 1.4, 0.3)):
        slow = bj.XSM(v_w=v_w, L_w=L_w, xi=xi, s_over_Lambda=phase)
        close(ours(slow, rates)[0], bj.solve(slow, bj.Boltzmann(**options), rates).eta_B, 0.02)

    light = {"s_over_Lambda": 0.0, "v_w": 0.3}
    for index, wall in {
        0: bm1(v_w=0.3),
        1: bm1(**light, y_b=0.8, delta_theta_b=0.3),
        7: bm1(**light, y_tau=0.6, delta_theta_tau=0.3),
    }.items():
        (eta_B, share, found), theirs = (
            ours(wall, rates),
            bj.solve(wall, bj.Boltzmann(**options), rates),
        )
        close(eta_B, theirs.eta_B, 3e-3)
        close(share, theirs.slow_share, 0.1)
        name = {0: "t_L", 1: "b_L", 7: "tau_L"}[index]
        mu, u = found.w[index]  # u is 1 - v^2 times as large about the mu of the wall's frame
        for values, exact in ((mu, theirs.mu[name]), (0.91 * u, theirs.u[name][0])):
            difference = np.interp(theirs.z, found.z, values) - exact
            assert np.abs(difference).max() < 0.03 * np.abs(exact).max()


@pytest.mark.studies
def test_each_conserved_charge_has_no_flux():
    """Nothing is made far ahead, so the flux of B and of L vanishes.

    That is exact for its mean over each element. Within one it has the polynomials' error.
    """
    framework = DEFAULT.replace(flips="local")

    @compiled(once=True)
    def fluxes(wall):
        run = ScatteringRun(wall, framework, bj.Rates(yukawa_tau=1e-3))
        network, mesh = run.network, run.mesh
        m2 = network.all_gradients(mesh.wall_z.ravel()).m2
        D_0 = interpolate({"D": 1}, network.bosons, wall.v_w, m2)["D"][0]
        flux = run._velocities() + wall.v_w * D_0.reshape(run.mu.values.shape) * run.mu.values
        return network.states[:, None] * jnp.sum(flux * mesh.dz, 1) / jnp.sum(mesh.dz, 0)

    each = fluxes(bm1(v_w=0.3, y_b=0.5, delta_theta_b=0.2, y_tau=0.5, delta_theta_tau=-0.3))
    for members in ([0, 1, 2, 4, 5, 6], [7, 8, 9]):
        own = each[np.array(members)]
        assert np.abs(own.sum(axis=0)).max() < 1e-5 * np.abs(own).max()


@pytest.mark.studies
def test_gradients_match_differences_in_a_batch():
    def eta_B(x):
        wall = bm1(v_w=x[0], L_w=x[1], xi=x[2], y_b=x[3], delta_theta_b=0.2)
        return bj.eta_B(wall, DEFAULT, bj.Rates(D_qL=x[4], yukawa=x[5]))

    x = np.array([0.35, 6.0, 1.4, 0.4, 7.0, 0.01])
    steps = 1e-4 * np.diag(x)
    values, slopes = jax.vmap(jax.value_and_grad(eta_B))(np.vstack([x + steps, x - steps, x]))
    close(slopes[-1], (values[:6] - values[6:12]) / (2e-4 * x), 1e-4)


@pytest.mark.studies
def test_one_step_agrees_with_two_and_a_species_of_your_own_with_the_top():
    def top(wall, z):
        return wall.m_t(z) ** 2

    def phase(wall, z):
        return wall.theta(z)

    twin = {"diffusion": 7.0, "states": 3, "coloured": True, "mass_squared": top, "phase": phase}
    species = [
        bj.Species("F_L", helicity=-1, **twin),
        bj.Species("F_R", helicity=1, partner="F_L", **twin),
    ]
    rates = bj.Rates(D_qL=7.0, D_qR=7.0, yukawa=0.0, yukawa_b=0.0, D_h=1e4, higgs=1.0)
    wall, framework = bm1(v_w=0.5), DEFAULT.replace(species=species, sphalerons="one_step")
    found = bj.solve(wall, framework, rates, throw=False)
    np.testing.assert_allclose(
        found.mu["F_R"], found.mu["t_R"], atol=0.01 * np.abs(found.mu["t_R"]).max()
    )
    close(bj.eta_B(wall, DEFAULT.replace(sphalerons="one_step")), bj.eta_B(wall, DEFAULT), 3e-3)


@pytest.mark.long
def test_delta_f_carries_the_flux_and_no_particles_and_is_drawn():
    solution, gamma = bj.solve(bm1(v_w=0.3)), 1 / np.sqrt(0.91)
    index = int(np.argmin(np.abs(solution.z - 2.0)))
    z, m = solution.z[index], solution.m_t[index]
    p_z, p_perp = np.linspace(-25, 15, 400)[:, None], np.linspace(0.05, 20, 200)
    weighted = solution.delta_f("t_L", z, p_z, p_perp) * p_perp * (40 / 399) * (19.95 / 199)
    speed = p_z / np.sqrt(p_z**2 + p_perp**2 + m**2)
    close(-np.sum(weighted * speed) * 3 / (np.pi**2 * gamma), solution.u["t_L"][0, index], 0.02)
    assert abs(np.sum(weighted * (1 + 0.3 * speed))) < 0.01 * np.abs(weighted).sum()
    assert bj.plot(solution).axes and bj.plot_distribution(solution).axes


def test_a_rate_that_is_not_used_is_named():
    def trace(framework, rates):
        return jax.eval_shape(lambda: Setup(bm1(), framework, rates))

    with pytest.warns(bj.InputNotice, match="helicity_flip has no effect") as caught:
        trace(DEFAULT, bj.Rates(helicity_flip=0.1))
        jax.eval_shape(lambda x: Setup(bm1(), DEFAULT, bj.Rates(helicity_flip=x)), 0.1)
        Setup(bm1(), DEFAULT, None).check_distinct(["v_w", "helicity_flip"])
    assert len(caught) == 3
    with warnings.catch_warnings(action="error"):
        trace(DEFAULT, bj.Rates.preset("literature"))
        trace(DEFAULT, bj.Rates(yukawa=0.008))
        trace(DEFAULT.replace(flips="local"), bj.Rates(helicity_flip=0.1))
        jax.eval_shape(lambda rates: Setup(bm1(), DEFAULT, rates), bj.Rates())


def test_the_budget_varies_what_is_still_uncertain():
    tried = variations(bj.Scattering(), bj.Rates.preset("literature"))
    by_source = {one.source: one for one in tried}
    assert {"screening", "basis", "flips", "yukawa", "D_qL"} <= set(by_source)
    assert not {"helicity_flip", "reflection", "closure", "collisions"} & set(by_source)
    assert by_source["flips"].framework.flips == "local"
    assert by_source["flips"].rates.helicity_flip == 1 / 63
    step = {one.source: one for one in variations(bj.KV24(basis="helicity"), bj.Rates())}
    assert step["collisions"].framework == bj.Scattering(basis="helicity")


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: bj.Scattering(resolution=3), "from 0.5 to 2"),
        (lambda: bj.Scattering(flips="none"), "computed"),
        (lambda: bj.eta_B(bm1(), DEFAULT, solver=bj.Shooting()), "Scattering has its own solver"),
        (lambda: bj.spectrum(bm1(), DEFAULT), "Scattering has a continuous spectrum"),
    ],
)
def test_bad_input(call, text):
    with pytest.raises(bj.InputError, match=text):
        call()
