"""The fit in space as a Solver, whose solution is the kernel summed over distance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import choose_classes
from hawkes_explorer.estimation.counts.table import CountPlan
from hawkes_explorer.estimation.design import twins_of
from hawkes_explorer.estimation.likelihood.solutions import with_unseen_marks
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.estimation.selection.planning import checked_catalog
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.model.space.evaluation import placed
from hawkes_explorer.model.space.region import Region
from hawkes_explorer.space.basis import MAX_RATES, SUPPORT_SCALES, choose_basis, region_of
from hawkes_explorer.space.fitting import SpaceEstimate, fit_space
from hawkes_explorer.space.summed import by_source, mark_functions
from hawkes_explorer.work import Progress, lazy, portion

NODES = 241
"""The kernel in lag is drawn on this many nodes, which is within 0.2% of its exponentials."""
FINE_BINS, SHOWN_BINS = 128, 32
"""The conditional law g, which is only shown, is counted in so many bins and drawn in so many."""


@dataclass(frozen=True, eq=False)
class SpaceResult(SolverResult):
    estimate: SpaceEstimate


@dataclass(frozen=True)
class LeftOut:
    """The numbers of events that a fit in space could not use."""

    unplaced: int = 0
    outside: int = 0


class SpaceSolver(Solver):
    """h only bins the conditional law that is shown. Q is the number of time scales in the kernel."""

    first_share = 0.98

    def __init__(
        self, statistics: Statistics, region: Region, left_out: LeftOut, first: SpaceEstimate
    ) -> None:
        super().__init__(statistics)
        self.region, self.left_out, self.first = region, left_out, first

    @classmethod
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        """Fit at once, since the likelihood chooses the support, and then count pairs on that lag axis."""
        region, support = region_of(catalog), settings.duration("support", catalog.time_unit)
        events, left_out = _usable(catalog, region)
        if support is not None and support >= np.diff(events.stored.windows).max():
            raise InputError(
                "The support is not shorter than the record. Give a far shorter one, or leave it out."
            )
        first = _fit(events, region, settings, support, settings.n_quad, portion(progress, 0.0, 0.95))
        rates = first.space.rates
        axis = LagAxis(
            support or SUPPORT_SCALES / rates[-1],
            settings.duration("lag_scale", events.time_unit) or 1 / rates[0],
        )
        classes, step = choose_classes(events, settings.mark_edges), events.resolution or 0.0
        width = max(axis.length / FINE_BINS, min(step, axis.length / 10))
        plan = CountPlan(axis, width, classes, events.names, events.time_unit, step)
        return cls(
            Statistics.count(events, plan, settings, portion(progress, 0.95, 1.0)), region, left_out, first
        )

    def of_other_events(self, catalog: Catalog, chosen: SolverSettings, progress: Progress) -> Self:
        own, region = self.statistics, region_of(catalog)
        if region.assumed and region.kind == self.region.kind and self.region.contains(region.corners).all():
            region = self.region
        events, left_out = _usable(catalog, region)
        first = _fit(events, region, own.settings, own.plan.axis.support, chosen.n_quad, progress)
        return type(self)(Statistics.count(events, own.plan, own.settings), region, left_out, first)

    def fine_enough(self, bandwidth: float) -> Self:
        finer = self.statistics.fine_enough(bandwidth)
        return self if finer is self.statistics else type(self)(finer, self.region, self.left_out, self.first)

    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        shown = FINE_BINS // SHOWN_BINS * self.statistics.plan.fine_width
        return SolverSettings(bandwidth or min(shown, self.bandwidth_range[1]), len(self.first.space.rates))

    def check_size(self, n_quad: int) -> None:
        """`choose_basis` does that."""

    def solve(self, chosen: SolverSettings, progress: Progress) -> SpaceResult:
        own, found = self.statistics, self.first
        if chosen.n_quad != len(found.space.rates):
            found = _fit(
                own.events, self.region, own.settings, own.plan.axis.support, chosen.n_quad, progress
            )
        solution = replace(
            self._summed(found, found.space.weights, found.baseline, found.effects), profile=found.profile
        )
        doubts = _Doubts(self, found, solution)
        return SpaceResult(solution, solution, doubts.replicates, found, stretched=doubts.stretched)

    def _summed(self, found: SpaceEstimate, weights: Floats, baseline: Floats, effects: Floats) -> Solution:
        space, plan = found.space, self.statistics.plan
        nodes = LagAxis(plan.axis.support, 0.5 / space.rates[0]).nodes(NODES)
        masses = by_source(space, weights).sum(axis=3)
        values = np.maximum(masses @ (np.exp(-np.outer(nodes, space.rates)) * space.rates).T, 0.0)
        drawn = np.trapezoid(values, nodes)
        values *= np.divide(masses.sum(axis=2), drawn, out=np.zeros(drawn.shape), where=drawn > 0)[..., None]
        functions, factors = mark_functions(space, weights), np.ones((len(weights), len(plan.classes)))
        for (target, source), function in functions.items():
            for label in np.flatnonzero(plan.classes.component == source):
                marks, counts = self._marks_by_class[label]
                factors[target, label] = np.average(function(marks), weights=counts) if len(marks) else 1.0
        return Solution(
            nodes,
            values,
            factors,
            converged=found.converged,
            baseline=baseline,
            mark_functions=functions,
            effects=effects,
        )

    @lazy
    def _marks_by_class(self) -> list[tuple[Floats, np.ndarray]]:
        events, classes = self.statistics.events, self.statistics.plan.classes
        labels, marks = classes.label(events), events.stored.marks
        assert marks is not None
        return [np.unique(marks[labels == label], return_counts=True) for label in range(len(classes))]

    @property
    def link_pvalues(self) -> Floats:
        return self.first.link_pvalues

    @property
    def live_n_quad(self) -> int:
        return MAX_RATES


@dataclass(frozen=True, eq=False)
class _Doubts:
    """A norm is a mean over the marks that happened to come, so its interval allows for other marks too."""

    solver: SpaceSolver
    found: SpaceEstimate
    solution: Solution

    def replicates(self) -> list[Solution]:
        scales = np.ones((len(self.found.replicates), *self.solution.norms.shape, 1))
        for (i, j), factors in self._factors():
            if len(factors) >= len(scales):
                parts = np.array([(part.sum(), len(part)) for part in np.array_split(factors, len(scales))])
                scales[:, i, j, 0] = np.divide(*(parts.sum(axis=0) - parts).T) / factors.mean()
        summed = (self.solver._summed(self.found, *replicate) for replicate in self.found.replicates)
        return [replace(own, values=own.values * scale) for own, scale in zip(summed, scales, strict=True)]

    def stretched(self) -> Solution:
        values = np.array(self.solution.values)
        for pair, factors in self._factors():
            values[pair] *= with_unseen_marks(factors, len(factors))
        return replace(self.solution, values=values)

    def _factors(self) -> Iterator[tuple[tuple[int, int], Floats]]:
        """Each marked kernel's f at its source's events."""
        events = self.solver.statistics.events.stored
        for pair, function in self.solution.mark_functions.items():
            assert events.marks is not None
            yield pair, np.maximum(function(events.marks[events.components == pair[1]]), np.finfo(float).tiny)


def _usable(catalog: Catalog, region: Region) -> tuple[Catalog, LeftOut]:
    events = placed(catalog, region)
    assert catalog.stored.positions is not None
    unplaced = int(np.isnan(catalog.stored.positions[:, 0]).sum())
    return checked_catalog(events), LeftOut(unplaced, len(catalog) - len(events) - unplaced)


@serial_blas()
def _fit(
    events: Catalog,
    region: Region,
    settings: Settings,
    support: float | None,
    n_rates: int | None,
    progress: Progress,
) -> SpaceEstimate:
    marked = settings.mark_edges is None or len(settings.mark_edges) > 0
    basis = choose_basis(events, region, support, n_rates, marked, twins_of(settings, events.names))
    found = fit_space(events, basis, settings, support is None and n_rates is None, progress)
    return replace(found, outlasts=found.outlasts and n_rates is None)
