"""The chance of at least one earthquake of a given magnitude or more, and how such forecasts have fared.

Large events are too rare to count in simulations. But each event is large with a known chance q, so a path
with n smaller events avoids a large one with probability (1 − q)ⁿ. Paths are drawn with smaller events only,
and that probability is averaged, which is precise however small q is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.arrays import Floats
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.instants import Instant, format_time
from hawkes_explorer.catalog.magnitudes import SLACK
from hawkes_explorer.copies import HandsOutCopies
from hawkes_explorer.diagnostics.goodness.held_out import TRAINING, training_part
from hawkes_explorer.durations import Duration
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.model.forecast.paths import (
    affordable,
    checked_length,
    checked_origin,
    drawn,
    rolling_windows,
)
from hawkes_explorer.model.forecast.results import FEWEST_WINDOWS, SimulatedEvents
from hawkes_explorer.model.intensity.records import Stretch
from hawkes_explorer.model.parts import number
from hawkes_explorer.seismology.futures import follows_etas, futures_of, prospective_futures
from hawkes_explorer.seismology.magnitudes import Magnitudes, magnitudes_of, marks_by_component
from hawkes_explorer.space.maps import Grid, RateMap, chance_map
from hawkes_explorer.words import counted, figure, finite, lasting
from hawkes_explorer.work import Progress, portion, silent

if TYPE_CHECKING:
    import pandas as pd

HORIZONS = ("1 d", "7 d", "30 d")
EVENTS, MOST_PATHS = 1_000_000, 10_000
"""A forecast draws about this many events, on at most this many paths."""
TEST_PATHS = 200
FAR_BEYOND = 0.5
"""A magnitude this far above the largest on record gets a caution."""
NOTABLE = 1.2
"""So does an error of b that could move a chance by this factor."""
SURE = 1 - 1e-12

BELOW_LEAST = 0.05
"""A magnitude this little below the smallest on record is taken to be the threshold at which it was cut."""
CAUTION = "This is a statistical forecast from past events alone. It is no official warning or prediction."


def chance_text(probability: float) -> str:
    """A probability as people read it: "3.2%", "over 99%" or "1 in 4,000"."""
    if probability < 0.001:
        return "under 1 in a million" if probability < 1e-6 else f"1 in {figure(1 / probability, 2)}"
    return "over 99%" if probability > 0.99 else f"{figure(100 * probability, 2)}%"


@dataclass(frozen=True, eq=False, repr=False)
class Chances(HandsOutCopies):
    """The probability of at least one event of `magnitude` or more within each of `horizons` of `start`."""

    magnitude: float
    start: float
    horizons: Floats
    probabilities: Floats
    usual: Floats
    """The same for events at random, at the catalog's mean rate."""
    observed: Floats
    """How many there were, or NaN where the horizon runs past the record."""
    maps: tuple[RateMap, ...]
    """For a fit in space, the probability per area that the first such event falls at each place."""
    labels: tuple[str, ...] = field(repr=False)
    """The start, and then each horizon, as text."""
    notes: tuple[str, ...]
    """They hold the verdict on the fit, where that found a doubt."""

    def __repr__(self) -> str:
        start, *horizons = self.labels
        parts = [
            f"{chance_text(p)} within {own}" for p, own in zip(self.probabilities, horizons, strict=True)
        ]
        asked = f"The chance of at least one event of magnitude {self.magnitude:g} or more after {start}"
        return " ".join([f"{asked} is {', '.join(parts)}.", *self.notes])

    def to_frame(self) -> pd.DataFrame:
        """One row for each horizon."""
        import pandas as pd

        columns = {"horizon": self.horizons, "probability": self.probabilities}
        return pd.DataFrame(columns | {"usual": self.usual, "observed": self.observed})

    def to_dict(self) -> dict[str, Any]:
        """All but the maps, as JSON data."""
        numbers = {name: list(map(finite, column)) for name, column in self.to_frame().items()}
        return {"magnitude": self.magnitude, "start": self.labels[0], **numbers, "notes": list(self.notes)}


