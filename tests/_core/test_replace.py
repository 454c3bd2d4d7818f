import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from helpers import bm1, bm1_columns, central_difference, close
from own_wall import Offset

SINGLET = {"m_s": 120.0, "lambda_hs": 0.88, "lambda_s": 1.0, "Lambda": 500.0}
SPECIES = {"species": [bj.Species("X", diffusion=5.0)], "closure": 0.3}


@pytest.mark.parametrize(
    ("kind", "arguments", "change", "bad"),
    [
        (bm1, {"L_s": 4.0}, {"L_w": 7, "L_s": None}, {"v_w": 1.2}),
        (bm1, {}, {"offset": 0.5}, {"xi": 30.0}),
        (bj.Singlet, SINGLET, {"loops": True, "v_w": 0.3}, {"Lambda": 0}),
        (bj.KV24, SPECIES, {"moments": 6}, {"sphalerons": "one_step"}),
        (bj.CK, {}, {"closure": "variance"}, {"basis": "chirality"}),
        (bj.Rates, {"D_h": 20.0}, {"yukawa": 0.02}, {"yukawa": -1}),
        (bj.Reaction, {"stoichiometry": {"h": 1}, "rate": 1}, {"rate": 2}, {"per": "t_L"}),
        (Offset, dict.fromkeys(["v_w", "L_w", "xi", "delta_theta", "shift"], 0.9), {"shift": 3.0},
         {"L_w": -1.0}),
        (bj.TabulatedWall, bm1_columns() | {"v_w": 0.1}, {"v_w": 0.3}, {"v_w": 3}),
        (bj.TabulatedWall, bm1_columns() | {"v_w": 0.1}, {"theta": -bm1_columns()["theta"]},
         {"h": 100 * bm1_columns()["h"]}),
    ],
)  # fmt: skip
def test_a_copy_is_what_the_class_would_build(kind, arguments, change, bad):
    original = kind(**arguments)
    assert eqx.tree_equal(original.replace(**change), kind(**arguments | change))
    assert eqx.tree_equal(original, kind(**arguments))
    with pytest.raises(bj.InputError):
        original.replace(**bad)


def test_under_a_derivative():
    def eta_B(v_w):
        return bj.eta_B(bm1().replace(v_w=v_w), bj.CK())

    close(jax.grad(eta_B)(0.2), central_difference(eta_B, 0.2), 1e-6)


def test_what_cannot_be_replaced_is_refused():
    class InDegrees(bj.XSM):
        angle: float = eqx.field(converter=jnp.radians)

    with pytest.raises(bj.InputError, match="no 'Lw' to replace. Did you mean 'L_w'"):
        bm1().replace(Lw=7)
    with pytest.raises(bj.InputError, match="does not keep its arguments"):
        InDegrees(30.0, v_w=0.1, L_w=5, xi=1, s_over_Lambda=0.2).replace(v_w=0.2)
    with pytest.raises(bj.InputError, match="`T` cannot be replaced"):
        bj.TabulatedWall(v_w=0.1, **bm1_columns()).replace(T=np.float64(100))
