"""How sure an estimate is. Each interval is pointwise, and holds the truth with a chance of `level`."""

from __future__ import annotations

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri, stdtr

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.durations import parse_lags
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.inference.jackknife import (
    Interval,
    check_probability,
    jackknife_error,
    jackknife_interval,
    skew_shift,
)
from hawkes_explorer.estimation.inference.separability import Separability
from hawkes_explorer.estimation.inference.significance import discoveries
from hawkes_explorer.estimation.inference.tail import Tails, fit_tails
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.estimation.marks import classes_at
from hawkes_explorer.estimation.methods import Method
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution, kernel_at
from hawkes_explorer.estimation.solver import Solver, SolverResult
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.work import lazy

LONGEST_LAG = 0.1
"""As a share of the record. A slower effect cannot be told from the baseline, and counts as part of it."""
FAINT_REACH = 3.0
"""Where longer supports were tried and showed nothing, a faint tail is followed for this many supports."""
_tails: WeakKeyDictionary[Solver, Tails] = WeakKeyDictionary()
"""These ignore h and Q, so every refit by one method shares them."""


class Intervals(HandsOutCopies):
    """The part of an `Estimate` that gives intervals and tests."""

    solution: Solution
    settings: Settings
    traits: Method
    time_unit: str | None
    _solver: Solver
    _result: SolverResult
    _statistics: Statistics

    @lazy
    @serial_blas()
    def replicates(self) -> list[Solution]:
        """The solution with each time block left out in turn."""
        if len(self._statistics.blocks.blocks) < 2:
            raise InputError(
                "These counts lie in one time block, so they have no error bars. Count more files."
            )
        blocks = self._statistics.blocks.blocks
        return list(map(self._statistics.completed, self._result.replicates(), blocks))

    def kernel_band(self, t: ArrayLike, level: float = 0.95) -> Interval:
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
        pairs, t = self.solution.fitted_pairs, parse_lags(t, self.time_unit)
        low, high = np.zeros((2, *self.solution.norms.shape, np.size(t)))
        low[pairs], high[pairs] = self.interval_of(
            lambda each: kernel_at(t, each.nodes, each.values_of(pairs)), level
        )
        return low, high

    def factor_band(self, t: ArrayLike, level: float = 0.95) -> Interval:
        """Low and high, each (D, D, len(t)), around `factor(t)`."""
        low, high = self.interval_of(lambda each: each.log_factor(parse_lags(t, self.time_unit)), level)
        return np.exp(low), np.exp(np.minimum(high, 700))

    def interval_of(self, measure: Callable[[Solution], ArrayLike], level: float = 0.95) -> Interval:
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

    def mark_band(self, m: ArrayLike, level: float = 0.95) -> Interval:
        """Low and high, each (D, D, len(m)), around `mark_function(m)`.

        Where a kernel is too faint to show f, every replicate holds it at 1, so the band is widened instead.
        """
        values = [each.mark_function(m) for each in self.replicates]
        low, high = jackknife_interval(
            self.solution.mark_function(m), self._centre.mark_function(m), values, level
        )
        held = np.broadcast_to(self._centre.held, self._centre.factors.shape)
        doubt = ndtri((1 + level) / 2) * held[:, classes_at(self._statistics.plan.classes, m)]
        return low - doubt, high + doubt

    def norm_interval(self, level: float = 0.95) -> Interval:
        """Low and high, each (D, D), around `norms`.

        >>> from hawkes_explorer import estimate, examples
        >>> low, high = estimate(examples.load("exponential")).norm_interval(0.99)
        >>> bool(low < 0.5 < high)
        True
        """
        return self._interval_of_norms(lambda norms: norms, level)

    def _interval_of_norms(self, measure: Callable[[Floats], ArrayLike], level: float) -> Interval:
        band = self.interval_of(lambda each: measure(each.norms), level)
        if self.settings.support is None:
            shift = skew_shift(np.array([measure(each.norms) for each in self.replicates]), level)
            band = band[0] + np.minimum(shift, 0), band[1] + np.maximum(shift, 0)
        return self._with_tails(band, measure, level)

    def _with_tails(self, band: Interval, measure: Callable[[Floats], ArrayLike], level: float) -> Interval:
        """The band of a `measure` of the norms, stretched by what may lie past the support."""
        if (tails := self._tails) is None:
            return band
        norms, mean = self.solution.norms, tails.mean[..., 0]
        within, whole = np.asarray(measure(norms)), np.asarray(measure(norms + mean))
        doubt = measure(norms + mean + np.sign(mean) * tails.error[..., 0]) - whole
        middle, half = (band[1] + band[0]) / 2 + whole - within, (band[1] - band[0]) / 2
        half = np.hypot(half, ndtri((1 + level) / 2) * doubt)
        return np.where(whole < within, middle - half, band[0]), np.where(
            whole > within, middle + half, band[1]
        )

    @lazy
    def _tails(self) -> Tails | None:
        """None if the support was given, since that says which lags are meant."""
        if self.settings.support is not None or self.traits.is_sparse or self.settings.space:
            return None
        if self._solver not in _tails:
            free, own = self._solver.measure_noise(), self._statistics
            longest = np.inf if own.catalog is None else np.diff(own.catalog.stored.windows).max()
            looked = np.inf if self._solver.is_cut_short else FAINT_REACH * free.nodes[-1]
            with serial_blas():
                horizon = min(own.counts.duration.sum() * LONGEST_LAG, longest, looked)
                _tails[self._solver] = fit_tails(free, free.nodes[-1:], horizon)
        return _tails[self._solver]

    def baseline_interval(self, level: float = 0.95) -> Interval:
        """Low and high, each (D,), around `baseline`."""
        values, centre = [each.baseline for each in self.replicates], self._centre.baseline
        band, counts = (
            jackknife_interval(self.solution.baseline, centre, values, level),
            self._statistics.counts,
        )
        rates = counts.plan.classes.merge(counts.events.sum(axis=0), 0) / counts.duration.sum()
        if self.settings.baseline != "none":
            band = self._with_tails(band, lambda norms: -norms @ rates, level)
        low, high = band
        return np.maximum(low, 0.0) if self.traits.weighs_bursts else low, high

    def covariate_effects(self, level: float = 0.95) -> dict[str, tuple[Floats, ...]]:
        """For each covariate and state by name, β and the ends of its interval at `level`, each (D,)."""

        def effects(solution: Solution) -> Floats:
            return np.hstack([own for own in (solution.effects, solution.state_effects) if own.size])

        covariates, states = self.settings.effect_names
        if not covariates + states:
            return {}
        found = (effects(self.solution), *self.interval_of(effects, level))
        return {name: tuple(each[:, k] for each in found) for k, name in enumerate(covariates + states)}

    def radius_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Low and high around `spectral_radius`."""
        low, high = self._interval_of_norms(lambda norms: np.abs(np.linalg.eigvals(norms)).max(), level)
        return max(0.0, float(low)), float(high)

    @property
    def link_pvalues(self) -> Floats:
        """Shape (D, D): the p-value of each kernel's being 0 at every lag. It is 1 where this fit has
        none."""
        factor = self.solution.history_factor
        scales = False if factor is None else factor.counts.any(axis=2)
        pvalues = np.where((self.solution.norms != 0) | scales, self._solver.link_pvalues, 1.0)
        if self._result.tests_norms:
            scores = ratio(self.solution.norms, jackknife_error([each.norms for each in self.replicates]))
            pvalues = np.maximum(pvalues, stdtr(len(self.replicates) - 1, -scores))
        return pvalues

    def links(self, alpha: float = 0.05) -> NDArray[np.bool_]:
        """Shape (D, D): where the source acts on the target, at a false discovery rate of `alpha`.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("circular_3d", 20_000)).links().astype(int).tolist()
        [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
        """
        check_probability(alpha, "alpha", 0.05)
        return discoveries(self.link_pvalues, alpha)

    def separability(self) -> Separability:
        """The free kernel of each mark bin, and a test of whether they are all one shape."""
        return self._statistics.separability

    @lazy
    def _centre(self) -> Solution:
        centre = self._result.centre
        with serial_blas():
            return self._statistics.completed(centre if isinstance(centre, Solution) else centre())

    @lazy
    def _stretched(self) -> Solution | None:
        return None if self._result.stretched is None else self._result.stretched()
