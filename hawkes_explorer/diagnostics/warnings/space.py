"""The warnings of a fit in space."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from hawkes_explorer.diagnostics.warnings.binning import elapsed_times
from hawkes_explorer.diagnostics.warnings.checks import find_warnings
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.diagnostics.warnings.record import FALSE_EXCITATION
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.space.fitting import SpaceEstimate
from hawkes_explorer.space.solver import LeftOut
from hawkes_explorer.words import counted, figure, percent

LOST_MASS = 0.05
"""A slowest time scale that holds less of the triggering than this is not worth a warning."""
FEW_LEFT_OUT = 0.01
"""The summary counts the events left out. Above this share of them, the norms suffer."""
PARTS, FALSE_DRIFT, LEAST_DRIFT = 6, 0.001, 1.25
"""The background is counted in so many equal parts of the time. It drifts if they differ at this p-value and
by this factor, which is modest because slow triggering has already taken up some of any drift."""


def warnings_in_space(
    fit: Estimate, statistics: Statistics, found: SpaceEstimate, left_out: LeftOut
) -> tuple[FitWarning, ...]:
    """Those of any fit, but for the one that judges the support by pair counts, which play no part here."""
    common = [warning for warning in find_warnings(fit, statistics) if warning.code != "short_support"]
    judged = (_drift(fit, found, own) if own.code == "nonstationary" else own for own in common)
    return tuple(filter(None, (_unplaced(fit, left_out), *judged, _outlasting(fit, found))))


def _drift(fit: Estimate, found: SpaceEstimate, warning: FitWarning) -> FitWarning | None:
    """In time alone a great sequence looks like drift, so the background must drift too."""
    if fit.profile is not None or (warning.remedy and warning.remedy.settings.get("period")):
        return warning
    assert fit.catalog is not None
    parts = np.minimum(elapsed_times(fit.catalog) * PARTS // fit.duration, PARTS - 1).astype(int)
    chances = np.nan_to_num(found.background)
    counts = np.bincount(parts, chances, PARTS)
    misfit = PARTS**2 * counts.var() / np.sum(chances**2)
    if counts.max() < LEAST_DRIFT * counts.min() or chdtrc(PARTS - 1, misfit) > FALSE_DRIFT:
        return None
    low, high = (figure(count / counts.mean(), 2) for count in (counts.min(), counts.max()))
    advice = FALSE_EXCITATION + " Use a piecewise baseline." * (warning.remedy is not None)
    return replace(
        warning, message=f"The background drifts between {low} and {high} times its mean. {advice}"
    )


def _unplaced(fit: Estimate, left_out: LeftOut) -> FitWarning | None:
    share = left_out.unplaced / (left_out.unplaced + fit.n_events)
    if share < FEW_LEFT_OUT:
        return None
    return FitWarning(
        "unplaced",
        f"The fit leaves out {counted(left_out.unplaced, 'event')} with no position, or {percent(share)}. "
        "What they triggered counts as background, which lowers the norms. A fit in time alone keeps them.",
    )


def _outlasting(fit: Estimate, found: SpaceEstimate) -> FitWarning | None:
    shares = fit.rates[list(found.space.sources)] / fit.rates.sum()
    if not found.outlasts or np.sum(found.space.chains[:, :, -1].sum(axis=(0, 2)) * shares) < LOST_MASS:
        return None
    given = fit.settings.support is not None
    return FitWarning(
        "short_support",
        f"The kernel has not died out within the support, {format_duration(fit.support, fit.time_unit)}. "
        "Later effects count as background. "
        + (
            "Lengthen the support."
            if given
            else "Only a longer record can tell them from a drifting background."
        ),
        Remedy("Choose the support from the data", {"support": None, "n_quad": None}) if given else None,
    )
