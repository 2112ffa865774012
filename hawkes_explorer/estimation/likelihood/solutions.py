"""From the parameters of each target to a Solution."""

from dataclasses import replace

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.fitting import Fitter, TargetFit
from hawkes_explorer.estimation.likelihood.objective import Parameters
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.model import MarkFunction

TAIL_MARKS, UNSEEN_EVENTS = 100, 3.0
"""Where f rises steeply, much of a norm comes from marks too rare for the record to hold, and no jackknife
can see them. So intervals also allow for this many more events of the largest f that such a record should
hold, as the tail of its marks foretells it. With α = 2 and b = 1, that is about what the missing ones would
add."""


def with_unseen_marks(factors: Floats, n_events: int) -> float:
    """How many times larger a norm is with `UNSEEN_EVENTS` more. `factors` holds the events' largest f."""
    tail = np.log(np.sort(factors)[-min(TAIL_MARKS, 1 + n_events // 10) :])
    if not len(tail):
        return 1.0
    largest = np.exp(tail[0]) * len(tail) ** min(1.0, np.mean(tail - tail[0]))  # Hill's estimate.
    return float(1 + UNSEEN_EVENTS * max(largest - 1, 0.0) / n_events)


class Assembler:
    """Puts the targets' rows together, in the catalog's units. It holds no events."""

    def __init__(self, fitter: Fitter, fits: list[TargetFit]) -> None:
        self.fits, self.baseline = fits, fitter.baseline
        self.classes, self.bases = fitter.record.classes, fitter.record.bases
        self._level_counts = {
            j: fitter.record.level_counts(j) for j, basis in enumerate(self.bases) if basis is not None
        }

    def solution(self, nodes: Floats, rows: list[Parameters], without: int | None = None) -> Solution:
        """A replicate's mark functions have a mean of 1 over the marks that are left `without` its block."""
        size, classes = len(self.bases), self.classes
        values, factors = np.zeros((size, size, len(nodes))), np.ones((size, len(classes)))
        rates, effects = (
            np.zeros((size, self.baseline.exposure.shape[1])),
            np.zeros((size, len(self.baseline.units))),
        )
        functions: dict[tuple[int, int], MarkFunction] = {}
        for fit, row in zip(self.fits, rows, strict=True):
            for i, sources in zip(fit.components, fit.sources, strict=True):
                rates[i] = fit.system.rate * self.baseline.rates(row.baseline)
                effects[i] = row.baseline[self.baseline.n_rates :] / self.baseline.units
                first = first_bin = 0
                for kernel, members in zip(row.kernels, sources, strict=True):
                    values[i, list(members)] = fit.system.rate * kernel
                    if (basis := self.bases[members[0]]) is None:
                        continue
                    own, bins = slice(first, first + basis.size), slice(first_bin, first_bin + basis.n_bins)
                    first, first_bin = own.stop, bins.stop
                    counts = self._level_counts[members[0]]
                    counts = counts.sum(axis=0) - (0 if without is None else counts[without])
                    shares = counts / counts.sum() if counts.any() else basis.shares
                    mean = float(shares @ basis.factors(row.marks[own]))
                    smooth = basis.bin_means(fit.system.best.marks[own])
                    free = smooth * fit.system.bins[0 if without is None else 1 + without, bins]
                    free = ratio(free, np.bincount(basis.bins, shares)[: basis.n_bins] @ free)
                    for j in members:
                        values[i, j] *= mean
                        functions[i, j] = basis.function(row.marks[own], mean)
                        factors[i, classes.of(j)] = free
        baseline, profile = self.baseline.summarised(rates)
        converged = all(fit.system.converged for fit in self.fits)
        return Solution(
            nodes,
            values,
            factors,
            converged=converged,
            baseline=baseline,
            profile=profile if without is None else None,
            mark_functions=functions,
            effects=effects,
        )

    def stretched(self, solution: Solution) -> Solution:
        """The solution with `UNSEEN_EVENTS` more of the marks that trigger most."""
        values = solution.values
        for (i, j), function in solution.mark_functions.items():
            basis, counts = self.bases[j], self._level_counts[j].sum(axis=0)
            assert basis is not None
            factors = np.repeat(function(basis.marks), np.minimum(counts, TAIL_MARKS).astype(int))
            values[i, j] *= with_unseen_marks(factors, int(counts.sum()))
        return replace(solution, values=values)
