"""One target's log-likelihood, Σ log λ − ∫ λ, with its gradient and curvature, from one pass over the events.

With x(t) the weighted counts of earlier events in each lag cell, λ = μ + θ·x. The curvature Σ x xᵀ / λ² is
the matrix of the Wiener–Hopf system with each moment weighted by 1/λ. Intensities here are in units of the
target's mean rate, so that single precision holds them whatever the unit of time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood import loops
from hawkes_explorer.estimation.likelihood.baseline import Baseline
from hawkes_explorer.estimation.likelihood.loops import Singles
from hawkes_explorer.estimation.likelihood.shapes import Grid
from hawkes_explorer.estimation.likelihood.targets import Instants, Record, Target
from hawkes_explorer.work import in_threads

Detail = Literal["gradient", "curvature", "blocks", "cells"]
"""What a pass computes: the gradient on the nodes; with the curvature; with both by block; or all that on
the cells, and with a parameter for each mark bin."""

CHUNK_CELLS = 2**19
"""The counts of one chunk fit in a core's cache."""
KEPT_BYTES_AN_EVENT, KEPT_BYTES_A_SOURCE = 48, 4 << 20
"""Counts that no mark changes are kept between passes, up to the larger of these budgets."""
PROBES_AN_EVENT, FEWEST_PROBES, MOST_PROBES = 0.5, 2000, 20_000
LOWS, CROWDINGS = (0.95, 0.4), (20.0, 100.0)
"""Inhibition can take λ to 0 or below, where a weight of 1/λ would let one event decide everything. So below
a share of what the decays alone give, moments are weighted as at that level: by plain least squares. The
share falls between these two as the mean λ at events rises between these multiples of the mean rate. Spike
trains need the first. In an order book, an event at λ = 0 costs too much for least squares to allow it."""
EXPECTED, QUIETEST = 0.5, 0.01
"""The system that is kept takes this share of its curvature in the expected form, ∫ x xᵀ / λ dt, with λ at
least this share of the mean rate. The events alone know nothing of quiet times, so a kernel could go below 0
there for free."""
SILENT, SILENCE = 0.05, 1e-6
"""An event that did not come would have met the mean rate. Where λ is below the first share of it for half of
the time, it would have met less in proportion, down to the second. Otherwise the silence after a cascade
would pass for inhibition."""
LEAST_RATE = 1e-9
"""Added to λ, as a share of the mean rate, so that an event which nothing explains has a finite cost."""


@dataclass(frozen=True, eq=False)
class Parameters:
    baseline: Floats
    kernels: Floats
    """[source, node]."""
    marks: Floats
    """Those of each marked source in turn."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """The log-likelihood to second order. Its unknowns are the baseline's, the kernels', then the marks'."""

    value: float
    gradients: Floats
    """[block, unknown]. There is one block unless more were asked for."""
    curvatures: Floats
    """[block, unknown, unknown]; empty if only the gradient was asked for."""
    exposure: Floats
    """[unknown]: the gradient of ∫ λ."""
    block_events: Floats

    @property
    def block_shares(self) -> Floats:
        return ratio(self.block_events, self.block_events.sum())


@dataclass(eq=False)
class _Chunk:
    view: int
    at: Instants
    pieces: NDArray[np.intp]
    keep: bool
    counts: Singles | None = None
    low: Floats | None = None
    """The intensity below which the weights stop growing."""


