"""Resummation, mixing and counterterms, against closed forms and BSMPT."""

import os
import subprocess
import sys

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import qmc

import baryonet_jax as bj
from helpers import CHEAP, ROOT, close
from published import BSMPT_POINT

SINGLET = {"m_s": 120, "lambda_hs": 0.88, "lambda_s": 1, "Lambda": -500}


def test_a_complex_mass_matrix_counts_as_its_eigenvalues():
    mass = np.array([[170, 300j], [20, 700]])
    squared = mass @ mass.conj().T
    values = [
        bj.one_loop(100.0, scale=246.0, fermions=[(m2, 12)])
        for m2 in (squared, np.linalg.eigvalsh(squared))
    ]
    close(*values, 1e-10)


@pytest.mark.parametrize(("size", "phase"), [(2, 1j), (3, 1j), (4, 0), (5, 1j)])
def test_a_sum_over_eigenvalues_has_the_derivatives_of_a_trace_where_they_meet(size, phase):
    rng = np.random.default_rng(size)
    raw = rng.normal(size=(3, size, size)) + phase * rng.normal(size=(3, size, size))
    hermitian = raw + raw.conj().mT
    turn, levels = np.linalg.eigh(hermitian[0])[1], np.append(1.0, np.arange(1.0, size))
    start = turn * levels @ turn.conj().T

    def derivatives(total):
        def function(x):
            return total(1e4 * (start + jnp.tensordot(x, hermitian[1:], 1)))

        return jax.jit(lambda x: (jax.grad(function)(x), jax.hessian(function)(x)))(jnp.zeros(2))

    found = derivatives(lambda m2: jnp.sum(bj.eigenvalues(m2) ** 3))
    for ours, exact in zip(
        found, derivatives(lambda m2: jnp.trace(m2 @ m2 @ m2).real), strict=True
    ):
        np.testing.assert_allclose(ours, exact, atol=2e-6 * np.abs(exact).max())


def test_the_resummations_are_what_their_formulas_say():
    T, m2, Pi = 100.0, 4000.0, 3000.0

    def V(resummation="none", **particles):
        return bj.one_loop(T, scale=125.0, resummation=resummation, **particles)

    ring = -T / (12 * np.pi) * ((m2 + Pi) ** 1.5 - m2**1.5)
    close(V("parwani", scalars=[(m2, 3, Pi)]), V(scalars=[(m2 + Pi, 3)]), 1e-12)
    close(V("parwani", vectors=[(m2, 6, Pi)]), V(vectors=[(m2, 4), (m2 + Pi, 2)]), 1e-12)
    close(V("arnold_espinosa", scalars=[(m2, 3, Pi)]) - V(scalars=[(m2, 3)]), 3 * ring, 1e-10)
    close(V("arnold_espinosa", vectors=[(m2, 6, Pi)]) - V(vectors=[(m2, 6)]), 2 * ring, 1e-10)
    assert jax.hessian(lambda h: bj.mass_cubed(h**2))(0.0) == 0 == bj.mass_cubed(-1.0)


@pytest.mark.parametrize(
    ("particles", "text"),
    [
        ({"scalars": [(1.0, 1, 1.0)]}, "go together"),
        ({"scalars": [(1.0, 1)], "resummation": "parwani"}, "go together"),
        ({"scalars": [(1.0, 1, 1.0)], "resummation": "daisy"}, "Unknown resummation"),
        (
            {"scalars": [([1.0, 2.0], 1, [1.0, 2.0, 3.0])], "resummation": "parwani"},
            "has the shape",
        ),
        ({"fermions": [(1.0, 4, 1.0)]}, "must be a pair"),
        ({"fermions": [([[170, 300j], [20, 700]], 12)]}, "Hermitian"),
        ({"fermions": [(1j, 12)]}, "real number"),
    ],
)
def test_bad_particles(particles, text):
    with pytest.raises(bj.InputError, match=text):
        bj.one_loop(100.0, scale=125.0, **particles)


def test_the_derived_singlet_has_the_masses_that_are_written_out_by_hand():
    (h, s), T, v, g, g_prime = (150.0, 60.0), 110.0, 246.22, 0.65, 0.36
    l_h, top = 125**2 / (2 * v**2), (172.5 / v) ** 2
    goldstone = l_h * (h**2 - v**2) + 0.44 * s**2
    singlet = 120**2 + 0.44 * (h**2 - v**2) + 3 * s**2
    c_h, c_s = (3 * g**2 + g_prime**2) / 16 + top / 2 + l_h / 2 + 0.88 / 24, 0.88 / 6 + 1 / 4
    mixing = [[goldstone + 2 * l_h * h**2, 0.88 * h * s], [0.88 * h * s, singlet]]
    debye = 11 / 6 * T**2 * np.array([g, g_prime]) ** 2
    loops = bj.one_loop(
        T,
        scale=125.0,
        scalars=[(mixing, 1, T**2 * np.array([c_h, c_s])), (goldstone, 3, c_h * T**2)],
        vectors=[
            ((g * h / 2) ** 2, 6, debye[0]),
            (np.outer(*[[g, -g_prime]] * 2) * h**2 / 4, 3, debye),
        ],
        fermions=[(top * h**2, 12)],
        massless_bosons=12,
        massless_fermions=78,
        resummation="parwani",
    )
    model, fields = bj.Singlet(**SINGLET, loops=True, resummation="parwani"), jnp.array([h, s])
    close(jax.jit(lambda: model.V(fields, T) - model.V_today(fields))(), loops, 1e-10)


