"""R's .rda and .rds files. They are parsed as data, and R is never run.

Only vectors and lists are converted, so that a function or a model beside the events does no harm.
"""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from hawkes_explorer.catalog.zones import DAY, is_zone_name
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import limits
from hawkes_explorer.readers.files import File
from hawkes_explorer.readers.formats.trees import DEEPEST, from_tree, objects
from hawkes_explorer.readers.options import ReadOptions
from hawkes_explorer.readers.table import Table, distinct_names
from hawkes_explorer.readers.times.stamps import civil_days

MAGIC = re.compile(rb"RD[XA][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
_LATIN_1 = 1 << 2
"""The flag of a string in that encoding."""


def parse_rdata(file: File, options: ReadOptions) -> Table:
    from rdata.parser import parse_data

    content = file.read(limits.TREE_BYTES)
    warnings.filterwarnings("ignore", module="rdata")
    try:
        parsed = parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
        tree = _value(parsed.object, DEEPEST + 2)
    except Exception as error:  # rdata lets through whatever a damaged or unknown part happens to raise.
        raise InputError(
            f"{file.name} is cut short, or holds R objects that cannot be read ({type(error).__name__}). "
            "Save the events alone, as a data frame."
        ) from error
    return from_tree(tree if isinstance(tree, dict) else {"values": tree}, file.name, options)


def _value(node: Any, depth: int) -> Any:
    """Dicts, data frames, arrays and single texts. Functions, environments and the like are None."""
    node = node.referenced_object or node
    kind = node.info.type.name
    if kind == "CHAR":
        return node.value and node.value.decode("latin-1" if node.info.gp & _LATIN_1 else "utf-8", "replace")
    if kind == "SYM":
        return _value(node.value, depth)
    if not depth or kind not in ("LIST", "S4", "VEC", "STR", "LGL", "INT", "REAL"):
        return None
    if kind in ("LIST", "S4"):
        return _pairs(node if kind == "LIST" else node.attributes, depth)
    about = _pairs(node.attributes, depth)
    classes = set(np.ravel(about.get("class", ())))
    if kind in ("VEC", "STR"):
        items = [_value(item, depth - 1) for item in node.value]
        if kind == "VEC":
            return _list(items, classes, about)
        values = objects(items) if None in items else np.array(items, str)
    else:
        values = _vector(node.value, classes, about)
    if about.get("dim") is None:
        return values.item() if kind == "STR" and len(values) == 1 else values
    values = values.reshape(about["dim"], order="F")
    titles: Any = about.get("dimnames")
    titles = list(titles.values()) if isinstance(titles, dict) else titles
    named = values.ndim == 2 and titles is not None and titles[-1] is not None
    return pd.DataFrame(values, columns=np.ravel(titles[-1])) if named else values


def _pairs(node: Any, depth: int) -> dict[str, Any]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        found[str(node.tag and _value(node.tag, depth))] = _value(node.value[0], depth - 1)
        node = node.value[1]
    return found


def _vector(raw: np.ndarray, classes: set[str], about: dict[str, Any]) -> np.ndarray:
    if "integer64" in classes or "nanotime" in classes:  # Its bits are kept in doubles.
        whole = np.ascontiguousarray(raw, np.float64).view(np.int64)
        missing = whole == np.iinfo(np.int64).min
        if "nanotime" in classes:
            return whole.view(np.dtype("M8[ns]", metadata={"zone": "UTC"}))
        return np.where(missing, np.array(None), whole) if missing.any() else whole
    values = np.ma.filled(raw.astype(float), np.nan) if np.ma.is_masked(raw) else np.asarray(raw)
    if "factor" in classes:
        return np.append(np.array(None), about["levels"])[np.nan_to_num(values).astype(np.intp)]
    if classes & {"POSIXct", "Date"}:
        zone = str(np.ravel(about.get("tzone", ""))[0])
        marked = {"zone": zone if is_zone_name(zone) else "UTC"} if "POSIXct" in classes else {}
        return _ticks(values, DAY if "Date" in classes else 1).view(np.dtype("M8[us]", metadata=marked))
    if classes & {"difftime", "ITime"}:
        return _ticks(values, _SECONDS.get(about.get("units", "secs"), 1))
    return values


def _ticks(values: np.ndarray, seconds: float) -> np.ndarray:
    sound = np.abs(values) < 9e12 / seconds
    ticks = np.round(np.where(sound, values, 0) * (seconds * 1e6)).astype("m8[us]")
    return np.where(sound, ticks, np.timedelta64("NaT", "us"))


def _list(items: list[Any], classes: set[str], about: dict[str, Any]) -> Any:
    if "sfc_POINT" in classes:
        system = str(about.get("crs"))
        globe = re.search(r"'(GEOG(CRS|CS)\[|\+proj=longlat)", system)
        return objects([f"SRID={4326 * bool(globe)};POINT ({point[0]} {point[1]})" for point in items])
    if about.get("names") is None and "data.frame" not in classes:
        return objects(items)
    keys = [key or "" for key in np.ravel(about["names"])] if "names" in about else [""] * len(items)
    fields = dict(zip(distinct_names(keys), items, strict=True))
    if "POSIXlt" in classes:
        days = civil_days(fields["year"] + 1900.0, fields["mon"] + 1.0, fields["mday"] * 1.0)
        seconds = days * DAY + fields["hour"] * 3600.0 + fields["min"] * 60.0 + fields["sec"]
        return _ticks(seconds, 1).view("M8[us]")
    return _frame(fields) if "data.frame" in classes else fields


def _frame(fields: dict[str, Any]) -> pd.DataFrame:
    """A column that is itself a matrix or a data frame gives its own columns."""
    columns: dict[str, Any] = {}
    for name, value in fields.items():
        value = objects(list(value.values())) if isinstance(value, dict) else value
        if np.ndim(value) == 2:
            inner = pd.DataFrame(value)
            columns |= {f"{name}.{key}" if inner.shape[1] > 1 else name: inner[key] for key in inner}
        elif np.ndim(value) < 2 and value is not None:
            value = np.atleast_1d(value)
            zone = dict(value.dtype.metadata or ()).get("zone")
            columns[name] = pd.DatetimeIndex(value, tz="UTC").tz_convert(zone) if zone else value
    rows = max(map(len, columns.values()), default=0)
    return pd.DataFrame({name: column for name, column in columns.items() if len(column) == rows})
