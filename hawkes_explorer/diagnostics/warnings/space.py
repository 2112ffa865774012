"""The warnings of a fit in space."""

from __future__ import annotations

import numpy as np

from hawkes_explorer.diagnostics.warnings.checks import find_warnings
from hawkes_explorer.diagnostics.warnings.findings import FitWarning, Remedy
from hawkes_explorer.diagnostics.warnings.record import in_background
from hawkes_explorer.durations import format_duration
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.statistics import Statistics
from hawkes_explorer.space.fitting import SpaceEstimate
from hawkes_explorer.space.solver import LeftOut
from hawkes_explorer.words import counted, percent

LOST_MASS = 0.05
"""A slowest time scale that holds less of the triggering than this is not worth a warning."""
FEW_LEFT_OUT = 0.01
"""The summary counts the events left out. Above this share of them, the norms suffer."""


def warnings_in_space(
    fit: Estimate, statistics: Statistics, found: SpaceEstimate, left_out: LeftOut
) -> tuple[FitWarning, ...]:
    """Those of any fit, but for the one that judges the support by pair counts, which play no part here."""
    common = [warning for warning in find_warnings(fit, statistics) if warning.code != "short_support"]
    judged = (in_background(fit, own, lambda: np.nan_to_num(found.background)) for own in common)
    return tuple(filter(None, (_unplaced(fit, left_out), *judged, _outlasting(fit, found))))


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
