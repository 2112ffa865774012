"""A catalog's own arrays, which nothing can write to, and the checks that they describe a record."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

EVENT_FIELDS = {
    "times": np.float64,
    "components": np.int32,
    "marks": np.float64,
    "rows": np.int64,
    "stamps": np.float64,
    "positions": np.float64,
}
"""The fields with one entry for each event, and their types."""
ARRAY_FIELDS = EVENT_FIELDS | {"offsets": np.int64, "windows": np.float64, "region": np.float64}
_EXTREME = 1e40
"""Variances of kernels hold the unit of time to a high power, which must not overflow."""


class Stored(NamedTuple):
    """The arrays of a catalog, read-only and contiguous, and its table. The package reads these."""

    times: NDArray[np.float64]
    components: NDArray[np.int32]
    marks: NDArray[np.float64] | None
    offsets: NDArray[np.int64]
    windows: NDArray[np.float64]
    rows: NDArray[np.int64] | None
    stamps: NDArray[np.float64] | None
    positions: NDArray[np.float64] | None
    region: NDArray[np.float64] | None
    table: pd.DataFrame | None


def sealed(fields: Mapping[str, Any], copy: bool = False) -> dict[str, Any]:
    """The fields, with each array in the one form that compiled loops take, and read-only.

    Without `copy` the arrays are taken over, so nobody else may hold one that can still be written to.
    """
    values = dict(fields)
    for name, dtype in ARRAY_FIELDS.items():
        if values.get(name) is not None:
            values[name] = np.array(values[name], dtype, copy=copy or None, order="C")
            values[name].flags.writeable = False
    if copy and values.get("table") is not None:
        values["table"] = values["table"].copy()
    for name in ("marks", "positions"):
        array = values.get(name)
        if array is not None and array.size and np.isnan(array.flat[0]) and np.isnan(array).all():
            values[name] = None
    return values


def check(stored: Stored, n_components: int) -> None:
    """Raise InputError unless the arrays describe ordered events inside their windows."""
    for name in EVENT_FIELDS:
        values, paired = getattr(stored, name), name == "positions"
        if values is not None and values.shape != (stored.times.size, 2)[: 1 + paired]:
            each = "an x and a y" if paired else "one value"
            raise InputError(f"{name} has shape {values.shape}. Give {each} for each event.")
    if len(stored.times) and not 0 <= stored.components.min() <= stored.components.max() < n_components:
        raise InputError(f"components must be indices into the {n_components} names.")
    if stored.marks is not None and np.isinf(stored.marks).any():
        raise InputError("A mark is infinite. Use NaN for an event with no mark.")
    _check_realizations(stored.times, stored.offsets, stored.windows)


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
    if (reach := np.abs(windows).max()) and not 1 / _EXTREME < reach < _EXTREME:
        raise InputError(
            f"The times reach {reach:.3g}, and rates in such a unit cannot be computed. Rescale them to lie "
            f"between {1 / _EXTREME:g} and {_EXTREME:g}."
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
