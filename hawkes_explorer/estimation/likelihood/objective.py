"""One target's log-likelihood, Σ log λ − ∫ λ, with its gradient and curvature, from one pass over the events.

The curvature Σ ∇λ ∇λᵀ / λ² is the matrix of the Wiener–Hopf system with each moment weighted by 1/λ. Rates
here are in units of the target's mean rate, so that single precision holds them whatever the unit of time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Singles, ratio
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS
from hawkes_explorer.estimation.likelihood.bases import Grid
from hawkes_explorer.estimation.likelihood.targets import Instants, Record, Target
from hawkes_explorer.estimation.likelihood.terms import Slopes, Term
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline
from hawkes_explorer.estimation.likelihood.terms.history import History
from hawkes_explorer.work import in_threads

Detail = Literal["gradient", "curvature", "scores", "blocks", "cells"]
"""What a pass computes: the gradient; the curvature too; that with each block's gradient; with each block's
curvature as well; or all that on the cells, and with an unknown for each mark bin."""

CHUNK_CELLS = 2**19
"""The counts of one chunk fit in a core's cache."""
KEPT_BYTES_AN_EVENT, KEPT_BYTES_A_SOURCE = 48, 8 << 20
"""Counts that no mark changes are kept between passes, up to the larger of these budgets."""
PROBES_AN_EVENT, FEWEST_PROBES, MOST_PROBES = 0.5, 2000, 20_000
FLOOR_SHARES, CROWDINGS = (0.95, 0.4), (20.0, 100.0)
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
    """Those of each marked source in turn, and then the weights of a multiplicative link."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """The log-likelihood to second order. Its unknowns are those of each term in turn."""

    value: float
    gradients: Floats
    """[block, unknown]. There is one block unless more were asked for."""
    curvatures: Floats
    """[block, unknown, unknown], likewise. It is empty if only the gradient was asked for."""
    exposure: Floats
    """[unknown]: the gradient of ∫ λ."""
    block_events: Floats

    @property
    def block_shares(self) -> Floats:
        return ratio(self.block_events, self.block_events.sum())

    @property
    def gradient(self) -> Floats:
        return np.asarray(self.gradients.sum(axis=0))

    @property
    def curvature(self) -> Floats:
        return np.asarray(self.curvatures.sum(axis=0, dtype=float))


Part = tuple[int, Floats, Singles | None]
"""A block, and what some instants add to its gradient and its curvature."""


class Likelihood:
    """One target's share of the log-likelihood, on a grid. With a `stride`, that of a thinned target."""

    def __init__(
        self, record: Record, target: Target, baseline: Baseline, grid: Grid, stride: int = 1
    ) -> None:
        self.record, self.target, self.baseline, self.grid = record, target, baseline, grid
        self.stride, self.n_sources, self.n_cells = stride, len(target.marks), len(grid.edges) - 1
        self.mark_precisions = np.concatenate([[], *(basis.precisions for basis in target.marks if basis)])
        self._room = max(KEPT_BYTES_AN_EVENT * len(record.catalog), KEPT_BYTES_A_SOURCE * self.n_sources)
        events = [record.events(view.component, stride) for view in target.views]
        self._events = [chunk for k, own in enumerate(events) for chunk in self._cut(k, own)]
        self._probes: list[Instants] = []
        self.block_events = np.sum(
            [np.bincount(own.blocks, minlength=N_BLOCKS) for own in events], axis=0, dtype=float
        )
        self.n_events = sum(len(own.times) for own in events)
        self.rate = max(record.n_explained(target), 1) / (len(events) * record.catalog.duration)
        self.passes, self._quiet = 0, 1.0

    def terms(self, parameters: Parameters, on_cells: bool = False) -> list[Term]:
        """The terms whose sum is the rate."""
        return [
            self.baseline.term(parameters.baseline, len(self.target.views)),
            History(self.record, self.target, self.grid, parameters.kernels, parameters.marks, on_cells),
        ]

    def expand(self, parameters: Parameters, detail: Detail, threads: bool = False) -> Expansion:
        """One pass. The value is −∞ if the rate is not positive at some event."""
        self.passes += 1
        terms, scale = self.terms(parameters, detail == "cells"), self.rate / self.stride
        integrals = [term.integral(detail not in ("gradient", "curvature")) for term in terms]
        value = -scale * sum(integral for integral, _ in integrals)
        exposure = scale * rows_of([each for _, slopes in integrals for each in slopes], float)
        gradients, size = -exposure, exposure.shape[1]
        count = N_BLOCKS if detail in ("blocks", "cells") else int(detail != "gradient")
        curvatures = np.zeros((count, size, size), "f4" if count > 1 else "f8")
        visit, chunks = partial(self._visit, terms, detail), self._events + self._probes
        for own, parts in in_threads(visit, chunks) if threads else map(visit, chunks):
            value += own
            for block, pull, curvature in parts:
                gradients[block] += pull
                if curvature is not None:
                    curvatures[block * (count > 1)] += curvature
        if count:
            heights = parameters.kernels @ self.grid.onto_cells.T if detail == "cells" else parameters.kernels
            self._add_missing_events(heights.ravel(), gradients, exposure, curvatures)
        return Expansion(value, gradients, curvatures, exposure.sum(axis=0), self.block_events)

    def guard_floor(self, positive: Parameters) -> None:
        """From now on, allow for inhibition, on the scale of the rate that `positive` gives."""
        count = int(np.clip(PROBES_AN_EVENT * self.n_events, FEWEST_PROBES, MOST_PROBES))
        for k, view in enumerate(self.target.views):
            self._probes += self._cut(k, self.record.probes(view.component, self.grid.axis, count))
        self._set_floors(positive)

    def _set_floors(self, positive: Parameters) -> None:
        terms, chunks = self.terms(positive), self._events + self._probes
        levels = [rate_at(terms, chunk)[0] for chunk in chunks]
        crowding = sum(level.sum() for level in levels[: len(self._events)]) / max(1, self.n_events)
        for chunk, level in zip(chunks, levels, strict=True):
            chunk.kept["floor"] = np.interp(crowding, CROWDINGS, FLOOR_SHARES) * level
        if self._probes:
            quiet = np.concatenate(levels[len(self._events) :])
            times = np.concatenate([np.asarray(chunk.durations) for chunk in self._probes])
            order = np.argsort(quiet)
            median = quiet[order[np.searchsorted(np.cumsum(times[order]), times.sum() / 2)]]
            self._quiet = float(np.clip(median / SILENT, SILENCE, 1.0))

    def weighted_counts(self, parameters: Parameters) -> tuple[Floats, Iterator[Singles]]:
        """The exposure of each cell, as [source, cell]; and x / λ as [event, source, cell], in chunks."""
        baseline, history = self.terms(parameters)

        def weighted(chunk: Instants) -> Singles:
            triggered, (counts, *_) = history.at(chunk)
            rates = np.maximum(baseline.at(chunk)[0] + triggered, QUIETEST)
            return np.asarray(counts.values / rates.astype("f4")[:, None, None])

        return history.integral(False)[1][0].values[0] * self.rate / self.stride, map(weighted, self._events)

    def _cut(self, view: int, at: Instants) -> Iterator[Instants]:
        width = max(1, self.n_sources * self.n_cells)
        size = max(256, CHUNK_CELLS // width)
        for first in range(0, len(at.times), size):
            chunk = at.part(slice(first, first + size))
            self._room -= 4 * width * len(chunk.times)
            yield replace(chunk, view=view, has_room=self._room >= 0)

    def _visit(self, terms: list[Term], detail: Detail, chunk: Instants) -> tuple[float, list[Part]]:
        """The chunk's part of the value, and of the gradient and curvature of each block that it touches."""
        rates, slopes = rate_at(terms, chunk)
        blocks, floor = chunk.blocks, chunk.kept.get("floor")
        if chunk.durations is None:
            if floor is None and not rates.min() > 0:
                return -np.inf, []
            held = rates if floor is None else np.maximum(rates, floor)
            value, pulls = float(np.sum(np.log(held) + rates / held - 1)), 1 / held
            roots = pulls * np.sqrt(1 - EXPECTED * (detail == "cells"))
        else:
            assert floor is not None
            times, shortfall = chunk.durations * self.rate / self.stride, np.maximum(floor - rates, 0)
            pulls, stiffness = times * shortfall / floor, times * (shortfall > 0) / floor
            if detail == "cells":
                quiet = np.maximum(np.maximum(rates, floor), QUIETEST)
                stiffness = np.maximum(stiffness, EXPECTED * times / quiet)
            value = -float(pulls @ shortfall) / 2
            if detail != "gradient":
                own = np.flatnonzero(stiffness)
                slopes, blocks, pulls = _each(slopes, lambda values: values[own]), blocks[own], pulls[own]
                roots = np.sqrt(stiffness[own])
        if not len(pulls):
            return 0.0, []
        if detail == "gradient":
            sums = _each(slopes, lambda values: np.tensordot(pulls.astype(values.dtype)[None], values, 1))
            return value, [(0, rows_of(sums, float)[0], None)]
        rows = rows_of(slopes, "f4")
        rows *= roots.astype("f4")[:, None]
        shares = (pulls / roots).astype("f4")
        if detail == "curvature":
            return value, [(0, shares @ rows, rows.T @ rows)]
        spans = pairwise([0, *(np.flatnonzero(np.diff(blocks)) + 1), len(rows)])
        parts: list[Part] = [
            (int(blocks[a]), shares[a:b] @ rows[a:b], None if detail == "scores" else rows[a:b].T @ rows[a:b])
            for a, b in spans
        ]
        if detail == "scores":
            parts[0] = (*parts[0][:2], rows.T @ rows)
        return value, parts

    def _add_missing_events(
        self, heights: Floats, gradients: Floats, exposure: Floats, curvatures: Floats
    ) -> None:
        """Lags that hold no events have no curvature, though their silence says much. So each event that
        was expected there and did not come adds the curvature that it would have had.
        """
        own = self.baseline.size + np.arange(len(heights))
        missing = np.maximum(-gradients.sum(axis=0)[own], 0) / (self._quiet + np.maximum(heights, 0))
        shares = ratio(exposure[:, own], exposure[:, own].sum(axis=0)) if len(curvatures) > 1 else 1.0
        curvatures[:, own, own] += shares * missing


def rate_at(terms: list[Term], instants: Instants) -> tuple[Floats, list[Slopes]]:
    """The sum of the terms at some instants, and its slopes."""
    values, slopes = zip(*(term.at(instants) for term in terms), strict=True)
    return sum(values, np.full(1, LEAST_RATE)), [each for own in slopes for each in own]


def _each(slopes: list[Slopes], change: Callable[[NDArray[Any]], NDArray[Any]]) -> list[Slopes]:
    return [Slopes(change(values), onto) for values, onto in slopes]


def rows_of(slopes: list[Slopes], dtype: Any) -> NDArray[Any]:
    """[row, unknown]: the slopes laid end to end."""
    count, parts = len(slopes[0].values), []
    for values, onto in slopes:
        mapped = values if onto is None else values.reshape(-1, len(onto)) @ onto.astype(values.dtype)
        parts.append(mapped.reshape(count, -1))
    return np.hstack(parts, dtype=dtype)
