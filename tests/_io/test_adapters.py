"""WallGo and BARYONET. Bubbles are in test_bounces.py."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest
import WallGo

import baryonet_jax as bj
from helpers import BM1_ETA_B, close
from peers import PaperModel
from singlet_potential import LAMBDA, M_T, V, top_mass
from wallgo_to_eta import solve_wall

# The singlet's reference values are from WallGo 1.1.2's wall at the T_n of CosmoTransitions
# 2.0.7, and an independent NumPy solver with CK and the default rates.


@pytest.fixture(scope="module")
def wallgo():
    return solve_wall()


def changed(results, **changes):
    results = copy.copy(results)
    vars(results).update(changes)
    return results


@pytest.mark.filterwarnings("error")
@pytest.mark.long
def test_wallgo_uses_the_plasma_ahead(wallgo):
    wall = bj.from_wallgo(wallgo, top_mass)
    close(wall.v_w, 0.51976, 1e-3)
    close(bj.eta_B(wall, bj.CK()), -1.5663e-11, 2e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.long
def test_wallgo_profiles(wallgo):
    T = wallgo.temperaturePlus
    (h, _), (_, s) = np.asarray(wallgo.fieldProfiles)[[0, -1]]
    (L_h, L_s), shift = wallgo.wallWidths * T, wallgo.wallOffsets[1]
    wall = bj.from_wallgo(wallgo, top_mass)

    # WallGo's own profiles must lie on ours: the singlet as a function of the Higgs.
    fields = np.asarray(wallgo.fieldProfiles)
    fields = fields[(fields[:, 0] > 0.01 * h) & (fields[:, 0] < 0.99 * h)]
    assert len(fields) > 5 and abs(shift) > 0.05
    ours = np.interp(fields[:, 0] / T, wall.h[::-1], np.tan(wall.theta[::-1]) * LAMBDA)
    np.testing.assert_allclose(ours, fields[:, 1], atol=2e-3 * s)

    shape = {"L_w": L_h, "L_s": L_s, "offset": shift, "xi": h / T, "s_over_Lambda": s / LAMBDA}
    close(
        bj.eta_B(wall, bj.CK()),
        bj.eta_B(bj.XSM(v_w=wall.v_w, y_t=M_T / V, **shape), bj.CK()),
        1e-4,
    )


@pytest.mark.long
def test_wallgo_with_an_uncertain_velocity(wallgo):
    with pytest.warns(bj.ValidityWarning, match=r"0.595 \+- 0.1 "):
        bj.from_wallgo(changed(wallgo, wallVelocityError=0.1), top_mass)


@pytest.mark.long
def test_wallgo_refusals(wallgo):
    def no_velocity(kind):
        kind = WallGo.ESolutionType[kind]
        return changed(wallgo, wallVelocity=None, solutionType=kind, message="")

    for results, options, message in [
        (no_velocity("RUNAWAY"), {}, "runaway, unless solveWallDetonation"),
        (no_velocity("DEFLAGRATION"), {}, "^(?!.*runaway).*too slow"),
        (no_velocity("DEFLAGRATION_OR_RUNAWAY"), {}, "may be a deflagration"),
        (SimpleNamespace(success=False, wallVelocity=0.3), {}, "did not find"),
        ([wallgo], {}, "one item from solveWallDetonation.* has no success"),
        (wallgo, {"higgs": 1}, "Set `higgs`"),
    ]:
        with pytest.raises(bj.InputError, match=message):
            bj.from_wallgo(results, top_mass, **options)


def test_baryonet_class():
    close(
        bj.eta_B(bj.from_baryonet(PaperModel(0.1, 5.0)).replace(light_masses=False), bj.CK()),
        BM1_ETA_B,
        1e-5,
    )
    with pytest.raises(bj.InputError, match="unit kink"):
        bj.from_baryonet(PaperModel(0.1, 5.0, xi=1.5))
    with pytest.raises(bj.InputError, match="has no vw"):
        bj.from_baryonet(PaperModel)
