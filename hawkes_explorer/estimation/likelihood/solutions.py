"""From the parameters of each target to a Solution."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.likelihood.objective import Parameters
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.likelihood.system import WeightedSystem
from hawkes_explorer.estimation.likelihood.terms.factor import Factor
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


class Row(NamedTuple):
    """Where a target lies in Φ."""

    components: tuple[int, ...]
    """The component of each view."""
    sources: tuple[tuple[tuple[int, ...], ...], ...]
    """[view][source]: the components that make up each source."""
    rate: float
    """Its unit of rate."""


class Assembler:
    """Puts the targets' rows together, in the catalog's units. It holds no events.

    With the targets' `systems`, each mark bin has a free factor to show beside the smooth function.
    """

    def __init__(
        self, problem: Problem, systems: Sequence[WeightedSystem] = (), factors: Sequence[Factor] = ()
    ) -> None:
        record, self.systems, self.factors = problem.record, systems, factors
        self.baseline, self.classes, self.bases = problem.baseline, record.classes, record.bases
        self.rows = [
            Row(
                tuple(view.component for view in target.views),
                tuple(tuple(source.components for source in view.sources) for view in target.views),
                max(record.n_explained(target), 1) / (len(target.views) * problem.catalog.duration),
            )
            for target in problem.targets
        ]
        self._level_counts = {
            j: record.level_counts(j) for j, basis in enumerate(self.bases) if basis is not None
        }

    def solution(self, nodes: Floats, rows: list[Parameters], without: int | None = None) -> Solution:
        """A replicate's mark functions have a mean of 1 over the marks that are left `without` its block."""
        size, classes = len(self.bases), self.classes
        values, factors = np.zeros((size, size, len(nodes))), np.ones((size, len(classes)))
        baselines, units = np.zeros((size, self.baseline.size)), np.zeros(size)
        functions: dict[tuple[int, int], MarkFunction] = {}
        for k, (place, row) in enumerate(zip(self.rows, rows, strict=True)):
            for i, sources in zip(place.components, place.sources, strict=True):
                baselines[i], units[i], first, first_bin = row.baseline, place.rate, 0, 0
                for kernel, members in zip(row.kernels, sources, strict=True):
                    values[i, list(members)] = place.rate * kernel
                    if (basis := self.bases[members[0]]) is None:
                        continue
                    own, bins = slice(first, first + basis.size), slice(first_bin, first_bin + basis.n_bins)
                    first, first_bin = own.stop, bins.stop
                    counts = self._level_counts[members[0]]
                    counts = counts.sum(axis=0) - (0 if without is None else counts[without])
                    shares = counts / counts.sum() if counts.any() else basis.shares
                    mean = float(shares @ basis.factors(row.marks[own]))
                    if not basis.is_steps:
                        functions |= {(i, j): basis.function(row.marks[own], mean) for j in members}
                    if self.systems:
                        system = self.systems[k]
                        free = basis.bin_means(system.best.marks[own])
                        free = free * system.bins[0 if without is None else 1 + without, bins]
                    else:
                        free = basis.bin_means(row.marks[own])
                    free = ratio(free, np.bincount(basis.bins, shares)[: basis.n_bins] @ free)
                    for j in members:
                        values[i, j] *= mean
                        factors[i, classes.of(j)] = free[: len(factors[i, classes.of(j)])]
        results = self.baseline.results(baselines, units)
        if without is not None:
            results |= {"profile": None, "levels": None}
        if self.factors:
            results |= self.factors[0].features.results(
                self.factors, [row.marks for row in rows], without is None
            )
        converged = all(system.converged for system in self.systems)
        return Solution(nodes, values, factors, converged=converged, mark_functions=functions, **results)

    def stretched(self, solution: Solution) -> Solution:
        """The solution with `UNSEEN_EVENTS` more of the marks that trigger most."""
        values = solution.values
        for (i, j), function in solution.mark_functions.items():
            basis, counts = self.bases[j], self._level_counts[j].sum(axis=0)
            assert basis is not None
            factors = np.repeat(function(basis.marks), np.minimum(counts, TAIL_MARKS).astype(int))
            values[i, j] *= with_unseen_marks(factors, int(counts.sum()))
        return replace(solution, values=values)
