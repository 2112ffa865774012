"""The intensity of a model whose linear sum is scaled by states, by its own history, or by both."""

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model.history_factor import HistoryFactor, Past, log_factors
from hawkes_explorer.model.intensity.evaluation import Chunk, Evaluator
from hawkes_explorer.model.process import Process

CELLS_A_DECADE = 5
"""The wait after each event is cut into cells, which grow with the lag."""
GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class ScaledEvaluator(Evaluator):
    """Integrates the linear sum exactly over each cell, and multiplies that by the factor's mean there.

    States are constant in a cell. The history's factor is averaged by Gauss's rule, weighted by the sum.
    """

    def __init__(self, process: Process, catalog: Catalog, until: float = -np.inf) -> None:
        self._linear = Evaluator(process, catalog, until)
        self.process, self.catalog = process, self._linear.catalog
        if process.history_factor is not None:
            self.chunk_events //= 16
            self._weights = process.history_factor.weights(process._exciting_radius)

    @property
    def linear(self) -> Evaluator:
        return self._linear

    def values(self, chunk: Chunk, queries: Floats) -> Floats:
        return self.linear.values(chunk, queries) * self._factors(chunk, queries)

    def sweep(self, chunk: Chunk, queries: Floats, floored: bool = True) -> tuple[Floats, Floats]:
        edges = np.unique(np.concatenate([[chunk.start, chunk.end], queries, *self._cuts(chunk)]))
        inner = np.minimum(edges[:-1, None] + np.diff(edges)[:, None] * GAUSS, edges[1:, None])
        points = np.append(np.column_stack([edges[:-1], inner]), chunk.end)
        sums, areas = self.linear.sweep(chunk, points, floored)
        factors, weights = self._factors(chunk, points), np.maximum(sums, 0) + 1e-150
        weighted = factors * weights
        means = (weighted[1::3] + weighted[2::3]) / (weights[1::3] + weights[2::3])
        areas = np.cumsum(np.pad(means * np.diff(areas[:-1:3], axis=0), ((1, 0), (0, 0))), axis=0)
        asked = edges.searchsorted(queries)
        return sums[3 * asked] * factors[3 * asked], areas[np.append(asked, -1)]

    def past(self, chunk: Chunk) -> Past | None:
        """What the history's factor remembers of the chunk's sources, with time counted from its start."""
        if (factor := self.process.history_factor) is None:
            return None
        past, (times, components) = Past.empty(factor.scales), self._history(factor, chunk)
        log_factors(factor.scales, self._weights, past, times - chunk.start, components, np.full(1, 1e-300))
        return past

    def _history(self, factor: HistoryFactor, chunk: Chunk) -> tuple[Floats, NDArray[np.int32]]:
        stored = self.catalog.stored
        base = stored.offsets[chunk.realization.number]
        first = base + stored.times[base : chunk.sources.stop].searchsorted(chunk.start - factor.reach)
        own = slice(first, chunk.sources.stop)
        return stored.times[own].copy(), stored.components[own].copy()

    def _factors(self, chunk: Chunk, times: Floats) -> Floats:
        """Shape (len(times), D)."""
        states, factor = self.process.states, self.process.history_factor
        gains = np.ones((len(times), 1)) if states is None else states.at(times, chunk.realization).T
        if factor is None:
            return gains
        events, past = self._history(factor, chunk), Past.empty(factor.scales)
        return gains * np.exp(log_factors(factor.scales, self._weights, past, *events, times.copy()))

    def _cuts(self, chunk: Chunk) -> list[Floats]:
        states, factor = self.process.states, self.process.history_factor
        cuts = [] if states is None else [states.changes(chunk.start, chunk.end, chunk.realization)]
        if factor is not None:
            times = self._history(factor, chunk)[0]
            times = times[max(times.searchsorted(chunk.start) - 1, 0) :]
            decades = np.log10(factor.reach / factor.lags[0])
            lags = np.append(0.0, factor.lags[0] * 10 ** np.arange(0, decades, 1 / CELLS_A_DECADE))
            after = times[:, None] + lags
            inside = (after > chunk.start) & (after < np.append(times[1:], chunk.end)[: len(times), None])
            cuts.append(after[inside & (after < chunk.end)])
        return cuts
