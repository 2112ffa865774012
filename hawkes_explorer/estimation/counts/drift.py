"""A mean rate that varies in time: drift as pieces, or a cycle.

Pairs are then counted against what that rate alone would give, so that it is not taken for excitation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.windows import typical_length
from hawkes_explorer.durations import SECONDS, format_duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.blocks import N_BLOCKS, cut_pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.conditional_law import BlockMoments, interpolate
from hawkes_explorer.estimation.counts.levels import FAR
from hawkes_explorer.estimation.counts.table import PairCounts
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.estimation.solution import Solution
from hawkes_explorer.model import BaselineProfile
from hawkes_explorer.model.baseline import blank_cycle, time_before

SUPPORTS_IN_A_PIECE = 10
EVENTS_IN_A_PIECE = 500
FEWEST_PIECES, MOST_PIECES = 10, 100
EVENTS_IN_A_PHASE = 200
PHASE_COUNTS = (12, 24, 48, 96, 288)
N_SHIFTS = 33
SHORTEST_PERIOD = 1e-12
"""As a share of the largest time. Below it, rounding would decide the phase."""


@dataclass(frozen=True, eq=False)
class RateProfile:
    """The events of each class in each piece of time, or of the cycle."""

    pieces: BaselineProfile
    """Its rates are not used."""
    observed: Floats
    """[piece]: for how long it was observed."""
    events: Floats
    """[block, class, piece]."""

    @property
    def edges(self) -> Floats:
        return self.pieces.edges

    @property
    def rates(self) -> Floats:
        """[class, piece]: Λ. A piece that was never observed takes after its neighbours."""
        seen = np.flatnonzero(self.observed > 0)
        pieces = np.clip(np.arange(len(self.observed)), seen[0], seen[-1])
        return interpolate(pieces, seen.astype(float), self.events.sum(axis=0)[:, seen] / self.observed[seen])

    def shifted(self, values: Floats, lags: Floats) -> Floats:
        """[..., lag, piece]: a step function's mean over each piece moved by each lag; 0 past the ends."""
        areas = np.cumsum(values * np.diff(self.edges), axis=-1)
        primitive = np.concatenate([np.zeros_like(areas[..., :1]), areas], axis=-1)
        moved, period = self.edges + lags[:, None], self.pieces.period
        turns, phase = (0 * moved, moved) if period is None else np.divmod(moved, period)
        within = interpolate(np.clip(phase, self.edges[0], self.edges[-1]), self.edges, primitive)
        return np.diff(within + turns * primitive[..., -1:, None]) / np.diff(self.edges)

    def mean_rates(self, classes: Classes) -> BaselineProfile:
        """Λ(t) of each component, which is its baseline if nothing excites it."""
        return replace(self.pieces, rates=classes.merge(self.rates, 0))

    def baseline(self, classes: Classes, solution: Solution) -> BaselineProfile:
        """μ(t) = Λ(t) − (Φ ∗ Λ)(t), averaged over each piece."""
        rates, nodes = classes.merge(self.rates, 0), solution.nodes
        middles = (nodes[1:] + nodes[:-1]) / 2
        masses = np.diff(nodes) * (solution.values[..., 1:] + solution.values[..., :-1]) / 2
        earlier = ratio(self.shifted(rates, -middles), self.shifted(np.ones(rates.shape[1]), -middles))
        return replace(self.pieces, rates=rates - np.tensordot(masses, earlier, 2))


def measure_profile(catalog: Catalog, classes: Classes, settings: Settings) -> RateProfile | None:
    """The rate profile that the settings ask for, if any."""
    if settings.baseline not in ("piecewise", "periodic"):
        return None
    if settings.baseline == "periodic":
        per_phase = len(catalog) / catalog.n_components / EVENTS_IN_A_PHASE
        enough = int(np.searchsorted(PHASE_COUNTS, per_phase, side="right"))
        pieces = blank_cycle(catalog, _period(catalog, settings), PHASE_COUNTS[max(0, enough - 1)])
    else:
        edges = _drift_edges(catalog, settings.duration("support", catalog.time_unit))
        pieces = BaselineProfile(edges, np.zeros((1, len(edges) - 1)))
    stretches, count = cut_pieces(catalog), len(pieces.edges) - 1
    cells = np.repeat(stretches.block, stretches.stop - stretches.first) * len(classes)
    cells += classes.label(catalog)
    cells *= count
    cells += pieces.piece_at(catalog.stored.times)
    events = np.bincount(cells, minlength=N_BLOCKS * len(classes) * count).astype(float)
    observed = pieces.time_in_pieces(*catalog.stored.windows.T)
    observed[observed < 1e-9 * observed.max()] = 0.0
    return RateProfile(pieces, observed, events.reshape(N_BLOCKS, len(classes), -1))


