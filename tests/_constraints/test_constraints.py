"""The constraints, against reference values, closed forms and differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._constraints import edm, higgs, oblique
from helpers import bm1, close, reference

REFERENCE = reference("constraints")
POINTS = {one["name"]: one for one in REFERENCE["points"] + REFERENCE["other_lagrangians"]}
SINGLET = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)


def change(doublet, value):
    return jnp.vdot(doublet, doublet).real - value**2 / 2


class WithSinglet(bj.Lagrangian):
    scalar_names = ("h", "s")
    m_s: float
    portal: float
    mu: float
    Lambda: float

    def tree(self, doublets, singlets):
        dA, s = change(doublets[0], self.v), singlets[0]
        mixed = self.portal * dA * s**2 / 2 + self.mu * dA * s
        return 0.129 * dA**2 + mixed + s**4 / 4 + self.m_s**2 * s**2 / 2

    def yukawas(self, doublets, singlets):
        return {
            "top": 2**0.5 * self.m_t / self.v * (1 - 1j * singlets[0] / self.Lambda) * doublets[0]
        }

    def fields_today(self):
        return [self.v, 0.0]


class ByItsMass(WithSinglet):
    """The same, with the CP phase in `top_mass`."""

    yukawas = bj.Lagrangian.yukawas

    def top_mass(self, fields):
        return self.m_t / self.v * fields[0] * (1 + 1j * fields[1] / self.Lambda)


class ByItsPotential(bj.Potential):
    """The same with no Lagrangian, and with the Higgs field turned by an angle."""

    scalar_names = ("x", "y")
    m_s: float
    portal: float
    mu: float
    Lambda: float

    def V(self, fields, T):
        h, s = 0.8 * fields[0] + 0.6 * fields[1], 0.8 * fields[1] - 0.6 * fields[0]
        dA = (h**2 - 246.22**2) / 2
        mixed = self.portal * dA * s**2 / 2 + self.mu * dA * s
        return 0.129 * dA**2 + mixed + s**4 / 4 + self.m_s**2 * s**2 / 2

    def higgs(self, fields):
        return jnp.abs(0.8 * fields[0] + 0.6 * fields[1])

    def top_mass(self, fields):
        phase = 1 + 1j * (0.8 * fields[1] - 0.6 * fields[0]) / self.Lambda
        return 172.5 / 246.22 * (0.8 * fields[0] + 0.6 * fields[1]) * phase


class Inert(bj.Lagrangian):
    scalar_names = ("h",)
    m_H: float
    m_A: float

    def doublets(self, fields):
        return [fields[0], 0.0]

    def singlets(self, fields):
        return []

    def tree(self, doublets, singlets):
        dA, B = change(doublets[0], self.v), change(doublets[1], 0.0)
        k, X = 2 * (self.m_H**2 - self.m_A**2) / self.v**2, jnp.vdot(doublets[0], doublets[1])
        return 0.129 * dA**2 + 0.1 * B**2 + (self.m_A**2 - k * dA) * B + k * X.real**2

    def fields_today(self):
        return [self.v]


class Written(bj.TwoHiggsDoublet):
    """Its own `tree` keeps it from the closed forms."""

    def tree(self, doublets, singlets):
        return super().tree(doublets, singlets)


class TwoDoubletsAndSinglet(bj.Lagrangian):
    scalar_names = ("h1", "h2", "a", "s")
    inner: bj.TwoHiggsDoublet
    added: jax.Array

    def doublets(self, fields):
        return self.inner.doublets(fields)

    def tree(self, doublets, singlets):
        m_s, lambda_s, k_1, k_2, mu_2, mu_x = self.added
        dA, dB = (change(*pair) for pair in zip(doublets, self.inner.fields_today(), strict=False))
        s, X = singlets[0], jnp.vdot(doublets[0], doublets[1])
        own = (m_s**2 + k_1 * dA + k_2 * dB) * s**2 / 2 + lambda_s * s**4 / 4
        return self.inner.tree(doublets, ()) + own + (mu_2 * dB + mu_x * X.imag) * s

    def yukawas(self, doublets, singlets):
        return self.inner.yukawas(doublets, ())

    def fields_today(self):
        return jnp.append(self.inner.fields_today(), 0.0)


def model_of(name):
    inputs = dict(POINTS[name]["inputs"])
    if name == "two_doublets_and_singlet":
        added = [inputs.pop(key) for key in ("m_s", "lambda_s", "k_1", "k_2", "mu_2", "mu_x")]
        return TwoDoubletsAndSinglet(inner=bj.TwoHiggsDoublet(**inputs), added=jnp.array(added))
    kind = Inert if name == "inert" else WithSinglet if "singlet" in name else bj.TwoHiggsDoublet
    return kind(**inputs)


def meets(found, expected, floor=0.0):
    found = np.asarray(found)
    found = np.stack([found.real, found.imag], -1) if found.dtype.kind == "c" else found
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=floor)


def check(cuts, point):
    meets(cuts.neutral_masses, point["neutral_masses"])
    meets(np.nan_to_num(cuts.charged_mass), point["charged_mass"] or 0)
    for key, expected in point.get("couplings", {}).items():
        meets(cuts.couplings[key].sum(0) if key == "ell" else cuts.couplings[key], expected, 1e-9)
    if "angles" in point:
        meets(cuts.angles, point["angles"], 1e-9)
    for key, expected in point["edm_terms"].items():
        meets(cuts.edm_terms[key], expected, 1e-36)
    meets(cuts.edm, point["edm"], 1e-36)
    meets([cuts.S, cuts.T, cuts.U], [point["oblique"][key] for key in "STU"], 1e-7)
    meets(cuts.chi_squared, point["oblique"]["chi_squared"], 1e-4)
    meets(cuts.unitarity_eigenvalue, point["unitarity_eigenvalue"])
    for key, expected in point["higgs"].items():
        meets(getattr(cuts.higgs, key), expected, 1e-9)
    assert cuts.verdicts == point["verdicts"] and cuts.passes is point["passes_all"]


@pytest.mark.parametrize("name", POINTS)
def test_the_reference_points(name):
    check(bj.constraints(model_of(name)), POINTS[name])
    close(bj.electron_edm(model_of(name)) + 1e-30, abs(POINTS[name]["edm"]) + 1e-30, 1e-6)


@pytest.mark.parametrize("kind", [ByItsMass, ByItsPotential])
def test_other_ways_to_write_one_model(kind):
    check(bj.constraints(kind(**POINTS["mixed_singlet"]["inputs"])), POINTS["mixed_singlet"])


def test_the_loop_functions():
    functions = {"F": oblique.F, "G": oblique.G, "G_hat": oblique.G_hat}
    for i, name in enumerate(("K_A", "K_B", "K_W")):
        functions[name] = lambda xi, i=i: edm.kites(jnp.array([xi]))[i, 0]
    for i, name in enumerate(("A_0", "A_f", "A_odd", "A_W")):
        functions[name] = lambda tau, i=i: higgs.loops(tau)[i]
    for name, function in functions.items():
        for case in REFERENCE["loop_functions"][name]:
            meets(jax.jit(function)(*case["arguments"]), case["value"], 1e-9)


def test_gradients_match_the_reference_and_differences_even_where_masses_meet():
    def numbers(model):
        cuts = bj.constraints(model)
        rates = cuts.higgs.mu_diphoton + cuts.higgs.kappa_lambda + cuts.higgs.exotic_branching
        return jnp.stack([cuts.edm * 1e28, cuts.S, cuts.T, cuts.U, rates])

    names = "im_lambda_5", "lambda_4", "re_lambda_5", "tan_beta"
    slopes, values = jax.jit(jax.jacrev(numbers)), jax.jit(numbers)
    for point in REFERENCE["points"]:
        found = slopes(model := model_of(point["name"]))
        close(found.im_lambda_5[0], point["d_edm_d_im_lambda_5"] * 1e28, 1e-4)
        for name in names:
            moved = [model.replace(**{name: getattr(model, name) + step}) for step in (1e-6, -1e-6)]
            difference = (values(moved[0]) - values(moved[1])) / 2e-6
            np.testing.assert_allclose(getattr(found, name), difference, rtol=2e-4, atol=2e-6)


def test_descents_and_the_general_matrix_agree_with_the_closed_forms():
    rng = np.random.default_rng(1)
    low, high = [-0.3, -0.1, -3, -5, -5, -1, -3e4, 0.7], [5, 1, 8, 3, 1, 1, 6e4, 8]
    rows, names = rng.uniform(low, high, (200, 8)), list(POINTS["example"]["inputs"])[:8]

    def verdicts(kind):
        def at(row):
            return bj.constraints(kind(**dict(zip(names, row, strict=True))))

        return jax.jit(jax.vmap(at))(rows)

    closed, found = verdicts(bj.TwoHiggsDoublet), verdicts(Written)
    close(found.unitarity_eigenvalue, closed.unitarity_eigenvalue, 1e-9)
    for cut in ("bounded", "deepest"):
        np.testing.assert_array_equal(found.verdicts[cut], closed.verdicts[cut])
        assert 20 < closed.verdicts[cut].sum() < 180
    metastable = closed.verdicts["bounded"] & ~closed.verdicts["deepest"] & closed.made["edm"]
    assert metastable.any() and not closed.passes[~closed.made["edm"]].any()


@pytest.mark.parametrize("name", [name for name in POINTS if "made_from" in POINTS[name]])
def test_masses_and_angles_give_the_couplings(name):
    point, given = POINTS[name], dict(POINTS[name]["made_from"])
    m_3, kind = given.pop("m_3"), point["inputs"]["yukawa_type"]
    model = bj.TwoHiggsDoublet.from_masses(**given, yukawa_type=kind)
    assert isinstance(model, bj.TwoHiggsDoublet)
    for one in (model, model.replace(m_3=m_3), model.with_couplings()):
        meets([getattr(one, key) for key in point["inputs"]], list(point["inputs"].values()))
    check(bj.constraints(model), point)


def test_a_transition_sees_the_same_model_in_masses_as_in_couplings():
    given = {k: v for k, v in POINTS["scanners_test"]["made_from"].items() if k != "m_3"}
    model = bj.TwoHiggsDoublet.from_masses(**given)
    V = jax.jit(lambda one: one.prepared().V(jnp.array([40.0, 90.0, 7.0]), jnp.array(120.0)))
    close(V(model), V(model.with_couplings()), 1e-12)


def test_a_third_mass_that_is_free_impossible_or_contradicted():
    given = {
        "m_1": 125.1,
        "m_2": 400,
        "m_charged": 400,
        "tan_beta": 2,
        "re_m12_squared": 51875.14232,
    }
    even = given | {"alpha_1": np.arctan(2), "alpha_2": 0, "alpha_3": 0}
    meets(
        bj.TwoHiggsDoublet.from_masses(**even, m_3=400).lambda_1,
        POINTS["degenerate"]["inputs"]["lambda_1"],
    )
    odd = given | {"alpha_1": 0.3, "alpha_2": 0.5, "alpha_3": 0.1}
    mistakes = (even, "give it as `m_3`"), (odd | {"m_3": 5.0}, "fix m_3")
    for arguments, words in (*mistakes, (odd | {"alpha_1": 63.0}, "alpha_1")):
        with pytest.raises(bj.InputError, match=words):
            bj.TwoHiggsDoublet.from_masses(**arguments)

    def holds(alpha_3):
        return bj.TwoHiggsDoublet.from_masses(**odd | {"alpha_3": alpha_3}).all_in_range()

    angles = np.linspace(-1.5, 1.5, 31)
    assert 0 < (allowed := jax.vmap(holds)(angles)).sum() < 31
    with pytest.raises(bj.InputError, match="must be above 0"):
        holds(angles[np.argmin(allowed)])


def test_the_built_in_models_with_one_doublet():
    cuts = bj.constraints(SINGLET)
    assert cuts.passes and not cuts.not_made and "passes the 15 cuts" in repr(cuts)
    fewer = repr(bj.constraints(SINGLET, {"signal": None, "flavour": True}))
    assert "You dropped signal." in fewer and fewer.count("does not apply") == 3
    assert bj.constraints(SINGLET, {"lep": (80, 1000)}).passes  # it has no charged scalar
    close(cuts.neutral_masses, [120, 125], 1e-12)
    close(bj.constraints(SINGLET.replace(sin_theta=0.2)).higgs.kappa_V, 0.96**0.5, 1e-12)
    light = bj.constraints(SINGLET.replace(m_s=50, lambda_hs=0.1))
    width = (0.1 * 246.22) ** 2 * np.sqrt(1 - 0.64) / (32 * np.pi * 125)
    close(light.higgs.exotic_width, width, 1e-10)
    assert light.failed == ["signal", "diphoton", "exotic"]
    assert bj.constraints(SINGLET.replace(lambda_hs=1.3)).failed == ["deepest"]
    assert bj.constraints(SINGLET.replace(lambda_s=-0.01)).failed == ["bounded", "deepest"]
    assert bj.constraints(SINGLET.replace(lambda_s=9.0)).failed == ["unitary"]

    sextic = bj.constraints(bj.Sextic(M=700))
    close(sextic.higgs.trilinear_tree, 3 * 125**2 / 246.22 + 6 * 246.22**3 / 700**2, 1e-10)
    assert sextic.verdicts["unitary"] is None and sextic.failed == ["edm"]
    assert "not made" in repr(sextic) and "degree 4" in repr(sextic)
    assert "deepest" in bj.constraints(bj.Sextic(M=450)).failed


def test_descents_find_the_singlets_deeper_vacuum_and_its_runaway_direction():
    m_s, portal, own = np.random.default_rng(2).uniform([20, -1.5, -0.3], [300, 3, 3], (2000, 3)).T
    found = jax.jit(
        jax.vmap(
            lambda *x: bj.constraints(SINGLET.replace(m_s=x[0], lambda_hs=x[1], lambda_s=x[2]))
        )
    )(m_s, portal, own).verdicts
    higgs, pull = 125**2 / (2 * 246.22**2), np.maximum(portal * 246.22**2 / 2 - m_s**2, 0)
    bounded = (own > 0) & ((portal > 0) | (portal**2 < 4 * higgs * own))
    np.testing.assert_array_equal(found["bounded"], bounded)
    np.testing.assert_array_equal(found["deepest"], bounded & (pull**2 < own * higgs * 246.22**4))


class NoPolynomial(ByItsPotential):
    def V(self, fields, T):
        return super().V(fields, T) + jnp.log(1 + fields[0] ** 2)


class PlainDoublets(bj.Potential):
    scalar_names = ("h1", "h2")

    def doublets(self, fields):
        return fields

    def V(self, fields, T):
        return 0.03 * (fields[0] ** 2 - 246**2) ** 2 + 1e4 * fields[1] ** 2

    def top_mass(self, fields):
        return 0.7 * fields[0] + 0j


class BothDoublets(bj.TwoHiggsDoublet):
    def yukawas(self, doublets, singlets):
        return {"top": 0.8 * doublets[1] + 0.5 * doublets[0]}


class Three(Inert):
    def doublets(self, fields):
        return [fields[0], 0.0, 0.0]

    def tree(self, doublets, singlets):
        return super().tree(doublets, singlets) + 300**2 * change(doublets[2], 0.0)


def test_a_cut_that_cannot_be_made_is_never_passed():
    cuts = bj.constraints(NoPolynomial(m_s=200.0, portal=0.9, mu=0.0, Lambda=500.0))
    assert cuts.not_made == ["unitary", "trilinear"] and cuts.verdicts["unitary"] is None
    cuts = bj.constraints(PlainDoublets())
    assert set(cuts.verdicts.values()) == {None} and not cuts.passes and "Lagrangian" in repr(cuts)
    for model in (BothDoublets(**POINTS["allowed"]["inputs"]), Three(m_H=65.0, m_A=330.0)):
        assert bj.constraints(model).not_made == ["edm"]
        with pytest.raises(bj.InputError, match="plain Yukawa"):
            bj.electron_edm(model)
    # A doublet whose scalars all have one mass adds nothing to T.
    meets(bj.constraints(Three(m_H=65.0, m_A=330.0)).T, POINTS["inert"]["oblique"]["T"], 1e-7)
    tachyon = bj.constraints(model_of("example").replace(lambda_4=3.0))
    assert tachyon.failed == ["deepest"] and not tachyon.passes and "no minimum" in repr(tachyon)


def test_limits_can_be_changed_and_dropped():
    model = model_of("example")
    assert bj.constraints(model).failed == ["edm", "oblique", "signal"]
    cuts = bj.constraints(model, {"edm": 3e-29, "oblique": None, "signal": (0.9, None)})
    assert cuts.passes and "oblique" not in cuts.verdicts and "your own" in repr(cuts)
    fit = {"oblique_fit": (-0.0156, 0.07, -0.0335, 0.06, 0.9), "kappa_t": (1.0, 1.1), "edm": "acme"}
    assert bj.constraints(model, fit).failed == ["edm", "kappa_f", "signal"]
    assert "flavour" in bj.constraints(model_of("heavy_type_4"), {"flavour_mass": 5e3}).failed


def test_the_likelihood_is_normal_in_each_measurement():
    cuts = bj.constraints(model_of("allowed"))
    h = cuts.higgs
    pulls = [(h.mass - 125.1) / 0.5, (h.kappa_V - 1.035) / 0.031, (h.mu - 1.05) / 0.06]
    pulls += [(abs(h.kappa_t) - 0.94) / 0.11, (abs(h.kappa_b) - 0.89) / 0.11]
    pulls += [(abs(h.kappa_tau) - 0.93) / 0.07, (h.mu_diphoton - 1.04) / 0.1]
    pulls += [1.644854 * cuts.edm / 4.1e-30, 1.959964 * (h.kappa_lambda - 3) / 4.2]
    close(cuts.log_likelihood, -(np.sum(np.square(pulls)) + cuts.chi_squared) / 2, 1e-5)
    assert bj.constraints(model_of("metastable")).log_likelihood == -np.inf


@pytest.mark.parametrize(
    ("model", "cuts", "words"),
    [
        (bm1(), None, "needs a model"),
        (SINGLET, {"unitarity": None}, "Did you mean 'unitary'"),
        (SINGLET, {"signal": 1.0}, "rising pair"),
        (SINGLET, {"lep": (90, 80)}, "rising pair"),
        (SINGLET, {"edm": 4.1}, "in e cm"),
        (SINGLET, {"kappa_f": (0.9, 1.1)}, "kappa_t, kappa_b, kappa_tau"),
        (SINGLET, {"bounded": 1.0}, "no number"),
        (SINGLET, {"oblique_fit": (0, 0.1, 0, 0.1, 1.0)}, "five numbers"),
        (SINGLET, ["edm"], "mapping"),
        (SINGLET, {"flavour_mass": 800, "flavour": None}, "its cut flavour is dropped"),
        (SINGLET, {"exotic": 10.7}, "as 0.107"),
        (bj.Singlet, None, "write Singlet"),
    ],
)
def test_bad_input(model, cuts, words):
    with pytest.raises(bj.InputError, match=words):
        bj.constraints(model, cuts)
