"""The events of a record as each target's likelihood reads them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.estimation.counts.axis import LagAxis
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, Pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.likelihood.terms.loops import PADDING
from hawkes_explorer.estimation.likelihood.terms.marks import MarkBasis
from hawkes_explorer.work import lazy

GOLDEN = (5**0.5 - 1) / 2
"""Multiples of this, modulo 1, spread as evenly as any sequence can."""
BY_TIME = 0.1
"""No gap between events gets fewer probes than if this share of them were spread evenly in time."""
EXTREME_PROBES = 40
"""The k-th largest or smallest mark of a source is followed by at least this many probes, over k."""


@dataclass(frozen=True, eq=False)
class Source:
    """The events of one component, or of two that act alike, in the layout of `loops`."""

    components: tuple[int, ...]
    times: Floats
    offsets: NDArray[np.int64]
    levels: NDArray[np.int16]
    """Each event's level of mark, and −1 for the padding."""
    exposures: dict[tuple[int, bytes], Floats] = field(default_factory=dict)
    """Where it has no marks, its integrals on each grid, which all targets and passes share."""

    @lazy
    def running_counts(self) -> Floats:
        return np.append(0.0, np.cumsum(self.levels >= 0))[:, None]


@dataclass(frozen=True, eq=False)
class Instants:
    """Times at which an intensity is wanted, in order of realization and time."""

    times: Floats
    realizations: NDArray[np.int32]
    blocks: NDArray[np.int8]
    durations: Floats | None = None
    """Of probes, which sample the time between events: how much of it each stands for."""
    view: int = 0
    """Which of its target's views they belong to."""
    has_room: bool = False
    """Whether a term may keep a row of counts for each."""
    kept: dict[str, Any] = field(default_factory=dict)
    """What terms keep between passes."""

    def part(self, rows: slice) -> Instants:
        durations = None if self.durations is None else self.durations[rows]
        return Instants(self.times[rows], self.realizations[rows], self.blocks[rows], durations)


@dataclass(frozen=True, eq=False)
class View:
    """A component's events, and the sources that act on them."""

    component: int
    sources: tuple[Source, ...]


@dataclass(frozen=True, eq=False)
class Target:
    """One row of Φ. Two components that mirror each other are two views of one row."""

    views: tuple[View, ...]
    marks: tuple[MarkBasis | None, ...]
    """For each source."""


