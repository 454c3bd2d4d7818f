"""Potentials that invite a false status. Each T_n is from CosmoTransitions or shooting."""

import numpy as np
import pytest
from hard_potentials import (
    VACUUM,
    bent_path,
    draws,
    hard,
    light_singlet,
    mixed_singlet,
    three_wells,
)

import baryonet_jax as bj
from baryonet_jax._walls.model_wall import resolve
from helpers import central_difference, close, status

pytestmark = pytest.mark.long


def solved(*arguments, **options):
    found = bj.transition(hard(*arguments, **options))
    assert bj.status_name(found.result) == "successful"
    return found


def test_the_wall_is_that_of_the_first_of_two_steps():
    found = solved(three_wells)
    close([found.T_c, found.T_n, found.steps[1].T], [110, 98.400, 74.631], 1e-5)


@pytest.mark.parametrize(("m_s", "T_n"), [(5, 50.773), (1, 50.562), (0.1, None), (0.01, None)])
def test_a_long_valley_is_bounded(m_s, T_n):
    found = bj.transition(hard(light_singlet, m_s))
    close(found.T_c**2, 0.015 * VACUUM**2 / (0.36 - 2 * 0.0095**2 / 0.015), 1e-7)
    if T_n:
        close(solved(light_singlet, m_s).T_n, T_n, 2e-5)


def test_a_potential_that_falls_for_ever_is_still_unbounded():
    found = bj.transition(hard(mixed_singlet, 122.0, -0.07, 0.7, -190.0, -0.1))
    assert bj.status_name(found.result) == "unbounded_potential"


@pytest.mark.parametrize("size", [0.01, 1, 100, 1e4])
@pytest.mark.parametrize(("m_s", "T_n"), [(121.235, 63.641), (122.235, 65.675)])
def test_bubbles_beside_a_continuous_step_at_any_scale(m_s, T_n, size):
    close(solved(mixed_singlet, m_s, size=float(size)).T_n / size, T_n, 5e-5)


def test_beta_follows_a_false_vacuum_that_moves_fast():
    model = hard(mixed_singlet)
    slope = central_difference(
        lambda S: bj.transition(model.replace(nucleation_action=S)).T_n, 140.0, 1e-3
    )
    found = bj.transition(model)
    close(found.beta_over_H, found.T_n / slope, 0.02)


def test_a_wall_that_no_tanh_describes():
    found = solved(bent_path)
    close([found.T_n, found.v_plus], [90.760, 0.29907], 2e-5)
    close(found.widths[0], 0.1456, 2e-3)


def test_a_species_can_read_the_model_and_its_fields():
    model, found = hard(mixed_singlet), solved(mixed_singlet)
    wall = resolve(model, found=found)[0]
    close([wall.T, *wall.fields(-1e3), wall.model.size], [found.T_plus, *found.behind, 1], 1e-9)
    close(wall.h(0.5), wall.fields(0.5)[0] / wall.T, 1e-12)
    with pytest.raises(bj.InputError, match=r"write wall\.model\.size.*in GeV"):
        _ = wall.size
    assert not hasattr(wall, "size") and not hasattr(wall, "nothing")


def test_random_potentials_get_no_false_status():
    for name, draw in draws(0).items():
        found = {bj.status_name(bj.transition(draw()).result) for _ in range(10)}
        assert "successful" in found, name
        assert not found & {"not_converged", "third_phase", "unbounded_potential"}, name


@pytest.mark.studies
def test_a_higgs_field_that_is_on_ahead():
    model = hard(mixed_singlet, 156.389, -0.028, 0.464, 423.975, 2.627)
    found = bj.transition(model)
    assert bj.status_name(found.result) == "successful" and np.abs(found.ahead[0]) > 50
    assert status(model) == "higgs_on_ahead"
