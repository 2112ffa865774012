"""R's .rda and .rds files. They are parsed as data, and R is never run."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hawkes_explorer.catalog.zones import DAY
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.trees import DEEPEST, from_tree, objects
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Table

MAGIC = re.compile(rb"RD[XA][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}


def parse_rdata(file: File, options: ReadOptions) -> Table:
    import rdata

    content = file.read(limits.TREE_BYTES)
    several = content.startswith(b"RD")
    warnings.filterwarnings("ignore", module="rdata")  # On classes that are read as the plain data inside.
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "POSIXct": _instants,
        "Date": _days,
        "difftime": _durations,
    }
    try:
        parsed = rdata.parser.parse_data(content, extension=".rda" if several else ".rds")
        tree = _plain(rdata.conversion.convert(parsed, classes), DEEPEST)
    except Exception as error:  # rdata lets through whatever a damaged or unknown part happens to raise.
        raise InputError(
            f"{file.name} is cut short, or holds R objects that cannot be read ({type(error).__name__}). "
            "Save the events alone, as a data frame."
        ) from error
    return from_tree(tree if isinstance(tree, dict) else {"values": tree}, file.name, options)


def _seconds(values: Any, unit: float = 1) -> pd.TimedeltaIndex:
    microseconds = np.round(np.ma.filled(np.ma.asarray(values).astype(float), np.nan) * unit * 1e6)
    return pd.TimedeltaIndex(microseconds.astype("m8[us]"))


def _instants(values: Any, attributes: Mapping[str, Any]) -> Any:
    return (pd.Timestamp(0, unit="us", tz="UTC").as_unit("us") + _seconds(values)).array


def _days(values: Any, attributes: Mapping[str, Any]) -> Any:
    return np.datetime64(0, "us") + _seconds(values, DAY).to_numpy()


def _durations(values: Any, attributes: Mapping[str, Any]) -> Any:
    return _seconds(values, _SECONDS[str(attributes["units"][0])]).to_numpy()


def _plain(value: Any, depth: int) -> Any:
    """Dicts, data frames and arrays. Functions, environments and the like are None."""
    if isinstance(value, pd.DataFrame):
        return value.reset_index(drop=True)
    if isinstance(value, dict) and depth:
        return {str(key): _plain(inner, depth - 1) for key, inner in value.items()}
    if isinstance(value, list) and depth:
        return objects([_plain(inner, depth - 1) for inner in value])
    if getattr(value, "ndim", 0) == 2 and getattr(value, "dims", None) and value.dims[1] in value.coords:
        return pd.DataFrame(value.to_numpy(), columns=value.coords[value.dims[1]].to_numpy())
    if isinstance(value, pd.arrays.DatetimeArray):
        return value.tz_localize(None).to_numpy()
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    array = np.asarray(value) if hasattr(value, "shape") else None
    return array.item() if array is not None and array.size == 1 and array.dtype.kind == "U" else array
