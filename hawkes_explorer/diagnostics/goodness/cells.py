"""Where a model misses: held-out events against those it expects, by mark, by hour and by place.

Each cell is set by what came before the event, so under the true model observed less expected is a
martingale, and Pearson's statistic has its usual law.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc

from hawkes_explorer.arrays import Floats, Ints, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import DAY, clock_times
from hawkes_explorer.diagnostics.goodness.residuals import ALPHA, Departure
from hawkes_explorer.diagnostics.warnings.binning import elapsed_times
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.space.geometry import distances
from hawkes_explorer.model.space.simulation import first_generation
from hawkes_explorer.words import figure

FEWEST_EXPECTED = 10
"""In a cell, for Pearson's statistic to hold."""
MARK_RANKS = (0.5, 0.9, 0.99)
AFTER_MARKS = (
    "after the smaller half of the marks",
    "after middling marks",
    "after large marks",
    "after the largest marks",
)
HOURS = 4
RECENT = 10
"""An event's place is measured from the nearest of so many events before it."""
COPIES = 4
"""The places that a model expects are drawn this many times over."""
DISTANCE_SHARES, MAP_SIDE = (0.1, 0.25, 0.5, 0.75), 3


def by_mark_and_hour(catalog: Catalog, openers: Ints, waits: Floats, noise: float) -> Iterator[Departure]:
    """From rescaled `waits`, sorted by the events that open them. `noise` is the variance over Poisson's."""

    def test(kind: str, cells: Ints, labels: Sequence[str]) -> Iterator[Departure]:
        observed, expected = (np.bincount(cells, own, len(labels)) for own in (None, waits))
        return _departure(kind, observed, expected, labels, noise)

    if (marks := catalog.stored.marks) is not None:
        cells, components = np.zeros(len(openers), np.int64), catalog.stored.components[openers]
        for j in np.unique(components[~np.isnan(marks[openers])]):
            own = marks[openers[components == j]]
            cells[components == j] = np.searchsorted(
                np.nanquantile(own, MARK_RANKS), np.nan_to_num(own, nan=-np.inf)
            )
        yield from test("marks", cells, AFTER_MARKS)
    times = catalog.stored.times[openers]
    if catalog.time_unit == "s" and len(times) and np.ptp(times) > 2 * DAY:
        labels = [f"from {hour}:00 to {hour + HOURS}:00" for hour in range(0, 24, HOURS)]
        yield from test(
            "hours", (clock_times(catalog, times) % DAY // (3600 * HOURS)).astype(np.int64), labels
        )


def by_place(model: HawkesModel, catalog: Catalog, cut: float, noise: float) -> Iterator[Departure]:
    """The places of the events after `cut`, against ones that the model draws given the same past."""
    assert model.space is not None
    region, stored, rng = model.space.region, catalog.stored, np.random.default_rng(0)
    assert stored.positions is not None
    late, samples = elapsed_times(catalog) >= cut, (list[Floats](), list[Floats]())
    for r in np.unique(catalog.realizations[late]).tolist():
        own = slice(*stored.offsets[r : r + 2])
        times, places, kept = stored.times[own], stored.positions[own], late[own]
        drawn = first_generation(model, catalog, r, times[kept][0], COPIES, rng)
        assert drawn.positions is not None
        pairs = (times[kept][1:], places[kept][1:]), (drawn.times, drawn.positions)
        for sample, (when, where) in zip(samples, pairs, strict=True):
            recent = np.maximum(np.searchsorted(times, when)[:, None] - 1 - np.arange(RECENT), 0)
            apart = np.min([distances(where, places[k], region.geographic) for k in recent.T], axis=0)
            sample.append(np.column_stack([apart, where]))
    real, twins = map(np.concatenate, samples)
    if min(len(real), len(twins)) < FEWEST_EXPECTED:
        return

    def test(cells: list[Ints], labels: Sequence[str]) -> Iterator[Departure]:
        observed, expected = (np.bincount(own, minlength=len(labels)) for own in cells)
        return _departure("places", observed, expected / COPIES, labels, 2 * noise + 1 / COPIES)

    edges = np.quantile(twins[:, 0], DISTANCE_SHARES)
    ends = [f"{figure(edge, 2)} {region.unit or 'units'}" for edge in edges]
    spans = [f"within {ends[0]} of", *(f"{a} to {b} from" for a, b in pairwise(ends))]
    labels = [f"{span} recent events" for span in (*spans, f"over {ends[-1]} from")]
    yield from test([np.searchsorted(edges, own[:, 0]) for own in (real, twins)], labels)
    x, y = np.quantile(twins[:, 1:], np.arange(1, MAP_SIDE) / MAP_SIDE, axis=0).T
    parts = (
        "south-west",
        "south",
        "south-east",
        "west",
        "middle",
        "east",
        "north-west",
        "north",
        "north-east",
    )
    cells = [
        np.searchsorted(x, own[:, 1]) + MAP_SIDE * np.searchsorted(y, own[:, 2]) for own in (real, twins)
    ]
    yield from test(cells, [f"in the {part} of the map" for part in parts])


def _departure(
    kind: str, observed: Floats | Ints, expected: Floats | Ints, labels: Sequence[str], noise: float
) -> Iterator[Departure]:
    """One, if the events are shared among the cells otherwise than expected. Their total is not judged."""
    expected = expected * ratio(observed.sum(), expected.sum())
    usable = np.maximum(observed, expected) >= FEWEST_EXPECTED
    misfits = usable * 4 * (np.sqrt(observed) - np.sqrt(expected)) ** 2 / noise
    freedom = np.count_nonzero(usable) - int(usable.all())
    if freedom and chdtrc(freedom, misfits.sum()) < ALPHA:
        worst, real = int(np.argmax(misfits)), np.sqrt(1 - freedom / misfits.sum())
        times = figure(ratio(observed, expected)[worst], 2)
        words = f"events come {times} times as often as it expects {labels[worst]}"
        yield Departure(kind, words, float(real * np.abs(observed - expected).sum() / (2 * observed.sum())))
