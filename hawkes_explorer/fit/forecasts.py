"""The methods of a Fit that say what comes next, and try such forecasts on what came."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant
from hawkes_explorer.durations import Duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.inference.jackknife import check_probability
from hawkes_explorer.fit.cascades import final_size_intervals, final_sizes
from hawkes_explorer.model.forecast import paths
from hawkes_explorer.model.forecast.results import Backtest, Forecast
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.simulation.offspring import generator
from hawkes_explorer.seismology.futures import follows_etas, futures_of, prospective_futures, share_before
from hawkes_explorer.seismology.rival import reasenberg_jones
from hawkes_explorer.work import Progress, portion, silent

EVENTS, MOST_PATHS = 3_000_000, 1000
"""By default a forecast simulates about this many events, on at most this many paths."""
N_LARGEST, APART, SOON = 6, 4, 1 / 168
"""A back-test also starts after this many of the largest marks, which are this many horizons apart. It waits
for this share of the horizon, which is an hour for a week."""


class Forecasts(Estimate):
    """The part of a `Fit` that looks ahead."""

    def forecast(
        self,
        horizon: Duration,
        *,
        start: Instant | None = None,
        realization: int | None = None,
        prospective: bool = False,
        n_paths: int | None = None,
        n_steps: int = 50,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Forecast:
        """Simulate what follows the observed events, many times over.

        The paths differ by chance, by the parameters' error, and by how productive the running burst is.
        Earthquakes are continued by their ETAS law, which allows for missed aftershocks.

        Args:
            horizon: How far ahead.
            start: A time or a date inside a window; by default, where the last realization ends.
            realization: The index of the realization to continue, where windows overlap.
            prospective: Whether to forecast as it would have been at `start`, with no later event fitted.
            n_paths: The number of continuations; by default 1,000, or fewer where they are long.
            n_steps: The number of equal steps at which counts are taken.
            seed: The same seed gives the same paths.
            progress: Called with the fraction done and a few words on the step.

        Returns:
            The counts on each path, with their `median` and `interval`, and `notes` on what they rest on.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> low, high = fit.forecast(1000, n_paths=200).interval(0.9)
        >>> bool(low[-1] < 100 < high[-1])
        True
        """
        ahead = paths.window_ahead(self._events("A forecast"), horizon, start, realization)
        futures, notes = futures_of(self, ahead, seed, prospective, portion(progress, 0.0, 0.4))
        if n_paths is None:
            n_paths = paths.affordable(futures, ahead, EVENTS, MOST_PATHS)
        found = paths.forecast(futures, ahead, n_paths, n_steps, portion(progress, 0.4, 1.0))
        return replace(found, notes=(*notes, *found.notes))

    def backtest(
        self,
        horizon: Duration | None = None,
        *,
        held_out: float = 0.3,
        n_windows: int = 40,
        n_paths: int = 400,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Backtest:
        """Roll a forecast's start through the latest time, with fits of the earlier time alone.

        Args:
            horizon: The length of a window; by default, one that holds at most about 100 events.
            held_out: The share of the time that the windows are spread over.
            n_windows: The most windows.
            n_paths: The number of continuations in each.
            seed: The same seed gives the same paths.
            progress: Called with the fraction done and a few words on the step.

        Returns:
            Each window's forecast beside what happened, with the `coverage`, the `score`, the `number_test`
            and those of simpler `rivals`. Where events have marks, `after_largest` is the same for windows
            that start just after the largest.

        >>> from hawkes_explorer import estimate, examples
        >>> tried = estimate(examples.load("exponential", 5000), support=40).backtest(n_paths=100)
        >>> tried.score() < tried.rivals["Poisson"].score()
        True
        """
        check_probability(held_out, "held_out", 0.3)
        catalog, is_etas = self._events("A back-test"), follows_etas(self)
        rolling = paths.rolling_windows(catalog, horizon, held_out, n_windows)
        length, rng = rolling[0].end - rolling[0].start, generator(seed)
        futures_at = prospective_futures(self, length, held_out, seed)

        def tried(windows: list[Stretch], report: Progress) -> Backtest:
            found = paths.backtest([(futures_at(own), own) for own in windows], n_paths, seed, report)
            if is_etas:
                counts = np.transpose([reasenberg_jones(catalog, own, n_paths, rng) for own in windows])
                found.rivals["Reasenberg–Jones"] = replace(
                    found, counts=counts[:, None].astype(np.int32), rivals={}
                )
            return found

        found = tried(rolling, portion(progress, 0.0, 0.8))
        largest = _after_largest(self, length, 0.05 if is_etas else (1 - held_out) / 2)
        return replace(found, after_largest=tried(largest, portion(progress, 0.8, 1.0))) if largest else found

    def final_size(self, catalog: Catalog | None = None, age: Duration | None = None) -> Floats:
        """Foretell how large cascades in progress will grow, if nothing but their own events feeds them.

        Args:
            catalog: The cascades, one a realization. By default, those that were fitted.
            age: How long after its first event each is known. By default, until its window ends.

        Returns:
            For each realization, the events so far plus all that they are expected to trigger. It is infinite
            where the model is explosive.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> fit.final_size(Catalog.from_arrays([[0.0]], start=0, end=1), age=0).round()
        array([2.])
        """
        return final_sizes(self.model, self._events("A final size") if catalog is None else catalog, age)

    def final_size_interval(
        self,
        catalog: Catalog | None = None,
        age: Duration | None = None,
        horizon: Duration | None = None,
        level: float = 0.9,
    ) -> tuple[Floats, Floats, Floats]:
        """Foretell each cascade's size from its start, with the virality that this start shows.

        The fitted cascades teach how size follows from such a start, so fit ones watched for longer.

        Args:
            catalog: The cascades, one a realization. By default, those that were fitted.
            age: How long after its first event each is known. By default, until its window ends.
            horizon: The age at which its size is wanted. By default, its end.
            level: The probability that the interval holds the size.

        Returns:
            The low end, the median and the high end, each with an entry for every cascade.

        >>> from hawkes_explorer import estimate, examples
        >>> fit = estimate(examples.load("exponential", 5000), support=40)
        >>> fit.final_size_interval(Catalog.from_arrays([[0.0, 0.5]], start=0, end=1), age=1)[0]
        array([2.])
        """
        check_probability(level, "level", 0.9)
        fitted = self._events("A final size")
        # Where a baseline feeds them, the fitted realizations are no cascades, and only the model teaches.
        taught = (
            fitted
            if self.settings.baseline == "none"
            else fitted.take(slice(0, 0), offsets=0 * fitted.stored.offsets)
        )
        return final_size_intervals(
            self.model, taught, fitted if catalog is None else catalog, age, horizon, level
        )


def _after_largest(fit: Estimate, length: float, earliest: float) -> list[Stretch]:
    """Windows that start just after the largest marks, past this share of the time and inside the record."""
    catalog, found = fit._events("A back-test"), list[Stretch]()
    if (marks := catalog.stored.marks) is None or not np.nanmax(marks, initial=-np.inf) > np.nanmin(
        marks, initial=np.inf
    ):
        return found
    owners = catalog.realizations
    for event in np.argsort(-marks, kind="stable")[: np.count_nonzero(marks > np.nanquantile(marks, 0.99))]:
        start = catalog.stored.times[event] + SOON * length
        window = Stretch(int(owners[event]), start, start + length)
        if (
            window.end <= catalog.stored.windows[window.realization, 1]
            and share_before(fit, window) >= earliest
            and all(
                own.realization != window.realization or abs(own.start - start) > APART * length
                for own in found
            )
        ):
            found.append(window)
        if len(found) == N_LARGEST:
            break
    return sorted(found)
