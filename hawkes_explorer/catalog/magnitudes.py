"""The Gutenberg–Richter law, log₁₀ N(≥ M) = a − b M, and the magnitude from which a catalog is complete.

Completeness is found by b-value stability (Cao and Gao, 2002, as Woessner and Wiemer, 2005, apply it): it is
the least threshold whose b is within its standard error of the mean b of the next half unit of thresholds.
Where the catalog shows its detection curve, a threshold near the top of that curve is preferred.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, log_ndtr, softmax

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog.resolution import grid_step
from hawkes_explorer.errors import InputError

FEWEST = 20
FEWEST_COMPLETE = 50
"""With fewer events above it, b is too uncertain for any threshold to fail, so none may pass."""
BIN = 0.1
STABLE_RANGE = 0.5
LEAST_ERROR = 0.01
"""A change of b this small is no sign of missing events, though a huge catalog can measure it."""
LENIENCE = 1.7
"""A true threshold fails one time in twelve by chance. So this many standard errors are allowed for one that
has other support: the catalog's own cut, the top of its detection curve, or the user's choice."""
MISFIT, LEAST_MISFIT = 1.4, 0.03
"""A threshold also fails if the shares of events above some magnitude differ from the law's by more than
both MISFIT / √n, which chance does about one time in a thousand, and LEAST_MISFIT."""
RISE, DETECTED = 0.6, 1.7
"""A detection curve is fitted from this far below the fullest bin, and is complete this many spreads up."""
MIDDLES, SPREADS = np.linspace(-0.5, 0.5, 41), np.linspace(0.025, 0.5, 20)
SLOPES = math.log(10) * np.geomspace(0.5, 2.0, 48)
"""The curves tried: where half are detected, from the fullest bin; how gradually; and the law's β."""
POOR_CURVE = 0.001
"""A curve that fits the bins around the fullest with a lower p-value is of no use."""
SAFETY = 0.2
"""The fullest bin underestimates completeness by about this much (Woessner and Wiemer, 2005)."""
USUAL_B = (0.6, 1.6)
MOSTLY = 0.8
"""Large events are often rounded to tenths where small ones are not. This share of a tail shows it."""
RESAMPLES = 100
PERIOD_EVENTS, MOST_PERIODS = 500, 30
"""Completeness over time is found in periods of at least this many events, and at most this many periods."""
LEAST_RISE = 0.2
"""b-positive skips smaller rises, since the edge of detection is not sharp."""
SLACK = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class GutenbergRichter:
    """A catalog's magnitudes in bins, and the law fitted to those from `completeness` up."""

    magnitudes: Floats
    """The least magnitude of each bin."""
    counts: NDArray[np.int64]
    cumulative: NDArray[np.int64]
    """The number of events in each bin or above it."""
    completeness: float
    b_value: float
    b_error: float
    """The standard error of `b_value` (Shi and Bolt, 1982)."""
    passed: bool
    """Whether the threshold passed the test. If none did, `completeness` is a guess from the fullest bin."""
    n_complete: int
    n_below: int
    step: float
    """That to which the magnitudes were rounded, or 0."""

    def __repr__(self) -> str:
        found = f"b = {self.b_value:.2f} ± {self.b_error:.2f} from magnitude {self.completeness:g} up"
        return f"<GutenbergRichter: {found}{', which is not shown to be complete' * (not self.passed)}>"

    def expected(self, magnitudes: ArrayLike) -> Floats:
        """The law's number of events at or above these magnitudes."""
        return self.n_complete * 10 ** (-self.b_value * (np.asarray(magnitudes) - self.completeness))


class _Tails(NamedTuple):
    """For each threshold, the events at or above it."""

    thresholds: Floats
    counts: Floats
    b_values: Floats
    errors: Floats
    steps: Floats


def gutenberg_richter(magnitudes: ArrayLike, completeness: float | None = None) -> GutenbergRichter:
    """Find the magnitude of completeness, and fit b above it by maximum likelihood for rounded magnitudes.

    Args:
        magnitudes: NaN is ignored.
        completeness: A threshold to use. It is tested all the same.

    Returns:
        The law, and whether its threshold `passed`.

    >>> magnitudes = 2 + np.random.default_rng(0).exponential(1 / np.log(10), 5000)
    >>> gutenberg_richter(magnitudes)
    <GutenbergRichter: b = 0.99 ± 0.01 from magnitude 2 up>
    """
    distinct, counts, step = _tallied(magnitudes)
    width = max(BIN, step)
    bins = np.floor(distinct / width + SLACK).astype(np.int64)
    binned = np.bincount(bins - bins[0], counts).astype(np.int64)
    edges = np.round((bins[0] + np.arange(len(binned))) * width, 5)
    found = _least_stable(distinct, counts, step, completeness)
    if completeness is None:
        completeness = _guess(distinct, counts, edges, binned) if math.isnan(found) else found
    if np.count_nonzero(distinct >= completeness - SLACK) < 2:
        raise InputError(
            f"Too few magnitudes reach {completeness:g} to give a b-value. Choose a lower threshold."
        )
    _, (count,), (b_value,), (error,), (step,) = _tails(
        distinct, counts, step, np.array([completeness], float)
    )
    cumulative, passed = np.cumsum(binned[::-1])[::-1], abs(found - completeness) < SLACK
    law = (
        float(completeness),
        float(b_value),
        float(error),
        bool(passed),
        int(count),
        int(counts.sum() - count),
    )
    return GutenbergRichter(edges, binned, cumulative, *law, float(step))


