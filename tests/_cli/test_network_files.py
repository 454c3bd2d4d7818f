"""Networks in run files, in stored settings, in profiles and in figures."""

import json
import pickle

import jax
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import RunFile, read_run_file
from baryonet_jax._cli.runfiles.studies import scan_options
from baryonet_jax._studies.uncertainty.compare import standard_frameworks
from helpers import BM1_FILE, ROOT, close

RUN = ROOT / "tests" / "stored" / "run_v2.toml"


def model(*overrides, path=RUN):
    return read_run_file(path, overrides).setup()


def test_a_run_file_of_version_2_declares_its_network():
    found = model("species.1.diffusion=8", "model.xi=1.5")
    (left, right), (flip, yukawa) = found.framework.species, found.framework.reactions
    assert (found.framework.network, found.framework.sphalerons) == ("standard_model", "one_step")
    assert (left.name, left.states, left.coloured, right.partner) == ("F_L", 3, True, "F_L")
    assert dict(yukawa.stoichiometry) == {"t_L": 1, "F_R": -1, "h": 1} and yukawa.per == "F_R"
    assert (left.diffusion, right.diffusion) == (7.6, 8)
    k = (1 - np.tanh(2.0 / 5)) / 2
    for profile in (left.mass_squared, right.mass_squared, flip.profile):
        close(profile(found.wall, 2.0), (2 + 0.75 * k) ** 2, 1e-14)
    for profile in (left.phase, right.phase):
        close(jax.grad(profile, 1)(found.wall, 2.0), -k * (1 - k) / 5, 1e-13)
    assert list(scan_options(read_run_file(RUN), found)["over"]) == ["species.0.diffusion"]


def test_stored_settings_are_a_run_file():
    original = model()
    settings = json.loads(json.dumps(original.settings()))
    again = RunFile(RUN, settings).setup()
    assert again.settings() == settings != model("species.0.phase=h").settings()
    for copy in (again.framework, pickle.loads(pickle.dumps(original.framework))):
        assert jax.tree.structure(copy) == jax.tree.structure(original.framework)


def test_profiles_and_figure(cli, figures):
    example = ROOT / "examples" / "heavy_fermion.toml"
    tau = "--set", "model.y_tau=0.007", "--set", "model.delta_theta_tau=0.5"
    code, out, err = cli("solve", example, *tau, "--json", "--plot", "--out", "a.csv")
    assert (code, err) == (0, "saved to a.csv\nsaved to heavy_fermion-solve.png\n")
    data, eta_B = bj.read_results("a.csv"), json.loads(out)["eta_B"]
    close(data["mass_F_L"], 2 + 0.5 * data["h"], 1e-12)
    close(data["phase_tau_R"], 0.5 * data["h"], 1e-12)
    close(data["n_B"][0] / (2 * np.pi**2 / 45 * 106.75), eta_B, 1e-3)

    axes = figures[0].axes
    wall, sources = (" ".join(axis.get_legend_handles_labels()[1]) for axis in axes[:2])
    assert "m_{F}" in wall and r"\theta_{\tau}" in wall and "m_{t}" not in wall
    assert "F_L" in sources and r"\tau_L" in sources and "t_L" not in sources
    assert "$n_B/T^3$" in [axis.get_ylabel() for axis in axes]


def test_compare_carries_the_network():
    with pytest.warns(bj.InputNotice, match="only one in FH04 and FH06"):
        named = standard_frameworks(bj.CK(network="standard_model", sphalerons="one_step"), [6])
    assert [name for name, one in named.items() if one.network == "paper"] == ["FH04", "FH06"]
    named = standard_frameworks(model().framework, [6])
    assert list(named) == ["CK", "KV24(6)", "Boltzmann", "Scattering"]
    assert all(one.sphalerons == "one_step" and len(one.species) == 2 for one in named.values())
    with pytest.raises(bj.InputError, match='needs network="standard_model"'):
        standard_frameworks(model().framework, families=["FH06"])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("framework.network=standardmodel", "Did you mean 'standard_model'"),
        ("framework.network=paper", 'needs network="standard_model"'),
        ("framework.species={name='F'}", "in two brackets"),
        ("species.2.states=3", "no position, from 0, in a list of 2"),
        ("species.0.colored=true", "Did you mean 'coloured'"),
        ("species.0.name=3", "must be a word"),
        ("species.0.states=2", "position 0: .* multiple of 3"),
        ("species.0.diffusion=[1,2]", "must be one number"),
        ("species.1.mass=h", "not both"),
        ("species.0.mass=3*h", "partners"),
        ("species.0.mass=2*hh", "Did you mean 'h'"),
        ("species.0.mass=2 h", "not a formula"),
        ("species.0.mass=h(z)", "without its argument"),
        ("species.0.mass=h*1j", "must be real"),
        ("species.0.phase=h.real", "not allowed"),
        ("species.0.phase=true", "a number, or a formula"),
        ("reactions.0.stoichiometry=F_L", "must give each species a number"),
        ("reactions.0.stoichiometry.F_L=one", "F_L in `stoichiometry` must be a real number"),
        ("reactions.0.stoichiometry.G=1", "unknown species 'G'"),
        ("reactions.0.per=h", "must name a species of this reaction"),
        ("reactions.0.weights={F_L=2}", "not both"),
    ],
)
def test_mistakes(override, message):
    with pytest.raises(bj.InputError, match=message):
        model(override)


def test_species_outside_the_framework(tmp_path):
    (tmp_path / "run.toml").write_text(BM1_FILE.read_text() + '\n[[species]]\nname = "F"\n')
    with pytest.raises(bj.InputError, match=r"write \[\[framework.species\]\]"):
        model(path=tmp_path / "run.toml")
