"""Trials that share a response: a pattern in the time since their start, which passes for triggering."""

import numpy as np
from scipy.special import stdtr

from hawkes_explorer.arrays import Floats, ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.trials import trial_times
from hawkes_explorer.words import figure, quoted

N_BINS = 256
MOST_GROUPS = 64
"""More trials than this are dealt into so many groups."""
FALSE_ALARMS = 0.005
LEAST_RATIO = 1.25
"""A smaller change between neighbouring stretches moves no norm by much."""
LEAST_EVENTS = 20
"""In two neighbouring stretches, for their difference to be about normal."""
REMEDY = Remedy("Follow the trials' response", {"baseline": "trial", "period": None, "method": "auto"})


def check_trials(fit: Estimate) -> FitWarning | None:
    """Compares neighbouring stretches of trial time, of every width, against how much the trials differ.

    Triggering alone makes the rate rise as a trial's history fills. So the first stretch is left out, and a
    rise counts only if it is steeper than the one before it.
    """
    catalog = fit.catalog
    if (
        catalog is None
        or fit.settings.baseline not in ("constant", "realization")
        or not _are_trials(catalog)
    ):
        return None
    length = float(np.median(np.diff(catalog.stored.windows)))
    counts, findings = _counts(catalog, length), []
    size, groups = counts.shape[:2]
    while counts.shape[2] >= 4:
        before, after = counts[..., 1:-1], counts[..., 2:]
        totals = (before + after).sum(axis=1)
        falls = _scores(before - after, totals)
        rises = np.minimum(-falls, _scores(after - 2 * before + counts[..., :-2], 3 * totals))
        change = ratio(np.maximum(before.sum(axis=1), after.sum(axis=1)), totals)
        scores = np.maximum(falls, rises) * (totals >= LEAST_EVENTS)
        scores *= change > LEAST_RATIO / (1 + LEAST_RATIO)
        row, place = np.unravel_index(scores.argmax(), scores.shape)
        rates = counts[row].sum(axis=0)
        findings.append((scores[row, place], row, (place + 2) / len(rates), ratio(rates, rates.mean())))
        counts = counts[..., ::2] + counts[..., 1::2]
    score, row, when, rates = max(findings, key=lambda found: found[0])
    # The spread is pooled over stretches, which is worth more degrees of freedom than one stretch has.
    if not 4 * N_BINS * size * stdtr(4 * (groups - 1), -score) < FALSE_ALARMS:
        return None
    subject = quoted(fit.names[row]) if row < fit.n_components > 1 else "events"
    return FitWarning(
        "trial_response",
        f"The realizations share a response: the rate of {subject} changes about "
        f"{format_duration(when * length, fit.time_unit, 2)} after their start, and runs from "
        f"{figure(rates.min(), 2)} to {figure(rates.max(), 2)} times its mean. A constant baseline "
        "takes that for triggering, which inflates the norms and makes false links. Use a trial baseline.",
        REMEDY,
    )


def _are_trials(catalog: Catalog) -> bool:
    """Dated realizations that last for hours are days of a record, whose rhythm is a cycle."""
    lengths = np.diff(catalog.stored.windows)
    return catalog.n_realizations > 1 and 0 < float(np.median(lengths)) < (3600 if catalog.origin else np.inf)


def _counts(catalog: Catalog, length: float) -> Floats:
    """[component and then all together, group, bin], of the realizations that last the whole `length`."""
    lasting = np.diff(catalog.stored.windows)[:, 0] >= length * (1 - 0.5 / N_BINS)
    shape = catalog.n_components, min(MOST_GROUPS, int(lasting.sum())), N_BINS
    bins, owners = (trial_times(catalog) * (N_BINS / length)).astype(np.int64), catalog.realizations
    kept = lasting[owners] & (bins < N_BINS)
    places = catalog.stored.components[kept], np.cumsum(lasting)[owners[kept]] % shape[1], bins[kept]
    counts = np.bincount(np.ravel_multi_index(places, shape), minlength=int(np.prod(shape))).reshape(shape)
    return np.concatenate([counts, counts.sum(axis=0, keepdims=True)], dtype=float)


def _scores(contrasts: Floats, poisson: Floats) -> Floats:
    """Each contrast's sum over the groups, in standard errors: its own, or its row's usual if more."""
    groups = contrasts.shape[1]
    own = contrasts.var(axis=1) * groups**2 / max(groups - 1, 1)
    dispersion = np.maximum(ratio(own.sum(axis=1), poisson.sum(axis=1)), 1)
    return ratio(contrasts.sum(axis=1), np.sqrt(np.maximum(own, dispersion[:, None] * poisson)))
