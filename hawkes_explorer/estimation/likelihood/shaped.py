"""Kernels of a known shape: the basis is that one curve, so only their sizes are fitted."""

from dataclasses import replace
from typing import Self

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.blocks import Pieces
from hawkes_explorer.estimation.hats import areas
from hawkes_explorer.estimation.likelihood.bases import Grid, cell_means
from hawkes_explorer.estimation.likelihood.em import fit_steps
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline
from hawkes_explorer.estimation.likelihood.terms.trial import JointBaseline
from hawkes_explorer.estimation.selection.planning import plan_counts
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.shape import N_NODES, shape_curve
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.model import TrialProfile
from hawkes_explorer.words import lasting
from hawkes_explorer.work import Progress

LAGS_IN_A_PERIOD = 20
"""Over fewer of a given shape's mean lags, the history is too steady to be told from a baseline."""
OPENING_SHARE = 0.9
"""A record's opening lasts until this share of a given shape has passed: its events may have parents that
came before the record."""
N_STAGES = 8
"""A whole record is an outbreak if so many windows of it are each too short to show a baseline."""


def has_constant_baseline(settings: Settings) -> bool:
    return settings.baseline == "constant" and settings.covariates is None


def is_outbreak(settings: Settings, period: float, time_unit: str | None) -> bool:
    """Whether the shape is known, and so slow that a period of this length cannot show a baseline."""
    if settings.shape is None or not has_constant_baseline(settings):
        return False
    nodes, values = shape_curve(settings.shape, settings.duration("support", time_unit))
    return bool(period < LAGS_IN_A_PERIOD * np.trapezoid(nodes * values, nodes))


def opening_baseline(catalog: Catalog, stretches: Pieces, nodes: Floats, curve: Floats) -> Baseline:
    """One level for the opening of each realization, and one for the rest."""
    opening = np.interp(OPENING_SHARE, np.cumsum(curve * areas(nodes)), nodes)
    return JointBaseline(catalog, stretches, TrialProfile(opening * np.arange(3.0), np.zeros((1, 2))), None)


def shape_grid(catalog: Catalog, settings: Settings, n_nodes: int = N_NODES) -> tuple[Grid, Floats]:
    """The grid on which the settings' shape is drawn, and its values at the nodes."""
    nodes, curve = shape_curve(settings.shape, settings.duration("support", catalog.time_unit), n_nodes)
    mean = float(np.trapezoid(nodes * curve, nodes))
    if not (catalog.resolution or 0.0) / 2 < mean < np.diff(catalog.stored.windows).max() / 2:
        raise InputError(
            f"The shape's mean lag is {lasting(mean, catalog.time_unit)}, which is too short for the events' "
            'stamps or too long for their record. Give it in the events\' unit: for dates, "15 d" or seconds.'
        )
    return Grid(LagAxis(float(nodes[-1])), nodes, nodes, cell_means(nodes, nodes)), curve


class ShapeSolver(Solver):
    """Q is the number of nodes on which the shape is drawn. The pairs are counted only to show g."""

    @classmethod
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        support = shape_grid(catalog, settings)[0].axis.support
        support = min(support, np.diff(catalog.stored.windows).max() * (1 - 1e-9))
        plan = plan_counts(
            catalog,
            replace(settings, support=settings.support or support, lag_scale=settings.lag_scale or "linear"),
        )
        return cls(Statistics.count(catalog, plan, settings, progress))

    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        return super().choose(bandwidth, n_quad or N_NODES, progress)

    def check_size(self, n_quad: int) -> None:
        """A kernel has one unknown, whatever Q is."""

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        own = self.statistics
        grid, curve = shape_grid(
            own.events, replace(own.settings, support=own.plan.axis.support), chosen.n_quad
        )
        problem = Problem(own.events, own.plan.classes, own.settings, mark_steps=True)
        if is_outbreak(own.settings, own.events.duration / N_STAGES, own.plan.time_unit):
            problem.baseline = opening_baseline(own.events, problem.record.stretches, grid.nodes, curve)
        sizes = fit_steps(problem, grid, progress, curve[:, None])
        solution = sizes.solution()
        return SolverResult(solution, solution, lambda: sizes.replicates(own.blocks.blocks), tests_norms=True)

    @property
    def link_pvalues(self) -> Floats:
        """With the shape known, a link is tested by its size alone."""
        return np.zeros((len(self.statistics.plan.names),) * 2)

    @property
    def is_cut_short(self) -> bool:
        return False
