"""Archives, and tables that are too large. The limits are lowered, to keep the files small."""

import gzip
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baryonet_jax as bj
from baryonet_jax._io.tables import delimited, limits, packing, reader, records, table, workbook
from baryonet_jax._io.tables.reader import read_table

LIMIT = 1500
FRAME = pd.DataFrame({"z": np.arange(LIMIT + 1) / 4, "h": 0.5})
SAVE = {
    "a.csv": lambda frame, path: frame.to_csv(path),
    "a.csv.gz": lambda frame, path: frame.to_csv(path),
    "a.csv.bz2": lambda frame, path: frame.to_csv(path),
    "a.csv.xz": lambda frame, path: frame.to_csv(path),
    "a.csv.zip": lambda frame, path: frame.to_csv(path),
    "utf16.csv": lambda frame, path: frame.to_csv(path, encoding="utf-16", lineterminator="\r"),
    "notes.csv": lambda frame, path: frame.assign(note="1 of\n2 lines").to_csv(path),
    "titled.txt": lambda frame, path: path.write_text(
        "A wall\n#made today\n" + frame.to_csv(lineterminator="\n\n# and\n")
    ),
    "a.m": lambda frame, path: path.write_text(
        '{{"z", "h"}, ' + ", ".join(f"{{{z},\n {h}}}" for z, h in frame.to_numpy()) + "}"
    ),
    "a.xlsx": lambda frame, path: frame.to_excel(path, startrow=3),
    "a.npy": lambda frame, path: np.save(path, frame.to_records()),
    "a.npz": lambda frame, path: np.savez_compressed(path, **frame),
    "a.nc": lambda frame, path: frame.to_xarray().to_netcdf(path, engine="h5netcdf"),
}


@pytest.fixture
def low_limits(monkeypatch):
    for module in (delimited, limits, records, workbook):
        monkeypatch.setattr(module, "MAX_ROWS", LIMIT)
    for module in (packing, reader):
        monkeypatch.setattr(module, "BLOCK", 1001)


@pytest.fixture
def forbid_parsing(monkeypatch):
    def forbid():
        for name in ("decode", "sheets"):
            monkeypatch.setattr(reader, name, lambda *_: pytest.fail("the whole file was read"))

    return forbid


def z_of(path):
    return read_table(path, ["z", "h"]).numbers("z").tolist()


@pytest.mark.parametrize("name", SAVE)
def test_the_row_limit_is_exact_and_needs_no_parsing(tmp_path, name, low_limits, forbid_parsing):
    SAVE[name](FRAME[:LIMIT], tmp_path / name)
    assert z_of(tmp_path / name) == FRAME["z"][:LIMIT].tolist()
    SAVE[name](FRAME, tmp_path / name)
    forbid_parsing()
    with pytest.raises(bj.InputError, match="more than 1,500 rows"):
        z_of(tmp_path / name)


def test_lines_keep_their_numbers_across_blocks(tmp_path, low_limits):
    for name, last in (("a.m", LIMIT), ("a.csv", LIMIT + 1), ("notes.csv", 2 * LIMIT)):
        SAVE[name](FRAME[:LIMIT], tmp_path / name)
        assert read_table(tmp_path / name, ["z"]).lines[-1] == last


@pytest.mark.parametrize("size", [b"", b'<dimension ref="A1:B2"/>', b'<dimension ref="A1:B9999"/>'])
def test_a_workbook_that_misstates_its_size(tmp_path, size, low_limits, forbid_parsing):
    def save(frame):
        frame.to_excel(tmp_path / "true.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "true.xlsx") as old,
            zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new,
        ):
            for name in old.namelist():
                new.writestr(name, re.sub(rb"<dimension[^>]*>", size, old.read(name)))
        return tmp_path / "a.xlsx"

    assert len(z_of(save(FRAME[:LIMIT]))) == LIMIT
    forbid_parsing()
    with pytest.raises(bj.InputError, match="more than 1,500 rows"):
        z_of(save(FRAME))


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_a_line_with_too_many_values(tmp_path, delimiter, low_limits, forbid_parsing):
    np.savetxt(tmp_path / "a.txt", np.ones((2, 2 * LIMIT)), delimiter=delimiter)
    forbid_parsing()
    with pytest.raises(bj.InputError, match="more than 1,500 values on a line"):
        z_of(tmp_path / "a.txt")


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.zip", "a.xlsx", "a.npz"])
def test_too_much_once_unpacked(tmp_path, monkeypatch, name):
    SAVE[name](FRAME, tmp_path / name)
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(bj.InputError, match="unpacks to more than 10,000 bytes"):
        z_of(tmp_path / name)


def test_too_little_memory_is_foreseen(tmp_path, monkeypatch, forbid_parsing):
    np.savetxt(tmp_path / "a.txt", np.ones((25_000, 2)), header="z h")  # 1.25 MB
    monkeypatch.setattr(limits, "spare_memory", lambda: 8e6)
    assert len(z_of(tmp_path / "a.txt")) == 25_000
    monkeypatch.setattr(limits, "spare_memory", lambda: 4e6)
    forbid_parsing()
    with pytest.raises(bj.InputError, match="needs about .* GB of memory"):
        z_of(tmp_path / "a.txt")


@pytest.mark.parametrize(("module", "name"), [(reader, "decode"), (table, "to_value")])
def test_running_out_of_memory_is_explained(tmp_path, monkeypatch, module, name):
    FRAME.to_csv(tmp_path / "a.csv")
    monkeypatch.setattr(module, name, lambda *_: bytearray(2**60))
    with pytest.raises(bj.InputError, match="not enough memory to read .*a.csv"):
        z_of(tmp_path / "a.csv")


@pytest.fixture
def folder(tmp_path):
    """A folder with what macOS adds to one that it archives."""
    (tmp_path / "top" / "wall").mkdir(parents=True)
    (tmp_path / "top" / "__MACOSX" / "wall").mkdir(parents=True)
    for name in ("__MACOSX/wall/._a.csv", "wall/.DS_Store", "wall/._a.csv"):
        (tmp_path / "top" / name).write_bytes(b"\0\5\x16\7\0\2\0\0Mac OS X")
    return tmp_path / "top" / "wall"


def archived(folder, kind="zip"):
    return Path(shutil.make_archive(str(folder.parent), kind, folder.parent))


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.xlsx", "a.npy", "a.npz", "a.nc"])
def test_a_zipped_folder(folder, name):
    SAVE[name](FRAME[:9], folder / name)
    assert z_of(archived(folder)) == FRAME["z"][:9].tolist()


def test_a_compressed_array_with_any_letters_in_its_names(tmp_path):
    with gzip.open(tmp_path / "a.npy.gz", "wb") as file, pytest.warns(UserWarning, match="3.0"):
        np.save(file, FRAME.assign(θ=1.0).to_records())
    assert read_table(tmp_path / "a.npy.gz", []).numbers("θ").sum() == len(FRAME)


def test_archives_that_are_no_table(folder):
    with pytest.raises(bj.InputError, match="holds 0 files"):
        z_of(archived(folder))
    FRAME.to_csv(folder / "a.csv")
    with pytest.raises(bj.InputError, match="is a tar archive. Unpack it"):
        z_of(archived(folder, "gztar"))
    FRAME.to_csv(folder / "b.csv")
    with pytest.raises(bj.InputError, match=r"holds 2 files \(wall/[ab].csv, wall/[ab].csv\)"):
        z_of(archived(folder))
