"""A model in space applied to a catalog: its density at a place, and its intensity over the whole region."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.model.intensity.evaluation import Chunk, Evaluator
from hawkes_explorer.model.intensity.records import checked_realization, matched, require_catalog
from hawkes_explorer.model.intensity.scaled import ScaledEvaluator
from hawkes_explorer.model.parts import frozen_array
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.space.lattice import FINE, Lattice, Moments
from hawkes_explorer.model.space.parts import Space
from hawkes_explorer.model.space.region import Region
from hawkes_explorer.work import Progress, in_threads, lazy, silent

FAINT = 1e-12
"""At a given time, events that add less than this share of the strongest one's rate are passed over."""


def space_of(process: Process, purpose: str) -> Space:
    if process.space is None:
        raise InputError(
            f"{purpose} needs a model in space, and this one is in time alone. Fit with space=True."
        )
    return process.space


def usable(catalog: Catalog, region: Region) -> NDArray[np.bool_]:
    """Whether each event has a position, and one that the region covers."""
    require_catalog(catalog)
    positions = catalog.stored.positions
    if positions is None and not len(catalog):
        return np.zeros(0, bool)
    if positions is None:
        raise InputError(
            "This model is in space, and these events have no positions. Read them with position=(x, y)."
        )
    if catalog.position_kind != region.kind:
        raise InputError(
            f"The model's positions are {region.kind}, and these events' are {catalog.position_kind}. "
            "Read the same columns as the position."
        )
    return ~np.isnan(positions[:, 0]) if region.assumed else region.contains(positions)


def placed(catalog: Catalog, region: Region) -> Catalog:
    """The `usable` events."""
    kept = usable(catalog, region)
    return catalog if kept.all() else catalog.take(kept)


class Events(NamedTuple):
    """Events as sources of the density."""

    moments: Moments
    positions: Floats
    factors: Floats
    """[event, channel]."""

    @classmethod
    def of(cls, space: Space, catalog: Catalog, part: slice = slice(None)) -> Events:
        """Part of a catalog that is `placed`, and `matched` to the model."""
        stored = catalog.stored
        marks = None if stored.marks is None else stored.marks[part]
        positions = np.empty((0, 2)) if stored.positions is None else stored.positions[part].copy()
        moments = Moments(catalog.realizations[part].astype(np.int64), stored.times[part].copy())
        return cls(moments, positions, space.factors(stored.components[part], marks))


class SpaceEvaluator(Evaluator):
    """Gives totals over the region. The part of a kernel that falls beyond the edge does not count."""

    def __init__(self, process: Process, catalog: Catalog) -> None:
        self.space = space_of(process, "This")
        self.process, self.catalog = process, matched(process, placed(catalog, self.space.region))

    @lazy
    def _amounts(self) -> Floats:
        """[event, target, rate]: the mass that each event sets off inside the region."""
        events, space = Events.of(self.space, self.catalog), self.space
        masses = space.region.masses(events.positions, space.widths)
        size, channels, rates, _ = space.weights.shape
        amounts = np.zeros((len(masses), size, rates))
        for channel in range(channels):
            amounts += np.tensordot(events.factors[:, [channel]] * masses, space.weights[:, channel], (1, 2))
        return amounts

    def sweep(self, chunk: Chunk, queries: Floats, floored: bool = True) -> tuple[Floats, Floats]:
        stops, times = np.append(queries, chunk.end), self.catalog.stored.times[chunk.sources].copy()
        values, areas = _follow(
            times, self._amounts[chunk.sources], self.space.rates.copy(), chunk.start, stops
        )
        edges, levels = self.process._baseline_between(chunk.start, chunk.end, chunk.realization)
        reached = np.cumsum(np.pad(levels * np.diff(edges), ((0, 0), (1, 0))), axis=1)
        areas += np.column_stack([np.interp(stops, edges, own) for own in reached])
        return values[:-1] + self.process._baseline_at(queries, chunk.realization).T, areas

    def values(self, chunk: Chunk, queries: Floats) -> Floats:
        return self.sweep(chunk, queries)[0]


def evaluator_for(process: Process, catalog: Catalog, until: float = -math.inf) -> Evaluator:
    """The evaluator that suits a model, in space or not."""
    if process.space is not None:
        return SpaceEvaluator(process, catalog)
    return (ScaledEvaluator if process._is_scaled else Evaluator)(process, catalog, until)