@dataclass(frozen=True, eq=False, repr=False)
class ChanceTest(HandsOutCopies):
    """For held-out windows, the chance that was forecast at the start of each, and what came."""

    magnitude: float
    horizon: float
    starts: Floats
    probabilities: Floats
    happened: NDArray[np.bool_]
    usual: float
    """The chance at the mean rate of the time that was fitted."""

    @property
    def gain(self) -> float:
        """The log-likelihood of the outcomes over that of the `usual` chance, in nats for all the windows."""
        own, flat = (np.clip(p, 1 - SURE, SURE) for p in (self.probabilities, self.usual))
        return float(np.log(np.where(self.happened, own / flat, (1 - own) / (1 - flat))).sum())

    @property
    def pvalue(self) -> float:
        """The two-sided probability, if the forecasts are right, of so odd a count of windows with one."""
        law = np.ones(1)
        for probability in self.probabilities:
            law = np.convolve(law, [1 - probability, probability])
        count = int(self.happened.sum())
        return float(min(1.0, 2 * min(law[: count + 1].sum(), law[count:].sum())))

    def __repr__(self) -> str:
        count, expected = int(self.happened.sum()), self.probabilities.sum()
        found = (
            f"An event of magnitude {self.magnitude:g} or more came in {count:,} of "
            f"{counted(len(self.starts), 'held-out window')}, "
            f"where the forecasts expected {figure(expected, 2)}."
        )
        if len(self.starts) < FEWEST_WINDOWS:
            return f"{found} That is too few windows to judge by: shorten the horizon."
        if self.pvalue < 0.05:
            verdict = (
                f"That is more than chance explains: they ran too {'low' if count > expected else 'high'}."
            )
        elif min(expected, len(self.starts) - expected) < 3:
            return f"{found} That says little: choose a magnitude that comes in some windows, but not most."
        else:
            verdict = "The difference is within chance."
        side = "better" if self.gain > 0 else "worse"
        skill = f"They scored {figure(abs(self.gain), 2)} nats {side} than a constant rate"
        return f"{found} {verdict} {skill}{', which is next to nothing' * (abs(self.gain) < 2)}."


