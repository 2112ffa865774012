"""From events to kernels: the lag axis, pair counts, the solvers, the choice of settings and error bars."""

from hawkes_explorer.estimation.counts.table import CountPlan, PairCounts, count_pairs
from hawkes_explorer.estimation.estimate import Estimate, fit_catalog, fit_counts
from hawkes_explorer.estimation.selection.planning import plan_counts
from hawkes_explorer.estimation.settings import Settings

__all__ = [
    "CountPlan",
    "Estimate",
    "PairCounts",
    "Settings",
    "count_pairs",
    "fit_catalog",
    "fit_counts",
    "plan_counts",
]
