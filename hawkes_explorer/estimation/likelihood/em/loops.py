"""The compiled loops of the EM method.

An event's *row* lists, for each column (a piece of the baseline, or a source class and lag cell), how
many earlier events fall in it. An entry of a row packs that count above the column's number, and row k
is `entries[starts[k]:starts[k + 1]]`.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats

Indices = NDArray[np.int32]
Entries = NDArray[np.uint32]

COLUMN_BITS = 18
MAX_COLUMNS = 1 << COLUMN_BITS
MAX_COUNT = (1 << (32 - COLUMN_BITS)) - 1
"""A larger count takes several entries."""
_COLUMN = MAX_COLUMNS - 1


@njit(cache=True, nogil=True)
def earliest_sources(times: Floats, offsets: NDArray[np.int64], support: float, earliest: Indices) -> None:
    """For each event, the first one of its realization that is less than `support` before it."""
    for realization in range(len(offsets) - 1):
        source = offsets[realization]
        for event in range(offsets[realization], offsets[realization + 1]):
            while times[event] - times[source] >= support:
                source += 1
            earliest[event] = source


@njit(cache=True, nogil=True)
def _append(entries: Entries, size: int, column: int, count: int) -> int:
    while count > MAX_COUNT:
        entries[size] = (MAX_COUNT << COLUMN_BITS) | column
        size += 1
        count -= MAX_COUNT
    entries[size] = (count << COLUMN_BITS) | column
    return size + 1


@njit(cache=True, nogil=True)
def walk_rows(
    times: Floats,
    labels: Indices,
    earliest: Indices,
    edges: Floats,
    guesses: Indices,
    events: Indices,
    baseline_columns: Indices,
    tally: Indices,
    starts: Indices,
    entries: Entries,
) -> None:
    """Fill the rows of `events` by visiting every earlier event: best where a support holds few.

    `guesses` holds a lower bound on the cell for evenly spaced lags, and `tally` a zero for each column.
    """
    n_cells = len(edges) - 1
    per_lag = (len(guesses) - 1) / edges[-1]
    seen = np.empty(len(tally) + 1, np.int32)
    size = 0
    for row in range(len(events)):
        event = events[row]
        n_seen = 0
        for source in range(earliest[event], event):
            lag = times[event] - times[np.uint32(source)]
            if lag <= 0.0:
                break
            cell = np.uint32(guesses[np.uint32(lag * per_lag)])
            while lag >= edges[np.uint32(cell + 1)]:
                cell = np.uint32(cell + 1)
            column = np.uint32(labels[np.uint32(source)] * n_cells + cell)
            seen[np.uint32(n_seen)] = column
            n_seen += tally[column] == 0
            tally[column] += 1
        size = _append(entries, size, baseline_columns[row], 1)
        for k in range(n_seen):
            column = np.uint32(seen[k])
            size = _append(entries, size, column, tally[column])
            tally[column] = 0
        starts[row + 1] = size


@njit(cache=True, nogil=True)
def sweep_rows(
    times: Floats,
    labels: Indices,
    earliest: Indices,
    edges: Floats,
    events: Indices,
    baseline_columns: Indices,
    tally: Indices,
    starts: Indices,
    entries: Entries,
) -> None:
    """Fill the same rows by moving events across the cell edges as they age, at a cost free of density."""
    n_cells = len(edges) - 1
    waiting = np.full(n_cells + 1, -1, np.int64)  # For each edge, the next event to cross it.
    size = 0
    for row in range(len(events)):
        event = events[row]
        if waiting[0] <= earliest[event]:
            tally[:] = 0
            waiting[:] = earliest[event]
        for edge in range(n_cells + 1):
            source = waiting[edge]
            while times[event] - times[source] >= edges[edge] and times[source] < times[event]:
                column = labels[source] * n_cells + edge
                if edge > 0:
                    tally[column - 1] -= 1
                if edge < n_cells:
                    tally[column] += 1
                source += 1
            waiting[edge] = source
        size = _append(entries, size, baseline_columns[row], 1)
        for column in range(len(tally)):
            if tally[column] > 0:
                size = _append(entries, size, column, tally[column])
        starts[row + 1] = size


@njit(cache=True, nogil=True)
def add_exposure(
    times: Floats, labels: Indices, edges: Floats, start: float, end: float, exposure: Floats
) -> None:
    """Add the time between `start` and `end` that each lag cell of these events covers, by class."""
    whole = np.zeros(len(exposure))
    for source in range(len(times)):
        low, high = start - times[source], end - times[source]
        if low <= 0.0 and high >= edges[-1]:
            whole[labels[source]] += 1.0
            continue
        for cell in range(len(edges) - 1):
            exposure[labels[source], cell] += max(min(edges[cell + 1], high) - max(edges[cell], low), 0.0)
    for label in range(len(whole)):
        for cell in range(len(edges) - 1):
            exposure[label, cell] += whole[label] * (edges[cell + 1] - edges[cell])


@njit(cache=True, nogil=True)
def expect(starts: Indices, entries: Entries, weights: Floats, intensity: Floats, pull: Floats) -> None:
    """The E step: each row's intensity, and for each column the sum of count / intensity."""
    for row in range(len(intensity)):
        first, stop = np.uint32(starts[row]), np.uint32(starts[row + 1])
        total = 0.0
        for k in range(first, stop):
            total += weights[np.uint32(entries[k] & _COLUMN)] * np.int32(entries[k] >> COLUMN_BITS)
        intensity[row] = total
        inverse = 1.0 / total if total > 0.0 else 0.0
        for k in range(first, stop):
            pull[np.uint32(entries[k] & _COLUMN)] += inverse * np.int32(entries[k] >> COLUMN_BITS)


@njit(cache=True, nogil=True)
def inclusion_chances(
    starts: Indices, entries: Entries, intensity: Floats, rarity: Floats, chances: Floats
) -> None:
    """Raise each row's chance of being sampled to its largest rarity × count / intensity, up to 1."""
    for row in range(len(intensity)):
        largest = 0.0
        for k in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
            largest = max(largest, rarity[np.uint32(entries[k] & _COLUMN)] * (entries[k] >> COLUMN_BITS))
        chances[row] = 1.0 if largest >= intensity[row] else max(chances[row], largest / intensity[row])


@njit(cache=True, nogil=True)
def add_information(
    starts: Indices, entries: Entries, chances: Floats, pairs: Indices, parameters: Floats, total: Floats
) -> None:
    """Add ∇λ ∇λᵀ / λ² over sampled rows, where a column's weight is the product of its two `pairs`."""
    size = len(parameters)
    slope = np.zeros(size)
    seen = np.empty(size + 1, np.int64)
    for row in range(len(chances)):
        intensity = 0.0
        n_seen = 0
        for k in range(starts[row], starts[row + 1]):
            column, count = entries[k] & _COLUMN, entries[k] >> COLUMN_BITS
            intensity += count * parameters[pairs[column, 0]] * parameters[pairs[column, 1]]
            for side in range(2):
                own, change = pairs[column, side], count * parameters[pairs[column, 1 - side]]
                seen[n_seen] = own
                n_seen += slope[own] == 0.0 and change > 0.0
                slope[own] += change
        weight = 1.0 / (chances[row] * intensity * intensity)
        for k in range(n_seen):
            line, factor = total[seen[k]], weight * slope[seen[k]]
            if 6 * n_seen > size:
                for other in range(size):
                    line[other] += factor * slope[other]
            else:
                for m in range(n_seen):
                    line[seen[m]] += factor * slope[seen[m]]
        for k in range(n_seen):
            slope[seen[k]] = 0.0
