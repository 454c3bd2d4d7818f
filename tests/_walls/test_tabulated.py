import jax
import numpy as np
import pytest

import baryonet_jax as bj
from helpers import BM1_ETA_B, bm1, bm1_columns, central_difference, close

CLEAN = bm1_columns()
RNG = np.random.default_rng(0)
SHUFFLE = RNG.permutation(400)
FORMS = {
    "clean": CLEAN,
    "uneven": bm1_columns(5 * np.sinh(np.linspace(-4, 3.5, 400))),
    "random grid": bm1_columns(RNG.uniform(-50, 50, 400)),
    "five widths": bm1_columns(np.linspace(-25, 25, 400)),
    "wide": bm1_columns(np.linspace(-100, 150, 400)),
    "reversed": {name: values[::-1] for name, values in CLEAN.items()},
    "shuffled": {name: values[SHUFFLE] for name, values in CLEAN.items()},
    "off centre": CLEAN | {"z": CLEAN["z"] + 1234.5},
    "wrapped": CLEAN | {"theta": np.angle(np.exp(1j * (CLEAN["theta"] + 3.05)))},
    "noisy phase": CLEAN
    | {"theta": np.where(CLEAN["m_t"] < 1e-3, RNG.uniform(-3, 3, 400), CLEAN["theta"])},
    "complex": CLEAN | {"m_t": CLEAN["m_t"] * np.exp(1j * CLEAN["theta"]), "theta": None},
    "negative h": CLEAN | {"h": -CLEAN["h"]},
    "GeV": {
        "z": CLEAN["z"] / 80,
        "h": 80 * CLEAN["h"],
        "m_t": 80 * CLEAN["m_t"],
        "theta": CLEAN["theta"],
        "T": 80,
    },
}


def table(**changes):
    return bj.TabulatedWall(**{"v_w": 0.1, "light_masses": False} | CLEAN | changes)


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    close(bj.eta_B(table(**FORMS[form]), bj.CK()), BM1_ETA_B, 1e-4)


@pytest.mark.parametrize("form", [name for name in FORMS if name not in ("complex", "GeV")])
@pytest.mark.parametrize("style", ["{:.6g}", "{:.6f}"])
def test_rounded(form, style):
    printed = {
        name: np.array([float(style.format(x)) for x in values])
        for name, values in FORMS[form].items()
    }
    close(bj.eta_B(table(**printed), bj.CK()), BM1_ETA_B, 1e-3)


def two_kinks(z, L_w, L_s, offset, xi=1.0, s_over_Lambda=0.2):
    h, s = xi * (1 - np.tanh(z / L_w)) / 2, s_over_Lambda * (1 + np.tanh(z / L_s + offset)) / 2
    return {"z": z, "h": h, "m_t": 0.7 * h * np.hypot(1, s), "theta": np.arctan(s)}


@pytest.mark.parametrize("offset", [-3.0, 0.0, 1.0])
@pytest.mark.parametrize(("L_w", "L_s"), [(5, 5), (10, 2), (30, 2), (3, 15), (2.5, 25)])
def test_two_widths(L_w, L_s, offset):
    z = 2 * np.sinh(np.linspace(-1, 1, 400) * np.arcsinh(6 * max(L_w, L_s)))
    exact = bj.eta_B(bm1(L_w=L_w, L_s=L_s, offset=offset), bj.CK())
    close(bj.eta_B(table(**two_kinks(z, L_w, L_s, offset)), bj.CK()), exact, 5e-4)


def rounded(columns, decimals):
    return {name: np.round(values, decimals) for name, values in columns.items()}


@pytest.mark.filterwarnings("ignore:Rounding moves")
@pytest.mark.parametrize("decimals", [4, 5])
def test_rounding_is_in_the_error_estimate(decimals):
    rng, ratios = np.random.default_rng(decimals), []
    for _ in range(12):
        L_w, stretch, offset, xi, s, v_w = rng.uniform(
            [3, 0.8, -0.5, 1, 0.15, 0.05], [7, 1.2, 0.5, 2, 0.8, 0.3]
        )
        shape = {"L_w": L_w, "L_s": stretch * L_w, "offset": offset, "xi": xi, "s_over_Lambda": s}
        columns = two_kinks(np.linspace(-7, 7, 60) * L_w, **shape)
        solution = bj.solve(table(v_w=v_w, **rounded(columns, decimals)), bj.CK())
        exact = bj.eta_B(bm1(v_w=v_w, **shape), bj.CK())
        close(solution.eta_B, exact, 0.01)
        ratios.append(abs(solution.eta_B - exact) / solution.eta_B_error)
    assert 0.1 < max(ratios) < 1


def test_other_tables_with_four_decimals():
    for form in ("uneven", "random grid", "five widths", "wrapped", "complex", "off centre"):
        given = {name: values for name, values in FORMS[form].items() if values is not None}
        wall = table(**{"theta": None} | rounded(given, 4))
        close(bj.eta_B(wall, bj.CK()), BM1_ETA_B, 3e-3)


