"""Fit an exponential or a power law to one estimated mark function."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np

from hawkes_explorer.arrays import Floats
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.settings import check_choice
from hawkes_explorer.laws.curve_fitting import Cells
from hawkes_explorer.laws.families import MarkGrowth
from hawkes_explorer.laws.law import Law, describe_misfit
from hawkes_explorer.words import quoted

MARK_FAMILIES = {"exponential": "Exponential", "power_law": "Power law"}
TOLERANCE = 0.15
"""Looser than for kernels: the crowded bins of small marks have the least noise, but the most bias."""
QUANTILES = (np.arange(4096) + 0.5) / 4096
"""So many that the largest marks of the last bin, which rule its mean, each have their share."""


def fit_mark_law(
    fit: Estimate, pair: tuple[int, int], name: str, bounds: tuple[float | None, float | None], level: float
) -> Law:
    check_choice(name, "family", tuple(MARK_FAMILIES))
    (target, source), is_power = pair, name == "power_law"
    classes, points = _chosen_bins(fit, source, bounds, is_power)
    replicates = np.array([replicate.factors[target, classes] for replicate in fit.replicates])
    cells = Cells(points, fit.solution.factors[target, classes], replicates, TOLERANCE)
    low, high = float(fit.counts.marks[1, classes[0]]), float(fit.counts.marks[2, classes[-1]])
    family = MarkGrowth(is_power, max(low, points[0, 0] / 2) if is_power else low, high)
    curve = family.fit(cells)
    cautions = [describe_misfit(curve, "mark function") or family.caution(curve)]
    if not fit.links(0.05)[pair]:
        cautions = ["This link does not stand out from chance, so its mark function means little."]
    elif len(cells) == family.size:
        cautions.append("Two mark bins fit any such law, so its form is untested.")
    return Law.of(
        name, family, curve, (low, high), f"for marks from {low:.4g} to {high:.4g}", level, cautions
    )


def _chosen_bins(
    fit: Estimate, source: int, bounds: tuple[float | None, float | None], is_power: bool
) -> tuple[np.ndarray, Floats]:
    """The classes whose mean mark lies in the range, and for each, quantiles of its marks."""
    if fit.mark_edges[source] is None:
        raise InputError(
            f"{quoted(fit.names[source])} has no mark bins, so it has no mark function. "
            "Read the events with a mark column, or give mark_edges."
        )
    for bound, word in zip(bounds, ("low", "high"), strict=True):
        if bound is not None and not isinstance(bound, Real):
            raise InputError(f"{word} is {bound!r}. Give a mark, as a number.")
    low, high = -math.inf if bounds[0] is None else bounds[0], math.inf if bounds[1] is None else bounds[1]
    own = np.flatnonzero(fit.classes.component == source)
    totals, least, _ = fit.counts.marks[:, own]
    means = totals / np.maximum(fit.counts.events.sum(axis=0)[own], 1)
    classes = own[(means >= low) & (means <= high) & ((least > 0) | (not is_power))]
    if len(classes) < 2:
        raise InputError(
            f"A law needs two mark bins{' of positive marks' * is_power}, and the range has {len(classes)}. "
            "Widen the range, or give more mark_edges."
        )
    return classes, _quantiles(fit, classes)


def _quantiles(fit: Estimate, classes: np.ndarray) -> Floats:
    """A bin's f is a mean over its marks, which for a steep law is far from f at their mean."""
    if fit.catalog is not None and fit.catalog.stored.marks is not None:
        labels = fit.classes.label(fit.catalog)
        return np.array(
            [
                np.quantile(fit.catalog.stored.marks[labels == a], QUANTILES, method="inverted_cdf")
                for a in classes
            ]
        )
    # Saved counts keep each bin's mean and extremes: its marks are taken to thin out exponentially.
    totals, least, greatest = fit.counts.marks[:, classes, None]
    means = totals / fit.counts.events.sum(axis=0)[classes, None]
    spread = np.minimum(-np.log1p(-QUANTILES) * (means - least), greatest - least)
    return np.asarray(np.clip(means + spread - spread.mean(axis=1, keepdims=True), least, greatest))
