"""How long, and how much memory, it takes to refuse a table that is too large.

Each file is written to a temporary folder, which needs 1 GB, and is read in a new process.
The time is that of the call. The memory is the whole process's peak, imports included.
"""

import argparse
import bz2
import functools
import gzip
import itertools
import lzma
import tempfile
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl

from common import duration, machine, run_python, table

ROWS = 1_000_001  # one too many, which is the hardest to tell
BATCH = 1000  # distinct rows, which then repeat: too far apart for gzip to notice
SECONDS, MEGABYTES = 5, 1000
READ = """
import resource, time, psutil
import baryonet_jax as bj
if {spare}:
    limit = psutil.Process().memory_info().vms + {spare}
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
start, cpu = time.perf_counter(), time.process_time()
try:
    bj.read_wall({path!r}, v_w=0.1)
except bj.InputError as error:
    assert {reason!r} in str(error), error
    print(time.perf_counter() - start, time.process_time() - cpu)
"""


def repeated(lines, count):
    """`count` of the lines, over and over, in pieces."""
    whole, rest = divmod(count, len(lines))
    return itertools.chain(itertools.repeat(b"".join(lines), whole), [b"".join(lines[:rest])])


def csv(columns, rows=ROWS, cell="{:.16e}", end="\n"):
    values = np.random.default_rng(0).random((min(rows, BATCH), columns))
    yield ",".join(["z", "h", *(f"c{i}" for i in range(2, columns))]).encode() + b"\n"
    yield from repeated([(",".join(map(cell.format, row)) + end).encode() for row in values], rows)


def plain(pieces):
    def write(path):
        with path.open("wb") as file:
            file.writelines(pieces())

    return write


def compressed(compress, pieces):
    """The three formats allow streams end to end, so a piece that recurs is compressed once."""
    return plain(lambda: map(functools.cache(compress), pieces()))


def zipped(path, name, pieces, others=()):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for other, content in others:
            archive.writestr(other, content)
        with archive.open(name, "w") as member:
            for piece in pieces:
                member.write(piece)


def workbook(columns, dimension):
    """openpyxl's workbook, with the rows written directly, as it would take minutes over them."""

    def write(path):
        book, sheet = openpyxl.Workbook(), "xl/worksheets/sheet1.xml"
        book.active.append(["z", "h", *(f"c{i}" for i in range(2, columns))])
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        top, closing, bottom = parts.pop(sheet).partition(b"</sheetData>")
        before, _, after = top.partition(b"<dimension")
        top = before + dimension.encode() + after.partition(b">")[2]
        values = np.random.default_rng(0).random((BATCH, columns))
        cell = '<c t="n"><v>{:.16g}</v></c>'
        rows = [f"<row>{''.join(map(cell.format, row))}</row>".encode() for row in values]
        pieces = itertools.chain([top], repeated(rows, ROWS), [closing + bottom])
        zipped(path, sheet, pieces, parts.items())

    return write


def npy(path):
    with path.open("wb") as file:
        np.save(file, np.zeros((ROWS, 60)))


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["wall"] = np.zeros((ROWS, 60))


def wide():
    return csv(21)


LONG, LARGE = "1,000,000 rows", "500,000,000 bytes"
# name: how to write it, a part of the message, and the bytes of memory to spare if they are limited
CASES = {
    "CSV, 4 columns, 490 MB": (plain(lambda: csv(4, 5_300_000)), LONG, 0),
    "CSV, 21 columns, 483 MB": (plain(wide), LONG, 0),
    "CSV, 240 short columns, 480 MB": (plain(lambda: csv(240, cell="{:.0f}")), LONG, 0),
    "CSV, quoted, CRLF, 476 MB": (plain(lambda: csv(19, cell='"{:.16e}"', end="\r\n")), LONG, 0),
    "CSV, one line, 490 MB": (plain(lambda: repeated([b"0.125,"] * BATCH, 81_700_000)), "line", 0),
    "CSV, 350 MB, 2 GB to spare": (plain(lambda: csv(4, 3_800_000)), LONG, 2 * 10**9),
    "CSV within the limits, 350 MB, 2 GB to spare": (
        plain(lambda: csv(50, ROWS - 1, "{:.4f}")), "GB of memory", 2 * 10**9,
    ),
    "gzip, 21 columns": (compressed(gzip.compress, wide), LONG, 0),
    "gzip, 40 columns, 830 MB unpacked": (
        compressed(gzip.compress, lambda: csv(40, 900_000)), LARGE, 0,
    ),
    "zip, 21 columns": (lambda path: zipped(path, "a.csv", wide()), LONG, 0),
    "xz, 4 columns": (compressed(lzma.compress, lambda: csv(4)), LONG, 0),
    "xz, 21 columns": (compressed(lzma.compress, wide), LONG, 0),
    "bzip2, 4 columns": (compressed(bz2.compress, lambda: csv(4)), LONG, 0),
    "bzip2, 21 columns": (compressed(bz2.compress, wide), LONG, 0),
    "workbook, 4 columns": (workbook(4, f'<dimension ref="A1:D{ROWS + 1}"/>'), LONG, 0),
    "workbook, 4 columns, false size": (workbook(4, '<dimension ref="A1:D9"/>'), LONG, 0),
    "workbook, 12 columns, no size": (workbook(12, ""), LONG, 0),
    ".npy, 480 MB": (npy, LONG, 0),
    "HDF5, 480 MB": (hdf5, LONG, 0),
}  # fmt: skip


def measure(name):
    write, reason, spare = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "table"))
        _, megabytes, output = run_python(READ.format(path=str(path), reason=reason, spare=spare))
    seconds, cpu = map(float, output)
    within = seconds < SECONDS and megabytes < MEGABYTES
    return [name, duration(seconds), duration(cpu), f"{megabytes:.0f} MB", ("no", "yes")[within]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose names hold this text")
    names = [name for name in CASES if parser.parse_args().only in name]
    print(machine(), flush=True)
    header = ["file", "time", "CPU time", "peak memory", f"within {SECONDS} s and 1 GB"]
    table(header, map(measure, names))


if __name__ == "__main__":
    main()
