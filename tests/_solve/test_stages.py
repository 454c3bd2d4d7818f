"""One model's programs are shared by the entry points, and by all models of its shape."""

import contextlib
import itertools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._jax import compile
from baryonet_jax._models.plain import PlainModel, forms_of
from baryonet_jax._studies.scan import execution
from helpers import CHEAP, close

pytestmark = pytest.mark.filterwarnings("ignore::baryonet_jax.ValidityWarning")
SINGLET = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500, **CHEAP)


class Own(bj.Potential):
    """`SINGLET`, written again with no hints and no stated vacuum."""

    scalar_names = ("h", "s")

    portal: float = 0.88

    def V(self, fields, T):
        (h, s), quartic = fields, 125**2 / (2 * 246.22**2)
        c_h = (9 * 0.65**2 + 3 * 0.36**2 + 24 * (172.5 / 246.22) ** 2) / 48 + quartic / 2
        m2_h = (c_h + self.portal / 24) * T**2 - 125**2 / 2
        m2_s = (self.portal / 6 + 1 / 4) * T**2 + 120**2 - self.portal * 246.22**2 / 2
        fourth = quartic * h**4 + s**4 + self.portal * h**2 * s**2
        return (m2_h * h**2 + m2_s * s**2) / 2 + fourth / 4 - 107.75 * np.pi**2 / 90 * T**4

    def top_mass(self, fields):
        return 172.5 / 246.22 * fields[0] * (1 - 1j * fields[1] / 500)


class Edited(Own):
    def V(self, fields, T):
        return super().V(fields, T) - 0.1 * fields[1] ** 3


class Cubic(Own):
    def V(self, fields, T):
        return super().V(fields, T) - 1e-3 * T * jnp.abs(fields[0]) ** 3


class Turned(Own):
    def top_mass(self, fields):
        return 0.7 * fields[0] * jnp.exp(1j * fields[1] / 500)


class FarSinglet(Own):
    def V(self, fields, T):
        return super().V(fields - np.array([0.0, 1e5]), T)


class OwnHiggs(Own):
    def higgs(self, fields):
        return jnp.abs(fields[1])


class Portal(bj.Lagrangian):
    scalar_names = ("h", "s")

    def tree(self, doublets, singlets):
        excess = jnp.vdot(doublets, doublets).real - self.v**2 / 2
        return 0.129 * excess**2 + singlets[0] ** 2 * (7200 + 0.4 * excess + singlets[0] ** 2 / 4)

    def fields_today(self):
        return [self.v, 0.0]


class EditedPortal(Portal):
    def tree(self, doublets, singlets):
        return super().tree(doublets, singlets) + 5 * singlets[0] ** 3


SMALL = "vacuum_of", "_measure", "size_of", "columns_of"


@contextlib.contextmanager
def programs():
    """The names of the large programs that are traced, which each would then be compiled."""
    names, call = [], compile.traces.of

    def counted(name, *rest):
        names.append(name.rpartition(".")[2])
        return call(name, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compile.traces, "of", counted)
        yield names
    names[:] = [name for name in names if name not in ("_describe", *SMALL)]


@pytest.mark.parametrize(
    ("kind", "plain"),
    [
        (Own, (True, True)),
        (Cubic, (False, True)),
        (FarSinglet, (False, True)),
        (Turned, (False, False)),
        (OwnHiggs, (False, False)),
    ],
)
def test_only_what_is_a_polynomial_becomes_arrays(kind, plain):
    assert tuple(isinstance(one, PlainModel) for one in forms_of(kind())) == plain


@pytest.mark.parametrize(
    "models", [(SINGLET, Edited(**CHEAP)), (Portal(), EditedPortal())], ids=["mean", "loops"]
)
def test_an_edit_keeps_the_shape_and_changes_the_numbers(models):
    forms = [forms_of(model).for_transition for model in models]
    shapes = [
        jax.tree.flatten(jax.tree.map(lambda x: (x.shape, x.dtype.name), one)) for one in forms
    ]
    assert shapes[0] == shapes[1] and isinstance(forms[0], PlainModel)
    fields = jnp.array([110.0, -60.0])
    for model, form in zip(models, forms, strict=True):
        close(*(eqx.filter_jit(one.V)(fields, 95.0) for one in (form, model)), 1e-13)
        close(form.top_mass(fields), model.top_mass(fields), 1e-14)


