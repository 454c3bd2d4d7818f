"""Planar walls from bubbles, against walls that were solved for directly."""

from types import SimpleNamespace

import numpy as np
import pytest
from cosmoTransitions import pathDeformation, tunneling1D
from cosmoTransitions.generic_potential import generic_potential
from cosmoTransitions.transitionFinder import Phase, secondOrderTrans
from scipy.integrate import solve_bvp

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from cosmotransitions_to_eta import Singlet, find_transition
from helpers import close
from singlet_potential import potential, top_mass, vacua

pytestmark = pytest.mark.long  # they run CosmoTransitions


def singlet(T):
    def V(X):
        return potential(X[..., 0], X[..., 1], T) - potential(0, 0, T)

    def dV(X):
        return np.stack([(V(X + step) - V(X - step)) / 2e-2 for step in 1e-2 * np.eye(2)], axis=-1)

    return V, dV


def steady_eta_B(T):
    """Of the singlet's wall with phi'' + friction phi' = dV/dphi, held at z = 0."""
    dV, (true, false) = singlet(T)[1], vacua(T)
    z = np.linspace(-0.6, 0.6, 801)
    k = (1 + np.tanh(z / 0.045)) / 2
    start = true[:, None] + np.outer(false - true, k)
    found = solve_bvp(
        lambda z, y, p: np.vstack([y[2:4], dV(y[:2].T).T - p * y[2:4], y[:1] / true[0] - 0.5]),
        lambda a, b, p: np.r_[a[:2] - true, b[:2] - false, a[4], b[4]],
        z,
        np.vstack([start, np.gradient(start, z, axis=1), np.cumsum(0.5 - k) * (z[1] - z[0])]),
        p=[2.0],
        max_nodes=10000,
    )
    assert found.success
    fields = found.sol(z)[:2]
    return bj.eta_B(bj.TabulatedWall(v_w=0.1, T=T, z=z, h=fields[0], m_t=top_mass(fields)), bj.CK())


@pytest.fixture(scope="module")
def transition():
    return find_transition(Singlet())


def positive_top_mass(fields):
    return top_mass(abs(fields))


@pytest.mark.filterwarnings("error")
def test_two_fields_at_nucleation(transition):
    close([transition["Tnuc"], transition["action"] / transition["Tnuc"]], [102.755, 140], 2e-3)
    wall = bj.from_cosmotransitions(transition, positive_top_mass, v_w=0.1)
    close(bj.eta_B(wall, bj.CK()), steady_eta_B(transition["Tnuc"]), 0.015)


@pytest.mark.parametrize("T_max", [140.0, 160.0])
def test_the_example_does_not_depend_on_how_the_phases_were_traced(T_max):
    model = Singlet()
    model.Tmax = T_max
    close(find_transition(model)["Tnuc"], 102.755, 2e-5)


def test_two_fields_tend_to_the_exact_wall():
    exact, distances = steady_eta_B(108.10764), []  # at T_c, where it needs no friction
    for T in (100.0, 105.0, 107.9):
        bubble = pathDeformation.fullTunneling(
            vacua(T), *singlet(T), deformation_deform_params={"verbose": False}
        )
        given = dict(zip(("true_vacuum", "false_vacuum"), vacua(T), strict=True))
        value = bj.eta_B(bj.from_cosmotransitions(bubble, top_mass, v_w=0.1, T=T, **given), bj.CK())
        close(value, steady_eta_B(T), 0.015 if T < 105 else 3e-3)
        distances.append(abs(value / exact - 1))
    assert distances[0] > distances[1] > 0.1 and distances[2] < 0.015


class Cubic(generic_potential):
    """A quartic potential, whose steady wall is a tanh of width sqrt(8/lambda)/v at every T."""

    def init(self):
        self.Ndim, self.Tmax = 1, 200.0

    def Vtot(self, X, T, include_radiation=True):
        h = np.asarray(X)[..., 0]
        return 0.2 * (T**2 - 90.0**2) * h**2 - 0.03 * T * h**3 + 0.05 / 4 * h**4

    V1T_from_X = Vtot

    def approxZeroTMin(self):
        return [np.array([254.6])]


def one_field_mass(fields):
    return 0.7 * fields[0] * np.exp(0.002j * fields[0])


def tanh_eta_B(T, v, quartic):
    width = T * np.sqrt(8 / quartic) / v
    return bj.eta_B(
        bj.ModelIndependent(v_w=0.1, L_w=width, xi=v / T, delta_theta=0.002 * v), bj.CK()
    )


