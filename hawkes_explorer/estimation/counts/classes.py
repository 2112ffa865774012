"""Classes: each is a component, or one mark bin of a component."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.estimation.linear import check_size
from hawkes_explorer.work import lazy

MAX_AUTOMATIC_BINS = 10
AUTOMATIC_CLASS_BUDGET = 20
SIGNED = 0.25
"""Marks have a sign if this share of them lies on each side of 0."""
MIN_BIN_EVENTS = 25
"""Large marks are rare and trigger the most, so the last bin may be this small."""


@dataclass(frozen=True, eq=False)
class Classes(HandsOutCopies):
    """How events are sorted into classes. A component's classes are consecutive, in order of mark."""

    edges: tuple[Floats | None, ...]
    """For each component, the inner cut points of its mark bins, or None where marks play no part."""
    has_unmarked: tuple[bool, ...]
    """For each component, whether one more class, after its bins, holds events that have no mark."""

    @classmethod
    def plain(cls, n_components: int) -> "Classes":
        """One class for each component."""
        return cls((None,) * n_components, (False,) * n_components)

    @lazy
    def offsets(self) -> NDArray[np.int64]:
        """Component j has the classes `offsets[j]:offsets[j + 1]`."""
        pairs = zip(self.edges, self.has_unmarked, strict=True)
        return np.cumsum([0] + [1 if cuts is None else len(cuts) + 1 + extra for cuts, extra in pairs])

    @lazy
    def component(self) -> NDArray[np.int64]:
        """The component of each class."""
        return np.repeat(np.arange(len(self.edges)), np.diff(self.offsets))

    @property
    def is_plain(self) -> bool:
        return len(self) == len(self.edges)

    def __len__(self) -> int:
        return int(self.offsets[-1])

    def of(self, component: int) -> slice:
        """The classes of one component."""
        return slice(int(self.offsets[component]), int(self.offsets[component + 1]))

    def merge(self, values: Floats, axis: int) -> Floats:
        """Sum an axis over the classes of each component."""
        return values if self.is_plain else np.add.reduceat(values, self.offsets[:-1], axis=axis)

    def label(self, catalog: Catalog) -> NDArray[np.int32]:
        """The class of each event."""
        if self.is_plain:
            return catalog.stored.components
        marks = np.full(len(catalog), np.nan) if catalog.stored.marks is None else catalog.stored.marks
        labels = self.offsets.astype(np.int32)[catalog.stored.components]
        for j, cuts in enumerate(self.edges):
            if cuts is not None:
                own = np.flatnonzero(catalog.stored.components == j)
                labels[own] += self.bins(j, marks[own])
        labels.flags.writeable = False  # As the components are, so that each loop is compiled once.
        return labels

    def bins(self, component: int, marks: Floats) -> NDArray[np.int32]:
        """The place of each mark among the classes of a marked component."""
        cuts = np.asarray(self.edges[component])
        bins = np.searchsorted(cuts, marks, side="right").astype(np.int32)
        bins[np.isnan(marks)] = len(cuts) + 1 if self.has_unmarked[component] else 0
        return bins


def choose_classes(
    catalog: Catalog, mark_edges: Sequence[float] | None, twins: Sequence[int] = ()
) -> Classes:
    """Step 2 (§III-B): cut every marked component at `mark_edges`, or at automatic edges if that is None.

    Components that are `twins`, each the other's mirror image, get the same bins.
    """
    if catalog.stored.marks is None or (mark_edges is not None and len(mark_edges) == 0):
        return Classes.plain(catalog.n_components)
    check_size(catalog.n_components, 1)
    marks = [catalog.stored.marks[catalog.stored.components == j] for j in range(catalog.n_components)]
    for j, twin in enumerate(twins):
        if twin > j:
            marks[j] = marks[twin] = np.append(marks[j], marks[twin])
    known = [values[~np.isnan(values)] for values in marks]
    n_marked = max(1, sum(len(values) > 0 for values in known))
    most = min(MAX_AUTOMATIC_BINS, 1 + max(0, AUTOMATIC_CLASS_BUDGET - catalog.n_components) // n_marked)
    edges = [
        automatic_edges(values, most) if mark_edges is None else np.array(mark_edges, float)
        for values in known
    ]
    kept = tuple(
        cuts if len(cuts) and len(values) else None for cuts, values in zip(edges, known, strict=True)
    )
    partial = zip(kept, known, marks, strict=True)
    return Classes(kept, tuple(cuts is not None and len(some) < len(every) for cuts, some, every in partial))


def automatic_edges(marks: Floats, most_bins: int) -> Floats:
    """Cut points at which the count of larger marks falls by a factor that slowly grows.

    For magnitudes, or for the logarithms of heavy-tailed sizes, bins so widen a little as they empty.
    Each cut is a value that occurs, so rounded marks are never split between bins.
    """
    total = len(marks)
    smallest = max(MIN_BIN_EVENTS, total // 2000)
    if total < 4 * smallest or most_bins < 2:
        return np.empty(0)
    downs, ups = -marks[marks < 0], marks[marks > 0]
    if min(len(downs), len(ups)) > SIGNED * total:
        # The sign is then a side, such as buy or sell, and each side has large sizes of its own.
        negative = np.sort(-downs)
        lower = negative[
            np.searchsorted(negative[:-1], -automatic_edges(downs, most_bins // 2), side="right")
        ]
        return np.unique([*lower, marks[marks >= 0].min(), *automatic_edges(ups, most_bins - most_bins // 2)])
    n_bins = int(np.clip(np.log2(total / smallest) / 1.1, 2, most_bins))
    depth = min(np.log(total / smallest), 1.4 * (n_bins - 1))
    larger = total * np.exp(-depth * np.linspace(0, 1, n_bins)[1:] ** 1.3)
    ordered = np.sort(marks)
    wanted = ordered[np.round(total - larger).astype(int)]
    # Where a cut falls on the smallest value, the next value up takes its place.
    wanted = np.maximum(wanted, ordered[min(np.searchsorted(ordered, ordered[0], side="right"), total - 1)])
    cuts, below = [], 0
    for cut in np.unique(wanted):
        rank = int(np.searchsorted(ordered, cut))
        if min(rank - below, total - rank) >= MIN_BIN_EVENTS:
            cuts.append(cut)
            below = rank
    return np.array(cuts, float)
