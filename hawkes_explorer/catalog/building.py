"""The fields of a Catalog, gathered from arrays or from other catalogs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.catalog import places
from hawkes_explorer.catalog.record import Record
from hawkes_explorer.errors import InputError


def fields_from_arrays(
    times: Sequence[ArrayLike],
    marks: Sequence[ArrayLike | None] | None,
    start: float | None,
    end: float | None,
    names: Sequence[str] | None,
    positions: Sequence[ArrayLike | None] | None,
    position_kind: str,
    region: ArrayLike | None,
) -> dict[str, Any]:
    """The fields of one realization, given an array of times for each component."""
    if not hasattr(times, "__len__") or not len(times):
        raise InputError("times must be a list with an array for each component, such as [t1, t2].")
    labels = tuple(str(i + 1) for i in range(len(times))) if names is None else tuple(names)
    for what, given in (("names", labels), ("marks", marks), ("positions", positions)):
        if given is not None and len(given) != len(times):
            raise InputError(f"There are {len(times)} components but {len(given)} {what}. Give one for each.")
    arrays = [_numbers(t, f"times of component {name}") for t, name in zip(times, labels, strict=True)]
    for array, name in zip(arrays, labels, strict=True):
        if bad := np.count_nonzero(~np.isfinite(array)):
            raise InputError(f"Component {name} has {bad:,} NaN or infinite times. Remove those events.")
    joined = np.concatenate(arrays)
    order = np.argsort(joined, kind="stable")
    placed = None if positions is None else _joined_positions(positions, arrays, labels).take(order, axis=0)
    return _place_fields(placed, places.checked_kind(position_kind), region) | {
        "times": joined[order],
        "components": np.repeat(np.arange(len(arrays), dtype=np.int32), [len(t) for t in arrays])[order],
        "marks": None if marks is None else _joined_marks(marks, arrays, labels)[order],
        "offsets": [0, len(joined)],
        "windows": [_window(joined, start, end)],
        "windows_guessed": start is None or end is None,
        "names": labels,
    }


def _numbers(values: ArrayLike, what: str) -> NDArray[np.float64]:
    try:
        array = np.asarray(values)
        numbers = array.astype(np.float64, copy=False) if array.dtype.kind not in "Mmc" else None
    except (TypeError, ValueError):
        numbers = None
    if numbers is None:
        raise InputError(f"The {what} are not plain numbers. For dates, use read_catalog.")
    if numbers.ndim != 1:
        raise InputError(
            f"The {what} have shape {numbers.shape}. Give a list with one flat array for each component, "
            "such as [t] or [t1, t2]."
        )
    return numbers


def _joined_marks(
    marks: Sequence[ArrayLike | None], times: list[NDArray[np.float64]], names: tuple[str, ...]
) -> NDArray[np.float64]:
    filled = []
    for given, t, name in zip(marks, times, names, strict=True):
        values = np.full(len(t), np.nan) if given is None else _numbers(given, f"marks of component {name}")
        if len(values) != len(t):
            raise InputError(
                f"Component {name} has {len(t):,} times but {len(values):,} marks. Give one for each."
            )
        filled.append(values)
    return np.concatenate(filled)


def _joined_positions(
    positions: Sequence[ArrayLike | None], times: list[NDArray[np.float64]], names: tuple[str, ...]
) -> places.Pairs:
    filled = []
    for given, t, name in zip(positions, times, names, strict=True):
        try:
            pairs = np.full((len(t), 2), np.nan) if given is None else np.asarray(given, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"The positions of component {name} are not plain numbers.") from None
        if pairs.shape != (len(t), 2) and (pairs.size or len(t)):
            raise InputError(
                f"Component {name} has {len(t):,} times, but its positions have shape {pairs.shape}. "
                "Give a row with an x and a y for each event."
            )
        filled.append(pairs.reshape(-1, 2))
    return np.concatenate(filled)


def _place_fields(positions: places.Pairs | None, kind: str, region: ArrayLike | None) -> dict[str, Any]:
    if positions is None:
        if region is not None:
            raise InputError("A region is given, but no positions. Give positions too, or leave it out.")
        return {}
    sound, notes = places.sound(positions, kind), []
    corners = None if region is None else places.polygon(region, kind)
    known = ~np.isnan(sound[:, 0])
    if missing := np.count_nonzero(~known):
        notes.append(f"Events with no usable position are kept, without one: there are {missing:,}.")
    if corners is not None and (outside := np.count_nonzero(known & ~places.inside(sound, corners, kind))):
        notes.append(f"Events outside the region are kept: there are {outside:,}.")
    return {"positions": sound, "position_kind": kind, "region": corners, "notes": notes}


def _window(times: NDArray[np.float64], start: float | None, end: float | None) -> tuple[float, float]:
    if not len(times) and end is None:
        raise InputError("There are no events. Give some times, or a start and an end for an empty record.")
    if start is None:
        start = times.min() if len(times) else 0.0
    if end is None:
        end = times.max()
    low, high = _numbers([start, end], "start and end")
    if low == high:
        raise InputError(
            f"The window starts and ends at {low:.10g}. Give events at several times, or start and end."
        )
    return low, high


def joined_fields(catalogs: Sequence[Record]) -> dict[str, Any]:
    """The fields of the catalog that holds all realizations of `catalogs`."""
    if len({catalog.time_unit for catalog in catalogs}) > 1:
        raise InputError(
            "Some catalogs are in seconds and others in plain numbers. Read them with one time_unit."
        )
    names = {name: i for i, name in enumerate(dict.fromkeys(n for c in catalogs for n in c.names))}
    origins = [c.origin for c in catalogs if c.origin is not None]
    origin = min(origins) if len(origins) == len(catalogs) else None
    shifts = [0 if origin is None or c.origin is None else c.origin - origin for c in catalogs]
    zones = {c.timezone for c in catalogs}
    marked = [c for c in catalogs if c.stored.marks is not None]
    resolutions = [c.resolution for c in catalogs if c.resolution is not None]
    sizes = np.concatenate([np.diff(c.stored.offsets) for c in catalogs])
    fields: dict[str, Any] = {
        "times": np.concatenate([c.stored.times + shift for c, shift in zip(catalogs, shifts, strict=True)]),
        "components": np.concatenate(
            [np.array([names[n] for n in c.names], np.int32)[c.stored.components] for c in catalogs]
        ),
        "marks": None,
        "offsets": np.concatenate([[0], np.cumsum(sizes)]),
        "windows": np.concatenate(
            [c.stored.windows + shift for c, shift in zip(catalogs, shifts, strict=True)]
        ),
        "names": tuple(names),
        "time_unit": catalogs[0].time_unit,
        "origin": origin,
        "timezone": catalogs[0].timezone if origin is not None and len(zones) == 1 else None,
        "windows_guessed": any(c.windows_guessed for c in catalogs),
        "clock": catalogs[0].clock if len({c.clock for c in catalogs}) == 1 else (),
        "ties": catalogs[0].ties,
        "resolution": max(resolutions) if len(resolutions) == len(catalogs) else None,
        "tied_fraction": sum(c.tied_fraction * len(c) for c in catalogs) / max(int(sizes.sum()), 1),
        "notes": tuple(dict.fromkeys(note for c in catalogs for note in c.notes)),
    }
    if marked:
        marks = [np.full(len(c), np.nan) if c.stored.marks is None else c.stored.marks for c in catalogs]
        fields |= {
            "marks": np.concatenate(marks),
            "mark_name": marked[0].mark_name,
            "mark_kind": marked[0].mark_kind,
        }
    return fields | _joined_tables(catalogs) | _joined_places(catalogs, fields["notes"])


def _joined_places(catalogs: Sequence[Record], notes: tuple[str, ...]) -> dict[str, Any]:
    kinds = {c.position_kind for c in catalogs} - {None}
    if len(kinds) > 1:
        return {"notes": (*notes, "Some positions are geographic and others planar, so none is kept.")}
    if not kinds:
        return {}
    regions = [c.stored.region for c in catalogs if c.position_kind]
    shared = all(np.array_equal(np.asarray(region), np.asarray(regions[0])) for region in regions)
    pairs = [
        np.full((len(c), 2), np.nan) if c.stored.positions is None else c.stored.positions for c in catalogs
    ]
    return {
        "positions": np.concatenate(pairs),
        "position_kind": kinds.pop(),
        "region": regions[0] if shared else None,
        "notes": notes if shared else (*notes, "The catalogs have different regions, so the whole has none."),
    }


def _joined_tables(catalogs: Sequence[Record]) -> dict[str, Any]:
    tables = [
        c.stored.table.iloc[c.stored.rows]
        for c in catalogs
        if c.stored.table is not None and c.stored.rows is not None
    ]
    if len(tables) < len(catalogs):
        return {}
    import pandas as pd

    table = pd.concat(tables, ignore_index=True)
    return {"table": table, "rows": np.arange(len(table))}