def test_one_field_at_nucleation():
    transition = find_transition(Cubic())
    T, (v,) = transition["Tnuc"], transition["low_vev"]
    close(transition["action"] / T, 140, 0.01)
    assert transition["instanton"].Phi[0, 0] < 0.97 * v
    wall = bj.from_cosmotransitions(transition, one_field_mass, v_w=0.1)
    close(bj.eta_B(wall, bj.CK()), tanh_eta_B(T, v, 0.05), 3e-3)


def quartic_wall(barrier, **changes):
    """V' = phi (phi - barrier) (phi - 100)/25, whose vacua are degenerate at barrier = 50."""
    instanton = tunneling1D.SingleFieldInstanton(
        100.0,
        0.0,
        lambda phi: (phi**4 / 4 - (100 + barrier) * phi**3 / 3 + 50 * barrier * phi**2) / 25,
        lambda phi: phi * (phi - barrier) * (phi - 100) / 25,
    )
    options = {"v_w": 0.1, "T": 50.0, "true_vacuum": 100.0, "false_vacuum": 0.0} | changes
    bubble = instanton.findProfile(xtol=1e-8, phitol=1e-8)
    return bj.from_cosmotransitions(bubble, one_field_mass, **options)


@pytest.mark.parametrize("barrier", [49.0, 40.0, 30.0, 22.0])
def test_thin_and_thick_bubbles(barrier):
    close(bj.eta_B(quartic_wall(barrier), bj.CK()), tanh_eta_B(50, 100, 0.04), 1e-3)


def test_bubbles_that_say_too_little(transition):
    with pytest.warns(bj.ValidityWarning, match="extrapolated"):
        quartic_wall(15.0)
    for barrier, changes, message in [
        (5.0, {}, "no planar wall"),
        (40.0, {"true_vacuum": 0.0, "false_vacuum": 100.0}, "order of the vacua"),
        (40.0, {"true_vacuum": 80.0}, "beyond `true_vacuum`"),
        (40.0, {"true_vacuum": [100.0, 0.0]}, "1 field values, not 2"),
        (40.0, {"T": None}, "Give `T`"),
    ]:
        with pytest.raises(bj.InputError, match=message):
            quartic_wall(barrier, **changes)
    T, flat = np.linspace(150.0, 200.0, 5), np.zeros((5, 2))
    smooth = secondOrderTrans(Phase(0, flat, T + 50, flat), Phase(1, flat, T, flat))
    critical = {"Tcrit": 96.7, "high_vev": [0.0], "low_vev": [129.0], "trantype": 1}
    for given, message in [
        ([smooth, transition], "list of 2"),
        (smooth, "not first order"),
        (critical, "findAllTransitions"),
        (None, "no bubble nucleates"),
    ]:
        with pytest.raises(bj.InputError, match=message):
            bj.from_cosmotransitions(given, top_mass, v_w=0.1)


@pytest.mark.parametrize(("style", "stride"), [("%.18e", 1), ("%.4f", 1), ("%.5g", 6)])
def test_a_bounce_saved_as_a_table(transition, tmp_path, style, stride):
    table, run = tmp_path / "bounce.dat", tmp_path / "run.toml"
    bubble, T = transition["instanton"], transition["Tnuc"]
    radius, fields, (true, false) = bubble.profile1D.R, abs(bubble.Phi), vacua(T)
    given = {"v_w": 0.1, "T": T, "true_vacuum": true}
    bubble = SimpleNamespace(R=radius, Phi=fields)
    expected = bj.eta_B(
        bj.from_cosmotransitions(bubble, top_mass, false_vacuum=false, **given), bj.CK()
    )
    rows = np.c_[radius, fields][np.r_[0, 2 : radius.size : stride]]
    np.savetxt(table, rows, style, header="r phi s")
    close(bj.eta_B(bj.read_wall(table, top_mass=top_mass, **given), bj.CK()), expected, 5e-3)
    with pytest.raises(bj.InputError, match="bounce from r = 0.*`true_vacuum`"):
        bj.read_wall(table, v_w=0.1, T=T, top_mass=top_mass)

    run.write_text(
        f'[model]\nname = "TabulatedWall"\nfile = "bounce.dat"\nv_w = 0.1\nT = {T}\n'
        'top_mass = "172.5/246.22 * phi * (1 + i*s/500)"\n'
        f"true_vacuum = {{ s = 0, phi = {true[0]} }}\nfalse_vacuum = {false.tolist()}\n"
    )
    close(bj.eta_B(read_run_file(run).setup().wall, bj.CK()), expected, 5e-3)