def completeness_interval(magnitudes: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """The range of the thresholds found in resamples of the magnitudes. NaN if most resamples have none."""
    (distinct, counts, step), rng = _tallied(magnitudes), np.random.default_rng(0)
    if len(distinct) > 2000:  # Finer steps than this only cost time.
        distinct, counts, step = _tallied(np.floor(np.asarray(magnitudes, float) * 100) / 100)
    found = np.array([_least_stable(distinct, rng.poisson(counts), step) for _ in range(RESAMPLES)])
    if np.isnan(found).mean() > 0.5:
        return math.nan, math.nan
    low, high = np.nanquantile(found, [(1 - level) / 2, (1 + level) / 2], method="nearest")
    return float(low), float(high)


def completeness_over_time(times: Floats, magnitudes: Floats) -> tuple[Floats, Floats]:
    """The edges of periods with equal numbers of events, and the completeness of each: NaN if none passes."""
    known = np.flatnonzero(np.isfinite(magnitudes))
    known, (_, _, step) = known[np.argsort(times[known], kind="stable")], _tallied(magnitudes)
    periods = np.array_split(known, np.clip(len(known) // PERIOD_EVENTS, 1, MOST_PERIODS))
    tallies = (np.unique(np.round(magnitudes[own], 5), return_counts=True) for own in periods)
    found = [_least_stable(*tally, step) for tally in tallies]
    return times[[*(own[0] for own in periods), known[-1]]], np.array(found)


def _tallied(magnitudes: ArrayLike) -> tuple[Floats, NDArray[np.int64], float]:
    """The distinct magnitudes, how many events have each, and the step to which they were rounded."""
    values = np.asarray(magnitudes, dtype=float)
    values = np.round(values[np.isfinite(values)], 5)
    distinct, counts = np.unique(values, return_counts=True)
    if len(values) < FEWEST or len(distinct) < 3 or distinct[-1] - distinct[0] > 30:
        raise InputError(
            f"A b-value needs at least {FEWEST} magnitudes that differ, on a scale such as M 0 to 9."
        )
    return distinct, counts, rounding_of(values)


def rounding_of(magnitudes: Floats) -> float:
    """The step to which they were rounded, or 0."""
    distinct, counts = np.unique(np.round(magnitudes[np.isfinite(magnitudes)], 5), return_counts=True)
    if len(distinct) < 3:
        return 0.0
    sample = np.random.default_rng(0).choice(distinct, 10_000, p=counts / counts.sum())
    step = grid_step(np.abs(np.diff(sample)), 100.0)
    return step if step > 1e-4 else 0.0


def b_positive(magnitudes: Floats) -> tuple[float, float]:
    """b and its standard error, from the rises between successive magnitudes (van der Elst, 2021).

    A shock that is larger than the last one is seldom missed, so changing completeness leaves it unbiased.
    """
    step, rises = rounding_of(magnitudes), np.diff(magnitudes[np.isfinite(magnitudes)])
    least = math.ceil(LEAST_RISE / step - 1e-6) * step if step else LEAST_RISE
    return b_above(rises - least, step)


def b_above(excess: Floats, step: float) -> tuple[float, float]:
    """b and its standard error, from how far magnitudes exceed thresholds. Those that do not are left out."""
    excess = excess[excess > -1e-6]
    if len(excess) < FEWEST or not excess.mean() > 1e-6:
        return math.nan, math.nan
    b_value = (math.log1p(step / excess.mean()) / step if step else 1 / excess.mean()) / math.log(10)
    return b_value, math.log(10) * b_value**2 * float(excess.std()) / math.sqrt(len(excess) - 1)


def _tails(distinct: Floats, counts: np.ndarray, step: float, thresholds: Floats) -> _Tails:
    """b by Tinti and Mulargia's estimator, which is Aki's where magnitudes are not rounded."""
    first = np.searchsorted(distinct, thresholds - SLACK)
    n, total, squares = (
        np.append(np.cumsum((counts * distinct**k)[::-1])[::-1], 0.0)[first] for k in range(3)
    )
    on_tenths = np.append(
        np.cumsum((counts * (np.abs(distinct - distinct.round(1)) < SLACK))[::-1])[::-1], 0
    )[first]
    coarser = (on_tenths > MOSTLY * n) & (step < BIN)
    steps = np.where(coarser, BIN, max(step, SLACK))
    anchor = np.where(coarser, 0.0, distinct[np.argmax(counts)])
    least = np.maximum(anchor + steps * np.ceil((thresholds - anchor) / steps - 1e-6), distinct[0])
    with np.errstate(divide="ignore", invalid="ignore"):
        b_values = np.log1p(steps / (total / n - least)) / steps / math.log(10)
        errors = math.log(10) * b_values**2 * np.sqrt((squares / n - (total / n) ** 2) / (n - 1))
    return _Tails(least, n, b_values, errors, np.where(coarser, BIN, step))


def _least_stable(distinct: Floats, counts: np.ndarray, step: float, start: float | None = None) -> float:
    """The least threshold that passes, from `start` or the smallest magnitude up; or NaN."""
    width = max(BIN, step)
    lowest = math.floor(distinct[0] * 100 + 1e-6) / 100 if start is None else start
    grid = np.arange(math.floor(lowest / width + 1e-6) + 1, distinct[-1] / width + 1) * width
    thresholds = np.round(np.append(lowest, grid), 5)
    if len(thresholds) < 3:
        return math.nan
    tails, span = _tails(distinct, counts, step, thresholds), max(round(STABLE_RANGE / width), 2)
    shifts = np.full(len(thresholds), np.inf)
    for k in range(len(thresholds) - span):
        if tails.counts[k] < FEWEST_COMPLETE:
            break
        shares = 10 ** (-tails.b_values[k] * (tails.thresholds[k:] - tails.thresholds[k]))
        misfit = np.abs(tails.counts[k:] / tails.counts[k] - shares).max()
        if misfit < max(MISFIT / math.sqrt(tails.counts[k]), LEAST_MISFIT):
            shift = abs(tails.b_values[k : k + span].mean() - tails.b_values[k])
            shifts[k] = shift / max(tails.errors[k], LEAST_ERROR)
    if shifts[0] < LENIENCE and (start is not None or thresholds[0] <= distinct[0]):
        return float(thresholds[0])
    stable = thresholds[shifts < 1]
    detected = _detected_from(thresholds[1:], -np.diff(tails.counts)[1:], step, width)
    # In a small catalog, b looks stable while events are still missed, and the detection curve shows that.
    supported = thresholds[(shifts < LENIENCE) & (thresholds >= detected) & (thresholds < detected + width)]
    if len(stable) and len(supported) and abs(supported[0] - stable[0]) < STABLE_RANGE:
        return float(supported[0])
    later = stable[stable >= detected] if len(stable) and detected < stable[0] + STABLE_RANGE else stable
    return float(later[0] if len(later) else stable[0]) if len(stable) else math.nan


def _detected_from(edges: Floats, counts: Floats, step: float, width: float) -> float:
    """Where 95% of events are detected, if detection rises as a normal law does (Ogata and Katsura, 1993).

    It is −∞ for a catalog that was cut near its fullest bin, since that shows no such rise, and for one
    whose detection rises in another way.
    """
    if not len(counts) or (fullest := int(np.argmax(counts))) < 1:
        return -math.inf
    first = max(fullest - round(RISE / width), 0)
    sizes, counts = edges[first : len(counts)] + (width - step) / 2, counts[first:]
    middles, spreads = (grid.ravel() for grid in np.meshgrid(edges[fullest] + MIDDLES, SPREADS))
    seen, decays = (
        log_ndtr((sizes - middles[:, None]) / spreads[:, None]),
        -np.outer(sizes - sizes[0], SLOPES),
    )
    likelihood = (
        (seen @ counts)[:, None]
        + counts @ decays
        - counts.sum() * np.log(np.einsum("cb,bs->cs", np.exp(seen), np.exp(decays)))
    )
    best, slope = np.unravel_index(np.argmax(likelihood), likelihood.shape)
    expected = counts.sum() * softmax(seen[best] + decays[:, slope])
    rising = slice(0, fullest - first + round(RISE / width))
    misfit = np.sum((counts - expected)[rising] ** 2 / np.maximum(expected[rising], 1.0))
    if chdtrc(max(len(counts[rising]) - 3, 1), misfit) < POOR_CURVE:
        return -math.inf
    return float(middles[best] + DETECTED * spreads[best] + (step - width) / 2)


def _guess(distinct: Floats, counts: np.ndarray, edges: Floats, binned: np.ndarray) -> float:
    unknown = np.where(edges == 0, counts[distinct == 0].sum(), 0)  # A magnitude of 0 often means unknown.
    fullest = edges[np.argmax(binned - unknown)]
    for threshold in (round(fullest + SAFETY, 5), fullest) if fullest - distinct[0] > 1.5 * BIN else ():
        above = distinct >= threshold - SLACK
        if counts[above].sum() >= FEWEST and above.sum() >= 2:
            return float(threshold)
    return float(distinct[0])
