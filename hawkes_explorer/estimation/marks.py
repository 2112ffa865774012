"""From classes back to marks: the bins, the mark functions and the law of the marks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.table import PairCounts
from hawkes_explorer.model import EmpiricalMarks, MarkFunction, MarkLaw, StepFunction

QUANTILES_A_CLASS = 50


@dataclass(frozen=True, eq=False)
class MarkBins:
    """The mark bins of one source that hold any event."""

    low: Floats
    high: Floats
    """The outer bins end at the least and the greatest mark."""
    mean: Floats
    events: NDArray[np.int64]
    factors: Floats
    """[target, bin]: f."""


def mark_bins(counts: PairCounts, factors: Floats, source: int) -> MarkBins | None:
    cuts = counts.plan.classes.edges[source]
    if cuts is None:
        return None
    own = counts.plan.classes.offsets[source] + np.arange(len(cuts) + 1)
    events, (sums, least, greatest) = counts.events.sum(axis=0)[own], counts.marks[:, own]
    low, high, held = np.append(least[0], cuts), np.append(cuts, greatest[-1]), events > 0
    if not held.any():  # It has the bins of its mirror image, and no events.
        return None
    return MarkBins(low[held], high[held], sums[held] / events[held], events[held], factors[:, own[held]])


def classes_at(classes: Classes, marks: ArrayLike) -> NDArray[np.int64]:
    """[source, mark]: the class of an event with each mark."""
    marks = np.atleast_1d(np.asarray(marks, dtype=float))
    labels = np.repeat(classes.offsets[:-1, None], len(marks), axis=1)
    for j, cuts in enumerate(classes.edges):
        if cuts is not None:
            labels[j] += classes.bins(j, marks)
    return labels


def step_functions(classes: Classes, factors: Floats) -> dict[tuple[int, int], MarkFunction]:
    """The factors of the classes as functions of the mark (§III-B), by (target, source)."""
    functions: dict[tuple[int, int], MarkFunction] = {}
    for source, cuts in enumerate(classes.edges):
        if cuts is not None:
            for target, own in enumerate(factors[:, classes.of(source)]):
                missing = own[-1] if classes.has_unmarked[source] else 1.0
                functions[target, source] = StepFunction(cuts, own[: len(cuts) + 1], missing)
    return functions


def mark_laws(counts: PairCounts, catalog: Catalog | None) -> list[MarkLaw | None]:
    """Quantiles of each class's marks, weighted so that the class keeps its share, and so E f stays 1.

    Without the events, a class has its mean mark alone.
    """
    classes, events = counts.plan.classes, counts.events.sum(axis=0)
    labels = None if catalog is None else classes.label(catalog)

    def values(label: int) -> Floats:
        if catalog is None or catalog.stored.marks is None:
            return np.clip(counts.marks[:1, label] / events[label], *counts.marks[1:, label])
        marks = np.sort(catalog.stored.marks[labels == label])
        count = min(len(marks), QUANTILES_A_CLASS)
        return marks[((np.arange(count) + 0.5) / count * len(marks)).astype(int)]

    def law(source: int) -> MarkLaw | None:
        own = np.flatnonzero((classes.component == source) & (events > 0))
        if np.isnan(counts.marks[0, own]).all():
            return None
        parts = [values(label) for label in own.tolist()]
        sizes = [len(part) for part in parts]
        return EmpiricalMarks(np.concatenate(parts), np.repeat(events[own] / sizes, sizes))

    return [law(source) for source in range(len(classes.edges))]
