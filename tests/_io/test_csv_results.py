"""A saved result in a spreadsheet: its text stays text, and its rows keep their coordinates."""

import csv
import io
import itertools
import json
import random

import numpy as np
import pytest
import xarray as xr

import baryonet_jax as bj
from baryonet_jax._io.storage.csv_cells import escape, unescape
from helpers import ROOT, bm1

STORED = ROOT / "tests" / "stored"
LABELS = ["2D1", "1.10", "007", "NA", "#3", "", "nan", "True", " 1 ", "1e5"]
NOTES = ["a;=1+1", "a\t=1+1", "a\n+1", "a\r-1", 'a;"=1";', "a; @b", "a;'b", "'", "a\r\n=1,", "é;;"]
SCANS = {
    "grid": {"over": {"v_w": [0.4, 0.1, 0.2], "L_w": [6.0, 3.0]}},
    "repeated axis": {"over": {"v_w": [0.4, 0.1, 0.4], "L_w": [6.0, np.nan]}},
    "sample": {"over": {"v_w": (0.1, 0.5), "L_w": (3, 9)}, "sobol": 8},
    "table": {
        "points": {
            "v_w": np.linspace(0.1, 0.5, 10),
            "L_w": np.full(10, 5.0),
            "label": LABELS,
            "n;=1+1": NOTES,
            "run": np.arange(10),
            "kept": np.arange(10) % 2 == 0,
        }
    },
}
pytestmark = pytest.mark.filterwarnings("ignore::baryonet_jax.ValidityWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    for name, options in SCANS.items():
        bj.scan(bm1(), bj.CK(), out=folder / f"{name}.csv", chunk=2, **options)
    old = {name: STORED / f"{name}.csv" for name in ("scan_v1", "scan_v2", "profiles_v2")}
    return {name: folder / f"{name}.csv" for name in SCANS} | old


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def read_as(rows, folder, encoding="utf-8", **dialect):
    with (folder / "edited.csv").open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows(rows)
    return bj.read_results(folder / "edited.csv")


def rising(data):
    return data.sortby(list(data.coords))


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_labels_and_notes_come_back_as_they_were(tmp_path, suffix):
    data = bj.scan(bm1(), bj.CK(), out=tmp_path / f"scan{suffix}", chunk=2, **SCANS["table"])
    back = bj.read_results(tmp_path / f"scan{suffix}")
    xr.testing.assert_identical(back, data)
    assert back["label"].values.tolist() == LABELS and back["n;=1+1"].values.tolist() == NOTES


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_wherever_it_is_split(saved, delimiter):
    text = saved["table"].read_bytes().decode()
    for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter):
        for cell in row:
            if cell.lstrip(' "').startswith(tuple("=+-@")):
                assert -1e-9 < float(cell) < 0  # eta_B


def test_every_short_text_is_restored():
    for letters in itertools.product("a;\t\r\n='\" ", repeat=5):
        assert unescape(escape("".join(letters))) == "".join(letters)


@pytest.mark.parametrize("name", [*SCANS, "scan_v1", "scan_v2", "profiles_v2"])
def test_rows_and_columns_in_any_order(saved, tmp_path, name):
    original, (header, *rows) = bj.read_results(saved[name]), rows_of(saved[name])
    shuffle = random.Random(0)
    by_each_column = [sorted(rows, key=lambda row, i=i: row[i]) for i in range(3)]
    for order in [*by_each_column, rows[::-1], shuffle.sample(rows, len(rows))]:
        columns = shuffle.sample(range(len(header)), len(header))
        data = read_as([[row[i] for i in columns] for row in (header, *order)], tmp_path)
        xr.testing.assert_identical(rising(data), rising(original))
        if name == "profiles_v2":
            assert (np.diff(data["z"]) >= 0).all()


def test_an_untouched_grid_keeps_the_order_of_its_axes(saved):
    assert bj.read_results(saved["grid"])["v_w"].values.tolist() == [0.4, 0.1, 0.2]


def test_labels_in_layout_1_are_found_by_name(saved, tmp_path):
    header, *rows = rows_of(saved["table"])
    layout = json.loads(rows[0][-1])
    rows[0][-1] = json.dumps({key: layout[key] for key in ("sizes", "coords", "types")})
    data = read_as([row[::-1] for row in (header, *rows)], tmp_path)
    assert data["label"].values.tolist() == LABELS and data["run"].dtype == int


@pytest.mark.parametrize("name", ["grid", "table", "scan_v2"])
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: rows[:-1], "rows, and was saved with"),
        (lambda rows: [*rows, rows[1]], "rows, and was saved with"),
        (lambda rows: [rows[0], *rows[2:]], "lost the row with its settings"),
        (lambda rows: [*rows[1:], rows[0]], "first line must name"),
        (lambda rows: [row[:2] + row[3:] for row in rows], "no column 'eta_B'"),
        (lambda rows: [row + row[2:3] for row in rows], "two columns named 'eta_B'"),
        (lambda rows: [*rows[:-1], ["1,000", *rows[-1][1:]]], "is not a number"),
    ],
)
def test_what_is_no_longer_the_result_is_refused(saved, tmp_path, name, edit, message):
    with pytest.raises(bj.InputError, match=message):
        read_as(edit(rows_of(saved[name])), tmp_path)


def test_a_copy_in_place_of_a_row_is_no_grid(saved, tmp_path):
    rows = rows_of(saved["grid"])
    with pytest.raises(bj.InputError, match="no longer make a grid in v_w, L_w"):
        read_as([*rows[:-1], rows[2]], tmp_path)


@pytest.mark.parametrize("name", ["grid", "scan_v2"])
def test_an_added_column_is_named(saved, tmp_path, name):
    header, *rows = rows_of(saved[name])
    with pytest.warns(bj.InputNotice, match="'mine'"):
        data = read_as([[*header, "mine"], *([*row, "1"] for row in rows)], tmp_path)
    xr.testing.assert_identical(data, bj.read_results(saved[name]))


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_decimal_commas_and_other_encodings(saved, tmp_path, encoding):
    rows = rows_of(saved["table"])
    numbers = [name.startswith(("v_w", "L_w", "eta_B")) for name in rows[0]]
    rows = [
        [c.replace(".", ",") if n else c for c, n in zip(r, numbers, strict=True)] for r in rows
    ]
    data = read_as([*rows, [""] * len(rows[0])], tmp_path, encoding, delimiter=";")
    xr.testing.assert_identical(data, bj.read_results(saved["table"]))


def test_files_that_libreoffice_saved_again():
    with pytest.warns(bj.InputNotice, match="kept only 3 digits"):
        grid, table = (bj.read_results(STORED / f"libreoffice_{n}.csv") for n in ("grid", "table"))
    xr.testing.assert_allclose(grid, bj.read_results(STORED / "scan_v2.nc"), rtol=5e-3, atol=0)
    assert table["kept"].values.tolist() == [True, False, True]
    assert table["label"].values.tolist() == ["é", "a;=1+1", "NA"]
