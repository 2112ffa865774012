"""The compiled loop of `thinning`. It returns whenever it needs more random numbers or more room."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.compiled import compiled, inlined, last_at_most

GRID_SHIFT = 49
PAUSE_AFTER = 5_000_000
"""The loop returns after summing this many events, so that it can be cancelled."""
POWER, LINEAR = range(2)
AMPLITUDE, RATE, UP, DOWN, AS_OF = range(5)  # The columns of `Decays.rows`.
DONE, COINS, FAMILIES, ROOM, QUEUE_ROOM, PAUSE = range(6)
KEPT, ARRIVED, QUEUED, COIN, PATH, COUNTERS = range(6)  # The counters in `state`, and their number.


class Arrivals(NamedTuple):
    """The candidates that the baseline proposes, by path and then by time."""

    times: Floats
    targets: NDArray[np.int32]
    ends: NDArray[np.int64]


class Decays(NamedTuple):
    """The exponential terms. Their positive and negative sums are carried forward, with no look back."""

    offsets: NDArray[np.int64]
    """Where the rows of the pair target · D + source begin."""
    rows: Floats


class Kernels(NamedTuple):
    """The other terms, which are summed over earlier events."""

    kinds: NDArray[np.int64]
    offsets: NDArray[np.int64]
    """Where the rows of the pair target · D + source begin."""
    rows: Floats
    """The parameters of one term, or one straight piece as (first lag, last lag, first value, last value)."""
    base: int
    """A lag's leading bits, less this, are its place k on a grid with eight steps to a doubling."""
    ceilings: Floats
    """[target, 0 or 1, k] bounds the excitation or the inhibition by any source from the k-th lag on."""


class Families(NamedTuple):
    """Marks and children drawn in advance. Each kept event takes the next family of its component."""

    first: NDArray[np.int64]
    next: NDArray[np.int64]
    marks: Floats
    factors: Floats
    offsets: NDArray[np.int64]
    lags: Floats
    targets: NDArray[np.int32]


class Record(NamedTuple):
    """The events kept so far."""

    times: Floats
    components: NDArray[np.int32]
    marks: Floats
    factors: Floats
    weight: Floats
    """The running sum of each event's largest factor in size."""


class Queue(NamedTuple):
    """A binary heap of the candidates proposed so far, earliest first."""

    times: Floats
    targets: NDArray[np.int32]


@compiled
def thin(
    arrivals: Arrivals,
    kernels: Kernels,
    decays: Decays,
    baseline: tuple[Floats, Floats],
    families: Families,
    coins: Floats,
    record: Record,
    queue: Queue,
    ends: NDArray[np.int64],
    state: NDArray[np.int64],
) -> int:
    """Judge candidates in order of time, from `arrivals` and `queue`, and return what is needed to go on."""
    edges, rates = baseline
    summed, piece = 0, 0
    while state[PATH] < len(ends):
        arrived, kept, path = state[ARRIVED], state[KEPT], state[PATH]
        if arrived == arrivals.ends[path] and state[QUEUED] == 0:
            ends[path], state[PATH] = kept, path + 1
            for row in range(len(decays.rows)):
                decays.rows[row, UP], decays.rows[row, DOWN], decays.rows[row, AS_OF] = 0.0, 0.0, -math.inf
            continue
        queued = arrived == arrivals.ends[path] or (
            state[QUEUED] > 0 and queue.times[0] < arrivals.times[arrived]
        )
        time = queue.times[0] if queued else arrivals.times[arrived]
        target = np.int64(queue.targets[0] if queued else arrivals.targets[arrived])
        family = families.next[target]
        if family == families.first[target + 1]:
            return FAMILIES
        if summed > PAUSE_AFTER:
            return PAUSE
        if state[COIN] == len(coins):
            return COINS
        if kept == len(record.times):
            return ROOM
        if state[QUEUED] + families.offsets[family + 1] - families.offsets[family] > len(queue.times):
            return QUEUE_ROOM
        if queued:
            state[QUEUED] -= 1
            _pop(queue, state[QUEUED])
        else:
            state[ARRIVED] += 1
        if not edges[piece] <= time < edges[piece + 1]:
            piece = min(last_at_most(edges, time), len(edges) - 2)
        coin, first = coins[state[COIN]], ends[path - 1] if path else 0
        state[COIN] += 1
        margin = _known_margin(decays, len(rates), target, time, rates[target, piece], coin)
        is_kept, read = _judge(kernels, record, first, kept, target, time, margin, coin)
        summed += read
        if not is_kept:
            continue
        _keep(record, kept, time, target, families, family)
        _excite(decays, len(rates), record, kept)
        state[KEPT] += 1
        families.next[target] += 1
        for child in range(families.offsets[family], families.offsets[family + 1]):
            if time + families.lags[child] < edges[-1]:
                _push(queue, state[QUEUED], time + families.lags[child], families.targets[child])
                state[QUEUED] += 1
    return DONE


