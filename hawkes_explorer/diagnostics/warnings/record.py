"""Warnings about the record itself: ties, gaps and a rate that varies. They ignore h and Q."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.catalog.windows import unequal_lengths
from hawkes_explorer.diagnostics.warnings.binning import BinnedEvents, bin_events, elapsed_times
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.diagnostics.warnings.realizations import spread_of_rates
from hawkes_explorer.diagnostics.warnings.silences import Gaps, find_gaps, find_outages
from hawkes_explorer.diagnostics.warnings.stationarity import Variation, find_cycle, find_drift
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.counts.drift import FEWEST_PIECES, SUPPORTS_IN_A_PIECE
from hawkes_explorer.model import BaselineProfile
from hawkes_explorer.words import counted, figure, percent, quoted

MIN_TIED = 0.01
"""A smaller share of tied stamps moves no norm by more than this."""
BUNDLED = 5.0
"""Ties are bundles, such as the fills of one order, when they are this many times commoner than chance."""
MIN_UNFOLLOWED = 0.3
"""Steps always leave a little of a smooth change. A swing under this share of the mean rate is let pass."""
OVERDISPERSION = 6.0
PARTS, FALSE_DRIFT, LEAST_DRIFT = 6, 0.001, 1.25
"""The background is counted in so many equal parts of the time. It drifts if they differ at this p-value and
by this factor, which is modest because slow triggering has already taken up some of any drift."""
FALSE_EXCITATION = "A constant baseline takes such changes for excitation, which inflates the norms."


def check_record(fit: Estimate) -> list[FitWarning]:
    if fit.catalog is None:
        found = [_ties_from_counts(fit), _drift_from_counts(fit)]
    elif fit.settings.baseline == "none":  # Cascades die out, so silence and a falling rate are expected.
        found = [_ties(fit.catalog)]
    elif (lengths := unequal_lengths(fit.catalog)) is not None:
        advice = "Give each its start and end with windows (--windows)."
        found = [_ties(fit.catalog), FitWarning("unequal_windows", f"{lengths} {advice}")]
    else:
        gaps = find_gaps(fit.catalog) or find_outages(
            fit.catalog, float(np.minimum(fit.baseline, fit.rates).sum())
        )
        gap = None if gaps is None else _gap(fit.catalog, gaps)
        found = [_ties(fit.catalog), gap]
        # A gap is a change of rate too, so drift is looked for only in what remains without it.
        if gap is None or gap.remedy is not None:
            found.append(_uneven(fit, gap.remedy.apply(fit.catalog) if gap and gap.remedy else fit.catalog))
    return [warning for warning in found if warning is not None]


def _stamps(catalog: Catalog) -> Floats:
    return catalog.stored.times if catalog.stored.stamps is None else catalog.stored.stamps


def _ties(catalog: Catalog) -> FitWarning | None:
    if not catalog.resolution or catalog.tied_fraction < MIN_TIED or catalog.is_simultaneous:
        return None
    stamps = _stamps(catalog)
    tied = stamps[1:] == stamps[:-1]
    own = int(np.sum(tied & (catalog.stored.components[1:] == catalog.stored.components[:-1])))
    step = format_duration(catalog.resolution, catalog.time_unit)
    found = f"{percent(catalog.tied_fraction)} of events share their time stamp with the one before."
    # The share of the stamps' steps that hold an event is the chance that two events tie by accident.
    chance = (len(catalog) - np.count_nonzero(tied)) * catalog.resolution / catalog.duration
    if catalog.stored.stamps is None:
        harm = "Left as they are, ties look like instant excitation and distort the kernel at short lags."
        remedy = Remedy("Jitter the stamps", shaping={"ties": "jitter"})
        return FitWarning("ties", f"{found} {harm} Jitter them across their step of {step}.", remedy)
    if own == 0 and tied.mean() < MIN_TIED:
        if chance < MIN_TIED:
            return None
        harm = f"They were merged, but stamps of {step} are coarse enough to merge distinct events too"
        return FitWarning("ties", f"{found} {harm}, which understates excitation. Finer stamps would help.")
    limit = f"They were jittered across their step of {step}, so nothing is known about shorter lags."
    is_merged = tied.mean() < catalog.tied_fraction - MIN_TIED
    if (
        not is_merged
        and np.count_nonzero(tied) - own > max(own, MIN_TIED * len(catalog))
        and _bundled(catalog)
    ):
        harm = (
            "Different components share one far more often than they fall on neighbouring ones, as the "
            "diagnoses of one visit do. Their order is unknown, and jitter turns them into false links."
        )
        remedy = Remedy("Treat them as simultaneous", shaping={"ties": "together"})
        return FitWarning("ties", f"{found} {harm} Treat them as simultaneous.", remedy)
    if own / len(catalog) > max(MIN_TIED, BUNDLED * chance):
        advice = "So many ties count as triggering. If they are parts of one event, as fills of an order are"
        remedy = Remedy("Merge tied events", shaping={"ties": "merge"})
        return FitWarning("ties", f"{found} {limit} {advice}, merge them.", remedy)
    return FitWarning("ties", f"{found} {limit}")


def _bundled(catalog: Catalog) -> bool:
    """Under a kernel that the stamps resolve, a stamp holds half as many pairs as it shares with the next."""
    steps = np.round(np.diff(_stamps(catalog)) / (catalog.resolution or np.inf))
    steps[np.diff(catalog.realizations) > 0] = np.inf
    sizes = np.bincount(np.cumsum(np.append(0, steps != 0)))
    neighbours = (sizes[1:] * sizes[:-1]) @ (steps[steps != 0] == 1)
    return bool(sizes @ (sizes - 1) > BUNDLED * neighbours)


def _ties_from_counts(fit: Estimate) -> FitWarning | None:
    if fit.resolution * fit.rates.sum() / 2 < MIN_TIED:
        return None
    step = format_duration(fit.resolution, fit.time_unit)
    return FitWarning(
        "ties", f"The stamps have a step of {step}, so many events tie. Nothing is known about shorter lags."
    )


def _gap(catalog: Catalog, gaps: Gaps) -> FitWarning:
    count, longest = gaps.inside + gaps.at_edges, format_duration(gaps.longest, catalog.time_unit)
    found = (
        f"The record has {counted(count, 'silence')} of {'up to ' * (count > 1)}{longest}, far longer than "
        f"the rate around would leave, and {percent(gaps.total / catalog.duration)} of the time observed. "
        "If nothing was recorded then, counting it as quiet time inflates the norms and makes false links."
    )
    if gaps.inside:
        remedy = Remedy("Split at the gaps", shaping={"split": gaps.threshold})
        return FitWarning("gap", f"{found} Split the record there.", remedy)
    start, end = float(_stamps(catalog).min()), float(catalog.stored.times.max())
    trim = Remedy("Trim the window", shaping={"start": start, "end": end})
    if find_gaps(trim.apply(catalog)) is None:
        return FitWarning("gap", f"{found} Narrow the window to the events.", trim)
    return FitWarning(
        "gap", f"{found} Narrow each realization's window to its events, and leave out empty ones."
    )


def _uneven(fit: Estimate, catalog: Catalog) -> FitWarning | None:
    events = bin_events(catalog)
    if fit.settings.covariates is not None and fit.profile is not None:
        return _unexplained(fit, events.over(fit.profile(events.times)))
    if fit.profile is not None:
        return _unfollowed(fit, fit.profile, events)
    within = events.levelled(events.realizations)
    if fit.settings.baseline == "realization":
        left = _largest_variation(within, catalog.time_unit)
        return None if left is None or _is_by_trial(catalog, left) else _left_over(fit, left)
    variation = _largest_variation(events, catalog.time_unit)
    if variation is not None and _is_by_trial(catalog, variation):
        variation = None
    if variation is None or variation.period is None:
        spread = spread_of_rates(catalog)
        if variation and not spread and catalog.n_realizations > 1 and find_drift(within) is None:
            rates = ratio(np.diff(catalog.stored.offsets), np.diff(catalog.stored.windows)[:, 0])
            spread = float(rates.std() / rates.mean())
        if spread:
            return FitWarning(
                "unequal_rates",
                f"The realizations differ in their rates, by about {percent(spread)} of the mean. One "
                "baseline for all takes that for excitation, which inflates the norms. Give each its own.",
                Remedy(
                    "Give each realization its own baseline", {"baseline": "realization", "method": "auto"}
                ),
            )
    return None if variation is None else _nonstationary(fit, catalog, variation)


def _is_by_trial(catalog: Catalog, variation: Variation) -> bool:
    """Whether a cycle is only the time since each realization's start, which is checked by itself."""
    lengths = np.diff(catalog.stored.windows)[:, 0]
    if variation.period is None or len(lengths) < 2 or np.ptp(lengths) > 0.01 * lengths.max():
        return False
    return bool(abs(lengths.mean() / variation.period - 1) < 0.01)


