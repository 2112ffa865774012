"""MATLAB's .mat files, which SciPy reads up to version 7. Version 7.3 is HDF5."""

import struct
import warnings
import zlib
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa

from hawkes_explorer.catalog.zones import DAY
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats import hdf5
from hawkes_explorer.readers.formats.trees import DEEPEST, MATLAB_OBJECT, from_tree, objects
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Table, is_numeric

_DATENUMS = (693_962, 767_011)
"""MATLAB's day numbers for 1900 and 2100."""
_DATENUM_OF_1970 = 719_529
_COMPRESSED = 15


def parse_matlab(file: File, options: ReadOptions) -> Table:
    tree = hdf5.load_tree(file, options) if file.head().startswith(b"MATLAB 7.3") else _load(file)
    return _with_dates(from_tree(tree, file.name, options))


def _load(file: File) -> dict[str, Any]:
    from scipy.io import loadmat

    content = file.read()
    warnings.filterwarnings("ignore", module=r"scipy\.io\.matlab")
    try:
        if content.startswith(b"MATLAB"):
            _check_size(content)
        variables = loadmat(BytesIO(content), squeeze_me=True, struct_as_record=False)
        tree = {_name(k, v): _plain(v, DEEPEST) for k, v in variables.items() if not k.startswith("__")}
    except InputError:
        raise
    except Exception as error:  # SciPy lets through whatever a damaged part happens to raise.
        raise InputError(
            f"{file.name} is a damaged or truncated MATLAB file ({type(error).__name__}). Save it again."
        ) from error
    return {key: value for key, value in tree.items() if value is not None}


def _name(key: str, value: Any) -> str:
    """SciPy lists an object as "None", and keeps its name inside it."""
    fields = getattr(getattr(value, "dtype", None), "names", None) or ()
    return bytes(np.ravel(value["s0"])[0]).decode() if key == "None" and "s0" in fields else key


def _check_size(content: bytes) -> None:
    """Each variable starts with its size, which for a compressed one is the first thing inside."""
    order, at, total = "<" if content[126:128] == b"IM" else ">", 128, 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(order + "II", content, at)
        inner = (
            zlib.decompressobj().decompress(content[at + 8 : at + 4104], 8) if kind == _COMPRESSED else b""
        )
        total += struct.unpack(order + "II", inner)[1] if inner else size
        at += 8 + size
    limits.check_bytes(total, limits.DATA_BYTES, "The decompressed data")


def _plain(value: Any, depth: int) -> Any:
    """Dicts, arrays and plain values. Function handles are None."""
    if type(value).__name__ == "MatlabOpaque" or hasattr(value, "tocsr"):
        return MATLAB_OBJECT
    if hasattr(value, "_fieldnames") and depth:
        return {key: _plain(getattr(value, key), depth - 1) for key in value._fieldnames}
    if type(value) is not np.ndarray or value.dtype.names or not depth:
        return value if isinstance(value, int | float | str) else None
    if value.dtype != object:
        return value
    return objects([_plain(cell, depth - 1) for cell in value.flat], value.shape)


def _with_dates(table: Table) -> Table:
    """Day numbers from datenum become dates. MATLAB saves whole ones as integers."""
    data = table.data
    for at, name in enumerate(table.columns):
        days = data[name].to_numpy().astype(float) if is_numeric(data[name]) else np.empty(0)
        known = days[~np.isnan(days)]
        timely = not names.is_known(name) or names.TIME.match(name) or names.DATE.match(name)
        if timely and len(known) and _DATENUMS[0] < known.min() <= known.max() < _DATENUMS[1]:
            ticks = np.round((np.nan_to_num(days) - _DATENUM_OF_1970) * DAY * 1000).astype(np.int64)
            data = data.set_column(at, name, pa.array(ticks, pa.timestamp("ms"), mask=np.isnan(days)))
            table = table.noted(f"The numbers in {name!r} are read as MATLAB's datenum.")
    return replace(table, data=data)
