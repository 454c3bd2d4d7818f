"""Tables in which the bottom or the tau carries a phase."""

import numpy as np
import pandas as pd
import pytest

import baryonet_jax as bj
from helpers import close, flags_of, reference

Z = np.linspace(-50, 50, 400)
K = (1 - np.tanh(Z / 5)) / 2
ROWS = {"z": Z, "h": K, "m_t": 0.7 * K, "theta": 0 * K, "m_b": 0.012 * K, "theta_b": 0 * K}
ROWS |= {"m_tau": 0.007 * K, "theta_tau": 0 * K}


def table(**changes):
    return bj.TabulatedWall(v_w=0.1, **ROWS | changes)


def test_light_sources_match_the_reference(tmp_path):
    bottom, tau = (case["eta_B"] for case in reference("standard_model")[2:4])
    full = bj.CK(network="standard_model")
    close(bj.eta_B(table(theta_b=0.5 * K), full), bottom, 1e-3)
    wrapped = 0.007 * K * np.exp(1j * (3 + 0.5 * K))
    close(bj.eta_B(table(m_tau=wrapped, theta_tau=None), full), tau, 1e-3)

    in_GeV = {name: 100 * rows for name, rows in ROWS.items() if not name.startswith("theta")}
    in_GeV |= {"z": -Z / 100, "theta": 0 * K, "Theta_b [deg]": np.degrees(0.5 * K)}
    pd.DataFrame(in_GeV | {"theta_tau [rad]": 0.5 * K}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(bj.InputNotice):
        wall = bj.read_wall(tmp_path / "a.csv", v_w=0.1, T=100)
    close(bj.eta_B(wall, full), bottom + tau, 1e-3)

    stray = 0.5 * K + 0.02 * (np.arange(400) == 190)  # the top's size must not hide it
    assert bj.evaluate(table(theta_tau=stray), full).result == bj.RESULTS.not_converged


def test_the_papers_network_says_that_it_ignores_them():
    assert flags_of(table(theta_tau=0.5 * K)).names == ["ignored_phase"]
    assert flags_of(table(theta_tau=0 * K + 0.5)).names == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"m_tau": None}, "`theta_tau` needs a real `m_tau`"),
        ({"m_b": 0.01j * K}, "`theta_b` needs a real `m_b`"),
        ({"theta_b": 1j * K}, "must hold real numbers"),
        ({"theta_tau": K[1:]}, "one value for each z"),
        ({"theta_b": 0.05 * (Z < 0)}, r"phase's part of m_b jumps .*theta_b\[200\]"),
        ({"theta_tau": 0.001 * Z}, "levelled off.*m_tau"),
        ({"m_tau": 20 * K}, "m_tau reaches 20 T"),
    ],
)
def test_bad_columns(changes, message):
    with pytest.raises(bj.InputError, match=message):
        table(**changes)


def test_a_phase_without_its_mass_in_a_file(tmp_path):
    pd.DataFrame(ROWS).drop(columns="m_b").to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(bj.InputNotice, match="no m_b, so 'theta_b' is not read"):
        bj.read_wall(tmp_path / "a.csv", v_w=0.1)


def test_the_mesh_follows_the_intervals():
    assert [table(intervals=n).default_elements for n in (20, 48, 500)] == [21, 49, 263]