def _unexplained(fit: Estimate, events: BinnedEvents) -> FitWarning | None:
    """What the covariates leave."""
    left = _largest_variation(events, fit.time_unit)
    if left is None or left.high - left.low < MIN_UNFOLLOWED:
        return None
    if fit.settings.baseline != "constant":
        return _left_over(fit, left)
    assert fit.catalog is not None
    return _nonstationary(fit, fit.catalog, left)


def _nonstationary(fit: Estimate, catalog: Catalog, variation: Variation) -> FitWarning:
    found = f"{_describe(fit, variation)} {FALSE_EXCITATION}"
    starts, ends = catalog.stored.windows[np.argsort(catalog.stored.windows[:, 0])].T
    overlapping = bool((starts[1:] < ends[:-1]).any())
    if overlapping and variation.period is None:
        advice = (
            "The realizations share one clock, so no baseline can follow this: fit similar ones together."
        )
        return FitWarning("nonstationary", f"{found} {advice}")
    if variation.period is None or (overlapping and variation.period > 0.45 * np.max(ends - starts)):
        room = _room_for_pieces(fit)
        remedy = Remedy("Let the baseline vary", {"baseline": "piecewise", "period": None, **room})
        advice = "Use a piecewise baseline" + ", with a shorter support" * bool(room)
        return FitWarning("nonstationary", f"{found} {advice}.", remedy)
    remedy = Remedy("Use a periodic baseline", {"baseline": "periodic", "period": variation.period})
    return FitWarning("nonstationary", f"{found} Use a periodic baseline.", remedy)


