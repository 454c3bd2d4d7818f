"""Tables as numpy, pandas, h5py and Mathematica save them."""

import pickle
from fractions import Fraction

import h5py
import numpy as np
import pandas as pd
import pytest

import baryonet_jax as bj
from baryonet_jax._io.tables.cells import to_value
from baryonet_jax._io.tables.reader import read_table
from helpers import ROOT, bm1_columns

COLUMNS = bm1_columns(np.linspace(-40, 40, 81))
FRAME = pd.DataFrame(COLUMNS)
ROWS, NAMES = FRAME.to_numpy(), list(COLUMNS)
MASS = COLUMNS["m_t"] * np.exp(1j * COLUMNS["theta"])
COMPLEX = pd.DataFrame({"z": COLUMNS["z"], "m_t": MASS, "h": COLUMNS["h"]})


def hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file.create_dataset(f"wall/{name}", data=values)


def text(path, content):
    path.write_text(content)
    return path


def assert_holds(table, wanted, columns=COLUMNS):
    for key, values in zip(wanted, columns.values(), strict=True):
        np.testing.assert_allclose(table.numbers(table.find(key)), values, rtol=1e-14, atol=0)


NAMED = {
    "a.txt": lambda p: np.savetxt(p, ROWS, header="z h m_t theta"),
    "spaced_names.csv": lambda p: np.savetxt(p, ROWS, header="z h m_t theta", delimiter=","),
    "comma_names.txt": lambda p: np.savetxt(p, ROWS, header="z,h,m_t,theta", comments=""),
    "listed_names.txt": lambda p: np.savetxt(p, ROWS, header="T = 100\nColumns: z, h, m_t, theta"),
    "tab_names.csv": lambda p: np.savetxt(p, ROWS, header="z\th\tm t\ttheta", delimiter=";"),
    "a.txt.gz": lambda p: np.savetxt(p, ROWS, header="z h m_t theta"),
    "records.npy": lambda p: np.save(p, FRAME.to_records()),
    "a.npz": lambda p: np.savez_compressed(p, T=100, **COLUMNS),
    "flat.h5": lambda p: hdf5(p, T=100, note=["made", "today"], **COLUMNS),
    "records.h5": lambda p: hdf5(p, table=FRAME.to_records()),
    "a.csv": FRAME.to_csv,
    "a.csv.gz": FRAME.to_csv,
    "a.csv.bz2": FRAME.to_csv,
    "a.csv.xz": FRAME.to_csv,
    "a.csv.zip": FRAME.to_csv,
    "a.xlsx": FRAME.to_excel,
    "moved.xlsx": lambda p: FRAME.to_excel(p, index=False, startrow=3, startcol=2),
    "numbered.csv": lambda p: pd.concat([FRAME, pd.Series(ROWS[:, 0])], axis=1).to_csv(p),
    "a.nc": lambda p: FRAME.to_xarray().to_netcdf(p, engine="h5netcdf"),
}
UNNAMED = {
    "a.txt": lambda p: np.savetxt(p, ROWS),
    "comment.txt": lambda p: np.savetxt(p, ROWS, header="made today", footer="a b c d"),
    "wide.txt": lambda p: np.savetxt(p, ROWS.T),
    "a.csv": lambda p: FRAME.to_csv(p, header=False, index=False),
    "commas.csv": lambda p: FRAME.to_csv(p, header=False, index=False, sep=";", decimal=","),
    "numbered.csv": lambda p: pd.DataFrame(ROWS).to_csv(p, index=False),
    "numbered.xlsx": lambda p: pd.DataFrame(ROWS).to_excel(p, index=False),
    "a.npy": lambda p: np.save(p, ROWS),
    "wide.npy": lambda p: np.save(p, ROWS.T),
    "matrix.npz": lambda p: np.savez(p, ROWS),
    "arguments.npz": lambda p: np.savez(p, *ROWS.T),
    "a.h5": lambda p: hdf5(p, Dataset1=ROWS, T=100),
}


@pytest.mark.filterwarnings("error::baryonet_jax.InputNotice")
@pytest.mark.parametrize("name", NAMED)
def test_by_name(tmp_path, name):
    NAMED[name](tmp_path / name)
    assert_holds(read_table(tmp_path / name, NAMES), NAMES)