@inlined
def _known_margin(decays: Decays, size: int, target: int, time: float, baseline: float, coin: float) -> float:
    """coin · up − down, over the baseline and the exponential terms."""
    margin = coin * baseline if baseline > 0 else baseline
    for row in range(decays.offsets[target * size], decays.offsets[(target + 1) * size]):
        _decay(decays.rows, row, time)
        margin += coin * decays.rows[row, UP] - decays.rows[row, DOWN]
    return margin


@inlined
def _excite(decays: Decays, size: int, record: Record, event: int) -> None:
    for target in range(size):
        pair, column = target * size + record.components[event], min(target, record.factors.shape[1] - 1)
        for row in range(decays.offsets[pair], decays.offsets[pair + 1]):
            _decay(decays.rows, row, record.times[event])
            added = decays.rows[row, AMPLITUDE] * record.factors[event, column]
            decays.rows[row, UP if added > 0 else DOWN] += abs(added)


@compiled
def _decay(rows: Floats, row: int, time: float) -> None:
    if time > rows[row, AS_OF]:
        left = math.exp(rows[row, RATE] * (rows[row, AS_OF] - time))
        rows[row, UP], rows[row, DOWN], rows[row, AS_OF] = rows[row, UP] * left, rows[row, DOWN] * left, time


@inlined
def _judge(
    kernels: Kernels,
    record: Record,
    oldest: int,
    kept: int,
    target: int,
    time: float,
    margin: float,
    coin: float,
) -> tuple[bool, int]:
    """Whether coin · up ≥ down, and how many events were summed to tell.

    It adds to `margin` from the newest event back, until the older ones cannot change the verdict.
    """
    kinds, offsets, rows = kernels.kinds, kernels.offsets, kernels.rows
    if kernels.ceilings[target, 1 if margin >= 0 else 0, 0] == 0:
        return margin >= 0, 0
    column = min(target, record.factors.shape[1] - 1)
    left, stride = kept, 4
    while True:
        for event in range(left - 1, max(left - stride, oldest) - 1, -1):
            lag, source = time - record.times[event], record.components[event]
            pair, kind = target * len(kinds) + source, kinds[target, source]
            first, last = offsets[pair], offsets[pair + 1]
            while kind == LINEAR and last - first > 1:
                half = (last - first) >> 1
                beyond = rows[first + half, 0] <= lag  # Arithmetic spares a branch that cannot be predicted.
                first, last = first + half * beyond, last - half + half * beyond
            for k in range(first, last):
                value = _term_value(kind, rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3], lag)
                value *= record.factors[event, column]
                margin += coin * value if value > 0 else value
        left, stride = max(left - stride, oldest), 2 * stride
        side = 1 if margin >= 0 else 0
        rest = _most_left(kernels.base, kernels.ceilings[target, side], record, oldest, left, stride, time)
        if abs(margin) >= (rest if side else coin * rest):
            return margin >= 0, kept - left


@compiled
def _term_value(kind: int, a: float, b: float, c: float, d: float, lag: float) -> float:
    if kind == POWER:
        return a * (b + lag) ** -c if lag <= d else 0.0
    return c + (d - c) * (lag - a) / (b - a) if a <= lag < b else 0.0


@inlined
def _most_left(
    base: int, ceilings: Floats, record: Record, oldest: int, left: int, stride: int, time: float
) -> float:
    """An upper bound on what the events from `oldest` to `left` add, from blocks that double in size."""
    bound = 0.0
    while left > oldest:
        place = int(np.float64(time - record.times[left - 1]).view(np.int64) >> GRID_SHIFT) - base
        ceiling = ceilings[min(max(place, 0), len(ceilings) - 1)]
        if ceiling == 0:
            break
        cut = max(left - stride, oldest)
        older = record.weight[cut - 1] if cut else 0.0
        bound += ceiling * (record.weight[left - 1] - older)
        left, stride = cut, 2 * stride
    return bound


@inlined
def _keep(record: Record, kept: int, time: float, target: int, families: Families, family: int) -> None:
    record.times[kept], record.components[kept], record.marks[kept] = time, target, families.marks[family]
    largest = 0.0
    for column in range(record.factors.shape[1]):
        record.factors[kept, column] = families.factors[family, column]
        largest = max(largest, abs(families.factors[family, column]))
    record.weight[kept] = largest + (record.weight[kept - 1] if kept else 0.0)


@inlined
def _push(queue: Queue, size: int, time: float, target: int) -> None:
    hole = size
    while hole > 0 and queue.times[(hole - 1) // 2] > time:
        parent = (hole - 1) // 2
        queue.times[hole], queue.targets[hole] = queue.times[parent], queue.targets[parent]
        hole = parent
    queue.times[hole], queue.targets[hole] = time, target


@inlined
def _pop(queue: Queue, size: int) -> None:
    """Drop the earliest of size + 1 candidates."""
    hole, time, target = 0, queue.times[size], queue.targets[size]
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and queue.times[child + 1] < queue.times[child]:
            child += 1
        if queue.times[child] >= time:
            break
        queue.times[hole], queue.targets[hole] = queue.times[child], queue.targets[child]
        hole = child
    queue.times[hole], queue.targets[hole] = time, target
