"""Time rescaling: under the true model, each component is a unit Poisson process in the time ∫λ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import checked
from hawkes_explorer.model.intensity.evaluation import Chunk, Evaluator
from hawkes_explorer.model.intensity.records import Stretch, stretches, times_of
from hawkes_explorer.model.parts import whole_number
from hawkes_explorer.work import Progress, in_threads

LOOKBACK = 10
"""The last n intervals of each component are looked for among this many times n events."""


@checked
@dataclass(frozen=True, eq=False)
class Rescaled:
    """The events of a stretch of observed time, as a model that knows their history sees them."""

    events: slice
    """Where they are in the catalog."""
    times: Floats
    components: NDArray[np.int32]
    intensities: Floats
    """The intensity of each event's own component just before it, floored at 0."""
    compensators: Floats
    """The integral of that intensity since the stretch began. It runs on across realizations."""
    totals: Floats
    """Shape (D,): the integral over the whole stretch, which is the number of events expected."""
    duration: float
    openers: NDArray[np.int64]
    """The events at the very start of a window. A window that begins at an event says nothing of its wait."""

    @property
    def counts(self) -> NDArray[np.int64]:
        return np.bincount(self.components, minlength=len(self.totals))

    @property
    def intervals(self) -> list[Floats]:
        """For each component, the rescaled times between its events."""
        groups = self.components.astype(np.min_scalar_type(len(self.totals)))
        groups[self.openers] = len(self.totals)
        waits = [np.diff(self.compensators[groups == component]) for component in range(len(self.totals))]
        return [np.maximum(own, 0, out=own) for own in waits]

    def log_likelihood(self, floor: ArrayLike = 0.0) -> float:
        """Σ log λ − ∫λ, marks aside. No event is credited with less than `floor`, one value or D."""
        least = np.broadcast_to(np.asarray(floor, dtype=float), self.totals.shape)[self.components]
        with np.errstate(divide="ignore"):
            return float(np.log(np.maximum(self.intensities, least)).sum() - self.totals.sum())


def rescale(evaluator: Evaluator, low: float, high: float, progress: Progress) -> Rescaled:
    return _rescale(evaluator, stretches(evaluator.catalog, low, high), progress)


def residuals(evaluator: Evaluator, last: int | None, progress: Progress) -> list[Floats]:
    catalog, last = evaluator.catalog, None if last is None else whole_number(last, "last")
    if last is None or not len(catalog):
        return rescale(evaluator, 0.0, 1.0, progress).intervals
    first = _first_needed(catalog, last)
    realization = int(catalog.stored.offsets.searchsorted(first, "right")) - 1
    parts = [Stretch(r, *catalog.stored.windows[r]) for r in range(realization, catalog.n_realizations)]
    parts[0] = parts[0]._replace(start=catalog.stored.times[first])
    return [own[-last:] for own in _rescale(evaluator, parts, progress).intervals]


def _first_needed(catalog: Catalog, last: int) -> int:
    """The event from which each component has `last` intervals, looking only so far back for a rare one."""
    oldest = max(len(catalog) - (last + 1) * LOOKBACK, 0)
    recent = catalog.stored.components[oldest:]
    wanted = (
        last + 1 + np.count_nonzero(catalog.stored.offsets[:-1] >= oldest)
    )  # Each window may hold an opener.
    places = (np.flatnonzero(recent == component)[-wanted:] for component in range(catalog.n_components))
    return oldest + min(int(own[0]) for own in places if len(own))


def _rescale(evaluator: Evaluator, parts: list[Stretch], progress: Progress) -> Rescaled:
    catalog = evaluator.catalog
    spans = [_events_in(catalog, part) for part in parts]
    events = slice(spans[0].start, spans[-1].stop)
    times, components = catalog.stored.times[events].copy(), catalog.stored.components[events].copy()
    # An event in a window of no length belongs to no chunk, and keeps these values.
    intensities, compensators = np.ones(len(times)), np.zeros(len(times))
    is_opener = np.ones(len(times), bool)
    chunks: list[Chunk] = []
    for part, span in zip(parts, spans, strict=True):
        own, offset = catalog.stored.times[span], span.start - events.start
        chunks += evaluator.chunks(part, own, offset)
        is_opener[offset : offset + len(own)] = own == catalog.stored.windows[part.realization, 0]

    def follow(chunk: Chunk) -> Floats:
        values, areas = evaluator.sweep(chunk, times[chunk.queries])
        own = np.arange(len(values)), components[chunk.queries]
        intensities[chunk.queries], compensators[chunk.queries] = np.maximum(values[own], 0), areas[own]
        return areas[-1].copy()

    totals = np.zeros(catalog.n_components)
    for done, (chunk, area) in enumerate(zip(chunks, in_threads(follow, chunks), strict=True), 1):
        compensators[chunk.queries] += totals[components[chunk.queries]]
        totals += area
        progress(done / len(chunks), "Rescaling time")
    duration = float(sum(part.end - part.start for part in parts))
    openers = np.flatnonzero(is_opener)
    return Rescaled(events, times, components, intensities, compensators, totals, duration, openers)


def _events_in(catalog: Catalog, part: Stretch) -> slice:
    """An event at the end of a stretch belongs to it only if the window ends there too."""
    times, base = times_of(catalog, part.realization), int(catalog.stored.offsets[part.realization])
    closed = part.end == catalog.stored.windows[part.realization, 1]
    stop = len(times) if closed else int(times.searchsorted(part.end))
    return slice(base + int(times.searchsorted(part.start)), base + stop)