@pytest.mark.parametrize("name", UNNAMED)
def test_by_position(tmp_path, name):
    UNNAMED[name](tmp_path / name)
    assert_holds(read_table(tmp_path / name, NAMES), range(4))


@pytest.mark.parametrize(
    "write",
    [
        lambda p: FRAME.to_csv(p, sep=" "),
        lambda p: FRAME.to_csv(p, index_label=False),
        lambda p: FRAME.set_axis(range(500, 14, -6)).to_string(p, float_format="%.17g"),
    ],
)
def test_an_index_that_the_header_skips(tmp_path, write):
    write(tmp_path / "a.txt")
    with pytest.warns(bj.InputNotice, match="row numbers"):
        assert_holds(read_table(tmp_path / "a.txt", NAMES), NAMES)


def test_a_missing_name_is_not_taken_for_an_index(tmp_path):
    with pytest.raises(bj.InputError, match="this row has 3 values"):
        read_table(text(tmp_path / "a.csv", "L_w,xi\n5,5,1\n6,5,1\n"), ["xi"])


def test_a_position_that_is_also_a_name(tmp_path):
    pd.DataFrame(ROWS).to_csv(tmp_path / "a.csv")
    table = read_table(tmp_path / "a.csv", NAMES)
    assert_holds(table, "0123")
    with pytest.warns(bj.InputNotice, match="in quotes"):
        assert table.find(1) == "0"
    with pytest.raises(bj.InputError, match="from 0 to 4"):
        table.find(5)


@pytest.mark.parametrize("form", ["fixed", "two_levels", "data_columns"])
def test_frames_that_pandas_saved_as_hdf5(form, recwarn):
    table = read_table(ROOT / "tests" / "trials" / f"pandas_{form}.h5.gz", [])
    expected = {"v_w": [0.1, 0.2], "L_w": [5, 6], "xi": [1.0, 1.5]}
    assert_holds(table, expected, expected)
    assert any("pickled note" in str(notice.message) for notice in recwarn) == (form == "fixed")


@pytest.mark.parametrize("fields", [ROWS[:, 1:], ROWS[:, 1:].T])
def test_a_matrix_of_fields_beside_z(tmp_path, fields):
    np.savez(tmp_path / "a.npz", z=COLUMNS["z"], phi=fields)
    assert_holds(read_table(tmp_path / "a.npz", NAMES), ["z", "phi[0]", "phi[1]", "phi[2]"])


def test_one_sheet_of_several(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"T": [100]}).to_excel(book, sheet_name="notes")
        FRAME.to_excel(book, sheet_name="wall")
    with pytest.warns(bj.InputNotice, match="only 'wall'"):
        assert_holds(read_table(tmp_path / "a.xlsx", NAMES), NAMES)


def mathematica(separator, line="{}"):
    """The rows of COMPLEX in InputForm, with an exact z."""
    rows = [['"z"', '"m_t"', '"h"']] + [
        [str(Fraction(z)), f"{m.real!r} + {m.imag!r}*I".replace("e", "*^"), repr(h)]
        for z, m, h in COMPLEX.itertuples(index=False)
    ]
    return [line.format(separator.join(row)) for row in rows]


@pytest.mark.parametrize(
    "write",
    [
        COMPLEX.to_csv,
        lambda p: COMPLEX.to_csv(p, sep=" ", index=False),
        lambda p: np.savetxt(p, COMPLEX.to_numpy(), header="z m_t h"),
        lambda p: np.savetxt(p, COMPLEX.to_numpy(), header="z m_t h", delimiter=","),
        lambda p: hdf5(p, **COMPLEX),
        lambda p: text(p, "\n".join(mathematica("\t"))),
        lambda p: text(p, "\n".join(mathematica(" "))),
        lambda p: text(p, "\n".join(mathematica(", ", "{{{}}}"))),
        lambda p: text(p, "(* a wall *)\n{" + ", ".join(mathematica(", \n ", "{{{}}}")) + "}"),
    ],
)
def test_complex_columns(tmp_path, write):
    write(tmp_path / "a.dat")
    table = read_table(tmp_path / "a.dat", NAMES)
    assert_holds(table, COMPLEX, dict(COMPLEX))
    assert table.numbers("z", real=True).dtype == float
    with pytest.raises(bj.InputError, match="m_t.* must be real"):
        table.numbers("m_t", real=True)


