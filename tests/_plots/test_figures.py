"""What the figures show, on made-up results whose values are known."""

import sys
from dataclasses import fields

import numpy as np
import pytest
import xarray as xr
from matplotlib.contour import ContourSet
from scipy.stats import qmc

import baryonet_jax as bj
from baryonet_jax._plots.symbols import label, number
from baryonet_jax._studies.inference.arviz_versions import arviz, from_groups
from helpers import ROOT, close


def result(ratio, dims, **coords):
    status = np.where(np.isnan(ratio), "washed_out", "successful")
    return xr.Dataset({"eta_B": (dims, ratio * bj.ETA_OBS), "status": (dims, status)}, coords)


def assert_no_legend_covers_an_axis(drawn):
    drawn.draw_without_rendering()
    legends = [*drawn.legends, *filter(None, (axis.get_legend() for axis in drawn.axes))]
    assert legends
    for legend in legends:
        assert not any(legend.get_window_extent().overlaps(axis.bbox) for axis in drawn.axes)


def test_a_sobol_sample_of_two_parameters_is_a_map_with_labelled_contours(tmp_path):
    v_w, L_w = qmc.scale(qmc.Sobol(2, rng=0).random(256), [0.1, 3], [0.9, 20]).T
    data = result(2 * v_w + L_w / 50, "point", v_w=("point", v_w), L_w=("point", L_w))
    drawn = bj.plot(data, tmp_path / "map.pdf")
    axis = drawn.axes[0]
    assert (axis.get_xlabel(), axis.get_ylabel()) == ("$v_w$", "$L_w T$")
    observed = [one for one in axis.collections if isinstance(one, ContourSet)][-1]
    x, y = observed.get_paths()[0].vertices.T
    close(2 * x + y / 50, 1, 1e-4)
    assert {"$1$", "$0.5$"} <= {text.get_text() for text in axis.texts}
    assert_no_legend_covers_an_axis(drawn)
    content = (tmp_path / "map.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"/Type3" not in content


@pytest.mark.parametrize(("spaced", "scale"), [(np.geomspace, "log"), (np.linspace, "linear")])
def test_an_axis_keeps_the_spacing_that_it_was_scanned_on(spaced, scale):
    v_w = spaced(0.05, 0.9, 12)
    axis = bj.plot(result(np.where(v_w < 0.8, v_w, np.nan), "v_w", v_w=v_w)).axes[0]
    assert axis.get_xscale() == scale
    close(axis.lines[0].get_ydata()[:3], v_w[:3], 1e-12)
    assert_no_legend_covers_an_axis(axis.figure)


def test_a_bad_file_name_is_refused_before_anything_is_solved(monkeypatch):
    monkeypatch.setattr(sys.modules[bj.plot.__module__], "transition", None)
    with pytest.raises(bj.InputError, match="must end in"):
        bj.plot(bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500), "figure.jpg")


def test_a_transitions_temperatures_have_their_unit():
    assert all(label(f"T_{name}").endswith("[GeV]") for name in ("c", "n", "p", "f", "reheat"))


def test_small_values_keep_their_digits():
    data = result(np.array([-3.21e-5, 0.000456]), "framework", framework=["CK", "Boltzmann"])
    texts = [text.get_text() for text in bj.plot(data).axes[0].texts]
    assert texts == [r"$-3.21{\times}10^{-5}$", r"$4.56{\times}10^{-4}$"]
    assert number(1e-30) == "10^{-30}" and label("model.lambda_hs") == r"$\lambda_{hs}$"


def test_every_parameter_has_a_symbol_that_can_be_set():
    kinds = bj.XSM, bj.XSMv2, bj.Higgs6, bj.TwoHDM, bj.ModelIndependent, bj.Singlet, bj.Sextic
    every = [f for kind in (*kinds, bj.TwoHiggsDoublet, bj.Rates) for f in fields(kind)]
    names = {f.name for f in every if not f.metadata.get("static")}
    drawn = bj.plot({f"model.{name}": 1.0 for name in names})
    drawn.draw_without_rendering()
    texts = [text.get_text() for text in drawn.axes[0].get_yticklabels()]
    assert len(set(texts)) == len(names) and all(text.startswith("$") for text in texts)


def test_a_stored_posterior_shows_its_medians():
    data = arviz.from_netcdf(ROOT / "tests" / "stored" / "posterior_v1.nc")
    last = bj.plot(data).axes[-1]
    median = float(last.get_title()[1:].partition("^")[0])
    assert abs(median - data.posterior["eta_B"].median() / bj.ETA_OBS) < 0.006


def model_scan(sampled):
    """eta_B is enough for x above 0.4, and the EDM is within JILA's limit for y below 0.7."""
    if sampled:
        x, y = qmc.Sobol(2, rng=0).random(1024).T
        dims, coords = "point", {"x": ("point", x), "y": ("point", y)}
    else:
        dims, coords = ("x", "y"), dict.fromkeys("xy", np.linspace(0, 1, 14))
        x, y = np.meshgrid(*coords.values(), indexing="ij")
    data = result(np.where(x < 0.1, np.nan, x / 0.4), dims, **coords)
    return data.assign(electron_edm=(dims, bj.EDM_LIMITS["JILA"] * np.exp(3 * (y - 0.7))))


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(("limit", "top"), [(None, 0.7), (4.1e-30 / np.e**0.6, 0.5)])
def test_the_region_that_a_model_is_allowed(sampled, limit, top):
    drawn = bj.plot(model_scan(sampled), edm_limit=limit)
    (region,) = (one for one in drawn.axes[2].collections if one.get_gid() == "allowed")
    drawn.draw_without_rendering()
    (key,) = (one for one in drawn.legends[0].get_patches() if one.get_label() == region.get_gid())
    close(region.get_facecolor()[0], key.get_facecolor(), 1e-9)
    corners = region.get_paths()[0].get_extents().extents
    np.testing.assert_allclose(corners, [0.4, 0, 1, top], atol=0.03)
    assert region.get_paths()[0].contains_point((0.43, top - 0.02))  # the corner is not cut off
    assert_no_legend_covers_an_axis(drawn)


