"""Find drift and cycles in the rate of events, from binned counts alone.

The fitted model is of no use here: given a long support, a kernel absorbs a drifting rate and leaves
clean residuals. So the counts are asked directly whether outside changes of rate explain them better
than their own past does, however long its memory.
"""

from __future__ import annotations

import heapq
import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hawkes_explorer.arrays import Floats
from hawkes_explorer.diagnostics.warnings.binning import MIN_EVENTS, BinnedEvents
from hawkes_explorer.durations import SECONDS

DAY = SECONDS["d"]
WEEK = 7 * DAY
FEWEST_BINS, REGRESSION_BINS = 64, 2**11
"""Of the series that are regressed on their past, or searched for lines. More would only cost time."""
EVENTS_IN_A_BIN = 10
"""In bins that are mostly empty, the past explains little, and every cluster passes for a step."""
N_STRETCHES = 32
"""Long stretches, whose rates show wandering. A shorter series is not tested."""
MEMORIES_IN_A_RECORD = 16
"""The longest window of the past is this share of the record, so that it cannot follow a trend."""
TREND_COST, TREND_PARTS = 2.0, 4
"""What a trend's one parameter must gain, and the parts of the record by whose rates it is described."""
SHORTEST_STEP, MOST_STRETCHES = 4, 128
"""A level must last this many bins, and this share of the record, or a burst would pass for one."""
STEP_COUNTS = (1, 2, 3, 4, 6, 9, 14, 20, 30, 45, 64)
"""The numbers of steps that are tried, each about half as many again as the last."""
MEMORY_SURCHARGE = 2.0
"""Bursts pass for steps, so a record that its past explains wholly needs this much more evidence again."""
N_PHASES, OBSERVED_PHASE = 12, 0.25
"""The parts of a cycle that describe it, and the share of the usual time for which one must be observed."""
SEEN_AGAIN = 1.8
"""A time of day must be observed about twice before it can be told from a trend."""
HARMONICS, BINS_IN_A_DAY, MINUTES_IN_A_DAY = (1, 2, 3, 4), 6, 1440
"""The harmonics of a day, week or year that are looked at, and the fewest bins that can show them."""
SLOWEST_LINE = 8
"""In half-cycles over the record. A slower peak has no neighbours below it, and is drift."""
LINE_WIDTH, NEIGHBOURS = 2, 80
"""The half-cycles on each side that belong to a line itself, and those that it is compared with."""
HIGHEST_ORDER = 6
"""The strongest line may be up to this harmonic of the true period."""
PEAK_STEP = 0.25
"""In cycles: the spacing of the three points through which a peak's top is found."""
TINY, SINGULAR = 1e-9, 1e-12
"""Guards against a logarithm of 0, and against regressors that copy one another."""
STEP_COST = 10.0
"""Twice the log-likelihood that a freely placed step must gain to pay for itself."""
EVIDENCE = 14.0
"""Twice the log-likelihood that must be left over for a finding."""
DAILY_EVIDENCE = 45.0
"""The same for four harmonics of the day, where chance gives about 8."""
PERSISTENCE = 0.65
"""A rank correlation between neighbouring stretches of a 32nd of the record that no kernel should give."""
FALSE_CYCLES = 1e-3
"""The chance that noise alone shows a line in the spectrum."""
MIN_SWING = 0.05
"""Changes of rate smaller than this share of the mean are not reported."""


@dataclass(frozen=True)
class Variation:
    """A rate that moves between `low` and `high` times its mean."""

    component: int | None
    """None for all events together."""
    low: float
    high: float
    period: float | None = None


def find_drift(events: BinnedEvents) -> Variation | None:
    """A rate that jumps, trends or wanders, in the first series that has one."""
    n_bins = int(np.clip(events.counts[0].sum() / EVENTS_IN_A_BIN, FEWEST_BINS, REGRESSION_BINS))
    for component, counts in events.coarsened(n_bins).series():
        if len(counts) < N_STRETCHES or counts.sum() < MIN_EVENTS:
            continue
        stretches = _means(counts, N_STRETCHES)
        drift = _variation(component, stretches) if wanders(stretches) else _find_steps(component, counts)
        if drift is not None:
            return drift
    return None


