"""One table of counts, and everything that all the fits made from it share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments
from hawkes_explorer.estimation.counts.drift import RateProfile, against_profile, measure_profile
from hawkes_explorer.estimation.counts.table import CountPlan, PairCounts, count_pairs
from hawkes_explorer.estimation.inference.separability import Separability, check_separability
from hawkes_explorer.estimation.inference.significance import (
    UnpenalisedFit,
    affordable_nodes,
    fit_unpenalised,
)
from hawkes_explorer.estimation.marks import mark_laws
from hawkes_explorer.estimation.selection.bandwidth import ContrastCurve, contrast_curve
from hawkes_explorer.estimation.selection.n_quad import Discretisation, tune_discretisation
from hawkes_explorer.estimation.selection.penalty import Smoother, tune_smoother
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solvers.linear import serial_blas
from hawkes_explorer.model import MarkLaw
from hawkes_explorer.work import Progress, lazy, portion, silent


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
        self.progress: Progress = silent

    @classmethod
    def count(
        cls, catalog: Catalog, plan: CountPlan, settings: Settings, progress: Progress = silent
    ) -> Statistics:
        counts = count_pairs(catalog, plan, progress)
        return cls(counts, settings, catalog, measure_profile(catalog, plan.classes, settings))

    @contextmanager
    def reporting(self, progress: Progress) -> Iterator[None]:
        """Report the work of a first fit. Later fits may be anyone's, so they report nothing."""
        self.progress = progress
        try:
            yield
        finally:
            self.progress = silent

    @lazy
    def contrast(self) -> ContrastCurve:
        return contrast_curve(self.blocks)

    @lazy
    @serial_blas()
    def unpenalised(self) -> UnpenalisedFit:
        size = affordable_nodes(len(self.plan.classes), int(self.counts.events.sum()))
        size = max(2, min(size, len(self.plan.edges)))
        return fit_unpenalised(self.blocks, size, portion(self.progress, 0.0, 0.4), "Measuring the noise")

    @lazy
    @serial_blas()
    def smoother(self) -> Smoother:
        rates = self.plan.classes.merge(self.blocks.whole.rates, 0)
        return tune_smoother(self.unpenalised, rates, portion(self.progress, 0.4, 0.8))

    @lazy
    @serial_blas()
    def discretisation(self) -> Discretisation:
        """The automatic h and Q of the penalised Galerkin solver."""
        return tune_discretisation(self.blocks, self.unpenalised, self.smoother, self.contrast.best)

    @lazy
    def link_pvalues(self) -> NDArray[np.float64]:
        return self.unpenalised.pvalues()

    @lazy
    @serial_blas()
    def separability(self) -> Separability:
        return check_separability(self.blocks)

    @lazy
    def mark_laws(self) -> list[MarkLaw | None]:
        return mark_laws(self.counts, self.catalog)
