"""XSMv2, the rates from couplings, and each model with a framework from a run file."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from baryonet_jax._plasma.rates.couplings import helicity_flip_integral, higgs_damping_integral
from helpers import ROOT, bm1, central_difference, close, status


def singlet(**changes):
    return bj.XSMv2(
        **{"v_w": 0.1, "xi": 1.2, "delta_theta": 0.3, "m_s": 130.0, "m_h": 120.0} | changes
    )


@pytest.mark.parametrize(
    ("m_s", "xi", "delta_theta"), [(130, 1.2, 0.3), (80, 1.0, -0.4), (200, 2.0, 0.35)]
)
def test_XSMv2_potential(m_s, xi, delta_theta):
    found = singlet(m_s=m_s, xi=xi, delta_theta=delta_theta).transition()

    def V(fields, T=found.T_c):
        return found.potential(*fields, T)

    broken, symmetric = jnp.array([found.v_c, 0.0]), jnp.array([0.0, found.w_c])
    barrier = V((broken + symmetric) / np.sqrt(2)) - V(broken)
    assert barrier > 0 and abs(V(broken) - V(symmetric)) < 1e-10 * barrier
    for minimum in (broken, symmetric):
        assert np.abs(jax.grad(V)(minimum)).max() < 1e-10 * barrier
        assert np.linalg.eigvalsh(jax.hessian(V)(minimum)).min() > 0
    vacuum = jnp.array([246.22, 0.0])
    assert np.abs(jax.grad(V)(vacuum, 0.0)).max() < 1e-3
    close(np.sqrt(np.diag(jax.hessian(V)(vacuum, 0.0))), [120, m_s], 1e-9)
    close(found.v_c / found.T_c, xi, 1e-12)
    close(found.w_c / (np.sqrt(2) * 0.7 * 500), abs(delta_theta), 1e-12)


def test_XSMv2_top_coupling_and_sign_of_b():
    found = singlet().transition()
    portal = found.lambda_m / 24  # 2 lambda_m/48
    close(
        found.c_h,
        (9 * 0.65**2 + 3 * 0.36**2 + 24 * 0.7**2) / 48 + found.lambda_h / 2 + portal,
        1e-12,
    )
    close(singlet(y_t_potential=np.sqrt(2) * 0.7).L_w, found.L_w, 1e-10)
    close(singlet(y_t_potential=0.7).transition().w_c, 0.7 * 500 * 0.3, 1e-12)
    assert singlet(b=-1.0).L_w == found.L_w


def test_XSMv2_without_a_transition():
    for wall in (
        singlet(delta_theta=0.02),
        singlet(delta_theta=0.0),
        singlet(m_s=5.0, delta_theta=1.5),
    ):
        assert status(wall) == "no_transition"
        assert np.isnan(wall.L_w)
    slope = jax.vmap(jax.grad(lambda phase: singlet(delta_theta=phase).L_w))(np.array([0.2, 0.0]))
    close(slope[0], central_difference(lambda phase: singlet(delta_theta=phase).L_w, 0.2), 1e-6)
    assert slope[1] == 0


def test_rates_from_couplings():
    couplings, rates = bj.Couplings(), bj.Couplings().rates()
    # The paper's formulas, evaluated independently and rounded.
    diffusion = {"B": 411.6, "W": 108.9, "G": 7.62, "q_L": 7.12, "u_R": 7.56, "l_L": 102, "h": 13.4}
    close([couplings.diffusion(name) for name in diffusion], list(diffusion.values()), 1e-3)
    masses = [couplings.thermal_mass(name) for name in ("q_L", "u_R", "l_L", "l_R")]
    np.testing.assert_allclose(masses, [0.536, 0.504, 0.209, 0.127], atol=5e-4)
    integrals = [
        helicity_flip_integral(*given)
        for given in ((0.591, 0.157, 3), (0.210, 0.028), (0.126, 0.010))
    ]
    close([*integrals, higgs_damping_integral(0.596)], [0.7772, 0.2138, 0.2226, 1.528], 3e-4)
    close(
        [rates.yukawa, rates.strong_sphaleron, rates.weak_sphaleron],
        [0.0112, 2.705e-3, 7.94e-7],
        5e-4,
    )
    close([rates.helicity_flip, rates.higgs], [0.7772 / 3, 1.528], 2e-3)


def test_derivative_in_alpha_s():
    def eta_B(alpha_s):
        return bj.eta_B(bm1(), bj.CK(), bj.Couplings(alpha_s=alpha_s).rates())

    both = jax.jit(jax.value_and_grad(eta_B))
    close(both(0.1179)[1], central_difference(lambda alpha_s: both(alpha_s)[0], 0.1179), 1e-6)


KINK = "L_w = 6\nxi = 1.3\n"
MODELS = {
    "XSM": KINK + "s_over_Lambda = 0.2",
    "ModelIndependent": KINK + "delta_theta = 0.2",
    "Higgs6": KINK + "M_over_T = 6",
    "TwoHDM": KINK + "delta_theta = 0.2\ntan_beta = 2\ny_b = 0.1",
    "XSMv2": "xi = 1.2\ndelta_theta = 0.3\nm_s = 130",
    "TabulatedWall": f"file = '{ROOT / 'examples' / 'wall.csv'}'",
}


def from_run_file(tmp_path, model, framework):
    path = tmp_path / "run.toml"
    path.write_text(
        f"[model]\nname = '{model}'\nv_w = 0.1\n{MODELS[model]}\n[framework]\nname "
        f"= '{framework}'\n"
    )
    return read_run_file(path).setup()


# Walls meet frameworks only through `Network`, so a pairing of each with one other covers both.
@pytest.mark.parametrize(
    ("model", "framework"),
    [("XSMv2", "FH06"), ("TwoHDM", "FH04"), ("Higgs6", "KV24"), ("TabulatedWall", "FH06for2HDM")],
)
def test_models_and_frameworks_under_grad_and_vmap(tmp_path, model, framework):
    given = from_run_file(tmp_path, model, framework)
    name = "m_s" if model == "XSMv2" else "v_w"
    x = float(getattr(given.wall, name)) * np.array([1 - 1e-4, 1, 1 + 1e-4])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda x: given.eta_B({name: x}))))(x)
    close(slopes[1], (values[2] - values[0]) / (x[2] - x[0]), 1e-5)


def test_a_subclass_of_XSMv2():
    class Noted(bj.XSMv2):
        note: float = 1.0

    class Reshaped(bj.XSMv2):
        def theta(self, z):
            return 2 * super().theta(z)

    given = {"v_w": 0.1, "xi": 1.2, "delta_theta": 0.3, "m_s": 130}
    close(Noted(**given).transition().T_c, bj.XSMv2(**given).transition().T_c, 1e-12)
    with pytest.raises(bj.InputError, match="Reshaped replaces a profile"):
        bj.eta_B(Reshaped(**given), bj.CK())
