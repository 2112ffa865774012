"""How many events are triggered, how soon, and whether longer lags would add more."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.jackknife import jackknife_interval
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.model import PiecewiseLinear

SLIGHT = 0.02
"""A triggered share smaller than this is not worth a time scale."""
TAIL_RATIO, TAIL_SCALES = 3.0, 30.0
"""The tail is the lags within this factor of the support, which must be this many lag scales long."""
LEAST_GROWTH, STEADY_GROWTH = 0.01, 0.4
"""A tail that still grows adds this much to the share, and this part of what the stretch before it added.
A power law of exponent 1.8 does so, and an exponential does not."""
UNKNOWN = (math.nan, math.nan)


@dataclass(frozen=True)
class Triggering:
    """How many events are triggered by earlier ones, and how soon."""

    share: float
    """1 − Σ μ / Σ Λ: the share of the record's events that are not background, as in declustering.
    Inhibition counts against it. The norms also count offspring past the record's end, so can be larger."""
    median_lag: float
    """The lag within which half of that triggering happens. NaN where there is next to none."""
    share_interval: tuple[float, float] = UNKNOWN
    median_lag_interval: tuple[float, float] = UNKNOWN


def measure_triggering(fit: Estimate, level: float | None) -> Triggering:
    """With jackknife intervals at `level`, or without any if that is None."""
    weights = fit.rates / fit.rates.sum()
    share, median = _share_and_median(fit.solution, weights)
    # A second-order fit has μ = Λ − ‖Φ‖Λ, so the two agree. Where the rate is scaled, μ counts no events.
    is_counted = fit.traits.weighs_bursts and not (fit.settings.nonlinear or fit.settings.states)
    if is_counted and fit.settings.baseline != "none":
        share = float(1 - fit.baseline.sum() / fit.rates.sum())
    elif fit.traits.weighs_bursts:
        share, is_counted = min(share, 1.0), False
    if level is None:
        return Triggering(share, median if share >= SLIGHT else math.nan)
    medians = np.array([_share_and_median(replicate, weights)[1] for replicate in fit.replicates])
    if is_counted:
        band = fit.interval_of(lambda each: each.baseline.sum() / -fit.rates.sum(), level)
        low, high = (
            1 + float(end) for end in fit._with_tails(band, lambda norms: weights @ norms.sum(0), level)
        )
    else:
        low, high = map(float, fit._interval_of_norms(lambda norms: weights @ norms.sum(axis=0), level))
    if 0 <= share <= 1:  # Only inhibition or an unstable fit takes a share outside, and then it is shown so.
        low, high = max(low, 0.0), min(high, 1.0)
    if share < SLIGHT or low <= 0:
        return Triggering(share, math.nan, (low, high))
    logs = np.log(np.where(np.isnan(medians), median, medians))
    bounds = np.exp(jackknife_interval(math.log(median), logs.mean(), logs, level))
    return Triggering(share, median, (low, high), (float(bounds[0]), float(min(bounds[1], fit.support))))


def _share_and_median(solution: Solution, weights: Floats) -> tuple[float, float]:
    nodes = solution.nodes
    steps = np.linspace(0, len(nodes) - 1, 16 * (len(nodes) - 1) + 1)
    lags = np.interp(steps, np.arange(len(nodes)), nodes)
    density = np.interp(steps, np.arange(len(nodes)), weights @ solution.values.sum(axis=0))
    mass = np.append(0.0, np.cumsum(np.diff(lags) * (density[1:] + density[:-1]) / 2))
    if not mass[-1] > 0:
        return float(mass[-1]), math.nan
    # Where inhibition comes first, the excitation that follows is timed from its lowest point.
    lowest = int(np.argmin(mass))
    half = (mass[lowest] + mass[-1]) / 2
    after = lowest + int(np.argmax(mass[lowest:] >= half))
    around = slice(after - 1, after + 1)
    return float(mass[-1]), float(np.interp(half, mass[around], lags[around]))


def is_still_growing(fit: Estimate, is_cut_short: bool) -> bool:
    """Whether the triggered share grows clearly, and about as fast as before, over the last lags of a
    support that the record or the user cut short.
    """
    if (
        not is_cut_short
        or fit.support < TAIL_SCALES * fit.lag_scale
        or np.count_nonzero(fit.counts.duration) < 2
    ):
        return False
    lags, weights = fit.support / TAIL_RATIO ** np.arange(2.0, -1, -1), fit.rates / fit.rates.sum()

    def added(solution: Solution) -> Floats:
        return np.diff(PiecewiseLinear(solution.nodes, weights @ solution.values.sum(axis=0)).integral(lags))

    earlier, last = added(fit.solution)
    return bool(last > max(LEAST_GROWTH, STEADY_GROWTH * earlier))
