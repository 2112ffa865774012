"""Simulated continuations of an observed history.

In time alone, what the history adds to the intensity is the same on every path. It is computed once and joins
the baseline, as its exact mean over each of several hundred cells of time, which shrink towards the start.
"""

from collections.abc import Iterator

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.model.forecast.results import SimulatedEvents
from hawkes_explorer.model.intensity.evaluation import Chunk, Evaluator
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.simulation.offspring import check_size
from hawkes_explorer.model.simulation.thinning import Thinning
from hawkes_explorer.model.space import simulation
from hawkes_explorer.work import Progress, portion

BATCH_EVENTS = 500_000
"""Paths are drawn in batches of about this many events."""


class Continuations:
    """Draws paths that last at most `longest`, for one model and one catalog."""

    def __init__(self, evaluator: Evaluator, longest: float, rng: np.random.Generator) -> None:
        self._evaluator, self._rng, process = evaluator, rng, evaluator.process
        self._thinning = Thinning(process, longest, rng) if process.space is None else None

    def batches(
        self, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress
    ) -> Iterator[tuple[int, SimulatedEvents]]:
        """Yield a number of paths and their events, timed from the start. Counts up to `lags` are exact."""
        process = self._evaluator.process
        edges, rates = self._drive(ahead, lags)
        driven = np.maximum(rates, 0) @ np.diff(edges)
        expected = float((driven if process.is_explosive else process._rates_for(driven)).sum())
        batch, total = max(int(BATCH_EVENTS / (expected + 1)), 1), 0
        for first in range(0, n_paths, batch):
            count = min(batch, n_paths - first)
            report = portion(progress, first / n_paths, (first + count) / n_paths)
            if self._thinning is None:
                events = simulation.continuations(
                    process, self._evaluator.catalog, ahead, count, self._rng, report
                )
                check_size(total := total + len(events.times))
                yield count, events._replace(times=events.times - ahead.start)
            else:
                *columns, ends = self._thinning.run(edges, rates, count, expected, report)
                paths = np.repeat(np.arange(count), np.diff(ends, prepend=0))
                yield count, SimulatedEvents._make([paths, *columns, None])

    def _drive(self, ahead: Stretch, lags: Floats) -> tuple[Floats, Floats]:
        """Cells of time since the start, and in each the mean baseline plus the history's influence."""
        stored, process = self._evaluator.catalog.stored, self._evaluator.process
        base, stop = stored.offsets[ahead.realization : ahead.realization + 2]
        since = [ahead.start - process.support, ahead.start]
        first, last = base + stored.times[base:stop].searchsorted(since, "right")
        reach = min(process.support, lags[-1])
        cells = np.concatenate([lags, np.geomspace(1e-9, 1, 300) * reach, np.linspace(0, reach, 200)])
        own = Realization.of(self._evaluator.catalog, ahead.realization)
        edges = np.union1d(process._baseline_between(ahead.start, ahead.end, own)[0], ahead.start + cells)
        edges = edges[edges <= ahead.end]
        history = Chunk(ahead.start, ahead.end, slice(first, last), slice(0, len(edges) - 1), own)
        areas = self._evaluator.sweep(history, edges[:-1], floored=False)[1]
        return edges - ahead.start, np.diff(areas.T) / np.diff(edges)
