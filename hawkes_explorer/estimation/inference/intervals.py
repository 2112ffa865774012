"""The methods of an Estimate that give intervals. Each is pointwise, and holds the truth with a chance of
`level`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from hawkes_explorer.estimation.inference.jackknife import Interval, jackknife_interval
from hawkes_explorer.estimation.marks import classes_at
from hawkes_explorer.estimation.solution import Solution, kernel_at

if TYPE_CHECKING:
    from hawkes_explorer.estimation.estimate import Estimate


def kernel_band(self: Estimate, t: ArrayLike, level: float = 0.95) -> Interval:
    """The band around `kernel(t)`.

    Args:
        t: Lags.
        level: The chance that it holds the truth at any one lag.

    Returns:
        Low and high, each (D, D, len(t)).

    >>> from hawkes_explorer import estimate, examples
    >>> low, high = estimate(examples.load("exponential")).kernel_band([5.0])
    >>> bool(low < 0.1 * np.exp(-1) < high)
    True
    """
    pairs = self.solution.fitted_pairs
    low, high = np.zeros((2, self.n_components, self.n_components, np.size(t)))
    low[pairs], high[pairs] = self.interval_of(
        lambda each: kernel_at(t, each.nodes, each.values_of(pairs)), level
    )
    return low, high


def interval_of(self: Estimate, measure: Callable[[Solution], ArrayLike], level: float = 0.95) -> Interval:
    """Low and high around any `measure` of the solution."""
    values = np.array([measure(each) for each in self.replicates])
    estimate, centre = np.asarray(measure(self.solution)), np.asarray(measure(self._centre))
    low, high = jackknife_interval(estimate, centre, values, level)
    if self._stretched is None:
        return low, high
    unseen = (measure(self._stretched) - estimate) * ndtri((1 + level) / 2) / ndtri(0.975)
    return centre - np.hypot(centre - low, np.minimum(unseen, 0)), centre + np.hypot(
        high - centre, np.maximum(unseen, 0)
    )


def mark_band(self: Estimate, m: ArrayLike, level: float = 0.95) -> Interval:
    """Low and high, each (D, D, len(m)), around `mark_function(m)`.

    Where a kernel is too faint to show f, every replicate holds it at 1, so the band is widened instead.
    """
    values = [each.mark_function(m) for each in self.replicates]
    low, high = jackknife_interval(self.mark_function(m), self._centre.mark_function(m), values, level)
    held = np.broadcast_to(self._centre.held, self._centre.factors.shape)
    doubt = ndtri((1 + level) / 2) * held[:, classes_at(self.classes, m)]
    return low - doubt, high + doubt


def norm_interval(self: Estimate, level: float = 0.95) -> Interval:
    """Low and high, each (D, D), around `norms`.

    >>> from hawkes_explorer import estimate, examples
    >>> low, high = estimate(examples.load("exponential")).norm_interval(0.99)
    >>> bool(low < 0.5 < high)
    True
    """
    return self.interval_of(lambda each: each.norms, level)


def baseline_interval(self: Estimate, level: float = 0.95) -> Interval:
    """Low and high, each (D,), around `baseline`."""
    values, centre = [each.baseline for each in self.replicates], self._centre.baseline
    low, high = jackknife_interval(self.baseline, centre, values, level)
    return np.maximum(low, 0.0) if self.traits.weighs_bursts else low, high


def covariate_effects(self: Estimate, level: float = 0.95) -> dict[str, tuple[NDArray[np.float64], ...]]:
    """For each covariate by name, β and the low and high ends of its interval at `level`, each (D,)."""
    names = [name for name, _ in self.settings.covariates or () if name != "time"]
    if not names:
        return {}
    found = (self.solution.effects, *self.interval_of(lambda each: each.effects, level))
    return {name: tuple(each[:, k] for each in found) for k, name in enumerate(names)}


def radius_interval(self: Estimate, level: float = 0.95) -> tuple[float, float]:
    """Low and high around `spectral_radius`."""
    low, high = self.interval_of(lambda each: each.spectral_radius, level)
    return max(0.0, float(low)), float(high)
