"""Cutting a record into realizations, so that nights and outages are not counted as quiet time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog.instants import DAY, clock_times
from hawkes_explorer.catalog.record import AnyRecord, Record
from hawkes_explorer.catalog.resolution import intervals
from hawkes_explorer.catalog.windows import stretched
from hawkes_explorer.durations import Duration, format_duration, parse_duration
from hawkes_explorer.errors import InputError

_SLOT = 900
"""The day is searched for its night in slots of this many seconds."""


def by_day(catalog: AnyRecord) -> AnyRecord:
    """Each day is observed over the hours that the days have in common, unless it was plainly shorter."""
    if catalog.time_unit != "s":
        raise InputError(
            "These times are plain numbers, so days are unknown. Set time_unit, or split at gaps."
        )
    _require_events(catalog)
    times, clock = catalog.stored.times, clock_times(catalog, catalog.stored.times)
    day_break = _day_break(clock % DAY)
    days = np.floor((clock - day_break) / DAY)
    if catalog.timezone:  # Clocks that go back across the break must not open a day twice.
        apart = (np.ptp(days) + 1) * catalog.realizations
        days = np.maximum.accumulate(days + apart) - apart
    offsets = np.union1d(catalog.stored.offsets, np.flatnonzero(np.diff(days)) + 1)
    firsts, lasts = offsets[:-1], offsets[1:] - 1
    dawns = days[firsts] * DAY + day_break
    early, late = (dawns - np.round(clock[at] - times[at]) for at in (firsts, lasts))
    opening, closing = early + (times[firsts] - early).min(), late + (times[lasts] - late).max()
    starts, ends = stretched(times[firsts], times[lasts], np.diff(offsets), opening, closing)
    hour = f"{day_break // 3600:02d}:{day_break % 3600 // 60:02d}"
    return _split(
        catalog,
        offsets,
        starts,
        ends,
        f"by day, at {hour}" + f" ({catalog.timezone})" * bool(catalog.timezone),
    )


def _day_break(time_of_day: NDArray[np.float64]) -> int:
    """Midnight, unless the days' activity runs through it: then the middle of the longest daily silence."""
    busy = np.unique((time_of_day // _SLOT).astype(np.int32)) * _SLOT
    silences = np.diff(busy, append=busy[0] + DAY) - _SLOT
    longest = int(np.argmax(silences))
    if silences[-1] > 0 or silences[longest] < 2 * _SLOT:
        return 0
    return int(busy[longest] + _SLOT + silences[longest] // 2) % DAY


def at_gaps(catalog: AnyRecord, gap: Duration | None) -> AnyRecord:
    _require_events(catalog)
    waits = intervals(catalog.stored.times, catalog.stored.offsets)
    longest = outstanding_gap(waits) if gap is None else parse_duration(gap, catalog.time_unit, "The gap")
    if longest is None:
        return catalog.noted("No silence stands out from the others, so the record was not split.")
    if not longest > 0:
        raise InputError(f"The gap is {gap!r}. Give a positive duration.")
    text = format_duration(longest, catalog.time_unit)
    cuts = np.flatnonzero(np.diff(catalog.stored.times) > longest) + 1
    offsets = np.union1d(catalog.stored.offsets, cuts)
    if not np.setdiff1d(cuts, catalog.stored.offsets).size:
        return catalog.noted(f"No silence is longer than {text}, so the record was not split.")
    usual = waits[(waits > 0) & (waits <= longest)]
    if not usual.size:
        raise InputError(f"Every interval is longer than {text}. Choose a longer gap.")
    first, last = catalog.stored.times[offsets[:-1]], catalog.stored.times[offsets[1:] - 1]
    margin = np.where(last > first, 0, usual.mean() / 2)  # A lone event still needs some time around it.
    return _split(catalog, offsets, first - margin, last + margin, f"at silences longer than {text}")


def outstanding_gap(waits: NDArray[np.float64]) -> float | None:
    """A length that parts a few very long intervals from the ordinary ones, if a clear break does."""
    ordered = np.sort(waits[waits > 0])
    mean_below = (np.cumsum(ordered) / np.arange(1, len(ordered) + 1))[:-1]
    breaks = np.flatnonzero((ordered[1:] > 3 * ordered[:-1]) & (ordered[1:] > 20 * mean_below))
    breaks = breaks[breaks >= 0.8 * len(ordered) - 1]
    return float(np.sqrt(ordered[breaks[0]] * ordered[breaks[0] + 1])) if breaks.size else None


def _require_events(catalog: Record) -> None:
    if len(catalog) < 2:
        raise InputError("There are too few events to split. Select more of them.")


def _split(
    catalog: AnyRecord,
    offsets: NDArray[np.int64],
    starts: NDArray[np.float64],
    ends: NDArray[np.float64],
    how: str,
) -> AnyRecord:
    parents = catalog.stored.windows[np.searchsorted(catalog.stored.offsets, offsets[:-1], "right") - 1]
    windows = np.clip(np.column_stack([starts, ends]), parents[:, :1], parents[:, 1:])
    unobserved = format_duration(max(catalog.duration - np.diff(windows).sum(), 0), catalog.time_unit)
    note = f"Split {how}, into {len(windows):,} realizations. The {unobserved} between them is not counted."
    return catalog.replaced(
        offsets=offsets, windows=windows, windows_guessed=False, notes=(*catalog.notes, note)
    )
