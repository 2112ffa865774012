"""The factor by which the history scales a nonlinear model's rate, and the loops that read that history."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.model.compiled import compiled, last_at_most
from hawkes_explorer.model.kernels import NEGLIGIBLE_DECAY
from hawkes_explorer.model.parts import Part
from hawkes_explorer.work import lazy

CAPPED_RADIUS = 0.9
AGE, COUNTS = range(2)
"""The columns of a reading, whose rows are the components: the time since each one's latest event as a
place among the `lags`, and from there on its saturated count at each time scale."""


class Scales(NamedTuple):
    """How the history is read."""

    log_lags: Floats
    time_scales: Floats
    halves: Floats
    """[source, time scale]: the count at which the saturated one is a half."""

    @classmethod
    def of(cls, lags: Floats, time_scales: Floats, rates: Floats) -> Scales:
        return cls(np.log(lags), np.array(time_scales), 1 + np.outer(rates, time_scales))


class Weights(NamedTuple):
    """The fields of a `HistoryFactor`, as the loops take them."""

    offsets: Floats
    own: Floats
    latest: Floats
    counts: Floats
    busiest: Floats
    heard: NDArray[np.bool_]
    log_cap: float


class Past(NamedTuple):
    """All that the factor remembers. The loops update it in place."""

    latest: Floats
    """The time of each component's latest event."""
    counts: Floats
    """[source, time scale]: Σ exp(−lag / time scale) over its events, as of `clock[0]`."""
    clock: Floats

    @classmethod
    def empty(cls, scales: Scales) -> Past:
        return cls(np.full(len(scales.halves), -np.inf), 0 * scales.halves, np.full(1, -np.inf))


@dataclass(frozen=True, eq=False)
class HistoryFactor(Part, tag="history_factor"):
    """Scales component i's rate by the exponential of

        offsets[i] + own[i](time since i's latest event) + latest[i, j](time since the latest event, of j)
                   + Σ counts[i, j, k] · x / (1 + x + rates[j] · time_scales[k]),

    where x is the sum of exp(−lag / time_scales[k]) over j's earlier events. `own` and `latest` hold values
    at the `lags`, between which they are straight in log lag, and outside which they are flat. A source
    whose row of `latest` is 0 is never taken for the latest.

    Every term is bounded. And while i's own x is above busiest[i, k] at any time scale, the factor is at
    most 1, or less where the kernels alone would be unstable. So the model cannot explode.
    """

    lags: Floats
    own: Floats
    latest: Floats
    time_scales: Floats
    rates: Floats
    counts: Floats
    busiest: Floats
    offsets: Floats

    def __post_init__(self) -> None:
        for name in ("lags", "time_scales", "rates", "offsets"):
            self._array(name)
        size, n_lags, n_scales = len(self.offsets), len(self.lags), len(self.time_scales)
        shapes = {"own": (size, n_lags), "latest": (size, size, n_lags), "rates": (size,)}
        for name, shape in (shapes | {"counts": (size, size, n_scales), "busiest": (size, n_scales)}).items():
            self._array(name, ndim=len(shape))
            self._require(getattr(self, name).shape == shape, f"{name} of shape {shape}")
        self._require(
            n_lags >= 2 and (np.diff(self.lags, prepend=0) > 0).all(), "two lags or more, that rise"
        )
        self._require(n_scales and self.time_scales.min() > 0 <= self.rates.min(), "positive time scales")

    def __call__(self, t: ArrayLike) -> Floats:
        """Shape (D, D, len(t)): how a lone event of the source scales the target's rate, a lag t later."""
        t = np.atleast_1d(np.asarray(t, dtype=float))
        places = np.log(np.maximum(t, self.lags[0]))
        hats = np.array([np.interp(places, self.scales.log_lags, row) for row in np.eye(len(self.lags))])
        hats[-1] -= 1  # With no event, the latest is infinitely old.
        left = np.exp(-np.maximum(t, 0) / self.time_scales[:, None])
        logs = np.einsum("ijk,jkt->ijt", self.counts, left / (left + self.scales.halves[..., None]))
        logs += (self.latest + np.eye(len(self.own))[..., None] * self.own[:, None]) @ hats
        return np.where(t < 0, 1.0, np.exp(logs))

    @property
    def reach(self) -> float:
        """The lag past which an event changes nothing."""
        return float(max(self.lags[-1], NEGLIGIBLE_DECAY * self.time_scales.max()))

    @lazy
    def scales(self) -> Scales:
        return Scales.of(self.lags, self.time_scales, self.rates)

    def weights(self, radius: float) -> Weights:
        """For kernels whose excitation has this spectral radius."""
        # A count is compared in its saturated form, which is what a reading holds.
        busiest = self.busiest / (self.busiest + self.scales.halves)
        arrays = map(np.array, (self.offsets, self.own, self.latest, self.counts))
        return Weights._make(
            [*arrays, busiest, self.latest.any(axis=2), -math.log(max(1.0, radius / CAPPED_RADIUS))]
        )


