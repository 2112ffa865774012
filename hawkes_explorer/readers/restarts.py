"""Clocks that start again, as for each half of a match. Laid over each other, they make false pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.errors import InputError
from hawkes_explorer.readers.labels import distinct_texts
from hawkes_explorer.readers.options import RESTARTS, ReadOptions, setting
from hawkes_explorer.readers.parsing import Parsed
from hawkes_explorer.readers.times.assembly import read_times
from hawkes_explorer.readers.times.stamps import Floats, Stamps
from hawkes_explorer.readers.times.written import TIMES_OF_DAY

_SLIGHT = 0.01
"""A step back of under this share of the whole span is rows slightly out of order, and no restart."""
_IN_RUNS = 0.2
"""Rows come in runs if no more than this share of them step back. In no order at all, half would."""
_MOST_COLUMNS = 30


def undated_times(some: pa.Table, columns: tuple[str, ...], options: ReadOptions) -> Floats | None:
    try:
        stamps = read_times(some, columns, options)
    except InputError:
        return None
    return None if stamps.dated or not stamps.valid.any() else stamps.since(None)


def steps_back(times: Floats) -> NDArray[np.bool_]:
    """Whether the clock starts again after each row. Rows may be listed newest first."""
    steps = np.diff(times)
    direction = -1 if np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0) else 1
    return direction * steps < -_SLIGHT * (np.nanmax(times) - np.nanmin(times))


def restart_with(codes: NDArray[np.int32], times: Floats) -> bool:
    """Whether the clock mostly starts again where these labels change."""
    known = ~np.isnan(times)
    changes, back = np.diff(codes[known]) != 0, steps_back(times[known])
    return bool(changes.any() and back[changes].mean() > 0.5 and changes.mean() < 0.7)


def unexplained(
    parsed: Parsed,
    used: Sequence[str],
    rows: NDArray[np.intp],
    times: Floats,
    stamps: Stamps,
    groups: Sequence[NDArray[np.int32] | None],
) -> Iterator[str]:
    """A note, if the clock starts again where no component, realization or file does."""
    if stamps.dated or len(times) < 3 or not np.any(times[1:] < times[:-1]):
        return
    steps, back = np.diff(times), steps_back(times)
    if stamps.spelling.startswith((TIMES_OF_DAY, "minutes and")) and np.mean(steps < 0) > 0.6:
        yield "The clock falls from row to row, and is read as newest first. If it counts down, reverse it."
    for codes in (*groups, parsed.file_of_rows[rows] if parsed.file_column else None):
        if codes is not None and (changes := np.diff(codes) != 0).mean() < 0.7:
            back &= ~changes if back[changes].sum() > 0.5 * changes.sum() else True
    far = np.count_nonzero(np.abs(steps[back]) > 0.25 * np.ptp(times))
    if not far or back.sum() > max(_IN_RUNS * len(times), 1):
        return
    free = [name for name in parsed.columns if name not in used][:_MOST_COLUMNS]
    markers = (name for name in free if restart_with(distinct_texts(parsed.data[name])[0][rows], times))
    cause = " The record may run past midnight." * stamps.spelling.startswith(TIMES_OF_DAY)
    yield (
        f"The clock starts again, and its {back.sum() + 1:,} stretches are laid over each other.{cause} "
        f"To keep them apart, set {setting('realization')} to {next(markers, RESTARTS)!r}."
    )