class Likelihood:
    """One target's share of the log-likelihood, on a grid. With a `stride`, that of a thinned target."""

    def __init__(
        self, record: Record, target: Target, baseline: Baseline, grid: Grid, stride: int = 1
    ) -> None:
        self.record, self.target, self.baseline, self.grid, self.stride = (
            record,
            target,
            baseline,
            grid,
            stride,
        )
        self.n_sources, self.n_cells = len(target.marks), len(grid.edges) - 1
        self.bases = [basis for basis in target.marks if basis is not None]
        self._room = max(KEPT_BYTES_AN_EVENT * len(record.catalog), KEPT_BYTES_A_SOURCE * self.n_sources)
        events = [record.events(view.component, stride) for view in target.views]
        self._events = [chunk for k, own in enumerate(events) for chunk in self._cut(k, own)]
        self._probes: list[_Chunk] = []
        self.block_events = np.sum(
            [np.bincount(own.blocks, minlength=N_BLOCKS) for own in events], axis=0, dtype=float
        )
        self.n_events = sum(len(own.times) for own in events)
        self.rate = max(self.n_events, 1) * stride / (len(events) * record.catalog.duration)
        self.passes, self._quiet = 0, 1.0

    def _cut(self, view: int, at: Instants) -> Iterator[_Chunk]:
        width = max(1, self.n_sources * self.n_cells)
        size = max(256, CHUNK_CELLS // width)
        for first in range(0, len(at.times), size):
            rows = slice(first, first + size)
            durations = None if at.durations is None else at.durations[rows]
            part = Instants(at.times[rows], at.realizations[rows], at.blocks[rows], durations)
            self._room -= 4 * width * len(part.times)
            yield _Chunk(view, part, self.baseline.piece_at(part.times), self._room >= 0)

    def guard_floor(self, positive: Parameters) -> None:
        """From now on, allow for inhibition, on the scale of the intensity that `positive` gives."""
        count = int(np.clip(PROBES_AN_EVENT * self.n_events, FEWEST_PROBES, MOST_PROBES))
        state = _Pass(self, positive, "gradient")
        for k, view in enumerate(self.target.views):
            self._probes += self._cut(k, self.record.probes(view.component, self.grid.axis, count))
        levels = [state.intensities(chunk)[0] for chunk in self._events + self._probes]
        crowding = sum(level.sum() for level in levels[: len(self._events)]) / max(1, self.n_events)
        share = np.interp(crowding, CROWDINGS, LOWS)
        for chunk, level in zip(self._events + self._probes, levels, strict=True):
            chunk.low = share * level
        if self._probes:
            quiet = np.concatenate(levels[len(self._events) :])
            times = np.concatenate([np.asarray(chunk.at.durations) for chunk in self._probes])
            order = np.argsort(quiet)
            median = quiet[order[np.searchsorted(np.cumsum(times[order]), times.sum() / 2)]]
            self._quiet = float(np.clip(median / SILENT, SILENCE, 1.0))

    def expand(self, parameters: Parameters, detail: Detail, threads: bool = False) -> Expansion:
        """One pass. The value is −∞ if the intensity is not positive at some event."""
        self.passes += 1
        state = _Pass(self, parameters, detail)
        chunks = self._events + self._probes
        integral, exposure = state.exposure()
        value, size = -integral, exposure.shape[1]
        gradients = -exposure if state.by_block else -exposure.sum(axis=0, keepdims=True)
        shape = (len(gradients), size, size) if detail != "gradient" else (0, 0, 0)
        curvatures = np.zeros(shape, "f4" if detail == "cells" else "f8")
        for own, parts in in_threads(state.visit, chunks) if threads else map(state.visit, chunks):
            value += own
            for block, pull, curvature in parts:
                gradients[block] += pull
                if curvature is not None:
                    curvatures[block] += curvature
        if detail != "gradient":
            self._add_missing_events(state, gradients, exposure, curvatures)
        return Expansion(value, gradients, curvatures, exposure.sum(axis=0), self.block_events)

    def weighted_counts(self, parameters: Parameters) -> tuple[Floats, Iterator[Singles]]:
        """The exposure of each cell, as [source, cell]; and x / λ as [event, source, cell], in chunks."""
        state = _Pass(self, parameters, "cells")
        exposure = state.exposure()[1].sum(axis=0)[self.baseline.size :][: state.heights.size]
        found = map(state.intensities, self._events)
        rows = (x / np.maximum(rate, QUIETEST).astype("f4")[:, None, None] for rate, x, _ in found)
        return exposure.reshape(state.heights.shape), rows

    def _add_missing_events(
        self, state: "_Pass", gradients: Floats, exposure: Floats, curvatures: Floats
    ) -> None:
        """Lags that hold no events have no curvature, though their silence says much. So each event that
        was expected there and did not come adds the curvature that it would have had.
        """
        heights = (state.heights if state.detail == "cells" else state.kernels).ravel()
        own = self.baseline.size + np.arange(len(heights))
        missing = np.maximum(-gradients.sum(axis=0)[own], 0) / (self._quiet + np.maximum(heights, 0))
        shares = ratio(exposure[:, own], exposure[:, own].sum(axis=0)) if state.by_block else 1.0
        curvatures[:, own, own] += shares * missing


class _Pass:
    """What all the chunks of one pass share."""

    def __init__(self, likelihood: Likelihood, parameters: Parameters, detail: Detail) -> None:
        self.likelihood, self.detail, self.by_block = likelihood, detail, detail in ("blocks", "cells")
        self.kernels = parameters.kernels
        self.heights = parameters.kernels @ likelihood.grid.onto_cells.T
        self.rates = likelihood.baseline.rates(parameters.baseline) + LEAST_RATE
        self.slopes = likelihood.baseline.slopes(parameters.baseline)
        tables, first = [], 0
        for basis in likelihood.target.marks:
            if basis is None:
                tables.append(np.array([[1.0], [0.0]]))
            else:
                table = basis.weights(parameters.marks[first : first + basis.size], detail == "cells")
                tables.append(np.vstack([table, 0 * table[0]]))
                first += basis.size
        self.columns = np.cumsum([0] + [table.shape[1] - 1 for table in tables])
        # The parameters of all the sources come first, and then all their bins.
        sizes = [0 if basis is None else basis.size for basis in likelihood.target.marks]
        is_bin = [np.arange(table.shape[1] - 1) >= size for table, size in zip(tables, sizes, strict=True)]
        self.order = np.argsort(np.concatenate([[], *is_bin]), kind="stable")
        self.totals = [
            [
                loops.running_totals(source.levels, table)
                for source, table in zip(view.sources, tables, strict=True)
            ]
            for view in likelihood.target.views
        ]

    def exposure(self) -> tuple[float, Floats]:
        """∫ λ, and its gradient in each block."""
        own, pieces = self.likelihood, self.likelihood.record.stretches
        stretches = (
            (pieces.block, pieces.realization, pieces.start, pieces.end)
            if self.by_block
            else own.record.whole
        )
        cells, marks = np.zeros((N_BLOCKS, *self.heights.shape)), np.zeros((N_BLOCKS, self.columns[-1]))
        for view, totals in zip(own.target.views, self.totals, strict=True):
            for j, source in enumerate(view.sources):
                found = loops.exposures(
                    stretches, source.times, source.offsets, totals[j], own.grid.edges, N_BLOCKS
                )
                cells[:, j] += found[..., 0]
                marks[:, self.columns[j] : self.columns[j + 1]] += self.heights[j] @ found[..., 1:]
        time, scale = own.baseline.exposure * len(own.target.views), own.rate / own.stride
        integral = time.sum(axis=0) @ self.rates + np.vdot(cells.sum(axis=0), self.heights)
        return scale * float(integral), scale * self._joined(time @ self.slopes, cells, marks)

    def _joined(self, baseline: NDArray[Any], cells: NDArray[Any], marks: NDArray[Any]) -> NDArray[Any]:
        """Rows over all the unknowns, from their three parts."""
        if self.detail != "cells":
            onto = self.likelihood.grid.onto_cells.astype(cells.dtype)
            cells = cells.reshape(-1, len(onto)) @ onto
        return np.hstack(
            [
                baseline,
                cells.reshape(len(baseline), cells.size // max(1, len(baseline))),
                marks[:, self.order],
            ],
            dtype=cells.dtype,
        )

    def intensities(self, chunk: _Chunk) -> tuple[Floats, Singles, Singles]:
        """λ at the chunk's times, the counts [time, source, cell], and the derivatives of λ by the marks."""
        own, at = self.likelihood, chunk.at
        counts = (
            np.empty((len(at.times), *self.heights.shape), "f4") if chunk.counts is None else chunk.counts
        )
        marks = [np.empty((len(at.times), width), "f4") for width in np.diff(self.columns)]
        for j, source in enumerate(own.target.views[chunk.view].sources):
            if chunk.counts is None or own.target.marks[j] is not None:
                events = (source.times, source.offsets, self.totals[chunk.view][j])
                loops.fill_rows(
                    at.times, at.realizations, *events, own.grid.edges, self.heights[j], j, counts, marks[j]
                )
        if chunk.keep and len(own.bases) < own.n_sources:
            chunk.counts = counts
        intensities = self.rates[chunk.pieces] + counts.reshape(
            len(counts), -1
        ) @ self.heights.ravel().astype("f4")
        return intensities, counts, np.hstack([np.empty((len(counts), 0), "f4"), *marks])

    def visit(self, chunk: _Chunk) -> tuple[float, list[tuple[int, Floats, Singles | None]]]:
        """The chunk's part of the value, and of the gradient and curvature of each block that it touches."""
        intensities, counts, marks = self.intensities(chunk)
        pieces, blocks = chunk.pieces, chunk.at.blocks
        if chunk.at.durations is None:
            if chunk.low is None and not intensities.min() > 0:
                return -np.inf, []
            held = intensities if chunk.low is None else np.maximum(intensities, chunk.low)
            value, pulls = float(np.sum(np.log(held) + intensities / held - 1)), 1 / held
            roots = pulls * np.sqrt(1 - EXPECTED * (self.detail == "cells"))
        else:
            assert chunk.low is not None
            times = chunk.at.durations * self.likelihood.rate / self.likelihood.stride
            shortfall = np.maximum(chunk.low - intensities, 0)
            pulls, stiffness = times * shortfall / chunk.low, times * (shortfall > 0) / chunk.low
            if self.detail == "cells":
                quiet = np.maximum(np.maximum(intensities, chunk.low), QUIETEST)
                stiffness = np.maximum(stiffness, EXPECTED * times / quiet)
            value, own = -float(pulls @ shortfall) / 2, np.flatnonzero(stiffness)
            counts, marks, pieces, blocks = counts[own], marks[own], pieces[own], blocks[own]
            pulls, roots = pulls[own], np.sqrt(stiffness[own])
        if not len(pulls):
            return 0.0, []
        if self.detail == "gradient":
            singles = pulls.astype("f4")[None]
            cells = singles @ counts.reshape(len(counts), -1)
            return value, [
                (0, self._joined(pulls[None] @ self.slopes[pieces], cells, singles @ marks)[0], None)
            ]
        rows = self._joined(self.slopes[pieces], counts, marks)
        rows *= roots.astype("f4")[:, None]
        shares = (pulls / roots).astype("f4")
        cuts = np.flatnonzero(np.diff(blocks) * self.by_block) + 1
        return value, [
            (int(blocks[a]) * self.by_block, shares[a:b] @ rows[a:b], rows[a:b].T @ rows[a:b])
            for a, b in pairwise([0, *cuts, len(rows)])
        ]
