"""What varies in time or between realizations: a baseline's profile, and factors that change in steps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog, zones
from hawkes_explorer.errors import LimitError
from hawkes_explorer.model.parts import Part

MAX_PIECES = 20_000_000
_LATEST_ORIGIN = 10**12
"""In seconds since 1970, past any date that can be read."""


class Realization(NamedTuple):
    """Which realization a time belongs to."""

    number: int = -1
    """Its index in the catalog, or −1 for a new one."""
    start: float = 0.0

    @classmethod
    def of(cls, catalog: Catalog, number: int) -> Self:
        return cls(int(number), float(catalog.stored.windows[number, 0]))


@dataclass(frozen=True, eq=False)
class BaselineProfile(Part, tag="baseline_profile"):
    """The baseline of component i is rates[i, k] from edges[k] to edges[k + 1].

    Edges are in catalog time, and the nearest piece continues outside them. With a `period`,
    they are in time modulo the period and run from 0 to it.
    """

    edges: Floats
    rates: Floats
    period: float | None = None

    def __post_init__(self) -> None:
        self._array("edges")
        self._array("rates", ndim=2)
        self._require(len(self.edges) == self.rates.shape[1] + 1 >= 2, "one more edge than rates in a row")
        self._require((np.diff(self.edges) > 0).all(), "edges that rise")
        if self.period is not None:
            self._number("period", above=0)
            spans_period = self.edges[0] == 0 and math.isclose(self.edges[-1], self.period)
            self._require(spans_period, "edges that run from 0 to the period")

    def __call__(self, t: ArrayLike) -> Floats:
        """Shape (D, len(t)): the baseline at each time."""
        return self.rates[:, self.piece_at(t)]

    def piece_at(self, t: ArrayLike) -> NDArray[np.intp]:
        """The index of the piece that holds each time."""
        t = np.asarray(t, dtype=float)
        if self.period is not None:
            changes, leads = self._clock()
            t = (t + leads[changes.searchsorted(t, "right") if len(changes) else 0]) % self.period
        return np.searchsorted(self.edges[1:-1], t, "right")

    def time_in_pieces(self, starts: Floats, ends: Floats) -> Floats:
        """How much of these stretches, together, lies in each piece."""
        edges = np.array(self.edges)
        if self.period is None:
            edges[[0, -1]] = starts.min(initial=edges[0]), ends.max(initial=edges[-1])
            return np.diff(time_before(starts, ends, edges))
        starts, ends, leads = self._between_changes(starts, ends)
        return np.diff(time_before(starts + leads, ends + leads, edges, self.period))

    @property
    def mean(self) -> Floats:
        """Shape (D,): the time average from the first edge to the last."""
        return np.asarray(np.average(self.rates, axis=1, weights=np.diff(self.edges)))

    def between(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The edges, from `start` to `end`, of the pieces in that stretch, and their rates."""
        cuts = self.edges[1:-1]
        if self.period is not None:
            if (turns := (end - start) / self.period) * self.rates.size > MAX_PIECES:
                raise LimitError(
                    f"The baseline repeats {turns:,.0f} times in this stretch, which is too many to "
                    "follow. Use a longer period or a shorter stretch."
                )
            steady = zip(*self._between_changes(np.array([start]), np.array([end])), strict=True)
            cuts = np.concatenate([self._cuts(self.period, *stretch) for stretch in steady])
        edges = np.concatenate([[start], cuts[(cuts > start) & (cuts < end)], [end]])
        return edges, self((edges[:-1] + edges[1:]) / 2)

    def zero(self, realization: Realization) -> float:
        """The catalog time from which the edges count."""
        return 0.0

    def _clock(self) -> tuple[Floats, Floats]:
        """When the clock changes, and how far it is ahead of catalog time before, between and after."""
        return np.empty(0), np.zeros(1)

    def _between_changes(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """The stretches cut where the clock changes, and how far it is ahead in each."""
        changes, leads = self._clock()
        first = changes.searchsorted(starts, "right")
        counts = np.maximum(changes.searchsorted(ends) - first, 0) + 1
        own = np.repeat(np.arange(len(starts)), counts)
        era = first[own] + np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
        bounds = np.concatenate([[-np.inf], changes, [np.inf]])
        return np.maximum(starts[own], bounds[era]), np.minimum(ends[own], bounds[era + 1]), leads[era]

    def _cuts(self, period: float, start: float, end: float, lead: float) -> Floats:
        """`start`, and where pieces begin from there to `end`, on a clock that stays `lead` ahead."""
        turns = np.arange(math.floor((start + lead) / period), math.floor((end + lead) / period) + 1)
        cuts = (turns[:, None] * period + self.edges[:-1]).ravel() - lead
        return np.append(start, cuts[(cuts > start) & (cuts < end)])


@dataclass(frozen=True, eq=False)
class LocalCycle(BaselineProfile, tag="local_cycle"):
    """A periodic baseline on the clock of `timezone`, so that it moves with daylight saving.

    Its edges count from a local midnight. `origin` is catalog time 0, in seconds since 1970 UTC.
    """

    timezone: str = "UTC"
    origin: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        zones.zone_named(self.timezone)
        self._require(self.period is not None, "a period")
        dated = isinstance(self.origin, Integral) and abs(self.origin) < _LATEST_ORIGIN
        self._require(dated, "an origin in whole seconds since 1970")

    def _clock(self) -> tuple[Floats, Floats]:
        moments, offsets = zones.clock_changes(str(self.timezone))
        return moments - self.origin, offsets + self.origin % zones.DAY


@dataclass(frozen=True, eq=False)
class TrialProfile(BaselineProfile, tag="trial_profile"):
    """A baseline whose edges are in the time since each realization's start, alike in all of them."""

    def zero(self, realization: Realization) -> float:
        return realization.start


@dataclass(frozen=True, eq=False)
class Scaling(Part, tag="scaling"):
    """Component i is scaled by factors[i, k] from starts[k], in catalog time, until the next step.

    With `realizations`, step k belongs to the realization of that index, and one with no steps is not
    scaled. Without, all share the steps. The first step also holds before its start.
    """

    factors: Floats
    starts: Floats
    realizations: Floats | None = None

    def __post_init__(self) -> None:
        self._array("factors", ndim=2)
        self._array("starts")
        self._require(self.factors.shape[1] == len(self.starts) > 0, "a start for each factor in a row")
        self._require((self.factors >= 0).all(), "factors of 0 or more")
        moves_on = np.zeros(len(self.starts) - 1)
        if self.realizations is not None:
            self._array("realizations")
            self._require(len(self.realizations) == len(self.starts), "a realization for each start")
            moves_on = np.diff(self.realizations)
        in_order = np.where(moves_on, moves_on, np.diff(self.starts)) > 0
        self._require(in_order.all(), "steps in order of realization, and then of time")

    @classmethod
    def by_realization(cls, factors: Floats) -> Self:
        """From factors [component, realization], each of which holds throughout."""
        count = np.shape(factors)[1]
        return cls(factors, np.zeros(count), np.arange(count, dtype=float))

    def steps(self, realization: Realization) -> tuple[Floats, Floats]:
        """The K − 1 times at which the factors change in a realization, and the factors, as (D, K)."""
        first, stop = 0, len(self.starts)
        if self.realizations is not None:
            first, stop = self.realizations.searchsorted([realization.number, realization.number + 1])
        if first == stop:
            return np.empty(0), np.ones((len(self.factors), 1))
        return self.starts[first + 1 : stop], self.factors[:, first:stop]

    def at(self, times: Floats, realization: Realization) -> Floats:
        """Shape (D, len(times))."""
        changes, factors = self.steps(realization)
        return factors[:, changes.searchsorted(times, "right")]

    def changes(self, start: float, end: float, realization: Realization) -> Floats:
        """The times strictly between these two at which a step begins."""
        changes = self.steps(realization)[0]
        return changes[changes.searchsorted(start, "right") : changes.searchsorted(end)]


def blank_cycle(catalog: Catalog, period: float, n_phases: int) -> BaselineProfile:
    """Equal phases with no rates yet. Days and weeks follow the catalog's `timezone`."""
    edges, rates = np.linspace(0.0, period, n_phases + 1), np.zeros((1, n_phases))
    if catalog.timezone and catalog.origin is not None and zones.keeps_the_clock(period):
        return LocalCycle(edges, rates, period, catalog.timezone, catalog.origin)
    return BaselineProfile(edges, rates, period)


def time_before(starts: Floats, ends: Floats, times: Floats, period: float | None = None) -> Floats:
    """How much of some stretches lies before each time, or before each phase of a period."""

    def up_to(bounds: Floats) -> Floats:
        turns, rest = (0 * bounds, bounds) if period is None else np.divmod(bounds, period)
        rest = np.sort(rest)
        passed = np.searchsorted(rest, times)
        return np.append(0.0, np.cumsum(rest))[passed] + times * (len(rest) - passed + turns.sum())

    return up_to(ends) - up_to(starts)
