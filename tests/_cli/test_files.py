import re

import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._cli.runfiles.runfile import read_run_file
from helpers import BM1_FILE, bm1, bm1_columns

COLUMNS = bm1_columns()
ROWS = np.column_stack(list(COLUMNS.values()))
CLEAN = "z,h,m_t,theta\n" + "".join(",".join(f"{x:.16e}" for x in row) + "\n" for row in ROWS)
HEADER, BODY = CLEAN.split("\n", 1)
VARIANTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(
        r"[^,\n]+", lambda cell: '"' + cell[0].replace(".", ",") + '"', CLEAN
    ),
    "spaces": CLEAN.replace(",", "   "),
    "tabs and spaces": "z\th  m_t\ttheta\n" + BODY.replace(",", " \t", 400).replace(",", " "),
    "header case": " Z , H,M T, Theta \n" + BODY,
    "header units": "z [1/T]  h [T]  m_t (T)  theta\n" + BODY.replace(",", " "),
    "hash header": "# a wall\n# z h m_t theta\n# made by our code\n" + BODY.replace(",", " "),
    "title": "The BM1 wall, run 7\n\n,,,\n" + CLEAN.replace("\n", "\n\n", 3) + ",,,\n\n",
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "index column": "".join(
        f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())
    ),
    "text column": HEADER + ",note\n" + BODY.replace("\n", ',"a, b"\n'),
    "fortran": HEADER + "\n" + BODY.replace("e", "D"),
    "mathematica": HEADER + "\n" + BODY.replace("e+", "*^").replace("e", "`16.*^"),
}


def write(tmp_path, content, name="wall.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def assert_is_bm1(wall, atol=0.0):
    for name, values in COLUMNS.items():
        np.testing.assert_allclose(getattr(wall, name), values, rtol=0, atol=atol)


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants(tmp_path, variant):
    assert_is_bm1(bj.read_wall(write(tmp_path, VARIANTS[variant]), v_w=0.1))


def test_a_code_page_is_a_guess_and_says_so(tmp_path):
    with pytest.warns(bj.InputNotice, match="Windows-1252"):
        assert_is_bm1(
            bj.read_wall(write(tmp_path, ("À 100 °C\n" + CLEAN).encode("cp1252")), v_w=0.1)
        )


def test_npz_with_other_names_units_and_a_complex_mass(tmp_path):
    mass = 100 * COLUMNS["m_t"] * np.exp(1j * COLUMNS["theta"])
    np.savez(tmp_path / "a.npz", x=COLUMNS["z"] / 100, phi=100 * COLUMNS["h"], m_t=mass, note=3.0)
    assert_is_bm1(
        bj.read_wall(tmp_path / "a.npz", v_w=0.1, T=100, columns={"z": "x", "h": "phi"}), 1e-13
    )
    np.savez(
        tmp_path / "b.npz",
        z=COLUMNS["z"],
        h=COLUMNS["h"],
        m_t_re=mass.real / 100,
        m_t_im=mass.imag / 100,
    )
    assert_is_bm1(bj.read_wall(tmp_path / "b.npz", v_w=0.1), 1e-13)


def with_cell(line, column, text):
    rows = [row.split(",") for row in CLEAN.splitlines()]
    rows[line - 1][column - 1] = text
    return "\n".join(",".join(cell for cell in row if cell is not None) for row in rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_cell(12, 2, ""), r"line 12, column 2 \(h\) is empty"),
        (with_cell(2, 4, ""), r"line 2, column 4 \(theta\) is empty"),
        (with_cell(12, 3, "NaN"), r"line 12, column 3 \(m_t\) is nan"),
        (with_cell(12, 4, "abc"), r"line 12, column 4 \(theta\) holds 'abc'"),
        (with_cell(12, 1, "#N/A"), "line 12, column 1"),
        (with_cell(12, 2, None), "line 12, column 4: this row has 3 values"),
        (with_cell(12, 2, '"1,234"'), "line 12, column 2 .* decimals or thousands"),
        (with_cell(202, 1, f"{ROWS[199, 0]:.16e}"), "line 202, column 2 .* repeats z.* line 201"),
        (with_cell(1, 4, "phase"), "no column 'theta'"),
        (with_cell(1, 4, "h"), "column 4: .* used twice"),
        (with_cell(1, 2, "h [GeV]"), "is in GeV"),
        (with_cell(1, 4, "theta [pi]"), "must be in rad"),
        (HEADER + "\n1/T,T,T,rad\n" + BODY, "line 2, column 1 .* holds '1/T'"),
        (BODY, "columns"),
        ("", "has no rows of numbers"),
        (b"PK\3\4\0\0\0", "not a text file"),
        (HEADER + "\n" + "1,1,1,1\n" * 1_100_000, "more than 1,000,000 rows"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_broken_files(tmp_path, content, message):
    with pytest.raises(bj.InputError, match=f"wall.csv.*{message}"):
        bj.read_wall(write(tmp_path, content), v_w=0.1)


def test_points(tmp_path):
    path = write(
        tmp_path, "id;VW;Rates.Yukawa;note;n\n007;0,1;0,02;=1+1;3\n008;;1D-2;b;4\n", "points.csv"
    )
    with pytest.warns(bj.InputNotice, match="v_w is 'VW'|from line 3, lack a value"):
        points = bj.read_points(path, bm1())
    np.testing.assert_array_equal(points.pop("v_w"), [0.1, np.nan])
    assert {name: list(values) for name, values in points.items()} == {
        "id": ["007", "008"], "rates.yukawa": [0.02, 0.01], "note": ["=1+1", "b"], "n": [3, 4]
    }  # fmt: skip


def test_bsmpt_points(tmp_path):
    text = (
        "vn  wn  Tn  LAM Lw  Ls  vw\teta(2)\n150 200 100 1000    0.05    0.08   0.1\t-1.4e-10\t\n"
    )
    points = bj.read_points(write(tmp_path, text, "in.dat"), bm1())
    expected = {"xi": 1.5, "s_over_Lambda": 0.2, "L_w": 5, "L_s": 8, "v_w": 0.1, "eta(2)": -1.4e-10}
    assert {name: points[name][0] for name in expected} == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.encode("utf-16"),
        lambda t: t.encode("utf-8-sig"),
        lambda t: t.replace("\n", "\r\n"),
        str.upper,
        str.lower,
    ],
)
def test_run_file_variants(tmp_path, change):
    path = write(tmp_path, change(BM1_FILE.read_text()), "run.toml")
    assert read_run_file(path).setup().settings() == read_run_file(BM1_FILE).setup().settings()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("v_w,L_w [1/GeV]\n0.1,0.05\n", "in GeV"),
        ("vn wn Tn LAM Lw vw\n100 200 100 1000 0.05 0.1\n", "BSMPT .* has no Ls"),
        ("vn wn Tn LAM Lw Ls vw xi\n100 200 100 1000 0.05 0.05 0.1 2\n", "xi is given twice"),
        ("v_w;L_w\n0,1;1.000\n", "line 2, column 2 .* thousands"),
    ],
)
def test_ambiguous_points(tmp_path, content, message):
    with pytest.raises(bj.InputError, match=message):
        bj.read_points(write(tmp_path, content), bm1())


def test_rows_that_look_like_comments_are_reported(tmp_path):
    with pytest.warns(bj.InputNotice, match="line 2"):
        bj.read_points(write(tmp_path, "label,v_w\n#1,0.1\nb,0.2\n"), bm1())
