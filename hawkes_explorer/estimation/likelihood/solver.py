"""The likelihood method. The events are read while it is first fitted, and after that h and Q are
projections."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.counts.table import CountPlan
from hawkes_explorer.estimation.inference.significance import UnpenalisedFit
from hawkes_explorer.estimation.likelihood.bases import BUMP_SPAN, Grid, Shapes
from hawkes_explorer.estimation.likelihood.contrast import SPLITS, multiples
from hawkes_explorer.estimation.likelihood.fitting import Fitter, TargetFit
from hawkes_explorer.estimation.likelihood.projection import Projection
from hawkes_explorer.estimation.likelihood.solutions import Assembler
from hawkes_explorer.estimation.likelihood.support import straighter_axis
from hawkes_explorer.estimation.linear import MAX_N_QUAD, serial_blas
from hawkes_explorer.estimation.selection.bandwidth import ContrastCurve
from hawkes_explorer.estimation.selection.n_quad import Discretisation
from hawkes_explorer.estimation.selection.planning import plan_classes
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.estimation.solver import Solver, SolverResult, SolverSettings
from hawkes_explorer.estimation.statistics import Once, Statistics
from hawkes_explorer.model import MarkLaw
from hawkes_explorer.work import Progress, lazy, portion, silent

WIDE_SHARE, CLOSE_SHARE = 0.3, 0.95
"""For the progress bar: where each fit ends."""
FINEST_SHARE = 0.5
"""The automatic h is at least this share of h*."""
LIVE_NODES_A_CELL = 1.0
"""More nodes than cells could show nothing more."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """All that is kept of the passes over the events."""

    grid: Grid
    shapes: Shapes
    fits: list[TargetFit]
    assembler: Assembler
    is_cut_short: bool

    @classmethod
    def of(
        cls,
        fitter: Fitter,
        axis: LagAxis,
        is_cut_short: bool,
        progress: Progress,
        may_straighten: bool = False,
    ) -> Fitted:
        """If it `may_straighten`, kernels that can spare nodes at short lags are fitted again."""
        grid = fitter.grid(axis)
        shapes = Shapes.of(grid)
        fits = fitter.fit(grid, shapes, progress)
        is_linear = fitter.features is None  # A scaled fit is too slow to make twice.
        if (
            may_straighten
            and is_linear
            and (straighter := straighter_axis(grid, [fit.system for fit in fits]))
        ):
            return cls.of(fitter, straighter, is_cut_short, portion(progress, 1.0, 1.0))
        if is_linear and np.argmin(np.sum([fit.losses.sum(axis=(0, 2)) for fit in fits], axis=0)) == 0:
            fits = fitter.split_cells(grid, shapes, fits)
        factors = [fit.factor for fit in fits if fit.factor is not None]
        return cls(grid, shapes, fits, Assembler(fitter, [fit.system for fit in fits], factors), is_cut_short)

    @property
    def cell_width(self) -> float:
        return self.grid.axis.length / (len(self.grid.edges) - 1)

    @lazy
    def contrast(self) -> ContrastCurve:
        """Minus the held-out gain over a Poisson process, in nats an event."""
        fits, size = self.fits, len(self.assembler.bases)
        cells = np.r_[0.5 ** np.arange(SPLITS, 0, -1), multiples(len(self.grid.edges) - 1)]
        widths = self.cell_width * cells[-fits[0].losses.shape[1] :]
        losses = np.zeros((N_BLOCKS, size, size, len(widths)))
        for fit, row in zip(fits, self.assembler.rows, strict=True):
            for i, sources in zip(row.components, row.sources, strict=True):
                for k, members in enumerate(sources):
                    own = (
                        (N_BLOCKS * fit.losses[..., k] - fit.gain / len(sources))
                        / len(members)
                        / len(row.components)
                    )
                    losses[:, i, list(members)] = own[:, None]
        losses /= max(1, sum(fit.n_events for fit in fits))
        totals = losses.sum(axis=(1, 2))
        excess = totals - totals[:, [np.argmin(totals.mean(axis=0))]]
        return ContrastCurve(
            widths, losses.mean(axis=0), excess.std(axis=0) / np.sqrt(N_BLOCKS - 1), "nats an event"
        )

    @lazy
    def automatic(self) -> Discretisation:
        """h*, or less where that keeps a narrower bump which stood out of the noise."""
        used = np.any([fit.system.best.used.any(axis=0) for fit in self.fits], axis=0)
        narrowest = BUMP_SPAN * self.shapes.spreads[used[self.shapes.n_decays :]].min(initial=np.inf)
        best = self.contrast.best
        return Discretisation(float(np.clip(narrowest, FINEST_SHARE * best, best)), len(self.grid.nodes))

    def at(self, chosen: SolverSettings) -> Projection:
        return Projection(self.grid, self.shapes, self.assembler, self.automatic, chosen)


class LikelihoodSolver(Solver):
    first_share = 0.97

    def __init__(self, statistics: Statistics) -> None:
        super().__init__(statistics)
        self._fitted: Once[Fitted] = Once()

    @classmethod
    @serial_blas()
    def of_catalog(cls, catalog: Catalog, settings: Settings, progress: Progress) -> Self:
        """Find the lag axis from a wide fit, fit closely on it, and count the pairs there to show g."""
        classes = plan_classes(catalog, settings)
        fitter = Fitter(catalog, classes, settings)
        axis, is_cut_short = fitter.find_axis(portion(progress, 0.0, WIDE_SHARE))
        closely = portion(progress, WIDE_SHARE, CLOSE_SHARE)
        fitted = Fitted.of(fitter, axis, is_cut_short, closely, may_straighten=settings.lag_scale is None)
        del fitter
        finest = float(fitted.contrast.bandwidths[0])
        plan = CountPlan(
            fitted.grid.axis, finest, classes, catalog.names, catalog.time_unit, catalog.resolution or 0.0
        )
        solver = cls(Statistics.count(catalog, plan, settings, portion(progress, CLOSE_SHARE, 1.0)))
        solver._fitted.get(lambda: fitted)
        return solver

    def fitted(self, progress: Progress = silent) -> Fitted:
        """The close fit. Where the lag axis came from another fit, it is made on first use."""
        own = self.statistics
        return self._fitted.get(
            lambda: Fitted.of(
                Fitter(own.events, own.plan.classes, own.settings), own.plan.axis, True, progress
            )
        )

    def of_earlier_part(
        self, catalog: Catalog, chosen: SolverSettings, progress: Progress
    ) -> tuple[Solution, list[MarkLaw | None]] | None:
        """Start from the whole fit, and keep no system: only another h or Q would need one."""
        own, whole = self.statistics, self.fitted()
        if chosen != SolverSettings(*whole.automatic, penalty=True) or any(fit.factor for fit in whole.fits):
            return None
        fitter = Fitter(catalog, own.plan.classes, own.settings)
        assembler = Assembler(fitter)
        if [row.sources for row in assembler.rows] != [row.sources for row in whole.assembler.rows]:
            return None
        rows = fitter.fit_again(whole.grid, whole.shapes, whole.fits, progress)
        return assembler.solution(whole.grid.nodes, rows), _laws(assembler, own.mark_laws)

    def fine_enough(self, bandwidth: float) -> Self:
        finer = super().fine_enough(bandwidth)
        finer._fitted = self._fitted
        return finer

    def choose(self, bandwidth: float | None, n_quad: int | None, progress: Progress) -> SolverSettings:
        """The penalty comes with an automatic Q."""
        automatic = self.fitted(progress).automatic
        return SolverSettings(bandwidth or automatic.bandwidth, n_quad or automatic.n_quad, n_quad is None)

    def check_size(self, n_quad: int) -> None:
        """Any Q is a projection of the same cells."""

    def solve(self, chosen: SolverSettings, progress: Progress) -> SolverResult:
        projection = self.fitted(progress).at(chosen)
        blocks = self.statistics.blocks.blocks
        solution = projection.solution()
        stretched = partial(projection.assembler.stretched, solution) if solution.mark_functions else None
        return SolverResult(
            solution, projection.centre, partial(projection.replicates, blocks), stretched=stretched
        )

    def doubled(self, chosen: SolverSettings, progress: Progress) -> Solution:
        fitted = self.fitted()
        finer = fitted.automatic._replace(n_quad=2 * fitted.automatic.n_quad)
        return replace(fitted.at(replace(chosen, n_quad=2 * chosen.n_quad)), automatic=finer).solution()

    def without(self, chosen: SolverSettings, blocks: list[int]) -> Solution:
        return self.fitted().at(chosen).solution(blocks)

    @property
    def contrast(self) -> ContrastCurve:
        return self.fitted().contrast

    @property
    def automatic_bandwidth(self) -> float:
        return self.fitted().automatic.bandwidth

    @lazy
    @serial_blas()
    def _free_fit(self) -> UnpenalisedFit:
        fitted = self.fitted()
        return fitted.at(SolverSettings(*fitted.automatic)).free_fit(self.statistics.blocks.blocks)

    def measure_noise(self) -> UnpenalisedFit:
        return self._free_fit

    @lazy
    def link_pvalues(self) -> Floats:
        return self._free_fit.pvalues()

    @property
    def mark_laws(self) -> list[MarkLaw | None]:
        return _laws(self.fitted().assembler, self.statistics.mark_laws)

    @property
    def is_cut_short(self) -> bool:
        return self.fitted().is_cut_short

    @property
    def live_n_quad(self) -> int:
        return min(MAX_N_QUAD // 2, round(LIVE_NODES_A_CELL * len(self.fitted().grid.edges)))


def _laws(assembler: Assembler, usual: list[MarkLaw | None]) -> list[MarkLaw | None]:
    return [law if basis is None else basis.law for basis, law in zip(assembler.bases, usual, strict=True)]
