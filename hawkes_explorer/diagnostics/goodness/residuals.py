"""What the tests on held-out time measure. Rescaled intervals are unit exponentials under the true model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hawkes_explorer.arrays import Floats
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.diagnostics.goodness.score import Score

ALPHA = 0.05 / 6
"""Of each test, so that about one true model in twenty fails any, however many components it has."""
SMALL = 0.03
"""A misfit of a smaller size is of little practical weight."""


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


@dataclass(frozen=True)
class Departure:
    """What one test finds beyond chance."""

    kind: str
    """Where it lies: "waits", "memory", "counts", "marks", "hours" or "places"."""
    words: str
    """A clause that says so."""
    size: float
    """About the share of the events that come elsewhere than the model expects them."""
    names: tuple[str, ...] = ()
    """The components at fault, where the test names any."""


@dataclass(frozen=True, eq=False)
class ComponentCheck(HandsOutCopies):
    """The tests of one component. Where it has too few held-out intervals, their figures are NaN."""

    name: str
    n_intervals: int
    qq: QQ
    ks_distance: float
    ks_pvalue: float
    autocorrelation: Floats
    """At lags of 1 to 20 intervals."""
    autocorrelation_limit: float
    """Under the true model, 95% of autocorrelations are smaller in size."""
    observed: Floats
    expected: Floats
    """The events in each bin of `Goodness.count_edges`, and the integral of the intensity over it."""
    ks_wait: float = math.nan
    """A typical wait, in real time, among those that the largest gap sets apart."""
    ks_ratio: float = math.nan
    """How many times as common they are as the model expects."""
    ks_is_short: bool = True
    """Whether they are the short waits, or the long ones."""

    @property
    def excess(self) -> Floats:
        """Observed less expected, in standard deviations. Under the true model 95% lie within ±2."""
        return 2 * (np.sqrt(self.observed + 0.375) - np.sqrt(self.expected + 0.375))


@dataclass(frozen=True, eq=False, repr=False)
class Measures(HandsOutCopies):
    """The figures of all the tests, before they are put into words."""

    components: tuple[ComponentCheck, ...]
    score: Score
    count_edges: Floats
    """Bins over the whole record, in observed time since its start, with realizations laid end to end."""
    held_out_from: float
    """Where the held-out part begins, on the axis of `count_edges`."""
    extrapolates: bool
    """Whether a piecewise baseline was held at its last level over the held-out part."""
    time_unit: str | None = None
    in_cells: tuple[Departure, ...] = ()
    """What the tests by mark, by hour and by place find."""
