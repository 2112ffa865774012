"""Where events happened: which columns say so, and their values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkes_explorer.catalog import places
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.numbers import to_numbers
from hawkes_explorer.readers.options import NONE, ReadOptions, setting
from hawkes_explorer.readers.table import Column, find_columns, is_text, listed, sample

_HEMISPHERE = r"(?i)^(?:([NSEW]) ?([\d.,]+) ?°?|([\d.,]+) ?°? ?([NSEW]))$"
_POINT = r"(?i)^(?:SRID=(?P<system>\d{1,9});)?(?:POINT[ ZM]*|c)\( ?(?P<x>[^ ,]+),? (?P<y>[^ ,)]+)"
"""Well-known text, and what R's write.csv makes of sf's points."""
_PLACEHOLDER_REACH = 3.0
"""(0, 0) stands for an unknown place unless another event lies within this many degrees of it."""


class Place(NamedTuple):
    columns: tuple[str, ...]
    """The x or longitude, then the y or latitude; or one column of points; empty where there are none."""
    kind: str | None


def find_place(data: pa.Table, options: ReadOptions, taken: Sequence[str]) -> Place:
    """The columns that `options` name, or else the likeliest of those not `taken` for something else."""
    if isinstance(options.position, str) and options.position.lower() == NONE:
        return Place((), None)
    given = () if options.position is None else find_columns(data.column_names, options.position)
    if len(given) == 1 and (kind := _kind_of_points(data[given[0]])):
        return Place(given, options.position_kind or kind)
    if given:
        return _given(given, options.position_kind)
    free = [name for name in data.column_names if name not in taken and not names.ABOUT_PLACE.match(name)]
    for kind, meanings in (
        ("geographic", (names.LONGITUDE, names.LATITUDE)),
        ("planar", (names.EASTING, names.NORTHING)),
    ):
        for pair in _pairs(free, *meanings):
            found = places.sound(_values(sample(data.select(pair)), pair, options.decimal or "."), kind)
            filled = sample(data[pair[0]]).drop_null()
            if np.count_nonzero(~np.isnan(found[:, 0])) > len(filled) / 2:
                return Place(pair, options.position_kind or kind)
    for name in free:
        if kind := _kind_of_points(data[name]):
            return Place((name,), options.position_kind or kind)
    return Place((), None)


def _kind_of_points(column: Column) -> str | None:
    """If the column holds points: by the code of their reference system, or else by their range."""
    first = re.match(_POINT, str(next(iter(column[:200].drop_null()), ""))) if is_text(column) else None
    if first is None:
        return None
    if first["system"]:
        return "geographic" if 4000 <= int(first["system"]) < 5000 else "planar"
    return "planar" if np.any(np.abs(_points(sample(column))) > (360, 90)) else "geographic"


def _points(column: Column) -> places.Pairs:
    parts = pc.extract_regex(column, _POINT)
    return np.column_stack([to_numbers(pc.struct_field(parts, axis), ".", "")[0] for axis in "xy"])


def _given(columns: tuple[str, ...], kind: str | None) -> Place:
    if len(columns) != 2 or columns[0] == columns[1]:
        raise InputError(
            f"{setting('position')} is {listed(columns)}. Give two columns: the longitude and the latitude, "
            "or x and y. One will do if it holds points, as in POINT (13.2 42.7)."
        )
    for x, y in (columns, columns[::-1]):
        if names.LONGITUDE.match(x) and names.LATITUDE.match(y):
            return Place((x, y), kind or "geographic")
    return Place(columns, kind or "planar")


def _pairs(columns: list[str], first: names.Meaning, second: names.Meaning) -> list[tuple[str, str]]:
    """Columns whose names differ only in the axis, as pickup_lon and pickup_lat do. The plainest lead."""
    ranked = {m: sorted(filter(m.match, columns), key=m.match)[::-1] for m in (first, second)}
    xs, ys = ({name: _rest(name, meaning) for name in own} for meaning, own in ranked.items())
    pairs = [(x, y) for x in xs for y in ys if x != y and xs[x] == ys[y]]
    return sorted(pairs, key=lambda pair: (len(xs[pair[0]]), columns.index(pair[0])))


def _rest(name: str, meaning: names.Meaning) -> tuple[str, ...]:
    if meaning.match(name) == names.EXACT:
        return ()
    bare = re.sub(r"[(\[].*", "", name[:200])
    return tuple(word for word in names.words(bare) if word not in meaning.anywhere)


def _values(data: pa.Table, columns: Sequence[str], decimal: str | None) -> places.Pairs:
    if len(columns) == 1:
        return _points(data[columns[0]])
    return np.column_stack([_coordinate(data[name], decimal, name) for name in columns])


def _coordinate(column: Column, decimal: str | None, name: str) -> NDArray[np.float64]:
    """Numbers, which may have a hemisphere's letter for their sign."""
    if not is_text(column):
        return to_numbers(column, decimal, name)[0]
    negative = pc.match_substring_regex(column, r"(?i)^[SW]|[SW]$").fill_null(False).to_numpy()
    bare = pc.utf8_rtrim(pc.replace_substring_regex(column, _HEMISPHERE, r"\2\3"), "° ")
    values = to_numbers(bare, decimal or ".", name)[0]
    return np.where(negative, -values, values)


def read_positions(
    data: pa.Table, place: Place, rows: NDArray[np.intp], decimal: str | None
) -> tuple[places.Pairs | None, list[str]]:
    """The positions of these rows, and notes on them. An event with an unusable one stays."""
    if not place.columns:
        return None, []
    values = _values(data, place.columns, decimal).take(rows, axis=0)
    found, notes = places.sound(values, place.kind), []
    if place.kind == "geographic" and (zero := (found[:, 0] == 0) & (found[:, 1] == 0)).any():
        others = found[~zero]
        if not np.any(np.hypot(others[:, 0], others[:, 1]) < _PLACEHOLDER_REACH):
            found[zero] = np.nan
            notes.append("The position (0, 0) lies far from all others, and is taken to mean unknown.")
    if missing := np.count_nonzero(np.isnan(found[:, 0])):
        notes.append(
            f"Events with no usable position in {listed(place.columns)} are kept, without one: "
            f"there are {missing:,}."
        )
    return found, notes


def describe(place: Place) -> str:
    how = "longitude and latitude" if place.kind == "geographic" else "x and y on a plane"
    return f"Positions are from {listed(place.columns)}, as {how}."
