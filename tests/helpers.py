import json
from pathlib import Path

import numpy as np

import baryonet_jax as bj
from baryonet_jax._solve.flag_table import Point
from baryonet_jax._solve.flags import Flags
from baryonet_jax._walls.model_wall import resolve

ROOT = Path(__file__).parents[1]
BM1_FILE = ROOT / "examples" / "bm1.toml"
BM1_ETA_B = -1.006553e-10  # tests/reference/eta_b.json
# The paper's bottom and tau, which every reference case has unless it says otherwise.
MASSLESS = {"y_b": 0.0, "y_tau": 0.0}
# The settings of a model that compile soonest. They are those of most peers too.
CHEAP = {"friction": False, "nucleation": "action", "nucleation_action": 140.0, "profile": "tanh"}


def bm1(**changes):
    return bj.XSM(**{"v_w": 0.1, "L_w": 5.0, "xi": 1.0, "s_over_Lambda": 0.2} | MASSLESS | changes)


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def objects(case):
    """The wall, framework and rates of a reference case."""
    model, framework, rates = (dict(case[key]) for key in ("model", "framework", "rates"))
    return (
        getattr(bj, model.pop("name"))(**MASSLESS | model),
        getattr(bj, framework.pop("name"))(**framework),
        bj.Rates.preset(**rates),
    )


def case_name(case):
    return "-".join(
        str(value) for key in ("model", "framework", "rates") for value in case[key].values()
    )


def close(value, expected, rtol):
    """A purely relative comparison, which NaN fails. eta_B is far below any default `atol`."""
    np.testing.assert_allclose(value, expected, rtol=rtol, atol=0, equal_nan=False)


def central_difference(function, x, step=1e-4):
    return (function(x * (1 + step)) - function(x * (1 - step))) / (2 * step * x)


def bm1_columns(z=None):
    z = np.linspace(-50, 50, 400) if z is None else z
    k = (1 - np.tanh(z / 5)) / 2
    s = 0.2 * (1 - k)
    return {"z": z, "h": k, "m_t": 0.7 * k * np.hypot(1, s), "theta": np.arctan(s)}


def flags_of(wall, framework=None):
    """Those that need no solve. The framework is CK unless it is given."""
    return Flags.at(Point(resolve(wall, False, None)[0], framework or bj.CK(), bj.Rates()), True)


def status(wall, framework=None, *arguments):
    """With CK, unless a framework is given."""
    estimate = bj.evaluate(wall, framework or bj.CK(), *arguments)
    assert np.isnan(estimate.eta_B) == (estimate.result != bj.RESULTS.successful)
    return bj.status_name(estimate.result)
