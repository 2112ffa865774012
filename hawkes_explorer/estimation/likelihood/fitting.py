"""The passes over the events: a wide fit that finds the lag axis, and a close one that leaves a system."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import LimitError
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces, cut_pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import measure_profile
from hawkes_explorer.estimation.design import allowed_links, check_mirrored_marks, covariate_pieces, twins_of
from hawkes_explorer.estimation.likelihood.ascent import Climb
from hawkes_explorer.estimation.likelihood.baseline import Baseline, CovariateBaseline, NoBaseline
from hawkes_explorer.estimation.likelihood.bumps import with_more_bumps
from hawkes_explorer.estimation.likelihood.coefficients import Coefficients
from hawkes_explorer.estimation.likelihood.contrast import SPLITS, held_out_losses, split_losses
from hawkes_explorer.estimation.likelihood.objective import Likelihood, Parameters
from hawkes_explorer.estimation.likelihood.shapes import Grid, Shapes
from hawkes_explorer.estimation.likelihood.support import Reach, choose_axis, measure_reach, wide_grid
from hawkes_explorer.estimation.likelihood.system import WeightedSystem
from hawkes_explorer.estimation.likelihood.targets import Record, Target
from hawkes_explorer.estimation.selection.method import is_tied
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.work import Progress, in_threads

T = TypeVar("T")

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
ROUGH, CLOSE = 1.0, 0.1
"""The nats that may be left to gain, on the way and at the end. One standard error is worth 0.5."""
BUMP_ROUNDS = 3
"""The most times that the close fit looks for more bumps."""
MANY_TIES, TIED_NODES = 0.005, 3
"""With this share of tied stamps, M*(h) does not judge the kernels up to this node."""
BLOCK_BYTES = 48 << 20
"""Each block's curvature is kept while they all fit in this."""


@dataclass(frozen=True, eq=False)
class TargetFit:
    """What the close fit leaves of one target. It holds no events."""

    system: WeightedSystem
    components: tuple[int, ...]
    """The component of each view."""
    sources: tuple[tuple[tuple[int, ...], ...], ...]
    """[view][source]: the components that make up each source."""
    losses: Floats
    """[block, bandwidth, source]: for M*(h)."""
    gain: float
    """The log-likelihood over that of a Poisson process."""
    n_events: int


