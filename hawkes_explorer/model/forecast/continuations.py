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
from hawkes_explorer.model.intensity.scaled import ScaledEvaluator
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.offspring import check_size
from hawkes_explorer.model.simulation.ogata import Ogata
from hawkes_explorer.model.simulation.thinning import Thinning
from hawkes_explorer.model.space import simulation
from hawkes_explorer.work import Progress, portion

BATCH_EVENTS = 500_000
"""Paths are drawn in batches of about this many events."""
NEAR_CRITICAL = 0.9
MOST_GROWTH = 12
"""A rate that would grow by more factors of e within the horizon is too large to simulate."""


def damped_radii(process: Process, length: float, growths: Floats) -> Floats:
    """For each g, the spectral radius of ∫ φ(t) exp(−g t / length) dt, over the lags up to `length`."""
    edges = np.append(0.0, np.geomspace(1e-4, 1, 120))
    damping, norms = (
        np.exp(-np.outer(growths, edges[1:] + edges[:-1]) / 2),
        np.zeros((len(growths), *process.norms.shape)),
    )
    for target, source, kernel in process._links():
        norms[:, target, source] = damping @ np.diff(kernel.integral(edges * length))
    return np.asarray(np.linalg.eigvals(norms * process.mean_factors).real.max(axis=1))


def largest_family(process: Process, length: float) -> float:
    """Chernoff's bound on the mean size of one event's family after this time."""
    if process.spectral_radius < NEAR_CRITICAL:
        return 1 / (1 - process.spectral_radius)
    growths = np.arange(MOST_GROWTH + 1.0)
    rest = 1 - damped_radii(process, length, growths)
    return float(np.min(np.exp(growths[rest > 0]) / rest[rest > 0], initial=np.inf))


class Continuations:
    """Draws paths that last at most `longest`, for one model and one catalog."""

    def __init__(self, evaluator: Evaluator, longest: float, rng: np.random.Generator) -> None:
        self._evaluator, self._rng, process = evaluator, rng, evaluator.process
        self.family = largest_family(process, longest)
        self._thinning = (
            (Ogata if process._is_scaled else Thinning)(process, longest, rng)
            if process.space is None
            else None
        )

    def batches(
        self, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress, scale: float = 1.0
    ) -> Iterator[tuple[int, SimulatedEvents]]:
        """Yield a number of paths and their events, timed from the start. Counts up to `lags` are exact.

        `scale` multiplies the baseline and what the history adds to it.
        """
        process = self._evaluator.process
        edges, rates = self._drive(ahead, lags)
        rates = rates * scale
        driven = np.maximum(rates, 0) @ np.diff(edges)
        is_calm = process.spectral_radius < NEAR_CRITICAL or np.isinf(self.family)
        stationary = driven if process.is_explosive else process._rates_for(driven)
        expected = float(stationary.sum() if is_calm else driven.sum() * min(self.family, 1000.0))
        batch, total = max(int(BATCH_EVENTS / (expected + 1)), 1), 0
        for first in range(0, n_paths, batch):
            count = min(batch, n_paths - first)
            report = portion(progress, first / n_paths, (first + count) / n_paths)
            if self._thinning is None:
                events = simulation.continuations(
                    process, self._evaluator.catalog, ahead, count, self._rng, report, scale
                )
                check_size(total := total + len(events.times))
                yield count, events._replace(times=events.times - ahead.start)
            else:
                if isinstance(self._thinning, Ogata):
                    assert isinstance(self._evaluator, ScaledEvaluator)
                    history = self._history(ahead)
                    self._thinning.start = history.realization, ahead.start, self._evaluator.past(history)
                *columns, ends = self._thinning.run(edges, rates, count, expected, report)
                paths = np.repeat(np.arange(count), np.diff(ends, prepend=0))
                yield count, SimulatedEvents._make([paths, *columns, None, None])

    def _history(self, ahead: Stretch) -> Chunk:
        """The stretch, with the events up to its start as its sources."""
        catalog = self._evaluator.catalog
        base, stop = catalog.stored.offsets[ahead.realization : ahead.realization + 2]
        since = [ahead.start - self._evaluator.process.support, ahead.start]
        sources = slice(*(base + catalog.stored.times[base:stop].searchsorted(since, "right")))
        return Chunk(ahead.start, ahead.end, sources, slice(0), Realization.of(catalog, ahead.realization))

    def _drive(self, ahead: Stretch, lags: Floats) -> tuple[Floats, Floats]:
        """Cells of time since the start, and in each the mean baseline plus the history's influence."""
        process, history = self._evaluator.process, self._history(ahead)
        reach = min(process.support, lags[-1])
        cells = np.concatenate([lags, np.geomspace(1e-9, 1, 300) * reach, np.linspace(0, reach, 200)])
        edges = process._baseline_between(ahead.start, ahead.end, history.realization)[0]
        edges = np.union1d(edges, ahead.start + cells)
        edges = edges[edges <= ahead.end]
        areas = self._evaluator.linear.sweep(history, edges[:-1], floored=False)[1]
        return edges - ahead.start, np.diff(areas.T) / np.diff(edges)
