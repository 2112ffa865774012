"""What the figures of goodness of fit mean, a sentence or two for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from hawkes_explorer.diagnostics.goodness.score import describe_score
from hawkes_explorer.words import figure, listed, percent, quoted

if TYPE_CHECKING:
    from hawkes_explorer.diagnostics.goodness.held_out import ComponentCheck, Goodness

ALPHA = 0.05
OUTLIER = 0.005
"""The chance that, under the true model, the worst count is named."""
SMALL = 0.03
"""A Kolmogorov–Smirnov distance or an autocorrelation below this is of little practical weight."""


def explain(goodness: Goodness) -> dict[str, str]:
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
        "ks": _distance(tested, named) if tested else too_few,
        "autocorrelation": _memory(tested, named) if tested else too_few,
        "counts": _counts(goodness),
        "score": describe_score(goodness.score),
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


def _memory(checks: list[ComponentCheck], named: bool) -> str:
    scores = np.array([1.96 * check.autocorrelation / check.autocorrelation_limit for check in checks])
    pvalues = special.chdtrc(scores.shape[1], np.sum(scores**2, axis=1))
    meaning = "One rescaled interval should tell nothing about the next ones."
    if pvalues.min() >= ALPHA / len(checks):
        return f"{meaning} Their autocorrelation is within chance."
    worst = checks[int(np.argmax(np.sum(scores**2, axis=1)))]
    peak = worst.autocorrelation[np.argmax(np.abs(worst.autocorrelation))]
    where = f" for {quoted(worst.name)}" if named else ""
    cause = (
        "which is more than chance, but small"
        if abs(peak) < SMALL
        else "so the model misses some memory: the support may be short, or the rate may drift"
    )
    return f"{meaning} Their autocorrelation reaches {figure(peak, 2)}{where}, {cause}."


def _counts(goodness: Goodness) -> str:
    middles = (goodness.count_edges[1:] + goodness.count_edges[:-1]) / 2
    held_out = middles > goodness.held_out_from
    excess = np.array([check.excess[held_out] for check in goodness.components])
    outside = int(np.count_nonzero(np.abs(excess) > 2))
    expected = sum(check.expected[held_out].sum() for check in goodness.components)
    usual = outside == 0 or special.bdtrc(outside - 1, excess.size, ALPHA) >= ALPHA
    largest = float(np.abs(excess).max(initial=0.0))
    verdict = "as chance allows" if usual else "so the rate changes in ways that the model does not follow"
    if usual and 2 * special.ndtr(-largest) * excess.size < OUTLIER:
        verdict = f"and the worst by {figure(largest, 2)}, so the model misses a burst or a lull there"
    return (
        f"Following the held-out events as they came, the model expected {expected:,.0f} and there were "
        f"{goodness.score.n_events:,}. Of the {excess.size:,} held-out counts over time, {outside:,} "
        f"{'is' if outside == 1 else 'are'} more than two standard deviations off, {verdict}."
    )


def _sample_size(checks: list[ComponentCheck]) -> str:
    advice = (
        "A huge sample rejects any model, so judge by the size of a distance and not by its p-value alone"
    )
    if not checks:
        return f"{advice}."
    largest = max(checks, key=lambda check: check.n_intervals)
    detectable = min(1.0, 1.36 * largest.autocorrelation_limit / 1.96)
    return (
        f"{advice}: with {largest.n_intervals:,} intervals, any gap above {percent(detectable)} is rejected."
    )
