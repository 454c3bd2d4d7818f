"""HDF5 files, as the columns of a table.

Those that pandas wrote are read with h5py too, since its own reader would unpickle parts of them,
which could run code.
"""

from collections import Counter
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._core.errors import InputError, InputNotice, warn
from .arrays import decoded, from_arrays
from .limits import check_shape, check_unpacked
from .table import Table


def _pandas_index(frame: Any) -> dict[str, np.ndarray]:
    """The levels of a frame's index that have names, and so may be parameters."""
    levels = {}
    for key in frame:
        if key == "axis1" or key.startswith("axis1_level"):
            name, values = decoded(np.array(frame[key].attrs.get("name", b"N."))), frame[key][()]
            if name != "N.":  # None, pickled
                levels[str(name)] = (
                    values if key == "axis1" else values[frame[key.replace("level", "label")][()]]
                )
    return levels


def _pandas_columns(path: Path, frame: Any) -> dict[str, np.ndarray]:
    """The columns of `DataFrame.to_hdf`, which keeps those of one type together in a block."""
    if "table" in frame:
        if any(name.startswith("values_block") for name in frame["table"].dtype.names or ()):
            raise InputError(
                f"{path} has its column names pickled, and loading those could run code. "
                'Save it with to_hdf(format="fixed"), or with data_columns=True.'
            )
        return {"table": frame["table"][()]}
    if "axis0" not in frame:
        raise InputError(f"{path} must hold a DataFrame with one level of column names.")
    columns: dict[str, np.ndarray] = {}
    for key in frame:
        if key.endswith("_items") and (block := frame[key.replace("items", "values")]).ndim == 2:
            columns |= dict(zip(map(str, decoded(frame[key][()])), block[()].T, strict=True))
    names = [str(name) for name in decoded(frame["axis0"][()])]
    if pickled := [name for name in names if name not in columns]:
        message = f"{path}: pandas pickled {', '.join(pickled)}, which was therefore not read."
        warn(message, InputNotice)
    return _pandas_index(frame) | {name: columns[name] for name in names if name in columns}


def _arrays(path: Path, file: Any) -> dict[str, np.ndarray]:
    """Every dataset in the file. One is named by its whole path only if its own name recurs."""
    names: list[str] = []
    file.visit(names.append)
    datasets = [name for name in names if getattr(file[name], "shape", None) is not None]
    for name in datasets:
        check_shape(path, file[name].shape)
    check_unpacked(path, sum(file[name].nbytes for name in datasets))
    frames = [name for name in names if "pandas_type" in file[name].attrs and "/meta/" not in name]
    if len(frames) > 1:
        raise InputError(f"{path} holds several tables ({', '.join(frames):.200}). Save one alone.")
    if frames:
        return _pandas_columns(path, file[frames[0]])
    ends = {name: name.rpartition("/")[2] for name in datasets}
    counts = Counter(ends.values())
    return {
        end if counts[end] == 1 else name: np.asarray(file[name][()]) for name, end in ends.items()
    }


def from_hdf5(path: Path, stream: IO[bytes]) -> Table:
    import h5py  # slow to import

    try:
        with h5py.File(stream) as file:
            return from_arrays(path, _arrays(path, file))
    except (OSError, KeyError) as error:
        raise InputError(
            f"{path} cannot be read as HDF5 ({error}). Save it again, with gzip or no compression."
        ) from None
