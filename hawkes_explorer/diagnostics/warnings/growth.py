"""Under a known shape, a rate that rises and falls is no fault: outbreaks do. A norm that changes is."""

import numpy as np

from hawkes_explorer.diagnostics.warnings.findings import FitWarning
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation import Estimate
from hawkes_explorer.estimation.changes.comparing import compare_windows
from hawkes_explorer.estimation.likelihood.shaped import N_STAGES, is_outbreak
from hawkes_explorer.work import silent

SURE = 0.01
EXPECTED = ("nonstationary", "ties")
"""Warnings that do not apply: the rate may drift, and nothing is learnt from lags as short as the stamps."""


def may_grow(fit: Estimate) -> bool:
    return is_outbreak(fit.settings, fit.duration / N_STAGES, fit.time_unit)


def check_growth(fit: Estimate) -> FitWarning | None:
    catalog = fit._events("A path through time")
    try:
        path = compare_windows(catalog, fit.settings, np.ptp(catalog.stored.windows) / N_STAGES, True, silent)
    except InputError:
        return None
    if path.pvalue >= SURE:
        return None
    advice = "Follow it through time, and forecast from the last window."
    return FitWarning(
        "changing", f"The {path.radius_name} changes, so one number is only an average. {advice}"
    )
