"""Goodness of fit on held-out time: fit the earlier part of the record, and test on the rest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkes_explorer.arrays import Floats, Ints, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.diagnostics.goodness.cells import by_mark_and_hour, by_place
from hawkes_explorer.diagnostics.goodness.residuals import (
    QQ,
    ComponentCheck,
    Measures,
    autocorrelation,
    ks_distance,
    ks_pvalue,
    qq_points,
)
from hawkes_explorer.diagnostics.goodness.score import Score
from hawkes_explorer.diagnostics.goodness.verdicts import explain
from hawkes_explorer.diagnostics.warnings.binning import elapsed_times
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.inference.start import UnseenPast
from hawkes_explorer.estimation.selection.method import POISSON_FLOOR
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.words import finite
from hawkes_explorer.work import Progress, silent

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["TRAINING", "ComponentCheck", "Goodness", "assess", "training_part"]

TRAINING = 0.7
"""The share of the observed time that is fitted."""
MIN_EVENTS = 20
MIN_INTERVALS = 5
N_LAGS = 20
N_COUNT_BINS = 40
N_SCORE_BLOCKS = 15


@dataclass(frozen=True, eq=False, repr=False)
class Goodness(Measures):
    """How well a fit of the earlier part of a record describes the rest. Print it to read the findings."""

    def __repr__(self) -> str:
        return "\n".join(self.sentences.values())

    @property
    def sentences(self) -> dict[str, str]:
        """What each figure says: held_out, qq, ks, autocorrelation, counts, cells, score, sample_size."""
        return explain(self)

    def to_frame(self) -> pd.DataFrame:
        """One row for each component."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def to_dict(self) -> dict[str, Any]:
        """The figures and sentences, as JSON data."""
        rows = [
            {key: finite(value) if isinstance(value, float) else value for key, value in row.items()}
            for row in self._rows()
        ]
        score = {"gain": self.score.gain, "error": self.score.error, "n_events": self.score.n_events}
        return {"score": score, "components": rows, "sentences": self.sentences}

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "component": check.name,
                "intervals": check.n_intervals,
                "ks_distance": check.ks_distance,
                "ks_pvalue": check.ks_pvalue,
                "autocorrelation": float(check.autocorrelation[0]),
            }
            for check in self.components
        ]


def training_part(catalog: Catalog, share: float = TRAINING) -> Catalog:
    """The part to fit, once it is sure that both parts hold enough events."""
    earlier = catalog.part(0, share)
    if min(len(earlier), len(catalog) - len(earlier)) < MIN_EVENTS:
        raise InputError(
            f"The first {share:.0%} of the time holds {len(earlier):,} events and the rest "
            f"{len(catalog) - len(earlier):,}. A test on held-out time needs {MIN_EVENTS} in each: "
            "use a longer record, or end the window at the last event."
        )
    return earlier


def assess(model: HawkesModel, catalog: Catalog, progress: Progress = silent) -> Goodness:
    """Test a model of `training_part(catalog)` on the rest, where it is given each event's whole past."""
    streams = _streams(model, catalog, progress)
    cut = TRAINING * catalog.duration
    count_edges = np.linspace(0, catalog.duration, N_COUNT_BINS + 1)
    blocks = np.linspace(cut, catalog.duration, N_SCORE_BLOCKS + 1)
    score = Score(
        np.sum([stream.gains(blocks) for stream in streams], axis=0),
        np.sum([stream.observed(blocks) for stream in streams], axis=0),
    )
    checks = (_check(name, own, cut, count_edges) for name, own in zip(catalog.names, streams, strict=True))
    profile = model.profile
    extrapolates = (
        profile is not None and profile.period is None and profile.edges[-1] < catalog.windows.max()
    )
    late = [(own.events[own.times >= cut], own.rescaled[own.times >= cut]) for own in streams]
    openers = np.concatenate([events[:-1] for events, _ in late])
    waits = np.concatenate([np.maximum(np.diff(rescaled), 0.0) for _, rescaled in late])
    noise = len(catalog) / max(1, len(catalog) - score.n_events)
    cells = list(by_mark_and_hour(catalog, openers, waits, noise))
    if model.space is not None:
        cells += by_place(model, catalog, cut, noise)
    return Goodness(
        tuple(checks), score, count_edges, cut, bool(extrapolates), catalog.time_unit, tuple(cells)
    )


