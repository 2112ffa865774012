"""The fields of a Catalog: gathered from arrays or other catalogs, and checked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    from hawkes_explorer.catalog.catalog import Catalog

TIE_POLICIES = ("jitter", "merge", "keep")
EVENT_FIELDS = {
    "times": np.float64,
    "components": np.int32,
    "marks": np.float64,
    "rows": np.int64,
    "stamps": np.float64,
}
"""The fields with one value for each event, and their types."""
_ARRAY_FIELDS = EVENT_FIELDS | {"offsets": np.int64, "windows": np.float64}


def normalized_fields(catalog: Catalog) -> dict[str, Any]:
    """The arrays in the one form that compiled loops take: contiguous, writeable, of fixed types."""
    fields: dict[str, Any] = {"names": tuple(map(str, catalog.names)), "notes": tuple(catalog.notes)}
    for name, dtype in _ARRAY_FIELDS.items():
        if (values := getattr(catalog, name)) is not None:
            fields[name] = np.require(values, dtype, ["C", "W", "E"])
    marks = fields.get("marks")
    if marks is not None and marks.size and np.isnan(marks.flat[0]) and np.isnan(marks).all():
        fields["marks"] = None
    return fields


def check(catalog: Catalog) -> None:
    """Raise InputError unless the fields describe ordered events inside their windows."""
    for name in EVENT_FIELDS:
        values = getattr(catalog, name)
        if values is not None and values.shape != (catalog.times.size,):
            raise InputError(f"{name} has shape {values.shape}. Give one value for each event.")
    if not catalog.names or len(set(catalog.names)) < len(catalog.names):
        raise InputError("The components' names are missing or repeated. Give each its own name.")
    if len(catalog) and not 0 <= catalog.components.min() <= catalog.components.max() < len(catalog.names):
        raise InputError(f"components must be indices into the {len(catalog.names)} names.")
    if catalog.marks is not None and np.isinf(catalog.marks).any():
        raise InputError("A mark is infinite. Use NaN for an event with no mark.")
    if catalog.time_unit not in ("s", None):
        raise InputError(
            f"time_unit is {catalog.time_unit!r}. Use 's' for seconds, or None for any other unit."
        )
    if catalog.ties not in TIE_POLICIES:
        raise InputError(f"ties is {catalog.ties!r}. Use one of {', '.join(TIE_POLICIES)}.")
    _check_realizations(catalog.times, catalog.offsets, catalog.windows)


def _check_realizations(
    times: NDArray[np.float64], offsets: NDArray[np.int64], windows: NDArray[np.float64]
) -> None:
    if windows.shape != (offsets.size - 1, 2) or not windows.size:
        raise InputError(
            "windows must hold a start and an end for each realization, and offsets one more entry."
        )
    if offsets[0] != 0 or offsets[-1] != len(times) or (np.diff(offsets) < 0).any():
        raise InputError("offsets must rise from 0 to the number of events.")
    if not np.isfinite(times).all():
        raise InputError("A time is NaN or infinite. Remove those events.")
    if not np.isfinite(windows).all() or (windows[:, 1] < windows[:, 0]).any():
        raise InputError(
            "A window is infinite or ends before it starts. Give a finite start and a later end."
        )
    if not np.isin(np.flatnonzero(times[1:] < times[:-1]) + 1, offsets).all():
        raise InputError(
            "The times of a realization are out of order. Use Catalog.from_arrays, which sorts them."
        )
    held = offsets[1:] > offsets[:-1]
    first, last, (start, end) = times[offsets[:-1][held]], times[offsets[1:][held] - 1], windows[held].T
    for r in np.flatnonzero((first < start) | (last > end))[:1]:
        raise InputError(
            f"The events run from {first[r]:.10g} to {last[r]:.10g}, outside the window from {start[r]:.10g} "
            f"to {end[r]:.10g}. Widen the window, or cut the events with select(start=, end=)."
        )


def fields_from_arrays(
    times: Sequence[ArrayLike],
    marks: Sequence[ArrayLike | None] | None,
    start: float | None,
    end: float | None,
    names: Sequence[str] | None,
) -> dict[str, Any]:
    """The fields of one realization, given an array of times for each component."""
    if not hasattr(times, "__len__") or not len(times):
        raise InputError("times must be a list with an array for each component, such as [t1, t2].")
    labels = tuple(str(i + 1) for i in range(len(times))) if names is None else tuple(names)
    for what, given in (("names", labels), ("marks", marks)):
        if given is not None and len(given) != len(times):
            raise InputError(f"There are {len(times)} components but {len(given)} {what}. Give one for each.")
    arrays = [_numbers(t, f"times of component {name}") for t, name in zip(times, labels, strict=True)]
    for array, name in zip(arrays, labels, strict=True):
        if bad := np.count_nonzero(~np.isfinite(array)):
            raise InputError(f"Component {name} has {bad:,} NaN or infinite times. Remove those events.")
    joined = np.concatenate(arrays)
    order = np.argsort(joined, kind="stable")
    return {
        "times": joined[order],
        "components": np.repeat(np.arange(len(arrays), dtype=np.int32), [len(t) for t in arrays])[order],
        "marks": None if marks is None else _joined_marks(marks, arrays, labels)[order],
        "offsets": [0, len(joined)],
        "windows": [_window(joined, start, end)],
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


def joined_fields(catalogs: list[Catalog], kind: type[Catalog]) -> dict[str, Any]:
    """The fields of the catalog that holds all realizations of `catalogs`."""
    if not catalogs or not all(isinstance(catalog, kind) for catalog in catalogs):
        raise InputError("concat takes a list of one or more catalogs.")
    if len({catalog.time_unit for catalog in catalogs}) > 1:
        raise InputError(
            "Some catalogs are in seconds and others in plain numbers. Read them with one time_unit."
        )
    if len({catalog.ties for catalog in catalogs}) > 1:
        catalogs = [catalog.resolve_ties() for catalog in catalogs]
    names = {name: i for i, name in enumerate(dict.fromkeys(n for c in catalogs for n in c.names))}
    origins = [c.origin for c in catalogs if c.origin is not None]
    origin = min(origins) if len(origins) == len(catalogs) else None
    shifts = [0 if origin is None or c.origin is None else c.origin - origin for c in catalogs]
    marked = [c for c in catalogs if c.marks is not None]
    resolutions = [c.resolution for c in catalogs if c.resolution is not None]
    sizes = np.concatenate([np.diff(c.offsets) for c in catalogs])
    fields = {
        "times": np.concatenate([c.times + shift for c, shift in zip(catalogs, shifts, strict=True)]),
        "components": np.concatenate(
            [np.array([names[n] for n in c.names], np.int32)[c.components] for c in catalogs]
        ),
        "marks": None,
        "offsets": np.concatenate([[0], np.cumsum(sizes)]),
        "windows": np.concatenate([c.windows + shift for c, shift in zip(catalogs, shifts, strict=True)]),
        "names": tuple(names),
        "time_unit": catalogs[0].time_unit,
        "origin": origin,
        "ties": catalogs[0].ties,
        "resolution": max(resolutions) if len(resolutions) == len(catalogs) else None,
        "tied_fraction": sum(c.tied_fraction * len(c) for c in catalogs) / max(int(sizes.sum()), 1),
        "notes": tuple(dict.fromkeys(note for c in catalogs for note in c.notes)),
    }
    if marked:
        marks = [np.full(len(c), np.nan) if c.marks is None else c.marks for c in catalogs]
        fields |= {
            "marks": np.concatenate(marks),
            "mark_name": marked[0].mark_name,
            "mark_kind": marked[0].mark_kind,
        }
    return fields | _joined_tables(catalogs)


def _joined_tables(catalogs: list[Catalog]) -> dict[str, Any]:
    tables = [c.table.iloc[c.rows] for c in catalogs if c.table is not None and c.rows is not None]
    if len(tables) < len(catalogs):
        return {}
    import pandas as pd

    table = pd.concat(tables, ignore_index=True)
    return {"table": table, "rows": np.arange(len(table))}
