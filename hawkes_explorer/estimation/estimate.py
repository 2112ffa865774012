"""An estimate: its curves and numbers, how sure they are, and other estimates from the same statistics."""

from __future__ import annotations

import math
import warnings
from copy import copy
from dataclasses import asdict, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.selection import component_index
from hawkes_explorer.durations import Duration, parse_lags
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import spec
from hawkes_explorer.estimation.counts.conditional_law import Moments
from hawkes_explorer.estimation.inference.intervals import Intervals
from hawkes_explorer.estimation.linear import MAX_UNKNOWNS, serial_blas
from hawkes_explorer.estimation.marks import MarkBins, mark_bins
from hawkes_explorer.estimation.methods import METHODS, Method
from hawkes_explorer.estimation.selection.bandwidth import ContrastCurve
from hawkes_explorer.estimation.selection.n_quad import relative_change
from hawkes_explorer.estimation.selection.planning import checked_catalog
from hawkes_explorer.estimation.settings import Settings, check_choice, checked_n_quad, positive_duration
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.model import BaselineProfile, HawkesModel, MarkLaw, PiecewiseLinear
from hawkes_explorer.words import listed
from hawkes_explorer.work import Progress, lazy, portion, silent


class Estimate(Intervals):
    """Kernels φ, mark functions f and baselines μ of the intensity (§III-A, eq. 20)

        λ^i(t) = μ^i + Σ φ^ij(t − s) · f^ij(m), over the earlier events (s, m) of each component j.

    Matrices are indexed [target i, source j]. Lags are in the catalog's unit, and rates are per that unit.
    Intervals are pointwise, from a jackknife over time blocks with Student's quantiles.
    """

    def __init__(self, method: Method, solver: Solver, chosen: SolverSettings, result: SolverResult) -> None:
        self._solver, self._chosen, self._result = solver, chosen, result
        self._statistics = statistics = solver.statistics
        self.refitted: dict[str, Any] = {}
        """The keywords of `refit` that lead here from the first fit."""
        self.catalog, self.counts, self.settings = statistics.catalog, statistics.counts, statistics.settings
        self.method, self.traits = method.name, method
        """The method's name, and its row in the table of methods."""
        self.first_method = method.name
        """That of the first fit, which chose the lag axis."""
        self.bandwidth, self.n_quad = chosen.bandwidth, chosen.n_quad
        self.penalty = chosen.penalty and method.has_penalty
        self.reason = ""
        """Which method `method="auto"` chose and why, in a sentence. It is empty where a method was named."""
        self.rival: Self | None = None
        """The fit that predicted held-out time less well, where `method="auto"` compared two."""
        self.solution = statistics.completed(result.solution)

        plan = statistics.plan
        self.names, self.n_components = plan.names, len(plan.names)
        self.time_unit, self.resolution = plan.time_unit, plan.resolution
        self.axis, self.support, self.lag_scale = plan.axis, plan.axis.support, plan.axis.scale
        self.classes, self.mark_edges = plan.classes, plan.classes.edges

    @classmethod
    @serial_blas()
    def solving(cls, method: Method, solver: Solver, chosen: SolverSettings, progress: Progress) -> Self:
        """The estimate that a solver gives at this h and Q."""
        solver.check_size(chosen.n_quad)
        progress(0.0, "Solving")
        return cls(method, solver, chosen, solver.solve(chosen, progress))

    @property
    def event_counts(self) -> NDArray[np.int64]:
        """Shape (D,): the events of each component."""
        return self.classes.merge(self.counts.events.sum(axis=0), 0).astype(np.int64)

    @property
    def n_events(self) -> int:
        return int(self.counts.events.sum())

    @property
    def duration(self) -> float:
        """The time observed."""
        return float(self.counts.duration.sum())

    @property
    def rates(self) -> Floats:
        """Shape (D,): the mean rates Λ."""
        return self.event_counts / self.duration

    @property
    def norms(self) -> Floats:
        """Shape (D, D): ∫φ, the mean number of events that one event of the source adds to the target."""
        return self.solution.norms

    @property
    def baseline(self) -> Floats:
        """Shape (D,): μ, or its mean over time where it varies."""
        return self.solution.baseline

    @lazy
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue of `norms`. The process is stable below 1."""
        return self.solution.spectral_radius

    @property
    def profile(self) -> BaselineProfile | None:
        """μ(t), if a varying baseline was asked for."""
        return self.solution.profile

    @property
    def contrast(self) -> ContrastCurve:
        """M*(h), by ten-fold cross-validation, and its minimiser h*."""
        return self._solver.contrast

    def kernel(self, t: ArrayLike) -> Floats:
        """Shape (D, D, len(t)): φ at each lag, and 0 outside the support.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("exponential")).kernel([0, 5]).round(2)
        array([[[0.1 , 0.04]]])
        """
        return self.solution.kernel(parse_lags(t, self.time_unit))

    def factor(self, t: ArrayLike) -> Floats:
        """Shape (D, D, len(t)): how a lone event of the source scales the target's rate, a lag t later.

        It is 1 throughout unless the fit is `nonlinear`.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("exponential", 5000), support=40).factor([1.0])
        array([[[1.]]])
        """
        return np.exp(self.solution.log_factor(parse_lags(t, self.time_unit)))

    def binned_law(self) -> tuple[Floats, Floats]:
        """The edges of the bins of width h, and the conditional law g on them, as (D, D, bins)."""
        return self._binned.edges.copy(), self._binned.conditional_law

    def conditional_law(self, t: ArrayLike) -> Floats:
        """Shape (D, D, len(t)): g, the target's rate at each lag from a source's event, less its mean.

        It is NaN further than the support from lag 0, where it was not measured.
        """
        return self._binned.law_at(parse_lags(t, self.time_unit))

    def mark_function(self, m: ArrayLike) -> Floats:
        """Shape (D, D, len(m)): f at each mark. Its mean over the source's events is 1."""
        return self.solution.mark_function(m)

    def mark_bins(self, source: int | str) -> MarkBins | None:
        """The mark bins of a source with f on each, or None if its marks play no part."""
        index = source if source in range(-self.n_components, 0) else component_index(self.names, source)
        return mark_bins(self.counts, self.solution.factors, int(index))

    @lazy
    def model(self) -> HawkesModel:
        """The estimate as a model, which can be simulated and saved."""
        return self._model_of(self.solution)

    def _model_of(self, solution: Solution, mark_laws: list[MarkLaw | None] | None = None) -> HawkesModel:
        nodes, functions, catalog = solution.nodes, solution.mark_functions, self.catalog
        each = range(self.n_components)
        return HawkesModel(
            solution.baseline,
            [
                [PiecewiseLinear(nodes, values) if values.any() else None for values in row]
                for row in solution.values
            ],
            mark_laws or self._solver.mark_laws,
            [[functions.get((i, j)) for j in each] for i in each],
            self.names,
            self.time_unit,
            solution.profile,
            None if catalog is None else catalog.mark_name,
            None if catalog is None else catalog.mark_kind,
            levels=solution.levels,
            states=solution.states,
            history_factor=solution.history_factor,
        )

    def refit(
        self,
        bandwidth: Duration | None = None,
        n_quad: int | None = None,
        method: str | None = None,
        penalty: bool | None = None,
        progress: Progress = silent,
    ) -> Self:
        """A new fit from the same statistics, at a cost that ignores the number of events.

        Args:
            bandwidth: h. One below `bandwidth_range` makes the pairs be counted again. One that only the
                lag axis of the `rival` can hold gives a refit of that.
            n_quad: Q.
            method: Another method, on the same lag axis; or on that of the `rival`, where it suits the method
                better. One that needs the events reads them.
            penalty: Whether the roughness penalty applies. A method that has none warns if it is asked for.
                What is not given stays as it is.

        >>> from hawkes_explorer import estimate, examples
        >>> estimate(examples.load("exponential", 5000)).refit(bandwidth=2, n_quad=12).n_quad
        12
        """
        changes: dict[str, Any] = {}
        if bandwidth is not None:
            changes["bandwidth"] = positive_duration(bandwidth, self.time_unit, "bandwidth")
        if n_quad is not None:
            changes["n_quad"] = checked_n_quad(n_quad)
        if penalty is not None:
            changes["penalty"] = bool(penalty)
        if method is not None:
            check_choice(method, "method", tuple(METHODS))
        is_other = method not in (None, self.method)
        if is_other and self.rival and (method == self.rival.method or self.traits.weighs_bursts):
            return self.rival.refit(bandwidth, n_quad, method, penalty, progress)
        if (
            method is None
            and self.rival
            and self.axis.length < changes.get("bandwidth", 0) <= self.rival.axis.length
        ):
            return self.rival.refit(bandwidth, n_quad, method, penalty, progress)
        row = METHODS[str(method)] if is_other else self.traits
        if penalty and not row.has_penalty:
            warnings.warn(
                f"The {row.label} method has no roughness penalty, so none is applied.", stacklevel=2
            )
        return self._at(row, replace(self._chosen, **changes), progress)

    def automatic(self, progress: Progress = silent) -> Self:
        """The fit by the same method at the h and Q that the data choose."""
        return self._at(self.traits, self._solver.choose(None, None, silent), progress)

    def on(self, catalog: Catalog, progress: Progress = silent) -> Self:
        """The fit of another `catalog` of the same components, with the same bins, h, Q and method."""
        catalog = checked_catalog(catalog)
        if catalog.names != self.names:
            raise InputError(
                f"The components are {catalog.names}, but this fit's are {self.names}. Give the same."
            )
        solver = self._solver.of_other_events(catalog, self._chosen, portion(progress, 0.0, 0.4))
        return self.solving(self.traits, solver, self._chosen, portion(progress, 0.4, 1.0))

    @serial_blas()
    def _model_of_part(self, earlier: Catalog, progress: Progress) -> HawkesModel:
        """The model of an earlier part of the events, with every choice of this fit held."""
        if self.settings.baseline == "realization":  # Only its own events tell a realization's level.
            solution = self.on(earlier, progress).solution
            return self._model_of(replace(solution, baseline=self.baseline, levels=self.solution.levels))
        found = self._solver.of_earlier_part(checked_catalog(earlier), self._chosen, progress)
        return self._model_of(*found) if found else self.on(earlier, progress).model

    @property
    def bandwidth_range(self) -> tuple[float, float]:
        """The useful values of h that need no new count."""
        low, high = self._solver.bandwidth_range
        return low, max(high, self.bandwidth)

    @property
    def max_n_quad(self) -> int:
        """The largest Q that solves quickly enough for a slider."""
        return max(self._solver.live_n_quad, self.n_quad)

    @lazy
    @serial_blas()
    def quadrature_change(self) -> float:
        """R_Q: the relative L² change of Φ when Q is doubled. NaN for EM, the Lasso and huge systems."""
        if not self.traits.has_quadrature_change or 2 * self.n_quad * len(self.classes) > MAX_UNKNOWNS:
            return math.nan
        return relative_change(self.solution, self._solver.doubled(self._chosen, silent))

    def explained(self, reason: str, settings: Settings | None = None, rival: Self | None = None) -> Self:
        """The same fit, as the outcome of `method="auto"`."""
        twin = copy(self)
        twin.reason, twin.settings, twin.rival = reason, settings or self.settings, rival
        return twin

    def model_without(self, blocks: list[int]) -> HawkesModel:
        """The model from all the time blocks but these, at the same settings."""
        return self._model_of(self._statistics.completed(self._solver.without(self._chosen, blocks), blocks))

    def _events(self, purpose: str) -> Catalog:
        if self.catalog is None:
            raise InputError(
                f"{purpose} cannot be had from saved counts, which hold no events. Fit the events."
            )
        return self.catalog

    def _pair(self, target: int | str, source: int | str) -> tuple[int, int]:
        def index(wanted: int | str, role: str) -> int:
            if isinstance(wanted, str) and wanted in self.names:
                return self.names.index(wanted)
            if isinstance(wanted, Integral) and 0 <= wanted < self.n_components:
                return int(wanted)
            raise InputError(
                f"{role} is {wanted!r}. Give an index from 0 to {self.n_components - 1}, "
                f"or a name among {listed(self.names, 10)}."
            )

        return index(target, "target"), index(source, "source")

    def _at(self, method: Method, chosen: SolverSettings, progress: Progress) -> Self:
        same_method = method.name == self.method
        solver = self._solver if same_method else solver_of(method, self._statistics)
        solver = solver.fine_enough(chosen.bandwidth)
        if same_method and not method.uses_bandwidth and chosen.n_quad == self.n_quad:
            refitted = type(self)(method, solver, chosen, self._result)
        else:
            refitted = self.solving(method, solver, chosen, progress)
        refitted.settings, refitted.first_method = self.settings, self.first_method
        if same_method:
            refitted.reason, refitted.rival = self.reason, self.rival
        refitted.refitted = {"method": method.name, **asdict(chosen), "penalty": refitted.penalty}
        return refitted

    @lazy
    def _binned(self) -> Moments:
        return self._statistics.blocks.whole.merged(self.classes).rebinned(self.axis.edges(self.bandwidth))


def solver_of(method: Method, statistics: Statistics) -> Solver:
    """The method's solver of statistics that are already counted."""
    if method.needs_events and statistics.catalog is None:
        raise InputError(
            f"{method.label} needs the events, and only their counts are here. Use another method."
        )
    spec.check(statistics.settings.options, method.name)
    solver: Solver = method.solver(statistics.in_full())
    return solver
