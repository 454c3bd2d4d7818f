"""Arrays and NumPy files, as the columns of a table. Nothing is ever unpickled."""

import contextlib
import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ..._core.errors import InputError
from .headers import distinct
from .limits import check_shape, check_unpacked
from .packing import members
from .table import Table


def decoded(values: np.ndarray) -> np.ndarray:
    """An array of bytes or objects as one of strings. Any other is returned as it is."""
    if values.dtype.kind not in "SO":
        return values
    cells = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.flat]
    return np.array(cells, dtype=object).reshape(values.shape)


def from_arrays(path: Path, arrays: dict[str, np.ndarray]) -> Table:
    """Named flat arrays, records with named fields, or one matrix whose columns go by position.

    A matrix `phi` beside flat arrays gives the columns `phi[0]`, `phi[1]` and so on.
    """
    arrays = {
        name: np.atleast_1d(np.squeeze(values)) if values.ndim > 1 and len(arrays) > 1 else values
        for name, values in arrays.items()
        if values.ndim or values.dtype.names
    }
    lengths = {values.size for values in arrays.values() if values.ndim == 1}
    names: list[str] = []
    columns: list[np.ndarray] = []
    for name, values in arrays.items():
        if values.dtype.names:
            names += values.dtype.names
            columns += [np.atleast_1d(values[field]) for field in values.dtype.names]
        elif len(arrays) == 1 and values.ndim == 2 and not (name and 1 in values.shape):
            names, columns = [""] * values.shape[1], list(values.T)
        elif values.ndim == 2 and lengths & {*values.shape}:
            fields = values.T if len(values) in lengths else values
            names += [f"{name}[{i}]" for i in range(len(fields))]
            columns += list(fields)
        else:
            names.append(name)
            columns.append(values.ravel() if values.size in values.shape else values)
    if not columns or all(values.ndim > 1 for values in columns):
        held = ", ".join(f"{name} {values.shape}".strip() for name, values in arrays.items())
        raise InputError(
            f"{path} must hold one matrix, or a flat array for each column, "
            f"but has {held or 'no array':.200}."
        )
    keys, repeats = distinct(names)
    cells = dict(zip(keys, map(decoded, columns), strict=True))
    return Table(path, cells, None, named=any(names), repeats=repeats)


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn NumPy's refusal of a file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        if "pickle" in str(error):
            raise InputError(
                f"{path} holds Python objects, and loading those could run code. Save plain "
                "arrays, as with np.savez(file, z=z, h=h) or array.astype(float)."
            ) from None
        raise InputError(f"{path} is not a NumPy file of plain arrays: {error}") from None


def _load(path: Path, stream: IO[bytes]) -> np.ndarray:
    """One array, unless its header shows it to be past the limits."""
    npy = np.lib.format
    with _explained(path):
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        check_shape(path, shape)
        check_unpacked(path, math.prod(shape) * dtype.itemsize)
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)


def from_npy(path: Path, stream: IO[bytes]) -> Table:
    return from_arrays(path, {"": _load(path, stream)})


def from_npz(path: Path, archive: zipfile.ZipFile) -> Table:
    arrays = {}
    for name in members(archive):
        with archive.open(name) as stream:
            arrays[name.removesuffix(".npy")] = _load(path, stream)
    return from_arrays(path, arrays)
