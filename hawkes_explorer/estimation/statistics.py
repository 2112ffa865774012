"""The second-order statistics of a record, and all that the fits made from them share."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments
from hawkes_explorer.estimation.counts.drift import RateProfile, against_profile, measure_profile
from hawkes_explorer.estimation.counts.levels import against_levels, realization_levels
from hawkes_explorer.estimation.counts.table import CountPlan, PairCounts, count_pairs
from hawkes_explorer.estimation.inference.separability import Separability, check_separability
from hawkes_explorer.estimation.inference.significance import (
    UnpenalisedFit,
    affordable_nodes,
    fit_unpenalised,
)
from hawkes_explorer.estimation.linear import serial_blas
from hawkes_explorer.estimation.marks import mark_laws, step_functions
from hawkes_explorer.estimation.selection.bandwidth import ContrastCurve, contrast_curve
from hawkes_explorer.estimation.selection.method import Burstiness
from hawkes_explorer.estimation.selection.n_quad import Discretisation, tune_discretisation
from hawkes_explorer.estimation.selection.penalty import Smoother, tune_smoother
from hawkes_explorer.estimation.selection.planning import check_bandwidth
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.model import MarkLaw
from hawkes_explorer.work import Progress, lazy, silent

T = TypeVar("T")


class Once(Generic[T]):
    """A result that the first caller computes, with its own progress bar, and that the rest wait for."""

    def __init__(self) -> None:
        self._results: list[T] = []

    @serial_blas()
    def get(self, compute: Callable[[], T]) -> T:
        if not self._results:
            with self._lock:
                if not self._results:
                    self._results.append(compute())
        return self._results[0]

    @lazy
    def _lock(self) -> threading.Lock:
        return threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {"_results": self._results}


class Statistics:
    """Each costly result is computed on first use, so a fit at given settings pays for none of them."""

    def __init__(
        self,
        counts: PairCounts,
        settings: Settings,
        catalog: Catalog | None = None,
        profile: RateProfile | None = None,
    ) -> None:
        self.counts = against_profile(counts, profile)
        self.plan, self.settings, self.catalog, self.profile = counts.plan, settings, catalog, profile
        self.blocks = BlockMoments(self.counts)
        self._noise: Once[UnpenalisedFit] = Once()
        self._penalty: Once[Smoother] = Once()

    @classmethod
    def count(
        cls, catalog: Catalog, plan: CountPlan, settings: Settings, progress: Progress = silent
    ) -> Statistics:
        counts = count_pairs(catalog, plan, progress)
        if settings.baseline == "realization":
            counts = against_levels(counts, catalog)
        return cls(counts, settings, catalog, measure_profile(catalog, plan.classes, settings))

    @property
    def events(self) -> Catalog:
        """The catalog, for a method whose row says that it needs one."""
        assert self.catalog is not None
        return self.catalog

    def in_full(self) -> Statistics:
        """Statistics that have every pair by time block, which those of a sparse network lack."""
        return self

    def fine_enough(self, bandwidth: float) -> Statistics:
        """These statistics, counted again if their bins are wider than the bandwidth."""
        plan = self.plan
        check_bandwidth(bandwidth, plan.axis, plan.time_unit)
        if bandwidth >= plan.fine_width * (1 - 1e-9):
            return self
        if self.catalog is None:
            width = format_duration(plan.fine_width, plan.time_unit)
            raise InputError(
                f"The bandwidth is finer than these counts' bins, which are {width} wide. "
                "Give at least that, or count the files again with this bandwidth."
            )
        return Statistics.count(self.catalog, replace(plan, fine_width=bandwidth), self.settings)

    def completed(self, solution: Solution, without: int | list[int] | None = None) -> Solution:
        """The solution with what its solver left out: steps for f, and μ = Λ − ‖Φ‖ Λ (§II-A, eq. 3).

        Λ is that of the blocks that it was solved on. A replicate, `without` one block, needs no μ(t).
        """
        classes, filled = self.plan.classes, dict[str, Any]()
        if not solution.mark_functions:
            filled["mark_functions"] = step_functions(classes, solution.factors)
        if not len(solution.baseline):
            kept = ~np.isin(np.arange(len(self.counts.duration)), -1 if without is None else without)
            rates = classes.merge(self.counts.events[kept].sum(axis=0), 0) / self.counts.duration[kept].sum()
            filled["baseline"] = rates - solution.norms @ rates
            if self.profile is not None and not isinstance(without, int):
                filled["profile"] = self.profile.baseline(classes, solution)
            if self.settings.baseline == "realization" and not isinstance(without, int):
                filled["levels"] = realization_levels(self.events, solution.norms)
        return replace(solution, **filled) if filled else solution

    @lazy
    def contrast(self) -> ContrastCurve:
        return contrast_curve(self.blocks)

    def measure_noise(self, progress: Progress = silent) -> UnpenalisedFit:
        """An unpenalised Galerkin fit on many nodes, with its jackknife."""
        size = affordable_nodes(len(self.plan.classes), int(self.counts.events.sum()))
        size = max(2, min(size, len(self.plan.edges)))
        return self._noise.get(lambda: fit_unpenalised(self.blocks, size, progress, "Measuring the noise"))

    def tune_penalty(self, progress: Progress = silent) -> Smoother:
        """The Galerkin solver's roughness penalty."""
        rates = self.plan.classes.merge(self.blocks.whole.rates, 0)
        return self._penalty.get(lambda: tune_smoother(self.measure_noise(), rates, progress))

    @lazy
    @serial_blas()
    def discretisation(self) -> Discretisation:
        """The automatic h and Q of the penalised Galerkin solver."""
        return tune_discretisation(self.blocks, self.measure_noise(), self.tune_penalty(), self.contrast.best)

    @lazy
    def burstiness(self) -> Burstiness:
        return (
            Burstiness.of(self.measure_noise(), self.blocks) if len(self.blocks.blocks) > 1 else Burstiness()
        )

    @lazy
    def link_pvalues(self) -> Floats:
        return self.measure_noise().pvalues()

    @lazy
    @serial_blas()
    def separability(self) -> Separability:
        return check_separability(self.blocks)

    @lazy
    def mark_laws(self) -> list[MarkLaw | None]:
        return mark_laws(self.counts, self.catalog)
