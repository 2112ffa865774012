"""Earthquake catalogs. Only ZMAP's has no header; the others are just told by name."""

from dataclasses import replace

from hawkes_explorer.readers.layouts.evidence import titled, within
from hawkes_explorer.readers.table import Table
from hawkes_explorer.readers.vocabulary import squeezed

_ZMAP = {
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
_HEADERS = {
    "USGS or NCEDC CSV": {"time", "latitude", "mag", "magtype", "net", "updated"},
    "FDSN text": {"eventid", "time", "depthkm", "magnitude", "magauthor"},
    "SCEDC catalog": {"hhmmssss", "et", "mag", "evid"},
}


def zmap(table: Table) -> Table | None:
    if table.named or not 9 <= len(table.columns) <= 13:
        return None
    columns = dict(zip(_ZMAP, table.data.columns, strict=False))
    filled = {name: column for name, column in columns.items() if column.null_count < len(column)}
    if not {"year", "month", "day"} <= set(filled) or not all(
        within(c, *_ZMAP[n]) for n, c in filled.items()
    ):
        return None
    time = tuple(name for name in ("year", "month", "day", "hour", "minute", "second") if name in columns)
    return titled(table, "ZMAP", list(_ZMAP)).implying(time=time, component="none")


def named(table: Table) -> Table | None:
    names = set(map(squeezed, table.columns))
    return next(
        (replace(table, layout=layout) for layout, needed in _HEADERS.items() if needed <= names), None
    )
