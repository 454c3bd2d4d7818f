"""A newcomer's slips in writing a model, or in passing one."""

import types
import warnings

import pytest

import baryonet_jax as bj


class Plain(bj.Lagrangian):
    scalar_names = ("h",)

    def tree(self, doublets, singlets):
        return 0.129 * (doublets[0].conj() @ doublets[0] - self.v**2 / 2) ** 2

    def fields_today(self):
        return [self.v]


def having(**attributes):
    return type(Plain)("Mine", (Plain,), attributes | {"__module__": __name__})


@pytest.mark.parametrize(
    ("attributes", "text"),
    [
        ({"yukawa": lambda self, doublets, singlets: {}}, "Mine.yukawa. Did you mean 'yukawas'"),
        ({"field_limit": lambda self: [(-400, 400)]}, "Did you mean 'field_limits'"),
        ({"v_today": lambda self, fields: 0.0}, "Did you mean 'V_today'"),
        ({"field_limits": [(-400, 400)]}, "not a method"),
    ],
)
def test_what_nothing_reads_is_pointed_out(attributes, text):
    with pytest.warns(bj.InputNotice, match=text):
        having(**attributes)()


@pytest.mark.parametrize(
    "attributes",
    [
        {"yukawa": lambda self: 1.0},
        {"_yukawa": lambda self, doublets, singlets: 1.0},
        {"yukawa": lambda self, d, s: 1.0, "yukawas": lambda self, d, s: {"top": d[0]}},
        {"higgs_mass": lambda self, fields: 1.0, "boson_masses": lambda self, fields: 1.0},
    ],
)
def test_a_helper_is_left_alone(attributes):
    with warnings.catch_warnings(record=True, action="always") as given:
        having(**attributes)()
    assert not given


def test_a_class_or_a_solution_in_place_of_a_model():
    with pytest.raises(bj.InputError, match=r"not a class: write Plain\(\.\.\.\)"):
        bj.solve(Plain)
    with pytest.raises(bj.InputError, match=r"give solution\.model"):
        bj.gravitational_waves(types.SimpleNamespace(model=Plain()))
