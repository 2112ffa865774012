"""How sure an estimate is: bands, intervals and tests."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.inference.jackknife import Interval, check_probability, jackknife_interval
from hawkes_explorer.estimation.inference.separability import Separability
from hawkes_explorer.estimation.inference.significance import discoveries
from hawkes_explorer.estimation.marks import classes_at
from hawkes_explorer.estimation.point import PointEstimate
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solvers.linear import serial_blas
from hawkes_explorer.work import lazy


class UncertainEstimate(PointEstimate):
    """Intervals are pointwise, from a jackknife over time blocks with Student's quantiles."""

    @lazy
    @serial_blas()
    def replicates(self) -> list[Solution]:
        """The solution with each time block left out in turn."""
        if len(self._statistics.blocks.blocks) < 2:
            raise InputError(
                "These counts lie in one time block, so they have no error bars. Count more files."
            )
        return self._solved.replicates()

    def kernel_band(self, t: ArrayLike, level: float = 0.95) -> Interval:
        """Low and high, each (D, D, len(t)), around `kernel(t)`."""
        values = [each.kernel(t) for each in self.replicates]
        return jackknife_interval(self.kernel(t), self._solved.centre.kernel(t), values, level)

    def mark_band(self, m: ArrayLike, level: float = 0.95) -> Interval:
        """Low and high, each (D, D, len(m)), around `mark_function(m)`.

        Where a kernel is too faint to show f, every replicate holds it at 1, so the band is widened instead.
        """
        factors = [each.factors for each in self.replicates]
        low, high = jackknife_interval(self.solution.factors, self._solved.centre.factors, factors, level)
        labels = classes_at(self.classes, m)
        doubt = ndtri((1 + level) / 2) * self._solved.centre.held
        return (low - doubt)[:, labels], (high + doubt)[:, labels]

    def norm_interval(self, level: float = 0.95) -> Interval:
        """Low and high, each (D, D), around `norms`."""
        norms = [each.norms for each in self.replicates]
        return jackknife_interval(self.norms, self._solved.centre.norms, norms, level)

    def baseline_interval(self, level: float = 0.95) -> Interval:
        """Low and high, each (D,), around `baseline`."""
        events, time, blocks = self.counts.events, self.counts.duration, self._statistics.blocks.blocks
        rates = self.classes.merge(events.sum(axis=0) - events[blocks], 1) / (time.sum() - time[blocks, None])
        values = [rate - each.norms @ rate for rate, each in zip(rates, self.replicates, strict=True)]
        centre = self.baseline + (self.norms - self._solved.centre.norms) @ self.rates
        return jackknife_interval(self.baseline, centre, values, level)

    def radius_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Low and high around `spectral_radius`."""
        radii = [each.spectral_radius for each in self.replicates]
        centre = self._solved.centre.spectral_radius
        low, high = jackknife_interval(self.spectral_radius, centre, radii, level)
        return max(0.0, float(low)), float(high)

    @property
    def link_pvalues(self) -> NDArray[np.float64]:
        """Shape (D, D): the p-value of each kernel's being 0 at every lag. Refits share it."""
        return self._statistics.link_pvalues.copy()

    def links(self, alpha: float = 0.05) -> NDArray[np.bool_]:
        """Shape (D, D): where the source acts on the target, at a false discovery rate of `alpha`."""
        check_probability(alpha, "alpha", 0.05)
        return discoveries(self._statistics.link_pvalues, alpha)

    def separability(self) -> Separability:
        """The free kernel of each mark bin, and a test of whether they are all one shape."""
        return self._statistics.separability
