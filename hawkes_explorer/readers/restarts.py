"""Clocks that start again, as for each half of a match. Laid over each other, they make false pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError
from hawkes_explorer.readers import vocabulary as names
from hawkes_explorer.readers.columns import Labels, distinct_texts
from hawkes_explorer.readers.options import RESTARTS, ReadOptions, setting
from hawkes_explorer.readers.parsing import Parsed
from hawkes_explorer.readers.table import is_numeric
from hawkes_explorer.readers.times.assembly import read_times
from hawkes_explorer.readers.times.stamps import Stamps
from hawkes_explorer.readers.times.written import TIMES_OF_DAY

_SLIGHT = 0.01
"""A step back of under this share of the whole span is rows slightly out of order, and no restart."""
_IN_RUNS = 0.2
"""Rows come in runs if no more than this share of them step back. In no order at all, half would."""
_OVERLAID = 1.3
"""Runs overlap if together they last this many times as long as the stretch that they cover."""
_MIXED = 3
"""Components are mixed if they change this many times in a run. Listed in turn, they would about once."""
_MOST_COLUMNS = 30


def sample_times(
    some: pa.Table, columns: tuple[str, ...], options: ReadOptions, dated: bool = False
) -> Floats | None:
    try:
        stamps = read_times(some, columns, options)
    except InputError:
        return None
    return None if (stamps.dated and not dated) or np.count_nonzero(stamps.valid) < 2 else stamps.since(None)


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


def overlap_with(codes: NDArray[np.int32], times: Floats) -> bool:
    """Whether the times under these labels overlap, unless one clock runs through long spells of each."""
    codes, times = codes[~np.isnan(times)], times[~np.isnan(times)]
    changes, steps = np.diff(codes) != 0, np.diff(times)
    spells = changes.mean() < _IN_RUNS and np.all(steps[changes] * np.sum(np.sign(steps)) >= 0)
    firsts, lasts = np.full(codes.max() + 1, np.inf), np.full(codes.max() + 1, -np.inf)
    np.minimum.at(firsts, codes, times)
    np.maximum.at(lasts, codes, times)
    return not spells and bool(np.sum(lasts - firsts, where=lasts > firsts) > np.ptp(times))


def evident(
    parsed: Parsed, time: Sequence[str], component: Sequence[str], rows: NDArray[np.intp], times: Floats
) -> str | None:
    """What gives the realizations, where the rows leave no doubt that the runs of their clock are some.

    They do if every run starts at exactly 0, or if the runs overlap and each holds several components.
    Other runs may as well be components that are listed one after another.
    """
    if parsed.file_column or not np.any(times[1:] < times[:-1]):
        return None
    starts = np.append(0, np.flatnonzero(steps_back(times)) + 1)
    if not 1 < len(starts) <= _IN_RUNS * len(times) or np.mean(times[1:] < times[:-1]) > _IN_RUNS:
        return None
    spans = np.maximum.reduceat(times, starts) - times[starts]
    first, second, *_ = np.split(times, starts[1:3])
    if spans.sum() < _OVERLAID * np.ptp(times) or np.array_equal(first, second):  # Or written twice.
        return None
    named = any(m.match(name) for m in (names.COMPONENT, names.ACTOR, names.KIND) for name in component)
    mixed = False
    if component:
        codes = Labels.of([parsed.data[name] for name in component]).codes[rows]
        varied = np.mean(np.minimum.reduceat(codes, starts) < np.maximum.reduceat(codes, starts))
        mixed = bool(varied > 0.5 and np.count_nonzero(np.diff(codes)) > _MIXED * len(starts))
    if not mixed and (named or times[starts].any()):
        return None
    marker = _marker(parsed, [*time, *component] if mixed else time, rows, times)
    sorted_by = names.is_known(marker) and not names.IDENTIFIER.match(marker)  # By size, say.
    return None if sorted_by else marker


def counts_down(parsed: Parsed, realization: Sequence[str], rows: NDArray[np.intp], times: Floats) -> bool:
    """Whether the clock falls while the numbers of the periods rise, so that the rows are oldest first."""
    periods = [name for name in realization if names.PERIOD.match(name) and is_numeric(parsed.data[name])]
    if not periods or len(times) < 2:
        return False
    steps, turns = np.diff(times), np.diff(parsed.data[periods[0]].to_numpy()[rows])
    return bool(np.sum(steps > 0) < _IN_RUNS * np.sum(steps < 0) and np.sum(turns > 0) > np.sum(turns < 0))


def _marker(parsed: Parsed, used: Sequence[str], rows: NDArray[np.intp], times: Floats) -> str:
    """The column that changes where the clock starts again and hardly anywhere else, if there is one."""
    back = steps_back(times)
    for name in [name for name in parsed.columns if name not in used][:_MOST_COLUMNS]:
        codes = distinct_texts(parsed.data[name])[0][rows]
        runs = np.count_nonzero(changes := np.diff(codes) != 0) + 1
        if restart_with(codes, times) and changes[back].all() and len(np.unique(codes)) == runs:
            return name
    return RESTARTS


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
    cause = " The record may run past midnight." * stamps.spelling.startswith(TIMES_OF_DAY)
    yield (
        f"The clock starts again, and its {back.sum() + 1:,} stretches are laid over each other.{cause} "
        f"To keep them apart, set {setting('realization')} to {_marker(parsed, used, rows, times)!r}."
    )
