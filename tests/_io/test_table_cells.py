"""Cells that could be taken for something else: labels, comments, and grouped thousands."""

import numpy as np
import pandas as pd
import pytest

import baryonet_jax as bj
from helpers import bm1, bm1_columns

pytestmark = pytest.mark.filterwarnings("error::baryonet_jax.InputNotice")
SAVE = {
    "a.csv": lambda frame, path: frame.to_csv(path, index=False),
    "a.tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "a.txt": lambda frame, path: frame.to_string(path, index=False),
    "a.xlsx": lambda frame, path: frame.to_excel(path, index=False),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "points.csv").write_text(content, encoding="utf-8")
        points = bj.read_points(tmp_path / "points.csv", bm1(), **options)
        return {name: values.tolist() for name, values in points.items()}

    return read


@pytest.mark.parametrize("name", SAVE)
@pytest.mark.parametrize(
    "labels",
    [["a", "#2", "!b", "%c"], ["#1", "#2", "#3", "#4"], ["#a", "2", "3", "4"], ["%1", *"abc"]],
)
def test_labels_that_start_like_comments(tmp_path, name, labels):
    columns = {"label": labels, "v_w": [0.1, 0.2, 0.3, 0.4], "note": list("wxyz")}
    SAVE[name](pd.DataFrame(columns), tmp_path / name)
    with pytest.warns(bj.InputNotice, match="start like comments but were read"):
        points = bj.read_points(tmp_path / name, bm1(), ignore=["label"] * (labels[0] == "a"))
    assert {key: values.tolist() for key, values in points.items()} == columns


def test_a_workbook_has_no_rows_that_are_commented_out(tmp_path):
    frame = pd.DataFrame({"label": [1, "# 2", "#3", "# a remark"], "v_w": [0.1, 0.2, 0.3, None]})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.warns(bj.InputNotice, match="2 row.*were read"):
        points = bj.read_points(tmp_path / "a.xlsx", bm1())
    assert points["label"].tolist() == ["1", "# 2", "#3"]


def test_a_marked_label_with_no_header(read):
    with pytest.warns(bj.InputNotice, match="line 1, start like comments but were read"):
        assert read("#1,0.1,x\nb,0.2,y", columns={"v_w": 1})["v_w"] == [0.1, 0.2]


@pytest.mark.parametrize(
    "content",
    [
        "v_w,note\n0.1,a\n#0.2,b\n0.3,c",
        "v_w note\n0.1 a\n# 0.2 b\n0.3 c",
        "id,v_w,note\n1,0.1,a\n#2,0.2,b\n3,0.3,c",
        "label,v_w,note\na,0.1,a\n# b,0.2,b\nc,0.3,c",
        "label,v_w,note\na,0.1,a\n#b,0.2,too,long\nc,0.3,c",
        "label,v_w,note\na,0.1,a\n#b,,failed\nc,0.3,c",
    ],
)
def test_rows_that_are_commented_out_are_reported(read, content):
    with pytest.warns(bj.InputNotice, match="line 3, start like comments and were skipped"):
        assert read(content)["v_w"] == [0.1, 0.3]


def test_remarks_and_quoted_labels_need_no_notice(read):
    points = read('label,v_w,note\n#first, the slow ones\n"# 1",0.1,a\n% now for 2 more\nb,0.2,c')
    assert points == {"v_w": [0.1, 0.2], "label": ["# 1", "b"], "note": ["a", "c"]}


@pytest.mark.parametrize(
    "row",
    [
        "120.5;1,000", "120;1,000", "120;1.000", "120,5;1.000", "120.5\t1,000", '120.5,"1,000"',
        "120.5 1,000", "120.5;\u22121,000", "120.5|12,500", "120.500;1,000",
    ],
)  # fmt: skip
def test_a_mark_that_may_group_thousands(read, row):
    delimiter = next(mark for mark in ";\t| ," if mark in row)
    with pytest.raises(bj.InputError, match="line 2, column .* decimals or thousands"):
        read(f"L_w{delimiter}L_s\n{row}")


@pytest.mark.parametrize("cell", ["(1,000)", "1,000.5", "1.000,5", "1 000", "1'000", "1,000,000"])
def test_grouped_numbers_are_refused(read, cell):
    with pytest.raises(bj.InputError, match="line 2, column 2 .* not a number"):
        read(f"L_w;L_s\n5;{cell}\n6;7")


@pytest.mark.parametrize(
    "content",
    ["v_w;L_s\n0,5;1,250", "v_w\tL_s\n0,5\t1,250", "v_w;L_s\n0.5;1.250", "v_w;L_s\n0.5;1,2500"],
)
def test_other_numbers_settle_the_mark(read, content):
    assert read(content) == {"v_w": [0.5], "L_s": [1.25]}


