"""The passes over the events: a wide fit that finds the lag axis, and a close one that leaves a system."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.design import allowed_links
from hawkes_explorer.estimation.likelihood import link
from hawkes_explorer.estimation.likelihood.bases import Grid, Shapes
from hawkes_explorer.estimation.likelihood.bumps import with_more_bumps
from hawkes_explorer.estimation.likelihood.contrast import SPLITS, held_out_losses, split_losses
from hawkes_explorer.estimation.likelihood.covariance import keeps_blocks
from hawkes_explorer.estimation.likelihood.objective import Parameters
from hawkes_explorer.estimation.likelihood.problem import Problem
from hawkes_explorer.estimation.likelihood.regression import SPARE_START, Coefficients, Regression
from hawkes_explorer.estimation.likelihood.support import Reach, choose_axis, measure_reach, wide_grid
from hawkes_explorer.estimation.likelihood.system import WeightedSystem
from hawkes_explorer.estimation.likelihood.targets import Target
from hawkes_explorer.estimation.likelihood.terms.factor import Factor, Features
from hawkes_explorer.estimation.selection.method import is_tied
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.work import Progress, in_threads, portion

MOST_SOURCES = 40
"""Of one target. Each event costs the square of their number."""
FEWEST_CELLS, MOST_CELLS, MOST_COLUMNS = 36, 180, 840
"""The fine cells of one source, and of all a target's sources together."""
MOST_ENTRIES = 15 * 600**2
"""Of all the targets' curvatures together, which is what a large fit's time goes by."""
COLUMNS_A_ROOT = 5
"""N events fill at most this many times √N cells, over all the sources."""
THIRDS_FROM = 120
"""A node spans two cells, or three where a lone source has at least this many."""
WIDE_EVENTS, WIDE_TARGET = 30_000, 2000
"""The wide fit thins the targets to about this many events in all, but none to fewer than the second."""
START_EVENTS = 100_000
"""The close fit starts from decays alone, which are fitted to at least this many of a target's events."""
ROUGH, CLOSE = 1.0, 0.1
"""The nats that may be left to gain, on the way and at the end. One standard error is worth 0.5."""
ASCENT_SHARE = 0.8
"""For the progress bar: how much of a close fit comes before its system and its contrast."""
BUMP_ROUNDS = 3
"""The most times that the close fit looks for more bumps."""
MANY_TIES, TIED_NODES = 0.005, 3
"""With this share of tied stamps, M*(h) does not judge the kernels up to this node."""


@dataclass(frozen=True, eq=False)
class TargetFit:
    """What the close fit leaves of one target. It holds no events."""

    system: WeightedSystem
    losses: Floats
    """[block, bandwidth, source]: for M*(h)."""
    gain: float
    """The log-likelihood over that of a Poisson process."""
    n_events: int
    factor: Factor | None
    """What scales its rate."""


