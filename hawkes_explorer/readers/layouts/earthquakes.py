"""Earthquake catalogs: those with no header, known by their columns' ranges, and others by name."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from hawkes_explorer.readers.columns import distinct_texts
from hawkes_explorer.readers.layouts.evidence import titled, within
from hawkes_explorer.readers.table import Table, is_text
from hawkes_explorer.readers.vocabulary import EVENT_TYPE, MAGNITUDE, PLACE, squeezed

_RANGES = {
    "longitude": (-180, 360, False),
    "latitude": (-90, 90, False),
    "year": (0, 2200, False),
    "month": (1, 12, True),
    "day": (1, 31, True),
    "magnitude": (-10, 10, False),
    "depth": (-1e4, 1e6, False),
    "hour": (0, 24, True),
    "minute": (0, 60, True),
    "second": (0, 61, False),
}
_DIGITS = {"date": (10**7, 21 * 10**6, True), "hhmmsscc": (0, 24 * 10**6, True)}
_TIME = ("year", "month", "day", "hour", "minute", "second")
_RELOCATED = ("id", "latitude", "longitude", "depth", "x", "y", "z", "x error", "y error", "z error", *_TIME)
_HEADERLESS = {
    "ZMAP": (range(9, 14), tuple(_RANGES)),
    "hypoDD": ((18, 24), (*_RELOCATED, "magnitude")),
    "hypoDD's events": ((10, 11), (*_DIGITS, "latitude", "longitude", "depth", "magnitude")),
    "GrowClust": ((25,), (*_TIME, "id", "latitude", "longitude", "depth", "magnitude")),
}
"""How many columns each layout may have, and the names of the first."""
_HEADERS = {
    "USGS or NCEDC CSV": {"time", "latitude", "mag", "magtype", "net", "updated"},
    "FDSN text": {"eventid", "time", "depthkm", "magnitude", "magauthor"},
    "SCEDC catalog": {"hhmmssss", "et", "mag", "evid"},
}


def headerless(table: Table) -> Table | None:
    for layout, (widths, names) in _HEADERLESS.items():
        if table.named or len(table.columns) not in widths:
            continue
        columns = dict(zip(names, table.data.columns, strict=False))
        ranges, time = _RANGES | _DIGITS, tuple(name for name in (*_TIME, *_DIGITS) if name in columns)
        filled = {name: c for name, c in columns.items() if name in ranges and c.null_count < len(c)}
        if set(time[:3]) <= set(filled) and all(within(c, *ranges[name]) for name, c in filled.items()):
            return titled(table, layout, names).implying(time=time, component="none")
    return None


def simulated(table: Table) -> Table | None:
    """pyCSEP's forecasts, whose header is optional. A catalog with no events has a row with no time."""
    if len(table.columns) not in (6, 7) or not within(table.data.column(5), 0, 10**7, whole=True):
        return None
    if not table.named and is_text(table.data.column(3)) and within(table.data.column(1), -90, 90):
        stamps = table.data.column(3).drop_null()[:9].to_pylist()
        if all(re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+", stamp) for stamp in stamps):
            table = titled(table, "", ("lon", "lat", "mag", "time_string", "depth", "catalog_id", "event_id"))
    if [squeezed(name) for name in table.columns[3:6:2]] != ["timestring", "catalogid"]:
        return None
    table = replace(table, layout="pyCSEP's catalogs").implying(time=table.columns[3], component="none")
    several = 1 < len(table.data.column(5).unique()) < len(table.data)
    return table.implying(realization=table.columns[5]) if several else table


def named(table: Table) -> Table | None:
    names = set(map(squeezed, table.columns))
    return next(
        (replace(table, layout=layout) for layout, needed in _HEADERS.items() if needed <= names), None
    )


def type_column(table: pa.Table) -> str | None:
    """The column that says which rows of a catalog of earthquakes are something else."""
    typed = [name for name in table.column_names if EVENT_TYPE.match(name) and is_text(table[name])]
    return (
        typed[0] if typed and any(MAGNITUDE.match(n) or PLACE.match(n) for n in table.column_names) else None
    )


def without_withdrawn(table: Table) -> Table:
    """QuakeML's type "not existing" marks an event that its agency took back, in any format."""
    if (name := type_column(table.data)) is None:
        return table
    codes, texts = distinct_texts(table.data[name])
    withdrawn = np.array([squeezed(text) == "notexisting" for text in texts], bool)
    return table.without(withdrawn[codes], "the event was withdrawn as not existing")