def passed(read, header, cells):
    return read(f"v_w;{header}\n" + "\n".join(f"0.1;{cell}" for cell in cells))[header]


@pytest.mark.parametrize(
    "cells",
    [
        "2D1 3D2", "2D1 1.10", "1.10 1.20", "1.9 1.10", "12.1 12.10", "1.10", "007 8", "01.5 2.5",
        "1e5 12E3", "NA NA", "TRUE FALSE", "12345678901234567890 1", "9007199254740993 NA",
        "+49 +33", "1/2 3/4", "1_000 2", "2024-01-02 3",
    ],
)  # fmt: skip
def test_labels_keep_their_text(read, cells):
    assert passed(read, "x", cells.split()) == cells.split()


@pytest.mark.parametrize("header", ["label", "Run ID", "codeVersion", "point_name"])
@pytest.mark.parametrize("cells", ["22.10 24.04", "1 NA", "1.5e3 2.5", "Infinity 1"])
def test_a_name_can_say_that_a_column_holds_labels(read, header, cells):
    assert passed(read, header, cells.split()) == cells.split()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1 -20", [1, -20]), ("9007199254740993 1", [9007199254740993, 1]),
        ("0.50 0.25", [0.5, 0.25]), ("98.50 120", [98.5, 120]), ("1.00 1.10", [1, 1.1]),
        ("1e-10 1e+05", [1e-10, 1e5]), ("1e5 2.5e5", [1e5, 2.5e5]), ("2.0D1 1.5D-1", [20, 0.15]),
        ("1,5 NA", [1.5, np.nan]), ("89.880 0.060390", [89.88, 0.06039]),
    ],
)  # fmt: skip
def test_measurements_stay_numbers(read, cells, values):
    np.testing.assert_equal(passed(read, "x", cells.split()), values)


@pytest.mark.parametrize("cells", [["1,000", "2,000"], ["1,234.5", "2.5"], ["1 234,5", "2,5"]])
def test_grouped_numbers_pass_through_as_text(read, cells):
    with pytest.warns(bj.InputNotice, match="'x' passes through as text"):
        assert passed(read, "x", cells) == cells


@pytest.mark.parametrize("row", ["-,c,1/T,T", "first,failed,failed,failed"])
def test_a_row_of_words_is_not_taken_for_the_names(read, row):
    with pytest.raises(bj.InputError, match="line 2, column 2 .* not a number"):
        read(f"label,v_w,L_w,xi\n{row}\na,0.1,5,1\nb,0.2,6,1")


def test_a_code_fence_is_no_row_and_a_nul_is_named(read):
    assert read("```csv\nv_w,L_w\n0.1,5\n```\n") == {"v_w": [0.1], "L_w": [5]}
    with pytest.raises(bj.InputError, match="NUL"):
        read("label,v_w\nab\0,0.1\n")


def test_zeros_are_padding_if_other_columns_have_them(read):
    assert read("v_w,x\n0.10,1.10\n0.25,1.25")["x"] == [1.1, 1.25]


def test_text_that_the_file_marks_as_text(tmp_path, read):
    columns = {"v_w": [0.1, 0.2], "x": ["0.50", "1.5e3"], "y": ["a  b", "c\nd"], "w": [0.5, 2.5]}
    assert read(pd.DataFrame(columns).to_csv(index=False, quoting=2)) == columns
    pd.DataFrame(columns).to_excel(tmp_path / "a.xlsx", index=False)
    points = bj.read_points(tmp_path / "a.xlsx", bm1())
    assert {name: values.tolist() for name, values in points.items()} == columns
    assert read('"v_w","x"\n"0.1","0.50"')["x"] == [0.5]


@pytest.mark.parametrize(
    "names",
    [{"H": None}, {"Z": None, "z": "r"}, {"Theta": None, "mt": None}, {"H [T]": None, "h": "h(z)"}],
)
def test_an_exact_name_wins_in_a_wall(tmp_path, names):
    columns = bm1_columns()
    others = {name: 2 * columns["z"] for name, new in names.items() if new is None}
    frame = pd.DataFrame(others | columns).rename(columns={k: v for k, v in names.items() if v})
    frame.to_csv(tmp_path / "a.csv", index=False)
    wall = bj.read_wall(tmp_path / "a.csv", v_w=0.1)
    for name, values in columns.items():
        np.testing.assert_array_equal(getattr(wall, name), values)


def test_two_loose_names_in_a_wall_are_refused(tmp_path):
    frame = pd.DataFrame(bm1_columns()).rename(columns={"m_t": "mt"}).assign(M_t=1.0)
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(bj.InputError, match="both 'mt' and 'M_t' could be m_t"):
        bj.read_wall(tmp_path / "a.csv", v_w=0.1)