class Fitter:
    """Fits every target of a record, side by side."""

    def __init__(self, catalog: Catalog, classes: Classes, settings: Settings) -> None:
        self.catalog, self.settings = catalog, settings
        allowed, stretches = allowed_links(settings, catalog.names), cut_pieces(catalog)
        if (most := int(allowed.sum(axis=1).max())) > MOST_SOURCES:
            raise LimitError(
                f"A likelihood fit takes at most {MOST_SOURCES} sources for each component, and there are "
                f"{most:,}. Keep only the busiest components, say which links are allowed, or use "
                "another method."
            )
        twins = twins_of(settings, catalog.names)
        check_mirrored_marks(catalog, twins, [edges is not None for edges in classes.edges])
        self.record = Record(catalog, stretches, classes, allowed, twins, settings.baseline == "none")
        self.baseline = _baseline(catalog, settings, stretches)
        self._starts: dict[Target, tuple[Shapes, Coefficients]] = {}

    def find_axis(self, progress: Progress) -> tuple[LagAxis, bool]:
        """The lag axis, and whether the support stopped only because the record shows no longer one."""
        grid = wide_grid(self.catalog, self.settings)
        shapes = Shapes.of(grid)

        def fit(target: Target, threads: bool, progress: Progress) -> Reach:
            own = self.record.n_explained(target.views[0].component)
            stride = max(1, min(len(self.catalog) // WIDE_EVENTS, own // WIDE_TARGET))
            climb = Climb.from_scratch(
                Likelihood(self.record, target, self.baseline, grid, stride), shapes, threads, progress
            )
            climb.take_plain_steps()
            climb.maximise(ROUGH)
            self._starts[target] = shapes, climb.best
            _add_bumps(climb, 1, ROUGH)
            return measure_reach(climb)

        axis = choose_axis(
            self.catalog, self.settings, grid, self._each(fit, progress, "Finding the time scales")
        )
        return axis, axis.support == grid.axis.support

    def grid(self, axis: LagAxis) -> Grid:
        """As many cells as the events can fill and a pass can afford."""
        targets = self.record.targets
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
        n_cells, targets = len(grid.edges) - 1, self.record.targets
        sizes = np.array([self.baseline.size + len(target.marks) * n_cells for target in targets])
        tied = self._tied_cells(grid)
        keeps_blocks = 4 * N_BLOCKS * np.sum(sizes**2) <= BLOCK_BYTES

        def fit(target: Target, threads: bool, progress: Progress) -> TargetFit:
            likelihood = Likelihood(self.record, target, self.baseline, grid)
            climb = Climb.from_scratch(likelihood, shapes, threads, progress)
            if target in self._starts:
                climb.start_from(*self._starts[target])
            else:
                climb.take_plain_steps()
            climb.maximise(ROUGH * len(target.marks))
            _add_bumps(climb, BUMP_ROUNDS, CLOSE)
            found = climb.expand("cells")
            system = WeightedSystem.of(climb, found, keeps_blocks)
            components = tuple(view.component for view in target.views)
            sources = tuple(tuple(source.components for source in view.sources) for view in target.views)
            losses = held_out_losses(system, found, grid, tied)
            return TargetFit(
                system, components, sources, losses, found.value + likelihood.n_events, likelihood.n_events
            )

        return self._each(fit, progress, "Maximising the likelihood")

    def split_cells(self, grid: Grid, shapes: Shapes, fits: list[TargetFit]) -> list[TargetFit]:
        """The same fits, with their losses at bandwidths below a cell as well."""
        finer = Grid.of(grid.axis, (len(grid.edges) - 1) << SPLITS, len(grid.nodes))

        tied = self._tied_cells(grid)

        def split(k: int) -> TargetFit:
            fit, best = fits[k], fits[k].system.best
            curves = shapes.per_rate(grid.nodes, fit.system.rate)
            parameters = Parameters(best.baseline, best.shapes @ curves.T, best.marks)
            more = split_losses(
                Likelihood(self.record, self.record.targets[k], self.baseline, finer), parameters, tied
            )
            more = fit.losses[:, :1] + fit.system.block_shares[:, None, None] * more
            return replace(fit, losses=np.concatenate([more, fit.losses], axis=1))

        return list(in_threads(split, range(len(fits))))

    def _tied_cells(self, grid: Grid) -> int:
        """The cells over which the fit spreads the spike that tied stamps make."""
        has_ties = is_tied(self.catalog).mean() > MANY_TIES
        return TIED_NODES * (len(grid.edges) - 1) // (len(grid.nodes) - 1) * bool(has_ties)

    def _each(self, fit: Callable[[Target, bool, Progress], T], progress: Progress, step: str) -> list[T]:
        """Threads take a target each, or share the events of the only one."""
        targets = self.record.targets
        done = np.zeros(len(targets))

        def one(k: int) -> T:
            def report(fraction: float, _: str) -> None:
                done[k] = fraction
                progress(float(done.mean()), step)

            return fit(targets[k], len(targets) == 1, report)

        return list(in_threads(one, range(len(targets))))


def _baseline(catalog: Catalog, settings: Settings, stretches: Pieces) -> Baseline:
    if settings.covariates is not None:
        return CovariateBaseline(stretches, *covariate_pieces(settings, catalog))
    if settings.baseline == "none":
        return NoBaseline(stretches)
    classes = Classes.plain(catalog.n_components)
    profile = measure_profile(catalog, classes, settings)
    return Baseline(stretches, None if profile is None else profile.mean_rates(classes))


def _add_bumps(climb: Climb, rounds: int, tolerance: float) -> None:
    """Add the bumps that stand out, and climb again, until none is left that does."""
    climb.likelihood.guard_floor(climb.parameters(climb.best))
    for _ in range(rounds):
        found, before = climb.expand("blocks"), climb.best.used.sum()
        climb.best = with_more_bumps(climb.best, climb.curves, found)
        climb.maximise(tolerance, found)
        if climb.best.used.sum() == before:
            return