def wanders(rates: Floats, limit: float = PERSISTENCE) -> bool:
    """Whether the rates of consecutive long stretches follow one another more closely than `limit`."""
    ranks = _ranks(rates) - 0.5
    return bool(ranks[1:] @ ranks[:-1] > limit * (ranks @ ranks))


def find_cycle(events: BinnedEvents, time_unit: str | None) -> Variation | None:
    """A rate that repeats: daily, or else with whatever period stands out of the spectrum."""
    if time_unit == "s" and (daily := _find_daily_cycle(events.coarsened(REGRESSION_BINS))):
        return daily
    span = events.width * len(events.times)
    for component, counts in events.series():
        if counts.sum() >= MIN_EVENTS and (cycles := _spectral_line(counts)):
            period = _calendar_period(span / cycles, span) if time_unit == "s" else span / cycles
            cycle = _variation(component, _folded(counts, events, period), period)
            if cycle is not None:
                return cycle
    return None


def _variation(component: int | None, rates: Floats, period: float | None = None) -> Variation | None:
    low, high = rates.min() / rates.mean(), rates.max() / rates.mean()
    return Variation(component, float(low), float(high), period) if high - low >= MIN_SWING else None


def _means(counts: Floats, n_parts: int) -> Floats:
    cuts = np.linspace(0, len(counts), n_parts + 1).astype(int)
    return np.add.reduceat(counts, cuts[:-1]) / np.diff(cuts)


def _ranks(values: Floats) -> Floats:
    """Mid-ranks, as fractions of 1."""
    _, index, repeats = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(repeats) - repeats / 2) / len(values))[index]


def _with_its_past(counts: Floats) -> Floats:
    """Columns: the series, then its sums over past windows that double in length.

    Normal scores stand in for the counts, so that one large burst weighs no more than a busy bin.
    """
    scores = special.ndtri(_ranks(counts))
    totals = np.append(0.0, np.cumsum(scores - scores.mean()))
    now = np.arange(len(scores))
    lags = 2 ** np.arange(int(math.log2(len(scores) / MEMORIES_IN_A_RECORD)) + 1)
    return np.column_stack([scores, *(totals[now] - totals[np.maximum(now - lag, 0)] for lag in lags)])


def _deviance(table: Floats, groups: NDArray[np.int64]) -> float:
    """Less twice the log-likelihood of the first column, given the others and a level for each group."""
    sizes = np.maximum(np.bincount(groups), 1)
    sums = np.column_stack([np.bincount(groups, column) for column in table.T])
    gram = table.T @ table - (sums.T / sizes) @ sums
    left = gram[0, 0] - gram[0, 1:] @ np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=SINGULAR)[0]
    return len(table) * math.log(max(left, TINY))