def contours(axis):
    return [one for one in axis.collections if isinstance(one, ContourSet) and not one.filled]


@pytest.mark.parametrize("sampled", [False, True])
def test_a_contour_crosses_a_change_of_sign_but_not_a_jump(sampled):
    data = model_scan(sampled).drop_vars("electron_edm")
    x, y = xr.broadcast(data.x, data.y)
    ratio = 0.8 * (y - 0.5) * np.sign(x - 0.5)
    lines = contours(bj.plot(result(ratio.values, ratio.dims, **data.coords)).axes[0])
    (zero,) = (one.get_paths()[np.argmin(abs(one.levels))].vertices for one in lines)
    assert np.ptp(zero[:, 0]) > 0.8 and np.abs(zero[:, 1] - 0.5).max() < 0.12


def test_a_coarse_scan_with_holes_flags_and_a_constant_edm():
    random, (x, y) = np.random.default_rng(0), np.mgrid[:5, :5]
    data = result(np.where((x == y) & (x % 2), np.nan, 2.0 + x), ("x", "y"), x=x[:, 0], y=y[0])
    data["status"][3, 3] = "runaway"
    data["flags"] = ("x", "y"), np.where((x == 2) & (y == 0), "thin_wall", "")
    data["electron_edm"] = ("x", "y"), 1e-30 * (1 + 1e-12 * random.normal(size=x.shape))
    drawn = bj.plot(data)
    assert not contours(drawn.axes[1])
    keys = {one.get_label(): one.get_facecolor() for one in drawn.legends[0].get_patches()}
    assert keys["runaway"] != keys["washed out"]
    drawn_as = {one.get_gid(): one for one in drawn.axes[2].collections}
    assert drawn_as["holes"].get_array().count() == 2
    close(drawn_as["flagged"].get_paths()[0].get_extents().extents + 1, [2.5, 1, 3.5, 1.5], 1e-9)
    allowed = drawn_as["allowed"].get_paths()[0]
    assert allowed.get_extents().extents.tolist() == [0, 0, 4, 4]
    area = sum(
        np.sum(a[:-1, 0] * a[1:, 1] - a[1:, 0] * a[:-1, 1]) / 2 for a in allowed.to_polygons()
    )
    close(abs(area), 4**2 - 2, 0.01)


def test_a_point_with_no_edm_is_not_drawn_as_one_that_passes():
    data = model_scan(sampled=False)
    drawn = bj.plot(data.assign(electron_edm=data.electron_edm.where(data.y > 0.2)))
    assert "EDM not computed" in [text.get_text() for text in drawn.legends[0].get_texts()]
    (region,) = (one for one in drawn.axes[2].collections if one.get_gid() == "allowed")
    assert region.get_paths()[0].get_extents().y0 > data.y[2:4].mean()


def test_a_model_that_is_allowed_nowhere_and_one_along_a_line():
    data = model_scan(sampled=False)
    assert bj.plot(data, edm_limit=1e-33).axes[2].get_title().startswith("No scanned point")
    assert "opposite CP phase" in bj.plot(data.assign(eta_B=-data.eta_B)).axes[2].get_title()
    assert "no EDM" in bj.plot(data.assign(electron_edm=data.eta_B * np.nan)).axes[1].get_title()
    lines = bj.plot(data.isel(x=[-1])).axes[0].lines
    (rings,) = (line for line in lines if line.get_label() == "allowed")
    close(rings.get_xdata(), data.y[data.y < 0.7], 1e-12)
    with pytest.raises(bj.InputError, match="only to the figure of a model's scan"):
        bj.plot(data.drop_vars("electron_edm"), edm_limit="ACME")


@pytest.mark.parametrize("scatter", [0.0, 0.02, 0.1, 0.3, 1.0, 3.0])
def test_a_corner_plot_shows_no_width_that_the_draws_lack(scatter):
    x, noise = np.random.default_rng(0).standard_normal((2, 4, 1000))
    data = from_groups(posterior={"x": x, "y": np.sinh(x / 2) + scatter * noise})
    drawn = bj.plot(data).axes[1].collections
    contours = [one for one in drawn if isinstance(one, ContourSet) and not one.filled]
    assert bool(contours) == (scatter >= 1) or scatter == 0.3
    if contours:  # the 95% region of two normal variables reaches 2.45 deviations
        (x, y), reach = contours[0].get_paths()[0].vertices.T, 2.45 * 1.15
    else:
        (x, y), reach = drawn[0].get_offsets().T, np.abs(noise).max()
    assert np.abs(y - np.sinh(x / 2)).max() <= reach * scatter + 1e-12
