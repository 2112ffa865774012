"""Statistics of rescaled intervals, which are independent unit exponentials under the true model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special


@dataclass(frozen=True, eq=False)
class QQ:
    """Quantiles of rescaled intervals against those of the unit exponential law."""

    theoretical: NDArray[np.float64]
    observed: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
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
