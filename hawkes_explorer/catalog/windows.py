"""When each realization was observed: guessed from its events, or cut to the windows that were given."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.record import Record
from hawkes_explorer.durations import format_duration

_PLAUSIBLE_WAIT = 10
"""A realization whose first event comes more than this many mean intervals late had not begun yet."""
_FEW_EVENTS = 10
"""So few events do not show their own rate."""
_OVERLAID = 1.2
"""Realizations share a clock if together they last this many times as long as the stretch that they cover."""
_PARTS = 8
_THINNED = 0.6
"""An end of the shared time is thin if under this share as many realizations are active as at the best."""
_SIGMAS = 4.0
"""And only if chance is this far from explaining it, since the best of several parts is picked."""
_UNEQUAL = 1.5
"""Lengths plainly differ if the longest tenth last this many times as long as the shortest tenth."""
_SHOW_THEIR_ENDS = 200
"""With this many events, a realization's first and last tell its length to about 1%."""


def trial_windows(times: Floats, offsets: NDArray[np.int64], shared: bool = False) -> Floats:
    """The windows of realizations that are known only by their events.

    Trials that run on one clock, or are known to have `shared` one, share their window unless one was
    plainly shorter. Others are observed from their first event to their last, and are NaN without any.
    """
    held = offsets[1:] > offsets[:-1]
    first, last, sizes = times[offsets[:-1][held]], times[offsets[1:][held] - 1], np.diff(offsets)[held]
    covered, whole = np.sum(last - first), (first.min(), last.max())
    windows = np.full((len(held), 2), np.nan)
    if shared or covered > _OVERLAID * (whole[1] - whole[0]):
        windows[:] = whole
        windows[held] = np.column_stack(stretched(first, last, sizes, *whole))
    else:
        margin = np.where(last > first, 0, covered / max(len(times) - len(first), 1) / 2)
        windows[held] = np.column_stack([first - margin, last + margin])
    return windows


def stretched(
    first: Floats, last: Floats, sizes: NDArray[np.int64], opening: Any, closing: Any
) -> tuple[Floats, Floats]:
    """Windows from the opening to the closing, wherever the silence that this adds is plausible."""
    own = np.where(sizes > _FEW_EVENTS, (last - first) / np.maximum(sizes - 1, 1), np.inf)
    patience = _PLAUSIBLE_WAIT * np.where(last > first, own, np.inf)
    starts = np.where(first - opening <= patience, np.minimum(opening, first), first)
    return starts, np.where(closing - last <= patience, np.maximum(closing, last), last)


def intersection(one: Floats, other: Floats) -> Floats:
    """The time that two sorted lists of windows have in common."""
    first, stop = other[:, 1].searchsorted(one[:, 0], "right"), other[:, 0].searchsorted(one[:, 1])
    counts = np.maximum(stop - first, 0)
    left = np.repeat(np.arange(len(one)), counts)
    right = first[left] + np.arange(len(left)) - (np.cumsum(counts) - counts)[left]
    return np.column_stack(
        [np.maximum(one[left, 0], other[right, 0]), np.minimum(one[left, 1], other[right, 1])]
    )


def union(windows: Floats) -> Floats:
    """The time that any of these windows covers, as a sorted list."""
    starts, ends = windows[np.argsort(windows[:, 0])].T
    ends = np.maximum.accumulate(ends)
    apart = np.flatnonzero(starts[1:] > ends[:-1])
    return np.column_stack([np.append(starts[:1], starts[apart + 1]), np.append(ends[apart], ends[-1:])])


def outside(gaps: Floats) -> Floats:
    """All time but these gaps."""
    edges = np.concatenate([[-np.inf], union(gaps).ravel(), [np.inf]]).reshape(-1, 2)
    return edges[edges[:, 0] < edges[:, 1]]


def typical_length(catalog: Record) -> float:
    """That of the realization in which a typical moment lies."""
    lengths = np.diff(catalog.stored.windows)[:, 0]
    return float(np.average(lengths, weights=lengths))


def unequal_lengths(catalog: Record) -> str | None:
    """A sentence, if the realizations plainly differ in length and their windows were only guessed.

    Time wrongly taken as observed, or as not observed, makes independent events look triggered.
    """
    if not catalog.windows_guessed or catalog.n_realizations < 2:
        return None
    windows = catalog.stored.windows
    opening, closing = windows.min(), windows.max()
    if catalog.duration > _OVERLAID * (closing - opening):
        parts = np.minimum((catalog.stored.times - opening) * (_PARTS / (closing - opening)), _PARTS - 1)
        active = np.zeros((_PARTS, catalog.n_realizations), bool)
        active[parts.astype(np.intp), catalog.realizations] = True
        best = active[active.sum(axis=1).argmax()]
        for side, end in (("last", active[-1]), ("first", active[0])):
            lacking, differing = int(best.sum() - end.sum()), np.count_nonzero(best != end)
            if end.sum() < _THINNED * best.sum() and lacking > _SIGMAS * np.sqrt(differing):
                return (
                    f"The realizations seem to differ in length, and no windows were given: {end.sum():,} "
                    f"have events in the {side} eighth of the time, against {best.sum():,} in another."
                )
    short, long = np.quantile(windows[:, 1] - windows[:, 0], [0.1, 0.9])
    if long > _UNEQUAL * short and np.median(np.diff(catalog.stored.offsets)) < _SHOW_THEIR_ENDS:
        low, high = (format_duration(length, catalog.time_unit) for length in (short, long))
        return (
            f"The realizations differ in length, most from {low} to {high}, and no windows were given, "
            "so their own events had to show when each began and ended."
        )
    return None