def test_a_lagrangians_own_fermions_run_in_the_loops_and_are_checked():
    class WithFermions(bj.Sextic):
        squares: bool = eqx.field(static=True, default=True)

        def other_fermions(self, doublets, singlets):
            mass = jnp.array([[200.0, 1j * doublets[0, 1]], [0.3 * doublets[0, 1], 500.0]])
            return [(mass @ mass.conj().T if self.squares else mass, 4), ([1e4, 4e4], 2)]

    V = jax.jit(lambda model: model.V(jnp.array([150.0]), 120.0))
    H = 150 / np.sqrt(2)
    masses = np.linalg.svd([[200, 1j * H], [0.3 * H, 500]], compute_uv=False)
    model = WithFermions(M=700, loops=True)
    added = bj.one_loop(120.0, scale=model.scale, fermions=[(masses**2, 4), ([1e4, 4e4], 2)])
    close(V(model) - V(bj.Sextic(M=700, loops=True)), added, 1e-9)
    assert np.isnan(V(model.replace(squares=False)))


@pytest.mark.long
def test_on_shell_the_vacuum_and_the_singlet_keep_their_tree_level_values():
    model = bj.Singlet(**SINGLET, loops=True, scheme="on_shell")
    prepared, vacuum = model.prepared(), jnp.array([246.22, 0.0])
    slope, curvature = (jax.jit(one(prepared.V))(vacuum, 1e-3) for one in (jax.grad, jax.hessian))
    assert np.all(np.abs(slope) < 1e-6 * 125**2 * 246)
    close(curvature[1, 1], 120**2, 1e-6)


@pytest.mark.long
def test_the_counterterms_are_those_of_bsmpt():
    """From its CalcCT, as coefficients of the operators in `TwoHiggsDoublet.counterterms`."""
    theirs = [13650.2945, 5790.98521, 324.250211, 15.5188708, -0.81649282, -0.23179166, -0.31592014]
    theirs += [0.00597784819, 0.00075049929, -0.0010738944]
    factors = np.array([1, 1, -2, 2, 0.5, 0.5, 1, 1, -2, -2])
    close(bj.TwoHiggsDoublet(**BSMPT_POINT).prepared().counterterms, factors * theirs, 2e-5)


@pytest.mark.long
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="It needs to choose its cores.")
def test_a_model_without_singlets_compiles_on_one_core():
    script = [sys.executable, ROOT / "tests" / "scripts" / "on_one_core.py"]
    slope, root = map(float, subprocess.check_output(script).split())
    assert abs(slope) < 1e-5 and root == 2  # on shell, the vacuum stays at v


def test_a_tree_level_potential_of_a_higher_degree_is_not_fitted_in_silence():
    class Undeclared(bj.Sextic):
        degree = 4

    values = [
        jax.jit(lambda m: m.V(jnp.array([100.0]), 90.0))(kind(M=700, loops=True))
        for kind in (bj.Sextic, Undeclared)
    ]
    assert np.isfinite(values[0]) and np.isnan(values[1])


@pytest.mark.long
@pytest.mark.parametrize("m_s", [128.0637, 140.7435, 102.3347, 93.8796, 104.0517])
def test_a_point_that_meets_a_cusp_is_like_its_neighbours(m_s):
    """At these a cusp upsets the sphaleron, the flow (twice), the bounce and the tanh."""
    points = qmc.scale(qmc.Sobol(3, rng=0).random(1024), [70, 0.5, 0.3], [160, 1.4, 2.0])
    m_s, lambda_hs, lambda_s = points[np.argmin(np.abs(points[:, 0] - m_s))]
    model = bj.Singlet(m_s=m_s, lambda_hs=lambda_hs, lambda_s=lambda_s, Lambda=500, **CHEAP)
    below, here, above = (
        bj.evaluate(model.replace(loops=True, lambda_hs=lambda_hs + step), bj.CK()).eta_B_at_wall
        for step in (-5e-4, 0, 5e-4)
    )
    assert abs(here - np.nanmean([below, above])) < 0.03 * max(abs(here), 0.1 * bj.ETA_OBS)
