"""Statistics of rescaled intervals, which are independent unit exponentials under the true model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hawkes_explorer.arrays import Floats
from hawkes_explorer.copies import HandsOutCopies


@dataclass(frozen=True, eq=False)
class QQ(HandsOutCopies):
    """Quantiles of rescaled intervals against those of the unit exponential law."""

    theoretical: Floats
    observed: Floats
    low: Floats
    high: Floats
    """Under the true model, each point lies between `low` and `high` 95% of the time."""


def qq_points(intervals: ArrayLike, n_points: int = 200) -> QQ:
    """At most `n_points` of the Q-Q plot, spread evenly along the diagonal and ending at the largest."""
    ordered = np.sort(np.asarray(intervals, dtype=float))
    n = len(ordered)
    ranks = np.arange(1, n + 1)
    if n > n_points:
        ranks = np.unique(n + 1 - np.round(np.geomspace(1, n, n_points)).astype(int))
    # The survival probability of the k-th smallest of n follows Beta(n + 1 - k, k).
    low, median, high = -np.log(special.betaincinv(n + 1 - ranks, ranks, [[0.975], [0.5], [0.025]]))
    return QQ(median, ordered[ranks - 1], low, high)


def ks_distance(intervals: Floats) -> float:
    """The largest gap between the intervals' distribution function and the unit exponential one."""
    n = len(intervals)
    gaps = -np.expm1(-np.sort(intervals)) - (np.arange(n) + 0.5) / n
    return float(np.abs(gaps).max() + 0.5 / n)


def ks_pvalue(distance: float, size: float) -> float:
    """The chance of so large a distance in a sample of `size`, with Stephens's small-sample term."""
    root = math.sqrt(size)
    return float(special.kolmogorov(distance * (root + 0.12 + 0.11 / root)))


def autocorrelation(intervals: Floats, n_lags: int) -> Floats:
    """At lags 1 to `n_lags`, of 1 − exp(−interval), so that one long interval cannot decide it."""
    values = -np.expm1(-intervals)
    values = values - values.mean()
    products = np.array([values[lag:] @ values[:-lag] for lag in range(1, n_lags + 1)])
    return products / max(values @ values, 1e-300)
