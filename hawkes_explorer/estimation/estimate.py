"""Make an estimate, and other estimates from the same counts."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any, Self, TypeVar

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration, format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.table import PairCounts
from hawkes_explorer.estimation.methods import SolverSettings, choose, doubled, live_n_quad, solve
from hawkes_explorer.estimation.selection.bandwidth import FEWEST_BINS
from hawkes_explorer.estimation.selection.n_quad import relative_change
from hawkes_explorer.estimation.selection.planning import check_bandwidth, checked_catalog, plan_counts
from hawkes_explorer.estimation.settings import (
    METHODS,
    Settings,
    check_choice,
    checked_n_quad,
    positive_duration,
)
from hawkes_explorer.estimation.solvers.linear import MAX_UNKNOWNS, serial_blas
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.estimation.uncertainty import UncertainEstimate
from hawkes_explorer.work import Progress, lazy, portion, silent


class Estimate(UncertainEstimate):
    """An estimate that can be solved again at another h or Q, at a cost that ignores the number of events."""

    def refit(
        self,
        bandwidth: Duration | None = None,
        n_quad: int | None = None,
        method: str | None = None,
        penalty: bool | None = None,
        progress: Progress = silent,
    ) -> Self:
        """A new fit from the same counts. What is not given stays as it is.

        `penalty` turns the Galerkin solver's roughness penalty on or off. A bandwidth below
        `bandwidth_range` makes the pairs be counted again, and EM always reads the events.
        """
        changes: dict[str, Any] = {}
        if bandwidth is not None:
            changes["bandwidth"] = positive_duration(bandwidth, self.time_unit, "bandwidth")
        if n_quad is not None:
            changes["n_quad"] = checked_n_quad(n_quad)
        if method is not None:
            check_choice(method, "method", METHODS)
            changes["method"] = method
        if penalty is not None:
            changes["penalty"] = bool(penalty)
        return self._at(replace(self._choice, **changes), progress)

    def automatic(self, progress: Progress = silent) -> Self:
        """The fit by the same method at the h and Q that the data choose."""
        return self._at(choose(self._statistics, self.method), progress)

    def on(self, catalog: Catalog, progress: Progress = silent) -> Self:
        """The fit of other events of the same components, with the same bins, h, Q and method."""
        catalog = checked_catalog(catalog)
        if catalog.names != self.names:
            raise InputError(
                f"The components are {catalog.names}, but this fit's are {self.names}. Give the same."
            )
        statistics, choice = (
            Statistics.count(catalog, self._statistics.plan, self.settings, portion(progress, 0.0, 0.4)),
            self._choice,
        )
        if choice.penalty:
            statistics.discretisation = self._statistics.discretisation
        return type(self)(statistics, choice, solve(statistics, choice, portion(progress, 0.4, 1.0)))

    @property
    def bandwidth_range(self) -> tuple[float, float]:
        """The useful values of h that need no new count."""
        return self._statistics.plan.fine_width, max(self.axis.length / FEWEST_BINS, self.bandwidth)

    @property
    def max_n_quad(self) -> int:
        """The largest Q that solves quickly enough for a slider."""
        return max(live_n_quad(self._statistics), self.n_quad)

    @lazy
    @serial_blas()
    def quadrature_change(self) -> float:
        """R_Q: the relative L² change of Φ when Q is doubled. NaN for EM, the Lasso and huge systems."""
        if self.method in ("em", "lasso") or 2 * self.n_quad * len(self.classes) > MAX_UNKNOWNS:
            return math.nan
        return relative_change(self.solution, doubled(self._statistics, self._choice))

    def _at(self, choice: SolverSettings, progress: Progress) -> Self:
        statistics = _fine_enough(self._statistics, choice.bandwidth)
        same_em = choice.method == self.method == "em" and choice.n_quad == self.n_quad
        return type(self)(
            statistics,
            choice,
            self._solved if same_em else solve(statistics, choice, progress),
            asdict(choice),
        )


E = TypeVar("E", bound=Estimate)


def fit_catalog(catalog: Catalog, settings: Settings, progress: Progress = silent, *, cls: type[E]) -> E:
    """Count the pairs of a catalog, and solve. The result is a `cls`, which a higher layer may extend."""
    catalog = checked_catalog(catalog)
    plan = plan_counts(catalog, settings, portion(progress, 0.0, 0.25))
    statistics = Statistics.count(catalog, plan, settings, portion(progress, 0.25, 0.5))
    return _first_fit(statistics, portion(progress, 0.5, 1.0), cls)


def fit_counts(counts: PairCounts, settings: Settings, progress: Progress = silent, *, cls: type[E]) -> E:
    """Solve counts that were made earlier. Of the settings, only the method, h and Q still apply."""
    return _first_fit(Statistics(counts, settings), progress, cls)


def _first_fit(statistics: Statistics, progress: Progress, cls: type[E]) -> E:
    settings = statistics.settings
    bandwidth = settings.duration("bandwidth", statistics.plan.time_unit)
    if bandwidth is not None:
        statistics = _fine_enough(statistics, bandwidth)
    with statistics.reporting(portion(progress, 0.0, 0.6)):
        choice = choose(statistics, settings.method, bandwidth, settings.n_quad)
    solved = solve(statistics, choice, portion(progress, 0.6, 1.0))
    progress(1.0, "Solving")
    return cls(statistics, choice, solved)


def _fine_enough(statistics: Statistics, bandwidth: float) -> Statistics:
    """The statistics, counted again if its bins are wider than the bandwidth."""
    plan = statistics.plan
    check_bandwidth(bandwidth, plan.axis, plan.time_unit)
    if bandwidth >= plan.fine_width * (1 - 1e-9):
        return statistics
    if statistics.catalog is None:
        width = format_duration(plan.fine_width, plan.time_unit)
        raise InputError(
            f"The bandwidth is finer than these counts' bins, which are {width} wide. "
            "Give at least that, or count the files again with this bandwidth."
        )
    return Statistics.count(statistics.catalog, replace(plan, fine_width=bandwidth), statistics.settings)