def test_cells():
    cells = {
        "-81/2": -40.5, "1/2 - (3*I)/4": 0.5 - 0.75j, "-I/2": -0.5j, "2. + I": 2 + 1j,
        "1.*^-3 - 2.5`16.*^-8*I": 1e-3 - 2.5e-8j, "0.5 + 2 I": 0.5 + 2j, "1e-3j": 1e-3j,
        "(1e+00+-2e-01j)": 1 - 0.2j, "(1.5D0,-2.0)": 1.5 - 2j, "Complex[1, -2]": 1 - 2j,
        "1.0 - 2.0im": 1 - 2j, "3-4i": 3 - 4j, "(-3*I)/4": -0.75j,
    }  # fmt: skip
    assert {cell: to_value(cell) for cell in cells} == cells
    for cell in ("1/0", "1/2/2024", "1 + 2", "1 2j", "(5)", "Pi/2", "1 + I + I", "", "2*", "1 1/2"):
        assert to_value(cell) is None, cell


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_brackets_in_names(tmp_path, delimiter):
    names = ["phi[0]", "phi[1]", "h(r)", "m_b(h, s)", "Re[m_t]", r"\[Theta]", "z [1/T]", "xi[1]"]
    np.savetxt(tmp_path / "a.txt", np.eye(8), header=delimiter.join(names), delimiter=delimiter)
    table = read_table(tmp_path / "a.txt", NAMES)
    wanted = ["phi[0]", "phi[1]", "h", "m_b", "m_t_re", "theta", "z", "xi"]
    assert [table.find(name) for name in wanted] == names and table.find("phi") is None
    np.testing.assert_array_equal([table.quantity(name, ["1/T"]) for name in names], np.eye(8))


@pytest.mark.parametrize("form", ["%.4f", "%.2f", "%.4e", "%.5g", "%g", "round"])
def test_rounding_bounds_the_error_closely(tmp_path, form):
    rng = np.random.default_rng(0)
    exact = rng.normal(size=(300, 2)) * 10.0 ** rng.integers(-3, 3, (300, 2))
    frame = pd.DataFrame(exact, columns=["a", "b"]).assign(z=np.arange(300) / 2, n=7)
    if form == "round":
        frame.round(4).to_csv(tmp_path / "a.csv")
    else:
        frame.to_csv(tmp_path / "a.csv", float_format=form)
    table = read_table(tmp_path / "a.csv", [])
    used = np.abs(table.numbers("a") - exact[:, 0]) / table.rounding("a")
    assert 0.9 < used.max() <= 1 + 1e-6 and 0.35 < np.median(used) < 0.65
    assert not table.rounding("z").any() and not table.rounding("n").any()


def test_round_numbers_beside_long_ones_are_not_rounded(tmp_path):
    path = text(tmp_path / "a.csv", "z,h,q\n-9.5,0.123456789012,1/3\n0.0,0.5,1/2\n2.0,0.25,2\n")
    table = read_table(path, [])
    assert table.rounding("z").max() < 1e-11 and not table.rounding("q").any()


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npy", lambda p: np.save(p, np.array([Trap()])), "could run code"),
        ("a.npz", lambda p: np.savez(p, z=np.array([Trap()])), "could run code"),
        ("a.npy", lambda p: p.write_bytes(pickle.dumps(Trap())), "could run code"),
        ("a.pkl.gz", FRAME.to_pickle, "could run code"),
        ("a.npy", lambda p: np.save(p, np.ones((2, 3, 4))), r"one matrix.*\(2, 3, 4\)"),
        ("a.h5", lambda p: hdf5(p, a=ROWS, b=ROWS), "one matrix"),
    ],
)
def test_refused(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(bj.InputError, match=message):
        read_table(tmp_path / name, NAMES)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.xz", "a.xlsx", "a.npz", "records.npy", "a.nc"])
def test_a_file_cut_short(tmp_path, name):
    path = tmp_path / name
    NAMED[name](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(bj.InputError, match=name):
        read_table(path, NAMES)
