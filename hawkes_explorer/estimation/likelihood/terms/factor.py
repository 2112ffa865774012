"""The columns z of the multiplicative link: measured states, and what the history says.

The history gives three kinds, as `HistoryFactor` describes. For the two that are curves in an age, each
column is a ramp that falls from 1 to 0 between two lags. So a normal prior on the weights is a random walk in
log lag, which keeps the curve smooth and ends it at 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, Singles, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.design import twins_of
from hawkes_explorer.estimation.likelihood.optimiser import Prior
from hawkes_explorer.estimation.likelihood.targets import Instants, Target
from hawkes_explorer.estimation.linear import Factored
from hawkes_explorer.estimation.measured import Measured
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.model import HistoryFactor
from hawkes_explorer.model.history_factor import AGE, COUNTS, Past, Scales, note, read
from hawkes_explorer.words import quoted

LAG_RATIO, SCALE_RATIO = 10 ** (2 / 5), 6.0
"""Between neighbouring lags of the curves, and time scales of the counts."""
MOST_LAGS = 24
SHORTEST, LONGEST = 0.002, 0.98
"""The curves run between these quantiles of the waits."""
STAMP_STEPS, FINE_WAITS = 10, 50
"""Rounding blurs lags of a few stamps. They are told apart only where each component has this many waits."""
FIRST_VARIANCE = 0.1
HEADROOM = 3.0
"""The factor may raise the rate until a component is this many times as busy as it ever was in the record."""
LOOSE_TIMES, LOOSE_VARIANCE = 4.0, 0.01
"""For bands, each variance is so many times the learned one, plus this."""


@dataclass(frozen=True, eq=False)
class Features:
    """What all targets' columns share."""

    states: Measured | None
    lags: Floats | None
    """None in a fit that is linear in the history."""
    n_latest: int
    """The ramps in the age of the latest event of all, which is never as old as a component's own can be."""
    time_scales: Floats
    rates: Floats
    waits: Floats
    """Quantiles of the wait between any two events."""

    @classmethod
    def of(cls, catalog: Catalog, settings: Settings) -> Features | None:
        """None where the rate is the plain sum."""
        if settings.states is None and not settings.nonlinear:
            return None
        if both := set.intersection(*map(set, settings.effect_names)):
            raise InputError(
                f"{quoted(min(both))} is both a covariate and a state. Keep it as one, or rename one."
            )
        states = None if settings.states is None else Measured.of(settings.states, catalog, "states")
        counts, nothing = catalog.counts, np.empty(0)
        rates = (counts + counts[twins_of(settings, catalog.names)]) / 2 / catalog.duration
        if not settings.nonlinear:
            return cls(states, None, 0, nothing, rates, nothing)
        lengths, times = np.diff(catalog.stored.windows)[:, 0], catalog.stored.times
        reach = settings.duration("support", catalog.time_unit) or min(
            lengths.max() / 2, catalog.duration / 30
        )

        def waits(order: NDArray[np.intp], groups: NDArray[Any]) -> Floats:
            own = np.diff(times[order])[np.diff(groups[order]) == 0]
            return own[own > 0] if (own > 0).any() else np.array([reach])

        groups = catalog.realizations * np.int64(catalog.n_components) + catalog.stored.components
        between = waits(np.arange(len(times)), catalog.realizations)
        longest = min(reach, np.quantile(waits(np.argsort(groups, kind="stable"), groups), LONGEST))
        filled = np.quantile(between, min(1.0, FINE_WAITS * catalog.n_components / len(between)))
        blurred = min(STAMP_STEPS * (catalog.resolution or 0.0), filled)
        shortest = max(np.quantile(between, SHORTEST), longest / LAG_RATIO**MOST_LAGS, blurred)
        lags = _ladder(min(shortest, longest / LAG_RATIO), longest * LAG_RATIO**0.5, LAG_RATIO)
        n_latest = int(np.clip(lags.searchsorted(np.quantile(between, LONGEST)), 1, len(lags) - 1))
        time_scales = _ladder(min(max(np.quantile(between, 0.1), lags[0]), reach), reach, SCALE_RATIO)
        return cls(states, lags, n_latest, time_scales, rates, np.quantile(between, np.linspace(0, 1, 201)))

    @property
    def n_states(self) -> int:
        return 0 if self.states is None else len(self.states.units)

    @property
    def columns_a_source(self) -> int:
        return self.n_latest + len(self.time_scales)

    def results(self, factors: Sequence[Factor], weights: Sequence[Floats], is_whole: bool) -> dict[str, Any]:
        """The fields of a `Solution`, from each target's exponents. A replicate needs no states' steps."""
        size, n_lags = len(self.rates), 1 if self.lags is None else len(self.lags)
        effects, offsets, usual = np.zeros((size, self.n_states)), np.zeros(size), np.ones(size)
        own, latest = np.zeros((size, n_lags)), np.zeros((size, size, n_lags))
        counts, busiest = (
            np.zeros((size, size, len(self.time_scales))),
            np.zeros((size, len(self.time_scales))),
        )
        for factor, exponents in zip(factors, weights, strict=True):
            w = exponents[len(exponents) - len(factor.groups) :]
            for i, slots, most in zip(factor.components, factor.slots, factor.busiest, strict=True):
                effects[i], busiest[i] = w[: self.n_states], HEADROOM * most
                offsets[i], usual[i] = factor.offset - w @ factor.centre, factor.usual
                if self.lags is not None:
                    ramps, of_latest, of_counts = factor.parts(w)
                    own[i, :-1], heard = np.cumsum(ramps[::-1])[::-1], slots >= 0
                    latest[i, heard, : self.n_latest] = np.cumsum(of_latest[:, ::-1], 1)[slots[heard], ::-1]
                    counts[i, heard] = of_counts[slots[heard]]
        found: dict[str, Any] = {}
        if self.lags is not None:
            tables = self.lags, own, latest, self.time_scales, self.rates, counts, busiest, offsets
            found["history_factor"] = HistoryFactor(*tables)
        if self.states is not None:
            found["state_effects"] = ratio(effects, self.states.units)
            if is_whole:
                found["states"] = self.states.scaling(effects, np.zeros(size), usual)
        return found