def _find_steps(component: int | None, counts: Floats) -> Variation | None:
    """A trend or steps in the rate that explain the counts better than their past alone."""
    table = _with_its_past(counts)
    bins = np.arange(len(counts))
    unexplained = _deviance(table, np.zeros_like(bins))
    if unexplained - _deviance(np.column_stack([table, bins]), np.zeros_like(bins)) > EVIDENCE + TREND_COST:
        return _variation(component, _means(counts, TREND_PARTS))
    cuts = _best_cuts(table[:, 0], shortest=max(SHORTEST_STEP, len(counts) // MOST_STRETCHES))
    for n_steps in sorted({min(n, len(cuts)) for n in STEP_COUNTS}):
        pieces = np.searchsorted(np.sort(cuts[:n_steps]), bins, side="right")
        deviance = _deviance(table, pieces)
        memory = 1 - math.exp((deviance - _deviance(table[:, :1], pieces)) / len(table))
        if unexplained - deviance > (EVIDENCE + STEP_COST * n_steps) * (1 + MEMORY_SURCHARGE * memory):
            return _variation(component, (np.bincount(pieces, counts) / np.bincount(pieces))[pieces])
    return None


def _best_cuts(values: Floats, shortest: int) -> list[int]:
    """Where the mean changes, the clearest change first, by splitting stretches in two."""
    totals = np.append(0.0, np.cumsum(values))
    splits: list[tuple[float, int, int, int]] = []

    def offer(first: int, stop: int) -> None:
        size = stop - first
        if size >= 2 * shortest:
            before = np.arange(shortest, size - shortest + 1)
            excess = totals[first + before] - totals[first] - before / size * (totals[stop] - totals[first])
            gains = excess**2 * size / (before * (size - before))
            heapq.heappush(splits, (-gains.max(), first, first + int(before[gains.argmax()]), stop))

    offer(0, len(values))
    cuts = []
    while splits:
        _, first, cut, stop = heapq.heappop(splits)
        cuts.append(cut)
        offer(first, cut)
        offer(cut, stop)
    return cuts


def _folded(counts: Floats, events: BinnedEvents, period: float) -> Floats:
    """The mean count in each part of the cycle that was observed for long enough."""
    phases = events.phases(period, N_PHASES)
    sizes = np.bincount(phases)
    observed = sizes >= OBSERVED_PHASE * sizes.max()
    return np.bincount(phases, counts)[observed] / sizes[observed]


def _find_daily_cycle(events: BinnedEvents) -> Variation | None:
    """A time of day that explains counts better than their past. This serves records of a few days."""
    hours = np.ptp(events.clock % DAY) / 3600  # Trials of seconds on one clock show no time of day.
    seen_again = hours >= 1 and events.width * len(events.times) >= SEEN_AGAIN * 3600 * hours
    if not seen_again or events.width > DAY / BINS_IN_A_DAY or len(events.times) < N_STRETCHES:
        return None
    angles = np.outer(events.phases(DAY, MINUTES_IN_A_DAY) * (2 * np.pi / MINUTES_IN_A_DAY), HARMONICS)
    waves, level = np.hstack([np.cos(angles), np.sin(angles)]), np.zeros(len(angles), np.int64)
    for component, counts in events.series():
        table = _with_its_past(counts)
        gain = _deviance(table, level) - _deviance(np.hstack([table, waves]), level)
        if counts.sum() >= MIN_EVENTS and gain > DAILY_EVIDENCE:
            return _variation(component, _folded(counts, events, DAY), DAY)
    return None


def _spectral_line(counts: Floats) -> float | None:
    """The number of cycles in the record, for a peak far above its neighbours in the periodogram.

    Delayed kernels give peaks too, but broad ones, which lift the neighbours with them.
    """
    n_bins = len(counts)
    if n_bins < FEWEST_BINS:
        return None
    # Padding to twice the length samples half-cycles too, so a line between two frequencies is not lost.
    spectrum = np.fft.rfft(counts - counts.mean(), 2 * n_bins)
    power = spectrum.real**2 + spectrum.imag**2
    totals = np.append(0.0, np.cumsum(power))
    index = np.arange(SLOWEST_LINE, n_bins // 2)
    reach = np.minimum(index - LINE_WIDTH, NEIGHBOURS)
    above = totals[index + reach + 1] - totals[index + LINE_WIDTH + 1]
    around = above + totals[index - LINE_WIDTH] - totals[index - reach]
    surprise = (reach - LINE_WIDTH) * np.log1p(power[index] / np.maximum(around / 2, sys.float_info.min))
    # The chance of a false line is shared out in proportion to 1 / frequency.
    lines = index[surprise > np.log(index * math.log(n_bins) / FALSE_CYCLES)]
    amplitude = MIN_SWING / 2  # A cosine's transform peaks at half its amplitude.
    lines = lines[power[lines] > (amplitude / 2 * counts.sum()) ** 2]
    if len(lines) == 0:
        return None
    strongest = lines[power[lines].argmax()]
    order = max(k for k in range(1, HIGHEST_ORDER + 1) if np.any(np.abs(lines - strongest / k) <= 1))
    return _refined(counts, strongest / 2) / order


def _refined(counts: Floats, cycles: float) -> float:
    """The top of the periodogram's peak that lies within a quarter cycle of `cycles`."""
    turns = -2j * np.pi * np.arange(len(counts)) / len(counts)
    before, at, after = (
        abs((counts - counts.mean()) @ np.exp(turns * (cycles + k * PEAK_STEP))) for k in (-1, 0, 1)
    )
    return (
        cycles + float(np.clip((after - before) / max(2 * at - before - after, TINY), -2, 2)) * PEAK_STEP / 2
    )


def _calendar_period(period: float, span: float) -> float:
    """The day, week or year of which `period` is a harmonic, or else `period` itself."""
    for whole in (DAY, WEEK, SECONDS["y"]):
        if any(abs(span / period - k * span / whole) < 0.5 for k in HARMONICS) and span >= 2 * whole:
            return whole
    return period