class Fitter(Problem):
    """Fits smooth kernels to every target of a record, side by side."""

    def __init__(self, catalog: Catalog, classes: Classes, settings: Settings) -> None:
        if (most := int(allowed_links(settings, catalog.names).sum(axis=1).max())) > MOST_SOURCES:
            raise LimitError(
                f"A likelihood fit takes at most {MOST_SOURCES} sources for each component, and there are "
                f"{most:,}. Keep only the busiest components, say which links are allowed, or use "
                "another method."
            )
        super().__init__(catalog, classes, settings)
        self.features = Features.of(catalog, settings)
        self._starts: dict[Target, tuple[Shapes, Coefficients]] = {}

    def find_axis(self, progress: Progress, limit: float = math.inf) -> tuple[LagAxis, bool]:
        """The lag axis, and whether the support stopped only because the record shows no longer one."""
        grid = wide_grid(self.catalog, self.settings, limit)
        shapes = Shapes.of(grid)

        def fit(target: Target, threads: bool, progress: Progress) -> Reach:
            events = self.record.n_explained(target) // len(target.views)
            stride = max(1, min(len(self.catalog) // WIDE_EVENTS, events // WIDE_TARGET))
            own = self.regression(target, grid, shapes, threads, progress, stride)
            own.take_em_steps()
            own.maximise(ROUGH)
            self._starts[target] = shapes, own.best
            _add_bumps(own, 1, ROUGH)
            return measure_reach(own)

        axis = choose_axis(
            self.catalog, self.settings, grid, self.each(fit, progress, "Finding the time scales")
        )
        return axis, axis.support == grid.axis.support

    def grid(self, axis: LagAxis) -> Grid:
        """As many cells as the events can fill and a pass can afford."""
        targets = self.targets
        columns = min(
            MOST_COLUMNS,
            COLUMNS_A_ROOT * math.sqrt(len(self.catalog)),
            math.sqrt(MOST_ENTRIES / len(targets)),
        )
        n_sources = max(1, *(len(target.marks) for target in targets))
        cells = np.clip(columns / n_sources, FEWEST_CELLS, MOST_CELLS)
        span = 3 if cells >= THIRDS_FROM and n_sources == 1 else 2
        steps = int(cells) // span
        return Grid.of(axis, span * steps, steps + 1)

    def fit(self, grid: Grid, shapes: Shapes, progress: Progress) -> list[TargetFit]:
        """Maximise each target's likelihood, and expand it there on the fine cells."""
        n_cells, targets = len(grid.edges) - 1, self.targets
        each = n_cells + (0 if self.features is None else self.features.columns_a_source)
        has_room = keeps_blocks(self.baseline.size + len(target.marks) * each for target in targets)
        tied = self._tied_cells(grid)

        def fit(target: Target, threads: bool, progress: Progress) -> TargetFit:
            own = self._with_decays(target, grid, shapes, threads, portion(progress, 0.0, ASCENT_SHARE))
            factor = self._finish(own)
            expansion, n_events = own.expand("cells"), own.likelihood.n_events
            progress((1 + ASCENT_SHARE) / 2, "")
            system = WeightedSystem.of(own, expansion, has_room)
            losses = held_out_losses(system, expansion, grid, tied)
            return TargetFit(system, losses, expansion.value + n_events, n_events, factor)

        return self.each(fit, progress, "Maximising the likelihood")

    def _finish(self, fit: Regression) -> Factor | None:
        """From decays alone, add the bumps and the link. A nonlinear fit leaves inhibition to its factor."""
        if self.features is None:
            _add_bumps(fit, BUMP_ROUNDS, CLOSE)
            return None
        if self.settings.nonlinear:
            fit.best = replace(fit.best, is_positive=True)
            _add_bumps(fit, BUMP_ROUNDS, ROUGH)
        tolerance = ROUGH * max(1, fit.likelihood.n_sources) / 2
        factor = link.link(fit, self.features, tolerance)
        if not self.settings.nonlinear:
            _add_bumps(fit, BUMP_ROUNDS, tolerance)
        link.normalise(fit, factor)
        return factor

    def fit_again(
        self, grid: Grid, shapes: Shapes, fits: list[TargetFit], progress: Progress
    ) -> list[Parameters]:
        """Maximise a linear rate, from the decays of other `fits` of its targets. Bumps are chosen afresh."""
        self._starts = {own: (shapes, fit.system.best) for own, fit in zip(self.targets, fits, strict=True)}

        def fit(target: Target, threads: bool, progress: Progress) -> Parameters:
            own = self._with_decays(target, grid, shapes, threads, progress)
            _add_bumps(own, BUMP_ROUNDS, ROUGH * len(target.marks))
            return own.parameters

        return self.each(fit, progress, "Fitting the earlier part")

    def _with_decays(
        self, target: Target, grid: Grid, shapes: Shapes, threads: bool, progress: Progress
    ) -> Regression:
        stride = max(1, self.record.n_explained(target) // START_EVENTS)
        fit = self.regression(target, grid, shapes, threads, progress, stride)
        if target in self._starts:
            _start_from(fit, shapes, *self._starts[target])
        else:
            fit.take_em_steps()
        fit.maximise(ROUGH * len(target.marks))
        if stride > 1:
            fit.likelihood = self.likelihood(target, grid)
        return fit

    def split_cells(self, grid: Grid, shapes: Shapes, fits: list[TargetFit]) -> list[TargetFit]:
        """The same fits, with their losses at bandwidths below a cell as well."""
        finer = Grid.of(grid.axis, (len(grid.edges) - 1) << SPLITS, len(grid.nodes))

        tied = self._tied_cells(grid)

        def split(k: int) -> TargetFit:
            fit, best = fits[k], fits[k].system.best
            parameters = best.parameters(shapes.per_rate(grid.nodes, fit.system.rate))
            more = split_losses(self.likelihood(self.targets[k], finer), parameters, tied)
            more = fit.losses[:, :1] + fit.system.block_shares[:, None, None] * more
            return replace(fit, losses=np.concatenate([more, fit.losses], axis=1))

        return list(in_threads(split, range(len(fits))))

    def _tied_cells(self, grid: Grid) -> int:
        """The cells over which the fit spreads the spike that tied stamps make."""
        has_ties = is_tied(self.catalog).mean() > MANY_TIES
        return TIED_NODES * (len(grid.edges) - 1) // (len(grid.nodes) - 1) * bool(has_ties)

    def regression(
        self, target: Target, grid: Grid, shapes: Shapes, threads: bool, progress: Progress, stride: int = 1
    ) -> Regression:
        """A target's fit on these shapes, at its start."""
        likelihood = self.likelihood(target, grid, stride)
        curves = shapes.per_rate(grid.nodes, likelihood.rate)
        return Regression.start(likelihood, curves, shapes.n_decays, threads, progress)


def _start_from(fit: Regression, shapes: Shapes, other: Shapes, start: Coefficients) -> None:
    """Start from the baseline, the decays and the marks of a fit on `other` shapes."""
    weights = fit.best.shapes * SPARE_START
    weights[:, : shapes.n_decays] += shapes.carried_over(other, start.shapes)
    fit.best = replace(fit.best, shapes=weights)
    if len(start.baseline) == len(fit.best.baseline):
        fit.best = replace(fit.best, baseline=start.baseline + fit.likelihood.baseline.flat(SPARE_START))
    if len(start.marks) == len(fit.best.marks):
        fit.best = replace(fit.best, marks=start.marks)


def _add_bumps(fit: Regression, rounds: int, tolerance: float) -> None:
    """Add the bumps that stand out, and maximise again, until none is left that does."""
    if not fit.best.is_positive:
        fit.likelihood.guard_floor(fit.parameters)
    for _ in range(rounds):
        expansion, before = fit.expand("scores"), fit.best.used.sum()
        fit.best = with_more_bumps(fit.best, fit.curves, expansion)
        fit.maximise(tolerance, expansion)
        if fit.best.used.sum() == before:
            return
