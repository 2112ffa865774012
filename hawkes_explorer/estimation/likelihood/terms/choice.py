"""The baseline term that the settings ask for."""

from __future__ import annotations

import numpy as np

from hawkes_explorer.arrays import ratio
from hawkes_explorer.catalog import Catalog
from hawkes_explorer.errors import InputError
from hawkes_explorer.estimation.counts.blocks import Pieces
from hawkes_explorer.estimation.counts.classes import Classes
from hawkes_explorer.estimation.counts.drift import measure_profile
from hawkes_explorer.estimation.likelihood.terms.baseline import Baseline, RealizationBaseline
from hawkes_explorer.estimation.likelihood.terms.trial import JointBaseline, trial_baseline
from hawkes_explorer.estimation.measured import COLLINEAR, Measured
from hawkes_explorer.estimation.settings import Settings
from hawkes_explorer.model import BaselineProfile

CYCLES_AHEAD = 100
"""A cycle under covariates is written out for this many periods past their last row, for forecasts."""


def baseline_of(catalog: Catalog, settings: Settings, stretches: Pieces) -> Baseline:
    """The baseline that the settings ask for."""
    covariates = (
        None if settings.covariates is None else Measured.of(settings.covariates, catalog, "covariates")
    )
    classes = Classes.plain(catalog.n_components)
    measured = measure_profile(catalog, classes, settings)
    profile = None if measured is None else measured.mean_rates(classes)
    baseline: Baseline
    if settings.baseline == "trial":
        baseline = trial_baseline(catalog, stretches, covariates)
    elif settings.baseline == "realization":
        baseline = RealizationBaseline(catalog, stretches)
    elif covariates is None:
        baseline = Baseline(stretches, profile)
        baseline.n_levels *= settings.baseline != "none"
    elif covariates.steps.realizations is None:
        baseline = _under_covariates(catalog, stretches, profile, covariates)
    elif settings.space:
        raise InputError(
            "A fit in space cannot take covariates that differ by realization. Fit in time alone."
        )
    else:
        baseline = JointBaseline(catalog, stretches, profile, covariates)
    if covariates is not None and settings.baseline != "constant":
        _check_apart(baseline, settings)
    return baseline


def _under_covariates(
    catalog: Catalog, stretches: Pieces, profile: BaselineProfile | None, covariates: Measured
) -> Baseline:
    """One profile, with a piece wherever the covariates or the given profile change."""
    starts = covariates.steps.starts
    edges = np.append(starts, max(covariates.end, np.nextafter(starts[-1], np.inf)))
    if profile is not None:
        ahead = 0.0 if profile.period is None else min(CYCLES_AHEAD * profile.period, catalog.duration)
        edges = np.union1d(edges, profile.between(catalog.stored.windows.min(), edges[-1] + ahead)[0])
    middles = (edges[1:] + edges[:-1]) / 2
    baseline = Baseline(stretches, BaselineProfile(edges, np.zeros((1, len(middles)))))
    baseline.levels = np.zeros(len(middles), np.intp) if profile is None else profile.piece_at(middles)
    baseline.n_levels = 1 if profile is None else len(profile.edges) - 1
    baseline.add_covariates(covariates, covariates.row_at(middles, np.empty(0)))
    return baseline


def _check_apart(baseline: Baseline, settings: Settings) -> None:
    """Free levels absorb whatever of a covariate is constant within each, and something must be left."""
    observed, columns = baseline.exposure.sum(axis=0), baseline.columns[:, np.flatnonzero(baseline.units)]
    groups = baseline.profile_pieces if isinstance(baseline, JointBaseline) else baseline.levels
    totals = np.bincount(groups, observed)
    means = [ratio(np.bincount(groups, observed * own), totals) for own in columns.T]
    left = columns - np.reshape(means, (-1, len(totals))).T[groups]
    if np.linalg.eigvalsh(left.T * observed @ left / observed.sum()).min(initial=1.0) < COLLINEAR:
        raise InputError(
            f"A {settings.baseline} baseline can follow a covariate exactly, so their effects cannot be told "
            "apart. Leave that covariate out, or use a constant baseline."
        )
