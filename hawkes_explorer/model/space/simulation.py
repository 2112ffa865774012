"""Simulation in space by branching. A child that falls outside the region is lost, with its descendants."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.model.baseline import Realization
from hawkes_explorer.model.forecast.results import SimulatedEvents
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.process import Process
from hawkes_explorer.model.simulation.offspring import (
    check_size,
    draw_count,
    draw_immigrants,
    draw_marks,
    draw_parents,
)
from hawkes_explorer.model.space.evaluation import Events, space_of
from hawkes_explorer.model.space.geometry import scattered
from hawkes_explorer.model.space.lags import draw_lags, survival
from hawkes_explorer.model.space.parts import Space
from hawkes_explorer.work import Progress

BURN_IN = 5.0
"""A simulation begins this many of the slowest time scales early, so that it is stationary at its start."""
BURN_IN_EVENTS = 500_000
"""The burn-in is cut short where it would draw more background events than this and than the simulation."""


class Parents(NamedTuple):
    """Events that may have children. A path of −1 stands for the history, which all paths share."""

    paths: NDArray[np.int64]
    times: Floats
    positions: Floats
    factors: Floats


def _history(space: Space, catalog: Catalog, ahead: Stretch) -> Parents:
    """The events of a placed and matched catalog, up to and including the start of a stretch."""
    base, stop = catalog.stored.offsets[ahead.realization : ahead.realization + 2]
    last = base + catalog.stored.times[base:stop].searchsorted(ahead.start, "right")
    events = Events.of(space, catalog, slice(base, last))
    return Parents(np.full(last - base, -1), events.moments.times, events.positions, events.factors)


def simulate(
    process: Process, realization: Realization, end: float, rng: np.random.Generator, progress: Progress
) -> SimulatedEvents:
    """One path, from a realization's start to `end`."""
    process._require_stable()
    rate, start = float(process.baseline.sum()), realization.start
    check_size(process.rates.sum() * (end - start))
    affordable = max(end - start, BURN_IN_EVENTS / max(rate, 1e-300))
    begin = start - min(BURN_IN / space_of(process, "This").rates[-1], affordable)
    paths = continuations(process, realization, Stretch(0, begin, end), 1, rng, progress)
    return paths.at(paths.times >= start)


def continuations(
    process: Process,
    catalog: Catalog | Realization,
    ahead: Stretch,
    n_paths: int,
    rng: np.random.Generator,
    progress: Progress,
    scale: float = 1.0,
) -> SimulatedEvents:
    """The events of a stretch on each of several paths, which share a catalog's history up to its start.

    A bare realization has no history. `scale` multiplies the baseline and what the history adds to it.
    """
    space, (_, start, end) = space_of(process, "This"), ahead
    own = catalog if isinstance(catalog, Realization) else Realization.of(catalog, ahead.realization)
    born = _immigrants(process, own, start, end, n_paths, rng, scale)
    if isinstance(catalog, Catalog) and len((history := _history(space, catalog, ahead)).times):
        history = history._replace(factors=scale * history.factors)
        born += _children(process, history, (start, end), n_paths, rng)
    generations = [SimulatedEvents.joined(born)]
    while len((latest := generations[-1]).times):
        check_size(sum(len(generation.times) for generation in generations))
        progress(1 - 0.8 ** len(generations), "Simulating")
        assert latest.positions is not None
        factors = space.factors(latest.components, latest.marks)
        parents = Parents(latest.paths, latest.times, latest.positions, factors)
        generations.append(SimulatedEvents.joined(list(_children(process, parents, (start, end), 1, rng))))
    paths = SimulatedEvents.joined(generations)
    return paths.at(np.lexsort((paths.times, paths.paths)))


def first_generation(
    process: Process, catalog: Catalog, realization: int, start: float, copies: int, rng: np.random.Generator
) -> SimulatedEvents:
    """Background events and children of a catalog's own, from `start` on: draws from its fitted density."""
    space, end = space_of(process, "This"), catalog.stored.windows[realization, 1]
    parents = _history(space, catalog, Stretch(realization, end, end))
    born = _immigrants(process, Realization.of(catalog, realization), start, end, copies, rng)
    return SimulatedEvents.joined([*born, *_children(process, parents, (start, end), copies, rng)])


def _immigrants(
    process: Process,
    own: Realization,
    start: float,
    end: float,
    n_paths: int,
    rng: np.random.Generator,
    scale: float = 1.0,
) -> list[SimulatedEvents]:
    space, born = space_of(process, "This"), []
    edges, levels = process._baseline_between(start, end, own)
    for component, rates in enumerate(levels):
        times = draw_immigrants(edges, scale * rates, rng, n_paths)
        where = background_places(space, component, len(times), rng)
        born.append(_litter(process, component, rng.integers(n_paths, size=len(times)), times, where, rng))
    return born


def _litter(
    process: Process,
    component: int,
    paths: np.ndarray,
    times: Floats,
    positions: Floats,
    rng: np.random.Generator,
) -> SimulatedEvents:
    marks = np.array(draw_marks(process, component, len(times), rng))
    return SimulatedEvents(paths, times, np.full(len(times), component, np.int32), marks, positions)


def _children(
    process: Process, parents: Parents, window: tuple[float, float], copies: int, rng: np.random.Generator
) -> Iterator[SimulatedEvents]:
    """For each target, the children inside the window and the region. The history has `copies` sets."""
    space = space_of(process, "This")
    low, high = np.maximum(window[0] - parents.times, 0.0), window[1] - parents.times
    due = np.maximum(survival(space.rates, low) - survival(space.rates, high), 0.0)
    for target, chains in enumerate(space.chains):
        cumulative = np.cumsum(np.einsum("nc,ck->nk", parents.factors, chains.sum(axis=2)) * due)
        drawn = draw_parents(cumulative, draw_count(copies * cumulative[-1], rng), rng)
        own, chain = np.divmod(drawn, len(space.rates))
        by_width = sum(parents.factors[own, c, None] * table[chain] for c, table in enumerate(chains))
        running = np.cumsum(by_width, axis=1)
        level = (running[:, :-1] <= rng.random((len(own), 1)) * running[:, -1:]).sum(axis=1)
        where = scattered(parents.positions[own], space.widths[level], space.region.geographic, rng)
        times = parents.times[own] + draw_lags(space.rates, chain, low[own], high[own], rng)
        paths = np.where(parents.paths[own] < 0, rng.integers(copies, size=len(own)), parents.paths[own])
        kept = space.region.contains(where)
        yield _litter(process, target, paths[kept], np.clip(times[kept], *window), where[kept], rng)


def background_places(space: Space, component: int, count: int, rng: np.random.Generator) -> Floats:
    levels = rng.choice(
        len(space.widths) + 1, count, p=space.mix[component] / math.fsum(space.mix[component])
    )
    places, even = np.empty((count, 2)), levels == len(space.widths)
    places[even] = space.region.sample(int(even.sum()), rng)
    waiting, cumulative = np.flatnonzero(~even), np.cumsum(space.anchor_weights[component])
    while len(waiting):
        anchors = space.anchors[rng.permutation(draw_parents(cumulative, len(waiting), rng))]
        places[waiting] = scattered(anchors, space.widths[levels[waiting]], space.region.geographic, rng)
        waiting = waiting[~space.region.contains(places[waiting])]
    return places
