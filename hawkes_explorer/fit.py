"""The Fit: an estimate together with its checks and its uses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hawkes_explorer.catalog import Catalog
from hawkes_explorer.durations import Duration
from hawkes_explorer.estimation import Estimate, Settings, fit_catalog
from hawkes_explorer.work import Progress, silent


class Fit(Estimate):
    """An estimated Hawkes model."""

    warnings = ()

    def residuals(self, last: int | None = None) -> list[NDArray[np.float64]]:
        """For each component, its rescaled intervals: all of them, or the `last` few."""
        return self.model.residuals(self.catalog, last=last)


def estimate(
    catalog: Catalog,
    method: str = "galerkin",
    support: Duration | None = None,
    bandwidth: Duration | None = None,
    n_quad: int | None = None,
    mark_edges: Sequence[float] | None = None,
    *,
    lag_scale: Duration | None = None,
    baseline: str = "constant",
    period: Duration | None = None,
    progress: Progress = silent,
) -> Fit:
    """Estimate a Hawkes model."""
    settings = Settings(
        method=method,
        support=support,
        bandwidth=bandwidth,
        n_quad=n_quad,
        mark_edges=mark_edges,
        lag_scale=lag_scale,
        baseline=baseline,
        period=period,
    )
    return fit_catalog(catalog, settings, progress, cls=Fit)
