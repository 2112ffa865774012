"""What the figures of goodness of fit mean, a sentence or two for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from hawkes_explorer.diagnostics.goodness.residuals import ALPHA, SMALL, ComponentCheck, Departure, Measures
from hawkes_explorer.diagnostics.goodness.score import describe_score
from hawkes_explorer.words import figure, lasting, listed, percent, quoted

OUTSIDE = 0.05
"""The share of counts that a true model leaves more than two standard deviations off."""


def departures(goodness: Measures) -> list[Departure]:
    """All that the tests find beyond chance, the largest first."""
    tested = [check for check in goodness.components if np.isfinite(check.ks_distance)]
    found = list(goodness.in_cells)
    if rejected := worst_first(_rejected(tested)):
        worst, names = rejected[0], tuple(c.name for c in rejected if c.ks_distance >= SMALL)
        wait, times = lasting(worst.ks_wait, goodness.time_unit, 1), figure(worst.ks_ratio, 2)
        which = "short" if worst.ks_is_short else "long"
        words = f"{which} waits, of about {wait}, are {times} times as common as it expects"
        found.append(Departure("waits", words, worst.ks_distance, names))
    if tested and (memory := _worst_memory(tested)) is not None:
        words = f"one wait tells of the next, with an autocorrelation of {figure(memory[1], 2)}"
        # Between the halves of the waits, a correlation of r moves about r / 3 of the pairs.
        found.append(Departure("memory", words, abs(memory[1]) / 3, (memory[0],)))
    if (counts := _CountTest.of(goodness)).is_rejected:
        found.append(
            Departure("counts", "the rate has swings or bursts that it does not follow", counts.size)
        )
    return sorted(found, key=lambda departure: -departure.size)


def explain(goodness: Measures) -> dict[str, str]:
    tested = [check for check in goodness.components if np.isfinite(check.ks_distance)]
    fitted = goodness.held_out_from / goodness.count_edges[-1]
    named = len(goodness.components) > 1
    too_few = "No component has enough held-out events for this test."
    return {
        "held_out": (
            f"The model was fitted again on the first {fitted:.0%} of the time, and tested on the "
            f"{goodness.score.n_events:,} events of the rest."
            + " The baseline stays at its last level there, so later drift counts against it."
            * goodness.extrapolates
        ),
        "qq": (
            "If the model is right, the intervals between events, rescaled by its intensity, follow a unit "
            "exponential law, and the Q-Q plot stays on the diagonal, with 95% of its points in the envelope."
        ),
        "score": describe_score(goodness.score),
        "ks": _distance(tested, named) if tested else too_few,
        "autocorrelation": _memory(tested, named) if tested else too_few,
        "counts": _counts(goodness),
        "cells": _cells(goodness),
        "sample_size": _sample_size(tested),
    }


def worst_first(checks: Sequence[ComponentCheck]) -> list[ComponentCheck]:
    """Those that the Kolmogorov–Smirnov test rejects, by distance; the rest by p-value; the untested last."""
    tested = [check for check in checks if np.isfinite(check.ks_distance)]
    rejected = sorted(_rejected(tested), key=lambda check: -check.ks_distance)
    ranked = (*rejected, *sorted(tested, key=lambda check: check.ks_pvalue), *checks)
    return list({check.name: check for check in ranked}.values())


def _rejected(tested: list[ComponentCheck]) -> list[ComponentCheck]:
    return [check for check in tested if check.ks_pvalue < ALPHA / len(tested)]


def _distance(checks: list[ComponentCheck], named: bool) -> str:
    rejected, shown = _rejected(checks), worst_first(checks)[0]
    chance = "p < 0.001" if shown.ks_pvalue < 0.001 else f"p = {figure(shown.ks_pvalue, 2)}"
    found = (
        "The Kolmogorov–Smirnov distance is the largest gap between the law of the rescaled intervals and "
        f"the exponential one. It is {figure(shown.ks_distance, 2)} ({chance})"
    ) + (f" for {quoted(shown.name)}, the worst component" if named else "")
    if not rejected:
        among = f" among {len(checks)} components" if len(checks) > 1 else ""
        return f"{found}, which is within chance{among}."
    where = f" for {listed([check.name for check in rejected])}" if named else ""
    size = "though the gap is small" if shown.ks_distance < SMALL else "and the gap is large enough to matter"
    return f"{found}. The test rejects the model{where}, {size}."


def _worst_memory(checks: list[ComponentCheck]) -> tuple[str, float] | None:
    """The name and the largest autocorrelation of the worst component, unless all are within chance."""
    scores = np.array([1.96 * check.autocorrelation / check.autocorrelation_limit for check in checks])
    totals = np.sum(scores**2, axis=1)
    if special.chdtrc(scores.shape[1], totals.max()) >= ALPHA / len(checks):
        return None
    worst = checks[int(np.argmax(totals))]
    return worst.name, float(worst.autocorrelation[np.argmax(np.abs(worst.autocorrelation))])


def _memory(checks: list[ComponentCheck], named: bool) -> str:
    meaning = "One rescaled interval should tell nothing about the next ones."
    if (worst := _worst_memory(checks)) is None:
        return f"{meaning} Their autocorrelation is within chance."
    name, peak = worst
    where = f" for {quoted(name)}" if named else ""
    cause = (
        "which is more than chance, but small"
        if abs(peak) / 3 < SMALL
        else "so the model misses some memory: the support may be short, or the rate may drift"
    )
    return f"{meaning} Their autocorrelation reaches {figure(peak, 2)}{where}, {cause}."


@dataclass(frozen=True)
class _CountTest:
    """The held-out counts over time, against those that the model expects."""

    n_counts: int
    n_outside: int
    """Those more than two standard deviations off."""
    largest: float
    expected: float
    size: float
    """The share of the events that are too many or too few, beyond noise."""

    @classmethod
    def of(cls, goodness: Measures) -> _CountTest:
        held_out = (goodness.count_edges[1:] + goodness.count_edges[:-1]) / 2 > goodness.held_out_from
        excess = np.abs([check.excess[held_out] for check in goodness.components])
        expected = np.array([check.expected[held_out] for check in goodness.components])
        beyond = np.sqrt(np.maximum(excess**2 - 2, 0) * np.maximum(expected, 0)).sum()
        outside, largest = int(np.count_nonzero(excess > 2)), float(excess.max(initial=0.0))
        return cls(
            excess.size, outside, largest, float(expected.sum()), float(beyond / goodness.score.n_events)
        )

    @property
    def has_swings(self) -> bool:
        return bool(self.n_outside and special.bdtrc(self.n_outside - 1, self.n_counts, OUTSIDE) < ALPHA / 2)

    @property
    def is_rejected(self) -> bool:
        return self.has_swings or bool(2 * special.ndtr(-self.largest) * self.n_counts < ALPHA / 2)


def _counts(goodness: Measures) -> str:
    test, verdict = _CountTest.of(goodness), "as chance allows"
    if test.has_swings:
        verdict = "so the rate changes in ways that the model does not follow"
    elif test.is_rejected:
        verdict = f"and the worst by {figure(test.largest, 2)}, so the model misses a burst or a lull there"
    if test.is_rejected and test.size < SMALL:
        verdict += ", though by little"
    return (
        f"Following the held-out events as they came, the model expected {test.expected:,.0f} and there were "
        f"{goodness.score.n_events:,}. Of the {test.n_counts:,} held-out counts over time, "
        f"{test.n_outside:,} {'is' if test.n_outside == 1 else 'are'} more than two standard deviations "
        f"off, {verdict}."
    )


def _cells(goodness: Measures) -> str:
    found = "; ".join(departure.words for departure in goodness.in_cells) or "nothing is more than chance"
    return f"By mark, hour of the day and place, as far as the fit has them, {found}."


def _sample_size(checks: list[ComponentCheck]) -> str:
    advice = (
        "A huge sample rejects any model, so judge by the size of a distance and not by its p-value alone"
    )
    if not checks:
        return f"{advice}."
    largest = max(checks, key=lambda check: check.n_intervals)
    detectable = min(1.0, special.kolmogi(ALPHA / len(checks)) * largest.autocorrelation_limit / 1.96)
    return (
        f"{advice}: with {largest.n_intervals:,} intervals, any gap above {percent(detectable)} is rejected."
    )