def _ladder(low: float, high: float, step: float) -> Floats:
    return low * step ** np.arange(1 + np.log(high / low) // np.log(step))


class Factor:
    """One target's columns: the states; ramps in its own age; in the latest event's; and the counts.

    It holds no events. What it reads of them is kept with the instants.
    """

    def __init__(
        self,
        features: Features,
        catalog: Catalog,
        target: Target,
        events: list[Instants],
        probes: list[Instants],
    ) -> None:
        self.features, self.components = features, [view.component for view in target.views]
        self.n_sources, n_scales = len(target.marks), len(features.time_scales)
        self.slots = np.full((len(target.views), catalog.n_components), -1)
        """[view, component]: the source that it belongs to, or −1."""
        for slots, view in zip(self.slots, target.views, strict=True):
            for k, source in enumerate(view.sources):
                slots[list(source.components)] = k
        own = self.slots[0, self.components[0]]
        self.n_own = 0 if features.lags is None else len(features.lags) - 1
        kinds = np.arange(self.n_sources) == own
        self.groups = np.concatenate(
            [
                np.full(features.n_states, -1),
                np.full(self.n_own, 0),
                np.repeat(1 + kinds, features.n_latest),
                np.repeat(3 + kinds, n_scales),
            ]
        )
        """The weights of one group share a prior, which is learned. The states', −1, is not."""
        self.variances = np.full(len(self.groups), FIRST_VARIANCE)
        if features.states is not None:
            self.variances[: features.n_states] = 1 / features.states.precisions
        self.busiest = np.ones((len(target.views), n_scales))
        for k in range(len(target.views) * (features.lags is not None)):
            self._read(catalog, [chunk for chunk in probes if chunk.view == k])
            self.busiest[k] += self._read(catalog, [chunk for chunk in events if chunk.view == k])
        self.usual, self.offset, self.centre = 1.0, 0.0, np.zeros(len(self.groups), "f4")
        """A nonlinear fit's columns are centred on their mean at events, so they leave the level alone."""
        if features.lags is None:
            return
        total = sum((self.columns(chunk).sum(axis=0, dtype=float) for chunk in events), 0.0 * self.centre)
        self.centre = (total / max(1, sum(len(chunk.times) for chunk in events))).astype("f4")

    def parts(self, weights: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        """Views of the history's weights: [ramp], [source, ramp] and [source, time scale]."""
        features, size = self.features, self.n_sources
        _, own, latest, counts = np.split(
            weights, np.cumsum([features.n_states, self.n_own, size * features.n_latest])
        )
        return own, latest.reshape(size, features.n_latest), counts.reshape(size, len(features.time_scales))

    def loosened(self, prior: Prior) -> Prior:
        """The prior of the fit that bands stand on, whose bias is small beside its noise."""
        learned, precisions = self.groups >= 0, prior.precisions.copy()
        own = precisions[len(precisions) - len(learned) :]
        own[learned] = 1 / (LOOSE_TIMES / own[learned] + LOOSE_VARIANCE)
        return replace(prior, precisions=precisions)

    def prior_moves(self, prior: Prior, curvature: Factored, count: int) -> Floats:
        """[replicate, unknown]: moves that add the prior's doubt to the jackknife's.

        Where the events say little, all replicates keep the prior's mean, and would show no error at all.
        """
        pulls, learned = np.zeros((len(prior), count)), np.flatnonzero(self.groups >= 0) - len(self.groups)
        noise = np.random.default_rng(0).standard_normal((len(learned), count))
        pulls[learned] = noise * np.sqrt(prior.precisions[learned, None] / (count - 1))
        return curvature.solve(pulls).T

    def columns(self, instants: Instants) -> Singles:
        """[instant, column]."""
        features, states = self.features, self.features.states
        columns = np.empty((len(instants.times), len(self.groups)), "f4")
        if states is not None:
            if (rows := instants.kept.get("rows")) is None:
                rows = instants.kept["rows"] = states.row_at(instants.times, instants.realizations)
            columns[:, : features.n_states] = states.values[rows]
        if features.lags is not None:
            sizes = features.n_states, self.n_own, features.n_latest, self.n_sources
            whose = self.components[instants.view], self.slots[instants.view]
            _fill_columns(instants.kept["readings"], *whose, sizes, columns)
        columns -= self.centre
        return columns

    def responses(self, lags: Floats) -> Floats:
        """[source, lag, column]: about how far one event moves each column, on average, a lag later."""
        features = self.features
        moves = np.zeros((self.n_sources, len(lags), len(self.groups)))
        if features.lags is None:
            return moves
        places = np.interp(np.log(np.maximum(lags, 1e-300)), np.log(features.lags), range(len(features.lags)))
        ramps = np.clip(np.arange(1, len(features.lags)) - places[:, None], 0, 1)
        is_latest = 1 - np.interp(lags, features.waits, np.linspace(0, 1, len(features.waits)))
        own, latest, counts = self.parts(np.arange(len(self.groups)))
        for component in np.flatnonzero((slots := self.slots[0]) >= 0):
            move, rate = moves[slots[component]], features.rates[component]
            left, usual = np.exp(-lags[:, None] / features.time_scales), rate * features.time_scales
            move[:, counts[slots[component]]] = (usual + left) / (1 + 2 * usual + left) - usual / (
                1 + 2 * usual
            )
            move[:, latest[slots[component]]] = ramps[:, : features.n_latest] * is_latest[:, None]
            if component == self.components[0]:
                move[:, own] = ramps * np.exp(-rate * lags)[:, None]
        return moves

    def _read(self, catalog: Catalog, chunks: list[Instants]) -> Floats | float:
        """Keep the history's reading at each instant. Returns the target's own largest counts among them."""
        features, stored = self.features, catalog.stored
        if not chunks or features.lags is None:
            return 0.0
        scales = Scales.of(features.lags, features.time_scales, features.rates)
        times, owners = (
            np.concatenate([getattr(own, name) for own in chunks]) for name in ("times", "realizations")
        )
        readings = _readings(
            scales, Past.empty(scales), stored.times, stored.components, stored.offsets, times, owners
        )
        stops = np.cumsum([len(chunk.times) for chunk in chunks])
        for chunk, own in zip(chunks, np.split(readings, stops[:-1]), strict=True):
            chunk.kept["readings"] = own
        component = self.components[chunks[0].view]
        most = readings[:, component, COUNTS:].max(axis=0).astype(float)
        return np.asarray(scales.halves[component] * most / np.maximum(1 - most, 1e-7))


@njit(cache=True, nogil=True, error_model="numpy")
def _readings(
    scales: Scales,
    past: Past,
    times: Floats,
    components: NDArray[np.int32],
    offsets: NDArray[np.int64],
    at: Floats,
    realizations: NDArray[np.int32],
) -> Singles:
    """[instant, component, column], for instants in order of realization and time."""
    reading = np.empty((len(past.latest), COUNTS + len(scales.time_scales)))
    readings, current, event = np.empty((len(at), *reading.shape), np.float32), -1, 0
    for row in range(len(at)):
        if realizations[row] != current:
            current, event = realizations[row], offsets[realizations[row]]
            past.latest[:], past.counts[:], past.clock[0] = -np.inf, 0.0, -np.inf
        while event < offsets[current + 1] and times[event] < at[row]:
            note(scales, past, times[event], components[event])
            event += 1
        read(scales, past, at[row], reading)
        for source in range(len(reading)):
            for k in range(reading.shape[1]):
                readings[row, source, k] = reading[source, k]
    return readings


@njit(cache=True, nogil=True)
def _fill_columns(
    readings: Singles,
    target: int,
    slots: NDArray[np.int64],
    sizes: tuple[int, int, int, int],
    columns: Singles,
) -> None:
    first, n_own, n_latest, n_sources = sizes
    n_scales, counts = readings.shape[2] - COUNTS, first + n_own + n_sources * n_latest
    for row in range(len(readings)):
        reading, line, newest = readings[row], columns[row], -1
        line[first:] = 0.0
        for source in range(len(slots)):
            if slots[source] >= 0:
                if newest < 0 or reading[source, AGE] < reading[newest, AGE]:
                    newest = source
                for k in range(n_scales):
                    line[counts + slots[source] * n_scales + k] += reading[source, COUNTS + k]
        for k in range(n_own if slots[target] >= 0 else 0):
            line[first + k] = min(max(k + 1 - reading[target, AGE], 0.0), 1.0)
        for k in range(n_latest if newest >= 0 else 0):
            line[first + n_own + slots[newest] * n_latest + k] = min(
                max(k + 1 - reading[newest, AGE], 0.0), 1.0
            )