def test_coarse_rounding_is_named():
    few = bm1_columns(np.linspace(-30, 30, 60))
    with pytest.warns(bj.InputNotice, match="Rounding moves the phase.* more digits"):
        wall = table(**few | {"theta": np.round(few["theta"] / 10, 3)})
    with pytest.raises(bj.SolveError, match="rounding.* more digits"):
        bj.solve(wall, bj.CK())
    with pytest.raises(bj.InputError, match="jumps by.* rounding"):
        table(theta=np.round(CLEAN["theta"] / 100, 3))


def test_mirrored():
    with pytest.warns(bj.InputNotice, match="on the right"):
        wall = table(z=-CLEAN["z"])
    close(bj.eta_B(wall, bj.CK()), BM1_ETA_B, 1e-4)


def test_other_masses_and_a_slow_wall():
    wall = table(v_w=1e-4, m_b=0.2 * CLEAN["h"], m_h=np.sqrt(0.26) * CLEAN["h"])
    close(bj.eta_B(wall, bj.CK()), bj.eta_B(bm1(v_w=1e-4, y_b=0.2, lambda_h=0.13), bj.CK()), 1e-4)


def test_error_estimate_covers_a_coarse_table():
    for z in (np.linspace(-40, 40, 60), np.linspace(-23, 23, 60)):
        solution = bj.solve(table(**bm1_columns(z)), bj.CK())
        assert 1e-15 < abs(solution.eta_B - BM1_ETA_B) < solution.eta_B_error


def test_functional_derivative():
    gradient = jax.jit(
        jax.grad(lambda v_w, theta: bj.eta_B(table(v_w=v_w, theta=theta), bj.CK()), (0, 1))
    )
    by_speed, by_phase = gradient(0.1, CLEAN["theta"])
    close(by_speed, central_difference(lambda v_w: bj.eta_B(bm1(v_w=v_w), bj.CK()), 0.1), 1e-4)
    bump = 1e-4 * np.exp(-((CLEAN["z"] - 2) ** 2) / 8)
    above, below = (
        bj.eta_B(table(theta=CLEAN["theta"] + sign * bump), bj.CK()) for sign in (1, -1)
    )
    close(by_phase @ bump, (above - below) / 2, 1e-4)
    # A constant phase does nothing, and the derivative is a smooth function of z.
    assert abs(by_phase.sum()) < 1e-6 * np.abs(by_phase).sum()
    assert np.median(np.abs(np.diff(by_phase[160:240], 2))) < 0.01 * np.abs(by_phase).max()


def with_value(name, row, value):
    return {name: np.where(np.arange(400) == row, value, CLEAN[name])}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (bm1_columns(np.linspace(-12, 50, 400)), "stops before .* z = -12"),
        (bm1_columns(np.linspace(-50, 12, 400)), "stops before .* z = 12"),
        ({"theta": 0.002 * CLEAN["z"]}, "stops before"),
        ({"theta": 0.002 * np.tanh(CLEAN["z"] / 25)}, "stops before .* phase"),
        ({"theta": 0.005 * (CLEAN["z"] < 0)}, "phase.* jumps by"),
        (bm1_columns(np.linspace(-900, 900, 400)), "jumps by"),
        (bm1_columns(np.linspace(-50, 50, 10)), "10 rows"),
        (FORMS["GeV"] | {"T": None}, "looks like GeV.*`T`"),
        ({"z": CLEAN["z"] / 100}, "looks like 1/GeV"),
        ({"T": 100}, "leave out `T`"),
        ({"T": -1}, "T = -1"),
        ({"h": CLEAN["h"] + 0.5}, "must vanish on one side"),
        ({"h": np.ones(400)}, "h is constant"),
        (with_value("h", 7, np.nan), r"h\[7\] is nan"),
        (with_value("z", 200, CLEAN["z"][199]), r"\[200\] repeats z"),
        ({"theta": None}, "complex"),
        ({"h": CLEAN["h"][1:]}, "`h` has shape"),
    ],
)
def test_refused(changes, message):
    with pytest.raises(bj.InputError, match=message):
        table(**changes)


def test_a_stray_row_is_not_smoothed_away():
    assert (
        bj.evaluate(table(**with_value("h", 200, 0.55)), bj.CK()).result == bj.RESULTS.not_converged
    )
    small = np.where(np.arange(400) == 190, 0.9, 1) * CLEAN["theta"] / 10
    assert bj.evaluate(table(theta=small), bj.CK()).result == bj.RESULTS.not_converged


def test_a_phase_in_degrees_is_noticed():
    with pytest.warns(bj.InputNotice, match="radians"):
        table(theta=np.degrees(CLEAN["theta"]))
