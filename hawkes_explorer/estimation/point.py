"""The estimate itself: what it was made from, and its curves and numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.estimation.counts.conditional_law import Moments
from hawkes_explorer.estimation.marks import MarkBins, classes_at, mark_bins, mark_functions
from hawkes_explorer.estimation.methods import SolverResult, SolverSettings
from hawkes_explorer.estimation.selection.bandwidth import ContrastCurve
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.model import BaselineProfile, HawkesModel, PiecewiseLinear
from hawkes_explorer.work import lazy


class PointEstimate:
    """Kernels φ, mark functions f and baselines μ of the intensity

        λ^i(t) = μ^i + Σ φ^ij(t − s) · f^ij(m), over the earlier events (s, m) of each component j.

    Matrices are indexed [target i, source j]. Lags are in the catalog's unit, and rates are per that unit.
    """

    def __init__(
        self,
        statistics: Statistics,
        choice: SolverSettings,
        solved: SolverResult,
        refitted: dict[str, Any] | None = None,
    ) -> None:
        self._statistics, self._choice, self._solved = statistics, choice, solved
        self.refitted = refitted or {}
        """The keywords of `refit` that lead here from the first fit."""
        self.catalog, self.counts, self.settings = statistics.catalog, statistics.counts, statistics.settings
        self.method, self.penalty = choice.method, choice.penalty and choice.method == "galerkin"
        self.bandwidth, self.n_quad = choice.bandwidth, choice.n_quad
        self.solution = solved.solution

        plan = statistics.plan
        self.names, self.n_components = plan.names, len(plan.names)
        self.time_unit, self.resolution = plan.time_unit, plan.resolution
        self.axis, self.support, self.lag_scale = plan.axis, plan.axis.support, plan.axis.scale
        self.classes, self.mark_edges = plan.classes, plan.classes.edges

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
    def rates(self) -> NDArray[np.float64]:
        """Shape (D,): the mean rates Λ."""
        return self.event_counts / self.duration

    @property
    def norms(self) -> NDArray[np.float64]:
        """Shape (D, D): ∫φ, the mean number of events that one event of the source adds to the target."""
        return self.solution.norms

    @property
    def baseline(self) -> NDArray[np.float64]:
        """Shape (D,): μ, or its mean over time where it varies."""
        em = self._solved.em
        return self.rates - self.norms @ self.rates if em is None else em.baseline.copy()

    @lazy
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue of `norms`. The process is stable below 1."""
        return self.solution.spectral_radius

    @lazy
    def profile(self) -> BaselineProfile | None:
        """μ(t), if a varying baseline was asked for."""
        if self._solved.em is not None:
            return self._solved.em.profile
        return (
            None
            if self._statistics.profile is None
            else self._statistics.profile.baseline(self.classes, self.solution)
        )

    @property
    def contrast(self) -> ContrastCurve:
        """M*(h), by ten-fold cross-validation, and its minimiser h*."""
        return self._statistics.contrast

    def kernel(self, t: ArrayLike) -> NDArray[np.float64]:
        """Shape (D, D, len(t)): φ at each lag, and 0 outside the support."""
        return self.solution.kernel(t)

    def binned_law(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The edges of the bins of width h, and the conditional law g on them, as (D, D, bins)."""
        return self._binned.edges, self._binned.conditional_law

    def conditional_law(self, t: ArrayLike) -> NDArray[np.float64]:
        """Shape (D, D, len(t)): g, the target's rate at each lag from a source's event, less its mean.

        It is NaN further than the support from lag 0, where it was not measured.
        """
        t = np.atleast_1d(np.asarray(t, dtype=float))
        return self._binned.law_at(t)

    def mark_function(self, m: ArrayLike) -> NDArray[np.float64]:
        """Shape (D, D, len(m)): f at each mark. Its mean over the source's events is 1."""
        return self.solution.factors[:, classes_at(self.classes, m)]

    def mark_bins(self, source: int) -> MarkBins | None:
        """The mark bins of a source with f on each, or None if its marks play no part."""
        return mark_bins(self.counts, self.solution.factors, source)

    @lazy
    def model(self) -> HawkesModel:
        """The estimate as a model, which can be simulated and saved."""
        nodes, catalog = self.solution.nodes, self.catalog
        return HawkesModel(
            self.baseline,
            [
                [PiecewiseLinear(nodes, values) if values.any() else None for values in row]
                for row in self.solution.values
            ],
            self._statistics.mark_laws,
            mark_functions(self.classes, self.solution.factors),
            self.names,
            self.time_unit,
            self.profile,
            None if catalog is None else catalog.mark_name,
            None if catalog is None else catalog.mark_kind,
        )

    @lazy
    def _binned(self) -> Moments:
        return self._statistics.blocks.whole.merged(self.classes).rebinned(self.axis.edges(self.bandwidth))