def against_profile(counts: PairCounts, profile: RateProfile | None) -> PairCounts:
    """The counts, with the number of pairs that the profile alone explains."""
    if profile is None:
        return counts
    edges = counts.plan.edges
    lags, centres = np.linspace(0.0, edges[-1], N_SHIFTS), (edges[1:] + edges[:-1]) / 2
    seen = (profile.observed > 0).astype(float)
    even = ratio(profile.events.sum(axis=1, keepdims=True), profile.rates.sum(axis=0))
    sources = np.concatenate([profile.events, even], axis=1)
    met = np.tensordot(sources, profile.shifted(profile.rates * seen, lags), (2, 2))
    reached = np.tensordot(sources, profile.shifted(seen, lags), (2, 1))
    met = ratio(met, reached[:, :, None, :])
    rates = interpolate(centres, lags, met[:, :-1])
    # The probe keeps only what the profile does not foresee: the chance events at the windows' ends.
    level = ratio(counts.events, counts.duration[:, None])[..., None]
    foreseen = level + interpolate(centres, lags, met[:, -1] - met[:, -1, :, :1])
    counts = counts.changed(probe_pairs=counts.probe_pairs - foreseen * counts.probe_exposure[:, None])
    exposure = counts.exposure[:, :, None, :]
    centred = BlockMoments(counts.changed(expected=exposure * rates)).whole

    # Each piece's own mean absorbs some of the true covariance, in proportion to the variance of counts.
    absorbed = np.maximum(1 - centres / np.mean(np.diff(profile.edges)), 0.0) * seen.sum() / centred.duration
    area = centred.primitive[..., -1]
    variance = (np.diag(centred.rates) + area + area.T) / max(0.5, 1 - 2 * absorbed @ np.diff(edges))
    rates -= ratio(variance, centred.rates[:, None])[..., None] * absorbed
    return counts.changed(expected=exposure * rates)


def longest_support(catalog: Catalog, settings: Settings) -> float:
    """The longest automatic support that the baseline's pieces leave room for."""
    if settings.baseline == "realization":
        return FAR * typical_length(catalog)
    if settings.baseline == "piecewise":
        return catalog.duration / _n_pieces(catalog) / SUPPORTS_IN_A_PIECE
    return _period(catalog, settings) if settings.baseline == "periodic" else np.inf


def _period(catalog: Catalog, settings: Settings) -> float:
    period = settings.duration("period", catalog.time_unit)
    if period is None and catalog.time_unit != "s":
        raise InputError(
            "A periodic baseline needs a period, since these times have no known unit. Give one."
        )
    period = period or SECONDS["d"]
    if period < SHORTEST_PERIOD * np.abs(catalog.stored.windows).max():
        raise InputError(
            f"The period, {period:g}, is shorter than these times can resolve. Give a longer one."
        )
    if catalog.duration < 2 * period and catalog.n_realizations < 2:
        raise InputError(
            f"The events span less than two periods of {format_duration(period, catalog.time_unit)}. "
            'Give a shorter period, or use baseline="piecewise".'
        )
    return period


def _n_pieces(catalog: Catalog) -> int:
    return int(np.clip(len(catalog) // EVENTS_IN_A_PIECE, FEWEST_PIECES, MOST_PIECES))


def _drift_edges(catalog: Catalog, support: float | None) -> Floats:
    """Pieces of equal observed time, with one more cut at each lasting jump of the rate."""
    count = _n_pieces(catalog)
    if support is not None:
        count = int(np.clip(catalog.duration / support / SUPPORTS_IN_A_PIECE, 2, count))
    bounds, (starts, ends) = np.unique(catalog.stored.windows), catalog.stored.windows.T
    elapsed = np.maximum.accumulate(time_before(starts, ends, bounds))
    edges = np.interp(np.linspace(0.0, elapsed[-1], count + 1), elapsed, bounds)
    edges[[0, -1]] = bounds[[0, -1]]
    times = np.sort(catalog.stored.times)
    firsts = np.searchsorted(times, edges)
    cuts = []
    for k in _jumps(np.diff(firsts)):
        inside = times[firsts[k] : firsts[k + 1]]
        if len(inside) > 2:
            share = time_before(starts, ends, inside) * count / elapsed[-1] - k
            cuts.append(inside[np.argmax(np.abs(np.linspace(0, 1, len(inside)) - share))])
    return np.union1d(edges, cuts)


def _jumps(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The pieces across which the count changes far more than is usual, and stays changed."""
    if len(counts) < 5:
        return np.empty(0, np.int64)
    roots = np.sqrt(counts)
    near, far = roots[3:-1] - roots[1:-3], roots[4:] - roots[:-4]
    usual = max(np.median(np.abs(np.diff(roots))), 0.5)
    return 2 + np.flatnonzero((np.abs(near) > 6 * usual) & (far * np.sign(near) > np.abs(near) / 2))