@njit(cache=True, nogil=True, error_model="numpy")
def _follow(
    times: Floats, amounts: Floats, rates: Floats, start: float, stops: Floats
) -> tuple[Floats, Floats]:
    """The triggered intensity at each stop, and its integral since `start`, both as [stop, target]."""
    size = amounts.shape[1]
    values, areas = np.zeros((len(stops), size)), np.zeros((len(stops), size))
    left, spent = np.zeros((size, len(rates))), np.zeros(size)
    now, event, stop = start if len(times) == 0 else min(times[0], start), 0, -1
    while stop < len(stops):
        goal = start if stop < 0 else stops[stop]
        arrives = event < len(times) and times[event] < goal
        following = times[event] if arrives else goal
        for k in range(len(rates)):
            share = -math.expm1(-rates[k] * (following - now))
            for i in range(size):
                spent[i] += share * left[i, k]
                left[i, k] += (amounts[event, i, k] if arrives else 0.0) - share * left[i, k]
        now = following
        if arrives:
            event += 1
            continue
        if stop < 0:
            spent[:] = 0.0
        else:
            for i in range(size):
                areas[stop, i] = spent[i]
                for k in range(len(rates)):
                    values[stop, i] += rates[k] * left[i, k]
        stop += 1
    return values, areas


def background_density(space: Space, at: Floats, blur: float = 0.0) -> Floats:
    """Shape (D, len(at)): where each component's background falls. It integrates to 1 over the region."""

    def level(index: int) -> Floats:
        weights = space.anchor_weights * (space.mix[:, index] / space._anchor_masses[:, index])[:, None]
        width = math.hypot(space.widths[index], blur)
        return Lattice(space.anchors, width, space.region.geographic).smooth(weights, at)

    even = np.repeat(space.mix[:, -1:] / space.region.area, len(at), axis=1)
    return sum(in_threads(level, np.flatnonzero(space.mix[:, :-1].any(axis=0)).tolist()), even)


def triggered_density(
    space: Space, events: Events, queries: Moments, at: Floats, blur: float = 0.0, progress: Progress = silent
) -> Floats:
    """Shape (D, len(at)): what earlier events add to the density. The queries must be in order."""
    size, rates = len(space.weights), space.rates
    one_time = len(at) > 0 and all(own[0] == own[-1] for own in queries)

    def level(index: int) -> Floats:
        weights = np.tensordot(events.factors, space.weights[..., index], (1, 1)) * rates
        width = math.hypot(space.widths[index], blur)
        if one_time:  # A map: the decays are applied once, and not for every place.
            lags = queries.times[0] - events.moments.times
            earlier = (lags > 0) & (events.moments.realizations == queries.realizations[0])
            now = (weights[earlier] * np.exp(-np.outer(lags[earlier], rates))[:, None]).sum(axis=2)
            felt = now.max(axis=1) > FAINT * now.max(initial=0.0)
            return Lattice(events.positions[earlier][felt], width, space.region.geographic).smooth(
                now[felt].T, at
            )
        used = np.flatnonzero(space.weights[..., index].any(axis=(0, 1)))
        lattice = Lattice(events.positions, width, space.region.geographic, FINE)
        columns = weights[..., used].reshape(len(weights), size * len(used))
        sums = lattice.sums(events.moments, columns, np.tile(rates[used], size), queries, at)
        return sums.reshape(len(at), size, len(used)).sum(axis=2).T

    total, levels = np.zeros((size, len(at))), np.flatnonzero(space.weights.any(axis=(0, 1, 2))).tolist()
    for done, part in enumerate(in_threads(level, levels), 1):
        total += part
        progress(done / len(levels), "Computing the density")
    return np.maximum(total, 0.0)


def density(
    process: Process,
    catalog: Catalog,
    t: ArrayLike,
    positions: ArrayLike,
    realization: int,
    progress: Progress = silent,
    blur: float = 0.0,
) -> Floats:
    """See `HawkesModel.density`. `blur` widens every Gaussian, so that a map's cells miss none of them."""
    space = space_of(process, "A density")
    catalog = matched(process, placed(catalog, space.region))
    realization = checked_realization(catalog, realization)
    times, at = _pairs(t, positions, space.region)
    order = np.argsort(times, kind="stable")
    if not space.region.assumed:
        order = order[space.region.contains(at[order])]
    result = np.zeros((process.n_components, len(times)))
    times, at = times[order], at[order]
    events = Events.of(space, catalog, slice(*catalog.stored.offsets[realization : realization + 2]))
    queries = Moments(np.full(len(times), realization), times)
    result[:, order] = triggered_density(space, events, queries, at, blur, progress)
    baseline = process._baseline_at(times, Realization.of(catalog, realization))
    result[:, order] += baseline * background_density(space, at, blur)
    return result


def _pairs(t: ArrayLike, positions: ArrayLike, region: Region) -> tuple[Floats, Floats]:
    times = frozen_array(t, "t")
    at = frozen_array(positions, "positions", ndim=2) if np.size(positions) else np.empty((0, 2))
    if at.shape[1] != 2 or (len(at) != len(times) and 1 not in (len(at), len(times))):
        raise InputError(
            f"There are {len(times):,} times, and the positions have shape {at.shape}. "
            "Give a row of two coordinates for each time, or one time for all the rows."
        )
    if region.geographic and np.abs(at[:, 1]).max(initial=0) > 90:
        raise InputError("A position has a latitude beyond 90°. Give each longitude first.")
    count = len(at) if len(times) == 1 else len(times)
    return np.broadcast_to(times, count), np.broadcast_to(at, (count, 2))
