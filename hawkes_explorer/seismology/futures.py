"""Simulated futures of an earthquake catalog, whose magnitudes follow the Gutenberg–Richter law."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.magnitudes import SLACK, gutenberg_richter
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.model import HawkesModel
from hawkes_explorer.model.forecast.continuations import Continuations
from hawkes_explorer.model.forecast.paths import check_work
from hawkes_explorer.model.forecast.results import SimulatedEvents
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.simulation.offspring import generator
from hawkes_explorer.model.space.evaluation import evaluator_for
from hawkes_explorer.seismology.card import magnitudes_of
from hawkes_explorer.space.summed import mark_law
from hawkes_explorer.work import Progress

CAUTION = "This is a statistical forecast from past events alone. It is no official warning or prediction."
ANCHOR_EVENTS = 150
"""The law takes over at the magnitude of this rank. Up to there, counts beat a b that may bend."""
BEND = 2.0
"""Where the b of those events is this many standard errors from the whole catalog's, theirs is used."""
BELOW_LEAST = 0.05
"""A magnitude this little below the smallest on record is taken to be the threshold at which it was cut."""


class Magnitudes:
    """The magnitudes of a fit's events: as they were recorded up to an anchor, and by the law above it."""

    def __init__(self, fit: Estimate) -> None:
        marks = magnitudes_of(getattr(fit, "catalog", None))
        assert fit.catalog is not None
        self.catalog, self.law = fit.catalog, gutenberg_richter(marks)
        known = np.sort(marks[~np.isnan(marks)])
        self.anchor = max(self.law.completeness, float(known[-min(ANCHOR_EVENTS, len(known))]))
        self.b_value, self.b_error = self.law.b_value, self.law.b_error
        with suppress(InputError):
            large = gutenberg_richter(marks, self.anchor)
            if abs(large.b_value - self.b_value) > BEND * large.b_error:
                self.b_value, self.b_error = large.b_value, large.b_error
        self.least, self.largest = float(np.nanmin(marks)), float(np.nanmax(marks))
        self._model, self._marks = (
            fit.model,
            [marks[fit.catalog.stored.components == j] for j in range(fit.n_components)],
        )

    def shares_from(self, magnitude: float) -> Floats:
        """For each component, the probability that an event has this magnitude or more."""
        law = self.law
        if magnitude < self.least - BELOW_LEAST:
            raise InputError(
                f"The catalog starts at magnitude {self.least:g}, above {magnitude:g}. Give a larger one."
            )
        if magnitude > self.anchor + 20:
            raise InputError(f"The magnitude {magnitude:g} is far beyond any quake. Give a smaller one.")
        beyond = max(magnitude - self.anchor, 0.0)
        beyond = math.ceil(beyond / law.step - 1e-6) * law.step if law.step else beyond
        counts = [
            np.count_nonzero(own >= min(magnitude, self.anchor) - SLACK) / max(len(own), 1)
            for own in self._marks
        ]
        return np.array(counts) * 10 ** (-self.b_value * beyond)

    def model_below(self, magnitude: float) -> HawkesModel:
        """The fitted model, given that no event reaches this magnitude."""
        laws = [mark_law(own[~(own >= magnitude - SLACK)]) or mark_law(own) for own in self._marks]
        return replace(self._model, mark_laws=tuple(laws))

    def extended(self, events: SimulatedEvents, rng: np.random.Generator) -> Floats:
        """The events' marks, which were drawn from those recorded, moved to the same ranks under the law.

        So magnitudes above the largest on record occur, though they trigger only as much as it does.
        """
        law, marks = self.law, events.marks.copy()
        for component, own in enumerate(self._marks):
            drawn, chosen = (
                mark_law(own),
                (events.components == component) & (events.marks >= self.anchor - SLACK),
            )
            if drawn is None or drawn.weights is None or not chosen.any():
                continue
            complete = drawn.values >= self.anchor - SLACK
            weights = drawn.weights[complete] / drawn.weights[complete].sum()
            rank = np.searchsorted(drawn.values[complete], marks[chosen])
            above = np.cumsum(weights[::-1])[::-1][rank] - weights[rank] * rng.random(len(rank))
            excess = -np.log10(np.clip(above, 1e-12, 1.0)) / self.b_value
            marks[chosen] = self.anchor + (np.floor(excess / law.step) * law.step if law.step else excess)
        return marks


class Futures:
    """Draws continuations of a catalog that last `length`."""

    def __init__(self, model: HawkesModel, catalog: Catalog, length: float, n_paths: int, seed: int) -> None:
        check_work(model, length, n_paths, 1)
        self.rng, until = generator(seed), float(catalog.stored.windows.max()) + length
        self._continuations = Continuations(evaluator_for(model, catalog, until), length, self.rng)

    def draw(self, ahead: Stretch, lags: Floats, n_paths: int, progress: Progress) -> SimulatedEvents:
        """The events of all the paths, in order of path and then of time since the start."""

        def numbered() -> Iterator[SimulatedEvents]:
            first = 0
            for count, events in self._continuations.batches(ahead, np.append(0.0, lags), n_paths, progress):
                yield events._replace(paths=events.paths + first)
                first += count

        return SimulatedEvents.joined(list(numbered()))