@compiled
def note(scales: Scales, past: Past, time: float, component: int) -> None:
    """Add an event to the past."""
    for k in range(len(scales.time_scales)):
        left = math.exp((past.clock[0] - time) / scales.time_scales[k])
        for source in range(len(past.latest)):
            count = past.counts[source, k] * left
            past.counts[source, k] = count if count > 1e-20 else 0.0  # Subnormal numbers are slow.
        past.counts[component, k] += 1.0
    past.clock[0] = past.latest[component] = time


@compiled
def read(scales: Scales, past: Past, time: float, reading: Floats) -> None:
    """Fill in the reading at a time after the last event. Ages outside the lags run on, to stay in order."""
    log_lags = scales.log_lags
    for source in range(len(past.latest)):
        age = math.log(min(max(time - past.latest[source], 1e-300), 1e300))
        knot = min(last_at_most(log_lags, age), len(log_lags) - 2)
        reading[source, AGE] = knot + (age - log_lags[knot]) / (log_lags[knot + 1] - log_lags[knot])
    for k in range(len(scales.time_scales)):
        left = math.exp(max((past.clock[0] - time) / scales.time_scales[k], -NEGLIGIBLE_DECAY))
        for source in range(len(past.latest)):
            count = past.counts[source, k] * left
            reading[source, COUNTS + k] = count / (count + scales.halves[source, k])


@compiled
def log_ceiling(weights: Weights, target: int, first: Floats, last: Floats) -> float:
    """An upper bound on the log factor between two readings with no event between. Exact if they are one."""
    total = weights.offsets[target] + _highest(weights.own[target], first[target, AGE], last[target, AGE])
    newest = -1
    for source in range(len(first)):
        if weights.heard[target, source] and (newest < 0 or first[source, AGE] < first[newest, AGE]):
            newest = source
        for k in range(weights.counts.shape[2]):
            weight = weights.counts[target, source, k]
            total += max(weight * first[source, COUNTS + k], weight * last[source, COUNTS + k])
    if newest >= 0:
        total += _highest(weights.latest[target, newest], first[newest, AGE], last[newest, AGE])
    for k in range(weights.counts.shape[2]):
        if last[target, COUNTS + k] > weights.busiest[target, k]:
            return min(total, weights.log_cap)
    return total


@compiled
def _highest(values: Floats, low: float, high: float) -> float:
    """Of the straight lines through `values`, between two places."""
    top, highest = len(values) - 1.0, -math.inf
    low, high = min(max(low, 0.0), top), min(max(high, 0.0), top)
    for place in (low, high):
        knot = min(int(place), len(values) - 2)
        highest = max(highest, values[knot] + (place - knot) * (values[knot + 1] - values[knot]))
    for knot in range(int(low) + 1, int(high) + 1):
        highest = max(highest, values[knot])
    return highest


@njit(cache=True, nogil=True, error_model="numpy")
def log_factors(
    scales: Scales,
    weights: Weights,
    past: Past,
    times: Floats,
    components: NDArray[np.int32],
    queries: Floats,
) -> Floats:
    """[query, target], at sorted times. The events before the last of them are added to `past`."""
    size = len(past.latest)
    logs, reading = np.empty((len(queries), size)), np.empty((size, COUNTS + len(scales.time_scales)))
    event = 0
    for query in range(len(queries)):
        while event < len(times) and times[event] < queries[query]:
            note(scales, past, times[event], components[event])
            event += 1
        read(scales, past, queries[query], reading)
        for target in range(size):
            logs[query, target] = log_ceiling(weights, target, reading, reading)
    return logs