def chances(
    fit: Estimate,
    magnitude: float,
    start: Instant | None = None,
    horizons: Duration | Sequence[Duration] = HORIZONS,
    *,
    prospective: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> Chances:
    """Forecast the chance of at least one event of a magnitude or more. It is no official warning.

    Args:
        fit: A fit of events whose marks are magnitudes. One in space gives maps too.
        magnitude: The least that counts. It may exceed the largest on record.
        start: A time or a date in the record, from whose past it forecasts; by default, the end.
        horizons: How far ahead; by default a day, a week and a month.
        prospective: Whether to forecast as it would have been at `start`, with no later event fitted.
        seed: The same seed gives the same numbers.
        progress: Called with the fraction done and a few words on the step.

    Returns:
        The `probabilities`, one for each horizon. Print it to read them.

    >>> from hawkes_explorer import estimate, examples
    >>> day, week, month = chances(estimate(examples.load("etas")), 5).probabilities
    >>> bool(0 < day < week < month < 1)
    True
    """
    catalog, magnitudes, magnitude = _checked(fit, magnitude)
    listed = [horizons] if isinstance(horizons, str | int | float) else list(horizons)
    if not listed:
        raise InputError('No horizon is given. Give one or more, such as "7 d".')
    lags = np.array([checked_length(horizon, catalog) for horizon in listed])
    realization, time = checked_origin(catalog, start, None)
    ahead, shares = Stretch(realization, time, time + lags.max()), _shares(catalog, magnitudes, magnitude)
    futures, notes = futures_of(
        fit, ahead, seed, prospective, portion(progress, 0.0, 0.3), magnitude, placed=True
    )
    n_paths = affordable(futures, ahead, EVENTS, MOST_PATHS)
    events = drawn(futures, ahead, np.append(0.0, np.sort(lags)), n_paths, portion(progress, 0.3, 0.6))
    firsts, maps = _chances_of_being_first(events, shares) / n_paths, []
    if fit.model.space is not None and events.positions is not None:
        grid = Grid(fit.model.space.region)
        maps = [
            chance_map(grid, events.positions[events.times <= lag], firsts[events.times <= lag])
            for lag in lags
        ]
    came = [
        math.nan if magnitudes.lacks(magnitude) else _came(catalog, magnitude, ahead._replace(end=time + lag))
        for lag in lags
    ]
    verdict = cast(Any, fit).verdict(progress=portion(progress, 0.6, 1.0))  # A Fit is from the layer above.
    doubt = [f"The verdict on the fit: {verdict.line}"] * bool(verdict.doubts)
    progress(1.0, "Simulating")
    return Chances(
        magnitude,
        time,
        lags,
        np.minimum([firsts[events.times <= lag].sum() for lag in lags], 1.0),
        -np.expm1(-(fit.rates @ shares) * lags),
        np.array(came),
        tuple(maps),
        (format_time(catalog, time), *(lasting(lag, catalog.time_unit) for lag in lags)),
        (
            *notes,
            *futures.notes(ahead),
            *_cautions(magnitudes, magnitude, follows_etas(fit)),
            *doubt,
            CAUTION,
        ),
    )


def _checked(fit: Estimate, magnitude: float) -> tuple[Catalog, Magnitudes, float]:
    magnitudes = Magnitudes(magnitudes_of(getattr(fit, "catalog", None)))
    if (magnitude := number(magnitude, "The magnitude")) < magnitudes.least - BELOW_LEAST:
        raise InputError(
            f"The catalog starts at magnitude {magnitudes.least:g}, above {magnitude:g}. Give a larger one."
        )
    if magnitude > magnitudes.anchor + 15:
        raise InputError(f"The magnitude {magnitude:g} is far beyond any quake. Give a smaller one.")
    return fit._events("A forecast"), magnitudes, magnitude


def _shares(catalog: Catalog, magnitudes: Magnitudes, magnitude: float) -> Floats:
    """For each component, the probability that an event has this magnitude or more."""
    return np.array([magnitudes.share_from(magnitude, own) for own in marks_by_component(catalog)])


def _chances_of_being_first(events: SimulatedEvents, shares: Floats) -> Floats:
    """For each event, the probability that it is large and that no earlier one on its path was."""
    own = np.minimum(shares[events.components] if events.shares is None else events.shares, SURE)
    avoided = np.cumsum(np.log1p(-own)) - np.log1p(-own)
    return np.asarray(own * np.exp(avoided - avoided[np.searchsorted(events.paths, events.paths)]))


def _came(catalog: Catalog, magnitude: float, window: Stretch) -> float:
    stored, marks = catalog.stored, magnitudes_of(catalog)
    if window.end > stored.windows[window.realization, 1]:
        return math.nan
    base, stop = stored.offsets[window.realization : window.realization + 2]
    first, last = base + stored.times[base:stop].searchsorted(window[1:], "right")
    return float(np.count_nonzero(marks[first:last] >= magnitude - SLACK))


def _cautions(magnitudes: Magnitudes, magnitude: float, draws_b: bool) -> list[str]:
    law, b_value, found = magnitudes.law, magnitudes.b_value, []
    if not law.passed:
        found.append(f"No magnitude passes the test of completeness, so b = {b_value:.2f} is only a guess.")
    elif magnitude < law.completeness - SLACK:
        found.append(f"Below magnitude {law.completeness:g}, this counts only events that would be recorded.")
    if magnitudes.lacks(magnitude):
        found.append(
            f"Events above magnitude {magnitudes.largest:.1f} seem filtered out, so this is a guess."
        )
    elif magnitude > magnitudes.largest + FAR_BEYOND:
        found.append(
            f"The largest on record is {magnitudes.largest:.1f}. Beyond it, b is assumed to hold for ever."
        )
    if draws_b:
        return found
    if b_value != law.b_value and magnitude > magnitudes.anchor:
        found.append(f"The law bends, so b is that of the events from magnitude {magnitudes.anchor:.1f} up.")
    factor = 10 ** (2 * magnitudes.b_error * (magnitude - magnitudes.anchor))
    if law.passed and factor > NOTABLE:
        found.append(f"The error of b = {b_value:.2f} could move small chances by a factor of {factor:.1f}.")
    return found


def backtest(
    fit: Estimate,
    magnitude: float,
    horizon: Duration = "7 d",
    *,
    n_windows: int = 100,
    seed: int = 0,
    progress: Progress = silent,
) -> ChanceTest:
    """Try `chances` on windows of the last 30% of the time, each forecast from the earlier events alone.

    Args:
        fit: A fit of events whose marks are magnitudes.
        magnitude: The least that counts.
        horizon: The length of a window.
        n_windows: The most windows. They are spread evenly, and do not overlap.
        seed: The same seed gives the same numbers.
        progress: Called with the fraction done and a few words on the step.

    Returns:
        Each window's probability and outcome. Print it to read the verdict.

    >>> from hawkes_explorer import estimate, examples
    >>> len(backtest(estimate(examples.load("etas")), 4, n_windows=10).happened)
    10
    """
    catalog, magnitudes, magnitude = _checked(fit, magnitude)
    if magnitudes.lacks(magnitude):
        raise InputError(
            f"Events above magnitude {magnitudes.largest:.1f} seem to be filtered out, so the record cannot "
            f"show whether one of {magnitude:g} came. Keep all magnitudes, or give a smaller one."
        )
    windows = rolling_windows(catalog, horizon, 1 - TRAINING, n_windows)
    lags, earlier = np.array([0.0, checked_length(horizon, catalog)]), training_part(catalog)
    shares, probabilities = _shares(earlier, Magnitudes(magnitudes_of(earlier)), magnitude), []
    futures_at = prospective_futures(fit, lags[1], 1 - TRAINING, seed, magnitude)
    for done, window in enumerate(windows):
        progress(done / len(windows), "Forecasting held-out windows")
        events = drawn(futures_at(window), window, lags, TEST_PATHS, silent)
        probabilities.append(_chances_of_being_first(events, shares).sum() / TEST_PATHS)
    return ChanceTest(
        magnitude,
        lags[1],
        np.array([window.start for window in windows]),
        np.minimum(probabilities, 1.0),
        np.array([_came(catalog, magnitude, window) > 0 for window in windows]),
        float(-np.expm1(-(earlier.counts @ shares) * lags[1] / earlier.duration)),
    )