def in_background(fit: Estimate, warning: FitWarning, chances: Callable[[], Floats]) -> FitWarning | None:
    """A great sequence looks like drift, so among bursts the background must drift too.

    `chances` gives each event's of being background. Any other warning is returned as it is.
    """
    remedy = warning.remedy
    if (
        warning.code != "nonstationary"
        or fit.profile is not None
        or (remedy and remedy.settings.get("period"))
    ):
        return warning
    assert fit.catalog is not None
    parts = np.minimum(elapsed_times(fit.catalog) * PARTS // fit.duration, PARTS - 1).astype(int)
    counts = np.bincount(parts, weights := chances(), PARTS)
    misfit = ratio(PARTS**2 * counts.var(), np.sum(weights**2))
    if counts.max() < LEAST_DRIFT * counts.min() or chdtrc(PARTS - 1, misfit) > FALSE_DRIFT:
        return None
    low, high = (figure(count / counts.mean(), 2) for count in (counts.min(), counts.max()))
    advice = FALSE_EXCITATION + " Use a piecewise baseline." * (remedy is not None)
    return replace(
        warning, message=f"The background drifts between {low} and {high} times its mean. {advice}"
    )


def _unfollowed(fit: Estimate, profile: BaselineProfile, events: BinnedEvents) -> FitWarning | None:
    """What a varying baseline leaves: changes within its pieces, another cycle, or a drift under its own."""
    left = _largest_variation(events.levelled(profile.piece_at(events.times)), fit.time_unit)
    return None if left is None else _left_over(fit, left)


def _left_over(fit: Estimate, left: Variation) -> FitWarning | None:
    if left.high - left.low < MIN_UNFOLLOWED:
        return None
    found = _describe(fit, left, how="still varies in a way that this baseline does not follow,")
    if fit.settings.baseline == "piecewise" and (room := _room_for_pieces(fit)):
        advice = "So long a support leaves it few pieces. Shorten the support."
        return FitWarning("nonstationary", f"{found} {advice}", Remedy("Choose a shorter support", room))
    advice = (
        "That may be a few great bursts, or drift that still inflates the norms. "
        "Fit a shorter stretch, or try another baseline or period."
    )
    return FitWarning("nonstationary", f"{found} {advice}")


def _room_for_pieces(fit: Estimate) -> dict[str, None]:
    """The settings to give up, if the support that was asked for leaves a baseline too few pieces."""
    crowded = fit.support * SUPPORTS_IN_A_PIECE * FEWEST_PIECES > fit.duration * (1 + 1e-9)
    return {"support": None, "bandwidth": None} if crowded and fit.settings.support is not None else {}


def _largest_variation(events: BinnedEvents, time_unit: str | None) -> Variation | None:
    cycle = find_cycle(events, time_unit)
    drift = find_drift(events.without_cycle(cycle.period) if cycle and cycle.period else events)
    return max(filter(None, (cycle, drift)), key=lambda found: found.high - found.low, default=None)


def _describe(fit: Estimate, variation: Variation, how: str | None = None) -> str:
    subject = "events" if variation.component is None else quoted(fit.names[variation.component])
    if how is None and variation.period is not None:
        how = f"cycles every {format_duration(variation.period, fit.time_unit)},"
    digits = 2 if variation.high - variation.low > 0.3 else 3
    low, high = figure(max(variation.low, 0), digits), figure(variation.high, digits)
    return f"The rate of {subject} {how or 'drifts'} between {low} and {high} times its mean."


def _drift_from_counts(fit: Estimate) -> FitWarning | None:
    """Without events, only the blocks' totals are known: they may vary more than the pair counts explain."""
    held = fit.counts.duration > 0
    events, durations = fit.counts.events[held].sum(axis=1), fit.counts.duration[held]
    if len(events) < 4:
        return None
    rate = fit.rates.sum()
    edges, law = fit.binned_law()
    variance = rate + 2 * fit.rates @ (law.sum(axis=0) @ np.diff(edges))
    dispersion = np.sum((events - rate * durations) ** 2 / durations) / (len(events) - 1)
    relative = events / durations / rate
    if not dispersion > OVERDISPERSION * max(variance, rate) or math.isclose(
        np.ptp(relative), 0, abs_tol=0.05
    ):
        return None
    found = _describe(fit, Variation(None, relative.min(), relative.max()))
    advice = "Count stretches of similar activity apart, or fit the events with a varying baseline."
    return FitWarning("nonstationary", f"{found} {FALSE_EXCITATION} {advice}")