@dataclass(frozen=True, eq=False)
class _Stream:
    """One component's events, with the realizations laid end to end in real and in rescaled time."""

    events: Ints
    """Where they are in the catalog."""
    times: Floats
    rescaled: Floats
    intensity: Floats
    duration: float
    rescaled_duration: float

    def observed(self, edges: Floats) -> Floats:
        return np.diff(self._ranks(edges)).astype(float)

    def expected(self, edges: Floats) -> Floats:
        """The compensator is known at events, and interpolated to the edges between them."""
        times, rescaled = np.r_[0, self.times, self.duration], np.r_[0, self.rescaled, self.rescaled_duration]
        return np.diff(np.interp(edges, times, rescaled))

    def gains(self, edges: Floats) -> Floats:
        """The log-likelihood of each stretch, less that of the mean rate before the first edge."""
        ranks = self._ranks(edges)
        rate = max(ranks[0], 0.5) / edges[0]
        ratios = (1 - POISSON_FLOOR) * self.intensity[ranks[0] :] / rate + POISSON_FLOOR
        at_events = np.diff(np.append(0.0, np.cumsum(np.log(ratios)))[ranks - ranks[0]])
        return at_events - (1 - POISSON_FLOOR) * (self.expected(edges) - rate * np.diff(edges))

    def _ranks(self, edges: Floats) -> np.ndarray:
        """The number of events before each edge. The last is the end of the record."""
        return np.append(np.searchsorted(self.times, edges[:-1]), len(self.times))


def _streams(model: HawkesModel, catalog: Catalog, progress: Progress) -> list[_Stream]:
    """An event that opens its window, as the first of a cascade does, is given and not predicted."""
    rescaled = UnseenPast.of(model, catalog).added_to(model.rescale(catalog, progress=progress))
    times, streams, components = elapsed_times(catalog), [], catalog.components
    components[rescaled.openers] = -1
    if not model.baseline.any():
        components[catalog.stored.offsets[:-1][np.diff(catalog.stored.offsets) > 0]] = -1
    for j, total in enumerate(rescaled.totals):
        own = np.flatnonzero(components == j)
        events = own, times[own], rescaled.compensators[own], rescaled.intensities[own]
        streams.append(_Stream(*events, catalog.duration, total))
    return streams


def _check(name: str, stream: _Stream, cut: float, count_edges: Floats) -> ComponentCheck:
    n_fitted = int(np.searchsorted(stream.times, cut))
    intervals = np.maximum(np.diff(stream.rescaled[n_fitted:]), 0.0)
    n, counts = len(intervals), (stream.observed(count_edges), stream.expected(count_edges))
    if n < MIN_INTERVALS:
        unknown = np.full(N_LAGS, math.nan)
        return ComponentCheck(name, n, qq_points(intervals), math.nan, math.nan, unknown, math.nan, *counts)
    # The fitted model has sampling noise of its own, which is allowed for as in a two-sample test.
    variance = 1 + n / max(n_fitted, 1)
    distance = ks_distance(intervals)
    return ComponentCheck(
        name,
        n,
        _widened(qq_points(intervals), math.sqrt(variance)),
        distance,
        ks_pvalue(distance, n / variance),
        autocorrelation(intervals, N_LAGS),
        1.96 * math.sqrt(variance / n),
        counts[0],
        counts[1],
        *_largest_gap(intervals, np.diff(stream.times[n_fitted:])),
    )


def _largest_gap(intervals: Floats, waits: Floats) -> tuple[float, float, bool]:
    """Of the smaller side of the largest gap: a typical wait, observed over expected, and if it is short."""
    order, shares = np.argsort(intervals), (np.arange(len(intervals)) + 0.5) / len(intervals)
    expected = -np.expm1(-intervals[order])
    k = int(np.argmax(np.abs(shares - expected)))
    if shares[k] + expected[k] < 1:
        return float(np.median(waits[order[: k + 1]])), float(ratio(shares[k], expected[k])), True
    return float(np.median(waits[order[k:]])), float(ratio(1 - shares[k], 1 - expected[k])), False


def _widened(qq: QQ, factor: float) -> QQ:
    low, high = (qq.theoretical * (edge / qq.theoretical) ** factor for edge in (qq.low, qq.high))
    return replace(qq, low=low, high=high)