@pytest.mark.long
def test_entry_points_and_classes_share_their_programs():
    jax.clear_caches()
    with programs() as first:
        found = bj.solve(SINGLET, bj.CK())
        estimate = bj.evaluate(SINGLET, bj.CK())
    assert first == ["cool", "try_speed", "assemble", "in_one_program", "in_one_program"]
    with programs() as later:
        own, edited = (bj.solve(kind(**CHEAP), bj.CK()) for kind in (Own, Edited))
        close(bj.eta_B(Own(**CHEAP), bj.CK()), estimate.eta_B, 1e-7)
        assert bj.transition(SINGLET).T_n == found.transition.T_n
        assert bj.transition(Own(portal=0.2, **CHEAP)).result == bj.RESULTS.no_transition
    assert later == []
    close([own.eta_B, estimate.eta_B], [found.eta_B] * 2, 1e-7)
    assert isinstance(own.model, Own) and not own.flags and len(own.transition.steps) == 2
    assert 1e-3 < abs(edited.eta_B / own.eta_B - 1) < 0.5
    with programs() as others:
        bj.eta_B(Own(**CHEAP), bj.KV24(moments=6))
    assert others == ["in_one_program"]


@pytest.mark.long
def test_searches_small_scans_and_sensitivities_add_only_the_gradient():
    estimate = bj.evaluate(SINGLET, bj.CK())
    with programs() as later:
        needed = bj.required_phase(SINGLET, "Lambda", bj.CK(), target=estimate.eta_B / 2)
        data = bj.scan(SINGLET, bj.CK(), over={"Lambda": [needed, -500.0]}, gradients=True)
        slopes = bj.sensitivities(SINGLET, bj.CK())
        own = jax.grad(bj.eta_B)(Own(**CHEAP), bj.CK())
    assert [name for name in later if name != "_by_couplings"] == ["by_transport", "by_transition"]
    close(data["eta_B"], estimate.eta_B * np.array([0.5, 1.0]), 1e-8)
    above, below = (bj.eta_B(Own(portal=0.88 + step, **CHEAP), bj.CK()) for step in (1e-5, -1e-5))
    close(own.portal, (above - below) / 2e-5, 1e-4)
    close(slopes["model.lambda_hs"], 0.88 * own.portal / estimate.eta_B, 1e-6)
    close(data["d_eta_B_d_Lambda"][1], slopes["model.Lambda"] * estimate.eta_B / -500, 1e-9)


@pytest.mark.parametrize("gradients", [False, True])
@pytest.mark.long
def test_a_scan_repeats_no_search_whose_input_is_the_same(monkeypatch, gradients):
    over = {"Lambda": [-500.0, -900.0], "washout_ln_A": [0.0, 4.0], "lambda_hs": [0.86, 0.88]}
    calls, call = [], compile.Program.__call__

    def counted(program, *given):
        calls.append(str(program._once).rpartition(".")[2])
        return call(program, *given)

    monkeypatch.setattr(compile.Program, "__call__", counted)
    monkeypatch.setattr(execution, "threads", lambda _: 1)  # two could both begin one search
    data = bj.scan(SINGLET, bj.CK(), over=over, gradients=gradients)
    assert calls.count("cool") == calls.count("try_speed") == 4  # two passes of two potentials
    for values in itertools.product(*over.values()):
        point = dict(zip(over, values, strict=True))
        close(data["eta_B"].sel(point), bj.eta_B(SINGLET.replace(**point), bj.CK()), 1e-9)
    assert calls.count("cool") == 4 + 16 and np.unique(data["eta_B"]).size == 8


@pytest.mark.long
def test_the_stages_give_what_one_program_does():
    portals = np.random.default_rng(3).uniform(0.5, 1.2, 24)
    fused = jax.jit(lambda portal: bj.evaluate(Edited(portal=portal, **CHEAP), bj.CK()))
    statuses = set()
    for portal in portals:
        ours, one = bj.evaluate(Edited(portal=portal, **CHEAP), bj.CK()), fused(portal)
        assert ours.result == one.result and ours.flags.names == one.flags.names
        statuses.add(str(ours.result))
        if ours.result == bj.RESULTS.successful:
            close(ours.eta_B, one.eta_B, 1e-6)
            close(ours.eta_B_error, one.eta_B_error, 1e-2)
    assert "successful" in statuses and len(statuses) > 2


@pytest.mark.long
def test_the_default_route_scans_and_solves_another_class_with_the_same_programs():
    model = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
    found = bj.solve(model)
    with programs() as later:
        data = bj.scan(model, points={"lambda_hs": [0.3, 0.88, 0.88], "T_min": [0, 0, 500]})
        close(bj.eta_B(Own()), found.eta_B, 1e-5)
    assert later == ["estimate_of"]  # which only reads the solution
    assert list(data["status"].values) == ["no_transition", "successful", "invalid_parameter"]
    for name in ("eta_B", "eta_B_error", "eta_B_at_wall"):
        close(data[name][1], getattr(found, name), 1e-6)
    close(data["T_p"][1], found.transition.T_p, 1e-9)