class Record:
    """A catalog, cut into time blocks and laid out by source."""

    def __init__(
        self,
        catalog: Catalog,
        stretches: Pieces,
        classes: Classes,
        allowed: NDArray[np.bool_],
        twins: NDArray[np.int64],
        given: NDArray[np.bool_],
        mark_steps: bool = False,
    ) -> None:
        """`twins` has each component's mirror image, or itself. The `given` events need no explaining."""
        self.catalog, self.stretches, self.classes = catalog, stretches, classes
        each = np.arange(catalog.n_realizations)
        self.whole = (0 * each, each, *np.array(catalog.stored.windows.T, order="C"))
        """The realizations as stretches of one block, for passes that need no blocks."""
        self.by_block = (stretches.block, stretches.realization, stretches.start, stretches.end)
        self._realizations = catalog.realizations
        self._blocks = np.repeat(stretches.block.astype(np.int8), stretches.stop - stretches.first)
        self._explained = ~given
        self.bases: list[MarkBasis | None] = []
        for j, (twin, edges) in enumerate(zip(twins, classes.edges, strict=True)):
            if twin < j or edges is None:
                self.bases.append(None if edges is None else self.bases[twin])
            else:
                own = self._among((j, twin))
                self.bases.append(MarkBasis(self._marks[own], edges, self._explained[own], mark_steps))
        self._sources: dict[tuple[int, ...], Source] = {}
        self.targets = [self._target(i, allowed[i], twins) for i, twin in enumerate(twins) if twin >= i]

    @property
    def _marks(self) -> Floats:
        marks = self.catalog.stored.marks
        return np.full(len(self.catalog), np.nan) if marks is None else marks

    def _among(self, components: tuple[int, ...]) -> NDArray[np.bool_]:
        own = self.catalog.stored.components
        return np.asarray((own == components[0]) | (own == components[-1]))

    def _target(self, i: int, allowed: NDArray[np.bool_], twins: NDArray[np.int64]) -> Target:
        sources = np.flatnonzero(allowed & (self.catalog.counts + self.catalog.counts[twins] > 0)).tolist()
        if twins[i] == i:  # Its own mirror image cannot tell two twins apart, so they are one source.
            sources = [j for j in sources if j <= twins[j]]
            views = [View(i, tuple(self._source(tuple({j, int(twins[j])})) for j in sources))]
        else:
            mirrored = ((i, sources), (int(twins[i]), twins[sources].tolist()))
            views = [View(own, tuple(self._source((j,)) for j in its)) for own, its in mirrored]
        return Target(tuple(views), tuple(self.bases[j] for j in sources))

    def _source(self, components: tuple[int, ...]) -> Source:
        if components not in self._sources:
            own, basis = self._among(components), self.bases[components[0]]
            realizations = self._realizations[own]
            sizes = np.bincount(realizations, minlength=self.catalog.n_realizations) + PADDING
            places = np.arange(len(realizations)) + PADDING * realizations
            times, levels = np.full(sizes.sum(), np.inf), np.full(sizes.sum(), -1, np.int16)
            times[places] = self.catalog.stored.times[own]
            levels[places] = 0 if basis is None else basis.levels(self._marks[own])
            self._sources[components] = Source(components, times, np.append(0, np.cumsum(sizes)), levels)
        return self._sources[components]

    def events(self, component: int, stride: int = 1) -> Instants:
        """Every `stride`-th event of a component that the model has to explain."""
        own = np.flatnonzero(self._among((component,)) & self._explained)[stride // 2 :: stride]
        return Instants(self.catalog.stored.times[own], self._realizations[own], self._blocks[own])

    def n_explained(self, target: Target) -> int:
        """The events of all its views that the model has to explain."""
        own = self._among(tuple(view.component for view in target.views))
        return int(np.count_nonzero(own & self._explained))

    def probes(self, component: int, axis: LagAxis, count: int) -> Instants:
        """About `count` times, crowded just after events, where inhibition takes the intensity below 0.

        Half follow the component's own events and half follow any, at lags spread evenly along the axis.
        Long silences and the lags after extreme marks get more, or a kernel could dive there unseen.
        """
        events, parts = self.catalog.stored, []
        for own in (np.flatnonzero(self._among((component,))), np.arange(len(self.catalog))):
            if not len(own):
                continue
            starts, realizations = events.times[own], self._realizations[own]
            is_last = np.diff(realizations, append=-1) != 0
            gaps = np.where(is_last, events.windows[realizations, 1], np.roll(starts, -1)) - starts
            each = np.maximum(count / 2 / len(own), BY_TIME * count * gaps / self.catalog.duration)
            if len(own) == len(self.catalog):
                each = np.maximum(each, self._after_extreme_marks(axis, gaps))
            steps = np.arange(int(each.sum())) + 0.5
            chosen = np.searchsorted(np.cumsum(each), steps)
            lengths = axis.position(gaps[chosen])
            lags = axis.lag(lengths * (steps * GOLDEN % 1))
            durations = lengths * (1 + lags / axis.scale) / (2 * each[chosen])
            parts.append((starts[chosen] + lags, realizations[chosen], self._blocks[own[chosen]], durations))
        times, realizations, blocks, durations = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((times, realizations))
        return Instants(
            times[order], realizations[order], np.maximum.accumulate(blocks[order]), durations[order]
        )

    def _after_extreme_marks(self, axis: LagAxis, gaps: Floats) -> Floats:
        """The probes that the gap after each event needs, since a steep f leaves a kernel to a few events."""
        stored, wanted = self.catalog.stored, np.zeros(len(gaps))
        for rank, event in self._extreme_marks:
            later = stored.times[event : stored.offsets[self._realizations[event] + 1]]
            lags = later[: later.searchsorted(later[0] + axis.support)] - later[0]
            own = slice(event, event + len(lags))
            ends = np.minimum(lags + gaps[own], axis.support)
            wanted[own] += (axis.position(ends) - axis.position(lags)) / axis.length * EXTREME_PROBES / rank
        return wanted

    @lazy
    def _extreme_marks(self) -> list[tuple[int, int]]:
        """The rank and the index of each marked source's largest and smallest marks."""
        found: list[tuple[int, int]] = []
        for j in (j for j, basis in enumerate(self.bases) if basis):
            own = np.flatnonzero(self._among((j,)) & ~np.isnan(self._marks))
            own = own[np.argsort(self._marks[own], kind="stable")].tolist()
            found += [*enumerate(own[:EXTREME_PROBES], 1), *enumerate(own[: -EXTREME_PROBES - 1 : -1], 1)]
        return found

    def level_counts(self, component: int) -> Floats:
        """[block, level]: the events that share a marked component's basis."""
        basis = self.bases[component]
        assert basis is not None
        own = self._among(tuple(j for j, other in enumerate(self.bases) if other is basis)) & self._explained
        cells = self._blocks[own].astype(np.int64) * len(basis.marks) + basis.levels(self._marks[own])
        return np.bincount(cells, minlength=N_BLOCKS * len(basis.marks)).reshape(N_BLOCKS, -1).astype(float)
